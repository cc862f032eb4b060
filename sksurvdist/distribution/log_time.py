"""Distributions of log time, as functions of the numbers that tell one row from another.

Those numbers are arguments, not attributes, so that quadrature and root finding can pick rows.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, pairwise
from typing import Protocol

import numpy as np

from sksurvdist.distribution.effects import EFFECTS
from sksurvdist.distribution.intervals import log_accrued_hazard
from sksurvdist.distribution.tails import with_guarded_tails
from sksurvdist.families.base.curves import Curve, Restricted, lazy
from sksurvdist.families.base.family import Family, no_effect
from sksurvdist.families.base.mixed import Mixed
from sksurvdist.numerics.arrays import Integers, Real
from sksurvdist.numerics.autodiff import N, Num, value, where
from sksurvdist.numerics.special.elementary import inverse_cloglog


def is_constant(end: object, constant: float) -> bool:
    """Say whether an end of the support is one number for all rows, and that number."""
    return isinstance(end, float) and end == constant


class LogTimeDistribution(Protocol):
    """What `LifetimeDistribution` needs of a distribution."""

    @property
    def name(self) -> str: ...

    def curve(self, u: Num, *row: Num) -> Curve:
        """Return the distribution at the log times `u`."""

    def pieces(self, *row: Real) -> list[Real]:
        """Return the ends of the support, with any corners between them."""

    def centre(self, *row: Real) -> Real:
        """Return a log time that is not far out in a tail."""


@dataclass(frozen=True)
class FamilyDistribution:
    """A family under an effect, or under none. A row is ``(eta, *theta)``."""

    family: Family
    effect: str | None = None

    @property
    def name(self) -> str:
        return self.family.name

    def curve(self, u: Num, *row: Num) -> Curve:
        effect = partial(EFFECTS[self.effect].apply, row[0]) if self.effect else no_effect
        curve = with_guarded_tails(self.family).curve_under(u, row[1:], effect)
        if self.family.smoothing:
            return curve
        # Outside the support, an effect meets infinities that it cannot combine.
        start, *_, end = self.pieces(*map(value, row))
        if not is_constant(start, -np.inf):
            curve = Restricted(curve, value(u) < start, early=True)
        if not is_constant(end, np.inf):
            curve = Restricted(curve, value(u) >= end, early=False)
        return curve

    def pieces(self, *row: Real) -> list[Real]:
        return list(map(value, self.family.pieces(row[1:], self._delay(row))))

    def centre(self, *row: Real) -> Real:
        location = self.family.location
        return (self.family.centre if location is None else row[1 + location]) + self._delay(row)

    def _delay(self, row: tuple[Real, ...]) -> Real:
        return row[0] if self.effect == "aft" else 0.0


def split_delay(dist: LogTimeDistribution, row: tuple[Real, ...]) -> tuple[Real, tuple[Real, ...]]:
    """Return each row's log multiple of one distribution and that one's row, if only scales differ.

    Otherwise return zero and the rows as they are.
    """
    if isinstance(dist, FamilyDistribution) and dist.effect == "aft":
        family, (eta, *theta) = dist.family, row
        # A family that applies effects itself may apply them to only a part of the lifetime.
        whole = family.location is not None or type(family).curve_under is Family.curve_under
        if whole and not any(map(np.ndim, theta)):
            return eta, (np.float64(0.0), *theta)
    return 0.0, row


def flatten_rows(row: Sequence[Real], shape: tuple[int, ...]) -> list[Real]:
    """Return the numbers of rows of any shape along one axis. Those that all share stay single."""
    return [np.broadcast_to(a, shape).ravel() if np.ndim(a) else a for a in row]


def select_rows(row: Sequence[Real], chosen: Integers) -> list[Real]:
    """Return some of the rows that `flatten_rows` gave."""
    return [a[chosen] if isinstance(a, np.ndarray) and a.ndim else a for a in row]


class BothHazards(Curve):
    """A curve whose subclass gives `log_hazard` and `log_cumulative_hazard`, finite or not."""

    log_sf = lazy(lambda self: -np.exp(self.log_cumulative_hazard))
    log_cdf = lazy(lambda self: inverse_cloglog(self.log_cumulative_hazard))
    log_pdf = lazy(
        lambda self: where(value(self.log_sf) > -np.inf, self.log_hazard + self.log_sf, -np.inf)
    )


class _Conditional(BothHazards):
    """A distribution at `u`, given survival to the log time `age`."""

    def __init__(self, dist: LogTimeDistribution, u: Num, age: Real, row: tuple[Num, ...]) -> None:
        self.dist, self.u, self.age, self.row = dist, u, age, row
        self.base = dist.curve(u, *row)

    @lazy
    def log_cumulative_hazard(self) -> Num:
        newborn = self.age == -np.inf
        age = np.where(newborn, self.u, self.age)
        first, width = self.dist.curve(age, *self.row).log_sf, np.maximum(self.u - age, 0.0)
        last = np.minimum(self.base.log_sf, first)
        accrued = log_accrued_hazard(self.dist.curve, self.row, age, width, first, last)
        accrued = where(width > 0, accrued, -np.inf)
        return where(newborn, self.base.log_cumulative_hazard, accrued)

    log_hazard = lazy(lambda self: where(self.u < self.age, -np.inf, self.base.log_hazard))


@dataclass(frozen=True)
class ConditionalDistribution:
    """T given ``T > age``. A row is the log of that age, then the base's row."""

    base: LogTimeDistribution

    @property
    def name(self) -> str:
        return f"{self.base.name}, given an age"

    def curve(self, u: Num, *row: Num) -> Curve:
        return _Conditional(self.base, u, value(row[0]), row[1:])

    def pieces(self, *row: Real) -> list[Real]:
        return [np.maximum(end, row[0]) for end in self.base.pieces(*row[1:])]

    def centre(self, *row: Real) -> Real:
        return np.maximum(self.base.centre(*row[1:]), row[0] + 0.1)


