"""From a user's model to the fits inside it, and to the data that they were made from."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from sksurvdist.estimators.reach import unwrap
from sksurvdist.fitting import Fit
from sksurvdist.targets import Observations


class Training(NamedTuple):
    """A fit, with its checked covariates and outcomes."""

    fit: Fit
    X: Any
    rows: Observations


class Member(NamedTuple):
    """An estimator of one family, X as it would receive it, and its share of a prediction."""

    estimator: Any
    X: Any
    weight: float


def members(model: Any, X: Any = None) -> list[Member]:
    """Return the estimators that a model predicts from: one, unless it averages several."""
    estimator: Any
    estimator, X = unwrap(model, X)
    if not hasattr(estimator, "best_estimator_"):
        return [Member(estimator, X, 1.0)]
    if not estimator.average:
        return members(estimator.best_estimator_, X)
    # Each may be a pipeline, with columns of its own.
    shares = zip(estimator.estimators_, estimator.weights_)
    return [Member(*unwrap(own, X), float(weight)) for own, weight in shares if weight > 0]


def single_member(model: Any, X: Any = None) -> Member:
    """Return the one estimator that a model predicts from."""
    first, *others = members(model, X)
    if others:
        raise ValueError(
            "This model averages several families, so it has no one set of parameters. Pass its "
            "best_estimator_, or use confidence_band with method='delta', which covers the average."
        )
    return first


def single_fit(model: Any) -> Fit:
    """Return the one fit that a model predicts from."""
    return single_member(model).estimator._fit


def read_training(model: Any, X: Any, y: Any, sample_weight: Any) -> Training:
    """Return a model's fit with these data, having checked that they are what it was fitted to."""
    estimator, transformed, _ = single_member(model, X)
    fit = estimator._fit
    values, rows = estimator._read_data(transformed, y, sample_weight)
    total = rows.weights @ np.where(rows.weights > 0, fit.row_log_likelihoods(values, rows), 0.0)
    # At a cap the law is so steep that rounding shows in its likelihood.
    slack = (1e-6 if fit.regular else 1e-3) * fit.weight
    if not math.isclose(total, fit.log_likelihood, abs_tol=slack):
        raise ValueError(
            f"These are not the data that the model was fitted to: their log-likelihood is "
            f"{total:.8g}, and the fit's is {fit.log_likelihood:.8g}. Pass the same X, y and "
            "sample_weight as to fit."
        )
    return Training(fit, values, rows)
