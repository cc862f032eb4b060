"""Quantiles and extremes of the log times, found without gathering the rows.

A `delay` holds "aft" coefficients of the standardised columns. Times are taken net of it.
"""

from __future__ import annotations

import operator

import numpy as np

from sksurvdist.fitting import tolerances
from sksurvdist.fitting.data.blocks import Block, Kind
from sksurvdist.fitting.data.store import Store
from sksurvdist.fitting.data.summary import DataSummary
from sksurvdist.fitting.data.tables import linear
from sksurvdist.numerics.arrays import Floats, Integers, greatest


def _net(block: Block, times: Floats, delay: Floats | None) -> Floats:
    return times if delay is None else times - linear(delay, block.columns, slice(1, -1))


def _failed_by(block: Block, delay: Floats | None = None) -> Floats:
    return _net(block, block.upper, delay)[: block.n_failures]


def _next_failure(block: Block, after: float) -> float:
    times, margin = _failed_by(block), tolerances.SAME_LOG_TIME * max(abs(after), 1.0)
    return float(times.min(initial=np.inf, where=times > after + margin))


def next_failure(store: Store, after: float) -> float:
    """Return the earliest time later than `after` by which some row is known to have failed."""
    return store.fold(_next_failure, min, after)


def _extremes(block: Block, delay: Floats | None) -> Floats | None:
    if not block.kind.is_outcome:
        return None
    last = -np.inf if block.kind is Kind.LEFT else greatest(_net(block, block.u, delay))
    return np.array([-_failed_by(block, delay).min(initial=np.inf), last])


def _both_larger(a: Floats, b: Floats) -> Floats:
    return np.maximum(a, b)


def extremes(store: Store, delay: Floats | None) -> tuple[float, float]:
    """Return the earliest time by which a row had failed, and the latest to which one lived."""
    first, last = store.fold(_extremes, _both_larger, delay)
    return float(-first), float(last)


def _log_exposure(block: Block, delay: Floats | None) -> float | None:
    if not block.kind.is_outcome:
        return None
    times = _net(block, block.midpoint, delay)
    last = greatest(times)
    return float(last + np.log(block.weights @ np.exp(times - last)))


def log_exposure(store: Store, delay: Floats | None) -> float:
    """Return the log of the sum of all times."""
    return float(store.fold(_log_exposure, np.logaddexp, delay))


def _log_time_at_risk(block: Block, delay: Floats | None, start: float) -> float:
    if block.kind is Kind.CUTOFF:
        return 0.0
    times = block.midpoint if block.kind.is_outcome else block.u
    total = float(block.weights @ np.maximum(_net(block, times, delay) - start, 0.0))
    return total if block.kind.is_outcome else -total


def log_time_at_risk(store: Store, delay: Floats | None, start: float) -> float:
    """Return the total time at risk after the log time `start`, measured in log time."""
    return store.fold(_log_time_at_risk, operator.add, delay, start)


def _sorted_failures(block: Block, delay: Floats | None = None) -> tuple[Floats, Floats]:
    times = _net(block, block.midpoint, delay)[: block.n_failures]
    order = np.argsort(times)
    return times[order], np.cumsum(block.weights[order])


def _evenly(count: int) -> Integers:
    """Return a bounded number of positions among `count`, the last included."""
    return np.arange(count - 1, -1, -(1 + count // tolerances.QUANTILE_POINTS))[::-1]


def _before(block: Block, limit: float) -> Floats:
    times = np.unique(block.u[block.u < limit])
    return times[_evenly(len(times))]


def before(store: Store, limit: float) -> Floats:
    """Return the rows' times, entries and starts of intervals before `limit`, thinned if many."""
    return store.fold(_before, np.union1d, limit)


def _thinned_failures(block: Block, delay: Floats | None) -> list[tuple[Floats, Floats]]:
    times, total = _sorted_failures(block, delay)
    kept = _evenly(len(times))
    return [(times[kept], np.diff(total[kept], prepend=0.0))]


def failure_distribution(store: Store, delay: Floats | None) -> tuple[Floats, Floats]:
    """Return sorted failure times, thinned if they are many, and their cumulative share."""
    times, weights = map(np.concatenate, zip(*store.fold(_thinned_failures, operator.add, delay)))
    order = np.argsort(times)
    total = np.cumsum(weights[order])
    return times[order], total / total[-1]


def _between(block: Block, lows: Floats, highs: Floats) -> list[Floats]:
    times = np.unique(block.midpoint[: block.n_failures])
    inside = (times[(times > low) & (times < high)] for low, high in zip(lows, highs))
    return [part[_evenly(len(part))] for part in inside]


def _weight_up_to(block: Block, points: Floats) -> Floats:
    times, total = _sorted_failures(block)
    return np.concatenate([[0.0], total])[np.searchsorted(times, points, side="right")]


def failure_quantiles(store: Store, summary: DataSummary, shares: Floats) -> Floats:
    """Return the failure times' quantiles, as NumPy and R define them, over repeated rows."""
    # Weights below one on average are not counts, so they are scaled until they could be.
    unit = min(summary.failure_weight / summary.n_failures, 1.0)
    position = (summary.failure_weight / unit - 1.0) * np.asarray(shares)
    # The small terms keep a sum of weights that rounding has left just short from losing a rank.
    below = np.floor(position + 1e-9)
    ranks = np.minimum(
        (np.concatenate([below, below + 1.0]) + 1e-6) * unit, summary.failure_weight * (1 - 1e-12)
    )
    # Each order statistic lies in (low, high]. Narrow that until no failure is strictly inside.
    lows, highs = np.full(len(ranks), -np.inf), np.full(len(ranks), np.inf)
    while len(points := np.unique(np.concatenate(store.fold(_between, operator.add, lows, highs)))):
        passed = store.fold(_weight_up_to, operator.add, points) > ranks[:, None]
        lows = np.maximum(lows, np.where(passed, -np.inf, points).max(axis=1))
        highs = np.minimum(highs, np.where(passed, points, np.inf).min(axis=1))
    first, second = np.split(np.where(highs < np.inf, highs, lows), 2)
    return first + np.maximum(position - below, 0.0) * (second - first)
