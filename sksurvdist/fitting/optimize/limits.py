"""The paths to a family's limiting distributions, placed at the data."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from sksurvdist.families.base.hints import LimitingPath
from sksurvdist.families.base.parameters import MAX_RATIO
from sksurvdist.fitting import tolerances
from sksurvdist.fitting.data import order_statistics
from sksurvdist.fitting.likelihood.interface import Bounds
from sksurvdist.fitting.optimize import starts
from sksurvdist.fitting.optimize.boundary import search_boundary
from sksurvdist.fitting.optimize.model import ModelFunction
from sksurvdist.fitting.optimize.multistart import Multistart
from sksurvdist.fitting.optimize.profile import first_fall
from sksurvdist.numerics.arrays import Floats

_SHARPNESSES = [
    tolerances.SHARPENING**k
    for k in range(1, round(math.log(MAX_RATIO, tolerances.SHARPENING)) + 1)
]
#: At each end of the support, the effect under which one row's density there can be infinite.
_POLE_UNDER = {-1: "prh", 1: "ph"}


@dataclass(frozen=True)
class _Path:
    """A family's path to a limit whose density has a jump or a corner, placed at the data.

    An early edge lies at the first failure after `n_skipped`, which the background explains. With
    `to_pole`, the study's design makes a pole of the edge.
    """

    function: ModelFunction
    limit: LimitingPath
    n_skipped: int = 0
    to_pole: bool = False
    #: The results of `edge_and_width`, each of which takes two passes over the rows.
    _placed: dict[bytes | None, tuple[float, float]] = field(default_factory=dict, init=False)

    @property
    def position(self) -> int:
        return self.limit.position

    @property
    def has_pole(self) -> bool:
        layout, effect = self.function.layout, _POLE_UNDER.get(self.limit.side)
        return self.to_pole or (layout.size > layout.n_coordinates and layout.effect == effect)

    def edge_and_width(self, x: Floats) -> tuple[float, float]:
        """Return the limit's own estimates, roughly: its edge, and its mean distance from there."""
        delay = self.function.layout.delay(x)
        if (key := None if delay is None else delay.tobytes()) not in self._placed:
            self._placed[key] = self._place(delay)
        return self._placed[key]

    def _place(self, delay: Floats | None) -> tuple[float, float]:
        data, side = self.function.data, self.limit.side
        centre, spread = data.sample.centre, data.sample.spread
        first, last = order_statistics.extremes(data.store, delay)
        if side < 0:
            edge, failures = first, data.summary.failure_weight
            if self.n_skipped:
                times, shares = order_statistics.failure_distribution(data.store, delay)
                k = min(self.n_skipped, len(times) - 1)
                edge, failures = times[k], failures * (1.0 - shares[k - 1])
            width = order_statistics.log_time_at_risk(data.store, delay, edge) / failures
        elif side > 0:
            edge, width = last, last - centre
        else:
            # A corner makes a maximum only among the failures, wherever the survivors lie.
            middle = starts.of_failures(self.function.objective.problem)
            edge, width = middle.location, middle.spread / math.sqrt(2.0)
        if width > tolerances.NARROWEST_LIMIT * spread:
            return edge, width
        return centre + side * spread, spread

    def sharpnesses(self, x: Floats) -> list[float]:
        """Return the path's points. Under heavy censoring a soft edge is wider than the data."""
        widest = tolerances.WIDEST_EDGE * self.function.data.sample.spread
        least = min(self.edge_and_width(x)[1] / widest, _SHARPNESSES[-1])
        return [s for s in _SHARPNESSES if s >= least]

    def point(self, x: Floats, sharpness: float) -> Floats:
        edge, width = self.edge_and_width(x)
        theta = self.limit.point(edge, 1.0 / width, sharpness)
        return np.array(
            [old if new is None else new for old, new in zip(x, [*theta, *x[len(theta) :]])]
        )

    def possible_gain(self, sharpness: float, values: Sequence[float]) -> float:
        layout = self.function.layout
        share = min(1.0, tolerances.SOFT_EDGE / sharpness + tolerances.LASTING_SHARE)
        gain = (tolerances.EDGE_GAIN + layout.size - layout.n_coordinates) * share
        if self.has_pole:
            gain += math.log(MAX_RATIO / sharpness)
        elif len(values) > 1:
            # Except at a pole, the gains shrink from point to point.
            ahead = math.log(MAX_RATIO / sharpness, tolerances.SHARPENING)
            gain = min(
                gain, tolerances.LASTING_SHARE + 2.0 * max(values[-1] - values[-2], 0) * ahead
            )
        failures = self.function.n_failures
        return gain + min(failures, tolerances.SOFT_EDGE_COST * math.sqrt(failures)) / sharpness


def search_limit(
    search: Multistart, function: ModelFunction, limit: LimitingPath, seed: Floats, thorough: bool
) -> None:
    """Search one path to a limiting distribution, with the coefficients of `seed` as a start."""
    if not function.bounds.free[limit.position]:
        return
    path, seed, layout = _Path(function, limit), seed.copy(), function.layout
    if layout.relative:
        seed[layout.coefficients] *= ~function.bounds.free[layout.coefficients]
    sharpnesses = path.sharpnesses(seed)
    if _is_remote(search, path, path.point(seed, sharpnesses[0])):
        return
    points = search_boundary(search, path, seed, sharpnesses)
    if not thorough:
        return
    near = any(point.value > search.floor - tolerances.PROMISING for point in points)
    most = tolerances.MAX_PROFILED_FAILURES if near else tolerances.FEW_FAILURES
    if limit.side < 0 and function.data.summary.has_background and function.has_at_most(most):
        _search_later_edges(search, path, seed)
    if search.best is not None and function.is_regular(search.best):
        _probe_poles(search, replace(path, to_pole=True), seed)


