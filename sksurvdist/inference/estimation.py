"""Limits for any function of a prediction, by the delta method or from replicates of the fit."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.distribution.arguments import MAX_RESULT_SIZE
from sksurvdist.distribution.competing import CompetingLifetime
from sksurvdist.estimators.fitted import FittedModel, fitted_model
from sksurvdist.exceptions import BoundaryWarning, warn
from sksurvdist.fitting import Fit
from sksurvdist.inference.bootstrap import percentile_ends, standard_deviation
from sksurvdist.inference.confidence import Confidence, orientation
from sksurvdist.inference.normal import AsymptoticNormal, is_normal, simultaneous_quantiles
from sksurvdist.inference.quantities import KINDS, Quantity
from sksurvdist.numerics.arrays import Floats, Real
from sksurvdist.numerics.scales import Scale
from sksurvdist.resampling import Simulation

#: A family with less weight than this adds nothing to an averaged band.
_NEGLIGIBLE = 1e-3
#: An infinite quantile's lower limit is sought this far from the data in log time, and as many
#: halvings find it to seven digits.
_SEARCH = 30
#: What a prediction is of, under the designs that leave that in doubt.
_POPULATIONS = {
    "background": "for net survival",
    "subject": "for covariates that stay constant",
    "cluster": "for a new cluster",
}

Draw = Callable[[np.random.Generator], LifetimeDistribution]


@dataclass(frozen=True, eq=False)
class ConfidenceBand:
    """Estimates with their confidence limits, each shaped as the rows and then the times.

    Attributes
    ----------
    estimate, lower, upper : ndarray
    se : ndarray
        The standard error of `estimate`, on its own scale; NaN where none exists.
    level : float
    simultaneous : bool
        Whether `level` is the chance of covering all of a row's times at once.
    method : str
        In words: how the limits were found, and what they take as given.
    n_failed : int
        How many replicates had no estimate. For a calibrated band, the most for any one limit.
    side : {"both", "lower", "upper"}
        Which limits were asked for. The other is the end of the quantity's range.
    times : ndarray or None
        The times, with timedeltas in days; for quantiles, the shares that have failed. None for a
        result of `delta_method`.
    kind, contrast : str or None
        The quantity, such as "hazard", and whether this is a "difference" or a "ratio" of two.
    settings : pandas.DataFrame or None
        For `standardize`, a row for each setting. A contrast's reference is the first.
    causes : ndarray or None
        For a cumulative incidence: the one cause, or the causes along the axis before the times.
    net : bool
        Whether it is of net survival, from models that were fitted with a ``background``.

    Examples
    --------
    >>> from sksurvdist import Exponential
    >>> from sksurvdist.datasets import load_aarset
    >>> from sksurvdist.inference import confidence_band
    >>> confidence_band(Exponential().fit(*load_aarset()), None, [1], kind="hazard").se.round(4)
    array([0.0031])
    """

    estimate: Floats
    lower: Floats
    upper: Floats
    se: Floats = field(repr=False)
    level: float
    simultaneous: bool
    method: str
    n_failed: int = 0
    side: str = "both"
    times: Floats | None = field(default=None, repr=False)
    kind: str | None = None
    contrast: str | None = None
    settings: pd.DataFrame | None = field(default=None, repr=False)
    causes: np.ndarray | None = field(default=None, repr=False)
    net: bool = False

    def to_frame(self) -> pd.DataFrame:
        """Return a long table, with a line for each estimate.

        Returns
        -------
        pandas.DataFrame
            The columns ``estimate``, ``se``, ``lower`` and ``upper``, after those that say what
            each line is for: the position of its ``row`` in X, or for `standardize` the values of
            its setting; any ``cause``; and its ``time``, or a quantile's ``share`` that has failed.
        """
        shape = np.shape(self.estimate)
        n_axes = len(shape) - np.ndim(self.times) - np.ndim(self.causes)  # type: ignore[arg-type]
        positions = enumerate(np.indices(shape)[:n_axes])
        columns = {f"axis_{i}" if i else "row": axis for i, axis in positions}
        if self.causes is not None and self.times is not None:
            columns["cause"] = self.causes.reshape(self.causes.shape + (1,) * self.times.ndim)
        if self.times is not None:
            columns["share" if self.kind == "quantile" else "time"] = self.times
        columns |= {name: getattr(self, name) for name in ("estimate", "se", "lower", "upper")}
        table = pd.DataFrame({k: np.broadcast_to(a, shape).flatten() for k, a in columns.items()})
        table = table.infer_objects()
        if self.settings is None:
            return table
        rows = table.pop("row") + (self.contrast is not None)
        settings = self.settings.iloc[rows].reset_index(drop=True)
        # A covariate may be called "time" too.
        return settings.rename(columns={name: f"at:{name}" for name in table}).join(table)


class Estimates(NamedTuple):
    """The numbers of a band."""

    estimate: Floats
    lower: Floats
    upper: Floats
    se: Floats


class Prediction:
    """A model's distributions for some rows, and how they would change with its estimates.

    A *member* is one fit: of a family in an average, or of a competing cause. The causes' estimates
    are independent, since their likelihood is a product.
    """

    def __init__(self, model: object, X: object, age: Floats | None = None) -> None:
        self.model, self.age = fitted_model(model), age
        self._parts = self.model.causes or {None: self.model}
        members = [
            (cause, m, weight)
            for cause, part in self._parts.items()
            for m, weight in part.members
            if weight >= _NEGLIGIBLE
        ]
        self.causes = [cause for cause, _, _ in members]
        self.fits = [(m.fit, weight) for _, m, weight in members]
        self.distribution = self._predict(X, [m for _, m, _ in members])
        self.n_rows = math.prod(self.distribution.shape)

    def _predict(self, X: object, members: list[FittedModel]) -> LifetimeDistribution:
        """Return the rows' distributions, and keep what `under` needs."""
        self._predicted = self.model.predict_distribution(X)
        self.columns = [None if X is None else m.read_features(X) for m in members]
        return self.conditioned(self._predicted)

    def conditioned(self, distribution: LifetimeDistribution) -> LifetimeDistribution:
        """Return a distribution given survival to the rows' ages, if there are any."""
        return distribution if self.age is None else distribution.given(self.age)

    def under(self, fit: Fit, x: Floats | None = None, member: int = 0) -> LifetimeDistribution:
        """Return the rows' distributions under any fit of a member, or at other parameters."""
        distribution = fit.distribution(self.columns[member], x)
        if isinstance(self._predicted, CompetingLifetime):
            changed = {self.causes[member]: distribution}
            distribution = CompetingLifetime(self._predicted.by_cause | changed)
        return self.conditioned(distribution)

    def caveats(self, refitted: bool, reselected: bool = False) -> str:
        """Return what the band takes as given, in words, and warn of a fit with no maximum."""
        notes = []
        for cause, part in self._parts.items():
            if self.causes.count(cause) > 1:
                notes.append("averaged over families")
            elif part.selector is not None and not reselected:
                notes.append("taking the choice of family as given")
        for fit, _ in self.fits:
            notes += [_POPULATIONS[name] for name in fit.designs if name in _POPULATIONS]
            if fit.spec.alpha:
                notes.append("around penalised estimates, whose bias it leaves out")
            if fit.boundary and not refitted:
                notes.append(f"taking the limit {fit.boundary} as given")
            if not (refitted or is_normal(fit)):
                outcome = (
                    "no standard error exists and the band is NaN. Use another family, or "
                    "confidence_band with method='bootstrap', X_train and y_train"
                )
            elif not fit.regular:
                outcome = "the band's level is not assured. Consider a smaller family"
            else:
                continue
            text = f"The fit of {fit.family.name} is on a boundary ({fit.boundary}), so {outcome}."
            warn(text, BoundaryWarning)
        return "".join(f", {note}" for note in dict.fromkeys(notes))


