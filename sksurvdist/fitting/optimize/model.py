"""A model's objective as the function that the optimiser maximises."""

from __future__ import annotations

from typing import cast

import numpy as np

from sksurvdist.families.base.curves import lazy
from sksurvdist.families.base.parameters import Bound
from sksurvdist.fitting import tolerances
from sksurvdist.fitting.data.dataset import Dataset
from sksurvdist.fitting.likelihood.interface import Bounds, Point
from sksurvdist.fitting.likelihood.objective import Objective
from sksurvdist.fitting.optimize.function import Function, Optimum, Status
from sksurvdist.fitting.optimize.profile import weak_parameters
from sksurvdist.numerics.arrays import Floats, Mask, least


def _times(point: Point, factor: float) -> Point:
    if factor == 1.0:
        return point
    return Point(point.x, point.value * factor, point.gradient * factor, point.information * factor)


def _usual(objective: Objective) -> Floats:
    """Return `Bounds.usual`: a distribution like the data's, on which no covariate acts."""
    family, (lower, upper, _, l1, _) = objective.family, objective.bounds
    theta = family.start(family.centre, family.spread)
    usual = np.zeros(len(lower))
    usual[: len(theta)] = theta
    unbounded = (lower == -np.inf) & (upper == np.inf)
    return np.where(unbounded if l1 is None else unbounded & (l1 == 0), usual, np.nan)


def bounds_reached(objective: Objective, x: Floats) -> list[Bound]:
    """Return the family's bounds on which the free coordinates of `x` lie.

    Where a bound stands for a jump, a point beside it is as good as on it.
    """
    return [
        bound
        for i, parameter in enumerate(objective.family.parameters)
        for bound in (parameter.lower, parameter.upper)
        if bound
        and abs(x[i] - bound.at) <= tolerances.BESIDE_JUMP * (not bound.smooth)
        and i not in objective.fixed
    ]


