"""The test that stress changes only the scale of life."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone

from sksurvdist.estimators.base import LifetimeEstimator
from sksurvdist.estimators.fitted import fitted_model
from sksurvdist.estimators.meta_estimators import last_step
from sksurvdist.estimators.partitioned import map_rows
from sksurvdist.estimators.tables import FEW_FAILURES
from sksurvdist.model_selection import LikelihoodRatioResult, likelihood_ratio_test
from sksurvdist.model_selection.docs import documented
from sksurvdist.numerics.arrays import Floats, Integers, Mask
from sksurvdist.numerics.seeds import Seed
from sksurvdist.targets import gather, read_target
from sksurvdist.targets.conditions import number_levels
from sksurvdist.targets.lazy_rows import lazy_rows
from sksurvdist.targets.outcomes import check_some_weight, read_weights
from sksurvdist.targets.partitions import can_partition
from sksurvdist.targets.tables import to_pandas

#: The settings that name the user's covariates, which indicators of the levels replace.
_CHOICES_OF_COLUMNS = {"shape_features", "cure_features", "time_varying"}


def _one_scale_each(model: object) -> tuple[LifetimeEstimator, str]:
    """Return a model's family without its relationship, and the name of its first free shape."""
    estimator = last_step(model)
    if not isinstance(estimator, LifetimeEstimator):
        estimator = fitted_model(model).estimator
    if not isinstance(estimator, LifetimeEstimator):
        raise ValueError("This model averages several families. Pass its best_estimator_.")
    family = estimator.make_family()
    fixed = {name: x for name, x in (estimator.fixed or {}).items() if name in family.names}
    shapes = [p.name for p in family.parameters if p.role == "shape" and p.name not in fixed]
    if not shapes:
        raise ValueError(
            f"This {family.name} model has no free shape that could differ between stresses. Use a "
            "family with one, such as Weibull or LogNormal, and leave it out of fixed."
        )
    cleared = dict.fromkeys(_CHOICES_OF_COLUMNS & estimator.get_params(deep=False).keys())
    return clone(estimator).set_params(fixed=fixed or None, alpha=0.0, **cleared), shapes[0]


def _survey(X: object, y: object, sample_weight: object) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the distinct stresses of the rows that have weight, and what happened at each."""
    rows = read_target(y, sample_weight, aligned=True, allow_all_zero_weights=True)
    rows.check_design("common_shape_test", "cutoff", "background")
    levels = number_levels(X, len(rows))
    stresses = pd.DataFrame(index=range(len(rows))) if X is None else to_pandas(X)
    outcomes = {"first": rows.upper, "last": rows.lower, "failures": rows.weights * rows.event}
    counted = rows.weights > 0
    return _by_level(levels[counted], stresses[counted], pd.DataFrame(outcomes)[counted])


def _by_level(
    levels: Integers, stresses: pd.DataFrame, outcomes: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return each level's stresses, with its first failure, last survival and failures."""
    totals = outcomes.groupby(levels).agg({"first": "min", "last": "max", "failures": "sum"})
    return stresses.iloc[np.unique(levels, return_index=True)[1]], totals


def _matches(kept: pd.DataFrame, X: object) -> Mask:
    """Return whether each row of X is at each of the `kept` levels."""
    both = pd.concat([kept, to_pandas(X)], ignore_index=True)
    own, levels = np.split(number_levels(both, len(both)), [len(kept)])
    return levels[:, None] == own


def _indicators(kept: pd.DataFrame, X: object) -> Floats:
    return _matches(kept, X)[:, 1:].astype(float)


def _weights(kept: pd.DataFrame, X: object, sample_weight: object) -> Floats:
    matches = _matches(kept, X)
    weights = read_weights(1.0 if sample_weight is None else sample_weight, len(matches), True)
    return weights * matches.any(axis=1)


def _by_row(function: Callable[..., Floats], shape: tuple[int, ...], **arguments: object) -> Floats:
    if can_partition(arguments):
        return lazy_rows(function, shape, arguments, split_alike=False)
    return function(**arguments)


