"""The search for the highest maximum: from sub-models, from starts, along profiles, at limits."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from sksurvdist.families.base.curves import lazy
from sksurvdist.families.base.family import Family, SubModel, unchanged
from sksurvdist.families.base.hints import Hints
from sksurvdist.families.weibull import Weibull
from sksurvdist.fitting import tolerances
from sksurvdist.fitting.likelihood.layout import Layout
from sksurvdist.fitting.likelihood.objective import Objective, Problem
from sksurvdist.fitting.optimize import kinks, limits, random_starts, spikes, starts
from sksurvdist.fitting.optimize.function import Optimum, Status
from sksurvdist.fitting.optimize.local import local_maximum
from sksurvdist.fitting.optimize.model import ModelFunction
from sksurvdist.fitting.optimize.multistart import Multistart
from sksurvdist.fitting.optimize.newton import newton
from sksurvdist.fitting.optimize.profile import continue_to, scan_profile, weak_parameters
from sksurvdist.fitting.optimize.stopping import Stopping
from sksurvdist.numerics.arrays import Floats

#: The fits that only supply starts, by the coefficients that they fix and then by their family.
RoughFits = dict[tuple[tuple[int, float], ...], dict[Family, Optimum | None]]


def find_maximum(
    objective: Objective, start: Floats | None = None, kept: RoughFits | None = None
) -> Optimum | None:
    """Return the highest maximum, or None if the likelihood is zero wherever it was tried.

    Given a `start`, return the local maximum near that instead. Searches that differ only in one
    fixed value may share `kept`, which changes no result.
    """
    row_weight = objective.problem.data.row_weight
    objective = _as_small_sample(objective) if start is None else objective
    function, search = ModelFunction(objective), Search(objective, kept)
    if start is None:
        found = _from_coarse_histories(function, search.stopping)
        found = found or search.maximise(function, search.stopping, thorough=True)
    else:
        found = local_maximum(function, start, function.bounds, search.stopping)
    if found is None or found.status is Status.DEGENERATE:
        return None
    exceeded = function.record > found.value + tolerances.NOTICEABLE * row_weight / function.weight
    return function.in_full(found._replace(exceeded=exceeded))


def _as_small_sample(objective: Objective) -> Objective:
    """Return the objective in units so heavy that few have failed, if it has the maxima of few.

    The search takes shortcuts with many failures, and crosses only shallow valleys. But a few rows
    with heavy weights have the maxima of a small sample, and truncation leaves distant maxima in a
    sample of any size. The valleys between those deepen in proportion to the weight.
    """
    data, layout = objective.problem.data, objective.layout
    n_rows = 0 if data.summary.has_truncation else data.summary.n_failures
    unit = data.summary.failure_weight / max(n_rows, tolerances.SEARCHED_FAILURES)
    if unit < tolerances.HEAVY_UNIT * data.row_weight or layout.is_simple:
        return objective
    problem = Problem(objective.problem.spec, replace(data, least_unit=unit, evaluations=None))
    return Objective(problem, objective.family, layout.features, objective.fixed)


def _from_coarse_histories(function: ModelFunction, stopping: Stopping) -> Optimum | None:
    """Search on coarsened histories, and return the maximum near theirs if both are regular.

    Unlike a subsample, these keep every failure, so they can stand in for the whole search.
    """
    objective, family, layout = function.objective, function.family, function.layout
    if not layout.accelerated or family.roughness or function.data.coarse is None:
        return None
    problem = Problem(objective.problem.spec, function.data.coarse)
    near = find_maximum(Objective(problem, family, layout.features, objective.fixed))
    if near is None or near.exceeded or not function.is_regular(near):
        return None
    found = local_maximum(function, near.x, function.bounds, stopping)
    return found if found and function.is_regular(found) else None


def _is_concave(function: ModelFunction) -> bool:
    return function.is_plain and function.layout.is_simple


def _is_like_pilot(function: ModelFunction) -> bool:
    """Return whether the family is smooth, with two free parameters, and guided by a Weibull."""
    family, layout = function.family, function.layout
    other = family.hints.concave_under or family.roughness or family.has_threshold
    # A maximum often lies on a regular bound, where the sub-model finds it in one step.
    other = other or any(sub.kind == "boundary" for sub in family.sub_models())
    return layout.n_coordinates == 2 and not (other or layout.features or function.objective.fixed)


def _may_be_narrow(function: ModelFunction, best: Optimum) -> bool:
    """Return whether so few failures could come from a narrow distribution, given the design."""
    family = function.family
    spreads = function.data.summary.has_background or family.shared_frailty is not None
    if not spreads or family.roughness or not function.has_at_most(tolerances.SMALL_STUDY):
        return False
    return function.has_at_most(tolerances.FEW_FAILURES) or not function.is_sharp(best)


class Search:
    """Fits of a family and of all that it contains to one problem, each made once."""

    def __init__(self, objective: Objective, kept: RoughFits | None = None) -> None:
        self.problem = problem = objective.problem
        self._family, self._kept = objective.family, {} if kept is None else kept
        growth = min(max(problem.data.n_units / tolerances.TOL_UNITS, 1), tolerances.MAX_TOL_FACTOR)
        self.stopping = Stopping(problem.spec.tol * growth, problem.spec.max_iter)
        self._rough = self.stopping._replace(tol=max(self.stopping.tol, tolerances.ROUGH_TOL))
        self._fitted = self._kept.setdefault(tuple(problem.spec.fixed_coefficients.items()), {})
        self._searches_shared_limit = False

    @lazy
    def _least_squares(self) -> starts.Regression:
        return starts.least_squares(self.problem)

    @lazy
    def _weibull(self) -> starts.Regression:
        found = self._rough_fit(Weibull().adapt(self.problem.data.sample), -np.inf)
        rough = self._least_squares
        return rough if found is None else starts.from_weibull(self.problem, found.x, rough)

    def _rough_fit(self, family: Family, floor: float) -> Optimum | None:
        """Return a fit of a family with nothing fixed, or any point if that is below `floor`."""
        if family not in self._fitted:
            function = ModelFunction(Objective(self.problem, family, {}, {}))
            self._fitted[family] = self.maximise(function, self._rough._replace(floor=floor))
        return self._fitted[family]

    def maximise(
        self, function: ModelFunction, stopping: Stopping, thorough: bool = False
    ) -> Optimum | None:
        """Return the highest maximum. A search that is not `thorough` only supplies a start."""
        family, layout, fixed = function.family, function.layout, function.objective.fixed
        search = Multistart(function, partial(local_maximum, function), stopping)
        if thorough and not fixed and function.n_failures > tolerances.MAX_PROFILED_FAILURES:
            # Few failures can give a sub-model a maximum of its own on the way to that limit.
            self._searches_shared_limit = any(path.shared for path in family.hints.limiting_paths)
        concave, many = _is_concave(function), function.n_failures > tolerances.ONE_START_FAILURES
        if concave or (many and layout.is_simple):
            self._from_own_starts(search, function)
            found = search.best
            finished = found is not None and found.status is not Status.UNFINISHED
            if found and finished and (concave or function.is_sharp(found)):
                return found
        elif function.n_failures > tolerances.PILOT_START_FAILURES and _is_like_pilot(function):
            self._from_pilot(search, function)

        for sub in self._sub_models(function, stopping.floor):
            if not (sub.family.has_threshold and layout.accelerated):
                self._from_sub_model(search, function, sub)
        if layout.features:
            self._from_sub_model(search, function, SubModel(family, unchanged))
        if fixed:
            self._from_free_fit(search, function)
        if thorough and self.problem.fixed[: layout.n_columns].any():
            self._from_free_coefficients(search, function)
        self._from_own_starts(search, function)
        for x in starts.wide(function.objective):
            search.offer(search.run(x, afresh=True))
        for x in starts.fallbacks(function.objective) if search.best is None else ():
            if search.best is None:
                search.start_from(x)
        if search.best is None:
            return None

        if thorough and function.data.summary.has_truncation:
            _from_large_coefficients(search, function, search.best.x)
        if kinks.has_kinks(function):
            kinks.search_kinks(search, function, search.best.x)
        elif thorough and family.roughness and layout.accelerated:
            kinks.search_jumps(search, function, search.best.x)
        elif thorough:
            _along_profiles(search, function)
        if family == self._family and not fixed and _may_be_narrow(function, search.best):
            spikes.search_narrow(search, function, self._regressions(family.hints)[0].delay)
        seed = search.best.x
        for limit in family.hints.limiting_paths:
            if thorough or not (limit.shared and self._searches_shared_limit):
                limits.search_limit(search, function, limit, seed, thorough)
        if not thorough:
            return search.best
        random_starts.search_at_random(search, function)
        return search.finish()

    def _sub_models(self, function: ModelFunction, floor: float) -> list[SubModel]:
        """Return a family's sub-models. With many failures, the best of the simple ones is first.

        A run from there is the shortest, and most of the others then lie too low to need one.
        """
        subs = list(function.family.sub_models())
        simple = [sub for sub in subs if sub.family.hints.concave_under]
        many = function.n_failures > tolerances.PILOT_START_FAILURES
        if not many or len(simple) < 2 or function.objective.fixed or function.layout.features:
            return subs
        best = subs[0]
        for sub in simple:
            found = self._rough_fit(sub.family, floor - tolerances.SUB_MODEL_DEPTH)
            if found and found.value > floor:
                best, floor = sub, found.value
        return sorted(subs, key=lambda sub: sub is not best)

    def _regressions(self, hints: Hints) -> list[starts.Regression]:
        """Return the rough models around which a family places its starts."""
        if hints.concave_under:
            return [self._least_squares]
        # A pilot that is far wider than the failures has been stretched by the survivors.
        failures = starts.of_failures(self.problem)
        stretched = 0 < tolerances.STRETCHED_PILOT * failures.spread < self._weibull.spread
        return [self._weibull, failures] if stretched else [self._weibull]

    def _from_own_starts(self, search: Multistart, function: ModelFunction) -> None:
        objective, hints = function.objective, function.family.hints
        nested = search.best if not objective.fixed else None
        best = None if nested is None else list(nested.x[: function.layout.n_coordinates])
        for regression in self._regressions(hints):
            pilot = starts.make_pilot(objective, regression, best)
            complete = partial(starts.complete, objective, regression)
            for theta in hints.starts(pilot):
                search.offer(search.run(complete(theta), afresh=True))
            for points, positions in hints.start_grids(pilot):
                search.start_from_grid(list(map(complete, points)), positions)

    def _from_pilot(self, search: Multistart, function: ModelFunction) -> None:
        """Start from the Weibull fit, which is nearer than a sub-model that has no shape."""
        pilot = self._weibull
        theta = function.family.start(pilot.location, pilot.spread)
        search.start_from(starts.complete(function.objective, pilot, theta))

    def _from_free_fit(self, search: Multistart, function: ModelFunction) -> None:
        features = function.layout.features
        free = ModelFunction(Objective(self.problem, function.family, features, {}))
        self._continue_from(free, search)

    def _continue_from(
        self, free: ModelFunction, search: Multistart, thorough: bool = False
    ) -> None:
        """Fit a function of this problem, and follow its maximum to what the `search` fixes."""
        if thorough or free.layout.features or free.objective.fixed:
            found = self.maximise(free, self.stopping if thorough else self._rough, thorough)
        else:
            found = self._rough_fit(free.family, -np.inf)
        if found and (x := continue_to(free, found.x, search.function.bounds)) is not None:
            search.start_from(x)

    def _from_free_coefficients(self, search: Multistart, function: ModelFunction) -> None:
        """Start from the fit that estimates the fixed coefficients too, if it has the same `x`."""
        layout, spec = function.layout, replace(self.problem.spec, fixed_coefficients={})
        if spec.alpha or layout.at_time_one:
            return
        problem = Problem(spec, self.problem.data)
        objective = Objective(problem, function.family, layout.features, function.objective.fixed)
        Search(objective, self._kept)._continue_from(ModelFunction(objective), search, True)

    def _from_sub_model(self, search: Multistart, function: ModelFunction, sub: SubModel) -> None:
        # With anything fixed or added, a sub-model's own fit bounds nothing here.
        comparable = not (function.objective.fixed or function.layout.features)
        floor = search.floor - tolerances.SUB_MODEL_DEPTH if comparable else -np.inf
        fitted = self._rough_fit(sub.family, floor)
        if fitted is None or (fitted.value < floor and search.best is not None):
            return
        x = function.bounds.clip(starts.embed(function.layout, sub, fitted.x))
        within = None
        if sub.holds and (sub.kind == "singular" or not comparable):
            within = search.run(x, function.bounds.fixing(list(sub.holds), x[list(sub.holds)]))
            x = x if within is None else within.x
        released = search.run(x)
        if within and sub.kind == "singular":
            # The sub-model stands unless the run away from it leads somewhere.
            moved = released and (
                released.retreated or released.value > within.value + tolerances.TIE
            )
            if released is None or released.status is Status.DEGENERATE or not moved:
                released = within
        search.offer(released)


def _from_large_coefficients(search: Multistart, function: ModelFunction, best: Floats) -> None:
    """Try each coefficient at large values of both signs, across valleys too deep for a profile.

    A truncated row's likelihood levels off as its linear predictor runs away, instead of falling.
    """
    bounds, layout = function.bounds, function.layout
    if function.n_failures > tolerances.FEW_FAILURES:
        return
    sizes = np.geomspace(*tolerances.LARGE_COEFFICIENTS)
    for i in _coefficients(layout):
        grid = np.tile(best, (2 * len(sizes) + 1, 1))
        grid[:, i] = np.sort([*(-sizes * bounds.unit[i]), best[i], *(sizes * bounds.unit[i])])
        if bounds.free[i]:
            search.start_from_grid(list(grid), [i])


def _coefficients(layout: Layout) -> range:
    """Return the positions of the effect's coefficients, if they are few enough to search."""
    few = layout.n_columns <= tolerances.PROFILED_COEFFICIENTS
    return range(layout.size)[layout.coefficients] if few else range(0)


