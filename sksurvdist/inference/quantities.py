"""The quantities that get bands, each with its scale without bounds."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.scales import LOG, LOG_LOG, Scale


class Quantity(NamedTuple):
    """A function of a distribution, and the same on a scale without bounds."""

    value: Callable[[LifetimeDistribution], Floats]
    scaled: Callable[[LifetimeDistribution], Floats]
    scale: Scale

    @property
    def paired(self) -> Quantity:
        """The quantity with each row at its own times."""
        return Quantity(lambda d: self.value(d.paired), lambda d: self.scaled(d.paired), self.scale)


def on_scale(function: Callable[[LifetimeDistribution], Floats], scale: Scale) -> Quantity:
    """Return a function of a distribution as a `Quantity`."""
    return Quantity(function, lambda d: scale.forward(function(d)), scale)


def _restricted_mean(t: Floats) -> Quantity:
    """Return the mean up to `t`, which `t` bounds unless it is infinite."""
    bounded = t < np.inf

    def forward(mean: Floats) -> Floats:
        # A shortfall from t below this is lost in the rounding of the integral.
        share = np.where(mean >= t * (1.0 - 1e-10), 1.0, mean / t)
        return np.where(bounded, LOG_LOG.forward(share), LOG.forward(mean))

    scale = Scale(
        forward,
        lambda u: np.where(bounded, t * LOG_LOG.back(u), LOG.back(u)),
        lambda u: np.where(bounded, t * LOG_LOG.slope(u), LOG.slope(u)),
    )
    return on_scale(lambda d: d.restricted_mean(t), scale)


#: For each kind of band, the quantity at given times (shares, for quantiles).
KINDS: dict[str, Callable[[Floats], Quantity]] = {
    "survival": lambda t: Quantity(
        lambda d: d.sf(t), lambda d: d.log_cumulative_hazard(t), LOG_LOG
    ),
    "hazard": lambda t: Quantity(lambda d: d.hazard(t), lambda d: d.log_hazard(t), LOG),
    "cumulative_hazard": lambda t: Quantity(
        lambda d: d.cumulative_hazard(t), lambda d: d.log_cumulative_hazard(t), LOG
    ),
    "quantile": lambda p: on_scale(lambda d: d.ppf(p), LOG),
    "restricted_mean": _restricted_mean,
}
