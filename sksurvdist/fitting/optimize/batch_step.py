"""Newton's step for each member of a batch, within bounds and along one equality constraint.

This is the null-space method. The first axis of every array counts the members.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sksurvdist.fitting import tolerances
from sksurvdist.fitting.likelihood.interface import Bounds, Derivatives
from sksurvdist.numerics.arrays import Floats, Mask


class Step(NamedTuple):
    """The two parts of a step, and the quadratic model that they come from.

    Attributes
    ----------
    along : ndarray
        The part that raises the objective, and leaves the constraint's function as it is.
    across : ndarray
        The change that raises the constraint's function by one, at the least cost to the objective.
    multiplier : ndarray
        The objective's slope with respect to the constraint's function.
    information : ndarray
        The negative Hessian of the Lagrangian.
    """

    along: Floats
    across: Floats
    multiplier: Floats
    information: Floats


def dot(a: Floats, b: Floats) -> Floats:
    """Return each member's inner product."""
    return np.einsum("mi,mi->m", a, b)


def times(matrix: Floats, vector: Floats) -> Floats:
    """Return each member's product of a matrix and a vector."""
    return np.einsum("mij,mj->mi", matrix, vector)


def _step(
    objective: Derivatives, constraint: Derivatives, free: Mask, unit: Floats, radius: Floats
) -> Step:
    diagonal = abs(np.einsum("mii->mi", objective.hessian)) + abs(objective.gradient) / unit
    scale = free / np.sqrt(diagonal + tolerances.MIN_DIAGONAL / unit**2)
    gradient, normal = objective.gradient * scale, constraint.gradient * scale
    steepness = np.sqrt(dot(normal, normal))
    steepness[steepness == 0] = np.inf
    normal /= steepness[:, None]
    multiplier = dot(normal, gradient) / steepness
    information = multiplier[:, None, None] * constraint.hessian - objective.hessian
    scaled = information * scale[:, :, None] * scale[:, None, :]

    # The directions in which the step may not go get a curvature of one, and no slope.
    identity = np.eye(len(unit))
    barred = normal[:, :, None] * normal[:, None, :] + identity * ~free[:, None, :]
    tangent = identity - barred
    projected = tangent @ scaled @ tangent + barred
    # LAPACK would refuse the whole batch for one member that has overflowed. That one gets no step.
    overflowed = ~np.isfinite(projected).all(axis=(1, 2))
    projected[overflowed], gradient[overflowed] = identity, np.nan
    curvatures, axes = np.linalg.eigh(projected)
    # Where the surface curves upwards, the absolute value still leads uphill.
    curvatures = np.maximum(abs(curvatures), tolerances.MIN_PROJECTED_EIGENVALUE)
    solve = (tangent @ axes / curvatures[:, None, :]).mT
    axes *= scale[:, :, None]
    # Each principal direction has its own longest step, so that a flat one stalls no other.
    longest = radius[:, None] / abs(axes / unit[:, None]).max(axis=1)
    along = times(axes, np.clip(times(solve, gradient), -longest, longest))
    across = normal * scale - times(axes, times(solve, times(scaled, normal)))
    return Step(along, across / steepness[:, None], multiplier, information)


def newton_step(
    x: Floats, objective: Derivatives, constraint: Derivatives, bounds: Bounds, radius: Floats
) -> Step:
    """Return the step, holding each parameter that it would take outside from its bound."""
    side = 1.0 * (x >= bounds.upper) - (x <= bounds.lower)
    # On a singular boundary a family reports no derivatives, so there is no model of a step off it.
    free = bounds.free & ((side == 0) | (objective.gradient != 0) | objective.hessian.any(axis=2))
    step = _step(objective, constraint, free, bounds.unit, radius)
    while True:
        outward = side * (step.along - constraint.value[:, None] * step.across) > 0
        again = np.flatnonzero(outward.any(axis=1))
        if not len(again):
            return step
        # Hold one at a time, that with the steepest slope outwards first: another may then turn in.
        slope = objective.gradient - step.multiplier[:, None] * constraint.gradient
        first = np.where(outward, side * slope * bounds.unit, -np.inf)[again].argmax(axis=1)
        free[again, first] = side[again, first] = 0
        own = objective.take(again), constraint.take(again), free[again], bounds.unit, radius[again]
        for part, new in zip(step, _step(*own)):
            part[again] = new
