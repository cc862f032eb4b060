"""A block's table, dense or sparse, and the products of it that a fit needs.

A table has a row of ones, a row for each column of X, and a row of log times. Its columns are the
block's observations.

Dense products use ``dot``. Unlike ``@``, it lets other threads run even if its result is small.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias, cast

import numpy as np
from scipy import sparse

from sksurvdist.fitting import tolerances
from sksurvdist.fitting.data.memory import Arena
from sksurvdist.numerics.arrays import Floats, Integers, Matrix

#: Some rows of a table.
Index: TypeAlias = slice | Integers
Table: TypeAlias = "Floats | SparseTable"
#: What `products` returns. These can be added up, and `numpy.asarray` gives their matrix.
Products: TypeAlias = "Floats | SparseProducts"


class Scaling(NamedTuple):
    """What is subtracted from each row of a block's table, and what it is then divided by."""

    mean: Floats
    span: Floats

    def apply(self, table: Table, in_place: bool) -> Table:
        """Return a table standardised. With `in_place`, the one given is used up."""
        if isinstance(table, np.ndarray):
            table = np.subtract(table, self.mean[:, None], out=table if in_place else None)
            table *= 1.0 / self.span[:, None]
            return table
        rows, rest = table.filled_rows, table.rest
        own = Scaling(self.mean[rows], self.span[rows])
        filled = cast(Floats, own.apply(table.filled, in_place))
        offsets = self.mean / self.span
        offsets[rows] = 0.0
        return SparseTable(rows, filled, _with(rest, rest.data / self.span[rest.indices]), offsets)


def _with(matrix: sparse.csc_array, entries: Floats) -> sparse.csc_array:
    return sparse.csc_array((entries, matrix.indices, matrix.indptr), shape=matrix.shape)


@dataclass(frozen=True)
class SparseTable:
    """A table in which most rows are mostly zero, until they are centred.

    Centring would fill those rows in, so it is applied to their sums instead. That is accurate,
    since a mean is no larger than the deviations from it where most values are zero. Any other row
    may lie far from zero, where the sums would cancel, and so is held dense and centred itself.

    Attributes
    ----------
    filled_rows : ndarray of int
        The rows that are held dense. The row of ones is the first.
    filled : ndarray
        Their values.
    rest : sparse array
        The whole table, before centring, with zeros in those rows.
    offsets : ndarray
        What centring subtracts from each row of `rest`.
    """

    filled_rows: Integers
    filled: Floats
    rest: sparse.csc_array
    offsets: Floats


def _dense_table(X: Floats, log_times: Floats, arena: Arena | None = None) -> Floats:
    shape = X.shape[1] + 2, len(X)
    table = np.empty(shape) if arena is None else arena.empty(shape)
    table[0], table[1:-1], table[-1] = 1.0, X.T, log_times
    return table


def make_table(
    X: Matrix,
    positions: Integers,
    log_times: Floats,
    weight: Floats | None,
    arena: Arena | None = None,
) -> Table:
    """Return the table of some rows of X. It is sparse if X is, and if that saves anything."""
    if isinstance(X, np.ndarray):
        # Taking rows first copies an array that is not contiguous.
        chosen = X.take(positions, axis=0) if X.flags.c_contiguous else X[positions]
        return _dense_table(chosen, log_times, arena)
    X = X[positions].astype(np.float64, copy=False)
    (n, p), weights = X.shape, np.ones(len(positions)) if weight is None else weight
    stored = np.bincount(X.indices, np.repeat(weights, np.diff(X.indptr)), minlength=p)
    is_filled = stored > tolerances.FILLED_SHARE * weights.sum()
    if n * p <= tolerances.SMALL_TABLE or is_filled.all():
        return _dense_table(X.toarray(), log_times)
    (columns,), kept = is_filled.nonzero(), ~is_filled[X.indices]
    starts = np.append(0, np.cumsum(kept))[X.indptr].astype(X.indices.dtype)
    return SparseTable(
        np.concatenate([[0], columns + 1, [p + 1]]),
        _dense_table(X[:, columns].toarray(), log_times),
        sparse.csc_array((X.data[kept], X.indices[kept] + 1, starts), shape=(p + 2, n)),
        np.zeros(p + 2),
    )


def as_array(table: Table) -> Floats:
    """Return a table as an array."""
    if isinstance(table, np.ndarray):
        return table
    array = table.rest.toarray(order="C")
    array -= table.offsets[:, None]
    array[table.filled_rows] = table.filled
    return array


