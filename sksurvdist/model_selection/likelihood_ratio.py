"""The likelihood-ratio test between nested models."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning

from sksurvdist.estimators.notes import issue
from sksurvdist.estimators.partitioned import Outcomes
from sksurvdist.estimators.tables import has_few_failures
from sksurvdist.fitting import Fit
from sksurvdist.metrics import HypothesisTestResult
from sksurvdist.model_selection.candidates import Pair, check_frailty, held_candidates
from sksurvdist.model_selection.degrees_of_freedom import count_undetermined
from sksurvdist.model_selection.docs import documented
from sksurvdist.model_selection.nesting import Nesting, find_nesting
from sksurvdist.numerics.arrays import Integers, Matrix
from sksurvdist.numerics.checks import check_choice
from sksurvdist.numerics.seeds import Seed
from sksurvdist.resampling import Simulation, monte_carlo_pvalue
from sksurvdist.targets import Observations

METHODS = ("auto", "asymptotic", "bootstrap")
#: Two searches for one maximum differ by less than this in twice the log-likelihood.
_SAME_FIT = 0.01


@dataclass(frozen=True, eq=False, kw_only=True)
class LikelihoodRatioResult(HypothesisTestResult):
    """The outcome of a test that compares two fits.

    Attributes
    ----------
    statistic, pvalue, df, method, null_sample, n_failed
        As in `sksurvdist.metrics.HypothesisTestResult`.
    null_log_likelihood, alternative_log_likelihood : float
    """

    null_log_likelihood: float
    alternative_log_likelihood: float


def twice_the_gain(null: Fit, alternative: Fit) -> float:
    """Return twice the difference of the log-likelihoods: zero if it is only rounding."""
    gain = 2.0 * (alternative.log_likelihood - null.log_likelihood)
    return float(gain) if abs(gain) > 1e-9 * null.weight else 0.0


def nested_statistic(null: Fit, alternative: Fit) -> float:
    """Return the statistic of nested models, where the null's maximum is the alternative's too."""
    return max(twice_the_gain(null, alternative), 0.0)


def determined_restrictions(df: int, pair: Pair, fits: tuple[Fit, Fit], rows: Outcomes) -> int:
    """Return how many of the null's `df` restrictions are on parameters that the data determine."""
    in_null = count_undetermined(fits[0], pair.null.X, rows)
    in_alternative = count_undetermined(fits[1], pair.alternative.X, rows)
    # An alternative that fits better has gained from at least one parameter.
    least = int(nested_statistic(*fits) > _SAME_FIT)
    return min(max(df - in_alternative + in_null, least), df)


def simulated_result(
    name: str,
    statistic: Callable[[Observations, Integers], float],
    fits: tuple[Fit, Fit],
    observed: float,
    df: int | None,
    source: tuple[Fit, Matrix, Observations],
    simulation: Simulation,
) -> LikelihoodRatioResult:
    """Simulate the p-value of a statistic under the fit, covariates and design in `source`."""
    (sample, n_failed), method = simulation.bootstrap(statistic, *source)
    return LikelihoodRatioResult(
        observed,
        monte_carlo_pvalue(observed, sample),
        df,
        f"{name}, {method}",
        sample,
        n_failed,
        null_log_likelihood=float(fits[0].log_likelihood),
        alternative_log_likelihood=float(fits[1].log_likelihood),
    )


def _require_nesting(pair: Pair, rows: Outcomes) -> Nesting:
    null, alternative = pair.null, pair.alternative
    nesting = find_nesting(null, alternative, rows)
    if nesting is not None and nesting.df > 0:
        return nesting
    if nesting is not None:
        raise ValueError(
            "The alternative has no more free parameters than the null, so there is no restriction "
            "to test: they may be one model written in two ways. Give the alternative a larger "
            "family, more covariates or fewer fixed parameters."
        )
    if find_nesting(alternative, null, rows) is not None:
        raise ValueError(
            "The null is not nested in the alternative, but the other way round. Pass the smaller "
            "model first."
        )
    first, second = (
        c.spec.family.name + (f" (effect={c.spec.effect!r})" if c.X.shape[1] else "")
        for c in (null, alternative)
    )
    raise ValueError(
        f"The null, {first}, is not nested in the alternative, {second}: the alternative must "
        "contain its family, fixed parameters, knots, effect and covariates. For models that are "
        "not nested, use separate_families_test or compare_families."
    )


