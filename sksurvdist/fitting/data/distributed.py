"""Rows that live on Dask workers, which return only sums over them."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import accumulate, pairwise, zip_longest
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, cast
from weakref import WeakSet

import numpy as np
import pandas as pd
from scipy import sparse

from sksurvdist.exceptions import held_warnings, warn
from sksurvdist.fitting.data.chunks import Chunk, split
from sksurvdist.fitting.data.store import LocalStore, Result, merge_present, quietly
from sksurvdist.numerics.arrays import Floats
from sksurvdist.targets import Features, Observations, read_features, read_target
from sksurvdist.targets.lazy import Piece, delayed_pieces, has_rows, is_lazy, join
from sksurvdist.targets.outcomes import read_weights
from sksurvdist.targets.partitions import (
    Arguments,
    check_lengths,
    count_rows,
    from_row,
    located,
    slice_rows,
)
from sksurvdist.targets.vectors import as_array

if TYPE_CHECKING:
    from dask.delayed import Delayed

#: The most distinct times that a model keeps: enough to draw a curve, and no copy of the data.
_MAX_TIMES = 10_000

#: One block each of X, y and the weights; None for an argument that is not Dask's or has no more.
_Bundle: TypeAlias = Sequence[Piece | None]


def is_distributed(*arguments: object) -> bool:
    """Return whether any argument is a Dask array or table, without importing Dask."""
    return any(map(is_lazy, arguments))


class _Partition(LocalStore):
    """The pieces on one worker. Told nothing of their size, Dask would move them about freely."""

    #: What the reader of these rows found: X without its rows, and warnings for the user.
    header: Features
    warnings: list[Warning]

    def __sizeof__(self) -> int:
        return _size(self.pieces, set())

    def derive(self, function: Callable[..., Iterable[object]], *args: object) -> _Partition:
        return _Partition(super().derive(function, *args).pieces)


def _size(item: object, seen: set[int]) -> int:
    """Return the bytes of the arrays and tables in an object, each counted once."""
    if id(item) in seen or callable(item):
        return 0
    seen.add(id(item))
    if isinstance(item, pd.DataFrame):
        return int(item.memory_usage().sum())
    if isinstance(item, list | tuple):
        return sum(_size(part, seen) for part in item)
    if isinstance(size := getattr(item, "nbytes", None), int):
        return size
    parts = item if isinstance(item, dict) else getattr(item, "__dict__", {})
    return sum(_size(part, seen) for part in list(parts.values()))


class _Task:
    """A call on one partition. Dask would otherwise search its arguments for other tasks."""

    def __init__(self, method: str, *args: object) -> None:
        self.method, self.args = method, args

    def __call__(self, partition: LocalStore) -> object:
        return quietly(getattr(partition, self.method), *self.args)


class DaskStore:
    """Partitions, each a `LocalStore` kept on a worker. Dask rebuilds any that is lost.

    `stores` holds all the stores of one fit, so that they can be freed together.
    """

    local = False

    def __init__(self, partitions: Iterable[Delayed], stores: WeakSet[DaskStore]) -> None:
        import dask

        self.partitions, self._stores = list(dask.persist(*partitions)), stores
        stores.add(self)

    def _submit(self, task: Callable[..., object], name: str) -> list[Delayed]:
        import dask

        call = dask.delayed(task, name=name, pure=False, traverse=False)
        return [call(partition) for partition in self.partitions]

    def collect(self, task: Callable[..., Result], name: str) -> Sequence[Result]:
        """Return ``task(partition)`` for each partition. Dask shows the work under `name`."""
        import dask

        return dask.compute(*self._submit(task, name))

    def fold(
        self,
        function: Callable[..., Result | None],
        merge: Callable[[Result, Result], Result],
        *args: object,
    ) -> Result:
        task = cast("Callable[..., Result | None]", _Task("fold", function, merge, *args))
        return merge_present(merge, self.collect(task, "fold"))

    def derive(self, function: Callable[..., Iterable[object]], *args: object) -> DaskStore:
        return DaskStore(self._submit(_Task("derive", function, *args), "derive"), self._stores)

    def release(self) -> None:
        """Free the partitions, even if a traceback or a reference cycle still points to them."""
        if "distributed" in sys.modules:
            from distributed import futures_of

            for future in futures_of(self.partitions):
                future.release()
        self.partitions.clear()


class _Span(NamedTuple):
    """Some consecutive rows of one argument, in one of the bundles that a task receives."""

    argument: int
    bundle: int
    rows: slice


def _bundle(*pieces: Piece | None) -> _Bundle:
    return [piece.tocsr() if sparse.issparse(piece) else piece for piece in pieces]  # type: ignore[union-attr]


def _is_by_row(data: object) -> bool:
    return isinstance(data, Observations) or has_rows(data)


def _lengths(bundle: _Bundle) -> list[int]:
    return [0 if piece is None else piece.shape[0] for piece in bundle]


def _read_spans(
    read: Callable[..., Result], in_memory: Arguments, spans: list[_Span], *bundles: _Bundle
) -> Result:
    """Call `read` with some rows of the arguments in memory, and the same of those in `spans`."""
    pieces: list[list[Piece]] = [[] for _ in in_memory]
    for span in spans:
        pieces[span.argument].append(slice_rows(bundles[span.bundle][span.argument], span.rows))
    joined = {name: join(own) for name, own in zip(in_memory, pieces) if own}
    return read(**{**in_memory, **joined})


def check_independent(rows: Observations, action: str) -> None:
    """Refuse the designs that tie rows together, since those may lie in different partitions."""
    remedy = "Its rows depend on each other: call .compute() on X and y, to work in memory."
    rows.check_design(f"{action} on Dask", "cutoff", "background", remedy=remedy)


def _read_partition(offset: int, X: object, y: object, sample_weight: object) -> _Partition:
    """Check the rows from `offset` on."""
    with held_warnings() as warnings, located(from_row(offset)):
        rows = y if isinstance(y, Observations) else read_target(y)
        check_independent(rows, "A fit")
        if sample_weight is not None:
            rows = replace(rows, weight=read_weights(sample_weight, len(rows), allow_all_zero=True))
        features = read_features(X, len(rows))
    partition = _Partition(split(features.values, rows, offset))
    partition.header = Features(np.empty((0, features.values.shape[1])), features.names)
    partition.warnings = warnings
    return partition


def _findings(partition: _Partition) -> tuple[Features, list[Warning]]:
    return partition.header, partition.warnings


def _overlaps(edges: list[int], start: int, stop: int) -> Iterator[tuple[int, slice]]:
    """Yield the blocks between `edges` that hold rows from `start` to `stop`, and which rows."""
    for block in range(np.searchsorted(edges, start, "right") - 1, np.searchsorted(edges, stop)):
        if edges[block] < edges[block + 1]:
            yield block, slice(max(start - edges[block], 0), stop - edges[block])


def _read_partitions(
    read: Callable[..., object], named: Arguments, stores: WeakSet[DaskStore]
) -> DaskStore:
    """Compute the Dask arguments once, and ``read(offset, **rows)`` the first one's partitions."""
    import dask

    names, arguments = list(named), list(named.values())
    # The blocks of X, y and the weights stay in one result. Were only one of them lost with its
    # worker, it would be computed again, and after a shuffle in another order.
    bundle = dask.delayed(_bundle)
    bundles = DaskStore((bundle(*b) for b in zip_longest(*delayed_pieces(arguments))), stores)
    sizes = zip(*bundles.collect(_lengths, "lengths"))
    edges = {k: [0, *accumulate(own)] for k, own in enumerate(sizes) if is_lazy(arguments[k])}
    in_memory = {k: data for k, data in enumerate(arguments) if k not in edges}
    by_row = {k: data for k, data in in_memory.items() if _is_by_row(data)}
    lengths = {k: own[-1] for k, own in edges.items()}
    lengths |= {k: count_rows(data) for k, data in by_row.items()}
    check_lengths({names[k]: lengths[k] for k in sorted(lengths)})

    partitions = []
    for start, stop in pairwise(sorted(set(edges[min(edges)]))):
        found = [(k, *pair) for k, own in edges.items() for pair in _overlaps(own, start, stop)]
        needed = sorted({block for _, block, _ in found})
        spans = [_Span(k, needed.index(block), rows) for k, block, rows in found]
        parts = in_memory | {k: slice_rows(data, slice(start, stop)) for k, data in by_row.items()}
        given = {name: parts.get(k) for k, name in enumerate(names)}
        call = partial(_read_spans, partial(read, start), given, spans)
        task = dask.delayed(call, name="read", pure=False, traverse=False)
        partitions.append(task(*(bundles.partitions[block] for block in needed)))
    return DaskStore(partitions, stores)


