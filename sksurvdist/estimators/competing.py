"""Competing risks, as one model for the hazard of each cause."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import Self, cast

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone
from sklearn.utils.validation import check_is_fitted

from sksurvdist.distribution.competing import CompetingLifetime
from sksurvdist.estimators.causes import cause_target, count_causes
from sksurvdist.estimators.copies import can_fit_on_workers, fit_copy
from sksurvdist.estimators.ensemble import Ensemble
from sksurvdist.estimators.fitted import FittedModel, fitted_model
from sksurvdist.estimators.notes import issue
from sksurvdist.fitting.messages import Note
from sksurvdist.numerics.arrays import Floats, Matrix
from sksurvdist.targets import Observations, gather
from sksurvdist.targets.competing import CompetingObservations, read_competing_target
from sksurvdist.targets.features import Features, check_n_rows

#: All that a fit sets.
_FITTED = (
    *("causes_", "estimators_", "log_likelihood_", "n_parameters_", "aic_", "bic_"),
    *("unique_times_", "n_features_in_", "feature_names_in_"),
)
_PREFIX = "estimators__"
_RARE = (
    "A fold of cross-validation can lack a rare cause: stratify the folds by cause, as with "
    "cv=StratifiedKFold().split(X, y['cause']), or merge rare causes."
)


class CompetingRisks(Ensemble):
    """Competing risks (several failure modes), with a model for each cause-specific hazard.

    Choose it when a unit can fail from several causes, and the first ends its life. Each cause's
    model is fitted with the other causes counted as censoring, which maximises the joint
    likelihood. The survival from all causes is ``S(t) = S_1(t) * S_2(t) * ...``. The cumulative
    incidence of cause k, its probability by the time t, is ``F_k(t) = integral of h_k * S``. That
    is less than ``1 - S_k(t)``, which counts units that another cause has already removed.

    Survival, hazards, `predict` and `score` are those of all causes together. `predict` is the log
    cumulative hazard at the median of `unique_times_`.

    Parameters
    ----------
    estimators : estimator or dict of estimators
        One for all causes, of which each gets a copy, or one for each cause. Any may be a pipeline,
        a search or a `FamilySelector`. To ``set_params`` and to searches, the dict's value for the
        cause 2 is ``estimators__2``, and a setting of it is, say, ``estimators__2__alpha``.

    Attributes
    ----------
    causes_ : ndarray of shape (n_causes,)
        The causes in sorted order, which every result by cause follows.
    estimators_ : dict
        Each cause's fitted model.
    log_likelihood_, n_parameters_, aic_, bic_ : float
        The sums of the causes' own. They are NaN if a cause's model averages several families.
    unique_times_, n_features_in_, feature_names_in_
        As for every estimator.

    See Also
    --------
    make_competing_target : Builds `y`.

    References
    ----------
    Prentice, R. L., Kalbfleisch, J. D., Peterson, A. V., Flournoy, N., Farewell, V. T. and Breslow,
    N. E. (1978). The analysis of failure times in the presence of competing risks. Biometrics 34,
    541-554.

    Examples
    --------
    After a bone marrow transplant: graft-versus-host disease (1), relapse (2) or death (3).

    >>> from sksurv.datasets import load_cgvhd
    >>> from sksurvdist import LogNormal
    >>> X, y = load_cgvhd()
    >>> model = CompetingRisks(LogNormal()).fit(X[["age"]], y)
    >>> model.predict_cumulative_incidence(X[["age"]][:1], [0.5, 2]).round(2)
    array([[[0.59, 0.91],
            [0.05, 0.07],
            [0.02, 0.02]]])
    """

    def __init__(self, estimators: BaseEstimator | Mapping[Hashable, BaseEstimator]) -> None:
        self.estimators = estimators

    def get_params(self, deep: bool = True) -> dict[str, object]:
        """Return the settings, and if `deep` those of each cause's estimator too."""
        params = super().get_params(deep)
        for cause, model in self.estimators.items() if deep and self._has_dict else ():
            params[name := f"{_PREFIX}{cause}"] = model
            inner = model.get_params() if isinstance(model, BaseEstimator) else {}
            params |= {f"{name}__{key}": value for key, value in inner.items()}
        return params

    def set_params(self, **params: object) -> Self:
        """Change settings. ``estimators__2=Weibull()`` replaces the dict's value for cause 2."""
        self.estimators = params.pop("estimators", self.estimators)
        if not self._has_dict:
            try:
                return super().set_params(**params)
            except ValueError as error:
                raise ValueError(
                    f"{error} This CompetingRisks has one estimator for all causes. To set each "
                    "cause's own, start from a dict, such as {1: Weibull(), 2: Weibull()}."
                ) from error
        models = dict(cast(Mapping[Hashable, BaseEstimator], self.estimators))
        settings: dict[Hashable, dict[str, object]] = {}
        names = {f"{_PREFIX}{cause}__": cause for cause in models}
        for key, value in params.items():
            # The longest match, since a label may itself contain two underscores.
            name = max(filter(f"{key}__".startswith, names), key=len, default=None)
            if name is None:
                raise ValueError(
                    f"Invalid parameter {key!r} for CompetingRisks. It must be 'estimators', or "
                    f"start with one of {[name[:-2] for name in names]}."
                )
            if setting := key[len(name) :]:
                settings.setdefault(names[name], {})[setting] = value
            else:
                models[names[name]] = value
        for cause, own in settings.items():
            # One object may stand for several causes, as from dict.fromkeys.
            shared = sum(model is models[cause] for model in models.values()) > 1
            models[cause] = (clone(models[cause]) if shared else models[cause]).set_params(**own)
        self.estimators = models if params else self.estimators
        return self

    @property
    def _has_dict(self) -> bool:
        return isinstance(self.estimators, Mapping)

    def _estimators_for(self, rows: CompetingObservations) -> dict[Hashable, BaseEstimator]:
        """Return each cause's estimator, having checked that the data and the settings agree."""
        given = self.estimators if self._has_dict else dict.fromkeys(rows.causes, self.estimators)
        if not rows.causes:
            raise ValueError("Every row of y is censored, so there is no cause to fit.")
        for model in given.values():
            if not isinstance(model, BaseEstimator) or isinstance(model, CompetingRisks):
                raise TypeError(
                    "estimators must be an estimator, such as Weibull(), or a dict with one for "
                    f"each cause, such as {{1: Weibull(), 2: LogNormal()}}; got {model!r}."
                )
        if missing := [cause for cause in rows.causes if cause not in given]:
            raise ValueError(
                f"y has the cause {missing[0]!r}, which is missing from estimators, whose keys are "
                f"{list(given)}. Add an estimator for it. If it marks censored rows, say so with "
                "make_competing_target(time, cause, censored=...)."
            )
        for cause in given:
            if not rows.weights @ rows.failed_from(cause):
                counted = " with a positive weight" * (cause in rows.causes)
                raise ValueError(
                    f"Cause {cause!r} has no failures{counted} in y, so its model cannot be "
                    f"fitted. Leave that cause out. {_RARE}"
                )
        return {cause: given[cause] for cause in rows.causes}

    def fit(
        self,
        X: object,
        y: object,
        sample_weight: ArrayLike | None = None,
        *,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Fit each cause's model, with the other causes counted as censoring.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features), or None
            As the estimators take it.
        y : array-like of shape (n_rows,)
            From `make_competing_target`; or a numbered status and a time, with 0 for censoring, as
            in scikit-survival's ``load_bmt`` and ``load_cgvhd``.
        sample_weight : array-like of shape (n_rows,), optional
            Frequencies. They reach every step of a pipeline that takes any.
        groups : array-like of shape (n_rows,), optional
            Labels of rows that must share a fold, for a search or a `FamilySelector` inside.

        Returns
        -------
        self
        """
        for name in _FITTED:
            self.__dict__.pop(name, None)
        given = self.estimators.values() if self._has_dict else [self.estimators]
        if on_workers := can_fit_on_workers(given, X, y, sample_weight, groups):
            rows = count_causes(y, sample_weight)
        else:
            X, y, sample_weight, groups = gather(X, y, sample_weight, groups)
            rows = read_competing_target(y, sample_weight)
            sample_weight = rows.weight
        fitted, models, notes = {}, [], list[Note]()
        for cause, estimator in self._estimators_for(rows).items():
            target = cause_target(y, cause) if on_workers else rows.target_of(cause)
            try:
                fitted[cause], own = fit_copy(estimator, X, target, sample_weight, groups)
            except ValueError as error:
                raise ValueError(f"The model of cause {cause!r} failed. {error}") from error
            models.append(fitted_model(fitted[cause]))
            notes += [(category, f"Cause {cause!r}: {text}") for category, text in own]
        self.estimators_ = fitted
        mixed = len(set(map(type, fitted))) > 1
        self.causes_ = np.array(list(fitted), dtype=object if mixed else None)
        for name in ("log_likelihood_", "n_parameters_", "aic_", "bic_"):
            setattr(self, name, sum(getattr(m.estimator, name, math.nan) for m in models))
        self.unique_times_ = models[0].estimator.unique_times_
        self._copy_input_attributes(models[0])
        issue(notes)
        return self

    def _causes(self) -> dict[Hashable, object]:
        check_is_fitted(self)
        return self.estimators_

    def _models(self) -> list[FittedModel]:
        return [fitted_model(model) for model in self._causes().values()]

    def _read_data(
        self, X: object, y: object, sample_weight: ArrayLike | None
    ) -> tuple[Matrix, CompetingObservations]:
        X, y, sample_weight = gather(X, y, sample_weight)
        values, rows = self._read_features(X), read_competing_target(y, sample_weight)
        for cause in rows.causes:
            if cause not in self.estimators_ and rows.weights @ rows.failed_from(cause):
                raise ValueError(
                    f"y has the cause {cause!r}, but the model was fitted to data with only the "
                    f"causes {list(self.estimators_)}. {_RARE}"
                )
        if X is None:
            return np.empty((len(rows), 0)), rows
        check_n_rows(Features(values, None), len(rows))
        return values, rows

    def _distribution(self, X: Matrix | None) -> CompetingLifetime:
        parts = [model.distribution(own) for model, own in self._parts(X)]
        return CompetingLifetime(dict(zip(self.estimators_, parts)))

    def _risk(self, X: Matrix | None) -> Floats:
        return self._risk_at_median(X)

    def _row_log_likelihoods(self, X: Matrix | None, rows: Observations) -> Floats:
        outcomes = map(cast(CompetingObservations, rows).of_cause, self.estimators_)
        terms = [m.row_log_likelihoods(own, y) for (m, own), y in zip(self._parts(X), outcomes)]
        return np.sum(terms, axis=0)

    def predict_cumulative_incidence(
        self,
        X: object,
        times: ArrayLike | None = None,
        *,
        conditional_after: ArrayLike | None = None,
    ) -> Floats:
        """Predict each row's probability of having failed from each cause, over time.

        The incidences and the survival sum to one. Behind a pipeline or a search, use
        ``predict_distribution(model, X).cumulative_incidence(times)``.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features), or None
            None, for a model without covariates, stands for one row.
        times : array-like of shape (n_times,), optional
            By default ``unique_times_``. ``numpy.inf`` gives the share that a cause ever claims.
        conditional_after : float or array-like of shape (n_rows,), optional
            Condition on survival from all causes to this age. Times stay on the original clock.

        Returns
        -------
        ndarray of shape (n_rows, n_causes, n_times)
            If an argument is a Dask collection, a lazy Dask array.
        """
        axes = (len(self._causes()),)
        return self._predict_curves("cumulative_incidence", X, times, conditional_after, axes)
