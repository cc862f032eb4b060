"""A log-concave distribution's survival function at many points, from a table of its density.

The density and its derivatives in the shapes are interpolated on panels and integrated exactly.
Each point then costs one polynomial, however hard the exact special function is. Each tail is
summed from its own end, so both keep their relative accuracy. The latest tables are kept, since a
likelihood needs the same one for both ends of its intervals, its entry times and all its blocks.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple, cast

import numpy as np

from sksurvdist.numerics.arrays import Floats, Real
from sksurvdist.numerics.autodiff import Jet, Num, branch, chain, value
from sksurvdist.numerics.interpolation import (
    NODES,
    ORDER,
    TO_INTEGRAL,
    TO_POWERS,
    TO_SERIES,
    components,
    evaluate_panels,
)
from sksurvdist.numerics.summation import reshape

_STEP = 0.08
_SURVEY = np.sinh(_STEP * np.arange(-500, 501))
#: The table serves points where the log density is within this of its maximum.
_DEPTH = 300.0
#: It runs this many levels past the last point, over which the density falls by exp(-40) or more.
_MARGIN = 11.0
#: Its reach is a multiple of this many levels, so that one table serves most sets of points.
_REACH = 8.0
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


class _Table(NamedTuple):
    """Polynomials by panel, component and power.

    The components are the survival function and its derivatives, in the order of `first` and
    `second`, and then the density and its first derivatives. On the first `left` panels, which lie
    below the median, they give S - 1 for S.
    """

    edges: Floats
    polynomials: Floats
    left: int
    first: tuple[int, ...]
    second: tuple[tuple[int, int], ...]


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
        log_sf, log_f = _look_up(table, v.ravel(), type(w) is Jet)
        if v.ndim != 1:
            log_sf = reshape(log_sf, v.shape)
            log_f = reshape(log_f, v.shape) if type(w) is Jet else log_f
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
def _tabulate(density: _Density, low: int, high: int) -> _Table:
    """Return the table for points between two levels, in units of `_REACH`."""
    grid, level, measure, _ = _survey(density)
    first, last = np.interp((low * _REACH - _MARGIN, high * _REACH + _MARGIN), level, measure)
    edges = np.interp(np.arange(first // 1, last + 1.0), measure, grid)
    half = np.diff(edges)[:, None] / 2.0
    shapes = (Jet.variable(x, i) if density.moving[i] else x for i, x in enumerate(density.shapes))
    f: Num = np.exp(density.log_pdf((edges[:-1, None] + half + half * NODES).ravel(), *shapes))
    g, h = (tuple(f.g), tuple(f.h)) if type(f) is Jet else ((), ())
    samples = components(f).reshape(-1, len(half), ORDER)

    series = samples @ TO_INTEGRAL * half
    masses = series.sum(axis=2)
    below = masses.cumsum(axis=1)
    left = np.count_nonzero(below[0] < 0.5)
    series[:, 1:left, 0] += below[:, : left - 1]
    series[:, left:, 0] -= masses[:, : left - 1 : -1].cumsum(axis=1)[:, ::-1]
    parts = series @ -TO_POWERS, samples[: 1 + len(g)] @ TO_SERIES @ TO_POWERS[:-1]
    return _Table(edges, np.ascontiguousarray(np.concatenate(parts).swapaxes(0, 1)), left, g, h)


def _look_up(table: _Table, w: Floats, with_density: bool) -> tuple[Num, Num]:
    """Return the log survival function at `w` and, if asked, the log density with its gradient."""
    edges, count = table.edges, 1 + len(table.first) + len(table.second)
    panel = edges.searchsorted(w) - 1
    half = np.diff(edges) / 2.0
    position = (w - (edges[:-1] + half)[panel]) / half[panel]
    sums = evaluate_panels(table.polynomials[:, : None if with_density else count], panel, position)

    is_left = panel < table.left
    sf = sums[0] + is_left
    log_sf = np.where(is_left, np.log1p(sums[0]), np.log(sf))
    log_f: Num = np.log(sums[count]) if with_density else np.nan
    if not table.first:
        return log_sf, log_f
    ratios = iter(sums[1:count] / sf)
    g = dict(zip(table.first, ratios))
    h = {(i, j): ratio - g[i] * g[j] for (i, j), ratio in zip(table.second, ratios)}
    if with_density:
        log_f = Jet(log_f, dict(zip(table.first, sums[count + 1 :] / sums[count])), {})
    return Jet(log_sf, g, h), log_f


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
