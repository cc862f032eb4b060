"""The log gamma function in the forms that stay accurate at extreme arguments."""

from __future__ import annotations

from typing import cast

import numpy as np
from scipy import special

from sksurvdist.numerics.autodiff import Jet, Num, branch, value
from sksurvdist.numerics.special.elementary import LOG_SQRT_2PI, polynomial

#: Stirling's series is r times this polynomial in r**2.
STIRLING = tuple(float(special.bernoulli(k)[k]) / (k * (k - 1)) for k in range(2, 18, 2))
_STIRLING_IN_R = tuple(c for odd in STIRLING for c in (0.0, odd))
_LOG_FACTORIAL = (
    0.0,
    -np.euler_gamma,
    *(float(special.zeta(k)) / k * (-1) ** k for k in range(2, 13)),
)


def log_gamma(a: Num) -> Num:
    """Return ``log Gamma(a)`` for ``a > 0``."""
    v = value(a)
    f = special.gammaln(v)
    return a.compose(f, special.digamma(v), special.zeta(2.0, v)) if type(a) is Jet else f


def log_factorial(a: Num) -> Num:
    """Return ``log Gamma(1 + a)``, without rounding a small `a` by adding it to one."""
    small = np.abs(value(a)) < 0.05
    return branch(small, lambda a: polynomial(_LOG_FACTORIAL, a), lambda a: log_gamma(1.0 + a), a)


def stirling_error(r: Num) -> Num:
    """Return ``log Gamma(1 / r)`` less Stirling's approximation. It is smooth at ``r = 0``.

    Examples
    --------
    >>> round(float(stirling_error(1.0)), 6)
    0.081061
    """
    return branch(value(r) < 0.1, lambda r: polynomial(_STIRLING_IN_R, r), _stirling_closed, r)


def _stirling_closed(r: Num) -> Num:
    a = np.divide(1.0, value(r))
    log_a = np.log(a)
    f = special.gammaln(a) - (a - 0.5) * log_a + a - LOG_SQRT_2PI
    if type(r) is not Jet:
        return f
    first = a * (special.digamma(a) - log_a) + 0.5
    second = a * a * special.zeta(2.0, a) - a - 0.5
    return r.compose(f, -a * first, a * a * (2.0 * first + second))


def stirling_increment(r: Num, end: Num, step: Num) -> Num:
    """Return ``stirling_error(end) - stirling_error(r)``, accurate for a tiny step too.

    `step` is ``end - r``, which the caller can form without cancellation.
    """

    def difference(r: Num, end: Num, step: Num) -> Num:
        return stirling_error(end) - stirling_error(r)

    short = np.abs(value(step)) < 1e-3 * value(r)
    return branch(short, _integrated_slope, difference, r, end, step)


def _integrated_slope(r: Num, end: Num, step: Num) -> Num:
    """Integrate the slope of `stirling_error` over a short step with two Gauss nodes."""
    nodes = [r + step * (0.5 + side * 12**-0.5) for side in (-1.0, 1.0)]
    mean = 0.5 * sum(cast(Jet, stirling_error(Jet.variable(value(x), 0))).g[0] for x in nodes)
    if type(nodes[0]) is Jet:
        # The slope's own two derivatives are one order beyond a jet: difference for those.
        h = 3e-3 * value(r)
        stencil = ((-2, 1.0), (-1, -8.0), (1, 8.0), (2, -1.0))
        total = sum(stirling_error(x + k * h) * c for x in nodes for k, c in stencil)
        rough = cast(Jet, total / (24.0 * h))
        return step * Jet(mean, rough.g, rough.h)
    return step * mean
