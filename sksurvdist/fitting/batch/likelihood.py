"""The log-likelihood of one model on many data sets, or at many points, in one pass.

A block's arrays gain a last axis, which counts the data sets. Sets with fewer rows of that kind are
padded with rows of no weight. Rows that depend on each other, through cumulative exposure or a
shared frailty, are evaluated one set at a time.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from sksurvdist.families.base.family import Family
from sksurvdist.fitting.data.blocks import Block, Kind
from sksurvdist.fitting.data.store import LocalStore
from sksurvdist.fitting.diagnosis import UNBOUNDED
from sksurvdist.fitting.likelihood import batches, sums
from sksurvdist.fitting.likelihood.interface import Bounds, Derivatives
from sksurvdist.fitting.likelihood.layout import Layout
from sksurvdist.fitting.likelihood.rows import as_matrix
from sksurvdist.fitting.optimize.batch_newton import Constraint, Maxima, maximise
from sksurvdist.fitting.result import Fit
from sksurvdist.fitting.tolerances import BATCH_COEFFICIENT_UNIT, BATCH_ROWS
from sksurvdist.numerics.arrays import Floats, Integers, Mask, Matrix
from sksurvdist.numerics.autodiff import Jet, Num, value
from sksurvdist.targets import Observations

#: The arrays that only some blocks have. None has both.
_EXTRAS = ("width", "background")


def _stack(
    kind: Kind,
    exact: bool,
    extra: str | None,
    rows: Floats,
    weights: Floats,
    sets: Integers,
    n: int,
) -> Block:
    """Return rows, given set by set as (u, `extra`, table), as one padded block of `n` sets."""
    # Merging each run of equal rows leaves one row for all the survivors of a life test.
    (first,) = np.append(True, (np.diff(rows) != 0).any(axis=0) | (np.diff(sets) != 0)).nonzero()
    weights, counts = np.add.reduceat(weights, first), np.bincount(sets[first], minlength=n)
    place = np.arange(counts.max())[:, None]
    index = np.minimum(np.cumsum(counts) - counts + np.minimum(place, counts - 1), len(first) - 1)
    padded = rows[:, first[index]]
    event = np.full((len(place), 1), 1.0 * exact)
    weights = np.where(place < counts, weights[index], 0.0)
    width, background = (padded[1] if extra == name else None for name in _EXTRAS)
    block = Block(kind, place, padded[0], width, event, len(place) * exact, weights, padded[2:])
    return replace(block, background=background)


def _stacked_blocks(fit: Fit, X: Matrix, rows: Observations, sets: Integers) -> list[Block]:
    parts: dict[tuple[Kind, bool, str | None], list[tuple[Floats, Integers]]] = defaultdict(list)
    weights = rows.weights
    if rows.subject is not None:
        # Different sets may use the same labels.
        rows = replace(rows, subject=rows.subjects + len(rows) * sets)
    for block, numbers in fit.pointwise(X, rows).blocks():
        extra = next((name for name in _EXTRAS if getattr(block, name) is not None), None)
        table = np.vstack([block.u, getattr(block, extra or "u"), block.table])
        for exact in True, False:
            if (own := ((block.event > 0) == exact) & (weights[numbers] > 0)).any():
                # The table's last row only serves to choose starts.
                parts[block.kind, exact, extra].append((table[:-1, own], numbers[own]))
    stacked = []
    for key, own_parts in parts.items():
        table, numbers = (np.concatenate(a, axis=-1) for a in zip(*own_parts))
        stacked.append(_stack(*key, table, weights[numbers], sets[numbers], sets[-1] + 1))
    return stacked


def _separate_stores(
    fit: Fit, X: Matrix, rows: Observations, sets: Integers
) -> list[LocalStore] | None:
    """Return each set's own blocks if its rows depend on each other, and otherwise None."""
    exposed = "subject" in fit.designs and fit.layout.accelerated
    if not exposed and fit.family.shared_frailty is None:
        return None
    spans = (slice(*pair) for pair in pairwise(np.searchsorted(sets, np.arange(sets[-1] + 2))))
    return [
        fit.pointwise(X[own], rows[own]).store() if own.start < own.stop else LocalStore([])
        for own in spans
    ]


def estimated_thresholds(fit: Fit) -> Mask:
    """Return which of the family's parameters are free, and bounded by the first failure."""
    bounded = [bool(p.upper and p.upper.retreat is not None) for p in fit.family.parameters]
    return fit.free[: len(bounded)] & bounded


def bounds_of(fit: Fit) -> Bounds:
    """Return the bounds of a fit's coordinates, closed on those that do not vary."""
    parameters, layout = fit.family.parameters, fit.layout
    lower = [p.lower.at if p.lower else -np.inf for p in parameters]
    upper = [p.upper.at if p.upper else np.inf for p in parameters]
    endless = np.full(len(fit.redundant), np.inf)
    unit = np.append([p.unit for p in parameters], np.full(len(endless), BATCH_COEFFICIENT_UNIT))
    if layout.accelerated:
        unit[layout.coefficients] *= fit.family.spread
    fixed = ~fit.free
    if fit.boundary == UNBOUNDED:
        # The threshold was kept away from the pole at the first failure, and must stay away.
        fixed[: len(parameters)] |= estimated_thresholds(fit)
    bounds = Bounds(np.append(lower, -endless), np.append(upper, endless), unit)
    return bounds.fixing(fixed, fit.x[fixed])


