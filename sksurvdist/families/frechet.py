"""The Frechet family: ``F = exp(-(t / scale) ** -shape)``."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from sksurvdist.families.base import closed_forms
from sksurvdist.families.base.curves import (
    Curve,
    FromHazard,
    Reflected,
)
from sksurvdist.families.base.location_scale import LocationScale, standardise
from sksurvdist.numerics.autodiff import Jet, Num
from sksurvdist.numerics.special.incomplete_gamma import log_tilted_sf


class Frechet(LocationScale):
    concave_under = ("aft", "prh")
    moments = (np.euler_gamma, math.pi / math.sqrt(6.0))
    absorbs_power = "scale"

    def curve(self, u: Num, log_shape: Num, log_scale: Num) -> Curve:
        return Reflected(FromHazard(-standardise(u, log_shape, log_scale), log_shape))

    def log_tilted_tail(self, u: Num, lam: Num, log_shape: Num, log_scale: Num) -> Num:
        z = standardise(u, log_shape, log_scale)
        return log_tilted_sf(z, -1.0, lam * np.exp(-log_shape))

    def right_censored(self, u: Any, event: Any, log_shape: Num, log_scale: Num) -> Jet | None:
        return closed_forms.located(closed_forms.frechet, u, event, log_shape, log_scale)
