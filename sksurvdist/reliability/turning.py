"""A confidence interval for the time at which a fitted hazard turns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.distribution.single import log_pieces, single_distribution
from sksurvdist.estimators.fitted import fitted_model
from sksurvdist.estimators.tables import normal_quantile, warn_if_few_failures
from sksurvdist.fitting import Fit
from sksurvdist.numerics.arrays import Floats
from sksurvdist.reliability.shapes import Turn, find_shape


@dataclass(frozen=True)
class TurningPoint:
    """The time at which a fitted hazard turns.

    Attributes
    ----------
    estimate, se, lower, upper : float
        All but the first are NaN where the fit gives the turn no standard error.
    level : float
    kind : {"minimum", "maximum"}
    """

    estimate: float
    se: float
    lower: float
    upper: float
    level: float
    kind: str


def _log_error(
    fit: Fit, distribution: Callable[[Floats], LifetimeDistribution], turn: Turn
) -> float:
    """Return the standard error of a turn's log time, given the distribution at any coordinates."""
    stencil = np.exp(turn.u + turn.spacing * np.array([-0.25, 0.0, 0.25]))
    curvature = np.diff(distribution(fit.x).log_hazard(stencil), 2)[0]

    def position(x: Floats) -> Floats:
        if turn.corner is not None:
            return log_pieces(distribution(x))[turn.corner]
        # A Newton step from the fitted turn is right to first order.
        before, _, after = distribution(x).log_hazard(stencil)
        return (before - after) / curvature * turn.spacing / 8

    variances, gradient = fit.covariance.diagonal(), np.zeros(len(fit.x))
    for i in np.flatnonzero(variances > 0):
        step = np.zeros(len(fit.x))
        step[i] = 1e-4 * min(variances[i] ** 0.5, 1.0)
        gradient[i] = (position(fit.x + step) - position(fit.x - step)) / (2.0 * step[i])
    error = np.sqrt(gradient @ fit.covariance @ gradient)
    undetermined = np.any(abs(gradient[~fit.estimable]) > 1e-6)
    return float(error) if error > 0 and not undetermined else np.nan


def turning_point_interval(
    model: object,
    X: object = None,
    *,
    level: float = 0.95,
    index: int | None = None,
    within: tuple[float, float] | None = None,
) -> TurningPoint:
    """Estimate when a fitted hazard turns, with an interval by the delta method on log time.

    The interval takes the hazard's shape as known. It is NaN for a fit that has no maximum, and
    for a turn at a fixed breakpoint.

    Parameters
    ----------
    model : estimator
        A fitted sksurvdist estimator, or a fitted pipeline or search that ends in one.
    X : array-like of shape (1, n_features), or None
        One row, as `model` takes it.
    level : float, default=0.95
    index : int, optional
        Which of ``hazard_shape(...).turning_points``. Needed where there are several.
    within : (float, float), optional
        Look only between these two times.

    Returns
    -------
    TurningPoint

    Examples
    --------
    >>> from sksurvdist import ExponentiatedWeibull
    >>> from sksurvdist.datasets import load_head_and_neck
    >>> model = ExponentiatedWeibull().fit(*load_head_and_neck())
    >>> turn = turning_point_interval(model)
    >>> turn.kind, round(turn.estimate, 2)
    ('maximum', 98.9)
    """
    quantile = normal_quantile(level)
    fitted = fitted_model(model)
    if fitted.is_average:
        raise ValueError(
            "This model averages several families, so it has no one covariance. Pass its "
            "best_estimator_, or use hazard_shape for the turning points alone."
        )
    fit, values = fitted.fit, fitted.read_features(X)
    if values.shape[1] and values.shape[0] != 1:
        raise ValueError(
            f"X has {values.shape[0]} rows, and this needs one. Pass one row, such as X[:1]."
        )

    def distribution(x: Floats) -> LifetimeDistribution:
        return single_distribution(fit.distribution(values if values.shape[1] else None, x))

    shape, turns = find_shape(distribution(fit.x), within, hazard=True)
    if not turns:
        raise ValueError(
            f"The fitted hazard is {shape.kind}, so it has no turning point. Families whose hazard "
            "can turn include LogNormal, ExponentiatedWeibull and GeneralizedGamma."
        )
    position = 0 if index is None and len(turns) == 1 else index
    if not isinstance(position, Integral) or not -len(turns) <= int(position) < len(turns):
        raise ValueError(
            f"The fitted hazard turns at {shape.turning_points}. Choose one with index, from 0 to "
            f"{len(turns) - 1}; got {index!r}."
        )
    turn, direction = turns[position], shape.directions[:-1][position]
    remedy = "inference.confidence_band with kind='hazard' and method='profile' to judge the turn"
    warn_if_few_failures(fit, "a delta-method interval", remedy)
    with np.errstate(all="ignore"):
        error = _log_error(fit, distribution, turn) if fit.regular else np.nan
        lower, upper = np.exp(turn.u + quantile * error * np.array([-1.0, 1.0])).tolist()
    estimate, kind = float(np.exp(turn.u)), "maximum" if direction > 0 else "minimum"
    return TurningPoint(estimate, estimate * error, lower, upper, level, kind)
