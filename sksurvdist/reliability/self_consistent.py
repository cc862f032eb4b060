"""Turnbull's estimate of survival, for any kind of censoring."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning

from sksurvdist.reliability.nonparametric import (
    StepEstimate,
    has_intervals,
    kaplan_meier,
    read_rows,
)
from sksurvdist.targets import Observations

_MAX_ROUNDS = 5000


def _places(rows: Observations) -> tuple[Any, Any, Any, Any]:
    """Return the right ends of the intervals that can hold mass, and each row's span of them.

    Such an interval runs from a row's lower end to the next upper end or entry. A row enters
    before the interval `entry`, and fails in one from `first` to before `last`.
    """
    lower = np.where(rows.exact, np.nextafter(rows.lower, -1), rows.lower)
    ends = np.unique(np.concatenate([rows.upper, rows.entries]))
    time = ends[np.unique(np.searchsorted(ends, lower, side="right"))]
    entry = np.minimum(rows.entries, lower)
    entry, first, last = (np.searchsorted(time, t, "right") for t in (entry, lower, rows.upper))
    return time, entry, first, last


def turnbull(y: Any, sample_weight: ArrayLike | None = None) -> StepEstimate:
    """Estimate survival from left-, interval- or right-censored data, assuming no family.

    This is the nonparametric maximum of the likelihood (Turnbull, 1976). The data say only within
    which interval each drop happens, and it is placed at that interval's end. Without left or
    interval censoring the result is `kaplan_meier`'s; with it, the counts are expected ones and
    the confidence limits are NaN.

    Parameters
    ----------
    y : array-like of shape (n_rows,)
        Any target that ``fit`` takes.
    sample_weight : array-like of shape (n_rows,), optional
        Frequency weights.

    Returns
    -------
    StepEstimate

    Examples
    --------
    >>> from sksurvdist import make_interval_target
    >>> curve = turnbull(make_interval_target([0, 0, 1, 2], [1, 2, 2, np.inf]))
    >>> curve.time, curve.estimate.round(3)
    (array([1., 2.]), array([0.625, 0.25 ]))
    """
    rows = read_rows(y, sample_weight)
    if not has_intervals(rows):
        return kaplan_meier(rows)
    time, *places = _places(rows)
    size = len(time)
    (entry, first, last), kinds = np.unique(places, axis=1, return_inverse=True)
    weight = np.bincount(kinds.ravel(), rows.weights)
    entered = np.cumsum(np.bincount(entry, weight, size + 1))[:size]
    # Those surely alive at the end of an interval. Where there are none, the curve starts afresh.
    passing = entered - np.cumsum(np.bincount(first, weight, size + 1))[:size]
    spanning = np.cumsum(
        np.bincount(first, minlength=size + 1) - np.bincount(last - 1, None, size + 1)
    )
    final = (passing < weight.min() / 2) & (spanning[:size] == 0)

    def expect(hazard: Any) -> tuple[Any, Any, float]:
        """Return the expected failures, those at risk, and the mean log-likelihood."""
        alive = np.append(1.0, np.cumprod(np.where(final, 1.0, 1.0 - hazard)))
        chance = alive[first] - np.where(final[last - 1], 0.0, alive[last])
        pull = np.bincount(first, weight / chance, size + 1)
        pull -= np.bincount(last, weight / chance, size + 1)
        failed = alive[:-1] * np.where(final, 1.0, hazard) * np.cumsum(pull)[:size]
        at_risk = np.maximum(entered - np.cumsum(failed) + failed, failed)
        return failed, at_risk, np.average(np.log(chance / alive[entry]), weights=weight)

    def improve(hazard: Any) -> tuple[Any, float]:
        failed, at_risk, log_likelihood = expect(hazard)
        return failed / at_risk, log_likelihood

    hazard, reached = 1.0 / np.arange(size + 1, 1, -1), -np.inf
    with np.errstate(all="ignore"):
        for _ in range(_MAX_ROUNDS):
            once, log_likelihood = improve(hazard)
            if not log_likelihood - reached > 1e-11:
                break
            twice, reached = improve(once)[0], log_likelihood
            # Plain iteration crawls, so extrapolate two steps, on the log to keep hazards positive.
            a, b, c = np.log(np.maximum([hazard, once, twice], 1e-300))
            step, bend, hazard = b - a, c - 2.0 * b + a, twice
            reach = np.sqrt((twice @ step**2) / (twice @ bend**2))
            while 1.5 < reach < np.inf:
                leap = np.exp(np.clip(a + 2.0 * reach * step + reach**2 * bend, c - 3.0, c + 3.0))
                settled, gained = improve(np.where(leap < 1.0, leap, twice))
                if gained > reached and np.isfinite(settled).all():
                    hazard = settled
                    break
                reach /= 3.0
        else:
            message = "Turnbull's estimate was still moving. Round the times, to have fewer."
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        at_risk = expect(hazard)[1]
    seen = time < np.inf
    survival = np.cumprod(1.0 - np.where(final, 1.0, hazard))[seen]
    # Censored rows were spread over the later intervals; the counts leave them out again.
    gone = np.bincount(first, weight * (time[last - 1] == np.inf), size)
    shares = np.where(final, 1.0, hazard)
    ghosts, carried = np.zeros(size), 0.0
    for j in range(size):
        ghosts[j] = carried = carried + gone[j]
        carried *= 1.0 - shares[j]
    at_risk = np.maximum(at_risk - ghosts, 0.0)
    unknown = np.full(len(survival), np.nan)
    counts = (count[seen] for count in (at_risk, at_risk * shares, np.append(gone[1:], 0.0)))
    return StepEstimate(time[seen], survival, unknown, unknown, *counts, 1.0)
