"""The linear hazard family: ``h = rate + growth t``, with neither negative."""

from __future__ import annotations

import numpy as np

from sksurvdist.families.base.curves import (
    Curve,
    FromHazard,
    lazy,
)
from sksurvdist.families.base.family import (
    Family,
    Guide,
    SubModel,
    Theta,
)
from sksurvdist.families.base.parameters import (
    Bound,
    Parameter,
    non_negative,
)
from sksurvdist.families.exponential import Exponential
from sksurvdist.numerics.autodiff import Num, minimum, value
from sksurvdist.numerics.special.elementary import (
    LOG_2,
    softplus,
)


def _log_line(a: Num, b: Num, v: Num) -> Num:
    """Return ``log(a + b exp(v))``, smooth up to ``a = 0`` and ``b = 0``."""
    size = np.logaddexp(np.log(value(a)), np.log(value(b)) + value(v))
    # Only a term whose coefficient is zero reaches the cap.
    return size + np.log(a * np.exp(minimum(-size, 700.0)) + b * np.exp(minimum(v - size, 700.0)))


class LinearHazard(Family):
    @lazy
    def parameters(self) -> tuple[Parameter, ...]:
        rayleigh, exponential = (Bound(0.0, name, True) for name in ("Rayleigh", "Exponential"))
        per_time = np.exp(-self.centre)
        return (
            Parameter("rate", non_negative(per_time), rayleigh, role="other", testable=False),
            Parameter("growth", non_negative(per_time, per_time), exponential, testable=False),
        )

    def curve(self, u: Num, rate: Num, growth: Num) -> Curve:
        v = u - self.centre
        a, b = np.expm1(rate), np.expm1(growth)
        log_average = _log_line(a, b, v - LOG_2)
        return FromHazard(v + log_average, _log_line(a, b, v) - log_average)

    def start(self, location: float, spread: float) -> Theta:
        rate = np.exp(self.centre - location)
        return np.log1p(0.3 * rate), np.log1p(0.5 * rate * rate)

    def starts(self, guide: Guide) -> list[Theta]:
        middle = self.start(guide.location, guide.spread)
        return [middle, (0.0, middle[1])]

    def sub_models(self) -> tuple[SubModel, ...]:
        def embed(mu: float) -> Theta:
            return softplus(self.centre - mu), 0.0

        return (SubModel(self.relative(Exponential), embed, (1,), "boundary"),)

    def log_spread(self, *theta: Num) -> Num:
        return 0.0
