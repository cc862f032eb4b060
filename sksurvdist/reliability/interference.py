"""Stress-strength interference."""

from __future__ import annotations

import numpy as np

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.distribution.single import by_row, check_distribution
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.quadrature import log_integral

#: The range is cut where the stress has these cumulative hazards, so that a narrow one is seen.
_CUTS = np.array([1e-6, 0.1, 1.0, 10.0, 100.0])


@np.errstate(all="ignore")
def _probability(stress: LifetimeDistribution, strength: LifetimeDistribution) -> float:
    """Average the stress's upper tail over v, the log of the strength's cumulative hazard.

    That has the density ``exp(v - exp(v))`` in any family, even where the strength's has a pole.
    """

    def log_f(v: Floats) -> Floats:
        return v - np.exp(v) + stress.logsf(strength.inverse_cumulative_hazard(np.exp(v)))

    cuts = [0.0, np.inf, *stress.corners(), *strength.corners()]
    cuts += [*stress.inverse_cumulative_hazard(_CUTS), strength.inverse_cumulative_hazard(1.0)]
    ends = np.unique(strength.log_cumulative_hazard(np.array(cuts)))
    # Rounding in the quadrature may carry a certain failure just past one.
    return min(np.exp(log_integral(log_f, ends[:-1], ends[1:])).sum(), 1.0)


def stress_exceeds_strength(stress: LifetimeDistribution, strength: LifetimeDistribution) -> Floats:
    """Return the chance that a random stress (load) exceeds an independent random strength.

    It is the probability of failure, ``P(stress > strength)``, and the reliability is one minus
    it. A tiny probability keeps its relative accuracy. An infinite strength is never exceeded.

    Parameters
    ----------
    stress, strength : LifetimeDistribution
        In the same unit, and of any families. Their rows are paired, and one row serves for all.

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> from sksurvdist import Weibull
    >>> load = Weibull().distribution(shape=4, scale=300)
    >>> steels = Weibull().distribution(shape=12, scale=[500, 600])
    >>> stress_exceeds_strength(load, steels).round(4)
    array([0.0117, 0.0014])
    """
    checked = check_distribution(stress, "stress"), check_distribution(strength, "strength")
    return by_row(_probability, *checked)
