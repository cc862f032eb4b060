"""The life left at some age, under a hazard that is constant between the ages of a table."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sksurvdist.distribution.spliced.curve import Spliced
from sksurvdist.families.base.curves import Curve, FromHazard, lazy
from sksurvdist.numerics.arrays import Floats, Integers, Real
from sksurvdist.numerics.autodiff import Num, value


@dataclass(frozen=True, eq=False)
class LifeTableDistribution:
    """Each hazard holds from its age to the next. A row is the age at time zero."""

    ages: Floats
    hazards: Floats
    name = "life table"

    @lazy
    def _ends(self) -> Floats:
        return np.append(self.ages[1:], np.inf)

    @lazy
    def _cumulative(self) -> Floats:
        """The cumulative hazard at each of the ages."""
        return np.append(0.0, np.cumsum(self.hazards[:-1] * np.diff(self.ages)))

    def interval(self, age: Real) -> Integers:
        """Return the position in the table of the hazard at each age."""
        return np.searchsorted(self.ages[1:], age, side="right")

    def curve(self, u: Num, *row: Num) -> Curve:
        u, age = value(u), value(row[0])
        first, last = self.interval(age), len(self.ages) - 1
        k = self.interval(age + np.exp(u))
        # exp(log(t)) may round across a birthday, so the logs decide.
        k = k - (u < np.log(self.ages[k] - age))
        k = np.minimum(k + (u >= np.log(self._ends[k] - age)), last)
        whole = self._cumulative[k] - self._cumulative[np.minimum(first + 1, last)]
        before = np.where(k > first, self.hazards[first] * (self._ends[first] - age) + whole, 0.0)
        log_rate, log_start = np.log(self.hazards)[k], np.log(np.maximum(self.ages[k] - age, 0.0))
        return Spliced(FromHazard(log_rate + u, 0.0), np.log(before), log_rate + log_start)

    def pieces(self, *row: Real) -> list[Real]:
        ahead = self.ages[self.ages > np.min(row[0], initial=np.inf)]
        waits = np.maximum(np.subtract.outer(ahead, row[0]), 0.0)
        if self.hazards.all():
            return [-np.inf, *np.log(waits), np.inf]
        # The support starts with the next positive hazard, if there is one.
        onsets = np.append(self.ages[self.hazards > 0], np.inf)
        onset = onsets[np.searchsorted(onsets, self.ages[self.interval(row[0])])]
        first = np.where(onset < np.inf, np.maximum(onset - row[0], 0.0), 0.0)
        return [np.log(first), *np.log(np.maximum(waits, first)), np.inf]

    def centre(self, *row: Real) -> Real:
        # About when one more unit of hazard has accrued, or else one mean life past the table.
        target = np.interp(row[0], self.ages, self._cumulative) + 1.0
        left = np.interp(target, self._cumulative, self.ages) - row[0]
        return np.log(np.maximum(left, 1.0 / (self.hazards.max() or 1.0)))
