"""Where the rows live. The engine only ever maps a function over pieces and merges the results."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from typing import Protocol, TypeVar, cast

import numpy as np
from joblib import effective_n_jobs
from threadpoolctl import ThreadpoolController

from sksurvdist.fitting import tolerances

Result = TypeVar("Result")


class Store(Protocol):
    """A sequence of pieces of data."""

    #: Whether the pieces are in this process, and may be changed in place.
    local: bool

    def fold(
        self,
        function: Callable[..., Result | None],
        merge: Callable[[Result, Result], Result],
        *args: object,
    ) -> Result:
        """Merge ``function(piece, *args)`` over the pieces, in order, leaving out any None."""

    def derive(self, function: Callable[..., Iterable[object]], *args: object) -> Store:
        """Return a store of all the pieces that ``function(piece, *args)`` yields."""


def quietly(function: Callable[..., Result], *args: object) -> Result:
    """Call a function that reaches infinities on purpose, without NumPy's warnings.

    NumPy's error state belongs to a thread, so each task has to set its own.
    """
    with np.errstate(all="ignore"):
        return function(*args)


def add_lists(a: Iterable[Result], b: Iterable[Result]) -> list[Result]:
    """Merge two lists of sums."""
    return list(map(operator.add, a, b))


def merge_present(
    merge: Callable[[Result, Result], Result], results: Iterable[Result | None]
) -> Result:
    """Merge the results that are not None. If all are, so is the total."""
    total = None
    for result in results:
        if result is not None:
            total = result if total is None else merge(total, result)
    return cast(Result, total)


class LocalStore:
    """Pieces in this process. Results are merged in order, so threads never change them."""

    local = True

    def __init__(self, pieces: Sequence[object], pool: Executor | None = None) -> None:
        self.pieces, self._pool = pieces, pool

    def _map(self, function: Callable[..., Result], args: tuple[object, ...]) -> Iterable[Result]:
        if self._pool is None:
            return (function(piece, *args) for piece in self.pieces)
        return self._pool.map(lambda piece: quietly(function, piece, *args), self.pieces)

    def fold(
        self,
        function: Callable[..., Result | None],
        merge: Callable[[Result, Result], Result],
        *args: object,
    ) -> Result:
        if len(self.pieces) == 1:
            return cast(Result, function(self.pieces[0], *args))
        return merge_present(merge, self._map(function, args))

    def derive(self, function: Callable[..., Iterable[object]], *args: object) -> LocalStore:
        if len(self.pieces) == 1:
            return LocalStore(list(function(self.pieces[0], *args)), self._pool)
        return LocalStore([new for made in self._map(function, args) for new in made], self._pool)


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def _without_blas_threads(n_threads: int) -> Iterator[Executor | None]:
    pool = ThreadPoolExecutor(n_threads) if n_threads > 1 else nullcontext()
    with _libraries().limit(limits=1, user_api="blas"), pool as threads:
        yield threads


def thread_pool(
    n_jobs: int | None, n_rows: int, n_columns: int
) -> AbstractContextManager[Executor | None]:
    """Provide threads for row blocks, or None for one job or few rows.

    joblib's own loop polls for results, which takes longer than a pass over a million rows.
    BLAS's threads are turned off where they would compete with these, or cost more than they save.
    """
    count = 1 if n_jobs is None else effective_n_jobs(n_jobs)
    count = count if n_rows >= tolerances.MIN_THREADED_ROWS else 1
    narrow = n_rows >= tolerances.SERIAL_BLAS_ROWS and n_columns <= tolerances.SERIAL_BLAS_COLUMNS
    return _without_blas_threads(count) if count > 1 or narrow else nullcontext()
