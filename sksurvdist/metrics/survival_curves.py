"""Predicted survival for a score, from a model of this package or of scikit-survival."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from sksurvdist.distribution.competing import CompetingLifetime, cause_position
from sksurvdist.estimators.fitted import fitted_model
from sksurvdist.estimators.meta_estimators import unwrap
from sksurvdist.estimators.prediction import transformed
from sksurvdist.numerics.arrays import Floats, Integers, Mask
from sksurvdist.targets import Observations, gather, read_target
from sksurvdist.targets.competing import CompetingObservations
from sksurvdist.targets.tables import take_rows

#: Takes the numbers of some rows and a matrix of times, with one row or one for each of them.
LogSurvival = Callable[[Integers, Floats], Floats]

#: A step function has a value at each training time, so only so many are made at once.
_STEP_FUNCTIONS = 500


def read_competing(
    model: object, X: object, y: object, sample_weight: ArrayLike | None, cause: Hashable
) -> tuple[CompetingLifetime, CompetingObservations]:
    """Check a model and data for a score of one cause. Return the predictions and the outcomes."""
    if not (fitted := fitted_model(model, competing=True)).causes:
        raise ValueError(f"cause={cause!r} needs a CompetingRisks model. Leave cause out.")
    cause_position(fitted.causes, cause)
    values, rows = fitted.read_data(X, y, sample_weight)
    return cast(CompetingLifetime, fitted.distribution(values)), cast(CompetingObservations, rows)


def read_event_free(
    model: object, X: object, y: object, sample_weight: ArrayLike | None, cause: Hashable
) -> tuple[Callable[[Integers, Floats], Floats], Observations, Mask]:
    """Return the predictions, the outcomes, and which rows have the event.

    The event is any failure, or one from `cause`. For the numbers of some rows and a vector of
    times, the predictions are the chances of being free of it, given survival to entry.
    """
    if cause is not None:
        life, outcomes = read_competing(model, X, y, sample_weight, cause)
        life = life if outcomes.entry is None else life.given(outcomes.entry)
        counted = outcomes.failed_from(cause)
        return lambda own, t: 1.0 - life[own].cumulative_incidence(t, cause), outcomes, counted
    log_sf, rows = read_log_survival(model, X, y, sample_weight)

    def survival(own: Integers, times: Floats) -> Floats:
        if rows.entry is None:
            return np.exp(log_sf(own, times[None]))
        entry = rows.entry[own, None]
        # A model under which nobody lives to a row's entry predicts no survival after it.
        at_entry = np.nan_to_num(log_sf(own, entry), neginf=0.0)
        return np.exp(np.where(entry <= times, log_sf(own, times[None]) - at_entry, 0.0))

    return survival, rows, rows.event


def read_log_survival(
    model: object, X: object, y: object, sample_weight: ArrayLike | None
) -> tuple[LogSurvival, Observations]:
    """Check the data, and return the model's log survival for any of their rows and times."""
    try:
        fitted = fitted_model(model, competing=True)
    except TypeError:
        return _from_step_functions(model, *gather(X, y, sample_weight))
    values, rows = fitted.read_data(X, y, sample_weight)
    distribution = fitted.distribution(values)
    return lambda numbers, times: distribution[numbers].paired.logsf(times), rows


def _from_step_functions(
    model: object, X: object, y: object, sample_weight: object
) -> tuple[LogSurvival, Observations]:
    transformers, estimator, _ = unwrap(model)
    predict = getattr(estimator, "predict_survival_function", None)
    if predict is None:
        raise TypeError(
            "Expected a fitted model with predict_survival_function, from sksurvdist or "
            f"scikit-survival, or a pipeline or search that ends in one; got "
            f"{type(estimator).__name__}. Judge a model of risks alone by its concordance."
        )
    rows = read_target(y, sample_weight)
    X = transformed(transformers, X)
    if X is None or np.shape(cast(ArrayLike, X))[0] != len(rows):
        raise ValueError(f"X must have a row for each of the {len(rows)} outcomes in y.")

    def log_survival(numbers: Integers, times: Floats) -> Floats:
        times = np.broadcast_to(times, (len(numbers), times.shape[1]))
        survival = np.empty(times.shape)
        for first in range(0, len(numbers), _STEP_FUNCTIONS):
            curves = predict(take_rows(X, numbers[first : first + _STEP_FUNCTIONS]))
            for i, curve in enumerate(curves, first):
                # Calling the curve would refuse later times, and give its first step too early.
                heights = np.append(1.0, curve.a * curve.y + curve.b)
                survival[i] = heights[np.searchsorted(curve.x, times[i], side="right")]
        with np.errstate(divide="ignore"):
            return np.log(survival)

    return log_survival, rows
