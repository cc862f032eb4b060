"""One Newton step, within a trust region, the bounds, and the corners of an L1 penalty."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from sksurvdist.fitting import tolerances
from sksurvdist.fitting.likelihood.interface import Bounds, Point
from sksurvdist.numerics.arrays import Floats, Mask, all_equal, all_true, any_true, greatest, least

#: The bounds of a box in which the objective is smooth, and its gradient there.
_Orthant = tuple[Floats, Floats, Floats]


class Step(NamedTuple):
    """Where a step leads, the rise that the slope predicts, and whether it is pure Newton."""

    target: Floats
    rise: float
    exact: bool


def _far(x: Floats, bounds: Bounds) -> Mask | None:
    """Return the parameters that are far from their usual values, or None if there are none."""
    far = abs(x - bounds.usual) > tolerances.LINEAR_UNITS * bounds.unit
    return far if any_true(far) else None


def local_units(x: Floats, bounds: Bounds) -> Floats:
    """Return the parameters' units at `x`. That of a far one grows with its distance."""
    return np.fmax(bounds.unit, abs(x - bounds.usual) / tolerances.LINEAR_UNITS)


def along(x: Floats, target: Floats, share: float, bounds: Bounds) -> Floats:
    """Return the point at a share of the step from `x` to `target`, on the step's own curve."""
    point = x + share * (target - x)
    if (far := _far(x, bounds)) is not None:
        offset = (x - bounds.usual)[far]
        ratio = 1.0 + (target - x)[far] / offset
        point[far] = np.where(ratio > 0, x[far] + offset * (ratio**share - 1.0), point[far])
    return point


def _direction(
    information: Floats, slope: Floats, unit: Floats, radius: float
) -> tuple[Floats, bool]:
    """Return Newton's direction, or an uphill one near it that is at most about `radius` long."""
    _, direction, failed = lapack.dposv(information, slope)
    if not failed:
        length = greatest(abs(direction / unit))
        if length <= radius:
            return direction, True
        if len(slope) > tolerances.MAX_EIGEN_SIZE and length < tolerances.MAX_OVERSHOOT * radius:
            return direction * (radius / length), False
    # Each principal direction gets its own limit, so that a flat one does not stall the rest.
    scale = np.sqrt(abs(information.diagonal()) + abs(slope) / (unit * radius))
    scale = np.maximum(scale, tolerances.MIN_SCALE * (greatest(scale * unit) or 1.0) / unit)
    curvatures, axes, failed = lapack.dsyevd(information / scale / scale[:, None])
    if failed:
        return slope / scale**2, False
    axes /= scale[:, None]
    longest = radius / abs(axes / unit[:, None]).max(axis=0)
    lengths = slope.dot(axes) / np.maximum(abs(curvatures), tolerances.MIN_EIGENVALUE)
    return axes.dot(np.minimum(np.maximum(lengths, -longest), longest)), False


def _orthant(x: Floats, slope: Floats, bounds: Bounds) -> _Orthant:
    """Return the box around `x` in which the objective is smooth, and its slope there."""
    if bounds.l1 is None:
        return bounds.lower, bounds.upper, slope
    sign = np.where(x != 0, np.sign(x), np.where(slope > 0, 1.0, -1.0)) * (bounds.l1 > 0)
    lower = np.where(sign > 0, np.maximum(bounds.lower, 0.0), bounds.lower)
    upper = np.where(sign < 0, np.minimum(bounds.upper, 0.0), bounds.upper)
    return lower, upper, slope - bounds.l1 * sign


def _advance(
    x: Floats, free: Mask, orthant: _Orthant, point: Point, unit: Floats, radius: float
) -> bool:
    """Move the `free` parameters towards the quadratic's maximum; each stops at its bound.

    Both arrays change in place. Returns whether every direction was pure Newton.
    """
    lower, upper, slope = orthant
    exact = True
    while len(index := free.nonzero()[0]):
        information = point.information.take(index, 0).take(index, 1)
        direction, newton = _direction(information, slope[index], unit[index], radius)
        exact &= newton
        wall = np.where(direction > 0, upper[index], lower[index])
        room = np.where(direction != 0, (wall - x[index]) / direction, np.inf)
        share = least(room)
        if not share < 1.0:
            x[index] += direction
            break
        if len(index) > tolerances.MAX_ONE_BY_ONE:
            # Projection stops many at once. It is taken if it gains more than stopping the first.
            moves = np.array([np.minimum(room, 1.0) * direction, share * direction])
            gains = moves @ slope[index] - (moves @ information * moves).sum(axis=1) / 2
            if gains[0] > gains[1]:
                x[index] = np.where(room <= 1.0, wall, x[index] + direction)
                free[index[room <= 1.0]] = False
                slope = slope - moves[0] @ point.information[index]
                continue
        hit = room <= share
        x[index] = np.where(hit, wall, x[index] + share * direction)
        free[index[hit]] = False
        slope = slope * (1.0 - share)
    return exact