def check_size(count: int) -> None:
    """Refuse a band that would need too much memory."""
    if count > MAX_RESULT_SIZE // 4:
        raise ValueError(
            f"This band needs {count:,} numbers at once, and the limit is {MAX_RESULT_SIZE // 4:,}."
            " Ask for fewer times, or for the rows in batches."
        )


def member_slopes(
    prediction: Prediction, quantity: Quantity, centre: Floats, covariance: Floats | None
) -> list[Floats]:
    """Return each member's independent errors of the quantity, in a last dimension.

    An average of families adds their disagreement (Burnham and Anderson, 2004).
    """
    parts = []
    check_size(centre.size * sum(len(fit.x) for fit, _ in prediction.fits))
    for member, (fit, weight) in enumerate(prediction.fits):

        def scaled(x: Floats, fit: Fit = fit, member: int = member) -> Floats:
            return quantity.scaled(prediction.under(fit, x, member))

        if not is_normal(fit):
            return [np.full((*centre.shape, 1), np.nan)] * len(prediction.fits)
        normal = AsymptoticNormal(fit, fit.covariance if covariance is None else covariance)
        slopes = normal.slopes(scaled, centre.shape)
        if prediction.causes.count(prediction.causes[member]) > 1:
            slopes = np.concatenate([slopes, np.asarray(scaled(fit.x) - centre)[..., None]], -1)
        # A value that a tiny step makes infinite could be anything; one at its bound stays there.
        slopes = np.where(np.isnan(slopes), np.inf, math.sqrt(weight) * slopes)
        parts.append(np.where(np.isfinite(centre)[..., None], slopes, 0.0))
    return parts


