"""Profile likelihood: move one parameter in steps, and maximise over the others at each.

One predictor-corrector step serves three ends: to look for further local maxima, to follow a curved
ridge along which Newton's method creeps, and to reach the values at which parameters are fixed.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, pairwise

import numpy as np
from scipy.linalg import lapack

from sksurvdist.fitting import tolerances
from sksurvdist.fitting.likelihood.interface import Bounds, Point
from sksurvdist.fitting.optimize.function import Function, Optimum, Status
from sksurvdist.fitting.optimize.newton import newton, newton_on_ridge
from sksurvdist.fitting.optimize.step import local_units, predict
from sksurvdist.fitting.optimize.stopping import Stopping
from sksurvdist.numerics.arrays import Floats

_PROFILE = Stopping(tolerances.PROFILE_TOL, tolerances.PROFILE_ITERATIONS)


def _predict(point: Point, bounds: Bounds) -> Floats:
    """Return the maximum of the quadratic model at `point`, within bounds that fix other values."""
    return predict(point, bounds, tolerances.MAX_RADIUS)[0].target


def _value_and_slope(found: Optimum, position: int) -> tuple[float, float]:
    """Return a profile's value and its slope per unit, allowing for a rough run's last step."""
    step, gradient = predict(found.point, found.bounds, tolerances.RADIUS)
    return found.value + step.rise / 2, float(gradient[position] * found.bounds.unit[position])


def _correct(
    function: Function, point: Point, bounds: Bounds, fixed: Bounds, stopping: Stopping
) -> Optimum | None:
    """Return the maximum within `fixed` that continues the one at `point`."""
    guess = _predict(point, fixed)
    x: Floats | None = guess
    predicted = function.evaluate(guess, bounds.free)
    if predicted is None or predicted.value < point.value - tolerances.PROFILE_DEPTH:
        # The quadratic model has failed, and leaving the other parameters alone may be better.
        x = function.highest(fixed, guess, point.x)
    found = None if x is None else newton(function, x, fixed, stopping, bounds.free)
    return found if found and found.status is not Status.DEGENERATE else None


def trace_profile(
    function: Function,
    point: Point,
    bounds: Bounds,
    position: int,
    direction: float,
    stopping: Stopping = _PROFILE,
) -> Iterator[Optimum]:
    """Yield points of one parameter's profile, in growing steps from `point`, up to its bound."""
    length = tolerances.PROFILE_STEP
    end = (bounds.upper if direction > 0 else bounds.lower)[position]
    # The log of a power has bounds, but so far apart that it moves as though it had none.
    span = (bounds.upper - bounds.lower)[position] / bounds.unit[position]
    usual = np.broadcast_to(bounds.usual, point.x.shape)[position]
    usual = 0.0 if tolerances.MAX_RADIUS < span < np.inf else usual
    while direction * (end - point.x[position]) > 0 and length > tolerances.MIN_PROFILE_STEP:
        # Far from its usual value, a parameter's distance changes by a factor of 1 + length.
        gone = direction * (point.x[position] - usual)
        unit = np.fmax(bounds.unit[position], max(gone, -gone / (1.0 + length)))
        ahead = point.x[position] + direction * length * unit
        fixed = bounds.fixing(position, min(ahead, end) if direction > 0 else max(ahead, end))
        found = _correct(function, point, bounds, fixed, stopping)
        if found is None:
            length /= tolerances.PROFILE_SHRINKAGE
            continue
        yield found
        point = found.point
        length = min(length * tolerances.PROFILE_GROWTH, tolerances.MAX_PROFILE_STEP)


def first_fall(point: Point, bounds: Bounds) -> Floats:
    """Return how far each free parameter's profile falls in one step, by the quadratic model."""
    index = bounds.free.nonzero()[0]
    fall = np.where(bounds.free, 0.0, np.inf)
    information = point.information.take(index, 0).take(index, 1)
    _, covariance, indefinite = lapack.dposv(information, np.eye(len(index)))
    if not indefinite:
        step = tolerances.PROFILE_STEP * local_units(point.x, bounds)[index]
        fall[index] = abs(point.gradient[index]) * step + step**2 / (2.0 * covariance.diagonal())
    return fall


def weak_parameters(point: Point, bounds: Bounds, candidates: Iterable[int]) -> Iterator[int]:
    """Yield, weakest first, each candidate that is weakly determined given those before it.

    Parameters that are weak only together lie along one ridge, which one profile follows. A
    parameter with bounds is preferred for that, since its profile ends at a limit.
    """
    left = [i for i in candidates if bounds.free[i]]
    while left:
        fall = first_fall(point, bounds)
        if not (left := [i for i in left if fall[i] < tolerances.WEAK_FALL]):
            return
        left.sort(key=lambda i: (bounds.upper[i] == np.inf == -bounds.lower[i], fall[i]))
        yield (position := left.pop(0))
        bounds = bounds.fixing(position, point.x[position])


