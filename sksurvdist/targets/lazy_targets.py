"""Targets built from Dask columns, one partition at a time.

What a label means depends on the other labels, and a partition may lack some. So the distinct
labels are collected first, and judged together as the rows of a small target.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sksurvdist.exceptions import held_warnings, warn
from sksurvdist.numerics.arrays import Integers
from sksurvdist.targets.lazy import is_lazy
from sksurvdist.targets.lazy_rows import OnPartition, lazy_rows
from sksurvdist.targets.partitions import Arguments, check_lengths, located, partition_tasks
from sksurvdist.targets.vectors import as_vector

Builder: TypeAlias = Callable[..., NDArray[np.void]]

_AMONG_LABELS = "(Rows count among the column's distinct values.)"
#: Values that go with a time of one, whether the row failed or not.
_VALID = {"entry": 0.0, "cutoff": np.inf}


def _factorize(*columns: np.ndarray) -> tuple[Integers, np.ndarray]:
    """Return each row's position among the distinct values of some columns, and those values."""
    if not all(own.dtype.kind in "fiub" for own in columns):
        columns = tuple(own.astype(object) for own in columns)
    return pd.factorize(np.concatenate(columns), use_na_sentinel=False)


def _vector(column: object, name: str) -> np.ndarray:
    if isinstance(column, list | tuple):
        # NumPy would turn the numbers and NaNs in a list of text into text.
        column = pd.Series(column, dtype=object).infer_objects()
    return as_vector(column, name)


def _distinct(name: str, column: object) -> np.ndarray:
    return _factorize(_vector(column, name))[1]


def _labels(name: str, column: object) -> np.ndarray:
    """Return a column's distinct values."""
    if not is_lazy(column):
        return _distinct(name, column)
    import dask

    task = OnPartition[np.ndarray | None](partial(_distinct, name), None)
    computed = dask.compute(*partition_tasks(task, {"column": column})[0], optimize_graph=False)
    found = [labels for labels, _ in computed if labels is not None]
    check_lengths({name: len(found)})
    return _factorize(*found)[1]


def _sample(columns: Arguments, n_rows: int) -> dict[str, np.ndarray]:
    """Return valid times in place of the columns that were given."""
    given = (name for name, column in columns.items() if column is not None)
    return {name: np.full(n_rows, _VALID.get(name, 1.0)) for name in given}


def lazy_target(build: Builder, columns: Arguments) -> NDArray[np.void]:
    """Return ``build(**columns)`` as a Dask array, for a target without labels."""
    dtype = build(**_sample(columns, 1)).dtype
    return lazy_rows(build, (), columns, split_alike=False, dtype=dtype)


def lazy_labelled_target(
    build: Builder, build_plain: Builder, name: str, columns: Arguments
) -> NDArray[np.void]:
    """Return ``build(**columns)`` as a Dask array, where the column `name` has labels.

    `build_plain` takes the other columns, with a boolean ``event``.
    """
    labels = _labels(name, columns[name])
    named = pd.Series(labels, name=getattr(columns[name], "name", None))
    with held_warnings() as held, located(_AMONG_LABELS):
        judged = build(**_sample(columns, len(labels)) | {name: named})
    for warning in held:
        warn(f"{warning} {_AMONG_LABELS}", type(warning))

    def build_partition(**own: object) -> NDArray[np.void]:
        codes, distinct = _factorize(labels, _vector(own.pop(name), name))
        if len(distinct) > len(labels):
            raise ValueError(
                f"{name} has the value {distinct[-1]!r}, which it lacked when the target was "
                "built. Build the target again, or call .persist() on the table first."
            )
        records = judged[codes[len(labels) :]]
        plain = build_plain(event=records["event"], **own)
        for field in plain.dtype.names or ():
            records[field] = plain[field]
        return records

    return lazy_rows(build_partition, (), columns, split_alike=False, dtype=judged.dtype)
