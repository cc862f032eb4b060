"""The estimators that take other families' estimators."""

from sksurvdist.estimators.composite.frailty import SharedFrailty
from sksurvdist.estimators.composite.mixtures import Mixture, MixtureCure
from sksurvdist.estimators.composite.wrappers import Exponentiated, PowerLawAdjusted, Shifted

__all__ = [
    "Exponentiated",
    "Mixture",
    "MixtureCure",
    "PowerLawAdjusted",
    "SharedFrailty",
    "Shifted",
]
