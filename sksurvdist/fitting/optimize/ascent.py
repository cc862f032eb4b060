"""Climbs on one objective: which to give up, and how to pass corners and unbounded ends."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from sksurvdist.families.base.threshold import MARGIN
from sksurvdist.fitting.data.dataset import Dataset
from sksurvdist.fitting.likelihood.objective import Objective
from sksurvdist.fitting.optimize.solver import Peak, Status, climb
from sksurvdist.fitting.optimize.step import Limits, Point
from sksurvdist.fitting.optimize.watch import Watch

#: The gain, in `Dataset.row_weight`, at which a climb that only supplies a start may end.
ROUGH_TOL = 1e-4
#: Peaks closer than this, in `Dataset.row_weight`, are equally high, and the first found is kept.
TIE = 1e-7
#: The steps after which a climb is taken to need help.
_PATIENCE = 30


class Ascent:
    """The climbs on one objective, and the highest peak that they have found.

    Attributes
    ----------
    best : Peak or None
    floor : float
        A value that is known to be reached, here or by a model that will be preferred.
    """

    def __init__(self, objective: Objective, floor: float, rough: bool) -> None:
        self.objective, self.floor = objective, floor
        problem = objective.problem
        self.data, self.max_iter = problem.data, problem.spec.max_iter
        self.weight = problem.data.row_weight
        self.rough_tol = max(problem.tol, ROUGH_TOL * self.weight)
        self.tol = self.rough_tol if rough else problem.tol
        self.best: Peak | None = None
        #: For each blur, the peaks already found with nothing further held.
        self._known: dict[float, list[Peak]] = defaultdict(list)
        #: The latest evaluation and its arguments: one climb often starts where the last ended.
        self._latest: tuple[Any, Point | None] = (None, None)

    def offer(self, peak: Peak | None) -> None:
        """Keep a peak if it is the highest so far, and no degenerate law."""
        if peak is None or peak.status is Status.REJECTED:
            return
        self._remember(peak, 0.0)
        if self.best is None or self._beats(peak, self.best):
            self.best = peak
            self.floor = max(self.floor, peak.value)

    def _remember(self, peak: Peak, blur: float) -> None:
        if peak.status is Status.CONVERGED and peak.limits is self.objective.limits:
            self._known[blur].append(peak)

    def _beats(self, new: Peak, old: Peak) -> bool:
        tie = max(TIE * self.weight, 1e-13 * abs(old.value))
        finished = [peak.status is Status.CONVERGED for peak in (new, old)]
        margin = tie if finished[0] == finished[1] else 100 * (-tie if finished[0] else tie)
        return new.value > old.value + margin

    def climb(
        self,
        x: Any,
        limits: Limits,
        floor: float,
        tol: float,
        objective: Objective | None = None,
        data: Dataset | None = None,
        max_iter: int | None = None,
    ) -> Peak | None:
        """Make one plain climb. Returns None if the objective is not finite at `x`."""
        function, free = objective or self.objective, limits.lower < limits.upper

        def evaluate(x: Any) -> Point | None:
            key = function, data is None, x.tobytes(), free.tobytes()
            if key != self._latest[0]:
                self._latest = key, function.evaluate(x, free, data)
            return self._latest[1]

        point = evaluate(limits.clip(x))
        if point is None:
            return None
        whole = limits is self.objective.limits and data is None
        watch = Watch(
            function, limits, floor, self._known[function.family.smoothing] if whole else ()
        )
        return climb(
            evaluate, point, limits, tol, min(max_iter or self.max_iter, self.max_iter), watch
        )

    def run(
        self,
        x: Any,
        limits: Limits | None = None,
        *,
        slack: float = 0.0,
        rough: bool = False,
        coarsest: float = np.inf,
    ) -> Peak | None:
        """Climb from `x`, giving up if the peak will be more than `slack` below the floor."""
        limits = limits or self.objective.limits
        floor, tol = self.floor - slack, self.rough_tol if rough else self.tol
        family = self.objective.family
        blurs = [
            b
            for b in family.hints.smoothing_schedule(self.objective.layout.accelerated)
            if b <= coarsest
        ]
        if rough and family.roughness:
            blurs = blurs[:3]
        if blurs and (family.roughness or family.has_threshold):
            peak = self._round_corners(x, limits, floor, tol, blurs)
        else:
            peak = self.climb(x, limits, floor, tol, max_iter=_PATIENCE)
            if peak and peak.status is Status.UNFINISHED and blurs:
                peak = self._follow_barrier(x, limits, floor, tol, blurs) or peak
            if (
                peak
                and peak.status is Status.UNFINISHED
                and self.max_iter > peak.n_iter == _PATIENCE
            ):
                peak = self._follow_ridge(peak, floor, tol)
        return peak and self._retreat(peak, tol)

    def highest(self, limits: Limits, *candidates: Any) -> Any:
        """Return the best of some starts, or None if the objective is finite at none."""
        nothing = np.zeros(len(limits.lower), dtype=bool)
        points = (self.objective.evaluate(limits.clip(x), nothing) for x in candidates)
        best = max(filter(None, points), key=lambda point: point.value, default=None)
        return best and best.x

    def run_afresh(self, x: Any, limits: Limits | None = None, **settings: Any) -> Peak | None:
        """Climb from a rough start, by way of a subsample's peak if the rows are many."""
        limits, family = limits or self.objective.limits, self.objective.family
        # The simplest families' passes are so quick that a subsample pays only with more rows.
        quick = family.hints.concave_under and self.data.census.n_rows < 30_000
        subsample = None if quick or family.roughness else self.data.subsample
        if subsample is not None:
            inside = self._settle_inside(x, limits, subsample)
            near = self.climb(inside, limits, -np.inf, 1e4 * self.rough_tol, None, subsample, 15)
            settled = near and near.status is Status.CONVERGED and self._is_determined(near)
            if near and settled and (peak := self.run(near.x, limits, **settings)):
                return peak
        return self.run(self._settle_inside(x, limits), limits, **settings)

    def _settle_inside(self, x: Any, limits: Limits, data: Dataset | None = None) -> Any:
        """Take the first steps clear of regular bounds: a long one can jump a peak."""
        family = self.objective.family
        bounded = [i for i, p in enumerate(family.parameters) if p.lower and p.lower.regular]
        if not bounded or family.roughness or limits is not self.objective.limits:
            return x
        lower, floor = limits.lower.copy(), self.floor if data is None else -np.inf
        lower[bounded] += 0.1 * (limits.clip(x) - lower)[bounded]
        peak = self.climb(x, limits._replace(lower=lower), floor, self.rough_tol, None, data, 3)
        return x if peak is None else peak.x

    def _is_determined(self, peak: Peak) -> bool:
        """Whether no unknown has run off, as one does if the subsample misses a rare group."""
        limits, information = peak.limits, peak.point.information
        curvature = information.diagonal() * limits.unit**2 / self.data.census.failure_weight
        inside = (peak.x > limits.lower) & (peak.x < limits.upper)
        return bool((inside & (curvature > 1e-3))[limits.lower < limits.upper].all())

    def _follow_ridge(self, peak: Peak, floor: float, tol: float) -> Peak:
        """Finish a climb that creeps along a curved ridge, by leaps of its leading shape.

        With that held the rest is well conditioned, and finds the ridge again.
        """
        limits, layout, n_iter = peak.limits, self.objective.layout, peak.n_iter
        before, peak = peak, self.climb(peak.x, limits, floor, tol, max_iter=5) or peak
        pace = abs(peak.x - before.x) / limits.unit
        shapes = [i for i, p in enumerate(layout.family.parameters) if p.lower or p.upper]
        if peak.status is Status.UNFINISHED and shapes:
            lead, stride = max(shapes, key=lambda i: pace[i]), 4.0
            for _ in range(6 if tol >= self.rough_tol else 25):
                move = peak.x - before.x
                if move[lead] == 0 or stride < 0.1:
                    break
                ahead = limits.clip(peak.x + stride * move)[lead]
                held = limits.holding(lead, ahead)
                x = peak.x + move * ((ahead - peak.x[lead]) / move[lead])
                found = self.climb(x, held, peak.value, self.rough_tol / 100, max_iter=_PATIENCE)
                if found and found.value > peak.value + tol and found.status is not Status.REJECTED:
                    before, peak, stride, n_iter = peak, found, min(stride, 1.5), n_iter + 1
                else:
                    stride /= 3.0
        left = _PATIENCE if tol >= self.rough_tol else self.max_iter - _PATIENCE
        last = self.climb(peak.x, limits, floor, tol, max_iter=left) or peak
        return last._replace(n_iter=min(n_iter + last.n_iter, self.max_iter))

    def _blurred(self, x: Any, limits: Limits, floor: float, tol: float, blurs: Any) -> Peak | None:
        """Follow the peak as the blur shrinks."""
        peak, n_iter = None, 0
        for blur in blurs:
            objective = self.objective.with_family(self.objective.family.smoothed(blur))
            near = floor - (1.0 + blur * self.data.n_units) * self.weight
            accuracy = tol if blur == blurs[-1] else max(tol, self.rough_tol * min(blur * 100, 1.0))
            found = self.climb(x, limits, near, accuracy, objective)
            if found is None:
                break
            peak, x, n_iter = found, found.x, n_iter + found.n_iter
            if peak.status in (Status.ABANDONED, Status.REJECTED):
                break
            if blur == blurs[0]:
                self._remember(peak, blur)
        return peak and peak._replace(n_iter=n_iter)

    def _follow_barrier(
        self, x: Any, limits: Limits, floor: float, tol: float, blurs: Any
    ) -> Peak | None:
        """Reach a peak that lies against a constraint, by an interior-point path."""
        peak = self._blurred(x, limits, floor, tol, blurs)
        point = peak and self.objective.evaluate(peak.x, limits.lower < limits.upper)
        return peak._replace(point=point) if peak and point else None

    def _round_corners(
        self, x: Any, limits: Limits, floor: float, tol: float, blurs: Any
    ) -> Peak | None:
        """Place the unknowns that move the corners on rounded versions, then polish the rest."""
        layout = self.objective.layout
        cornered = np.zeros(layout.size, dtype=bool)
        cornered[layout.coefficients] = layout.accelerated
        if layout.family.location is not None:
            cornered[layout.family.location] = True
        smooth = self._blurred(x, limits, floor, tol, blurs)
        if smooth and smooth.status is Status.ABANDONED and self.best:
            return None
        # Rounding moves the peak, so the start itself may still be higher.
        starts = [limits.clip(x)] if smooth is None else [smooth.x, limits.clip(x)]
        best = None
        for start in starts:
            least = floor if best is None else max(floor, best.value)
            peak = self.climb(start, limits.holding(cornered, start[cornered]), least, tol)
            if peak and (best is None or self._beats(peak, best)):
                best = peak
        if best is None or smooth is None:
            return best
        # A polish that stalls on a corner does not undo the convergence that came before it.
        stalled = best.status is Status.UNFINISHED and smooth.status is Status.CONVERGED
        status = smooth.status if stalled or smooth.status is Status.REJECTED else best.status
        return best._replace(limits=limits, status=status, n_iter=best.n_iter + smooth.n_iter)

    def _retreat(self, peak: Peak, tol: float) -> Peak | None:
        """Set back a threshold at which the density of the first failure is growing without end."""
        for i, parameter in enumerate(self.objective.family.parameters):
            bound = parameter.upper
            if bound is None or bound.retreat is None or peak.x[i] < bound.at - 1e3 * MARGIN:
                continue
            point = self.objective.evaluate(peak.x, self.objective.limits.lower < np.inf)
            # There the slope is (1 - shape) / gap, and otherwise it is of the order of n.
            steep = point is None or point.gradient[i] * MARGIN > 1e-6 * self.weight
            if steep and peak.limits.lower[i] < peak.limits.upper[i]:
                held = peak.limits.holding(i, bound.retreat)
                found = self.climb(peak.x, held, -np.inf, tol)
                return found and found._replace(retreated=True)
        return peak
