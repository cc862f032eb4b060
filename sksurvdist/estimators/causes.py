"""What a fit of competing risks needs of outcomes that stay on Dask's workers."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sksurvdist.estimators.partitioned import by_partition
from sksurvdist.targets.competing import CompetingObservations, read_competing_target
from sksurvdist.targets.lazy import is_lazy
from sksurvdist.targets.outcomes import read_weights
from sksurvdist.targets.partitions import can_partition, count_rows

#: Every partition has the same fields, whether or not any of its rows entered late.
_TARGET = np.dtype([("event", bool), ("time", float), ("entry", float)])


def _tally(y: object, sample_weight: object) -> pd.DataFrame:
    rows = read_competing_target(y)
    weights = read_weights(1.0 if sample_weight is None else sample_weight, len(rows), True)
    causes = pd.Series([0, *rows.causes], dtype=object)
    totals = np.bincount(rows.codes + 1, weights)
    return pd.DataFrame({"event": causes.index > 0, "time": 1.0, "cause": causes, "weight": totals})


def count_causes(y: object, sample_weight: object) -> CompetingObservations:
    """Return a few rows with the same causes as `y`, and the same total weight of each."""
    arguments = {"y": y, "sample_weight": sample_weight}
    if not can_partition(arguments):
        return read_competing_target(y, sample_weight)
    table = pd.concat(by_partition(_tally, arguments))
    return read_competing_target(table.drop(columns="weight"), table["weight"])


def _records(cause: Hashable, y: object) -> NDArray[np.void]:
    records = np.empty(count_rows(y), _TARGET)
    if len(records):
        rows = read_competing_target(y)
        records["event"], records["time"] = rows.failed_from(cause), rows.lower
        records["entry"] = rows.entries
    return records


def _table(cause: Hashable, y: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(_records(cause, y), y.index)


def cause_target(y: object, cause: Hashable) -> object:
    """Return the target in which only `cause` is the event. It is lazy if `y` is."""
    if not is_lazy(y):
        return _records(cause, y)
    # Dask's own methods keep the graph of y, and with it any merge that y shares with X.
    empty = np.empty(0, _TARGET)
    if y.ndim == 1:
        return y.map_blocks(partial(_records, cause), meta=empty)
    return y.map_partitions(partial(_table, cause), meta=pd.DataFrame(empty))
