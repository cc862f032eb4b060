"""The local method for a model: Newton's, helped wherever its family needs it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sksurvdist.fitting import tolerances
from sksurvdist.fitting.likelihood.interface import Bounds
from sksurvdist.fitting.optimize.continuation import Stage, barrier_method, smoothing_method
from sksurvdist.fitting.optimize.function import Optimum, Status
from sksurvdist.fitting.optimize.model import ModelFunction
from sksurvdist.fitting.optimize.newton import newton
from sksurvdist.fitting.optimize.profile import follow_ridge
from sksurvdist.fitting.optimize.stopping import Stopping
from sksurvdist.numerics.arrays import Floats


def stage(function: ModelFunction, smoothing: float, last: bool = False) -> Stage:
    """Return one stage of the continuation towards `function`."""
    bias = tolerances.SMOOTHING_MARGIN + smoothing * function.data.n_units
    tol = tolerances.ROUGH_TOL * min(smoothing / tolerances.FINE_SMOOTHING, 1.0)
    return Stage(function.smoothed(smoothing), bias, 0.0 if last else tol)


def _stages(function: ModelFunction, schedule: Sequence[float]) -> list[Stage]:
    return [stage(function, smoothing, smoothing == schedule[-1]) for smoothing in schedule]


def _smooth(
    function: ModelFunction, x: Floats, bounds: Bounds, stopping: Stopping, barriers: list[float]
) -> Optimum | None:
    """Maximise a smooth likelihood. Newton's method stalls only at a constraint or on a ridge."""
    patience = tolerances.PATIENCE if barriers else tolerances.RIDGE_PATIENCE
    found = newton(function, x, bounds, stopping.within(patience))
    if found and found.status is Status.UNFINISHED and barriers:
        found = barrier_method(function, _stages(function, barriers), x, bounds, stopping) or found
    if found and found.still_rising and found.n_iter < stopping.max_iter:
        shapes = [i for i, p in enumerate(function.family.parameters) if p.lower or p.upper]
        return follow_ridge(function, found, shapes, stopping)
    return found


def _cornered(
    function: ModelFunction, x: Floats, bounds: Bounds, stopping: Stopping, schedule: list[float]
) -> Optimum | None:
    """Maximise a likelihood with corners, which the location and "aft" move across the data."""
    layout, family = function.layout, function.family
    cornered = np.zeros(layout.size, dtype=bool)
    cornered[layout.coefficients] = layout.accelerated
    if family.location is not None:
        cornered[family.location] = True
    if family.roughness and stopping.tol >= tolerances.ROUGH_TOL and bounds is not function.bounds:
        schedule = schedule[: tolerances.ROUGH_STAGES]
    return smoothing_method(function, _stages(function, schedule), cornered, x, bounds, stopping)


def _retreat_from_pole(
    function: ModelFunction, found: Optimum, stopping: Stopping
) -> Optimum | None:
    """Set back a threshold at which the density of the first failure is growing without end."""
    for i, parameter in enumerate(function.family.parameters):
        bound = parameter.upper
        if bound is None or bound.retreat is None or not found.bounds.free[i]:
            continue
        if found.x[i] >= bound.at - tolerances.AT_FIRST_FAILURE:
            point = function.evaluate(found.x, np.ones(len(found.x), dtype=bool))
            if point is None or point.gradient[i] > tolerances.POLE_SLOPE:
                fixed = found.bounds.fixing(i, bound.retreat)
                back = newton(function, found.x, fixed, Stopping(stopping.tol, stopping.max_iter))
                return back and back._replace(retreated=True)
    return found


def local_maximum(
    function: ModelFunction,
    x: Floats,
    bounds: Bounds,
    stopping: Stopping,
    afresh: bool = False,
    coarsest: float = np.inf,
) -> Optimum | None:
    """Return the local maximum near `x`, or None if the likelihood is zero there.

    With `afresh`, `x` is only a rough start. Among many rows it is first tried on a subsample, and
    gives None too if it is hopeless there. `coarsest` is the most smoothing to use.
    """
    if afresh and (few := function.on_subsample):
        floor = _subsample_floor(function, stopping)
        rules = Stopping(tolerances.SUBSAMPLE_TOL, stopping.max_iter, floor)
        first = _first_steps(few, x, bounds, rules)
        found = newton(few, first, bounds, rules.within(tolerances.SUBSAMPLE_ITERATIONS))
        if found and found.value < floor:
            return None
        near = _start_from_subsample(few, found, first) if found else None
        if near is not None and (found := local_maximum(function, near, bounds, stopping)):
            return found
    if afresh:
        x = _first_steps(function, x, bounds, stopping)
    family = function.family
    schedule = [
        s for s in family.hints.smoothing_schedule(function.layout.accelerated) if s <= coarsest
    ]
    method = _cornered if schedule and (family.roughness or family.has_threshold) else _smooth
    found = method(function, x, bounds, stopping, schedule)
    return found and _retreat_from_pole(function, found, stopping)


def _first_steps(function: ModelFunction, x: Floats, bounds: Bounds, stopping: Stopping) -> Floats:
    """Take the first steps clear of regular bounds: a long one can jump a maximum beside them."""
    family = function.family
    bounded = [i for i, p in enumerate(family.parameters) if p.lower and p.lower.regular]
    if family.roughness or not any(bounds.free[i] for i in bounded):
        return x
    lower = bounds.lower.copy()
    lower[bounded] += tolerances.INTERIOR_SHARE * (bounds.clip(x) - lower)[bounded]
    rules = Stopping(tolerances.ROUGH_TOL, tolerances.INTERIOR_ITERATIONS, stopping.floor)
    found = newton(function, x, bounds._replace(lower=lower), rules)
    return x if found is None else found.x


def _subsample_floor(function: ModelFunction, stopping: Stopping) -> float:
    """Return a floor for the subsample, from a known maximum, which shares its sampling error."""
    known = (stopping.known or {}).get(function)
    if not known:
        return -np.inf
    best = max(known, key=lambda optimum: optimum.value)
    margin = tolerances.SUBSAMPLE_MARGIN * function.n_failures + max(best.value - stopping.floor, 0)
    return function.subsample_value(best.point) - margin


def _start_from_subsample(few: ModelFunction, found: Optimum, first: Floats) -> Floats | None:
    """Return a subsample's maximum, if it determines every parameter.

    If that lies on a regular bound, return the end of the `first` steps instead: all the rows may
    have their maximum beside the bound.
    """
    bounds, inside = found.bounds, found.bounds.inside(found.x)
    curvature = found.point.information.diagonal() * bounds.unit**2 / few.n_failures
    if (
        found.status is not Status.CONVERGED
        or (curvature[inside] <= tolerances.MIN_CURVATURE).any()
    ):
        return None
    if inside[bounds.free].all():
        return found.x
    return first if few.is_regular(found) else None
