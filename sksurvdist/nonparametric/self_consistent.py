"""Turnbull's estimate of survival, for any kind of censoring."""

from __future__ import annotations

import warnings

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize
from sklearn.exceptions import ConvergenceWarning

from sksurvdist.nonparametric.product_limit import (
    StepEstimate,
    has_intervals,
    kaplan_meier,
    read_rows,
    total_by,
)
from sksurvdist.numerics.arrays import Floats, Integers, Real
from sksurvdist.targets import Observations

_MAX_ROUNDS = 2000


def _places(rows: Observations) -> tuple[Floats, Integers, Integers, Integers]:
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


class _Intervals:
    """The rows as spans of those intervals. The parameters are the chances of failing in each."""

    def __init__(self, rows: Observations) -> None:
        self.time, *places = _places(rows)
        (self.entry, self.first, self.last), kinds = np.unique(places, axis=1, return_inverse=True)
        self.weight = total_by(kinds.ravel(), rows.weights)
        self.entered: Floats = self._reached(self.entry, self.weight)
        passing = self.entered - self._reached(self.first, self.weight)
        spanning = self._reached(self.first, None) - self._reached(self.last - 1, None)
        #: The intervals that nobody may have outlived. Later entrants start afresh after them.
        self.final = (passing < self.weight.min() / 2) & (spanning == 0)

    def _reached(self, place: Integers, weight: Floats | None) -> Floats:
        return np.cumsum(total_by(place, weight, len(self.time) + 1))[:-1]

    def expect(self, hazard: Floats) -> tuple[Floats, Floats, float]:
        """Return the expected failures, those at risk, and the mean log-likelihood."""
        alive = np.append(1.0, np.cumprod(np.where(self.final, 1.0, 1.0 - hazard)))
        chance = alive[self.first] - np.where(self.final[self.last - 1], 0.0, alive[self.last])
        pull = self.weight / chance
        failed = alive[:-1] * np.where(self.final, 1.0, hazard)
        failed *= self._reached(self.first, pull) - self._reached(self.last, pull)
        at_risk = np.maximum(self.entered - np.cumsum(failed) + failed, failed)
        return failed, at_risk, np.average(np.log(chance / alive[self.entry]), weights=self.weight)

    def propose(self, hazard: Floats) -> tuple[Floats, Floats]:
        """Return the steps of the cumulative hazard, and a move by its diagonal Newton method."""
        steps = np.where(self.final, 0.0, -np.log1p(-hazard))
        total = np.append(0.0, np.cumsum(steps))
        odds = 1.0 / np.expm1(total[self.last] - total[self.first])
        odds[self.final[self.last - 1]] = 0.0

        def add(place: Integers, terms: Real) -> Floats:
            return total_by(place, self.weight * terms, len(total))[1:]

        slope = add(self.entry, 1.0) - add(self.first, 1.0 + odds) + add(self.last, odds)
        bend = add(self.first, odds * (1.0 + odds)) + add(self.last, odds * (1.0 + odds))
        bend = np.maximum(bend, 1e-3 * self.weight.min())
        target = optimize.isotonic_regression(total[1:] + slope / bend, weights=bend).x
        return steps, np.diff(np.maximum(target, 0.0), prepend=0.0) - steps

    def curve(self, hazard: Floats) -> StepEstimate:
        """Return the survival curve of these chances."""
        at_risk, hazard = self.expect(hazard)[1], np.where(self.final, 1.0, hazard)
        # Censored rows were spread over the later intervals; the counts leave them out again.
        endless = self.time[self.last - 1] == np.inf
        gone, unseen = total_by(self.first, self.weight * endless, len(hazard)), 0.0
        for j, chance in enumerate(hazard):
            at_risk[j] = max(at_risk[j] - unseen - gone[j], 0.0)
            unseen = (unseen + gone[j]) * (1.0 - chance)
        seen = self.time < np.inf
        unknown, censored = np.full(seen.sum(), np.nan), np.append(gone[1:], 0.0)[seen]
        survival, failed = np.cumprod(1.0 - hazard, dtype=float)[seen], (at_risk * hazard)[seen]
        return StepEstimate(
            self.time[seen], survival, unknown, unknown, at_risk[seen], failed, censored, 1.0
        )


def _maximise(data: _Intervals) -> Floats:
    """Return the likeliest chances. Turnbull's own step crawls, so Newton's alternates with it."""
    hazard, reached = 1.0 / np.arange(len(data.time) + 1, 1, -1), -np.inf
    failed, at_risk, _ = data.expect(hazard)
    for _ in range(_MAX_ROUNDS):
        hazard = np.where(failed > 0, failed / at_risk, 0.0)
        failed, at_risk, log_likelihood = data.expect(hazard)
        if not log_likelihood - reached > 1e-13:
            return hazard
        reached, (steps, move) = log_likelihood, data.propose(hazard)
        for share in 0.5 ** np.arange(12):
            trial = data.expect(-np.expm1(-(steps + share * move)))
            if reached < trial[2] < np.inf:
                failed, at_risk, _ = trial
                break
    message = "Turnbull's estimate was still moving. Round the times, to have fewer."
    warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return hazard


def turnbull(y: object, sample_weight: ArrayLike | None = None) -> StepEstimate:
    """Estimate survival from left-, interval- or right-censored data, assuming no family.

    This is the nonparametric maximum of the likelihood (Turnbull, 1976). The data say only within
    which interval each drop happens, and it is placed at that interval's end. Without left or
    interval censoring the result is `kaplan_meier`'s; with it, the counts are expected ones and
    the confidence limits are NaN.

    Parameters
    ----------
    y : array-like of shape (n_rows,)
        As for `kaplan_meier`, with any kind of censoring.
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
    rows = read_rows(y, sample_weight, "Turnbull's estimate", clusters=True)
    if not has_intervals(rows):
        return kaplan_meier(rows)
    with np.errstate(all="ignore"):
        data = _Intervals(rows)
        return data.curve(_maximise(data))
