"""Whether one model lies within another, and the null distribution of their likelihood ratio.

The families' sub-models propose where a typical member of the null lies in the alternative.
Comparing the two, and the ways in which covariates move them, then settles what fixed values, knots
and effects do to that. No fitted value takes part, so the verdict is about the models.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sksurvdist.distribution.log_time import FamilyDistribution
from sksurvdist.estimators.ensemble import side_by_side
from sksurvdist.estimators.partitioned import Outcomes
from sksurvdist.families.base.family import Family, SubModel, Theta
from sksurvdist.families.base.natural import chart, from_chart, to_chart
from sksurvdist.fitting import Specification
from sksurvdist.fitting.data.collinearity import redundant_columns
from sksurvdist.fitting.likelihood.objective import Problem
from sksurvdist.fitting.tolerances import COLLINEAR
from sksurvdist.model_selection.candidates import Candidate, Pair
from sksurvdist.model_selection.degrees_of_freedom import typical_coordinates
from sksurvdist.model_selection.embeddings import embeddings
from sksurvdist.model_selection.null_distributions import ChiSquare
from sksurvdist.numerics.arrays import Floats, Integers, Mask

#: The step of the differences, and the size below which their results count as zero.
_STEP, _ZERO = 1e-4, 1e-6
#: Log cumulative hazards this close are equal but for rounding and quadrature.
_EQUAL = 1e-8
#: A coordinate this close to a bound is on it, but for the rounding of an embedding.
_ON_BOUND = 1e-12


class Nesting(NamedTuple):
    """How a null model lies in an alternative.

    Attributes
    ----------
    df : int
        The number of restrictions.
    reference : ChiSquare or None
        The statistic's distribution in large samples, if one is known.
    on_baseline : bool
        Whether any restriction is on the baseline, and not on coefficients.
    """

    df: int
    reference: ChiSquare | None
    on_baseline: bool


class _Covariates(NamedTuple):
    """The null's covariates and then the alternative's, described as in `Dataset`."""

    moments: Floats
    span: Floats
    changing: Mask


class _Lever(NamedTuple):
    """A set of coefficients, and how they move the log cumulative hazard.

    Attributes
    ----------
    columns : ndarray of int
        The columns whose coefficients are free.
    fixed : dict
        The other columns' coefficients.
    slope : ndarray
        The change at each time, for each unit of the linear predictor.
    direction : ndarray
        The slope, scaled to length one; zero if there is none.
    """

    columns: Integers
    fixed: dict[int, float]
    slope: Floats
    direction: Floats

    def is_parallel(self, other: _Lever) -> bool:
        return bool(abs(self.direction @ other.direction) > 1 - _ZERO**1.5)


@dataclass(frozen=True)
class _Point:
    """One member of a model, in the coordinates in which the model is fitted."""

    spec: Specification
    family: Family
    theta: Floats

    @classmethod
    def at(cls, spec: Specification, theta: Theta | Floats) -> _Point:
        """Return the member at the plain family's coordinates, but with the fixed values."""
        family = chart(spec.family, spec.fixed, spec.features)
        own = np.array(to_chart(family, list(theta)), float)
        for i, coordinate in spec.fixed_coordinates(family).items():
            own[i] = coordinate
        return cls(spec, family, own)

    @property
    def plain(self) -> Theta:
        return from_chart(self.family, list(self.theta))

    @property
    def free(self) -> list[int]:
        return [i for i, name in enumerate(self.family.names) if name not in self.spec.fixed]

    def curve(self, u: Floats, theta: Theta | Floats | None = None, eta: float = 0.0) -> Floats:
        dist = FamilyDistribution(self.family, self.spec.effect if eta else None)
        return dist.curve(u, eta, *(self.theta if theta is None else theta)).log_cumulative_hazard

    def equals(self, other: _Point, u: Floats) -> bool:
        return np.allclose(self.curve(u), other.curve(u), rtol=_EQUAL, atol=_EQUAL)

    def levers(self, u: Floats, columns: Integers) -> list[_Lever]:
        """Return each set of columns, with the direction in which it moves the distribution."""
        changes = [(columns, self.curve(u, eta=_STEP) - self.curve(u, eta=-_STEP), 1.0)]
        for name, chosen in self.spec.features.items():
            i = self.family.index(name)
            up, down = (self.family.shift(list(self.theta), i, h) for h in (_STEP, -_STEP))
            unit = self.family.parameters[i].link.shift_unit
            changes.append((columns[list(chosen)], self.curve(u, up) - self.curve(u, down), unit))
        levers, given, first = [], self.spec.fixed_coefficients, 0
        for own, change, unit in changes:
            fixed = {j: given[k] for k, j in enumerate(own, first) if k in given}
            slope = np.where(np.isfinite(change), change, 0.0) / _STEP
            levers.append(_Lever(np.setdiff1d(own, list(fixed)), fixed, slope / unit, _unit(slope)))
            first += len(own)
        return [lever for lever in levers if len(lever.columns) or any(lever.fixed.values())]

    def side(self, i: int) -> int:
        """Return 1 if a coordinate is on its lower bound, -1 if on its upper, and otherwise 0."""
        p = self.family.parameters[i]
        bounds = ((1, p.lower), (-1, p.upper))
        return next((s for s, b in bounds if b and s * (self.theta[i] - b.at) < _ON_BOUND), 0)

    def is_regular(self, u: Floats) -> bool:
        """Return whether the free coordinates act independently, and keep the support's start."""
        slopes, start = [], self.family.pieces(list(self.theta))[0]
        for i in self.free:
            step = np.zeros(len(self.theta))
            step[i] = (self.side(i) or 1) * _STEP * self.family.parameters[i].unit
            if self.family.pieces(list(self.theta + step))[0] != start:
                return False
            here, near, far = (self.curve(u, self.theta + k * step) for k in range(3))
            slopes.append(_unit((4 * near - far - 3 * here) / _STEP))
        return not slopes or np.linalg.matrix_rank(slopes, tol=_ZERO) == len(slopes)


