"""The exponent of the log-gamma density, and the two ways of integrating it."""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import legendre

from sksurvdist.numerics.arrays import Floats, Real
from sksurvdist.numerics.autodiff import Jet, Num, chain, combine, value
from sksurvdist.numerics.interpolation import powers
from sksurvdist.numerics.summation import column, in_blocks, log_sum, substitute, variables

#: Power series in the gamma variate x serve up to here, and quadrature beyond.
SERIES_LIMIT = 2.0
#: The orders and coefficients of the series of ``exp(-x)``, enough for `SERIES_LIMIT`.
ORDERS = np.arange(24.0)
EXP_SERIES = np.array([(-1.0) ** n / math.factorial(n) for n in range(len(ORDERS))])

_BLOCK = 1024
_NODES, _WEIGHTS = legendre.leggauss(32)
_NODES, _LOG_WEIGHTS = (1.0 + _NODES) / 2.0, np.log(_WEIGHTS / 2.0)
#: The Gauss rule stops where the integrand has fallen by this much, in the log.
_FALL = 37.0

_EXPREL2_SERIES = np.array(
    [[math.perm(k + d, d) / math.factorial(k + d + 2) for k in range(10)] for d in range(3)]
)


def _exprel2(x: Floats, derivatives: bool) -> list[Floats]:
    """Return ``(exp(x) - 1 - x) / x**2``, smooth through zero, and if asked its two derivatives."""
    x = np.asarray(x, dtype=float)
    r = 1.0 / x
    ratio = np.expm1(x) * r
    parts = [(ratio - 1.0) * r]
    if derivatives:
        e = np.exp(x)
        slope = (e - ratio) * r
        parts.append((slope - parts[0]) * r)
        parts.append(((e - 2.0 * slope) * r - 2.0 * parts[1]) * r)
    near = np.abs(x) < 0.1
    if near.any():
        parts = [np.asarray(part) for part in parts]
        small = _EXPREL2_SERIES @ powers(x[near], 10)
        for part, patch in zip(parts, small):
            part[near] = patch
    return parts


def exponent(w: Num, q: Num) -> Num:
    """Return ``(exp(q w) - 1 - q w) / q**2``: how far the log density lies below its maximum."""
    v, shape = value(w), value(q)
    x, square = shape * v, v * v
    ratio, *derivatives = _exprel2(x, type(q) is Jet)
    f = v * (v * ratio)
    first: list[Real] = [0.0, 0.0]
    second = {}
    if type(w) is Jet:
        first[0], second[0, 0] = exponent_slope(v, shape), np.exp(x)
    if derivatives:
        first[1], second[1, 1] = square * v * derivatives[0], square * square * derivatives[1]
        if type(w) is Jet:
            near = square * (ratio + x * derivatives[0])
            second[0, 1] = np.where(x < -1.0, (v * second[0, 0] - first[0]) / shape, near)
    return chain((w, q), f, first, second)


def exponent_slope(w: Real, q: Real) -> Real:
    """Return the derivative of `exponent` in `w`, on plain values."""
    x = q * w
    return np.where(np.abs(x) < 1e-20, w, np.expm1(x) / q)


def log_laplace(rate: Num, weight: Num, q: Num) -> Num:
    """Return the log of the integral of ``exp(-rate t - weight exponent(t, q))`` over ``t > 0``.

    This is the ratio of a gamma tail to its density. The Gauss rule needs ``rate >= 0`` and an
    integrand with one scale: ``weight >= 2 q**2`` or ``rate >= 10 |q|``.
    """
    return substitute(in_blocks(_gauss, _BLOCK, *variables(rate, weight, q)), rate, weight, q)


def _gauss(rate: Num, weight: Num, q: Num) -> Num:
    end = _end_of_integrand(value(rate), value(weight), value(q))[:, None]
    t = end * _NODES
    terms = _LOG_WEIGHTS - column(rate) * t - column(weight) * exponent(t, column(q))
    return log_sum(terms, None) + np.log(end[:, 0])


def _end_of_integrand(rate: Real, weight: Real, q: Real) -> Floats:
    """Solve ``rate t + weight exponent(t, q) = _FALL`` roughly, from above, by Newton's method."""
    t = 2.0 * _FALL / (rate + np.hypot(rate, np.sqrt(2.0 * _FALL * weight)))
    t = np.where(q > 0, np.fmin(t, np.log1p(q * t + _FALL * q * q / weight) / q), t)
    for _ in range(2):
        excess = rate * t + weight * exponent(t, q) - _FALL
        t = t - excess / (rate + weight * exponent_slope(t, q))
    return t


def log_lower_series(a: Num, log_x: Num) -> Num:
    """Return ``log(a x**-a gamma(a, x))`` for ``a > 0`` and x up to `SERIES_LIMIT`.

    It keeps its relative accuracy as `a` tends to zero, where the upper tail depends on that.
    """

    def block(log_x: Num, a: Num) -> Num:
        a = column(a)
        terms = np.exp(column(log_x) * ORDERS[1:]) * (a / (a + ORDERS[1:]))
        return np.log1p(combine(lambda part: part @ EXP_SERIES[1:], terms))

    return substitute(in_blocks(block, _BLOCK, *variables(log_x, a)), log_x, a)
