"""What the outcomes alone say, before any model is fitted."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sksurvdist.fitting.data.chunks import Chunk, informative
from sksurvdist.numerics.arrays import greatest, least


class DataSummary(NamedTuple):
    """Counts and extremes over the rows that carry information.

    The first five fields add up over chunks, the next four take the least, the rest the greatest.

    Attributes
    ----------
    n_rows, n_failures : int
        The number of rows, and of those known to have failed.
    weight, failure_weight : float
        The same, weighted.
    n_subjects : float
        The total weight, with each subject counted once.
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
    has_survival : bool
        Whether some row is known to have lived for a while under observation.
    has_cutoff, has_open_end : bool
        Whether some row is right-truncated, and whether some is not.
    has_background : bool
        Whether some row has a background hazard.
    """

    n_rows: int
    n_failures: int
    weight: float
    failure_weight: float
    n_subjects: float
    first_failure: float
    first_time: float
    row_at_origin: float
    row_before_origin: float
    last_alive: float
    has_intervals: bool
    has_entry: bool
    has_survival: bool
    has_cutoff: bool
    has_open_end: bool
    has_background: bool

    @property
    def has_truncation(self) -> bool:
        """Whether some row is truncated on either side."""
        return self.has_entry or self.has_cutoff

    @property
    def failed_share(self) -> float:
        """The share of the weight that is known to have failed."""
        return self.failure_weight / self.weight


def summarise(chunk: Chunk, origin: float) -> DataSummary | None:
    """Return the summary of one chunk, or None if it holds nothing."""
    rows, kept = informative(chunk.rows)
    if not len(rows):
        return None
    failed = rows.event
    n_failures = int(np.count_nonzero(failed))
    has_intervals = np.count_nonzero(rows.exact) < n_failures
    first_failure = least(rows.upper)
    first_time = least(rows.lower)
    last_alive = greatest(rows.lower)
    if first_time <= origin:
        first_time = min(t.min(initial=np.inf, where=t > origin) for t in (rows.lower, rows.upper))
    first_rows = [np.inf, np.inf]
    if first_failure <= origin:
        numbers = chunk.numbers_at(np.arange(len(chunk.rows))[kept]).astype(float)
        first_rows = [
            numbers.min(initial=np.inf, where=mask)
            for mask in (rows.upper == origin, rows.upper < origin)
        ]
    weight = len(rows) if rows.weight is None else rows.weight.sum()
    return DataSummary(
        len(rows),
        n_failures,
        weight,
        n_failures if rows.weight is None else float(rows.weight @ failed),
        weight if rows.subject is None else rows.subject_weights.sum(),
        first_failure,
        first_time,
        first_rows[0],
        first_rows[1],
        last_alive,
        bool(has_intervals),
        rows.entry is not None and bool(rows.entry.any()),
        last_alive > origin
        and (rows.entry is None or bool((rows.lower > np.maximum(rows.entry, origin)).any())),
        rows.cutoff is not None and bool(rows.cutoff.min() < np.inf),
        rows.cutoff is None or bool(rows.cutoff.max() == np.inf),
        rows.background is not None and bool(rows.background.any()),
    )


def merge_summaries(a: DataSummary, b: DataSummary) -> DataSummary:
    """Return the summary of two chunks together."""
    rules = [sum] * 5 + [min] * 4 + [max] * 7
    return DataSummary._make(rule(pair) for rule, pair in zip(rules, zip(a, b)))
