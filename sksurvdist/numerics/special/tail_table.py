"""A log-concave distribution's survival function at many points, from a table of its density.

The density and its derivatives in the shapes are interpolated on panels and integrated exactly.
Each point then costs one polynomial, however hard the exact special function is. Each tail is
summed from its own end, so both keep their relative accuracy.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import cast

import numpy as np
from numpy.polynomial import chebyshev

from sksurvdist.numerics.arrays import Floats, Real
from sksurvdist.numerics.autodiff import Jet, Num, branch, chain, value
from sksurvdist.numerics.interpolation import (
    NODES,
    ORDER,
    TO_POWERS,
    TO_SERIES,
    components,
    evaluate_panels,
)
from sksurvdist.numerics.summation import reshape, variables

_INTEGRATE = chebyshev.chebint(TO_SERIES, lbnd=-1, axis=1)

_STEP = 0.08
_SURVEY = np.sinh(_STEP * np.arange(-500, 501))
#: The table serves points where the log density is within this of its maximum.
_DEPTH = 300.0
#: It runs this many levels past the last point, over which the density falls by exp(-40) or more.
_MARGIN = 11.0
_MAX_SHARPNESS = 1e6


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
    plain = [value(x) for x in shapes]
    unit = max(sharpness, 1.0)
    reach = int(np.log(1e3 * unit * unit) / _STEP)
    grid = knee + _SURVEY[500 - reach : 501 + reach] / unit
    height = value(log_pdf(grid, *plain))
    drop = np.minimum(height.max() - height, 1e4)
    # Panels are the unit steps of this measure, which counts both the fall and the bend.
    # The bend counts a little far from the knee too, so that no tail's mass leaps within a panel.
    level = np.copysign(drop / 5.0 + 0.5 * np.sqrt(drop), grid)
    bend = np.arcsinh((grid - knee) * (sharpness / 2.0))
    measure = level + 0.4 * bend + 0.8 * np.minimum(np.maximum(bend, -3.7), 3.7)
    served = grid[drop < _DEPTH]

    def inside(w: Num, *_: Num) -> Num:
        v = np.asarray(value(w), dtype=float)
        low, high = np.interp((v.min(initial=0.0), v.max(initial=0.0)), grid, level)
        first, last = np.interp((low - _MARGIN, high + _MARGIN), level, measure)
        edges = np.interp(np.arange(first // 1, last + 1.0), measure, grid)
        log_sf, density = _look_up(log_pdf, edges, v.ravel(), variables(*shapes), type(w) is Jet)
        if v.ndim != 1:
            log_sf = reshape(log_sf, v.shape)
            density = reshape(density, v.shape) if type(w) is Jet else density
        return attach_point(log_sf, density, slope, w, shapes)

    covered = (value(w) >= served[0]) & (value(w) <= served[-1])
    return branch(covered, inside, otherwise, w, *shapes)


def _look_up(
    log_pdf: Callable[..., Num], edges: Floats, w: Floats, shapes: Sequence[Num], with_density: bool
) -> tuple[Num, Num]:
    """Return the log survival function at `w` and, if asked, the log density there."""
    half = (edges[1:] - edges[:-1]) / 2.0
    middle = edges[:-1] + half
    nodes = (middle[:, None] + half[:, None] * NODES).ravel()
    count = len(nodes)
    both = log_pdf(np.concatenate([nodes, w]) if with_density else nodes, *shapes)
    if type(both) is Jet:
        table, density = both.map(lambda d: d[:count]), both.map(lambda d: d[count:])
        f = cast(Jet, np.exp(table))
        parts = components(f)
    else:
        parts, density = np.exp(value(both)[:count]), value(both)[count:]

    series = parts.reshape(-1, len(half), ORDER) @ _INTEGRATE * half[:, None]
    masses = series.sum(axis=2)
    below = masses.cumsum(axis=1)
    # Left of the median the polynomials give S - 1, and right of it S.
    left = np.count_nonzero(below[0] < 0.5)
    series[:, 1:left, 0] += below[:, : left - 1]
    series[:, left:, 0] -= masses[:, : left - 1 : -1].cumsum(axis=1)[:, ::-1]
    polynomials = np.ascontiguousarray((series @ -TO_POWERS).transpose(1, 0, 2))

    panel = edges.searchsorted(w) - 1
    position = (w - middle[panel]) / half[panel]
    sums = evaluate_panels(polynomials, panel, position)

    is_left = panel < left
    sf = sums[0] + is_left
    log_sf = np.where(is_left, np.log1p(sums[0]), np.log(sf))
    if type(both) is not Jet:
        return log_sf, density
    ratios = iter(sums[1:] / sf)
    g = {i: next(ratios) for i in f.g}
    return Jet(log_sf, g, {(i, j): next(ratios) - g[i] * g[j] for i, j in f.h}), density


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
