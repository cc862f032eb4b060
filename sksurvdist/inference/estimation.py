"""The two ways to a band for any quantity: the delta method, and replicates of the fit."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.distribution.lifetime import MAX_RESULT_SIZE
from sksurvdist.estimators.fitted import fitted_model
from sksurvdist.estimators.tables import normal_quantile
from sksurvdist.exceptions import BoundaryWarning
from sksurvdist.fitting import Fit
from sksurvdist.inference.bootstrap import percentile_ends, standard_deviation
from sksurvdist.inference.normal import NormalLaw, has_normal_law, simultaneous_quantiles
from sksurvdist.inference.quantities import KINDS, Quantity
from sksurvdist.resampling import run_replicates

#: A family with less weight than this adds nothing to an averaged band.
_NEGLIGIBLE = 1e-3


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
        How many bootstrap replicates gave no result, and were left out.

    Examples
    --------
    >>> from sksurvdist import Exponential
    >>> from sksurvdist.inference import confidence_band
    >>> confidence_band(Exponential().fit(None, [1, 2, 3, 6]), None, [1], kind="hazard").se.round(3)
    array([0.167])
    """

    estimate: Any
    lower: Any
    upper: Any
    se: Any = field(repr=False)
    level: float
    simultaneous: bool
    method: str
    n_failed: int = 0


class Prediction:
    """A model's laws for some rows, and how they would change with its estimates."""

    def __init__(self, model: Any, X: Any, given: Any = None) -> None:
        self.model, self._given = fitted_model(model), given
        self.law = self._conditioned(self.model.predict_distribution(X))
        members = [(m, weight) for m, weight in self.model.members if weight >= _NEGLIGIBLE]
        self.fits = [(m.fit, weight) for m, weight in members]
        self._columns = [None if X is None else m.read_features(X) for m, _ in members]
        self.n_rows = math.prod(self.law.shape)

    def _conditioned(self, law: LifetimeDistribution) -> LifetimeDistribution:
        return law if self._given is None else law.given(self._given)

    def law_of(self, fit: Fit, x: Any = None, member: int = 0) -> LifetimeDistribution:
        """Return the rows' laws under any fit of a member, or other values of its unknowns."""
        return self._conditioned(fit.distribution(self._columns[member], x))

    def caveats(self, refitted: bool) -> str:
        """Return what the band takes as given, in words, and warn of a fit at a cap."""
        notes = ["averaged over families" for _ in self.fits[1:2]]
        for fit, _ in self.fits:
            if fit.spec.alpha:
                notes.append("around penalised estimates, whose bias it leaves out")
            if fit.boundary and not refitted:
                notes.append(f"taking the limit {fit.boundary} as given")
            if not (refitted or has_normal_law(fit)):
                outcome = (
                    "no standard error exists and the band is NaN. Use another family, or "
                    "confidence_band with method='bootstrap', X_train and y_train"
                )
            elif not fit.regular:
                outcome = "the band's level is not assured. Consider a smaller family"
            else:
                continue
            text = f"The fit of {fit.family.name} is at the limit {fit.boundary}, so {outcome}."
            warnings.warn(text, BoundaryWarning, stacklevel=3)
        return "".join(f", {note}" for note in dict.fromkeys(notes))


def _check_size(count: int) -> None:
    if count > MAX_RESULT_SIZE // 4:
        raise ValueError(
            f"This band needs {count:,} numbers at once, and the limit is {MAX_RESULT_SIZE // 4:,}."
            " Ask for fewer times, or for the rows in batches."
        )


def _slopes(prediction: Prediction, quantity: Quantity, centre: Any, covariance: Any) -> Any:
    """Return independent errors of the quantity, in a last dimension.

    An average of families adds their disagreement (Burnham and Anderson, 2004).
    """
    parts = []
    _check_size(centre.size * sum(len(fit.x) for fit, _ in prediction.fits))
    for member, (fit, weight) in enumerate(prediction.fits):

        def scaled(x: Any, fit: Fit = fit, member: int = member) -> Any:
            return quantity.scaled(prediction.law_of(fit, x, member))

        if not has_normal_law(fit):
            return np.full((*centre.shape, 1), np.nan)
        slopes = NormalLaw(fit, fit.covariance if covariance is None else covariance).slopes(scaled)
        if len(prediction.fits) > 1:
            slopes = np.concatenate([slopes, np.asarray(scaled(fit.x) - centre)[..., None]], -1)
        parts.append(math.sqrt(weight) * slopes)
    slopes = np.concatenate(parts, axis=-1)
    # A value that a tiny step makes infinite could be anything; one at its bound stays there.
    return np.where(np.isfinite(centre)[..., None], np.where(np.isnan(slopes), np.inf, slopes), 0.0)


