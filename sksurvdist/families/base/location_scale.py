"""What the families in which ``log T = log scale + W / shape`` have in common."""

from __future__ import annotations

import math
from typing import ClassVar

import numpy as np

from sksurvdist.families.base.curves import lazy
from sksurvdist.families.base.family import Family, Theta
from sksurvdist.families.base.parameters import Parameter, scale, steepness
from sksurvdist.numerics.autodiff import Num


def standardise(u: Num, log_shape: Num, log_scale: Num) -> Num:
    """Return ``log((t / scale) ** shape)``."""
    return (u - log_scale) * np.exp(log_shape)


class LocationScale(Family):
    """A family with the parameters ``shape`` and ``scale``."""

    #: The mean and standard deviation of W.
    moments: ClassVar[tuple[float, float]]

    @lazy
    def parameters(self) -> tuple[Parameter, ...]:
        return steepness("shape", self.spread), scale(self.spread)

    def start(self, location: float, spread: float) -> Theta:
        mean, deviation = self.moments
        return math.log(deviation / spread), location - mean * spread / deviation

    def log_spread(self, *theta: Num) -> Num:
        return -theta[0]
