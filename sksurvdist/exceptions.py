"""The warnings that sksurvdist issues. Its errors are plain `ValueError` and `TypeError`."""

__all__ = ["BoundaryWarning", "IdentifiabilityWarning", "SeparationWarning", "TimeZeroWarning"]


class BoundaryWarning(UserWarning):
    """The likelihood has no maximum inside the family, and the fit stopped at a cap."""


class IdentifiabilityWarning(UserWarning):
    """The data cannot tell some parameters apart."""


class SeparationWarning(UserWarning):
    """A column separates events from survivors, so its coefficient is infinite."""


class TimeZeroWarning(UserWarning):
    """Events at time zero were counted as failures before the smallest positive time."""
