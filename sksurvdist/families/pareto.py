"""The Pareto family: ``S = (t / scale) ** -shape`` for ``t >= scale``."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sksurvdist.families.base.curves import Curve, Formulas, lazy
from sksurvdist.families.base.family import Family, Sample, Theta
from sksurvdist.families.base.hints import Hints, Pilot
from sksurvdist.families.base.parameters import Bound, Parameter, scale, steepness
from sksurvdist.families.base.threshold import MARGIN, positive_part
from sksurvdist.numerics.autodiff import Num, branch, value, where
from sksurvdist.numerics.special.elementary import log1mexp, softplus

#: Below minus this log tail, density over tail cancels, and the tail's own rate is exact.
_FAR = 100.0

#: How far before the first failure the threshold starts, in standard deviations of log time. Under
#: "prh" the density can vanish at the threshold itself.
_START_GAP = 1e-3


@dataclass(frozen=True, kw_only=True)
class Pareto(Family):
    #: The first two distinct log failure times. The first bounds the threshold.
    first: float = np.inf
    second: float = np.inf
    has_intervals: bool = False

    has_threshold = True

    def adapt(self, sample: Sample) -> Self:
        first = sample.first_failure
        second = min(sample.next_failure(first), first + sample.spread)
        adapted = super().adapt(sample)
        return replace(adapted, first=first, second=second, has_intervals=sample.has_intervals)

    @lazy
    def parameters(self) -> tuple[Parameter, ...]:
        bound = Bound(self.first - MARGIN, None, True, retreat=2 * self.first - self.second)
        threshold = scale(self.spread)._replace(upper=bound if self.first < np.inf else None)
        return steepness("shape", self.spread), threshold

    def curve(self, u: Num, log_shape: Num, log_scale: Num) -> Curve:
        v = u - log_scale
        log_sf = -np.exp(log_shape) * positive_part(v, self.smoothing * self.spread)
        log_hazard = where(value(v) >= 0, log_shape, -np.inf)
        return Formulas(
            lambda: log_hazard + log_sf,
            lambda: log_sf,
            lambda: log1mexp(log_sf),
            lambda: log_hazard,
            lambda: where(value(v) >= 0, log_hazard + log_sf - log1mexp(log_sf), -np.inf),
        )

    def adjusted_curve(self, u: Num, theta: Theta, log_lam: Num, width: Num) -> Curve:
        """Return the log-Laplace distribution: two exponential tails in log time."""
        log_shape, v = theta[0], u - theta[1]
        shape, lam = np.exp(log_shape), np.exp(log_lam)
        log_late, log_early = -softplus(log_shape - log_lam), -softplus(log_lam - log_shape)

        def tail(v: Num, *masses_and_rates: Num) -> Num:
            return branch(
                value(v) > 0,
                lambda v, log_mass, rate, *_: log_mass - rate * v,
                lambda v, _, __, log_rest, other: log1mexp(log_rest + other * v),
                v,
                *masses_and_rates,
            )

        def log_pdf() -> Num:
            fall = shape * positive_part(v, width) + lam * positive_part(-v, width)
            return log_shape + log_late - fall

        curve: Curve = Formulas(
            log_pdf,
            lambda: tail(v, log_late, shape, log_early, lam),
            lambda: tail(-v, log_early, lam, log_late, shape),
            lambda: where(value(shape * v) > _FAR, log_shape, curve.log_pdf - curve.log_sf),
            lambda: where(value(lam * v) < -_FAR, log_lam, curve.log_pdf - curve.log_cdf),
        )
        return curve

    def pieces(self, theta: Theta, delay: Num = 0.0) -> list[Num]:
        return [theta[1] + delay, np.inf]

    def start(self, location: float, spread: float) -> Theta:
        return -math.log(spread), min(location - spread, self.first - 0.1 * spread)

    def log_spread(self, *theta: Num) -> Num:
        return -theta[0]

    def make_hints(self) -> Hints:
        return _Hints(self)


class _Hints(Hints[Pareto]):
    def starts(self, pilot: Pilot) -> list[Theta]:
        log_shape, log_scale = self.family.start(pilot.location, pilot.spread)
        if not self.family.has_intervals:
            # Exact failures push the threshold up to the first, unless it lies before every entry.
            log_scale = self.family.first - _START_GAP * pilot.spread
        return [(log_shape, log_scale)]

    def smoothing_schedule(self, accelerated: bool) -> tuple[float, ...]:
        # The threshold may come to rest on the lower end of an interval, which is a corner.
        return (1e-1, 1e-2, 1e-3, 1e-5, 1e-7, 1e-9) if self.family.has_intervals else ()
