"""Demonstration tests, which a batch passes if no more than a given number of units fail."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.distribution.single import check_distribution
from sksurvdist.numerics.arrays import Floats, Integers
from sksurvdist.numerics.checks import check_share
from sksurvdist.reliability.scan import TOLERANCE, resolution
from sksurvdist.targets.outcomes import read_ages, read_whole_numbers

#: The relative rounding error of a cumulative hazard, apart from that of its time.
_ROUNDING = 2e-13


def _read_risk(risk: ArrayLike) -> Floats:
    chance = np.asarray(risk, dtype=float)
    check_share("risk", chance, "0.1 for 90% confidence")
    return chance


def _total_hazard(failures: Floats, risk: Floats) -> Floats:
    """Return the Poisson mean at which the chance of at most `failures` is `risk`."""
    return special.gammainccinv(failures + 1, risk)


@np.errstate(all="ignore")
def _hazard_needed(n: Floats, failures: Floats, risk: Floats) -> Floats:
    """Return the cumulative hazard at which `n` units pass with the chance `risk`."""
    failed = special.betainccinv(failures + 1, n - failures, risk)
    survived = special.betaincinv(n - failures, failures + 1, risk)
    hazard = np.where(failed < 0.5, -np.log1p(-failed), -np.log(survived))
    # Between n - failures and n units are running throughout, which brackets the answer.
    total = _total_hazard(failures, risk)
    return np.fmin(np.fmax(hazard, total / n), total / (n - failures))


def demonstration_sample_size(
    d: LifetimeDistribution, duration: ArrayLike, risk: ArrayLike, *, failures: ArrayLike = 0
) -> int | Integers:
    """Return how many units a reliability demonstration test needs to rule out `d`.

    It is the smallest n for which the binomial chance of at most `failures` failures within
    `duration` is no more than `risk`. Failed units are not replaced.

    Parameters
    ----------
    d : LifetimeDistribution
        The distribution of a batch that is just too poor to accept.
    duration : float or array-like
        How long each unit is tested.
    risk : float or array-like
        The largest chance of passing such a batch: one minus the confidence.
    failures : int or array-like, default=0
        The most failures with which the test is passed.

    Returns
    -------
    int, or ndarray of int
        Its shape is that of the rows of `d`, then that of the other arguments together.

    Examples
    --------
    To show a reliability of 0.9 at 100 hours with 95% confidence, in a test of 48 hours:

    >>> from sksurvdist import Weibull
    >>> poor = Weibull().distribution(shape=1.5, scale=100 / (-np.log(0.9)) ** (1 / 1.5))
    >>> demonstration_sample_size(poor, 48, 0.05, failures=[0, 1, 2, 3])
    array([ 86, 136, 181, 223])
    """
    t, chance, allowed = np.broadcast_arrays(
        read_ages(duration, "duration"), _read_risk(risk), read_whole_numbers(failures, "failures")
    )
    accrued = check_distribution(d).cumulative_hazard(t)
    with np.errstate(all="ignore"):
        poisson = _total_hazard(allowed, chance) / accrued
        if not np.all(countable := poisson + allowed < 2.0**63):
            short = np.broadcast_to(t, np.shape(poisson))[~countable][0]
            raise ValueError(
                "Under this distribution no unit, or next to none, fails within the duration "
                f"{short:g}, so no number of units can rule it out. Test for longer."
            )
        # A size that is whole but for rounding must not cost a further unit.
        slack = 1.0 + np.fmin(_ROUNDING + resolution(t) * t * d.hazard(t) / accrued, TOLERANCE)
        least = np.ceil(np.maximum(poisson / slack, np.floor(poisson)))
    # The answer is at most `failures` above the Poisson size, so a few halvings find it.
    low, high = np.maximum(least, allowed + 1), np.maximum(least, 1) + allowed
    for _ in range(int(allowed.max(initial=0)).bit_length()):
        middle = (low + high) // 2
        enough = _hazard_needed(middle, allowed, chance) <= accrued * slack
        low, high = np.where(enough, low, middle + 1), np.where(enough, middle, high)
    return high.astype(np.int64) if high.ndim else int(high)


def demonstration_duration(
    d: LifetimeDistribution, n_units: ArrayLike, risk: ArrayLike, *, failures: ArrayLike = 0
) -> Floats:
    """Return how long a reliability demonstration test must last to rule out `d`.

    It is the time by which the chance of at most `failures` failures has fallen to `risk`: the
    inverse of `demonstration_sample_size`.

    Parameters
    ----------
    d, risk, failures
        As for `demonstration_sample_size`.
    n_units : int or array-like
        How many units are tested.

    Returns
    -------
    float or ndarray
        Its shape is that of the rows of `d`, then that of the other arguments together. It is
        ``inf`` where so many units never fail that no test is long enough.

    Examples
    --------
    >>> from sksurvdist import Weibull
    >>> poor = Weibull().distribution(shape=1.5, scale=448.3)
    >>> demonstration_duration(poor, 20, 0.05, failures=[0, 1]).round()
    array([126., 175.])
    """
    n, allowed = read_whole_numbers(n_units, "n_units", 1), read_whole_numbers(failures, "failures")
    if np.any(allowed >= n):
        raise ValueError(
            f"A test that allows as many failures as it has units is always passed; got failures="
            f"{failures!r} and n_units={n_units!r}. Test more units, or allow fewer failures."
        )
    hazard = _hazard_needed(n, allowed, _read_risk(risk))
    return check_distribution(d).inverse_cumulative_hazard(hazard)


def zero_failure_sample_size(
    d: LifetimeDistribution, duration: ArrayLike, risk: ArrayLike
) -> int | Integers:
    """Return how many units must all survive a test to rule out the distribution `d`.

    It is the smallest n with ``S(duration) ** n <= risk``: `demonstration_sample_size` with no
    failure allowed.

    Parameters
    ----------
    d, duration, risk
        As for `demonstration_sample_size`.

    Returns
    -------
    int, or ndarray of int

    Examples
    --------
    >>> from sksurvdist import Homographic
    >>> zero_failure_sample_size(Homographic().distribution(theta=0.5), 1.5, 0.1)
    4
    """
    return demonstration_sample_size(d, duration, risk)


def zero_failure_duration(d: LifetimeDistribution, n_units: ArrayLike, risk: ArrayLike) -> Floats:
    """Return how long some units must all survive to rule out the distribution `d`.

    It solves ``S(duration) ** n_units = risk``, the inverse of `zero_failure_sample_size`.

    Parameters
    ----------
    d, n_units, risk
        As for `demonstration_duration`.

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> from sksurvdist import Homographic
    >>> print(zero_failure_duration(Homographic().distribution(theta=0.5), 4, 0.1).round(4))
    1.4325
    """
    return demonstration_duration(d, n_units, risk)
