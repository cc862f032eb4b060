"""One value a row, from any container, as a float64 vector."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import sparse

from sksurvdist.numerics.arrays import Floats, Mask
from sksurvdist.numerics.durations import in_days
from sksurvdist.targets.lazy import gather
from sksurvdist.targets.text import parse_numbers, tidy


def first_row(offending: Mask) -> int:
    """Return the position of the first true value."""
    return int(np.argmax(offending))


def as_array(values: object, name: str) -> np.ndarray:
    """Convert to an ndarray, without a copy where possible. Masked values become missing."""
    if type(values) is np.ndarray:
        return values
    if isinstance(values, np.ma.MaskedArray) and values.dtype.names is None and values.mask.any():
        return np.where(values.mask, np.array(None), values.data.astype(object))
    if sparse.issparse(values):
        raise TypeError(f"{name} cannot be sparse. Convert it with {name}.toarray().")
    try:
        array = np.asarray(*gather(values))
    except ValueError as error:
        raise ValueError(
            f"The rows of {name} differ in length. Give every row the same number of values."
        ) from error
    if array.dtype.kind == "m" and array.ndim == 1 and isinstance(values, list | tuple):
        # NumPy has given any plain number the unit of the timedeltas beside it.
        return np.fromiter(values, dtype=object)
    return array


def as_vector(values: object, name: str) -> np.ndarray:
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
        raise ValueError(f"Complex data not supported: {name} must contain real numbers.")
    return array


def check_length(values: np.ndarray, name: str, n_rows: int, other: str) -> None:
    """Refuse a vector whose length is not that of `other`, which has `n_rows` rows."""
    if len(values) != n_rows:
        raise ValueError(
            f"{name} and {other} have inconsistent numbers of samples: their lengths are "
            f"{len(values)} and {n_rows}. Select the same rows of both."
        )


def read_numbers(values: object, name: str) -> Floats:
    """Read one number a row, refusing missing ones.

    Parameters
    ----------
    values : array-like of shape (n_rows,)
        Numbers, numbers stored as text, or timedeltas, which count in days.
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


def refuse_missing(missing: Mask, name: str, remedy: str = "") -> None:
    """Raise if any row is marked as missing."""
    if missing.any():
        raise ValueError(
            f"{name} contains NaN or a missing value, first at row {first_row(missing)}. "
            f"Fill in or drop such rows.{remedy}"
        )


def split_plus_signs(vector: np.ndarray) -> tuple[np.ndarray, Mask | None]:
    """Take the sign off times typed as "74+". Also return the rows that had one, if any did."""
    if vector.dtype.kind not in "OSUT":
        return vector, None
    cells = vector.astype(object)
    marked = np.zeros(len(cells), dtype=bool)
    for row, cell in enumerate(cells):
        if isinstance(cell, str | bytes) and (text := tidy(cell)).endswith("+"):
            cells[row], marked[row] = text[:-1], True
    return cells, marked if marked.any() else None


def as_floats(vector: np.ndarray, name: str) -> Floats:
    """Convert a vector to contiguous float64, with NaN for whatever is missing."""
    kind = vector.dtype.kind
    if kind in "fiub":
        return np.ascontiguousarray(vector, dtype=np.float64)
    if kind in "mM":
        return in_days(vector, name)

    numbers = np.full(len(vector), np.nan)
    texts = {}
    for row, cell in enumerate(vector.tolist()):
        if isinstance(cell, str | bytes):
            texts[row] = tidy(cell)
        elif not (cell is None or cell is pd.NA or cell is pd.NaT):
            numbers[row] = _cell_as_float(cell, name, row)
    numbers[list(texts)] = parse_numbers(texts, name)
    return numbers


def _cell_as_float(cell: object, name: str, row: int) -> float:
    cell = in_days(cell, name)
    try:
        return float(cell)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError) as error:
        raise TypeError(
            f"{name} has {cell!r} at row {row}, where a number is needed ({error}). Correct or "
            "drop that row."
        ) from error
