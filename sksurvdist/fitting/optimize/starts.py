"""Starting values, from least squares on log time or from a fitted Weibull model."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from sksurvdist.distribution import EFFECTS
from sksurvdist.families.base.family import Theta
from sksurvdist.families.base.hints import Pilot
from sksurvdist.families.weibull import Weibull
from sksurvdist.fitting.data import order_statistics
from sksurvdist.fitting.likelihood.objective import Objective, Problem


class Sketch(NamedTuple):
    """A rough model: the mean and spread of log T, and the columns' effects on that mean.

    `coefficients`, if known, are the effect's own, and suit any family.
    """

    location: float
    spread: float
    delay: Any
    coefficients: Any = None


def least_squares_sketch(problem: Problem) -> Sketch:
    """Regress log time on the columns as if nothing were censored, then allow for that."""
    data = problem.data
    slopes = np.zeros(data.n_columns)
    if data.n_columns and not problem.spec.alpha:
        kept = ~problem.redundant[: data.n_columns]
        covariance, cross = data.moments[:-1, :-1] * kept * kept[:, None], data.moments[-1, :-1]
        # A little shrinkage keeps the residuals from vanishing when columns are many.
        covariance.flat[:: data.n_columns + 1] += data.deviations**2 * (
            data.n_columns / data.n_units
        )
        _, solution, singular = lapack.dposv(covariance, cross * kept)
        if not singular:
            slopes = solution
    # The failures' residuals show the spread, however many rows are censored.
    span, residual = data.scaling.span[-1], np.concatenate([[0.0], -slopes, [1.0]])
    sums = data.failure_sums @ residual / data.census.failure_weight
    mean, variance = sums[0] * span, (sums @ residual - sums[0] ** 2) * span**2
    failed = data.census.failure_weight / data.census.weight
    spread = max(math.sqrt(max(variance, 0.0)), 0.2 * data.sample.spread) * (1.25 - 0.25 * failed)
    location = data.sample.centre + mean - 0.75 * spread * math.log(failed)
    return Sketch(location, spread, slopes * span)


def weibull_sketch(problem: Problem, x: Any, rough: Sketch) -> Sketch:
    """Read a sketch off a Weibull fit, unless that has run to an extreme."""
    (mean, deviation), shape = Weibull.moments, math.exp(x[0])
    location, spread = x[1] + mean / shape, deviation / shape
    if not (0.02 < spread / rough.spread < 50 and abs(location - rough.location) < 20 * spread):
        return rough
    spec = problem.spec
    delay = -EFFECTS[spec.effect].risk_sign * x[2:]
    if spec.effect != "aft" or spec.alpha:
        delay = delay / shape
    return Sketch(location, spread, delay, x[2:])


def make_guide(objective: Objective, sketch: Sketch, best: Theta | None) -> Pilot:
    """Return what a family may know when it chooses its starts."""
    data = objective.problem.data
    delay = sketch.delay if data.n_columns else None
    return Pilot(
        sketch.location,
        sketch.spread,
        best,
        lambda: order_statistics.failure_sketch(data.store, delay),
        data.census.failure_weight / data.census.weight,
        lambda: (
            order_statistics.log_exposure(data.store, delay) - math.log(data.census.failure_weight)
        ),
    )


def complete(objective: Objective, sketch: Sketch, theta: Theta) -> Any:
    """Return the vector of unknowns that has these coordinates and the sketch's effects."""
    layout = objective.layout
    x = np.zeros(layout.size)
    x[: layout.n_coordinates] = theta
    if sketch.coefficients is not None:
        x[layout.coefficients] = sketch.coefficients
    elif layout.accelerated:
        x[layout.coefficients] = sketch.delay
    elif layout.n_columns:
        steepness = np.exp(-objective.family.log_spread(*theta))
        x[layout.coefficients] = -EFFECTS[layout.effect].risk_sign * steepness * sketch.delay
    return x


def fallbacks(objective: Objective) -> Iterator[Any]:
    """Yield ever wider laws without covariates, for when no other start has a finite likelihood."""
    data, family = objective.problem.data, objective.family
    centre, spread = data.sample.centre, data.sample.spread
    first, last = order_statistics.extremes(data.store, None)
    for widening in (1.0, 3.0, 10.0, 100.0):
        for location in (centre, max(last, centre), first):
            x = np.zeros(objective.layout.size)
            x[: len(family.parameters)] = family.start(location, spread * widening)
            yield x
