"""Confidence bands for predicted curves, and intervals for any function of a prediction."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import replace
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.estimators.fitted import fitted_model
from sksurvdist.estimators.tables import warn_if_few_failures
from sksurvdist.inference.bootstrap import refitter, report_losses
from sksurvdist.inference.confidence import Confidence
from sksurvdist.inference.covariance import GIVEN, read_covariance
from sksurvdist.inference.estimation import (
    ConfidenceBand,
    Draw,
    Estimates,
    Prediction,
    bound_endless_quantiles,
    delta_limits,
    replicate_limits,
)
from sksurvdist.inference.likelihood_bands import likelihood_band
from sksurvdist.inference.normal import AsymptoticNormal, can_draw
from sksurvdist.inference.quantities import on_scale, quantity_of, read_kind
from sksurvdist.inference.sandwich import sandwich
from sksurvdist.inference.selection import reselector
from sksurvdist.numerics import scales
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.checks import check_choice, check_number
from sksurvdist.numerics.durations import is_duration
from sksurvdist.numerics.seeds import Seed
from sksurvdist.resampling import Simulation
from sksurvdist.targets import gather
from sksurvdist.targets.outcomes import read_ages

_METHODS = ("delta", "plain", "robust", "bootstrap", "profile", "calibrated")
_NEED_DATA = ("robust", "profile", "calibrated")


def read_points(times: ArrayLike, kind: str) -> Floats:
    """Return a checked copy of a band's times, or of a quantile's shares."""
    points = np.array(read_ages(times, "times"))
    if kind == "quantile" and is_duration(times):
        raise TypeError("With kind='quantile', times holds shares of failures, not timedeltas.")
    if kind == "quantile" and np.any(points > 1):
        raise ValueError(
            "With kind='quantile', times holds shares of failures from 0 to 1, such as 0.5 for the "
            f"median; got {np.max(points):g}."
        )
    return points


def _normal_draws(prediction: Prediction, covariance: Floats | None) -> Draw | None:
    """Return draws of the parameters, unless the fit has a direction with no curvature."""
    fit = prediction.model.fit
    if not can_draw(fit):
        return None
    normal = AsymptoticNormal(fit, fit.covariance if covariance is None else covariance)
    return lambda rng: prediction.under(fit, normal.draw(rng))


def _refits(
    prediction: Prediction,
    X: object,
    training: tuple[object, object, ArrayLike | None],
    simulation: Simulation,
) -> tuple[Draw, bool, str]:
    """Return predictions from refits, whether to correct their bias, and the method in words."""
    model, words = prediction.model, "parametric bootstrap of refits"
    if model.selector is None:
        refit = refitter(model.read_training(*training), simulation)
        # Shrinkage is a bias by design, and the spread is all that can be told of it.
        correct_bias = not model.fit.spec.alpha
        words += prediction.caveats(refitted=True)
        return lambda rng: prediction.under(refit(rng)), correct_bias, words
    reselect = reselector(model, X, training, simulation)
    words += f" that each choose the family anew{prediction.caveats(True, reselected=True)}"
    # The samples come from several families, so their distance from the estimate is no bias.
    return lambda rng: prediction.conditioned(reselect(rng)), False, words


def warn_of_normal_limits(prediction: Prediction) -> None:
    """Warn if normal limits for a prediction rest on few failures."""
    method = "'bootstrap'" if prediction.model.is_average else "'calibrated' or 'profile'"
    remedy = f"inference.confidence_band with method={method}, passing X_train and y_train"
    if not prediction.model.is_average:
        remedy += ", or method='profile' in a probability or life-stress plot"
    result = "a normal (delta-method) limit"
    for cause in dict.fromkeys(prediction.causes):
        fit, _ = prediction.fits[prediction.causes.index(cause)]
        if cause is not None:
            remedy = f"these limits as a rough guide, or merge cause {cause!r} with another"
        warn_if_few_failures(fit, result, remedy, cause)


def make_band(
    found: Estimates,
    scale: scales.Scale,
    confidence: Confidence,
    simultaneous: bool,
    method: str,
    n_failed: int = 0,
) -> ConfidenceBand:
    """Return the band of some estimates, with only the limits that were asked for."""
    with np.errstate(all="ignore"):
        lower, upper = confidence.open_other_side(found.lower, found.upper, scale)
    estimate, lower, upper, se = (
        np.asarray(a)[()] for a in (found.estimate, lower, upper, found.se)
    )
    level, side = confidence.level, confidence.side
    return ConfidenceBand(estimate, lower, upper, se, level, simultaneous, method, n_failed, side)


def confidence_band(
    model: object,
    X: object,
    times: ArrayLike,
    *,
    kind: str = "survival",
    cause: Hashable = None,
    level: float = 0.95,
    method: str = "delta",
    side: str = "both",
    simultaneous: bool = False,
    conditional_after: ArrayLike | None = None,
    covariance: object = None,
    X_train: object = None,
    y_train: object = None,
    sample_weight: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    inspection_times: object = None,
    n_resamples: int = 999,
    random_state: Seed = None,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> ConfidenceBand:
    """Return a predicted curve with its confidence limits.

    Parameters
    ----------
    model : estimator
        A fitted sksurvdist estimator, or a fitted pipeline or search that ends in one. For a
        ``FamilySelector`` that averages, the delta method adds the families' disagreement. A
        ``CompetingRisks`` takes the methods "delta" and "plain".
    X : array-like of shape (n_rows, n_features), or None
        The rows to predict for. With None, results have no row axis.
    times : float or array-like of shape (n_times,)
        For ``kind="quantile"``, the shares that have failed: 0.5 gives the median.
    kind : {"survival", "hazard", "cumulative_hazard", "quantile", "restricted_mean"}
        For a ``CompetingRisks`` these are of all causes together. It also has
        "cumulative_incidence".
    cause : int or text, optional
        The cause of a cumulative incidence. By default each, along an axis before the times.
    level : float, default=0.95
    method : {"delta", "profile", "calibrated", "plain", "robust", "bootstrap"}, default="delta"
        - "delta": normal limits on a scale without bounds: log(-log) of the survival and of the
          restricted mean over its time, the logit of an incidence, and the log of the others. With
          fewer than 30 failures it issues a `FewFailuresWarning`, as every method that rests on
          normal estimates does.
        - "profile": likelihood-ratio limits. Where the likelihood never falls far enough, the limit
          is the end of the range, such as 0 or infinity. It needs the training data.
        - "calibrated": "profile", with each limit's critical value simulated under the data's own
          censoring (Jeng and Meeker, 2000). It is the one to use with few failures. It needs the
          training data.
        - "plain": the estimate plus and minus a multiple of its standard error, as Gupta and Wu
          have it. This may leave the range of the quantity.
        - "robust": "delta" with `robust_covariance`. It needs the training data.
        - "bootstrap": with the training data, bias-corrected percentiles of refits to samples
          from the model. A ``FamilySelector`` chooses its family anew in each sample. Without the
          data, percentiles over parameters drawn from the estimates' asymptotic normal
          distribution, as in flexsurv.
    side : {"both", "lower", "upper"}, default="both"
        "lower" and "upper" give a one-sided confidence bound at `level`. The other limit is then
        the end of the quantity's range.
    simultaneous : bool, default=False
        Cover all of a row's `times` at once, and not each by itself.
    conditional_after : float or array-like of shape (n_rows,), optional
        Condition on survival to this age. Times stay on the original clock.
    covariance : DataFrame or array-like, optional
        Replaces ``covariance_``, for example by the result of `robust_covariance`. It serves
        "delta", "plain", and "bootstrap" without the training data.
    X_train, y_train, sample_weight : optional
        The data that the model was fitted to. A pipeline's transformers are not refitted.
    groups : array-like, optional
        The clusters of the training rows, for ``method="robust"``.
    inspection_times : array-like, optional
        To simulate interval-censored data: one list for all rows, or one for each.
    n_resamples, random_state, n_jobs, verbose
        The size, seed, workers and progress reports of a bootstrap or a calibration.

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

    A lower bound on the B10 life, from five failures in twenty units:

    >>> from sksurvdist import Weibull
    >>> y = ["410", "620", "730", "890", "960"] + ["1000+"] * 15
    >>> b10 = confidence_band(
    ...     Weibull().fit(None, y), None, 0.1, kind="quantile", method="profile", side="lower",
    ...     y_train=y,
    ... )
    >>> print(f"{b10.estimate:.0f}, and at least {b10.lower:.0f}")
    707, and at least 410
    """
    X, conditional_after = gather(X, conditional_after)
    if method in ("bootstrap", "calibrated"):
        X_train, y_train, sample_weight = gather(X_train, y_train, sample_weight)
    causes = read_kind(fitted := fitted_model(model, competing=True), kind, cause)
    check_choice("method", method, _METHODS)
    if fitted.causes and method not in ("delta", "plain"):
        raise ValueError(
            f"method={method!r} does not support CompetingRisks. Use method='delta', or "
            "sample_distributions; or pass estimators_[cause] for one cause's own curves."
        )
    check_number("n_resamples", n_resamples, 1, np.inf, Integral)
    confidence, training = Confidence(level, side), (X_train, y_train, sample_weight)
    simulation = Simulation(n_resamples, random_state, n_jobs, verbose, inspection_times)
    if groups is not None and method != "robust":
        raise ValueError(f"method={method!r} takes rows as independent. For groups, use 'robust'.")
    if y_train is None and (method in _NEED_DATA or any(a is not None for a in training)):
        raise ValueError("Pass the data that the model was fitted to as X_train and y_train.")
    refits = method == "bootstrap" and y_train is not None
    if covariance is not None and (refits or method in _NEED_DATA):
        raise ValueError(
            f"method={method!r} works from the training data, and cannot use covariance=. Use "
            "method='delta' with it, or leave it out."
        )
    points = read_points(times, kind)
    age = None if conditional_after is None else read_ages(conditional_after, "conditional_after")
    prediction, quantity = Prediction(fitted, X, age), quantity_of(kind, points, causes)
    given, scale = read_covariance(prediction.model, covariance), quantity.scale

    def band(found: Estimates, words: str, n_failed: int = 0) -> ConfidenceBand:
        made = make_band(found, scale, confidence, simultaneous, words, n_failed)
        labels = causes and causes.labels
        return replace(made, times=points, kind=kind, causes=labels, net=fitted.is_net)

    if method in ("profile", "calibrated"):
        calibration = simulation if method == "calibrated" else None
        with fitted.held_training(*training) as data:
            found, words, n_failed = likelihood_band(
                prediction, data, kind, points, confidence, simultaneous, calibration
            )
        return band(found, words + prediction.caveats(refitted=True), n_failed)

    draw, correct_bias, words = None, False, "delta method"
    if refits:
        draw, correct_bias, words = _refits(prediction, X, training, simulation)
    else:
        if method == "bootstrap" and (draw := _normal_draws(prediction, given)):
            words = "draws from the estimates' asymptotic normal distribution"
        elif method == "bootstrap":
            words += ", as some estimates have no normal distribution to draw from"
        elif method == "robust":
            given = sandwich(fitted, *training, groups)
            words += " with the sandwich covariance"
        elif method == "plain":
            quantity, words = on_scale(quantity.value, scales.IDENTITY), "plain delta method"
        words += GIVEN * (covariance is not None) + prediction.caveats(refitted=False)
        warn_of_normal_limits(prediction)

    if draw is not None:
        found, n_failed = replicate_limits(
            prediction, quantity, draw, confidence, simultaneous, correct_bias, simulation
        )
        return band(found, words + report_losses(n_failed, n_resamples, level), n_failed)
    found = delta_limits(prediction, quantity, confidence, simultaneous, given)
    if kind == "quantile":
        found = bound_endless_quantiles(found, prediction, points, confidence, given)
    return band(found, words)


def delta_method(
    model: object,
    X: object,
    function: Callable[[LifetimeDistribution], ArrayLike],
    *,
    scale: str = "identity",
    level: float = 0.95,
    side: str = "both",
    covariance: object = None,
) -> ConfidenceBand:
    """Return any smooth function of the predictions, with its standard error and interval.

    Parameters
    ----------
    model : estimator
        A fitted sksurvdist estimator, or a fitted pipeline or search that ends in one.
    X : array-like of shape (n_rows, n_features), or None
    function : callable
        Takes the rows' `LifetimeDistribution` and returns a number or an array. It may compare
        rows. It is differentiated numerically, so it should be good to about eight digits. For a
        ``CompetingRisks`` it takes a `CompetingLifetime`.
    scale : {"identity", "log", "logit"}, default="identity"
        Where the interval is symmetric: "log" suits a positive result, "logit" a probability.
    level : float, default=0.95
    side : {"both", "lower", "upper"}, default="both"
        "lower" and "upper" give a one-sided confidence bound at `level`.
    covariance : DataFrame or array-like, optional
        Replaces ``covariance_``, for example by the result of `robust_covariance`.

    Returns
    -------
    ConfidenceBand
        Shaped as the function's result. An infinite result has NaN for its limits.

    Examples
    --------
    >>> from sksurvdist import Exponential
    >>> model = Exponential().fit(None, [1, 2, 3, 6] * 25)
    >>> mean = delta_method(model, None, lambda d: d.mean(), scale="log")
    >>> print(f"{mean.estimate:.1f} ({mean.lower:.2f} to {mean.upper:.2f}), SE {mean.se:.1f}")
    3.0 (2.47 to 3.65), SE 0.3
    """
    check_choice("scale", scale, scales.NAMED)
    confidence = Confidence(level, side)
    prediction = Prediction(fitted_model(model, competing=True), X)
    quantity = on_scale(lambda d: np.asarray(function(d), dtype=float), scales.NAMED[scale])
    given = read_covariance(prediction.model, covariance)
    estimate, *others = delta_limits(prediction, quantity, confidence, False, given)
    if scale != "identity" and np.any((estimate < 0) | ((estimate > 1) & (scale == "logit"))):
        raise ValueError(
            f"The function's result lies outside the range of scale={scale!r}. Use 'identity'."
        )
    words = "delta method" + GIVEN * (given is not None) + prediction.caveats(refitted=False)
    warn_of_normal_limits(prediction)
    found = Estimates(estimate, *(np.where(np.isfinite(estimate), a, np.nan) for a in others))
    return make_band(found, quantity.scale, confidence, False, words)
