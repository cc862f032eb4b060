"""Differences and ratios of two predicted curves, by the delta method."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.estimators.fitted import fitted_model
from sksurvdist.inference.bands import make_band, read_points, warn_of_normal_limits
from sksurvdist.inference.confidence import Confidence, orientation
from sksurvdist.inference.covariance import GIVEN, read_covariance
from sksurvdist.inference.estimation import (
    ConfidenceBand,
    Estimates,
    Linearised,
    Prediction,
    errors_of,
    from_scale,
    linearise,
)
from sksurvdist.inference.quantities import quantity_of, read_kind
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.checks import check_choice
from sksurvdist.numerics.scales import IDENTITY, LOG, LOG_LOG, Scale
from sksurvdist.targets import gather
from sksurvdist.targets.conditions import read_conditions

#: The scale on which each contrast is a difference.
CONTRASTS = {"difference": IDENTITY, "ratio": LOG}
#: Points on the unit circle. The best of them misses an extreme by 2e-5 of the distance to it.
_CIRCLE = np.exp(2j * np.pi * np.arange(512) / 512)


def _link(scale: Scale, how: str) -> Scale:
    """Return a quantity's scale as a scale of what a contrast subtracts: itself, or its log."""
    if how == "difference":
        return scale
    # A ratio exists long after both of its terms have underflowed.
    if scale is LOG:
        return IDENTITY
    if scale is LOG_LOG:
        return Scale(lambda x: np.log(-x), lambda u: -np.exp(u), np.exp)
    return Scale(
        lambda x: scale.forward(np.exp(x)),
        lambda u: np.log(scale.back(u)),
        lambda u: scale.slope(u) / scale.back(u),
    )


def _extremes(link: Scale, centres: Floats, slopes: Floats, radius: Floats) -> Floats:
    """Return the least and the greatest difference of two terms on their confidence ellipse."""
    # The terms' errors span a plane, whose points are written as complex numbers.
    columns = np.concatenate([np.moveaxis(slopes, 0, -1), np.zeros((*radius.shape, 2, 2))], -2)
    plane = np.linalg.qr(columns).R
    first, second = radius * np.moveaxis(plane[..., 0, :] + 1j * plane[..., 1, :], -1, 0)
    ends = []
    for arc in np.split(_CIRCLE, 16):
        points = arc.reshape(-1, *(1,) * radius.ndim)
        values = link.back(centres[0] + (points * first).real)
        values -= link.back(centres[1] + (points * second).real)
        ends += [values.min(axis=0), values.max(axis=0)]
    return np.array([np.min(ends, axis=0), np.max(ends, axis=0)])


@np.errstate(all="ignore")
def compare(
    curve: Linearised,
    reference: Linearised,
    scale: Scale,
    how: str,
    confidence: Confidence,
    simultaneous: bool,
    independent: bool = False,
) -> Estimates:
    """Return one curve's contrast with another. Both are linearised on `scale`.

    The two curves are nearer to normal there than their contrast is: where few have failed, a
    difference that comes out small also has a small standard error. So the limits are the extremes
    of the contrast over the curves' confidence ellipse. The method of variance estimates recovery
    (MOVER) has the same aim, but its interval does not shrink as the two curves become the same.
    """
    own, other = curve.slopes, reference.slopes
    if independent:
        own, other = (
            np.append(own, np.zeros_like(other), -1),
            np.append(np.zeros_like(own), other, -1),
        )
    link, outer = _link(scale, how), CONTRASTS[how]
    centres = np.array(np.broadcast_arrays(curve.centre, reference.centre))
    slopes = np.array(np.broadcast_arrays(own, other))
    centre = link.back(centres[0]) - link.back(centres[1])
    rates = np.where(np.isfinite(centres), orientation(link) * link.slope(centres), 0.0)
    linear = Linearised(outer.back(centre), centre, np.subtract(*(rates[..., None] * slopes)))
    errors = errors_of(linear, outer, confidence, int(simultaneous))
    ends = centre + np.multiply.outer([-1, 1], errors.critical * errors.error)
    if link is not IDENTITY:
        ends = np.where(np.isfinite(ends), _extremes(link, centres, slopes, errors.critical), ends)
    found = from_scale(outer, errors.estimate, ends, errors.se)
    return Estimates(found.estimate, *(np.where(np.isfinite(centre), a, np.nan) for a in found[1:]))


