"""Starting values, from least squares on log time, a Weibull fit, or the fit of a sub-model."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import product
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
from sksurvdist.numerics.arrays import Floats, all_true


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
    p, span, failed = data.n_columns, float(data.scaling.span[-1]), data.summary.failed_share
    # The coefficients that make a residual of the rows of a table.
    residual = np.zeros(p + 2)
    residual[-1] = 1.0
    if problem.spec.fixed_coefficients and problem.spec.effect == "aft":
        # Only under "aft" is an offset a known effect on log time.
        residual[1:-1] = -problem.given[:p] / span
    if p and not problem.spec.alpha:
        covariance, cross = data.moments[:-1, :-1].copy(), data.moments[:-1].dot(residual[1:])
        if not all_true(kept := problem.free[:p]):
            covariance, cross = covariance * kept * kept[:, None], cross * kept
        # A little shrinkage keeps the residuals from vanishing when covariates are many.
        covariance.ravel()[:: p + 1] += p / data.n_units * data.deviations**2
        _, solution, singular = lapack.dposv(covariance, cross)
        if failed * data.n_units > tolerances.FAILURES_PER_SLOPE * (p + 1):
            # Censoring flattens the slopes by about the share that failed.
            solution /= max(failed, tolerances.MIN_FLATTENING)
        if not singular:
            residual[1:-1] -= solution
    # The failures' residuals show the spread, however many rows are censored.
    sums = data.failure_sums.dot(residual) / data.summary.failure_weight
    mean, variance = sums[0] * span, (sums.dot(residual) - sums[0] ** 2) * span**2
    least = tolerances.MIN_RESIDUAL_SPREAD * data.sample.spread
    spread = max(math.sqrt(max(variance, 0.0)), least)
    spread *= 1.0 + tolerances.HIDDEN_SPREAD * (1.0 - failed) ** 2
    light, heavy = tolerances.HIDDEN_MEAN
    hidden = -(light * failed + heavy * (1.0 - failed)) * math.log(failed)
    location = data.sample.centre + mean + hidden * spread
    return Regression(location, spread, residual[1:-1] * -span + 0.0)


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


def wide(objective: Objective) -> Iterator[Floats]:
    """Yield distributions that have most of their mass outside the data, if truncation allows.

    If that mass is early, it explains the left-censored rows and costs the late entrants nothing.
    """
    data = objective.problem.data
    centre, spread = data.sample.centre, data.sample.spread
    if data.summary.has_truncation:
        yield _without_effects(objective, centre, tolerances.WIDE_START * spread)
    if data.summary.has_entry and data.has_left_censoring:
        before, width = tolerances.EARLY_START
        yield _without_effects(objective, centre - before * spread, width * spread)


def _tilted(problem: Problem, delay: Floats, size: float) -> list[Floats]:
    """Return `delay` with each effect in turn changed both ways, by `size` spreads a deviation."""
    data = problem.data
    if data.n_columns > tolerances.PROFILED_COEFFICIENTS:
        return []
    tilts = np.diag(size * data.sample.spread / data.deviations)[problem.free[: len(delay)]]
    return [delay + tilt for tilt in (*tilts, *-tilts)]


def _placed(objective: Objective, delay: Floats, width: float, quantile: float) -> Floats:
    """Return a start of some share of the spread, at a quantile of the failures net of `delay`."""
    data = objective.problem.data
    net = delay if data.n_columns else None
    times, shares = order_statistics.failure_distribution(data.store, net)
    location, spread = float(np.interp(quantile, shares, times)), width * data.sample.spread
    theta = objective.family.start(location, spread)
    return complete(objective, Regression(location, spread, delay), theta)


def among_deaths(objective: Objective, delay: Floats) -> Iterator[Floats]:
    """Yield narrow distributions, which leave most deaths to the background."""
    widths, quantiles = tolerances.NARROW_WIDTHS, tolerances.NARROW_QUANTILES
    for place in product(widths, quantiles):
        yield _placed(objective, delay, *place)
    for tilted in _tilted(objective.problem, delay, tolerances.BACKGROUND_TILT):
        for place in zip(widths, quantiles):
            yield _placed(objective, tilted, *place)


def at_first_failure(objective: Objective, delay: Floats) -> Iterator[Floats]:
    """Yield narrow distributions, which a strong frailty spreads over all the later failures."""
    widths = tolerances.FRAIL_WIDTHS
    trials = list(product([delay, 0.0 * delay] if delay.any() else [delay], widths))
    trials += product(_tilted(objective.problem, delay, tolerances.FRAIL_TILT), widths[:1])
    for tilted, width in trials:
        yield with_strong_frailty(objective, _placed(objective, tilted, width, 0.0))


def with_strong_frailty(objective: Objective, x: Floats) -> Floats:
    """Return `x` with a large variance for the family's shared frailty."""
    x, link = x.copy(), objective.family.parameters[-1].link
    x[objective.layout.n_coordinates - 1] = link.to_coordinate(tolerances.STRONG_FRAILTY)
    return x


def fallbacks(objective: Objective) -> Iterator[Floats]:
    """Yield ever wider distributions, for when no other start has a finite likelihood."""
    data = objective.problem.data
    centre, spread = data.sample.centre, data.sample.spread
    first, last = order_statistics.extremes(data.store, None)
    for widening in tolerances.WIDENINGS:
        for location in (centre, max(last, centre), first):
            yield _without_effects(objective, location, spread * widening)
