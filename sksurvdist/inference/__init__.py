"""How sure a fitted model is: bands, intervals, robust errors and residuals."""

from sksurvdist.inference.bands import confidence_band, delta_method
from sksurvdist.inference.estimation import ConfidenceBand
from sksurvdist.inference.intervals import confidence_intervals, profile_likelihood
from sksurvdist.inference.membership import predict_membership
from sksurvdist.inference.residual import residuals
from sksurvdist.inference.sandwich import robust_covariance

__all__ = [
    "ConfidenceBand",
    "confidence_band",
    "confidence_intervals",
    "delta_method",
    "predict_membership",
    "profile_likelihood",
    "residuals",
    "robust_covariance",
]
