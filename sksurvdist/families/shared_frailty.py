"""A frailty that multiplies the hazards of a cluster's rows. Covariate effects act on the base.

`curve` is the marginal distribution, of a row in a new cluster. The likelihood of rows that share a
frailty is in `sksurvdist.fitting.likelihood.clusters`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from sksurvdist.families.base.curves import Curve, lazy
from sksurvdist.families.base.family import Effect, SubModel, Theta
from sksurvdist.families.base.frailty import FRAILTIES
from sksurvdist.families.base.hints import Hints, Pilot
from sksurvdist.families.base.parameters import Bound, Parameter, non_negative
from sksurvdist.families.base.wrapper import Wrapper, WrapperHints
from sksurvdist.numerics.autodiff import Num

#: A variance that has run to infinity. Clusters' hazards then differ by factors of 1e13 and more.
_MAX_VARIANCE = 1e3


@dataclass(frozen=True, kw_only=True)
class SharedFrailty(Wrapper):
    distribution: str = "gamma"

    shared_frailty = lazy(lambda self: FRAILTIES[self.distribution])

    @property
    def name(self) -> str:
        return f"SharedFrailty({self.base.name}, {self.distribution})"

    @lazy
    def own_parameters(self) -> tuple[Parameter, ...]:
        none = Bound(0.0, self.base.name, regular=True)
        endless = Bound(math.log1p(_MAX_VARIANCE), "variance=inf")
        # Wald's test of a variance against 1 answers no question.
        return (Parameter("variance", non_negative(), none, endless, "other", testable=False),)

    def curve_under(self, u: Num, theta: Theta, effect: Effect) -> Curve:
        conditional = self.base.curve_under(u, theta[:-1], effect)
        if isinstance(theta[-1], float) and theta[-1] == 0:
            return conditional
        return self.shared_frailty.marginal(conditional, self.values(theta)[-1])

    def start(self, location: float, spread: float) -> Theta:
        return (*self.base.start(location, spread), 0.3)

    def sub_models(self) -> tuple[SubModel, ...]:
        return (self.base_at(0.0, kind="boundary"), *self.wrapped_sub_models())

    def make_hints(self) -> Hints:
        return _Hints(self)


class _Hints(WrapperHints[SharedFrailty]):
    def __init__(self, family: SharedFrailty) -> None:
        super().__init__(family)
        self.concave_under = family.base.hints.concave_under

    def own_starts(self, pilot: Pilot) -> list[Theta]:
        # A strong frailty hides a narrow base, which the fit without one need not lead to.
        return [(*self.family.base.start(pilot.location, pilot.spread / 2), 1.0)]
