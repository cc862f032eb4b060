"""Rows, cut into blocks that fit the cache and that each hold one kind of likelihood term."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sksurvdist.fitting import tolerances
from sksurvdist.numerics.arrays import Floats, Integers, Mask, Matrix
from sksurvdist.numerics.special.elementary import LOG_2
from sksurvdist.targets import Observations


class Kind(Enum):
    """The kinds of block. Each has its own term in the likelihood."""

    #: Exact failures, then right-censored rows. One closed form often serves both.
    EXACT_OR_RIGHT = auto()
    LEFT = auto()
    INTERVAL = auto()
    #: The entry times of rows whose outcomes are in another block.
    ENTRY = auto()

    @property
    def is_outcome(self) -> bool:
        """Whether the block holds outcomes, and not the truncation under which they were seen."""
        return self is not Kind.ENTRY


class Chunk(NamedTuple):
    """Consecutive rows as they were given, and the number of the first."""

    X: Matrix
    rows: Observations
    offset: int


class TimeZeroRule(NamedTuple):
    """A failure at `origin` counts as one before `first_time`, unless that is None."""

    origin: float
    first_time: float | None

    def apply(self, upper: Floats) -> Floats:
        """Return the rows' upper bounds under this rule."""
        if self.first_time is None:
            return upper
        return np.where(upper == self.origin, self.first_time, upper)


class Scaling(NamedTuple):
    """What is subtracted from each row of a block's table, and what it is then divided by."""

    mean: Floats
    span: Floats

    def apply(self, table: Floats) -> Floats:
        """Standardise a table in place."""
        table -= self.mean[:, None]
        table *= 1.0 / self.span[:, None]
        return table


@dataclass(frozen=True)
class Block:
    """Rows of one kind.

    Attributes
    ----------
    kind : Kind
    offset, positions : int, ndarray
        Their sum is each row's number in the data.
    u : ndarray
        The log time: of an interval, its lower end; of a left-censored row, its upper end.
    width : ndarray or None
        An interval's width in log time, which keeps its digits however narrow it is.
    event : ndarray
        1 for an exact failure, otherwise 0.
    n_exact : int
        The number of exact failures.
    weight : ndarray or None
        None: all one.
    columns : ndarray or sparse array
        `table`; or, where X is sparse, its rows, which are made dense on each use.
    scaling : Scaling or None
        What is still to be applied to sparse rows.
    """

    kind: Kind
    offset: int
    positions: NDArray[np.integer]
    u: Floats
    width: Floats | None
    event: Floats
    n_exact: int
    weight: Floats | None
    columns: Matrix
    scaling: Scaling | None = None

    @property
    def n_failures(self) -> int:
        """The number of rows that failed. They come first."""
        return len(self.u) if self.kind in (Kind.LEFT, Kind.INTERVAL) else self.n_exact

    @property
    def weights(self) -> Floats:
        """The weights, as an array even where all are one."""
        return np.ones(len(self.u)) if self.weight is None else self.weight

    @property
    def upper(self) -> Floats:
        """The log of each row's time, or of the upper end of its interval."""
        return self.u if self.width is None else self.u + self.width

    @property
    def midpoint(self) -> Floats:
        """The log of each row's time, or of the middle of its interval."""
        if self.width is not None:
            return self.u + np.logaddexp(0.0, self.width) - LOG_2
        return self.u - LOG_2 if self.kind is Kind.LEFT else self.u

    @property
    def table(self) -> Floats:
        """A row of ones, a row for each column of X, and a row of `midpoint`."""
        if isinstance(self.columns, np.ndarray):
            return self.columns
        table = np.empty((self.columns.shape[1] + 2, len(self.u)))
        table[0], table[1:-1], table[-1] = 1.0, self.columns.T.toarray(), self.midpoint
        return table if self.scaling is None else self.scaling.apply(table)

    def thinned(self, failures: int, others: int) -> Block:
        """Return every so many failures and other rows, weighted to stand for the rest."""
        k, n = self.n_failures, len(self.u)
        kept = np.concatenate([np.arange(0, k, failures), np.arange(k, n, others)])
        n_kept = len(range(0, k, failures))
        factor = np.where(kept < k, k / max(n_kept, 1), (n - k) / max(len(kept) - n_kept, 1))
        return Block(
            self.kind,
            0,
            kept,
            self.u[kept],
            None if self.width is None else self.width[kept],
            self.event[kept],
            n_kept if self.n_exact else 0,
            factor if self.weight is None else factor * self.weight[kept],
            self.table[:, kept],
        )


