"""An estimator that chooses its own family, or averages several."""

from __future__ import annotations

from itertools import accumulate, pairwise
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import special
from sklearn.utils.validation import check_is_fitted

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.estimators import storage
from sksurvdist.estimators.base import check_choice
from sksurvdist.estimators.prediction import LifetimePredictor
from sksurvdist.estimators.reach import unwrap
from sksurvdist.model_selection.candidates import issue, side_by_side
from sksurvdist.model_selection.folds import make_folds, read_outcomes
from sksurvdist.model_selection.ranking import CRITERIA, as_table, rank, read_families
from sksurvdist.targets import Observations


class FamilySelector(LifetimePredictor):
    """Fit several models, and predict from the best or from their weighted average.

    The choice is part of `fit`, so cross-validating this estimator judges the choice too.

    Parameters
    ----------
    families : list or dict of estimators or pipelines, optional
        As for `compare_families`. One that fails is passed over, and shown in `ranking_`.
    criterion : {"aic", "aicc", "bic", "cv"}, default="aic"
        "cv" is the cross-validated log-likelihood.
    average : bool, default=False
        Predict from the law whose survival is the average of all the models', by `weights_`.
        `predict` is then its log cumulative hazard at the median of `unique_times_`.
    cv : int, splitter or iterable of splits, default=5
        The folds for ``criterion="cv"``.
    random_state : int, Generator, RandomState or None, default=0
        Shuffles the rows when `cv` is a number.
    n_jobs : int or None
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
        families: Any = None,
        *,
        criterion: str = "aic",
        average: bool = False,
        cv: Any = 5,
        random_state: Any = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.families = families
        self.criterion = criterion
        self.average = average
        self.cv = cv
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> Self:
        """Fit and rank the models.

        Parameters
        ----------
        X, y, sample_weight
            As the models take them.

        Returns
        -------
        self
        """
        check_choice("criterion", self.criterion, CRITERIA)
        if not isinstance(self.average, bool | np.bool_):
            raise TypeError(f"average must be True or False, got {self.average!r}.")
        models, (data, rows) = read_families(self.families), read_outcomes(X, y, sample_weight)
        folds = None
        if self.criterion == "cv":
            folds = make_folds(self.cv, rows, None, self.random_state)
        trials, columns = rank(models, data, folds, self.criterion, self.n_jobs)
        best = trials[0]
        if best.error is not None:
            best.error.add_note(f"No model could be ranked. This is the error of {best.name}.")
            raise best.error
        issue(best.notes)
        self.estimators_ = [trial.model for trial in trials if trial.model is not None]
        self.weights_ = np.array(columns["weight"][: len(self.estimators_)])
        self.best_estimator_, self.best_family_, self._ranking = best.model, best.name, columns
        self.unique_times_ = rows.unique_times()
        for name in ("n_features_in_", "feature_names_in_"):
            self.__dict__.pop(name, None)
            if hasattr(best.model, name):
                setattr(self, name, getattr(best.model, name))
        return self

    @property
    def ranking_(self) -> pd.DataFrame:
        """The table of `compare_families`."""
        check_is_fitted(self)
        return as_table(self._ranking)

    def _members(self) -> list[Any]:
        """Return the models that take part in predictions."""
        check_is_fitted(self)
        return self.estimators_[: np.count_nonzero(self.weights_) if self.average else 1]

    def _share_columns(self) -> bool:
        return all(isinstance(model, LifetimePredictor) for model in self._members())

    # Pipelines each make their own columns of X. The checked matrix then holds them side by side.

    def _read_features(self, X: Any) -> Any:
        if self._share_columns():
            return super()._read_features(X)
        inner = (unwrap(model, X) for model in self._members())
        return side_by_side([estimator._read_features(own) for estimator, own in inner])

    def _read_data(self, X: Any, y: Any, sample_weight: Any) -> tuple[Any, Observations]:
        if self._share_columns():
            return super()._read_data(X, y, sample_weight)
        inner = (unwrap(model, X) for model in self._members())
        read = [estimator._read_data(own, y, sample_weight) for estimator, own in inner]
        return side_by_side([values for values, _ in read]), read[0][1]

    def _parts(self, X: Any) -> list[tuple[LifetimePredictor, Any]]:
        """Return each member's estimator, with its columns of a checked matrix."""
        estimators = [unwrap(model)[0] for model in self._members()]
        if X is None or self._share_columns():
            return [(estimator, X) for estimator in estimators]
        ends = pairwise(accumulate((e.n_features_in_ for e in estimators), initial=0))
        return [(estimator, X[:, a:b]) for estimator, (a, b) in zip(estimators, ends)]

    def _distribution(self, X: Any) -> LifetimeDistribution:
        laws = [estimator._distribution(own) for estimator, own in self._parts(X)]
        if len(laws) == 1:
            return laws[0]
        return LifetimeDistribution.average(laws, self.weights_[: len(laws)].tolist())

    def _risk(self, X: Any) -> NDArray[np.float64]:
        if not self.average:
            ((estimator, own),) = self._parts(X)
            return estimator._risk(own)
        # The members' own risks are on different scales, and cannot be averaged.
        time = np.median(self.unique_times_[self.unique_times_ > 0])
        risk = self._distribution(X).log_cumulative_hazard(time)
        return np.nan_to_num(risk, posinf=1e300, neginf=-1e300)

    def _row_log_likelihoods(self, X: Any, rows: Observations) -> NDArray[np.float64]:
        parts = self._parts(X)
        terms = np.array([estimator._row_log_likelihoods(own, rows) for estimator, own in parts])
        if len(parts) == 1:
            return terms[0]
        shares = np.log(self.weights_[: len(parts), None])
        if rows.entry is not None:
            # Having survived to its entry, a row is likelier to follow the longer-lived laws.
            shares = shares + [e._distribution(own).paired.logsf(rows.entry) for e, own in parts]
        joint, total = (special.logsumexp(a, axis=0) for a in (terms + shares, shares))
        return joint - np.where(total > -np.inf, total, 0.0)

    def __getstate__(self) -> dict[str, Any]:
        return dict(super().__getstate__(), _format=storage.FORMAT)

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        storage.check_format(state.pop("_format"))
        super().__setstate__(state)
