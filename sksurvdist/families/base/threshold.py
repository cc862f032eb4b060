"""What the families whose support starts at a threshold have in common."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sksurvdist.families.base.curves import lazy
from sksurvdist.families.base.family import Family, Theta
from sksurvdist.numerics.arrays import all_true
from sksurvdist.numerics.autodiff import Num, maximum, value, where
from sksurvdist.numerics.special.elementary import softplus

#: How far, in log time, an estimated threshold stays below the first failure. Rounding in
#: exp and log must never put that failure outside the support.
MARGIN = 1e-12
#: So many widths before a smoothed corner, the result is zero. Further out, the derivatives of its
#: log would overflow.
_REACH = 100.0


def positive_part(x: Num, width: Num) -> Num:
    """Return ``max(x, 0)``, with its corner smoothed over `width` unless that is zero."""
    if all_true(value(width) == 0):
        return maximum(x, 0.0)
    return where(value(x / width) < -_REACH, 0.0, softplus(x / width) * width)


@dataclass(frozen=True, kw_only=True)
class KnownThreshold(Family):
    """A family whose threshold is given, not estimated."""

    threshold: float = 1.0

    has_threshold = True
    origin = lazy(lambda self: self.threshold)
    log_threshold = lazy(lambda self: float(np.log(self.threshold)))

    def pieces(self, theta: Theta, delay: Num = 0.0) -> list[Num]:
        return [self.log_threshold + delay, np.inf]
