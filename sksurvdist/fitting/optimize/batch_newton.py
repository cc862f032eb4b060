"""Newton's method for a batch of objectives, each within bounds and under at most one constraint.

After each step the point is moved back onto the constraint, as in the generalised reduced gradient
method. So the objective itself judges the step, and wherever a member stops, its value is one that
the constraint allows.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from sksurvdist.fitting import tolerances
from sksurvdist.fitting.likelihood.interface import Bounds, Derivatives
from sksurvdist.fitting.optimize.batch_step import Step, dot, newton_step, times
from sksurvdist.numerics.arrays import Floats, Integers, Mask

#: Takes points, and the members to which they belong.
Objective = Callable[[Floats, Integers], Derivatives]


class Constraint(Protocol):
    """A function of the parameters that each member must keep at zero."""

    def value(self, x: Floats, members: Integers) -> Floats: ...

    def derivatives(self, x: Floats, members: Integers) -> Derivatives: ...


class _Unconstrained:
    def value(self, x: Floats, members: Integers) -> Floats:
        return np.zeros(len(x))

    def derivatives(self, x: Floats, members: Integers) -> Derivatives:
        return Derivatives(np.zeros(len(x)), np.zeros(x.shape), np.zeros((*x.shape, x.shape[1])))


class Maxima(NamedTuple):
    """Where the members of a batch stopped.

    Attributes
    ----------
    x : ndarray
    value : ndarray
        Minus infinity where no point was found that meets the constraint.
    converged : ndarray of bool
    """

    x: Floats
    value: Floats
    converged: Mask


def _return_to(
    constraint: Constraint,
    x: Floats,
    members: Integers,
    target: Floats,
    across: Floats,
    bounds: Bounds,
) -> Floats:
    """Move `x` in place along `across` until the constraint is at `target`; return the miss."""
    miss, slope = constraint.value(x, members) - target, np.ones(len(x))
    (going,) = (abs(miss) > tolerances.CONSTRAINT_MET / 4).nonzero()
    for _ in range(tolerances.MAX_RETURN_STEPS):
        if not len(going):
            break
        move = -miss[going] / slope[going]
        moved = bounds.clip(x[going] + move[:, None] * across[going])
        moved[~np.isfinite(moved)] = 0.0
        new = constraint.value(moved, members[going]) - target[going]
        slope[going] = (new - miss[going]) / move
        nearer = abs(new) < abs(miss[going])
        going = going[nearer]
        x[going], miss[going] = moved[nearer], new[nearer]
        going = going[abs(miss[going]) > tolerances.CONSTRAINT_MET / 4]
    return miss


def _shorten(x: Floats, move: Floats, longest: Floats, bounds: Bounds) -> tuple[Floats, Floats]:
    """Return the share of a move that is allowed, and where that leads: exactly onto a bound."""
    wall = np.where(move > 0, bounds.upper, bounds.lower)
    room = np.where(move != 0, (wall - x) / move, np.inf)
    share = np.minimum(np.minimum(room.min(axis=1), longest), 1.0)
    return share, np.where(room <= share[:, None], wall, x + share[:, None] * move)


def _predicted_change(objective: Derivatives, step: Step, move: Floats) -> Floats:
    return dot(objective.gradient - times(step.information, move) / 2, move)


@np.errstate(all="ignore")
def maximise(
    objective: Objective,
    start: Floats,
    members: Integers,
    bounds: Bounds,
    tol: float,
    constraint: Constraint | None = None,
    max_iter: int | None = None,
) -> Maxima:
    """Maximise each member's objective from its row of `start`, until a step gains under `tol`."""
    constraint, count = constraint or _Unconstrained(), len(start)
    found = Maxima(start.copy(), np.full(count, -np.inf), np.zeros(count, bool))
    f, c = objective(start, members), constraint.derivatives(start, members)
    (going,) = (f.finite & c.finite).nonzero()
    x, f, c = start[going], f.take(going), c.take(going)
    radius = np.full(len(going), tolerances.RADIUS)
    for _ in range(max_iter or tolerances.BATCH_ITERATIONS):
        step = newton_step(x, f, c, bounds, np.maximum(radius, 1.0))
        move = step.along - c.value[:, None] * step.across
        length, gain = abs(move / bounds.unit).max(axis=1), _predicted_change(f, step, step.along)
        # Where bounds leave no way across, a constraint is met only if it holds already.
        met = abs(c.value) < tolerances.CONSTRAINT_MET ** np.where(step.across.any(axis=1), 1, 2)
        converged = met & (abs(gain) < tol)
        value = f.value + _predicted_change(f, step, move - ~converged[:, None] * step.along)
        for part, new in zip(found, (x, np.where(met, value, -np.inf), converged)):
            part[going] = new

        movable = (radius > tolerances.STALLED_RADIUS) & (length > 0) & (length < np.inf)
        (left,) = (~converged & movable).nonzero()
        if not len(left):
            break
        if len(left) < len(going):
            f, c, step = f.take(left), c.take(left), Step(*(part[left] for part in step))
            going, x, radius, move, length = (a[left] for a in (going, x, radius, move, length))

        own = members[going]
        share, trial = _shorten(x, move, radius / length, bounds)
        across = np.where(bounds.inside(trial), step.across, 0.0)
        approach = share * c.value
        miss = _return_to(constraint, trial, own, c.value - approach, across, bounds)
        new_f, new_c = objective(trial, own), constraint.derivatives(trial, own)

        predicted = _predicted_change(f, step, share[:, None] * move)
        rise = _predicted_change(f, step, share[:, None] * step.along)
        # Approaching the constraint is progress too, where the objective is too flat to judge.
        allowed = tolerances.SHORTFALL * (abs(rise) + abs(predicted - rise))
        allowed += tolerances.APPROACH_SHARE * np.tanh(abs(approach))
        change = new_f.value - step.multiplier * miss - f.value
        near = abs(miss) < tolerances.CONSTRAINT_MET / 2 + tolerances.APPROACH_SHARE * abs(approach)
        taken = near & (change >= predicted - allowed)
        (better,) = (taken := taken & new_f.finite & new_c.finite).nonzero()
        x[better] = trial[better]
        f.put(better, new_f.take(better))
        c.put(better, new_c.take(better))
        radius = np.where(taken, np.maximum(radius, 2 * share * length), share * length / 4)
    return found
