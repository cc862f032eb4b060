"""Checks of settings: a choice among names, and numbers within a range."""

from __future__ import annotations

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from sksurvdist.numerics.arrays import Floats

#: The least value of a setting that must be positive. Its reciprocal is still a float.
LEAST_POSITIVE = 1e-300


def check_choice(name: str, given: object, choices: Collection[str | None]) -> None:
    """Refuse a setting that is not one of the choices."""
    if not isinstance(given, str | None) or given not in choices:
        raise ValueError(f"{name} must be one of {list(choices)}, got {given!r}.")


def check_number(name: str, x: object, low: float, high: float, kind: type = Real) -> None:
    """Refuse a setting that is not a finite number from `low` to `high`."""
    expected = "an integer" if kind is Integral else "a finite number"
    plain = type(x) is (int if kind is Integral else float)
    if not (plain or (isinstance(x, kind) and not isinstance(x, bool | np.timedelta64))):
        raise TypeError(f"{name} must be {expected}, got {x!r}.")
    number: Any = x
    if not (low <= number <= high and math.isfinite(number)):
        limits = f"of at least {low:g}" if high == np.inf else f"from {low:g} to {high:g}"
        raise ValueError(f"{name} must be {expected} {limits}, got {x!r}.")


def check_positive(name: str, x: Floats, remedy: str = "") -> None:
    """Refuse an array unless all its numbers are positive and finite."""
    if not np.all((x > 0) & (x < np.inf)):
        raise ValueError(f"{name} must be positive and finite; got {x}.{remedy}")


def check_share(name: str, x: float | Floats, example: str) -> None:
    """Refuse a probability, or an array of them, unless it is above 0 and below 1."""
    if not np.all((x > 0) & (x < 1)):
        raise ValueError(f"{name} must lie strictly between 0 and 1, such as {example}; got {x}.")


def check_level(level: float) -> None:
    """Refuse an impossible confidence level."""
    check_share("level", level, "0.95")
