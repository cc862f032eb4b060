"""Far tails for a user's family, whose formulas may cancel or overflow there.

A survival function copied from a textbook is often a difference, which is rounding error once it
is small, while the density stays accurate. Moments, quantiles and hazard shapes all look that far.
So a small tail is compared with the density, and is recomputed from it where the two disagree. The
built-in families are accurate throughout, and are spared the cost.
"""

from __future__ import annotations

import math
from dataclasses import fields, replace
from typing import Any

import numpy as np

from sksurvdist.families.base.curves import Curve, FromHazard, FromOdds, lazy
from sksurvdist.families.base.family import Family
from sksurvdist.families.base.wrapper import Wrapper
from sksurvdist.numerics.arrays import Floats, Mask, Real
from sksurvdist.numerics.autodiff import Jet, Num, branch, shape_of, take, value, where
from sksurvdist.numerics.quadrature import log_integral
from sksurvdist.numerics.special.elementary import LOG_2, log1mexp
from sksurvdist.numerics.summation import column

#: A tail above this keeps thirteen digits even as ``1 - F``, and is not examined.
_LOG_SMALL = math.log(1e-3)
#: A larger error in a probability is not rounding. It may be a share that never fails, and stays.
_MAX_ROUNDING = 1e-9
#: The share of a tail that one step of the comparison covers. Simpson's rule then errs by 3e-14.
_STEP = 0.005
#: The share of a tail by which its fall over two steps may differ from the density's integral.
_TOLERANCE = 1e-12
#: Below this log density the hazard comes from the density's slope, with a relative error of about
#: ``log_pdf ** -2``. The difference ``log f - log S`` would lose more.
_DEEP = -1e5
#: Distances from the centre in log time at which a power tail is sought; exp overflows at 710.
_PROBES = np.append(0.0, np.geomspace(4.0, 700.0, 24))
#: The log densities that count there: in the tail, and above the floats that lack full precision.
_PROBED_RANGE = (-700.0, -25.0)
#: A power tail has one slope to within this. In a lognormal tail it grows 25% between probes.
_SAME_SLOPE = 0.02
_STENCIL = np.arange(-2.0, 3.0)
_FIRST, _SECOND = np.array([[1, -8, 0, 8, -1], [-1, 16, -30, 16, -1]]) / 12.0


def with_guarded_tails(family: Family) -> Family:
    """Return the family with every curve that a user wrote guarded, inside wrappers too."""
    kind = type(family)
    if not (kind.curve.__module__ or "").startswith("sksurvdist."):
        if kind.curve_under is not Family.curve_under:
            return family
        return _GuardedFamily(base=family, centre=family.centre, spread=family.spread)

    def guarded(part: object) -> object:
        if isinstance(part, tuple) and part and isinstance(part[0], Family):
            parts = tuple(map(guarded, part))
            return part if parts == part else parts
        return with_guarded_tails(part) if isinstance(part, Family) else part

    before = {field.name: getattr(family, field.name) for field in fields(family)}
    changes = {name: new for name, old in before.items() if (new := guarded(old)) is not old}
    return replace(family, **changes) if changes else family  # type: ignore[arg-type]


