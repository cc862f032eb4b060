"""The design: how one vector of parameters gives each row its distribution.

The vector ``x`` holds the family's coordinates, a coefficient for each standardised column, and
then the coefficients of each parameter that takes covariates of its own. A row's term depends on
``x`` only through a few *variables*: the coordinates, and one linear predictor for each set of
coefficients. Jets differentiate with respect to those.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import combinations_with_replacement
from typing import Any, NamedTuple, cast

import numpy as np

from sksurvdist.distribution.log_time import FamilyDistribution
from sksurvdist.families.base.family import Family, Theta
from sksurvdist.fitting.data import tables
from sksurvdist.numerics.arrays import Floats, Integers, Mask
from sksurvdist.numerics.autodiff import Jet, Num, take, value

#: Halvings that find the largest valid share of a time-varying effect, to twelve digits.
_BISECTIONS = 40


class Predictor(NamedTuple):
    """A set of coefficients.

    Attributes
    ----------
    variable : int
        The jet variable that it feeds.
    positions : slice
        Where it lies in ``x``.
    rows : slice or ndarray
        Its rows of a block's table.
    parameter : int or None
        The coordinate on which it acts, or None for the effect's own coefficients.
    """

    variable: int
    positions: slice
    rows: slice | Integers
    parameter: int | None


class Plan(NamedTuple):
    """Where a jet's components go in a matrix of terms, and what is read back from its sums.

    Attributes
    ----------
    n_terms : int
    slots : dict
        The term of the second derivative in each pair of variables. The value and the first
        derivatives come before these.
    table_rows, gradient_terms : ndarray of int
        For each entry of ``x``, the row of a table and the term whose products are its derivative.
    gradient, border : ndarray of int
        Where the flattened sums hold the gradient, and the Hessian's rows for the coordinates.
    squares : list
        Each pair of predictors, with the term of their second derivative.
    """

    n_terms: int
    slots: dict[tuple[int, int], int]
    table_rows: Integers
    gradient_terms: Integers
    gradient: Integers
    border: Integers
    squares: list[tuple[Predictor, Predictor, int]]


def _plan(n_coordinates: int, predictors: list[Predictor], n_columns: int) -> Plan:
    own = [(p.variable, row) for p in predictors for row in np.arange(n_columns + 1)[p.rows]]
    variables, rows = np.array([*((i, 0) for i in range(n_coordinates)), *own]).T
    count = variables.max() + 1
    pairs = combinations_with_replacement(range(count), 2)
    slots = {pair: slot for slot, pair in enumerate(pairs, 1 + count)}
    n_terms = int(1 + count + len(slots))
    second = np.array(
        [[slots[min(v, i), max(v, i)] for v in variables] for i in range(n_coordinates)]
    )
    squares = [
        (a, b, slots[min(a.variable, b.variable), max(a.variable, b.variable)])
        for a, b in combinations_with_replacement(predictors, 2)
    ]
    first = variables + 1
    return Plan(
        n_terms, slots, rows, first, rows * n_terms + first, rows * n_terms + second, squares
    )


@lru_cache(maxsize=64)
def _arrange(
    n_coordinates: int,
    n_columns: int,
    effect_variable: int,
    features: tuple[tuple[int, tuple[int, ...]], ...],
) -> tuple[list[Predictor], Plan]:
    """Return the predictors and their plan, given the columns that act on each coordinate."""
    predictors, size = [], n_coordinates + n_columns
    if n_columns:
        positions = slice(n_coordinates, size)
        predictors.append(Predictor(effect_variable, positions, slice(1, 1 + n_columns), None))
    first = max(n_coordinates, effect_variable + 1)
    for variable, (parameter, columns) in enumerate(features, first):
        positions = slice(size, size := size + len(columns))
        predictors.append(Predictor(variable, positions, np.add(columns, 1), parameter))
    return predictors, _plan(n_coordinates, predictors, n_columns)


class Layout:
    """A family, an effect and the columns that feed them.

    With `relative`, the "aft" coefficients in ``x`` count in units of the baseline's spread.
    Those that are `fixed` do not, since their values are given in the user's units.
    """

    def __init__(
        self,
        family: Family,
        effect: str,
        n_columns: int,
        features: Mapping[str, tuple[int, ...]],
        relative: bool,
        fixed: Collection[int] = (),
    ) -> None:
        self.family, self.effect, self.n_columns = family, effect, n_columns
        self.features = features
        self.accelerated = effect == "aft" and n_columns > 0
        self.relative = relative and self.accelerated
        self.n_coordinates = p = len(family.parameters)
        self.coefficients = slice(p, p + n_columns)
        # "aft" only moves the location, if there is one, and then needs no variable of its own.
        self._location = family.location if self.accelerated else None
        self._merged = self._location is not None and not self.relative
        self.distribution = FamilyDistribution(
            family, effect if n_columns and self._location is None else None
        )

        variable = cast(int, self._location) if self._merged else p
        acting = tuple([(family.index(name), tuple(own)) for name, own in features.items()])
        self.predictors, self.plan = _arrange(p, n_columns, variable, acting)
        self.size = len(self.plan.gradient)

        given = [number for number in fixed if number < n_columns]
        self._offsets = np.isin(np.arange(n_columns), given) if self.relative and given else None
        #: The predictors of time-varying effects.
        self.varying = self.predictors[1:] if family.varies_with_time else []
        #: Whether a time-varying effect's constant term in ``x`` is that at time one, as it is
        #: reported. It must be if it is fixed; otherwise it is that at the centre of the data.
        self.at_time_one = bool(given) and any(
            j + 1 in cast(Integers, own.rows) for own in self.varying for j in given
        )

    @property
    def is_simple(self) -> bool:
        """Whether the likelihood would be concave but for the study's design."""
        effects = self.family.hints.concave_under
        concave = self.effect in effects or (effects and not self.n_columns)
        return bool(concave) and not self.features

    def coordinates(self, x: Floats, free: Mask | None = None) -> list[Num]:
        """Return the baseline's coordinates, as variables where `free` says so."""
        p = self.n_coordinates
        if free is None:
            return [x[i] for i in range(p)]
        return [Jet.variable(x[i], i) if free[i] else x[i] for i in range(p)]

    def coefficient_unit(self, theta: Theta) -> Num:
        """Return what the effect's coefficients in ``x`` are multiplied by."""
        return np.exp(self.family.log_spread(*theta)) if self.relative else 1.0

    def split_offsets(self, x: Floats) -> tuple[Floats, Floats | None]:
        """Return the coefficients that `coefficient_unit` multiplies, and any that it does not."""
        own = x[self.coefficients]
        if self._offsets is None:
            return own, None
        return own * ~self._offsets, own * self._offsets

    def constant_terms(self) -> Iterator[tuple[Integers, slice, float]]:
        """Yield how the varying terms at some positions add to their covariates' constant terms."""
        for _, positions, rows, parameter in () if self.at_time_one else self.varying:
            constants = cast(Integers, rows) + (self.n_coordinates - 1)
            yield constants, positions, self.family.shift_at_time_one(cast(int, parameter))

    def delay(self, x: Floats) -> Floats | None:
        """Return each standardised column's effect on log time under "aft"; otherwise None."""
        if not self.accelerated:
            return None
        own, offsets = self.split_offsets(x)
        delay = own * value(self.coefficient_unit(self.coordinates(x)))
        return delay if offsets is None else delay + offsets

    def delay_derivatives(
        self, x: Floats, free: Mask | None, weights: Floats
    ) -> tuple[Floats, Floats]:
        """Return the Jacobian of `delay`, and the Hessian of its sum with the given weights."""
        unit, own = self.coefficient_unit(self.coordinates(x, free)), self.split_offsets(x)[0]
        jacobian, hessian = np.zeros((self.n_columns, self.size)), np.zeros((self.size, self.size))
        np.fill_diagonal(jacobian[:, self.coefficients], value(unit))
        if type(unit) is Jet:
            for i, first in unit.g.items():
                jacobian[:, i] = first * own
                hessian[i, self.coefficients] = hessian[self.coefficients, i] = first * weights
            for (i, j), second in unit.h.items():
                hessian[i, j] = hessian[j, i] = second * (weights @ own)
        return jacobian, hessian

    def shift(self, theta: Theta, linears: Sequence[Num]) -> tuple[Num, list[Num]]:
        """Apply the predictors that act on parameters. Return what they add to eta, and theta."""
        eta: Num = 0.0
        theta = list(theta)
        for predictor, linear in zip(self.predictors[1:], linears):
            parameter = cast(int, predictor.parameter)
            theta = self.family.shift(theta, parameter, linear)
            if self.at_time_one:
                eta = eta - linear * self.family.shift_at_time_one(parameter)
        return eta, theta

    def least_slope(self, theta: Theta, linears: Sequence[Floats]) -> Floats:
        """Return the family's `least_slope` for rows with these time-varying terms."""
        return np.asarray(self.family.least_slope(self.shift(theta, linears)[1]))

    def valid(self, theta: Theta, linears: list[Floats]) -> list[Floats]:
        """Shrink the time-varying terms of any row whose hazard they would make negative.

        The fit rules that out within the range of its data, but cannot do so for every new row.
        """
        if not self.varying or (positive := self.least_slope(theta, linears) > 0).all():
            return linears
        share, outside = np.ones(len(positive)), [linear[~positive] for linear in linears]
        kept, theta = np.zeros(len(outside[0])), [take(c, ~positive, positive.shape) for c in theta]
        for step in 0.5 ** np.arange(1, _BISECTIONS):
            kept += step * (self.least_slope(theta, [(kept + step) * a for a in outside]) > 0)
        share[~positive] = kept
        return [share * linear for linear in linears]

    def row(self, x: Floats, table: tables.Table, free: Mask | None = None) -> list[Num]:
        """Return the arguments of `distribution` for a block: jets, unless `free` is None."""
        theta = self.coordinates(x, free)
        eta: Num = 0.0
        if not self.predictors:
            return [eta, *theta]
        (own, offsets), (effect, *others) = self.split_offsets(x), self.predictors
        linear: Num = tables.linear(own, table, effect.rows)
        if self._merged:
            linear += x[effect.variable]
        if free is not None:
            linear = Jet.variable(value(linear), effect.variable)
        if self._merged:
            theta[effect.variable] = linear
        else:
            eta = linear * self.coefficient_unit(theta) if self.relative else linear
        if offsets is not None:
            eta = eta + tables.linear(offsets, table, effect.rows)
        if others:
            linears: list[Any] = [
                tables.linear(x[other.positions], table, other.rows) for other in others
            ]
            if free is None:
                linears = self.valid(theta, linears)
            else:
                linears = [Jet.variable(a, other.variable) for a, other in zip(linears, others)]
            constant, theta = self.shift(theta, linears)
            eta = eta + constant
        if self._location is not None and not self._merged:
            theta[self._location] = theta[self._location] + eta
        return [eta, *theta]
