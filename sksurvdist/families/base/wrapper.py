"""What the families built on another have in common."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeVar

from sksurvdist.families.base.curves import Curve, lazy
from sksurvdist.families.base.family import MAX_SEARCHED, Family, Sample, SubModel, Theta, no_effect
from sksurvdist.families.base.hints import Hints, LimitingPath, Pilot, StartGrid
from sksurvdist.families.base.parameters import Bound, Parameter
from sksurvdist.numerics.arrays import Real
from sksurvdist.numerics.autodiff import Num

W_co = TypeVar("W_co", bound="Wrapper", covariant=True)

#: Up to this many failure times, a wrapper can change which of its base's maxima is the highest.
#: With more they lie far apart, and the base's own fit is start enough.
_SMALL_SAMPLE = 100


@dataclass(frozen=True, kw_only=True)
class Wrapper(Family):
    """A family whose coordinates are its base's, followed by its own.

    A subclass gives `curve` if effects act on the whole, or `curve_under` if they act on the base.
    """

    base: Family

    coupled = lazy(lambda self: self._renamed(self.base.coupled))
    shiftable = lazy(lambda self: (*self._renamed(self.base.shiftable), *self.names[self.size :]))
    origin = lazy(lambda self: self.base.origin)
    fails_at_origin = lazy(lambda self: self.base.fails_at_origin)
    has_threshold = lazy(lambda self: self.base.has_threshold)
    roughness = lazy(lambda self: self.base.roughness)
    joins = lazy(lambda self: self.base.joins)
    varies_with_time = lazy(lambda self: self.base.varies_with_time)
    shared_frailty = lazy(lambda self: self.base.shared_frailty)

    @property
    def name(self) -> str:
        return f"{type(self).__name__}({self.base.name})"

    def mixed_names(self) -> list[str]:
        return [f"{type(self).__name__}({name})" for name in self.base.mixed_names()]

    @property
    def own_parameters(self) -> tuple[Parameter, ...]:
        """The parameters that this family adds."""
        raise NotImplementedError

    @lazy
    def size(self) -> int:
        """The number of the base's parameters."""
        return len(self.base.parameters)

    def _renamed(self, names: Iterable[str]) -> tuple[str, ...]:
        """Return the base's names as they are here: a second "lam" becomes "base_lam"."""
        own = {p.name for p in self.own_parameters}
        return tuple(f"base_{name}" if name.split("base_")[-1] in own else name for name in names)

    @lazy
    def parameters(self) -> tuple[Parameter, ...]:
        renamed = zip(self.inherited(), self._renamed(self.base.names))
        return (*(p._replace(name=name) for p, name in renamed), *self.own_parameters)

    def inherited(self) -> Sequence[Parameter]:
        """Return the base's parameters as they are in this family."""
        return self.base.parameters

    def curve(self, u: Num, *theta: Num) -> Curve:
        return self.curve_under(u, theta, no_effect)

    def adapt(self, sample: Sample) -> Self:
        return replace(super().adapt(sample), base=self.base.adapt(sample))

    def smoothed(self, blur: float) -> Self:
        return replace(self, blur=blur, base=self.base.smoothed(blur))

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

    def shift_at_time_one(self, index: int) -> float:
        return self.base.shift_at_time_one(index)

    def least_slope(self, theta: Theta) -> Real:
        return self.base.least_slope(self.to_base(theta))

    def to_base(self, theta: Theta) -> Theta:
        """Return the base's coordinates."""
        return theta[: self.size]

    def pieces(self, theta: Theta, delay: Num = 0.0) -> list[Num]:
        return self.base.pieces(self.to_base(theta), delay)

    def log_spread(self, *theta: Num) -> Num:
        return self.base.log_spread(*self.to_base(theta))

    def log_barrier(self, *theta: Num) -> Num:
        return self.base.log_barrier(*self.to_base(theta))

    def limit_at(self, theta: Theta, bound: Bound | None) -> Bound | None:
        return self.base.limit_at(self.to_base(theta), bound)

    def base_at(self, *own: float, kind: str) -> SubModel:
        """Return the base as the sub-model at the given values of the own coordinates."""
        constant = tuple(range(self.size, self.size + len(own)))
        return SubModel(self.base, lambda *theta: (*theta, *own), constant, kind)

    def wrap(self, sub: SubModel) -> SubModel:
        """Return this family on a sub-model of its base."""
        n = len(sub.family.parameters)

        def embed(*theta: Num) -> Theta:
            return (*sub.embed(*theta[:n]), *theta[n:])

        return sub._replace(family=replace(self, base=sub.family), embed=embed)

    def wrapped_sub_models(self) -> tuple[SubModel, ...]:
        """Return this family on each of the base's sub-models, unless it is too large to search."""
        small = len(self.parameters) <= MAX_SEARCHED
        return tuple(map(self.wrap, self.base.sub_models())) if small else ()

    def overlaps(self, target: Family) -> Iterable[SubModel]:
        inner = target.base if isinstance(target, Wrapper) else target
        left_out = self.base.sub_models() if len(self.parameters) > MAX_SEARCHED else ()
        return map(self.wrap, (*left_out, *self.base.overlaps(inner)))

    def make_hints(self) -> Hints:
        return WrapperHints(self)


class WrapperHints(Hints[W_co]):
    """The base's hints, in the wrapper's coordinates."""

    def __init__(self, family: W_co) -> None:
        super().__init__(family)
        self.limiting_paths = tuple(map(self.converted, family.base.hints.limiting_paths))
        self.multimodal = family.base.hints.multimodal
        self.slow_by_row = family.base.hints.slow_by_row

    def own_starts(self, pilot: Pilot) -> list[Theta]:
        """Return the starts that the wrapper's own parameters call for."""
        return super().starts(pilot)

    def starts(self, pilot: Pilot) -> list[Theta]:
        base = self._base_pilot(pilot)
        inner = [] if base is None else self.family.base.hints.starts(base)
        return [*self.own_starts(pilot), *self._extended(inner, pilot)]

    def start_grids(self, pilot: Pilot) -> list[StartGrid]:
        base = self._base_pilot(pilot)
        grids = [] if base is None else self.family.base.hints.start_grids(base)
        return [grid._replace(points=self._extended(grid.points, pilot)) for grid in grids]

    def _base_pilot(self, pilot: Pilot) -> Pilot | None:
        """Return the pilot for the base's starts, or None if those are not needed."""
        if not self.multimodal or len(pilot.failures()[0]) > _SMALL_SAMPLE:
            return None
        return pilot._replace(best=pilot.best and self.family.to_base(pilot.best))

    def _extended(self, points: list[Theta], pilot: Pilot) -> list[Theta]:
        """Return the base's coordinates, followed by a start for the wrapper's own."""
        start, size = self.family.start, self.family.size
        return [(*theta, *start(pilot.location, pilot.spread)[size:]) for theta in points]

    def converted(self, path: LimitingPath) -> LimitingPath:
        """Return one of the base's limiting paths as one of the wrapper's."""
        unset = (None,) * len(self.family.own_parameters)
        return path._replace(point=lambda *args: (*path.point(*args), *unset))

    def smoothing_schedule(self, accelerated: bool) -> tuple[float, ...]:
        return self.family.base.hints.smoothing_schedule(accelerated)

    def degenerate(self, theta: Theta, n_failures: float) -> list[int] | None:
        return self.family.base.hints.degenerate(self.family.to_base(theta), n_failures)
