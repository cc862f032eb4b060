"""Choose a family, and test one model against another or against the data."""

from sksurvdist.model_selection.burr import burr_test
from sksurvdist.model_selection.comparison import compare_families
from sksurvdist.model_selection.exponentiality import exponentiality_test
from sksurvdist.model_selection.goodness import goodness_of_fit_test
from sksurvdist.model_selection.grouped import GroupedResult, grouped_chi2_test
from sksurvdist.model_selection.likelihood_ratio import LikelihoodRatioResult, likelihood_ratio_test
from sksurvdist.model_selection.path import PenaltyPath, penalty_path
from sksurvdist.model_selection.selector import FamilySelector
from sksurvdist.model_selection.separate import separate_families_test
from sksurvdist.model_selection.simulation import SimulatedStatistic, simulate_statistic
from sksurvdist.model_selection.wald import wald_test

__all__ = [
    "FamilySelector",
    "GroupedResult",
    "LikelihoodRatioResult",
    "PenaltyPath",
    "SimulatedStatistic",
    "burr_test",
    "compare_families",
    "exponentiality_test",
    "goodness_of_fit_test",
    "grouped_chi2_test",
    "likelihood_ratio_test",
    "penalty_path",
    "separate_families_test",
    "simulate_statistic",
    "wald_test",
]
