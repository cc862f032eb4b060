"""Tests between models of which neither contains the other."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from sklearn.base import BaseEstimator

from sksurvdist.estimators.notes import issue
from sksurvdist.estimators.partitioned import Outcomes, map_parts
from sksurvdist.fitting import Fit
from sksurvdist.fitting.data.chunks import of_informative_subjects
from sksurvdist.model_selection.candidates import Pair, check_frailty, held_candidates
from sksurvdist.model_selection.docs import documented
from sksurvdist.model_selection.likelihood_ratio import (
    LikelihoodRatioResult,
    simulated_result,
    twice_the_gain,
)
from sksurvdist.model_selection.nesting import find_nesting
from sksurvdist.numerics.arrays import Floats, Integers, Matrix
from sksurvdist.numerics.checks import check_choice
from sksurvdist.numerics.seeds import Seed
from sksurvdist.resampling import Simulation
from sksurvdist.targets import Observations


def _unit_terms(fit: Fit, X: Matrix, rows: Observations) -> Floats:
    """Return each independent unit's log-likelihood, and about that under a fit without it."""
    terms = rows.sum_by_cluster(fit.row_log_likelihoods(X, rows))
    scores = rows.sum_by_cluster(fit.row_scores(X, rows) * fit.estimable)
    return np.array([terms, terms - ((scores @ fit.covariance) * scores).sum(axis=1)])


def _gain_moments(
    fits: tuple[Fit, Fit], rows: Observations, X_null: Matrix, X_alternative: Matrix
) -> tuple[float, Floats, Floats] | None:
    """Return the units' weight, and their two gains' means and sums of squares about those."""
    if not (used := of_informative_subjects(rows)).any():
        return None
    rows, weights = rows[used], rows[used].cluster_weights
    if rows.cluster is not None and len(weights) < 2:
        raise ValueError("Vuong's test needs two or more clusters. Use method='cox'.")
    gains = _unit_terms(fits[1], X_alternative[used], rows)
    gains -= _unit_terms(fits[0], X_null[used], rows)
    means = np.average(gains, axis=1, weights=weights)
    return weights.sum(), means, (gains - means[:, None]) ** 2 @ weights


def _vuong(
    pair: Pair, fits: tuple[Fit, Fit], rows: Outcomes, correction: str | None
) -> LikelihoodRatioResult:
    null, alternative = fits
    parts = map_parts(partial(_gain_moments, fits), rows, pair.null.X, pair.alternative.X)
    weights, means, squares = map(np.array, zip(*filter(None, parts)))
    between = weights @ (means - np.average(means, axis=0, weights=weights)) ** 2
    # Each fit bends towards its outliers, so Vuong's own error is too small.
    error, held_out = np.sqrt(squares.sum(axis=0) + between).tolist()
    price = {None: 0.0, "aic": 1.0, "bic": math.log(null.weight) / 2}[correction]
    gain = twice_the_gain(*fits) / 2 - price * (alternative.n_parameters - null.n_parameters)
    # Two fits at a limiting distribution that their families share differ only by rounding.
    distinct = error > 1e-5 * math.sqrt(null.weight)
    name = f"Vuong with the {correction.upper()} correction" if correction else "Vuong"
    return LikelihoodRatioResult(
        gain / error if distinct else 0.0,
        float(2.0 * special.ndtr(-abs(gain) / max(error, held_out))) if distinct else 1.0,
        None,
        f"{name}, normal distribution with the leave-one-out variance",
        null_log_likelihood=float(null.log_likelihood),
        alternative_log_likelihood=float(alternative.log_likelihood),
    )


def _fit_separate(pair: Pair, rows: Outcomes) -> tuple[Fit, Fit]:
    """Return the two fits, having checked that the tests apply to them."""
    if pair.penalised:
        raise ValueError(
            "A penalised fit does not maximise the likelihood, so this test does not apply. Set "
            "alpha=0, or compare the models with compare_families(..., cv=5)."
        )
    fits, first, second = pair.fit(rows), pair.null, pair.alternative
    if find_nesting(first, second, rows) or find_nesting(second, first, rows):
        raise ValueError(
            "These models are nested: one contains the other. Use likelihood_ratio_test, with the "
            "smaller model first."
        )
    issue(pair.notes(fits))
    return fits


@documented
def separate_families_test(
    null: BaseEstimator,
    alternative: BaseEstimator,
    X: object,
    y: object,
    *,
    method: str = "cox",
    correction: str | None = None,
    sample_weight: ArrayLike | None = None,
    inspection_times: ArrayLike | None = None,
    n_resamples: int = 999,
    random_state: Seed = None,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> LikelihoodRatioResult:
    """Test between two models that are not nested. A positive statistic favours the alternative.

    Parameters
    ----------
    null, alternative : estimator or Pipeline
        Without a penalty. They may differ in family, effect and covariates. Copies are fitted.
    %(data)s
    method : {"cox", "vuong"}, default="cox"
        Cox's (1961) test asks whether the null is true. Run it both ways: it may reject both
        models, or neither. Vuong's (1989) asks which model is nearer the truth, which may be
        neither.
    correction : {None, "aic", "bic"}, default=None
        For Vuong's test: charge each parameter as that criterion does.
    %(sample_weight)s
    %(inspection_times)s
    %(resampling)s

    Returns
    -------
    LikelihoodRatioResult

    Notes
    -----
    Null hypothesis
        For "cox", the data follow `null`. For "vuong", the two models are equally near the truth in
        Kullback-Leibler divergence.
    Statistic
        For "cox", twice the alternative's gain in log-likelihood. For "vuong", that gain divided by
        its standard error, which is from the differences between subjects, or between clusters.
    Reference distribution
        For "cox", it is simulated by a parametric bootstrap of the fitted null model. For "vuong",
        it is normal and the test is two-sided. The p-value uses the leave-one-out standard error
        where that is larger, since Vuong's own rejects too often.

    References
    ----------
    Cox, D. R. (1961). Tests of separate families of hypotheses. Proceedings of the Fourth Berkeley
    Symposium on Mathematical Statistics and Probability 1, 105-123.

    Vuong, Q. H. (1989). Likelihood ratio tests for model selection and non-nested hypotheses.
    Econometrica 57, 307-333.

    Examples
    --------
    >>> from sksurvdist import LogNormal, Weibull
    >>> from sksurvdist.datasets import load_head_and_neck
    >>> X, y = load_head_and_neck()
    >>> result = separate_families_test(Weibull(), LogNormal(), X, y, random_state=0)
    >>> result.pvalue < 0.05
    True
    """
    check_choice("method", method, ("cox", "vuong"))
    check_choice("correction", correction, (None, "aic", "bic"))
    with held_candidates((null, alternative), X, y, sample_weight) as (models, held):
        pair = Pair(*models)
        if method == "vuong":
            return _vuong(pair, _fit_separate(pair, held), held, correction)
        pair, rows = pair.in_memory(held)
    check_frailty("Cox's test", rows, *models)
    fits = _fit_separate(pair, rows)
    pair = pair.centred_as(fits)

    def replicate(sample: Observations, numbers: Integers) -> float:
        return twice_the_gain(*pair.fit(sample, numbers))

    simulation = Simulation(n_resamples, random_state, n_jobs, verbose, inspection_times)
    source = fits[0], pair.null.X, rows
    return simulated_result("Cox", replicate, fits, twice_the_gain(*fits), None, source, simulation)
