"""Match the columns of X with those seen in `fit`, and with those that an argument names."""

from __future__ import annotations

import difflib
from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from sksurvdist.targets.features import Features, feature_names, read_features
from sksurvdist.targets.tables import column_labels

#: The most names in an error message: a few lines of them.
_MAX_LISTED = 20


def read_new_features(estimator: BaseEstimator, X: object) -> Features:
    """Check covariates met after `fit`, by scikit-learn's rules and in its words.

    Other names or another number of columns are errors. Names on one side only are a warning.

    Parameters
    ----------
    estimator : estimator
        Fitted, with ``n_features_in_`` and perhaps ``feature_names_in_``.
    X : array-like, table, sparse matrix or None
        The new data, as the user gave them.

    Returns
    -------
    Features

    Examples
    --------
    >>> from sksurvdist import Weibull
    >>> read_new_features(Weibull().fit(None, [1, 2, 4]), [[1, 2]])
    Traceback (most recent call last):
    ValueError: X has 2 features, but Weibull is expecting 0 features as input.
    """
    if X is None and estimator.n_features_in_:
        raise ValueError(
            f"X has 0 features, but {type(estimator).__name__} is expecting "
            f"{estimator.n_features_in_} features as input. Pass the covariates that it was "
            "fitted with."
        )
    names = feature_names(column_labels(X) or [])
    if names is None:
        features = read_features(X)
        validate_data(estimator, features.values, reset=False, skip_check_array=True)
        return features
    if np.array_equal(names, getattr(estimator, "feature_names_in_", ())):
        return read_features(X)  # The usual case, in which validate_data would quadruple the time.
    # Names come first: a table reindexed by wrong names is full of NaN, which hides the cause.
    # scikit-learn gets the header alone, since it misses names of type numpy.str_.
    header = pd.DataFrame(np.empty((1, len(names))), columns=names)
    validate_data(estimator, header, reset=False, skip_check_array=True)
    return read_features(X)


def read_new_header(estimator: BaseEstimator, X: object) -> NDArray[np.object_] | None:
    """Check the columns of X as `read_new_features` does, but no rows. Return any names."""
    n_axes = X.ndim if hasattr(X, "ndim") else 2
    header: object = None if X is None else np.zeros((1,) * n_axes)
    if X is not None and n_axes == 2:
        if (labels := column_labels(X)) is not None:
            header = pd.DataFrame(np.zeros((1, len(labels))), columns=labels)
        else:
            # After a selection of columns, a Dask array does not know how many it has.
            shape = [estimator.n_features_in_ if np.isnan(n) else n for n in np.shape(X)[1:]]  # type: ignore[call-overload]
            header = np.zeros((1, *shape))
    return read_new_features(estimator, header).names


def column_positions(features: Features, selection: object, argument_name: str) -> tuple[int, ...]:
    """Resolve a choice of columns to their positions, in the order given.

    Parameters
    ----------
    features : Features
        The data whose columns are chosen.
    selection : str, int, sequence of them, boolean mask, slice or None
        Negative positions count from the end. None chooses no column.
    argument_name : str
        What error messages call the selection.

    Returns
    -------
    tuple of int
        Distinct positions, none negative.

    Examples
    --------
    >>> from sksurvdist.targets import read_features
    >>> column_positions(read_features([[1, 2, 3]]), [0, -1], "shape_features")
    (0, 2)
    """
    if selection is None:
        return ()
    n_columns = features.values.shape[1]
    if isinstance(selection, slice):
        return tuple(range(n_columns)[selection])
    items, single = [selection], True
    if isinstance(selection, Iterable) and not isinstance(selection, str):
        items, single = list(selection), False
    if items and not single and all(isinstance(item, bool | np.bool_) for item in items):
        if len(items) != n_columns:
            raise ValueError(
                f"{argument_name} is a mask of length {len(items)}, but X has {n_columns} "
                "columns. Give one boolean for each column."
            )
        return tuple(at for at, chosen in enumerate(items) if chosen)

    positions = [_position(features, item, argument_name) for item in items]
    if len(set(positions)) < len(positions):
        again = next(items[i] for i, at in enumerate(positions) if at in positions[:i])
        raise ValueError(f"{argument_name} has column {again!r} twice. List each column once.")
    # A set has no order of its own, and that of its strings changes from run to run.
    return tuple(sorted(positions) if isinstance(selection, set | frozenset) else positions)


def _position(features: Features, item: object, argument_name: str) -> int:
    if isinstance(item, str):
        return _position_of_name(features, str(item), argument_name)
    if isinstance(item, bool) or not isinstance(item, int | np.integer):
        raise TypeError(
            f"{argument_name} must contain column names or integer positions, or be a boolean "
            f"mask, but it has {item!r}."
        )
    n_columns = features.values.shape[1]
    if not -n_columns <= item < n_columns:
        raise ValueError(
            f"{argument_name} has the position {item}, but X has {n_columns} columns. Positions "
            f"count from 0{f' to {n_columns - 1}' if n_columns else ''}."
        )
    return int(item) % n_columns


def listed_columns(names: list[str], wanted: str) -> str:
    """List the valid names for an error message: all, or of many, those nearest to `wanted`."""
    if len(names) <= _MAX_LISTED:
        return str(names)
    nearest = difflib.get_close_matches(wanted, names, n=_MAX_LISTED, cutoff=0)
    return f"{len(names):,} in all, of which the nearest are {nearest}"


def _position_of_name(features: Features, name: str, argument_name: str) -> int:
    if features.names is None:
        raise ValueError(
            f"{argument_name} names the column {name!r}, but X has no column names. Give "
            "positions, or pass a DataFrame; in a Pipeline, call set_output(transform='pandas')."
        )
    names = list(features.names)
    if name not in names:
        raise ValueError(
            f"{argument_name} names the column {name!r}, which X does not have. Use one of its "
            f"names: {listed_columns(names, name)}."
        )
    return names.index(name)
