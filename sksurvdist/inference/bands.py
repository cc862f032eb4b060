"""Confidence bands for predicted curves, and intervals for any function of a predicted law."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.estimators.base import check_choice, check_number
from sksurvdist.estimators.tables import normal_quantile
from sksurvdist.inference import quantities
from sksurvdist.inference.bootstrap import refitter, report_losses
from sksurvdist.inference.estimation import (
    ConfidenceBand,
    Prediction,
    delta_limits,
    earliest_quantiles,
    replicate_limits,
)
from sksurvdist.inference.normal import NormalLaw, has_normal_law
from sksurvdist.inference.sandwich import sandwich
from sksurvdist.numerics import scales
from sksurvdist.numerics.durations import is_duration
from sksurvdist.targets import gather
from sksurvdist.targets.outcomes import read_ages

_METHODS = ("delta", "plain", "robust", "bootstrap")
_Draw = Callable[[np.random.Generator], LifetimeDistribution]


def _read_points(times: Any, kind: str) -> Any:
    points = read_ages(times, "times")
    if kind == "quantile" and is_duration(times):
        raise TypeError("With kind='quantile', times holds shares of failures, not timedeltas.")
    if kind == "quantile" and np.any(points > 1):
        raise ValueError(
            "With kind='quantile', times holds shares of failures from 0 to 1, such as 0.5 for the "
            f"median; got {np.max(points):g}."
        )
    return points


def _normal_draws(prediction: Prediction) -> _Draw | None:
    """Return draws from the normal law, unless the fit has a direction with no curvature."""
    fit = prediction.model.fit
    if not (has_normal_law(fit) and fit.estimable[fit.covariance.diagonal() > 0].all()):
        return None
    normal = NormalLaw(fit, fit.covariance)
    return lambda rng: prediction.law_of(fit, normal.draw(rng))


def confidence_band(
    model: Any,
    X: Any,
    times: ArrayLike,
    *,
    kind: str = "survival",
    level: float = 0.95,
    method: str = "delta",
    simultaneous: bool = False,
    conditional_after: ArrayLike | None = None,
    X_train: Any = None,
    y_train: Any = None,
    sample_weight: ArrayLike | None = None,
    groups: Any = None,
    inspection_times: Any = None,
    n_resamples: int = 999,
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> ConfidenceBand:
    """Return a predicted curve with its confidence limits.

    Parameters
    ----------
    model : estimator
        A fitted sksurvdist estimator, or a fitted pipeline or search that ends in one. For a
        ``FamilySelector`` that averages, the delta method adds the families' disagreement.
    X : array-like of shape (n_rows, n_features), or None
        The rows to predict for. With None, results have no row axis.
    times : float or array-like of shape (n_times,)
        For ``kind="quantile"``, the shares that have failed: 0.5 gives the median.
    kind : {"survival", "hazard", "cumulative_hazard", "quantile", "restricted_mean"}
    level : float, default=0.95
    method : {"delta", "plain", "robust", "bootstrap"}, default="delta"
        - "delta": normal limits on a scale without bounds: log(-log) of the survival and of the
          restricted mean over its time, and the log of the others.
        - "plain": the estimate plus and minus a multiple of its standard error, as Gupta and Wu
          have it. This may leave the range of the quantity.
        - "robust": "delta" with `robust_covariance`. It needs the training data.
        - "bootstrap": with the training data, bias-corrected percentiles of refits to samples
          from the model. Without them, percentiles over parameters drawn from the estimates'
          asymptotic normal law, as in flexsurv.
    simultaneous : bool, default=False
        Cover all of a row's `times` at once, and not each by itself.
    conditional_after : float or array-like of shape (n_rows,), optional
        Condition on survival to this age. Times stay on the original clock.
    X_train, y_train, sample_weight : optional
        The data that the model was fitted to. A pipeline's transformers are not refitted.
    groups : array-like, optional
        The clusters of the training rows, for ``method="robust"``.
    inspection_times : array-like, optional
        For refits to interval-censored data: one list for all rows, or one for each.
    n_resamples, random_state, n_jobs, verbose
        The bootstrap's size, seed, workers and progress reports.

    Returns
    -------
    ConfidenceBand

    Examples
    --------
    >>> from sksurvdist import ExponentiatedWeibull
    >>> from sksurvdist.datasets import load_head_and_neck
    >>> model = ExponentiatedWeibull().fit(*load_head_and_neck())
    >>> band = confidence_band(model, None, 365)
    >>> print(f"{band.estimate:.3f} ({band.lower:.3f} to {band.upper:.3f}), SE {band.se:.3f}")
    0.371 (0.258 to 0.483), SE 0.058
    """
    X, conditional_after = gather(X, conditional_after)
    X_train, y_train, groups, sample_weight = gather(X_train, y_train, groups, sample_weight)
    check_choice("kind", kind, quantities.KINDS)
    check_choice("method", method, _METHODS)
    check_number("n_resamples", n_resamples, 1, np.inf, Integral)
    normal_quantile(level)
    if groups is not None and method != "robust":
        raise ValueError(f"method={method!r} takes rows as independent. For groups, use 'robust'.")
    if y_train is None and (method == "robust" or X_train is not None or sample_weight is not None):
        raise ValueError("Pass the data that the model was fitted to as X_train and y_train.")
    points = _read_points(times, kind)
    age = None if conditional_after is None else read_ages(conditional_after, "conditional_after")
    prediction, quantity = Prediction(model, X, age), quantities.KINDS[kind](points)

    draw, covariance, words = None, None, "delta method"
    refitted = method == "bootstrap" and y_train is not None
    if refitted:
        refit = refitter(
            prediction.model.read_training(X_train, y_train, sample_weight), inspection_times
        )
        draw, words = (lambda rng: prediction.law_of(refit(rng))), "parametric bootstrap of refits"
    elif method == "bootstrap":
        draw = _normal_draws(prediction)
        words = "draws from the estimates' asymptotic normal law"
        words = words if draw else "delta method, as some estimates have no normal law to draw from"
    elif method == "robust":
        covariance = sandwich(
            prediction.model.read_training(X_train, y_train, sample_weight), groups
        )
        words += " with the sandwich covariance"
    elif method == "plain":
        quantity, words = quantities.on_scale(quantity.value, scales.IDENTITY), "plain delta method"
    words += prediction.caveats(refitted)

    if draw is not None:
        correct_bias = refitted and not prediction.fits[0][0].spec.alpha
        options = {"random_state": random_state, "n_jobs": n_jobs, "verbose": verbose}
        limits, n_failed = replicate_limits(
            prediction, quantity, draw, level, simultaneous, correct_bias, n_resamples, **options
        )
        words += report_losses(n_failed, n_resamples, level)
        return ConfidenceBand(*limits, level, simultaneous, words, n_failed)
    estimate, lower, upper, se = delta_limits(prediction, quantity, level, simultaneous, covariance)
    if kind == "quantile" and (endless := np.isinf(lower) & (points < 1)).any():
        earliest = earliest_quantiles(prediction, points, level, covariance)
        lower = np.where(endless, earliest, lower)[()]
    return ConfidenceBand(estimate, lower, upper, se, level, simultaneous, words)


def delta_method(
    model: Any,
    X: Any,
    function: Callable[[LifetimeDistribution], ArrayLike],
    *,
    scale: str = "identity",
    level: float = 0.95,
) -> ConfidenceBand:
    """Return any smooth function of the predicted laws, with its standard error and interval.

    Parameters
    ----------
    model : estimator
        A fitted sksurvdist estimator, or a fitted pipeline or search that ends in one.
    X : array-like of shape (n_rows, n_features), or None
    function : callable
        Takes the rows' `LifetimeDistribution` and returns a number or an array. It may compare
        rows. It is differentiated numerically, so it should be good to about eight digits.
    scale : {"identity", "log", "logit"}, default="identity"
        Where the interval is symmetric: "log" suits a positive result, "logit" a probability.
    level : float, default=0.95

    Returns
    -------
    ConfidenceBand
        Shaped as the function's result. An infinite result has NaN for its limits.

    Examples
    --------
    >>> from sksurvdist import Exponential
    >>> model = Exponential().fit(None, [1, 2, 3, 6])
    >>> mean = delta_method(model, None, lambda d: d.mean(), scale="log")
    >>> print(f"{mean.estimate:.1f} ({mean.lower:.2f} to {mean.upper:.2f}), SE {mean.se:.1f}")
    3.0 (1.13 to 7.99), SE 1.5
    """
    check_choice("scale", scale, scales.NAMED)
    prediction = Prediction(model, X)
    quantity = quantities.on_scale(
        lambda d: np.asarray(function(d), dtype=float), scales.NAMED[scale]
    )
    estimate, lower, upper, se = delta_limits(prediction, quantity, level)
    if scale != "identity" and np.any((estimate < 0) | ((estimate > 1) & (scale == "logit"))):
        raise ValueError(
            f"The function's result lies outside the range of scale={scale!r}. Use 'identity'."
        )
    words = "delta method" + prediction.caveats(refitted=False)
    lower, upper, se = (np.where(np.isfinite(estimate), a, np.nan)[()] for a in (lower, upper, se))
    return ConfidenceBand(estimate, lower, upper, se, level, False, words)
