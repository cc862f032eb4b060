"""Regression standardisation: predictions averaged over a population, with some covariates set."""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse, special

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.estimators.fitted import FittedModel, fitted_model
from sksurvdist.estimators.partitioned import read_on_workers
from sksurvdist.fitting import Fit
from sksurvdist.fitting.data.distributed import DaskStore, held_rows
from sksurvdist.inference.bands import make_band, read_points, warn_of_normal_limits
from sksurvdist.inference.confidence import Confidence
from sksurvdist.inference.contrasts import CONTRASTS, compare
from sksurvdist.inference.covariance import GIVEN, read_covariance
from sksurvdist.inference.estimation import (
    ConfidenceBand,
    Estimates,
    Prediction,
    bound_endless_quantiles,
    delta_limits,
    linearise,
)
from sksurvdist.inference.population import Population, Subpopulations
from sksurvdist.inference.quantities import quantity_of, read_kind
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.checks import check_choice
from sksurvdist.targets import gather
from sksurvdist.targets.lazy import is_lazy, join
from sksurvdist.targets.outcomes import check_some_weight, read_weights
from sksurvdist.targets.partitions import can_partition, count_rows, slice_rows
from sksurvdist.targets.settings import Setting, read_settings, with_setting


class _Average(Prediction):
    """A model's prediction for a population, and how it would change with the estimates."""

    _shares: Floats
    _first: Population | None = None

    def _average(self, rows: object) -> LifetimeDistribution:
        population = Population(cast(LifetimeDistribution, rows), self._shares, near=self._first)
        self._first = self._first or population
        # It has every method that the quantities of a band call.
        return cast(LifetimeDistribution, population)


class _Standardized(_Average):
    """The average over rows in memory, whose total weight has the log `log_weight`."""

    def __init__(self, model: FittedModel, X: object, sample_weight: object) -> None:
        values = model.read_features(X)
        count = values.shape[0]
        weights = read_weights(1.0 if sample_weight is None else sample_weight, count, other="X")
        rows, weights = np.arange(count), weights / (largest := weights.max())
        if not sparse.issparse(values):
            # Equal rows are evaluated once. With a few categorical covariates, few are left.
            _, rows, groups = np.unique(values, axis=0, return_index=True, return_inverse=True)
            weights = np.bincount(groups.ravel(), weights).astype(float)
        self._rows, self._shares = rows[weights > 0], weights[weights > 0] / weights.sum()
        self.log_weight = np.log(largest) + np.log(weights.sum())
        super().__init__(model, X)

    def conditioned(self, distribution: LifetimeDistribution) -> LifetimeDistribution:
        return self._average(distribution[self._rows if distribution.shape else np.newaxis])  # type: ignore[index]


class _Pooled(_Average):
    """The average of the `_Standardized` predictions of partitions, which stay on the workers."""

    def __init__(self, model: FittedModel, parts: DaskStore) -> None:
        log_weights = parts.fold(lambda part: [part.log_weight], operator.add) or []
        check_some_weight(len(log_weights))
        self._store, self._shares = parts, special.softmax(log_weights)
        super().__init__(model, None)

    def _pool(self, population: Callable[[_Standardized], object]) -> LifetimeDistribution:
        return self._average(Subpopulations(self._store, population, range(len(self._shares))))

    def _predict(self, X: object, members: list[FittedModel]) -> LifetimeDistribution:
        return self._pool(operator.attrgetter("distribution"))

    def under(self, fit: Fit, x: Floats | None = None, member: int = 0) -> LifetimeDistribution:
        return self._pool(operator.methodcaller("under", fit, x, member))


def _of_partition(
    model: FittedModel, header: object, setting: Setting, X: object, sample_weight: object
) -> list[_Standardized]:
    weights = 1.0 if sample_weight is None else sample_weight
    if not read_weights(weights, count_rows(X), allow_all_zero=True).any():
        return []
    if isinstance(X, pd.DataFrame) and isinstance(header, pd.DataFrame):
        X = X.astype(header.dtypes)  # Each partition may know only its own categories.
    return [_Standardized(model, with_setting(X, setting), sample_weight)]


@contextmanager
def _predictions(
    model: FittedModel, X: object, sample_weight: ArrayLike | None
) -> Iterator[tuple[object, Callable[[Setting], Prediction]]]:
    """Provide a table with the columns of X, and the prediction under any setting of them."""
    arguments = {"X": X, "sample_weight": sample_weight}
    if not (is_lazy(X) and can_partition(arguments)):
        X, sample_weight = gather(X, sample_weight)
        yield X, lambda setting: _Standardized(model, with_setting(X, setting), sample_weight)
        return
    with held_rows(arguments) as rows:
        firsts = rows.fold(lambda own: [slice_rows(own.arguments["X"], slice(1))], operator.add)
        header = slice_rows(join(firsts), slice(1))
        read = partial(_of_partition, model.for_partitions(header), header)
        yield header, lambda setting: _Pooled(model, read_on_workers(partial(read, setting), rows))


