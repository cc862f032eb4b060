"""Quantiles and extremes of the log times, found without gathering the rows.

A `delay` holds "aft" coefficients of the standardised columns. Times are taken net of it.
"""

from __future__ import annotations

import operator
from typing import Any

import numpy as np

from sksurvdist.fitting.data.blocks import ENTRY, LEFT, Block
from sksurvdist.fitting.data.census import Census
from sksurvdist.fitting.data.store import Store

_SKETCH_SIZE = 256


def _net(block: Block, times: Any, delay: Any) -> Any:
    return times if delay is None else times - delay @ block.table[1:-1]


def _failed_by(block: Block, delay: Any = None) -> Any:
    upper = block.u if block.width is None else block.u + block.width
    return _net(block, upper, delay)[: block.n_failures]


def _next_failure(block: Block, after: float) -> float:
    times = _failed_by(block)
    return float(times.min(initial=np.inf, where=times > after + 1e-13 * max(abs(after), 1.0)))


def next_failure(store: Store, after: float) -> float:
    """Return the earliest time later than `after` by which some row is known to have failed."""
    return store.fold(_next_failure, min, after)


def _extremes(block: Block, delay: Any) -> Any:
    if block.kind == ENTRY:
        return None
    last = -np.inf if block.kind == LEFT else _net(block, block.u, delay).max()
    return np.array([-_failed_by(block, delay).min(initial=np.inf), last])


def extremes(store: Store, delay: Any) -> tuple[float, float]:
    """Return the earliest time by which a row had failed, and the latest to which one lived."""
    first, last = store.fold(_extremes, np.maximum, delay)
    return float(-first), float(last)


def _log_exposure(block: Block, delay: Any) -> Any:
    if block.kind == ENTRY:
        return None
    times = _net(block, block.midpoint, delay)
    last = times.max()
    return last + np.log(block.weights @ np.exp(times - last))


def log_exposure(store: Store, delay: Any) -> float:
    """Return the log of the sum of all times."""
    return float(store.fold(_log_exposure, np.logaddexp, delay))


def _sorted_failures(block: Block, delay: Any = None) -> tuple[Any, Any]:
    times = _net(block, block.midpoint, delay)[: block.n_failures]
    order = np.argsort(times)
    return times[order], np.cumsum(block.weights[order])


def _evenly(count: int) -> Any:
    """Return a bounded number of positions among `count`, the last included."""
    return np.arange(count - 1, -1, -(1 + count // _SKETCH_SIZE))[::-1]


def _sketch(block: Block, delay: Any) -> list[tuple[Any, Any]]:
    times, total = _sorted_failures(block, delay)
    kept = _evenly(len(times))
    return [(times[kept], np.diff(total[kept], prepend=0.0))]


def failure_sketch(store: Store, delay: Any) -> tuple[Any, Any]:
    """Return sorted failure times, thinned if they are many, and their cumulative share."""
    times, weights = map(np.concatenate, zip(*store.fold(_sketch, operator.add, delay)))
    order = np.argsort(times)
    total = np.cumsum(weights[order])
    return times[order], total / total[-1]


def _between(block: Block, lows: Any, highs: Any) -> Any:
    times = np.unique(block.midpoint[: block.n_failures])
    inside = (times[(times > low) & (times < high)] for low, high in zip(lows, highs))
    return [part[_evenly(len(part))] for part in inside]


def _weight_up_to(block: Block, points: Any) -> Any:
    times, total = _sorted_failures(block)
    return np.concatenate([[0.0], total])[np.searchsorted(times, points, side="right")]


def failure_quantiles(store: Store, census: Census, shares: Any) -> Any:
    """Return the failure times' quantiles, as NumPy and R define them, over repeated rows."""
    # Weights below one on average are not counts, so they are scaled until they could be.
    unit = min(census.failure_weight / census.n_failures, 1.0)
    position = (census.failure_weight / unit - 1.0) * np.asarray(shares)
    below = np.floor(position + 1e-9)
    ranks = np.minimum(
        (np.concatenate([below, below + 1.0]) + 1e-6) * unit, census.failure_weight * (1 - 1e-12)
    )
    # Each order statistic lies in (low, high]. Narrow that until no failure is strictly inside.
    lows, highs = np.full(len(ranks), -np.inf), np.full(len(ranks), np.inf)
    while len(points := np.unique(np.concatenate(store.fold(_between, operator.add, lows, highs)))):
        passed = store.fold(_weight_up_to, operator.add, points) > ranks[:, None]
        lows = np.maximum(lows, np.where(passed, -np.inf, points).max(axis=1))
        highs = np.minimum(highs, np.where(passed, points, np.inf).min(axis=1))
    first, second = np.split(np.where(highs < np.inf, highs, lows), 2)
    return first + np.maximum(position - below, 0.0) * (second - first)
