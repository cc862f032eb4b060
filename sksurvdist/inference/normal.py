"""The estimates' asymptotic normal distribution: slopes along its axes, and draws from it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import special
from scipy.stats import qmc

from sksurvdist.fitting import Fit
from sksurvdist.inference.confidence import Confidence
from sksurvdist.numerics.arrays import Floats

#: The longest step of a difference: in standard errors, and in the parameters' own units.
_STEP, _UNIT_STEP = 1e-3, 1e-4
#: Enough quasi-random points for a simultaneous critical value to be good to about 1%.
_N_POINTS = 1 << 13
#: Beyond so many times the points are taken in blocks, whose products fit in the cache.
_TIMES_AT_ONCE = 16


def is_normal(fit: Fit) -> bool:
    """Return False at a limit with a jump or a corner, or one that leaves no parameter free."""
    return fit.boundary is None or bool(fit.estimable[: fit.layout.n_coordinates].any())


def can_draw(fit: Fit) -> bool:
    """Return whether the estimates are normal, with no direction that lacks curvature."""
    return is_normal(fit) and bool(fit.estimable[fit.covariance.diagonal() > 0].all())


class AsymptoticNormal:
    """The normal distribution of a fit's parameters. Those fixed or on a bound do not vary.

    Attributes
    ----------
    axes : ndarray of shape (n_free, n_parameters)
        Independent directions, each one standard error long.
    """

    def __init__(self, fit: Fit, covariance: Floats) -> None:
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

    def _is_valid(self, x: Floats) -> bool:
        inside = ((self.lower <= x) & (x <= self.upper)).all()
        barrier = inside and self.fit.family.log_barrier(*self.fit.layout.coordinates(x))
        return bool(inside and barrier > -np.inf)

    def slopes(self, function: Callable[[Floats], Floats], shape: tuple[int, ...]) -> Floats:
        """Return a function's change along each axis, in a last dimension.

        The squares sum to its variance. Differences along these axes, unlike those along the
        parameters, keep their digits when the estimates are highly correlated.
        """
        x = self.fit.x
        slopes = np.zeros((*shape, len(self.axes)))
        for k, axis in enumerate(self.axes):
            step = _STEP / max(1.0, abs(axis / self.unit).max() * _STEP / _UNIT_STEP)
            ahead, behind = (h if self._is_valid(x + h * axis) else 0.0 for h in (step, -step))
            if ahead != behind:
                change = function(x + ahead * axis) - function(x + behind * axis)
                slopes[..., k] = change / (ahead - behind)
        return slopes

    def draw(self, rng: np.random.Generator) -> Floats:
        """Draw the parameters. One that passes a bound is held there, as in a fit."""
        free = self.fit.x + rng.standard_normal(len(self.axes)) @ self.axes
        x, target, held = free, free, np.zeros(len(free), dtype=bool)
        while (outside := ~held & ((x < self.lower) | (x > self.upper))).any():
            target, held = np.where(outside, x.clip(self.lower, self.upper), target), held | outside
            pull = np.linalg.solve(self.covariance[np.ix_(held, held)], (target - free)[held])
            x = np.where(held, target, free + self.covariance[:, held] @ pull)
        if not self._is_valid(x):
            raise ValueError("The parameters drawn give no distribution. Use method='delta'.")
        return x


def quasi_uniform(n_axes: int, n_points: int) -> Floats:
    """Return the same Sobol points at every call, each at the centre of its cell, so never at 0."""
    return qmc.Sobol(n_axes, rng=0).random(n_points) + 2.0**-31


def simultaneous_quantiles(slopes: Floats, confidence: Confidence) -> Floats:
    """Return, for each row, how many standard errors cover all its times at once.

    `slopes` has the shape (n_rows, n_times, n_axes). The result is the quantile of the largest
    standardised error (Montiel Olea and Plagborg-Moller, 2019), by a fixed quasi-random rule.
    """
    quantiles = np.full(len(slopes), confidence.quantile)
    if not slopes.size:
        return quantiles
    points = special.ndtri(quasi_uniform(slopes.shape[-1], _N_POINTS))
    for i, row in enumerate(slopes):
        errors = np.linalg.norm(row, axis=1)
        varying = (errors > 0) & (errors < np.inf)
        if np.isnan(errors).any():
            # Without a normal distribution, Bonferroni's inequality still holds.
            quantiles[i] = -special.ndtri(special.ndtr(-quantiles[i]) / len(row))
        elif varying.sum() > 1:
            directions = row[varying] / errors[varying, None]
            blocks = np.array_split(points, -(-len(directions) // _TIMES_AT_ONCE))
            largest = np.hstack([confidence.outwards(directions @ b.T).max(axis=0) for b in blocks])
            quantiles[i] = max(quantiles[i], np.quantile(largest, confidence.level))
    return quantiles