def _finish(quantity: Quantity, estimate: Any, ends: Any, se: Any) -> tuple[Any, Any, Any, Any]:
    """Return the estimate, its limits and its error, from two ends on the quantity's scale."""
    first, second = map(quantity.scale.back, ends)
    # The way to the scale and back may round a limit past an estimate that it equals.
    lower = np.minimum(np.minimum(first, second), estimate)
    upper = np.maximum(np.maximum(first, second), estimate)
    return estimate[()], lower[()], upper[()], np.where(np.isinf(estimate), np.nan, se)[()]


@np.errstate(all="ignore")
def delta_limits(
    prediction: Prediction,
    quantity: Quantity,
    level: float,
    simultaneous: bool = False,
    covariance: Any = None,
) -> tuple[Any, Any, Any, Any]:
    """Return the estimate, lower limit, upper limit and standard error by the delta method."""
    estimate = np.asarray(quantity.value(prediction.law), dtype=float)
    centre = np.asarray(quantity.scaled(prediction.law), dtype=float)
    slopes = _slopes(prediction, quantity, centre, covariance)
    error = np.hypot.reduce(slopes, axis=-1, initial=0.0)
    width = normal_quantile(level) * error
    if simultaneous and centre.size:
        by_row = error.reshape(prediction.n_rows, -1)
        quantiles = simultaneous_quantiles(slopes.reshape(*by_row.shape, slopes.shape[-1]), level)
        width = (quantiles[:, None] * by_row).reshape(centre.shape)
    se = np.where(error == 0, 0.0, error * quantity.scale.slope(centre))
    return _finish(quantity, estimate, (centre - width, centre + width), se)


@np.errstate(all="ignore")
def replicate_limits(
    prediction: Prediction,
    quantity: Quantity,
    draw: Callable[[np.random.Generator], LifetimeDistribution],
    level: float,
    simultaneous: bool,
    correct_bias: bool,
    n_resamples: int,
    **options: Any,
) -> tuple[tuple[Any, Any, Any, Any], int]:
    """Return the same as `delta_limits` from random laws, and how many of those failed."""
    estimate = np.asarray(quantity.value(prediction.law))
    _check_size(estimate.size * n_resamples)

    def replicate(rng: np.random.Generator) -> Any:
        with np.errstate(all="ignore"):
            scaled = quantity.scaled(draw(rng))
        if np.isnan(scaled).any():
            raise ValueError("The parameters drawn give no law at these times.")
        return scaled

    replicates, n_failed = run_replicates(replicate, n_resamples, **options)
    centre = np.reshape(quantity.scaled(prediction.law), (prediction.n_rows, -1))
    by_row = replicates.reshape(len(replicates), *centre.shape)
    ends = percentile_ends(
        centre, by_row, level, correct_bias=correct_bias, simultaneous=simultaneous
    )
    se = standard_deviation(quantity.scale.back(replicates))
    return _finish(quantity, estimate, np.reshape(ends, (2, *estimate.shape)), se), n_failed


def earliest_quantiles(prediction: Prediction, shares: Any, level: float, covariance: Any) -> Any:
    """Return the times at which the pointwise survival band reaches each share of failures.

    These are the lower limits of quantiles that are infinite, as in a cure model.
    """
    shape, centre = prediction.law.shape + np.shape(shares), prediction.fits[0][0].family.centre
    low, high = np.full(shape, centre - 30.0), np.full(shape, centre + 30.0)
    found = np.zeros(shape, dtype=bool)
    for _ in range(30):
        middle = (low + high) / 2
        survival = KINDS["survival"](np.exp(middle))
        paired = survival._replace(
            value=partial(_paired, survival.value), scaled=partial(_paired, survival.scaled)
        )
        reached = delta_limits(prediction, paired, level, False, covariance)[1] <= 1.0 - shares
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        found |= reached
    return np.where(found, np.exp(high), np.inf)


def _paired(function: Callable[[LifetimeDistribution], Any], law: LifetimeDistribution) -> Any:
    return function(law.paired)
