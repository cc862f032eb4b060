"""Every prediction and score that follows from a model's distribution and its risk."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from copy import deepcopy
from functools import lru_cache, partial
from inspect import signature
from typing import TYPE_CHECKING, Self, cast

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.estimators.partitioned import by_partition
from sksurvdist.fitting.data.distributed import check_independent
from sksurvdist.numerics.arrays import Floats, Matrix
from sksurvdist.numerics.concordance import concordance
from sksurvdist.targets import Observations, gather, read_new_features
from sksurvdist.targets.columns import read_new_header
from sksurvdist.targets.lazy import is_lazy
from sksurvdist.targets.lazy_rows import lazy_rows
from sksurvdist.targets.outcomes import read_ages, read_weights
from sksurvdist.targets.partitions import can_partition, count_rows
from sksurvdist.targets.readers import match_target

if TYPE_CHECKING:
    from sksurvdist.estimators.meta_estimators import Transformer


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
            A function of time for each row, or an array of shape (n_rows, n_times). If an
            argument is a Dask collection, the latter is a lazy Dask array.
        """


def transformed(transformers: Sequence[Transformer], X: object) -> object:
    """Pass X through some fitted steps. None, for no covariates, stays None."""
    for step in transformers if X is not None else ():
        X = step.transform(X)
    return X


def _behind(
    transformers: Sequence[Transformer],
    function: Callable[..., Floats],
    model: LifetimePredictor,
    X: object,
    **others: object,
) -> Floats:
    return function(model, transformed(transformers, X), **others)


def _risks(model: LifetimePredictor, X: object) -> Floats:
    return model._risk(model._read_features(X))


def _conditioned(
    model: LifetimePredictor, X: object, conditional_after: object
) -> LifetimeDistribution:
    distribution = model._distribution(model._read_features(X))
    if conditional_after is None:
        return distribution
    return distribution.given(read_ages(conditional_after, "conditional_after"))


def _curves(
    method: str, times: Floats, model: LifetimePredictor, X: object, conditional_after: object
) -> Floats:
    return getattr(_conditioned(model, X, conditional_after), method)(times)


def _partition_totals(
    model: LifetimePredictor,
    transformers: Sequence[Transformer],
    X: object,
    y: object,
    sample_weight: ArrayLike | None,
) -> tuple[float, float]:
    if sample_weight is not None and not read_weights(sample_weight, count_rows(y), True).any():
        return 0.0, 0.0
    values, rows = model._read_data(transformed(transformers, X), y, sample_weight)
    check_independent(rows, "The log-likelihood")
    return model._log_likelihood(values, rows), float(rows.weights.sum())


def _curve_method(name: str, method: str, summary: str) -> Callable[..., np.ndarray]:
    def predict(
        self: LifetimePredictor,
        X: object,
        return_array: bool = False,
        *,
        times: ArrayLike | None = None,
        conditional_after: ArrayLike | None = None,
    ) -> np.ndarray:
        if times is not None or return_array:
            return self._predict_curves(method, X, times, conditional_after)
        distribution = _conditioned(self, *gather(X, conditional_after))
        rows = range(len(distribution))
        functions = (LifetimeFunction(distribution, i, method, self.unique_times_) for i in rows)
        return np.fromiter(functions, dtype=object, count=len(rows))

    predict.__name__, predict.__qualname__ = name, f"LifetimePredictor.{name}"
    predict.__doc__ = summary + _CURVE_DOC
    return predict


@lru_cache
def _setting_names(kind: type) -> list[str]:
    """Return the names of a class's settings, in scikit-learn's order."""
    settings = signature(kind).parameters.values()
    return sorted(p.name for p in settings if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL))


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

    def get_params(self, deep: bool = True) -> dict[str, object]:
        """Return the settings, and if `deep` those of any estimators among them too."""
        if deep:
            return super().get_params(deep)
        # `clone` asks twice, and reading the signature each time costs a sixth of a small fit.
        return {name: getattr(self, name) for name in _setting_names(cast(type, type(self)))}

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

    def _for_partitions(self, X: object) -> Self:
        """Check the columns of X now, and return a copy for the workers, which no refit changes."""
        check_is_fitted(self)
        names, copy = read_new_header(self, X), deepcopy(self)
        # Any warning about the names has been given, and no partition should repeat it.
        copy.__dict__.pop("feature_names_in_", None)
        if names is not None:
            copy.feature_names_in_ = names
        return copy

    def _predict_rows(
        self,
        function: Callable[..., Floats],
        shape: tuple[int, ...],
        transformers: Sequence[Transformer] = (),
        **arguments: object,
    ) -> Floats:
        """Return ``function(self, **arguments)``, whose rows have `shape`; lazily, for Dask's."""
        if not can_partition(arguments):
            gathered = dict(zip(arguments, gather(*arguments.values())))
            return _behind(transformers, function, self, **gathered)
        model = deepcopy(self) if transformers else self._for_partitions(arguments["X"])
        bound = partial(_behind, deepcopy(transformers), function, model)
        return lazy_rows(bound, shape, arguments)

    def _predict_curves(
        self, method: str, X: object, times: object, ages: object, axes: tuple[int, ...] = ()
    ) -> Floats:
        """Return a method of the rows' distributions, which puts `axes` before those of `times`."""
        check_is_fitted(self)
        t = np.array(self.unique_times_ if times is None else read_ages(times, "times"), ndmin=1)
        if ages is not None and (not is_lazy(ages) or getattr(ages, "chunks", 0) == ((1,),)):
            given = read_ages(ages, "conditional_after")
            ages = given.item() if given.shape in ((), (1,)) else given.copy()
        function = partial(_curves, method, t)
        return self._predict_rows(function, (*axes, *t.shape), X=X, conditional_after=ages)

    def _total_log_likelihood(
        self,
        X: object,
        y: object,
        sample_weight: ArrayLike | None,
        transformers: Sequence[Transformer] = (),
    ) -> tuple[float, float]:
        """Return the log-likelihood and the number of subjects. Dask's workers sum their own."""
        arguments = {"X": X, "y": y, "sample_weight": sample_weight}
        if not can_partition(arguments):
            X, y, sample_weight = gather(X, y, sample_weight)
            values, rows = self._read_data(transformed(transformers, X), y, sample_weight)
            return self._log_likelihood(values, rows), float(rows.subject_weights.sum())
        model = self if transformers else self._for_partitions(X)
        sums = by_partition(partial(_partition_totals, model, transformers), arguments)
        total, weight = np.sum(sums, axis=0).tolist()
        read_weights(weight, 1)  # One partition may have no weight, but not all of them.
        return total, weight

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
            For a Dask collection, a lazy Dask array.
        """
        return self._predict_rows(_risks, (), X=X)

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
            As for `fit`. The rows of Dask collections stay on the workers.

        Returns
        -------
        float
            Minus infinity if the model rules out some row.
        """
        return self._total_log_likelihood(X, y, sample_weight)[0]
