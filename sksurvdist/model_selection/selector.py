"""An estimator that chooses its own family, or averages several."""

from __future__ import annotations

from itertools import compress
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special
from sklearn.model_selection import check_cv
from sklearn.utils.validation import check_is_fitted

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.estimators import storage
from sksurvdist.estimators.ensemble import Ensemble, side_by_side
from sksurvdist.estimators.fitted import FittedModel, fitted_model
from sksurvdist.estimators.notes import issue
from sksurvdist.model_selection.ranking import CRITERIA, as_table, rank, read_comparison
from sksurvdist.numerics.arrays import Floats, Matrix
from sksurvdist.numerics.checks import check_choice
from sksurvdist.numerics.seeds import Seed
from sksurvdist.targets import Observations, gather

#: All that a fit sets.
_FITTED = (
    *("estimators_", "weights_", "best_estimator_", "best_family_", "_ranking", "unique_times_"),
    *("n_features_in_", "feature_names_in_"),
)


def _being_seen(rows: Observations) -> Observations:
    """Return outcomes whose likelihood is the chance of passing the rows' truncation."""
    _, later = rows.successive
    entry = rows.entries.copy()
    entry[later] = 0.0
    cutoff = np.full(len(rows), np.inf) if rows.cutoff is None else rows.cutoff
    return Observations(entry, cutoff, None, rows.weight, cluster=rows.cluster)


