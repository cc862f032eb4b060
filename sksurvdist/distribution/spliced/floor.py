"""The distribution whose hazard is the greater of two."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from sksurvdist.distribution.earliest import EarliestDistribution
from sksurvdist.distribution.log_time import LogTimeDistribution, flatten_rows, select_rows
from sksurvdist.distribution.spliced.crossings import find_periods, sample
from sksurvdist.distribution.spliced.curve import Spliced, log_increase
from sksurvdist.families.base.curves import Curve, lazy
from sksurvdist.numerics.arrays import Floats, Integers, Mask, Real
from sksurvdist.numerics.autodiff import Num, value

#: The rows whose crossings are sought together. Each takes a few hundred cells.
_BLOCK = 256


class _Greater(Curve):
    """The greater of two hazards, with the cumulative hazard of the one that it belongs to."""

    def __init__(self, curves: list[Curve], second: Mask) -> None:
        self.curves, self.second = curves, second

    log_hazard = lazy(lambda self: np.maximum(*(curve.log_hazard for curve in self.curves)))

    @lazy
    def log_cumulative_hazard(self) -> Real:
        first, second = (value(curve.log_cumulative_hazard) for curve in self.curves)
        return np.where(self.second, second, first)


@dataclass(frozen=True, eq=False)
class FlooredDistribution:
    """A row is its number in the tables, and then the rows of the two distributions.

    The tables have a column for each period between crossings. Unused ones start at infinity.
    """

    #: The two distributions. Their minimum has the same support, and all their corners.
    both: EarliestDistribution
    starts: Floats = field(repr=False)
    #: Whether the second hazard is the greater in the period.
    second: Mask = field(repr=False)
    #: The arguments of `Spliced`.
    log_before: Floats = field(repr=False)
    log_skipped: Floats = field(repr=False)

    @property
    def name(self) -> str:
        return " with the hazard floor of ".join(dist.name for dist in self.both.parts)

    def curve(self, u: Num, *row: Num) -> Curve:
        number, last = np.asarray(row[0], dtype=np.intp), self.starts.shape[1] - 1
        # A binary search, since numpy.searchsorted takes only one row of starts.
        k = np.zeros_like(number)
        for power in reversed(range(last.bit_length())):
            later = np.minimum(k + (1 << power), last)
            k = np.where(self.starts[number, later] <= value(u), later, k)
        source = _Greater(self.both.curves(u, *row[1:]), self.second[number, k])
        return Spliced(source, self.log_before[number, k], self.log_skipped[number, k])

    def pieces(self, *row: Real) -> list[Real]:
        start, *corners, end = self.both.pieces(*row[1:])
        crossings = np.moveaxis(self.starts[np.asarray(row[0], dtype=np.intp), 1:], -1, 0)
        inner = np.sort(np.broadcast_arrays(start, *corners, *crossings), axis=0)[1:]
        return [start, *(np.clip(c, start, end) for c in inner if np.isfinite(c).any()), end]

    def centre(self, *row: Real) -> Real:
        return self.both.centre(*row[1:])


@np.errstate(all="ignore")
def floored(
    parts: tuple[LogTimeDistribution, ...],
    sizes: tuple[int, ...],
    row: Sequence[Real],
    shape: tuple[int, ...],
) -> tuple[FlooredDistribution, list[Real]]:
    """Find where the hazards of a combination's two parts cross. Return the result and its row."""
    both, count = EarliestDistribution(parts, sizes), math.prod(shape)
    rows = partial(select_rows, flatten_rows(row, shape))

    def periods(first: int) -> tuple[Integers, Floats, Mask]:
        numbers = np.arange(first, min(first + _BLOCK, count))
        own = rows(numbers)
        _, centre, *pieces = np.broadcast_arrays(numbers, both.centre(*own), *both.pieces(*own))
        owner, start, second = find_periods(
            lambda u, k: both.curves(u, *rows(numbers[k])), np.transpose(pieces), centre
        )
        return numbers[owner], start, second

    blocks = map(periods, range(0, max(count, 1), _BLOCK))
    owner, start, second = map(np.concatenate, zip(*blocks))
    column = np.arange(len(owner)) - np.searchsorted(owner, owner)

    def table(values: np.ndarray, unused: float) -> np.ndarray:
        result = np.full((count, column.max(initial=0) + 1), unused, dtype=values.dtype)
        result[owner, column] = values
        return result

    # At a crossing one hazard takes over, and the other's period ends.
    log_totals = sample(both.curves(start, *rows(owner)), "log_cumulative_hazard", start)
    log_totals[:, column == 0] = -np.inf
    skipped = table(np.where(second, log_totals[1], log_totals[0]), -np.inf)
    ended = table(np.where(second, log_totals[0], log_totals[1]), -np.inf)
    before = np.logaddexp.accumulate(log_increase(np.roll(skipped, 1, axis=1), ended), axis=1)
    dist = FlooredDistribution(both, table(start, np.inf), table(second, False), before, skipped)
    return dist, [np.arange(count, dtype=float).reshape(shape), *row]
