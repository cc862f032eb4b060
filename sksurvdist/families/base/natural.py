"""A family in coordinates that let any parameter be held or take covariates."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from sksurvdist.families.base.curves import (
    Curve,
)
from sksurvdist.families.base.family import (
    Edge,
    Effect,
    Family,
    Guide,
    SubModel,
    Theta,
    no_effect,
)
from sksurvdist.families.base.parameters import (
    LOG,
    Bound,
    Parameter,
)
from sksurvdist.families.base.wrapper import Wrapper
from sksurvdist.numerics.autodiff import Num, maximum


def chart(family: Family, fixed: Iterable[str], featured: Iterable[str]) -> Family:
    """Return the family in coordinates that separate the fixed and the featured parameters."""
    if family.coupled and (
        any(name in family.coupled for name in fixed)
        or any(name not in family.shiftable for name in featured)
    ):
        return Natural(base=family, centre=family.centre, spread=family.spread)
    return family


class Natural(Wrapper):
    """The base, with each coupled parameter as a coordinate of its own.

    A limit at which a coupled parameter diverges is out of reach here, and becomes a cap.
    """

    own_parameters, coupled = (), ()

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
                return p._replace(lower=Bound(p.lower.at + 1e-9, p.lower.limit))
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
        coupled = self.base.coupled
        return [
            new if name in coupled else old for name, old, new in zip(self.names, theta, converted)
        ]

    def to_base(self, theta: Theta) -> list[Num]:
        """Return the base's coordinates of the same law."""
        return self._convert(theta, self.base.coordinates(self.values(theta)))

    def from_base(self, theta: Theta) -> list[Num]:
        """Return these coordinates of the law that the base's `theta` gives, or of one near it."""
        near = [
            maximum(c, 0.01) if own.lower != p.lower and p.name not in self.base.coupled else c
            for c, own, p in zip(theta, self.parameters, self.base.parameters)
        ]
        return self._convert(near, self.coordinates(self.base.values(near)))

    def curve(self, u: Num, *theta: Num) -> Curve:
        return self.law(u, theta, no_effect)

    def law(self, u: Num, theta: Theta, effect: Effect) -> Curve:
        return self.base.law(u, self.to_base(theta), effect)

    def pieces(self, theta: Theta, delay: Num = 0.0) -> list[Num]:
        return self.base.pieces(self.to_base(theta), delay)

    def log_spread(self, *theta: Num) -> Num:
        return self.base.log_spread(*self.to_base(theta))

    def log_barrier(self, *theta: Num) -> Num:
        return self.base.log_barrier(*self.to_base(theta))

    def rejects(self, theta: Theta, n_failures: float) -> int | None:
        return self.base.rejects(self.to_base(theta), n_failures)

    def start(self, location: float, spread: float) -> Theta:
        return self.from_base(self.base.start(location, spread))

    def starts(self, guide: Guide) -> list[Theta]:
        own = self.base.starts(guide._replace(best=None))
        return [self.from_base(theta) for theta in own]

    def sub_models(self) -> tuple[SubModel, ...]:
        def convert(sub: SubModel) -> SubModel:
            holds = tuple(i for i in sub.holds if self.names[i] not in self.base.coupled)
            return sub._replace(embed=lambda *theta: self.from_base(sub.embed(*theta)), holds=holds)

        return tuple(map(convert, self.base.sub_models()))

    def edges(self) -> tuple[Edge, ...]:
        def convert(edge: Edge) -> Edge:
            def point(*args: float) -> Theta:
                theta = edge.point(*args)
                known = self.from_base([0.1 if c is None else c for c in theta])
                return [None if c is None else x for c, x in zip(theta, known)]

            return edge._replace(point=point)

        return tuple(map(convert, self.base.edges()))
