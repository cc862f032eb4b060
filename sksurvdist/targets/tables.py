"""Rows and columns of pandas, polars and Arrow tables, without importing the last two."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sksurvdist.numerics.arrays import Integers


def column_labels(table: object) -> list[Hashable] | None:
    """Return a table's column labels, or None for anything that is not a table."""
    if isinstance(table, pd.DataFrame):
        return table.columns.tolist()
    if isinstance(table, np.ndarray | pd.Series):
        return None
    if hasattr(table, "collect") and not hasattr(table, "shape"):
        raise TypeError(f"A {type(table).__name__} has no data yet. Call .collect() on it first.")
    labels = getattr(table, "column_names", getattr(table, "columns", None))
    return None if labels is None else list(labels)


def field_names(y: object) -> list[Hashable]:
    """Return the labels of a table's columns or of a structured array's fields, if it has any."""
    if getattr(y, "ndim", 2) == 1:
        return list(getattr(getattr(y, "dtype", None), "names", None) or ())
    return column_labels(y) or []


def table_columns(table: object, labels: list[Hashable]) -> list[ArrayLike]:
    """Return a table's columns, in order, each in its library's own type."""
    if isinstance(table, pd.DataFrame):
        return [column for _, column in table.items()]
    return [table[label] for label in labels]  # type: ignore[index]


def to_pandas(X: object) -> pd.DataFrame:
    """Return any table or matrix as a DataFrame. A matrix's columns are labelled by position."""
    if isinstance(X, pd.DataFrame):
        return X
    if (labels := column_labels(X)) is not None:
        return pd.DataFrame(dict(zip(labels, map(np.asarray, table_columns(X, labels)))))
    return pd.DataFrame(X.toarray() if hasattr(X, "toarray") else np.asarray(X))


def take_rows(X: object, numbers: Integers) -> object:
    """Return some rows of X, in the form that the user gave. None stands for no columns."""
    if hasattr(X, "tocsr"):
        return X.tocsr()[numbers]
    if hasattr(X, "iloc"):
        return X.iloc[numbers]
    if isinstance(X, list | tuple):
        return [X[i] for i in numbers]
    if X is None or getattr(X, "shape", ())[1:] == (0,):
        return None
    if hasattr(X, "column_names") and hasattr(X, "take"):  # Arrow, whose brackets select columns
        return X.take(numbers)
    return (X if hasattr(X, "__getitem__") else np.asarray(X))[numbers]