def scan_profile(
    function: Function, optimum: Optimum, bounds: Bounds, position: int
) -> Iterator[Floats]:
    """Yield a start wherever the profile of one parameter rises again, away from a maximum."""
    floor = optimum.value - tolerances.PROFILE_DEPTH
    for direction, end in ((1.0, bounds.upper), (-1.0, bounds.lower)):
        rules, points, rising = _PROFILE._replace(floor=floor), [optimum.point], [False]
        trace = trace_profile(function, optimum.point, bounds, position, direction, rules)
        last, last_slope = optimum.value, 0.0
        for found in islice(trace, tolerances.MAX_PROFILE_STEPS):
            value, slope = _value_and_slope(found, position)
            rising.append(max(direction * slope, value - last) > tolerances.LEAST_RISE)
            points.append(found.point)
            # A slope that dies away on the way to a bound is that of a limit, all but reached.
            level = abs(slope) < min(abs(last_slope), tolerances.LEAST_RISE)
            level &= bool(np.isfinite(end[position]))
            last, last_slope = value, slope
            if level or found.value < floor or found.status is not Status.CONVERGED:
                break
        for point, (here, after) in zip(points, pairwise([*rising, False])):
            if here and not after and point.value > optimum.value - tolerances.PROMISING:
                yield point.x


def follow_ridge(
    function: Function, stalled: Optimum, candidates: Sequence[int], stopping: Stopping
) -> Optimum:
    """Finish a run that creeps along a curved ridge, by the profile of its fastest `candidates`.

    With that parameter fixed the rest are well conditioned, and find the ridge again.
    """
    bounds = stalled.bounds
    probe = min(tolerances.RIDGE_ITERATIONS, stopping.max_iter - stalled.n_iter)
    best = newton(function, stalled.x, bounds, stopping.within(probe))
    best = best._replace(n_iter=stalled.n_iter + best.n_iter) if best else stalled
    pace = (best.x - stalled.x) / bounds.unit
    lead = max(candidates, key=lambda i: abs(pace[i]), default=None)
    if not best.still_rising or best.n_iter >= stopping.max_iter:
        return best
    n_iter = best.n_iter
    if lead is not None and pace[lead]:
        rules = _PROFILE._replace(tol=max(stopping.tol, tolerances.RIDGE_TOL))
        trace = trace_profile(function, best.point, bounds, lead, np.sign(pace[lead]), rules)
        for found in islice(trace, tolerances.MAX_RIDGE_STEPS):
            if (gain := found.value - best.value) > 0:
                best, n_iter = found, n_iter + 1
            if gain <= max(stopping.tol, stopping.least_pace):
                break
    rough = stopping.tol >= tolerances.ROUGH_TOL
    rules = stopping.within(tolerances.PATIENCE if rough else stopping.max_iter - stalled.n_iter)
    last = newton_on_ridge(function, best.x, bounds, rules) or stalled
    return last._replace(n_iter=min(n_iter + last.n_iter, stopping.max_iter))


def continue_to(function: Function, x: Floats, fixed: Bounds) -> Floats | None:
    """Return a start within `fixed`, by moving a maximum `x` there in steps along its ridge.

    Moving one parameter alone can leave no distribution at all, as it does for a spline.
    """
    bounds = function.bounds
    moved, point = bounds.free & ~fixed.free, function.evaluate(x, bounds.free)
    first, last = x[moved], fixed.lower[moved]
    done, stride = 0.0, 1.0
    for _ in range(tolerances.MAX_RIDGE_STEPS if point else 0):
        assert point is not None
        share = min(done + stride, 1.0)
        between = bounds.fixing(moved, first + share * (last - first))
        if share == 1.0:
            start = function.highest(fixed, point.x, _predict(point, fixed))
            if start is not None:
                return start
        found = None if share == 1.0 else _correct(function, point, bounds, between, _PROFILE)
        if found is None:
            stride = (share - done) / tolerances.PROFILE_SHRINKAGE
        else:
            point, done, stride = found.point, share, 2.0 * stride
    return None


def profile_on_grid(
    function: Function, x: Floats, position: int, grid: Floats, floor: float
) -> list[Optimum]:
    """Return a parameter's profile at the sorted `grid`, outwards from `x` until it is hopeless."""
    stopping, found = Stopping(tolerances.LEAST_RISE, tolerances.PATIENCE, floor), []
    for side in (grid[grid < x[position]][::-1], grid[grid >= x[position]]):
        start = x
        for at in side:
            optimum = newton(function, start, function.bounds.fixing(position, at), stopping)
            if optimum is None or optimum.value < floor - tolerances.KINK_DEPTH:
                break
            found.append(optimum)
            start = optimum.x
    return sorted(found, key=lambda optimum: optimum.x[position])
