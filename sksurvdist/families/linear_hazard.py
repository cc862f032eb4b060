"""The linear hazard family: ``h = rate + growth t``, with neither negative."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from sksurvdist.families.base.curves import Curve, FromHazard, lazy
from sksurvdist.families.base.family import Family, SubModel, Theta
from sksurvdist.families.base.hints import Hints, Pilot
from sksurvdist.families.base.parameters import LOG_HUGE, Bound, Parameter, non_negative
from sksurvdist.families.exponential import Exponential
from sksurvdist.families.weibull import Weibull
from sksurvdist.numerics.autodiff import Num, minimum, value
from sksurvdist.numerics.special.elementary import LOG_2, softplus


def _log_line(a: Num, b: Num, v: Num) -> Num:
    """Return ``log(a + b exp(v))``, smooth up to ``a = 0`` and ``b = 0``."""
    size = np.logaddexp(np.log(value(a)), np.log(value(b)) + value(v))
    # Only a term whose coefficient is zero is cut short of overflow.
    level, slope = (np.exp(minimum(x, LOG_HUGE)) for x in (-size, v - size))
    return size + np.log(a * level + b * slope)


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

    def sub_models(self) -> tuple[SubModel, ...]:
        def embed(mu: float) -> Theta:
            return softplus(self.centre - mu), 0.0

        return (SubModel(self.relative(Exponential), embed, (1,), "boundary"),)

    def overlaps(self, target: Family) -> Iterable[SubModel]:
        # At rate 0 it is the Weibull distribution of shape 2.
        weibull = self.relative(Weibull)
        yield SubModel(weibull, lambda _, mu: (0.0, softplus(LOG_2 + 2 * (self.centre - mu))))

    def log_spread(self, *theta: Num) -> Num:
        return 0.0

    def make_hints(self) -> Hints:
        return _Hints(self)


class _Hints(Hints):
    def starts(self, pilot: Pilot) -> list[Theta]:
        middle = self.family.start(pilot.location, pilot.spread)
        return [middle, (0.0, middle[1])]
