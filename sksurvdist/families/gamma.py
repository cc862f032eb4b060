"""The gamma family: ``f = (t / scale) ** shape * exp(-t / scale) / (t Gamma(shape))``.

It is fitted through the logs of its shape and of its mean, which are nearly uncorrelated.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from types import ModuleType

import numpy as np
from scipy import special

from sksurvdist.families.base import closed_forms
from sksurvdist.families.base.curves import Curve, Formulas, lazy
from sksurvdist.families.base.family import Family, SubModel, Theta
from sksurvdist.families.base.hints import Hints
from sksurvdist.families.base.location_scale import standardise
from sksurvdist.families.base.parameters import LOG_MAX_RATIO, Bound, Parameter, scale, steepness
from sksurvdist.families.exponential import Exponential
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.autodiff import Jet, Num
from sksurvdist.numerics.special import logf, loggamma
from sksurvdist.numerics.special.incomplete_gamma import log_tilted_sf


def prentice_curve(log_sigma: Num, w: Num, q: Num, *p: Num) -> Curve:
    """Return the curve of ``sigma * W`` at ``sigma * w``: W is log-gamma, or with `p` log-F."""
    standard: ModuleType = logf if p else loggamma
    return Formulas(
        log_pdf=lambda: standard.log_pdf(w, q, *p) - log_sigma,
        log_sf=lambda: standard.log_sf(w, q, *p),
        log_cdf=lambda: standard.log_sf(-w, -q, *p),
        log_hazard=lambda: standard.log_hazard(w, q, *p) - log_sigma,
        log_reversed_hazard=lambda: standard.log_hazard(-w, -q, *p) - log_sigma,
    )


def gamma_curve(u: Num, log_shape: Num, log_mean: Num) -> Curve:
    """Return the gamma distribution, which is Prentice's with ``q = sigma = shape ** -0.5``."""
    log_sigma = -0.5 * log_shape
    return prentice_curve(log_sigma, standardise(u, -log_sigma, log_mean), np.exp(log_sigma))


class Gamma(Family):
    coupled = ("scale",)

    @lazy
    def parameters(self) -> tuple[Parameter, ...]:
        shape = steepness("shape", self.spread, power=2.0)
        return shape._replace(lower=Bound(-LOG_MAX_RATIO, "shape=0")), scale(self.spread)

    def curve(self, u: Num, log_shape: Num, log_mean: Num) -> Curve:
        return gamma_curve(u, log_shape, log_mean)

    def values(self, theta: Theta) -> list[Num]:
        return [np.exp(theta[0]), np.exp(theta[1] - theta[0])]

    def coordinates(self, values: Sequence[Num]) -> list[Num]:
        return [np.log(values[0]), np.log(values[0]) + np.log(values[1])]

    def start(self, location: float, spread: float) -> Theta:
        # The variance of log T is the trigamma function of the shape. This inverts it within 10%.
        shape = spread**-2 + 1.0 / math.hypot(2.0, spread)
        return math.log(shape), location + math.log(shape) - special.digamma(shape)

    def sub_models(self) -> tuple[SubModel, ...]:
        return (SubModel(self.relative(Exponential), lambda log_scale: (0.0, log_scale), (0,)),)

    def log_spread(self, *theta: Num) -> Num:
        return -0.5 * theta[0]

    def log_tilted_tail(self, u: Num, lam: Num, log_shape: Num, log_mean: Num) -> Num:
        sigma = np.exp(-0.5 * log_shape)
        return log_tilted_sf((u - log_mean) / sigma, sigma, lam * sigma)

    def make_hints(self) -> Hints:
        return _Hints(self)


class _Hints(Hints):
    def right_censored(self, u: Floats, event: Floats, *theta: Num) -> Jet | None:
        log_k, log_mean = 0.5 * theta[0], theta[1]
        q = np.exp(-log_k)
        return closed_forms.located(closed_forms.log_gamma, u, event, log_k, log_mean, q)
