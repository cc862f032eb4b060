"""The hazard that a fitted model gives each row of some data, at a frailty of one."""

from __future__ import annotations

import numpy as np
import pandas as pd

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


class RowHazards:
    """Each row's hazard at its own times, which lie along the last axis of an argument.

    Under "aft" a subject's row starts at the age that its earlier exposure is worth under the row's
    own covariates. Otherwise a row has the hazard that its covariates would always have given it.
    The fit's parameters can be replaced by `x`.
    """

    def __init__(self, fit: Fit, X: Matrix, rows: Observations, x: Floats | None = None) -> None:
        self._distribution = fit.conditional_distribution(X, x).paired
        self._start: Real = 0.0
        self._age: Real = 0.0
        if rows.subject is not None and fit.layout.accelerated:
            order = rows.by_subject
            subjects, rates = rows.subjects[order], np.exp(-fit.linear_predictor(X, x))[order]
            starts = np.where(np.diff(subjects, prepend=-1) > 0, 0.0, rows.entries[order])
            exposure = sum_before(rates * np.diff(starts, append=0.0), subjects)
            self._start, self._age = np.array([starts, exposure / rates])[:, np.argsort(order)]

    def _ages(self, times: Floats) -> Floats:
        return (times - self._start + self._age).T

    def hazard(self, times: Floats) -> Floats:
        """Return the hazard."""
        return self._distribution.hazard(self._ages(times)).T

    def cumulative(self, times: Floats) -> Floats:
        """Return a cumulative hazard, whose increase from a row's entry on is the subject's."""
        return self._distribution.cumulative_hazard(self._ages(times)).T

    def inverse(self, hazards: Floats) -> Floats:
        """Return the times at which `cumulative` reaches `hazards`."""
        return self._distribution.inverse_cumulative_hazard(hazards.T).T - self._age + self._start
