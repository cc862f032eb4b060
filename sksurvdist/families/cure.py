"""A mixture cure model: ``S = cure + (1 - cure) S0``. Covariate effects act on S0."""

from __future__ import annotations

import math

import numpy as np

from sksurvdist.families.base.curves import Curve, lazy
from sksurvdist.families.base.family import Effect, SubModel, Theta
from sksurvdist.families.base.hints import Hints, Pilot
from sksurvdist.families.base.mixed import Mixed
from sksurvdist.families.base.parameters import PROBABILITY, Bound, Parameter
from sksurvdist.families.base.spread import weighted_moments
from sksurvdist.families.base.wrapper import Wrapper, WrapperHints
from sksurvdist.numerics.autodiff import Num


class _Immortal(Curve):
    log_sf = 0.0
    log_pdf = log_cdf = -np.inf


class _Cured(Mixed):
    def __init__(self, base: Curve, coordinate: Num) -> None:
        super().__init__(PROBABILITY.to_value(coordinate), _Immortal(), base)
        self.log_uncured = -coordinate

    log_pdf = lazy(lambda self: self.second.log_pdf + self.log_uncured)
    log_cdf = lazy(lambda self: self.second.log_cdf + self.log_uncured)
    log_reversed_hazard = lazy(lambda self: self.second.log_reversed_hazard)


class MixtureCure(Wrapper):
    cured_share = "cure"

    @lazy
    def own_parameters(self) -> tuple[Parameter, ...]:
        none = Bound(0.0, self.base.name, regular=True)
        return (Parameter("cure", PROBABILITY, none, role="other"),)

    def curve_under(self, u: Num, theta: Theta, effect: Effect) -> Curve:
        return _Cured(self.base.curve_under(u, theta[:-1], effect), theta[-1])

    def start(self, location: float, spread: float) -> Theta:
        return (*self.base.start(location, spread), 0.3)

    def sub_models(self) -> tuple[SubModel, ...]:
        return (self.base_at(0.0, kind="boundary"), *self.wrapped_sub_models())

    def make_hints(self) -> Hints:
        return _Hints(self)


class _Hints(WrapperHints[MixtureCure]):
    def own_starts(self, pilot: Pilot) -> list[Theta]:
        # As though the failures seen were all, or half, of those that will ever happen.
        times, share = pilot.failures()
        location, spread = weighted_moments(times, np.diff(share, prepend=0.0), pilot.spread)
        guesses = (0.0, pilot.failed), (0.7, 2 * pilot.failed / (1 + pilot.failed))
        return [
            (*self.family.base.start(location + delay * spread, spread), -math.log(uncured))
            for delay, uncured in guesses
        ]