def _singular(function: ModelFunction, x: Floats) -> list[int]:
    """Return the free coordinates that hold `x` in a singular sub-model."""
    theta, weight = x[: function.layout.n_coordinates], function.data.summary.failure_weight
    return [
        i for i in function.family.hints.degenerate(theta, weight) or () if function.bounds.free[i]
    ]


def _along_profiles(search: Multistart, function: ModelFunction) -> None:
    """Look for further maxima along the profile of each parameter that is weakly determined."""
    if function.n_failures > tolerances.MAX_PROFILED_FAILURES and function.data.subsample:
        return
    # Towards a limit, profiles are flat and slow to follow, and the fit will warn in any case.
    if (best := search.finish()) is None or not function.is_regular(best):
        return
    candidates = [*range(function.layout.n_coordinates), *_coefficients(function.layout)]
    singular = _singular(function, best.x)
    for position in weak_parameters(best.point, function.bounds, candidates):
        bounds = limits.short_of_limits(function, best.x)
        # A run that could leave a singular sub-model is discarded in it, and no path lies there.
        if within := singular and position not in singular:
            bounds = function.clear_of_poles.fixing(singular, best.x[singular])
        for x in scan_profile(function, best, bounds, position):
            # Most rises lead to a limit that is lower, which a short run is enough to show.
            rules = search.stopping._replace(tol=tolerances.ROUGH_TOL).within(tolerances.PATIENCE)
            found = newton(function, x, bounds, rules)
            if found and found.value > search.floor - tolerances.NEAR_BEST:
                if within:
                    search.offer(search.run(found.x, function.bounds.fixing(singular, x[singular])))
                search.start_from(found.x)