def _unit(direction: Floats) -> Floats:
    direction = np.where(np.isfinite(direction), direction, 0.0)
    size = np.linalg.norm(direction)
    return direction / size if size > _ZERO else 0.0 * direction


def _typical(spec: Specification) -> _Point:
    """Return a member of the model that lies in none of its sub-models."""
    return _Point.at(spec, typical_coordinates(spec.family))


def _grid(null: _Point, larger: Family) -> Floats:
    """Return log times that span the data and every piece, inside the null's support."""
    corners = np.array(larger.pieces(larger.start(larger.centre, larger.spread)), dtype=float)
    near = corners[np.isfinite(corners), None] + larger.spread * np.array([-0.01, 0.01])
    u = np.append(larger.centre + larger.spread * np.linspace(-3.01, 3.0, 80), near)
    return u[np.isfinite(null.curve(u))]


def _forms(null: _Point, u: Floats) -> Iterator[tuple[Family, Theta]]:
    """Yield the null's member in its own family, and in any that its fixed values reduce it to."""
    family = null.spec.family
    yield family, null.plain
    for sub in embeddings(family, family):
        if sub.family != family and len(sub.family.parameters) == len(null.free):
            small = _typical(Specification(sub.family))
            if _Point.at(null.spec, sub.embed(*small.theta)).equals(small, u):
                yield sub.family, small.plain


def _places(
    null: _Point, spec: Specification, u: Floats
) -> Iterator[tuple[_Point, _Point, SubModel, bool]]:
    """Yield a member of the null, its twin in the alternative, the way, and if it is reached."""
    for family, theta in _forms(null, u):
        small = _Point.at(Specification(family), theta)
        own = null
        if family != null.spec.family:
            ways = (s for s in embeddings(null.spec.family, family) if s.family == family)
            points = (_Point.at(null.spec, way.embed(*theta)) for way in ways)
            own = next(point for point in points if point.equals(small, u))
        for sub in (s for s in embeddings(spec.family, family) if s.family == family):
            # Covariates on a parameter can put a limit out of the coordinates' reach.
            for tried in (spec, replace(spec, features={})):
                point = _Point.at(tried, sub.embed(*theta))
                if point.equals(small, u):
                    yield own, replace(point, spec=spec), sub, tried is spec
                    break


