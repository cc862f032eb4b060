"""What is maximised: the log-likelihood less the penalty, within the family's bounds.

The penalty is ``W alpha (l1_ratio |b|_1 + (1 - l1_ratio) |b|_2^2 / 2)``, for W subjects and
coefficients b per standard deviation of their covariates. Under "aft" these also count in units of
the baseline's spread: otherwise a model with more covariates than rows could shrink that spread to
zero, and its likelihood would grow without end at a bounded cost. Fixed coefficients are not
penalised.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Mapping

import numpy as np

from sksurvdist.families.base.curves import lazy
from sksurvdist.families.base.family import Family
from sksurvdist.fitting.data.collinearity import redundant_columns
from sksurvdist.fitting.data.dataset import Dataset
from sksurvdist.fitting.data.hull import hull_table
from sksurvdist.fitting.data.store import Store
from sksurvdist.fitting.likelihood.interface import Bounds, Point
from sksurvdist.fitting.likelihood.layout import Layout
from sksurvdist.fitting.likelihood.sums import log_likelihood, mean_barrier
from sksurvdist.fitting.specification import Specification
from sksurvdist.numerics.arrays import Floats, Integers, Mask, all_finite, any_true
from sksurvdist.numerics.autodiff import Jet, value


class Problem:
    """A specification and its data, with what all the families tried on them share.

    Attributes
    ----------
    columns : ndarray of int
        The column of X for each coefficient.
    fixed : ndarray of bool
        The coefficients whose values are given.
    given : ndarray
        Those values, for the standardised covariates; zero for the others.
    redundant : ndarray of bool
        The coefficients that the data cannot identify, and that stay zero.
    """

    def __init__(self, spec: Specification, data: Dataset) -> None:
        self.spec, self.data = spec, data
        self.columns = own = np.arange(data.n_columns)
        groups = [own, *map(np.array, spec.features.values())]
        if spec.features:
            self.columns = np.concatenate(groups)
        self.fixed, self.given = np.zeros(len(self.columns), bool), np.zeros(len(self.columns))
        for number, given in spec.fixed_coefficients.items():
            self.fixed[number] = True
            self.given[number] = given * data.scaling.span[1 + self.columns[number]]
        self.redundant, start = np.zeros(len(self.columns), bool), 0
        for group in groups:
            # A covariate that is collinear only with an offset still has a coefficient to estimate.
            free = ~self.fixed[start : start + len(group)]
            self.redundant[start : start + len(group)][free] = self._redundant(group[free])
            start += len(group)

    @property
    def free(self) -> Mask:
        """The coefficients that are estimated."""
        return ~(self.fixed | self.redundant)

    @lazy
    def extreme_rows(self) -> Floats:
        """A table of the rows at which time-varying effects come nearest to a negative hazard."""
        return hull_table(self.data.store, np.unique(self.columns[self.data.n_columns :]))

    def _redundant(self, columns: Integers) -> Mask:
        if self.spec.alpha or not len(columns):
            return self.data.moments.diagonal()[columns] == 0
        return redundant_columns(self.data.moments.take(columns, 0).take(columns, 1))


class Objective:
    """One family's objective on a problem.

    Attributes
    ----------
    bounds : Bounds
        The family's bounds, closed on the `fixed` coordinates and the redundant coefficients.
        The effect's own fixed coefficients are the problem's, and apply in every family.
    ridge : ndarray or None
        The penalty's second derivatives.
    """

    def __init__(
        self,
        problem: Problem,
        family: Family,
        features: Mapping[str, tuple[int, ...]],
        fixed: Mapping[int, float],
    ) -> None:
        self.problem, self.family, self.fixed = problem, family, fixed
        spec, data = problem.spec, problem.data
        self.layout = layout = Layout(
            family, spec.effect, data.n_columns, features, spec.alpha > 0, spec.fixed_coefficients
        )
        p, size = layout.n_coordinates, layout.size
        lower, upper, unit = np.empty((3, size))
        for i, parameter in enumerate(family.parameters):
            lower[i] = -np.inf if parameter.lower is None else parameter.lower.at
            upper[i] = np.inf if parameter.upper is None else parameter.upper.at
            unit[i] = parameter.unit
        self.ridge = l1 = None
        if size > p:
            lower[p:], upper[p:] = -np.inf, np.inf
            if any_true(redundant := problem.redundant[: size - p]):
                lower[p:][redundant] = upper[p:][redundant] = 0.0
            if spec.fixed_coefficients:
                own = np.flatnonzero(problem.fixed[: data.n_columns])
                lower[p + own] = upper[p + own] = problem.given[own]
            deviations = data.deviations[problem.columns[: size - p]]
            unit[p:] = 1.0 / deviations
            if layout.accelerated and not layout.relative:
                unit[layout.coefficients] *= family.spread
            if spec.alpha:
                strength = spec.alpha * data.summary.n_subjects
                sizes = np.pad(deviations * ~problem.fixed[: size - p], (p, 0))
                self.ridge = strength * (1.0 - spec.l1_ratio) * sizes**2
                l1 = strength * spec.l1_ratio * sizes if spec.l1_ratio else None
        for position, coordinate in fixed.items():
            lower[position] = upper[position] = coordinate
        self.bounds = Bounds(lower, upper, unit, l1)

    def with_family(self, family: Family) -> Objective:
        """Return this objective for another family with the same parameters."""
        return Objective(self.problem, family, self.layout.features, self.fixed)

    def store(self, data: Dataset | None = None) -> Store:
        """Return the blocks of this likelihood, from the problem's data unless others are given."""
        data = data or self.problem.data
        return data.accelerated_store if self.layout.accelerated else data.store

    def penalty(self, x: Floats) -> float:
        """Return the penalty at `x`."""
        if self.ridge is None:
            return 0.0
        l1 = self.bounds.l1
        return float(self.ridge @ x**2 / 2 + (0.0 if l1 is None else l1 @ abs(x)))

    def least_slope(self, x: Floats) -> float:
        """Return the least slope of any row's spline, under time-varying effects."""
        layout, table = self.layout, self.problem.extreme_rows
        linears = [x[own.positions] @ table[own.rows] for own in layout.varying]
        return float(np.min(layout.least_slope(layout.coordinates(x), linears)))

    def evaluate(self, x: Floats, free: Mask, data: Dataset | None = None) -> Point | None:
        """Return the value, with its derivatives in the `free` parameters; None if not finite."""
        layout, smoothing = self.layout, self.family.smoothing
        barrier = self.family.log_barrier(*layout.coordinates(x, free if smoothing else None))
        if not value(barrier) > -np.inf or (layout.varying and not self.least_slope(x) > 0):
            return None
        total, gradient, hessian = sums = log_likelihood(self.store(data), layout, x, free)
        if data is not None and data.factor != 1.0:
            sums = total * data.factor, gradient * data.factor, hessian * data.factor
            total, gradient, hessian = sums
        if layout.varying and smoothing:
            barriers = mean_barrier(self.problem.extreme_rows, layout, x, free)
            total, gradient, hessian = map(operator.add, sums, barriers)
        elif type(barrier) is Jet:
            total += barrier.v
            for i, first in barrier.g.items():
                gradient[i] += first
            for (i, j), second in barrier.h.items():
                hessian[i, j] = hessian[j, i] = hessian[i, j] + second
        if self.ridge is not None:
            total, gradient = total - self.penalty(x), gradient - self.ridge * x
            hessian.flat[:: len(x) + 1] -= self.ridge
        if not (math.isfinite(total) and all_finite(gradient) and all_finite(hessian)):
            return None
        return Point(x, total, gradient, -hessian)
