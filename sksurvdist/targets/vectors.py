"""One value a row, from any container, as a float64 vector."""

from __future__ import annotations

import datetime
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from sksurvdist.targets.text import parse_numbers, tidy

_DAY = np.timedelta64(1, "D")


def first_row(offending: NDArray[np.bool_]) -> int:
    """Return the position of the first true value."""
    return int(np.argmax(offending))


def as_array(values: Any, name: str) -> NDArray[Any]:
    """Convert to an ndarray, without a copy where possible. Masked values become missing."""
    if type(values) is np.ndarray:
        return values
    if isinstance(values, np.ma.MaskedArray) and values.dtype.names is None and values.mask.any():
        return np.where(values.mask, np.array(None), values.data.astype(object))
    if sparse.issparse(values):
        raise TypeError(f"{name} cannot be sparse. Convert it with {name}.toarray().")
    try:
        return np.asarray(values)
    except ValueError as error:
        raise ValueError(
            f"The rows of {name} differ in length. Give every row the same number of values."
        ) from error


def as_vector(values: Any, name: str) -> NDArray[Any]:
    """Convert to a one-dimensional ndarray of any dtype. A single column counts as one."""
    array = as_array(values, name)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        found = f"shape {array.shape}" if array.ndim else f"a single {type(values).__name__}"
        raise ValueError(
            f"{name} should be a 1d array with one value for each row, got {found}. Pass a list, "
            "an array or one column of a table."
        )
    if array.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: {name} must hold real numbers.")
    return array


def check_length(values: NDArray[Any], name: str, n_rows: int, other: str) -> None:
    """Refuse a vector whose length is not that of `other`, which has `n_rows` rows."""
    if len(values) != n_rows:
        raise ValueError(
            f"{name} and {other} have inconsistent numbers of samples: their lengths are "
            f"{len(values)} and {n_rows}. Select the same rows of both."
        )


def read_numbers(values: Any, name: str) -> NDArray[np.float64]:
    """Read one number a row, refusing missing ones.

    Parameters
    ----------
    values : array-like of shape (n_rows,)
        Numbers, numbers held as text, or timedeltas, which count in days.
    name : str
        What error messages call the values.

    Returns
    -------
    ndarray of float64
        May be a view of `values`, and may hold infinities.

    Examples
    --------
    >>> read_numbers([" 1.5", 2], "risk")
    array([1.5, 2. ])
    """
    numbers = as_floats(as_vector(values, name), name)
    refuse_missing(np.isnan(numbers), name)
    return numbers


def refuse_missing(missing: NDArray[np.bool_], name: str, remedy: str = "") -> None:
    """Raise if any row is marked as missing."""
    if missing.any():
        raise ValueError(
            f"{name} contains NaN or a missing value, first at row {first_row(missing)}. "
            f"Fill in or drop such rows.{remedy}"
        )


def split_plus_signs(vector: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.bool_] | None]:
    """Take the sign off times typed as "74+". Also return the rows that had one, if any did."""
    if vector.dtype.kind not in "OSUT":
        return vector, None
    cells = vector.astype(object)
    marked = np.zeros(len(cells), dtype=bool)
    for row, cell in enumerate(cells):
        if isinstance(cell, str | bytes) and (text := tidy(cell)).endswith("+"):
            cells[row], marked[row] = text[:-1], True
    return cells, marked if marked.any() else None


def as_floats(vector: NDArray[Any], name: str) -> NDArray[np.float64]:
    """Convert a vector to contiguous float64, with NaN for whatever is missing."""
    kind = vector.dtype.kind
    if kind in "fiub":
        return np.ascontiguousarray(vector, dtype=np.float64)
    if kind == "m":
        return _days(vector, name)
    if kind == "M":
        raise _dates_error(name)

    numbers = np.full(len(vector), np.nan)
    texts = {}
    for row, cell in enumerate(vector.tolist()):
        if isinstance(cell, str | bytes):
            texts[row] = tidy(cell)
        elif not (cell is None or cell is pd.NA or cell is pd.NaT):
            numbers[row] = _cell_as_float(cell, name, row)
    numbers[list(texts)] = parse_numbers(texts, name)
    return numbers


def _cell_as_float(cell: Any, name: str, row: int) -> float:
    if isinstance(cell, datetime.timedelta):
        return cell / datetime.timedelta(days=1)
    if isinstance(cell, np.timedelta64):
        return float(_days(cell, name))
    if isinstance(cell, datetime.date | np.datetime64):
        raise _dates_error(name)
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError) as error:
        raise TypeError(
            f"{name} has {cell!r} at row {row}, where a number is needed ({error}). Correct or "
            "drop that row."
        ) from error


def _days(durations: Any, name: str) -> Any:
    if np.datetime_data(durations.dtype)[0] in ("Y", "M", "generic"):
        raise ValueError(
            f"{name} has dtype {durations.dtype}, whose unit is no fixed number of days. Pass "
            "plain numbers, for example with .astype(float)."
        )
    return durations / _DAY


def _dates_error(name: str) -> TypeError:
    return TypeError(
        f"{name} holds dates, not durations. Subtract each row's start date: the resulting "
        "timedeltas are read as days."
    )
