"""Royston and Parmar's family: log cumulative hazard, or log odds, is a natural cubic spline.

The coordinates are the spline's values at the knots. The public parameters are its coefficients in
the truncated power basis, as flexsurv reports them.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.interpolate import CubicSpline

from sksurvdist.families.base.curves import Curve, FromHazard, FromOdds, lazy
from sksurvdist.families.base.family import Family, Sample, SubModel, Theta
from sksurvdist.families.base.hints import Hints
from sksurvdist.families.base.location_scale import standardise
from sksurvdist.families.base.parameters import Bound, Parameter, real
from sksurvdist.families.loglogistic import LogLogistic
from sksurvdist.families.weibull import Weibull
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.autodiff import Jet, Num, value

#: At a slope below this, per standard deviation of log time, the spline needs a thousand standard
#: deviations to change by one: for a float, that is beyond time zero or infinity.
_FLAT_SLOPE = 1e-3


def _dot(weights: Floats | Sequence[Num], numbers: Sequence[Num]) -> Num:
    return sum((x * w for w, x in zip(weights[1:], numbers[1:])), numbers[0] * weights[0])


@dataclass(frozen=True, kw_only=True)
class RoystonParmar(Family):
    #: All the knots in log time, the two boundary ones included; empty until the data place them.
    knots: tuple[float, ...] = ()
    n_knots: int = 2
    odds: bool = False

    coupled = lazy(lambda self: self.names)
    shiftable = ("gamma1",)

    def adapt(self, sample: Sample) -> Self:
        knots = self.knots
        if not knots:
            placed = sample.failure_quantiles(np.linspace(0, 1, self.n_knots + 2))
            if placed[0] == placed[-1]:
                placed = placed[0] + np.linspace(-1, 1, len(placed)) * sample.spread
            elif np.any(np.diff(placed) <= 0):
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
        return tuple(
            Parameter(f"gamma{j}", real(), role=role, unit=2.0, testable=j > 0)
            for j, role in enumerate(roles)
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
        return (FromOdds if self.odds else FromHazard)(
            _dot(basis[0], theta), np.log(_dot(basis[1], theta))
        )

    def shift(self, theta: Theta, index: int, eta: Num) -> list[Num]:
        # Scaling the whole spline keeps it rising for every row, as scaling a Weibull shape does.
        factor = np.exp(eta)
        return [c * factor for c in theta]

    def _line(self, log_shape: Num, log_scale: Num) -> Theta:
        return [standardise(k, log_shape, log_scale) for k in self.knots]

    def start(self, location: float, spread: float) -> Theta:
        return self._line(*self.sub_models()[0].family.start(location, spread))

    def sub_models(self) -> tuple[SubModel, ...]:
        return (SubModel(self.relative(LogLogistic if self.odds else Weibull), self._line),)

    def overlaps(self, target: Family) -> Iterable[SubModel]:
        def embed(*theta: Num) -> Theta:
            curve = target.curve(np.array(self.knots), *theta)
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
        if not all(np.all(value(margin) > 0) for margin in margins):
            return -np.inf
        return self.smoothing * sum(map(np.log, margins)) if self.smoothing else 0.0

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
        # The weights of the barrier that keeps the spline rising. A straight line needs none.
        return (1.0, 0.1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7) if len(self.family.knots) > 2 else ()
