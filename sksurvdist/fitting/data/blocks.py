"""A chunk's rows, sorted into blocks that each hold one kind of likelihood term."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum, auto
from typing import NamedTuple, cast

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from sksurvdist.families.base.curves import lazy
from sksurvdist.fitting.data import tables
from sksurvdist.fitting.data.chunks import Chunk, informative, opens_subject
from sksurvdist.fitting.data.memory import Arena
from sksurvdist.fitting.data.tables import Scaling, Table
from sksurvdist.numerics.arrays import Floats, Integers, Mask, any_true
from sksurvdist.numerics.special.elementary import LOG_2
from sksurvdist.targets import Observations


class Kind(IntEnum):
    """The kinds of block. Each has its own term in the likelihood."""

    #: Exact failures, then right-censored rows. One closed form often serves both.
    EXACT_OR_RIGHT = auto()
    LEFT = auto()
    INTERVAL = auto()
    #: Exact failures that a background hazard may have caused.
    EXCESS = auto()
    #: The entry times of rows whose outcomes are in another block, as are those of the kinds below.
    ENTRY = auto()
    #: The entry times of a subject's rows after its first.
    RESUMED = auto()
    #: The cutoffs of rows that were observed from the start.
    CUTOFF = auto()
    #: The intervals from entry to cutoff.
    WINDOW = auto()

    @lazy
    def is_outcome(self) -> bool:
        """Whether the block holds outcomes, and not the truncation under which they were seen."""
        return self < Kind.ENTRY


#: The kinds of block that hold exact failures.
_EXACT = Kind.EXACT_OR_RIGHT, Kind.EXCESS
#: Which of an interval's two ends a kind of block holds, if not just the first.
_ENDS = {
    Kind.LEFT: slice(1, 2),
    Kind.CUTOFF: slice(1, 2),
    Kind.INTERVAL: slice(2),
    Kind.WINDOW: slice(2),
}


class History(NamedTuple):
    """The covariates under which some rows' subjects lived, up to the rows' times.

    Attributes
    ----------
    shares : linear operator of shape (n_rows, n_periods)
        The share of each row's time that was spent in each period.
    covariates : ndarray of shape (n_periods, n_columns)
        Standardised.
    """

    shares: sparse.csr_array | LinearOperator
    covariates: Floats


class TimeZeroRule(NamedTuple):
    """A failure at `origin` counts as one before `first_time`, unless that is None."""

    origin: float
    first_time: float | None

    def apply(self, upper: Floats) -> Floats:
        """Return the rows' upper bounds under this rule."""
        if self.first_time is None:
            return upper
        return np.where(upper == self.origin, self.first_time, upper)


@dataclass(frozen=True)
class Block:
    """Rows of one kind.

    Attributes
    ----------
    kind : Kind
    positions : ndarray
        Where the rows are in their chunk.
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
    columns : ndarray or SparseTable
        A row of ones, a row for each column of X, and a row of `midpoint`.
    background : ndarray or None
        The log of the background hazard of log time.
    cluster : ndarray or None
        The number of each row's cluster.
    history : History or None
        Under "aft", where covariates change. The table then holds those in force at `u`.
    borrows_table : bool
        Whether `columns` is the very array of the block that holds these rows' outcomes.
    """

    kind: Kind
    positions: Integers
    u: Floats
    width: Floats | None
    event: Floats
    n_exact: int
    weight: Floats | None
    columns: Table
    background: Floats | None = None
    cluster: Integers | None = None
    history: History | None = None
    borrows_table: bool = False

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
        return _midpoint(self.kind, self.u, self.width)

    @property
    def table(self) -> Floats:
        """The `columns` as an array, which is made afresh if they are sparse."""
        return tables.as_array(self.columns)


def _midpoint(kind: Kind, u: Floats, width: Floats | None) -> Floats:
    if width is not None:
        return u + np.logaddexp(0.0, width) - LOG_2
    return u - LOG_2 if kind is Kind.LEFT else u


