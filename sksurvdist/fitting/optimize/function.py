"""A function to maximise, and the result of one run on it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from sksurvdist.fitting.likelihood.interface import Bounds, Point
from sksurvdist.numerics.arrays import Floats, Mask


class Status(Enum):
    """How a run ended."""

    CONVERGED = auto()
    #: It ran out of iterations, or found no way up.
    UNFINISHED = auto()
    #: It was heading for a maximum already known, or could not reach the best one.
    ABANDONED = auto()
    #: It was heading for a degenerate solution, such as a component on a single failure.
    DEGENERATE = auto()
    #: It was heading up a pole.
    UNBOUNDED = auto()


class Function(ABC):
    """A twice differentiable function on a box."""

    bounds: Bounds

    @abstractmethod
    def evaluate(self, x: Floats, free: Mask) -> Point | None:
        """Return the value, with the derivatives in the `free` parameters; None if not finite."""

    def halt(self, point: Point, bounds: Bounds, concave: bool) -> Status | None:
        """Return why a run should go no further than this point, if it should not."""
        return None

    def highest(self, bounds: Bounds, *starts: Floats) -> Floats | None:
        """Return the best of some starts, or None if the function is finite at none."""
        nothing = np.zeros(len(bounds.lower), dtype=bool)
        points = filter(None, (self.evaluate(bounds.clip(x), nothing) for x in starts))
        best = max(points, key=lambda point: point.value, default=None)
        return None if best is None else best.x


class Optimum(NamedTuple):
    """The end of a run: a local maximum, if the run converged.

    Attributes
    ----------
    point : Point
    bounds : Bounds
        Those under which it was found.
    status : Status
    n_iter : int
    retreated : bool
        Whether a threshold was set back from where the likelihood is unbounded.
    exceeded : bool
        Whether the function is known to be higher on the way to a degenerate solution.
    still_rising : bool
        Whether an unfinished run was still rising, however slowly.
    """

    point: Point
    bounds: Bounds
    status: Status
    n_iter: int
    retreated: bool = False
    exceeded: bool = False
    still_rising: bool = False

    @property
    def value(self) -> float:
        return self.point.value

    @property
    def x(self) -> Floats:
        return self.point.x
