"""A base raised to a power: ``F = F0 ** power``, where the power may be gamma distributed."""

from __future__ import annotations

import math
from collections.abc import Iterable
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
from sksurvdist.families.base.family import Family, SubModel, Theta
from sksurvdist.families.base.hints import Hints, LimitingPath, Pilot
from sksurvdist.families.base.parameters import (
    LOG,
    LOG_MAX_RATIO,
    MAX_LOG_POWER,
    Bound,
    Parameter,
    non_negative,
)
from sksurvdist.families.base.wrapper import Wrapper, WrapperHints
from sksurvdist.numerics.autodiff import Num, value
from sksurvdist.numerics.special.elementary import LOG_2

_POWER = Parameter(
    "power",
    LOG,
    Bound(-LOG_MAX_RATIO, "PowerFunction", smooth=False),
    Bound(MAX_LOG_POWER, "Frechet"),
)
#: Slopes that agree this closely, over two standard deviations of log time, are one straight line.
_STRAIGHT = 0.05

#: For a base, the family that has its powers in coordinates that reach their limits.
NAMED_POWERS: dict[type[Family], type[Family]] = {}


def by_name(family: Family, twin: Family) -> SubModel:
    """Return the embedding of a family that has the same parameters in other coordinates."""

    def embed(*theta: Num) -> Theta:
        values = dict(zip(twin.names, twin.values(theta)))
        return family.coordinates([values[name] for name in family.names])

    return SubModel(twin, embed)


@dataclass(frozen=True, kw_only=True)
class Exponentiated(Wrapper):
    frailty: bool = False

    fails_at_origin = False
    absorbs_power = lazy(lambda self: None if self.frailty else "power")

    @lazy
    def own_parameters(self) -> tuple[Parameter, ...]:
        if not self.frailty:
            return (_POWER,)
        limits = Bound(0.0, self.name, regular=True), Bound(LOG_MAX_RATIO, "variance=inf")
        return _POWER, Parameter("variance", non_negative(), *limits)

    def curve(self, u: Num, *theta: Num) -> Curve:
        base = self.base.curve(u, *theta[: self.size])
        if not self.frailty:
            return scaled_reversed_hazard(base, theta[-1])
        mixed = GammaFrailty(ScaledHazard(Reflected(base), theta[-2]), np.expm1(theta[-1]))
        return Restricted(Reflected(mixed), value(base.log_cdf) == -np.inf, early=True)

    def start(self, location: float, spread: float) -> Theta:
        return (*self.base.start(location, spread), *[0.0] * len(self.own_parameters))

    def log_spread(self, *theta: Num) -> Num:
        # A high power makes a narrow distribution of a wide base.
        return Family.log_spread(self, *theta)

    def limit_at(self, theta: Theta, bound: Bound | None) -> Bound | None:
        # Whether an extreme power gives the named limit depends on the base's tails. If it does,
        # log F, or log(-log F), is a straight line in log time.
        if bound is None or bound not in (_POWER.lower, _POWER.upper):
            return super().limit_at(theta, bound)
        vanishes = bound == _POWER.lower
        log_cdf = self.curve(self.centre - self.spread * np.arange(3.0), *theta).log_cdf
        first, second = np.diff(log_cdf if vanishes else np.log(-log_cdf))
        if abs(second / first - 1.0) < _STRAIGHT:
            return bound
        return Bound(bound.at, "power=0" if vanishes else "power=inf", smooth=bound.smooth)

    def sub_models(self) -> tuple[SubModel, ...]:
        smaller = self.base_at(0.0, kind="interior")
        if self.frailty:
            plain = replace(self, frailty=False)
            smaller = SubModel(plain, lambda *theta: (*theta, 0.0), (self.size + 1,), "boundary")
        return (smaller, *self.wrapped_sub_models())

    def named(self) -> Family:
        """Return these distributions as a family of their own if there is one, or else `self`."""
        kind = None if self.frailty else NAMED_POWERS.get(type(self.base))
        return self if kind is None else self.relative(kind)

    def overlaps(self, target: Family) -> Iterable[SubModel]:
        twin = self.named()
        return super().overlaps(target) if twin is self else [by_name(self, twin)]

    def make_hints(self) -> Hints:
        return _Hints(self)


class _Hints(WrapperHints[Exponentiated]):
    def __init__(self, family: Exponentiated) -> None:
        super().__init__(family)
        narrows = any(p.narrows for p in family.base.parameters)
        if narrows and not (family.has_threshold or family.frailty):
            self.limiting_paths += (LimitingPath(1, family.size, self._near_power_function),)

    def own_starts(self, pilot: Pilot) -> list[Theta]:
        start, location, spread = self.family.base.start, pilot.location, pilot.spread
        if self.family.frailty:
            return [(*start(location, spread / 2), 0.0, LOG_2)]
        # A high power of an early, wide base, and a low power of a late, narrow one.
        return [
            (*start(location - 2.5 * spread, 2.0 * spread), 3.0),
            (*start(location + spread, spread / 3.0), -1.5),
        ]

    def _near_power_function(self, at: float, rate: float, sharpness: float) -> Theta:
        # Narrow the base, by damped fixed-point steps, until F is exp(-1) at 1 / rate before `at`.
        base, width = self.family.base, 1.0 / (rate * sharpness)
        for _ in range(12):
            log_cdf = base.curve(at - 1.0 / rate, *base.start(at, width)).log_cdf
            width *= float(np.clip(-log_cdf / sharpness, 1e-2, 1e2)) ** 0.6
        return (*base.start(at, width), -math.log(sharpness))
