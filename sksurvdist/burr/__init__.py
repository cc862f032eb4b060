"""Burr's system of distributions: its twelve types, fits by moments, and its generator."""

from sksurvdist.burr.distributions import (
    burr1,
    burr2,
    burr3,
    burr4,
    burr5,
    burr6,
    burr7,
    burr8,
    burr9,
    burr10,
    burr11,
    burr12,
)
from sksurvdist.burr.hatke import solve_burr_hatke
from sksurvdist.burr.lookup import get_type
from sksurvdist.burr.moments import MomentFit, Moments, fit_moments, match_moments, sample_moments
from sksurvdist.burr.regions import boundary_curves, kurtosis_range

__all__ = [
    "MomentFit",
    "Moments",
    "boundary_curves",
    "burr1",
    "burr2",
    "burr3",
    "burr4",
    "burr5",
    "burr6",
    "burr7",
    "burr8",
    "burr9",
    "burr10",
    "burr11",
    "burr12",
    "fit_moments",
    "get_type",
    "kurtosis_range",
    "match_moments",
    "sample_moments",
    "solve_burr_hatke",
]
