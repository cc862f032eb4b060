"""Warranty data as shipments by period and returns by period: a Nevada chart."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sksurvdist.numerics.arrays import Floats, Mask
from sksurvdist.numerics.checks import check_choice
from sksurvdist.targets.builders import make_interval_target, make_target
from sksurvdist.targets.outcomes import read_whole_numbers
from sksurvdist.targets.vectors import as_array, as_floats, as_vector

_LAYOUT = (
    "Give a row for every period of shipment and a column for every period of return, without "
    "labels or totals, so that row i starts in column i. If the columns are ages, use "
    "columns='age'."
)


def _refuse_cells(offending: Mask, cause: str, remedy: str) -> None:
    if offending.any():
        row, column = np.argwhere(offending)[0]
        raise ValueError(f"returns has {cause}, first at row {row}, column {column}. {remedy}")


def _read_table(returns: ArrayLike, n_lots: int) -> Floats:
    table = as_array(returns, "returns")
    if table.ndim != 2 or len(table) != n_lots or not table.size:
        raise ValueError(
            f"returns must be a table with a row for each of the {n_lots} shipments; got the "
            f"shape {table.shape}. {_LAYOUT}"
        )
    cells = np.column_stack([as_floats(column, "returns") for column in table.T])
    invalid = (cells < 0) | (cells > np.floor(cells)) | np.isinf(cells)
    _refuse_cells(invalid, "a negative or fractional count", "Give whole numbers of units.")
    return cells


def read_nevada_chart(
    shipped: ArrayLike,
    returns: ArrayLike,
    *,
    columns: str = "calendar",
    first_age: float = 1.0,
    warranty: float = np.inf,
    exact: bool = False,
) -> tuple[NDArray[np.void], Floats]:
    """Turn a warranty table of shipments and returns (a Nevada chart) into a target and weights.

    Ages count in the table's periods, such as months. The units that have not come back are
    suspended at their age at the end of the last column.

    Parameters
    ----------
    shipped : array-like of shape (n_shipments,)
        The number of units that went into service in each of some consecutive periods.
    returns : array-like or DataFrame of shape (n_shipments, n_periods)
        How many of each shipment came back in each period; not cumulative. The table is read by
        position: row i starts in column i, and the cells before that are blank or zero.
    columns : {"calendar", "age"}, default="calendar"
        With "age", the columns are periods in service. Every row then starts in the first column,
        and is blank from the age that it has not reached.
    first_age : float, default=1.0
        The age of a shipment at the end of its first column. Use 0.5 if that column is the month
        of shipment itself, and units were shipped throughout it.
    warranty : float, default=inf
        The age after which failures are no longer reported. Older units are suspended there.
    exact : bool, default=False
        Take a return as a failure at the very end of its period, as some programs do. That
        overstates the Weibull shape. By default it is interval-censored within the period.

    Returns
    -------
    y : structured ndarray
        As from `make_interval_target`, or `make_target` if `exact`: the returns by age, and then
        the survivors by age.
    sample_weight : ndarray
        The number of units in each row of `y`.

    Examples
    --------
    >>> y, counts = read_nevada_chart([100, 140, 150], [[3, 3, 5], [0, 2, 4], [0, 0, 4]])
    >>> y.tolist()
    [(0.0, 1.0), (1.0, 2.0), (2.0, 3.0), (1.0, inf), (2.0, inf), (3.0, inf)]
    >>> counts
    array([  9.,   7.,   5., 146., 134.,  89.])
    """
    check_choice("columns", columns, ("calendar", "age"))
    if not (0 < first_age < np.inf and warranty > 0):
        raise ValueError(
            f"first_age and warranty must be positive numbers of periods; got {first_age!r} and "
            f"{warranty!r}."
        )
    lots = read_whole_numbers(as_vector(shipped, "shipped"), "shipped")
    cells = _read_table(returns, len(lots))
    blank, places = np.isnan(cells), np.indices(cells.shape)
    if columns == "calendar":
        period = places[1] - places[0]
        seen = period >= 0
        _refuse_cells(~seen & (cells > 0), "a return before its shipment", _LAYOUT)
    else:
        period, seen = places[1], np.logical_or.accumulate(~blank[:, ::-1], axis=1)[:, ::-1]
    starts = np.where(period > 0, first_age + (period - 1), 0.0)
    ends = np.minimum(first_age + period, warranty)
    seen &= starts < warranty
    _refuse_cells(~seen & (cells > 0), "a return after the warranty", "Set such cells to zero.")
    remedy = f"Write 0 where none came back, and give warranty= if it had ended. {_LAYOUT}"
    _refuse_cells(seen & blank & (lots[:, None] > 0), "a blank during a shipment's service", remedy)
    cells = np.where(blank, 0.0, cells)
    left = lots[:, None] - cells.cumsum(axis=1)
    remedy = "Check shipped, and give each period's own returns, not their running total."
    _refuse_cells(left < 0, "more returns than were shipped", remedy)
    if not lots.any():
        raise ValueError("shipped is zero in every period, which leaves no data.")

    ages = np.where(seen, ends, 0.0).max(axis=1)
    lower, upper = np.append(starts[seen], ages), np.append(ends[seen], np.full(len(ages), np.inf))
    bounds, groups = np.unique(np.column_stack([upper, lower]), axis=0, return_inverse=True)
    counts = np.bincount(groups.ravel(), np.append(cells[seen], left[:, -1])).astype(float)
    (upper, lower), counts = bounds[counts > 0].T, counts[counts > 0]
    if exact:
        return make_target(np.where(upper < np.inf, upper, lower), upper < np.inf), counts
    return make_interval_target(lower, upper), counts
