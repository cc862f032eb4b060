"""Continuation: follow a maximum through a sequence of smoothed functions to the true one.

It serves a likelihood with corners, which smoothing rounds, and one with constraints, for which
the smoothing is the weight of a logarithmic barrier, as in an interior-point method.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from sksurvdist.fitting import tolerances
from sksurvdist.fitting.likelihood.interface import Bounds
from sksurvdist.fitting.optimize.function import Function, Optimum, Status
from sksurvdist.fitting.optimize.multistart import is_better
from sksurvdist.fitting.optimize.newton import newton
from sksurvdist.fitting.optimize.stopping import Stopping
from sksurvdist.numerics.arrays import Floats, Mask


class Stage(NamedTuple):
    """A smoothed function, the most by which it lies below the true one, and its tolerance."""

    function: Function
    bias: float
    tol: float = tolerances.ROUGH_TOL


def follow_stages(
    stages: Iterable[Stage], x: Floats, bounds: Bounds, stopping: Stopping
) -> Optimum | None:
    """Maximise each stage from the maximum of the one before, and return the last maximum."""
    last, n_iter = None, 0
    for function, bias, tol in stages:
        rules = stopping._replace(tol=max(stopping.tol, tol), floor=stopping.floor - bias)
        found = newton(function, x, bounds, rules)
        if found is None:
            break
        last, x, n_iter = found, found.x, n_iter + found.n_iter
        if found.status in (Status.ABANDONED, Status.DEGENERATE):
            break
    return last and last._replace(n_iter=n_iter)


def barrier_method(
    function: Function, stages: Iterable[Stage], x: Floats, bounds: Bounds, stopping: Stopping
) -> Optimum | None:
    """Return a maximum that lies against a constraint, which Newton's method cannot slide along."""
    # The last stages gain little by design, which is no sign of a plateau.
    found = follow_stages(stages, x, bounds, stopping._replace(least_pace=0.0))
    point = None if found is None else function.evaluate(found.x, bounds.free)
    return found._replace(point=point) if found and point else None


def smoothing_method(
    function: Function,
    stages: Sequence[Stage],
    cornered: Mask,
    x: Floats,
    bounds: Bounds,
    stopping: Stopping,
) -> Optimum | None:
    """Place the `cornered` parameters on smoothed functions, then the rest on the true one."""
    smooth = follow_stages(stages, x, bounds, stopping)
    if smooth and smooth.status is Status.ABANDONED:
        point = function.evaluate(smooth.x, bounds.free)
        return point and smooth._replace(point=point)
    if smooth is None or stages[-1].function.evaluate(smooth.x, bounds.free) is None:
        # The smoothing has broken down, so the corners are not yet placed.
        cornered = np.zeros(len(x), dtype=bool)
    # Smoothing moves the maximum, so the start itself may still be higher.
    best = None
    for start in [bounds.clip(x)] if smooth is None else [smooth.x, bounds.clip(x)]:
        found = newton(function, start, bounds.fixing(cornered, start[cornered]), stopping)
        if found and (best is None or is_better(found, best)):
            best, stopping = found, stopping._replace(floor=max(stopping.floor, found.value))
    if best is None or smooth is None:
        return best
    # A run that stalls on a corner does not undo the convergence that came before it.
    stalled = best.status is Status.UNFINISHED and smooth.status is Status.CONVERGED
    status = smooth.status if stalled or smooth.status is Status.DEGENERATE else best.status
    n_iter, still_rising = best.n_iter + smooth.n_iter, best.still_rising or smooth.still_rising
    return best._replace(bounds=bounds, status=status, n_iter=n_iter, still_rising=still_rising)
