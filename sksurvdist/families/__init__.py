"""The lifetime laws, one a file: formulas, domains, starts, sub-models and limits."""
