"""The classes of ageing, as Gupta and Wu define them."""

from __future__ import annotations

import numpy as np

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.distribution.single import log_pieces, single_distribution
from sksurvdist.families.base.curves import lazy
from sksurvdist.numerics.arrays import Floats
from sksurvdist.reliability.scan import (
    Values,
    crossings,
    landmarks,
    log_hazards,
    log_residual_lives,
    measure,
    resolution,
    scan,
    thin,
)
from sksurvdist.reliability.shapes import extremes
from sksurvdist.reliability.verdicts import Verdicts

_NAMES = {
    1: ("PF2", "IFR", "IFRA", "NBU", "DMRL", "NBUE"),
    -1: ("log_convex", "DFR", "DFRA", "NWU", "IMRL", "NWUE"),
}


class Ageing:
    """Each class's definition, checked alone. A `sign` of 1 asks for the class, -1 for its dual."""

    def __init__(self, d: LifetimeDistribution) -> None:
        self.d, self.t = d, scan(d)
        self.start, self.end = d.support()
        self.log_hazard = log_hazards(d, self.t)
        self.turns = self.t[extremes(self.log_hazard)[1]]

    def _age_noise(self, t: Floats) -> Floats:
        return 4.0 * resolution(t) * self.start / (t - self.start)

    def density(self, sign: int) -> bool:
        """Return whether the log density is concave and all units fail, or convex with no end."""
        if self.d.sf(np.inf) > 0 if sign > 0 else self.end < np.inf:
            return False
        low, high = measure(self.d.logpdf, self.t)
        if np.isinf(low).any():
            return False
        with np.errstate(over="ignore"):
            steps = np.diff(self.t)
            slopes = Values((low[1:] - high[:-1]) / steps, (high[1:] - low[:-1]) / steps)
        return slopes.signed(-sign).never_fall()

    def rate(self, sign: int) -> bool:
        """Return whether the hazard never falls."""
        return self.log_hazard.signed(sign).never_fall()

    def average_rate(self, sign: int) -> bool:
        """Return whether the cumulative hazard over the age never falls."""
        log_age = Values.around(np.log(self.t - self.start), self._age_noise(self.t))
        average = measure(self.d.log_cumulative_hazard, self.t).minus(log_age)
        return average.signed(sign).never_fall()

    @lazy
    def _used_against_new(self) -> Values:
        """``log H(x + y) - log(H(x) + H(y))`` over pairs of ages."""
        d, corners = self.d, np.exp(log_pieces(self.d)[1:-1])
        body = self.t[abs(d.log_cumulative_hazard(self.t) + 1.0) < 4.0]
        chosen = np.concatenate([thin(body, 60), self.turns, corners])
        t = np.union1d(thin(self.t, 50), chosen[chosen > self.t[0]])
        own = measure(d.log_cumulative_hazard, t, self._age_noise(t))
        i, j = np.triu_indices(len(t))
        both = measure(d.log_cumulative_hazard, t[i] + (t[j] - self.start))
        return both.minus(Values(*(np.logaddexp(bound[i], bound[j]) for bound in own)))

    def survival(self, sign: int) -> bool:
        """Return whether a new unit is likelier than a used one to last any further time."""
        return self._used_against_new.signed(sign).never_negative()

    @lazy
    def _log_mean(self) -> Values:
        return log_residual_lives(self.d, np.array([self.start]))

    @lazy
    def _log_rate_times_life(self) -> Values:
        # The mean residual life m has the slope h m - 1, and S (m - 1 / h) turns only where h does.
        t = np.union1d(landmarks(self.t, self.log_hazard.low, 8), self.turns)
        return log_residual_lives(self.d, t).minus(log_hazards(self.d, t).signed(-1))

    @lazy
    def _new_against_used_life(self) -> Values:
        # S (m - mean) turns only where the hazard crosses 1 / mean.
        excess = self.log_hazard.minus(self._log_mean.signed(-1))
        t = np.union1d(landmarks(self.t, self.log_hazard.low, 8), crossings(self.t, excess))
        return self._log_mean.minus(log_residual_lives(self.d, t))

    def residual_life(self, sign: int) -> bool:
        """Return whether the mean residual life never rises."""
        if self._log_mean.low[0] == np.inf:
            return sign < 0
        return self._log_rate_times_life.signed(-sign).never_negative()

    def expectation(self, sign: int) -> bool:
        """Return whether the mean residual life never exceeds the mean."""
        if self._log_mean.low[0] == np.inf:
            return sign < 0
        return self._new_against_used_life.signed(sign).never_negative()


def ageing_classes(d: LifetimeDistribution) -> Verdicts:
    """Find the classes of ageing to which a distribution belongs.

    Age counts from the start of the support, so a distribution with a threshold is judged from
    there on, and ``d.given(age)`` by its remaining life. No class is strict: the exponential
    distribution is in all twelve. A distribution with an infinite mean is IMRL and NWUE, and
    neither DMRL nor NBUE. The verdicts are numerical, over the range of `hazard_shape`.

    Parameters
    ----------
    d : LifetimeDistribution
        One distribution. Index a distribution of several rows: ``d[0]``.

    Returns
    -------
    Verdicts
        ``PF2``, ``IFR``, ``IFRA``, ``NBU``, ``DMRL`` and ``NBUE``, and their duals ``log_convex``,
        ``DFR``, ``DFRA``, ``NWU``, ``IMRL`` and ``NWUE``; by key or by attribute.

    Examples
    --------
    >>> from sksurvdist import Weibull
    >>> classes = ageing_classes(Weibull().distribution(shape=2, scale=10))
    >>> classes.IFR, classes["DFR"]
    (True, False)
    >>> classes.holding
    ('PF2', 'IFR', 'IFRA', 'NBU', 'DMRL', 'NBUE')
    """
    ageing = Ageing(single_distribution(d))
    verdicts: dict[str, bool] = {}
    for sign, names in _NAMES.items():
        # The implications between the classes spare the costly checks, and settle near ties.
        rate = ageing.rate(sign)
        average = rate or ageing.average_rate(sign)
        life = rate or ageing.residual_life(sign)
        expectation = average or life or ageing.expectation(sign)
        survival = average or (expectation and ageing.survival(sign))
        density = rate and ageing.density(sign)
        verdicts.update(zip(names, (density, rate, average, survival, life, expectation)))
    return Verdicts(verdicts, ageing.t[[0, -1]])
