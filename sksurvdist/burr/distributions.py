"""Burr's twelve types, as SciPy distributions.

SciPy has types II, III, X and XII under other names, but each loses digits in a far tail there,
so only type I and type II's moments are taken from it.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special, stats
from scipy.optimize.elementwise import find_root

from sksurvdist.burr.base import BurrDistribution, log_expm1_exp, log_softplus
from sksurvdist.burr.ratios import moment_ratios, raw_moment
from sksurvdist.numerics.arrays import Real
from sksurvdist.numerics.special.elementary import LOG_2, polynomial, softplus


def _log_logistic_density(w: Real, k: Real) -> Real:
    """Return the log of the derivative of ``expit(w) ** k`` in w."""
    return np.log(k) - k * softplus(-w) - softplus(w)


def _log_power_density(x: Real, c: Real, k: Real, p: Real, q: Real) -> Real:
    """Return the log density of types III and XII, which goes as x**(p-1), then x**(-q-1)."""
    exponent = np.where(x < 1, p - 1, -q - 1)
    return np.log(c * k) + special.xlogy(exponent, x) - (k + 1) * softplus(-c * abs(np.log(x)))


def _lomax_power_stats(s: Real, k: Real) -> tuple[Real, ...]:
    """Return mean, variance, skewness and excess kurtosis, each infinite if it does not exist."""
    mean = raw_moment(1, s, k)
    variation, skewness, kurtosis = moment_ratios(s, k)
    with np.errstate(all="ignore"):
        higher = {2: (mean * variation) ** 2, 3: skewness, 4: kurtosis - 3}
    return mean, *(np.where((r * s > -1) & (r * s < k), m, np.inf) for r, m in higher.items())


class TypeII(BurrDistribution):
    """Burr's type II: ``F = (1 + exp(-x)) ** -k``."""

    def logit(self, x: Real, k: Real) -> Real:
        return x

    def from_logit(self, w: Real, k: Real) -> Real:
        return w

    def log_density(self, x: Real, k: Real) -> Real:
        return _log_logistic_density(x, k)

    def _stats(self, k: Real) -> tuple[Real, ...]:
        return stats.genlogistic.stats(k, moments="mvsk")


class TypeIII(BurrDistribution):
    """Burr's type III: ``F = (1 + x**-c) ** -k`` for x > 0."""

    def logit(self, x: Real, c: Real, k: Real) -> Real:
        return c * np.log(x)

    def from_logit(self, w: Real, c: Real, k: Real) -> Real:
        return np.exp(w / c)

    def log_density(self, x: Real, c: Real, k: Real) -> Real:
        return _log_power_density(x, c, k, c * k, c)

    def _munp(self, n: Real, c: Real, k: Real) -> Real:
        return raw_moment(n, -1 / c, k)

    def _stats(self, c: Real, k: Real) -> tuple[Real, ...]:
        return _lomax_power_stats(-1 / c, k)


class TypeIV(BurrDistribution):
    """Burr's type IV: ``F = (1 + ((c - x) / x) ** (1 / c)) ** -k`` for 0 < x < c."""

    def logit(self, x: Real, c: Real, k: Real) -> Real:
        return (np.log(x) - np.log(c - x)) / c

    def from_logit(self, w: Real, c: Real, k: Real) -> Real:
        return c * special.expit(c * w)

    def log_density(self, x: Real, c: Real, k: Real) -> Real:
        ends = special.xlogy(k / c - 1, x) + special.xlogy(1 / c - 1, c - x)
        return np.log(k) + ends - (k + 1) * np.logaddexp(np.log(x) / c, np.log(c - x) / c)

    def _get_support(self, c: Real, k: Real) -> tuple[Real, Real]:
        return 0.0, c


