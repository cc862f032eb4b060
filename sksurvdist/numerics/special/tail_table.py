"""A log-concave distribution's survival function at many points, from a table of its density.

Each point costs one polynomial, however hard the exact special function is. The latest tables are
kept, since a likelihood needs the same one for both ends of its intervals, its entry times and all
its blocks.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple, cast

import numpy as np

from sksurvdist.numerics.arrays import Floats, Real
from sksurvdist.numerics.autodiff import Jet, Num, branch, chain, value
from sksurvdist.numerics.density_table import DensityTable
from sksurvdist.numerics.interpolation import panel_nodes

#: The density is first surveyed on this grid, which is fine near zero and reaches 1e17.
_STEP = 0.08
_SURVEY = np.sinh(_STEP * np.arange(-500, 501))
#: The table serves points where the log density is within this of its maximum.
_DEPTH = 300.0
#: It runs this many levels past the last point, over which the density falls by exp(-40) or more.
_MARGIN = 11.0
#: Its reach is a multiple of this many levels, so that one table serves most sets of points.
_REACH = 8.0
#: A sharper bend is nearly a corner, and gets the exact function.
_MAX_SHARPNESS = 1e6
#: Enough for both tails of each component of a mixture.
_KEPT = 16


class _Density(NamedTuple):
    """All that a table depends on. `moving` marks the shapes whose derivatives it holds."""

    log_pdf: Callable[..., Num]
    shapes: tuple[np.float64, ...]
    moving: tuple[bool, ...]
    knee: float
    sharpness: float


def tabulated_log_sf(
    log_pdf: Callable[..., Num],
    slope: Callable[..., Real],
    otherwise: Callable[..., Num],
    w: Num,
    shapes: Sequence[Num],
    knee: float,
    sharpness: float,
) -> Num:
    """Return the log survival function of a standard distribution whose mode is zero.

    Parameters
    ----------
    log_pdf, slope, otherwise : callable
        Functions of ``(w, *shapes)``: the log density, its derivative in `w` on plain values, and
        the log survival function for points beyond the table.
    w : float, array or Jet
        The points.
    shapes : sequence of float or Jet
        Scalar values.
    knee, sharpness : float
        The log density bends fastest within about ``1 / sharpness`` of `knee`.
    """
    if not sharpness < _MAX_SHARPNESS or np.size(value(w)) == 0:
        return otherwise(w, *shapes)
    plain = tuple(np.float64(value(x)) for x in shapes)
    density = _Density(log_pdf, plain, tuple(type(x) is Jet for x in shapes), knee, sharpness)
    grid, level, _, served = _survey(density)

    def inside(w: Num, *_: Num) -> Num:
        v = np.asarray(value(w), dtype=float)
        low, high = np.interp((v.min(), v.max()), grid, level) / _REACH
        table = _tabulate(density, min(math.floor(low), -1), max(math.ceil(high), 1))
        log_sf, log_f = table.log_sf_and_pdf(v) if type(w) is Jet else (table.log_sf(v), np.nan)
        return attach_point(log_sf, log_f, slope, w, shapes)

    covered = (value(w) >= served[0]) & (value(w) <= served[-1])
    return branch(covered, inside, otherwise, w, *shapes)


@lru_cache(_KEPT)
def _survey(density: _Density) -> tuple[Floats, Floats, Floats, Floats]:
    """Return a grid, the level and the count of panels along it, and the part that is served."""
    log_pdf, shapes, _, knee, sharpness = density
    unit = max(sharpness, 1.0)
    reach = int(np.log(1e3 * unit * unit) / _STEP)
    grid = knee + _SURVEY[500 - reach : 501 + reach] / unit
    height = value(log_pdf(grid, *shapes))
    drop = np.minimum(height.max() - height, 1e4)
    # Panels are the unit steps of this measure, which counts both the fall and the bend.
    # The bend counts a little far from the knee too, so that no tail's mass leaps within a panel.
    level = np.copysign(drop / 5.0 + 0.5 * np.sqrt(drop), grid)
    bend = np.arcsinh((grid - knee) * (sharpness / 2.0))
    measure = level + 0.4 * bend + 0.8 * np.minimum(np.maximum(bend, -3.7), 3.7)
    return grid, level, measure, grid[drop < _DEPTH]


@lru_cache(_KEPT)
def _tabulate(density: _Density, low: int, high: int) -> DensityTable:
    """Return the table for points between two levels, in units of `_REACH`."""
    grid, level, measure, _ = _survey(density)
    first, last = np.interp((low * _REACH - _MARGIN, high * _REACH + _MARGIN), level, measure)
    edges = np.interp(np.arange(first // 1, last + 1.0), measure, grid)
    shapes = (Jet.variable(x, i) if density.moving[i] else x for i, x in enumerate(density.shapes))
    nodes = panel_nodes(edges[:-1], edges[1:]).ravel()
    return DensityTable(edges, np.exp(density.log_pdf(nodes, *shapes)))


def attach_point(
    log_sf: Num, log_pdf: Num, slope: Callable[..., Real], w: Num, shapes: Sequence[Num]
) -> Num:
    """Complete the derivatives of a log survival function with those in `w`, in closed form.

    `log_sf` and `log_pdf` are functions of ``variables(*shapes)`` at the plain value of `w`.
    """
    g, second = (log_sf.g, dict(log_sf.h)) if type(log_sf) is Jet else ({}, {})
    k = len(shapes)
    first = [g.get(i, 0.0) for i in range(k + 1)]
    if type(w) is Jet:
        first[k] = rate = -np.exp(value(log_pdf) - value(log_sf))
        second[k, k] = rate * (slope(w.v, *map(value, shapes)) - rate)
        for i in g:
            second[i, k] = rate * (cast(Jet, log_pdf).g[i] - g[i])
    return chain((*shapes, w), value(log_sf), first, second)
