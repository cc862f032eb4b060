"""Rows that live on Dask workers, which return only sums over them."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from sksurvdist.fitting.blocks import Chunk, split
from sksurvdist.fitting.store import LocalStore, merge_present, quietly
from sksurvdist.targets import read_features, read_target

_MAX_TIMES = 10_000


def is_distributed(*arrays: Any) -> bool:
    """Return whether any argument is a Dask array, without importing Dask."""
    module = sys.modules.get("dask.array")
    return module is not None and any(isinstance(a, module.Array) for a in arrays)


class _Task:
    """A call on one partition. Dask would otherwise search its arguments for other tasks."""

    def __init__(self, method: str, *args: Any) -> None:
        self.method, self.args = method, args

    def __call__(self, partition: LocalStore) -> Any:
        return quietly(getattr(partition, self.method), *self.args)


class DaskStore:
    """Partitions, each a `LocalStore` kept on a worker. Dask rebuilds any that is lost."""

    local = False

    def __init__(self, partitions: list[Any]) -> None:
        self._partitions = partitions

    def _submit(self, task: _Task) -> list[Any]:
        import dask

        call = dask.delayed(task, name=task.method, pure=False, traverse=False)
        return [call(partition) for partition in self._partitions]

    def fold(self, function: Callable[..., Any], merge: Callable[..., Any], *args: Any) -> Any:
        import dask

        results = dask.compute(*self._submit(_Task("fold", function, merge, *args)))
        return merge_present(merge, results)

    def derive(self, function: Callable[..., Iterable[Any]], *args: Any) -> DaskStore:
        import dask

        return DaskStore(list(dask.persist(*self._submit(_Task("derive", function, *args)))))


def _read_partition(X: Any, y: Any, weight: Any, offset: int) -> LocalStore:
    if not len(y):
        return LocalStore([])
    try:
        rows = read_target(y, weight, allow_all_zero_weights=True, aligned=True)
        features = read_features(X, len(rows))
    except (ValueError, TypeError) as error:
        raise type(error)(f"{error} (Rows count from row {offset} of the whole data.)") from None
    chunks: list[Chunk] = split(features.values, rows, offset)
    return LocalStore(chunks)


def read_distributed(X: Any, y: Any, sample_weight: Any) -> tuple[DaskStore, int]:
    """Return a store of checked chunks, and the number of columns. Some argument is Dask's."""
    import dask
    import dask.array as da

    if y is None:
        read_target(y)
    given = {"X": X, "y": y, "sample_weight": sample_weight}
    arrays = {name: da.asarray(a) for name, a in given.items() if np.ndim(a) > 0}
    # Selecting rows leaves the sizes of the chunks unknown. The copy is of the graph alone.
    arrays = {
        name: a.copy().compute_chunk_sizes() if np.isnan(a.size) else a
        for name, a in arrays.items()
    }
    for name, array in arrays.items():
        if array.ndim != 1 + (name == "X"):
            raise ValueError(f"{name} must have {1 + (name == 'X')} axes, got shape {array.shape}.")
    if len({len(a) for a in arrays.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(a)}" for name, a in arrays.items())
        raise ValueError(
            f"Inconsistent numbers of samples: the lengths differ ({lengths}). Select the same "
            "rows of each."
        )
    sizes = next(a for name, a in arrays.items() if is_distributed(given[name])).chunks[0]
    pieces = [
        arrays[name].rechunk((sizes, -1)[: arrays[name].ndim]).to_delayed().ravel()
        if name in arrays
        else [a] * len(sizes)
        for name, a in given.items()
    ]
    offsets = np.cumsum([0, *sizes[:-1]]).tolist()
    partitions = [dask.delayed(_read_partition)(*parts) for parts in zip(*pieces, offsets)]
    return DaskStore(partitions), arrays["X"].shape[1] if "X" in arrays else 0


def _thinned_union(*times: Any) -> Any:
    union = np.unique(np.concatenate(times))
    if len(union) <= _MAX_TIMES:
        return union
    return union[np.linspace(0, len(union) - 1, _MAX_TIMES).astype(int)]


def _chunk_times(chunk: Chunk) -> Any:
    return chunk.rows.unique_times()


def some_times(chunks: DaskStore) -> Any:
    """Return the distinct times, thinned so that they are no copy of the data."""
    return chunks.fold(_chunk_times, _thinned_union)
