"""A family in coordinates that let any parameter be fixed or take covariates."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from sksurvdist.families.base.curves import Curve, lazy
from sksurvdist.families.base.family import Effect, Family, SubModel, Theta
from sksurvdist.families.base.hints import Hints, LimitingPath, Pilot
from sksurvdist.families.base.parameters import LOG, Bound, Parameter
from sksurvdist.families.base.wrapper import Wrapper, WrapperHints
from sksurvdist.numerics.autodiff import Num, maximum

#: How far the bound stays from a limit at which the coupled parameters are infinite.
_SHORT_OF_LIMIT = 1e-9
#: How far a start stays from such a limit, so that Newton's method can leave it.
_START_FROM_LIMIT = 0.01


def chart(family: Family, fixed: Iterable[str], featured: Iterable[str]) -> Family:
    """Return the family in coordinates that separate the fixed and the featured parameters."""
    if family.coupled and (
        any(name in family.coupled for name in fixed)
        or any(name not in family.shiftable for name in featured)
    ):
        return Natural(base=family, centre=family.centre, spread=family.spread)
    return family


def to_chart(family: Family, theta: Theta) -> Theta:
    """Return the coordinates in a result of `chart`, given those in the family passed to it."""
    return family.from_base(theta) if isinstance(family, Natural) else theta


def from_chart(family: Family, theta: Theta) -> Theta:
    """Undo `to_chart`."""
    return family.to_base(theta) if isinstance(family, Natural) else theta


class Natural(Wrapper):
    """The base, with each coupled parameter as a coordinate of its own.

    A limit at which a coupled parameter diverges is out of reach here: a bound stops short of it.
    """

    own_parameters, coupled = (), ()
    cured_share = lazy(lambda self: self.base.cured_share)

    @property
    def name(self) -> str:
        return self.base.name

    def inherited(self) -> Sequence[Parameter]:
        def separate(p: Parameter) -> Parameter:
            if p.name in self.base.coupled:
                if p.link.domain == (0.0, np.inf):
                    p = p._replace(link=LOG, lower=None, upper=None)
                return p._replace(unit=max(p.unit, 1.0))
            if p.lower and p.lower.regular and p.link.to_value(np.float64(p.lower.at)) == np.inf:
                return p._replace(lower=Bound(p.lower.at + _SHORT_OF_LIMIT, p.lower.limit))
            return p

        with np.errstate(all="ignore"):
            return [separate(p) for p in self.base.parameters]

    def values(self, theta: Theta) -> list[Num]:
        return Family.values(self, theta)

    def coordinates(self, values: Sequence[Num]) -> list[Num]:
        return Family.coordinates(self, values)

    def shift(self, theta: Theta, index: int, eta: Num) -> list[Num]:
        if self.parameters[index].link.domain[0] < 0 and self.names[index] in self.base.shiftable:
            return self.from_base(self.base.shift(self.to_base(theta), index, eta))
        return Family.shift(self, theta, index, eta)

    def _convert(self, theta: Theta, converted: Theta) -> list[Num]:
        pairs = zip(self.names, theta, converted)
        return [new if name in self.base.coupled else old for name, old, new in pairs]

    def to_base(self, theta: Theta) -> list[Num]:
        return self._convert(theta, self.base.coordinates(self.values(theta)))

    def from_base(self, theta: Theta) -> list[Num]:
        """Return these coordinates of the base's member at `theta`, or of one near it."""
        near = list(theta)
        for i, (own, p) in enumerate(zip(self.parameters, self.base.parameters)):
            if own.lower != p.lower and p.name not in self.base.coupled:
                near[i] = maximum(near[i], _START_FROM_LIMIT)
        return self._convert(near, self.coordinates(self.base.values(near)))

    def curve_under(self, u: Num, theta: Theta, effect: Effect) -> Curve:
        return self.base.curve_under(u, self.to_base(theta), effect)

    def start(self, location: float, spread: float) -> Theta:
        return self.from_base(self.base.start(location, spread))

    def wrap(self, sub: SubModel) -> SubModel:
        constant = tuple(i for i in sub.holds if self.names[i] not in self.base.coupled)
        return sub._replace(embed=lambda *theta: self.from_base(sub.embed(*theta)), holds=constant)

    def sub_models(self) -> tuple[SubModel, ...]:
        return tuple(map(self.wrap, self.base.sub_models()))

    def make_hints(self) -> Hints:
        return _Hints(self)


class _Hints(WrapperHints[Natural]):
    def starts(self, pilot: Pilot) -> list[Theta]:
        own = self.family.base.hints.starts(pilot._replace(best=None))
        return [self.family.from_base(theta) for theta in own]

    def converted(self, path: LimitingPath) -> LimitingPath:
        def point(*args: float) -> Theta:
            theta = path.point(*args)
            # Any value inside every range stands in for a coordinate that does not matter.
            known = self.family.from_base([0.1 if c is None else c for c in theta])
            return [None if c is None else x for c, x in zip(theta, known)]

        return path._replace(point=point)
