"""The warnings that sksurvdist issues. Its errors are plain `ValueError` and `TypeError`."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

__all__ = [
    "BoundaryWarning",
    "FewFailuresWarning",
    "IdentifiabilityWarning",
    "SeparationWarning",
    "TimeZeroWarning",
]


class BoundaryWarning(UserWarning):
    """The likelihood has no maximum inside the family, and the fit stopped at a bound."""


class FewFailuresWarning(UserWarning):
    """A delta-method, Wald or other large-sample result rests on too few failures to be trusted."""


class IdentifiabilityWarning(UserWarning):
    """The data cannot tell some parameters apart."""


class SeparationWarning(UserWarning):
    """A covariate separates events from survivors, so its coefficient is infinite."""


class TimeZeroWarning(UserWarning):
    """Events at time zero were counted as failures before the smallest positive time."""


_LIBRARIES = ("sksurvdist.", "numpy.", "contextlib")
# warnings.catch_warnings changes the whole process, so it is not safe in a worker's threads.
_held: ContextVar[list[Warning] | None] = ContextVar("held_warnings", default=None)


@contextmanager
def held_warnings() -> Iterator[list[Warning]]:
    """Collect what `warn` would issue, so that a Dask worker can send it back to the user."""
    held: list[Warning] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


@contextmanager
def distinct_warnings() -> Iterator[None]:
    """Issue each distinct warning once, at the end, however often the same data are read."""
    with held_warnings() as held:
        yield
    for message, category in dict.fromkeys((str(one), type(one)) for one in held):
        warn(message, category)


def warn(message: str, category: type[Warning]) -> None:
    """Issue a warning that points at the user's line, however deep in the package it arose."""
    if (held := _held.get()) is not None:
        held.append(category(message))
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(_LIBRARIES):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
