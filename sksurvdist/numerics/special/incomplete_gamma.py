"""The upper incomplete gamma function of any real order, and the tilted log-gamma tail."""

from __future__ import annotations

import math

import numpy as np

from sksurvdist.numerics.arrays import Mask
from sksurvdist.numerics.autodiff import Num, branch, combine, minimum, value, where
from sksurvdist.numerics.interpolation import interpolated
from sksurvdist.numerics.special import loggamma
from sksurvdist.numerics.special.elementary import log1p_ratio, log_exprel, log_ndtr
from sksurvdist.numerics.special.gamma_function import stirling_increment
from sksurvdist.numerics.special.gamma_kernel import (
    EXP_SERIES,
    ORDERS,
    SERIES_LIMIT,
    exponent,
    log_laplace,
)
from sksurvdist.numerics.summation import column, in_blocks, substitute, variables

_LOG_LIMIT = math.log(SERIES_LIMIT)
#: From this order up, the function is found as a gamma tail. Nearer the pole, that cancels.
_PROPER = 0.05
#: From this order down, the integrand dies before exp(-x) can add a second scale.
_STEEP = -10.0


def log_upper_gamma_scaled(a: Num, log_x: Num) -> Num:
    """Return ``log(Gamma(a, x) exp(x) x**-a)``, accurate where x is huge or `a` very negative.

    Examples
    --------
    >>> with np.errstate(all="ignore"):
    ...     print(round(log_upper_gamma_scaled(-3.0, 1000.0), 8))
    -1000.0
    """

    def proper(a: Num, log_x: Num) -> Num:
        w, q = standard_log_gamma(a, log_x)
        return np.log(q) - loggamma.log_hazard(w, q)

    def near_pole(a: Num, log_x: Num) -> Num:
        return _series(a, log_x) + np.exp(log_x) - (a - minimum(a, 0.0)) * log_x

    def improper(a: Num, log_x: Num) -> Num:
        return branch(_needs_series(a, log_x), near_pole, _scaled, a, log_x)

    return branch((value(a) >= _PROPER) & ~_is_beyond(a, log_x), proper, improper, a, log_x)


def standard_log_gamma(a: Num, log_x: Num) -> tuple[Num, Num]:
    """Return the point and the shape of `loggamma` that match x under a gamma of shape `a`."""
    root = np.sqrt(a)
    return (log_x - np.log(a)) * root, 1.0 / root


def _is_beyond(a: Num, log_x: Num) -> Mask:
    """Say where x is so far above `a` that finding it as a gamma tail would lose digits."""
    return value(log_x) > np.log(2.0 * np.abs(value(a)) + 20.0)


def _needs_series(a: Num, log_x: Num) -> Mask:
    return (value(a) > _STEEP) & (value(log_x) < _LOG_LIMIT) & (value(log_x) > -np.inf)


def _scaled(a: Num, log_x: Num) -> Num:
    """Return the scaled function by quadrature, or from its limits at extreme x."""

    def moderate(a: Num, log_x: Num) -> Num:
        x = np.exp(log_x)
        return where((value(log_x) == -np.inf) & (value(a) >= 0), np.inf, integral(a, x))

    def integral(a: Num, x: Num) -> Num:
        return branch(
            value(x) == 0,
            lambda a, x: -np.log(x - a),
            lambda a, x: log_laplace(x - a, x, 1.0),
            a,
            x,
        )

    def huge(a: Num, log_x: Num) -> Num:
        return -log_x - np.log1p(-a * np.exp(-log_x))

    return branch(value(log_x) > 100.0, huge, moderate, a, log_x)


