"""The estimator of which every family's is a thin subclass."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.distribution.log_time import FamilyDistribution
from sksurvdist.estimators import docs, sharing, storage, tables
from sksurvdist.estimators.fixed import with_fixed
from sksurvdist.estimators.notes import issue
from sksurvdist.estimators.prediction import LifetimePredictor
from sksurvdist.exceptions import BoundaryWarning, warn
from sksurvdist.families.base.family import Family
from sksurvdist.fitting import Fit, Specification, checks, fit_dataset
from sksurvdist.fitting.data import distributed
from sksurvdist.fitting.data.checks import check_size
from sksurvdist.fitting.data.dataset import prepare_chunks
from sksurvdist.fitting.data.store import thread_pool
from sksurvdist.fitting.messages import Note
from sksurvdist.numerics.arrays import Floats, Matrix
from sksurvdist.numerics.checks import LEAST_POSITIVE, check_choice, check_number
from sksurvdist.numerics.durations import parameter_in_days
from sksurvdist.targets import Features, Observations, column_positions

#: All that a fit sets.
_FITTED = {
    *("_fit", "params_", "coef_", "shape_coef_", "X_mean_", "intercept_", "log_likelihood_"),
    *("n_parameters_", "aic_", "bic_", "boundary_", "converged_", "n_iter_", "unique_times_"),
    *("n_features_in_", "feature_names_in_"),
}


@dataclass(kw_only=True, repr=False, eq=False)
class LifetimeEstimator(LifetimePredictor):
    """A parametric lifetime model, fitted by maximum likelihood.

    A subclass gives `make_family`, and gets everything else.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s
    """

    effect: str | None = "aft"
    alpha: float = 0.0
    l1_ratio: float = 0.0
    fixed: Mapping[str | int, float] | None = None
    shape_features: Any = None
    tol: float = 1e-10
    max_iter: int = 200
    n_jobs: int | None = None

    def __init_subclass__(cls, **kwargs: object) -> None:
        super().__init_subclass__(**kwargs)
        docs.fill(cls)

    def make_family(self) -> Family:
        """Return the family of distributions that this estimator fits."""
        raise NotImplementedError

    def _effect(self) -> Any:
        return self.effect

    def _effects(self) -> tuple[str, ...]:
        """Return the effects that this family takes."""
        return ("aft", "ph", "po", "prh")

    def _fixed(self) -> dict[str | int, float]:
        if self.fixed is None:
            return {}
        if not isinstance(self.fixed, Mapping) or any(map(np.ndim, self.fixed.values())):
            raise TypeError(
                "fixed must map names of parameters or columns to single numbers, such as "
                f"{{'shape': 2}}; got {self.fixed!r}."
            )
        return {name: parameter_in_days(name, value) for name, value in self.fixed.items()}

    def _features(self, family: Family) -> dict[str, Any]:
        """Return the columns, as the user chose them, that act on each parameter."""
        if self.shape_features is None:
            return {}
        if isinstance(self.shape_features, Mapping):
            return dict(self.shape_features)
        shape = next((p.name for p in family.parameters if p.role == "shape"), None)
        if shape is None and np.size(self.shape_features):
            raise ValueError(
                f"{family.name} has no shape parameter for shape_features to act on. Leave it "
                "None, or use a family with a shape, such as Weibull."
            )
        return {} if shape is None else {shape: self.shape_features}

    def _feature_positions(self, family: Family, features: Features) -> dict[str, tuple[int, ...]]:
        """Return the positions of the columns that act on each parameter."""
        columns = {}
        for name, chosen in self._features(family).items():
            argument = "cure_features" if name == "cure" else "shape_features"
            columns[name] = column_positions(features, chosen, argument)
            if reason := self._featureless().get(name):
                raise ValueError(f"shape_features cannot act on {name}: {reason}")
        return {name: positions for name, positions in columns.items() if positions}

    def _featureless(self) -> dict[str, str]:
        """Return the parameters that must take no covariates, each with the reason."""
        return {}

    def _notes(self) -> list[Note]:
        """Return the warnings that the settings alone call for."""
        return []

    def _specification(self, features: Features) -> Specification:
        """Check the settings, and return the model that they describe for these columns."""
        family, effect = self.make_family(), self._effect()
        check_choice("effect", effect, self._effects())
        check_number("alpha", self.alpha, 0.0, np.inf)
        check_number("l1_ratio", self.l1_ratio, 0.0, 1.0)
        check_number("tol", self.tol, LEAST_POSITIVE, np.inf)
        check_number("max_iter", self.max_iter, 1, np.inf, Integral)
        check_size(features.values.shape[1])
        spec = Specification(
            family,
            effect,
            {},
            self._feature_positions(family, features),
            self.alpha,
            self.l1_ratio,
            self.tol,
            self.max_iter,
            labels=None if features.names is None else tuple(features.names),
        )
        return with_fixed(spec, self._fixed(), features)

    def fit(self, X: object, y: object, sample_weight: ArrayLike | None = None) -> Self:
        """Find the maximum of the likelihood.

        Parameters
        ----------
        X : array-like, table or sparse matrix of shape (n_rows, n_features), or None
            The covariates. None, or no columns, fits one distribution to all rows. Any argument
            may be a Dask array or table, whose rows then stay on the workers.
        y : array-like of shape (n_rows,)
            A structured array of event and time, as from `make_target` or
            `make_interval_target`; or plain times, where every unit failed.
        sample_weight : array-like of shape (n_rows,), optional
            Frequencies: a weight of two equals a repeated row, in standard errors and BIC too. A
            row is repeated within its cluster, and a subject by giving all its rows the weight.

        Returns
        -------
        self
        """
        self._forget()
        if self.n_jobs is not None:
            check_number("n_jobs", self.n_jobs, -np.inf, np.inf, Integral)
        if distributed.is_distributed(X, y, sample_weight):
            with distributed.read_distributed(X, y, sample_weight) as (chunks, features):
                times, spec = distributed.some_times(chunks), self._specification(features)
                fit = fit_dataset(spec, prepare_chunks(chunks, features.values.shape[1], spec))
        else:
            reading = sharing.read(X, y, sample_weight)
            features, rows = reading.checked
            self._check_clusters(rows)
            spec = self._specification(features)
            with thread_pool(self.n_jobs, *features.values.shape) as pool:
                fit = fit_dataset(spec, reading.prepare(spec, pool))
            fit, times = fit.with_design(features.values, rows), reading.unique_times
        self._adopt(fit, times)
        issue(self._notes() + fit.notes)
        return self

    def _check_clusters(self, rows: Observations) -> None:
        """Refuse outcomes whose clusters this model has no use for."""
        name = type(self).__name__
        remedy = (
            f"Use SharedFrailty({name}(...)). Or build y without cluster, and pass the clusters "
            "as groups= to robust_covariance."
        )
        rows.check_design(name, "cutoff", "background", "subject", remedy=remedy)

    def _forget(self) -> None:
        """Drop any earlier fit, so that a failed one does not leave it to predict."""
        for name in _FITTED.intersection(self.__dict__):
            del self.__dict__[name]

    def _adopt(self, fit: Fit, unique_times: Floats) -> None:
        """Become the given fit."""
        estimates, layout, labels = fit.estimates(), fit.layout, fit.spec.labels
        self._fit = fit
        self.params_ = dict(zip(fit.family.names, estimates[: layout.n_coordinates].tolist()))
        self.coef_ = estimates[layout.coefficients]
        self.shape_coef_ = {
            fit.family.names[predictor.parameter]: estimates[predictor.positions]
            for predictor in layout.predictors
            if predictor.parameter is not None
        }
        self.X_mean_ = fit.mean.copy()
        scale = self.params_.get("scale", 1.0) if fit.spec.effect == "aft" else 1.0
        self.intercept_ = (math.log(scale) if scale else -np.inf) - float(fit.mean.dot(self.coef_))
        self.log_likelihood_, self.n_parameters_ = float(fit.log_likelihood), fit.n_parameters
        self.aic_ = 2.0 * (fit.n_parameters - self.log_likelihood_)
        self.bic_ = math.log(fit.weight) * fit.n_parameters - 2.0 * self.log_likelihood_
        self.boundary_, self.converged_, self.n_iter_ = fit.boundary, fit.converged, fit.n_iter
        self.unique_times_, self.n_features_in_ = unique_times, layout.n_columns
        if labels is not None:
            self.feature_names_in_ = np.array(labels, dtype=object)

    def _fitted(self) -> Fit:
        check_is_fitted(self)
        return self._fit

    def _checked_range(self, X: Matrix) -> Matrix:
        """Warn of new rows to which the time-varying effects would give a negative hazard."""
        if self._fit.time_varying and len(rows := self._fit.out_of_range(X)):
            names = ", ".join(repr(self._fit.spec.label(j)) for j in self._fit.time_varying)
            warn(
                f"The time-varying effects of {names} would give a negative hazard to {len(rows)} "
                f"of these rows, first to row {rows[0]}, whose covariates lie outside the range of "
                "the training data. Their time-varying terms were shrunk until the hazard is "
                "non-negative, so do not rely on their predictions. Use fewer degrees of freedom.",
                BoundaryWarning,
            )
        return X

    def _read_features(self, X: object) -> Matrix:
        return self._checked_range(super()._read_features(X))

    def _read_data(
        self, X: object, y: object, sample_weight: ArrayLike | None
    ) -> tuple[Matrix, Observations]:
        values, rows = super()._read_data(X, y, sample_weight)
        return self._checked_range(values), rows

    def _distribution(self, X: Matrix) -> LifetimeDistribution:
        return self._fit.distribution(X)

    def _risk(self, X: Matrix) -> Floats:
        return self._fit.risk(X)

    def _row_log_likelihoods(self, X: Matrix, rows: Observations) -> Floats:
        return self._fit.row_log_likelihoods(X, rows)

    @property
    def covariance_(self) -> pd.DataFrame:
        """The inverse observed information, labelled as `summary` is; NaN where none exists."""
        fit = self._fitted()
        return tables.covariance_table(fit, fit.covariance)

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Tabulate the parameters and coefficients, with Wald intervals and tests.

        A positive parameter's interval is made on the log scale, and its test is against 1; a
        probability's on the logit scale, against one half. Anything else is tested against 0. A
        scale, a rate, a shift, a spline's intercept and a time-varying effect's constant term have
        no test, since its p-value would depend on the unit of time. A parameter that is fixed or at
        a limit has no standard error, and a constant or collinear column has no estimate either.
        All of those are NaN. With fewer than 30 failures it issues a `FewFailuresWarning`.
        A shared frailty's variance has an interval even at zero: see `SharedFrailty`.

        Parameters
        ----------
        level : float, default=0.95
            The confidence level.

        Returns
        -------
        pandas.DataFrame
            The columns ``estimate``, ``se``, ``lower``, ``upper``, ``z`` and ``pvalue``.
        """
        fit = self._fitted()
        table = tables.wald_table(fit, fit.covariance, level)
        tables.warn_of_wald_intervals(fit)
        return table

    def _given_family(self) -> Family:
        """Return the family for `distribution`, with any constants that it needs."""
        return self.make_family()

    def distribution(self, **params: ArrayLike) -> LifetimeDistribution:
        """Return the distribution with the given parameters. It needs no fit.

        Parameters
        ----------
        **params : float or array-like
            Every parameter that is not in `fixed`. Arrays broadcast, and give rows.

        Returns
        -------
        LifetimeDistribution
        """
        params = {name: parameter_in_days(name, value) for name, value in params.items()}
        family, fixed = self._given_family(), self._fixed()
        # Fixed coefficients have no covariates to act on here.
        given = {name: fixed[name] for name in family.names if name in fixed} | params
        checks.check_values(family, given, "distribution()")
        if missing := [name for name in family.names if name not in given]:
            raise ValueError(f"distribution() of {family.name} also needs {', '.join(missing)}.")
        values = [np.asarray(given[name], dtype=float)[()] for name in family.names]
        with np.errstate(all="ignore"):
            theta = family.coordinates(values)
            valid = all(np.isfinite(c).all() for c in theta) and family.log_barrier(*theta) == 0
        if not valid:
            raise ValueError(
                f"These parameters give no distribution of {family.name}: {given}. On a boundary, "
                "use the limiting distribution's own family or predict_distribution. Weights must "
                "sum to at most 1, and a spline must rise."
            )
        shape = np.broadcast_shapes(*map(np.shape, values))
        return LifetimeDistribution(FamilyDistribution(family), (0.0, *theta), shape)

    def __getstate__(self) -> dict[str, Any]:
        state: dict[str, Any] = dict(super().__getstate__(), _format=storage.FORMAT)
        if "_fit" in state:
            state["_fit"] = storage.dump(state["_fit"])
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        storage.check_format(number := state.pop("_format"))
        if "_fit" in state:
            state["_fit"] = storage.load(state["_fit"], number)
        super().__setstate__(state)


docs.fill(LifetimeEstimator)
