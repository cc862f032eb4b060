"""The Frechet family: ``F = exp(-(t / scale) ** -shape)``."""

from __future__ import annotations

import math

import numpy as np

from sksurvdist.families.base import closed_forms
from sksurvdist.families.base.curves import Curve, FromHazard, Reflected
from sksurvdist.families.base.hints import Hints
from sksurvdist.families.base.location_scale import LocationScale, standardise
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.autodiff import Jet, Num
from sksurvdist.numerics.special.incomplete_gamma import log_tilted_sf


class Frechet(LocationScale):
    moments = (np.euler_gamma, math.pi / math.sqrt(6.0))
    absorbs_power = "scale"

    def curve(self, u: Num, log_shape: Num, log_scale: Num) -> Curve:
        return Reflected(FromHazard(-standardise(u, log_shape, log_scale), log_shape))

    def log_tilted_tail(self, u: Num, lam: Num, log_shape: Num, log_scale: Num) -> Num:
        z = standardise(u, log_shape, log_scale)
        return log_tilted_sf(z, -1.0, lam * np.exp(-log_shape))

    def make_hints(self) -> Hints:
        return _Hints(self)


class _Hints(Hints):
    concave_under = ("aft", "prh")

    def right_censored(self, u: Floats, event: Floats, *theta: Num) -> Jet | None:
        return closed_forms.located(closed_forms.frechet, u, event, *theta)
