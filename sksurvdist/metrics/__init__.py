"""Measures of how well a model predicts lifetimes."""

from sksurvdist.metrics.concordance import concordance_index
from sksurvdist.metrics.results import HypothesisTestResult

__all__ = ["HypothesisTestResult", "concordance_index"]