@documented
def common_shape_test(
    model: object,
    X: object,
    y: object,
    *,
    method: str = "auto",
    sample_weight: ArrayLike | None = None,
    inspection_times: ArrayLike | None = None,
    n_resamples: int = 999,
    random_state: Seed = None,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> LikelihoodRatioResult:
    """Test that the shape is the same at every level of stress.

    A shape that changes suggests another failure mechanism, and then no one acceleration factor
    exists. Each level has its own scale under both hypotheses, so a wrong life-stress relationship
    is not mistaken for a changing shape.

    Parameters
    ----------
    model : estimator
        An estimator or a pipeline, fitted or not, or a fitted search. It gives the family; of
        several shapes, the first free one is tested. Copies are fitted.
    X : array-like of shape (n_rows, n_features)
        The stresses. Each distinct row is a level. A level at which no unit outlived a failure
        has no estimate of the shape, and is left out.
    y : array-like of shape (n_rows,)
        The outcomes, as for ``fit``.
    method : {"auto", "asymptotic", "bootstrap"}, default="auto"
        As for `likelihood_ratio_test`, but "auto" simulates unless every level has 30 failures.
    %(sample_weight)s
    %(inspection_times)s
    %(resampling)s

    Returns
    -------
    LikelihoodRatioResult
        Its ``method`` says how many levels were compared.

    Notes
    -----
    Null hypothesis
        The levels have one shape, and each has its own scale.
    Statistic
        Twice the gain in log-likelihood from a shape for each level.
    Reference distribution
        Chi-square, with one degree of freedom fewer than there are levels, or a parametric
        bootstrap. Chi-square rejects too often if the levels have only a few failures each.

    References
    ----------
    Meeker, W. Q. and Escobar, L. A. (1998). Statistical Methods for Reliability Data. Wiley.

    Examples
    --------
    >>> from sksurvdist import Weibull
    >>> from sksurvdist.datasets import load_insulating_fluid
    >>> result = common_shape_test(Weibull(), *load_insulating_fluid(), method="asymptotic")
    >>> round(result.statistic, 2), result.df, round(result.pvalue, 2)
    (8.79, 6, 0.19)
    """
    null, shape = _one_scale_each(model)
    if not can_partition({"X": X, "y": y, "sample_weight": sample_weight}):
        X, y, sample_weight = gather(X, y, sample_weight)
    parts = map_rows(_survey, X=X, y=y, sample_weight=sample_weight)
    stresses, outcomes = (pd.concat(own, ignore_index=True) for own in zip(*parts))
    check_some_weight(len(stresses))
    stresses, outcomes = _by_level(number_levels(stresses, len(stresses)), stresses, outcomes)
    # Unless some unit outlived a failure, no shape is likeliest.
    informative = (outcomes["first"] < outcomes["last"]).to_numpy()
    kept, n_levels = stresses[informative], len(stresses)
    if len(kept) < 2:
        raise ValueError(
            f"The shape can be estimated at {len(kept)} of the {n_levels} levels of stress, and "
            "the test needs two at which some unit outlived a failure. Each distinct row of X is "
            "a level: pass only the stresses, rounded to their planned values."
        )
    # Each level's shape rests on its own failures, however many there are in all.
    failures = outcomes["failures"].to_numpy()[informative]
    if method == "auto" and failures.min().round(6) < FEW_FAILURES:
        method = "bootstrap"
    result = likelihood_ratio_test(
        null,
        clone(null).set_params(shape_features={shape: slice(None)}),
        _by_row(partial(_indicators, kept), (len(kept) - 1,), X=X),
        y,
        method=method,
        sample_weight=_by_row(partial(_weights, kept), (), X=X, sample_weight=sample_weight),
        inspection_times=inspection_times,
        n_resamples=n_resamples,
        random_state=random_state,
        n_jobs=n_jobs,
        verbose=verbose,
    )
    return replace(result, method=f"{result.method}, comparing {len(kept)} of {n_levels} levels")
