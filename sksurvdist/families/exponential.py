"""The exponential family: ``S = exp(-t / scale)``."""

from __future__ import annotations

from typing import Any

import numpy as np

from sksurvdist.families.base import closed_forms
from sksurvdist.families.base.curves import (
    Curve,
    FromHazard,
    lazy,
)
from sksurvdist.families.base.family import (
    Family,
    Guide,
    Theta,
)
from sksurvdist.families.base.parameters import (
    Parameter,
    scale,
)
from sksurvdist.numerics.autodiff import Jet, Num
from sksurvdist.numerics.special.incomplete_gamma import log_tilted_sf


class Exponential(Family):
    concave_under = ("aft", "ph")

    @lazy
    def parameters(self) -> tuple[Parameter, ...]:
        return (scale(),)

    def curve(self, u: Num, log_scale: Num) -> Curve:
        return FromHazard(u - log_scale, 0.0)

    def start(self, location: float, spread: float) -> Theta:
        return (location + np.euler_gamma,)

    def starts(self, guide: Guide) -> list[Theta]:
        return [(guide.log_mean(),)]

    def log_spread(self, *theta: Num) -> Num:
        return 0.0

    def log_tilted_tail(self, u: Num, lam: Num, log_scale: Num) -> Num:
        return log_tilted_sf(u - log_scale, 1.0, lam)

    def right_censored(self, u: Any, event: Any, log_scale: Num) -> Jet | None:
        return closed_forms.located(closed_forms.weibull, u, event, 0.0, log_scale)
