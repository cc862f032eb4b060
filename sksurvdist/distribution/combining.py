"""Lifetimes that are built from other lifetimes."""

from __future__ import annotations

from numpy.typing import ArrayLike

from sksurvdist.distribution.arguments import rising_times
from sksurvdist.distribution.earliest import EarliestDistribution
from sksurvdist.distribution.lifetime import LifetimeDistribution, combine
from sksurvdist.distribution.single import check_distribution
from sksurvdist.distribution.spliced.path import along_path


def first_of(*distributions: LifetimeDistribution) -> LifetimeDistribution:
    """Return the distribution of the earliest of some independent lifetimes.

    Their hazards add and their survival functions multiply. This is the life of a series system
    or of a part with several failure modes. It is also all-cause survival, given the net survival
    of an excess-hazard model and the `BackgroundMortality`.

    Parameters
    ----------
    *distributions : LifetimeDistribution
        One or more, on one clock and in one unit of time. Their shapes broadcast.

    Returns
    -------
    LifetimeDistribution
        The distribution of the minimum, for each row.

    Examples
    --------
    >>> from sksurvdist import Exponential, first_of
    >>> pump = Exponential().distribution(scale=[30, 60])
    >>> valve = Exponential().distribution(scale=60)
    >>> first_of(pump, valve).mean().round(6)
    array([20., 30.])
    """
    if not distributions:
        raise ValueError("first_of got no distribution. Give one or more, as in first_of(a, b).")
    if len(distributions) == 1 and isinstance(distributions[0], list | tuple):
        raise TypeError("first_of takes separate arguments. Unpack the list: first_of(*parts).")
    for k, d in enumerate(distributions, 1):
        check_distribution(d, f"Argument {k} of first_of")
    return combine(EarliestDistribution, distributions)


def follow_path(periods: LifetimeDistribution, starts: ArrayLike) -> LifetimeDistribution:
    """Return the lifetime of a subject that is row k of a prediction from ``starts[k]`` on."""
    starts, count = rising_times(starts, "starts"), len(periods) if periods.shape else 1
    if len(starts) != count:
        raise ValueError(
            f"X has {count} rows and starts has {len(starts)} values. Give each row of X the time "
            "from which it holds, the first included."
        )
    return LifetimeDistribution(*along_path(periods._dist, periods._row, starts), ())
