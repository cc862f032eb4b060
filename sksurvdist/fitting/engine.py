"""One fit, from prepared data to its result."""

from __future__ import annotations

import numpy as np

from sksurvdist.families.base.family import Family
from sksurvdist.families.base.natural import chart
from sksurvdist.fitting import checks, messages
from sksurvdist.fitting.data.checks import check_size
from sksurvdist.fitting.data.dataset import Dataset
from sksurvdist.fitting.diagnosis import Diagnosis, diagnose
from sksurvdist.fitting.likelihood.objective import Objective, Problem
from sksurvdist.fitting.likelihood.sums import log_jacobian
from sksurvdist.fitting.optimize.function import Optimum, Status
from sksurvdist.fitting.optimize.search import RoughFits, find_maximum
from sksurvdist.fitting.result import Fit
from sksurvdist.fitting.specification import Specification
from sksurvdist.fitting.tolerances import ZERO_SLOPE
from sksurvdist.numerics.arrays import Floats, any_true


def _counts(objective: Objective) -> tuple[int, int]:
    """Return the numbers of free parameters of the baseline, and of unpenalised coefficients."""
    free, p = objective.bounds.free, objective.layout.n_coordinates
    penalised = objective.ridge is not None
    return int(np.count_nonzero(free[:p])), 0 if penalised else int(np.count_nonzero(free[p:]))


def _check_before(objective: Objective) -> None:
    """Refuse what can be seen to have no estimate without a search."""
    summary, family = objective.problem.data.summary, objective.family
    if family.shared_frailty is not None:
        is_fixed = len(family.names) - 1 in objective.fixed
        checks.check_clusters(objective.problem.data.n_clusters, is_fixed)
    checks.check_cure(summary, family, objective.problem.spec.fixed)
    if family.has_threshold and objective.layout.accelerated:
        raise ValueError(
            f"{family.name} starts at a threshold, which effect='aft' would move across the data. "
            "Use effect='ph', 'po' or 'prh', or wrap the family in PowerLawAdjusted."
        )
    if not objective.fixed or (
        family.location is not None and family.location not in objective.fixed
    ):
        checks.check_survival(summary, family)
    # Under "aft" an offset spreads out lifetimes that were all equal.
    offset = objective.layout.accelerated and any(
        objective.problem.spec.fixed_coefficients.values()
    )
    if not (objective.fixed or offset):
        checks.check_spread(summary, family)
    n_parameters, n_coefficients = _counts(objective)
    if n_coefficients and n_coefficients + 1 >= summary.n_rows:
        # Each row has a distribution of its own.
        checks.check_enough_failures(summary, n_parameters, n_coefficients)


def _designs(objective: Objective) -> tuple[str, ...]:
    data = objective.problem.data
    present = {
        "cutoff": data.summary.has_cutoff,
        "background": data.summary.has_background,
        "subject": any_true(data.changing),
        "cluster": objective.family.shared_frailty is not None,
    }
    return tuple(name for name in present if present[name])


def _check_after(objective: Objective, diagnosis: Diagnosis) -> None:
    """Refuse a model without a maximum, if it has more parameters than the data have events."""
    if diagnosis.notes:
        checks.check_enough_failures(objective.problem.data.summary, *_counts(objective))


def _count_parameters(objective: Objective, optimum: Optimum, covariance: Floats) -> float:
    """Return the number of free parameters; under a penalty, the effective degrees of freedom."""
    count = int(np.count_nonzero(objective.bounds.off_corners(optimum.x)))
    if objective.ridge is None:
        return count
    shrinkage = np.minimum(objective.ridge * covariance.diagonal(), 1.0)
    return float(count - shrinkage.sum())


def _start_at(near: Fit, objective: Objective) -> Floats:
    """Return a fit's estimates as a point of an objective on other data."""
    family, problem = objective.family, objective.problem
    stretch = (problem.data.scaling.span / near.scaling.span)[1:-1][problem.columns]
    theta, coefficients = np.split(near.x, [len(family.parameters)])
    if near.family != family:
        values = [problem.spec.fixed.get(*pair) for pair in zip(family.names, near.estimates())]
        theta = np.array(family.coordinates(list(np.array(values))))
    return np.append(theta, coefficients * stretch)


def _fixed_coordinates(problem: Problem, family: Family) -> dict[int, float]:
    """Return the fixed values that mean something only in this family, by position in ``x``."""
    spec = problem.spec
    fixed = {**spec.fixed_by_index, **spec.fixed_coordinates(family)}
    number = problem.data.n_columns
    for name, columns in spec.features.items():
        unit = family.parameters[family.index(name)].link.shift_unit
        for own in number + np.flatnonzero(problem.fixed[number : number + len(columns)]):
            fixed[len(family.parameters) + int(own)] = problem.given[own] / unit
        number += len(columns)
    return fixed


def _with_hazard_constraint(objective: Objective, x: Floats, diagnosis: Diagnosis) -> Diagnosis:
    """Report a maximum at which a time-varying effect takes some row's hazard to zero."""
    if objective.layout.varying and diagnosis.regular and objective.least_slope(x) < ZERO_SLOPE:
        notes = [*diagnosis.notes, messages.zero_hazard()]
        return diagnosis._replace(boundary="hazard=0", notes=notes)
    return diagnosis


@np.errstate(all="ignore")
def fit_dataset(
    spec: Specification, data: Dataset, near: Fit | None = None, kept: RoughFits | None = None
) -> Fit:
    """Fit a model to prepared data. Raises `ValueError` if no estimate exists.

    With `near`, a fit of the same model with finite estimates, only its own maximum is followed.
    The fits along one profile share the work that they have in common through `kept`.
    """
    family = spec.family.adapt(data.sample)
    check_size(data.n_columns + sum(map(len, spec.features.values())))
    checks.check_values(family, spec.fixed, "fixed")
    checks.check_names(family, spec.features, "shape_features")
    family = chart(family, spec.fixed, spec.features)
    problem = Problem(spec, data)
    objective = Objective(problem, family, spec.features, _fixed_coordinates(problem, family))
    _check_before(objective)
    designs = _designs(objective)
    checks.check_designs(objective.layout, designs, data.changing)

    optimum = find_maximum(objective, None if near is None else _start_at(near, objective), kept)
    if optimum is None:
        raise ValueError(
            f"No distribution of {family.name} was found under which these data are possible: "
            "their likelihood is zero, or too small for a float. Check any fixed values and "
            "threshold against the times, or use a family with longer tails."
        )
    diagnosis = diagnose(objective, optimum)
    _check_after(objective, diagnosis)
    diagnosis = _with_hazard_constraint(objective, optimum.x, diagnosis)
    if data.rule.first_time is not None:
        diagnosis.notes.insert(0, messages.time_zero(data))
    return Fit(
        spec=spec,
        family=family,
        x=optimum.x,
        scaling=data.scaling,
        first_time=float(data.summary.first_time),
        weight=float(data.summary.n_subjects),
        log_likelihood=optimum.value + objective.penalty(optimum.x) + log_jacobian(data.store),
        n_parameters=_count_parameters(objective, optimum, diagnosis.covariance),
        redundant=problem.redundant,
        converged=optimum.status is Status.CONVERGED,
        n_iter=optimum.n_iter,
        **diagnosis._asdict(),
        n_failures=float(data.summary.failure_weight),
        designs=designs,
    )
