"""What the outcomes alone say, before any model is fitted."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sksurvdist.fitting.data.blocks import Chunk, informative


class Census(NamedTuple):
    """Counts and extremes over the rows that carry information.

    The first four fields add up over chunks, the next four take the least, the rest the greatest.

    Attributes
    ----------
    n_rows, n_failures : int
        The number of rows, and of those known to have failed.
    weight, failure_weight : float
        The same, weighted.
    first_failure : float
        The earliest time by which some row is known to have failed.
    first_time : float
        The smallest time after the origin.
    row_at_origin, row_before_origin : float
        The first row that fails at the origin, and before it; infinite if none does.
    last_alive : float
        The latest time to which some row is known to have lived.
    has_intervals, has_entry : bool
        Whether some failure time is inexact, and whether some row entered late.
    """

    n_rows: int
    n_failures: int
    weight: float
    failure_weight: float
    first_failure: float
    first_time: float
    row_at_origin: float
    row_before_origin: float
    last_alive: float
    has_intervals: bool
    has_entry: bool


def take_census(chunk: Chunk, origin: float) -> Census | None:
    """Return the census of one chunk, or None if it holds nothing."""
    rows, kept = informative(chunk.rows)
    if not len(rows):
        return None
    failed = rows.event
    n_failures = int(np.count_nonzero(failed))
    has_intervals = np.count_nonzero(rows.exact) < n_failures
    first_failure, first_time = rows.upper.min(), rows.lower.min()
    if first_time <= origin:
        first_time = min(t.min(initial=np.inf, where=t > origin) for t in (rows.lower, rows.upper))
    first_rows = [np.inf, np.inf]
    if first_failure <= origin:
        numbers = chunk.offset + np.arange(len(chunk.rows))[kept].astype(float)
        first_rows = [
            numbers.min(initial=np.inf, where=mask)
            for mask in (rows.upper == origin, rows.upper < origin)
        ]
    return Census(
        len(rows),
        n_failures,
        len(rows) if rows.weight is None else rows.weight.sum(),
        n_failures if rows.weight is None else float(rows.weight @ failed),
        first_failure,
        first_time,
        first_rows[0],
        first_rows[1],
        rows.lower.max(),
        bool(has_intervals),
        rows.entry is not None and bool(rows.entry.any()),
    )


def merge_censuses(a: Census, b: Census) -> Census:
    """Return the census of two chunks together."""
    rules = [sum] * 4 + [min] * 4 + [max] * 3
    return Census._make(rule(pair) for rule, pair in zip(rules, zip(a, b)))
