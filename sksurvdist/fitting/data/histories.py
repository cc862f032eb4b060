"""Blocks for "aft" with covariates that change: each row carries its subject's earlier periods."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import LinearOperator

from sksurvdist.fitting import tolerances
from sksurvdist.fitting.data.blocks import Block, History, TimeZeroRule, standard_blocks
from sksurvdist.fitting.data.chunks import Chunk, dense, follows_on, join_runs, opens_subject
from sksurvdist.fitting.data.tables import Scaling
from sksurvdist.numerics.arrays import Floats, Integers, Mask
from sksurvdist.targets import Observations

#: Its multiples' fractional parts spread evenly, and fall in step with no cycle of the covariates.
_GOLDEN = (5.0**0.5 - 1.0) / 2.0


def changing_columns(chunk: Chunk) -> Mask:
    """Return which covariates change within some subject."""
    if chunk.rows.subject is None:
        return np.zeros(chunk.X.shape[1], dtype=bool)
    later = np.flatnonzero(~opens_subject(chunk.rows))
    return np.ravel((chunk.X[later] != chunk.X[later - 1]).sum(axis=0)) > 0


def coarsened(chunk: Chunk) -> list[Chunk]:
    """Return each long history in fewer periods, with about the same likelihood.

    Consecutive rows become one, with the covariates of the first, and weighted by the share of its
    time that was observed. A subject's last row, which holds any failure, stays as it is.
    """
    rows, opens = chunk.rows, opens_subject(chunk.rows)
    counts = np.diff(np.flatnonzero(opens), append=len(rows))
    share = np.maximum(tolerances.COARSE_PERIODS / counts, tolerances.SUBSAMPLE_SHARE)
    kept = opens | np.roll(opens, -1) | (np.arange(len(rows)) * _GOLDEN % 1 < share.repeat(counts))
    merged, first, _ = join_runs(chunk, ~kept)
    observed = np.add.reduceat(rows.weights * (rows.lower - rows.entries), first)
    length = merged.rows.lower - merged.rows.entries
    weight = np.divide(observed, length, out=rows.weights[first], where=length > 0)
    return [merged._replace(X=chunk.X[first], rows=replace(merged.rows, weight=weight))]


def _shares_since(
    starts: Floats, first: Integers, since: Floats, last: Integers, times: Floats
) -> sparse.csr_array:
    """Return the shares of `times` that lie after `since`, in the periods `first` to `last`."""
    counts = last - first + 1
    ends = np.cumsum(counts)
    periods = np.arange(ends[-1]) + np.repeat(last + 1 - ends, counts)
    stops = np.append(starts[1:], np.inf)[periods]
    stops[ends - 1] = times
    shares = (stops - np.maximum(starts[periods], np.repeat(since, counts))) / times.repeat(counts)
    shares[ends[times == 0] - 1] = 1.0
    return sparse.csr_array((shares, periods, np.append(0, ends)), shape=(len(times), len(starts)))


def _shares(
    rows: Observations, current: Integers, times: Floats
) -> sparse.csr_array | LinearOperator:
    """Return the share of each of `times` that was spent under each row's covariates.

    A time lies in its `current` row. A subject's first covariates hold from time zero, and any
    others until its next row starts. Written out, a subject with k times would need about k**2 / 2
    shares. So each time carries over those of the time before it, by a bidiagonal system.
    """
    opens = opens_subject(rows)
    starts = np.where(opens, 0.0, rows.entries)
    first = np.flatnonzero(opens)[np.cumsum(opens)[current] - 1]
    order, since = np.argsort(current, kind="stable"), np.zeros(len(times))
    (links,) = np.nonzero(np.diff(first[order]) == 0)
    earlier, later = order[links], order[links + 1]
    first[later], since[later] = current[earlier], times[earlier]
    added = _shares_since(starts, first, since, current, times)
    if not len(links):
        return added
    band, back = np.zeros((2, len(times)), order="F"), np.argsort(order)
    band[1, links] = -times[earlier] / times[later]

    added = added[order]
    transposed = added.T

    def carry(values: Floats, transpose: str) -> Floats:
        return lapack.dtbtrs(band, values, uplo="L", trans=transpose, diag="U", overwrite_b=True)[0]

    def forward(by_period: Floats) -> Floats:
        return carry(added @ by_period, "N").T.take(back, axis=-1).T

    def backward(by_time: Floats) -> Floats:
        return transposed @ carry(by_time[order], "T")

    return LinearOperator(added.shape, forward, backward, matmat=forward, dtype=float)


def history_blocks(chunk: Chunk, rule: TimeZeroRule, scaling: Scaling) -> list[Block]:
    """Return a chunk's standardised blocks, with one row for each unbroken run of follow-up.

    Within a run, the survival to one row's end cancels the truncation at the next row's entry.
    """
    if chunk.rows.subject is None:
        return standard_blocks(chunk, rule, scaling)
    runs, first, last = join_runs(chunk, follows_on(chunk.rows))
    covariates = (dense(chunk.X) - scaling.mean[1:-1]) / scaling.span[1:-1]
    blocks = []
    for block in standard_blocks(runs, rule, scaling):
        own = block.positions
        if block.kind.is_outcome:
            shares = _shares(chunk.rows, last[own], runs.rows.lower[own])
        else:
            shares = _shares(chunk.rows, first[own], runs.rows.entries[own])
        blocks.append(replace(block, positions=last[own], history=History(shares, covariates)))
    return blocks
