"""The log-gamma family: ``log(t / threshold)`` is gamma, with a ``shape`` and a ``rate``.

It is fitted through the logs of that gamma distribution's shape and mean.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sksurvdist.families.base.curves import Curve, Restricted, Transformed, lazy
from sksurvdist.families.base.parameters import Parameter, Theta
from sksurvdist.families.base.threshold import KnownThreshold
from sksurvdist.families.gamma import Gamma, gamma_curve
from sksurvdist.numerics.arrays import any_true
from sksurvdist.numerics.autodiff import Num, value, where
from sksurvdist.numerics.special.elementary import softplus

#: Below this log survival, the direct form of the tilted tail loses three digits or more.
_CANCELS = -1e3


class LogGamma(KnownThreshold):
    coupled = ("rate",)

    @lazy
    def parameters(self) -> tuple[Parameter, ...]:
        relative_spread = self.spread / (abs(self.centre - self.log_threshold) + self.spread)
        shape = Gamma(spread=relative_spread).parameters[0]
        return shape, Parameter("rate", role="other", unit=relative_spread)

    def curve(self, u: Num, log_shape: Num, log_mean: Num) -> Curve:
        x = u - self.log_threshold
        log_x = np.log(x)
        inside = Transformed(gamma_curve(log_x, log_shape, log_mean), -log_x)
        return Restricted(inside, value(x) <= 0, early=True)

    def values(self, theta: Theta) -> list[Num]:
        return [np.exp(theta[0]), np.exp(theta[0] - theta[1])]

    def coordinates(self, values: Sequence[Num]) -> list[Num]:
        return [np.log(values[0]), np.log(values[0] / values[1])]

    def start(self, location: float, spread: float) -> Theta:
        mean = max(location - self.log_threshold, spread / 2)
        return 2.0 * math.log(mean / spread), math.log(mean)

    def log_spread(self, *theta: Num) -> Num:
        return theta[1] - 0.5 * theta[0]

    def log_tilted_tail(self, u: Num, lam: Num, log_shape: Num, log_mean: Num) -> Num:
        # Tilting a gamma distribution adds lam to its rate.
        x = u - self.log_threshold
        faster = softplus(np.log(lam) + log_mean - log_shape)
        tilted = gamma_curve(np.log(x), log_shape, log_mean - faster)
        direct = lam * x - np.exp(log_shape) * faster + where(value(x) > 0, tilted.log_sf, 0.0)
        cancels = value(tilted.log_sf) < _CANCELS
        if not any_true(cancels):
            return direct
        log_pdf = gamma_curve(np.log(x), log_shape, log_mean).log_pdf
        return where(cancels, log_pdf - tilted.log_hazard, direct)
