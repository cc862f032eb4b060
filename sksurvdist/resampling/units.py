"""The units that weighted rows stand for, and the rows that their new outcomes make."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sksurvdist.numerics.arrays import Floats, Integers, Mask
from sksurvdist.targets import Observations

#: The most units in one simulated sample.
MAX_UNITS = 20_000_000


def _ranks(counts: Integers) -> Integers:
    """Return the numbers below each count, one count after the other."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


class Units:
    """A copy of each subject's rows for every time that it counts. By default a row is a subject.

    Attributes
    ----------
    rows : Observations
        Without weights, in order of unit and time. Subjects and clusters are numbered.
    numbers, unit : ndarray of int
        Each of these rows' number in the data, and its unit.
    first : ndarray of int
        Each unit's first row.
    is_last : ndarray of bool
    """

    def __init__(self, rows: Observations) -> None:
        copies = np.ceil(rows.subject_weights)
        if copies.sum() > MAX_UNITS:
            raise ValueError(
                f"The weights stand for {copies.sum():,.0f} units, too many to simulate: the limit "
                f"is {MAX_UNITS:,}. Use a method that does not simulate."
            )
        copies, sizes = copies.astype(np.intp), np.bincount(rows.subjects)
        starts, sizes = np.repeat([np.cumsum(sizes) - sizes, sizes], copies, axis=1)
        self.unit, self.first = np.repeat(np.arange(len(sizes)), sizes), np.cumsum(sizes) - sizes
        self.is_last = np.diff(self.unit, append=-1) != 0
        self.numbers = rows.by_subject[starts[self.unit] + _ranks(sizes)]
        self._chance = np.clip(rows.weights[self.numbers] - _ranks(copies)[self.unit], 0.0, 1.0)
        self.rows = replace(
            rows[self.numbers],
            weight=None,
            reordered=False,
            subject=None if rows.subject is None else self.unit,
        )
        if rows.cluster is not None:
            self.rows = replace(self.rows, cluster=self.rows.clusters)

    def outcomes(self, rows: Observations) -> Observations:
        """Return each unit's entry and outcome, from a version of the data's rows."""
        last = rows[self.numbers[self.is_last]]
        return Observations(last.lower, last.upper, rows[self.numbers[self.first]].entry)

    def draw_present(self, rng: np.random.Generator, size: int) -> Mask:
        """Return which rows are in each of `size` samples. A fraction of a weight is a chance."""
        if self._chance.min() == 1:
            return np.ones((size, len(self.unit)), dtype=bool)
        return rng.random((size, len(self.first)))[:, self.unit] < self._chance

    def with_outcomes(
        self, lower: Floats, upper: Floats, present: Mask
    ) -> tuple[Integers, Observations, Integers]:
        """Return the rows' numbers, outcomes and samples, given the units' bounds in each sample.

        No two samples share the label of a subject or of a cluster.
        """
        size, count = lower.shape
        sets, own = np.divmod(np.arange(size * len(self.unit)), len(self.unit))
        rows, unit = self.rows[own], sets * count + self.unit[own]
        lower, upper = lower.ravel()[unit], upper.ravel()[unit]
        kept = np.ones(len(rows), dtype=bool)
        if rows.subject is not None:
            kept = (lower > rows.entries) | (np.diff(unit, prepend=-1) > 0)
            goes_on = (lower > rows.lower) & ~self.is_last[own]
            lower, upper = np.where(goes_on, rows.lower, lower), np.where(goes_on, np.inf, upper)
        if (absent := ~present.ravel()).any():
            kept &= np.bincount(unit, ~absent)[unit] > 0
            # A row that counts less than its subject still tells the covariates of its period.
            lower, upper = np.where(absent, 0.0, lower), np.where(absent, np.inf, upper)
        if rows.cutoff is not None:
            upper = np.minimum(upper, rows.cutoff)
        rows = replace(
            rows,
            lower=np.maximum(lower, rows.entries),
            upper=np.maximum(upper, rows.entries),
            subject=None if rows.subject is None else unit,
            cluster=None if rows.cluster is None else rows.cluster + sets * count,
        )
        return self.numbers[own[kept]], rows[kept], sets[kept]
