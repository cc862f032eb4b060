"""The lifetimes of a study's units, drawn given all that brought them into the data."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from sksurvdist.fitting import Fit
from sksurvdist.fitting.hazards import (
    frailty_if_seen,
    row_hazards,
    sum_before,
    untruncated_hazard,
)
from sksurvdist.numerics.arrays import Floats, Mask, Matrix, Real
from sksurvdist.resampling.units import Units


class Lifetimes:
    """The lifetimes of some units under a fit, whose parameters can be replaced by `x`.

    As in the likelihood, a subject is at risk only during its rows. Its last row goes on for ever.
    """

    def __init__(self, fit: Fit, X: Matrix, units: Units, x: Floats | None = None) -> None:
        self._units, rows = units, units.rows
        self._hazards = row_hazards(fit, X[units.numbers], rows, x)
        self._accrued = np.inf if rows.subject is None else self._hazards.accrued(rows.lower)
        self._frailty, self._variance = fit.family.shared_frailty, fit.frailty_variance(x)

    def _frailties(self, rng: np.random.Generator, present: Mask) -> Real:
        """Return each unit's frailty, given that its whole cluster passed the truncation."""
        if self._frailty is None or not self._variance:
            return 1.0
        units, rows, hazards = self._units, self._units.rows, self._hazards
        count = rows.clusters.max() + 1
        clusters = rows.clusters + count * np.arange(len(present))[:, None]
        if rows.cutoff is None and not hazards.at_entry[units.first].any() and present.all():
            drawn = self._frailty.draw(rng, self._variance, count * len(present))
        else:
            watched = present & ((rows.lower > rows.entries) | units.is_last)
            opens = watched & (sum_before(1.0 * watched, units.unit) == 0)
            table = np.broadcast_arrays(clusters, hazards.at_entry, hazards.window, 1.0 * opens)
            drawn = frailty_if_seen(self._frailty, self._variance, *map(np.ravel, table)).draw(rng)
        return drawn[clusters[:, units.first]]

    def _reach(
        self, hazards: Floats, accrued: Real, present: Mask, time: Callable[[Floats], Floats]
    ) -> Floats:
        """Return when each unit has met so much hazard, of which its rows hold `accrued`.

        `time` tells when each row has met a given hazard since its own entry.
        """
        units = self._units
        if units.rows.subject is None:
            return time(hazards)
        left = hazards[:, units.unit] - sum_before(np.where(present, accrued, 0.0), units.unit)
        inside = present & (left >= 0) & ((left < accrued) | units.is_last)
        times = np.where(inside, time(np.where(inside, left, 0.0)), np.inf)
        return np.minimum.reduceat(times, units.first, axis=1)

    @np.errstate(all="ignore")
    def draw(self, rng: np.random.Generator, present: Mask) -> Floats:
        """Return the units' lifetimes in each sample, given the rows that are present in it."""
        rows, shape = self._units.rows, (len(present), len(self._units.first))
        hazards, frailties = rng.standard_exponential(shape), self._frailties(rng, present)
        hazards = untruncated_hazard(hazards, frailties * self._hazards.window[self._units.first])
        lifetimes = self._reach(hazards / frailties, self._accrued, present, self._hazards.times)
        if (rates := rows.background) is not None:
            accrued, hazards = rates * (rows.lower - rows.entries), rng.standard_exponential(shape)
            deaths = self._reach(hazards, accrued, present, lambda h: rows.entries + h / rates)
            lifetimes = np.minimum(lifetimes, deaths)
        # Rounding can take a time just past its cutoff.
        return lifetimes if rows.cutoff is None else np.minimum(lifetimes, rows.cutoff)
