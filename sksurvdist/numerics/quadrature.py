"""Vectorised adaptive Gauss-Kronrod quadrature in log space.

Each range is cut into rays, which run from a finite anchor towards the middle of the range or to
infinity. A panel is an interval of distances along a ray. The panel that touches the anchor has
evenly scaled nodes and the others logarithmic ones, so that a few panels cover many orders of
magnitude. The panels of all integrals share one table, a row each.

SciPy's integrators do not serve. `quad` takes one integral at a time, and `quad_vec` and `cubature`
give all integrals the same panels and underflow with the integrand. `tanhsinh` works in logs and by
element, but never subdivides, so it converges slowly past a kink or a narrow mode. None of them
carries derivatives, which a likelihood needs.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.polynomial import legendre

from sksurvdist.numerics.arrays import Floats, Integers, Mask, Real
from sksurvdist.numerics.autodiff import Jet, Num, combine, take, value, where
from sksurvdist.numerics.summation import column, in_blocks, log_sum

_TOLERANCE = 3e-12  # for one panel, relative to its integral
_MAX_PANELS = 400  # for one integral
_MAX_PASSES = 80
_BLOCK = 256  # integrals at a time
_ROUNDING = 4.0 * np.finfo(float).eps
_NEAREST, _FARTHEST = 1e-290, 1e290
_FIRST_EDGES = np.array([0.0, 1.0, 4.0, 16.0, 64.0, np.inf])

# The columns of the table. The last three are logs, but for the verdict.
_OWNER, _ANCHOR, _DIRECTION, _NEAR, _FAR, _MASS, _ERROR, _PIECES = range(8)


def _kronrod_rule() -> tuple[Floats, Floats, Floats]:
    """Return 21 nodes on [0, 1] between its two ends, their weights, and three error functionals.

    The first functional is the gap to the 10-point Gauss rule. The others compare each end with
    what the nodes predict there, which exposes a jump that hides outside the outermost node.
    """
    gauss, gauss_weights = legendre.leggauss(10)
    added = np.array(
        [
            0.9956571630258081,
            0.9301574913557082,
            0.7808177265864169,
            0.5627571346686047,
            0.2943928627014602,
        ]
    )
    nodes = np.sort(np.concatenate([gauss, added, -added, [0.0]]))
    to_series = np.linalg.inv(legendre.legvander(nodes, 20))
    weights = to_series[0]
    checks = np.zeros((23, 3))
    checks[1:-1, 0] = weights
    checks[2:-1:2, 0] -= gauss_weights / 2.0
    checks[1:-1, 1:] = (legendre.legvander([-1.0, 1.0], 20) @ to_series).T
    checks[0, 1] = checks[-1, 2] = -1.0
    checks[:, 1:] *= (1.0 + nodes[0]) / 2.0
    return np.concatenate([[0.0], (1.0 + nodes) / 2.0, [1.0]]), weights, checks


_POINTS, _WEIGHTS, _CHECKS = _kronrod_rule()


def log_integral(
    log_f: Callable[..., Num],
    lower: Num,
    upper: Num,
    args: Sequence[Num] = (),
    scale: Num = 1.0,
    offset: Num = 0.0,
) -> Num:
    """Return the log of the integral of ``exp(log_f(x, *args))`` from `lower` to `upper`.

    Parameters
    ----------
    log_f : callable
        Elementwise. It gets a matrix `x`, with each argument as a column or as the scalar that it
        is. It may be minus infinity on part of the range.
    lower, upper : float, array or Jet
        The limits, which may be infinite.
    args : sequence of float, array or Jet
        Further arguments, which broadcast against the limits.
    scale : float or array
        A rough width of the integrand near a finite limit. A poor one costs only time.
    offset : float or array
        What `log_f` adds to `x`, if anything. Splitting stops at the rounding of that sum.

    Returns
    -------
    float, array or Jet
        The integral, to about 1e-11 relative: minus infinity for an empty range, and infinity
        where a tail has not decayed within the range of floats.

    Notes
    -----
    Derivatives are taken under the integral sign, with nodes that move with the limits. They miss
    the motion of a jump or kink inside the range, so make such a point a limit. A singularity is
    resolved only as finely as floats are spaced around it, so put a strong one at zero.

    Examples
    --------
    >>> with np.errstate(all="ignore"):
    ...     result = log_integral(lambda x, k: k * np.log(x) - x, 0.0, np.inf, (np.arange(5),))
    >>> np.exp(result).round(9)
    array([ 1.,  1.,  2.,  6., 24.])
    """

    def block(lower: Num, upper: Num, scale: Floats, offset: Floats, *args: Num) -> Num:
        return _Integrals(log_f, lower, upper, scale, offset, args).evaluate()

    return in_blocks(block, _BLOCK, lower, upper, value(scale), value(offset), *args)


class _Integrals:
    """A block of integrals of one function."""

    def __init__(
        self,
        log_f: Callable[..., Num],
        lower: Num,
        upper: Num,
        scale: Floats,
        offset: Floats,
        args: Sequence[Num],
    ) -> None:
        self.log_f, self.lower, self.upper, self.args = log_f, lower, upper, args
        self.size = len(value(lower))
        zeros = np.zeros(self.size)
        self.low, self.high = value(lower) + zeros, value(upper) + zeros
        usable = np.isfinite(scale) & (scale > 0)
        self.scale = np.clip(np.where(usable, scale, 1.0), 1e-200, 1e200) + zeros
        self.offset = np.abs(offset) + zeros
        self.has_jets = any(type(x) is Jet for x in (lower, upper, *args))

    def evaluate(self) -> Num:
        result = np.where(np.isnan(self.low) | np.isnan(self.high), np.nan, -np.inf)
        live = self.low < self.high
        if not live.any():
            return result
        panels, total = self._refine(self._first_panels(live))
        result[live] = total[live]
        endless = (panels[:, _FAR] == np.inf) & (panels[:, _NEAR] >= _FARTHEST)
        owner = _owners(panels)
        result[owner[endless & (panels[:, _ERROR] > total[owner] - 10.0)]] = np.inf
        needed = (panels[:, _MASS] >= result[owner] - 50.0) & np.isfinite(result[owner])
        if not (self.has_jets and needed.any()):
            return result
        return self._differentiate(panels[needed], result)

    def _first_panels(self, live: Mask) -> Floats:
        """Try a short range as one panel, and cut the others into rays."""
        owner = np.flatnonzero(live & (self.high - self.low <= 8.0 * self.scale))
        tables = []
        if owner.size:
            low = self.low[owner]
            whole = self._measure(_table(owner, low, 1.0, 0.0, self.high[owner] - low))
            done = whole[:, _ERROR] < whole[:, _MASS] + np.log(_TOLERANCE)
            tables.append(whole[done])
            live = live.copy()
            live[owner[done]] = False
        if live.any():
            tables.append(self._measure(self._rays(np.flatnonzero(live))))
        return np.concatenate(tables)

    def _rays(self, owner: Integers) -> Floats:
        low, high = self.low[owner], self.high[owner]
        # Distances from a remote limit are too coarse to describe what happens around zero.
        cut = np.minimum(-low, high) > 1e3 * np.minimum(self.scale[owner], 1.0)
        owner = np.concatenate([owner, owner[cut]])
        low, high = (
            np.concatenate([np.where(cut, 0.0, low), low[cut]]),
            np.concatenate([high, np.zeros(np.count_nonzero(cut))]),
        )
        anchor, length = np.concatenate([low, high]), np.tile(high / 2.0 - low / 2.0, 2)
        owner, direction = np.tile(owner, 2), np.repeat([1.0, -1.0], len(low))
        unit = np.maximum(self.scale[owner], 16.0 * _ROUNDING * np.abs(anchor))
        edges = np.minimum(unit[:, None] * _FIRST_EDGES, length[:, None])
        ray, k = np.nonzero((edges[:, 1:] > edges[:, :-1]) & np.isfinite(anchor)[:, None])
        return _table(owner[ray], anchor[ray], direction[ray], edges[ray, k], edges[ray, k + 1])

    def _refine(self, panels: Floats) -> tuple[Floats, Floats]:
        """Split panels until each error is negligible; return them and the log integrals."""
        for passes in range(_MAX_PASSES + 1):
            owner = _owners(panels)
            total = np.full(self.size, -np.inf)
            np.logaddexp.at(total, owner, panels[:, _MASS])
            count = np.bincount(owner, minlength=self.size)[owner]
            error, divisible = panels[:, _ERROR], panels[:, _PIECES] > 1
            # A panel is judged afresh in each pass, since an early total can be far out.
            bound = total.copy()
            np.maximum.at(bound, owner, np.where(divisible & (error < np.inf), error, -np.inf))
            split = error - bound[owner] > np.log(_TOLERANCE)
            # Where nothing has been found yet, look closer for a while, and on to both ends.
            outermost = (panels[:, _FAR] == np.inf) | (panels[:, _NEAR] == 0)
            split |= (bound[owner] == -np.inf) & ((count < 40) | outermost)
            split &= divisible & (count < _MAX_PANELS)
            if passes == _MAX_PASSES or not split.any():
                break
            panels = np.concatenate([panels[~split], self._measure(self._split(panels[split]))])
        return panels, total

    def _split(self, panels: Floats) -> Floats:
        """Cut panels geometrically. Steps towards zero and infinity grow with each pass."""
        pieces = panels[:, _PIECES].astype(np.intp)
        children = np.repeat(panels, pieces, axis=0)
        k = np.arange(len(children)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
        near, far, count = children[:, _NEAR], children[:, _FAR], children[:, _PIECES]
        head, tail, scale = near == 0, far == np.inf, self.scale[_owners(children)]
        leap = np.clip(np.where(head, scale / far, near / scale), 2.0 ** (count - 1.0), 1e15)
        start, stop = np.where(head, far / leap, near), np.where(tail, near * leap, far)
        step = np.log1p((stop - start) / start) / (count - head - tail)
        step = np.where(step < np.inf, step, (np.log(stop) - np.log(start)) / count)
        inner = np.where(k == 0, near, start + start * np.expm1((k - head) * step))
        outer = np.where(k == count - 1, far, np.roll(inner, -1))
        children[:, _NEAR], children[:, _FAR] = inner, outer
        return children

    def _measure(self, panels: Floats) -> Floats:
        """Fill in each panel's mass and error, and the number of pieces to cut it into."""
        near, far = panels[:, _NEAR], panels[:, _FAR]
        x, log_jacobian = _nodes(panels, _POINTS)
        log_f = self.log_f(x, *self._rows([value(a) for a in self.args], _owners(panels)))
        self.has_jets |= type(log_f) is Jet
        terms = value(log_f) + log_jacobian
        tail = far == np.inf
        broken = np.isnan(terms[:, 1:-1]).any(axis=1) & ~tail
        # A singular or undefined end says nothing about the integral.
        known = terms < np.inf
        terms = np.where(known, terms, -np.inf)
        top = terms.max(axis=1)
        shift = np.where(top > -np.inf, top, 0.0)
        f = np.exp(terms - shift[:, None])
        mass = f[:, 1:-1] @ _WEIGHTS
        checks = np.abs(f @ _CHECKS)
        error = checks[:, 0] + checks[:, 1] * known[:, 0] + checks[:, 2] * known[:, -1]

        # Splitting cannot remove the rounding of log_f and of x.
        size = np.maximum(np.abs(x[:, 0]), np.abs(x[:, -1])) + self.offset[_owners(panels)]
        coarseness = _ROUNDING * size / (far - near)
        rounding, spread = (
            _ROUNDING * np.abs(shift),
            top - np.where(known, terms, np.inf).min(axis=1),
        )
        noise = rounding + coarseness * np.minimum(spread, 50.0) / 8.0
        final = (error < np.minimum(noise, 1e-3) * mass) | (spread < rounding)
        final |= (coarseness > 0.25) | (far < _NEAREST)
        final = np.where(tail, near >= _FARTHEST, final)
        # The last panel of an infinite ray only scouts: whatever it sees counts as error.
        rising = tail & (terms[:, -1] > terms[:, -2])
        log_mass = np.where(spread < rounding, top, shift + np.log(mass))
        panels[:, _MASS] = np.where(broken, np.nan, np.where(tail, -np.inf, log_mass))
        panels[:, _ERROR] = np.where(rising, np.inf, np.where(tail, top, shift + np.log(error)))
        panels[:, _PIECES] = np.where(final, 1, np.where(error < 1e-5 * mass, 2, 4))
        return panels

    def _differentiate(self, panels: Floats, result: Floats) -> Num:
        """Attach derivatives to the integrals, from one evaluation on the final panels."""
        panels = panels[np.argsort(panels[:, _OWNER], kind="stable")]
        owner = _owners(panels)
        nodes, log_jacobian = _nodes(panels, _POINTS[1:-1])
        x, log_stretch = _follow_limits(nodes, *self._rows((self.lower, self.upper), owner))
        log_f = self.log_f(x, *self._rows(self.args, owner))
        terms: Num = log_f + (log_jacobian + np.log(_WEIGHTS))
        terms = where(value(terms) < np.inf, terms, -np.inf) + log_stretch
        present, starts = np.unique(owner, return_index=True)

        def scatter(part: Floats) -> Floats:
            full = np.zeros(self.size)
            full[present] = part
            return full

        sums = combine(scatter, log_sum(terms, starts))
        return Jet(result, sums.g, sums.h) if type(sums) is Jet else result

    def _rows(self, numbers: Sequence[Num], owner: Integers) -> list[Num]:
        return [column(take(x, owner, (self.size,))) for x in numbers]


