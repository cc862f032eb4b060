"""Checked rows, cut into chunks that fit the cache, before they are sorted by kind."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple, cast

import numpy as np

from sksurvdist.fitting import tolerances
from sksurvdist.numerics.arrays import Floats, Integers, Mask, Matrix, all_true
from sksurvdist.targets import Observations
from sksurvdist.targets.lazy import join


class Chunk(NamedTuple):
    """Some rows, and their numbers in the user's data.

    Subjects and clusters are numbered over all the chunks. A subject's rows lie in one chunk,
    together and in order of time.
    """

    X: Matrix
    rows: Observations
    numbers: range | Integers

    def numbers_at(self, positions: Integers) -> Integers:
        """Return the numbers of the rows at some positions."""
        if isinstance(self.numbers, range):
            return self.numbers.start + positions.astype(np.intp)
        return self.numbers[positions]

    def take(self, positions: Integers) -> Chunk:
        """Return the rows at some positions."""
        return Chunk(self.X[positions], self.rows[positions], self.numbers_at(positions))


def dense(X: Matrix) -> Floats:
    """Return covariates as an array."""
    return X if isinstance(X, np.ndarray) else X.toarray()


def opens_subject(rows: Observations) -> Mask:
    """Return which of a chunk's rows are the first of their subject."""
    opens = np.ones(len(rows), dtype=bool)
    if rows.subject is not None:
        opens[1:] = rows.subject[1:] != rows.subject[:-1]
    return opens


def follows_on(rows: Observations) -> Mask:
    """Return which of a chunk's rows start where their subject's last ended, with its weight."""
    follows = ~opens_subject(rows)
    follows[1:] &= (rows.entries[1:] == rows.lower[:-1]) & (np.diff(rows.weights) == 0)
    return follows


def join_runs(chunk: Chunk, follows: Mask) -> tuple[Chunk, Integers, Integers]:
    """Join each row that `follows` to the one before. Also return each run's first and last row."""
    first = np.flatnonzero(~follows)
    last = np.append(first[1:], len(follows)) - 1
    runs = chunk.take(last)
    return runs._replace(rows=replace(runs.rows, entry=chunk.rows.entries[first])), first, last


def _by_subject(chunk: Chunk) -> Chunk:
    """Sort rows by subject and time, and join those that only split a period of no change."""
    rows = chunk.rows
    chunk = chunk._replace(rows=replace(rows, subject=rows.subjects))
    if (np.diff(rows.by_subject) < 0).any():
        chunk = chunk.take(rows.by_subject)
    follows = follows_on(chunk.rows)
    follows[1:] &= np.ravel((chunk.X[1:] != chunk.X[:-1]).sum(axis=1)) == 0
    if follows.any():
        chunk, _, _ = join_runs(chunk, follows)
    if opens_subject(chunk.rows).all():
        return chunk._replace(rows=replace(chunk.rows, subject=None))
    return chunk


def split(X: Matrix, rows: Observations, offset: int = 0) -> list[Chunk]:
    """Cut the data into chunks of nearly equal size. Without subjects, nothing is copied."""
    if rows.cluster is not None:
        rows = replace(rows, cluster=rows.clusters)
    whole = Chunk(X, rows, range(offset, offset + len(rows)))
    if rows.subject is not None:
        whole = _by_subject(whole)
    n = len(whole.rows)
    most = max(tolerances.BLOCK_CELLS // (X.shape[1] + 2), tolerances.MIN_BLOCK_ROWS)
    large = min(n // tolerances.MIN_LARGE_BLOCKS, tolerances.MAX_BLOCK_ROWS)
    most = min(most, max(large, tolerances.BLOCK_ROWS))
    if n <= most:
        return [whole]
    starts = np.arange(0, n, -(-n // -(-n // most)))
    if (subject := whole.rows.subject) is not None:
        starts = np.unique(np.searchsorted(subject, subject[starts]))
    spans = (slice(*pair) for pair in pairwise([*starts, n]))
    return [Chunk(whole.X[span], whole.rows[span], whole.numbers[span]) for span in spans]


def informative(rows: Observations) -> tuple[Observations, Mask | slice]:
    """Leave out rows of no weight, and those censored on entry. Also return the index kept."""
    kept = rows.lower > (0.0 if rows.entry is None else rows.entry)
    if not all_true(kept):
        kept |= rows.upper < (np.inf if rows.cutoff is None else rows.cutoff)
    if rows.weight is not None:
        kept &= rows.weight > 0
    return (rows, slice(None)) if all_true(kept) else (rows[kept], kept)


def of_informative_subjects(rows: Observations) -> Mask:
    """Return the `informative` rows, with their subjects' others, which still give covariates."""
    kept = np.zeros(len(rows), dtype=bool)
    kept[rows.subjects[informative(rows)[1]]] = True
    return kept[rows.subjects]


def merge_ties(chunk: Chunk) -> list[Chunk]:
    """Return the chunk's distinct rows in sorted order, each with the weight of all its copies."""
    if chunk.rows.subject is not None:
        return [chunk]
    rows, kept = informative(chunk.rows)
    X, designs = dense(chunk.X)[kept], [getattr(rows, name) for name in rows.designs]
    table = np.column_stack([X, *designs, rows.entries, rows.upper, rows.lower])
    order = np.lexsort(table.T)
    table = table[order]
    first = np.flatnonzero(np.append(True, (table[1:] != table[:-1]).any(axis=1))[: len(table)])
    merged = replace(rows[order[first]], weight=np.add.reduceat(rows.weights[order], first))
    return [Chunk(X[order[first]], merged, range(len(first)))]


def thinned(chunk: Chunk, failures: int, others: int) -> list[Chunk]:
    """Return every so many subjects that failed, and of the others, weighted to stand for all."""
    rows, kept = informative(chunk.rows)
    opens, failed = opens_subject(rows), rows.event
    if rows.subject is not None:
        failed = failed[np.roll(opens, -1)]
    factor = np.zeros(len(failed))
    for own, stride in (np.flatnonzero(failed), failures), (np.flatnonzero(~failed), others):
        factor[own[::stride]] = len(own) / max(len(own[::stride]), 1)
    if rows.subject is not None:
        factor = factor[np.cumsum(opens) - 1]
    chosen = np.flatnonzero(factor)
    X, rows, numbers = chunk.take(np.arange(len(chunk.rows))[kept][chosen])
    return [Chunk(X, replace(rows, weight=rows.weights * factor[chosen]), numbers)]


def last_cluster(chunk: Chunk) -> int:
    """Return the highest number of a cluster, or -1 if there are none."""
    return -1 if chunk.rows.cluster is None else int(chunk.rows.cluster.max(initial=0))


def thinned_clusters(chunk: Chunk, clusters: int, subjects: int) -> list[Chunk]:
    """Return every so many clusters and, of those, every so many subjects, with their own weights.

    A weight would repeat a row within its cluster, which looks like a frailty.
    """
    kept = np.flatnonzero(cast(Integers, chunk.rows.cluster) % clusters == 0)
    return [chunk.take(kept[(np.cumsum(opens_subject(chunk.rows)[kept]) - 1) % subjects == 0])]


def rejoin(chunks: list[Chunk]) -> list[Chunk]:
    """Return the rows of small chunks in chunks of the usual size."""
    X = join([chunk.X for chunk in chunks])
    return split(X, Observations.concatenate([chunk.rows for chunk in chunks]))
