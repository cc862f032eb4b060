"""What the optimiser is told of an objective: its bounds, and its derivatives at a point."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sksurvdist.numerics.arrays import Floats, Integers, Mask, Real


class Point(NamedTuple):
    """The objective at `x`, with the gradient and the negative Hessian of its smooth part."""

    x: Floats
    value: float
    gradient: Floats
    information: Floats


class Derivatives(NamedTuple):
    """A function's value, gradient and Hessian, for each member of a batch."""

    value: Floats
    gradient: Floats
    hessian: Floats

    def take(self, members: Integers | Mask) -> Derivatives:
        return Derivatives(*(part[members] for part in self))

    def put(self, members: Integers, other: Derivatives) -> None:
        for part, new in zip(self, other):
            part[members] = new

    @property
    def finite(self) -> Mask:
        return np.isfinite(self.value + self.gradient.sum(axis=1) + self.hessian.sum(axis=(1, 2)))


class Bounds(NamedTuple):
    """The box in which an objective is maximised.

    Attributes
    ----------
    lower, upper : ndarray
        Each parameter's bounds. They are equal if it is fixed.
    unit : ndarray
        A change of each parameter that alters the objective noticeably.
    l1 : ndarray or None
        The weights of an L1 penalty, whose corners act as further bounds.
    usual : ndarray or float
        The usual value of each parameter that has no bounds, and NaN for the others. Far from
        it, steps multiply the distance instead of adding to it.
    """

    lower: Floats
    upper: Floats
    unit: Floats
    l1: Floats | None = None
    usual: Real = np.nan

    @property
    def free(self) -> Mask:
        """The parameters that are not fixed."""
        return self.lower < self.upper

    def inside(self, x: Floats) -> Mask:
        """Return the parameters that lie strictly between their bounds."""
        return (x > self.lower) & (x < self.upper)

    def off_corners(self, x: Floats) -> Mask:
        """Return the free parameters that no L1 penalty holds at zero."""
        return self.free if self.l1 is None else self.free & ((x != 0) | (self.l1 == 0))

    def fixing(self, positions: int | Sequence[int] | Mask, values: Real) -> Bounds:
        """Return these bounds with further parameters fixed."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[positions] = upper[positions] = values
        return Bounds(lower, upper, self.unit, self.l1, self.usual)

    def clip(self, x: Floats) -> Floats:
        """Return the nearest point within the bounds."""
        return np.minimum(np.maximum(x, self.lower), self.upper)
