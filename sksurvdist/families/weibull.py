"""The Weibull family: ``S = exp(-(t / scale) ** shape)``."""

from __future__ import annotations

import math

import numpy as np

from sksurvdist.families.base import closed_forms
from sksurvdist.families.base.curves import Curve, FromHazard
from sksurvdist.families.base.family import SubModel
from sksurvdist.families.base.hints import Hints
from sksurvdist.families.base.location_scale import LocationScale, standardise
from sksurvdist.families.exponential import Exponential
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.autodiff import Jet, Num
from sksurvdist.numerics.special.incomplete_gamma import log_tilted_sf


class Weibull(LocationScale):
    moments = (-np.euler_gamma, math.pi / math.sqrt(6.0))

    def curve(self, u: Num, log_shape: Num, log_scale: Num) -> Curve:
        return FromHazard(standardise(u, log_shape, log_scale), log_shape)

    def sub_models(self) -> tuple[SubModel, ...]:
        return (SubModel(self.relative(Exponential), lambda log_scale: (0.0, log_scale), (0,)),)

    def log_tilted_tail(self, u: Num, lam: Num, log_shape: Num, log_scale: Num) -> Num:
        z = standardise(u, log_shape, log_scale)
        return log_tilted_sf(z, 1.0, lam * np.exp(-log_shape))

    def make_hints(self) -> Hints:
        return _Hints(self)


class _Hints(Hints):
    concave_under = ("aft", "ph")

    def right_censored(self, u: Floats, event: Floats, *theta: Num) -> Jet | None:
        return closed_forms.located(closed_forms.weibull, u, event, *theta)

    def log_accrued_hazard(self, u: Floats, width: Floats, *theta: Num) -> Num | None:
        return closed_forms.weibull_accrued(u, width, *theta)
