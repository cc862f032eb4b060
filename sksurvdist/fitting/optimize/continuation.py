"""The way from a free peak to one with unknowns held, in steps that stay near the ridge."""

from __future__ import annotations

from typing import Any

import numpy as np

from sksurvdist.fitting.likelihood.objective import Objective
from sksurvdist.fitting.optimize.ascent import Ascent
from sksurvdist.fitting.optimize.solver import Peak

_MAX_STEPS = 25


def _along_ridge(peak: Peak, information: Any, held: list[int], values: Any) -> Any:
    """Return where the quadratic model puts the peak once `held` has moved to `values`."""
    x = peak.x.copy()
    free = (x > peak.limits.lower) & (x < peak.limits.upper)
    free[held] = False
    pull = information[np.ix_(free, held)] @ (values - x[held])
    x[free] -= np.linalg.lstsq(information[np.ix_(free, free)], pull)[0]
    x[held] = values
    return x


def continue_to_holds(ascent: Ascent, free: Objective, peak: Peak) -> Any:
    """Return a start for the ascent's objective, from a peak of the same one with nothing held.

    Moving one parameter alone can leave no law at all, as it does for a spline.
    """
    held = list(ascent.objective.holds)
    first, last = peak.x[held], ascent.objective.limits.lower[held]
    everything = free.limits.lower < free.limits.upper
    done, stride = 0.0, 1.0
    for _ in range(_MAX_STEPS):
        share = min(done + stride, 1.0)
        values = first + share * (last - first)
        limits = free.limits.holding(held, values)
        here = free.evaluate(peak.x, everything)
        guesses = (
            [peak.x]
            if here is None
            else [peak.x, _along_ridge(peak, here.information, held, values)]
        )
        x = ascent.highest(limits, *guesses)
        if x is not None and share == 1.0:
            return x
        found = (
            None
            if x is None
            else ascent.climb(x, limits, -np.inf, 100 * ascent.rough_tol, max_iter=10)
        )
        if found is None:
            stride /= 3.0
        else:
            peak, done, stride = found, share, 2.0 * stride
    return None
