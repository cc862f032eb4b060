"""What Burr's types share: both tails and both quantile functions, from one logit."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import stats

from sksurvdist.numerics.arrays import Real
from sksurvdist.numerics.special.elementary import cloglog, inverse_cloglog, softplus


def log_softplus(x: Real) -> Real:
    """Return ``log(log(1 + exp(x)))``."""
    return cloglog(-softplus(x), -softplus(-x))


def log_expm1_exp(x: Real) -> Real:
    """Return ``log(exp(exp(x)) - 1)``, the inverse of `log_softplus`."""
    return np.exp(x) + inverse_cloglog(x)


class BurrDistribution(stats.rv_continuous):
    """A distribution with ``F(x) = expit(w(x)) ** k``, where k is its last shape parameter.

    A subclass gives the logit w, its inverse and the log density. The methods with a leading
    underscore are the hooks that SciPy documents for subclasses.
    """

    #: ``(x, *shapes)`` to w.
    logit: Callable[..., Real]
    #: ``(w, *shapes)`` to x.
    from_logit: Callable[..., Real]
    #: ``(x, *shapes)`` to the log density, for finite x, the ends of the support included.
    log_density: Callable[..., Real]

    def power(self, *shapes: Real) -> Real:
        """Return the power to which ``expit(w)`` is raised."""
        return shapes[-1]

    @np.errstate(all="ignore")
    def _logpdf(self, x: Real, *shapes: Real) -> Real:
        return np.where(np.isinf(x), -np.inf, self.log_density(x, *shapes))

    @np.errstate(all="ignore")
    def _logcdf(self, x: Real, *shapes: Real) -> Real:
        return -self.power(*shapes) * softplus(-self.logit(x, *shapes))

    @np.errstate(all="ignore")
    def _logsf(self, x: Real, *shapes: Real) -> Real:
        return inverse_cloglog(np.log(self.power(*shapes)) + log_softplus(-self.logit(x, *shapes)))

    @np.errstate(over="ignore")
    def _pdf(self, x: Real, *shapes: Real) -> Real:
        return np.exp(self._logpdf(x, *shapes))

    def _cdf(self, x: Real, *shapes: Real) -> Real:
        return np.exp(self._logcdf(x, *shapes))

    def _sf(self, x: Real, *shapes: Real) -> Real:
        return np.exp(self._logsf(x, *shapes))

    @np.errstate(all="ignore")
    def _ppf(self, q: Real, *shapes: Real) -> Real:
        return self._quantile(np.log(q), *shapes)

    @np.errstate(all="ignore")
    def _isf(self, q: Real, *shapes: Real) -> Real:
        return self._quantile(np.log1p(-q), *shapes)

    def _quantile(self, log_cdf: Real, *shapes: Real) -> Real:
        return self.from_logit(-log_expm1_exp(np.log(-log_cdf / self.power(*shapes))), *shapes)
