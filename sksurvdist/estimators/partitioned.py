"""Predictions and sums over Dask collections, made on the workers one partition at a time."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Generic, TypeVar

import numpy as np
from sklearn import config_context, get_config

from sksurvdist.exceptions import held_warnings, warn
from sksurvdist.fitting.data.distributed import map_aligned
from sksurvdist.numerics.arrays import Floats
from sksurvdist.targets import partitions
from sksurvdist.targets.lazy import has_rows
from sksurvdist.targets.partitions import Arguments

Result = TypeVar("Result")


class _OnPartition(Generic[Result]):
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


def _predict(function: _OnPartition[Floats], remark: str, **arguments: object) -> Floats:
    result, held = function(remark, **arguments)
    for warning in held:
        # On a cluster, this passes the warning on to the client.
        getattr(sys.modules.get("distributed"), "warn", warnings.warn)(warning)
    return result


@cache
def _prediction_class() -> type:
    import dask.array as da

    class LazyPrediction(da.Array):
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

    return LazyPrediction


def lazy_rows(
    function: Callable[..., Floats], shape: tuple[int, ...], arguments: Arguments
) -> Floats:
    """Return ``function(**arguments)`` as a Dask array, each row of which has the given shape.

    It has a chunk for each partition of the first Dask argument, and nothing is computed yet.
    """
    import dask.array as da

    empty = np.empty((0, *shape))
    predict = partial(_predict, _OnPartition(function, empty))
    tasks, lengths = partitions.partition_tasks(predict, arguments)
    chunks = [da.from_delayed(task, (n, *shape), meta=empty) for task, n in zip(tasks, lengths)]
    whole = da.concatenate(chunks)
    return _prediction_class()(whole.dask, whole.name, whole.chunks, meta=empty)


def by_partition(function: Callable[..., Result], arguments: Arguments) -> list[Result]:
    """Compute ``function(**rows)`` for each partition that has rows, and return the results."""
    import dask

    task, found = _OnPartition[Result | None](function, None), None
    if partitions.are_matched(arguments):
        # Here a worker can drop each partition as soon as it has used it.
        with suppress(partitions.UnequalPartitionsError):
            tasks, _ = partitions.partition_tasks(task, arguments)
            found = dask.compute(*tasks, optimize_graph=False)
    if found is None:
        found = map_aligned(task, arguments)
    # Partitions mostly repeat each other's warnings, so one speaks for all in each category.
    speakers: dict[type[Warning], int] = {}
    for k, (_, held) in enumerate(found):
        for warning in held:
            if speakers.setdefault(type(warning), k) == k:
                warn(str(warning), type(warning))
    results = [result for result, _ in found if result is not None]
    partitions.check_lengths({"partitions": len(results)})
    return results
