"""The distributions of a frailty z, which multiplies the hazard. Here b is ``log z``."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from sksurvdist.families.base.curves import Curve, FromHazard, GammaFrailty, ScaledHazard, lazy
from sksurvdist.numerics.arrays import LARGEST, Floats
from sksurvdist.numerics.autodiff import Num, branch, combine, minimum, shape_of, take, value
from sksurvdist.numerics.special.elementary import (
    LOG_2,
    LOG_SQRT_2PI,
    cloglog,
    inverse_cloglog,
    log1mexp,
    log1p_ratio,
    softplus,
)
from sksurvdist.numerics.special.gamma_function import stirling_error
from sksurvdist.numerics.trapezoid import trapezoid_nodes

#: Where ``variance * (1 + H)`` is below this, a lognormal frailty is the gamma one of the same mean
#: and variance to twelve digits. Unlike the integral, that is smooth at a variance of zero.
_LOG_NEARLY_GAMMA = np.log(1e-6)
#: Above this log H, the integral's terms cancel to seven digits, and Laplace's method does as well.
_FAR_LOG_HAZARD = 3e4


class Frailty(NamedTuple):
    """A distribution whose density in b is ``exp(-deviance(b) / variance)``, normalised.

    Attributes
    ----------
    deviance : callable
        Half the unit deviance, which is ``b**2 / 2`` near zero.
    log_constant : callable
        The log of the normalising factor, given the variance, beside that of a normal density.
    marginal : callable
        ``marginal(curve, variance)`` averages a distribution over the frailty.
    draw : callable
        ``draw(generator, variance, size)`` gives frailties, for a positive variance.
    log_mean_likelihood : callable or None
        ``log E[z ** D exp(-z A)]`` at ``(D, A, variance)`` for one variance, in closed form.
    """

    deviance: Callable[[Num], Num]
    log_constant: Callable[[Num], Num]
    marginal: Callable[[Curve, Num], Curve]
    draw: Callable[[np.random.Generator, float, int], Floats]
    log_mean_likelihood: Callable[[Floats, Num, Num], Num] | None = None

    def log_density(self, deviance: Num, variance: Num) -> Num:
        """Return the log density of b, given its `deviance`."""
        constant = self.log_constant(variance) - 0.5 * np.log(variance) - LOG_SQRT_2PI
        return constant - deviance / variance


def _gamma_log_mean_likelihood(failures: Floats, hazard: Num, variance: Num) -> Num:
    which, counts = pd.factorize(failures)
    # The ratio of gamma functions, by Stirling's formula, so that nothing cancels at variance 0.
    scaled, exposed = variance * counts, variance * hazard
    ratio = counts * (log1p_ratio(scaled) - 1.0) + (counts - 0.5) * np.log1p(scaled)
    ratio = ratio + stirling_error(variance / (1.0 + scaled)) - stirling_error(variance)
    return take(ratio, which, counts.shape) - (1.0 + variance * failures) * hazard * log1p_ratio(
        exposed
    )


def _log_mean(log_factor: Callable[[Num], Num], log_hazard: Num, variance: Num, late: bool) -> Num:
    """Return the log of the mean of ``exp(log_factor(log(z H)))`` over a lognormal z."""

    def log_integrand(b: Num, log_hazard: Num, variance: Num) -> Num:
        return log_factor(b + log_hazard) + LOGNORMAL.log_density(LOGNORMAL.deviance(b), variance)

    plain = value(log_hazard), value(variance)
    start = -softplus(plain[0] + np.log(plain[1])) if late else np.zeros(shape_of(*plain))
    nodes, log_step = trapezoid_nodes(lambda b: log_integrand(b, *plain), start)
    terms = log_integrand(nodes, log_hazard, variance)
    top = value(terms).max(axis=0)
    return np.log(combine(lambda a: a.sum(axis=0), np.exp(terms - top))) + top + log_step


class _Integrated(Curve):
    """A unit exponential distribution at the time ``exp(u)``, under a lognormal frailty."""

    def __init__(self, u: Num, variance: Num) -> None:
        self._args = u, variance

    @lazy
    def _smaller_tail(self) -> Num:
        return branch(
            self._is_late,
            lambda u, variance: _log_mean(lambda y: -np.exp(y), u, variance, late=True),
            lambda u, variance: _log_mean(inverse_cloglog, u, variance, late=False),
            *self._args,
        )

    @lazy
    def log_pdf(self) -> Num:
        u, variance = self._args
        return _log_mean(lambda y: y - np.exp(y), u, variance, late=True)

    _is_late = lazy(lambda self: value(self._args[0]) > np.log(LOG_2))
    _larger_tail = lazy(lambda self: log1mexp(self._smaller_tail))
    log_sf = lazy(lambda self: np.where(self._is_late, self._smaller_tail, self._larger_tail))
    log_cdf = lazy(lambda self: np.where(self._is_late, self._larger_tail, self._smaller_tail))
    log_cumulative_hazard = lazy(lambda self: cloglog(self.log_sf, self.log_cdf))
    log_slope = lazy(lambda self: self.log_hazard - self.log_cumulative_hazard)


def _nearly_gamma(u: Num, variance: Num) -> Curve:
    return GammaFrailty(ScaledHazard(FromHazard(u, 0.0), variance / 2.0), np.expm1(variance))


def _far_tail(u: Num, variance: Num) -> Curve:
    # The mode is at -w, where w + log w = u + log(variance); and log S is -w (w + 2) / 2 variance.
    y = minimum(u, LARGEST) + np.log(variance)
    w = y - np.log(y) + np.log(y) / y
    log_hazard = np.log(w) - np.log(variance) + np.log(w / 2.0 + 1.0)
    return FromHazard(log_hazard, -np.log(w / 2.0 + 1.0))


class _LogNormalFrailty(FromHazard):
    """``S = E[exp(-z H0)]`` for a lognormal z."""

    def __init__(self, base: Curve, variance: Num) -> None:
        self._base, self._args = base, (base.log_cumulative_hazard, variance)

    def _quantity(self, name: str) -> Num:
        def of(kind: Callable[[Num, Num], Curve]) -> Callable[[Num, Num], Num]:
            return lambda *args: getattr(kind(*args), name)

        def beyond(u: Num, variance: Num) -> Num:
            return branch(value(u) > _FAR_LOG_HAZARD, of(_far_tail), of(_Integrated), u, variance)

        u, variance = map(value, self._args)
        integrated = (np.log(variance) + softplus(u) > _LOG_NEARLY_GAMMA) & np.isfinite(u)
        return branch(integrated, beyond, of(_nearly_gamma), *self._args)

    log_cumulative_hazard = lazy(lambda self: self._quantity("log_cumulative_hazard"))
    log_slope = lazy(lambda self: self._base.log_slope + self._quantity("log_slope"))


GAMMA = Frailty(
    lambda b: np.expm1(b) - b,
    lambda variance: -stirling_error(variance),
    GammaFrailty,
    lambda generator, variance, size: generator.gamma(1.0 / variance, variance, size),
    _gamma_log_mean_likelihood,
)
LOGNORMAL = Frailty(
    lambda b: 0.5 * (b * b),
    lambda _: 0.0,
    _LogNormalFrailty,
    lambda generator, variance, size: generator.lognormal(0.0, variance**0.5, size),
)
FRAILTIES = {"gamma": GAMMA, "lognormal": LOGNORMAL}
