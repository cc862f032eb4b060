"""The way through pipelines and searches to the estimator inside."""

from __future__ import annotations

from typing import Any

from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.estimators.prediction import LifetimePredictor


def has_transformers(model: Pipeline) -> bool:
    """Say whether any step before the last does something."""
    return any(step not in (None, "passthrough") for _, step in model.steps[:-1])


def unwrap(model: Any, X: Any = None) -> tuple[LifetimePredictor, Any]:
    """Return the fitted sksurvdist estimator inside a model, and X as it would receive it."""
    if isinstance(model, LifetimePredictor):
        check_is_fitted(model)
        return model, X
    if isinstance(model, Pipeline):
        inner = model.steps[-1][1]
        if has_transformers(model) and X is not None:
            X = model[:-1].transform(X)
        return unwrap(inner, X)
    if isinstance(model, FrozenEstimator):
        return unwrap(model.estimator, X)
    for attribute in ("best_estimator_", "estimator_"):
        if hasattr(model, attribute):
            return unwrap(getattr(model, attribute), X)
    if hasattr(model, "estimator"):
        check_is_fitted(model)
    raise TypeError(
        f"Expected a fitted sksurvdist estimator, or a pipeline or a refitted search that ends in "
        f"one; got {type(model).__name__}."
    )


def predict_distribution(model: Any, X: Any = None) -> LifetimeDistribution:
    """Predict each row's distribution of lifetimes, through any pipeline or search.

    Parameters
    ----------
    model : estimator
        A fitted sksurvdist estimator, or a fitted pipeline or search that ends in one.
    X : array-like of shape (n_rows, n_features), or None
        As `model` takes it.

    Returns
    -------
    LifetimeDistribution

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.preprocessing import FunctionTransformer
    >>> from sksurvdist import Weibull, predict_distribution
    >>> from sksurvdist.datasets import load_insulating_fluid
    >>> import numpy as np
    >>> X, y = load_insulating_fluid()
    >>> model = make_pipeline(FunctionTransformer(np.log), Weibull()).fit(X, y)
    >>> predict_distribution(model, X[:1]).median().shape
    (1,)
    """
    estimator, transformed = unwrap(model, X)
    return estimator.predict_distribution(transformed)
