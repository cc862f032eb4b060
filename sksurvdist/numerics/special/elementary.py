"""Elementary functions in log space. Each takes floats, arrays and jets.

Like all of `sksurvdist.numerics`, they reach infinities on purpose and compute branches that they
then discard, so callers run them under ``numpy.errstate(all="ignore")``.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from sksurvdist.numerics.arrays import Floats, Mask, Real, all_true, any_true
from sksurvdist.numerics.autodiff import Jet, N, Num, branch, chain, value, where

LOG_2 = math.log(2.0)
LOG_SQRT_2PI = 0.5 * math.log(2.0 * math.pi)

#: Beyond this, exp(-x) is lost in rounding beside 1.
_NEGLIGIBLE = 40.0


def polynomial(coefficients: Sequence[float], x: N) -> N:
    """Evaluate ``sum(coefficients[k] * x**k)``."""
    if type(x) is not Jet:
        total: Real = coefficients[-1]
        for c in coefficients[-2::-1]:
            total = total * x + c
        return total
    first = [k * c for k, c in enumerate(coefficients)][1:] or [0.0]
    second = [k * c for k, c in enumerate(first)][1:] or [0.0]
    return x.compose(*(polynomial(c, x.v) for c in (coefficients, first, second)))


def _near_zero(
    x: Num,
    radius: float,
    series: Sequence[float],
    closed: Callable[[Floats, bool], tuple[Floats, ...]],
) -> Num:
    """Join a Taylor series near zero to a closed form, whose derivatives cancel there."""
    v = value(x)
    near = np.abs(v) < radius
    if all_true(near):
        return polynomial(series, x)
    parts = closed(v, type(x) is Jet)
    if any_true(near):
        small = polynomial(series, Jet.variable(v[near], 0) if type(x) is Jet else v[near])
        patches = (small.v, small.g[0], small.h[0, 0]) if type(small) is Jet else (small,)
        for part, patch in zip(parts, patches):
            part[near] = patch
    return x.compose(*parts) if type(x) is Jet else parts[0]


def softplus(x: N) -> N:
    """Return ``log(1 + exp(x))``."""
    v = value(x)
    e = np.exp(-np.abs(v))
    f = np.maximum(v, 0.0) + np.log1p(e)
    if type(x) is not Jet:
        return f
    r = 1.0 / (1.0 + e)
    return x.compose(f, np.where(v > 0, r, e * r), e * r * r)


def logaddexp(a: Num, b: Num) -> Num:
    """Return ``log(exp(a) + exp(b))``. Either term, or both, may be minus infinity."""
    if type(a) is not Jet and type(b) is not Jet:
        return np.logaddexp(a, b)
    first = value(a) >= value(b)
    high, low = where(first, a, b), where(first, b, a)
    gap = low - high
    # A term too small to count may have infinite derivatives.
    return where(value(gap) > -700.0, high + softplus(gap), high)


def log1mexp(x: N) -> N:
    """Return ``log(1 - exp(x))`` for ``x <= 0``."""
    v = value(x)
    e, complement = np.exp(v), -np.expm1(v)
    f = np.where(v > -LOG_2, np.log(complement), np.log1p(-e))
    if type(x) is not Jet:
        return f
    odds = e / complement
    return flat_where(v < -700.0, x.compose(f, -odds, -odds / complement))


def flat_where(saturated: Mask, x: N) -> N:
    """Zero the derivatives of a function that has stopped changing: they may be 0 * inf."""
    return where(saturated, x.v, x) if type(x) is Jet and any_true(saturated) else x


_LOG_EXPREL = (0.0, 1 / 2, 1 / 24, 0.0, -1 / 2880, 0.0, 1 / 181440, 0.0, -1 / 9676800)


def log_exprel(x: Num) -> Num:
    """Return ``log((exp(x) - 1) / x)``, which is smooth through zero."""

    def closed(v: Floats, jet: bool) -> tuple[Floats, ...]:
        size = np.abs(v)
        m = -np.expm1(-size)
        f = np.where(v == np.inf, v, np.maximum(v, 0.0) + np.log(m / size))
        if not jet:
            return (f,)
        r, odds = 1.0 / v, np.exp(-size) / m
        return f, np.where(v > 0, 1.0 + odds, -odds) - r, r * r - odds / m

    return _near_zero(x, 0.05, _LOG_EXPREL, closed)


_LOG1P_RATIO = tuple((-1.0) ** k / (k + 1) for k in range(9))


def log1p_ratio(x: Num) -> Num:
    """Return ``log(1 + x) / x``, which is smooth through zero."""

    def closed(v: Floats, jet: bool) -> tuple[Floats, ...]:
        f = np.log1p(v) / v
        if not jet:
            return (f,)
        r = 1.0 / (1.0 + v)
        f1 = (r - f) / v
        return f, f1, -(r * r + 2.0 * f1) / v

    return _near_zero(x, 0.01, _LOG1P_RATIO, closed)


def inverse_cloglog(x: N) -> N:
    """Return ``log(1 - exp(-exp(x)))``: log F from the log cumulative hazard."""
    v = value(x)
    hazard = np.exp(v)
    f = np.where(v < -_NEGLIGIBLE, v, log1mexp(-hazard))
    if type(x) is not Jet:
        return f
    f1 = np.exp(v - f - hazard)
    return flat_where(v > 6.5, x.compose(f, f1, f1 * (1.0 - hazard - f1)))


def cloglog(log_sf: N, log_cdf: N) -> N:
    """Return ``log(-log S)``, from whichever tail still has the digits."""
    return where(value(log_cdf) < -_NEGLIGIBLE, log_cdf, np.log(-log_sf))


def log_mix(weight: Num, a: Num, b: Num) -> Num:
    """Return ``log(weight * exp(a) + (1 - weight) * exp(b))``, smooth up to weights 0 and 1."""
    w, va, vb = value(weight), value(a), value(b)
    log_a, log_b = np.log(w) + va, np.log1p(-w) + vb
    f = np.logaddexp(log_a, log_b)
    # A result near zero is a small difference of the two logs above.
    f = np.where((f > -0.1) & (np.maximum(va, vb) <= 0), _mix_near_one(w, va, vb), f)
    if Jet not in (type(weight), type(a), type(b)):
        return f
    share_a, share_b = np.exp(log_a - f), np.exp(log_b - f)
    # At a weight of zero the slope can exceed the float range; only its sign matters then.
    ratio_a, ratio_b = np.exp(np.minimum(va - f, 150.0)), np.exp(np.minimum(vb - f, 150.0))
    slope, both, cross = ratio_a - ratio_b, share_a * share_b, ratio_a * ratio_b
    second = {(0, 0): -slope * slope, (0, 1): cross, (0, 2): -cross}
    second |= {(1, 1): both, (1, 2): -both, (2, 2): both}
    a, b = (flat_where(value(x) - f < -700.0, x) for x in (a, b))
    return chain((weight, a, b), f, (slope, share_a, share_b), second)


def _mix_near_one(w: Real, a: Real, b: Real) -> Real:
    return np.log1p(w * np.expm1(a) + (1.0 - w) * np.expm1(b))


def log_ndtr(x: Num) -> Num:
    """Return the log of the standard normal distribution function."""
    v = value(x)
    f = special.log_ndtr(v)
    if type(x) is not Jet:
        return f
    f1 = math.sqrt(2.0 / math.pi) / special.erfcx(-v / math.sqrt(2.0))
    # Far below zero, v + f1 is a small difference of large numbers.
    return x.compose(f, f1, np.where(v < -1e3, 1.0 / (v * v) - 1.0, -f1 * (v + f1)))


def ndtri_exp(log_p: Num) -> Num:
    """Return the standard normal quantile of a probability given by its log."""
    z = special.ndtri_exp(value(log_p))
    if type(log_p) is not Jet:
        return z
    mills = math.sqrt(math.pi / 2.0) * special.erfcx(-z / math.sqrt(2.0))
    return log_p.compose(z, mills, mills * (1.0 + z * mills))


def log_normal_hazard(x: Num) -> Num:
    """Return the log hazard of the standard normal distribution."""

    def far(x: Num) -> Num:
        series = (1.0, -1.0, 3.0, -15.0, 105.0, -945.0, 10395.0)
        return np.log(x) - np.log(polynomial(series, 1.0 / (x * x)))

    return branch(value(x) > 30.0, far, lambda x: -0.5 * x * x - LOG_SQRT_2PI - log_ndtr(-x), x)
