"""Prentice's (1975) standard log-F distribution, smooth up to the log-gamma one at p = 0.

With ``delta = sqrt(q**2 + 2 p)``, the log density falls with slope ``1 / alpha`` on the far left
and ``1 / beta`` on the far right, where ``alpha - beta = q`` and ``alpha + beta = delta``. Half
the degrees of freedom are ``1 / (delta alpha)`` and ``1 / (delta beta)``. The log distribution
function is ``log_sf(-w, -q, p)``.

Examples
--------
At ``q = 0`` and ``p = 1``, ``sqrt(2) W`` is logistic.

>>> with np.errstate(all="ignore"):
...     print(np.exp(log_sf(np.log(3.0) / np.sqrt(2.0), 0.0, 1.0)).round(10))
0.25
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import laguerre

from sksurvdist.numerics.arrays import Real
from sksurvdist.numerics.autodiff import Jet, Num, are_scalar, branch, value, where
from sksurvdist.numerics.quadrature import log_integral
from sksurvdist.numerics.special import loggamma
from sksurvdist.numerics.special.elementary import LOG_SQRT_2PI, log1mexp, log1p_ratio, softplus
from sksurvdist.numerics.special.gamma_function import STIRLING, stirling_error
from sksurvdist.numerics.special.gamma_kernel import exponent, exponent_slope
from sksurvdist.numerics.special.tail_table import attach_point, tabulated_log_sf
from sksurvdist.numerics.summation import column, in_blocks, log_sum, substitute, variables

#: Below this delta, the square root that defines it spoils derivatives, and series replace it.
_NEAR_NORMAL = 0.03
#: Below this log density, the slope changes by under 1% as the density falls by a factor of e.
#: Eight Gauss-Laguerre nodes then give the tail to rounding.
_FAR = -250.0
_NODES, _WEIGHTS = laguerre.laggauss(8)
_LOG_WEIGHTS = np.log(_WEIGHTS) + _NODES


def log_pdf(w: Num, q: Num, p: Num) -> Num:
    """Return the log density."""
    return _join_log_gamma(_log_pdf, loggamma.log_pdf, w, q, p)


def log_sf(w: Num, q: Num, p: Num) -> Num:
    """Return the log survival function."""
    return _join_log_gamma(_log_sf, loggamma.log_sf, w, q, p)


def log_hazard(w: Num, q: Num, p: Num) -> Num:
    """Return the log hazard. Only at p = 0 is the tail light enough for the ratio to cancel."""
    tail = log_sf(w, q, p)
    return branch(
        (value(p) == 0) & (value(tail) < -1e4),
        lambda w, q, *_: loggamma.log_hazard(w, q),
        lambda w, q, p, tail: log_pdf(w, q, p) - tail,
        w,
        q,
        p,
        tail,
    )


def _join_log_gamma(
    general: Callable[..., Num], limit: Callable[..., Num], w: Num, q: Num, p: Num
) -> Num:
    """Give the log-gamma's own values at p = 0, so that the nested likelihoods tie exactly."""

    def at_zero(w: Num, q: Num, p: Num) -> Num:
        if type(p) is not Jet:
            return limit(w, q) + p
        result, exact = general(w, q, p), limit(value(w), value(q)) + p.v
        return Jet(exact, result.g, result.h) if type(result) is Jet else exact

    return branch(value(p) == 0, at_zero, general, w, q, p)


def _rates(q: Num, p: Num) -> tuple[Num, Num, Num]:
    """Return alpha, beta and delta. The smaller rate comes from ``alpha beta = p / 2``."""
    delta = np.sqrt(q * q + 2.0 * p)
    positive = value(q) >= 0
    twice = delta + where(positive, q, -q)
    large, small = 0.5 * twice, p / twice
    return where(positive, large, small), where(positive, small, large), delta


def _delta(q: Num, p: Num) -> Real:
    return np.sqrt(value(q) * value(q) + 2.0 * value(p))


def _log_pdf(w: Num, q: Num, p: Num) -> Num:
    v = value(w)
    near = _delta(q, p) * np.maximum(np.abs(v), 1.0) < _NEAR_NORMAL
    result = branch(near, _near_normal, _away_from_normal, *variables(w, q, p))
    # What overflows on the way is a density of zero.
    lost = np.isnan(value(result))
    if lost.any():
        result = where(lost & ~np.isnan(v + value(q) + value(p)), -np.inf, result)
    return substitute(result, w, q, p)


def _damped(growth: Num, p: Num) -> Num:
    """Return ``log(1 + p growth / 2) / (p / 2)``: how far the log density is below its maximum."""
    return growth * log1p_ratio(0.5 * p * growth)


def _near_normal(w: Num, q: Num, p: Num) -> Num:
    # The growth E solves E'' = 1 + q E' + p E / 2 and starts flat at zero.
    coefficients = [0.5, q * (1.0 / 6.0)]
    for n in range(4, 10):
        coefficients.append((q * coefficients[-1] + p * coefficients[-2] * (0.5 / (n - 1))) / n)
    total = coefficients.pop()
    for c in coefficients[::-1]:
        total = total * w + c
    return _log_maximum_series(q, p) - _damped(total * (w * w), p)


def _log_maximum_series(q: Num, p: Num) -> Num:
    """Sum Stirling's series over both degrees of freedom, as polynomials in q and p."""
    total, half = q * q + 2.0 * p, 0.5 * p
    cubes = total * total * (total - 3.0 * half) - half * half * half
    return -LOG_SQRT_2PI - STIRLING[0] * (total - half) - STIRLING[1] * cubes