@dataclass(frozen=True)
class Combination:
    """Several distributions. A row is those of the parts, end to end; `sizes` are their lengths."""

    parts: tuple[LogTimeDistribution, ...]
    sizes: tuple[int, ...]

    def split(self, row: tuple[N, ...]) -> list[tuple[LogTimeDistribution, tuple[N, ...]]]:
        """Return each part with its own row."""
        ends = pairwise(accumulate(self.sizes, initial=0))
        return [(dist, row[a:b]) for dist, (a, b) in zip(self.parts, ends)]

    def curves(self, u: Num, *row: Num) -> list[Curve]:
        """Return each part at the log times `u`."""
        return [dist.curve(u, *part) for dist, part in self.split(row)]

    def _sorted_pieces(self, row: tuple[Real, ...]) -> list[Real]:
        """Return the corners of all parts, from the earliest start to the latest end."""
        ends = [end for dist, part in self.split(row) for end in dist.pieces(*part)]
        first, *inner, last = np.sort(np.broadcast_arrays(*ends), axis=0)
        return [first, *(end for end in inner if np.isfinite(end).any()), last]


@dataclass(frozen=True)
class AveragedDistribution(Combination):
    """A weighted average."""

    weights: tuple[float, ...]

    def __setstate__(self, state: dict[str, object]) -> None:
        # Pickles of format 1 have the earlier name.
        vars(self).update({"parts" if key == "laws" else key: v for key, v in state.items()})

    @property
    def name(self) -> str:
        return f"average of {', '.join(dist.name for dist in self.parts)}"

    def curve(self, u: Num, *row: Num) -> Curve:
        curves = self.curves(u, *row)
        # Heaviest first, so that no share is so near 1 that its complement is lost.
        first, *others = np.argsort(self.weights)[::-1]
        mixed, total = curves[first], self.weights[first]
        for k in others:
            total += self.weights[k]
            mixed = Mixed(self.weights[k] / total, curves[k], mixed)
        return mixed

    def pieces(self, *row: Real) -> list[Real]:
        return self._sorted_pieces(row)

    def centre(self, *row: Real) -> Real:
        return np.median(np.broadcast_arrays(*(dist.centre(*r) for dist, r in self.split(row))), 0)
