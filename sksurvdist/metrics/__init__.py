"""Measures of how well a model predicts lifetimes."""

from sksurvdist.metrics.brier import brier_score, integrated_brier_score
from sksurvdist.metrics.calibration import d_calibration_test
from sksurvdist.metrics.concordance import concordance_index
from sksurvdist.metrics.results import HypothesisTestResult
from sksurvdist.metrics.scorers import (
    integrated_brier_scorer,
    log_likelihood_scorer,
    make_cause_scorer,
)

__all__ = [
    "HypothesisTestResult",
    "brier_score",
    "concordance_index",
    "d_calibration_test",
    "integrated_brier_score",
    "integrated_brier_scorer",
    "log_likelihood_scorer",
    "make_cause_scorer",
]
