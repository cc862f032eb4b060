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


def _follow(
    search: Multistart,
    path: Path,
    seed: Floats,
    sharpnesses: Sequence[float],
    seen: list[Optimum],
    ends: dict[bytes, Floats],
) -> list[Optimum]:
    """Return the maxima along the path, while they could lead to the best and are not `seen`.

    A run from a start that has been used before takes up where the earlier one `ends`.
    """
    bounds, found, i = search.function.bounds, list[Optimum](), path.position
    offsets = [np.zeros(len(seed))]
    for sharpness in sharpnesses:
        template = bounds.clip(path.point(seed, sharpness))
        fixed = bounds.fixing(i, template[i])
        # The maximum's offset from the template is close to linear in 1 / sharpness.
        trend = (offsets[-1] - offsets[-2]) / tolerances.SHARPENING if len(found) > 1 else 0.0
        x: Floats | None = template
        if found:
            candidates = template + offsets[-1] + trend, path.point(found[-1].x, sharpness)
            x = search.function.highest(fixed, *candidates)
        slack = path.possible_gain(sharpness, [optimum.value for optimum in found])
        if x is None:
            break
        afresh = (key := x.tobytes()) not in ends and not found
        run = search.run(ends.get(key, x), fixed, slack, tolerances.ROUGH_TOL, afresh)
        if run is None or run.status is Status.DEGENERATE:
            break
        ends[key] = run.x
        if run.status is Status.UNBOUNDED:
            search.offer(run)
        if run.status is Status.UNBOUNDED or run.value < search.floor - slack:
            break
        earlier = (other.value for other in seen if other.x[i] == run.x[i])
        if any(abs(value - run.value) < tolerances.LEAST_RISE for value in earlier):
            break
        found.append(run)
        offsets.append(run.x - template)
    return found


def _start_from_maxima(search: Multistart, found: list[Optimum], complete: bool) -> None:
    """Start a free run from each local maximum of a path, and from its end if that is the limit."""
    values = [-np.inf, *(optimum.value for optimum in found), -np.inf]
    for k in reversed(range(len(found))):
        before, here, after = values[k : k + 3]
        at_end = complete and k == len(found) - 1 and here > search.floor - tolerances.NEAR_BEST
        highest = here > max(before + tolerances.LEAST_RISE, after)
        if at_end or (highest and here > search.floor - tolerances.PROMISING):
            search.start_from(found[k].x, slack=tolerances.SMOOTHING_MARGIN)


def search_boundary(
    search: Multistart, path: Path, seed: Floats, sharpnesses: Sequence[float]
) -> list[Optimum]:
    """Follow the path, start free runs from its highest points, and return all its points.

    A soft edge can slide away from the data, and leave a maximum there behind. If it does, the path
    is followed afresh from a sharper point too.
    """
    seen, ends = list[Optimum](), dict[bytes, Floats]()
    for first, sharpness in enumerate(sharpnesses[: 1 + tolerances.RESTARTED_POINTS]):
        found = _follow(search, path, seed, sharpnesses[first:], seen, ends)
        _start_from_maxima(search, found, first + len(found) == len(sharpnesses))
        if not found:
            break
        seen += found
        offset = (found[0].x - path.point(seed, sharpness)) / search.function.bounds.unit
        if abs(offset).max() < tolerances.STRAYED:
            break
        seed = found[0].x
    return seen
