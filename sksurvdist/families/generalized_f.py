"""The generalized F family in Prentice's form: ``log T = log scale + sigma * W(q, p)``."""

from __future__ import annotations

import math

import numpy as np

from sksurvdist.families.base.curves import Curve, lazy
from sksurvdist.families.base.family import Family, SubModel, Theta
from sksurvdist.families.base.hints import Hints, LimitingPath
from sksurvdist.families.base.location_scale import standardise
from sksurvdist.families.base.parameters import (
    MAX_RATIO,
    POINT_MASS,
    SHARP,
    Bound,
    Parameter,
    non_negative,
)
from sksurvdist.families.burr_iii import BurrIII
from sksurvdist.families.burr_xii import BurrXII
from sksurvdist.families.gamma import prentice_curve
from sksurvdist.families.generalized_gamma import GeneralizedGamma
from sksurvdist.numerics.autodiff import Num, value
from sksurvdist.numerics.special.elementary import LOG_2

_P = Parameter(
    "p",
    non_negative(),
    Bound(0.0, "GeneralizedGamma", regular=True),
    Bound(math.log1p(MAX_RATIO), "LogLaplace", smooth=False),
)
#: A tail narrower than this share of the spread of the log times contains none of them.
_VANISHED = 1e-3


class GeneralizedF(Family):
    @lazy
    def parameters(self) -> tuple[Parameter, ...]:
        sigma, q, location = self.relative(GeneralizedGamma).parameters
        return sigma, q, _P, location

    def curve(self, u: Num, log_sigma: Num, q: Num, p: Num, log_scale: Num) -> Curve:
        w = standardise(u, -log_sigma, log_scale)
        return prentice_curve(log_sigma, w, np.sinh(q), np.expm1(p))

    def start(self, location: float, spread: float) -> Theta:
        return math.log(0.8 * spread), 0.0, LOG_2, location

    def sub_models(self) -> tuple[SubModel, ...]:
        def burr(kind: type[BurrXII | BurrIII]) -> SubModel:
            def embed(log_c: float, tail: float, mu: float) -> Theta:
                q = kind.sign * (2.0 - np.exp(tail)) * np.exp(-tail / 2)
                return tail / 2 - log_c, np.arcsinh(q), np.log1p(-2.0 * np.expm1(-tail)), mu

            return SubModel(self.relative(kind), embed)

        gamma = self.relative(GeneralizedGamma)
        limit = SubModel(gamma, lambda s, q, mu: (s, q, 0.0, mu), (2,), "boundary")
        return limit, burr(BurrXII), burr(BurrIII)

    def log_spread(self, *theta: Num) -> Num:
        return theta[0]

    def limit_at(self, theta: Theta, bound: Bound | None) -> Bound | None:
        # With a corner, log T has two exponential tails, and either may or may not have vanished.
        if bound is None or bound.smooth or bound.limit == POINT_MASS:
            return bound
        sigma, q, p, _ = self.values(theta)
        delta = np.sqrt(q * q + 2.0 * p)
        if delta * self.spread < SHARP * sigma:
            # Sigma has grown too, and keeps the corner round.
            return Bound(bound.at, "sigma=inf")
        early, late = sigma * (delta + q) / 2, sigma * (delta - q) / 2
        if min(value(early), value(late)) > _VANISHED * self.spread:
            return bound._replace(limit="LogLaplace")
        return bound._replace(limit="Pareto" if early < late else "PowerFunction")

    def make_hints(self) -> Hints:
        return _Hints(self)


def _near_log_laplace(at: float, rate: float, sharpness: float) -> Theta:
    return 0.5 * math.log(2.0 / sharpness) - math.log(rate), 0.0, math.log1p(sharpness), at


class _Hints(Hints):
    limiting_paths = (LimitingPath(0, 2, _near_log_laplace),)
    slow_by_row = True