def compare_nested(
    pair: Pair, rows: Outcomes, method: str, simulation: Simulation
) -> LikelihoodRatioResult:
    """Run the likelihood-ratio test on checked models and outcomes."""
    check_choice("method", method, METHODS)
    if pair.penalised:
        raise ValueError(
            "A penalised fit does not maximise the likelihood, so the likelihood-ratio test does "
            "not apply. Set alpha=0, or compare the models with compare_families(..., cv=5)."
        )
    null, alternative = fits = pair.fit(rows)
    df, reference, on_baseline = _require_nesting(pair, rows)
    df = determined_restrictions(df, pair, fits, rows)
    if not df:
        raise ValueError(
            "These data determine none of the parameters that the alternative adds, so there is no "
            "restriction to test. That happens when a group has no failures, when no unit is at "
            "risk in a piece, or when there are too few inspection times. Use the null model."
        )
    reference = reference and replace(reference, df=df)
    if method == "asymptotic" and reference is None:
        raise ValueError(
            "No large-sample distribution is known for this pair: the null lies where the "
            "information is singular or on several boundaries, or a threshold or jump is "
            "estimated. Use method='bootstrap'."
        )
    issue(pair.notes(fits))
    if twice_the_gain(*fits) < -_SAME_FIT and null.regular:
        warnings.warn(
            "The alternative's fit is below the null's, so it missed its maximum. The statistic "
            "was set to zero, and may be too small. Raise max_iter, or use a smaller alternative.",
            ConvergenceWarning,
            stacklevel=3,
        )
    statistic, name = nested_statistic(*fits), "likelihood ratio"
    # A null that is itself at a limit adds a boundary that the reference distribution ignores.
    doubtful = not null.regular or (null.boundary is not None and on_baseline)
    if (
        reference is None
        or method == "bootstrap"
        or (method == "auto" and (doubtful or has_few_failures(null)))
    ):
        pair, rows = pair.centred_as(fits).in_memory(rows)

        def replicate(sample: Observations, numbers: Integers) -> float:
            return nested_statistic(*pair.fit(sample, numbers))

        source = null, pair.null.X, rows
        return simulated_result(name, replicate, fits, statistic, df, source, simulation)
    return LikelihoodRatioResult(
        statistic,
        float(reference.pvalue(statistic)),
        df,
        f"{name}, {reference.name}",
        null_log_likelihood=float(null.log_likelihood),
        alternative_log_likelihood=float(alternative.log_likelihood),
    )


@documented
def likelihood_ratio_test(
    null: BaseEstimator,
    alternative: BaseEstimator,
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
    """Test a model against a larger one that contains it, by the likelihood ratio.

    Parameters
    ----------
    null, alternative : estimator or Pipeline
        Without a penalty. The null may have a smaller family, more ``fixed`` parameters, fewer
        covariates or fewer knots, or several of these. Copies are fitted. If `y` has clusters, the
        alternative is a `SharedFrailty`; its base as the null gives the test of no frailty.
    %(data)s
    method : {"auto", "asymptotic", "bootstrap"}, default="auto"
        "auto" simulates when there are fewer than 30 failures, and where no large-sample
        distribution is known: where the information is singular, on several boundaries, with an
        estimated threshold, or where the null's own fit is on a boundary.
    %(sample_weight)s
    %(inspection_times)s
    %(resampling)s

    Returns
    -------
    LikelihoodRatioResult
        Its ``df`` is r, which counts only parameters that the data determine, and its ``method``
        names the reference distribution.

    See Also
    --------
    separate_families_test : For models that are not nested.

    Notes
    -----
    Null hypothesis
        The data follow the smaller model, `null`.
    Statistic
        Twice the alternative's gain in log-likelihood. A statistic of zero has a p-value of one.
    Reference distribution
        With r restrictions, chi-square(r) (Wilks, 1938). If the null lies on one boundary of the
        alternative, the even mixture of chi-square(r - 1) and chi-square(r) (Self and Liang, 1987).
        Where neither applies, it is simulated by a parametric bootstrap.

    References
    ----------
    Wilks, S. S. (1938). The large-sample distribution of the likelihood ratio for testing composite
    hypotheses. Annals of Mathematical Statistics 9, 60-62.

    Self, S. G. and Liang, K.-Y. (1987). Asymptotic properties of maximum likelihood estimators and
    likelihood ratio tests under nonstandard conditions. Journal of the American Statistical
    Association 82, 605-610.

    Examples
    --------
    >>> from sksurvdist import ExponentiatedWeibull, Weibull
    >>> from sksurvdist.datasets import load_head_and_neck
    >>> result = likelihood_ratio_test(Weibull(), ExponentiatedWeibull(), *load_head_and_neck())
    >>> round(result.statistic, 2), round(result.pvalue, 4), result.method
    (7.72, 0.0055, 'likelihood ratio, chi-square(1)')
    """
    simulation = Simulation(n_resamples, random_state, n_jobs, verbose, inspection_times)
    with held_candidates((null, alternative), X, y, sample_weight) as (models, rows):
        check_frailty("likelihood_ratio_test", rows, *models)
        return compare_nested(Pair(*models), rows, method, simulation)