def _pole_seeds(path: _Path, best: Floats) -> Iterator[tuple[Floats, int]]:
    """Yield the seeds from which the study's design can lead to a pole, and the path's first point.

    A frailty makes a pole of a late edge, as "ph" does. Under "po", huge odds make one of an early
    edge, if a frailty or a cutoff spares the rows whose odds are then tiny.
    """
    function, side = path.function, path.limit.side
    layout, bounds, frail = function.layout, function.bounds, function.family.shared_frailty
    if side > 0 and frail and function.has_at_most(tolerances.SMALL_STUDY):
        # A sharp edge stays at the last failure. A soft one can slide to an earlier one, which a
        # strong frailty lets the others outlive.
        yield from ((best, tolerances.RESTARTED_POINTS), (best, 0))
    few = function.n_failures <= tolerances.FEW_FAILURES
    few &= layout.n_columns <= tolerances.PROFILED_COEFFICIENTS and not function.objective.fixed
    if side < 0 and layout.effect == "po" and few and (frail or function.data.summary.has_cutoff):
        positions = np.arange(layout.size)[layout.coefficients]
        for i, sign in product(positions[bounds.free[positions]], (-1.0, 1.0)):
            seed = starts.with_strong_frailty(function.objective, best) if frail else best.copy()
            seed[i] = sign * tolerances.POLE_COEFFICIENT * bounds.unit[i]
            yield seed, tolerances.POLE_POINT


def _probe_poles(search: Multistart, path: _Path, best: Floats) -> None:
    """Follow a path to each of its poles, without keeping what it leads to.

    A pole is no estimate. If it is higher, the function's record shows that, and the fit warns.
    """
    for seed, first in _pole_seeds(path, best):
        if path.function.record > search.floor + tolerances.NOTICEABLE:
            return
        rules = search.stopping.within(tolerances.PATIENCE)
        aside = Multistart(search.function, search.method, rules)
        points = search_boundary(aside, path, seed, path.sharpnesses(seed)[first:])
        near = [point.x for point in points if point.value > search.floor - tolerances.PROMISING]
        if near and not first:
            i = path.position
            _move_edge(aside, path, max(near, key=lambda x: abs(x[i] - points[0].x[i])))


def _move_edge(search: Multistart, path: _Path, x: Floats) -> None:
    """Move a sharp edge from the failure to which it slid to each of the others."""
    function = path.function
    if (i := function.family.location) is not None and function.bounds.free[i]:
        times = order_statistics.failure_distribution(
            function.data.store, function.layout.delay(x)
        )[0]
        times = np.unique(times)
        grid = np.tile(x, (len(times), 1))
        grid[:, i] += times - times[np.argmin(abs(times - x[i]))]
        search.start_from_grid(list(grid), [path.position])


def _search_later_edges(search: Multistart, path: _Path, seed: Floats) -> None:
    """Try a sharp edge at the likeliest early deaths, since a background explains those before it.

    A soft edge slides across these deaths, each of which holds a maximum once it is sharp.
    """
    function, values = path.function, {}
    for n_skipped in range(min(function.data.summary.n_failures // 2 + 1, tolerances.MAX_KINKS)):
        later = replace(path, n_skipped=n_skipped)
        # The first point of a path is the soft one.
        if sharp := later.sharpnesses(seed)[1:]:
            x = function.bounds.clip(later.point(seed, sharp[0]))
            if point := function.evaluate(x, np.zeros(len(x), dtype=bool)):
                values[n_skipped] = point.value
    for n_skipped in sorted(values, key=lambda k: -values[k])[: tolerances.KINK_STARTS]:
        later = replace(path, n_skipped=n_skipped)
        search_boundary(search, later, seed, later.sharpnesses(seed)[1:])


def _is_remote(search: Multistart, path: _Path, start: Floats) -> bool:
    """Return whether the start of a path lies so low that the path need not be followed.

    That shows something only where the start is near the limit's own estimate: for an early edge,
    on exact or right-censored times, under no study design.
    """
    function, best, summary = path.function, search.best, path.function.data.summary
    if function.n_failures <= tolerances.REMOTE_FAILURES or best is None or path.has_pole:
        return False
    if path.limit.side >= 0 or summary.has_intervals or not function.is_plain:
        return False
    fall = first_fall(best.point, function.bounds)[path.position]
    if not function.is_regular(best) or fall < tolerances.WEAK_FALL:
        return False
    start = function.bounds.clip(start)
    free = function.bounds.fixing(path.position, start[path.position]).free
    floor = function.subsample_value(best.point) - tolerances.REMOTE_LIMIT * function.n_failures
    # The run along the path would begin with this very evaluation.
    point = (function.on_subsample or function).evaluate(start, free)
    return point is not None and point.value < floor


def short_of_limits(function: ModelFunction, x: Floats) -> Bounds:
    """Return bounds around `x` that end where the paths to the limits begin."""
    bounds = function.clear_of_poles
    lower, upper = bounds.lower.copy(), bounds.upper.copy()
    for limit in function.family.hints.limiting_paths:
        path, i = _Path(function, limit), limit.position
        first = path.point(x, sharpness := path.sharpnesses(x)[0])[i]
        if path.point(x, 2.0 * sharpness)[i] > first:
            upper[i] = np.clip(first, x[i], upper[i])
        else:
            lower[i] = np.clip(first, lower[i], x[i])
    return bounds._replace(lower=lower, upper=upper)
