"""The generalized gamma family in Prentice's form: ``log T = log scale + sigma * W(q)``."""

from __future__ import annotations

import math

import numpy as np

from sksurvdist.families.base import closed_forms
from sksurvdist.families.base.curves import Curve, lazy
from sksurvdist.families.base.family import Family, SubModel, Theta
from sksurvdist.families.base.hints import Hints, LimitingPath
from sksurvdist.families.base.location_scale import standardise
from sksurvdist.families.base.parameters import (
    MAX_RATIO,
    SHARP,
    Bound,
    Link,
    Parameter,
    scale,
    steepness,
)
from sksurvdist.families.frechet import Frechet
from sksurvdist.families.gamma import Gamma, prentice_curve
from sksurvdist.families.lognormal import LogNormal
from sksurvdist.families.weibull import Weibull
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.autodiff import Jet, Num, value
from sksurvdist.numerics.special.incomplete_gamma import log_tilted_sf

#: The density's sharper side is about ``1 / q ** 2`` as wide as the other.
_MAX_Q = math.asinh(math.sqrt(MAX_RATIO))
#: On the way to either limit sigma shrinks as ``1 / q``, so its own bound lies further out.
_MAX_STEEPNESS = 1e9

#: q is fitted through its inverse hyperbolic sine, which straightens the ridges to its limits.
Q = Parameter(
    "q",
    Link(np.sinh, np.arcsinh, lambda c, eta: np.arcsinh(np.sinh(c) + eta), (-np.inf, np.inf)),
    Bound(-_MAX_Q, "Pareto", smooth=False),
    Bound(_MAX_Q, "PowerFunction", smooth=False),
)


class GeneralizedGamma(Family):
    @lazy
    def parameters(self) -> tuple[Parameter, ...]:
        return (
            steepness("sigma", self.spread, power=-1.0, cap=_MAX_STEEPNESS),
            Q,
            scale(self.spread),
        )

    def curve(self, u: Num, log_sigma: Num, q: Num, log_scale: Num) -> Curve:
        return prentice_curve(log_sigma, standardise(u, -log_sigma, log_scale), np.sinh(q))

    def start(self, location: float, spread: float) -> Theta:
        return math.log(spread), 0.0, location

    def sub_models(self) -> tuple[SubModel, ...]:
        one = math.asinh(1.0)
        return (
            SubModel(self.relative(Weibull), lambda c, mu: (-c, one, mu), (1,)),
            SubModel(self.relative(LogNormal), lambda s, mu: (s, 0.0, mu), (1,)),
            SubModel(self.relative(Frechet), lambda c, mu: (-c, -one, mu), (1,)),
            SubModel(self.relative(Gamma), lambda k, mu: (-k / 2, np.arcsinh(np.exp(-k / 2)), mu)),
        )

    def log_spread(self, *theta: Num) -> Num:
        return theta[0]

    def log_tilted_tail(self, u: Num, lam: Num, log_sigma: Num, q: Num, log_scale: Num) -> Num:
        w = standardise(u, -log_sigma, log_scale)
        return log_tilted_sf(w, np.sinh(q), lam * np.exp(log_sigma))

    def limit_at(self, theta: Theta, bound: Bound | None) -> Bound | None:
        # An infinite q gives a density with a jump only if sigma does not grow with it.
        sigma, q, _ = map(value, self.values(theta))
        if bound and bound in (Q.lower, Q.upper) and abs(q) * self.spread < SHARP * sigma:
            return Bound(bound.at, f"q={np.sign(bound.at) * np.inf:g}")
        return bound

    def make_hints(self) -> Hints:
        return _Hints(self)


def _towards(side: int) -> LimitingPath:
    def point(at: float, rate: float, sharpness: float) -> Theta:
        q, inset = math.sqrt(sharpness), math.log(sharpness) / (rate * sharpness)
        return -math.log(rate * q), side * math.asinh(q), at - side * inset

    return LimitingPath(side, 1, point)


class _Hints(Hints):
    limiting_paths = _towards(-1), _towards(1)

    def right_censored(self, u: Floats, event: Floats, *theta: Num) -> Jet | None:
        log_k, q, log_scale = -theta[0], np.sinh(theta[1]), theta[2]
        return closed_forms.located(closed_forms.log_gamma, u, event, log_k, log_scale, q)
