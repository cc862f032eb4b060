"""Polynomials on panels, which stand in for a costly smooth function at many points."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from sksurvdist.numerics.arrays import Floats, Integers, Real
from sksurvdist.numerics.autodiff import Jet, Num, are_scalar, branch, take, value
from sksurvdist.numerics.summation import reshape, substitute, variables

ORDER = 20
#: Where a function is sampled, on a panel from -1 to 1. With the ends among them, no corner or
#: fall can hide beyond the outermost node.
NODES = chebyshev.chebpts2(ORDER)
# Kept as two steps: their product has huge entries, whereas a decaying series converts safely.
TO_SERIES = np.linalg.inv(chebyshev.chebvander(NODES, ORDER - 1)).T
#: From samples to the series of the integral from -1.
TO_INTEGRAL = chebyshev.chebint(TO_SERIES, lbnd=-1, axis=1)
TO_POWERS = np.array(
    [np.pad(chebyshev.cheb2poly([0] * k + [1]), (0, ORDER - k)) for k in range(ORDER + 1)]
)

#: With fewer points than this, a function's cost is mostly that of calling it.
_MANY = 400
#: The most that a series' last terms may be, relative to its function or to 1: for the value, and
#: for the derivatives, whose own rounding errors are larger.
_VALUE_TOL, _DERIVATIVE_TOL = 2e-14, 1e-11
#: Callers subtract logs of this size from others like them, and need every digit of both.
_LARGE = 100.0
#: From this many points, the powers are faster by rows than by `numpy.vander`.
_LONG = 150
#: From this many results for each panel, it pays to sort the points by panel.
_SORTED = 60


def powers(x: Floats, count: int) -> Floats:
    """Return the first `count` powers of a vector as rows."""
    if len(x) < _LONG:
        return np.vander(x, count, increasing=True).T
    # On a long vector this is up to ten times as fast.
    table = np.empty((count, len(x)))
    table[0] = 1.0
    for k in range(1, count):
        np.multiply(table[k - 1], x, out=table[k])
    return table


def panel_nodes(low: Floats, high: Floats) -> Floats:
    """Return a row of nodes for each panel."""
    half = (high - low)[:, None] / 2.0
    return low[:, None] + half + half * NODES


def series_error(samples: Floats) -> Floats:
    """Return the larger of the last two terms of each row's series, which estimates its error."""
    last = abs(samples @ TO_SERIES[:, -2:])
    return np.maximum(last[..., 0], last[..., 1])


def components(x: Num) -> Floats:
    """Return an array's values as a row, and below it each of its derivatives."""
    parts = [x.v, *x.g.values(), *x.h.values()] if type(x) is Jet else [x]
    rows = np.empty((len(parts), *np.shape(parts[0])))
    for k, part in enumerate(parts):
        rows[k] = part
    return rows


def evaluate_panels(polynomials: Floats, panel: Integers, position: Floats) -> Floats:
    """Evaluate polynomials, indexed by panel, component and power, at each point's position."""
    n_panels, n_components, n_powers = polynomials.shape
    if len(panel) * n_components < _SORTED * n_panels:
        table = np.ascontiguousarray(powers(position, n_powers).T)
        return np.einsum("nck,nk->cn", polynomials[panel], table)
    # Sorted by panel, the points share matrix products. Small integers sort in linear time.
    order = np.argsort(panel.astype(np.min_scalar_type(n_panels)), kind="stable")
    sums, rank = np.empty((n_components, len(panel))), np.empty_like(order)
    rank[order] = np.arange(len(panel))
    table, start = powers(position[order], n_powers), 0
    for polynomial, stop in zip(polynomials, np.bincount(panel).cumsum().tolist()):
        if stop > start:
            np.matmul(polynomial, table[:, start:stop], out=sums[:, start:stop])
        start = stop
    return sums.take(rank, axis=1)


def interpolated(function: Callable[..., Num], width: Real, x: Num, *shapes: Num) -> Num:
    """Return ``function(x, *shapes)``, from panels of the given width where that saves work.

    It does if many finite points share their shapes and few panels. Points on a panel whose series
    has not decayed to rounding, or whose values are large, get the function itself.
    """
    v = value(x)
    if np.size(v) < _MANY or not are_scalar(*shapes):
        return function(x, *shapes)
    if v.ndim > 1:
        flat = take(x, np.ones(v.shape, dtype=bool), v.shape)
        return reshape(interpolated(function, width, flat, *shapes), v.shape)
    scaled = v / width
    starts, panel = np.unique(np.floor(scaled), return_inverse=True)
    if 2 * ORDER * len(starts) > len(v):
        return function(x, *shapes)

    nodes = panel_nodes(starts * width, (starts + 1.0) * width).ravel()
    table = function(*variables(Jet.variable(nodes, 0) if type(x) is Jet else nodes, *shapes))
    samples = components(table).reshape(-1, len(starts), ORDER)
    series = samples @ TO_SERIES
    error = series_error(samples) / np.maximum(abs(samples).min(axis=2), 1.0)
    exact = (error[0] < _VALUE_TOL) & (error[1:] < _DERIVATIVE_TOL).all(axis=0)
    exact &= np.isfinite(starts) & (abs(samples[0]).max(axis=1) < _LARGE)
    polynomials = np.ascontiguousarray((series @ TO_POWERS[:-1, :-1]).transpose(1, 0, 2))

    def look_up(x: Num, panel: Integers) -> Num:
        position = 2.0 * (value(x) / width - starts[panel]) - 1.0
        rows = iter(evaluate_panels(polynomials, panel, position))
        result = next(rows)
        if type(table) is Jet:
            result = Jet(result, dict(zip(table.g, rows)), dict(zip(table.h, rows)))
        return substitute(result, x, *shapes)

    return branch(exact[panel], look_up, lambda x, _: function(x, *shapes), x, panel)
