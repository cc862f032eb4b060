"""The Brier score, weighted by the inverse probability of censoring (Graf et al., 1999)."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sksurvdist.fitting.data.chunks import informative
from sksurvdist.metrics.survival_curves import read_event_free
from sksurvdist.numerics.arrays import Floats, Mask
from sksurvdist.targets import Observations
from sksurvdist.targets.outcomes import read_ages

_N_TIMES = 100
_BLOCK_SIZE = 1 << 18


def default_times(rows: Observations) -> Floats:
    """Return even steps over the period in which censoring weights are stable."""
    exits = rows.exits
    # Censoring weights are unstable in the last tenth, and do not exist at the very end.
    end = np.quantile(exits, 0.9, weights=rows.weights, method="inverted_cdf")
    end = min(end, exits.max() * (1.0 - 1e-9))
    if not end > 0:
        raise ValueError("Nearly every time in y is zero, so there is no period to score.")
    start = rows.lower.min()
    return np.linspace(start if start < end else 0.0, end, _N_TIMES)


def _log_uncensored(rows: Observations) -> Callable[..., Floats]:
    """Return the log of the Kaplan-Meier curve of censoring. In a tie, failures come first."""
    rows = rows[rows.exits > rows.entries]
    exits, lost = rows.exits, ~rows.event
    times, index = np.unique(exits[lost], return_inverse=True)

    def weight_up_to(ages: Floats, side: Literal["left", "right"]) -> Floats:
        order = np.argsort(ages)
        return np.append(0.0, rows.weights[order].cumsum())[ages[order].searchsorted(times, side)]

    staying = weight_up_to(rows.entries, "left") - weight_up_to(exits, "right")
    leaving = np.bincount(index, rows.weights[lost], len(times))
    # Where nobody stays, no row's follow-up spans the step, and later entrants start afresh.
    odds = np.divide(leaving, staying, out=np.zeros(len(times)), where=staying > 1e-9 * leaving)
    curve = np.append(0.0, -np.log1p(odds).cumsum())
    return lambda t, side="right": curve[times.searchsorted(t, side)]


def _losses(
    survival: Floats,
    rows: Observations,
    counted: Mask,
    times: Floats,
    log_uncensored: Callable[..., Floats],
) -> Floats:
    """Return each row's squared error at each time, over its chance of being uncensored.

    A failure that is not `counted` is from a competing cause, and leaves the row free of the event.
    """
    lower, upper, entry = rows.lower[:, None], rows.upper[:, None], rows.entries[:, None]
    with np.errstate(invalid="ignore", divide="ignore"):
        within = np.where(upper < np.inf, (upper - times) / (upper - lower), 0.0)
    alive = np.where(times < lower, 1.0, np.where(times >= upper, 0.0, within))
    failed = np.where(upper < np.inf, 1.0 - alive, 0.0)
    # A failure found at an inspection was seen even if follow-up ended with that inspection.
    at_failure = np.where(lower == upper, log_uncensored(upper), log_uncensored(upper, "left"))
    log_seen = np.where(times >= upper, at_failure, log_uncensored(times))
    errors = alive * (1.0 - survival) ** 2 + failed * (survival - ~counted[:, None]) ** 2
    return errors * np.exp(log_uncensored(entry) - log_seen)


def brier_score(
    model: object,
    X: object,
    y: object,
    times: ArrayLike | None = None,
    *,
    cause: Hashable = None,
    sample_weight: ArrayLike | None = None,
) -> pd.Series:
    """Return the mean squared error of the predicted survival at each time.

    Censoring is allowed for by its Kaplan-Meier curve in these same rows, which assumes that it
    does not depend on X. Under right censoring the result is scikit-survival's
    ``brier_score(y, y, ...)``. With delayed entry, a row counts once it has entered, and its
    prediction is conditional on that. A failure known only to an interval is spread evenly over
    it, the same for every model: that is exact at inspection times which all rows share, and
    rough inside wide intervals, where `log_likelihood_scorer` is the better judge.

    Parameters
    ----------
    model : estimator
        A fitted estimator of sksurvdist or scikit-survival, or a fitted pipeline or search that
        ends in one. A step function is 1 before its first time, and level after its last.
    X, y
        As for ``fit``. Of the study designs only clusters are allowed, whose rows are scored by the
        predictions for a new cluster.
    times : array-like of shape (n_times,), optional
        By default 100 even steps from the first time in `y` to the 90th percentile of follow-up.
    cause : int or text, optional
        For a ``CompetingRisks``: score this cause's cumulative incidence (Schoop and others, 2011),
        and not the survival from all causes. A row that fails from another cause is then known
        never to have the event.
    sample_weight : array-like of shape (n_rows,), optional
        Frequency weights: they equal repeated rows.

    Returns
    -------
    pandas.Series
        Indexed by time. Lower is better.

    Examples
    --------
    >>> from sksurvdist import Weibull
    >>> from sksurvdist.datasets import load_aarset
    >>> X, y = load_aarset()
    >>> brier_score(Weibull().fit(X, y), X, y, [10, 50]).round(2).tolist()
    [0.17, 0.27]
    """
    predict, everyone, counted = read_event_free(model, X, y, sample_weight, cause)
    everyone.check_design("The Brier score", "cluster")
    rows, kept = informative(everyone)
    if not len(rows):
        raise ValueError("Every row is censored as it enters, so there is nothing to score.")
    numbers = np.arange(len(everyone))[kept]
    grid = default_times(rows) if times is None else np.ravel(read_ages(times, "times"))
    last = rows.exits.max()
    if not len(grid) or (grid.max() >= last and not rows.event[rows.exits == last].all()):
        raise ValueError(
            f"Give one or more times before {last:g}, when follow-up ends, or leave times None."
        )

    log_uncensored = _log_uncensored(rows)
    total, weight = np.zeros((2, len(grid)))
    step = max(_BLOCK_SIZE // len(grid), 1)
    for first in range(0, len(rows), step):
        part, own = rows[first : first + step], numbers[first : first + step]
        entered = part.entries[:, None] <= grid
        losses = _losses(predict(own, grid), part, counted[own], grid, log_uncensored)
        total += part.weights @ (losses * entered)
        weight += part.weights @ entered
    scores = np.divide(total, weight, out=np.zeros(len(grid)), where=weight > 0)
    return pd.Series(scores, index=pd.Index(grid, name="time"), name="brier_score")


def integrated_brier_score(
    model: object,
    X: object,
    y: object,
    times: ArrayLike | None = None,
    *,
    cause: Hashable = None,
    sample_weight: ArrayLike | None = None,
) -> float:
    """Return the average of `brier_score` over time, by the trapezoidal rule.

    Parameters
    ----------
    model, X, y, times, cause, sample_weight
        As for `brier_score`.

    Returns
    -------
    float
        Lower is better.

    Examples
    --------
    >>> from sksurvdist import Weibull
    >>> from sksurvdist.datasets import load_aarset
    >>> X, y = load_aarset()
    >>> round(integrated_brier_score(Weibull().fit(X, y), X, y), 1)
    0.2
    """
    scores = brier_score(model, X, y, times, cause=cause, sample_weight=sample_weight).sort_index()
    grid = scores.index.to_numpy()
    if grid[0] == grid[-1]:
        raise ValueError("An integral needs two or more distinct times. For one, use brier_score.")
    return float(np.trapezoid(scores.to_numpy(), grid) / (grid[-1] - grid[0]))
