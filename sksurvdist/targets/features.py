"""Covariates, from any container, as a finite numeric matrix."""

from __future__ import annotations

import datetime
import math
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from sksurvdist.numerics.arrays import Matrix
from sksurvdist.targets.lazy import gather
from sksurvdist.targets.tables import column_labels, table_columns
from sksurvdist.targets.text import plain_number, tidy
from sksurvdist.targets.vectors import as_array, as_floats, first_row

_REAL_KINDS = "fiub"
_DATES = (datetime.date, datetime.timedelta, np.datetime64, np.timedelta64)
_ENCODE = "Encode it with sklearn.preprocessing.OneHotEncoder, in a ColumnTransformer"


@dataclass(frozen=True)
class Features:
    """Checked covariates.

    Attributes
    ----------
    values : ndarray or scipy.sparse.csr_array of shape (n_rows, n_columns)
        Finite, of any real or boolean dtype and memory order. It may be the caller's own
        data: never write to it.
    names : ndarray of str objects, or None
        The columns' names, where X was a table and all of them are strings.
    """

    values: Matrix
    names: NDArray[np.object_] | None = None


def read_features(X: object, n_rows: int | None = None) -> Features:
    """Check covariates, without copying those that are a numeric array already.

    Parameters
    ----------
    X : array-like, table, sparse matrix or None
        None stands for no columns.
    n_rows : int, optional
        The number of rows that X must have. ``X=None`` gets that many, or one by default.

    Returns
    -------
    Features

    Examples
    --------
    >>> import pandas as pd
    >>> read_features(pd.DataFrame({"age": [61, 48], "treated": [True, False]})).names
    array(['age', 'treated'], dtype=object)
    """
    if X is None:
        return Features(np.empty((1 if n_rows is None else n_rows, 0)))
    (X,) = gather(X)
    labels = column_labels(X)
    if labels is not None:
        features = Features(_from_table(X, labels), feature_names(labels))
    else:
        is_sparse = not isinstance(X, np.ndarray) and sparse.issparse(X)
        features = Features(_from_sparse(X) if is_sparse else _from_array(X))
    if features.values.shape[0] == 0:
        raise ValueError(
            f"X has 0 samples (shape={features.values.shape}). At least one row is needed; "
            "without covariates, pass X=None."
        )
    if n_rows is not None:
        check_n_rows(features, n_rows)
    _check_finite(features.values, labels)
    return features


def check_n_rows(features: Features, n_rows: int) -> None:
    """Refuse covariates whose length is not the target's."""
    if features.values.shape[0] != n_rows:
        raise ValueError(
            "X and y have inconsistent numbers of samples: their lengths are "
            f"{features.values.shape[0]} and {n_rows}. Select the same rows of both."
        )


def feature_names(labels: list[Hashable]) -> NDArray[np.object_] | None:
    """Return a table's column labels as names, or None if none is a string."""
    names = [str(label) for label in labels if isinstance(label, str)]
    if not names:
        return None
    if len(names) < len(labels):
        other = next(label for label in labels if not isinstance(label, str))
        raise TypeError(
            "Feature names are only supported if all input features have string names, but X "
            f"also has a column labelled {other!r}. Use X.columns = X.columns.astype(str)."
        )
    if len(set(names)) < len(names):
        name, count = Counter(names).most_common(1)[0]
        raise ValueError(f"X has {count} columns named {name!r}. Give each a unique name.")
    return np.array(names, dtype=object)


def _check_matrix(X: Matrix) -> None:
    if X.dtype.kind == "c":
        raise ValueError("Complex data not supported: X must contain real numbers.")
    if X.dtype.names is not None:
        raise ValueError(
            "X is a structured array. If it is the target, pass it as y: fit(None, y) has no "
            "covariates. Otherwise convert it with pandas.DataFrame(X)."
        )
    if X.ndim != 2:
        raise ValueError(
            f"Expected 2D array for X, got {X.ndim}D array instead. Reshape your data with "
            "X.reshape(-1, 1) if it is one column, or X.reshape(1, -1) if it is one row. Without "
            "covariates, pass X=None."
        )


def _from_sparse(X: sparse.sparray) -> sparse.csr_array:
    _check_matrix(X)
    matrix = sparse.csr_array(X)
    if not matrix.has_canonical_format:
        # SciPy would otherwise sort, in place, arrays that the caller's matrix shares.
        matrix = matrix.copy()
        matrix.sum_duplicates()
    return matrix


