"""What a fitted model says, and how surely: reports, contrasts, bands, intervals and residuals."""

from sksurvdist.inference.bands import confidence_band, delta_method
from sksurvdist.inference.contrasts import contrast
from sksurvdist.inference.estimation import ConfidenceBand
from sksurvdist.inference.intervals import confidence_intervals, profile_likelihood
from sksurvdist.inference.membership import predict_membership
from sksurvdist.inference.reporting import CompetingReport, Report, report
from sksurvdist.inference.residual import residuals
from sksurvdist.inference.sampling import sample_distributions
from sksurvdist.inference.sandwich import robust_covariance
from sksurvdist.inference.standardization import standardize

__all__ = [
    "CompetingReport",
    "ConfidenceBand",
    "Report",
    "confidence_band",
    "confidence_intervals",
    "contrast",
    "delta_method",
    "predict_membership",
    "profile_likelihood",
    "report",
    "residuals",
    "robust_covariance",
    "sample_distributions",
    "standardize",
]
