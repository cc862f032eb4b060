"""Functions of Dask collections, run on the workers one partition at a time."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import TypeAlias, TypeVar

from sksurvdist.exceptions import warn
from sksurvdist.fitting.data.chunks import Chunk
from sksurvdist.fitting.data.distributed import DaskStore, PartitionRows, held_rows
from sksurvdist.numerics.arrays import Matrix
from sksurvdist.targets import Observations, gather, partitions
from sksurvdist.targets.lazy_rows import OnPartition
from sksurvdist.targets.partitions import Arguments, from_row, located

#: Outcomes in memory, or chunks on Dask's workers, which hold the covariates too.
Outcomes: TypeAlias = Observations | DaskStore
Result = TypeVar("Result")


def _call(rows: PartitionRows, function: OnPartition[Result]) -> list[tuple[Result, list[Warning]]]:
    return [function(rows.remark, **rows.arguments)]


def _issue(warnings_by_partition: Iterable[Sequence[Warning]]) -> None:
    """Partitions mostly repeat each other's warnings, so one speaks for all in each category."""
    speakers: dict[type[Warning], int] = {}
    for k, held in enumerate(warnings_by_partition):
        for warning in held:
            if speakers.setdefault(type(warning), k) == k:
                warn(str(warning), type(warning))


def read_on_workers(function: Callable[..., Sequence[object]], rows: DaskStore) -> DaskStore:
    """Return a store of the pieces that ``function(**rows)`` makes of some `held_rows`."""
    found = rows.derive(_call, OnPartition[Sequence[object]](function, []))
    _issue(found.fold(lambda pair: [pair[1]], operator.add))
    return found.derive(operator.itemgetter(0))


def by_partition(function: Callable[..., Result], arguments: Arguments) -> list[Result]:
    """Compute ``function(**rows)`` for each partition that has rows, and return the results."""
    import dask

    task, found = OnPartition[Result | None](function, None), None
    if partitions.are_matched(arguments):
        # Here a worker can drop each partition as soon as it has used it.
        with suppress(partitions.UnequalPartitionsError):
            tasks, _ = partitions.partition_tasks(task, arguments)
            found = dask.compute(*tasks, optimize_graph=False)
    if found is None:
        with held_rows(arguments) as rows:
            found = rows.fold(_call, operator.add, task)
    _issue(held for _, held in found)
    results = [result for result, _ in found if result is not None]
    partitions.check_lengths({"partitions": len(results)})
    return results


def map_rows(function: Callable[..., Result], **arguments: object) -> list[Result]:
    """Return ``function(**rows)`` for each Dask partition, or for all the rows in memory."""
    if partitions.can_partition(arguments):
        return by_partition(function, arguments)
    return [function(**dict(zip(arguments, gather(*arguments.values()))))]


def map_parts(function: Callable[..., Result], rows: Outcomes, *X: Matrix) -> list[Result]:
    """Return ``function(rows, *X)`` for each chunk on the workers, or for all the rows."""
    if isinstance(rows, Observations):
        return [function(rows, *X)]

    def call(chunk: Chunk) -> list[Result]:
        with located(from_row(chunk.numbers[0])):
            return [function(chunk.rows, *[chunk.X] * len(X))]

    return rows.fold(call, operator.add)