def concatenate(blocks: list[Block]) -> Block:
    """Return one block with the rows of several thinned ones of the same kind."""
    event = np.concatenate([block.event for block in blocks])
    order = np.argsort(-event, kind="stable")

    def joined(name: str) -> Floats:
        return np.concatenate([getattr(b, name) for b in blocks], axis=-1).take(order, axis=-1)

    first, n_exact = blocks[0], int(event.sum())
    width = None if first.width is None else joined("width")
    parts = joined("u"), width, event[order], n_exact, joined("weight"), joined("columns")
    return Block(first.kind, 0, order, *parts)


def split(X: Matrix, rows: Observations, offset: int = 0) -> list[Chunk]:
    """Cut the data into chunks of nearly equal size, without copying them."""
    n = len(rows)
    most = max(tolerances.BLOCK_CELLS // (X.shape[1] + 2), tolerances.MIN_BLOCK_ROWS)
    most = min(most, tolerances.BLOCK_ROWS)
    if n <= most:
        return [Chunk(X, rows, offset)]
    size = -(-n // -(-n // most))
    return [Chunk(X[i : i + size], rows[i : i + size], offset + i) for i in range(0, n, size)]


def informative(rows: Observations) -> tuple[Observations, Mask | slice]:
    """Leave out rows of no weight, and those censored on entry. Also return the index kept."""
    kept = (rows.lower > (0.0 if rows.entry is None else rows.entry)) | rows.event
    if rows.weight is not None:
        kept &= rows.weight > 0
    return (rows, slice(None)) if kept.all() else (rows[kept], kept)


def merge_ties(chunk: Chunk) -> list[Chunk]:
    """Return the chunk's distinct rows in sorted order, each with the weight of all its copies."""
    rows, kept = informative(chunk.rows)
    X = chunk.X if isinstance(chunk.X, np.ndarray) else chunk.X.toarray()
    table = np.column_stack([X[kept], rows.entries, rows.upper, rows.lower])
    order = np.lexsort(table.T)
    table = table[order]
    first = np.flatnonzero(np.append(True, (table[1:] != table[:-1]).any(axis=1))[: len(table)])
    table, weight = table[first], np.add.reduceat(rows.weights[order], first)
    entry = None if rows.entry is None else table[:, -3]
    return [Chunk(table[:, :-3], Observations(table[:, -1], table[:, -2], entry, weight), 0)]


def make_blocks(chunk: Chunk, rule: TimeZeroRule) -> list[Block]:
    """Sort a chunk's rows into blocks."""
    rows, kept = informative(chunk.rows)
    lower, upper = rows.lower, rule.apply(rows.upper)
    numbers = None if isinstance(kept, slice) else np.flatnonzero(kept)

    def block(kind: Kind, index: Integers, time: Floats, n_exact: int = 0) -> Block:
        positions = index if numbers is None else numbers[index]
        time, event, width = time[index], np.zeros(len(index)), None
        event[:n_exact] = 1.0
        weight = None if rows.weight is None else rows.weight[index]
        if kind is Kind.INTERVAL:
            excess = (upper[index] - time) / time
            width = np.where(excess < np.inf, np.log1p(excess), np.log(upper[index]) - np.log(time))
        dense = not sparse.issparse(chunk.X)
        columns = np.empty((chunk.X.shape[1] + 2, len(index))) if dense else chunk.X[positions]
        parts = positions.astype(np.int16), np.log(time), width, event, n_exact, weight, columns
        made = Block(kind, chunk.offset, *parts)
        if dense:
            columns[0], columns[1:-1], columns[-1] = 1.0, _take(chunk.X, positions).T, made.midpoint
        return made

    exact, censored = lower == upper, upper == np.inf
    failures = exact.nonzero()[0]
    timed = np.concatenate([failures, censored.nonzero()[0]])
    groups = [(Kind.EXACT_OR_RIGHT, timed, lower, len(failures))]
    if len(timed) < len(rows):
        inexact, left = ~(exact | censored), lower <= rule.origin
        groups.append((Kind.LEFT, np.flatnonzero(inexact & left), upper, 0))
        groups.append((Kind.INTERVAL, np.flatnonzero(inexact & ~left), lower, 0))
    if rows.entry is not None:
        groups.append((Kind.ENTRY, np.flatnonzero(rows.entry > rule.origin), rows.entry, 0))
    return [block(*group) for group in groups if len(group[1])]


def _take(X: Floats, positions: Integers) -> Floats:
    # Taking rows first copies an array that is not contiguous.
    return X.take(positions, axis=0) if X.flags.c_contiguous else X[positions]


def standardise(block: Block, scaling: Scaling, in_place: bool) -> list[Block]:
    """Return the block with its table standardised."""
    if not isinstance(block.columns, np.ndarray):
        return [replace(block, scaling=scaling)]
    if in_place:
        scaling.apply(block.columns)
        return [block]
    return [replace(block, columns=scaling.apply(block.columns.copy()))]
