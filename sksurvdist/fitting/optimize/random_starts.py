"""Multistart from many random points, for the maxima of a small sample that no rule foresees.

On a few rows, nearly all of an evaluation's time is the fixed cost of calling NumPy. So the runs
are made as one batch, in which each costs a small share of an ordinary run.
"""

from __future__ import annotations

import numpy as np

from sksurvdist.families.base.spread import weighted_moments
from sksurvdist.fitting import tolerances
from sksurvdist.fitting.data import order_statistics
from sksurvdist.fitting.likelihood.batches import log_likelihoods
from sksurvdist.fitting.likelihood.interface import Derivatives
from sksurvdist.fitting.optimize.batch_newton import maximise
from sksurvdist.fitting.optimize.function import Optimum
from sksurvdist.fitting.optimize.model import ModelFunction
from sksurvdist.fitting.optimize.multistart import Multistart
from sksurvdist.numerics.arrays import Floats, Integers, any_true


def _can_batch(function: ModelFunction) -> bool:
    """Return whether this is a cheap sum over independent rows, with no penalty or smoothing."""
    family, layout, data = function.family, function.layout, function.data
    dependent = family.shared_frailty or (layout.accelerated and any_true(data.changing))
    smoothed = family.hints.smoothing_schedule(layout.accelerated) and not family.has_threshold
    penalised = function.objective.ridge is not None
    return not (dependent or smoothed or penalised or family.hints.slow_by_row)


def _is_small_regression(function: ModelFunction, best: Optimum) -> bool:
    """Return whether this is a regression of a kind in which random starts have found more."""
    layout, summary = function.layout, function.data.summary
    if layout.size == layout.n_coordinates or summary.n_failures > tolerances.FEW_FAILURES:
        return False
    if summary.has_truncation and not layout.is_simple:
        return True
    plain = layout.n_coordinates <= 2 and not (summary.has_truncation or summary.has_intervals)
    return not (plain or function.is_sharp(best))


def _count(function: ModelFunction, best: Optimum) -> int:
    """Return how many starts to try: none if the fit will warn in any case."""
    summary, multimodal = function.data.summary, function.family.hints.multimodal
    room = tolerances.BATCH_ROWS // summary.n_rows
    # A background makes a pole of every death, so such a fit has `spikes.search_narrow` instead.
    if room < tolerances.MIN_RANDOM_STARTS or summary.has_background:
        return 0
    if not (multimodal or _is_small_regression(function, best)) or not _can_batch(function):
        return 0
    if not function.is_regular(best) or function.record > best.value + tolerances.NOTICEABLE:
        return 0
    return min(tolerances.MULTIMODAL_STARTS if multimodal else tolerances.RANDOM_STARTS, room)


def _log_uniform(rng: np.random.Generator, ends: tuple[float, float], *shape: int) -> Floats:
    low, high = ends
    return low * (high / low) ** rng.random(shape)


def _coordinates(
    function: ModelFunction, best: Floats, rng: np.random.Generator, count: int
) -> Floats:
    """Return members of the family that lie among the failures, with all manner of shapes."""
    family, data, n_places = function.family, function.data, tolerances.RANDOM_PLACES
    times, shares = order_statistics.failure_distribution(data.store, function.layout.delay(best))
    ends = tolerances.MULTIMODAL_WIDTHS if family.hints.multimodal else tolerances.RANDOM_WIDTHS
    # Tied survivors can make the spread of all the rows far smaller than that of the failures.
    spread = max(data.sample.spread, weighted_moments(times, np.diff(shares, prepend=0.0), 0.0)[1])
    widths = spread * _log_uniform(rng, ends, n_places)
    locations = np.interp(rng.random(n_places), shares, times)
    placed = np.array(list(map(family.start, locations, widths)), dtype=float)
    # Each coordinate comes from a place of its own, which sets a mixture's components apart.
    shape = count, placed.shape[1]
    theta = np.take_along_axis(placed, rng.integers(n_places, size=shape), axis=0)
    unset = np.ptp(placed, axis=0) == 0
    units = function.bounds.unit[: shape[1]]
    scales = _log_uniform(rng, tolerances.RANDOM_SHAPES, count, 1) * units
    theta += unset * scales * rng.normal(size=shape)
    # Under heavy censoring, only a share near one of its ends leaves few enough failures.
    for i, parameter in enumerate(family.parameters):
        if parameter.link.domain == (0.0, 1.0):
            share = rng.random(count) * data.summary.failed_share ** rng.random(count).round()
            theta[:, i] = parameter.link.to_coordinate(abs(rng.integers(2, size=count) - share))
    return theta


