"""Plots, in scikit-learn's convention. Matplotlib is imported only when something is drawn."""

from sksurvdist.plotting.band import BandDisplay
from sksurvdist.plotting.coefficients import CoefficientDisplay
from sksurvdist.plotting.comparison import FamilyComparisonDisplay
from sksurvdist.plotting.hazard import HazardDisplay
from sksurvdist.plotting.incidence import IncidenceDisplay
from sksurvdist.plotting.life_stress import LifeStressDisplay
from sksurvdist.plotting.moment_ratios import MomentRatioDisplay
from sksurvdist.plotting.null_distribution import NullDistributionDisplay
from sksurvdist.plotting.occupancy import StateOccupancyDisplay
from sksurvdist.plotting.path import PenaltyPathDisplay
from sksurvdist.plotting.probability import ProbabilityPlotDisplay
from sksurvdist.plotting.profile import ProfileLikelihoodDisplay
from sksurvdist.plotting.residual import ResidualDisplay
from sksurvdist.plotting.survival import SurvivalDisplay
from sksurvdist.plotting.time_on_test import TotalTimeOnTestDisplay

__all__ = [
    "BandDisplay",
    "CoefficientDisplay",
    "FamilyComparisonDisplay",
    "HazardDisplay",
    "IncidenceDisplay",
    "LifeStressDisplay",
    "MomentRatioDisplay",
    "NullDistributionDisplay",
    "PenaltyPathDisplay",
    "ProbabilityPlotDisplay",
    "ProfileLikelihoodDisplay",
    "ResidualDisplay",
    "StateOccupancyDisplay",
    "SurvivalDisplay",
    "TotalTimeOnTestDisplay",
]
