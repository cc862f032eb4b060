"""Simulation of a likelihood ratio under a given truth, for critical values and power."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from sksurvdist.datasets.simulation import Censoring, LifeTest
from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.model_selection.candidates import Pair, read_pair
from sksurvdist.model_selection.docs import documented
from sksurvdist.model_selection.likelihood_ratio import (
    determined_restrictions,
    nested_statistic,
    twice_the_gain,
)
from sksurvdist.model_selection.nesting import Nesting, find_nesting
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.checks import check_number
from sksurvdist.numerics.seeds import Seed
from sksurvdist.resampling import Simulation, warn_of_losses
from sksurvdist.targets import make_target

#: How many samples are tried for one that both models can fit.
_PILOTS = 50


@dataclass(frozen=True, eq=False)
class SimulatedStatistic:
    """The likelihood-ratio statistics of simulated samples.

    Attributes
    ----------
    statistics : ndarray
        Twice the alternative's gain in log-likelihood, in each sample that could be fitted.
    pvalues : ndarray or None
        Their p-values by the large-sample distribution, if one is known.
    df : int or None
        The number of restrictions, if the models are nested.
    method : str
        In words: what was simulated, and which distribution gave `pvalues`.
    n_failed : int
        The number of samples that could not be fitted.
    """

    statistics: Floats = field(repr=False)
    pvalues: Floats | None = field(repr=False)
    df: int | None
    method: str
    n_failed: int

    def quantile(self, q: ArrayLike) -> Floats:
        """Return quantiles of the statistic. Under the null, that at 0.95 is the 5% point."""
        return np.quantile(self.statistics, np.asarray(q, dtype=float))

    def power(self, alpha: float = 0.05, *, critical_value: float | None = None) -> float:
        """Return the share of samples that reject the null: the test's size if that is true.

        Parameters
        ----------
        alpha : float, default=0.05
            The significance level, by the large-sample distribution.
        critical_value : float, optional
            Reject above this instead, such as a `quantile` simulated under the null.
        """
        if critical_value is not None:
            check_number("critical_value", critical_value, -np.inf, np.inf)
            return float(np.mean(self.statistics > critical_value))
        check_number("alpha", alpha, 0.0, 1.0)
        if self.pvalues is None:
            raise ValueError(
                "No large-sample distribution is known for this pair. Simulate it under the null "
                "as well, and pass that result's quantile(0.95) as critical_value."
            )
        return float(np.mean(self.pvalues <= alpha))


def _read_models(
    null: BaseEstimator, alternative: BaseEstimator, X: object, test: LifeTest
) -> tuple[Pair, Nesting | None]:
    """Check the models on a trial sample, which also places any knots."""
    rng = np.random.default_rng(0)
    for attempt in reversed(range(_PILOTS)):
        rows = test.run(rng)
        pair, _ = read_pair(null, alternative, X, make_target(rows.lower, rows.event), None)
        if pair.null.has_frailty or pair.alternative.has_frailty:
            raise ValueError(
                "simulate_statistic draws independent units, so it does not support SharedFrailty. "
                "Use likelihood_ratio_test(..., method='bootstrap') on data with clusters."
            )
        try:
            pair.fit(rows)
            break
        except ValueError:
            if not attempt:
                raise
    return pair, None if pair.penalised else find_nesting(pair.null, pair.alternative, rows)


@documented
def simulate_statistic(
    null: BaseEstimator,
    alternative: BaseEstimator,
    truth: LifetimeDistribution,
    n_samples: int,
    *,
    censoring: Censoring | Mapping[str, object] | None = None,
    X: object = None,
    n_resamples: int = 999,
    random_state: Seed = None,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> SimulatedStatistic:
    """Simulate the likelihood ratio of two models, for its null distribution or a study's power.

    Parameters
    ----------
    null, alternative : estimator or Pipeline
        Nested or not.
    truth : LifetimeDistribution
        The distribution of the data: one for all units, or one for each row of `X`.
    n_samples : int
        The number of units in each sample.
    censoring : Censoring or dict, optional
        As for `sksurvdist.datasets.make_lifetimes`.
    X : array-like of shape (n_samples, n_features), optional
        The covariates that the models see, the same in every sample.
    %(resampling)s

    Returns
    -------
    SimulatedStatistic

    Examples
    --------
    Thirty units, stopped at the twentieth failure, nearly always reveal a shape of 2.5:

    >>> from sksurvdist import Exponential, Weibull
    >>> truth = Weibull().distribution(shape=2.5, scale=1)
    >>> result = simulate_statistic(
    ...     Exponential(), Weibull(), truth, 30, censoring={"n_failures": 20},
    ...     n_resamples=200, random_state=0,
    ... )
    >>> result.power(0.05) > 0.95
    True
    """
    test = LifeTest(truth, n_samples, censoring)
    pair, nesting = _read_models(null, alternative, X, test)
    statistic = twice_the_gain if nesting is None else nested_statistic
    simulation = Simulation(n_resamples, random_state, n_jobs, verbose)
    df, reference = (nesting.df, nesting.reference) if nesting and nesting.df > 0 else (None, None)

    def replicate(rng: np.random.Generator) -> tuple[float, float]:
        rows = test.run(rng)
        fits = pair.fit(rows)
        value = statistic(*fits)
        own_df = determined_restrictions(int(reference.df), pair, fits, rows) if reference else 0
        if not (reference and own_df):
            return value, 1.0
        return value, replace(reference, df=own_df).pvalue(value).item()

    results, n_failed = simulation.run(replicate)
    warn_of_losses(
        n_failed,
        n_resamples,
        "The quantiles and the power are those of the studies that give an estimate, so they "
        "flatter the plan. Plan for more failures.",
    )
    values, pvalues = results.T
    method = (
        f"likelihood ratio in {len(values)} samples of {test.n_samples}; large-sample null "
        f"distribution: {reference.name if reference else 'unknown'}"
    )
    return SimulatedStatistic(values, pvalues if reference else None, df, method, n_failed)
