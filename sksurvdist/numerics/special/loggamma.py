"""Prentice's (1974) standard log-gamma distribution, smooth through the normal one at q = 0.

For ``q != 0``, ``x = a exp(q W)`` is gamma with shape ``a = 1 / q**2``. The distribution of ``-W``
has shape ``-q``, so the log distribution function is ``log_sf(-w, -q)``.

Examples
--------
At ``q = 1``, ``exp(W)`` is exponential.

>>> with np.errstate(all="ignore"):
...     print(round(log_sf(np.log(3.0), 1.0), 10))
-3.0
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from sksurvdist.numerics.arrays import Mask, Real, any_true
from sksurvdist.numerics.autodiff import Jet, N, Num, are_scalar, branch, value, where
from sksurvdist.numerics.interpolation import interpolated
from sksurvdist.numerics.special.elementary import (
    LOG_SQRT_2PI,
    log1mexp,
    log_exprel,
    log_ndtr,
    log_normal_hazard,
)
from sksurvdist.numerics.special.gamma_function import log_factorial, stirling_error
from sksurvdist.numerics.special.gamma_kernel import (
    SERIES_LIMIT,
    exponent,
    exponent_slope,
    log_laplace,
    log_lower_series,
)
from sksurvdist.numerics.special.tail_table import tabulated_log_sf

#: Beyond this value of q w, the hazard is the slope of the exponent, to rounding.
_STEEP = 100.0
#: Where the log density has fallen this far, the tail beyond is too small for a float.
_UNDERFLOW = 800.0


def log_pdf(w: Num, q: Num) -> Num:
    """Return the log density."""
    result = (-LOG_SQRT_2PI - stirling_error(q * q)) - exponent(w, q)
    infinite = np.isinf(value(w))
    return where(infinite, 0.0 * value(q) - np.inf, result) if infinite.any() else result


def log_sf(w: Num, q: Num) -> Num:
    """Return the log survival function."""
    if not are_scalar(q):
        return _pointwise_log_sf(w, q)
    if is_normal(q):
        return log_ndtr(-w)
    size = abs(float(value(q)))
    knee = 2.0 * math.log(size) / float(value(q)) if size > 1.0 else 0.0
    return tabulated_log_sf(log_pdf, _slope, _pointwise_log_sf, w, (q,), knee, size)


def log_hazard(w: Num, q: Num) -> Num:
    """Return the log hazard, which keeps its digits where the survival function is tiny."""
    if is_normal(q):
        return log_normal_hazard(w)
    v, shape = value(w), value(q)
    far = (v > 0) & ~(exponent(v, shape) < 100.0)
    upper = partial(interpolated, _upper_log_hazard, panel_width(q))
    return branch(far, upper, lambda w, q: log_pdf(w, q) - log_sf(w, q), w, q)


def is_normal(q: Num) -> bool:
    """Say whether the shape is a constant zero."""
    return type(q) is not Jet and np.ndim(q) == 0 and bool(q == 0)


def panel_width(q: Num) -> Real:
    """Return a range of `w` over which one polynomial follows the tails, to rounding."""
    return 1.5 / np.maximum(np.abs(value(q)), 0.5)


def _slope(w: Real, q: Real) -> Real:
    return -exponent_slope(w, q)


def _log_x(w: N, q: N) -> N:
    return q * w - np.log(q * q)


def _in_series_range(w: Num, q: Num) -> Mask:
    return value(_log_x(value(w), value(q))) <= math.log(SERIES_LIMIT)


def _pointwise_log_sf(w: Num, q: Num) -> Num:
    def computed(w: Num, q: Num) -> Num:
        return branch(_in_series_range(w, q), _series_log_sf, _quadrature_log_sf, w, q)

    def finite(w: Num, q: Num) -> Num:
        before = (value(w) < 0) & (exponent(value(w), value(q)) > _UNDERFLOW)
        return branch(before, lambda w, q: 0.0 * (w + q), computed, w, q)

    return branch(np.isinf(value(w)), log_sf_at_infinity, finite, w, q)


def log_sf_at_infinity(w: Num, *shapes: Num) -> Real:
    """Return the log survival function of any proper distribution at an infinite `w`."""
    return np.where(value(w) > 0, -np.inf, 0.0) + 0.0 * sum(map(value, shapes))


def _series_log_sf(w: Num, q: Num) -> Num:
    a, log_x = np.divide(1.0, q * q), _log_x(w, q)
    # Forming a log x from w / q spares its derivatives a cancellation where q w is huge.
    lower = w / q + (a * np.log(a) - log_factorial(a)) + log_lower_series(a, log_x)
    return branch(value(q) > 0, log1mexp, lambda tail: tail, lower)


def _quadrature_log_sf(w: Num, q: Num) -> Num:
    """Integrate away from the mode, and take the complement below it."""
    below = value(w) < 0
    sign = np.where(below, -1.0, 1.0)
    w, q = w * sign, q * sign
    tail = log_pdf(w, q) - _quadrature_log_hazard(w, q)
    return where(below, log1mexp(tail), tail) if any_true(below) else tail


def _quadrature_log_hazard(w: Num, q: Num) -> Num:
    def moderate(w: Num, q: Num) -> Num:
        x = q * w
        return -log_laplace(w * np.exp(log_exprel(x)), np.exp(x), q)

    return branch(value(q) * value(w) > _STEEP, lambda w, q: q * w - np.log(q), moderate, w, q)


def _upper_log_hazard(w: Num, q: Num) -> Num:
    """Return the log hazard far above the mode, where a small x implies a negative q."""

    def series(w: Num, q: Num) -> Num:
        log_x = _log_x(w, q)
        return -np.log(-q) - np.exp(log_x) - log_lower_series(np.divide(1.0, q * q), log_x)

    def finite(w: Num, q: Num) -> Num:
        return branch(_in_series_range(w, q), series, _quadrature_log_hazard, w, q)

    def limit(w: Num, q: Num) -> Num:
        rate: Num = -np.log(-q)
        return where(value(q) >= 0, np.inf, rate) + np.zeros(np.shape(value(w)))

    return branch(np.isinf(value(w)), limit, finite, w, q)
