"""The Frechet family: ``F = exp(-(t / scale) ** -shape)``."""

from __future__ import annotations

import math

import numpy as np

from sksurvdist.families.base import closed_forms
from sksurvdist.families.base.curves import Curve, FromHazard, Reflected
from sksurvdist.families.base.family import Theta
from sksurvdist.families.base.hints import Hints, Pilot
from sksurvdist.families.base.location_scale import LocationScale, standardise
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.autodiff import Jet, Num
from sksurvdist.numerics.special.incomplete_gamma import log_tilted_sf

#: The share of the failures that a start's lower tail must reach.
_EARLY = 0.01


class Frechet(LocationScale):
    moments = (np.euler_gamma, math.pi / math.sqrt(6.0))
    absorbs_power = "scale"

    def curve(self, u: Num, log_shape: Num, log_scale: Num) -> Curve:
        return Reflected(FromHazard(-standardise(u, log_shape, log_scale), log_shape))

    def log_tilted_tail(self, u: Num, lam: Num, log_shape: Num, log_scale: Num) -> Num:
        z = standardise(u, log_shape, log_scale)
        return log_tilted_sf(z, -1.0, lam * np.exp(-log_shape))

    def make_hints(self) -> Hints:
        return _Hints(self)


class _Hints(Hints):
    concave_under = ("aft", "prh")

    def starts(self, pilot: Pilot) -> list[Theta]:
        # The lower tail is so short that one which misses the early failures starts very low.
        times, share = pilot.failures()
        lead, (mean, deviation) = pilot.location - np.interp(_EARLY, share, times), Frechet.moments
        spread = lead * deviation / (mean + math.log(-math.log(_EARLY * pilot.failed)))
        return super().starts(pilot._replace(spread=max(pilot.spread, spread)))

    def right_censored(self, u: Floats, event: Floats, *theta: Num) -> Jet | None:
        return closed_forms.located(closed_forms.frechet, u, event, *theta)
