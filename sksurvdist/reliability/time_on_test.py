"""The scaled total-time-on-test transform."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.distribution.single import single_distribution
from sksurvdist.nonparametric.product_limit import (
    has_intervals,
    interval_error,
    kaplan_meier,
    read_rows,
)
from sksurvdist.numerics.arrays import Floats
from sksurvdist.targets.outcomes import read_ages


@dataclass(frozen=True, eq=False)
class TotalTimeOnTest:
    """A curve from (0, 0) to (1, 1): concave for a rising hazard, convex for a falling one.

    Attributes
    ----------
    probability : ndarray
        The chance of failing by each time, as a share of that by the last time.
    scaled : ndarray
        The area under the survival curve up to each time, as a share of `total`.
    time : ndarray
    total : float
        The area up to the last time: the mean, or the restricted mean.
    """

    probability: Floats
    scaled: Floats
    time: Floats
    total: float


def _of_data(y: object, sample_weight: ArrayLike | None, until: float | None) -> TotalTimeOnTest:
    rows = read_rows(y, sample_weight, "total_time_on_test", clusters=True)
    if has_intervals(rows):
        raise interval_error("The total time on test")
    curve, start = kaplan_meier(rows), rows.entries.min()
    steps = -np.diff(curve.estimate, prepend=1.0)
    if until is None:
        # The last failure sets the scale, so it must not be one of a few that stand for many.
        sound = (curve.at_risk >= 10) | (steps * curve.at_risk.max() <= 3.5 * curve.failed)
        until = curve.time[sound & (steps > 0)].max(initial=0.0) or np.inf
    drops = (steps > 0) & (curve.time <= until)
    time, survival = np.append(start, curve.time[drops]), np.append(1.0, curve.estimate[drops])
    if time[-1] == start:
        raise ValueError("y has no failure at a positive time to plot. Give data with failures.")
    area = np.append(0.0, np.cumsum(survival[:-1] * np.diff(time)))
    failed = 1.0 - survival
    return TotalTimeOnTest(failed / failed[-1], area / area[-1], time, float(area[-1]))


def _of_distribution(
    d: LifetimeDistribution, probabilities: ArrayLike | None, until: float
) -> TotalTimeOnTest:
    shares = np.linspace(0, 1, 101) if probabilities is None else np.asarray(probabilities, float)
    if not np.all((shares >= 0) & (shares <= 1)):
        raise ValueError(f"probabilities must lie between 0 and 1; got {probabilities!r}.")
    total, failed = float(d.restricted_mean(until)), d.cdf(until)
    if total == np.inf:
        raise ValueError(
            "This distribution's mean is infinite, so its transform cannot be scaled. Give "
            "`until`, a time at which to stop."
        )
    if failed == 0:
        raise ValueError(
            f"Under this distribution no unit fails by {until:g}. Give a later `until`."
        )
    time = np.where(shares < 1, d.ppf(shares * failed), np.minimum(until, d.support()[1]))
    return TotalTimeOnTest(shares, d.restricted_mean(time) / total, time, total)


def total_time_on_test(
    y: object,
    sample_weight: ArrayLike | None = None,
    *,
    until: float | None = None,
    probabilities: ArrayLike | None = None,
) -> TotalTimeOnTest:
    """Compute the scaled total-time-on-test transform, of data or of a distribution.

    It sets the area under the survival curve against the share that has failed. A constant hazard
    gives the diagonal; a bathtub is convex, then concave (Aarset, 1987). Data use the Kaplan-Meier
    curve from the earliest entry to the last failure, with both axes scaled to end at 1, so that a
    constant hazard gives the diagonal under censoring too.

    Parameters
    ----------
    y : array-like of shape (n_rows,), or LifetimeDistribution
        Exact or right-censored times, as for ``fit``; or one distribution.
    sample_weight : array-like of shape (n_rows,), optional
        Frequency weights.
    until : float, optional
        The time at which to stop. By default data stop at the last failure, leaving out any among
        fewer than ten at risk that censoring has made stand for more than 3.5 units each. To
        compare a distribution with data, give it their curve's last time.
    probabilities : array-like, optional
        Where to evaluate a distribution's transform. By default, at every hundredth.

    Returns
    -------
    TotalTimeOnTest

    Examples
    --------
    >>> curve = total_time_on_test([1, 2, 3, 4])
    >>> curve.probability, curve.scaled
    (array([0.  , 0.25, 0.5 , 0.75, 1.  ]), array([0. , 0.4, 0.7, 0.9, 1. ]))
    """
    last = None if until is None else float(read_ages(until, "until"))
    is_distribution = isinstance(y, LifetimeDistribution)
    if (sample_weight if is_distribution else probabilities) is not None:
        raise ValueError(
            "sample_weight goes with data, and probabilities with a distribution. Leave out the "
            "one that does not apply."
        )
    if is_distribution:
        return _of_distribution(
            single_distribution(y, "y"), probabilities, np.inf if last is None else last
        )
    return _of_data(y, sample_weight, last)
