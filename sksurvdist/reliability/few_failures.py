"""Bounds that need no failure: the exact limits for a constant hazard, and Weibayes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.estimators.classical import Weibull
from sksurvdist.inference.bands import make_band
from sksurvdist.inference.confidence import Confidence
from sksurvdist.inference.estimation import ConfidenceBand, Estimates
from sksurvdist.nonparametric.product_limit import has_intervals, read_rows
from sksurvdist.numerics.arrays import Floats, Real
from sksurvdist.numerics.checks import check_choice, check_level, check_positive
from sksurvdist.numerics.scales import LOG
from sksurvdist.numerics.special.elementary import log1mexp
from sksurvdist.targets.outcomes import read_ages, read_whole_numbers


def _most_expected(failures: Real, risk: float, stopped_by: str) -> Floats:
    """Return the upper confidence limit of the expected number of failures."""
    check_choice("stopped_by", stopped_by, ("time", "failures"))
    if stopped_by == "failures" and np.any(failures == 0):
        raise ValueError(
            "A test without failures cannot have been stopped by one. Use stopped_by='time'."
        )
    # A test stopped by the clock might have had its next failure a moment later.
    return special.gammainccinv(failures + (stopped_by == "time"), risk)


def mtbf_interval(
    total_time: ArrayLike,
    failures: ArrayLike,
    *,
    level: float = 0.95,
    side: str = "both",
    stopped_by: str = "time",
) -> ConfidenceBand:
    """Return the mean time between failures (MTBF) with its exact chi-square limits.

    The hazard is taken to be constant. With total time T, r failures and a tail of ``a``, the
    limits are ``2T / chi2(1 - a, 2r + 2)`` and ``2T / chi2(a, 2r)``. If the test was stopped at a
    failure, both have ``2r`` degrees of freedom.

    Parameters
    ----------
    total_time : float or array-like
        The running time, summed over all units, failed or not.
    failures : int or array-like
        It may be zero. The estimate and the upper limit are then infinite.
    level : float, default=0.95
    side : {"both", "lower", "upper"}, default="both"
        "lower" and "upper" give a one-sided confidence bound at `level`.
    stopped_by : {"time", "failures"}, default="time"
        Whether the test ended at a fixed time (time-terminated, Type I), or at a fixed number of
        failures (failure-terminated, Type II).

    Returns
    -------
    ConfidenceBand

    See Also
    --------
    weibayes : The lower limit from the units' times, for any known Weibull shape.

    Examples
    --------
    >>> mtbf = mtbf_interval(19_520, 7, level=0.8)
    >>> print(f"{mtbf.estimate:.1f} ({mtbf.lower:.1f} to {mtbf.upper:.1f})")
    2788.6 (1658.3 to 5011.9)
    """
    check_level(level)
    # Only the side goes to Confidence, which refuses the one-sided 50% that is customary here.
    sides = Confidence(0.95, side)
    time, count = read_ages(total_time, "total_time"), read_whole_numbers(failures, "failures")
    check_positive("total_time", time, " It is the sum of all the units' running times.")
    tail = (1.0 - level) / len(sides.signs)
    with np.errstate(divide="ignore"):
        estimate, lower = time / count, time / _most_expected(count, tail, stopped_by)
        upper = time / np.where(count > 0, special.gammaincinv(count, tail), 0.0)
        se = np.where(count > 0, estimate / np.sqrt(count), np.nan)
    words = f"chi-square limits for a constant hazard, in a test stopped by {stopped_by}"
    band = make_band(Estimates(estimate, lower, upper, se), LOG, sides, False, words)
    return replace(band, level=level)


def weibayes(
    y: object,
    shape: ArrayLike,
    *,
    level: float = 0.95,
    sample_weight: ArrayLike | None = None,
    stopped_by: str = "time",
) -> LifetimeDistribution:
    """Return the Weibull distribution at the lower confidence bound on life, for a known shape.

    It needs no failure. ``t ** shape`` has a constant hazard, so with r failures the bound on the
    scale is ``(2 sum(t ** shape) / chi2(level, 2r + 2)) ** (1 / shape)``. Every quantile and
    reliability of the result is a lower bound at `level`, provided that the shape is right.

    Parameters
    ----------
    y : array-like
        Failures and suspensions, as ``fit`` takes them. Delayed entry is allowed.
    shape : float or array-like
        The Weibull shape (beta), from experience of the same failure mode. Several give a row each.
    level : float, default=0.95
        One-sided. Without failures, 0.632 gives the classical line that assumes a first failure
        is imminent.
    sample_weight : array-like of shape (n_rows,), optional
        The number of units that each row stands for.
    stopped_by : {"time", "failures"}, default="time"
        As for `mtbf_interval`. A test stopped at a failure has ``2r`` degrees of freedom.

    Returns
    -------
    LifetimeDistribution

    Examples
    --------
    Eight units each ran for 1,500 hours, and none failed:

    >>> bound = weibayes(["1500+"], shape=2, level=0.9, sample_weight=[8])
    >>> print(f"B10 is at least {bound.ppf(0.1):.0f} hours")
    B10 is at least 908 hours
    """
    check_level(level)
    beta = np.asarray(shape, dtype=float)
    check_positive("shape", beta, " A shape of 2 is typical of wear.")
    rows = read_rows(y, sample_weight, "weibayes")
    if has_intervals(rows):
        raise ValueError(
            "weibayes needs exact or right-censored times, but y has left- or interval-censored "
            "rows. Fit Weibull(fixed={'shape': ...}), and use confidence_band with "
            "method='profile' and side='lower'."
        )
    expected = _most_expected(rows.weights @ rows.event, 1.0 - level, stopped_by)
    rows = rows[rows.lower > rows.entries]
    if not len(rows):
        raise ValueError("No unit in y has run for any time, so there is no bound on its life.")
    with np.errstate(divide="ignore"):
        exits, entries = (np.multiply.outer(beta, np.log(t)) for t in (rows.lower, rows.entries))
        log_total = special.logsumexp(exits + log1mexp(entries - exits), axis=-1, b=rows.weights)
    return Weibull().distribution(shape=beta, scale=np.exp((log_total - np.log(expected)) / beta))
