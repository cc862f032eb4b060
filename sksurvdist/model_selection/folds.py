"""Data that pipelines have yet to transform, and their division into folds."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Integral
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.model_selection import GroupKFold, PredefinedSplit, TimeSeriesSplit, check_cv

from sksurvdist.estimators.base import check_number
from sksurvdist.numerics.arrays import Floats, Integers
from sksurvdist.numerics.seeds import Seed, random_source
from sksurvdist.targets import Observations, gather, make_interval_target, make_target, read_target
from sksurvdist.targets.tables import take_rows
from sksurvdist.targets.vectors import as_vector, check_length

#: The numbers of the training rows, and of the test rows.
Fold = tuple[Integers, Integers]


class Data(NamedTuple):
    """X as the user gave it, with a target, weights and groups that are checked arrays."""

    X: object
    y: np.ndarray
    weight: Floats | None
    groups: np.ndarray | None

    @property
    def total_weight(self) -> float:
        return float(len(self.y) if self.weight is None else self.weight.sum())

    def take(self, numbers: Integers) -> Data:
        """Return the given rows."""
        weight = None if self.weight is None else self.weight[numbers]
        groups = None if self.groups is None else self.groups[numbers]
        return Data(take_rows(self.X, numbers), self.y[numbers], weight, groups)


def _read_groups(groups: ArrayLike, rows: Observations) -> np.ndarray:
    rows.check_order("groups")
    labels = as_vector(groups, "groups")
    check_length(labels, "groups", len(rows), "y")
    if (missing := pd.isna(labels)).any():
        raise ValueError(f"groups is missing in row {missing.argmax()}. Give every row a label.")
    return labels


def read_outcomes(
    X: object, y: object, sample_weight: ArrayLike | None, groups: ArrayLike | None
) -> tuple[Data, Observations]:
    """Check what every model must accept. X is left to each, since a pipeline may encode it."""
    X, y, sample_weight, groups = gather(X, y, sample_weight, groups)
    has_columns = X is not None and getattr(X, "shape", ())[1:] != (0,)
    rows = read_target(y, sample_weight, aligned=has_columns)
    if not (isinstance(y, np.ndarray) and y.ndim == 1):
        if (rows.event == rows.exact).all():
            y = make_target(rows.lower, rows.event, entry=rows.entry)
        else:
            y = make_interval_target(rows.lower, rows.upper, entry=rows.entry)
    labels = None if groups is None else _read_groups(groups, rows)
    return Data(X, y, rows.weight, labels), rows


def make_folds(
    cv: object, rows: Observations, groups: np.ndarray | None, random_state: Seed
) -> list[Fold]:
    """Return the training and test rows of each fold whose test rows have any weight."""
    if isinstance(cv, Iterable | PredefinedSplit | TimeSeriesSplit):
        rows.check_order("cv")
    present = np.flatnonzero(rows.weights > 0)
    if isinstance(cv, Integral) and groups is None:
        check_number("cv", cv, 2, np.inf, Integral)
        if int(cv) > len(present):
            raise ValueError(f"cv={cv} needs as many rows, got n_samples={len(present)}. Lower cv.")
        # Life data often come sorted by time. Shuffle them, and deal the failures out evenly.
        order = random_source(random_state).permutation(present)
        order = order[np.argsort(rows.event[order], kind="stable")]
        tests = [np.sort(order[k :: int(cv)]) for k in range(int(cv))]
        return [(np.setdiff1d(present, test), test) for test in tests]
    splitter = GroupKFold(cv) if isinstance(cv, Integral) else check_cv(cv)
    numbers = np.arange(len(rows))
    splits = splitter.split(numbers[:, None], rows.event, groups)
    folds = [(numbers[train], numbers[test]) for train, test in splits]
    if not (folds := [(train, test) for train, test in folds if rows.weights[test].any()]):
        raise ValueError("cv gave no fold with rows to test. Pass a number of folds or a splitter.")
    return folds
