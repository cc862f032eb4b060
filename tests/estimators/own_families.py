"""Families as a user of the first release wrote them, through its documented hooks.

Stored pickles name these classes, so this file keeps its path and its way of writing them.
"""

from dataclasses import dataclass, replace

import numpy as np

from sksurvdist import LifetimeEstimator
from sksurvdist.families import (
    Bound,
    Family,
    Formulas,
    FromHazard,
    Parameter,
    SubModel,
    log_mix,
    log_ndtr,
    logaddexp,
    non_negative,
    scale,
    standardise,
    steepness,
    weibull,
)


class FatigueLife(Family):
    parameters = (Parameter("shape"), scale())

    def curve(self, u, log_shape, log_scale):
        half = (u - log_scale) / 2
        w = 2 * np.sinh(half) / np.exp(log_shape)
        log_slope = logaddexp(half, -half) - np.log(2) - log_shape
        return Formulas(
            log_pdf=lambda: log_slope - w**2 / 2 - np.log(2 * np.pi) / 2,
            log_sf=lambda: log_ndtr(-w),
            log_cdf=lambda: log_ndtr(w),
        )


class BirnbaumSaunders(LifetimeEstimator):
    def make_family(self):
        return FatigueLife()


class WearAndChance(Family):
    parameters = (
        steepness("shape"),
        Parameter("chance", non_negative(), Bound(0, "Weibull", regular=True)),
        scale(),
    )

    def curve(self, u, log_shape, chance, log_scale):
        share = -np.expm1(-chance)
        log_z, wear = u - log_scale, standardise(u, log_shape, log_scale)
        log_h = log_mix(share, log_z, wear)
        return FromHazard(chance + log_h, log_mix(share, log_z, wear + log_shape) - log_h)

    def start(self, location, spread):
        return np.log(4 / spread), 0.5, location + spread

    def starts(self, guide):
        return [self.start(guide.location, guide.spread)]

    def sub_models(self):
        def embed(log_shape, log_scale):
            return log_shape, 0.0, log_scale

        return (SubModel(self.relative(weibull.Weibull), embed, holds=(1,), kind="boundary"),)


class WearOut(LifetimeEstimator):
    def make_family(self):
        return WearAndChance()


@dataclass(frozen=True, kw_only=True)
class KnownShape(Family):
    """A Weibull family with a setting of its own, and a constant that the data decide."""

    shape: float = 1.0
    unit: float = 0.0

    parameters = (Parameter("rate", role="other"),)

    def adapt(self, sample):
        return replace(super().adapt(sample), unit=sample.first_failure)

    def curve(self, u, log_rate):
        return FromHazard(log_rate + self.shape * (u - self.unit), np.log(self.shape))


class Rayleigh(LifetimeEstimator):
    def make_family(self):
        return KnownShape(shape=2.0)
