"""Gehan and Siddiqui's test of fit to a life table."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special
from sklearn.base import BaseEstimator

from sksurvdist.estimators.notes import issue
from sksurvdist.estimators.partitioned import Outcomes
from sksurvdist.metrics import HypothesisTestResult
from sksurvdist.model_selection.candidates import held_candidates
from sksurvdist.model_selection.degrees_of_freedom import count_undetermined
from sksurvdist.model_selection.docs import documented
from sksurvdist.model_selection.null_distributions import ChiSquare
from sksurvdist.nonparametric.product_limit import map_weighted, read_rows, total_by
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.checks import check_number
from sksurvdist.targets import Observations, gather
from sksurvdist.targets.outcomes import read_ages

_NAME = "grouped_chi2_test"


@dataclass(frozen=True, eq=False, kw_only=True)
class GroupedResult(HypothesisTestResult):
    """The outcome of `grouped_chi2_test`.

    Attributes
    ----------
    statistic, pvalue, df, method
        As in `sksurvdist.metrics.HypothesisTestResult`.
    table : pandas.DataFrame
        For each interval: ``lower``, ``upper``, the number ``at_risk``, and the ``observed`` and
        ``expected`` failures among those.
    """

    table: pd.DataFrame = field(repr=False)


def _last_times(rows: Observations) -> tuple[float, float]:
    """Return the time of the last failure, or minus infinity, and that of the last survivor."""
    failure = rows.upper.max(initial=-np.inf, where=rows.event)
    return failure, rows.lower.max(initial=0.0, where=~rows.event)


def _edges(bins: Any, rows: Outcomes) -> Floats:
    last_failure, end = np.max(map_weighted(_last_times, rows, _NAME), axis=0)
    if last_failure < 0:
        raise ValueError("There are no events to count. Check that event is True for a failure.")
    if isinstance(rows, Observations) and np.ndim(bins) == 0:
        check_number("bins", bins, 2, 1e6, Integral)
        failed, shares = rows[rows.event], np.arange(1, bins) / bins
        cuts = np.quantile(failed.upper, shares, weights=failed.weights, method="inverted_cdf")
    else:
        cuts = read_ages(bins, "bins")
        if cuts.ndim > 1 or not (cuts[1:] > cuts[:-1]).all():
            raise ValueError(f"bins must be a number of groups, or increasing times; got {bins!r}.")
    # Where the study ended with survivors, nothing is known of the rest of an interval.
    cuts = cuts[cuts < np.inf]
    return np.union1d(0.0, np.minimum(cuts, end) if end >= last_failure else cuts)


def _count(rows: Observations, edges: Floats) -> tuple[Floats, Floats]:
    """Return the failures in each interval, and the survivors of it."""
    size = len(edges)
    failure = np.maximum(np.searchsorted(edges, rows.upper) - 1, 0)
    straddles = rows.event & (rows.lower < edges[failure])
    if straddles.any():
        raise ValueError(
            f"The interval of row {straddles.argmax()} spans more than one bin. Give bins whose "
            "edges are inspection times of all rows."
        )
    first = np.searchsorted(edges, rows.entries)
    last = np.where(rows.event, failure, np.searchsorted(edges, rows.lower, side="right") - 1)
    weights = rows.weights * (first <= last)
    joined, left = (total_by(np.minimum(k, size - 1), weights, size) for k in (first, last))
    lasted = (rows.lower - edges[last]) / np.append(np.diff(edges), np.inf)[last]
    partly = total_by(last, weights * ~rows.event * lasted, size)
    survivors = np.cumsum(joined - left) + partly
    survivors[survivors < 1e-12 * weights.sum()] = 0.0  # What is left of fractional weights.
    return total_by(last, weights * rows.event, size)[:-1], survivors[:-1]


@documented
def grouped_chi2_test(
    estimator: BaseEstimator, y: object, bins: ArrayLike, *, sample_weight: ArrayLike | None = None
) -> GroupedResult:
    """Test whether a family fits the counts of failures in intervals of time (a life table).

    The family is fitted to the counts alone. Aim for five or more expected failures in each
    interval. A unit that is censored within an interval counts as the share of it that it lasted.
    One that entered late joins at the next edge.

    Parameters
    ----------
    estimator : estimator
        A copy is fitted, without covariates.
    y : array-like of shape (n_rows,)
        The outcomes, as for ``fit``. An interval-censored row must lie within one bin.
    bins : int or array-like
        The edges of the intervals ``(lower, upper]``: the first starts at zero, and one more has
        no end. Or a number of such groups, with equal shares of the failures.
    %(sample_weight)s

    Returns
    -------
    GroupedResult

    Notes
    -----
    Null hypothesis
        The probabilities of failure in the intervals are those of a distribution in the family.
    Statistic
        Twice the log-likelihood that the family loses against a free probability of failure in each
        interval.
    Reference distribution
        Chi-square. Its degrees of freedom are the number of finite intervals with units at risk,
        less the number of parameters that the counts determine.

    References
    ----------
    Gehan and Siddiqui (1973), as described by Lewis.

    Lewis, A. W. The Burr distribution as a general parametric family in survivorship and
    reliability theory applications. Thesis, directed by M. J. Symons.

    Examples
    --------
    >>> from sksurvdist import Weibull
    >>> from sksurvdist.datasets import load_aarset
    >>> _, y = load_aarset()
    >>> result = grouped_chi2_test(Weibull(), y, [5, 20, 60, 80, 85])
    >>> result.df, result.pvalue < 0.01
    (3, True)
    """
    if np.ndim(bins) == 0:
        # Groups with equal shares of the failures have to rank them.
        y, sample_weight = gather(y, sample_weight)
    with held_candidates([estimator], None, y, sample_weight) as ((model,), rows):
        if isinstance(rows, Observations):
            rows = read_rows(rows, None, _NAME)
            model = replace(model, X=np.empty((len(rows), 0)))
        edges = _edges(bins, rows)
        failures, survivors = np.sum(map_weighted(partial(_count, edges=edges), rows, _NAME), 0)
        used = (failures + survivors > 0) & (edges[1:] > model.spec.family.origin)
        if failures[~used].any():
            # This raises the engine's error for failures before a threshold.
            model.fit(rows)
    lower, upper, counts = (
        edges[:-1][used],
        edges[1:][used],
        np.array([failures, survivors])[:, used],
    )
    too_few = ValueError(
        f"The bins give {len(lower)} finite intervals with units at risk, and the parameters of "
        f"{model.spec.family.name} leave no degree of freedom. Use more bins, or a smaller family."
    )
    if len(lower) < 2 and len(model.spec.family.names) - len(model.spec.fixed) >= len(lower):
        raise too_few
    grouped = Observations(
        np.append(lower, upper),
        np.append(upper, np.full(len(upper), np.inf)),
        np.tile(lower, 2),
        counts.ravel(),
    )
    model = replace(model, X=np.empty((len(grouped), 0)))
    fit, at_risk = model.fit(grouped), counts.sum(axis=0)
    df = len(lower) - int(fit.n_parameters) + count_undetermined(fit, model.X, grouped)
    if df < 1:
        raise too_few
    issue([*model.notes, *fit.notes])
    saturated = special.xlogy(counts, counts / at_risk).sum()
    statistic = max(2.0 * float(saturated - fit.log_likelihood), 0.0)
    reference = ChiSquare(df)
    expected = at_risk * np.exp(fit.row_log_likelihoods(model.X, grouped)[: len(lower)])
    table = pd.DataFrame(
        {
            "lower": lower,
            "upper": upper,
            "at_risk": at_risk,
            "observed": counts[0],
            "expected": expected,
        }
    )
    method = f"grouped likelihood ratio, {reference.name}"
    return GroupedResult(
        statistic, float(reference.pvalue(statistic)), reference.df, method, table=table
    )
