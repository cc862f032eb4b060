"""What the families built on another have in common."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from sksurvdist.families.base.curves import (
    lazy,
)
from sksurvdist.families.base.family import (
    Edge,
    Family,
    Sample,
    SubModel,
    Theta,
)
from sksurvdist.families.base.parameters import (
    Parameter,
)
from sksurvdist.numerics.autodiff import Num


@dataclass(frozen=True, kw_only=True)
class Wrapper(Family):
    """A family whose coordinates are its base's, followed by its own."""

    base: Family

    coupled = property(lambda self: self.base.coupled)
    origin = property(lambda self: self.base.origin)
    fails_at_origin = property(lambda self: self.base.fails_at_origin)
    has_threshold = property(lambda self: self.base.has_threshold)
    roughness = property(lambda self: self.base.roughness)

    @property
    def shiftable(self) -> tuple[str, ...]:
        return (*self.base.shiftable, *(p.name for p in self.own_parameters))

    @property
    def name(self) -> str:
        return f"{type(self).__name__}({self.base.name})"

    @property
    def own_parameters(self) -> Any:
        """The parameters that this family adds."""
        raise NotImplementedError

    @lazy
    def size(self) -> int:
        """The number of the base's parameters."""
        return len(self.base.parameters)

    @lazy
    def parameters(self) -> tuple[Parameter, ...]:
        # A second "lam" or "power" belongs to the base.
        own = {p.name for p in self.own_parameters}
        inherited = (
            p._replace(name=f"base_{p.name}") if p.name in own else p for p in self.inherited()
        )
        return (*inherited, *self.own_parameters)

    def inherited(self) -> Sequence[Parameter]:
        """Return the base's parameters as they are in this family."""
        return self.base.parameters

    def adapt(self, sample: Sample) -> Self:
        return replace(super().adapt(sample), base=self.base.adapt(sample))

    def blurred(self, blur: float) -> Self:
        return replace(self, blur=blur, base=self.base.blurred(blur))

    def blurs(self, accelerated: bool) -> tuple[float, ...]:
        return self.base.blurs(accelerated)

    def values(self, theta: Theta) -> list[Num]:
        own = (p.link.to_value(c) for p, c in zip(self.own_parameters, theta[self.size :]))
        return [*self.base.values(theta[: self.size]), *own]

    def coordinates(self, values: Sequence[Num]) -> list[Num]:
        own = (p.link.to_coordinate(x) for p, x in zip(self.own_parameters, values[self.size :]))
        return [*self.base.coordinates(values[: self.size]), *own]

    def shift(self, theta: Theta, index: int, eta: Num) -> list[Num]:
        if index >= self.size:
            return super().shift(theta, index, eta)
        return [*self.base.shift(theta[: self.size], index, eta), *theta[self.size :]]

    def pieces(self, theta: Theta, delay: Num = 0.0) -> list[Num]:
        return self.base.pieces(theta[: self.size], delay)

    def log_spread(self, *theta: Num) -> Num:
        return self.base.log_spread(*theta[: self.size])

    def log_barrier(self, *theta: Num) -> Num:
        return self.base.log_barrier(*theta[: self.size])

    def rejects(self, theta: Theta, n_failures: float) -> int | None:
        return self.base.rejects(theta[: self.size], n_failures)

    def base_at(self, *own: float, kind: str) -> SubModel:
        """Return the base as the sub-model at the given values of the own coordinates."""
        holds = tuple(range(self.size, self.size + len(own)))
        return SubModel(self.base, lambda *theta: (*theta, *own), holds, kind)

    def wrap(self, sub: SubModel) -> SubModel:
        """Return this family on a sub-model of its base."""
        n = len(sub.family.parameters)

        def embed(*theta: Num) -> Theta:
            return (*sub.embed(*theta[:n]), *theta[n:])

        return sub._replace(family=replace(self, base=sub.family), embed=embed)

    def wrapped_sub_models(self) -> tuple[SubModel, ...]:
        """Return this family on each of the base's sub-models."""
        return tuple(map(self.wrap, self.base.sub_models()))

    def edges(self) -> tuple[Edge, ...]:
        def extend(edge: Edge) -> Edge:
            unset = (None,) * len(self.own_parameters)
            return edge._replace(point=lambda *args: (*edge.point(*args), *unset))

        return tuple(map(extend, self.base.edges()))
