"""Newton's method with a trust region and a backtracking line search, within bounds.

SciPy's Newton methods take neither bounds nor an L1 penalty, and their fixed cost for each call is
several times that of a whole small fit.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from sksurvdist.fitting import tolerances
from sksurvdist.fitting.likelihood.interface import Bounds, Point
from sksurvdist.fitting.optimize.function import Function, Optimum, Status
from sksurvdist.fitting.optimize.step import Step, along, newton_step
from sksurvdist.fitting.optimize.stopping import Stopping, leads_to
from sksurvdist.numerics.arrays import Floats, Mask, all_true, greatest

_Evaluate = Callable[[Floats], Point | None]


def _noise(point: Point) -> float:
    return tolerances.ROUNDING * abs(point.value)


def _backtrack(
    evaluate: _Evaluate, point: Point, step: Step, bounds: Bounds, tol: float, likely: float
) -> tuple[Point | None, float]:
    """Return a point along the step that satisfies Armijo's rule, and the share of the step.

    If the whole step fails, the next trial is at most the `likely` share.
    """
    share, x, noise = 1.0, step.target, _noise(point)
    negligible = max(noise, tolerances.NEGLIGIBLE_RISE * tol, tolerances.ROUNDING**2 * step.rise)
    while negligible < (rise := share * step.rise) or (share == 1.0 and rise < np.inf):
        trial = evaluate(x)
        if trial is None:
            share *= tolerances.BLIND_BACKTRACK
        elif trial.value - point.value >= tolerances.SUFFICIENT_RISE * rise - noise:
            return trial, share
        else:
            # The maximum of the parabola that has this slope and passes through the trial.
            share *= max(0.5 / (1.0 - (trial.value - point.value) / rise), tolerances.MIN_BACKTRACK)
        share = min(share, likely)
        x = along(point.x, step.target, share, bounds)
    return None, share


def _extrapolate(
    evaluate: _Evaluate, origin: Point, reached: Point, bounds: Bounds, tol: float
) -> Point:
    """Double a step while that pays. Newton's method descends an exponential one unit a time."""
    for _ in range(tolerances.MAX_DOUBLINGS):
        trial = evaluate(bounds.clip(along(origin.x, reached.x, 2.0, bounds)))
        if trial is None or trial.value <= reached.value + tolerances.DOUBLING_TOLERANCES * tol:
            break
        reached = trial
    return reached


def _last_step(evaluate: _Evaluate, point: Point, step: Step, bounds: Bounds) -> Point:
    """Take a final, tiny step on trust: it doubles the correct digits for nothing."""
    move = step.target - point.x
    # Near a sharp edge, the objective changes over a far shorter distance than a unit.
    sharpness = np.sqrt(abs(point.information.diagonal())) / tolerances.TRUSTED_ERRORS
    length = abs(move) * np.maximum(1.0 / (tolerances.TRUSTED_STEP * bounds.unit), sharpness)
    if not step.exact or greatest(length) > 1.0:
        return point
    if not all_true(inside := bounds.inside(step.target)) and bounds.inside(point.x)[~inside].any():
        # The function may jump at a bound, as when a truncated mixture loses a component.
        there = evaluate(step.target)
        if there is None or there.value < point.value - tolerances.NOTICEABLE:
            return point
    gradient = point.gradient - point.information.dot(move)
    return Point(step.target, point.value + step.rise / 2, gradient, point.information)


def _stalled(point: Point, step: Step, tol: float) -> Status:
    """Rounding hides any further gain, which matters only if the step promised much more."""
    hidden = tolerances.STALLED_TOLERANCES * tol + tolerances.STALLED_ROUNDINGS * _noise(point)
    return Status.CONVERGED if step.rise < hidden else Status.UNFINISHED


def _iterate(
    function: Function,
    evaluate: _Evaluate,
    point: Point,
    bounds: Bounds,
    stopping: Stopping,
    known: list[Optimum],
) -> Optimum:
    radius, n_outruns, values, tol = tolerances.RADIUS, 0, [], stopping.tol
    last_rise = np.inf
    for n_iter in range(1, stopping.max_iter + 1):
        step = newton_step(point, bounds, radius)
        values.append(point.value)
        if (status := function.halt(point, bounds, step.exact)) is not None:
            return Optimum(point, bounds, status, n_iter)
        is_known = known and any(leads_to(point, step, optimum) for optimum in known)
        if is_known or stopping.is_hopeless(values, step):
            return Optimum(point, bounds, Status.ABANDONED, n_iter)
        if step.rise < 2.0 * tol:
            # A rough point of a profile is only a start for others, and must surely be valid.
            if bounds is function.bounds or tol < tolerances.RIDGE_TOL:
                point = _last_step(evaluate, point, step, bounds)
            return Optimum(point, bounds, Status.CONVERGED, n_iter)
        if stopping.is_stagnant(values):
            break

        likely = tolerances.BACKTRACK_GROWTH * last_rise / step.rise
        reached, share = _backtrack(evaluate, point, step, bounds, tol, likely)
        last_rise = share * step.rise if share < tolerances.DEEP_BACKTRACK else np.inf
        if reached is None or reached.value <= point.value + _noise(point):
            return Optimum(reached or point, bounds, _stalled(point, step, tol), n_iter)
        if share < 1.0:
            radius = max(radius * max(share, tolerances.BLIND_BACKTRACK), tolerances.MIN_RADIUS)
        elif not step.exact:
            radius = min(2.0 * radius, tolerances.MAX_RADIUS)

        gain = reached.value - point.value
        outran = step.exact and gain > tolerances.EXPONENTIAL_GAIN * step.rise
        n_outruns = n_outruns + 1 if outran else 0
        if n_outruns > 2 and bounds.l1 is None:
            reached, n_outruns = _extrapolate(evaluate, point, reached, bounds, tol), 0
        point = reached
    return Optimum(point, bounds, Status.UNFINISHED, len(values), still_rising=True)


def newton(
    function: Function, x: Floats, bounds: Bounds, stopping: Stopping, wanted: Mask | None = None
) -> Optimum | None:
    """Return the local maximum that Newton's method reaches from `x`; None if not finite there.

    `wanted` are the parameters whose derivatives the result needs: by default, the free ones.
    """
    free = bounds.free if wanted is None else wanted
    point = function.evaluate(bounds.clip(x), free)
    if point is None:
        return None
    known = []
    if stopping.known is not None and bounds is function.bounds:
        known = stopping.known.setdefault(function, [])
    optimum = _iterate(
        function, lambda x: function.evaluate(x, free), point, bounds, stopping, known
    )
    if optimum.status is Status.CONVERGED:
        known.append(optimum)
    return optimum


def newton_on_ridge(
    function: Function, x: Floats, bounds: Bounds, stopping: Stopping
) -> Optimum | None:
    """Return what `newton` does, with a spell of plain steps if it is slow.

    Steps in the log of a far parameter bend a ridge that was straight.
    """
    last, n_iter, spell = None, 0, tolerances.RIDGE_PATIENCE
    plain = bounds._replace(usual=np.nan)
    for steps, patience in (bounds, spell), (plain, spell), (bounds, stopping.max_iter):
        found = newton(
            function, x, steps, stopping.within(min(patience, stopping.max_iter - n_iter))
        )
        if found is None:
            break
        last, x, n_iter = found, found.x, n_iter + found.n_iter
        if not found.still_rising or n_iter >= stopping.max_iter:
            break
    return last and last._replace(bounds=bounds, n_iter=n_iter)
