"""The lifetimes of a study's units, drawn given all that brought them into the data."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from sksurvdist.fitting import Fit
from sksurvdist.fitting.hazards import RowHazards, sum_before
from sksurvdist.fitting.likelihood.posterior import Intervals, Posterior
from sksurvdist.numerics.arrays import Floats, Mask, Matrix, Real
from sksurvdist.resampling.units import Units


class Lifetimes:
    """The lifetimes of some units under a fit, whose parameters can be replaced by `x`.

    As in the likelihood, a subject is at risk only during its rows. Its last row goes on for ever.
    """

    def __init__(self, fit: Fit, X: Matrix, units: Units, x: Floats | None = None) -> None:
        self._units, rows = units, units.rows
        self._hazards = RowHazards(fit, X[units.numbers], rows, x)
        self._at_entry = self._hazards.cumulative(rows.entries)
        self._window = None
        if rows.cutoff is not None:
            accrued = self._hazards.cumulative(rows.cutoff) - self._at_entry
            self._window = np.where(rows.cutoff < np.inf, accrued, np.inf)
        self._accrued: Real = np.inf
        if rows.subject is not None:
            self._accrued = self._hazards.cumulative(rows.lower) - self._at_entry
        self._frailty, self._variance = fit.family.shared_frailty, fit.frailty_variance(x)

    def _frailties(self, rng: np.random.Generator, present: Mask) -> Real:
        """Return each unit's frailty, given that its whole cluster passed the truncation."""
        if self._frailty is None or not self._variance:
            return 1.0
        units = self._units
        count = units.rows.clusters.max() + 1
        clusters = units.rows.clusters + count * np.arange(len(present))[:, None]
        watched = present & ((units.rows.lower > units.rows.entries) | units.is_last)
        opens = watched & (sum_before(1.0 * watched, units.unit) == 0)
        survived = np.bincount(clusters.ravel(), np.where(opens, self._at_entry, 0.0).ravel())
        intervals = None
        if self._window is not None and (cut := present & (self._window < np.inf)).any():
            log_hazard = np.log(self._window)[cut.nonzero()[1]]
            intervals = Intervals(log_hazard, clusters[cut], np.ones(len(log_hazard)))
        if intervals is None and not survived.any():
            drawn = self._frailty.draw(rng, self._variance, len(survived))
        else:
            seen = Posterior(self._frailty, 0.0 * survived, survived, self._variance, intervals)
            drawn = seen.draw(rng)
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
        if self._window is not None:
            hazards = -np.log1p(np.exp(-hazards) * np.expm1(-frailties * self._window))
        lifetimes = self._reach(
            hazards / frailties,
            self._accrued,
            present,
            lambda h: self._hazards.inverse(self._at_entry + h),
        )
        if (rates := rows.background) is not None:
            accrued, hazards = rates * (rows.lower - rows.entries), rng.standard_exponential(shape)
            deaths = self._reach(hazards, accrued, present, lambda h: rows.entries + h / rates)
            lifetimes = np.minimum(lifetimes, deaths)
        # Rounding can take a time just past its cutoff.
        return lifetimes if rows.cutoff is None else np.minimum(lifetimes, rows.cutoff)