def _kinds(rows: Observations, upper: Floats, origin: float) -> dict[Kind, Mask]:
    """Return the rows of each kind that may occur, but for `Kind.EXACT_OR_RIGHT`."""
    kinds: dict[Kind, Mask] = {}
    if any_true(inexact := (rows.lower < upper) & (upper < np.inf)):
        left = rows.lower <= origin
        kinds |= {Kind.LEFT: inexact & left, Kind.INTERVAL: inexact & ~left}
    if rows.background is not None:
        kinds[Kind.EXCESS] = (rows.lower == upper) & (rows.background > 0)
    if rows.cutoff is not None:
        late, cut = rows.entries > origin, rows.cutoff < np.inf
        kinds |= {Kind.ENTRY: late & ~cut, Kind.CUTOFF: cut & ~late, Kind.WINDOW: late & cut}
    elif rows.entry is not None:
        kinds[Kind.ENTRY] = late = rows.entry > origin
        if rows.subject is not None:
            opens = opens_subject(rows)
            kinds |= {Kind.ENTRY: late & opens, Kind.RESUMED: late & ~opens}
    return kinds


def _log_width(start: Floats, end: Floats) -> Floats:
    excess = (end - start) / start
    return np.where(excess < np.inf, np.log1p(excess), np.log(end) - np.log(start))


def make_blocks(chunk: Chunk, rule: TimeZeroRule, arena: Arena | None = None) -> list[Block]:
    """Sort a chunk's rows into blocks.

    Large data have an `arena` for their dense tables. Their outcomes are then also sorted by
    truncation, so that both terms of a row can use one table.
    """
    rows, kept = informative(chunk.rows)
    lower, upper = rows.lower, rule.apply(rows.upper)
    numbers = None if isinstance(kept, slice) else np.flatnonzero(kept)

    def block(kind: Kind, index: Integers, owner: Block | None = None) -> Block:
        ends = (lower, upper) if kind.is_outcome else (rows.entries, cast(Floats, rows.cutoff))
        time, *end = ends[_ENDS.get(kind, slice(1))]
        time = time[index]
        u, width = np.log(time), _log_width(time, end[0][index]) if end else None
        event = exact[index] if kind in _EXACT else np.zeros(len(index), dtype=bool)
        term = u, width, event.astype(float), int(np.count_nonzero(event))
        if owner is not None:
            shared = owner.weight, owner.columns, None, owner.cluster
            return Block(kind, owner.positions, *term, *shared, borrows_table=True)
        positions = index if numbers is None else numbers[index]
        weight, background = None if rows.weight is None else rows.weight[index], None
        if rows.background is not None and kind in (Kind.EXCESS, Kind.LEFT):
            background = np.log(rows.background[index]) + u
        table = tables.make_table(chunk.X, positions, _midpoint(kind, u, width), weight, arena)
        cluster = None if rows.cluster is None else rows.cluster[index]
        return Block(kind, positions.astype(np.int32), *term, weight, table, background, cluster)

    kinds, exact = _kinds(rows, upper, rule.origin), lower == upper
    failures = (exact & ~kinds[Kind.EXCESS] if Kind.EXCESS in kinds else exact).nonzero()[0]
    indices = {Kind.EXACT_OR_RIGHT: np.concatenate([failures, (upper == np.inf).nonzero()[0]])}
    borrowing = {}
    for kind, own in kinds.items():
        if kind.is_outcome or arena is None or not isinstance(chunk.X, np.ndarray):
            indices[kind] = np.flatnonzero(own)
        else:
            borrowing[kind] = own
    blocks = []
    for kind, index in indices.items():
        for truncation, own in borrowing.items():
            truncated, index = index[own[index]], index[~own[index]]
            if len(truncated):
                blocks += [owner := block(kind, truncated), block(truncation, truncated, owner)]
        if len(index):
            blocks.append(block(kind, index))
    return blocks


def standardise(block: Block, scaling: Scaling, in_place: bool) -> list[Block]:
    """Return the block with its table standardised. In place, that is left to the table's owner."""
    if in_place and block.borrows_table:
        return [block]
    table = scaling.apply(block.columns, in_place)
    return [block if table is block.columns else replace(block, columns=table)]


def standard_blocks(chunk: Chunk, rule: TimeZeroRule, scaling: Scaling) -> list[Block]:
    """Return a chunk's blocks, standardised by a scaling that is already known."""
    return [standardise(block, scaling, in_place=True)[0] for block in make_blocks(chunk, rule)]
