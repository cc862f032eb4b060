"""Life tests that a batch passes only if no unit fails."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.distribution.single import check_distribution
from sksurvdist.numerics.arrays import Floats
from sksurvdist.reliability.scan import resolution
from sksurvdist.targets.outcomes import read_ages


def _hazard_needed(risk: ArrayLike) -> Floats:
    """Return the cumulative hazard, summed over the units, that they pass with chance `risk`."""
    chance = np.asarray(risk, dtype=float)
    if not np.all((chance > 0) & (chance < 1)):
        raise ValueError(
            f"risk must lie strictly between 0 and 1, such as 0.1 for 90% confidence; got {risk!r}."
        )
    return -np.log(chance)


def zero_failure_sample_size(d: LifetimeDistribution, duration: ArrayLike, risk: ArrayLike) -> Any:
    """Return how many units must all survive a test to rule out the distribution `d`.

    It is the smallest n with ``S(duration) ** n <= risk``.

    Parameters
    ----------
    d : LifetimeDistribution
        The distribution of a batch that is just too poor to accept.
    duration : float or array-like
        How long each unit is tested.
    risk : float or array-like
        The largest chance of passing such a batch: one minus the confidence.

    Returns
    -------
    int, or ndarray of int
        Its shape is that of the rows of `d`, then that of `duration` and `risk` together.

    Examples
    --------
    >>> from sksurvdist import Homographic
    >>> zero_failure_sample_size(Homographic().distribution(theta=0.5), 1.5, 0.1)
    4
    """
    t, needed = np.broadcast_arrays(read_ages(duration, "duration"), _hazard_needed(risk))
    accrued = check_distribution(d).cumulative_hazard(t)
    with np.errstate(all="ignore"):
        exact = needed / accrued
        if not np.all(exact < 2.0**63):
            short = np.broadcast_to(t, np.shape(exact))[~(exact < 2.0**63)][0]
            raise ValueError(
                "Under this distribution no unit, or next to none, fails within the duration "
                f"{short:g}, so no number of units can rule it out. Test for longer."
            )
        # A ratio that is whole but for rounding must not cost a further unit.
        noise = np.fmin(2e-13 + resolution(t) * t * d.hazard(t) / accrued, 1e-9)
        whole = abs(exact - np.rint(exact)) <= noise * exact
    sizes = np.maximum(np.where(whole, np.rint(exact), np.ceil(exact)), 1).astype(np.int64)
    return sizes if sizes.ndim else int(sizes)


def zero_failure_duration(d: LifetimeDistribution, n_units: ArrayLike, risk: ArrayLike) -> Floats:
    """Return how long some units must all survive to rule out the distribution `d`.

    It solves ``S(duration) ** n_units = risk``, the inverse of `zero_failure_sample_size`.

    Parameters
    ----------
    d : LifetimeDistribution
        The distribution of a batch that is just too poor to accept.
    n_units : int or array-like
        How many units are tested.
    risk : float or array-like
        The largest chance of passing such a batch: one minus the confidence.

    Returns
    -------
    float or ndarray
        Its shape is that of the rows of `d`, then that of `n_units` and `risk` together. It is
        ``inf`` where so many units never fail that no test is long enough.

    Examples
    --------
    >>> from sksurvdist import Homographic
    >>> print(zero_failure_duration(Homographic().distribution(theta=0.5), 4, 0.1).round(4))
    1.4325
    """
    n = np.asarray(n_units, dtype=float)
    if not np.all((n >= 1) & (n < np.inf) & (n == np.rint(n))):
        raise ValueError(f"n_units must be a whole number of at least 1; got {n_units!r}.")
    return check_distribution(d).inverse_cumulative_hazard(_hazard_needed(risk) / n)
