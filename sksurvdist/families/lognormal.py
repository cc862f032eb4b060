"""The lognormal family: ``log(t / scale)`` is normal with standard deviation ``sigma``."""

from __future__ import annotations

import math

import numpy as np

from sksurvdist.families.base import closed_forms
from sksurvdist.families.base.curves import Curve, Formulas, lazy
from sksurvdist.families.base.family import Family, Theta
from sksurvdist.families.base.hints import Hints
from sksurvdist.families.base.location_scale import standardise
from sksurvdist.families.base.parameters import Parameter, scale, steepness
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.autodiff import Jet, Num
from sksurvdist.numerics.special.elementary import LOG_SQRT_2PI, log_ndtr, log_normal_hazard
from sksurvdist.numerics.special.incomplete_gamma import log_tilted_sf


class LogNormal(Family):
    @lazy
    def parameters(self) -> tuple[Parameter, ...]:
        return steepness("sigma", self.spread, power=-1.0), scale(self.spread)

    def curve(self, u: Num, log_sigma: Num, log_scale: Num) -> Curve:
        w = standardise(u, -log_sigma, log_scale)
        return Formulas(
            log_pdf=lambda: -0.5 * (w * w) - (log_sigma + LOG_SQRT_2PI),
            log_sf=lambda: log_ndtr(-w),
            log_cdf=lambda: log_ndtr(w),
            log_hazard=lambda: log_normal_hazard(w) - log_sigma,
            log_reversed_hazard=lambda: log_normal_hazard(-w) - log_sigma,
        )

    def start(self, location: float, spread: float) -> Theta:
        return math.log(spread), location

    def log_spread(self, *theta: Num) -> Num:
        return theta[0]

    def log_tilted_tail(self, u: Num, lam: Num, log_sigma: Num, log_scale: Num) -> Num:
        w = standardise(u, -log_sigma, log_scale)
        return log_tilted_sf(w, 0.0, lam * np.exp(log_sigma))

    def make_hints(self) -> Hints:
        return _Hints(self)


class _Hints(Hints):
    concave_under = ("aft",)
    fast_tilted_tail = True

    def right_censored(self, u: Floats, event: Floats, *theta: Num) -> Jet | None:
        return closed_forms.located(closed_forms.normal, u, event, -theta[0], theta[1])
