"""The search among the local maxima of a likelihood that has a kink at every failure."""

from __future__ import annotations

from typing import Any

import numpy as np

from sksurvdist.fitting.data import order_statistics
from sksurvdist.fitting.optimize.ascent import Ascent
from sksurvdist.fitting.optimize.solver import Peak

#: With more rows than this, the kinks are too small to hide a higher peak.
_MANY = 1500


def _profile(ascent: Ascent, start: Any, location: int, grid: Any, blur: float) -> list[Peak]:
    """Return the peaks with the location held at each grid point, outwards from `start`."""
    objective = ascent.objective.with_family(ascent.objective.family.smoothed(blur))
    blur_cost = blur * ascent.data.n_units
    floor = ascent.floor - (1.0 + blur_cost) * ascent.weight
    peaks = []
    for side in (grid[grid < start[location]][::-1], grid[grid >= start[location]]):
        x = start
        for at in side:
            held = objective.limits.holding(location, at)
            peak = ascent.climb(x, held, floor, 10 * ascent.rough_tol, objective, max_iter=20)
            if peak is None or peak.value < floor - 10.0 * ascent.weight:
                break
            peaks.append(peak)
            x = peak.x
    return sorted(peaks, key=lambda peak: peak.x[location])


def scan_kinks(ascent: Ascent) -> None:
    """Profile the location over the failure times, and climb from the highest points."""
    layout, limits = ascent.objective.layout, ascent.objective.limits
    location = layout.family.location
    if ascent.best is None or location is None or limits.lower[location] == limits.upper[location]:
        return
    if ascent.data.n_units > _MANY:
        return
    # An edge's peak would make a poor start for the points beside it.
    start = ascent.best.x.copy()
    start[: layout.n_coordinates] = layout.family.start(start[location], layout.family.spread)
    start[location] = ascent.best.x[location]
    times = np.unique(order_statistics.failure_sketch(ascent.data.store, layout.delay(start))[0])
    count = int(np.clip(5e3 / ascent.data.n_units, 10, 30))
    blur = 0.02 if layout.accelerated else 0.0
    for _ in range(2):
        grid = times[np.unique(np.linspace(0, len(times) - 1, count).round().astype(int))]
        peaks = _profile(ascent, start, location, grid, blur)
        if not peaks:
            return
        values = np.array([-np.inf, *(peak.value for peak in peaks), -np.inf])
        tops = np.flatnonzero((values[1:-1] >= values[:-2]) & (values[1:-1] >= values[2:]))
        for k in sorted(tops, key=lambda k: -peaks[k].value)[: 4 if layout.accelerated else 1]:
            if peaks[k].value > values.max() - ascent.weight:
                ascent.offer(ascent.run(peaks[k].x, coarsest=0.02))
        if len(grid) == len(times):
            return
        # Look again, more finely, where the profile is near its top.
        good = [peak.x[location] for peak in peaks if peak.value > values.max() - ascent.weight]
        first, last = np.searchsorted(grid, [good[0], good[-1]])
        times = times[
            (times >= grid[max(first - 1, 0)]) & (times <= grid[min(last + 1, len(grid) - 1)])
        ]
        start = max(peaks, key=lambda peak: peak.value).x
