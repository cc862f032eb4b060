"""The shape of a hazard or a density, and the times at which it turns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike, NDArray

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.distribution.single import log_pieces, single_distribution
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.durations import in_days
from sksurvdist.reliability.scan import NEAREST, Values, log_hazards, measure, scan


@dataclass(frozen=True, eq=False)
class Shape:
    """How a hazard or a density rises and falls over the distribution's support.

    Attributes
    ----------
    kind : str
        "constant", "increasing", "decreasing", "bathtub" (down, then up), "unimodal" (up, then
        down) or "multimodal" (more than one turn).
    turning_points : ndarray
        The times at which it changes direction, in order.
    modes : ndarray
        The times of its local maxima, including an end of the range towards which it rises.
    directions : tuple of int
        1 for a rise and -1 for a fall: before the first turning point, then after each.
    range : tuple of float
        The first and last time examined.
    """

    kind: str
    turning_points: NDArray[np.float64]
    modes: NDArray[np.float64]
    directions: tuple[int, ...]
    range: tuple[float, float] = field(repr=False)


class Turn(NamedTuple):
    """A turn's log time, the scan's spacing there, and its place in `log_pieces` if it has one."""

    u: float
    spacing: float
    corner: int | None


def extremes(values: Values) -> tuple[int, list[int]]:
    """Return the first direction, and the positions of the extremes that exceed the noise."""
    low, high = values.low.tolist(), values.high.tolist()
    first = direction = top = bottom = 0
    found = []
    for i in range(len(low)):
        top = i if low[i] > low[top] else top
        bottom = i if high[i] < high[bottom] else bottom
        if direction >= 0 and high[i] < low[top]:
            found += [top] if direction else []
            direction, bottom = -1, i
        elif direction <= 0 and low[i] > high[bottom]:
            found += [bottom] if direction else []
            direction, top = 1, i
        first = first or direction
    return first, found


def _smooth_maximum(height: Callable[[Floats], Floats], left: float, right: float) -> float:
    """Return the maximum of a smooth function between two points."""
    for _ in range(12):
        u = np.linspace(left, right, 17)
        heights = height(u)
        best = int(np.argmax(heights))
        if heights[best] - heights.min() < 1e-4:
            # Comparing heights finds half the digits; the root of a fitted slope finds the rest.
            roots = Polynomial.fit(u, heights - heights[best], 4).deriv().roots()
            near = roots[(roots.imag == 0) & (abs(roots - u[best]) < u[1] - u[0])]
            return float(near[0].real if len(near) else u[best])
        left, right = u[max(best - 1, 0)], u[min(best + 1, 16)]
    return float(u[best])


def _locate(
    height: Callable[[Floats], Floats], u: Floats, heights: Values, position: int, pieces: Floats
) -> Turn:
    """Return the maximum that a scan found at the given `position`."""
    lower = np.flatnonzero(heights.high < heights.low[position])
    before, after = lower[lower < position][-1], lower[lower > position][0]
    spacing = float(u[position + 1] - u[position - 1]) / 2
    margin = 4.0 * NEAREST * (1.0 + abs(u[position]) + u[after] - u[before])
    corners = np.flatnonzero((pieces > u[before + 1] - margin) & (pieces < u[after - 1] + margin))
    if len(corners):
        return Turn(float(pieces[corners[-1]]), spacing, int(corners[-1]))
    return Turn(_smooth_maximum(height, u[before], u[after]), spacing, None)


def _is_rounded_threshold(d: LifetimeDistribution, turn: Turn, side: int) -> bool:
    """Whether a turn only rounds off a threshold, as in a fit near a limiting distribution.

    Hardly any failures lie on this side of it, and they lie within a sliver of the spread.
    """
    log_tail = d.logsf if side > 0 else d.logcdf
    with np.errstate(all="ignore"):
        here = log_tail(np.exp(turn.u))
        if turn.corner is not None or not here < np.log(1e-4):
            return False
        first, last = np.log(d.ppf(d.cdf(np.inf) * np.array([0.25, 0.75])))
        beyond = np.exp(turn.u + side * 1e-3 * (last - first))
        start, end = d.support()
        # Far out in an ordinary tail the log is steep too, but only as it is already large.
        return bool(start < beyond < end and log_tail(beyond) < 10.0 * here)


def _read_range(within: ArrayLike | None) -> tuple[float, float]:
    ends = np.asarray((0.0, np.inf) if within is None else in_days(within, "within"), dtype=float)
    if ends.shape != (2,) or not 0 <= ends[0] < ends[1]:
        raise ValueError(
            f"within must be a pair of increasing times, such as (0, 500); got {within!r}."
        )
    return float(ends[0]), float(ends[1])


def find_shape(d: object, within: ArrayLike | None, *, hazard: bool) -> tuple[Shape, list[Turn]]:
    """Return the shape of one distribution's hazard or density, and the details of its turns."""
    d, within = single_distribution(d), _read_range(within)
    t, pieces = scan(d, within), log_pieces(d)
    function = d.log_hazard if hazard else d.logpdf
    values = log_hazards(d, t) if hazard else measure(function, t)
    first, positions = extremes(values)
    directions = tuple(first * (-1) ** k for k in range(len(positions) + 1)) if first else ()

    def locate(position: int, sign: int) -> Turn:
        heights = values.signed(sign)
        return _locate(lambda u: sign * function(np.exp(u)), np.log(t), heights, position, pieces)

    turns = list(map(locate, positions, directions))
    start, end = np.clip(d.support(), *within)
    if turns and _is_rounded_threshold(d, turns[0], -1):
        start, directions = np.exp(turns.pop(0).u), directions[1:]
    if turns and _is_rounded_threshold(d, turns[-1], 1):
        end, directions = np.exp(turns.pop().u), directions[:-1]
    points = np.exp([turn.u for turn in turns])
    stops = [start, *points, end]
    modes = np.unique([stops[k + (sign > 0)] for k, sign in enumerate(directions)])
    kind = {
        (): "constant",
        (1,): "increasing",
        (-1,): "decreasing",
        (-1, 1): "bathtub",
        (1, -1): "unimodal",
    }.get(directions, "multimodal")
    return Shape(kind, points, modes, directions, (float(t[0]), float(t[-1]))), turns