def _table(owner: Integers, anchor: Floats, direction: Real, near: Real, far: Floats) -> Floats:
    panels = np.empty((len(owner), 8))
    for k, entries in enumerate((owner, anchor, direction, near, far)):
        panels[:, k] = entries
    return panels


def _owners(panels: Floats) -> Integers:
    return panels[:, _OWNER].astype(np.intp)


def _nodes(panels: Floats, points: Floats) -> tuple[Floats, Floats]:
    """Map points of [0, 1] into each panel; return them and the log of the map's slope."""
    near, far = panels[:, _NEAR, None], panels[:, _FAR, None]
    head = near == 0
    span = np.log1p((far - near) / near)
    span = np.where(far == np.inf, 7.0, np.where(span < np.inf, span, np.log(far) - np.log(near)))
    growth = span * points
    distance = np.where(head, far * points, near + near * np.expm1(growth))
    log_jacobian = np.where(head, np.log(far), np.log(near * span) + growth)
    return panels[:, _ANCHOR, None] + panels[:, _DIRECTION, None] * distance, log_jacobian


def _follow_limits(x: Floats, lower: Num, upper: Num) -> tuple[Num, Num]:
    """Let nodes move with the limits; return them and the log of the range's relative stretch."""
    if type(lower) is not Jet and type(upper) is not Jet:
        return x, 0.0

    def motion(limit: Num) -> Num:
        return where(np.isfinite(value(limit)), limit - value(limit), 0.0)

    low, high = value(lower), value(upper)
    width = high - low
    bounded = width < np.inf
    # Relative motions are subtracted before they are divided by a width that may be tiny.
    first, last = motion(lower), motion(upper)
    change = last - first
    fraction = np.where(bounded, (x - low) / width, np.where(np.isfinite(low), 0.0, 1.0))
    return x + first + change * fraction, np.log1p(change * np.where(bounded, 1.0 / width, 0.0))
