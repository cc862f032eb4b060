"""Rows that live on Dask workers, which return only sums over them."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import is_dataclass, replace
from functools import partial
from itertools import accumulate, pairwise, zip_longest
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, cast
from weakref import WeakSet

import numpy as np
from scipy import sparse

from sksurvdist.fitting.data.chunks import Chunk, split
from sksurvdist.fitting.data.store import LocalStore, Result, merge_present, quietly
from sksurvdist.numerics.arrays import Floats
from sksurvdist.targets import Features, Observations, read_features, read_target
from sksurvdist.targets.lazy import Piece, delayed_pieces, is_lazy, join
from sksurvdist.targets.notices import warn_caller
from sksurvdist.targets.outcomes import read_weights
from sksurvdist.targets.vectors import as_array

if TYPE_CHECKING:
    from dask.delayed import Delayed

#: The most distinct times that a model keeps: enough to draw a curve, and no copy of the data.
_MAX_TIMES = 10_000
_ARGUMENTS = ("X", "y", "sample_weight")

#: One block each of X, y and the weights; None for an argument that is not Dask's or has no more.
_Bundle: TypeAlias = Sequence[Piece | None]
#: A checked argument in memory that has rows, as a single weight or ``X=None`` has not.
_ByRow: TypeAlias = np.ndarray | sparse.csr_array | Observations


def is_distributed(*arguments: object) -> bool:
    """Return whether any argument is a Dask array or table, without importing Dask."""
    return any(map(is_lazy, arguments))


class _Partition(LocalStore):
    """The pieces on one worker. Told nothing of their size, Dask would move them about freely."""

    #: What the reader of these rows found: X without its rows, and warnings for the user.
    header: Features
    warnings: list[Warning]

    def __sizeof__(self) -> int:
        return _size(self.pieces)

    def derive(self, function: Callable[..., Iterable[object]], *args: object) -> _Partition:
        return _Partition(super().derive(function, *args).pieces)


def _size(item: object) -> int:
    if isinstance(item, list | tuple):
        return sum(map(_size, item))
    if is_dataclass(item) or sparse.issparse(item):
        return _size(list(vars(item).values()))
    return getattr(item, "nbytes", 0)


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


def _lengths(bundle: _Bundle) -> list[int]:
    return [0 if piece is None else piece.shape[0] for piece in bundle]


def _read_partition(
    in_memory: list[object], spans: list[_Span], offset: int, *bundles: _Bundle
) -> _Partition:
    """Check the rows from `offset` on, of the arguments in memory and of those in `spans`."""
    pieces: list[list[Piece]] = [[] for _ in in_memory]
    for span in spans:
        whole = bundles[span.bundle][span.argument]
        pieces[span.argument].append(getattr(whole, "iloc", whole)[span.rows])  # type: ignore[index]
    X, y, weight = (join(own) if own else data for own, data in zip(pieces, in_memory))
    warnings: list[Warning] = []
    try:
        rows = y if isinstance(y, Observations) else read_target(y, warn=warnings.append)
        remedy = "Its rows depend on each other: call .compute() on X and y, to fit in memory."
        rows.check_design("A fit on Dask", "cutoff", "background", remedy=remedy)
        if weight is not None:
            rows = replace(rows, weight=read_weights(weight, len(rows), allow_all_zero=True))
        features = read_features(X, len(rows))
    except (ValueError, TypeError) as error:
        raise type(error)(f"{error} (Rows count from row {offset} of the whole data.)") from None
    partition = _Partition(split(features.values, rows, offset))
    partition.header = Features(np.empty((0, features.values.shape[1])), features.names)
    partition.warnings = warnings
    return partition


def _findings(partition: _Partition) -> tuple[Features, list[Warning]]:
    return partition.header, partition.warnings


def _check_lengths(lengths: dict[str, int]) -> None:
    if len(set(lengths.values())) > 1:
        listed = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise ValueError(
            f"Inconsistent numbers of samples: the lengths differ ({listed}). Select the same "
            "rows of each."
        )
    if not any(lengths.values()):
        raise ValueError("The data have 0 samples. At least one row is needed.")


def _overlaps(edges: list[int], start: int, stop: int) -> Iterator[tuple[int, slice]]:
    """Yield the blocks between `edges` that hold rows from `start` to `stop`, and which rows."""
    for block in range(np.searchsorted(edges, start, "right") - 1, np.searchsorted(edges, stop)):
        if edges[block] < edges[block + 1]:
            yield block, slice(max(start - edges[block], 0), stop - edges[block])


def _read_partitions(arguments: list[object], stores: WeakSet[DaskStore]) -> DaskStore:
    """Compute the Dask arguments once, and check all of them in the first one's partitions."""
    import dask

    # The blocks of X, y and the weights stay in one result. Were only one of them lost with its
    # worker, it would be computed again, and after a shuffle in another order.
    bundle = dask.delayed(_bundle)
    bundles = DaskStore((bundle(*b) for b in zip_longest(*delayed_pieces(arguments))), stores)
    sizes = zip(*bundles.collect(_lengths, "lengths"))
    edges = {k: [0, *accumulate(own)] for k, own in enumerate(sizes) if is_lazy(arguments[k])}
    in_memory = {k: data for k, data in enumerate(arguments) if k not in edges}
    by_row = {k: data for k, data in in_memory.items() if isinstance(data, _ByRow)}
    lengths = {k: own[-1] for k, own in edges.items()}
    for k, data in by_row.items():
        lengths[k] = len(data) if isinstance(data, Observations) else data.shape[0]
    _check_lengths({_ARGUMENTS[k]: lengths[k] for k in sorted(lengths)})

    partitions = []
    for start, stop in pairwise(sorted(set(edges[min(edges)]))):
        found = [(k, *pair) for k, own in edges.items() for pair in _overlaps(own, start, stop)]
        needed = sorted({block for _, block, _ in found})
        spans = [_Span(k, needed.index(block), rows) for k, block, rows in found]
        parts = in_memory | {k: data[start:stop] for k, data in by_row.items()}
        read = partial(_read_partition, [parts.get(k) for k in range(len(arguments))], spans, start)
        task = dask.delayed(read, name="read", pure=False, traverse=False)
        partitions.append(task(*(bundles.partitions[block] for block in needed)))
    return DaskStore(partitions, stores)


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

    stores: WeakSet[DaskStore] = WeakSet()
    try:
        chunks = _read_partitions([X, y, sample_weight], stores)
        headers, warnings = zip(*chunks.collect(_findings, "findings"))
        # Partitions mostly repeat each other's warnings, so one partition speaks for all.
        for warning in next(filter(None, warnings), []):
            warn_caller(warning)
        yield chunks, headers[0] if names is None else replace(headers[0], names=names)
    finally:
        for store in list(stores):
            store.release()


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