class _GuardedFamily(Wrapper):
    own_parameters = ()
    name = property(lambda self: self.base.name)

    def curve(self, u: Num, *theta: Num) -> Curve:
        if Jet in map(type, (u, *theta)):
            return self.base.curve(u, *theta)
        return _GuardedCurve(self, value(u), tuple(map(value, theta)))

    def log_tilted_tail(self, *args: Num, **kwargs: Num) -> Num | None:
        return self.base.log_tilted_tail(*args, **kwargs)

    def middle(self, *theta: Real) -> Real:
        """Return a log time that is not far out in a tail."""
        return self.centre if self.location is None else theta[self.location]

    def log_pdf(self, u: Real, *theta: Real) -> Real:
        """Return the log density, continued where its formula overflows or underflows."""
        given = value(self.base.curve(u, *theta).log_pdf) + np.zeros(shape_of(u, *theta))
        return branch(
            np.isfinite(given), lambda given, *_: given, self._continued, given, u, *theta
        )

    def _continued(self, given: Floats, u: Real, *theta: Real) -> Floats:
        """Continue a power tail, on which the existence of moments depends. Any other is zero."""
        middle = self.middle(*theta)

        def on_side(side: float) -> Floats:
            probes = column(middle) + side * _PROBES
            heights = value(self.base.curve(probes, *map(column, theta)).log_pdf)
            usable = (heights > _PROBED_RANGE[0]) & (heights < _PROBED_RANGE[1])
            last = len(_PROBES) - 1 - np.argmax(usable[..., ::-1], axis=-1)
            k = np.maximum(last[..., None] + np.arange(-2, 1), 0)
            ends = np.take_along_axis(heights, k, axis=-1)
            earlier, slope = np.moveaxis(np.diff(ends) / np.diff(_PROBES[k]), -1, 0)
            beyond = side * (u - middle) - _PROBES[last]
            is_power = usable.any(axis=-1) & (abs(earlier - slope) < -_SAME_SLOPE * slope)
            # A formula that has no value even at the centre has not overflowed: it is wrong.
            other = np.where(np.isnan(given) & ~np.isnan(heights[..., 0] + u), -np.inf, given)
            return np.where(is_power & (beyond > 0), ends[..., -1] + slope * beyond, other)

        return np.where(u > middle, on_side(1.0), on_side(-1.0))

    def _around(self, u: Floats, step: Real, theta: tuple[Real, ...]) -> tuple[Real, ...]:
        return (column(u) + column(step) * _STENCIL, *map(column, theta))

    def agrees(self, u: Floats, side: Floats, rate: Floats, *theta: Real) -> Mask:
        """Return where a tail's formula falls by what the density takes from it, on both sides."""
        step = _STEP / np.maximum(rate, 1.0)
        curve = self.base.curve(*self._around(u, side * step, theta))
        tails = value(where(column(side) > 0, curve.log_sf, curve.log_cdf))
        tail = tails[:, 2]
        f = np.exp(curve.log_pdf - column(tail)) * column(step) / 3.0
        before = np.expm1(tails[:, 0] - tail) - (f[:, 0] + 4.0 * f[:, 1] + f[:, 2])
        after = np.expm1(tails[:, 4] - tail) + (f[:, 2] + 4.0 * f[:, 3] + f[:, 4])
        rounding = 8.0 * np.finfo(float).eps * (abs(tail) + rate * (1.0 + abs(u)))
        # One minus a number next to 1, or a clipped tail, stays put whatever the density does.
        stuck = (tails[:, 0] == tails[:, 4]) & (tail < math.log(_MAX_ROUNDING))
        return (np.maximum(abs(before), abs(after)) < _TOLERANCE + rounding) & ~stuck

    def slopes(self, u: Floats, *theta: Real) -> tuple[Floats, Floats]:
        """Return the log density's slope g', and ``g'' / g'``, where that log is negative."""
        step = 1e-3 * np.maximum(1.0, abs(u) / 10.0)
        # In a far tail the log of minus the log density is nearly straight, and differences well.
        y = np.log(-self.log_pdf(*self._around(u, step, theta)))
        first, second = y @ _FIRST / step, y @ _SECOND / step**2
        return -np.exp(y[:, 2]) * first, first + second / first

    def integrated(self, u: Floats, side: Floats, *theta: Real) -> Num:
        """Return the log of the density's integral from `u` to the end of the support."""
        start, *_, end = self.pieces(theta)
        return log_integral(
            lambda s, u, side, *theta: self.log_pdf(u + side * s, *theta),
            0.0,
            np.where(side > 0, end - u, u - start),
            (u, side, *theta),
            np.fmin(1.0 / abs(self.slopes(u, *theta)[0]), 1.0),
            u,
        )


