"""Confidence intervals for a model's parameters and coefficients."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from numpy.typing import ArrayLike

from sksurvdist.estimators.fitted import DistributedTraining, FittedModel, Training, fitted_model
from sksurvdist.estimators.tables import normal_quantile, wald_table, warn_of_wald_intervals
from sksurvdist.exceptions import BoundaryWarning, warn
from sksurvdist.fitting import Dataset, Fit, checks
from sksurvdist.inference.bootstrap import (
    percentile_ends,
    refitter,
    report_losses,
    standard_deviation,
)
from sksurvdist.inference.calibration import calibrate
from sksurvdist.inference.confidence import Confidence
from sksurvdist.inference.estimands import Parameters
from sksurvdist.inference.profile import Profile, check_unpenalised
from sksurvdist.inference.sandwich import sandwich
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.checks import check_choice
from sksurvdist.numerics.durations import parameter_in_days
from sksurvdist.numerics.scales import IDENTITY, Scale, scale_of
from sksurvdist.numerics.seeds import Seed
from sksurvdist.resampling import Simulation
from sksurvdist.resampling.parallel import Portable
from sksurvdist.targets import gather, read_numbers

_METHODS = ("profile", "calibrated", "wald", "robust", "bootstrap")
#: Enough values of a profile for its plot to look smooth.
_N_VALUES = 41


def _positions(fitted: FittedModel, names: str | Sequence[str] | None) -> list[int]:
    if names is None:
        return list(range(len(fitted.fit.x)))
    return [fitted.position(name) for name in ([names] if isinstance(names, str) else names)]


def _scales(fit: Fit) -> list[Scale]:
    scales = [scale_of(parameter.link.domain) for parameter in fit.family.parameters]
    return scales + [IDENTITY] * len(fit.redundant)


def _profile_data(training: Training | DistributedTraining) -> Dataset:
    check_unpenalised(training.fit)
    return training.prepare()


@np.errstate(all="ignore")
def _profile_end(
    model: Portable[Fit], data: Dataset, index: int, error: float, side: int, critical: float
) -> tuple[float, Floats | None]:
    """Return the position of a limit, and the constrained maximum there if it is finite."""
    profile = Profile(model.value, data, index, error)
    # Where the estimate is badly biased, a calibrated limit may belong on its other side.
    end = (
        profile.end(side if critical >= 0 else -side, abs(critical)) if critical else profile.centre
    )
    return end, profile.maximum(end) if np.isfinite(end) else None


@np.errstate(all="ignore")
def _likelihood_ends(
    training: Training | DistributedTraining,
    wanted: list[int],
    errors: Floats,
    confidence: Confidence,
    simulation: Simulation,
    calibrated: bool,
) -> tuple[Floats, int]:
    """Return each estimate's two limits, and the most replicates that one of them lost."""
    fit, data, n_failed = training.fit, _profile_data(training), 0
    limits, scales = np.full((len(fit.x), 2), np.nan), _scales(fit)

    def search(cases: list[tuple[int, int]], critical: Floats) -> list[tuple[float, Floats | None]]:
        tasks = (
            delayed(_profile_end)(Portable(fit), data, i, errors[i], side, own)
            for (i, side), own in zip(cases, critical)
        )
        # Dask's workers already share each fit, and its store must stay in this process.
        backend = None if data.store.local else "sequential"
        return Parallel(simulation.n_jobs, backend, verbose=simulation.verbose)(tasks)

    cases = [(i, side) for i in wanted if fit.free[i] for side in confidence.signs]
    ends = dict(zip(cases, search(cases, np.full(len(cases), confidence.quantile))))
    if calibrated and (finite := [case for case in cases if ends[case][1] is not None]):
        cells, sides = np.transpose(finite)
        positions, maxima = (np.array(part) for part in zip(*map(ends.__getitem__, finite)))
        nominal = np.full(len(finite), confidence.quantile)
        critical, n_failed, _ = calibrate(
            cast(Training, training),
            Parameters(),
            (cells, positions, maxima),
            sides,
            nominal,
            simulation,
        )
        ends |= zip(finite, search(finite, critical))
    for (i, side), (position, _) in ends.items():
        limits[i, int(side > 0)] = scales[i].back(position)
    return limits, n_failed


@np.errstate(all="ignore")
def _bootstrap_columns(fit: Fit, replicates: Floats, confidence: Confidence) -> Floats:
    """Return the standard errors and the limits."""
    scales = _scales(fit)
    columns = np.full((len(scales), 3), np.nan)
    for i in np.flatnonzero(fit.free):
        scale, values = scales[i], replicates[:, i]
        centre = np.full((1, 1), scale.forward(fit.estimates()[i]))
        # Shrinkage is a bias by design, and the spread is all that can be told of it.
        low, high = percentile_ends(
            centre,
            scale.forward(values)[:, None, None],
            confidence,
            correct_bias=not fit.spec.alpha,
        )
        columns[i] = standard_deviation(values), *scale.back(np.ravel([low, high]))
        if np.isinf(centre) and low == high:
            # Samples that never leave a boundary say nothing of how far from it the truth may be.
            columns[i, [0, 1 if centre > 0 else 2]] = np.nan
    return columns


