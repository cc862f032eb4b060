"""Warnings about input that can be read, but perhaps not as the user meant it."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable
from typing import TypeAlias

#: What a reader does with a warning. A Dask worker collects them, to send back to the user.
Warn: TypeAlias = Callable[[Warning], None]


def warn_caller(warning: Warning) -> None:
    """Issue a warning at the line that called this package, however deep the reader lies."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("sksurvdist."):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)
