"""A mixture cure model: ``S = cure + (1 - cure) S0``. Covariate effects act on S0."""

from __future__ import annotations

import math

import numpy as np

from sksurvdist.families.curves import (
    Curve,
    Formulas,
    lazy,
)
from sksurvdist.families.family import (
    Effect,
    Guide,
    SubModel,
    Theta,
    moments,
    no_effect,
)
from sksurvdist.families.parameters import (
    PROBABILITY,
    Bound,
    Parameter,
)
from sksurvdist.families.wrapper import Wrapper
from sksurvdist.numerics.elementary import (
    log_mix,
)
from sksurvdist.numerics.jet import Num


class MixtureCure(Wrapper):
    @lazy
    def own_parameters(self) -> tuple[Parameter, ...]:
        none = Bound(0.0, self.base.name, regular=True)
        return (Parameter("cure", PROBABILITY, none, role="other"),)

    def curve(self, u: Num, *theta: Num) -> Curve:
        return self.law(u, theta, no_effect)

    def law(self, u: Num, theta: Theta, effect: Effect) -> Curve:
        base, log_uncured = self.base.law(u, theta[:-1], effect), -theta[-1]
        return Formulas(
            log_pdf=lambda: base.log_pdf + log_uncured,
            log_sf=lambda: log_mix(PROBABILITY.to_value(theta[-1]), 0.0, base.log_sf),
            log_cdf=lambda: base.log_cdf + log_uncured,
            log_reversed_hazard=lambda: base.log_reversed_hazard,
        )

    def start(self, location: float, spread: float) -> Theta:
        return (*self.base.start(location, spread), 0.3)

    def starts(self, guide: Guide) -> list[Theta]:
        # As though the failures seen were all, or half, of those that will ever happen.
        times, share = guide.failures()
        location, spread = moments(times, np.diff(share, prepend=0.0), guide.spread)
        return [
            (*self.base.start(location + delay * spread, spread), -math.log(uncured))
            for delay, uncured in (
                (0.0, guide.failed),
                (0.7, 2 * guide.failed / (1 + guide.failed)),
            )
        ]

    def sub_models(self) -> tuple[SubModel, ...]:
        return (self.base_at(0.0, kind="boundary"), *self.wrapped_sub_models())