class FamilySelector(Ensemble):
    """Fit several models, and predict from the best or from their weighted average.

    Choose it when several families are plausible. By default it keeps the one with the lowest value
    of Akaike's information criterion (AIC). With model averaging it predicts
    ``S(t) = w_1 * S_1(t) + w_2 * S_2(t) + ...``, where the Akaike weight ``w_k`` is proportional to
    ``exp(-AIC_k / 2)``.

    The choice is part of `fit`, so cross-validating this estimator judges the choice too. A fit
    whose likelihood has no maximum, as a `BoundaryWarning` reports, can rule out new rows. It has
    no weight, and is chosen only if nothing else could be fitted.

    Parameters
    ----------
    families : list or dict of estimators or pipelines, default=None
        As for `compare_families`. One that fails is passed over, and shown in `ranking_`.
    criterion : {"aic", "aicc", "bic", "cv"}, default="aic"
        "cv" is the cross-validated log-likelihood.
    average : bool, default=False
        Predict from the distribution whose survival is the average of all the models', by
        `weights_`. `predict` is then its log cumulative hazard at the median of `unique_times_`.
    cv : int, splitter or iterable of splits, default=5
        The folds for ``criterion="cv"``.
    random_state : int, Generator, RandomState or None, default=0
        Shuffles the rows when `cv` is a number.
    n_jobs : int, default=None
        The number of joblib workers.

    Attributes
    ----------
    best_estimator_ : estimator
        The best model, fitted to all the data. Its warnings are the only ones issued.
    best_family_ : str
        Its name.
    estimators_ : list
        The models that could be fitted, best first.
    weights_ : ndarray
        Their weights by the criterion, which sum to one.
    ranking_ : pandas.DataFrame
        The table of `compare_families`, in the same order.
    unique_times_, n_features_in_, feature_names_in_
        As for every estimator.

    References
    ----------
    Akaike, H. (1974). A new look at the statistical model identification. IEEE Transactions on
    Automatic Control 19, 716-723.

    Buckland, S. T., Burnham, K. P. and Augustin, N. H. (1997). Model selection: an integral part of
    inference. Biometrics 53, 603-618.

    Examples
    --------
    >>> from sksurvdist import LogNormal, Weibull
    >>> from sksurvdist.datasets import load_head_and_neck
    >>> model = FamilySelector([Weibull(), LogNormal()]).fit(*load_head_and_neck())
    >>> model.best_family_
    'LogNormal'
    >>> model.predict_survival_function(None, times=[365]).shape
    (1, 1)
    """

    def __init__(
        self,
        families: object = None,
        *,
        criterion: str = "aic",
        average: bool = False,
        cv: object = 5,
        random_state: Seed = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.families = families
        self.criterion = criterion
        self.average = average
        self.cv = cv
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(
        self,
        X: object,
        y: object,
        sample_weight: ArrayLike | None = None,
        *,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Fit and rank the models.

        Parameters
        ----------
        X, y, sample_weight
            As the models take them. The weights reach every step of a pipeline that takes any.
        groups : array-like of shape (n_rows,), optional
            Labels of rows that must share a fold, under ``criterion="cv"`` or in a search among
            the `families`.

        Returns
        -------
        self
        """
        for name in _FITTED:
            self.__dict__.pop(name, None)
        check_choice("criterion", self.criterion, CRITERIA)
        if not isinstance(self.average, bool | np.bool_):
            raise TypeError(f"average must be True or False, got {self.average!r}.")
        cv = None
        if self.criterion == "cv":
            cv = check_cv() if self.cv is None else self.cv
        read = read_comparison(self.families, X, y, sample_weight, groups, cv, self.random_state)
        trials, columns = rank(read, self.criterion, self.n_jobs)
        best = trials[0]
        issue(best.notes)
        has_model = [trial.model is not None for trial in trials]
        self.estimators_ = [trial.model for trial in compress(trials, has_model)]
        self.weights_ = np.array(columns["weight"])[has_model]
        self.best_estimator_, self.best_family_, self._ranking = best.model, best.name, columns
        model, rows = fitted_model(best.model), read.rows
        self.unique_times_ = model.estimator.unique_times_ if rows is None else rows.unique_times()
        self._copy_input_attributes(model)
        return self

    @property
    def ranking_(self) -> pd.DataFrame:
        """The table of `compare_families`."""
        check_is_fitted(self)
        columns = self._ranking
        if "effect" not in columns:  # A model stored in format 1 has these only in its fits.
            fits = [fitted_model(model).fit for model in self.estimators_]
            n_failed = len(columns["family"]) - len(fits)
            columns = dict(columns)
            columns["effect"] = [*(fit.spec.effect for fit in fits), *[None] * n_failed]
            columns["no_maximum"] = [*(not fit.regular for fit in fits), *[False] * n_failed]
        return as_table(columns)

    def _members(self) -> list[tuple[object, float]]:
        check_is_fitted(self)
        if not self.average:
            return [(self.best_estimator_, 1.0)]
        return [pair for pair in zip(self.estimators_, self.weights_.tolist()) if pair[1] > 0]

    def _models(self) -> list[FittedModel]:
        return [fitted_model(model) for model, _ in self._members()]

    def _read_data(
        self, X: object, y: object, sample_weight: ArrayLike | None
    ) -> tuple[Matrix, Observations]:
        if self._share_columns():
            return super()._read_data(X, y, sample_weight)
        X, y, sample_weight = gather(X, y, sample_weight)
        read = [model.read_data(X, y, sample_weight) for model in self._models()]
        return side_by_side([values for values, _ in read]), read[0][1]

    def _distribution(self, X: Matrix | None) -> LifetimeDistribution:
        parts = [model.distribution(own) for model, own in self._parts(X)]
        if len(parts) == 1:
            return parts[0]
        return LifetimeDistribution.average(parts, self.weights_[: len(parts)].tolist())

    def _risk(self, X: Matrix | None) -> Floats:
        if not self.average:
            ((model, own),) = self._parts(X)
            return model.risk(own)
        return self._risk_at_median(X)

    def _row_log_likelihoods(self, X: Matrix | None, rows: Observations) -> Floats:
        parts = self._parts(X)
        terms = np.array([model.row_log_likelihoods(own, rows) for model, own in parts])
        if len(parts) == 1:
            return terms[0]
        # All the rows of a subject or of a cluster follow the same one of the models.
        terms, shares = rows.sum_by_cluster(terms.T), np.log(self.weights_[: len(parts)])
        if rows.entry is not None or rows.cutoff is not None:
            # Being in the data at all favours the models under which that is likely.
            seen = [model.row_log_likelihoods(own, _being_seen(rows)) for model, own in parts]
            shares = shares + rows.sum_by_cluster(np.transpose(seen))
        joint, total = (special.logsumexp(a, axis=-1) for a in (terms + shares, shares))
        return rows.share_among_rows(joint - np.where(total > -np.inf, total, 0.0))

    def __getstate__(self) -> dict[str, Any]:
        return dict(super().__getstate__(), _format=storage.FORMAT)

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        storage.check_format(state.pop("_format"))
        super().__setstate__(state)
