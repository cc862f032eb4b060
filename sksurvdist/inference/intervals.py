"""Confidence intervals for a model's parameters and coefficients."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from numpy.typing import ArrayLike

from sksurvdist.estimators.base import check_choice
from sksurvdist.estimators.fitted import FittedModel, Training, fitted_model
from sksurvdist.estimators.tables import normal_quantile, wald_table
from sksurvdist.exceptions import BoundaryWarning
from sksurvdist.fitting import Dataset, Fit, checks, prepare
from sksurvdist.inference.bootstrap import (
    percentile_ends,
    refitter,
    report_losses,
    standard_deviation,
)
from sksurvdist.inference.profile import Profile
from sksurvdist.inference.sandwich import sandwich
from sksurvdist.numerics.durations import parameter_in_days
from sksurvdist.numerics.scales import IDENTITY, scale_of
from sksurvdist.resampling import run_replicates
from sksurvdist.resampling.parallel import Portable
from sksurvdist.targets import gather, read_numbers

_METHODS = ("profile", "wald", "robust", "bootstrap")
_N_VALUES = 41


def _positions(fitted: FittedModel, names: str | Sequence[str] | None) -> list[int]:
    if names is None:
        return list(range(len(fitted.fit.x)))
    return [fitted.position(name) for name in ([names] if isinstance(names, str) else names)]


def _profile_data(training: Training) -> Dataset:
    fit, X, rows = training
    if fit.spec.alpha:
        raise ValueError(
            "A penalised fit does not maximise the likelihood, so it has no profile likelihood. "
            "Refit with alpha=0, or use confidence_intervals with method='wald' or 'bootstrap' to "
            "see the spread of the shrunken estimates."
        )
    return prepare(X, rows, fit.spec)


@np.errstate(all="ignore")
def _profile_ends(
    model: Portable[Fit], data: Dataset, index: int, error: float, level: float
) -> list[float]:
    fit = model.value
    if not fit.free[index]:
        return [np.nan, np.nan]
    profile = Profile(fit, data, index, error)
    return [profile.scale.back(profile.end(side, normal_quantile(level))) for side in (-1, 1)]


@np.errstate(all="ignore")
def _bootstrap_columns(fit: Fit, replicates: Any, level: float) -> Any:
    """Return the standard errors and the ends."""
    scales = [scale_of(parameter.link.domain) for parameter in fit.family.parameters]
    scales += [IDENTITY] * len(fit.redundant)
    columns = np.full((len(scales), 3), np.nan)
    for i in np.flatnonzero(fit.free):
        scale, values = scales[i], replicates[:, i]
        centre, scaled = scale.forward(fit.estimates()[i]), scale.forward(values)
        # Shrinkage is a bias by design, and the spread is all that can be told of it.
        ends = percentile_ends(
            np.full((1, 1), centre), scaled[:, None, None], level, correct_bias=not fit.spec.alpha
        )
        columns[i] = standard_deviation(values), *scale.back(np.ravel(ends))
        if np.isinf(centre) and ends[0] == ends[1]:
            # Samples that never leave a limit say nothing of how far from it the truth may be.
            columns[i, [0, 1 if centre > 0 else 2]] = np.nan
    return columns


def confidence_intervals(
    model: Any,
    X: Any,
    y: Any,
    *,
    method: str = "profile",
    level: float = 0.95,
    parameters: str | Sequence[str] | None = None,
    sample_weight: ArrayLike | None = None,
    groups: Any = None,
    inspection_times: Any = None,
    n_resamples: int = 999,
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> pd.DataFrame:
    """Return an interval for each parameter and coefficient.

    Parameters
    ----------
    model : estimator
        A fitted sksurvdist estimator, or a fitted pipeline or search that ends in one.
    X, y
        The data that the model was fitted to.
    method : {"profile", "wald", "robust", "bootstrap"}, default="profile"
        - "profile": the values that a likelihood-ratio test would not reject. Where the likelihood
          never falls far enough, the end is that of the parameter's range, such as 0 or infinity.
        - "wald": those of ``summary()``.
        - "robust": Wald intervals from `robust_covariance`.
        - "bootstrap": bias-corrected percentiles of refits to samples from the model.
    level : float, default=0.95
    parameters : str or list of str, optional
        The rows wanted, as ``summary()`` labels them. Each profile takes about ten fits.
    sample_weight : array-like of shape (n_rows,), optional
        As given to ``fit``.
    groups : array-like of shape (n_rows,), optional
        Clusters, for ``method="robust"``.
    inspection_times : array-like, optional
        For a bootstrap of interval-censored data: one list for all rows, or one for each.
    n_resamples, random_state, n_jobs, verbose
        The bootstrap's size, seed, workers and progress reports. Profiles use the workers too.

    Returns
    -------
    pandas.DataFrame
        The rows of ``summary()``, with the columns ``estimate``, ``lower`` and ``upper``. All
        methods but "profile" add ``se``; "wald" and "robust" also ``z`` and ``pvalue``. A fixed
        parameter or a redundant column has NaN. ``attrs["n_failed"]`` counts the bootstrap
        samples that had no fit.

    Examples
    --------
    >>> from sksurvdist import Weibull
    >>> from sksurvdist.datasets import load_aarset
    >>> X, y = load_aarset()
    >>> confidence_intervals(Weibull().fit(X, y), X, y).round(2)
           estimate  lower  upper
    shape      0.95   0.73   1.20
    scale     44.91  32.68  61.01
    """
    X, y, groups, sample_weight = gather(X, y, groups, sample_weight)
    check_choice("method", method, _METHODS)
    if groups is not None and method != "robust":
        raise ValueError(f"method={method!r} takes rows as independent. For groups, use 'robust'.")
    fitted = fitted_model(model)
    fit = fitted.fit
    table, wanted = wald_table(fit, fit.covariance, level), _positions(fitted, parameters)
    if method == "wald":
        return table.iloc[wanted]
    training = fitted.read_training(X, y, sample_weight)
    if method == "robust":
        return wald_table(fit, sandwich(training, groups), level).iloc[wanted]

    if method == "profile":
        data, errors = _profile_data(training), table["se"].to_numpy()
        tasks = (delayed(_profile_ends)(Portable(fit), data, i, errors[i], level) for i in wanted)
        ends = np.reshape(Parallel(n_jobs, verbose=verbose)(tasks), (-1, 2))
        table = table.iloc[wanted, :1].assign(lower=ends[:, 0], upper=ends[:, 1])
    else:
        refit = refitter(training, inspection_times)
        replicates, n_failed = run_replicates(
            lambda rng: refit(rng).estimates(),
            n_resamples,
            random_state=random_state,
            n_jobs=n_jobs,
            verbose=verbose,
        )
        se, lower, upper = _bootstrap_columns(fit, replicates, level)[wanted].T
        table = table.iloc[wanted, :1].assign(se=se, lower=lower, upper=upper)
        table.attrs["n_failed"] = n_failed
        report_losses(n_failed, n_resamples, level)
    if not fit.regular:
        warnings.warn(
            f"The fit stopped at a cap ({fit.boundary}), so these intervals only show which values "
            "fit about as well: their level is not assured. Consider a smaller family.",
            BoundaryWarning,
            stacklevel=2,
        )
    return table


def profile_likelihood(
    model: Any,
    X: Any,
    y: Any,
    name: str,
    values: ArrayLike | None = None,
    *,
    sample_weight: ArrayLike | None = None,
) -> pd.DataFrame:
    """Return the highest log-likelihood with one parameter or coefficient held at each value.

    Parameters
    ----------
    model : estimator
        A fitted sksurvdist estimator, or a fitted pipeline or search that ends in one.
    X, y
        The data that the model was fitted to.
    name : str
        A row of ``summary()``.
    values : array-like of shape (n_values,), optional
        By default 41 that span the 99.5% interval, or a finite part of it. For a fit at a cap
        they stop there.
    sample_weight : array-like of shape (n_rows,), optional
        As given to ``fit``.

    Returns
    -------
    pandas.DataFrame
        The columns ``value``, ``log_likelihood`` and ``statistic``, which is twice the fall from
        the maximum. The 95% interval holds the values where that is below 3.84.

    Examples
    --------
    >>> from sksurvdist import Weibull
    >>> from sksurvdist.datasets import load_aarset
    >>> X, y = load_aarset()
    >>> profile_likelihood(Weibull().fit(X, y), X, y, "shape", [1.0]).round(2)
       value  log_likelihood  statistic
    0    1.0         -241.09       0.18
    """
    fitted = fitted_model(model)
    training = fitted.read_training(X, y, sample_weight)
    fit, index = fitted.fit, fitted.position(name)
    if not fit.free[index]:
        raise ValueError(
            f"{name!r} is fixed, or its column is constant or collinear, so it has no profile. "
            "Refit with it free, or without the columns that repeat it."
        )
    error = wald_table(fit, fit.covariance, 0.95)["se"].iloc[index]
    with np.errstate(all="ignore"):
        profile = Profile(fit, _profile_data(training), index, error)
        if values is None:
            grid = profile.grid(normal_quantile(0.995), _N_VALUES)
        else:
            grid = read_numbers(np.atleast_1d(parameter_in_days(name, values)), "values")
            if name in fit.family.names:
                checks.check_values(fit.family, {name: grid}, "values")
    heights = np.array([profile.log_likelihood(value) for value in grid])
    statistic = 2.0 * (fit.log_likelihood - heights)
    return pd.DataFrame({"value": grid, "log_likelihood": heights, "statistic": statistic})
