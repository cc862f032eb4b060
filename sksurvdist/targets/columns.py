"""Match the columns of X with those seen in `fit`, and with those that an argument names."""

from __future__ import annotations

import difflib
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sksurvdist.targets.features import Features
from sksurvdist.targets.tables import column_labels


def check_same_features(
    features: Features,
    n_features_in: int,
    names_in: NDArray[np.object_] | None,
    estimator_name: str,
) -> None:
    """Apply scikit-learn's rules, in its words, to the columns of data met after `fit`.

    Other names or another number of columns are errors. Names on one side only are a warning.

    Parameters
    ----------
    features : Features
        The new data.
    n_features_in : int
        The number of columns in `fit`.
    names_in : ndarray of str or None
        Their names, if they had any.
    estimator_name : str
        What messages call the estimator.

    Examples
    --------
    >>> from sksurvdist.targets import read_features
    >>> check_same_features(read_features([[1, 2]]), 3, None, "Weibull")
    Traceback (most recent call last):
    ValueError: X has 2 features, but Weibull is expecting 3 features as input...
    """
    names, n_features = features.names, features.values.shape[1]
    if names is not None and names_in is not None and list(names) != list(names_in):
        raise ValueError(_name_mismatch(set(names), set(names_in)))
    if n_features != n_features_in:
        raise ValueError(
            f"X has {n_features} features, but {estimator_name} is expecting {n_features_in} "
            "features as input. Pass the columns that it was fitted with."
        )
    if names is not None and names_in is None:
        message = f"X has feature names, but {estimator_name} was fitted without feature names"
        warnings.warn(message, UserWarning, stacklevel=3)
    elif names is None and names_in is not None:
        message = (
            f"X does not have valid feature names, but {estimator_name} was fitted with feature "
            "names"
        )
        warnings.warn(message, UserWarning, stacklevel=3)


def check_same_names(X: Any, names_in: NDArray[np.object_] | None) -> None:
    """Refuse a table whose column names are not those seen in `fit`, before it is read.

    `check_same_features` does this too, but only after the values have passed. scikit-learn
    reports names first: a table reindexed by wrong names is full of NaN, which hides the cause.

    Parameters
    ----------
    X : array-like, table, sparse matrix or None
        The new data, as the user gave them.
    names_in : ndarray of str or None
        The names in `fit`, if there were any.

    Examples
    --------
    >>> import pandas as pd
    >>> check_same_names(pd.DataFrame({"age": [61]}), np.array(["age"], dtype=object))
    """
    if names_in is None or not (labels := column_labels(X)):
        return
    if labels != list(names_in) and all(isinstance(label, str) for label in labels):
        raise ValueError(_name_mismatch(set(labels), set(names_in)))


def _name_mismatch(names: set[str], names_in: set[str]) -> str:
    lines = ["The feature names should match those that were passed during fit."]
    for heading, odd in [
        ("Feature names unseen at fit time:", sorted(names - names_in)),
        ("Feature names seen at fit time, yet now missing:", sorted(names_in - names)),
    ]:
        if odd:
            shown = odd if len(odd) <= 5 else [*odd[:5], "..."]
            lines += [heading, *(f"- {name}" for name in shown)]
    if names == names_in:
        lines.append("Feature names must be in the same order as they were in fit.")
    return "\n".join(lines) + "\n"


def column_positions(features: Features, selection: Any, argument_name: str) -> tuple[int, ...]:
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
    single = isinstance(selection, str) or not isinstance(selection, Iterable)
    items = [selection] if single else list(selection)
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


def _position(features: Features, item: Any, argument_name: str) -> int:
    if isinstance(item, str):
        return _position_of_name(features, str(item), argument_name)
    if isinstance(item, bool) or not isinstance(item, int | np.integer):
        raise TypeError(
            f"{argument_name} must hold column names or integer positions, or be a boolean mask, "
            f"but it has {item!r}."
        )
    n_columns = features.values.shape[1]
    if not -n_columns <= item < n_columns:
        raise ValueError(
            f"{argument_name} has the position {item}, but X has {n_columns} columns. Positions "
            "count from 0."
        )
    return int(item) % n_columns


def _position_of_name(features: Features, name: str, argument_name: str) -> int:
    if features.names is None:
        raise ValueError(
            f"{argument_name} names the column {name!r}, but X has no column names. Give "
            "positions, or pass a DataFrame; in a Pipeline, call set_output(transform='pandas')."
        )
    names = list(features.names)
    if name not in names:
        nearest = difflib.get_close_matches(name, names, n=5, cutoff=0)
        raise ValueError(
            f"{argument_name} names the column {name!r}, which X does not have. Use one of its "
            f"names; the nearest are {nearest}."
        )
    return names.index(name)
