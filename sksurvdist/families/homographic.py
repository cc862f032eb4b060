"""The homographic family: ``S = exp(-theta (x - 1)) / x`` for ``x = t / threshold >= 1``."""

from __future__ import annotations

import numpy as np

from sksurvdist.families.base.curves import Curve, Formulas, Restricted, lazy
from sksurvdist.families.base.family import Theta
from sksurvdist.families.base.parameters import LOG_HUGE, POINT_MASS, Bound, Parameter, non_negative
from sksurvdist.families.base.threshold import KnownThreshold
from sksurvdist.numerics.autodiff import Num, minimum, value
from sksurvdist.numerics.special.elementary import log1mexp

#: At this coordinate every life ends within a rounding error of the threshold.
_COLLAPSED = Bound(40.0, POINT_MASS, smooth=False)


class Homographic(KnownThreshold):
    fails_at_origin = True

    @lazy
    def parameters(self) -> tuple[Parameter, ...]:
        link = non_negative(np.exp(min(self.log_threshold - self.centre, 0.0)))
        return (Parameter("theta", link, Bound(0.0, "Pareto", regular=True), _COLLAPSED),)

    def curve(self, u: Num, coordinate: Num) -> Curve:
        (theta,) = self.values([coordinate])
        v = u - self.log_threshold
        # That far out the term in theta has overflowed, unless theta is zero.
        excess = theta * np.expm1(minimum(v, LOG_HUGE))
        log_sf, log_hazard = -excess - v, np.log1p(excess + theta)
        inside = Formulas(
            lambda: log_hazard + log_sf,
            lambda: log_sf,
            lambda: log1mexp(log_sf),
            lambda: log_hazard,
        )
        return Restricted(inside, value(v) < 0, early=True)

    def start(self, location: float, spread: float) -> Theta:
        return self.coordinates([0.5 / np.expm1(max(location - self.log_threshold, spread))])

    def log_spread(self, *theta: Num) -> Num:
        return -np.log1p(self.values(theta)[0])