def _from_array(X: object) -> np.ndarray:
    array = as_array(X, "X")
    _check_matrix(array)
    if array.dtype.kind in _REAL_KINDS:
        return array
    positions = list(range(array.shape[1]))
    if array.dtype.kind in "SUT":
        # One column of words turns a whole array into text: blame that one.
        positions.sort(key=lambda at: all(plain_number(tidy(x)) is not None for x in array[:, at]))
    values = np.empty(array.shape, order="F")
    for at in positions:
        values[:, at] = _numeric_column(array[:, at], at)
    return values


def _from_table(X: pd.DataFrame, labels: list[Hashable]) -> Matrix:
    if isinstance(X, pd.DataFrame):
        dtypes = set(X.dtypes.tolist())
        if all(isinstance(dtype, np.dtype) and dtype.kind in _REAL_KINDS for dtype in dtypes):
            return X.to_numpy(dtype=None if len(dtypes) == 1 else np.float64)
        if all(_is_sparse_number(dtype) for dtype in dtypes):
            return _from_sparse(X.astype(pd.SparseDtype(np.float64, 0.0)).sparse.to_coo())
    values = np.empty((len(X), len(labels)), order="F")
    for at, column in enumerate(table_columns(X, labels)):
        values[:, at] = _numeric_column(column, labels[at])
    return values


def _is_sparse_number(dtype: object) -> bool:
    return (
        isinstance(dtype, pd.SparseDtype)
        and dtype.kind in _REAL_KINDS
        and not pd.isna(dtype.fill_value)
        and dtype.fill_value == 0
    )


def _numeric_column(column: object, label: Hashable) -> np.ndarray:
    name = f"Column {label!r} of X"
    if isinstance(getattr(column, "dtype", None), pd.CategoricalDtype):
        raise ValueError(f"{name} is categorical. {_ENCODE}.")
    vector = np.asarray(column)
    if vector.ndim != 1:
        raise ValueError(f"{name} has several values in each row. Give each a column of its own.")
    if vector.dtype.kind in _REAL_KINDS:
        return vector
    types = set(map(type, vector))
    if any(issubclass(cls, str | bytes) for cls in types):
        row = next(row for row, cell in enumerate(vector) if isinstance(cell, str | bytes))
        raise ValueError(
            f"{name} contains text, such as {vector.item(row)!r} at row {row}. {_ENCODE}; if it is "
            "numbers stored as strings, convert it with pandas.to_numeric."
        )
    if any(issubclass(cls, _DATES) for cls in types):
        raise ValueError(
            f"{name} contains dates or durations. Turn it into numbers, such as days since a fixed "
            "date, for example with sklearn.preprocessing.FunctionTransformer."
        )
    if any(issubclass(cls, complex | np.complexfloating) for cls in types):
        raise ValueError(f"Complex data not supported: {name} must contain real numbers.")
    return as_floats(vector, name)


def _check_finite(values: Matrix, labels: list[Hashable] | None) -> None:
    stored = values if isinstance(values, np.ndarray) else values.data
    if stored.dtype.kind != "f" or _has_finite_total(stored):
        return
    # The total may only have overflowed, so look at the values themselves.
    if isinstance(values, np.ndarray):
        finite = np.isfinite(values.min(axis=0)) & np.isfinite(values.max(axis=0))
        offenders = np.flatnonzero(~finite)
    else:
        offenders = values.indices[~np.isfinite(stored)]
    if len(offenders) == 0:
        return
    at = int(offenders.min())
    column = values[:, at] if isinstance(values, np.ndarray) else values[:, [at]].toarray().ravel()
    row = first_row(~np.isfinite(column))
    where = f"in column {at if labels is None else labels[at]!r}, first at row {row}"
    if np.isnan(column[row]):
        raise ValueError(
            f"Input X contains NaN or a missing value {where}. Fill in missing values with "
            "sklearn.impute.SimpleImputer, in a Pipeline, or drop those rows."
        )
    raise ValueError(f"Input X contains infinity {where}. Correct or drop those rows.")


def _has_finite_total(values: np.ndarray) -> bool:
    """Test for NaN and infinity in one pass, with no temporary array."""
    if values.flags.forc and values.dtype.char in "fd":
        flat = values.ravel(order="K")
        # BLAS reads memory faster than sum does, and this call does not warn of an overflow.
        return math.isfinite(np.vdot(flat, flat))
    with np.errstate(all="ignore"):
        return math.isfinite(values.sum(dtype=np.float64))