def _plain_step(point: Point, bounds: Bounds, radius: float) -> Step | None:
    """Return the step that ignores the bounds, if it may: the usual case, and the quickest."""
    if bounds.l1 is not None:
        return None
    x, _, gradient, information = point
    moving = bounds.inside(x)
    if all_true(moving):
        direction, exact = _direction(information, gradient, bounds.unit, radius)
    elif any_true(moving) and all_equal(moving, bounds.free):
        index, direction = moving.nonzero()[0], np.zeros(len(x))
        own = information.take(index, 0).take(index, 1)
        direction[index], exact = _direction(own, gradient[index], bounds.unit[index], radius)
    else:
        return None
    target = x + direction
    stays = all_equal(moving, bounds.inside(target))
    return Step(target, float(gradient.dot(direction)), exact) if stays else None


def newton_step(point: Point, bounds: Bounds, radius: float) -> Step:
    """Maximise the quadratic model of the objective."""
    if _far(point.x, bounds) is None:
        return _active_set_step(point, bounds, radius)
    return predict(point, bounds, radius)[0]


def predict(point: Point, bounds: Bounds, radius: float) -> tuple[Step, Floats]:
    """Return the step into bounds that may fix other values, and the gradient where it ends.

    A parameter that is far from its usual value is modelled through the log of that distance. On
    the way to a limit, a location or a coefficient grows as a power of a shape, which is fitted
    through its log. Such a ridge is then nearly straight.
    """
    x, gradient, information = point.x, point.gradient, point.information
    start = fixed = bounds.clip(x)
    if (far := _far(x, bounds)) is not None:
        far &= (ratio := (fixed - bounds.usual) / (x - bounds.usual)) > 0
        offset = np.where(far, x - bounds.usual, np.inf)
        start = np.where(far, x + offset * np.log(ratio), fixed)
        information = information - np.diag(gradient / offset)
        unit = local_units(x, bounds)
        bounds = bounds.fixing(~bounds.free, start[~bounds.free])._replace(unit=unit)
    model = Point(start, point.value, gradient - information @ (start - x), information)
    step = _active_set_step(model, bounds, radius)
    move = step.target - x
    if far is not None:
        step.target[far] = np.where(bounds.free, x + offset * np.expm1(move / offset), fixed)[far]
    return step, gradient - information @ move


def _active_set_step(point: Point, bounds: Bounds, radius: float) -> Step:
    if (step := _plain_step(point, bounds, radius)) is not None:
        return step
    x, slope, l1 = point.x.copy(), point.gradient, bounds.l1
    free, exact = np.zeros(len(x), dtype=bool), True
    for _ in range(tolerances.MAX_ACTIVE_SET_ROUNDS):
        lower, upper, pull = orthant = _orthant(x, slope, bounds)
        entering = ((x > lower) | (pull > 0)) & ((x < upper) | (pull < 0)) & (lower < upper) & ~free
        if l1 is not None:
            # Letting in every covariate at once would make the Hessian singular, if rows are few.
            zero = np.flatnonzero(entering & (x == 0) & (l1 > 0))
            ranked = zero[np.argsort(-abs(pull[zero]) / l1[zero])]
            entering[ranked[max(tolerances.MIN_ENTERING, np.count_nonzero(x) // 2) :]] = False
        if not any_true(entering):
            break
        free |= entering
        exact = _advance(x, free, orthant, point, bounds.unit, radius)
        if not exact or all_true(free):
            break
        slope = point.gradient - point.information.dot(x - point.x)
    rise = point.gradient.dot(x - point.x)
    if l1 is not None:
        rise -= l1 @ (abs(x) - abs(point.x))
    return Step(x, float(rise), exact)