class TypeV(BurrDistribution):
    """Burr's type V: ``F = (1 + c exp(-tan(x))) ** -k`` for ``abs(x) < pi / 2``."""

    def logit(self, x: Real, c: Real, k: Real) -> Real:
        return np.tan(x) - np.log(c)

    def from_logit(self, w: Real, c: Real, k: Real) -> Real:
        return np.arctan(w + np.log(c))

    def log_density(self, x: Real, c: Real, k: Real) -> Real:
        return _log_logistic_density(self.logit(x, c, k), k) - 2 * np.log(np.cos(x))


class TypeVI(BurrDistribution):
    """Burr's type VI: ``F = (1 + c exp(-r sinh(x))) ** -k``."""

    def logit(self, x: Real, c: Real, r: Real, k: Real) -> Real:
        return r * np.sinh(x) - np.log(c)

    def from_logit(self, w: Real, c: Real, r: Real, k: Real) -> Real:
        return np.arcsinh((w + np.log(c)) / r)

    def log_density(self, x: Real, c: Real, r: Real, k: Real) -> Real:
        log_slope = np.log(r / 2) + np.logaddexp(x, -x)
        return _log_logistic_density(self.logit(x, c, r, k), k) + log_slope


class TypeVII(BurrDistribution):
    """Burr's type VII: ``F = ((1 + tanh(x)) / 2) ** k``."""

    def logit(self, x: Real, k: Real) -> Real:
        return 2 * x

    def from_logit(self, w: Real, k: Real) -> Real:
        return w / 2

    def log_density(self, x: Real, k: Real) -> Real:
        return _log_logistic_density(2 * x, k) + LOG_2

    def _stats(self, k: Real) -> tuple[Real, ...]:
        return stats.genlogistic.stats(k, scale=0.5, moments="mvsk")


def _log_arctan_exp(x: Real) -> Real:
    """Return ``log(arctan(exp(x)))``, which equals x to rounding long before exp underflows."""
    return np.where(x < -40, x, np.log(np.arctan(np.exp(x))))


class TypeVIII(BurrDistribution):
    """Burr's type VIII: ``F = (2 / pi * arctan(exp(x))) ** k``."""

    def logit(self, x: Real, k: Real) -> Real:
        return _log_arctan_exp(x) - _log_arctan_exp(-x)

    def from_logit(self, w: Real, k: Real) -> Real:
        log_angle = math.log(math.pi / 2) - softplus(np.abs(w))  # of the smaller tail
        return -np.sign(w) * np.where(log_angle < -40, log_angle, np.log(np.tan(np.exp(log_angle))))

    def log_density(self, x: Real, k: Real) -> Real:
        log_base = -softplus(-self.logit(x, k))
        return np.log(2 * k / math.pi) + (k - 1) * log_base - np.logaddexp(x, -x)


class TypeIX(BurrDistribution):
    """Burr's type IX: ``F = 1 - 2 / (c ((1 + exp(x)) ** k - 1) + 2)``."""

    def logit(self, x: Real, c: Real, k: Real) -> Real:
        return np.log(c / 2) + log_expm1_exp(np.log(k) + log_softplus(x))

    def from_logit(self, w: Real, c: Real, k: Real) -> Real:
        return log_expm1_exp(log_softplus(w - np.log(c / 2)) - np.log(k))

    def log_density(self, x: Real, c: Real, k: Real) -> Real:
        log_slope = np.log(c * k / 2) + k * softplus(x) - softplus(-x)  # of the odds
        return log_slope - 2 * softplus(self.logit(x, c, k))

    def power(self, *shapes: Real) -> Real:
        return 1.0


class TypeX(BurrDistribution):
    """Burr's type X: ``F = (1 - exp(-x**2)) ** k`` for x > 0."""

    def logit(self, x: Real, k: Real) -> Real:
        return log_expm1_exp(2 * np.log(x))

    def from_logit(self, w: Real, k: Real) -> Real:
        return np.exp(log_softplus(w) / 2)

    def log_density(self, x: Real, k: Real) -> Real:
        near = special.xlogy(2 * k - 1, x) + (k - 1) * np.log(special.exprel(-x * x))
        far = np.log(x) + (k - 1) * np.log1p(-np.exp(-x * x))
        return np.log(2 * k) + np.where(x < 1, near, far) - x * x