def extremes(table: Table, span: slice) -> tuple[Floats, Floats]:
    """Return each row's least and greatest value among some consecutive observations."""
    if isinstance(table, np.ndarray):
        own = table[:, span]
        return np.minimum.reduce(own, 1, initial=np.inf), np.maximum.reduce(own, 1, initial=-np.inf)
    part = table.rest[:, span]
    has_zero = np.bincount(part.indices, minlength=part.shape[0]) < part.shape[1]
    low, high = np.where(has_zero, 0.0, np.inf), np.where(has_zero, 0.0, -np.inf)
    np.minimum.at(low, part.indices, part.data)
    np.maximum.at(high, part.indices, part.data)
    low, high = low - table.offsets, high - table.offsets
    low[table.filled_rows], high[table.filled_rows] = extremes(table.filled, span)
    return low, high


def linear(coefficients: Floats, table: Table, rows: Index) -> Floats:
    """Return ``coefficients @ table[rows]``. In a batch, both have a last axis of members."""
    if isinstance(table, np.ndarray):
        if coefficients.ndim == 1:
            return coefficients.dot(table[rows])
        return np.einsum("km,klm->lm", coefficients, table[rows])
    padded = np.zeros(len(table.offsets))
    padded[rows] = coefficients
    return padded[table.filled_rows] @ table.filled + (padded @ table.rest - padded @ table.offsets)


def row_sums(table: Table, terms: Floats) -> Floats:
    """Return ``table @ terms``, for one number or one row of `terms` for each observation."""
    if isinstance(table, np.ndarray):
        return table.dot(terms)
    filled = table.filled @ terms
    sums = table.rest @ terms - np.multiply.outer(table.offsets, filled[0])
    sums[table.filled_rows] = filled
    return sums


@dataclass(frozen=True)
class SparseProducts:
    """A sum of `products` of sparse tables, whose large dense matrix is made only once, at the end.

    A table is ``S + L D``, for its sparse rest S, its filled rows D, and a matrix L that places
    those and subtracts the offsets. Its products under the weights W are ``S W S' + L R' + R L'``,
    where ``R = S W D' + L D W D' / 2`` has only a few columns.

    Attributes
    ----------
    left, right : slice or ndarray
        The rows and the columns that are wanted.
    inner : sparse array or ndarray
        The sum of ``S W S'``.
    borders : dict
        For each set of filled rows that occurs, its offsets and the sum of its R.
    dense : ndarray or float
        The sum of the products of any dense tables.
    """

    left: Index
    right: Index
    inner: Matrix
    borders: dict[tuple[int, ...], tuple[Floats, Floats]]
    dense: Floats | float = 0.0

    # An array then leaves its sum with this to `__radd__`.
    __array_ufunc__ = None

    def __add__(self, other: Products) -> SparseProducts:
        if isinstance(other, np.ndarray):
            return replace(self, dense=self.dense + other)
        borders = other.borders | self.borders
        for rows, (offsets, border) in other.borders.items():
            if rows in self.borders:
                borders[rows] = offsets, self.borders[rows][1] + border
        inner, dense = self.inner + other.inner, self.dense + other.dense
        return SparseProducts(self.left, self.right, inner, borders, dense)

    __radd__ = __add__

    def __array__(self, dtype: object = None, copy: object = None) -> Floats:
        offsets = np.array([own for own, _ in self.borders.values()])
        sums = np.array([border[:, 0] for _, border in self.borders.values()])
        matrix = np.vstack([offsets, sums]).T @ -np.vstack([sums, offsets])
        if isinstance(self.inner, np.ndarray):
            matrix += self.inner
        else:
            entries = self.inner.tocoo()
            matrix[entries.coords] += entries.data
        for rows, (_, border) in self.borders.items():
            matrix[:, rows] += border
            matrix[rows, :] += border.T
        matrix = matrix[self.left][:, self.right]
        return matrix + self.dense if np.ndim(self.dense) else matrix


def scatter(table: Table, weight: Floats | None, span: slice) -> Products:
    """Return the weighted products of all the rows, over some consecutive observations."""
    if isinstance(table, np.ndarray):
        own = table[:, span]
        return (own if weight is None else own * weight[span]) @ own.T
    weights = np.zeros(table.rest.shape[1])
    weights[span] = 1.0 if weight is None else weight[span]
    return products(table, weights, slice(None), slice(None))


def products(table: Table, weights: Floats, left: Index, right: Index) -> Products:
    """Return ``(table[left] * weights) @ table[right].T``."""
    if isinstance(table, np.ndarray):
        return (table[left] * weights).dot(table[right].T)
    rest, rows, weighted = table.rest, table.filled_rows, (table.filled * weights).T
    counts = np.diff(rest.indptr)
    if np.square(counts, dtype=float).mean() * tolerances.SPARSE_COST < rest.shape[0] ** 2:
        inner = _with(rest, rest.data * np.repeat(weights, counts)) @ rest.T
    else:
        inner = (array := rest.toarray()) * weights @ array.T
    half = table.filled @ weighted / 2
    border = rest @ weighted - np.outer(table.offsets, half[0])
    border[rows] = half
    return SparseProducts(left, right, inner, {tuple(rows.tolist()): (table.offsets, border)})
