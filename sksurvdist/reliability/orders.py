"""The five stochastic orders."""

from __future__ import annotations

import numpy as np

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.distribution.single import single_distribution
from sksurvdist.families.base.curves import lazy
from sksurvdist.numerics.arrays import Floats
from sksurvdist.reliability.scan import (
    EPSILON,
    TOLERANCE,
    Values,
    crossings,
    landmarks,
    log_hazards,
    log_residual_lives,
    measure,
    scan,
)
from sksurvdist.reliability.verdicts import Verdicts


def _log_reversed_hazards(d: LifetimeDistribution, t: Floats) -> Values:
    def log_ratio(t: Floats) -> Floats:
        log_cdf = d.logcdf(t)
        with np.errstate(invalid="ignore"):
            return np.where(log_cdf > -np.inf, d.logpdf(t) - log_cdf, np.inf)

    return measure(log_ratio, t, -64.0 * EPSILON * d.logcdf(t))


class Orders:
    """Each order's definition, checked alone: whether `first` is the shorter life."""

    def __init__(self, first: LifetimeDistribution, second: LifetimeDistribution) -> None:
        self.first, self.second = first, second
        self.t = np.union1d(scan(first), scan(second))

    @lazy
    def _cured(self) -> Values:
        """The log ratio of the second distribution's mass at infinity to the first's."""
        first, second = (
            Values.around(d.logsf([np.inf]), TOLERANCE) for d in (self.first, self.second)
        )
        return second.minus(first)

    @lazy
    def _log_hazard_ratio(self) -> Values:
        return log_hazards(self.first, self.t).minus(log_hazards(self.second, self.t))

    def likelihood_ratio(self) -> bool:
        ratio = measure(self.second.logpdf, self.t).minus(measure(self.first.logpdf, self.t))
        return Values(*map(np.append, ratio, self._cured)).never_fall()

    def hazard(self) -> bool:
        return self._log_hazard_ratio.never_negative()

    def reversed_hazard(self) -> bool:
        first, second = (_log_reversed_hazards(d, self.t) for d in (self.first, self.second))
        return second.minus(first).never_negative() and self._cured.never_negative()

    def usual(self) -> bool:
        first, second = (
            measure(d.log_cumulative_hazard, self.t) for d in (self.first, self.second)
        )
        return first.minus(second).never_negative()

    def mean_residual_life(self) -> bool:
        # S1 (m2 - m1) turns only where the hazards cross.
        steepest = np.maximum(self.first.log_hazard(self.t), self.second.log_hazard(self.t))
        t = np.union1d(landmarks(self.t, steepest, 8), crossings(self.t, self._log_hazard_ratio))
        t = np.append(0.0, t)
        first, second = (log_residual_lives(d, t) for d in (self.first, self.second))
        return second.minus(first).never_negative()


def stochastic_orders(d1: LifetimeDistribution, d2: LifetimeDistribution) -> Verdicts:
    """Find the senses in which the lifetime `d1` is shorter than `d2`, or equal to it.

    Swap the arguments for the other direction: False may also mean that the curves cross. The
    verdicts are numerical, over both distributions' ranges in `hazard_shape`.

    Parameters
    ----------
    d1, d2 : LifetimeDistribution
        One distribution each, on the same clock. Index a distribution of several rows: ``d[0]``.

    Returns
    -------
    Verdicts
        By key or by attribute, with the short names in brackets:

        - ``likelihood_ratio`` (``lr``): ``f1 / f2`` never rises.
        - ``hazard`` (``hr``): ``h1 >= h2``.
        - ``reversed_hazard`` (``rh``): ``f1 / F1 <= f2 / F2``.
        - ``usual`` (``st``): ``S1 <= S2``.
        - ``mean_residual_life`` (``mrl``): that of `d1` never exceeds that of `d2`.

    Examples
    --------
    >>> from sksurvdist import Weibull
    >>> d = Weibull().distribution(shape=2, scale=[10, 20])
    >>> stochastic_orders(d[0], d[1]).hazard, stochastic_orders(d[1], d[0]).hazard
    (True, False)
    """
    pair = Orders(single_distribution(d1, "d1"), single_distribution(d2, "d2"))
    # The implications between the orders spare the costly checks, and settle near ties.
    usual = pair.usual()
    hazard, reversed_hazard = usual and pair.hazard(), usual and pair.reversed_hazard()
    verdicts = {
        "likelihood_ratio": hazard and reversed_hazard and pair.likelihood_ratio(),
        "hazard": hazard,
        "reversed_hazard": reversed_hazard,
        "usual": usual,
        "mean_residual_life": hazard or pair.mean_residual_life(),
    }
    return Verdicts(verdicts, pair.t[[0, -1]])
