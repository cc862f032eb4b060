"""How ``eta = (x - mean x) . coef`` changes a baseline distribution."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from sksurvdist.families.base.curves import (
    Curve,
    ScaledHazard,
    ScaledOdds,
    scaled_reversed_hazard,
    shifted_probit,
)
from sksurvdist.numerics.autodiff import Num


class CovariateEffect(NamedTuple):
    """One way in which covariates act.

    Attributes
    ----------
    apply : callable
        ``apply(eta, baseline, u)`` is the rows' distribution at the log times `u`.
    risk_sign : int
        1 if a positive `eta` shortens life, -1 if it lengthens it.
    """

    apply: Callable[[Num, Callable[[Num], Curve], Num], Curve]
    risk_sign: int


EFFECTS = {
    "aft": CovariateEffect(lambda eta, base, u: base(u - eta), -1),
    "ph": CovariateEffect(lambda eta, base, u: ScaledHazard(base(u), eta), 1),
    "po": CovariateEffect(lambda eta, base, u: ScaledOdds(base(u), eta), 1),
    "prh": CovariateEffect(lambda eta, base, u: scaled_reversed_hazard(base(u), eta), -1),
    "probit": CovariateEffect(lambda eta, base, u: shifted_probit(base(u), eta), 1),
}
