"""A table of the distribution of ``X - E``, for X of any smooth density f and E exponential.

With `rate` that of E, the density is ``rate K[f]``, where ``K[f](x)`` is the integral of
``f(v) exp(-rate (v - x))`` over ``v > x``. K is linear, so it carries f's derivatives, and its own
derivative in the rate is ``-K[K[f]]``. It is applied exactly to the interpolant of f on panels, so
the rate may be far above that at which f changes.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.autodiff import Jet, Num, value
from sksurvdist.numerics.density_table import DensityTable
from sksurvdist.numerics.interpolation import (
    NODES,
    ORDER,
    TO_SERIES,
    components,
    panel_nodes,
    series_error,
)
from sksurvdist.numerics.special.elementary import flat_where

#: The table serves points where the log density is within this of its maximum.
_DEPTH = 50.0
#: A fall of the log density after which nothing is left to add: exp(-38) is below rounding.
_MARGIN = 38.0
#: The most that the log density may change within a panel, which costs two digits at its low end.
_FALL = 5.0
#: The most that a series' last terms may be, relative to the density: a few hundred roundings.
_TOLERANCE = 5e-14
#: Halving a panel brings an error below this within that tolerance. A larger one needs quarters.
_NEARLY_EXACT = 1e-9
#: The first panels, in units of the spread. All widths are powers of two, so that few differ.
_RIGHT = np.array([1.0, 2.0, 3.0, 4.0, 6.0, *2.0 ** np.arange(3, 17)])
_EDGES = np.concatenate([-_RIGHT[::-1], [0.0], _RIGHT])
#: A density that needs more passes or panels than these has a corner, or is noisy.
_MAX_PASSES, _MAX_PANELS = 7, 200
#: Second derivatives may lose this factor to cancellation, and so keep nine digits. They lose the
#: square of the rate where that is high, and the curvature of f where that is.
_MAX_LOSS = 1e7
#: A total that is further than this from 1 shows that some mass lies between the nodes.
_LOST_MASS = 1e-12
#: Below this log density nothing counts, and derivatives may have overflowed.
_VANISHED = -300.0

#: Enough for an exponential that falls by twice the margin, times a polynomial.
_GAUSS_NODES, _GAUSS_WEIGHTS = legendre.leggauss(36)
_GAUSS_NODES, _GAUSS_WEIGHTS = (1.0 + _GAUSS_NODES) / 2.0, _GAUSS_WEIGHTS / 2.0


class Convolution(NamedTuple):
    """A table, and the range in which it is accurate."""

    table: DensityTable
    lower: float
    upper: float


def tabulate_convolution(
    log_pdf: Callable[..., Num], spread: float, shift: Num, rate: Num, *shapes: Num
) -> Convolution | None:
    """Return the table, or None if polynomials cannot follow the density.

    Parameters
    ----------
    log_pdf : callable
        The log density of X, as a function of ``(x, *shapes)``.
    spread : float
        Most of its mass lies within a few times this of zero.
    shift, rate, *shapes : float or Jet
        Scalars, each constant or an independent variable. `shift` is zero, and is added to the
        points: its derivatives are theirs.
    """
    lam, plain = value(rate), [value(x) for x in shapes]
    if not 0.0 < (lam * spread) ** 2 < _MAX_LOSS:
        return None
    panels = _place_panels(lambda x: value(log_pdf(x, *plain)), spread, lam)
    if panels is None:
        return None
    edges, reference, lower, upper = panels
    log_f = log_pdf(panel_nodes(edges[:-1], edges[1:]).ravel() + shift, *shapes)
    density = _convolve(flat_where(value(log_f) < _VANISHED, np.exp(log_f)), edges, rate)
    error = series_error(value(density).reshape(-1, ORDER))
    table = DensityTable(edges, density)
    # Since K averages f, the density's error is no larger, unless the panels' estimate misled.
    exact = (error < 10.0 * _TOLERANCE * reference).all() and abs(table.total - 1.0) < _LOST_MASS
    finite = np.isfinite(table.polynomials.sum())
    return Convolution(table, lower, upper) if exact and finite else None


def _place_panels(
    log_pdf: Callable[[Floats], Floats], spread: float, rate: float
) -> tuple[Floats, Floats, float, float] | None:
    """Return the edges, a bound on the density in each panel, and the ends of the range served."""
    edges = _EDGES
    for _ in range(_MAX_PASSES):
        x = spread * panel_nodes(edges[:-1], edges[1:]).ravel()
        heights = log_pdf(x)
        # The log density of X - E, but for a factor that changes slowly.
        envelope = rate * x + np.fmax.accumulate((heights - rate * x)[::-1])[::-1]
        floor = np.fmax.reduce(heights) - _DEPTH
        levels = np.fmax(envelope - floor, -_MARGIN).reshape(-1, ORDER)
        high = levels.max(axis=1)
        (present,) = np.nonzero(high > -_MARGIN)
        if not len(present) or max(levels[0, 0], levels[-1, -1]) > -_MARGIN:
            return None
        kept = slice(present[0], present[-1] + 1)
        edges, high = edges[kept.start : kept.stop + 1], high[kept]
        reference = floor + np.maximum(high, 0.0)
        error = series_error(np.exp(heights.reshape(-1, ORDER)[kept] - reference[:, None]))
        # Below the range served, a panel need only be accurate beside the density at its end.
        needed = (high - levels[kept].min(axis=1)) / (_FALL + np.maximum(-high, 0.0) / 2.0)
        parts = np.where(error < _TOLERANCE, 1.0, np.where(error < _NEARLY_EXACT, 2, 4))
        needed = np.maximum(needed, parts)
        widths = np.diff(edges)
        if needed.max() == 1.0:
            served = x[envelope >= floor]
            if np.exp(floor + _DEPTH) / (spread * widths.min()) > _MAX_LOSS * rate * rate:
                break
            return spread * edges, np.exp(reference), served[0], served[-1]
        pieces = 2 ** np.ceil(np.log2(needed)).astype(np.intp)
        if pieces.sum() > _MAX_PANELS:
            break
        edges = edges[0] + np.append(0.0, np.repeat(widths / pieces, pieces).cumsum())
    return None


def _convolve(f: Num, edges: Floats, rate: Num) -> Num:
    """Return ``rate K[f]`` at the nodes."""
    tilt, lam = _operator(edges, value(rate)), value(rate)
    once = tilt(components(f))
    first, second = (list(f.g), list(f.h)) if type(f) is Jet else ([], [])
    rows = iter(lam * once)
    result = Jet(next(rows), dict(zip(first, rows)), dict(zip(second, rows)))
    if type(rate) is Jet:
        (k,), twice = rate.g, tilt(once[: 1 + len(first)])
        result.g[k], *mixed = once[: len(twice)] - lam * twice
        result.h.update({(min(i, k), max(i, k)): d for i, d in zip(first, mixed)})
        result.h[k, k] = 2.0 * (lam * tilt(twice[:1])[0] - twice[0])
    return result if result.g else result.v


@cache
def _gauss_rule(halvings: int) -> tuple[Floats, Floats, Floats]:
    """Return distances ahead of each node, their weights, and the interpolation from the samples.

    The rule runs to the end of the panel, or over its width halved so many times.
    """
    length = np.minimum(1.0 - NODES, 2.0 ** (1 - halvings))[:, None]
    ahead = length * _GAUSS_NODES
    basis = chebyshev.chebvander(NODES[:, None] + ahead, ORDER - 1) @ TO_SERIES.T
    return ahead, length * _GAUSS_WEIGHTS, basis


def _within_panel(rate: float) -> Floats:
    """Return the matrix of K on a panel from -1 to 1, as though nothing lay beyond it."""
    ahead, weights, basis = _gauss_rule(max(math.floor(math.log2(2.0 * rate / _MARGIN)), 0))
    return ((weights * np.exp(-rate * ahead))[:, None] @ basis)[:, 0].T


def _operator(edges: Floats, rate: float) -> Callable[[Floats], Floats]:
    """Return K, as a function of rows of samples."""
    half = np.diff(edges) / 2.0
    _, example, kind = np.unique(np.rint(np.log2(half / half[0])), True, True)
    decay = rate * half[example, None]
    within = np.array([_within_panel(x) for x in decay[:, 0].tolist()])[kind] * half[:, None, None]
    # What lies beyond a panel is the sum of the later panels' integrals, each damped by the gap.
    gaps = edges[:-1] - edges[1:, None]
    later = np.exp(-rate * np.where(gaps >= 0, gaps, np.inf))
    to_end = np.exp(-decay * (1.0 - NODES))[kind, None]

    def apply(samples: Floats) -> Floats:
        own = samples.reshape(len(samples), -1, ORDER).swapaxes(0, 1) @ within
        own += (later @ own[..., 0])[..., None] * to_end
        return own.swapaxes(0, 1).reshape(samples.shape)

    return apply