class _OneRow(Prediction):
    """The prediction for one side of a contrast, without its axis of rows."""

    def __init__(self, side: object, name: str) -> None:
        if not (isinstance(side, tuple | list) and len(side) == 2):
            raise TypeError(
                f"{name} must be a pair (model, X), where X has one row, or is None for a model "
                f"without covariates; got {type(side).__name__}."
            )
        self.name = name
        model, (X,) = fitted_model(side[0], competing=True), gather(side[1])
        if isinstance(X, pd.Series) and model.input_names is None:
            X = X.to_numpy()[None]
        elif isinstance(X, pd.Series | Mapping):
            X = read_conditions(X, model.input_names, f"the X of {name}")
        super().__init__(model, X)

    def conditioned(self, distribution: LifetimeDistribution) -> LifetimeDistribution:
        if distribution.shape not in ((), (1,)):
            raise ValueError(
                f"The X of {self.name} has {len(distribution)} rows, and contrast needs one. To "
                "compare averages over many rows, use standardize."
            )
        return distribution[0] if distribution.shape else distribution


def contrast(
    first: tuple[object, object],
    second: tuple[object, object],
    times: ArrayLike,
    *,
    kind: str = "hazard",
    cause: Hashable = None,
    how: str = "ratio",
    level: float = 0.95,
    side: str = "both",
    simultaneous: bool = False,
    covariance: object = None,
) -> ConfidenceBand:
    """Compare two predictions over time: by default, the hazard ratio of `first` to `second`.

    The ratio is ``first / second`` and the difference ``first - second``, so the reference, such
    as the control arm, comes second. The standard error is the delta method's. The limits are the
    extremes of the contrast over the confidence ellipse of the two predictions, each on its scale
    in `confidence_band`. For a ratio of hazards or quantiles, that is the usual interval on the log
    scale. Two rows of one model share its estimates, and their covariance is allowed for. Two
    different models count as independent, as arms that were fitted apart are.

    Parameters
    ----------
    first, second : tuple
        Each is ``(model, X)``: a fitted estimator, pipeline or search, and one row of covariates.
        The row may be a Series or a dict. X is None for a model without covariates.
    times : float or array-like of shape (n_times,)
        For ``kind="quantile"``, the shares that have failed: 0.5 compares medians.
    kind : {"hazard", "survival", "cumulative_hazard", "quantile", "restricted_mean"}
        For a ``CompetingRisks`` these are of all causes together. It also has
        "cumulative_incidence".
    cause : int or text, optional
        The cause of a cumulative incidence. By default each, along an axis before the times.
    how : {"ratio", "difference"}, default="ratio"
    level, side, simultaneous
        As for `confidence_band`.
    covariance : DataFrame or array-like, or a pair of them, optional
        Replaces ``covariance_``, for example by the result of `robust_covariance`. Two different
        models need a pair, of which either may be None.

    Returns
    -------
    ConfidenceBand
        Shaped as `times`. It is NaN where the contrast is not defined, as for the ratio of two
        hazards that are both zero at time zero.

    References
    ----------
    Hernan, M. A. (2010). The hazards of hazard ratios. Epidemiology 21, 13-15.

    Examples
    --------
    A lognormal model's hazards are not proportional:

    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurvdist import LogNormal
    >>> X, y = load_gbsg2()
    >>> model = LogNormal().fit((X[["horTh"]] == "yes").to_numpy(), y)
    >>> contrast((model, [[1]]), (model, [[0]]), [365, 1825]).to_frame().round(2)
         time  estimate    se  lower  upper
    0   365.0      0.63  0.10   0.47   0.85
    1  1825.0      0.80  0.06   0.69   0.92
    """
    check_choice("how", how, CONTRASTS)
    confidence, points = Confidence(level, side), read_points(times, kind)
    sides = _OneRow(first, "first"), _OneRow(second, "second")
    causes, others = (read_kind(s.model, kind, cause) for s in sides)
    if causes and others and not np.array_equal(causes.labels, others.labels):
        raise ValueError(
            f"first has the causes {causes.labels.tolist()} and second has "
            f"{others.labels.tolist()}. Name one that both have with cause=."
        )
    independent = sides[0].model.estimator is not sides[1].model.estimator
    if not independent:
        given = [read_covariance(sides[0].model, covariance)] * 2
    elif covariance is None:
        given = [None, None]
    elif isinstance(covariance, tuple | list) and len(covariance) == 2:
        given = [read_covariance(s.model, own) for s, own in zip(sides, covariance)]
    else:
        raise ValueError(
            "first and second are different models, so covariance must be a pair: one matrix for "
            "each model."
        )
    quantity, theirs = (quantity_of(kind, points, own) for own in (causes, others))
    curve, reference = map(linearise, sides, (quantity, theirs), given)
    found = compare(curve, reference, quantity.scale, how, confidence, simultaneous, independent)

    words = ["delta method", GIVEN * (covariance is not None)]
    words.append(", taking the two models as independent" * independent)
    for prediction in sides[: 1 + independent]:
        words.append(prediction.caveats(refitted=False))
        warn_of_normal_limits(prediction)
    band = make_band(found, CONTRASTS[how], confidence, simultaneous, "".join(dict.fromkeys(words)))
    labels, net = causes and causes.labels, all(own.model.is_net for own in sides)
    return replace(band, times=points, kind=kind, contrast=how, causes=labels, net=net)
