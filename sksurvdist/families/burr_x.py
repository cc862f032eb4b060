"""Burr type X: ``F = (1 - exp(-(t / scale) ** 2)) ** power``."""

from __future__ import annotations

import math
from collections.abc import Iterable

from sksurvdist.families.base import closed_forms
from sksurvdist.families.base.curves import Curve, FromHazard, lazy, scaled_reversed_hazard
from sksurvdist.families.base.family import Family, SubModel, Theta
from sksurvdist.families.base.hints import Hints
from sksurvdist.families.base.parameters import (
    LOG,
    LOG_MAX_RATIO,
    MAX_LOG_POWER,
    Bound,
    Parameter,
    scale,
)
from sksurvdist.families.weibull import Weibull
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.autodiff import Jet, Num
from sksurvdist.numerics.special.elementary import LOG_2


class BurrX(Family):
    absorbs_power = "power"

    @lazy
    def parameters(self) -> tuple[Parameter, ...]:
        limits = Bound(-LOG_MAX_RATIO, "power=0"), Bound(MAX_LOG_POWER, "power=inf")
        return Parameter("power", LOG, *limits), scale(max(self.spread, 1.0))

    def curve(self, u: Num, log_power: Num, log_scale: Num) -> Curve:
        return scaled_reversed_hazard(FromHazard(2.0 * (u - log_scale), LOG_2), log_power)

    def start(self, location: float, spread: float) -> Theta:
        # The standard deviation of log T is near 0.64 / log(1 + (e - 1) power). Keep it in bounds.
        size = min(0.64 / spread, 500.0)
        power = math.expm1(size) / math.expm1(1.0)
        return math.log(power), location + 0.45 * spread - 0.5 * math.log1p(size * size) / 2

    def overlaps(self, target: Family) -> Iterable[SubModel]:
        # At power 1 it is the Weibull distribution of shape 2.
        yield SubModel(self.relative(Weibull), lambda _, mu: (0.0, mu))

    def log_spread(self, *theta: Num) -> Num:
        return -LOG_2

    def make_hints(self) -> Hints:
        return _Hints(self)


class _Hints(Hints):
    def right_censored(self, u: Floats, event: Floats, *theta: Num) -> Jet | None:
        log_power, mu = theta
        return closed_forms.located(closed_forms.exponentiated, u, event, LOG_2, mu, log_power)
