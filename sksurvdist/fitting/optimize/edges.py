"""The search for maxima at threshold laws, which no climb from the interior need come near."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from sksurvdist.families.base.hints import LimitingPath
from sksurvdist.families.base.parameters import CAP
from sksurvdist.fitting.data import order_statistics
from sksurvdist.fitting.optimize.ascent import Ascent
from sksurvdist.fitting.optimize.solver import Peak, Status

_SHARPNESS = [10.0**k for k in range(1, round(math.log10(CAP)) + 1)]
#: At each side, the effects that can make the density infinite, for the one row at the edge.
_SPIKING = {-1: ("prh",), 1: ("ph",)}


class _Ladder:
    """Points on the way to one threshold law, for the covariate effects of a given point."""

    def __init__(self, ascent: Ascent, edge: LimitingPath, x: Any) -> None:
        self.edge, self.x = edge, x
        data = ascent.data
        delay = ascent.objective.layout.delay(x)
        first, last = order_statistics.extremes(data.store, delay)
        centre, spread = data.sample.centre, data.sample.spread
        failed = data.census.failure_weight / data.census.weight
        self.at, width = {
            -1: (first, (centre - first) / failed),
            0: (centre, spread / math.sqrt(2.0)),
            1: (last, last - centre),
        }[edge.side]
        if not width > 1e-3 * spread:
            self.at, width = centre + edge.side * spread, spread
        self.rate = 1.0 / width

    def point(self, sharpness: float) -> Any:
        x = self.x.copy()
        for i, coordinate in enumerate(self.edge.point(self.at, self.rate, sharpness)):
            if coordinate is not None:
                x[i] = coordinate
        return x


def _slack(ascent: Ascent, edge: LimitingPath, sharpness: float, rungs: list[Peak]) -> float:
    """Return a generous bound on what sharpening the edge can still gain."""
    layout, census = ascent.objective.layout, ascent.data.census
    n_coefficients = layout.size - layout.n_coordinates
    slack = (3.0 + n_coefficients) * min(1.0, 30.0 / sharpness + 0.3)
    if n_coefficients and edge.side and layout.effect in _SPIKING[edge.side]:
        slack += math.log(CAP / sharpness)
    if len(rungs) > 1:
        # Gains shrink from rung to rung, but for a spike's, which stay about the same.
        gain = max(rungs[-1].value - rungs[-2].value, 0.0) / ascent.weight
        slack = min(slack, 0.3 + 2.0 * gain * math.log10(CAP / sharpness))
    # Rounding the edge costs each failure a little, but with many the interior climbs get there.
    failures = census.failure_weight / ascent.weight
    return (slack + min(failures, 9.0 * math.sqrt(failures)) / sharpness) * ascent.weight


def climb_edge(ascent: Ascent, edge: LimitingPath, seed: Any) -> None:
    """Sharpen the edge tenfold at a time, and offer every peak on the way, and the cap."""
    limits, position = ascent.objective.limits, edge.position
    if limits.lower[position] == limits.upper[position]:
        return
    seed = seed.copy()
    if ascent.objective.layout.relative:
        seed[ascent.objective.layout.coefficients] = 0.0
    ladder = _Ladder(ascent, edge, seed)
    rungs: list[Peak] = []
    offsets = [np.zeros(len(seed))]
    for sharpness in _SHARPNESS:
        template = limits.clip(ladder.point(sharpness))
        held = limits.holding(position, template[position])
        # The peak's offset from the template is close to linear in 1 / sharpness.
        x = template + offsets[-1] + (0.1 * (offsets[-1] - offsets[-2]) if len(rungs) > 1 else 0.0)
        if rungs:
            x = ascent.highest(held, x, _Ladder(ascent, edge, rungs[-1].x).point(sharpness))
        slack = _slack(ascent, edge, sharpness, rungs)
        run = ascent.run if rungs else ascent.run_afresh
        rung = None if x is None else run(x, held, slack=slack, rough=True)
        if rung is None or rung.status is Status.REJECTED or rung.value < ascent.floor - slack:
            break
        if rung.status is Status.UNBOUNDED:
            ascent.offer(rung)
            break
        rungs.append(rung)
        offsets.append(rung.x - template)

    values = [-np.inf, *(rung.value for rung in rungs), -np.inf]
    for k in reversed(range(len(rungs))):
        before, here, after = values[k : k + 3]
        at_cap = k == len(_SHARPNESS) - 1 and here > ascent.floor - 0.01 * ascent.weight
        flat = 10.0 * ascent.rough_tol
        near = here > ascent.floor - 3.0 * ascent.weight
        if at_cap or (near and here > before + flat and here > after):
            ascent.offer(ascent.run(rungs[k].x, slack=ascent.weight))
