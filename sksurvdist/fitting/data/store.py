"""Where the rows live. The engine only ever maps a function over pieces and merges the results."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, Protocol

import numpy as np
from joblib import effective_n_jobs


class Store(Protocol):
    """A sequence of pieces of data."""

    #: Whether the pieces are in this process, and may be changed in place.
    local: bool

    def fold(self, function: Callable[..., Any], merge: Callable[..., Any], *args: Any) -> Any:
        """Merge ``function(piece, *args)`` over the pieces, in order, leaving out any None."""

    def derive(self, function: Callable[..., Iterable[Any]], *args: Any) -> Store:
        """Return a store of all the pieces that ``function(piece, *args)`` yields."""


def quietly(function: Callable[..., Any], *args: Any) -> Any:
    """Call a function that reaches infinities on purpose, in a thread of its own."""
    with np.errstate(all="ignore"):
        return function(*args)


def merge_present(merge: Callable[..., Any], results: Iterable[Any]) -> Any:
    """Merge the results that are not None."""
    total = None
    for result in results:
        if result is not None:
            total = result if total is None else merge(total, result)
    return total


class LocalStore:
    """Pieces in this process. Results are merged in order, so threads never change them."""

    local = True

    def __init__(self, pieces: list[Any], pool: Executor | None = None) -> None:
        self.pieces, self._pool = pieces, pool

    def _map(self, function: Callable[..., Any], args: tuple[Any, ...]) -> Iterable[Any]:
        if self._pool is None or len(self.pieces) < 4:
            return (function(piece, *args) for piece in self.pieces)
        return self._pool.map(lambda piece: quietly(function, piece, *args), self.pieces)

    def fold(self, function: Callable[..., Any], merge: Callable[..., Any], *args: Any) -> Any:
        if len(self.pieces) == 1:
            return function(self.pieces[0], *args)
        return merge_present(merge, self._map(function, args))

    def derive(self, function: Callable[..., Iterable[Any]], *args: Any) -> LocalStore:
        return LocalStore([new for made in self._map(function, args) for new in made], self._pool)


@contextmanager
def thread_pool(n_jobs: int | None) -> Iterator[Executor | None]:
    """Provide threads for row blocks, or None for one job.

    joblib's own loop polls for results, which takes longer than a pass over a million rows.
    """
    count = 1 if n_jobs is None else effective_n_jobs(n_jobs)
    if count == 1:
        yield None
    else:
        with ThreadPoolExecutor(count) as pool:
            yield pool
