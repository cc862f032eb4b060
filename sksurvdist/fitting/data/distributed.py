"""Rows that live on Dask workers, which return only sums over them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import is_dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from sksurvdist.fitting.data.blocks import Chunk, split
from sksurvdist.fitting.data.store import LocalStore, merge_present, quietly
from sksurvdist.targets import Features, Observations, read_features, read_numbers, read_target
from sksurvdist.targets.outcomes import read_weights

_MAX_TIMES = 10_000


def _is_dask(data: Any) -> bool:
    return hasattr(type(data), "__dask_graph__") and hasattr(data, "ndim")


def is_distributed(*arrays: Any) -> bool:
    """Return whether any argument is a Dask array or table, without importing Dask."""
    return any(map(_is_dask, arrays))


class _Partition(LocalStore):
    """The pieces on one worker. Told nothing of their size, Dask would move them about freely."""

    def __sizeof__(self) -> int:
        return _size(self.pieces)

    def derive(self, function: Callable[..., Iterable[Any]], *args: Any) -> _Partition:
        return _Partition(super().derive(function, *args).pieces)


def _size(item: Any) -> int:
    if isinstance(item, list | tuple):
        return sum(map(_size, item))
    if is_dataclass(item) or sparse.issparse(item):
        return _size(list(vars(item).values()))
    return getattr(item, "nbytes", 0)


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


def _read_partition(X: Any, y: Any, weight: Any, offset: int) -> _Partition:
    try:
        rows = y if isinstance(y, Observations) else read_target(y)
        if weight is not None:
            rows = replace(rows, weight=read_weights(weight, len(rows), True))
        features = read_features(X, len(rows))
    except (ValueError, TypeError) as error:
        raise type(error)(f"{error} (Rows count from row {offset} of the whole data.)") from None
    return _Partition(split(features.values, rows, offset))


def _records(table: Any) -> Any:
    return np.asarray(table.to_records(index=False))


def _as_array(data: Any, name: str) -> Any:
    """Return a Dask array or table as an array whose chunks have known sizes."""
    import dask
    import dask.array as da

    if hasattr(data, "to_dask_array"):
        if name == "y" and data.ndim == 2:
            # Dask's own to_records adds the index, whatever it is told.
            lengths = data.map_partitions(len).compute()
            parts = (dask.delayed(_records)(part) for part in data.to_delayed())
            kind = _records(data.head(0)).dtype
            return da.concatenate([da.from_delayed(p, (n,), kind) for p, n in zip(parts, lengths)])
        data = data.to_dask_array(lengths=True)
    if data.ndim != 1 + (name == "X"):
        remedy = {"X": "have two axes", "y": "have one axis, as make_target's result has"}
        raise ValueError(f"{name} must {remedy.get(name, 'have one axis')}; got {data.shape}.")
    # Selecting rows leaves the sizes of the chunks unknown. The copy is of the graph alone.
    return data.copy().compute_chunk_sizes() if np.isnan(data.size) else data


def _cut(data: Any, sizes: tuple[int, ...]) -> list[Any]:
    """Return an argument's rows in delayed pieces of the given sizes."""
    import dask

    if _is_dask(data):
        return list(data.rechunk((sizes, -1)[: data.ndim]).to_delayed().ravel())
    ends = pairwise(np.cumsum([0, *sizes]))
    return [dask.delayed(data[a:b], traverse=False, pure=False) for a, b in ends]


def read_distributed(X: Any, y: Any, sample_weight: Any) -> tuple[DaskStore, Features]:
    """Return a store of checked chunks, and X without its rows. Some argument is Dask's."""
    import dask

    if not _is_dask(X):
        head = read_features(X)
        X = None if X is None else head.values
    elif hasattr(X, "columns"):
        head = read_features(X.head(1, npartitions=-1))
    else:
        head = Features(np.empty((0, X.shape[-1] if X.ndim == 2 else 0)))
    if not _is_dask(y):
        y = read_target(y, aligned=True)
    if not _is_dask(sample_weight) and np.ndim(sample_weight):
        sample_weight = read_numbers(sample_weight, "sample_weight")

    given = {"X": X, "y": y, "sample_weight": sample_weight}
    arrays = {
        name: _as_array(data, name) if _is_dask(data) else data
        for name, data in given.items()
        if name == "y" or np.ndim(data)
    }
    lengths = {name: a.shape[0] if name == "X" else len(a) for name, a in arrays.items()}
    if len(set(lengths.values())) > 1:
        listed = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise ValueError(
            f"Inconsistent numbers of samples: the lengths differ ({listed}). Select the same "
            "rows of each."
        )
    sizes = tuple(filter(None, next(filter(_is_dask, arrays.values())).chunks[0]))
    if not sizes:
        raise ValueError("The data have 0 samples. At least one row is needed.")
    pieces = [_cut(arrays[k], sizes) if k in arrays else [a] * len(sizes) for k, a in given.items()]
    offsets = np.cumsum([0, *sizes[:-1]]).tolist()
    partitions = [dask.delayed(_read_partition)(*parts) for parts in zip(*pieces, offsets)]
    return DaskStore(partitions), Features(np.empty((0, head.values.shape[1])), head.names)


def _thinned_union(*times: Any) -> Any:
    union = np.unique(np.concatenate(times))
    if len(union) <= _MAX_TIMES:
        return union
    return union[np.linspace(0, len(union) - 1, _MAX_TIMES).astype(int)]


def _chunk_times(chunk: Chunk) -> Any:
    return _thinned_union(chunk.rows.unique_times())


def some_times(chunks: DaskStore) -> Any:
    """Return the distinct times, thinned so that they are no copy of the data."""
    return chunks.fold(_chunk_times, _thinned_union)
