"""The hazard that a fitted model gives each row of some data, under the study's design."""

from __future__ import annotations

import numpy as np
import pandas as pd

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.families.base.frailty import Frailty
from sksurvdist.fitting.likelihood.posterior import Intervals, Posterior
from sksurvdist.fitting.result import Fit
from sksurvdist.numerics.arrays import Floats, Integers, Matrix, Real
from sksurvdist.targets import Observations


def sum_before(values: Floats, subjects: Integers) -> Floats:
    """Return the sum over each row's subject's earlier rows, which lie along the last axis.

    A subject's rows must be together and in order.
    """
    previous = np.where(np.diff(subjects, prepend=-1) == 0, np.roll(values, 1, axis=-1), 0.0)
    # One running sum over all the subjects would lose the digits of the small ones.
    sums = pd.DataFrame(previous.T).groupby(subjects).cumsum()
    return sums.to_numpy().T.reshape(values.shape)


def truncated_hazard(hazard: Floats, window: Real) -> Floats:
    """Return a cumulative hazard given failure before it reaches `window`, which may be inf."""
    if np.all(window == np.inf):
        return hazard
    share = np.exp(hazard - window) * np.expm1(-hazard) / np.expm1(-window)
    return np.where(window < np.inf, hazard - np.log1p(-share), hazard)


def untruncated_hazard(hazard: Floats, window: Real) -> Floats:
    """Return the inverse of `truncated_hazard`."""
    return np.where(window < np.inf, -np.log1p(np.expm1(-hazard) * -np.expm1(-window)), hazard)


def frailty_if_seen(
    frailty: Frailty,
    variance: float,
    clusters: Integers,
    at_entry: Floats,
    window: Floats,
    weights: Floats,
) -> Posterior:
    """Return each cluster's frailty, given that all its rows passed their truncation.

    A row survived the hazard `at_entry`, and failed before it had met a further `window`.
    """
    survived, intervals = np.bincount(clusters, weights * at_entry).astype(float), None
    if (cut := (window < np.inf) & (weights > 0)).any():
        intervals = Intervals(np.log(window[cut]), clusters[cut], weights[cut])
    return Posterior(frailty, np.zeros(len(survived)), survived, variance, intervals)


class RowHazards:
    """Each row's hazard under its distribution. An argument has the rows along its last axis.

    Given the `eta` of "aft", a subject's row starts at the age that its earlier exposure is worth
    under the row's own covariates. Otherwise a row has the hazard that its covariates would always
    have given it.

    Attributes
    ----------
    at_entry : ndarray
        The cumulative hazard at each row's entry.
    window : ndarray
        The hazard from there to its cutoff: infinite if it has none.
    """

    def __init__(self, life: LifetimeDistribution, rows: Observations, eta: Floats | None) -> None:
        self._distribution = life.paired
        self._start: Real = 0.0
        self._age: Real = 0.0
        if eta is not None:
            order = rows.by_subject
            subjects, rates = rows.subjects[order], np.exp(-eta)[order]
            starts = np.where(np.diff(subjects, prepend=-1) > 0, 0.0, rows.entries[order])
            exposure = sum_before(rates * np.diff(starts, append=0.0), subjects)
            self._start, self._age = np.array([starts, exposure / rates])[:, np.argsort(order)]
        self.at_entry = self._cumulative(rows.entries)
        self.window = np.full(len(rows), np.inf)
        if rows.cutoff is not None:
            self.window = np.where(rows.cutoff < np.inf, self.accrued(rows.cutoff), np.inf)

    def ages(self, times: Floats) -> Floats:
        """Return when a subject that always had a row's covariates would be as worn."""
        return times - self._start + self._age

    def _cumulative(self, times: Floats) -> Floats:
        return self._distribution.cumulative_hazard(self.ages(times).T).T

    def accrued(self, times: Floats) -> Floats:
        """Return the hazard from each row's entry to its time: infinite beyond the support."""
        return self._cumulative(times) - np.where(self.at_entry < np.inf, self.at_entry, 0.0)

    def times(self, accrued: Floats) -> Floats:
        """Return the inverse of `accrued`."""
        ages = self._distribution.inverse_cumulative_hazard((self.at_entry + accrued).T).T
        return ages - self._age + self._start


def row_hazards(fit: Fit, X: Matrix, rows: Observations, x: Floats | None = None) -> RowHazards:
    """Return the hazards at a frailty of one, under a fit or at the parameters `x`."""
    exposed = rows.subject is not None and fit.layout.accelerated
    eta = fit.linear_predictor(X, x) if exposed else None
    return RowHazards(fit.conditional_distribution(X, x), rows, eta)
