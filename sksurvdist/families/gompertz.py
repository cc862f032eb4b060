"""The Gompertz family: ``h = rate exp(growth t)``. With negative growth, some never fail.

Time counts in units of ``exp(centre)``, and one coordinate is the log hazard at `pivot` units.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np

from sksurvdist.families.base.curves import Curve, FromHazard, lazy
from sksurvdist.families.base.family import Family, Sample, SubModel, Theta
from sksurvdist.families.base.hints import Hints, Pilot
from sksurvdist.families.base.parameters import MAX_RATIO, POINT_MASS, Bound, Parameter, real
from sksurvdist.families.exponential import Exponential
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.autodiff import Jet, Num, chain, minimum, value
from sksurvdist.numerics.special.elementary import log_exprel

#: This far past the centre in log time, H has overflowed or reached its ceiling.
_LATEST = 600.0


@dataclass(frozen=True, kw_only=True)
class Gompertz(Family):
    #: Zero until data set the unit of time: at a pivot far beyond every life, rate is rounded away.
    pivot: float = 0.0

    coupled = ("rate",)

    def adapt(self, sample: Sample) -> Self:
        return replace(super().adapt(sample), pivot=1.0)

    @lazy
    def parameters(self) -> tuple[Parameter, ...]:
        link, bound = (
            real(np.exp(-self.centre)),
            Bound(MAX_RATIO / self.spread, POINT_MASS, smooth=False),
        )
        growth = Parameter("growth", link, upper=bound, unit=1.0 / self.spread)
        return Parameter("rate", role="other", testable=False), growth

    def curve(self, u: Num, level: Num, growth: Num) -> Curve:
        v = minimum(u - self.centre, _LATEST)
        x = growth * np.exp(v)
        return FromHazard(v + log_exprel(x) + (level - growth * self.pivot), -log_exprel(-x))

    def values(self, theta: Theta) -> list[Num]:
        return super().values([theta[0] - theta[1] * self.pivot - self.centre, theta[1]])

    def coordinates(self, values: Sequence[Num]) -> list[Num]:
        log_rate, growth = super().coordinates(values)
        return [log_rate + self.centre + growth * self.pivot, growth]

    def start(self, location: float, spread: float) -> Theta:
        at = np.exp(location - self.centre)
        # Without growth, the standard deviation of log T is 1.28. A falling hazard widens it.
        x = 1.28 / spread - 1.0
        log_rate = self.centre - location - log_exprel(x) - np.euler_gamma
        return log_rate + self.pivot * x / at, x / at

    def sub_models(self) -> tuple[SubModel, ...]:
        return (SubModel(self.relative(Exponential), lambda mu: (self.centre - mu, 0.0), (1,)),)

    def make_hints(self) -> Hints:
        return _Hints(self)


class _Hints(Hints[Gompertz]):
    def starts(self, pilot: Pilot) -> list[Theta]:
        # The exponential fit is a good start unless the lives are far narrower or wider than its.
        family, narrow = self.family, pilot.spread < 0.3 or pilot.best is None
        starts = [family.start(pilot.location, pilot.spread)] if narrow else []
        if pilot.failed < 1.0 and pilot.spread > 1.5:
            # As though the rows that have not failed never will.
            times, share = pilot.failures()
            decay = np.exp(family.centre - np.interp(0.6, share, times))
            starts.append((np.log(-np.log1p(-pilot.failed) * decay) - family.pivot * decay, -decay))
        return starts

    def right_censored(self, u: Floats, event: Floats, *theta: Num) -> Jet | None:
        return self.accelerated(u, event, 0.0, *theta)

    def accelerated(self, u: Floats, event: Floats, delay: Num, *theta: Num) -> Jet | None:
        (level, growth), pivot = map(value, theta), self.family.pivot
        v = u - (value(delay) + self.family.centre)
        if not v.max() < _LATEST:
            return None
        t, linear = np.exp(v), v + (level - growth * pivot)
        x = growth * t
        ratio = cast(Jet, log_exprel(Jet.variable(x, 0)))
        # The term is ``event (linear + x) - H``, and H's derivative in v is the hazard of log time.
        cumulative, hazard = np.exp(linear + ratio.v), np.exp(linear + x)
        lever = t * ratio.g[0] - pivot
        in_growth, rise, lead = cumulative * lever, 1.0 + x, t - pivot
        first = [hazard - event * rise, event - cumulative, event * lead - in_growth]
        second = {
            (0, 0): event * x - hazard * rise,
            (0, 1): hazard,
            (0, 2): hazard * lead - event * t,
            (1, 1): -cumulative,
            (1, 2): -in_growth,
            (2, 2): -in_growth * lever - cumulative * t * (t * ratio.h[0, 0]),
        }
        return cast(Jet, chain((delay, *theta), event * (linear + x) - cumulative, first, second))
