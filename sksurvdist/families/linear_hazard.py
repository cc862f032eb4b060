"""The linear hazard family: ``h = rate + growth t``, with neither negative."""

from __future__ import annotations

import numpy as np

from sksurvdist.families.curves import (
    Curve,
    FromHazard,
    lazy,
)
from sksurvdist.families.exponential import Exponential
from sksurvdist.families.family import (
    Family,
    Guide,
    SubModel,
    Theta,
)
from sksurvdist.families.parameters import (
    Bound,
    Parameter,
    non_negative,
)
from sksurvdist.numerics.elementary import (
    LOG_2,
    log_mix,
    softplus,
)
from sksurvdist.numerics.jet import Num


class LinearHazard(Family):
    @lazy
    def parameters(self) -> tuple[Parameter, ...]:
        rayleigh, exponential = (Bound(0.0, name, True) for name in ("Rayleigh", "Exponential"))
        return (
            Parameter("rate", non_negative(np.exp(-self.centre)), rayleigh, role="other"),
            Parameter("growth", non_negative(np.exp(-2.0 * self.centre)), exponential),
        )

    def curve(self, u: Num, rate: Num, growth: Num) -> Curve:
        v = u - self.centre
        a, b = np.expm1(rate), np.expm1(growth)
        share = b / (a + b)
        log_average = log_mix(share, v - LOG_2, 0.0)
        return FromHazard(np.log(a + b) + v + log_average, log_mix(share, v, 0.0) - log_average)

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
