"""Integrals of several functions up to many limits, from one set of nodes.

`quadrature.log_integral` gives each integral its own nodes. Here all share them, so a curve's
baseline is computed once for all rows, and a further upper limit costs one polynomial. Each
function is interpolated on panels, and the interpolant is integrated exactly (Clenshaw and Curtis,
1960). SciPy's `quad_vec` also shares nodes, but takes them one at a time and has one upper limit.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.polynomial import chebyshev

from sksurvdist.numerics.arrays import Floats, Integers, Mask, Real
from sksurvdist.numerics.autodiff import shape_of, take
from sksurvdist.numerics.interpolation import ORDER, TO_INTEGRAL, TO_SERIES, panel_nodes

#: From samples to the panel's integral, and to the last two terms of its series.
_SUMMARY = np.column_stack([TO_INTEGRAL.sum(axis=1), TO_SERIES[:, -2:]])

#: The most that those terms may be, relative to the integral. They overstate its error tenfold.
_TOLERANCE = 1e-12
#: The edges of the parts into which a panel that fails is cut.
_CUTS = np.linspace(0.0, 1.0, 5)
#: Past this many panels, the functions have too little in common to share nodes.
_MAX_PANELS = 250
#: Parts of a panel reach the spacing of floats in this many passes.
_MAX_PASSES = 25
#: Functions at a time, so that their samples stay in the processor's cache.
_BLOCK = 256


def running_integral(
    f: Callable[..., Real], edges: Floats, upper: Real, args: Sequence[Real] = ()
) -> Floats:
    """Return the integral of ``f(x, *args)`` from ``edges[0]`` to `upper`.

    Parameters
    ----------
    f : callable
        Elementwise, and never negative. It gets a vector `x`, with each argument as a column or as
        the scalar that it is.
    edges : ndarray
        The rising ends of the first panels. They include the least and the greatest of `upper`.
    upper : float or ndarray
    args : sequence of float or ndarray
        Further arguments, which broadcast against `upper`.

    Returns
    -------
    ndarray
        The integrals, to about 1e-12 relative. One that the panels do not resolve is NaN.

    Examples
    --------
    >>> running_integral(np.power, np.array([0.0, 3, 6]), np.array([3.0, 6]), [np.c_[[1, 2]]])
    array([[ 4.5, 18. ],
           [ 9. , 72. ]])
    """
    shape, own = shape_of(upper, *args), shape_of(*args)
    count = math.prod(own)
    number = np.broadcast_to(np.arange(count).reshape(own), shape).ravel()
    limits, result = np.broadcast_to(upper, shape).ravel(), np.empty(len(number))
    columns = [np.broadcast_to(a, own).reshape(-1, 1) if np.ndim(a) else a for a in args]
    for start in range(0, count, _BLOCK):
        part = [take(a, slice(start, start + _BLOCK), (count, 1)) for a in columns]
        chosen = (number >= start) & (number < start + _BLOCK)
        panels = _Panels(f, part, edges)
        resolved, which = panels.refine(limits.min()), number[chosen] - start
        result[chosen] = np.where(resolved[which], panels.integrals(which, limits[chosen]), np.nan)
    return result.reshape(shape)


class _Panels:
    """Samples of a block of functions. Arrays are by function, then by panel from left to right."""

    def __init__(self, f: Callable[..., Real], args: Sequence[Real], edges: Floats) -> None:
        self.f, self.args, self.low, self.high = f, args, edges[:-1], edges[1:]
        self.samples, self.summary = self._sample(self.low, self.high)

    def _sample(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        half = (high - low)[:, None] / 2.0
        x = panel_nodes(low, high).ravel()
        samples = np.broadcast_to(self.f(x, *self.args), shape_of(x, *self.args)).reshape(-1, ORDER)
        summary = (samples @ _SUMMARY).reshape(-1, len(low), 3) * half
        return samples.reshape(-1, len(low), ORDER), summary

    def _before(self) -> Floats:
        """Return the integrals up to each panel."""
        before = np.zeros(self.summary.shape[:2])
        np.cumsum(self.summary[:, :-1, 0], axis=1, out=before[:, 1:])
        return before

    def refine(self, least: float) -> Mask:
        """Split panels for upper limits from `least` on, and say which functions they resolve."""
        for passes in range(_MAX_PASSES + 1):
            before, first = self._before(), self.high.searchsorted(least)
            # An error must be small beside the least integral to which it can add.
            smallest = np.maximum(before, (before[:, first] + self.summary[:, first, 0])[:, None])
            errors = np.maximum(abs(self.summary[..., 1]), abs(self.summary[..., 2]))
            failed = errors > _TOLERANCE * smallest
            if not failed.any() or len(self.low) > _MAX_PANELS or passes == _MAX_PASSES:
                break
            self._split(np.logical_or.reduce(failed, axis=0))
        return ~np.logical_or.reduce(failed, axis=1)

    def _split(self, split: Mask) -> None:
        ends = np.outer(self.low[split], 1.0 - _CUTS) + np.outer(self.high[split], _CUTS)
        low, high = ends[:, :-1].ravel(), ends[:, 1:].ravel()
        samples, summary = self._sample(low, high)
        low, high = np.append(self.low, low), np.append(self.high, high)
        kept = np.flatnonzero(np.append(~split, np.ones(ends[:, 1:].size, dtype=bool)))
        order = kept[low[kept].argsort()]
        self.low, self.high = low[order], high[order]
        self.samples = np.concatenate([self.samples, samples], axis=1).take(order, axis=1)
        self.summary = np.concatenate([self.summary, summary], axis=1).take(order, axis=1)

    def integrals(self, which: Integers, upper: Floats) -> Floats:
        """Return the integral of each function `which` up to its `upper`."""
        limits, index = np.unique(upper, return_inverse=True)
        panel = self.high.searchsorted(limits)
        half = (self.high - self.low)[panel] / 2.0
        position = (limits - self.low[panel]) / half - 1.0
        weights = chebyshev.chebvander(position, ORDER) @ TO_INTEGRAL.T * half[:, None]
        within = np.einsum("nk,nk->n", self.samples[which, panel[index]], weights[index])
        return self._before()[which, panel[index]] + within
