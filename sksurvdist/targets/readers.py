"""Read every accepted form of `y`, alone or with X."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.stats import CensoredData
from sklearn.exceptions import DataConversionWarning

from sksurvdist.exceptions import warn
from sksurvdist.targets.censored_data import read_censored_data
from sksurvdist.targets.features import Features, check_n_rows, read_features
from sksurvdist.targets.fields import read_fields
from sksurvdist.targets.lazy import gather
from sksurvdist.targets.observations import Observations
from sksurvdist.targets.outcomes import read_weights, right_censored
from sksurvdist.targets.tables import column_labels, table_columns
from sksurvdist.targets.vectors import as_array, as_vector


def read_target(
    y: object,
    sample_weight: object = None,
    *,
    allow_all_zero_weights: bool = False,
    aligned: bool = False,
) -> Observations:
    """Check a target and its weights.

    Parameters
    ----------
    y : array-like or scipy.stats.CensoredData
        A structured array or table with an event and a time, or with ``lower`` and ``upper``,
        and optionally ``entry``, ``cutoff``, ``background``, ``subject`` and ``cluster``; or plain
        times, where every unit failed.
    sample_weight : float or array-like of shape (n_rows,), optional
        Frequency weights.
    allow_all_zero_weights : bool, default=False
        Accept weights that are all zero, as one block of a larger data set may have.
    aligned : bool, default=False
        Whether the rows will be matched with those of X. If so, a `CensoredData` that has lost
        its order is refused. For any other argument, call the result's ``check_order``.

    Returns
    -------
    Observations
        Times of zero are passed through, and there may be no events.

    Examples
    --------
    >>> read_target(["3", "5+"]).upper
    array([ 3., inf])
    """
    if y is None:
        raise ValueError(
            "This estimator requires y to be passed, but the target y is None. Build y with "
            "make_target(time, event); without covariates, call fit(None, y)."
        )
    y, sample_weight = gather(y, sample_weight)
    rows = read_censored_data(y) if isinstance(y, CensoredData) else _read_rows(y)
    if aligned:
        rows.check_order("X")
    if sample_weight is None:
        return rows
    if rows.reordered and as_array(sample_weight, "sample_weight").ndim > 0:
        rows.check_order("sample_weight")
    return replace(rows, weight=read_weights(sample_weight, len(rows), allow_all_zero_weights))


def read_data(X: object, y: object, sample_weight: object = None) -> tuple[Features, Observations]:
    """Check covariates, a target and weights, and that their rows match.

    Parameters
    ----------
    X : array-like, table, sparse matrix or None
        As for `read_features`.
    y, sample_weight
        As for `read_target`.

    Returns
    -------
    features : Features
    observations : Observations

    Examples
    --------
    >>> features, observations = read_data(None, [3.0, 5.0])
    >>> features.values.shape, len(observations)
    ((2, 0), 2)
    """
    X, y, sample_weight = gather(X, y, sample_weight)
    return match_target(None if X is None else read_features(X), y, sample_weight)


def match_target(
    features: Features | None, y: object, sample_weight: object
) -> tuple[Features, Observations]:
    """Check a target and weights, and that their rows match those of checked covariates."""
    if features is None:
        rows = read_target(y, sample_weight)
        return read_features(None, len(rows)), rows
    rows = read_target(y, sample_weight, aligned=features.values.shape[1] > 0)
    check_n_rows(features, len(rows))
    return features, rows


def _read_rows(y: object) -> Observations:
    labels = column_labels(y)
    if labels is not None and len(labels) != 1:
        columns = [as_vector(column, "y") for column in table_columns(y, labels)]
        return read_fields(labels, columns, is_table=True)

    array = as_array(y, "y")
    if array.ndim == 2 and array.shape[1] == 1:
        warn(
            "A column-vector y was passed when a 1d array was expected. Pass y with the shape "
            "(n_samples,), for example with ravel().",
            DataConversionWarning,
        )
    elif array.ndim > 1:
        raise ValueError(
            f"y should be a 1d array, got shape {array.shape}: unnamed columns could be times, "
            "events or bounds. Build y with make_target(time, event) or "
            "make_interval_target(lower, upper)."
        )
    if array.dtype.names is None:
        return right_censored(array if array.ndim else y, time_name="y")
    names = list(array.dtype.names)
    source = y if isinstance(y, np.ma.MaskedArray) else array
    columns = [as_vector(source[name], "y") for name in names]
    return read_fields(names, columns, is_table=False)