class ModelFunction(Function):
    """An objective, on all the rows or on a subsample, counted in the weight of one unit.

    Attributes
    ----------
    n_failures : float
        The number of units that failed.
    record : float
        The highest value that any run has passed through, away from degenerate solutions.
    """

    def __init__(self, objective: Objective, subsample: Dataset | None = None) -> None:
        self.objective, self.family, self.layout = objective, objective.family, objective.layout
        self.data, self._subsample = objective.problem.data, subsample
        self.weight, (lower, upper, unit, l1, _) = self.data.row_weight, objective.bounds
        l1 = None if l1 is None else l1 / self.weight
        self.bounds = Bounds(lower, upper, unit, l1, _usual(objective))
        self.n_failures, self.record = self.data.summary.failure_weight / self.weight, -np.inf
        self._has_threshold = any(
            p.upper and p.upper.retreat is not None for p in self.family.parameters
        )
        #: The latest evaluation and its arguments: one run often starts where the last ended.
        self._latest: dict[bytes, Point | None] = {}
        #: The latest point of a run that was not degenerate.
        self._proper: Floats | None = None
        self._smoothed: dict[float, ModelFunction] = {}
        self._subsample_values: dict[bytes, float] = {}

    @lazy
    def _shared(self) -> dict[bytes, Point | None] | None:
        """The evaluations of a small family, which every larger one of a comparison fits again."""
        shared, spec = self.data.evaluations, self.objective.problem.spec
        plain = not (self._subsample or self.layout.features or spec.fixed_coefficients)
        small = self.layout.n_coordinates <= tolerances.MAX_SHARED_COORDINATES
        small &= self.layout.size <= tolerances.MAX_SHARED_SIZE
        if shared is None or not (plain and small):
            return None
        key = self.family, spec.effect, spec.alpha, spec.l1_ratio
        try:
            return cast(dict[bytes, Point | None], shared.setdefault(key, {}))
        except TypeError:
            return None  # A user's family may have a field that cannot be hashed.

    def evaluate(self, x: Floats, free: Mask) -> Point | None:
        key = x.tobytes() + free.tobytes()
        known = self._latest if self._shared is None else self._shared
        if key not in known:
            self._latest.clear()
            point = self.objective.evaluate(x, free, self._subsample)
            known[key] = point and _times(point, 1.0 / self.weight)
        return known[key]

    def in_full(self, optimum: Optimum) -> Optimum:
        """Return a result in the objective's own units."""
        if self.weight == 1.0:
            return optimum
        bounds = optimum.bounds._replace(l1=self.objective.bounds.l1)
        return optimum._replace(point=_times(optimum.point, self.weight), bounds=bounds)

    def has_at_most(self, n_failures: float) -> bool:
        """Return whether no more than so many failed, counted both in units and in rows."""
        return max(self.n_failures, self.data.summary.n_failures) <= n_failures

    @property
    def is_plain(self) -> bool:
        """Whether the rows are independent, with no truncation and no background hazard."""
        summary = self.data.summary
        return not (summary.has_truncation or summary.has_background or self.family.shared_frailty)

    def is_regular(self, optimum: Optimum) -> bool:
        """Return whether a run ended at a maximum, and not on its way to a limit."""
        converged = optimum.status is Status.CONVERGED and not optimum.retreated
        return converged and all(b.regular for b in bounds_reached(self.objective, optimum.x))

    def is_sharp(self, optimum: Optimum) -> bool:
        """Return whether a maximum is regular, and determines every parameter well."""
        weak = weak_parameters(optimum.point, self.bounds, range(self.layout.size))
        return self.is_regular(optimum) and next(weak, None) is None

    def halt(self, point: Point, bounds: Bounds, concave: bool) -> Status | None:
        theta, collapsing = point.x[: self.layout.n_coordinates], self.collapsing(point.x)
        if collapsing is None:
            self._proper = point.x
            self._record(point)
        elif bounds.free[collapsing].any():
            if point.value > self.record and self._proper is not None:
                self._record(self._last_proper(self._proper, point.x))
            return Status.DEGENERATE
        if concave:
            return None
        # The end of the support may be closing in on a failure whose density grows there.
        convexity = -least(point.information.diagonal() * bounds.unit**2)
        if convexity > tolerances.POLE_CONVEXITY and self.family.pieces(list(theta))[-1] < np.inf:
            return Status.UNBOUNDED
        return None

    @lazy
    def clear_of_poles(self) -> Bounds:
        """The bounds, with each threshold kept a little before the first failure."""
        upper = self.bounds.upper.copy()
        for i, parameter in enumerate(self.family.parameters):
            if parameter.upper and parameter.upper.retreat is not None and self.bounds.free[i]:
                upper[i] -= tolerances.POLE_CLEARANCE * parameter.unit
        return self.bounds._replace(upper=upper)

    def collapsing(self, x: Floats) -> list[int] | None:
        """Return the coordinates that are running into a spurious maximum, if any are."""
        theta = x[: self.layout.n_coordinates]
        return self.family.hints.degenerate(theta, self.data.summary.failure_weight)

    def _last_proper(self, proper: Floats, degenerate: Floats) -> Point | None:
        """Return the last point on a step that is not yet degenerate, by bisection."""
        for _ in range(tolerances.DEGENERACY_BISECTIONS):
            if self.collapsing(middle := (proper + degenerate) / 2) is None:
                proper = middle
            else:
                degenerate = middle
        return self.evaluate(proper, np.zeros(len(proper), dtype=bool))

    def _record(self, point: Point | None) -> None:
        if point is None or point.value <= self.record:
            return
        if not self._has_threshold or (point.x <= self.clear_of_poles.upper).all():
            self.record = point.value

    def smoothed(self, smoothing: float) -> ModelFunction:
        """Return this function with its corners rounded, or with a barrier at its constraints."""
        if smoothing not in self._smoothed:
            function = ModelFunction(self.objective.with_family(self.family.smoothed(smoothing)))
            function.bounds = self.bounds
            self._smoothed[smoothing] = function
        return self._smoothed[smoothing]

    @lazy
    def on_subsample(self) -> ModelFunction | None:
        """This function on a few thousand rows, if a run on those saves time."""
        few = self.data.summary.n_rows < tolerances.CONCAVE_SUBSAMPLE_ROWS
        if (few and self.family.hints.concave_under) or self.family.roughness:
            return None
        subsample = self.data.subsample
        return subsample and ModelFunction(self.objective, subsample)

    def subsample_value(self, point: Point) -> float:
        """Return a point's value `on_subsample`, or its own if there is no subsample."""
        if self.on_subsample is None:
            return point.value
        if (key := point.x.tobytes()) not in self._subsample_values:
            there = self.on_subsample.evaluate(point.x, np.zeros(len(point.x), dtype=bool))
            self._subsample_values[key] = -np.inf if there is None else there.value
        return self._subsample_values[key]
