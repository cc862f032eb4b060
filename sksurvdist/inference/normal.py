"""The estimates' asymptotic normal law: slopes along its axes, and draws from it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special
from scipy.stats import qmc

from sksurvdist.estimators.tables import normal_quantile
from sksurvdist.fitting import Fit

#: The longest step of a difference: in standard errors, and in the unknowns' own units.
_STEP, _UNIT_STEP = 1e-3, 1e-4
_N_POINTS = 1 << 13


def has_normal_law(fit: Fit) -> bool:
    """Return False at a limit with a jump or a corner, or one that leaves no parameter free."""
    return fit.boundary is None or bool(fit.estimable[: fit.layout.n_coordinates].any())


class NormalLaw:
    """The normal law of a fit's unknowns. Those that are held or on a bound do not vary.

    Attributes
    ----------
    axes : ndarray of shape (n_free, n_unknowns)
        Independent directions, each one standard error long.
    """

    def __init__(self, fit: Fit, covariance: Any) -> None:
        self.fit, self.covariance = fit, covariance
        free = np.flatnonzero(covariance.diagonal() > 0)
        errors = np.sqrt(covariance.diagonal()[free])
        correlation = covariance[np.ix_(free, free)] / errors / errors[:, None]
        variances, vectors = np.linalg.eigh(correlation)
        self.axes = np.zeros((len(free), len(fit.x)))
        self.axes[:, free] = (vectors * np.sqrt(np.maximum(variances, 0.0))).T * errors

        self.lower, self.upper = np.full(len(fit.x), -np.inf), np.full(len(fit.x), np.inf)
        self.unit = np.ones(len(fit.x))
        for i, parameter in enumerate(fit.family.parameters):
            self.unit[i] = parameter.unit
            if parameter.lower and i in free:
                self.lower[i] = parameter.lower.at
            if parameter.upper and i in free:
                self.upper[i] = parameter.upper.at

    def _is_law(self, x: Any) -> bool:
        inside = ((self.lower <= x) & (x <= self.upper)).all()
        barrier: Any = inside and self.fit.family.log_barrier(*self.fit.layout.coordinates(x))
        return bool(inside and barrier > -np.inf)

    def slopes(self, function: Callable[[Any], Any]) -> Any:
        """Return a function's change along each axis, in a last dimension.

        The squares sum to its variance. Differences along these axes, unlike those along the
        unknowns, keep their digits when the estimates are highly correlated.
        """
        x = self.fit.x
        slopes = np.zeros((*np.shape(function(x)), len(self.axes)))
        for k, axis in enumerate(self.axes):
            step = _STEP / max(1.0, abs(axis / self.unit).max() * _STEP / _UNIT_STEP)
            ahead, behind = (h if self._is_law(x + h * axis) else 0.0 for h in (step, -step))
            if ahead != behind:
                change = function(x + ahead * axis) - function(x + behind * axis)
                slopes[..., k] = change / (ahead - behind)
        return slopes

    def draw(self, rng: np.random.Generator) -> Any:
        """Draw the unknowns. One that passes a bound is held there, as in a fit."""
        free = self.fit.x + rng.standard_normal(len(self.axes)) @ self.axes
        x, target, held = free, free, np.zeros(len(free), dtype=bool)
        while (outside := ~held & ((x < self.lower) | (x > self.upper))).any():
            target, held = np.where(outside, x.clip(self.lower, self.upper), target), held | outside
            pull = np.linalg.solve(self.covariance[np.ix_(held, held)], (target - free)[held])
            x = np.where(held, target, free + self.covariance[:, held] @ pull)
        if not self._is_law(x):
            raise ValueError("The parameters drawn give no law. Use method='delta'.")
        return x


def simultaneous_quantiles(slopes: Any, level: float) -> Any:
    """Return, for each row, how many standard errors cover all its times at once.

    `slopes` has the shape (n_rows, n_times, n_axes). The result is the quantile of the largest
    standardised error (Montiel Olea and Plagborg-Moller, 2019), by a fixed quasi-random rule.
    """
    quantiles = np.full(len(slopes), normal_quantile(level))
    if not slopes.size:
        return quantiles
    points = special.ndtri(qmc.Sobol(slopes.shape[-1], rng=0).random(_N_POINTS) + 2.0**-31)
    for i, row in enumerate(slopes):
        errors = np.linalg.norm(row, axis=1)
        varying = (errors > 0) & (errors < np.inf)
        if varying.sum() > 1:
            largest = abs((row[varying] / errors[varying, None]) @ points.T).max(axis=0)
            quantiles[i] = max(quantiles[i], np.quantile(largest, level))
    return quantiles
