"""Starting values, from least squares on log time, a Weibull fit, or the fit of a sub-model."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from sksurvdist.distribution import EFFECTS
from sksurvdist.families.base.family import SubModel, Theta
from sksurvdist.families.base.hints import Pilot
from sksurvdist.families.weibull import Weibull
from sksurvdist.fitting import tolerances
from sksurvdist.fitting.data import order_statistics
from sksurvdist.fitting.likelihood.layout import Layout
from sksurvdist.fitting.likelihood.objective import Objective, Problem
from sksurvdist.numerics.arrays import Floats


class Regression(NamedTuple):
    """A rough model: the mean and spread of log T, and the covariates' effects on that mean.

    `coefficients`, if known, are the effect's own, and suit any family.
    """

    location: float
    spread: float
    delay: Floats
    coefficients: Floats | None = None


def least_squares(problem: Problem) -> Regression:
    """Regress log time on the covariates as if nothing were censored, then allow for that."""
    data = problem.data
    # Only under "aft" is an offset a known effect on log time.
    slopes = (
        problem.given[: data.n_columns] / data.scaling.span[-1] * (problem.spec.effect == "aft")
    )
    if data.n_columns and not problem.spec.alpha:
        kept = problem.free[: data.n_columns]
        covariance = data.moments[:-1, :-1] * kept * kept[:, None]
        cross = data.moments[-1, :-1] - data.moments[:-1, :-1] @ slopes
        # A little shrinkage keeps the residuals from vanishing when covariates are many.
        shrinkage = data.n_columns / data.n_units
        covariance.flat[:: data.n_columns + 1] += shrinkage * data.deviations**2
        _, solution, singular = lapack.dposv(covariance, cross * kept)
        if not singular:
            slopes = slopes + solution
    # The failures' residuals show the spread, however many rows are censored.
    span, residual = data.scaling.span[-1], np.concatenate([[0.0], -slopes, [1.0]])
    sums = data.failure_sums @ residual / data.summary.failure_weight
    mean, variance = sums[0] * span, (sums @ residual - sums[0] ** 2) * span**2
    failed, least = data.summary.failed_share, tolerances.MIN_RESIDUAL_SPREAD * data.sample.spread
    spread = max(math.sqrt(max(variance, 0.0)), least)
    spread *= 1.0 + tolerances.HIDDEN_SPREAD * (1.0 - failed)
    location = data.sample.centre + mean - tolerances.HIDDEN_MEAN * spread * math.log(failed)
    return Regression(location, spread, slopes * span)


def from_weibull(problem: Problem, x: Floats, rough: Regression) -> Regression:
    """Return the regression of a Weibull fit, unless that has run to an extreme."""
    (mean, deviation), shape = Weibull.moments, math.exp(x[0])
    location, spread = x[1] + mean / shape, deviation / shape
    ratio = max(spread / rough.spread, rough.spread / spread)
    near = abs(location - rough.location) < tolerances.PILOT_DISTANCE * spread
    if not (near and ratio < tolerances.PILOT_SPREAD_RATIO):
        return rough
    spec = problem.spec
    delay = -EFFECTS[spec.effect].risk_sign * x[2:]
    if spec.effect != "aft" or spec.alpha:
        offsets = problem.fixed[: len(delay)] & (spec.effect == "aft")
        delay = np.where(offsets, delay, delay / shape)
    return Regression(location, spread, delay, x[2:])


def of_failures(problem: Problem) -> Regression:
    """Return the mean and spread of the failure times alone, with no effects of covariates."""
    data = problem.data
    span, (total, squares) = data.scaling.span[-1], data.failure_sums[-1, [0, -1]]
    mean = total / data.summary.failure_weight
    spread = span * math.sqrt(max(squares / data.summary.failure_weight - mean**2, 0.0))
    return Regression(data.sample.centre + span * mean, spread, np.zeros(data.n_columns))


def make_pilot(objective: Objective, regression: Regression, best: Theta | None) -> Pilot:
    """Return what a family may know when it chooses its starts."""
    data = objective.problem.data
    delay = regression.delay if data.n_columns else None
    log_failures = math.log(data.summary.failure_weight)
    return Pilot(
        regression.location,
        regression.spread,
        best,
        lambda: order_statistics.failure_distribution(data.store, delay),
        data.summary.failed_share,
        lambda: order_statistics.log_exposure(data.store, delay) - log_failures,
    )


def complete(objective: Objective, regression: Regression, theta: Theta) -> Floats:
    """Return the start that has these coordinates and the regression's effects."""
    layout = objective.layout
    x = np.zeros(layout.size)
    x[: layout.n_coordinates] = theta
    if regression.coefficients is not None:
        x[layout.coefficients] = regression.coefficients
    elif layout.accelerated:
        x[layout.coefficients] = regression.delay
    elif layout.n_columns:
        steepness = np.exp(-objective.family.log_spread(*theta))
        x[layout.coefficients] = -EFFECTS[layout.effect].risk_sign * steepness * regression.delay
    return x


def embed(layout: Layout, sub: SubModel, fitted: Floats) -> Floats:
    """Return the point that gives every row the same distribution as a sub-model's fit does."""
    count = len(sub.family.parameters)
    x = np.zeros(layout.size)
    x[: layout.n_coordinates] = sub.embed(*fitted[:count])
    x[layout.coefficients] = fitted[count:]
    if layout.relative:
        own = layout.family.log_spread(*x[: layout.n_coordinates])
        x[layout.coefficients] *= np.exp(sub.family.log_spread(*fitted[:count]) - own)
    return x


def _without_effects(objective: Objective, location: float, spread: float) -> Floats:
    x = np.zeros(objective.layout.size)
    x[: objective.layout.n_coordinates] = objective.family.start(location, spread)
    return x


def wide(objective: Objective) -> Floats:
    """Return a distribution that is far wider than the data."""
    sample = objective.problem.data.sample
    return _without_effects(objective, sample.centre, tolerances.WIDE_START * sample.spread)


def fallbacks(objective: Objective) -> Iterator[Floats]:
    """Yield ever wider distributions, for when no other start has a finite likelihood."""
    data = objective.problem.data
    centre, spread = data.sample.centre, data.sample.spread
    first, last = order_statistics.extremes(data.store, None)
    for widening in tolerances.WIDENINGS:
        for location in (centre, max(last, centre), first):
            yield _without_effects(objective, location, spread * widening)
