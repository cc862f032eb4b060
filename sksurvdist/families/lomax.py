"""The Lomax family, ``S = (1 + t / scale) ** -shape``, fitted through ``scale / shape``."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sksurvdist.families.base import closed_forms
from sksurvdist.families.base.curves import Curve, FromHazard, GammaFrailty, lazy
from sksurvdist.families.base.family import Family, SubModel, Theta
from sksurvdist.families.base.hints import Hints, Pilot
from sksurvdist.families.base.parameters import (
    LOG_MAX_RATIO,
    Bound,
    Parameter,
    scale,
    up_to_infinity,
)
from sksurvdist.families.exponential import Exponential
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.autodiff import Jet, Num


class Lomax(Family):
    coupled = ("scale",)

    @lazy
    def parameters(self) -> tuple[Parameter, ...]:
        limits = Bound(0.0, "Exponential", regular=True), Bound(LOG_MAX_RATIO, "shape=0")
        return Parameter("shape", up_to_infinity(), *limits), scale(max(self.spread, 1.0))

    def curve(self, u: Num, tail: Num, log_theta: Num) -> Curve:
        return GammaFrailty(FromHazard(u - log_theta, 0.0), np.expm1(tail))

    def values(self, theta: Theta) -> list[Num]:
        shape, mean = super().values(theta)
        return [shape, shape * mean]

    def coordinates(self, values: Sequence[Num]) -> list[Num]:
        return super().coordinates([values[0], values[1] / values[0]])

    def start(self, location: float, spread: float) -> Theta:
        return math.log1p(spread / 1.8), location

    def sub_models(self) -> tuple[SubModel, ...]:
        return (SubModel(self.relative(Exponential), lambda mu: (0.0, mu), (0,), "boundary"),)

    def log_spread(self, *theta: Num) -> Num:
        return 0.0

    def make_hints(self) -> Hints:
        return _Hints(self)


class _Hints(Hints):
    def starts(self, pilot: Pilot) -> list[Theta]:
        # An exponential's log times have a spread of 1.28. Less leaves no room for a heavy tail,
        # unless most rows are censored.
        heavy = pilot.spread > 1.3 or pilot.failed < 0.5 or pilot.best is None
        return [self.family.start(pilot.location, pilot.spread)] if heavy else []

    def right_censored(self, u: Floats, event: Floats, *theta: Num) -> Jet | None:
        tail, log_theta = theta
        return closed_forms.located(closed_forms.burr, u, event, 0.0, log_theta, np.expm1(tail))
