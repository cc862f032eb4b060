"""A fitted model: its parameters in the user's units, its predictions and its per-row terms."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from scipy import sparse

from sksurvdist.distribution import EFFECTS, LifetimeDistribution
from sksurvdist.distribution.log_time import FamilyDistribution
from sksurvdist.families.base.curves import lazy
from sksurvdist.families.base.family import Family, Theta
from sksurvdist.fitting.data.blocks import TimeZeroRule
from sksurvdist.fitting.data.tables import Scaling
from sksurvdist.fitting.likelihood.clusters import Clusters
from sksurvdist.fitting.likelihood.layout import Layout, Predictor
from sksurvdist.fitting.messages import Note, common_frailty
from sksurvdist.fitting.pointwise import Pointwise
from sksurvdist.fitting.specification import Specification
from sksurvdist.fitting.tolerances import HIGHEST_RISK
from sksurvdist.numerics.arrays import Floats, Integers, Mask, Matrix
from sksurvdist.numerics.autodiff import Jet, Num, value
from sksurvdist.targets import Observations


def _gradient(number: Num, size: int) -> Floats:
    gradient = np.zeros(size)
    for i, derivative in number.g.items() if type(number) is Jet else ():
        gradient[i] = derivative
    return gradient


@dataclass(frozen=True)
class Fit:
    """The result of a fit. Methods that take `x` evaluate the model at other points.

    Attributes
    ----------
    spec : Specification
    family : Family
        Adapted to the data, and in the coordinates of `x`.
    x : ndarray
        The coordinates and standardised coefficients, as `Layout` orders them.
    scaling : Scaling
    first_time : float
        The smallest training time after the family's origin.
    weight : float
        The total weight of the subjects that carry information.
    log_likelihood : float
        On the time scale, without the penalty.
    n_parameters : int or float
    redundant : ndarray of bool
        The coefficients of constant and collinear columns.
    converged, n_iter : bool, int
        Of the run that found the maximum.
    covariance, estimable, boundary, regular, notes
        As in `Diagnosis`.
    n_failures : float or None
        The total weight of the failures. None in a model that was stored without it.
    designs : tuple of str
        The fields of `y` that changed the likelihood, among those of ``DESIGNS``.
    cluster_labels, frailties : ndarray or None
        Under a shared frailty, the clusters and their posterior means, once an estimator has them.
    n_clusters : int or None
        Likewise, how many of them have any weight.
    zero_variance_error : float or None
        Likewise, where the frailty's variance is estimated as zero, its standard error there.
    n_rows : float or None
        Where covariates change, the total weight of the start-stop rows, once an estimator has it.
    """

    spec: Specification
    family: Family
    x: Floats
    scaling: Scaling
    first_time: float
    weight: float
    log_likelihood: float
    n_parameters: float
    redundant: Mask
    converged: bool
    n_iter: int
    covariance: Floats
    estimable: Mask
    boundary: str | None
    regular: bool
    notes: list[Note]
    n_failures: float | None = None
    designs: tuple[str, ...] = ()
    cluster_labels: np.ndarray | None = None
    frailties: Floats | None = None
    n_clusters: int | None = None
    zero_variance_error: float | None = None
    n_rows: float | None = None

    @lazy
    def layout(self) -> Layout:
        spec = self.spec
        relative, fixed = spec.alpha > 0, spec.fixed_coefficients
        return Layout(self.family, spec.effect, len(self.mean), spec.features, relative, fixed)

    @property
    def mean(self) -> Floats:
        """The weighted mean of the training rows."""
        return self.scaling.mean[1:-1]

    @property
    def free(self) -> Mask:
        """The estimates that are neither fixed nor of a constant or collinear covariate."""
        free = [name not in self.spec.fixed for name in self.family.names]
        coefficients = ~self.redundant.astype(bool)
        coefficients[list(self.spec.fixed_coefficients)] = False
        return np.append(np.array(free, dtype=bool), coefficients)

    @property
    def time_varying(self) -> list[int]:
        """The columns whose effects vary with time, in a Royston-Parmar model."""
        columns = self.spec.features.values() if self.family.varies_with_time else ()
        return sorted({j for own in columns for j in own})

    @property
    def time_zero_rule(self) -> TimeZeroRule:
        """How a failure at the family's origin counts, in any data."""
        return TimeZeroRule(
            self.family.origin, None if self.spec.fails_at_origin else self.first_time
        )

    @property
    def labels(self) -> list[str]:
        """The names of the parameters, then of the coefficients."""
        return [*self.family.names, *self.spec.coefficient_labels(len(self.mean))]

    def _unit(self, predictor: Predictor, theta: Theta) -> Num:
        if predictor.parameter is None:
            return self.layout.coefficient_unit(theta)
        return self.family.parameters[predictor.parameter].link.shift_unit

    def _at_time_one(self, x: Floats) -> Floats:
        """Return `x`, or rows of derivatives, with constant terms as they are reported."""
        x = x.copy() if self.layout.varying else x
        for constants, positions, factor in self.layout.constant_terms():
            x[constants] += factor * x[positions]
        return x

    @np.errstate(all="ignore")
    def estimates(self, x: Floats | None = None) -> Floats:
        """Return the parameters, then the coefficients, in the user's units."""
        x = self.x if x is None else x
        theta, estimates = self.layout.coordinates(x), np.empty(len(x))
        x = self._at_time_one(x)
        estimates[: len(theta)] = self.family.values(theta)
        for predictor in self.layout.predictors:
            factor = self._unit(predictor, theta) / self.scaling.span[predictor.rows]
            estimates[predictor.positions] = x[predictor.positions] * factor + 0.0
        for name, fixed in self.spec.fixed.items():
            estimates[self.family.index(name)] = fixed
        for number, fixed in self.spec.fixed_coefficients.items():
            estimates[len(theta) + number] = fixed
        return estimates

    def jacobian(self) -> Floats:
        """Return the derivatives of `estimates`, with a row of NaN for one that has no variance."""
        size, p = len(self.x), self.layout.n_coordinates
        theta = self.layout.coordinates(self.x, self.covariance.diagonal() > 0)
        jacobian, valid = np.zeros((size, size)), self.estimable.copy()
        with np.errstate(all="ignore"):
            for i, number in enumerate(self.family.values(theta)):
                jacobian[i] = _gradient(number, size)
                low, high = self.family.parameters[i].link.domain
                coupled = self.family.names[i] in self.family.coupled
                valid[i] &= low < value(number) < high and (self.regular or not coupled)
                valid[i] &= self.estimable[jacobian[i] != 0].all()
            for predictor in self.layout.predictors:
                unit, rows = self._unit(predictor, theta), np.arange(size)[predictor.positions]
                jacobian[rows, :p] = np.outer(self.x[rows], _gradient(unit, p))
                jacobian[rows, rows] = value(unit)
                jacobian[rows] /= self.scaling.span[predictor.rows, None]
            if self.layout.varying:
                jacobian = jacobian @ self._at_time_one(np.eye(size))
        jacobian[~(valid & np.isfinite(jacobian).all(axis=1))] = np.nan
        return jacobian

    def _linear(self, X: Matrix, predictor: Predictor, own: Floats) -> Floats:
        columns = np.arange(-1, X.shape[1])[predictor.rows]
        coefficients = np.zeros(X.shape[1])
        coefficients[columns] = own / self.scaling.span[predictor.rows]
        if sparse.issparse(X):
            return X @ coefficients - self.mean @ coefficients
        # Centring first keeps the digits of a column far from zero.
        step = max((1 << 17) // X.shape[1], 1)
        parts = [(X[i : i + step] - self.mean) @ coefficients for i in range(0, len(X), step)]
        return np.concatenate(parts)

    def _row(self, X: Matrix | None, x: Floats) -> list[Num]:
        layout = self.layout
        theta = layout.coordinates(x)
        if X is None or not layout.predictors:
            return [0.0, *theta]
        (own, offsets), (effect, *others) = layout.split_offsets(x), layout.predictors
        with np.errstate(all="ignore"):
            eta = self._linear(X, effect, own) * layout.coefficient_unit(theta)
            if offsets is not None:
                eta += self._linear(X, effect, offsets)
            linears = [self._linear(X, other, x[other.positions]) for other in others]
            constant, theta = layout.shift(theta, layout.valid(theta, linears))
        return [eta + constant, *theta]

    def out_of_range(self, X: Matrix) -> Integers:
        """Return the rows whose time-varying effects are shrunk to keep their hazard positive."""
        layout = self.layout
        with np.errstate(all="ignore"):
            linears = [self._linear(X, own, self.x[own.positions]) for own in layout.varying]
            return np.flatnonzero(
                ~(np.array(layout.least_slope(layout.coordinates(self.x), linears)) > 0)
            )

    def row_parameter(self, X: Matrix, name: str) -> Floats:
        """Return a baseline parameter's value for each row, where it takes covariates."""
        with np.errstate(all="ignore"):
            values = self.family.values(self._row(X, self.x)[1:])
        return value(values[self.family.index(name)]) + np.zeros(X.shape[0])

    def distribution(self, X: Matrix | None, x: Floats | None = None) -> LifetimeDistribution:
        """Return each row's distribution, or the mean row's if `X` is None."""
        effect = self.spec.effect if X is not None and len(self.mean) else None
        row = self._row(X, self.x if x is None else x)
        shape = () if X is None else (X.shape[0],)
        return LifetimeDistribution(FamilyDistribution(self.family, effect), row, shape)

    def conditional_distribution(self, X: Matrix, x: Floats | None = None) -> LifetimeDistribution:
        """Return each row's distribution at a shared frailty of one, if the model has one."""
        x = (self.x if x is None else x).copy()
        if self.family.shared_frailty is not None:
            x[self.layout.n_coordinates - 1] = 0.0
        return self.distribution(X, x)

    def frailty_variance(self, x: Floats | None = None) -> float:
        """Return the variance of the shared frailty, which is zero in a model without one."""
        if self.family.shared_frailty is None:
            return 0.0
        return float(self.estimates(x)[self.layout.n_coordinates - 1])

    def linear_predictor(self, X: Matrix, x: Floats | None = None) -> Floats:
        """Return each row's eta, through which the effect acts."""
        return value(self._row(X, self.x if x is None else x)[0]) + np.zeros(X.shape[0])

    def risk(self, X: Matrix) -> Floats:
        """Return a log-scale risk for each row, which is zero for the mean row."""
        if not self.spec.features:
            return EFFECTS[self.spec.effect].risk_sign * self.linear_predictor(X)
        # Curves may cross here, so compare them at one time: when half the failures have happened.
        baseline = self.distribution(None)
        time = np.clip(baseline.ppf(baseline.cdf(np.inf) / 2), 1e-300, 1e300)
        log_hazards = (d.log_cumulative_hazard(time) for d in (self.distribution(X), baseline))
        return np.nan_to_num(np.subtract(*log_hazards), posinf=HIGHEST_RISK, neginf=-HIGHEST_RISK)

    def pointwise(self, X: Matrix, rows: Observations) -> Pointwise:
        """Return any data as this model's likelihood takes them."""
        return Pointwise(self.layout, self.scaling, self.time_zero_rule, X, rows)

    def _each_row(self, X: Matrix, rows: Observations) -> Pointwise:
        # A row of no weight has a likelihood too, unless that depends on other rows.
        alone = rows.subject is None and self.family.shared_frailty is None
        return self.pointwise(X, replace(rows, weight=None) if alone else rows)

    def _zero_variance_error(self, data: Pointwise) -> float | None:
        """Return one over the spread of the efficient score, if the frailty's variance ended at 0.

        The curvature is no guide on that boundary, where it often has the wrong sign.
        """
        i, varying = self.layout.n_coordinates - 1, self.covariance.diagonal() > 0
        if self.frailty_variance() or not (self.free[i] and self.regular):
            return None
        varying[i] = True
        clusters = cast(Clusters, data.clusters(self.x, varying))
        scores, (_, _, hessian) = clusters.scores()[varying], clusters.derivatives()
        loadings = hessian[i, varying] @ self.covariance[np.ix_(varying, varying)]
        loadings[np.count_nonzero(varying[:i])] = 1.0
        return float(1.0 / np.linalg.norm(loadings @ scores))

    @np.errstate(all="ignore")
    def with_design(self, X: Matrix, rows: Observations) -> Fit:
        """Return this fit with what it must remember of its data's subjects and clusters."""
        fit = replace(self, n_rows=float(rows.weights.sum())) if "subject" in self.designs else self
        if rows.cluster is None:
            return fit
        data = self.pointwise(X, rows)
        frailties = cast(Clusters, data.clusters(self.x)).frailties
        return replace(
            fit,
            notes=self.notes + common_frailty(self.family.name, frailties, rows),
            cluster_labels=rows.cluster[rows.first_of_cluster],
            frailties=frailties,
            n_clusters=int(np.count_nonzero(rows.cluster_weights)),
            zero_variance_error=self._zero_variance_error(data),
        )

    def row_log_likelihoods(self, X: Matrix, rows: Observations, x: Floats | None = None) -> Floats:
        """Return each row's log-likelihood on the time scale, unweighted. See `Pointwise`."""
        return self._each_row(X, rows).log_likelihoods(self.x if x is None else x)

    def row_scores(self, X: Matrix, rows: Observations) -> Floats:
        """Return the gradient of each row's log-likelihood in `x`, unweighted.

        It is zero in the parameters that are fixed or on a bound.
        """
        return self._each_row(X, rows).scores(self.x, self.covariance.diagonal() > 0)
