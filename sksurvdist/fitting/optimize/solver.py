"""A safeguarded Newton climb to one local maximum."""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from sksurvdist.fitting.optimize.step import Limits, Point, Step, newton_step

#: The longest step, in `Limits.unit`: at first, and the least and the most that it may become.
_RADIUS, _MIN_RADIUS, _MAX_RADIUS = 2.0, 0.1, 64.0


class Status(Enum):
    """How a climb ended."""

    CONVERGED = auto()
    #: It ran out of steps, or found no way up.
    UNFINISHED = auto()
    #: It was heading for a peak already known, or could not reach the best one.
    ABANDONED = auto()
    #: It was heading for a degenerate law.
    REJECTED = auto()
    #: It was heading up a pole of the likelihood.
    UNBOUNDED = auto()


class Peak(NamedTuple):
    """The end of a climb.

    Attributes
    ----------
    point : Point
    limits : Limits
        Those under which it was found.
    status : Status
    n_iter : int
    retreated : bool
        Whether a threshold was set back from where the likelihood is unbounded.
    """

    point: Point
    limits: Limits
    status: Status
    n_iter: int
    retreated: bool = False

    @property
    def value(self) -> float:
        return self.point.value

    @property
    def x(self) -> Any:
        return self.point.x


Evaluate = Callable[[Any], Point | None]
#: Sees each point and the step from it, and may end the climb.
Stop = Callable[[Point, Step], Status | None]


def _noise(point: Point) -> float:
    return 1e-14 * abs(point.value)


def _backtrack(evaluate: Evaluate, point: Point, step: Step, tol: float) -> tuple[Any, float]:
    """Return a higher point along the step, or None, and the share of the step taken."""
    share, trial = 1.0, evaluate(step.target)
    while trial is None or trial.value - point.value < 1e-4 * share * step.rise - _noise(point):
        if trial is None:
            share *= 0.25
        else:
            shortfall = 1.0 - (trial.value - point.value) / (share * step.rise)
            share *= max(0.5 / shortfall, 0.2)
        if share * step.rise < max(_noise(point), 1e-3 * tol) or share < 1e-16:
            return None, share
        trial = evaluate(point.x + share * (step.target - point.x))
    return trial, share


def _extend(evaluate: Evaluate, origin: Point, reached: Point, limits: Limits, tol: float) -> Point:
    """Double a step while that pays. Newton's method descends an exponential one unit a time."""
    for _ in range(10):
        trial = evaluate(limits.clip(2.0 * reached.x - origin.x))
        if trial is None or trial.value <= reached.value + tol:
            break
        reached = trial
    return reached


def _last_step(point: Point, step: Step, limits: Limits) -> Point:
    """Take a final, tiny step on trust: it doubles the correct digits for nothing."""
    if not step.exact or abs((step.target - point.x) / limits.unit).max() > 0.01:
        return point
    gradient = point.gradient - point.information @ (step.target - point.x)
    return Point(step.target, point.value + step.rise / 2, gradient, point.information)


def climb(
    evaluate: Evaluate, point: Point, limits: Limits, tol: float, max_iter: int, watch: Stop
) -> Peak:
    """Climb from `point` until a step would gain less than `tol`."""
    radius, creeping = _RADIUS, 0
    for n_iter in range(1, max_iter + 1):
        step = newton_step(point, limits, radius)
        if (status := watch(point, step)) is not None:
            return Peak(point, limits, status, n_iter)
        if step.rise < 2.0 * tol:
            return Peak(_last_step(point, step, limits), limits, Status.CONVERGED, n_iter)
        reached, share = (
            _backtrack(evaluate, point, step, tol) if np.isfinite(step.rise) else (None, 0.0)
        )
        if reached is None or reached.value <= point.value + _noise(point):
            # Rounding hides any further gain, which matters only if more was promised.
            close = step.rise < 1e5 * tol + 1e3 * _noise(point)
            status = Status.CONVERGED if close else Status.UNFINISHED
            return Peak(reached or point, limits, status, n_iter)
        if share < 1.0:
            radius = max(radius * max(share, 0.25), _MIN_RADIUS)
        elif not step.exact:
            radius = min(2.0 * radius, _MAX_RADIUS)
        # A quadratic gains half of `rise`; an exponential's tail gains 0.63 of it.
        outran = step.exact and reached.value - point.value > 0.6 * step.rise
        creeping = creeping + 1 if outran else 0
        if creeping > 2 and limits.l1 is None:
            reached, creeping = _extend(evaluate, point, reached, limits, 1e3 * tol), 0
        point = reached
    return Peak(point, limits, Status.UNFINISHED, max_iter)
