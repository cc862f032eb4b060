"""Maxima at narrow distributions, and the spikes beyond them, under a background or a frailty."""

from __future__ import annotations

from sksurvdist.fitting import tolerances
from sksurvdist.fitting.likelihood.interface import Bounds, Point
from sksurvdist.fitting.optimize import starts
from sksurvdist.fitting.optimize.function import Function, Status
from sksurvdist.fitting.optimize.model import ModelFunction
from sksurvdist.fitting.optimize.multistart import Multistart
from sksurvdist.fitting.optimize.newton import newton
from sksurvdist.fitting.optimize.stopping import Stopping
from sksurvdist.numerics.arrays import Floats, Mask


class _ShortOfSpikes(Function):
    """A likelihood on which a run ends once its distribution has all but narrowed to a point."""

    def __init__(self, function: ModelFunction) -> None:
        self._function, self.bounds = function, function.bounds

    def evaluate(self, x: Floats, free: Mask) -> Point | None:
        return self._function.evaluate(x, free)

    def halt(self, point: Point, bounds: Bounds, concave: bool) -> Status | None:
        if _curvature(point, bounds) > tolerances.SPIKE_CURVATURE:
            return Status.DEGENERATE
        return self._function.halt(point, bounds, concave)


def _curvature(point: Point, bounds: Bounds) -> float:
    """Return the greatest curvature per squared unit: about one over a squared relative width."""
    return float(abs(point.information.diagonal() * bounds.unit**2).max())


def search_narrow(search: Multistart, function: ModelFunction, delay: Floats) -> None:
    """Start from narrow distributions, which a background or a frailty can spread over the rest.

    A maximum that is far narrower than the best so far rests on a few failures, and is no estimate.
    If it is higher, the function's record shows that, and the fit warns.
    """
    if (best := search.finish()) is None or not function.is_regular(best):
        return
    objective, bounds = function.objective, function.bounds
    if function.family.shared_frailty is None:
        guarded: Function = _ShortOfSpikes(function)
        narrow = starts.among_deaths(objective, delay)
    else:
        guarded, narrow = function, starts.at_first_failure(objective, delay)
    sharpest = tolerances.SPURIOUS_CURVATURE * _curvature(best.point, bounds)
    narrowing = [i for i, parameter in enumerate(function.family.parameters) if parameter.narrows]
    rules = Stopping(tolerances.ROUGH_TOL, tolerances.PATIENCE, least_pace=tolerances.LEAST_PACE)
    rules = rules._replace(known={guarded: [best]})
    for x in map(bounds.clip, narrow):
        # A free run mostly widens at once, so another first moves the start without widening it.
        held = Stopping(tolerances.PROFILE_TOL, tolerances.PROFILE_ITERATIONS)
        held = held._replace(floor=search.floor - 2.0 * tolerances.PROFILE_DEPTH)
        moved = narrowing and newton(guarded, x, bounds.fixing(narrowing, x[narrowing]), held)
        for start in [x, moved.x] if moved else [x]:
            found = newton(guarded, start, bounds, rules._replace(floor=search.floor))
            if found is None or found.status is not Status.CONVERGED or found.value < search.floor:
                continue
            if _curvature(found.point, bounds) < sharpest:
                search.start_from(found.x)
