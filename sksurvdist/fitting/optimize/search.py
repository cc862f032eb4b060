"""The search for a family's highest peak: from its sub-models, its own starts, and its edges."""

from __future__ import annotations

from typing import Any

import numpy as np

from sksurvdist.families.base.curves import lazy
from sksurvdist.families.base.family import Family, SubModel, unchanged
from sksurvdist.families.weibull import Weibull
from sksurvdist.fitting.likelihood.objective import Objective, Problem
from sksurvdist.fitting.optimize import starts
from sksurvdist.fitting.optimize.ascent import TIE, Ascent
from sksurvdist.fitting.optimize.continuation import continue_to_holds
from sksurvdist.fitting.optimize.edges import climb_edge
from sksurvdist.fitting.optimize.kinks import scan_kinks
from sksurvdist.fitting.optimize.solver import Peak, Status

#: A sub-model further than this below the best peak, in `Dataset.row_weight`, is not climbed from.
_WORTH_A_CLIMB = 3.0


class Search:
    """Fits of a family and of all that it contains, each made once."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._fitted: dict[Family, Peak | None] = {}

    @lazy
    def _least_squares(self) -> starts.Sketch:
        return starts.least_squares_sketch(self.problem)

    @lazy
    def _pilot(self) -> starts.Sketch:
        peak = self._fit(Weibull().adapt(self.problem.data.sample), -np.inf)
        rough = self._least_squares
        return rough if peak is None else starts.weibull_sketch(self.problem, peak.x, rough)

    def _fit(self, family: Family, floor: float) -> Peak | None:
        """Return a rough fit of a family with nothing held, or any point if it is below `floor`."""
        if family not in self._fitted:
            objective = Objective(self.problem, family, {}, {})
            self._fitted[family] = self.maximise(objective, floor, rough=True)
        return self._fitted[family]

    def maximise(
        self, objective: Objective, floor: float = -np.inf, rough: bool = False
    ) -> Peak | None:
        """Return the highest peak, or None if the likelihood is zero wherever it was tried."""
        family, layout = objective.family, objective.layout
        ascent = Ascent(objective, floor, rough)
        sketch = self._least_squares if family.hints.concave_under else self._pilot
        if self._has_one_peak(objective):
            self._from_own_starts(ascent, sketch, None)
            if ascent.best and ascent.best.status is not Status.UNFINISHED:
                return ascent.best

        for sub in family.sub_models():
            if not (sub.family.has_threshold and layout.accelerated):
                self._from_sub_model(ascent, sub)
        if layout.features:
            self._from_sub_model(ascent, SubModel(family, unchanged))
        if objective.holds:
            self._from_free_fit(ascent)
        best = (
            ascent.best.x[: layout.n_coordinates] if ascent.best and not objective.holds else None
        )
        self._from_own_starts(ascent, sketch, best)
        for x in starts.fallbacks(objective) if ascent.best is None else ():
            if ascent.best is None:
                ascent.offer(ascent.run(x))
        if ascent.best is None:
            return None

        if family.roughness == "kink":
            scan_kinks(ascent)
        seed = ascent.best.x
        for edge in family.hints.limiting_paths:
            climb_edge(ascent, edge, seed)
        if ascent.best.status is Status.ABANDONED and not rough:
            # It was given up for a peak that then turned out lower.
            ascent.offer(Ascent(objective, -np.inf, rough).run(ascent.best.x))
        return ascent.best

    def _has_one_peak(self, objective: Objective) -> bool:
        effects, layout = objective.family.hints.concave_under, objective.layout
        concave = layout.effect in effects or (effects and not layout.n_columns)
        return bool(concave) and not (layout.features or self.problem.data.census.has_entry)

    def _from_own_starts(self, ascent: Ascent, sketch: starts.Sketch, best: Any) -> None:
        objective = ascent.objective
        for theta in objective.family.hints.starts(starts.make_guide(objective, sketch, best)):
            ascent.offer(ascent.run_afresh(starts.complete(objective, sketch, theta)))

    def _from_free_fit(self, ascent: Ascent) -> None:
        objective = ascent.objective
        free = Objective(self.problem, objective.family, objective.layout.features, {})
        peak = (
            self.maximise(free, rough=True)
            if free.layout.features
            else self._fit(free.family, -np.inf)
        )
        if peak is not None and (x := continue_to_holds(ascent, free, peak)) is not None:
            ascent.offer(ascent.run(x))

    def _from_sub_model(self, ascent: Ascent, sub: SubModel) -> None:
        objective = ascent.objective
        layout, limits = objective.layout, objective.limits
        # With anything held or added, a sub-model's own fit bounds nothing here.
        comparable = not (objective.holds or layout.features)
        floor = ascent.floor - _WORTH_A_CLIMB * ascent.weight if comparable else -np.inf
        fitted = self._fit(sub.family, floor)
        if fitted is None or (fitted.value < floor and ascent.best is not None):
            return
        count = len(sub.family.parameters)
        x = np.zeros(layout.size)
        x[: layout.n_coordinates] = sub.embed(*fitted.x[:count])
        x[layout.coefficients] = fitted.x[count:]
        if layout.relative:
            ratio = sub.family.log_spread(*fitted.x[:count]) - objective.family.log_spread(
                *x[: layout.n_coordinates]
            )
            x[layout.coefficients] *= np.exp(ratio)
        x = limits.clip(x)

        within = None
        if sub.holds and (sub.kind == "singular" or not comparable):
            within = ascent.run(x, limits.holding(list(sub.holds), x[list(sub.holds)]))
            x = x if within is None else within.x
        released = ascent.run(x)
        degenerate = released is None or released.status is Status.REJECTED
        if within and sub.kind == "singular":
            # The sub-model stands unless the climb away from it leads somewhere.
            moved = released and (released.retreated or released.value > within.value + TIE)
            if degenerate or not moved:
                ascent.offer(within)
                return
        ascent.offer(released)
