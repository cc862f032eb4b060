"""Tests of fit by the distance of the rows' fitted probabilities from the uniform distribution."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from sksurvdist.estimators.notes import issue
from sksurvdist.fitting import Fit
from sksurvdist.fitting.data.chunks import of_informative_subjects
from sksurvdist.metrics import HypothesisTestResult
from sksurvdist.metrics.exposure import as_lifetimes, exposures_under, has_uneven_weights
from sksurvdist.model_selection.candidates import check_frailty, read_candidate
from sksurvdist.model_selection.docs import documented
from sksurvdist.numerics.arrays import Floats, Integers, Matrix
from sksurvdist.numerics.checks import check_choice
from sksurvdist.numerics.seeds import Seed
from sksurvdist.resampling import Simulation, monte_carlo_pvalue
from sksurvdist.targets import Observations

_NAMES = {"ad": "Anderson-Darling", "ks": "Kolmogorov-Smirnov", "cvm": "Cramer-von Mises"}
#: A narrower range of probabilities counts as a point: its density would swamp the others' digits.
_NARROW = 1e-6


def _hazard_ranges(fit: Fit, X: Matrix, rows: Observations) -> tuple[Floats, Floats, Floats]:
    """Return the bounds on the hazard that each subject had accrued at failure, and the weights."""
    used = of_informative_subjects(rows)
    X, rows = X[used], rows[used]
    lives = as_lifetimes(*exposures_under(fit.distribution(X), rows, [fit], [X]))
    # The failure that fixes an estimated threshold has accrued none, and tells nothing of the fit.
    lives = lives[lives.upper > 0]
    return np.maximum(lives.lower, 0.0), lives.upper, lives.weights


def distance(statistic: str, low: Floats, high: Floats, weights: Floats) -> float:
    """Return how far the distribution of ``p = 1 - exp(-hazard)`` over the rows is from uniform.

    A row's p is spread evenly over its range, as it would be under the model. The distribution
    function of all rows is then piecewise linear, and each piece has a closed integral.
    """
    n, widths = weights.sum(), np.exp(-low) - np.exp(-high)
    point = widths < _NARROW
    low = np.where(point & (high < np.inf), high, low)
    high = np.where(point, low, high)
    hazards, places = np.unique(np.concatenate([low, high, [0.0, np.inf]]), return_inverse=True)
    starts, ends = places[:-2].reshape(2, -1)
    densities = np.where(point, 0.0, weights / n / np.maximum(widths, _NARROW))
    size, p = len(hazards), -np.expm1(-hazards)
    density = np.cumsum(np.bincount(starts, densities, size) - np.bincount(ends, densities, size))
    steps, slopes = np.diff(p), density[:-1] - 1.0
    jumps = np.bincount(starts, point * weights / n, size)[:-1]
    # The distribution function less p, at the right and the left end of each piece.
    right = np.cumsum(jumps + slopes * steps)
    left = right - slopes * steps
    if statistic == "ks":
        return float(max(abs(left).max(), abs(right).max()))
    if statistic == "cvm":
        return float(n * steps @ (left**2 + left * right + right**2) / 3)
    # Each piece's line, at p = 0 and at p = 1. The first and the last piece vanish there.
    at_zero, at_one = (left - slopes * p[:-1])[1:], (left + slopes * np.exp(-hazards[:-1]))[:-1]
    logs = at_zero**2 @ np.diff(np.log(p[1:])) + at_one**2 @ np.diff(hazards[:-1])
    return float(n * (logs - slopes**2 @ steps))


@documented
def goodness_of_fit_test(
    estimator: BaseEstimator,
    X: object,
    y: object,
    *,
    statistic: str = "ad",
    sample_weight: ArrayLike | None = None,
    inspection_times: ArrayLike | None = None,
    n_resamples: int = 999,
    random_state: Seed = None,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> HypothesisTestResult:
    """Test whether a model fits, with no alternative in mind.

    Coarsely rounded times fit no continuous distribution. Give them as intervals, with
    `inspection_times`.

    Parameters
    ----------
    estimator : estimator or Pipeline
        A copy is fitted.
    %(data)s
    statistic : {"ad", "ks", "cvm"}, default="ad"
        Anderson-Darling, which weights the tails most; Kolmogorov-Smirnov; or Cramer-von Mises.
    %(sample_weight)s
    %(inspection_times)s
    %(resampling)s

    Returns
    -------
    HypothesisTestResult

    Notes
    -----
    Null hypothesis
        The data follow the model, for some values of its parameters. Each row's probability of
        failing by its own time, given its entry and any cutoff, is then uniform. A subject's rows
        count as one, and under a shared frailty the probability is marginal.
    Statistic
        The distance of the fitted probabilities from the uniform distribution. A censored row's
        probability is spread evenly over the range that it may have. Without censoring, these are
        the classical statistics.
    Reference distribution
        Simulated by a parametric bootstrap of the fitted null model, which refits every sample. So
        it allows for the estimated parameters, the covariates and the censoring.

    References
    ----------
    Stute, W., Gonzalez Manteiga, W. and Presedo Quindimil, M. (1993). Bootstrap based
    goodness-of-fit-tests. Metrika 40, 243-256.

    Examples
    --------
    >>> from sksurvdist import Weibull
    >>> from sksurvdist.datasets import load_aarset
    >>> goodness_of_fit_test(Weibull(), *load_aarset(), n_resamples=99, random_state=0).pvalue
    0.01
    """
    check_choice("statistic", statistic, _NAMES)
    model, rows = read_candidate(estimator, X, y, sample_weight)
    check_frailty("goodness_of_fit_test", rows, model)
    remedy = (
        "It needs the population's hazard over all of each row's follow-up. Test against a larger "
        "family with likelihood_ratio_test, or plot the residuals."
    )
    rows.check_design("goodness_of_fit_test", "cutoff", "subject", "cluster", remedy=remedy)
    if has_uneven_weights(rows):
        raise ValueError(
            "goodness_of_fit_test judges whole subjects, but sample_weight differs between the "
            "rows of one. Give all of a subject's rows the same weight."
        )
    fit = model.fit(rows)
    issue([*model.notes, *fit.notes])
    model = model.centred_as(fit)

    def replicate(sample: Observations, numbers: Integers) -> float:
        ranges = _hazard_ranges(model.fit(sample, numbers), model.X[numbers], sample)
        return distance(statistic, *ranges)

    observed = distance(statistic, *_hazard_ranges(fit, model.X, rows))
    simulation = Simulation(n_resamples, random_state, n_jobs, verbose, inspection_times)
    (sample, n_failed), method = simulation.bootstrap(replicate, fit, model.X, rows)
    pvalue, method = monte_carlo_pvalue(observed, sample), f"{_NAMES[statistic]}, {method}"
    return HypothesisTestResult(observed, pvalue, None, method, sample, n_failed)
