"""What a likelihood-ratio interval is for, and the constraint that fixes it at a value.

An estimand has numbered *cells*, such as the times and rows of a band. A cell's *position* is its
value on a scale without bounds. It depends on the coefficients only through a few linear
predictors, so its numerical derivatives cost the same however many covariates there are.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.distribution.log_time import ConditionalDistribution, FamilyDistribution
from sksurvdist.fitting import Fit
from sksurvdist.fitting.batch import BatchLikelihood, Derivatives
from sksurvdist.inference.quantities import KINDS
from sksurvdist.numerics.arrays import Floats, Integers, Matrix
from sksurvdist.numerics.scales import scale_of

#: The step of the differences, in the parameters' units. It leaves the gradient and the Hessian
#: errors of about 1e-9 and 1e-4, which change a maximum only by their squares.
_STEP = 3e-5


class Estimand(ABC):
    """Functions of a model's parameters.

    The `variables` of a method have a row for each of the family's coordinates and then for each
    linear predictor, and a column for each of the `cells`.
    """

    @abstractmethod
    def loadings(self, fit: Fit, cells: Integers) -> Floats:
        """Return the linear predictors' slopes in `x`, shaped (cells, predictors, parameters)."""

    @abstractmethod
    def position(self, fit: Fit, variables: Floats, cells: Integers) -> Floats:
        """Return the cells' positions."""

    def excess(self, fit: Fit, variables: Floats, cells: Integers, positions: Floats) -> Floats:
        """Return a smooth function with the sign of the cells' positions less the given ones."""
        return self.position(fit, variables, cells) - positions

    def projection(self, fit: Fit, cells: Integers) -> Floats:
        """Return each cell's matrix from `x` to the variables."""
        coordinates = np.eye(fit.layout.n_coordinates, len(fit.x))
        return np.hstack([np.tile(coordinates, (len(cells), 1, 1)), self.loadings(fit, cells)])

    def position_at(self, fit: Fit, x: Floats, cells: Integers) -> Floats:
        """Return the position of each cell at its own row of `x`."""
        return self.position(fit, np.einsum("mvp,mp->vm", self.projection(fit, cells), x), cells)


class Parameters(Estimand):
    """The rows of ``summary()``."""

    def loadings(self, fit: Fit, cells: Integers) -> Floats:
        # Without a penalty, the coefficients are linear in their standardised forms.
        slopes = np.transpose([fit.estimates(x) for x in np.eye(len(fit.x))])
        slopes[: fit.layout.n_coordinates] = 0.0
        return slopes[cells, None]

    def position(self, fit: Fit, variables: Floats, cells: Integers) -> Floats:
        values = zip(fit.family.parameters, fit.family.values(list(variables[:-1])))
        positions = [scale_of(parameter.link.domain).forward(x) for parameter, x in values]
        table = np.array([*positions, variables[-1]])
        return table[np.minimum(cells, len(positions)), np.arange(len(cells))]


@dataclass(frozen=True)
class CurveValues(Estimand):
    """The values of a predicted curve.

    Attributes
    ----------
    kind : str
    X : ndarray, sparse array or None
        Checked covariates.
    rows, points, ages : ndarray
        For each cell: its row of X, its time or share, and the age that it has survived, if any.
    """

    kind: str
    X: Matrix | None
    rows: Integers
    points: Floats
    ages: Floats | None

    def loadings(self, fit: Fit, cells: Integers) -> Floats:
        predictors = fit.layout.predictors
        loadings = np.zeros((len(cells), len(predictors), len(fit.x)))
        if self.X is not None and predictors:
            X = self.X[self.rows[cells]]
            X = ((X if isinstance(X, np.ndarray) else X.toarray()) - fit.mean) / fit.scaling.span[
                1:-1
            ]
            for k, predictor in enumerate(predictors):
                columns = np.arange(-1, X.shape[1])[predictor.rows]
                loadings[:, k, predictor.positions] = X[:, columns]
        return loadings

    def _distribution(self, fit: Fit, variables: Floats, cells: Integers) -> LifetimeDistribution:
        p = fit.layout.n_coordinates
        theta, row = list(variables[:p]), [0.0, *variables[:p]]
        if fit.layout.predictors:
            linears = fit.layout.valid(theta, list(variables[p + 1 :]))
            constant, theta = fit.layout.shift(theta, linears)
            row = [variables[p] + constant, *theta]
        model = FamilyDistribution(fit.family, fit.spec.effect if len(fit.mean) else None)
        if self.ages is None:
            return LifetimeDistribution(model, row, cells.shape, paired=True)
        row = [np.log(self.ages[cells]), *row]
        return LifetimeDistribution(ConditionalDistribution(model), row, cells.shape, paired=True)

    def position(self, fit: Fit, variables: Floats, cells: Integers) -> Floats:
        quantity = KINDS[self.kind](self.points[cells])
        return quantity.scaled(self._distribution(fit, variables, cells))

    def excess(self, fit: Fit, variables: Floats, cells: Integers, positions: Floats) -> Floats:
        if self.kind != "quantile":
            return super().excess(fit, variables, cells, positions)
        # Fixing the cumulative hazard at that time instead needs no root, and stays smooth where
        # a cured share makes the quantile infinite.
        wanted = np.log(-np.log1p(-self.points[cells]))
        distribution = self._distribution(fit, variables, cells)
        excess = wanted - distribution.log_cumulative_hazard(np.exp(positions))
        if np.isfinite(wanted).all():
            return excess
        ends_of_support = super().excess(fit, variables, cells, positions)
        return np.where(np.isfinite(wanted), excess, ends_of_support)


