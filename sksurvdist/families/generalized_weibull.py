"""The generalized Weibull family: ``S = (1 - lam (t / scale) ** shape) ** (1 / lam)``.

It is Burr XII with ``lam = -1 / k``, continued to positive ``lam``, where life has an upper end.
"""

from __future__ import annotations

import math

import numpy as np

from sksurvdist.families.base.curves import Curve, Restricted, lazy
from sksurvdist.families.base.family import Family, SubModel, Theta, unchanged
from sksurvdist.families.base.hints import Hints, LimitingPath
from sksurvdist.families.base.parameters import (
    LOG,
    LOG_MAX_RATIO,
    MAX_RATIO,
    Bound,
    Link,
    Parameter,
    scale,
    steepness,
)
from sksurvdist.families.burr_xii import JUMP_STEEPNESS, BurrXII
from sksurvdist.families.weibull import Weibull
from sksurvdist.numerics.arrays import Floats, all_true
from sksurvdist.numerics.autodiff import Jet, Num, value, where
from sksurvdist.numerics.special.elementary import log1mexp

_BURR = BurrXII()
_LAM = Parameter(
    "lam",
    Link(lambda c: -np.expm1(c), lambda lam: np.log1p(-lam), LOG.shift, (-np.inf, 1.0)),
    Bound(-LOG_MAX_RATIO, "PowerFunction", smooth=False),
    Bound(math.log1p(MAX_RATIO), "Pareto", smooth=False),
)


class GeneralizedWeibull(Family):
    @lazy
    def parameters(self) -> tuple[Parameter, ...]:
        return steepness("shape", self.spread, cap=JUMP_STEEPNESS), _LAM, scale(self.spread)

    def curve(self, u: Num, *theta: Num) -> Curve:
        burr, end = _BURR.curve(u, *theta), value(self.pieces(theta)[1])
        if all_true(end == np.inf):
            return burr
        # Rounding can end the formula a little before `end`.
        spent = (end < np.inf) & ~np.isfinite(value(burr.log_sf))
        return Restricted(burr, (value(u) >= end) | spent, early=False)

    def pieces(self, theta: Theta, delay: Num = 0.0) -> list[Num]:
        log_shape, tail, log_scale = theta
        end = log_scale - log1mexp(tail) * np.exp(-log_shape) + delay
        return [-np.inf, where(value(tail) < 0, end, np.inf)]

    def start(self, location: float, spread: float) -> Theta:
        log_shape, mu = self.relative(Weibull).start(location, spread)
        return log_shape, 0.0, mu

    def sub_models(self) -> tuple[SubModel, ...]:
        return (
            SubModel(self.relative(Weibull), lambda c, mu: (c, 0.0, mu), (1,)),
            SubModel(self.relative(BurrXII), unchanged),
        )

    def log_spread(self, *theta: Num) -> Num:
        return -theta[0]

    def limit_at(self, theta: Theta, bound: Bound | None) -> Bound | None:
        limit = self.relative(BurrXII).limit_at(theta, bound)
        return bound if limit is bound or limit is None else limit._replace(limit="lam=-inf")

    def make_hints(self) -> Hints:
        return _Hints(self)


def _near_power_function(at: float, rate: float, sharpness: float) -> Theta:
    margin = (1.0 / sharpness + math.log1p(-1.0 / sharpness) / 2) / rate
    return math.log(rate), -math.log(sharpness), at + margin


class _Hints(Hints):
    limiting_paths = (LimitingPath(1, 1, _near_power_function),)

    def right_censored(self, u: Floats, event: Floats, *theta: Num) -> Jet | None:
        return _BURR.hints.right_censored(u, event, *theta)