@contextmanager
def _released_stores() -> Iterator[WeakSet[DaskStore]]:
    stores: WeakSet[DaskStore] = WeakSet()
    try:
        yield stores
    finally:
        for store in list(stores):
            store.release()


class PartitionRows(NamedTuple):
    """One partition's rows of each argument, as given, and a remark on where those are."""

    remark: str
    arguments: Arguments


@contextmanager
def held_rows(arguments: Arguments) -> Iterator[DaskStore]:
    """Provide a store of `PartitionRows`, however the arguments are split.

    On leaving, the workers free these rows and all that was derived from them.
    """
    with _released_stores() as stores:
        yield _read_partitions(
            lambda offset, **rows: _Partition([PartitionRows(from_row(offset), rows)]),
            arguments,
            stores,
        )


@contextmanager
def read_distributed(
    X: object, y: object, sample_weight: object
) -> Iterator[tuple[DaskStore, Features]]:
    """Provide a store of checked chunks, and X without its rows. Some argument is Dask's.

    On leaving, the workers free these chunks and all that was derived from them.
    """
    names = None
    if not (X is None or is_lazy(X)):
        features = read_features(X)
        X, names = features.values, features.names
    if not is_lazy(y):
        y = read_target(y, aligned=True)
    if not (sample_weight is None or is_lazy(sample_weight)):
        given = as_array(sample_weight, "sample_weight")
        weights = read_weights(given, len(given) if given.ndim else 1)
        sample_weight = weights if given.ndim else float(weights[0])

    with _released_stores() as stores:
        arguments = {"X": X, "y": y, "sample_weight": sample_weight}
        chunks = _read_partitions(_read_partition, arguments, stores)
        headers, warnings = zip(*chunks.collect(_findings, "findings"))
        # Partitions mostly repeat each other's warnings, so one partition speaks for all.
        for warning in next(filter(None, warnings), []):
            warn(str(warning), type(warning))
        yield chunks, headers[0] if names is None else replace(headers[0], names=names)


def _thinned_union(*times: Floats) -> Floats:
    union = np.unique(np.concatenate(times))
    if len(union) <= _MAX_TIMES:
        return union
    return union[np.linspace(0, len(union) - 1, _MAX_TIMES).astype(int)]


def _chunk_times(chunk: Chunk) -> Floats:
    return _thinned_union(chunk.rows.unique_times())


def some_times(chunks: DaskStore) -> Floats:
    """Return the distinct times, thinned so that they are no copy of the data."""
    return chunks.fold(_chunk_times, _thinned_union)
