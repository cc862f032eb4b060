"""Royston and Parmar's family: a natural cubic spline in log time.

The spline is the log cumulative hazard, the log odds of failure or the probit of failure.

The coordinates are the spline's values at the knots. The public parameters are its coefficients in
the truncated power basis, as flexsurv reports them.

A time-varying effect adds to some of those coefficients, so that each row has a spline on the same
knots. That keeps the model the same whatever the covariate's origin.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np
from scipy.interpolate import CubicSpline

from sksurvdist.families.base.curves import (
    Curve,
    FromHazard,
    FromOdds,
    FromProbit,
    lazy,
    shifted_probit,
)
from sksurvdist.families.base.family import Family, Sample, SubModel, Theta
from sksurvdist.families.base.hints import Hints
from sksurvdist.families.base.location_scale import standardise
from sksurvdist.families.base.parameters import Bound, Parameter, real
from sksurvdist.families.loglogistic import LogLogistic
from sksurvdist.families.lognormal import LogNormal
from sksurvdist.families.weibull import Weibull
from sksurvdist.numerics.arrays import Floats, Real, all_true, any_true
from sksurvdist.numerics.autodiff import Jet, Num, value

#: At a slope below this, per standard deviation of log time, the spline needs a thousand standard
#: deviations to change by one: for a float, that is beyond time zero or infinity.
_FLAT_SLOPE = 1e-3


def _dot(weights: Floats | Sequence[Num], numbers: Sequence[Num]) -> Num:
    return sum((x * w for w, x in zip(weights[1:], numbers[1:])), numbers[0] * weights[0])


def time_varying_terms(n_knots: int, df: int) -> list[int]:
    """Return the coefficients on which an effect with `df` degrees of freedom acts.

    The first is the slope in log time. Each further one takes the knot that halves the longest run
    of unused knots, so that the knots spread out and a smaller `df` is nested in a larger.
    """
    used = [0, n_knots + 1]
    for _ in range(df - 1):
        low, high = max(pairwise(used), key=lambda pair: pair[1] - pair[0])
        used = sorted([*used, (low + high) // 2])
    return [knot + 1 for knot in used[:-1]][:df]


@dataclass(frozen=True, kw_only=True)
class RoystonParmar(Family):
    #: All the knots in log time, the two boundary ones included; empty until the data place them.
    knots: tuple[float, ...] = ()
    n_knots: int = 2
    odds: bool = False
    probit: bool = False
    #: Whether covariates add to single coefficients. Otherwise they scale the whole spline.
    time_varying: bool = False

    coupled = lazy(lambda self: self.names)
    shiftable = lazy(lambda self: self.names[1:] if self.time_varying else ("gamma1",))
    joins = lazy(lambda self: self.knots)
    varies_with_time = lazy(lambda self: self.time_varying)

    def adapt(self, sample: Sample) -> Self:
        knots = self.knots
        if not knots:
            placed = sample.failure_quantiles(np.linspace(0, 1, self.n_knots + 2))
            if placed[0] == placed[-1]:
                placed = placed[0] + np.linspace(-1, 1, len(placed)) * sample.spread
            elif any_true(np.diff(placed) <= 0):
                # Tied failures: spread the same number of knots over the distinct quantiles.
                distinct = np.unique(placed)
                ranks = np.linspace(0, len(distinct) - 1, len(placed))
                placed = np.interp(ranks, np.arange(len(distinct)), distinct)
            knots = tuple(map(float, placed))
        return replace(super().adapt(sample), knots=knots)

    @lazy
    def parameters(self) -> tuple[Parameter, ...]:
        count = len(self.knots) or self.n_knots + 2
        roles = ["other", "shape", *["other"] * (count - 2)]
        units = np.ones(count)
        if self.time_varying and self.knots:
            # What each coefficient changes by when the spline's values at the knots change by one.
            units[1:] = (
                1.0 / self.spread,
                *np.linalg.norm(np.linalg.inv(self._power_basis)[2:], axis=1),
            )
        return tuple(
            Parameter(
                f"gamma{j}", real()._replace(shift_unit=unit), role=role, unit=2.0, testable=j > 0
            )
            for j, (role, unit) in enumerate(zip(roles, units.tolist()))
        )

    @lazy
    def _cardinal(self) -> CubicSpline:
        return CubicSpline(self.knots, np.eye(len(self.knots)), axis=1, bc_type="natural")

    @lazy
    def _power_basis(self) -> Floats:
        """The truncated power basis at the knots, in log time less the centre."""
        k = np.array(self.knots) - self.centre
        share = (k[-1] - k[1:-1]) / (k[-1] - k[0])
        cubes = np.maximum(k[:, None] - k[1:-1], 0.0) ** 3 - share * (k[:, None] - k[0]) ** 3
        return np.column_stack([np.ones_like(k), k, cubes])

    def values(self, theta: Theta) -> list[Num]:
        level, slope, *rest = (_dot(row, theta) for row in np.linalg.inv(self._power_basis))
        return [level - slope * self.centre, slope, *rest]

    def coordinates(self, values: Sequence[Num]) -> list[Num]:
        centred = [values[0] + values[1] * self.centre, *values[1:]]
        return [_dot(row, centred) for row in self._power_basis]

    def curve(self, u: Num, *theta: Num) -> Curve:
        v = value(u)
        inside = np.clip(v, self.knots[0], self.knots[-1])
        basis = [self._cardinal(inside, order) for order in range(4 if type(u) is Jet else 2)]
        basis[0] = basis[0] + basis[1] * (v - inside)
        if type(u) is Jet:
            basis[3] = basis[3] * (v == inside)
            basis = [[u.compose(*parts) for parts in zip(*basis[i : i + 3])] for i in (0, 1)]
        kind = FromProbit if self.probit else FromOdds if self.odds else FromHazard
        return kind(_dot(basis[0], theta), np.log(_dot(basis[1], theta)))

    def shift(self, theta: Theta, index: int, eta: Num) -> list[Num]:
        if self.time_varying:
            term = self._power_basis[:, index] * self.parameters[index].link.shift_unit
            return [c + eta * height for c, height in zip(theta, term)]
        # Scaling the whole spline keeps it rising for every row, as scaling a Weibull shape does.
        factor = np.exp(eta)
        return [c * factor for c in theta]

    def shift_at_time_one(self, index: int) -> float:
        # The linear term is centred, so that neither a penalty nor rounding sees the unit of time.
        return -self.centre / self.spread if self.time_varying and index == 1 else 0.0

    def _line(self, shape: Num, log_scale: Num) -> Theta:
        log_shape = -shape if self.probit else shape  # The lognormal's sigma is 1 / slope.
        return [standardise(k, log_shape, log_scale) for k in self.knots]

    def start(self, location: float, spread: float) -> Theta:
        return self._line(*self.sub_models()[0].family.start(location, spread))

    def sub_models(self) -> tuple[SubModel, ...]:
        line = LogNormal if self.probit else LogLogistic if self.odds else Weibull
        return (SubModel(self.relative(line), self._line),)

    def overlaps(self, target: Family) -> Iterable[SubModel]:
        def embed(*theta: Num) -> Theta:
            curve = target.curve(np.array(self.knots), *theta)
            if self.probit:
                return list(value(shifted_probit(curve, 0.0).probit))
            heights = curve.log_cdf - curve.log_sf if self.odds else curve.log_cumulative_hazard
            return list(value(heights))

        # It contains a spline whose knots are among its own.
        return [SubModel(target, embed)] if isinstance(target, RoystonParmar) else []

    @lazy
    def _slope_controls(self) -> tuple[Floats, Floats]:
        """Bernstein coefficients of the spline's slope: at the knots, and between each two."""
        knots = np.array(self.knots)
        ends = self._cardinal(knots, 1).T
        middles = self._cardinal((knots[1:] + knots[:-1]) / 2, 1).T
        return ends, 2.0 * middles - (ends[1:] + ends[:-1]) / 2

    def log_barrier(self, *theta: Num) -> Num:
        # A quadratic with Bernstein coefficients a, b, c is positive exactly when a, c and
        # b + sqrt(a c) are.
        ends, middles = ([_dot(row, theta) for row in rows] for rows in self._slope_controls)
        margins = ends + [b + np.sqrt(a * c) for a, b, c in zip(ends, middles, ends[1:])]
        if not all(all_true(value(margin) > 0) for margin in margins):
            return -np.inf
        return self.smoothing * sum(map(np.log, margins)) if self.smoothing else 0.0

    def least_slope(self, theta: Theta) -> Real:
        ends, middles = ([_dot(row, theta) for row in rows] for rows in self._slope_controls)
        least = ends[0]
        for a, b, c in zip(ends, middles, ends[1:]):
            dips = b < np.minimum(a, c)
            least = np.minimum(least, np.where(dips, (a * c - b * b) / (a - 2.0 * b + c), c))
        return value(least) * self.spread

    def limit_at(self, theta: Theta, bound: Bound | None) -> Bound | None:
        # A flat first piece puts mass at time zero, and a flat last one leaves some immortal.
        first, *_, last = self._slope_controls[0] @ np.array(theta) * self.spread
        if min(first, last) < _FLAT_SLOPE:
            return Bound(0.0, "gamma1=0" if first < _FLAT_SLOPE else "last_slope=0")
        return bound

    def make_hints(self) -> Hints:
        return _Hints(self)


class _Hints(Hints[RoystonParmar]):
    def smoothing_schedule(self, accelerated: bool) -> tuple[float, ...]:
        # The weights of the barrier that keeps the spline rising. One straight line needs none.
        needed = len(self.family.knots) > 2 or self.family.time_varying
        return (1.0, 0.1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7) if needed else ()