def _series(a: Num, log_x: Num) -> Num:
    """Return ``log(Gamma(a, x) x**-min(a, 0))`` for x below `SERIES_LIMIT`.

    The part up to that limit is integrated term by term. Unlike the usual series about zero, it
    has no poles to cancel at the negative integers.
    """

    def block(log_x: Num, a: Num) -> Num:
        negative = minimum(a, 0.0)
        beyond = log_laplace(SERIES_LIMIT - a, SERIES_LIMIT, 1.0) + a * _LOG_LIMIT - SERIES_LIMIT
        length = _LOG_LIMIT - log_x
        # Each power of t is measured from the end of the range at which it is larger.
        power = column(a) + ORDERS
        rising = value(power) >= 0
        largest = where(rising, power, 0.0) * _LOG_LIMIT
        largest = largest + where(rising, -column(negative), ORDERS) * column(log_x)
        terms = np.exp(largest + log_exprel(where(rising, -power, power) * column(length)))
        within = length * combine(lambda part: part @ EXP_SERIES, terms)
        return np.log(within + np.exp(beyond - negative * log_x))

    return substitute(in_blocks(block, 1024, *variables(log_x, a)), log_x, a)


def log_tilted_sf(w: Num, q: Num, s: Num) -> Num:
    """Return ``log E[exp(-s (W - w)); W > w]`` for the standard log-gamma W of shape `q`.

    This is the closed form behind Reed's power-law adjustment, for ``s > 0`` and any real `q`.

    Examples
    --------
    >>> with np.errstate(all="ignore"):
    ...     print(np.exp(log_tilted_sf(0.0, 1.0, 1.0)).round(8))  # E1(1)
    0.21938393
    """

    def pointwise(w: Num, q: Num, s: Num) -> Num:
        return branch(
            value(s) * value(q) < 1.0 - _PROPER, _tilted_distribution, _tilted_order, w, q, s
        )

    def finite(w: Num, q: Num, s: Num) -> Num:
        if loggamma.is_normal(q):
            return _tilted_normal(w, s)
        return interpolated(pointwise, loggamma.panel_width(q), w, q, s)

    def infinite(w: Num, q: Num, s: Num) -> Num:
        return 0.0 * (value(q) + value(s)) - np.abs(value(w))

    return branch(np.isinf(value(w)), infinite, finite, w, q, s)


def _tilted_normal(w: Num, s: Num) -> Num:
    def near(w: Num, s: Num) -> Num:
        return s * (w + 0.5 * s) + log_ndtr(-(w + s))

    def far(w: Num, s: Num) -> Num:
        return loggamma.log_pdf(w, 0.0) - loggamma.log_hazard(w + s, 0.0)

    return branch(value(w) + value(s) > 10.0, far, near, w, s)


def _tilted_distribution(w: Num, q: Num, s: Num) -> Num:
    """Use that ``exp(-s w)`` times the density is a log-gamma density again, when ``s q < 1``."""
    tilt = s * q
    log_root = 0.5 * np.log1p(-tilt)
    root = np.exp(log_root)
    mode = -s * log1p_ratio(-tilt)
    new_w, new_q = (w - mode) * root, q / root
    square = new_q * new_q
    log_mass = stirling_increment(q * q, square, square * tilt)
    log_mass = log_mass - log_root - exponent(mode, q)

    def near(w: Num, q: Num, new_w: Num, new_q: Num, log_factor: Num, _: Num) -> Num:
        return log_factor + loggamma.log_sf(new_w, new_q)

    def far(w: Num, q: Num, new_w: Num, new_q: Num, _: Num, log_root: Num) -> Num:
        return loggamma.log_pdf(w, q) - loggamma.log_hazard(new_w, new_q) - log_root

    is_far = (value(new_w) > 0) & (exponent(value(new_w), value(new_q)) > 100.0)
    return branch(is_far, far, near, w, q, new_w, new_q, log_mass + s * (w - mode), log_root)


def _tilted_order(w: Num, q: Num, s: Num) -> Num:
    log_q = np.log(q)
    scaled = log_upper_gamma_scaled((1.0 - s * q) / (q * q), q * w - 2.0 * log_q)
    return loggamma.log_pdf(w, q) + scaled - log_q
