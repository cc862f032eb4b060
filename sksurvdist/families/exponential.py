"""The exponential family: ``S = exp(-t / scale)``."""

from __future__ import annotations

import numpy as np

from sksurvdist.families.base import closed_forms
from sksurvdist.families.base.curves import Curve, FromHazard
from sksurvdist.families.base.family import Family, Theta
from sksurvdist.families.base.hints import Hints, Pilot
from sksurvdist.families.base.parameters import scale
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.autodiff import Jet, Num
from sksurvdist.numerics.special.incomplete_gamma import log_tilted_sf


class Exponential(Family):
    parameters = (scale(),)

    def curve(self, u: Num, log_scale: Num) -> Curve:
        return FromHazard(u - log_scale, 0.0)

    def start(self, location: float, spread: float) -> Theta:
        return (location + np.euler_gamma,)

    def log_spread(self, *theta: Num) -> Num:
        return 0.0

    def log_tilted_tail(self, u: Num, lam: Num, log_scale: Num) -> Num:
        return log_tilted_sf(u - log_scale, 1.0, lam)

    def make_hints(self) -> Hints:
        return _Hints(self)


class _Hints(Hints):
    concave_under = ("aft", "ph")

    def starts(self, pilot: Pilot) -> list[Theta]:
        return [(pilot.log_mean(),)]

    def right_censored(self, u: Floats, event: Floats, *theta: Num) -> Jet | None:
        return closed_forms.located(closed_forms.weibull, u, event, 0.0, *theta)
