"""A guarantee time: ``T = shift + T0``. Covariate effects act on T0, so all rows share it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sksurvdist.families.base.curves import Curve, Restricted, Transformed, lazy
from sksurvdist.families.base.family import Effect, Sample, SubModel, Theta
from sksurvdist.families.base.hints import Hints, Pilot
from sksurvdist.families.base.parameters import LOG_HUGE, Bound, Link, Parameter
from sksurvdist.families.base.threshold import MARGIN
from sksurvdist.families.base.wrapper import Wrapper, WrapperHints
from sksurvdist.numerics.autodiff import Num, minimum, value
from sksurvdist.numerics.special.elementary import logaddexp


@dataclass(frozen=True, kw_only=True)
class Shifted(Wrapper):
    #: The first two distinct log failure times. The coordinate is ``shift / exp(first)``.
    first: float = 0.0
    second: float = np.inf

    cured_share = lazy(lambda self: self.base.cured_share)

    def adapt(self, sample: Sample) -> Self:
        first = sample.first_failure
        return replace(super().adapt(sample), first=first, second=sample.next_failure(first))

    @lazy
    def own_parameters(self) -> tuple[Parameter, ...]:
        unit = np.exp(self.first)
        link = Link(
            lambda c: c * unit, lambda x: x / unit, lambda c, eta: c, (0.0, np.inf), (True, False)
        )
        # Rounded, so that equal gaps give exactly zero in any unit of time.
        retreat = max(round(2.0 - np.exp(self.second - self.first), 14), 0.0)
        ends = Bound(0.0, self.base.name, True), Bound(1.0 - MARGIN, None, True, retreat)
        return (Parameter("shift", link, *ends, role="threshold", testable=False),)

    def inherited(self) -> Sequence[Parameter]:
        # The base's scale no longer stretches all of time.
        return [
            p._replace(role="other", unit=1.0, testable=False) if p.role == "location" else p
            for p in self.base.parameters
        ]

    def curve_under(self, u: Num, theta: Theta, effect: Effect) -> Curve:
        # shift / t. Anywhere near overflow it is outside the support, unless the shift is zero.
        share = theta[-1] * np.exp(minimum(self.first - u, LOG_HUGE))
        log_rest = np.log1p(-share)
        inside = Transformed(self.base.curve_under(u + log_rest, theta[:-1], effect), -log_rest)
        return Restricted(inside, value(share) >= 1.0, early=True)

    def pieces(self, theta: Theta, delay: Num = 0.0) -> list[Num]:
        log_shift = np.log(theta[-1]) + self.first
        return [logaddexp(end, log_shift) for end in super().pieces(theta, delay)]

    def start(self, location: float, spread: float, share: float = 0.0) -> Theta:
        rest = max(1.0 - share * np.exp(self.first - location), 0.1 * min(spread, 1.0))
        return (*self.base.start(location + math.log(rest), min(spread / rest, spread + 1)), share)

    def sub_models(self) -> tuple[SubModel, ...]:
        return (self.base_at(0.0, kind="singular"), *self.wrapped_sub_models())

    def make_hints(self) -> Hints:
        return _Hints(self)


class _Hints(WrapperHints[Shifted]):
    def own_starts(self, pilot: Pilot) -> list[Theta]:
        # Halfway to the first failure, and close to it.
        near = 1.0 - 0.3 * min(pilot.spread, 0.3)
        return [self.family.start(pilot.location, pilot.spread, share) for share in (0.5, near)]
