"""The spread of any law of log time, from its quartiles, with exact derivatives."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sksurvdist.families.base.curves import Curve
from sksurvdist.numerics.autodiff import Jet, Num, take, value
from sksurvdist.numerics.roots import solve_rising
from sksurvdist.numerics.special.elementary import log1mexp

_LOG_QUARTILES = np.log([0.25, 0.75])
#: The distance between the quartiles of log T under a Weibull law of shape one.
_WEIBULL_RANGE = math.log(math.log(4.0) / math.log(4.0 / 3.0))


def log_quartile_spread(curve: Callable[..., Curve], centre: float, theta: Sequence[Num]) -> Num:
    """Return the log of the failures' interquartile range in log time, in Weibull units."""
    plain = [value(c) for c in theta]
    log_ever_fails = curve(centre + 500.0, *theta).log_cdf
    if value(log_ever_fails) > -1e-12:
        log_ever_fails = 0.0
    target = np.log(-log1mexp(log_ever_fails + _LOG_QUARTILES))

    def excess(u: Any, target: Any) -> tuple[Any, Any]:
        law = curve(u, *plain)
        return law.log_cumulative_hazard - target, np.exp(law.log_slope)

    u = solve_rising(excess, centre, centre - 500.0, centre + 500.0, (value(target),))
    if Jet in map(type, theta):
        # From the root, each of these steps makes one more order of derivative exact.
        slope = excess(u, 0.0)[1]
        for _ in range(2):
            u = u - (curve(u, *theta).log_cumulative_hazard - target) / slope
    return np.log((take(u, 1, (2,)) - take(u, 0, (2,))) / _WEIBULL_RANGE)