def standardize(
    model: object,
    X: object,
    times: ArrayLike,
    *,
    at: object,
    kind: str = "survival",
    cause: Hashable = None,
    contrast: str | None = None,
    level: float = 0.95,
    side: str = "both",
    simultaneous: bool = False,
    covariance: object = None,
    sample_weight: ArrayLike | None = None,
) -> ConfidenceBand:
    """Average the predictions over a population, with some covariates set to chosen values.

    This is regression standardisation, also called direct adjustment, marginal survival or the
    g-formula. For the setting ``a``, the survival is ``S(t) = mean of S(t | a, x_i)`` over the rows
    of X. The hazard, the restricted mean (RMST) and the quantiles are those of that average curve:
    the hazard is not the average of the rows' hazards.

    The limits are those of the delta method, with X taken as fixed. They are symmetric on the
    scales of `confidence_band`. Those of a difference or a ratio are formed as in `contrast`.

    Parameters
    ----------
    model : estimator
        A fitted sksurvdist estimator, or a fitted pipeline or search that ends in one.
    X : array-like of shape (n_rows, n_features)
        The population, as `model` takes it. It need not be the training data. Each row is a
        subject whose covariates stay constant, so of start-stop rows, pass each subject's first.
    times : float or array-like of shape (n_times,)
        For ``kind="quantile"``, the shares that have failed: 0.5 gives the median.
    at : dict, list of dict or DataFrame
        The settings, by the name or position of a column of X. ``{"treated": [0, 1]}`` is two
        settings. Several lists are read side by side, not crossed, and a single value holds in
        every setting. A list of dicts or a table gives the settings one by one, and ``{}`` is the
        population as observed. A pipeline receives X after the values are set, so whatever it
        derives from them, such as dummies and interactions, follows.
    kind : {"survival", "hazard", "cumulative_hazard", "quantile", "restricted_mean"}
        For a ``CompetingRisks`` these are of all causes together. It also has
        "cumulative_incidence".
    cause : int or text, optional
        The cause of a cumulative incidence. By default each, along an axis before the times.
    contrast : {None, "difference", "ratio"}, default=None
        Compare each later setting with the first.
    level, side, simultaneous
        As for `confidence_band`.
    covariance : DataFrame or array-like, optional
        Replaces ``covariance_``, for example by the result of `robust_covariance`.
    sample_weight : array-like of shape (n_rows,), optional
        The rows' weights in the population.

    Returns
    -------
    ConfidenceBand
        Of shape (n_settings, n_times), or (n_settings - 1, n_times) for a contrast. A contrast is
        NaN where it is not defined, as for the difference of two infinite medians.

    References
    ----------
    Sjolander, A. (2016). Regression standardization with the R package stdReg. European Journal
    of Epidemiology 31, 563-574.

    Examples
    --------
    The gain in recurrence-free survival from hormone therapy, at one and five years:

    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurvdist import Weibull
    >>> X, y = load_gbsg2()
    >>> X = X[["pnodes", "tsize"]].assign(treated=X["horTh"] == "yes")
    >>> model = Weibull().fit(X, y)
    >>> gain = standardize(model, X, [365, 1825], at={"treated": [0, 1]}, contrast="difference")
    >>> gain.to_frame().round(3)
       treated    time  estimate     se  lower  upper
    0        1   365.0     0.032  0.010  0.012  0.052
    1        1  1825.0     0.131  0.041  0.050  0.210
    """
    causes = read_kind(fitted := fitted_model(model, competing=True), kind, cause)
    check_choice("contrast", contrast, (None, *CONTRASTS))
    confidence, points = Confidence(level, side), read_points(times, kind)
    given = read_covariance(fitted, covariance)
    quantity = quantity_of(kind, points, causes)

    with _predictions(fitted, X, sample_weight) as (header, predict):
        settings = read_settings(at, header)
        if contrast is not None and len(settings) < 2:
            raise ValueError(
                f"contrast={contrast!r} compares each later setting with the first, and at has "
                "only one. Give two or more, such as at={'treated': [0, 1]}."
            )
        # One setting at a time, so that only one copy of X is in memory.
        rows, reference = [], None
        for prediction in map(predict, settings):
            if contrast is None:
                found = delta_limits(prediction, quantity, confidence, simultaneous, given)
                if kind == "quantile":
                    found = bound_endless_quantiles(found, prediction, points, confidence, given)
                rows.append(found)
            elif reference is None:
                reference = linearise(prediction, quantity, given)
            else:
                curve = linearise(prediction, quantity, given)
                rows.append(
                    compare(curve, reference, quantity.scale, contrast, confidence, simultaneous)
                )

    words = f"delta method{GIVEN * (given is not None)}, taking X as fixed"
    words += prediction.caveats(refitted=False)
    warn_of_normal_limits(prediction)
    found = Estimates(*map(np.array, zip(*rows)))
    scale = quantity.scale if contrast is None else CONTRASTS[contrast]
    band = replace(make_band(found, scale, confidence, simultaneous, words), net=fitted.is_net)
    table = pd.DataFrame(settings, index=range(len(settings)))
    labels = causes and causes.labels
    return replace(band, times=points, kind=kind, contrast=contrast, settings=table, causes=labels)