def confidence_intervals(
    model: object,
    X: object,
    y: object,
    *,
    method: str = "profile",
    level: float = 0.95,
    side: str = "both",
    parameters: str | Sequence[str] | None = None,
    sample_weight: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    inspection_times: object = None,
    n_resamples: int = 999,
    random_state: Seed = None,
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
    method : {"profile", "calibrated", "wald", "robust", "bootstrap"}, default="profile"
        - "profile": the values that a likelihood-ratio test would not reject. Where the likelihood
          never falls far enough, the end is that of the parameter's range, such as 0 or infinity.
        - "calibrated": "profile", with each limit's critical value simulated under the data's own
          censoring (Jeng and Meeker, 2000). It is the one to use with few failures.
        - "wald": those of ``summary()``. With fewer than 30 failures, this and "robust" issue a
          `FewFailuresWarning`.
        - "robust": Wald intervals from `robust_covariance`.
        - "bootstrap": bias-corrected percentiles of refits to samples from the model.
    level : float, default=0.95
    side : {"both", "lower", "upper"}, default="both"
        "lower" and "upper" give one-sided confidence bounds at `level`. The other limit is then the
        end of the parameter's range. A p-value stays two-sided.
    parameters : str or list of str, optional
        The rows wanted, as ``summary()`` labels them. Each profile takes about ten fits.
    sample_weight : array-like of shape (n_rows,), optional
        As given to ``fit``.
    groups : array-like of shape (n_rows,), optional
        Clusters, for ``method="robust"``.
    inspection_times : array-like, optional
        To simulate interval-censored data: one list for all rows, or one for each.
    n_resamples, random_state, n_jobs, verbose
        The simulation's size, seed, workers and progress reports. Profiles use the workers too.

    Returns
    -------
    pandas.DataFrame
        The rows of ``summary()``, with the columns ``estimate``, ``lower`` and ``upper``.
        "bootstrap" adds ``se``; "wald" and "robust" also ``z`` and ``pvalue``. A fixed parameter,
        or a constant or collinear covariate, has NaN. ``attrs["n_failed"]`` counts the simulated
        samples that had no estimate.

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
    check_choice("method", method, _METHODS)
    if groups is not None and method != "robust":
        raise ValueError(f"method={method!r} takes rows as independent. For groups, use 'robust'.")
    confidence, fitted = Confidence(level, side), fitted_model(model)
    simulation = Simulation(n_resamples, random_state, n_jobs, verbose, inspection_times)
    fit, wanted = fitted.fit, _positions(fitted, parameters)
    table = wald_table(fit, fit.covariance, confidence.two_sided_level)
    if method == "robust":
        covariance = sandwich(fitted, X, y, sample_weight, groups)
        table = wald_table(fit, covariance, confidence.two_sided_level)
    elif method == "bootstrap":
        refit = refitter(fitted.read_training(X, y, sample_weight), simulation)
        replicates, n_failed = simulation.run(lambda rng: refit(rng).estimates())
        report_losses(n_failed, n_resamples, level)
        se, lower, upper = _bootstrap_columns(fit, replicates, confidence).T
        table = table[["estimate"]].assign(se=se, lower=lower, upper=upper)
    elif method != "wald":
        if calibrated := method == "calibrated":
            X, y, sample_weight = gather(X, y, sample_weight)
        with fitted.held_training(X, y, sample_weight) as training:
            ends, n_failed = _likelihood_ends(
                training, wanted, table["se"].to_numpy(), confidence, simulation, calibrated
            )
        table = table[["estimate"]].assign(lower=ends[:, 0], upper=ends[:, 1])

    if method in ("wald", "robust"):
        warn_of_wald_intervals(fit)
    elif not fit.regular:
        warn(
            f"The fit is on a boundary ({fit.boundary}), so these intervals only show which values "
            "fit about as well: their level is not assured. Consider a smaller family.",
            BoundaryWarning,
        )
    limits = map(confidence.open_other_side, table["lower"], table["upper"], _scales(fit))
    table[["lower", "upper"]] = np.array(list(limits))
    table = table.iloc[wanted]
    if method in ("bootstrap", "calibrated"):
        table.attrs["n_failed"] = n_failed
    return table


def profile_likelihood(
    model: object,
    X: object,
    y: object,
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
        By default 41 that span the 99.5% interval, or a finite part of it. For a fit with no
        maximum they stop where it did.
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
    fit, index = fitted.fit, fitted.position(name)
    if not fit.free[index]:
        raise ValueError(
            f"{name!r} is fixed, or its column is constant or collinear, so it has no profile. "
            "Refit with it free, or without the columns that repeat it."
        )
    error = wald_table(fit, fit.covariance, 0.95)["se"].iloc[index]
    with fitted.held_training(X, y, sample_weight) as training, np.errstate(all="ignore"):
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
