"""One fit, from prepared data to its result."""

from __future__ import annotations

from typing import Any

import numpy as np

from sksurvdist.families.base.natural import chart
from sksurvdist.fitting import checks, messages
from sksurvdist.fitting.data.dataset import Dataset
from sksurvdist.fitting.diagnosis import diagnose
from sksurvdist.fitting.likelihood.objective import Objective, Problem
from sksurvdist.fitting.likelihood.sums import log_jacobian
from sksurvdist.fitting.optimize.ascent import Ascent
from sksurvdist.fitting.optimize.search import Search
from sksurvdist.fitting.optimize.solver import Peak, Status
from sksurvdist.fitting.result import Fit
from sksurvdist.fitting.specification import Specification


def _check_estimable(objective: Objective) -> None:
    spec, census = objective.problem.spec, objective.problem.data.census
    layout, family = objective.layout, objective.family
    if family.has_threshold and layout.accelerated:
        raise ValueError(
            f"{family.name} starts at a threshold, which effect='aft' would move across the data. "
            "Use effect='ph', 'po' or 'prh', or wrap the family in PowerLawAdjusted."
        )
    free = objective.limits.lower < objective.limits.upper
    n_coordinates = np.count_nonzero(free[: layout.n_coordinates])
    if n_coordinates > 1 and not objective.holds:
        checks.check_spread(census, family)
    n_coefficients = 0 if spec.alpha else np.count_nonzero(free) - n_coordinates
    checks.check_enough_failures(census, int(n_coordinates), int(n_coefficients))


def _count_parameters(objective: Objective, peak: Peak, covariance: Any) -> float:
    """Return the number of free parameters; under a penalty, the effective degrees of freedom."""
    limits = objective.limits
    free = limits.lower < limits.upper
    if objective.ridge is None:
        return int(np.count_nonzero(free))
    if limits.l1 is not None:
        free &= (peak.x != 0) | (limits.l1 == 0)
    shrinkage = np.minimum(objective.ridge * covariance.diagonal(), 1.0)
    return float(np.count_nonzero(free) - shrinkage.sum())


def _climb_from(near: Fit, objective: Objective) -> Peak | None:
    family, problem = objective.family, objective.problem
    stretch = (problem.data.scaling.span / near.scaling.span)[1:-1][problem.columns]
    values = [problem.spec.fixed.get(*pair) for pair in zip(family.names, near.estimates())]
    x = np.append(family.coordinates(list(np.array(values))), near.x[len(values) :] * stretch)
    peak = Ascent(objective, -np.inf, rough=False).run(x)
    return peak if peak and peak.status is not Status.REJECTED else None


def fit_dataset(spec: Specification, data: Dataset, near: Fit | None = None) -> Fit:
    """Fit a model to prepared data. Raises `ValueError` if no estimate exists.

    With `near`, a fit of the same model that is at no limit, only its own peak is followed.
    """
    with np.errstate(all="ignore"):
        family = spec.family.adapt(data.sample)
        checks.check_size(data.n_columns + sum(map(len, spec.features.values())))
        checks.check_values(family, spec.fixed, "fixed")
        checks.check_names(family, spec.features, "shape_features")
        family = chart(family, spec.fixed, spec.features)
        problem = Problem(spec, data)
        holds = {**spec.holds, **spec.fixed_coordinates(family)}
        objective = Objective(problem, family, spec.features, holds)
        _check_estimable(objective)

        peak = Search(problem).maximise(objective) if near is None else _climb_from(near, objective)
        if peak is None:
            raise ValueError(
                f"No law of {family.name} was found under which these data are possible: their "
                "likelihood is zero, or too small for a float. Check any fixed values and "
                "threshold against the times, or use a family with longer tails."
            )
        diagnosis = diagnose(objective, peak)
        if data.rule.first_time is not None:
            diagnosis.notes.insert(0, messages.time_zero(data))
        return Fit(
            spec=spec,
            family=family,
            x=peak.x,
            scaling=data.scaling,
            first_time=float(data.census.first_time),
            weight=float(data.census.weight),
            log_likelihood=peak.value + objective.penalty(peak.x) + log_jacobian(data.store),
            n_parameters=_count_parameters(objective, peak, diagnosis.covariance),
            redundant=problem.redundant,
            converged=peak.status is Status.CONVERGED,
            n_iter=peak.n_iter,
            **diagnosis._asdict(),
            n_failures=float(data.census.failure_weight),
        )
