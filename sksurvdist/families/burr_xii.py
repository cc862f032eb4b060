"""Burr type XII: ``S = (1 + (t / scale) ** c) ** -k``.

It is fitted through ``log c``, ``log(1 + 1 / k)`` and the log of ``theta``, the scale of the
limit as k grows. These coordinates reach that limit, and the distribution is smooth there.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from sksurvdist.families.base import closed_forms
from sksurvdist.families.base.curves import Curve, FromHazard, GammaFrailty, lazy
from sksurvdist.families.base.family import Family, SubModel, Theta
from sksurvdist.families.base.hints import Hints, LimitingPath
from sksurvdist.families.base.location_scale import standardise
from sksurvdist.families.base.parameters import (
    MAX_RATIO,
    SHARP,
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
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.autodiff import Jet, Num
from sksurvdist.numerics.special.elementary import LOG_2

#: The bound on a steepness that must grow by `MAX_RATIO` on the way to a density with a jump.
JUMP_STEEPNESS = 1e12


class Burr(Family):
    """What type XII shares with its mirror image, type III."""

    coupled = ("scale",)
    shiftable = ("c",)

    #: 1 if k governs the upper tail, -1 if the lower.
    sign: ClassVar[int]
    #: The limits as k grows and as it vanishes.
    large_k: ClassVar[type[Weibull | Frechet]]
    small_k: ClassVar[str]

    @lazy
    def parameters(self) -> tuple[Parameter, ...]:
        light = Bound(0.0, self.large_k.__name__, regular=True)
        heavy = Bound(math.log1p(MAX_RATIO), self.small_k, smooth=False)
        k = Parameter("k", up_to_infinity(), light, heavy)
        return steepness("c", self.spread, cap=JUMP_STEEPNESS), k, scale(self.spread)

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
            SubModel(self.relative(self.large_k), lambda c, mu: (c, 0.0, mu), (1,), "boundary"),
            SubModel(self.relative(LogLogistic), lambda c, mu: (c, LOG_2, mu), (1,)),
        )

    def log_spread(self, *theta: Num) -> Num:
        return -theta[0]

    def limit_at(self, theta: Theta, bound: Bound | None) -> Bound | None:
        # A vanishing k gives a density with a jump only if c grows with it.
        if bound and bound.limit == self.small_k and np.exp(theta[0]) * self.spread < SHARP:
            return Bound(bound.at, "k=0")
        return bound

    def make_hints(self) -> Hints:
        return _BurrHints(self)


class _BurrHints(Hints[Burr]):
    limiting_paths = lazy(lambda self: (LimitingPath(-self.family.sign, 1, self._near_small_k),))

    def _near_small_k(self, at: float, rate: float, sharpness: float) -> Theta:
        c = rate * sharpness
        return math.log(c), math.log1p(sharpness), at + self.family.sign * math.log(sharpness) / c


class BurrXII(Burr):
    sign, large_k, small_k = 1, Weibull, "Pareto"

    def curve(self, u: Num, log_c: Num, tail: Num, log_theta: Num) -> Curve:
        return GammaFrailty(FromHazard(standardise(u, log_c, log_theta), log_c), np.expm1(tail))

    def sub_models(self) -> tuple[SubModel, ...]:
        lomax = SubModel(self.relative(Lomax), lambda tail, mu: (0.0, tail, mu), (0,))
        return (*super().sub_models(), lomax)

    def make_hints(self) -> Hints:
        return _Hints(self)


class _Hints(_BurrHints):
    def right_censored(self, u: Floats, event: Floats, *theta: Num) -> Jet | None:
        log_c, tail, log_theta = theta
        return closed_forms.located(closed_forms.burr, u, event, log_c, log_theta, np.expm1(tail))
