"""From a user's model to the fits inside it, and to the data that they were made from."""

from __future__ import annotations

import math
from collections.abc import Collection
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


def check_choice(name: str, choice: Any, choices: Collection[str]) -> None:
    """Refuse a setting that is not one of the listed words."""
    if not isinstance(choice, str) or choice not in choices:
        raise ValueError(f"{name} must be one of {list(choices)}, got {choice!r}.")


def weighted_fits(estimator: Any) -> list[tuple[Fit, float]]:
    """Return the fits that an estimator predicts from, with their shares."""
    if not hasattr(estimator, "best_estimator_"):
        return [(estimator._fit, 1.0)]
    if not getattr(estimator, "average", False):
        return weighted_fits(estimator.best_estimator_)
    members, weights = estimator.estimators_, estimator.weights_
    keys = members.keys() if hasattr(members, "keys") else range(len(members))
    return [(members[key]._fit, float(weights[key])) for key in keys if weights[key] > 0]


def single_fit(estimator: Any) -> Fit:
    """Return the one fit that an estimator predicts from."""
    fits = weighted_fits(estimator)
    if len(fits) > 1:
        raise ValueError(
            "This model averages several families, so it has no one set of parameters. Pass its "
            "best_estimator_, or use confidence_band with method='delta', which covers the average."
        )
    return fits[0][0]


def read_training(model: Any, X: Any, y: Any, sample_weight: Any) -> Training:
    """Return a model's fit with these data, having checked that they are what it was fitted to."""
    estimator, transformed = unwrap(model, X)
    fit = single_fit(estimator)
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
