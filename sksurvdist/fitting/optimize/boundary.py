"""Search the boundary of the parameter space.

Burr XII's likelihood can be highest at its Pareto limit, which Newton's method does not reach from
an interior start. The search therefore follows a known path to each such limit, on which one
parameter is fixed at ever more extreme values and the others are free.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from sksurvdist.fitting import tolerances
from sksurvdist.fitting.optimize.function import Optimum, Status
from sksurvdist.fitting.optimize.multistart import Multistart
from sksurvdist.numerics.arrays import Floats


class Path(Protocol):
    """A path to a limit, along which the distance to the limit is about ``1 / sharpness``."""

    @property
    def position(self) -> int:
        """The parameter that runs to its bound."""

    def point(self, x: Floats, sharpness: float) -> Floats:
        """Return a point on the path, with the parameters that it leaves open taken from `x`."""

    def possible_gain(self, sharpness: float, values: Sequence[float]) -> float:
        """Return a generous bound on the gain beyond `sharpness`, given the values before it."""


def _walk(
    search: Multistart, path: Path, seed: Floats, sharpnesses: Sequence[float]
) -> list[Optimum]:
    """Return the maxima along the path, as far as they could still lead to the best one."""
    bounds, found = search.function.bounds, list[Optimum]()
    offsets = [np.zeros(len(seed))]
    for sharpness in sharpnesses:
        template = bounds.clip(path.point(seed, sharpness))
        fixed = bounds.fixing(path.position, template[path.position])
        # The maximum's offset from the template is close to linear in 1 / sharpness.
        trend = (offsets[-1] - offsets[-2]) / tolerances.SHARPENING if len(found) > 1 else 0.0
        starts: list[Floats | None] = [template]
        if found:
            candidates = template + offsets[-1] + trend, path.point(found[-1].x, sharpness)
            # A soft edge can slide away from the data, and leave a maximum there behind.
            strayed = abs(offsets[-1] / bounds.unit).max() > tolerances.STRAYED
            both = strayed and len(found) <= tolerances.RESTARTED_POINTS
            starts = [*candidates] if both else [search.function.highest(fixed, *candidates)]
        slack = path.possible_gain(sharpness, [optimum.value for optimum in found])
        rough, afresh = tolerances.ROUGH_TOL, not found
        runs = (search.run(x, fixed, slack, rough, afresh) for x in starts if x is not None)
        optimum = max(filter(None, runs), key=lambda run: run.value, default=None)
        if optimum is None or optimum.status is Status.DEGENERATE:
            break
        if optimum.status is Status.UNBOUNDED:
            search.offer(optimum)
        if optimum.status is Status.UNBOUNDED or optimum.value < search.floor - slack:
            break
        found.append(optimum)
        offsets.append(optimum.x - template)
    return found


def search_boundary(
    search: Multistart, path: Path, seed: Floats, sharpnesses: Sequence[float]
) -> None:
    """Follow the path, then start a free run from its end and from each local maximum on it."""
    found = _walk(search, path, seed, sharpnesses)
    values = [-np.inf, *(optimum.value for optimum in found), -np.inf]
    for k in reversed(range(len(found))):
        before, here, after = values[k : k + 3]
        at_end = k == len(sharpnesses) - 1 and here > search.floor - tolerances.NEAR_BEST
        highest = here > max(before + tolerances.LEAST_RISE, after)
        if at_end or (highest and here > search.floor - tolerances.PROMISING):
            search.start_from(found[k].x, slack=tolerances.SMOOTHING_MARGIN)
