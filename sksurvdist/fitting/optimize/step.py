"""One Newton step that respects bounds, the corners of an L1 penalty and a longest length."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

_MAX_ROUNDS = 30


class Point(NamedTuple):
    """The objective at `x`. The derivatives are those of its smooth part."""

    x: Any
    value: float
    gradient: Any
    information: Any


class Limits(NamedTuple):
    """Each unknown's bounds (equal if it is held), a noticeable change, and its L1 weight."""

    lower: Any
    upper: Any
    unit: Any
    l1: Any = None

    def holding(self, positions: Any, values: Any) -> Limits:
        """Return these limits with further unknowns held."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[positions] = upper[positions] = values
        return Limits(lower, upper, self.unit, self.l1)

    def clip(self, x: Any) -> Any:
        """Return the nearest point within the bounds."""
        return np.minimum(np.maximum(x, self.lower), self.upper)


class Step(NamedTuple):
    """Where a step leads, the rise that the slope predicts, and whether it is pure Newton."""

    target: Any
    rise: float
    exact: bool


def _direction(information: Any, slope: Any, unit: Any, radius: float) -> tuple[Any, bool]:
    """Return Newton's direction, or an uphill one near it that is at most about `radius` long."""
    _, direction, failed = lapack.dposv(information, slope)
    if not failed:
        length = abs(direction / unit).max()
        if length <= radius:
            return direction, True
        if len(slope) > 300 and length < 100 * radius:
            return direction * (radius / length), False
    # Each principal direction gets its own limit, so that a flat one does not stall the rest.
    scale = np.sqrt(abs(information.diagonal()) + abs(slope) / (unit * radius) + 1e-200)
    # An unknown that changes nothing would otherwise magnify the rounding in every axis.
    scale = np.maximum(scale, 1e-10 * (scale * unit).max() / unit)
    curvatures, axes, failed = lapack.dsyevd(information / scale / scale[:, None])
    if failed:
        return slope / scale**2, False
    axes /= scale[:, None]
    longest = radius / abs(axes / unit[:, None]).max(axis=0)
    lengths = (slope @ axes) / np.maximum(abs(curvatures), 1e-14)
    return axes @ np.minimum(np.maximum(lengths, -longest), longest), False


def _smooth_piece(x: Any, slope: Any, limits: Limits) -> tuple[Any, Any, Any]:
    """Return the box around `x` in which the objective is smooth, and its slope there."""
    if limits.l1 is None:
        return limits.lower, limits.upper, slope
    sign = np.where(x != 0, np.sign(x), np.where(slope > 0, 1.0, -1.0)) * (limits.l1 > 0)
    lower = np.where(sign > 0, np.maximum(limits.lower, 0.0), limits.lower)
    upper = np.where(sign < 0, np.minimum(limits.upper, 0.0), limits.upper)
    return lower, upper, slope - limits.l1 * sign


def _advance(
    x: Any, free: Any, piece: tuple[Any, Any, Any], point: Point, unit: Any, radius: float
) -> bool:
    """Move the `free` unknowns of `x` towards the quadratic's peak; each stops at its bound.

    Both arrays change in place. Returns whether every direction was pure Newton.
    """
    lower, upper, slope = piece
    exact = True
    while len(index := free.nonzero()[0]):
        information = point.information.take(index, 0).take(index, 1)
        direction, newton = _direction(information, slope[index], unit[index], radius)
        exact &= newton
        wall = np.where(direction > 0, upper[index], lower[index])
        room = np.where(direction != 0, (wall - x[index]) / direction, np.inf)
        share = room.min()
        if not share < 1.0:
            x[index] += direction
            break
        hit = room <= share
        x[index] = np.where(hit, wall, x[index] + share * direction)
        free[index[hit]] = False
        slope = slope * (1.0 - share)
    return exact


def _plain_step(point: Point, limits: Limits, radius: float) -> Step | None:
    """Return the step that ignores the bounds, if it may: the usual case, and the quickest."""
    if limits.l1 is not None or not ((point.x > limits.lower) & (point.x < limits.upper)).all():
        return None
    direction, exact = _direction(point.information, point.gradient, limits.unit, radius)
    target = point.x + direction
    inside = ((target > limits.lower) & (target < limits.upper)).all()
    return Step(target, float(point.gradient @ direction), exact) if inside else None


def newton_step(point: Point, limits: Limits, radius: float) -> Step:
    """Maximise the quadratic model of the objective, by an active-set method."""
    if (step := _plain_step(point, limits, radius)) is not None:
        return step
    x, slope, l1 = point.x.copy(), point.gradient, limits.l1
    free, exact = np.zeros(len(x), dtype=bool), True
    for _ in range(_MAX_ROUNDS):
        lower, upper, pull = piece = _smooth_piece(x, slope, limits)
        entering = ((x > lower) | (pull > 0)) & ((x < upper) | (pull < 0)) & (lower < upper) & ~free
        if l1 is not None:
            # Letting in every column at once would make the Hessian singular, if rows are few.
            zero = np.flatnonzero(entering & (x == 0) & (l1 > 0))
            ranked = zero[np.argsort(-abs(pull[zero]) / l1[zero])]
            entering[ranked[max(10, np.count_nonzero(x) // 2) :]] = False
        if not entering.any():
            break
        free |= entering
        exact = _advance(x, free, piece, point, limits.unit, radius)
        if not exact or free.all():
            break
        slope = point.gradient - point.information @ (x - point.x)
    rise = point.gradient @ (x - point.x)
    if l1 is not None:
        rise -= l1 @ (abs(x) - abs(point.x))
    return Step(x, float(rise), exact)
