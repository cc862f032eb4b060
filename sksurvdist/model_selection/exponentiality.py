"""Tests that a hazard is constant."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sksurvdist.estimators.classical import Exponential, Weibull
from sksurvdist.estimators.notes import issue
from sksurvdist.estimators.partitioned import Outcomes, map_parts
from sksurvdist.estimators.tables import has_few_failures, warn_if_few_failures
from sksurvdist.fitting import Fit
from sksurvdist.metrics import HypothesisTestResult
from sksurvdist.model_selection.candidates import ALL_ROWS, Pair, held_candidates, refuse_clusters
from sksurvdist.model_selection.docs import documented
from sksurvdist.model_selection.likelihood_ratio import compare_nested, nested_statistic
from sksurvdist.numerics.arrays import Integers
from sksurvdist.numerics.checks import check_choice
from sksurvdist.numerics.seeds import Seed
from sksurvdist.resampling import Simulation, monte_carlo_pvalue
from sksurvdist.targets import Observations


def _sided(increasing: float, decreasing: float, alternative: str) -> float:
    if alternative == "two-sided":
        return float(min(2.0 * min(increasing, decreasing), 1.0))
    return float(increasing if alternative == "increasing" else decreasing)


def _shape(fit: Fit) -> float:
    return float(fit.estimates()[fit.family.index("shape")])


def _exact(
    pair: Pair, rows: Observations, alternative: str, simulation: Simulation
) -> HypothesisTestResult:
    fits = pair.fit(rows)
    shape = _shape(fits[1])
    issue(pair.notes(fits))
    (sample, n_failed), method = simulation.bootstrap(
        lambda outcomes, numbers: _shape(pair.alternative.fit(outcomes, numbers)),
        fits[0],
        pair.null.X,
        rows,
    )
    tails = monte_carlo_pvalue(shape, sample), monte_carlo_pvalue(-shape, -sample)
    method = f"Weibull shape, Monte Carlo test by {method}"
    return HypothesisTestResult(shape, _sided(*tails, alternative), None, method, sample, n_failed)


def _likelihood_ratio(
    pair: Pair, rows: Outcomes, alternative: str, simulation: Simulation, auto: bool
) -> HypothesisTestResult:
    def signed_root(outcomes: Outcomes, numbers: Integers | slice = ALL_ROWS) -> float:
        fits = pair.fit(outcomes, numbers)
        return float(np.sign(_shape(fits[1]) - 1.0) * np.sqrt(nested_statistic(*fits)))

    null = pair.null.fit(rows)
    result = compare_nested(
        pair, rows, "auto" if auto and alternative == "two-sided" else "asymptotic", simulation
    )
    if not auto:
        warn_if_few_failures(null, "this test", "method='auto' or method='exact', which simulate")
    if alternative == "two-sided":
        return result
    root = signed_root(rows)
    if not (auto and has_few_failures(null)):
        pvalue = _sided(special.ndtr(-root), special.ndtr(root), alternative)
        method = "likelihood ratio, normal distribution of its signed root"
        return replace(result, pvalue=pvalue, method=method)
    pair, rows = pair.in_memory(rows)
    (sample, n_failed), method = simulation.bootstrap(signed_root, null, pair.null.X, rows)
    pvalue = _sided(
        monte_carlo_pvalue(root, sample), monte_carlo_pvalue(-root, -sample), alternative
    )
    method = f"likelihood ratio, its signed root by {method}"
    return replace(result, pvalue=pvalue, method=method, null_sample=sample, n_failed=n_failed)


def _log_means(rows: Observations) -> tuple[float, float, float] | None:
    """Return the weight, the mean log lifetime, and how far the log of the mean exceeds that."""
    rows.check_design("Moran's test", remedy="It needs a complete sample. Use method='lr'.")
    unfit = (rows.weights > 0) & ~(rows.exact & (rows.lower > rows.entries))
    if unfit.any():
        raise ValueError(
            f"Moran's test needs every failure time, but row {unfit.argmax()} is censored or lasts "
            "no time. Use method='lr' or method='exact'."
        )
    if not len(rows := rows[rows.weights > 0]):
        return None
    # The exponential distribution has no memory, so the time since entry is exponential too.
    logs, n = np.log(rows.lower - rows.entries), rows.weights.sum()
    mean = rows.weights @ logs / n
    return n, mean, special.logsumexp(logs - mean, b=rows.weights / n)


def _moran(rows: Outcomes, alternative: str) -> HypothesisTestResult:
    parts = [part for part in map_parts(_log_means, rows) if part]
    weights, means, excesses = np.reshape(parts, (-1, 3)).T
    n = float(weights.sum())
    if n < 2:
        raise ValueError(f"Moran's test needs at least two failures, got {n:g}.")
    excesses += means - np.average(means, weights=weights)
    statistic = max(2.0 * n * float(special.logsumexp(excesses, b=weights / n)), 0.0)
    corrected = statistic / (1.0 + (n + 1.0) / (6.0 * n))
    tails = special.chdtr(n - 1, corrected), special.chdtrc(n - 1, corrected)
    method = f"Moran, chi-square({n - 1:g}) with Bartlett's correction"
    return HypothesisTestResult(statistic, _sided(*tails, alternative), n - 1, method)


@documented
def exponentiality_test(
    y: object,
    *,
    method: str = "lr",
    alternative: str = "two-sided",
    sample_weight: ArrayLike | None = None,
    inspection_times: ArrayLike | None = None,
    n_resamples: int = 999,
    random_state: Seed = None,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> HypothesisTestResult:
    """Test that lifetimes are exponential: that the hazard is constant.

    Parameters
    ----------
    y : array-like of shape (n_rows,)
        The outcomes, as for ``fit``.
    method : {"lr", "auto", "exact", "moran"}, default="lr"
        "lr" is the likelihood-ratio test against the Weibull family. With fewer than 30 failures
        it rejects too often, and issues a `FewFailuresWarning`.

        "auto" is "lr", but simulates the p-value when there are fewer than 30 failures.

        "exact" is a Monte Carlo test of the Weibull shape (Thoman, Bain and Antle, 1969). It is
        exact in any sample that is complete or stopped at a given failure (Type II censoring),
        and a parametric bootstrap under other censoring.

        "moran" is the asymptotically most powerful test against the gamma family (Moran, 1951).
        It needs a complete sample.
    alternative : {"two-sided", "increasing", "decreasing"}, default="two-sided"
        How the hazard changes if it is not constant.
    %(sample_weight)s
    %(inspection_times)s
    %(resampling)s

    Returns
    -------
    HypothesisTestResult

    Notes
    -----
    Null hypothesis
        The hazard is constant.
    Statistic
        For "lr", twice the Weibull's gain in log-likelihood. For "exact", the estimated Weibull
        shape. For "moran", ``2 n log(arithmetic mean / geometric mean)`` of the times.
    Reference distribution
        For "lr", chi-square(1); a one-sided test refers the signed root to the normal distribution.
        For "exact", a simulated one. For "moran", chi-square(n - 1), with Bartlett's correction.

    References
    ----------
    Cox, D. R. and Oakes, D. (1984). Analysis of Survival Data. Chapman and Hall.

    Thoman, Bain and Antle (1969). Inferences on the parameters of the Weibull distribution.
    Technometrics 11, 445-460.

    Moran (1951), as described by Lewis.

    Examples
    --------
    >>> from sksurvdist.datasets import load_aarset
    >>> _, y = load_aarset()
    >>> round(exponentiality_test(y).pvalue, 2)
    0.68
    """
    check_choice("method", method, ("lr", "auto", "exact", "moran"))
    check_choice("alternative", alternative, ("two-sided", "increasing", "decreasing"))
    simulation = Simulation(n_resamples, random_state, n_jobs, verbose, inspection_times)
    remedy = "Give likelihood_ratio_test Exponential and Weibull, each wrapped in SharedFrailty."
    with held_candidates((Exponential(), Weibull()), None, y, sample_weight) as (models, rows):
        refuse_clusters("exponentiality_test", rows, remedy)
        pair = Pair(*models)
        if method == "moran":
            return _moran(rows, alternative)
        if method == "exact":
            return _exact(*pair.in_memory(rows), alternative, simulation)
        return _likelihood_ratio(pair, rows, alternative, simulation, auto=method == "auto")
