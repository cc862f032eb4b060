"""Burr type X: ``F = (1 - exp(-(t / scale) ** 2)) ** power``."""

from __future__ import annotations

import math
from typing import Any

from sksurvdist.families.base import closed_forms
from sksurvdist.families.base.curves import (
    Curve,
    FromHazard,
    lazy,
    scaled_reversed_hazard,
)
from sksurvdist.families.base.family import (
    Family,
    Theta,
)
from sksurvdist.families.base.parameters import (
    LOG,
    LOG_CAP,
    Bound,
    Parameter,
    scale,
)
from sksurvdist.numerics.autodiff import Jet, Num
from sksurvdist.numerics.special.elementary import (
    LOG_2,
)


class BurrX(Family):
    absorbs_power = "power"

    @lazy
    def parameters(self) -> tuple[Parameter, ...]:
        limits = Bound(-LOG_CAP, "power=0"), Bound(600.0, "power=inf")
        return Parameter("power", LOG, *limits), scale(max(self.spread, 1.0))

    def curve(self, u: Num, log_power: Num, log_scale: Num) -> Curve:
        return scaled_reversed_hazard(FromHazard(2.0 * (u - log_scale), LOG_2), log_power)

    def start(self, location: float, spread: float) -> Theta:
        # The standard deviation of log T is near 0.64 / log(1 + (e - 1) power).
        size = min(0.64 / spread, 500.0)
        power = math.expm1(size) / math.expm1(1.0)
        return math.log(power), location + 0.45 * spread - 0.5 * math.log1p(size * size) / 2

    def log_spread(self, *theta: Num) -> Num:
        return -LOG_2

    def right_censored(self, u: Any, event: Any, log_power: Num, log_scale: Num) -> Jet | None:
        return closed_forms.located(
            closed_forms.exponentiated, u, event, LOG_2, log_scale, log_power
        )
