"""The quantities that get bands, each with its scale without bounds."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import NamedTuple, cast

import numpy as np

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.distribution.competing import CompetingLifetime, cause_position
from sksurvdist.estimators.fitted import FittedModel
from sksurvdist.numerics.arrays import Floats, Integers
from sksurvdist.numerics.checks import check_choice
from sksurvdist.numerics.scales import LOG, LOG_LOG, LOGIT, Scale

INCIDENCE = "cumulative_incidence"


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


def _incidence(t: Floats, positions: Integers) -> Quantity:
    """Return the cumulative incidence of the causes at these positions."""
    axis = -1 - t.ndim

    def log_odds(d: LifetimeDistribution) -> Floats:
        each = np.moveaxis(cast(CompetingLifetime, d).cumulative_incidence(t), axis, 0)
        # The sum of the other outcomes keeps its digits where an incidence is nearly one.
        others = d.sf(t) + np.tensordot(1.0 - np.eye(len(each)), each, 1)
        return np.moveaxis(np.log(each) - np.log(others), 0, axis).take(positions, axis)

    def value(d: LifetimeDistribution) -> Floats:
        return cast(CompetingLifetime, d).cumulative_incidence(t).take(positions, axis)

    return Quantity(value, log_odds, LOGIT)


class Causes(NamedTuple):
    """The causes that a band is for: one, as arrays without an axis, or all of the model's."""

    labels: np.ndarray
    positions: Integers


def read_kind(model: FittedModel, kind: str, cause: Hashable) -> Causes | None:
    """Check a kind of band against the model, and return its causes if it is an incidence."""
    check_choice("kind", kind, [*KINDS, INCIDENCE])
    labels = np.array(list(model.causes), dtype=object)
    if not len(labels) and (kind == INCIDENCE or cause is not None):
        raise ValueError(
            f"cause and kind={INCIDENCE!r} need a CompetingRisks model. With one cause of failure, "
            "the incidence is one minus the survival."
        )
    if kind == INCIDENCE:
        which = slice(None) if cause is None else cause_position(model.causes, cause)
        return Causes(labels[which, ...], np.arange(len(labels))[which, ...])
    if cause is not None:
        raise ValueError(
            f"For a CompetingRisks, kind={kind!r} is that of all causes together, and cause goes "
            f"with kind={INCIDENCE!r}. For a cause-specific hazard, pass estimators_[cause]."
        )
    return None


def quantity_of(kind: str, points: Floats, causes: Causes | None = None) -> Quantity:
    """Return a kind of curve at given times, with the `causes` that `read_kind` found."""
    return KINDS[kind](points) if causes is None else _incidence(points, causes.positions)