class _GuardedCurve(Curve):
    """A user's curve, with its smaller tail recomputed wherever that is needed."""

    def __init__(self, family: _GuardedFamily, u: Real, theta: tuple[Real, ...]) -> None:
        self.family, self.u, self.theta = family, u, theta
        self.given, self.zeros = family.base.curve(u, *theta), np.zeros(shape_of(u, *theta))

    log_pdf = lazy(lambda self: self.family.log_pdf(self.u, *self.theta))
    log_sf = lazy(lambda self: self._merged("log_sf"))
    log_cdf = lazy(lambda self: self._merged("log_cdf"))
    log_hazard = lazy(lambda self: self._merged("log_hazard"))
    log_reversed_hazard = lazy(lambda self: self._merged("log_reversed_hazard"))
    log_cumulative_hazard = lazy(lambda self: self._merged("log_cumulative_hazard"))
    log_slope = lazy(lambda self: self._merged("log_slope"))

    def _merged(self, quantity: str) -> Floats:
        result = np.array(getattr(self.given, quantity) + self.zeros)
        changed, curve = self._recomputed
        if changed.any():
            result[changed] = getattr(curve, quantity)
        return result[()]

    @lazy
    def _recomputed(self) -> tuple[Mask, Curve | None]:
        """Which points are in a far tail, and the curve at those points."""
        # A probability that has rounded to just above 1 is usable, and a larger one is not.
        tails = (tail + self.zeros for tail in (self.given.log_sf, self.given.log_cdf))
        log_sf, log_cdf = (np.where(tail < _MAX_ROUNDING, tail, np.nan) for tail in tails)
        # Where a tail and the density are both zero, nothing better is known than the formulas.
        lowest, highest = np.minimum(log_sf, log_cdf), np.maximum(log_sf, log_cdf)
        vanished = (lowest == -np.inf) & (highest == 0) & (self.log_pdf == -np.inf)
        changed = np.asarray(~(lowest > _LOG_SMALL) & ~vanished & ~np.isnan(self.log_pdf))
        if isinstance(self.given, FromHazard | FromOdds):
            # Their density is made from the tail, so it has nothing to add unless it was continued.
            changed &= ~np.isfinite(self.given.log_pdf)
        if not changed.any():
            return changed, None
        own = (np.asarray(x + self.zeros)[changed] for x in (self.u, self.log_pdf, log_sf, log_cdf))
        theta = (take(x, changed, changed.shape) for x in self.theta)
        return changed, _FarTail(self.family, *own, *theta)


class _FarTail(Curve):
    """A curve at points that lie in a far tail, given what the user's formulas say there."""

    def __init__(
        self,
        family: _GuardedFamily,
        u: Floats,
        log_pdf: Floats,
        log_sf: Floats,
        log_cdf: Floats,
        *theta: Real,
    ) -> None:
        def at(chosen: Mask, *arrays: Floats) -> list[Any]:
            return [take(x, chosen, u.shape) for x in (*arrays, *theta)]

        upper = (log_sf < -LOG_2) | (log_cdf > -LOG_2)
        if (unknown := np.isnan(log_sf) & np.isnan(log_cdf)).any():
            slope = family.slopes(u, *theta)[0]
            falls = np.where(np.isfinite(slope), slope < 0, u > family.middle(*theta))
            upper = np.where(unknown, falls, upper)
        side, given = np.where(upper, 1.0, -1.0), np.where(upper, log_sf, log_cdf)

        tail, deep = given.copy(), log_pdf < _DEEP
        wrong = ~deep & ~family.agrees(u, side, np.exp(log_pdf - given), *theta)
        if wrong.any():
            tail[wrong] = family.integrated(*at(wrong, u, side))
        rate = log_pdf - tail
        if deep.any():
            # The hazard h solves h = -g' + h' / h, and far out it is nearly -g'.
            slope, growth = family.slopes(*at(deep, u))
            rate[deep] = np.log(side[deep] * (growth - slope))
            tail[deep] = (log_pdf - np.where(np.isfinite(rate), rate, 0.0))[deep]
        kept = abs(np.exp(given) - np.exp(tail)) > _MAX_ROUNDING
        tail, rate = np.where(kept, given, tail), np.where(kept, log_pdf - given, rate)

        rest = log1mexp(tail)
        self.log_pdf = log_pdf
        self.log_sf, self.log_cdf = np.where(upper, tail, rest), np.where(upper, rest, tail)
        self.log_hazard = np.where(upper, rate, log_pdf - rest)
        self.log_reversed_hazard = np.where(upper, log_pdf - rest, rate)
