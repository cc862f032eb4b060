"""Checked outcomes, in the one form that the rest of the package reads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sksurvdist.numerics.arrays import Floats, Integers, Mask


@dataclass(frozen=True)
class Observations:
    """What is known of each row's lifetime.

    The arrays may be views of the caller's data: never write to them.

    Attributes
    ----------
    lower, upper : ndarray of float64
        The lifetime lies in ``(lower, upper]``. They are equal for an exact time, `upper` is
        infinite for a right-censored row, and `lower` is zero for a left-censored one.
    entry : ndarray of float64 or None
        The age at which the row came under observation, at most `lower`. None: all zero.
    weight : ndarray of float64 or None
        Frequency weights, not negative. None: all one.
    reordered : bool
        Whether the rows have lost the order that the user had, as those of a `CensoredData` do.
    """

    lower: Floats
    upper: Floats
    entry: Floats | None = None
    weight: Floats | None = None
    reordered: bool = False

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, rows: slice | Integers | Mask) -> Observations:
        entry = None if self.entry is None else self.entry[rows]
        weight = None if self.weight is None else self.weight[rows]
        return Observations(self.lower[rows], self.upper[rows], entry, weight, self.reordered)

    @staticmethod
    def concatenate(parts: Sequence[Observations]) -> Observations:
        """Return the rows of several parts that have the same fields, one after the other."""
        arrays = zip(*((part.lower, part.upper, part.entry, part.weight) for part in parts))
        lower, upper, *optional = arrays
        entry, weight = (None if own[0] is None else np.concatenate(own) for own in optional)
        return Observations(np.concatenate(lower), np.concatenate(upper), entry, weight)

    def check_order(self, name: str) -> None:
        """Refuse to match the argument `name`, given by row, with rows that lost their order."""
        if self.reordered:
            raise ValueError(
                "CensoredData groups its values by kind of censoring and forgets their order, so "
                f"they cannot be matched with the rows of {name}. Build y with make_target(time, "
                "event) or make_interval_target(lower, upper), which keep the order."
            )

    @property
    def event(self) -> Mask:
        """Whether the row is known to have failed, at an exact time or not."""
        return self.upper < np.inf

    @property
    def exact(self) -> Mask:
        """Whether the row's time of failure is known exactly."""
        return self.lower == self.upper

    @property
    def exits(self) -> Floats:
        """The ages at which the rows were found failed, or last seen alive."""
        return np.where(self.event, self.upper, self.lower)

    @property
    def weights(self) -> Floats:
        """The weights, as an array even where none were given."""
        return np.ones(len(self)) if self.weight is None else self.weight

    @property
    def entries(self) -> Floats:
        """The ages at entry, as an array even where none were given."""
        return np.zeros(len(self)) if self.entry is None else self.entry

    def unique_times(self) -> Floats:
        """Return the sorted distinct times, and ends of intervals, of the rows that have weight."""
        rows = self if self.weight is None else self[self.weight > 0]
        inexact = rows.event & ~rows.exact
        if not inexact.any():
            return np.unique(rows.lower)
        return np.union1d(rows.lower[~inexact | (rows.lower > 0)], rows.upper[inexact])
