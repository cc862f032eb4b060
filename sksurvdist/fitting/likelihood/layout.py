"""The design: how one vector of parameters gives each row its distribution.

The vector ``x`` holds the family's coordinates, a coefficient for each standardised column, and
then the coefficients of each parameter that takes covariates of its own. A row's term depends on
``x`` only through a few *variables*: the coordinates, and one linear predictor for each set of
coefficients. Jets differentiate with respect to those.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np

from sksurvdist.distribution.log_time import FamilyDistribution
from sksurvdist.families.base.family import Family, Theta
from sksurvdist.numerics.arrays import Floats, Integers, Mask
from sksurvdist.numerics.autodiff import Jet, Num, value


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
    """Where a jet's components go in a matrix of terms, and what is read back from its sums."""

    n_terms: int
    slots: dict[tuple[int, int], int]
    table_rows: Integers
    gradient_terms: Integers
    hessian_terms: Integers


@lru_cache(maxsize=64)
def _plan(n_coordinates: int, predictors: tuple[tuple[int, tuple[int, ...]], ...]) -> Plan:
    variables = [*range(n_coordinates), *(v for v, rows in predictors for _ in rows)]
    table_rows = [0] * n_coordinates + [row for _, rows in predictors for row in rows]
    count = max(variables) + 1
    pairs = combinations_with_replacement(range(count), 2)
    slots = {pair: slot for slot, pair in enumerate(pairs, 1 + count)}
    hessian = [[slots[min(v, i), max(v, i)] for i in range(n_coordinates)] for v in variables]
    arrays = np.array(table_rows), np.array(variables) + 1, np.array(hessian)
    return Plan(1 + count + len(slots), slots, *arrays)


class Layout:
    """A family, an effect and the columns that feed them.

    With `relative`, the "aft" coefficients in ``x`` count in units of the baseline's spread.
    """

    def __init__(
        self,
        family: Family,
        effect: str,
        n_columns: int,
        features: Mapping[str, tuple[int, ...]],
        relative: bool,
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

        self.predictors: list[Predictor] = []
        keys = []
        self.size, variable = p + n_columns, p
        if n_columns:
            own = p if self._location is None or self.relative else self._location
            self.predictors.append(Predictor(own, self.coefficients, slice(1, 1 + n_columns), None))
            keys.append((own, tuple(range(1, 1 + n_columns))))
            variable += not self._merged
        for name, columns in features.items():
            positions, rows = slice(self.size, self.size + len(columns)), np.add(columns, 1)
            self.predictors.append(Predictor(variable, positions, rows, family.index(name)))
            keys.append((variable, tuple(rows.tolist())))
            self.size, variable = positions.stop, variable + 1
        self.plan = _plan(p, tuple(keys))

    def coordinates(self, x: Floats, free: Mask | None = None) -> list[Num]:
        """Return the baseline's coordinates, as variables where `free` says so."""
        p = self.n_coordinates
        if free is None:
            return list(x[:p])
        return [Jet.variable(x[i], i) if free[i] else x[i] for i in range(p)]

    def coefficient_unit(self, theta: Theta) -> Num:
        """Return what the effect's coefficients in ``x`` are multiplied by."""
        return np.exp(self.family.log_spread(*theta)) if self.relative else 1.0

    def delay(self, x: Floats) -> Floats | None:
        """Return each standardised column's effect on log time under "aft"; otherwise None."""
        if not self.accelerated:
            return None
        return x[self.coefficients] * value(self.coefficient_unit(list(x[: self.n_coordinates])))

    def row(self, x: Floats, table: Floats, free: Mask | None = None) -> list[Num]:
        """Return the arguments of `distribution` for a block: jets, unless `free` is None."""
        theta = self.coordinates(x, free)
        eta: Num = 0.0
        for variable, positions, rows, parameter in self.predictors:
            linear: Any = x[positions] @ table[rows]
            if parameter is None and self._merged:
                linear += x[variable]
            if free is not None:
                linear = Jet.variable(linear, variable)
            if parameter is not None:
                theta = self.family.shift(theta, parameter, linear)
            elif self._merged:
                theta[variable] = linear
            else:
                eta = linear * self.coefficient_unit(theta) if self.relative else linear
        if self._location is not None and not self._merged:
            theta[self._location] = theta[self._location] + eta
        return [eta, *theta]
