"""The exponentiated Weibull family: ``F = (1 - exp(-(t / scale) ** shape)) ** power``.

With ``L = log(1 + (e - 1) power)``, it is fitted through the logs of ``alpha = shape L``, of
``1 + 1 / L`` and of ``theta = scale L ** (1 / shape)``. At power 1, alpha and theta are shape and
scale. They stay finite at both limits, and the family is smooth at the Frechet one, ``L = inf``.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from sksurvdist.families.base import closed_forms
from sksurvdist.families.base.curves import (
    Chosen,
    Curve,
    FromHazard,
    Reflected,
    lazy,
    scaled_reversed_hazard,
)
from sksurvdist.families.base.family import Family, SubModel, Theta
from sksurvdist.families.base.hints import Hints, LimitingPath
from sksurvdist.families.base.location_scale import standardise
from sksurvdist.families.base.parameters import MAX_RATIO, Bound, Link, Parameter, scale, steepness
from sksurvdist.families.burr_x import BurrX
from sksurvdist.families.exponentiated import NAMED_POWERS, Exponentiated, by_name
from sksurvdist.families.frechet import Frechet
from sksurvdist.families.weibull import Weibull
from sksurvdist.numerics.arrays import Floats, all_true, any_true
from sksurvdist.numerics.autodiff import Jet, Num, value
from sksurvdist.numerics.special.elementary import LOG_2, log1mexp, log_exprel, softplus

_E1 = math.expm1(1.0)
_LOG_E1 = math.log(_E1)
#: Below this ``1 / L`` the power is above 1e130, and its square nears overflow.
_NEAR_FRECHET = 1 / 300
#: The closed form works in the natural parameters, whose derivatives cancel below this coordinate.
_CLOSED_FORM_TAIL = 0.02


def _log_power(size: Num) -> Num:
    return size + log1mexp(-size) - _LOG_E1


def _size(log_power: Num) -> Num:
    return softplus(log_power + _LOG_E1)


_POWER = Parameter(
    "power",
    Link(
        lambda c: np.exp(_log_power(np.divide(1.0, np.expm1(c)))),
        lambda power: np.log1p(1.0 / _size(np.log(power))),
        lambda c, eta: np.log1p(1.0 / _size(_log_power(1.0 / np.expm1(c)) + eta)),
        (0.0, np.inf),
    ),
    Bound(0.0, "Frechet", regular=True),
    Bound(math.log1p(MAX_RATIO), "PowerFunction", smooth=False),
)


def from_natural(log_shape: Num, log_power: Num, log_scale: Num) -> Theta:
    """Return the coordinates, given the logs of the parameters."""
    size = _size(log_power)
    log_size = np.log(size)
    return log_shape + log_size, np.log1p(1.0 / size), log_scale + log_size * np.exp(-log_shape)


def _powered(u: Num, log_alpha: Num, xi: Num, log_theta: Num) -> Curve:
    """Return the curve as a power of its Weibull base's distribution function."""
    log_xi = np.log(xi)
    log_shape = log_alpha + log_xi
    base = FromHazard(standardise(u, log_shape, log_theta) - log_xi, log_shape)
    return scaled_reversed_hazard(base, _log_power(1.0 / xi))


def _near_frechet(u: Num, log_alpha: Num, xi: Num, log_theta: Num) -> Curve:
    """Return ``F = exp(-power exp(-H))``, true of a huge power wherever F is not exp(-1e110)."""
    x = standardise(u, log_alpha, log_theta)
    log_reversed = -x * np.exp(log_exprel(xi * x)) - _LOG_E1
    return Reflected(FromHazard(log_reversed, log_alpha + xi * x))


class ExponentiatedWeibull(Family):
    coupled = ("shape", "scale")
    shiftable = ("shape",)
    absorbs_power = "power"

    @lazy
    def parameters(self) -> tuple[Parameter, ...]:
        return steepness("shape", self.spread), _POWER, scale(self.spread)

    def curve(self, u: Num, log_alpha: Num, tail: Num, log_theta: Num) -> Curve:
        args = u, log_alpha, (xi := np.expm1(tail)), log_theta
        if not any_true(near := value(xi) <= _NEAR_FRECHET):
            return _powered(*args)
        if all_true(near):
            return _near_frechet(*args)
        return Chosen(near * 1.0, [_powered(*args), _near_frechet(*args)])

    def values(self, theta: Theta) -> list[Num]:
        alpha, power, _ = super().values(theta)
        xi = np.expm1(theta[1])
        return [alpha * xi, power, np.exp(theta[2] + np.divide(np.log(xi), alpha * xi))]

    def coordinates(self, values: Sequence[Num]) -> list[Num]:
        return list(from_natural(*map(np.log, values)))

    def start(self, location: float, spread: float) -> Theta:
        log_shape, mu = self.relative(Weibull).start(location, spread)
        return log_shape, LOG_2, mu

    def sub_models(self) -> tuple[SubModel, ...]:
        def frechet(log_shape: float, mu: float) -> Theta:
            return log_shape, 0.0, mu + _LOG_E1 * np.exp(-log_shape)

        return (
            SubModel(self.relative(Weibull), lambda c, mu: (c, LOG_2, mu), (1,)),
            SubModel(self.relative(BurrX), lambda power, mu: from_natural(LOG_2, power, mu)),
            SubModel(self.relative(Frechet), frechet, (1,), "boundary"),
        )

    def overlaps(self, target: Family) -> Iterable[SubModel]:
        twin = Exponentiated(base=self.relative(Weibull), centre=self.centre, spread=self.spread)
        yield by_name(self, twin)

    def log_spread(self, *theta: Num) -> Num:
        return -theta[0]

    def make_hints(self) -> Hints:
        return _Hints(self)


def _near_power_function(at: float, rate: float, sharpness: float) -> Theta:
    inset = math.log(sharpness) / (_E1 * rate * sharpness)
    return math.log(_E1 * rate), math.log1p(sharpness), at - inset


class _Hints(Hints):
    limiting_paths = (LimitingPath(1, 1, _near_power_function),)

    def right_censored(self, u: Floats, event: Floats, *theta: Num) -> Jet | None:
        log_alpha, tail, log_theta = theta
        if not all_true(value(tail) > _CLOSED_FORM_TAIL):
            return None
        xi = np.expm1(tail)
        log_xi, log_power = np.log(xi), _log_power(1.0 / xi)
        log_shape = log_alpha + log_xi
        natural = log_shape, log_theta + log_xi * np.exp(-log_shape), log_power
        return closed_forms.located(closed_forms.exponentiated, u, event, *natural)


NAMED_POWERS[Weibull] = ExponentiatedWeibull
