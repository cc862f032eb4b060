"""The families that start at a threshold: Pareto, log-gamma and homographic."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sksurvdist.families.base.curves import (
    Curve,
    Formulas,
    Restricted,
    Transformed,
    lazy,
)
from sksurvdist.families.base.family import (
    Family,
    Sample,
    Theta,
)
from sksurvdist.families.base.parameters import (
    POINT_MASS,
    Bound,
    Parameter,
    non_negative,
    scale,
    steepness,
)
from sksurvdist.families.gamma import Gamma, gamma_curve
from sksurvdist.numerics.autodiff import Num, maximum, minimum, value, where
from sksurvdist.numerics.special.elementary import (
    log1mexp,
    softplus,
)

#: How far, in log time, an estimated threshold stays below the first failure. Rounding in
#: exp and log must never put that failure outside the support.
MARGIN = 1e-12


def positive_part(x: Num, width: Num) -> Num:
    """Return ``max(x, 0)``, with its corner rounded over `width` unless that is zero."""
    return maximum(x, 0.0) if np.all(value(width) == 0) else softplus(x / width) * width


@dataclass(frozen=True, kw_only=True)
class Pareto(Family):
    """``S = (t / scale) ** -shape`` for ``t >= scale``."""

    first: float = np.inf
    second: float = np.inf
    has_intervals: bool = False

    has_threshold = True

    def adapt(self, sample: Sample) -> Self:
        first = sample.first_failure
        second = min(sample.next_failure(first), first + sample.spread)
        adapted = super().adapt(sample)
        return replace(adapted, first=first, second=second, has_intervals=sample.has_intervals)

    @lazy
    def parameters(self) -> tuple[Parameter, ...]:
        bound = Bound(self.first - MARGIN, None, True, retreat=2 * self.first - self.second)
        threshold = scale(self.spread)._replace(upper=bound if self.first < np.inf else None)
        return steepness("shape", self.spread), threshold

    def curve(self, u: Num, log_shape: Num, log_scale: Num) -> Curve:
        v = u - log_scale
        log_sf = -np.exp(log_shape) * positive_part(v, self.blur * self.spread)
        log_hazard = where(value(v) >= 0, log_shape, -np.inf)
        return Formulas(
            lambda: log_hazard + log_sf,
            lambda: log_sf,
            lambda: log1mexp(log_sf),
            lambda: log_hazard,
            lambda: where(value(v) >= 0, log_hazard + log_sf - log1mexp(log_sf), -np.inf),
        )

    def pieces(self, theta: Theta, delay: Num = 0.0) -> list[Num]:
        return [theta[1] + delay, np.inf]

    def start(self, location: float, spread: float) -> Theta:
        return -math.log(spread), min(location - spread, self.first - 0.1 * spread)

    def blurs(self, accelerated: bool) -> tuple[float, ...]:
        # The threshold may come to rest on the lower end of an interval.
        return (1e-1, 1e-2, 1e-3, 1e-5, 1e-7, 1e-9) if self.has_intervals else ()

    def log_spread(self, *theta: Num) -> Num:
        return -theta[0]


@dataclass(frozen=True, kw_only=True)
class _KnownThreshold(Family):
    threshold: float = 1.0

    has_threshold = True

    @property
    def origin(self) -> float:
        return self.threshold

    @lazy
    def log_threshold(self) -> float:
        return float(np.log(self.threshold))

    def pieces(self, theta: Theta, delay: Num = 0.0) -> list[Num]:
        return [self.log_threshold + delay, np.inf]


class LogGamma(_KnownThreshold):
    """``log(t / threshold)`` is gamma, fitted through the logs of its shape and of its mean."""

    coupled = ("rate",)

    @lazy
    def parameters(self) -> tuple[Parameter, ...]:
        relative_spread = self.spread / (abs(self.centre - self.log_threshold) + self.spread)
        shape = Gamma(spread=relative_spread).parameters[0]
        return shape, Parameter("rate", role="other", unit=relative_spread)

    def curve(self, u: Num, log_shape: Num, log_mean: Num) -> Curve:
        x = u - self.log_threshold
        log_x = np.log(x)
        inside = Transformed(gamma_curve(log_x, log_shape, log_mean), -log_x)
        return Restricted(inside, value(x) <= 0, early=True)

    def values(self, theta: Theta) -> list[Num]:
        return [np.exp(theta[0]), np.exp(theta[0] - theta[1])]

    def coordinates(self, values: Sequence[Num]) -> list[Num]:
        return [np.log(values[0]), np.log(values[0] / values[1])]

    def start(self, location: float, spread: float) -> Theta:
        mean = max(location - self.log_threshold, spread / 2)
        return 2.0 * math.log(mean / spread), math.log(mean)

    def log_spread(self, *theta: Num) -> Num:
        return theta[1] - 0.5 * theta[0]

    def log_tilted_tail(self, u: Num, lam: Num, log_shape: Num, log_mean: Num) -> Num:
        # Tilting a gamma law adds lam to its rate.
        x = u - self.log_threshold
        faster = softplus(np.log(lam) + log_mean - log_shape)
        tilted = gamma_curve(np.log(x), log_shape, log_mean - faster)
        direct = lam * x - np.exp(log_shape) * faster + where(value(x) > 0, tilted.log_sf, 0.0)
        cancels = value(tilted.log_sf) < -1e3
        if not np.any(cancels):
            return direct
        log_pdf = gamma_curve(np.log(x), log_shape, log_mean).log_pdf
        return where(cancels, log_pdf - tilted.log_hazard, direct)


class Homographic(_KnownThreshold):
    """``S = exp(-theta (x - 1)) / x`` for ``x = t / threshold >= 1``."""

    fails_at_origin = True

    @lazy
    def parameters(self) -> tuple[Parameter, ...]:
        link = non_negative(np.exp(min(self.log_threshold - self.centre, 0.0)))
        return (Parameter("theta", link, Bound(0.0, "Pareto", True), Bound(40.0, POINT_MASS)),)

    def curve(self, u: Num, coordinate: Num) -> Curve:
        (theta,) = self.values([coordinate])
        v = u - self.log_threshold
        # By exp(700) the term in theta has overflowed, unless theta is zero.
        excess = theta * np.expm1(minimum(v, 700.0))
        log_sf, log_hazard = -excess - v, np.log1p(excess + theta)
        inside = Formulas(
            lambda: log_hazard + log_sf,
            lambda: log_sf,
            lambda: log1mexp(log_sf),
            lambda: log_hazard,
        )
        return Restricted(inside, value(v) < 0, early=True)

    def start(self, location: float, spread: float) -> Theta:
        return self.coordinates([0.5 / np.expm1(max(location - self.log_threshold, spread))])

    def log_spread(self, *theta: Num) -> Num:
        return -np.log1p(self.values(theta)[0])
