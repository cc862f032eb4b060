"""Lazy Dask arrays, each chunk of which is a function of one partition's rows."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np
import pandas as pd
from sklearn import config_context, get_config

from sksurvdist.exceptions import held_warnings
from sksurvdist.targets import partitions
from sksurvdist.targets.features import Features, read_features
from sksurvdist.targets.lazy import has_rows
from sksurvdist.targets.partitions import Arguments

if TYPE_CHECKING:
    from dask.delayed import Delayed

Result = TypeVar("Result")


class OnPartition(Generic[Result]):
    """A function of some rows, which returns its warnings beside its result."""

    def __init__(self, function: Callable[..., Result], empty: Result) -> None:
        # scikit-learn's settings belong to one thread, and transformers depend on them.
        self.function, self.empty, self.config = function, empty, get_config()

    def __call__(self, remark: str, **arguments: object) -> tuple[Result, list[Warning]]:
        if not any(map(partitions.count_rows, filter(has_rows, arguments.values()))):
            return self.empty, []
        with config_context(**self.config), held_warnings() as held, partitions.located(remark):
            result = self.function(**arguments)
        return result, [type(warning)(f"{warning} {remark}") for warning in held]


def _compute(function: OnPartition[np.ndarray], remark: str, **arguments: object) -> np.ndarray:
    result, held = function(remark, **arguments)
    for warning in held:
        # On a cluster, this passes the warning on to the client.
        getattr(sys.modules.get("distributed"), "warn", warnings.warn)(warning)
    return result


@cache
def _array_class() -> type:
    import dask.array as da

    class LazyRows(da.Array):
        """A Dask array that computes where a program written for NumPy would otherwise fail."""

        __slots__ = ()

        def __len__(self) -> int:
            if np.isnan(self.shape[0]):
                self.compute_chunk_sizes()
            return self.shape[0]

        def __getitem__(self, index: object) -> da.Array:
            with suppress(ValueError):  # Most selections of rows need their number.
                return super().__getitem__(index)
            len(self)
            return super().__getitem__(index)

        def tolist(self) -> list[object]:
            return self.compute().tolist()

    return LazyRows


def lazy_rows(
    function: Callable[..., np.ndarray],
    shape: tuple[int, ...],
    arguments: Arguments,
    split_alike: bool = True,
) -> np.ndarray:
    """Return ``function(**arguments)`` as a Dask array, each row of which has the given shape.

    It has a chunk for each partition of the first Dask argument, and nothing is computed yet.
    """
    import dask.array as da

    empty = np.empty((0, *shape))
    compute = partial(_compute, OnPartition(function, empty))
    tasks, lengths = partitions.partition_tasks(compute, arguments, split_alike)
    chunks = [da.from_delayed(task, (n, *shape), meta=empty) for task, n in zip(tasks, lengths)]
    whole = da.concatenate(chunks)
    return _array_class()(whole.dask, whole.name, whole.chunks, meta=empty)


def lazy_columns(
    function: Callable[[Features], np.ndarray], X: Delayed, names: np.ndarray, as_table: bool
) -> np.ndarray | pd.DataFrame:
    """Return a function of Dask's covariates as a lazy array, or as a table with X's index."""

    def columns(X: object) -> np.ndarray:
        return function(read_features(X))

    if not as_table:
        return lazy_rows(columns, names.shape, {"X": X})
    import dask.dataframe as dd

    if not isinstance(X, dd.DataFrame):
        return dd.from_dask_array(lazy_rows(columns, names.shape, {"X": X}), names.tolist())
    task = OnPartition(columns, np.empty((0, len(names))))

    def table(part: pd.DataFrame, partition_info: dict[str, int] | None = None) -> pd.DataFrame:
        remark = partitions.in_partition(partition_info["number"]) if partition_info else ""
        return pd.DataFrame(_compute(task, remark, X=part), part.index, names)

    # Dask's own method keeps the graph of X, and with it any merge that X shares with y.
    return X.map_partitions(table, meta=dict.fromkeys(names, float))
