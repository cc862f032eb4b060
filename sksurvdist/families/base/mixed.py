"""The curve of a population in which a share of the units follows another distribution."""

from __future__ import annotations

import numpy as np

from sksurvdist.families.base.curves import Curve, Reflected, lazy
from sksurvdist.numerics.arrays import any_true
from sksurvdist.numerics.autodiff import Num, maximum, minimum, value, where
from sksurvdist.numerics.special.elementary import flat_where, log_mix, logaddexp, softplus

#: Below this log tail, density over tail loses four digits or more.
_FAR = -1e4
#: Infinite log odds are cut to the first, so that they can be added to; past the second they
#: count as infinite again.
_LARGEST, _INFINITE = 1e300, 1e250


class Mixed(Curve):
    """``S = weight S1 + (1 - weight) S2``, smooth up to the weights 0 and 1."""

    def __init__(self, weight: Num, first: Curve, second: Curve) -> None:
        self.weight, self.first, self.second = weight, first, second

    log_pdf = lazy(lambda self: log_mix(self.weight, self.first.log_pdf, self.second.log_pdf))
    log_sf = lazy(lambda self: log_mix(self.weight, self.first.log_sf, self.second.log_sf))
    log_cdf = lazy(lambda self: log_mix(self.weight, self.first.log_cdf, self.second.log_cdf))

    @lazy
    def log_hazard(self) -> Num:
        return self._rate(self.log_sf, self.first, self.second)

    @lazy
    def log_reversed_hazard(self) -> Num:
        return self._rate(self.log_cdf, Reflected(self.first), Reflected(self.second))

    def _rate(self, log_tail: Num, first: Curve, second: Curve) -> Num:
        ratio, far = self.log_pdf - log_tail, value(log_tail) < _FAR
        if not any_true(far):
            return ratio
        # The ratio cancels there. The hazard is also the survivors' average of the two hazards.
        a, b, gap = first.log_hazard, second.log_hazard, first.log_sf - second.log_sf
        # Once both tails overflow, the lower hazard has the survivors, unless it has no support.
        outlasts = (value(a) > -np.inf) & ((value(a) < value(b)) | (value(b) == -np.inf))
        gap = where(np.isnan(value(gap)), np.where(outlasts, np.inf, -np.inf), gap)
        gap = maximum(minimum(gap, _LARGEST), -_LARGEST)
        log_odds: Num = gap + np.log(self.weight) - np.log1p(-self.weight)
        log_odds = flat_where(np.abs(value(log_odds)) > _INFINITE, log_odds)
        terms = (
            where(value(against) < _INFINITE, rate - softplus(against), -np.inf)
            for rate, against in ((a, -log_odds), (b, log_odds))
        )
        return where(far, logaddexp(*terms), ratio)
