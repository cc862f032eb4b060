"""A finite mixture: ``S = sum(weight[k] S[k])``.

The coordinates are the components', then for each but the last its share of the weight that the
earlier ones leave. A share can reach 0 and 1, where a component drops out.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import accumulate, islice, pairwise, permutations
from typing import Self

import numpy as np

from sksurvdist.families.base.curves import Curve, lazy
from sksurvdist.families.base.family import MAX_SEARCHED, Family, Sample, SubModel, Theta
from sksurvdist.families.base.hints import Hints, Pilot, StartGrid
from sksurvdist.families.base.mixed import Mixed
from sksurvdist.families.base.parameters import Bound, Link, Parameter
from sksurvdist.families.base.spread import weighted_moments
from sksurvdist.numerics.arrays import all_true, any_true
from sksurvdist.numerics.autodiff import Num, maximum, minimum, value, where
from sksurvdist.numerics.special.elementary import log_mix

_SHARE = Link(
    lambda c: c,
    lambda x: x,
    lambda c, eta: c / (c + (1.0 - c) * np.exp(-eta)),
    (0.0, 1.0),
    (True, True),
)

#: A component is spurious if it accounts for fewer failures than this and is under `_NARROW` times
#: as wide as the widest: any sample has a few failures close together. Each further such factor
#: in the width needs as many failures again.
_FEW_FAILURES, _NARROW = 5.0, 0.1
#: Under this ratio of widths a component is collapsing on ties, however many they are.
_COLLAPSED = 1e-3
#: The distance between the quartiles of a normal distribution, in standard deviations.
_NORMAL_RANGE = 1.349
#: The most failure times on which a narrow component is tried. Among more, a few gain too little.
_SMALL_SAMPLE = 60
#: That component is this much wider than a spurious one, so that rounding cannot make it one.
_JUST_WIDER = 1.01
#: How many ways to deal the components to the modes are tried: all of them, for three.
_MAX_ORDERS = 6
#: Among how many permutations they are sought: all of them, for six.
_MAX_PERMUTATIONS = 720

#: A component's location, spread and weight.
_Group = tuple[float, float, float]


def _in_component(parameter: Parameter, number: int) -> Parameter:
    if parameter.role == "location":
        # It moves only its own component, and still carries the unit of time.
        parameter = parameter._replace(role="other", testable=False)
    return parameter._replace(name=f"{parameter.name}_{number}")


@dataclass(frozen=True, kw_only=True)
class Mixture(Family):
    components: tuple[Family, ...]
    #: The spread of the failures' log times. Only the search needs it, so it is not stored.
    failure_spread: float = field(default=0.0, compare=False)

    @property
    def name(self) -> str:
        return f"Mixture({', '.join(c.name for c in self.components)})"

    def mixed_names(self) -> list[str]:
        return [name for c in self.components for name in c.mixed_names()]

    def _numbered(self, attribute: str) -> tuple[str, ...]:
        numbered = enumerate(self.components, 1)
        return tuple(f"{name}_{k}" for k, c in numbered for name in getattr(c, attribute))

    coupled = lazy(lambda self: (*self._numbered("coupled"), *self.names[self._n_inner + 1 :]))
    shiftable = lazy(lambda self: (*self._numbered("shiftable"), "weight_1"))

    @lazy
    def _slices(self) -> list[slice]:
        ends = accumulate((len(c.parameters) for c in self.components), initial=0)
        return [slice(a, b) for a, b in pairwise(ends)]

    @lazy
    def _n_inner(self) -> int:
        return self._slices[-1].stop

    def _only(self, kept: Sequence[int]) -> Family:
        components = tuple(self.components[k] for k in kept)
        return components[0] if len(kept) == 1 else replace(self, components=components)

    @lazy
    def parameters(self) -> tuple[Parameter, ...]:
        inner = [
            _in_component(p, k) for k, c in enumerate(self.components, 1) for p in c.parameters
        ]
        everyone = range(len(self.components))
        for k in everyone[:-1]:
            without = Bound(0.0, self._only([j for j in everyone if j != k]).name, True)
            last = Bound(1.0, self._only(everyone[: k + 1]).name, True)
            inner.append(Parameter(f"weight_{k + 1}", _SHARE, without, last, "other", 0.25))
        return tuple(inner)

    def _split(self, theta: Sequence[Num]) -> list[tuple[Family, Sequence[Num]]]:
        return [(c, theta[part]) for c, part in zip(self.components, self._slices)]

    def narrowing(self, k: int) -> list[int]:
        """Return the coordinates that can shrink one component to a point."""
        own = self._slices[k]
        return [i for i in range(own.start, own.stop) if self.parameters[i].narrows]

    def weights(self, theta: Theta) -> list[Num]:
        """Return every component's weight."""
        weights = []
        left: Num = 1.0
        for share in theta[self._n_inner :]:
            weights.append(left * share)
            left = left * (1.0 - share)
        return [*weights, left]

    @staticmethod
    def _shares(weights: Sequence[Num]) -> list[Num]:
        shares: list[Num] = []
        left: Num = 1.0
        for weight in weights:
            shares.append(where(value(left) > 0, np.divide(weight, left), 0.0))
            left = left - weight
        return shares

    def values(self, theta: Theta) -> list[Num]:
        inner = [x for c, part in self._split(theta) for x in c.values(part)]
        return inner + self.weights(theta)[:-1]

    def coordinates(self, values: Sequence[Num]) -> list[Num]:
        inner = [x for c, part in self._split(values) for x in c.coordinates(part)]
        return inner + self._shares(values[self._n_inner :])

    def shift(self, theta: Theta, index: int, eta: Num) -> list[Num]:
        for c, part in zip(self.components, self._slices):
            if index < part.stop:
                moved = c.shift(theta[part], index - part.start, eta)
                return [*theta[: part.start], *moved, *theta[part.stop :]]
        return super().shift(theta, index, eta)

    def adapt(self, sample: Sample) -> Self:
        components = tuple(c.adapt(sample) for c in self.components)
        first, third = sample.failure_quantiles(np.array([0.25, 0.75]))
        spread = float(third - first) / _NORMAL_RANGE
        return replace(super().adapt(sample), components=components, failure_spread=spread)

    @property
    def data_spread(self) -> float:
        """The width beside which a component is narrow: that of all rows, or of the failures."""
        # Tied survivors can make the first far smaller.
        return max(self.spread, self.failure_spread)

    def curve(self, u: Num, *theta: Num) -> Curve:
        *others, total = (c.curve(u, *part) for c, part in self._split(theta))
        for curve, share in zip(others[::-1], theta[::-1]):
            total = Mixed(share, curve, total)
        return total

    def pieces(self, theta: Theta, delay: Num = 0.0) -> list[Num]:
        each = [c.pieces(part, delay) for c, part in self._split(theta)]
        finite = [end for ends in each for end in ends if any_true(np.isfinite(value(end)))]
        for i in range(len(finite)):
            for j in range(i):
                finite[j], finite[i] = minimum(finite[j], finite[i]), maximum(finite[j], finite[i])
        return [-np.inf, *finite, reduce(maximum, (ends[-1] for ends in each))]

    def start(self, location: float, spread: float) -> Theta:
        count = len(self.components)
        offsets = np.linspace(-0.7, 0.7, count) * spread
        return self._assemble([(location + d, 0.7 * spread, 1 / count) for d in offsets])

    def _assemble(self, groups: Sequence[_Group]) -> Theta:
        inner = [x for c, (m, s, _) in zip(self.components, groups) for x in c.start(m, s)]
        return inner + self._shares([weight for *_, weight in groups[:-1]])

    def _without(self, dropped: int) -> SubModel:
        count, part = len(self.components), self._slices[dropped]
        idle = self.components[dropped].start(self.centre, self.spread)
        n_kept = self._n_inner - len(idle)

        def embed(*theta: Num) -> Theta:
            inner, shares = list(theta[:n_kept]), list(theta[n_kept:])
            shares.insert(dropped, 0.0 if dropped < count - 1 else 1.0)
            return [*inner[: part.start], *idle, *inner[part.start :], *shares]

        smaller = self._only([k for k in range(count) if k != dropped])
        constant = (*range(part.start, part.stop), self._n_inner + min(dropped, count - 2))
        return SubModel(smaller, embed, constant, "singular")

    def _simpler(self, k: int, sub: SubModel) -> SubModel:
        components = (*self.components[:k], sub.family, *self.components[k + 1 :])
        a = self._slices[k].start
        b = a + len(sub.family.parameters)

        def embed(*theta: Num) -> Theta:
            return [*theta[:a], *sub.embed(*theta[a:b]), *theta[b:]]

        constant = tuple(a + i for i in sub.holds)
        return SubModel(replace(self, components=components), embed, constant, sub.kind)

    def sub_models(self) -> tuple[SubModel, ...]:
        everyone = range(len(self.components))
        if len(self.parameters) > MAX_SEARCHED:
            return (self._without(everyone[-1]),)
        simpler = (self._simpler(k, s) for k in everyone for s in self.components[k].sub_models())
        return (*map(self._without, reversed(everyone)), *simpler)

    def overlaps(self, target: Family) -> Iterable[SubModel]:
        """Yield those steps towards `target` that a large mixture leaves out of `sub_models`."""
        if len(self.parameters) <= MAX_SEARCHED:
            return
        sought = target.components if isinstance(target, Mixture) else (target,)
        if len(sought) < len(self.components):
            yield from map(self._without, range(len(self.components) - 1))
            return
        for k, (own, other) in enumerate(zip(self.components, sought)):
            if own != other:
                yield from (self._simpler(k, s) for s in (*own.sub_models(), *own.overlaps(other)))
                return

    def log_spread(self, *theta: Num) -> Num:
        parts = zip(self.weights(theta), self._split(theta))
        return sum(weight * c.log_spread(*part) for weight, (c, part) in parts)

    def log_tilted_tail(self, u: Num, lam: Num, *theta: Num) -> Num | None:
        tails = [c.log_tilted_tail(u, lam, *x) for c, x in self._split(theta)]
        if any(tail is None for tail in tails):
            return None
        *others, total = (tail for tail in tails if tail is not None)
        for tail, share in zip(others[::-1], theta[::-1]):
            total = log_mix(share, tail, total)
        return total

    def log_barrier(self, *theta: Num) -> Num:
        shares = [value(share) for share in theta[self._n_inner :]]
        if not all(all_true((share >= 0) & (share <= 1)) for share in shares):
            return -np.inf
        return sum(c.log_barrier(*part) for c, part in self._split(theta))

    def make_hints(self) -> Hints:
        return _Hints(self)


