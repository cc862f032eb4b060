"""The one rule for times that carry a unit: a timedelta counts in days, and a date is refused."""

from __future__ import annotations

import datetime
import re
from typing import TypeVar, cast

import numpy as np

_T = TypeVar("_T")

#: The parameters that are times. A mixture adds the component's number.
_TIME_PARAMETER = re.compile(r"(scale|shift)(_\d+)*")


def in_days(times: _T, name: str) -> _T:
    """Replace every timedelta in a value, a sequence or an array by its number of days.

    Anything else is returned as it is, for the caller to check. `name` is for error messages.

    Examples
    --------
    >>> in_days([1, datetime.timedelta(hours=36)], "times")
    [1, 1.5]
    """
    return cast(_T, _convert(times, name))


def parameter_in_days(name: str | int, value: _T) -> _T:
    """Apply `in_days` to the value of a parameter, if that parameter is a time."""
    return in_days(value, str(name)) if _TIME_PARAMETER.fullmatch(str(name)) else value


def is_duration(values: object) -> bool:
    """Return whether a value is a timedelta, or a sequence or array holds one."""
    array = np.asarray(values)
    if array.dtype.kind == "O":
        return any(isinstance(cell, datetime.timedelta | np.timedelta64) for cell in array.flat)
    return array.dtype.kind == "m"


def _convert(times: object, name: str) -> object:
    if isinstance(times, float | int | str):
        return times
    if isinstance(times, list | tuple):
        if set(map(type, times)) <= {float, int}:
            return times
        # One item at a time: NumPy would give a plain number the unit of a timedelta beside it.
        return [_convert(item, name) for item in times]
    if isinstance(times, datetime.timedelta):
        return times / datetime.timedelta(days=1)
    if isinstance(times, datetime.date):
        if times != times:  # pandas.NaT, the missing timedelta, is a date by its class.
            return np.nan
        raise _date_error(name)
    if not hasattr(times, "__array__"):
        return times

    array = np.asanyarray(times)
    if array.dtype.kind == "O":
        return np.frompyfunc(lambda cell: _convert(cell, name), 1, 1)(array)
    if array.dtype.kind == "M":
        raise _date_error(name)
    if array.dtype.kind != "m":
        return times
    if np.datetime_data(array.dtype)[0] in ("Y", "M", "generic"):
        raise ValueError(
            f"{name} has dtype {array.dtype}, whose unit is no fixed number of days. Pass plain "
            "numbers, for example with .astype(float)."
        )
    return array / np.timedelta64(1, "D")


def _date_error(name: str) -> TypeError:
    return TypeError(
        f"{name} contains dates, not durations. Subtract each row's start date: the resulting "
        "timedeltas are read as days."
    )