def _covariates_nest(
    null: _Point, large: _Point, u: Floats, both: _Covariates, n_null: int
) -> bool:
    """Return whether the alternative's covariates can do all that the null's do."""
    small_columns, large_columns = np.split(np.arange(len(both.span)), [n_null])
    offered = large.levers(u, large_columns)
    # Two effects that agree at one shape part ways once the shape varies between rows.
    if null.spec.features and null.spec.effect != large.spec.effect:
        return False
    needed = null.levers(u, small_columns)
    # With covariates that change, "aft" remembers earlier ones, unless the hazard is constant.
    if (null.spec.effect == "aft") != (large.spec.effect == "aft"):
        acting = [j for lever in needed for j in lever.columns]
        acting += [j for lever in needed for j, given in lever.fixed.items() if given]
        if both.changing[acting].any() and np.ptp(null.curve(u) - u) > _ZERO:
            return False
    for lever in needed:
        able = [other.columns for other in offered if lever.is_parallel(other)]
        order, count = np.concatenate([*able, lever.columns]), len(lever.columns)
        if count and not redundant_columns(both.moments[np.ix_(order, order)])[-count:].all():
            return False
    return all(_offsets_nest(one, needed, offered, both) for one in needed + offered if one.fixed)


def _offsets_nest(
    lever: _Lever, needed: list[_Lever], offered: list[_Lever], both: _Covariates
) -> bool:
    """Return whether free coefficients can make up the difference in offsets along one lever."""
    gap, moments = np.zeros(len(both.span)), both.moments
    for sign, levers in ((1.0, needed), (-1.0, offered)):
        for other in filter(lever.is_parallel, levers):
            for j, given in other.fixed.items():
                gap[j] += sign * given * both.span[j] * (other.slope @ lever.direction)
    able = [j for other in filter(lever.is_parallel, offered) for j in other.columns]
    size, cross = gap**2 @ moments.diagonal(), moments[able] @ gap
    explained = cross @ np.linalg.lstsq(moments[np.ix_(able, able)], cross)[0] if able else 0.0
    return bool(gap @ moments @ gap - explained <= COLLINEAR * size)


def _is_chi_square(point: _Point, u: Floats, n_columns: int) -> bool:
    family, levers = point.family, point.levers(u, np.arange(n_columns))
    jumps_move = family.roughness == "jump" and point.spec.effect == "aft" and n_columns
    singular = {i for sub in family.sub_models() if sub.kind == "singular" for i in sub.holds}
    on_bounds = {i for i in point.free if point.side(i)}
    return (
        len(on_bounds) < 2
        and not (jumps_move or on_bounds & singular)
        and all(lever.direction.any() for lever in levers if len(lever.columns))
        and point.is_regular(u)
    )


def find_nesting(null: Candidate, alternative: Candidate, rows: Outcomes) -> Nesting | None:
    """Return how the null lies in the alternative, or None if it does not.

    Both must have been fitted to these outcomes, which checks their settings.
    """
    n_null, (first, second) = null.X.shape[1], Pair(null, alternative).prepare(rows)
    if null.shares_covariates_with(alternative):
        data, columns = first, np.tile(np.arange(n_null), 2)
    else:
        data = replace(null, X=side_by_side([null.X, alternative.X])).prepare(rows)
        columns = np.arange(data.n_columns)
    moments = data.moments[np.ix_(columns, columns)]
    both = _Covariates(moments, data.scaling.span[1 + columns], data.changing[columns])
    small, large = (
        replace(c.spec, family=c.spec.family.adapt(data.sample)) for c in (null, alternative)
    )
    n_small = np.count_nonzero(Problem(null.spec, first).free)
    n_large = np.count_nonzero(Problem(alternative.spec, second).free)
    with np.errstate(all="ignore"):
        typical = _typical(small)
        u = _grid(typical, large.family)
        for own, point, way, reached in _places(typical, large, u):
            if _covariates_nest(own, point, u, both, n_null):
                extra = len(point.free) - len(own.free)
                df = int(extra + n_large - n_small)
                usual = reached and way.kind != "singular"
                usual = usual and _is_chi_square(point, u, alternative.X.shape[1])
                reference = ChiSquare(df, any(map(point.side, point.free))) if usual else None
                return Nesting(df, reference, extra > 0)
    return None
