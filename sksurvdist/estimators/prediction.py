"""Every prediction and score that follows from a model's distribution and its risk."""

from __future__ import annotations

from collections.abc import Callable, Hashable

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.numerics.arrays import Floats, Matrix
from sksurvdist.numerics.concordance import concordance
from sksurvdist.targets import Observations, gather, read_new_features
from sksurvdist.targets.outcomes import read_ages
from sksurvdist.targets.readers import match_target


class LifetimeFunction:
    """One row's survival, hazard or cumulative hazard: exact at any time, and computed on demand.

    Attributes
    ----------
    x : ndarray
        The model's ``unique_times_``.
    """

    __slots__ = ("_distribution", "_method", "_row", "x")

    #: The times that it accepts. With `a` and `b`, this follows scikit-survival's StepFunction.
    domain = (0.0, np.inf)
    a, b = 1.0, 0.0

    def __init__(
        self, distribution: LifetimeDistribution, row: int, method: str, x: Floats
    ) -> None:
        self._distribution, self._row, self._method, self.x = distribution, row, method, x

    @property
    def y(self) -> Floats:
        """The function's values at `x`."""
        return self(self.x)

    def __call__(self, t: ArrayLike) -> Floats:
        return getattr(self._distribution[self._row], self._method)(read_ages(t, "t"))

    def __repr__(self) -> str:
        return f"<LifetimeFunction: {self._method} of row {self._row}>"


_CURVE_DOC = """

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features), or None
            None, for a model without covariates, stands for one row.
        return_array : bool, default=False
            Return the values at ``unique_times_``, not functions.
        times : array-like of shape (n_times,), optional
            Return the values at these times.
        conditional_after : float or array-like of shape (n_rows,), optional
            Condition on survival to this age. Times stay on the original clock.

        Returns
        -------
        ndarray
            A function of time for each row, or an array of shape (n_rows, n_times).
        """


def _curve_method(name: str, method: str, summary: str) -> Callable[..., np.ndarray]:
    def predict(
        self: LifetimePredictor,
        X: object,
        return_array: bool = False,
        *,
        times: ArrayLike | None = None,
        conditional_after: ArrayLike | None = None,
    ) -> np.ndarray:
        X, conditional_after = gather(X, conditional_after)
        values = self._read_features(X)
        distribution = self._distribution(values)
        if conditional_after is not None:
            distribution = distribution.given(read_ages(conditional_after, "conditional_after"))
        if times is not None:
            return getattr(distribution, method)(np.atleast_1d(read_ages(times, "times")))
        if return_array:
            return getattr(distribution, method)(self.unique_times_)
        rows = range(values.shape[0])
        functions = (LifetimeFunction(distribution, i, method, self.unique_times_) for i in rows)
        return np.fromiter(functions, dtype=object, count=len(rows))

    predict.__name__, predict.__qualname__ = name, f"LifetimePredictor.{name}"
    predict.__doc__ = summary + _CURVE_DOC
    return predict


class LifetimePredictor(BaseEstimator):
    """The predictions that all of sksurvdist's estimators share.

    A subclass gives `fit`, and the three methods that take a checked matrix.
    """

    unique_times_: Floats
    n_features_in_: int

    def _distribution(self, X: Matrix | None) -> LifetimeDistribution:
        raise NotImplementedError

    def _risk(self, X: Matrix | None) -> Floats:
        raise NotImplementedError

    def _row_log_likelihoods(self, X: Matrix | None, rows: Observations) -> Floats:
        raise NotImplementedError

    def _members(self) -> list[tuple[object, float]]:
        """Return the other models that it predicts from, if any, each with its weight."""
        return []

    def _causes(self) -> dict[Hashable, object]:
        """Return the model of each competing cause, if it has any."""
        return {}

    def _log_likelihood(self, X: Matrix | None, rows: Observations) -> float:
        terms = self._row_log_likelihoods(X, rows)
        return float(rows.weights @ np.where(rows.weights > 0, terms, 0.0))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.target_tags.positive_only = tags.input_tags.sparse = True
        return tags

    def _read_features(self, X: object) -> Matrix:
        check_is_fitted(self)
        return read_new_features(self, X).values

    def _read_data(
        self, X: object, y: object, sample_weight: ArrayLike | None
    ) -> tuple[Matrix, Observations]:
        check_is_fitted(self)
        X, y, sample_weight = gather(X, y, sample_weight)
        features = read_new_features(self, X)
        features, rows = match_target(None if X is None else features, y, sample_weight)
        return features.values, rows

    def predict(self, X: object) -> Floats:
        """Predict each row's risk, on a log scale: higher means an earlier event.

        It is the linear predictor, with the sign that the effect needs. Where other parameters
        take covariates too, it is the log ratio of the row's cumulative hazard to the mean row's,
        at the median time of the mean row's failures.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features), or None

        Returns
        -------
        ndarray of shape (n_rows,)
        """
        return self._risk(self._read_features(X))

    def predict_distribution(self, X: object = None) -> LifetimeDistribution:
        """Predict each row's whole distribution of lifetimes.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features), or None
            With None, for a model without covariates, results have no row axis.

        Returns
        -------
        LifetimeDistribution
        """
        values = self._read_features(X)
        return self._distribution(None if X is None else values)

    predict_survival_function = _curve_method(
        "predict_survival_function", "sf", "Predict each row's probability of surviving, over time."
    )
    predict_cumulative_hazard_function = _curve_method(
        "predict_cumulative_hazard_function",
        "cumulative_hazard",
        "Predict each row's cumulative hazard, over time.",
    )
    predict_hazard_function = _curve_method(
        "predict_hazard_function", "hazard", "Predict each row's hazard, over time."
    )

    def score(self, X: object, y: object, sample_weight: ArrayLike | None = None) -> float:
        """Return Harrell's concordance of `predict` with the outcomes.

        It sees only ranks, so it hardly separates families. To choose between them, use
        `sksurvdist.metrics.log_likelihood_scorer`. That also serves under right truncation and
        excess hazard, which have no concordance. With start-stop rows, each failure is compared
        with the rows at risk at that time.

        Parameters
        ----------
        X, y, sample_weight
            As for `fit`.

        Returns
        -------
        float
        """
        values, rows = self._read_data(X, y, sample_weight)
        rows.check_design("Concordance, the default score,", "subject", "cluster")
        return concordance(rows.lower, rows.upper, rows.entry, rows.weight, self._risk(values))

    def log_likelihood(self, X: object, y: object, sample_weight: ArrayLike | None = None) -> float:
        """Return the log-likelihood of any data, summed over the rows.

        Parameters
        ----------
        X, y, sample_weight
            As for `fit`.

        Returns
        -------
        float
            Minus infinity if the model rules out some row.
        """
        return self._log_likelihood(*self._read_data(X, y, sample_weight))
