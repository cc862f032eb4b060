"""Measures of how well a model predicts lifetimes."""

from sksurvdist.metrics.concordance import concordance_index

__all__ = ["concordance_index"]
