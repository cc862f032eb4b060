"""The log-logistic family: ``S = 1 / (1 + (t / scale) ** shape)``."""

from __future__ import annotations

import math

from sksurvdist.families.base import closed_forms
from sksurvdist.families.base.curves import Curve, FromOdds
from sksurvdist.families.base.hints import Hints
from sksurvdist.families.base.location_scale import LocationScale, standardise
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.autodiff import Jet, Num


class LogLogistic(LocationScale):
    moments = (0.0, math.pi / math.sqrt(3.0))

    def curve(self, u: Num, log_shape: Num, log_scale: Num) -> Curve:
        return FromOdds(standardise(u, log_shape, log_scale), log_shape)

    def make_hints(self) -> Hints:
        return _Hints(self)


class _Hints(Hints):
    concave_under = ("aft", "po")

    def right_censored(self, u: Floats, event: Floats, *theta: Num) -> Jet | None:
        log_shape, log_scale = theta
        return closed_forms.located(closed_forms.burr, u, event, log_shape, log_scale, 1.0)
