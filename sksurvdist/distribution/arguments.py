"""Checks of the numbers at which a distribution is evaluated."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.durations import in_days, is_duration

#: The most numbers in one result: four gigabytes.
MAX_RESULT_SIZE = 500_000_000


def checked(x: ArrayLike, name: str, lower: float = -np.inf, upper: float = np.inf) -> Floats:
    """Return plain numbers as an array, refusing any that is missing or out of range."""
    x = np.asarray(x)
    if x.dtype.kind == "M" or is_duration(x):
        raise TypeError(f"{name} must be plain numbers, not timedeltas or dates.")
    x = x.astype(float, copy=False)
    valid = (x >= lower) & (x <= upper)
    if not valid.all():
        raise ValueError(
            f"{name} must lie between {lower:g} and {upper:g}, but it contains {x[~valid][0]}. "
            "Remove or correct that value."
        )
    return x


def checked_times(t: ArrayLike, name: str, lower: float = -np.inf, upper: float = np.inf) -> Floats:
    """Return times as `checked` does, with timedeltas in days."""
    return checked(in_days(t, name), name, lower, upper)


def finite_times(t: ArrayLike, name: str) -> Floats:
    """Return times or ages, none of them negative or infinite."""
    t = checked_times(t, name, 0.0)
    if np.isinf(t).any():
        raise ValueError(
            f"{name} must be finite, but it contains inf. Give a large number instead."
        )
    return t


def rising_times(t: ArrayLike, name: str) -> Floats:
    """Return a copy of the times at which some periods start, one after another."""
    t = np.array(finite_times(t, name), ndmin=1)
    if t.ndim != 1 or not t.size:
        raise ValueError(f"{name} must be a list of one or more numbers, got the shape {t.shape}.")
    if (falls := np.flatnonzero(np.diff(t) <= 0)).size:
        k = falls[0] + 1
        raise ValueError(
            f"{name} must be strictly increasing, but {t[k]:g} at position {k} follows "
            f"{t[k - 1]:g}. Sort the rows, and keep one for each value."
        )
    return t


def check_result_size(shape: tuple[int, ...]) -> None:
    """Refuse a result that would need too much memory."""
    if math.prod(shape) > MAX_RESULT_SIZE:
        raise ValueError(
            f"A result of shape {shape} is too large: the limit is {MAX_RESULT_SIZE:,} numbers. "
            "Ask for fewer times, or predict for the rows in batches."
        )
