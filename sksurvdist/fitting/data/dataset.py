"""The data as the engine sees them: standardised blocks, and statistics of the whole."""

from __future__ import annotations

import math
import operator
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sksurvdist.families.base.curves import lazy
from sksurvdist.families.base.family import Sample
from sksurvdist.fitting import tolerances
from sksurvdist.fitting.data import blocks, checks, histories, order_statistics, tables
from sksurvdist.fitting.data.blocks import Block, TimeZeroRule
from sksurvdist.fitting.data.chunks import (
    last_cluster,
    merge_ties,
    rejoin,
    split,
    thinned,
    thinned_clusters,
)
from sksurvdist.fitting.data.memory import LARGE_PAGE_CELLS, Arena
from sksurvdist.fitting.data.store import LocalStore, Store, add_lists
from sksurvdist.fitting.data.summary import DataSummary, merge_summaries, summarise
from sksurvdist.fitting.data.tables import Products, Scaling
from sksurvdist.fitting.specification import Specification
from sksurvdist.numerics.arrays import Floats, Mask, Matrix, all_true, any_true
from sksurvdist.targets import Observations

#: The table's share of the mean, and its least and greatest values among failures and other rows.
_Extent = tuple[Floats, ...]


@dataclass(frozen=True)
class Dataset:
    """Data that are ready for any number of fits.

    Each covariate is centred on its weighted mean and divided by its range. Newton's method
    does not mind the scale, so nothing more is needed to keep its numbers in range.

    Attributes
    ----------
    store, chunks : Store
        The blocks, and the chunks that they were made from.
    summary : DataSummary
        The data summary.
    rule : TimeZeroRule
    scaling : Scaling
        For the rows of a block's table.
    moments : ndarray
        The weighted covariance of the standardised covariates, then log time. It is exactly zero
        for a constant.
    failure_sums : ndarray
        The weighted sums of products of the table's rows, over the failures.
    separating : ndarray of bool
        The covariates that vary, but have all the failures at one end of their range.
    factor : float
        What the log-likelihood of a subsample is multiplied by, to stand for the whole's.
    evaluations : dict or None
        Where several fits share these data, the likelihoods that they have evaluated.
    least_unit : float
        The least `row_weight`.
    """

    store: Store
    chunks: Store
    summary: DataSummary
    rule: TimeZeroRule
    scaling: Scaling
    moments: Floats
    failure_sums: Floats
    separating: Mask
    factor: float = 1.0
    evaluations: dict[Hashable, dict[bytes, object]] | None = None
    least_unit: float = 0.0

    def suits(self, spec: Specification) -> bool:
        """Return whether these data are as they would be prepared for the given model."""
        return self.rule == _time_zero_rule(self.summary, spec)

    @property
    def n_columns(self) -> int:
        return len(self.moments) - 1

    @lazy
    def n_clusters(self) -> int:
        """The number of clusters; zero if the rows have none."""
        return self.chunks.fold(last_cluster, max) + 1

    @lazy
    def has_left_censoring(self) -> bool:
        """Whether some row is known only to have failed before a time."""
        return self.summary.has_intervals and self.store.fold(_is_left, operator.or_)

    @lazy
    def changing(self) -> Mask:
        """The covariates that change within some subject."""
        if not self.summary.has_entry:
            return np.zeros(self.n_columns, dtype=bool)
        return self.chunks.fold(histories.changing_columns, operator.or_)

    @lazy
    def accelerated_store(self) -> Store:
        """The blocks of the likelihood under "aft", where a subject's earlier covariates count."""
        if not any_true(self.changing):
            return self.store
        return self.chunks.derive(histories.history_blocks, self.rule, self.scaling)

    @lazy
    def deviations(self) -> Floats:
        """The standard deviations of the standardised covariates; 1 for a constant."""
        deviations = np.sqrt(self.moments.diagonal()[:-1])
        return deviations if all_true(deviations > 0) else np.where(deviations > 0, deviations, 1.0)

    @lazy
    def row_weight(self) -> float:
        """The weight of one unit, in which log-likelihoods are close or far apart.

        It is 1 for counts, so that they take the same steps as repeated rows do.
        """
        weight = float(self.summary.weight)
        usual = min(weight / self.summary.n_rows, max(weight / tolerances.MAX_UNITS, 1.0))
        return max(usual, self.least_unit)

    @lazy
    def n_units(self) -> float:
        """The total weight, in units of `row_weight`."""
        return self.summary.weight / self.row_weight

    @lazy
    def sample(self) -> Sample:
        """What a family may know of these data."""
        spread = math.sqrt(self.moments[-1, -1]) * float(self.scaling.span[-1])
        first = self.summary.first_failure
        if first == self.rule.origin:
            first = self.rule.first_time or first
        return Sample(
            float(self.scaling.mean[-1]),
            spread or 1.0,
            float(np.log(first)),
            self.summary.has_intervals or self.rule.first_time is not None,
            # A closure over self would be a cycle, which keeps all the rows until it is collected.
            partial(order_statistics.next_failure, self.store),
            partial(order_statistics.failure_quantiles, self.store, self.summary),
        )

    @lazy
    def subsample(self) -> Dataset | None:
        """Some rows that stand for all, if they can be many times fewer."""
        n, failures = self.summary.n_rows, self.summary.n_failures
        share = int(n * tolerances.SUBSAMPLE_SHARE)
        size = max(
            tolerances.MIN_SUBSAMPLE,
            tolerances.SUBSAMPLE_PER_COVARIATE * self.n_columns,
            share if self.chunks.local else min(share, tolerances.MAX_GATHERED),
        )
        if size > n * tolerances.MAX_SUBSAMPLE_SHARE:
            return None
        if self.n_clusters:
            # Clusters are left out while enough remain to show their variance, and then subjects.
            clusters = max(min(n // size, self.n_clusters // tolerances.SUBSAMPLE_CLUSTERS), 1)
            parts = self.chunks.fold(
                thinned_clusters, operator.add, clusters, n // size // clusters
            )
        else:
            strides = (max(2 * count // size, 1) for count in (failures, n - failures))
            parts = self.chunks.fold(thinned, operator.add, *strides)
        chunks = LocalStore(rejoin(parts))
        store = chunks.derive(blocks.standard_blocks, self.rule, self.scaling)
        weight = sum(part.rows.weights.sum() for part in parts)
        if not store.pieces:
            return None
        factor = self.summary.weight / weight if self.n_clusters else 1.0
        return replace(self, store=store, chunks=chunks, factor=factor)

    @lazy
    def coarse(self) -> Dataset | None:
        """Every subject and failure in many times fewer periods, if the histories are so long."""
        summary, most = self.summary, tolerances.MAX_COARSE_SHARE
        long = summary.weight * most > summary.n_subjects * tolerances.COARSE_PERIODS
        if not long or summary.n_rows < tolerances.CONCAVE_SUBSAMPLE_ROWS:
            return None
        parts = self.chunks.fold(histories.coarsened, operator.add)
        if (n_rows := sum(len(part.rows) for part in parts)) > most * summary.n_rows:
            return None
        chunks, summary = LocalStore(rejoin(parts)), summary._replace(n_rows=n_rows)
        store = chunks.derive(blocks.standard_blocks, self.rule, self.scaling)
        return replace(self, store=store, chunks=chunks, summary=summary, evaluations=None)


def _is_left(block: Block) -> bool:
    return block.kind is blocks.Kind.LEFT


def _failures_and_others(block: Block) -> tuple[slice, slice]:
    return slice(block.n_failures), slice(block.n_failures, None)


def _extent(block: Block, total_weight: float) -> _Extent | None:
    """Return the table's share of the mean, and its extremes among failures and other rows."""
    if not block.kind.is_outcome:
        return None
    table, (failures, others) = block.columns, _failures_and_others(block)
    mean = tables.row_sums(table, block.weights / total_weight)
    return mean, *tables.extremes(table, failures), *tables.extremes(table, others)


def _merge_extents(a: _Extent, b: _Extent) -> _Extent:
    rules = np.add, np.minimum, np.maximum, np.minimum, np.maximum
    return tuple(rule(*pair) for rule, *pair in zip(rules, a, b))


def _scatter(block: Block) -> list[Products] | None:
    if not block.kind.is_outcome:
        return None
    return [tables.scatter(block.columns, block.weight, s) for s in _failures_and_others(block)]


def _time_zero_rule(summary: DataSummary, spec: Specification) -> TimeZeroRule:
    moved = summary.row_at_origin < np.inf and not spec.fails_at_origin
    return TimeZeroRule(spec.family.origin, summary.first_time if moved else None)


@np.errstate(all="ignore")
def prepare_chunks(
    chunks: Store, n_columns: int, spec: Specification, centre: Floats | None = None
) -> Dataset:
    """Check, sort and standardise a store of chunks, for models that start where `spec` does.

    The baseline is at the covariates' `centre`. That is their mean, unless a refit gives the first
    fit's so that the baseline keeps its meaning.
    """
    origin = spec.family.origin
    checks.check_size(n_columns)
    summary = checks.check_failures(chunks.fold(summarise, merge_summaries, origin), origin)
    rule = _time_zero_rule(summary, spec)
    if summary.n_rows <= tolerances.MERGED_ROWS:
        chunks = chunks.derive(merge_ties)
    size = summary.n_rows * (n_columns + 2)
    arena = Arena(size) if chunks.local and size > LARGE_PAGE_CELLS else None
    store = chunks.derive(blocks.make_blocks, rule, arena)

    mean, first, last, *others = store.fold(_extent, _merge_extents, summary.weight)
    if centre is not None:
        mean[1:-1] = centre
    low, high = np.minimum(first, others[0]), np.maximum(last, others[1])
    checks.check_range(span := high - low)
    varies = span > np.maximum(tolerances.CONSTANT_RANGE * abs(high), tolerances.SMALLEST_RANGE)
    separating = (varies & ((last == low) | (first == high)))[1:-1]
    # The row of ones is left as it is, and any other constant becomes zero.
    mean[0], span[0], varies[0] = 0.0, 1.0, True
    if has_constant := not all_true(varies):
        mean, span = np.where(varies, mean, low), np.where(varies, span, 1.0)
    scaling = Scaling(mean, span)
    store = store.derive(blocks.standardise, scaling, store.local)
    failed, survived = map(np.asarray, store.fold(_scatter, add_lists))
    moments = (failed + survived)[1:, 1:] / summary.weight
    if centre is not None:
        offsets = (failed + survived)[0, 1:] / summary.weight
        moments -= np.outer(offsets, offsets)
    if has_constant:
        moments *= np.outer(varies[1:], varies[1:])
    return Dataset(store, chunks, summary, rule, scaling, moments, failed, separating)


def prepare(
    X: Matrix, rows: Observations, spec: Specification, centre: Floats | None = None
) -> Dataset:
    """Return checked data in memory as a `Dataset`."""
    return prepare_chunks(LocalStore(split(X, rows)), X.shape[1], spec, centre)
