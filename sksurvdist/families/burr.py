"""Burr types XII and III, which mirror each other in log time.

Both are fitted through ``log c``, ``log(1 + 1 / k)`` and the log of ``theta``, the scale of the
limit as k grows. These coordinates reach that limit, and the law is smooth there.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from sksurvdist.families.base import closed_forms
from sksurvdist.families.base.curves import (
    Curve,
    FromHazard,
    GammaFrailty,
    Reflected,
    lazy,
)
from sksurvdist.families.base.family import (
    Edge,
    Family,
    SubModel,
    Theta,
)
from sksurvdist.families.base.location_scale import standardise
from sksurvdist.families.base.parameters import (
    CAP,
    Bound,
    Parameter,
    scale,
    steepness,
    up_to_infinity,
)
from sksurvdist.families.frechet import Frechet
from sksurvdist.families.loglogistic import LogLogistic
from sksurvdist.families.lomax import Lomax
from sksurvdist.families.weibull import Weibull
from sksurvdist.numerics.autodiff import Jet, Num
from sksurvdist.numerics.special.elementary import (
    LOG_2,
)

#: The cap on a steepness that must grow by `CAP` on the way to a threshold law.
EDGE_STEEPNESS = 1e12


class _Burr(Family):
    coupled = ("scale",)
    shiftable = ("c",)

    #: 1 if k governs the upper tail, -1 if the lower.
    sign: ClassVar[int]
    #: The limits as k grows and as it vanishes.
    light: ClassVar[type[Weibull | Frechet]]
    threshold_law: ClassVar[str]

    @lazy
    def parameters(self) -> tuple[Parameter, ...]:
        light = Bound(0.0, self.light.__name__, regular=True)
        k = Parameter("k", up_to_infinity(), light, Bound(math.log1p(CAP), self.threshold_law))
        return steepness("c", self.spread, cap=EDGE_STEEPNESS), k, scale(self.spread)

    def values(self, theta: Theta) -> list[Num]:
        c, k, _ = super().values(theta)
        return [c, k, np.exp(theta[2] + self.sign * np.log(k) / c)]

    def coordinates(self, values: Sequence[Num]) -> list[Num]:
        log_c, tail, log_scale = super().coordinates(values)
        return [log_c, tail, log_scale - self.sign * np.log(values[1]) / values[0]]

    def start(self, location: float, spread: float) -> Theta:
        log_c, mu = self.relative(LogLogistic).start(location, spread)
        return log_c, LOG_2, mu

    def sub_models(self) -> tuple[SubModel, ...]:
        return (
            SubModel(self.relative(self.light), lambda c, mu: (c, 0.0, mu), (1,), "boundary"),
            SubModel(self.relative(LogLogistic), lambda c, mu: (c, LOG_2, mu), (1,)),
        )

    def edges(self) -> tuple[Edge, ...]:
        def point(edge: float, rate: float, sharpness: float) -> Theta:
            c = rate * sharpness
            return math.log(c), math.log1p(sharpness), edge + self.sign * math.log(sharpness) / c

        return (Edge(-self.sign, 1, point),)

    def log_spread(self, *theta: Num) -> Num:
        return -theta[0]


class BurrXII(_Burr):
    """``S = (1 + (t / scale) ** c) ** -k``."""

    sign, light, threshold_law = 1, Weibull, "Pareto"

    def curve(self, u: Num, log_c: Num, tail: Num, log_theta: Num) -> Curve:
        return GammaFrailty(FromHazard(standardise(u, log_c, log_theta), log_c), np.expm1(tail))

    def sub_models(self) -> tuple[SubModel, ...]:
        lomax = SubModel(self.relative(Lomax), lambda tail, mu: (0.0, tail, mu), (0,))
        return (*super().sub_models(), lomax)

    def right_censored(self, u: Any, event: Any, log_c: Num, tail: Num, mu: Num) -> Jet | None:
        return closed_forms.located(closed_forms.burr, u, event, log_c, mu, np.expm1(tail))


class BurrIII(_Burr):
    """``F = (1 + (t / scale) ** -c) ** -k``."""

    sign, light, threshold_law = -1, Frechet, "PowerFunction"
    absorbs_power = "k"

    def curve(self, u: Num, log_c: Num, tail: Num, log_theta: Num) -> Curve:
        return Reflected(self.relative(BurrXII).curve(-u, log_c, tail, -log_theta))
