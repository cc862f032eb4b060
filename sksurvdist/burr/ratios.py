"""Moment ratios of types III and XII, accurate up to and at their limits.

Both types are powers ``Z ** s`` of a Lomax variable Z with shape k: ``s = 1/c`` for type XII and
``s = -1/c`` for type III. So ``E X^r = Gamma(1 + r s) Gamma(k - r s) / Gamma(k)`` for both.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from sksurvdist.numerics.arrays import Floats, Real

_ORDERS = np.arange(2, 32)
# The second, third and fourth forward differences of x**m / m at zero, for each order m.
_SERIES = np.array([np.diff(np.arange(n + 1.0) ** _ORDERS[:, None], n)[:, 0] for n in (2, 3, 4)])
_SERIES /= _ORDERS


def raw_moment(order: Real, s: Real, k: Real) -> Floats:
    """Return the mean of ``Z ** (order * s)``, or infinity where it does not exist."""
    t = order * s
    with np.errstate(all="ignore"):
        return np.where((t > -1) & (t < k), special.gamma(1 + t) * special.poch(k, -t), np.inf)


def moment_ratios(s: Real, k: Real) -> tuple[Floats, Floats, Floats]:
    """Return the coefficient of variation, skewness and kurtosis of ``Z ** s``.

    `s` is not zero, and `k` may be infinite. A ratio has meaning only where its moment exists:
    all do for `s` between -1/4 and k/4.
    """
    s, k = np.asarray(s, dtype=float), np.asarray(k, dtype=float)
    # Central moments from raw ones lose four digits for each tenfold rise in c. Written in the
    # differences of the log moments, their terms are no larger than the result.
    with np.errstate(all="ignore"):
        steps = _log_gamma_differences(np.ones(()), s) + _log_gamma_differences(k, -s)
        e2, e3, e4 = np.expm1(np.moveaxis(steps, -1, 0))
        w = 1 + e2
        third = e2**2 * (3 + e2) + w**3 * e3
        fourth = (
            e2**2 * (w**4 + 2 * w**3 + 3 * w**2 - 3)
            + 4 * w**3 * e2 * e3 * (w**2 + w + 1)
            + w**6 * (e3**2 * (6 + 4 * e3 + e3**2) + (1 + e3) ** 4 * e4)
        )
        return np.sqrt(e2), third / e2**1.5, fourth / e2**2


def _log_gamma_differences(z: Floats, step: Floats) -> Floats:
    """Return the second, third and fourth forward differences of log Gamma, on a last axis."""
    z, step = z[..., None], step[..., None]
    log_gamma = special.gammaln(z + step * np.arange(5))
    # A pole at the last point must not spoil the differences that stop short of it.
    direct = np.stack([np.diff(log_gamma[..., : n + 1], n)[..., 0] for n in (2, 3, 4)], axis=-1)
    # Taylor's series, with the first term of zeta(m, z) taken out lest it overflow at a tiny z.
    terms = _powers(-step / z) + special.zeta(_ORDERS, z + 1) * _powers(-step)
    return np.where(z == np.inf, 0.0, np.where(16 * abs(step) < z, terms @ _SERIES.T, direct))


def _powers(x: Floats) -> Floats:
    """Return ``x ** _ORDERS``, many times faster than that expression does."""
    return x * np.cumprod(np.repeat(x, len(_ORDERS), axis=-1), axis=-1)