def _log_maximum(q: Num, p: Num, left: Num, right: Num) -> Num:
    return stirling_error(0.5 * p) - stirling_error(left) - stirling_error(right) - LOG_SQRT_2PI


def _away_from_normal(w: Num, q: Num, p: Num) -> Num:
    alpha, beta, delta = _rates(q, p)
    v, a, b, d = value(w), value(alpha), value(beta), value(delta)
    top = branch(
        d < _NEAR_NORMAL,
        lambda q, p, *_: _log_maximum_series(q, p),
        _log_maximum,
        q,
        p,
        delta * alpha,
        delta * beta,
    )
    # Where a tail has become straight, the central form overflows or its derivatives cancel.
    straight = np.maximum(np.log(b) + a * v, np.log(a) - b * v) > np.log(d) + 30.0
    straight |= (v * value(q) < 0) & (d * np.abs(v) > 30.0)
    return top - branch(straight, _straight_fall, _central_fall, w, p, alpha, beta, delta)


def _central_fall(w: Num, p: Num, alpha: Num, beta: Num, delta: Num) -> Num:
    share = 1.0 / delta
    return _damped((alpha * share) * exponent(w, alpha) + (beta * share) * exponent(w, -beta), p)


def _straight_fall(w: Num, p: Num, alpha: Num, beta: Num, delta: Num) -> Num:
    """Return the fall of the log density as its asymptote ``|w| / scale`` plus a correction."""

    def gentle(size: Num, scale: Num, other: Num, delta: Num) -> Num:
        lag = -np.expm1(-delta * size) / delta
        return (size - lag * log1p_ratio(-other * lag)) / scale

    def steep(size: Num, scale: Num, other: Num, delta: Num) -> Num:
        log_scale = np.log(scale)
        rest = softplus(np.log(other) - log_scale - delta * size)
        return (size + (log_scale - np.log(delta) + rest) / other) / scale

    right = value(w) > 0
    size, scale, other = where(right, w, -w), where(right, beta, alpha), where(right, alpha, beta)
    return branch(value(scale) >= value(other), gentle, steep, size, scale, other, delta)


def _slope(w: Real, q: Real, p: Real) -> Real:
    """Return the derivative of the log density in `w`, on plain values."""
    alpha, beta, delta = _rates(q, p)
    rise = exponent_slope(np.abs(w), -value(delta))
    # The reciprocal of the slope's size is its limit plus a term that dies away.
    limit = np.where(delta == 0, 0.0, np.where(w > 0, beta, alpha))
    return -np.sign(w) / (limit + np.exp(-delta * np.abs(w)) / rise)


def _log_sf(w: Num, q: Num, p: Num) -> Num:
    if not are_scalar(q, p):
        return _pointwise_log_sf(w, q, p)
    delta, shape = float(_delta(q, p)), float(value(q))
    ratio = (delta + abs(shape)) * (delta + abs(shape)) / (4.0 + 2.0 * abs(float(value(p))))
    knee = math.copysign(math.log(ratio) / delta, shape) if ratio > 1.0 else 0.0
    return tabulated_log_sf(_log_pdf, _slope, _pointwise_log_sf, w, (q, p), knee, delta)


def _pointwise_log_sf(w: Num, q: Num, p: Num) -> Num:
    def finite(w: Num, q: Num, p: Num) -> Num:
        below = value(w) < 0
        sign = np.where(below, -1.0, 1.0)
        outward = _integrated_log_sf(w * sign, q * sign, p)
        # A very skew distribution has nearly all its mass on one side of the mode.
        heavy = value(outward) > -0.05
        return branch(heavy, from_other_side, from_outward, w, q, p, outward, sign)

    def from_outward(w: Num, q: Num, p: Num, outward: Num, sign: Real) -> Num:
        return branch(sign < 0, log1mexp, lambda tail: tail, outward)

    def from_other_side(w: Num, q: Num, p: Num, outward: Num, sign: Real) -> Num:
        return from_outward(w, q, p, _integrated_log_sf(w * -sign, q * -sign, p), -sign)

    return branch(np.isinf(value(w)), loggamma.log_sf_at_infinity, finite, w, q, p)


def _integrated_log_sf(w: Num, q: Num, p: Num) -> Num:
    def near(w: Num, q: Num, p: Num) -> Num:
        v, shapes = value(w), variables(q, p)
        steepness = 1.0 + _delta(q, p) + np.abs(_slope(v, value(q), value(p)))
        tail = log_integral(_log_pdf, v, np.inf, shapes, 2.0 / steepness)
        return attach_point(tail, _log_pdf(v, *shapes), _slope, w, (q, p))

    def far(w: Num, q: Num, p: Num) -> Num:
        # The hazard is a ratio of two tiny numbers here, so the integral supplies it.
        return substitute(in_blocks(_laguerre, 1024, *variables(w, q, p)), w, q, p)

    return branch(_log_pdf(value(w), value(q), value(p)) < _FAR, far, near, w, q, p)


def _laguerre(w: Num, q: Num, p: Num) -> Num:
    """Integrate a far tail, where the density falls at a nearly constant rate."""
    rate = -_slope(value(w), value(q), value(p))
    terms = _log_pdf(column(w) + _NODES / column(rate), column(q), column(p))
    return log_sum(terms + _LOG_WEIGHTS, None) - np.log(rate)