class BatchLikelihood:
    """The log-likelihood of the log times of several data sets, in the coordinates of one fit.

    Parameters
    ----------
    fit : Fit
        Without a penalty.
    X, rows
        The data sets, one after the other.
    sets : ndarray of int, optional
        The number of each row's set, rising from zero. By default there is one set.
    """

    def __init__(
        self, fit: Fit, X: Matrix, rows: Observations, sets: Integers | None = None
    ) -> None:
        self.fit, self.bounds = fit, bounds_of(fit)
        sets = np.zeros(len(rows), np.intp) if sets is None else sets
        with np.errstate(all="ignore"):
            self._blocks = _stacked_blocks(fit, X, rows, sets)
            self._stores = _separate_stores(fit, X, rows, sets)
        self._at_once = max(BATCH_ROWS // max((len(b.u) for b in self._blocks), default=1), 1)

    def _barrier(self, layout: Layout, x: Floats, blocks: list[Block]) -> tuple[Num, Floats]:
        """Return the family's barrier and the table of its rows: all, if effects vary with time."""
        family, free = layout.family, self.bounds.free
        if layout.varying:
            table = np.concatenate([block.table for block in blocks], axis=1)
            return family.log_barrier(*layout.row(x, table, free)[1:]), table
        mean_row = np.zeros((1 + layout.n_columns, 1, x.shape[1]))
        mean_row[0] = 1.0
        theta = layout.coordinates(x, free if family.smoothing else None)
        return family.log_barrier(*theta), mean_row

    def _evaluate(self, layout: Layout, points: Floats, sets: Integers) -> list[Derivatives]:
        x, totals = np.ascontiguousarray(points.T), []
        blocks = [batches.map_arrays(lambda a: a.take(sets, axis=-1), b) for b in self._blocks]
        barrier, table = self._barrier(layout, x, blocks)
        if not np.all(value(barrier) > -np.inf):
            if len(sets) == 1:
                return [Derivatives(np.array([-np.inf]), points, np.zeros((1, len(x), len(x))))]
            # A family judges a batch as a whole, so find the invalid members by halving.
            halves = slice(len(sets) // 2), slice(len(sets) // 2, None)
            return [part for h in halves for part in self._evaluate(layout, points[h], sets[h])]
        if type(barrier) is Jet:
            terms = as_matrix([(slice(None), barrier)], layout, table.shape[1:], 2)
            totals.append(batches.table_sums(table, table[0] / table.shape[1], terms, layout))
        if self._stores is None:
            totals += (batches.block_sums(block, layout, x, self.bounds.free) for block in blocks)
        parts: list[Sequence[Floats]] = []
        if totals:
            parts.append(batches.derivatives([np.add.reduce(a) for a in zip(*totals)], layout))
        if self._stores is not None:
            each = (
                sums.log_likelihood(self._stores[own], layout, point, self.bounds.free)
                for own, point in zip(sets, points)
            )
            parts.append(list(map(np.array, zip(*each))))
        return [Derivatives(*map(np.add.reduce, zip(*parts)))]

    @np.errstate(all="ignore")
    def evaluate(self, x: Floats, sets: Integers, family: Family | None = None) -> Derivatives:
        """Return the log-likelihood of set ``sets[i]`` at ``x[i]``, with its derivatives."""
        layout = self.fit.layout if family is None else replace(self.fit, family=family).layout
        spans = (slice(i, i + self._at_once) for i in range(0, len(x), self._at_once))
        parts = [part for span in spans for part in self._evaluate(layout, x[span], sets[span])]
        return Derivatives(*map(np.concatenate, zip(*parts)))

    def maximise(
        self, start: Floats, sets: Integers, tol: float, constraint: Constraint | None = None
    ) -> Maxima:
        """Maximise the likelihood of set ``sets[i]`` from ``start[i]``, as member number i.

        Members that stop on a corner or against a barrier try again by way of smoothed versions.
        """

        def run(start: Floats, members: Integers, family: Family | None = None) -> Maxima:
            def objective(x: Floats, own: Integers) -> Derivatives:
                return self.evaluate(x, sets[own], family)

            return maximise(objective, start, members, self.bounds, tol, constraint)

        found, family = run(start, np.arange(len(start))), self.fit.family
        schedule = family.hints.smoothing_schedule(self.fit.layout.accelerated)
        (again,) = (~found.converged | (family.roughness is not None)).nonzero()
        if schedule and len(again):
            x = found.x[again]
            for smoothing in schedule:
                x = run(x, again, family.smoothed(smoothing)).x
            second = run(x, again)
            higher = second.value > found.value[again]
            for part, new in zip(found, second):
                part[again[higher]] = new[higher]
        return found
