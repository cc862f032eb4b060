"""The test that stress changes only the scale of life."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from sksurvdist.estimators.base import LifetimeEstimator
from sksurvdist.estimators.fitted import fitted_model
from sksurvdist.estimators.meta_estimators import last_step
from sksurvdist.estimators.tables import FEW_FAILURES
from sksurvdist.model_selection import LikelihoodRatioResult, likelihood_ratio_test
from sksurvdist.model_selection.docs import documented
from sksurvdist.numerics.arrays import Integers
from sksurvdist.numerics.seeds import Seed
from sksurvdist.targets import Observations, gather, read_target
from sksurvdist.targets.conditions import number_levels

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


def _informative(levels: Integers, rows: Observations) -> Integers:
    """Return the levels at which some unit outlived a failure. Elsewhere no shape is likeliest."""
    counted = rows.weights > 0
    first, last = np.full(levels.max() + 1, np.inf), np.zeros(levels.max() + 1)
    np.minimum.at(first, levels[counted], rows.upper[counted])
    np.maximum.at(last, levels[counted], rows.lower[counted])
    return np.flatnonzero(first < last)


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
    X, y, sample_weight = gather(X, y, sample_weight)
    rows = read_target(y, sample_weight, aligned=True)
    rows.check_design("common_shape_test", "cutoff", "background")
    levels = number_levels(X, len(rows))
    kept, n_levels = _informative(levels, rows), len(np.unique(levels[rows.weights > 0]))
    if len(kept) < 2:
        raise ValueError(
            f"The shape can be estimated at {len(kept)} of the {n_levels} levels of stress, and "
            "the test needs two at which some unit outlived a failure. Each distinct row of X is "
            "a level: pass only the stresses, rounded to their planned values."
        )
    # Each level's shape rests on its own failures, however many there are in all.
    failures = np.bincount(levels, rows.weights * rows.event)[kept]
    if method == "auto" and failures.min().round(6) < FEW_FAILURES:
        method = "bootstrap"
    result = likelihood_ratio_test(
        null,
        clone(null).set_params(shape_features={shape: slice(None)}),
        levels[:, None] == kept[1:],
        y,
        method=method,
        sample_weight=rows.weights * np.isin(levels, kept),
        inspection_times=inspection_times,
        n_resamples=n_resamples,
        random_state=random_state,
        n_jobs=n_jobs,
        verbose=verbose,
    )
    return replace(result, method=f"{result.method}, comparing {len(kept)} of {n_levels} levels")
