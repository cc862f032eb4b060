"""Data that pipelines have yet to transform, and their division into folds."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain
from numbers import Integral
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import GroupKFold, PredefinedSplit, TimeSeriesSplit, check_cv
from sklearn.utils.metadata_routing import get_routing_for_object

from sksurvdist.numerics.arrays import Floats, Integers
from sksurvdist.numerics.checks import check_number
from sksurvdist.numerics.seeds import Seed, random_source
from sksurvdist.targets import Observations, gather, read_target
from sksurvdist.targets.builders import as_target
from sksurvdist.targets.designs import read_groups
from sksurvdist.targets.observations import describe_design
from sksurvdist.targets.tables import field_names, take_rows

#: The numbers of the training rows, and of the test rows.
Fold = tuple[Integers, Integers]


class Data(NamedTuple):
    """X as the user gave it, with a target, weights and groups that are checked arrays.

    If the rows stay on Dask's workers, all are as the user gave them, and there are no folds.
    """

    X: object
    y: np.ndarray
    weight: Floats | None
    groups: np.ndarray | None

    def without_clusters(self) -> Data:
        """Return the data as a model with no frailty takes them."""
        names = field_names(self.y)
        if "cluster" not in names:
            return self
        return self._replace(y=self.y[[str(name) for name in names if name != "cluster"]])

    def take(self, numbers: Integers) -> Data:
        """Return the given rows."""
        weight = None if self.weight is None else self.weight[numbers]
        groups = None if self.groups is None else self.groups[numbers]
        return Data(take_rows(self.X, numbers), self.y[numbers], weight, groups)


def _unit(rows: Observations) -> str:
    """Return what a fold must keep whole."""
    return "row" if rows.are_independent else "subject" if rows.cluster is None else "cluster"


def _refuse_split(rows: Observations, split: Integers, argument: str, remedy: str) -> None:
    """Refuse an argument that parts the rows `split` from others of their subject or cluster."""
    if len(split):
        unit = _unit(rows)
        raise ValueError(
            f"{argument} splits {unit} {getattr(rows, unit)[split].tolist()[0]!r}, whose rows "
            f"depend on each other: under {describe_design(unit)} they must share a fold. {remedy}"
        )


def _whole_groups(groups: ArrayLike, rows: Observations) -> np.ndarray:
    labels, apart = read_groups(groups, rows)
    remedy = "Give them all one label, or leave groups out."
    _refuse_split(rows, np.flatnonzero(apart), "groups", remedy)
    return labels


def read_outcomes(
    X: object, y: object, sample_weight: ArrayLike | None, groups: ArrayLike | None
) -> tuple[Data, Observations]:
    """Check what every model must accept. X is left to each, since a pipeline may encode it."""
    X, y, sample_weight, groups = gather(X, y, sample_weight, groups)
    has_columns = X is not None and getattr(X, "shape", ())[1:] != (0,)
    rows = read_target(y, sample_weight, aligned=has_columns)
    if not (isinstance(y, np.ndarray) and y.ndim == 1):
        y = as_target(rows)
    labels = None if groups is None else _whole_groups(groups, rows)
    return Data(X, y, rows.weight, labels), rows


def _takes_groups(splitter: object) -> bool:
    return bool(get_routing_for_object(splitter).consumes("split", ["groups"]))


def _split_clusters(
    cv: object, rows: Observations, groups: np.ndarray | None, random_state: Seed
) -> Iterable[Fold]:
    """Return folds of the numbers of ``rows.clusters``: of rows, subjects or clusters."""
    failures = np.bincount(rows.clusters, rows.event)
    if groups is not None or not isinstance(cv, Integral):
        splitter = GroupKFold(cv) if isinstance(cv, Integral) else check_cv(cv)
        if groups is None and not rows.are_independent and _takes_groups(splitter):
            groups = rows.clusters
        labels = None if groups is None else groups[rows.first_of_cluster]
        return splitter.split(np.arange(len(failures))[:, None], failures > 0, labels)
    check_number("cv", cv, 2, np.inf, Integral)
    present = np.flatnonzero(rows.cluster_weights > 0)
    if int(cv) > len(present):
        raise ValueError(
            f"cv={cv} needs as many {_unit(rows)}s, got n_samples={len(present)}. Lower cv."
        )
    # Life data often come sorted by time. Shuffle them, and deal the failures out evenly.
    order = random_source(random_state).permutation(present)
    order = order[np.argsort(failures[order], kind="stable")]
    tests = [np.sort(order[k :: int(cv)]) for k in range(int(cv))]
    return [(np.setdiff1d(present, test), test) for test in tests]


def _rows_of(chosen: Integers, rows: Observations) -> Integers:
    return chosen if rows.are_independent else np.flatnonzero(np.isin(rows.clusters, chosen))


def _check_whole(part: Integers, rows: Observations) -> None:
    left_out = np.setdiff1d(_rows_of(rows.clusters[part], rows), part)
    remedy = "Pass a number of folds, or a splitter such as KFold, which is given each as one row."
    _refuse_split(rows, left_out[rows.weights[left_out] > 0], "cv", remedy)


def make_folds(
    cv: object, rows: Observations, groups: np.ndarray | None, random_state: Seed
) -> list[Fold]:
    """Return the training and test rows of each fold whose test rows have any weight.

    No fold splits a subject or a cluster.
    """
    if isinstance(cv, Iterable | PredefinedSplit | TimeSeriesSplit):
        rows.check_order("cv")
    if isinstance(cv, Iterable | PredefinedSplit):
        numbers = np.arange(len(rows))
        folds = [(numbers[train], numbers[test]) for train, test in check_cv(cv).split()]
        for part in chain.from_iterable(folds):
            _check_whole(part, rows)
    else:
        numbers = np.arange(rows.clusters.max() + 1)
        splits = _split_clusters(cv, rows, groups, random_state)
        folds = [(_rows_of(numbers[a], rows), _rows_of(numbers[b], rows)) for a, b in splits]
    if not (folds := [(train, test) for train, test in folds if rows.weights[test].any()]):
        raise ValueError("cv gave no fold with rows to test. Pass a number of folds or a splitter.")
    return folds
