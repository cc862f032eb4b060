"""Warnings about input that can be read, but perhaps not as the user meant it."""

from sksurvdist.exceptions import warn


def warn_caller(warning: Warning) -> None:
    """Issue a warning at the line that called this package, however deep the reader lies."""
    warn(str(warning), type(warning))
