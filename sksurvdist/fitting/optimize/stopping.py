"""When a run ends: on convergence, or early, once it can teach the search nothing new."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sksurvdist.fitting import tolerances
from sksurvdist.fitting.likelihood.interface import Point
from sksurvdist.fitting.optimize.function import Function, Optimum
from sksurvdist.fitting.optimize.step import Step
from sksurvdist.numerics.arrays import all_true


class Stopping(NamedTuple):
    """The stopping rules of a run.

    Attributes
    ----------
    tol : float
        The run has converged when a Newton step would gain less than this.
    max_iter : int
    floor : float
        A maximum below this is of no interest.
    known : dict or None
        Each function's local maxima within its own bounds, which need not be found again. Runs
        that converge add to it.
    least_pace : float
        A run that gains less than this in several iterations is left unfinished.
    """

    tol: float
    max_iter: int
    floor: float = -np.inf
    known: dict[Function, list[Optimum]] | None = None
    least_pace: float = 0.0

    def within(self, max_iter: int) -> Stopping:
        """Return these rules with at most so many iterations."""
        return Stopping(self.tol, min(max_iter, self.max_iter), *self[2:])

    def is_stagnant(self, values: Sequence[float]) -> bool:
        """Return whether a run that has passed through these values is too slow to wait for."""
        window = tolerances.PACE_WINDOW
        return len(values) > window and values[-1] - values[-1 - window] < self.least_pace

    def is_hopeless(self, values: Sequence[float], step: Step) -> bool:
        """Return whether a run that has passed through these values will stay below the floor."""
        shortfall, window = self.floor - values[-1], tolerances.PACE_WINDOW
        reach = tolerances.HOPELESS_RISES * step.rise + tolerances.HOPELESS_MARGIN
        if step.exact and shortfall > reach:
            return True
        if len(values) <= 2 * window:
            return False
        pace = values[-1] - values[-1 - window]
        return shortfall > tolerances.PACE_WINDOWS_AHEAD * pace + tolerances.PACE_MARGIN


def leads_to(point: Point, step: Step, optimum: Optimum) -> bool:
    """Return whether a Newton step ends so near a known maximum that the run will reach it."""
    if not step.exact or point.value > optimum.value:
        return False
    gap = step.target - optimum.x
    # A maximum on a bound may be flat in ways that make far points look near.
    if not all_true(optimum.bounds.inside(optimum.x) | (gap == 0)):
        return False
    distance = max(gap.dot(own.information).dot(gap) for own in (optimum.point, point))
    predicted = point.value + step.rise / 2
    return bool(distance < tolerances.KNOWN_DISTANCE and predicted < optimum.value + distance)