@dataclass(frozen=True)
class Ratios(Estimand):
    """The ratios of two curves' values, cell by cell. Both have their logs as positions."""

    first: CurveValues
    second: CurveValues

    def loadings(self, fit: Fit, cells: Integers) -> Floats:
        return np.hstack([self.first.loadings(fit, cells), self.second.loadings(fit, cells)])

    def position(self, fit: Fit, variables: Floats, cells: Integers) -> Floats:
        p = fit.layout.n_coordinates
        first, second = (np.vstack([variables[:p], own]) for own in np.split(variables[p:], 2))
        return self.first.position(fit, first, cells) - self.second.position(fit, second, cells)


@cache
def _stencil(size: int) -> tuple[Floats, Floats, Floats]:
    """Return the points of one-sided differences, and their weights in the two derivatives."""
    identity, pairs = np.eye(size), list(combinations(range(size), 2))
    points = np.vstack(
        [np.zeros(size), identity, 2 * identity, *(identity[i] + identity[j] for i, j in pairs)]
    )
    # The weights are those of the quadratic through the points.
    i, j = np.triu_indices(size)
    weights = np.linalg.inv(np.c_[np.ones(len(points)), points, points[:, i] * points[:, j]])
    second = np.zeros((size, size, len(points)))
    second[i, j] = weights[1 + size :]
    return points, weights[1 : 1 + size], second + second.transpose(1, 0, 2)


class Fixed:
    """The constraint that member i has its cell ``cells[i]`` at ``positions[i]``."""

    def __init__(
        self, estimand: Estimand, likelihood: BatchLikelihood, cells: Integers, positions: Floats
    ) -> None:
        self.estimand, self.fit = estimand, likelihood.fit
        self.cells, self.positions = cells, positions
        self._projection = estimand.projection(self.fit, cells)
        p, bounds = self.fit.layout.n_coordinates, likelihood.bounds
        n_predictors = self._projection.shape[1] - p
        linear_unit = bounds.unit[p:].min(initial=1.0)
        self._steps = _STEP * np.append(bounds.unit[:p], np.full(n_predictors, linear_unit))
        self._upper = np.append(bounds.upper[:p], np.full(n_predictors, np.inf))
        (self._varying,) = np.append(bounds.free[:p], np.ones(n_predictors, bool)).nonzero()

    def _excess(self, variables: Floats, members: Integers) -> Floats:
        own = self.cells[members], self.positions[members]
        return self.estimand.excess(self.fit, variables, *own)

    def value(self, x: Floats, members: Integers) -> Floats:
        return self._excess(np.einsum("mvp,mp->vm", self._projection[members], x), members)

    def derivatives(self, x: Floats, members: Integers) -> Derivatives:
        projection, varying = self._projection[members], self._varying
        variables = np.einsum("mvp,mp->mv", projection, x)
        # The differences point away from an upper bound that is near, so they stay in range.
        steps = np.where(variables + 2 * self._steps > self._upper, -1, 1) * self._steps
        points, first, second = _stencil(len(varying))
        grid = np.tile(variables, (len(points), 1, 1))
        grid[:, :, varying] += points[:, None, :] * steps[:, varying]
        values = self._excess(grid.reshape(-1, grid.shape[2]).T, np.tile(members, len(points)))
        values = values.reshape(len(points), -1)
        changes, chain = values - values[0], projection[:, varying] / steps[:, varying, None]
        gradient = np.einsum("vm,mvp->mp", first @ changes, chain)
        return Derivatives(values[0], gradient, chain.mT @ (second @ changes).T @ chain)
