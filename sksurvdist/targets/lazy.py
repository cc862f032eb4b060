"""Dask arrays and tables, computed so that the rows of all the arguments still match.

A merge or a shuffle gives its rows in another order each time that it runs. Arguments that come
from one must therefore share a single run of it. Dask is imported only once it has been met.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias, TypeGuard, TypeVarTuple, cast

import numpy as np
import pandas as pd
from scipy import sparse

from sksurvdist.exceptions import warn

if TYPE_CHECKING:
    from dask.delayed import Delayed

#: Consecutive rows of a Dask array or table, once computed.
Piece: TypeAlias = np.ndarray | pd.DataFrame | pd.Series | sparse.csr_array
_Arguments = TypeVarTuple("_Arguments")

#: How Dask names the results of the shuffles whose order depends on timing, and the step that
#: shows that one has yet to run. Should the names change, only a warning is lost.
_SHUFFLES = ("diskshuffle-", "p2pshuffle-", "hashjoinp2p-")
_BARRIERS = ("barrier-", "shuffle-barrier-")


def is_lazy(data: object) -> TypeGuard[Delayed]:
    """Return whether an argument is a Dask array or table."""
    return (
        "dask" in sys.modules
        and hasattr(type(data), "__dask_graph__")
        and getattr(data, "ndim", 0) != 0
    )


def delayed_pieces(arguments: Sequence[object]) -> list[list[Delayed]]:
    """Return each Dask argument's blocks of rows, in one task graph. Others get an empty list."""
    pieces = [_row_blocks(data, optimize=False) if is_lazy(data) else [] for data in arguments]
    # Dask optimises each collection alone, which would give X and y a merge each. Even a single
    # argument must keep its merge, since a lazy prediction may be compared with y later.
    if sum(map(bool, pieces)) == 1 and not any(map(_pending_shuffles, pieces)):
        pieces = [_row_blocks(data, optimize=True) if is_lazy(data) else [] for data in arguments]

    by_row = [own for own, data in zip(pieces, arguments) if own or has_rows(data)]
    if len({_pending_shuffles(own) for own in by_row}) > 1:
        warn(
            "The rows of these arguments may not match. One comes from a Dask merge or "
            "shuffle, whose row order changes from run to run, and another does not share that "
            "run. Pass columns of one Dask table, not converted to arrays or computed apart; "
            "or call .persist() on the table before taking X and y from it.",
            UserWarning,
        )
    return pieces


def _row_blocks(data: Delayed, optimize: bool) -> list[Delayed]:
    import dask

    if data.ndim > 2:
        data = data.rechunk(dict.fromkeys(range(2, data.ndim), -1))
    if optimize and hasattr(data, "simplify"):
        # This reads only the columns that are needed. A table's full optimisation would also join
        # partitions, and a prediction could then not be assigned to the table.
        data, optimize = data.simplify(), False
    blocks = data.to_delayed(optimize_graph=optimize)
    if isinstance(blocks, list):
        return blocks
    # Dask cannot rechunk columns whose number it does not know.
    rows = blocks.reshape(len(blocks), -1)
    return [row[0] if len(row) == 1 else dask.delayed(_join_columns)(*row) for row in rows]


def _join_columns(*pieces: Piece) -> Piece:
    if any(map(sparse.issparse, pieces)):
        return sparse.hstack(pieces, format="csr")
    return join([piece.swapaxes(0, 1) for piece in pieces]).swapaxes(0, 1)


def has_rows(data: object) -> bool:
    """Return whether an argument in memory has rows, as a single weight or ``X=None`` has not."""
    return isinstance(data, list | tuple) or bool(getattr(data, "shape", ()))


def _pending_shuffles(pieces: list[Delayed]) -> frozenset[str]:
    keys = pieces[0].__dask_graph__() if pieces else ()
    names = {str(key[0] if isinstance(key, tuple) else key) for key in keys}
    pending = any(name.startswith(_BARRIERS) for name in names)
    return frozenset(name for name in names if pending and name.startswith(_SHUFFLES))


def join(pieces: Sequence[Piece]) -> Piece:
    """Return computed blocks of rows as one array or table."""
    if len(pieces) == 1:
        return pieces[0]
    if isinstance(pieces[0], pd.DataFrame | pd.Series):
        return pd.concat([piece for piece in pieces if piece.shape[0]] or pieces[:1])
    if sparse.issparse(pieces[0]):
        return sparse.vstack(pieces, format="csr")
    masked = any(isinstance(piece, np.ma.MaskedArray) for piece in pieces)
    return np.ma.concatenate(pieces) if masked else np.concatenate(pieces)


def gather(*arguments: *_Arguments) -> tuple[*_Arguments]:
    """Bring the Dask arguments into memory in one computation, and return the rest as they are.

    A function that takes several arguments by row calls this first, with all of them.
    """
    if not any(map(is_lazy, arguments)):
        return arguments
    import dask

    (computed,) = dask.compute(delayed_pieces(arguments), optimize_graph=False)
    gathered = tuple(join(own) if own else arguments[k] for k, own in enumerate(computed))
    return cast("tuple[*_Arguments]", gathered)
