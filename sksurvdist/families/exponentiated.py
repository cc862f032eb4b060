"""A base raised to a power: ``F = F0 ** power``, where the power may be gamma distributed."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from sksurvdist.families.base.curves import (
    Curve,
    GammaFrailty,
    Reflected,
    Restricted,
    ScaledHazard,
    lazy,
    scaled_reversed_hazard,
)
from sksurvdist.families.base.family import (
    Edge,
    Family,
    Guide,
    SubModel,
    Theta,
)
from sksurvdist.families.base.parameters import (
    LOG,
    LOG_CAP,
    Bound,
    Parameter,
    non_negative,
)
from sksurvdist.families.base.wrapper import Wrapper
from sksurvdist.numerics.autodiff import Num, value
from sksurvdist.numerics.special.elementary import (
    LOG_2,
)

_POWER = Parameter("power", LOG, Bound(-LOG_CAP, "PowerFunction"), Bound(600.0, "Frechet"))


@dataclass(frozen=True, kw_only=True)
class Exponentiated(Wrapper):
    frailty: bool = False

    fails_at_origin = False

    @property
    def absorbs_power(self) -> str | None:
        return None if self.frailty else "power"

    @lazy
    def own_parameters(self) -> tuple[Parameter, ...]:
        if not self.frailty:
            return (_POWER,)
        limits = Bound(0.0, self.name, regular=True), Bound(LOG_CAP, "variance=inf")
        return _POWER, Parameter("variance", non_negative(), *limits)

    def curve(self, u: Num, *theta: Num) -> Curve:
        base = self.base.curve(u, *theta[: self.size])
        if not self.frailty:
            return scaled_reversed_hazard(base, theta[-1])
        mixed = GammaFrailty(ScaledHazard(Reflected(base), theta[-2]), np.expm1(theta[-1]))
        return Restricted(Reflected(mixed), value(base.log_cdf) == -np.inf, early=True)

    def start(self, location: float, spread: float) -> Theta:
        return (*self.base.start(location, spread), *[0.0] * len(self.own_parameters))

    def starts(self, guide: Guide) -> list[Theta]:
        if self.frailty:
            return [(*self.base.start(guide.location, guide.spread / 2), 0.0, LOG_2)]
        location, spread = guide.location, guide.spread
        return [
            (*self.base.start(location - 2.5 * spread, 2.0 * spread), 3.0),
            (*self.base.start(location + spread, spread / 3.0), -1.5),
        ]

    def log_spread(self, *theta: Num) -> Num:
        # A high power makes a narrow law of a wide base.
        return Family.log_spread(self, *theta)

    def sub_models(self) -> tuple[SubModel, ...]:
        smaller = self.base_at(0.0, kind="interior")
        if self.frailty:
            plain = replace(self, frailty=False)
            smaller = SubModel(plain, lambda *theta: (*theta, 0.0), (self.size + 1,), "boundary")
        return (smaller, *self.wrapped_sub_models())

    def edges(self) -> tuple[Edge, ...]:
        narrows = any(p.narrows for p in self.base.parameters)
        if self.has_threshold or not narrows or self.frailty:
            return super().edges()

        def point(edge: float, rate: float, sharpness: float) -> Theta:
            # Narrow the base until F is exp(-1) at 1 / rate before the edge.
            width = 1.0 / (rate * sharpness)
            for _ in range(12):
                log_cdf = self.base.curve(edge - 1.0 / rate, *self.base.start(edge, width)).log_cdf
                width *= float(np.clip(-log_cdf / sharpness, 1e-2, 1e2)) ** 0.6
            return (*self.base.start(edge, width), -math.log(sharpness))

        return (*super().edges(), Edge(1, self.size, point))
