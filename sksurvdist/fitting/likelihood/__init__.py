"""The log-likelihood: a design that gives each row its distribution, and a sum of terms."""