class _Hints(Hints[Mixture]):
    multimodal = True

    def __init__(self, family: Mixture) -> None:
        super().__init__(family)
        self.slow_by_row = any(c.hints.slow_by_row for c in family.components)

    def starts(self, pilot: Pilot) -> list[Theta]:
        times, share = pilot.failures()
        components = self.family.components
        count, spread = len(components), pilot.spread

        def group(low: float, high: float) -> _Group:
            inside = np.diff(np.clip(share, low, high), prepend=low)
            # The rows that have not failed belong to the last mode.
            weight = (high - low) * pilot.failed + (1.0 - pilot.failed) * (high == 1.0)
            mean, width = weighted_moments(times, inside, spread)
            return (mean, width, weight) if high < 1.0 else (mean + width / 2, 1.5 * width, weight)

        # Split the failures into runs: equal ones, then ones that crowd towards either end.
        evenly = np.linspace(0.0, 1.0, count + 1)
        layouts = [[group(*ends) for ends in pairwise(evenly**k)] for k in (1, 2, 3.5, 0.4, 0.15)]
        widest = spread / 4
        for middle in (0.25, 0.5, 0.75):
            early, at, late = np.interp([middle - 0.25, middle, middle + 0.25], share, times)
            mode = float(at), min(late - early, widest) or widest, min(0.25, pilot.failed / 2)
            layouts.append(self._on_top(mode, pilot))
        # Components of the same family are interchangeable.
        orders = {
            tuple(order.index(k) for k in range(count)): None
            for order in islice(permutations(range(count)), _MAX_PERMUTATIONS)
            if all(
                order.index(j) < order.index(k)
                for k in range(count)
                for j in range(k)
                if components[j] == components[k]
            )
        }
        return [
            self.family._assemble([layout[k] for k in order])
            for layout in layouts
            for order in islice(orders, _MAX_ORDERS)
        ]

    def start_grids(self, pilot: Pilot) -> list[StartGrid]:
        # In a small sample, a few failures that lie close together can make the highest maximum.
        times, share = pilot.failures()
        distinct, family = np.unique(times), self.family
        if len(distinct) > _SMALL_SAMPLE:
            return []
        width = _JUST_WIDER * _NARROW * min(pilot.spread, family.data_spread)
        near = abs(times - distinct[:, None]) < 2.0 * width
        weights = np.minimum(pilot.failed * (near @ np.diff(share, prepend=0.0)), 0.5)
        grids = []
        for k, component in enumerate(family.components):
            fixed = family.narrowing(k)
            if fixed and component not in family.components[:k]:
                # The spread that `start` takes is a standard deviation, not `log_spread`.
                own = np.exp(component.log_spread(*component.start(0.0, width)))
                spread = width**2 / float(own)
                layouts = (self._on_top((t, spread, w), pilot) for t, w in zip(distinct, weights))
                points = [family._assemble([*x[1 : k + 1], x[0], *x[k + 1 :]]) for x in layouts]
                grids.append(StartGrid(points, fixed))
        return grids

    def _on_top(self, mode: _Group, pilot: Pilot) -> list[_Group]:
        """Return a narrow component, and broad ones that share the rest of the weight."""
        count = len(self.family.components)
        broad = pilot.location + np.linspace(-1.0, 1.0, count + 1)[1:-1] * pilot.spread
        return [mode, *((at, pilot.spread, (1 - mode[2]) / (count - 1)) for at in broad)]

    def degenerate(self, theta: Theta, n_failures: float) -> list[int] | None:
        # The likelihood grows without end as a component closes in on one failure, and has a
        # spurious local maximum wherever a few lie close together.
        family = self.family
        parts, weights = family._split(theta), family.weights(theta)
        widths = [float(np.exp(c.log_spread(*part))) for c, part in parts]
        widest = min(max(widths), family.data_spread)
        for k, ((component, part), own) in enumerate(zip(parts, family._slices)):
            if not weights[k] > 0:
                continue
            if widths[k] < _NARROW * widest and (
                widths[k] < _COLLAPSED * widest
                or self._share_of_failures(theta, k) * n_failures
                < _FEW_FAILURES * np.log(widths[k] / widest) / np.log(_NARROW)
            ):
                return [*family.narrowing(k), family._n_inner + min(k, len(parts) - 2)]
            nested = isinstance(component, Mixture)
            if nested and (inner := component.hints.degenerate(part, weights[k] * n_failures)):
                return [own.start + i for i in inner]
        return None

    def _share_of_failures(self, theta: Theta, narrow: int) -> float:
        """Return a narrow component's share of the failures: the others' may mostly come later."""
        family = self.family
        end = np.float64(family.centre + 2.0 * family.spread)
        failed = [
            weight if k == narrow else weight * np.exp(component.curve(end, *part).log_cdf)
            for k, (weight, (component, part)) in enumerate(
                zip(family.weights(theta), family._split(theta))
            )
        ]
        return float(failed[narrow] / sum(failed))