# (x - sin(2 pi x) / (2 pi)) / x**3 in powers of x**2: the closed form cancels near zero.
_CUBIC_FACTOR = [(-1) ** n * math.tau ** (2 * n + 2) / math.factorial(2 * n + 3) for n in range(15)]


def _log_cubic_factor(x: Real) -> Real:
    """Return the log of that factor, which falls from 6.58 to 4 as x rises to 1/2."""
    return np.log(polynomial(_CUBIC_FACTOR, x * x))


class TypeXI(BurrDistribution):
    """Burr's type XI: ``F = (x - sin(2 pi x) / (2 pi)) ** k`` for 0 < x < 1."""

    def logit(self, x: Real, k: Real) -> Real:
        gap = np.minimum(x, 1 - x)
        log_tail = 3 * np.log(gap) + _log_cubic_factor(gap)
        return np.sign(0.5 - x) * (log_tail - np.log1p(-np.exp(log_tail)))

    def from_logit(self, w: Real, k: Real) -> Real:
        # This is Kepler's equation, which has no closed form. Solve for gap / tail ** (1/3).
        root = np.exp(-softplus(np.abs(w)) / 3)
        ratio = find_root(
            lambda r, root: 3 * np.log(r) + _log_cubic_factor(r * root), (0.5, 0.7), args=(root,)
        ).x
        return np.where(w < 0, ratio * root, 1 - ratio * root)

    def log_density(self, x: Real, k: Real) -> Real:
        near = (
            special.xlogy(3 * k - 1, x)
            + (k - 1) * _log_cubic_factor(x)
            + 2 * np.log(math.pi * np.sinc(x))
        )
        far = (1 - k) * softplus(-self.logit(x, k)) + 2 * np.log(np.sin(math.pi * (1 - x)))
        return np.log(2 * k) + np.where(x < 0.5, near, far)


class TypeXII(BurrDistribution):
    """Burr's type XII: ``F = 1 - (1 + x**c) ** -k`` for x > 0."""

    def logit(self, x: Real, c: Real, k: Real) -> Real:
        return log_expm1_exp(np.log(k) + log_softplus(c * np.log(x)))

    def from_logit(self, w: Real, c: Real, k: Real) -> Real:
        return np.exp(log_expm1_exp(log_softplus(w) - np.log(k)) / c)

    def log_density(self, x: Real, c: Real, k: Real) -> Real:
        return _log_power_density(x, c, k, c, c * k)

    def power(self, *shapes: Real) -> Real:
        return 1.0

    def _munp(self, n: Real, c: Real, k: Real) -> Real:
        return raw_moment(n, 1 / c, k)

    def _stats(self, c: Real, k: Real) -> tuple[Real, ...]:
        return _lomax_power_stats(1 / c, k)


burr1 = stats.uniform
burr2 = TypeII(name="burr2", shapes="k")
burr3 = TypeIII(name="burr3", shapes="c, k", a=0.0)
burr4 = TypeIV(name="burr4", shapes="c, k", a=0.0)
burr5 = TypeV(name="burr5", shapes="c, k", a=-math.pi / 2, b=math.pi / 2)
burr6 = TypeVI(name="burr6", shapes="c, r, k")
burr7 = TypeVII(name="burr7", shapes="k")
burr8 = TypeVIII(name="burr8", shapes="k")
burr9 = TypeIX(name="burr9", shapes="c, k")
burr10 = TypeX(name="burr10", shapes="k", a=0.0)
burr11 = TypeXI(name="burr11", shapes="k", a=0.0, b=1.0)
burr12 = TypeXII(name="burr12", shapes="c, k", a=0.0)
