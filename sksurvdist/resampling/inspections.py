"""How exactly a failure would have been seen: at once, or at the next inspection."""

from __future__ import annotations

from typing import Any

import numpy as np

from sksurvdist.numerics.arrays import Floats, Integers, Mask
from sksurvdist.numerics.durations import in_days
from sksurvdist.resampling.follow_up import is_current_status
from sksurvdist.targets import Observations
from sksurvdist.targets.outcomes import read_ages

#: Times whose ratio is this close to one differ by rounding alone.
_SAME_TIME = 1e-9


def _read_schedule(times: Any, n_rows: int) -> Floats:
    """Return sorted times, padded with infinity: in one row for all, or in a row for each."""
    times = in_days(times, "inspection_times")
    if not np.iterable(times) or isinstance(times, str):
        times = [times]
    items = list(np.asarray(times) if hasattr(times, "shape") else times)
    if not any(map(np.ndim, items)):
        items = [items]
    elif len(items) != n_rows:
        raise ValueError(
            f"inspection_times has {len(items)} schedules for {n_rows} rows. Give one list of "
            "times for all rows, or one for each row."
        )
    schedule = np.full((len(items), max(map(np.size, items))), np.inf)
    for row, item in zip(schedule, map(np.atleast_1d, items)):
        item = item[item == item]  # NaN pads the shorter rows of a table.
        if not len(item):
            raise ValueError("inspection_times holds an empty schedule. Give at least one time.")
        row[: len(item)] = np.sort(read_ages(item, "inspection_times"))
    return schedule


def _count_before(schedule: Floats, times: Floats) -> Integers:
    if len(schedule) == 1:
        return np.searchsorted(schedule[0], times)
    return np.count_nonzero(schedule < times[:, None], axis=1)


class Inspections:
    """The times at which the rows of left- or interval-censored data were looked at.

    The data reveal them in two cases: one inspection of each unit, and one first look before which
    no failure could be timed. Otherwise `times` must give them.
    """

    def __init__(self, rows: Observations, times: object) -> None:
        present = rows.weights > 0
        inexact, exact = rows.event & ~rows.exact & present, rows.exact & present
        looks, left = rows.upper[inexact], (rows.lower <= rows.entries)[inexact]
        # Each row's chance of being inspected, where others are watched all the time.
        share = rows.weights[inexact].sum() / rows.weights[rows.event].sum()
        self.chance = np.where(rows.event, inexact, share)
        self.first_look = 0.0
        if is_current_status(rows[present]):
            schedule = rows.exits[:, None]
        elif left.all() and looks.min() == looks.max() <= rows.upper[exact].min(initial=np.inf):
            schedule, self.first_look = looks[:1, None], looks[0]
            self.chance = np.zeros(len(rows))
        elif times is None:
            raise ValueError(
                f"Row {inexact.argmax()} is left- or interval-censored, and the data do not tell "
                "when it would have been inspected had it failed at another time, so they cannot "
                "be simulated. Pass inspection_times: one list of times for all rows, or one for "
                "each row. Or use a method that does not simulate."
            )
        else:
            schedule = _read_schedule(times, len(rows))
            if len(schedule) > 1:
                rows.check_order("inspection_times")
            self._check(schedule, rows, inexact)
        self.schedule = np.pad(schedule, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
        self.last = schedule.max(axis=1, initial=0.0, where=schedule < np.inf)

    @staticmethod
    def _check(schedule: Floats, rows: Observations, inexact: Mask) -> None:
        before, through = (
            _count_before(schedule, rows.upper * (1 + e)) for e in (-_SAME_TIME, _SAME_TIME)
        )
        if (unlisted := inexact & (before == through)).any():
            row = unlisted.argmax()
            raise ValueError(
                f"Row {row} was found failed at {rows.upper[row]:g}, which is not among its "
                "inspection_times. List every inspection, in the unit of y."
            )

    def any_between(self, lower: Floats, upper: Floats) -> Mask:
        """Return whether each row was to be inspected strictly between its bounds."""
        first = _count_before(self.schedule, lower * (1 + _SAME_TIME))
        return first < _count_before(self.schedule, upper * (1 - _SAME_TIME))

    def observe(
        self, numbers: Integers, lifetimes: Floats, ends: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Return the bounds on the lifetimes of units of the given rows, watched until `ends`."""
        shared = len(self.schedule) == 1
        own = 0 if shared else numbers
        inspected = rng.random(len(numbers)) < self.chance[numbers]
        ends = np.where(inspected & (ends == np.inf), self.last[own], ends)
        position = _count_before(self.schedule if shared else self.schedule[own], lifetimes)
        inspected |= lifetimes < self.first_look
        lower = np.where(inspected, np.maximum(self.schedule[own, position - 1], 0.0), lifetimes)
        upper = np.where(inspected, np.minimum(self.schedule[own, position], ends), lifetimes)
        survives = lifetimes > ends
        return np.where(survives, ends, lower), np.where(survives, np.inf, upper)
