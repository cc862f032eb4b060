"""The spread of log time: in any distribution, with exact derivatives, and in a sample."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from sksurvdist.families.base.curves import Curve
from sksurvdist.numerics.arrays import Floats, Real
from sksurvdist.numerics.autodiff import Jet, Num, take, value
from sksurvdist.numerics.roots import solve_rising
from sksurvdist.numerics.special.elementary import log1mexp

_LOG_QUARTILES = np.log([0.25, 0.75])
#: The distance between the quartiles of log T under a Weibull distribution of shape one.
_WEIBULL_RANGE = math.log(math.log(4.0) / math.log(4.0 / 3.0))
#: Every finite life is taken to lie within this of the centre, in log time: a factor of 1e217.
_REACH = 500.0
#: A log probability above this is zero but for rounding.
_CERTAIN = -1e-12


def log_quartile_spread(curve: Callable[..., Curve], centre: float, theta: Sequence[Num]) -> Num:
    """Return the log of the failures' interquartile range in log time, in Weibull units."""
    plain = [value(c) for c in theta]
    log_ever_fails = curve(centre + _REACH, *theta).log_cdf
    if value(log_ever_fails) > _CERTAIN:
        log_ever_fails = 0.0
    target = np.log(-log1mexp(log_ever_fails + _LOG_QUARTILES))

    def excess(u: Floats, target: Real) -> tuple[Floats, Floats]:
        at = curve(u, *plain)
        return at.log_cumulative_hazard - target, np.exp(at.log_slope)

    u = solve_rising(excess, centre, centre - _REACH, centre + _REACH, (value(target),))
    if Jet in map(type, theta):
        # From the root, each of these steps makes one more order of derivative exact.
        slope = excess(u, 0.0)[1]
        for _ in range(2):
            u = u - (curve(u, *theta).log_cumulative_hazard - target) / slope
    return np.log((take(u, 1, (2,)) - take(u, 0, (2,))) / _WEIBULL_RANGE)


def weighted_moments(times: Floats, weights: Floats, spread: float) -> tuple[float, float]:
    """Return the mean and standard deviation of log times; for ties, a twentieth of `spread`."""
    mean = float(np.average(times, weights=weights))
    return mean, max(float(np.average((times - mean) ** 2, weights=weights)) ** 0.5, spread / 20)
