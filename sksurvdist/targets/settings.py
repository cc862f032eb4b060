"""The argument `at`: values for some covariates, and copies of X in which all rows have them."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from sksurvdist.targets.tables import column_labels

#: A value for each of some columns, by the column's name or position.
Setting: TypeAlias = dict[Hashable, object]

_EXAMPLE = "such as at={'treated': [0, 1]}"


def _side_by_side(at: Mapping[Hashable, Any]) -> list[Setting]:
    """Return the settings of a mapping: the first value of each list, then the second, ..."""
    if any(isinstance(given, set | Mapping) or np.ndim(given) > 1 for given in at.values()):
        raise TypeError(f"at must give each column one value or a list of values, {_EXAMPLE}.")
    lists = {name: list(given) for name, given in at.items() if np.ndim(given)}
    lengths = {name: len(values) for name, values in lists.items() if len(values) != 1}
    if len(set(lengths.values())) > 1:
        raise ValueError(
            f"The lists in at have different lengths, {lengths}. Setting i takes element i of "
            "each list, so give lists of one length, or a single value for all settings."
        )
    return [
        {**at, **{name: values[i % len(values)] for name, values in lists.items()}}
        for i in range(max(lengths.values(), default=1))
    ]


def _names(X: object) -> list[Hashable]:
    """Return the labels of X's columns. Those of an array are x0, x1, ..."""
    if (labels := column_labels(X)) is not None:
        return labels
    shape = np.shape(X)  # type: ignore[call-overload]
    return [f"x{j}" for j in range(shape[1] if len(shape) == 2 else 0)]


def _by_label(setting: Setting, names: list[Hashable]) -> Setting:
    """Check a setting's columns, and replace their positions by their labels."""
    count, result = len(names), {}
    has_positions = all(isinstance(name, str) for name in names)
    for name, value in setting.items():
        if has_positions and isinstance(name, int | np.integer) and -count <= name < count:
            name = names[name]
        if name not in names:
            valid = f"Its columns are {names}" if names else "It has no columns"
            valid += f", at the positions 0 to {count - 1}" * bool(names and has_positions)
            raise ValueError(
                f"at names the column {name!r}, which X does not have. {valid}. For a pipeline, "
                "name the columns that go into it."
            )
        if name in result:
            raise ValueError(f"at sets the column {name!r} twice. Name each column once.")
        if pd.isna(value):
            raise ValueError(f"at has a missing value for {name!r}. Give each setting a value.")
        result[name] = value
    return result


def read_settings(at: object, X: object) -> list[Setting]:
    """Check `at`: a mapping of columns to values, a table of settings, or a list of mappings.

    Examples
    --------
    >>> read_settings({"treated": [0, 1], 1: 60}, pd.DataFrame(columns=["treated", "age"]))
    [{'treated': 0, 'age': 60}, {'treated': 1, 'age': 60}]
    """
    if isinstance(at, pd.DataFrame):
        at = at.to_dict("records")
    if at is None or isinstance(at, Mapping):
        settings = _side_by_side(at or {})
    elif isinstance(at, list | tuple) and all(isinstance(item, Mapping) for item in at):
        settings = [setting for item in at for setting in _side_by_side(item)]
    else:
        raise TypeError(f"at must map columns of X to their values, {_EXAMPLE}; got {at!r}.")
    if not settings:
        raise ValueError(f"at holds no setting. Give at least one value, {_EXAMPLE}.")
    names = _names(X)
    return [_by_label(setting, names) for setting in settings]


def _pandas_column(old: pd.Series, value: object) -> pd.Series:
    if not isinstance(old.dtype, pd.CategoricalDtype):
        # A column of integers must not round the value, and a transformer may select by dtype.
        exact = old.dtype.kind == "b" and value in (0, 1)
        keep = exact or (old.dtype.kind == "O" and isinstance(value, str))
        return pd.Series(value, index=old.index, dtype=old.dtype if keep else None)
    if value not in old.cat.categories:
        raise ValueError(
            f"at sets {old.name!r} to {value!r}, which is none of its categories: "
            f"{old.cat.categories.tolist()}."
        )
    return pd.Series([value] * len(old), index=old.index, dtype=old.dtype)


def _with_column(X: Any, position: int, value: object) -> object:
    """Return X with one column replaced. X is a table of any library, or a matrix."""
    if isinstance(X, pd.DataFrame):
        copy = X.copy(deep=False)
        copy.isetitem(position, _pandas_column(X.iloc[:, position], value))
        return copy
    if labels := column_labels(X):
        name, column = labels[position], [value] * len(X)
        if hasattr(X, "set_column"):  # Arrow
            return X.set_column(position, name, [column])
        return X.with_columns(type(X)({name: column})[name])  # polars
    if sparse.issparse(X):
        X, column = sparse.csc_array(X), sparse.csc_array(np.full((X.shape[0], 1), value))
        return sparse.hstack([X[:, :position], column, X[:, position + 1 :]], format="csr")
    numeric = X.dtype.kind in "fiub" and isinstance(value, Real | np.bool_)
    copy = X.astype(float if numeric else object)
    copy[:, position] = value
    return copy


def with_setting(X: object, setting: Setting) -> object:
    """Return X, in the form that the user gave, with a checked setting's values in every row."""
    if setting and column_labels(X) is None and not sparse.issparse(X):
        array = np.asarray(X)
        # In a list, one column of words must not turn the numbers into text.
        X = np.asarray(X, dtype=object) if array.dtype.kind in "SU" else array
    for name, value in setting.items():
        X = _with_column(X, _names(X).index(name), value)
    return X
