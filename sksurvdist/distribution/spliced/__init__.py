"""Distributions whose hazard is taken from one source after another."""