def hazard_shape(d: LifetimeDistribution, *, within: tuple[float, float] | None = None) -> Shape:
    """Find whether a hazard rises, falls or turns, and where.

    The verdict is numerical. It covers the support, as far as the cumulative hazard lies between
    1e-300 and 1e12, and ignores relative changes of about 1e-9. Where the hazard is flat between
    two jumps, it turns at the second. The rounded threshold of a fit on a boundary is no turn.

    Parameters
    ----------
    d : LifetimeDistribution
        One distribution. Index a distribution of several rows: ``d[0]``.
    within : (float, float), optional
        Examine only the times between these two, such as those that the data cover.

    Returns
    -------
    Shape

    Examples
    --------
    >>> from sksurvdist import ExponentiatedWeibull
    >>> d = ExponentiatedWeibull().distribution(shape=4.956, power=0.139, scale=91.164)
    >>> shape = hazard_shape(d)
    >>> shape.kind, shape.turning_points.round(3)
    ('bathtub', array([16.776]))
    """
    return find_shape(d, within, hazard=True)[0]


def density_shape(d: LifetimeDistribution, *, within: tuple[float, float] | None = None) -> Shape:
    """Find a density's shape and its modes.

    The verdict is numerical, as that of `hazard_shape` is. A decreasing density has no turning
    point, and its mode is the start of the support.

    Parameters
    ----------
    d : LifetimeDistribution
        One distribution. Index a distribution of several rows: ``d[0]``.
    within : (float, float), optional
        Examine only the times between these two.

    Returns
    -------
    Shape

    Examples
    --------
    >>> from sksurvdist import Gamma
    >>> shape = density_shape(Gamma().distribution(shape=3, scale=10))
    >>> shape.kind, shape.modes.round(6)
    ('unimodal', array([20.]))
    """
    return find_shape(d, within, hazard=False)[0]
