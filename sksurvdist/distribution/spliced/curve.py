"""The curve of a hazard that changes its source from one period to the next."""

from __future__ import annotations

import numpy as np

from sksurvdist.distribution.log_time import BothHazards
from sksurvdist.families.base.curves import Curve, lazy
from sksurvdist.numerics.arrays import Real
from sksurvdist.numerics.autodiff import value
from sksurvdist.numerics.special.elementary import log1mexp


def log_increase(log_first: Real, log_last: Real) -> Real:
    """Return the log of the rise in a cumulative hazard. Past the support's end it is infinite."""
    rise = np.where(log_last > log_first, log_last + log1mexp(log_first - log_last), -np.inf)
    return np.where(log_last < np.inf, rise, log_last)


class Spliced(BothHazards):
    """``H(t) = H(b) + G(t) - G(b)``, in a period that starts at b and follows the `source` G.

    `log_before` is ``log H(b)``, and `log_skipped` is ``log G(b)``.
    """

    def __init__(self, source: Curve, log_before: Real, log_skipped: Real) -> None:
        self.source, self.log_before, self.log_skipped = source, log_before, log_skipped

    @lazy
    def log_cumulative_hazard(self) -> Real:
        accrued = log_increase(self.log_skipped, value(self.source.log_cumulative_hazard))
        return np.logaddexp(self.log_before, accrued)

    log_hazard = lazy(lambda self: self.source.log_hazard)
