"""Maxima among the kinks and jumps of a likelihood, found by profiles on a grid."""

from __future__ import annotations

import math

import numpy as np

from sksurvdist.fitting import tolerances
from sksurvdist.fitting.data import order_statistics
from sksurvdist.fitting.optimize import local
from sksurvdist.fitting.optimize.model import ModelFunction
from sksurvdist.fitting.optimize.multistart import Multistart, local_maxima
from sksurvdist.fitting.optimize.profile import profile_on_grid
from sksurvdist.numerics.arrays import Floats


def has_kinks(function: ModelFunction) -> bool:
    """Return whether the likelihood can have a local maximum in the location at many times."""
    summary, family = function.data.summary, function.family
    # Each entry time is a kink in a threshold, as is the start of each interval.
    crosses = family.has_threshold and (summary.has_entry or summary.has_intervals)
    return family.location is not None and (crosses or family.roughness == "kink")


def search_kinks(search: Multistart, function: ModelFunction, best: Floats) -> None:
    """Profile the location over its kinks, and start a run from each of the highest points."""
    layout, family, data = function.layout, function.family, function.data
    i = family.location
    if i is None or not function.bounds.free[i] or function.n_failures > tolerances.MAX_KINKED:
        return
    # A maximum at a limit would make a poor start for the points beside it.
    x = best.copy()
    x[: layout.n_coordinates] = family.start(best[i], family.spread)
    x[i] = best[i]
    times = np.unique(order_statistics.failure_distribution(data.store, layout.delay(x))[0])
    if family.has_threshold:
        gaps = np.geomspace(*tolerances.THRESHOLD_GAPS, tolerances.MAX_KINKS)
        first = data.sample.first_failure
        times = np.union1d(first - gaps * family.spread, order_statistics.before(data.store, first))
    count = tolerances.KINK_BUDGET // data.summary.n_rows
    count = int(np.clip(count, tolerances.MIN_KINKS, tolerances.MAX_KINKS))
    smoothed, bias, _ = local.stage(function, tolerances.KINK_SMOOTHING * layout.accelerated)
    for _ in range(2):
        grid = times[np.unique(np.linspace(0, len(times) - 1, count).round().astype(int))]
        profile = profile_on_grid(smoothed, x, i, grid, search.floor - bias)
        if not profile:
            return
        tops = local_maxima(profile)
        high = tops[0].value - tolerances.SMOOTHING_MARGIN
        coarse = layout.accelerated or family.has_threshold
        for top in tops[: tolerances.KINK_STARTS if coarse else 1]:
            if top.value > high:
                rules, bounds, fine = search.stopping, function.bounds, tolerances.KINK_SMOOTHING
                search.offer(local.local_maximum(function, top.x, bounds, rules, coarsest=fine))
        if len(grid) == len(times):
            return
        # Look again, more finely, where the profile is near its top.
        good = [optimum.x[i] for optimum in profile if optimum.value > high]
        start, stop = np.searchsorted(grid, [good[0], good[-1]])
        low, high = grid[max(start - 1, 0)], grid[min(stop + 1, len(grid) - 1)]
        times, x = times[(times >= low) & (times <= high)], tops[0].x


def search_jumps(search: Multistart, function: ModelFunction, best: Floats) -> None:
    """Profile each "aft" coefficient, which carries failures across the jumps of the hazard."""
    data, bounds = function.data, function.bounds
    positions = np.arange(len(best))[function.layout.coefficients]
    if min(data.n_units, data.summary.n_rows) * len(positions) > tolerances.MAX_JUMPING_CELLS:
        return
    smoothed, bias, _ = local.stage(function, tolerances.JUMP_SMOOTHING)
    reach = tolerances.JUMP_REACH / math.sqrt(function.n_failures)
    # Beyond that reach the steps grow, for as long as the profile stays high.
    beyond = reach * np.geomspace(1.0, tolerances.JUMP_FAR_REACH, tolerances.MIN_KINKS)[1:]
    inner = np.linspace(-reach, reach, tolerances.MAX_KINKS)
    offsets = np.concatenate([-beyond[::-1], inner, beyond])
    for i in positions[bounds.free[positions]]:
        x = best if search.best is None else search.best.x
        grid = x[i] + offsets * bounds.unit[i]
        profile = profile_on_grid(smoothed, x, i, grid, search.floor - bias)
        for top in local_maxima(profile)[: tolerances.KINK_STARTS]:
            rules, fine = search.stopping, tolerances.JUMP_SMOOTHING
            search.offer(local.local_maximum(function, top.x, bounds, rules, coarsest=fine))
