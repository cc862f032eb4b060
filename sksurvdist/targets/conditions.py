"""Operating conditions: a use temperature written briefly, and the levels of a life test."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from numbers import Real

import numpy as np
import pandas as pd

from sksurvdist.numerics.arrays import Integers
from sksurvdist.targets.features import Features, check_n_rows
from sksurvdist.targets.lazy import gather
from sksurvdist.targets.tables import column_labels, to_pandas
from sksurvdist.targets.vectors import refuse_missing


def read_conditions(given: object, columns: Sequence[str] | None, name: str) -> object:
    """Return conditions as rows of X.

    Parameters
    ----------
    given : mapping, Series, number, or rows of X
        A mapping gives each column a value or a list of them, and a Series is one row. A number or
        a flat list gives the levels of the only column. A table's columns may be in any order.
    columns : sequence of str or None
        The names that the model was fitted with.
    name : str
        What error messages call the argument.

    Returns
    -------
    table or array

    Examples
    --------
    >>> read_conditions({"volts": [5, 7], "celsius": 40}, ["celsius", "volts"], "use")
       celsius  volts
    0       40      5
    1       40      7
    """
    (given,) = gather(given)
    if given is None:
        raise TypeError(f"{name} must give the stresses, such as {{'celsius': 40}}; got None.")
    if isinstance(given, pd.Series) and all(isinstance(label, str) for label in given.index):
        given = given.to_dict()
    labels = column_labels(given)
    if columns and labels and labels != list(columns) and set(labels) == set(columns):
        return to_pandas(given)[list(columns)]
    if not isinstance(given, Mapping):
        listed = isinstance(given, list | tuple | np.ndarray | pd.Series) and np.ndim(given) < 2
        if not (listed or isinstance(given, Real)):
            return given
        if columns is None:
            return np.reshape(np.asarray(given), (-1, 1))
        if len(columns) != 1:
            raise ValueError(
                f"{name} must give a value for each of {list(columns)}, as a dict or a table."
            )
        given = {columns[0]: given}
    expected: list[Hashable] = list(range(len(given)) if columns is None else columns)
    if set(given) != set(expected):
        keys = "the positions of the columns, as X had no names" if columns is None else expected
        raise ValueError(f"The keys of {name} must be {keys}; got {list(given)}.")
    by_column: dict[Hashable, np.ndarray] = {
        column: np.atleast_1d(np.asarray(own)) for column, own in given.items()
    }
    values = [by_column[column] for column in expected]
    if len({len(own) for own in values} - {1}) > 1:
        raise ValueError(f"The lists in {name} differ in length. Give each one value, or as many.")
    table = pd.DataFrame(dict(zip(expected, np.broadcast_arrays(*values))))
    return table.to_numpy() if columns is None else table


def number_levels(X: object, n_rows: int) -> Integers:
    """Give equal rows of X the same number, counting from zero. The columns may hold text."""
    table = pd.DataFrame(index=range(n_rows)) if X is None else to_pandas(X)
    check_n_rows(Features(np.empty((len(table), 0))), n_rows)
    if not table.shape[1]:
        return np.zeros(n_rows, dtype=np.intp)
    refuse_missing(table.isna().any(axis=1).to_numpy(), "X")
    return table.groupby(list(table.columns), observed=True).ngroup().to_numpy()
