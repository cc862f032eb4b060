"""Blocks for "aft" with covariates that change: each row carries its subject's earlier periods."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from sksurvdist.fitting.data.blocks import Block, History, TimeZeroRule, standard_blocks
from sksurvdist.fitting.data.chunks import Chunk, dense, follows_on, join_runs, opens_subject
from sksurvdist.fitting.data.tables import Scaling
from sksurvdist.numerics.arrays import Floats, Integers, Mask
from sksurvdist.targets import Observations


def changing_columns(chunk: Chunk) -> Mask:
    """Return which covariates change within some subject."""
    if chunk.rows.subject is None:
        return np.zeros(chunk.X.shape[1], dtype=bool)
    later = np.flatnonzero(~opens_subject(chunk.rows))
    return np.ravel((chunk.X[later] != chunk.X[later - 1]).sum(axis=0)) > 0


def _shares(rows: Observations, current: Integers, times: Floats) -> sparse.csr_array:
    """Return the share of each of `times` that was spent under each row's covariates.

    A time lies in its `current` row. A subject's first covariates hold from time zero, and any
    others until its next row starts.
    """
    opens = opens_subject(rows)
    starts = np.where(opens, 0.0, rows.entries)
    first = np.flatnonzero(opens)[np.cumsum(opens)[current] - 1]
    counts = current - first + 1
    ends = np.cumsum(counts)
    periods = np.arange(ends[-1]) + np.repeat(current + 1 - ends, counts)
    lengths = np.diff(starts, append=0.0)[periods]
    lengths[ends - 1] = times - starts[current]
    shares = lengths / np.repeat(times, counts)
    shares[ends[times == 0] - 1] = 1.0
    return sparse.csr_array((shares, periods, np.append(0, ends)), shape=(len(times), len(rows)))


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
