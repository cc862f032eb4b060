"""Predictions and sums over Dask collections, made on the workers one partition at a time."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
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


def lazy_rows(
    function: Callable[..., Floats], shape: tuple[int, ...], arguments: Arguments
) -> Floats:
    """Return ``function(**arguments)`` as a Dask array, each row of which has the given shape.

    It has a chunk for each partition of the first Dask argument, and nothing is computed yet.
    """
    import dask.array as da

    empty = np.empty((0, *shape))
    tasks = partitions.partition_tasks(partial(_predict, _OnPartition(function, empty)), arguments)
    lengths = partitions.partition_lengths(arguments)
    chunks = [da.from_delayed(task, (n, *shape), meta=empty) for task, n in zip(tasks, lengths)]
    return da.concatenate(chunks)


def by_partition(function: Callable[..., Result], arguments: Arguments) -> list[Result]:
    """Compute ``function(**rows)`` for each partition that has rows, and return the results."""
    import dask

    task, found = _OnPartition[Result | None](function, None), None
    if partitions.are_matched(arguments):
        # Here a worker can drop each partition as soon as it has used it.
        with suppress(partitions.UnequalPartitionsError):
            tasks = partitions.partition_tasks(task, arguments)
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
