"""When to end a climb before it converges."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sksurvdist.fitting.likelihood.objective import Objective
from sksurvdist.fitting.optimize.solver import Peak, Status
from sksurvdist.fitting.optimize.step import Limits, Point, Step

#: Convexity, per squared unit, of a density's pole within about 1e-4 units of a failure.
_POLE = 1e8


class Watch:
    """Sees each point of one climb and the step from it.

    Parameters
    ----------
    objective, limits
        Those of the climb.
    floor : float
        A peak below this is of no interest.
    known : sequence of Peak
        Peaks of the same objective that need not be found again.
    """

    def __init__(
        self, objective: Objective, limits: Limits, floor: float, known: Sequence[Peak]
    ) -> None:
        self.objective, self.limits, self.floor, self.known = objective, limits, floor, known
        self.weight = objective.problem.data.row_weight
        self._values: list[float] = []

    def __call__(self, point: Point, step: Step) -> Status | None:
        self._values.append(point.value)
        if self._is_degenerate(point):
            return Status.REJECTED
        if not step.exact and self._is_at_pole(point):
            return Status.UNBOUNDED
        if self._is_hopeless(point, step) or (step.exact and self._is_known(point, step)):
            return Status.ABANDONED
        return None

    def _is_degenerate(self, point: Point) -> bool:
        theta = point.x[: self.objective.layout.n_coordinates]
        i = self.objective.family.hints.degenerate(
            theta, self.objective.problem.data.census.failure_weight
        )
        return i is not None and self.limits.lower[i] < self.limits.upper[i]

    def _is_at_pole(self, point: Point) -> bool:
        """Whether the end of the support is closing in on a failure whose density grows there."""
        if (point.information.diagonal() * self.limits.unit**2).min() > -_POLE * self.weight:
            return False
        theta = point.x[: self.objective.layout.n_coordinates]
        return bool(self.objective.family.pieces(theta)[-1] < np.inf)

    def _is_hopeless(self, point: Point, step: Step) -> bool:
        shortfall, values = self.floor - point.value, self._values
        if step.exact and shortfall > 3.0 * step.rise + 0.5 * self.weight:
            return True
        return len(values) > 12 and shortfall > 20.0 * (values[-1] - values[-7]) + 0.1 * self.weight

    def _is_known(self, point: Point, step: Step) -> bool:
        lower, upper = self.limits.lower, self.limits.upper
        for peak in self.known:
            # A peak on a bound may be flat in ways that make far points look near.
            on_bound = (peak.x == lower) | (peak.x == upper)
            if point.value > peak.value or (step.target != peak.x)[on_bound].any():
                continue
            gap = step.target - peak.x
            distance = max(gap @ peak.point.information @ gap, gap @ point.information @ gap)
            if distance < 0.1 * self.weight and point.value + step.rise / 2 < peak.value + distance:
                return True
        return False