def _coefficients(
    function: ModelFunction, best: Floats, rng: np.random.Generator, count: int
) -> Floats:
    """Return coefficients of all sizes: half of them around zero, and half around the best."""
    layout, p = function.layout, function.layout.n_coordinates
    sizes = tolerances.RANDOM_DELAYS if layout.accelerated else tolerances.RANDOM_COEFFICIENTS
    scales = _log_uniform(rng, sizes, count, 1) * function.bounds.unit[p:]
    centres = np.outer(np.arange(count) % 2, best[p:])
    return centres + scales * rng.normal(size=scales.shape)


def _draw(function: ModelFunction, best: Floats, rng: np.random.Generator, count: int) -> Floats:
    """Return a start in each row."""
    bounds = function.clear_of_poles
    x = np.hstack([draw(function, best, rng, count) for draw in (_coordinates, _coefficients)])
    if (p := function.layout.n_coordinates) < len(best):
        # Covariates that nearly separate the rows lead outwards from the best, in a straight line.
        outwards = x[:: tolerances.OUTWARD_EVERY]
        factors = _log_uniform(rng, tolerances.OUTWARD_FACTORS, len(outwards), 1)
        outwards[:, :p] = best[:p]
        outwards[:, p:] += best[p:] * factors
    # A start is reflected at a bound, since a run that begins on one often stays there.
    return bounds.clip(2.0 * bounds.clip(x) - x)


def _higher_points(function: ModelFunction, starts: Floats, floor: float) -> list[Floats]:
    """Return the highest point of each run that rises above `floor`, the highest of them first."""
    store, bounds = function.objective.store(), function.clear_of_poles
    highest, values = starts.copy(), np.full(len(starts), floor)

    def objective(x: Floats, members: Integers) -> Derivatives:
        found = log_likelihoods(store, function.layout, x, bounds.free)
        found = Derivatives(*(part / function.weight for part in found))
        for i in np.flatnonzero(found.finite & (found.value > values[members])):
            if function.collapsing(x[i]) is None:
                highest[members[i]], values[members[i]] = x[i], found.value[i]
            else:
                # The run then steps back, and so finds how high it can rise before it degenerates.
                found.value[i] = -np.inf
        return found

    members, tol = np.arange(len(starts)), tolerances.RANDOM_TOL
    maximise(objective, starts, members, bounds, tol, max_iter=tolerances.RANDOM_ITERATIONS)
    return [highest[k] for k in np.argsort(-values) if values[k] > floor]


def search_at_random(search: Multistart, function: ModelFunction) -> None:
    """Run batches of random starts, and finish their highest, until one batch finds nothing new."""
    last = -np.inf
    # Fixed seeds let a fit be repeated.
    for seed in range(tolerances.RANDOM_BATCHES):
        best = search.finish()
        if best is None or best.value < last + tolerances.NOTICEABLE:
            return
        if not (count := _count(function, best)):
            return
        starts, last = _draw(function, best.x, np.random.default_rng(seed), count), best.value
        higher = _higher_points(function, starts, search.floor + tolerances.LEAST_RISE)
        # These are higher already, so no run is given up, whatever smoothing makes of it.
        rules = search.stopping._replace(floor=-np.inf, known=None)
        for x in higher[: tolerances.GRID_STARTS]:
            search.offer(search.method(x, function.bounds, rules))
