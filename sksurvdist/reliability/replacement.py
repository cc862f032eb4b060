"""The age at which to replace a unit that has not failed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.distribution.single import by_row, check_distribution
from sksurvdist.numerics.arrays import Floats, Real
from sksurvdist.numerics.checks import check_positive
from sksurvdist.reliability.scan import TOLERANCE, scan


class Replacement(NamedTuple):
    """The best age for planned replacement, and what it saves.

    Attributes
    ----------
    age : float or ndarray
        Infinite where planned replacement never pays.
    cost_rate : float or ndarray
        The long-run cost per unit of time, with replacement at that age or at failure.
    run_to_failure_cost_rate : float or ndarray
        The same, with replacement at failure only.
    """

    age: Real
    cost_rate: Real
    run_to_failure_cost_rate: Real


def _best(d: LifetimeDistribution, planned: float, failure: float) -> Replacement:
    unplanned = failure / d.mean()
    if planned >= failure or unplanned == 0:
        return Replacement(np.inf, unplanned, unplanned)

    def trend(u: Real) -> Floats:
        """Return a number with the sign of the cost rate's slope, at the log age `u`."""
        t = np.exp(u)
        return d.hazard(t) * d.restricted_mean(t) - d.cdf(t) - planned / (failure - planned)

    # A hazard that turns can give several local minima, and a threshold is one without a root.
    u = np.log(scan(d))
    rising = trend(u) > 0
    roots = [
        optimize.brentq(trend, *u[i : i + 2]) for i in np.flatnonzero(~rising[:-1] & rising[1:])
    ]
    ages = np.append(np.exp(roots), d.support()[0])
    with np.errstate(divide="ignore"):
        rates = (planned * d.sf(ages) + failure * d.cdf(ages)) / d.restricted_mean(ages)
    if rates.min() < unplanned * (1.0 - TOLERANCE):
        return Replacement(ages[rates.argmin()], rates.min(), unplanned)
    return Replacement(np.inf, unplanned, unplanned)


def optimal_replacement(
    d: LifetimeDistribution, planned_cost: ArrayLike, failure_cost: ArrayLike
) -> Replacement:
    """Return the age for planned (preventive) replacement that costs least in the long run.

    A unit is replaced by a new one when it fails or reaches the age t, whichever is first. The
    cost per unit of time is ``(planned_cost S(t) + failure_cost F(t)) / E[min(T, t)]``.

    Parameters
    ----------
    d : LifetimeDistribution
    planned_cost, failure_cost : float or array-like
        The whole cost of a planned replacement, and of one after a failure. Arrays broadcast with
        the rows of `d`.

    Returns
    -------
    Replacement
        Its age is infinite if no age saves anything, as when the hazard never rises or a failure
        costs no more than a planned replacement.

    Examples
    --------
    >>> from sksurvdist import Weibull
    >>> d = Weibull().distribution(shape=2.5, scale=1000)
    >>> age, cost, otherwise = optimal_replacement(d, planned_cost=1, failure_cost=5)
    >>> print(f"Replace at {age:.0f} hours, and save {1 - cost / otherwise:.0%}")
    Replace at 493 hours, and save 39%
    """
    costs = [np.asarray(cost, dtype=float) for cost in (planned_cost, failure_cost)]
    for name, cost in zip(("planned_cost", "failure_cost"), costs):
        check_positive(name, cost)
    return Replacement(*np.moveaxis(by_row(_best, check_distribution(d), *costs), -1, 0))