class NormalErrors(NamedTuple):
    """An estimate and its errors by the delta method.

    Attributes
    ----------
    estimate, se : ndarray
    centre, error : ndarray
        The same two, on the quantity's scale without bounds.
    critical : ndarray
        The distance of a limit in standard errors, which a simultaneous band makes longer.
    """

    estimate: Floats
    se: Floats
    centre: Floats
    error: Floats
    critical: Floats


class Linearised(NamedTuple):
    """An estimate, its value on a scale without bounds, and that value's independent errors."""

    estimate: Floats
    centre: Floats
    slopes: Floats


@np.errstate(all="ignore")
def linearise(prediction: Prediction, quantity: Quantity, covariance: Floats | None) -> Linearised:
    """Differentiate a quantity along the axes of the estimates' normal distribution."""
    estimate = np.asarray(quantity.value(prediction.distribution), dtype=float)
    centre = np.asarray(quantity.scaled(prediction.distribution), dtype=float)
    slopes = member_slopes(prediction, quantity, centre, covariance)
    return Linearised(estimate, centre, np.concatenate(slopes, axis=-1))


@np.errstate(all="ignore")
def errors_of(
    found: Linearised, scale: Scale, confidence: Confidence, n_curves: int
) -> NormalErrors:
    """Return the standard errors and critical values.

    The estimates form `n_curves` curves, each covered as a whole. Zero gives pointwise limits.
    """
    estimate, centre, slopes = found
    error = np.hypot.reduce(slopes, axis=-1, initial=0.0)
    critical = np.full(centre.shape, confidence.quantile)
    if n_curves and centre.size:
        rising = slopes * np.expand_dims(orientation(scale), -1)
        by_row = rising.reshape(n_curves, centre.size // n_curves, -1)
        quantiles = simultaneous_quantiles(by_row, confidence)
        critical = np.repeat(quantiles, by_row.shape[1]).reshape(centre.shape)
    se = np.where(error == 0, 0.0, error * scale.slope(centre))
    return NormalErrors(estimate, np.where(np.isinf(estimate), np.nan, se), centre, error, critical)


def normal_errors(
    prediction: Prediction,
    quantity: Quantity,
    confidence: Confidence,
    simultaneous: bool = False,
    covariance: Floats | None = None,
) -> NormalErrors:
    """Apply the delta method."""
    found = linearise(prediction, quantity, covariance)
    return errors_of(found, quantity.scale, confidence, prediction.n_rows * simultaneous)


def from_scale(scale: Scale, estimate: Floats, ends: Floats, se: Floats) -> Estimates:
    """Return the estimates, given two ends on their scale."""
    first, second = map(scale.back, ends)
    # The way to the scale and back may round a limit past an estimate that it equals.
    lower = np.minimum(np.minimum(first, second), estimate)
    upper = np.maximum(np.maximum(first, second), estimate)
    return Estimates(estimate, lower, upper, se)


@np.errstate(all="ignore")
def delta_limits(
    prediction: Prediction,
    quantity: Quantity,
    confidence: Confidence,
    simultaneous: bool = False,
    covariance: Floats | None = None,
) -> Estimates:
    """Return normal limits on the quantity's scale. Both are given, whatever the side."""
    found = normal_errors(prediction, quantity, confidence, simultaneous, covariance)
    width = found.critical * found.error
    ends = np.array([found.centre - width, found.centre + width])
    return from_scale(quantity.scale, found.estimate, ends, found.se)


@np.errstate(all="ignore")
def replicate_limits(
    prediction: Prediction,
    quantity: Quantity,
    draw: Draw,
    confidence: Confidence,
    simultaneous: bool,
    correct_bias: bool,
    simulation: Simulation,
) -> tuple[Estimates, int]:
    """Return percentile limits from random distributions, and how many of those were lost."""
    estimate = np.asarray(quantity.value(prediction.distribution))
    check_size(estimate.size * simulation.n_resamples)

    def replicate(rng: np.random.Generator) -> Floats:
        with np.errstate(all="ignore"):
            scaled = quantity.scaled(draw(rng))
        if np.isnan(scaled).any():
            raise ValueError("The parameters drawn give no distribution at these times.")
        return scaled

    replicates, n_failed = simulation.run(replicate)
    sign = orientation(quantity.scale)
    centre = np.reshape(sign * quantity.scaled(prediction.distribution), (prediction.n_rows, -1))
    by_row = (sign * replicates).reshape(len(replicates), *centre.shape)
    ends = percentile_ends(
        centre, by_row, confidence, correct_bias=correct_bias, simultaneous=simultaneous
    )
    se = np.where(np.isinf(estimate), np.nan, standard_deviation(quantity.scale.back(replicates)))
    return from_scale(
        quantity.scale, estimate, sign * np.reshape(ends, (2, *estimate.shape)), se
    ), n_failed


def _earliest_quantiles(
    prediction: Prediction, shares: Real, confidence: Confidence, covariance: Floats | None
) -> Floats:
    """Return the times at which the pointwise survival band reaches each share of failures.

    These are the lower limits of quantiles that are infinite, as in a cure model.
    """
    shape = prediction.distribution.shape + np.shape(shares)
    centre, found = prediction.fits[0][0].family.centre, np.zeros(shape, dtype=bool)
    low, high = np.full(shape, centre - _SEARCH), np.full(shape, centre + _SEARCH)
    for _ in range(_SEARCH):
        middle = (low + high) / 2
        survival = KINDS["survival"](np.exp(middle)).paired
        lower = delta_limits(prediction, survival, confidence, False, covariance).lower
        reached = lower <= 1.0 - shares
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        found |= reached
    return np.where(found, np.exp(high), np.inf)


def bound_endless_quantiles(
    found: Estimates,
    prediction: Prediction,
    shares: Floats,
    confidence: Confidence,
    covariance: Floats | None,
) -> Estimates:
    """Give infinite quantiles the lower limits that the delta method cannot."""
    if not (endless := np.isinf(found.lower) & (shares < 1)).any():
        return found
    earliest = _earliest_quantiles(prediction, shares, confidence, covariance)
    return found._replace(lower=np.where(endless, earliest, found.lower))
