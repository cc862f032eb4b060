"""The four covariate effects, and the distribution of a row's lifetime under them."""

from sksurvdist.distribution.effects import EFFECTS
from sksurvdist.distribution.lifetime import LifetimeDistribution

__all__ = ["EFFECTS", "LifetimeDistribution"]
