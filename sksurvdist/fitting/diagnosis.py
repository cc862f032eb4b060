"""What kind of peak was found: its limit, its information, and what the user must be told."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack
from sklearn.exceptions import ConvergenceWarning

from sksurvdist.exceptions import BoundaryWarning, IdentifiabilityWarning, SeparationWarning
from sksurvdist.families.parameters import POINT_MASS, Bound
from sksurvdist.fitting.likelihood import outer_product
from sksurvdist.fitting.objective import Objective
from sksurvdist.fitting.solver import Peak, Status

#: An unknown is undetermined if its variance exceeds this many of its squared units.
_FLAT = 1e5
#: The limits at which the density has a jump or a corner, and the usual theory fails.
_THRESHOLD_LAWS = ("Pareto", "PowerFunction", "LogLaplace", POINT_MASS)

Note = tuple[type[Warning], str]


class Diagnosis(NamedTuple):
    """The verdict on a peak.

    Attributes
    ----------
    covariance : ndarray
        The inverse information in the unknowns that are free and off their bounds; zero elsewhere.
    estimable : ndarray of bool
        The unknowns for which that is a valid variance.
    boundary : str or None
    regular : bool
        False if the fit stopped short of a limit that it cannot reach.
    notes : list
        The warnings to issue: their categories and texts.
    """

    covariance: Any
    estimable: Any
    boundary: str | None
    regular: bool
    notes: list[Note]


def _inverse(information: Any) -> Any:
    """Invert the information. A direction with no positive curvature gets a huge variance."""
    _, inverse, failed = lapack.dposv(information, np.eye(len(information)))
    if not failed:
        return inverse
    scale = np.sqrt(np.maximum(abs(information.diagonal()), 1e-30))
    curvatures, axes, _ = lapack.dsyevd(information / scale / scale[:, None])
    axes /= scale[:, None]
    return (axes / np.maximum(curvatures, 1e-18)) @ axes.T


def _bounds_reached(objective: Objective, peak: Peak) -> list[Bound]:
    """Return the named bounds on which the peak lies, the most telling first."""
    reached = [
        bound
        for i, parameter in enumerate(objective.family.parameters)
        for bound in (parameter.lower, parameter.upper)
        if bound and bound.limit and peak.x[i] == bound.at and i not in objective.holds
    ]
    return sorted(reached, key=lambda bound: (bound.regular, bound.limit not in _THRESHOLD_LAWS))


def _free(objective: Objective, peak: Peak) -> Any:
    """Return the unknowns in which the peak is a stationary point."""
    layout, limits, x = objective.layout, peak.limits, peak.x
    free = (x > limits.lower) & (x < limits.upper)
    if limits.l1 is not None:
        free &= (x != 0) | (limits.l1 == 0)
    for predictor in layout.predictors:
        i = predictor.parameter
        if i is not None and not peak.point.information[predictor.positions].any():
            # Covariates cannot move a parameter that sits at zero or infinity.
            free[predictor.positions] = False
    if layout.family.roughness == "jump" and layout.accelerated:
        free[layout.coefficients] = False
    if layout.family.has_threshold and layout.family.location is not None:
        free[layout.family.location] = False
    return free


def _information(objective: Objective, peak: Peak, free: Any) -> Any:
    if objective.family.roughness != "kink":
        return peak.point.information
    # The second derivative misses the curvature that sits in the kinks.
    information = outer_product(objective.problem.data.store, objective.layout, peak.x, free)
    return information if objective.ridge is None else information + np.diag(objective.ridge)


def _separating(objective: Objective, variances: Any) -> Any:
    """Return the coefficients whose variance is huge for a reason other than collinearity."""
    problem, p = objective.problem, objective.layout.n_coordinates
    deviations = problem.data.deviations[problem.columns]
    # In units of the effect across the column's whole range.
    sizes = variances[p:] * problem.data.row_weight / (objective.limits.unit[p:] * deviations) ** 2
    if not (sizes > _FLAT).any() or problem.spec.alpha:
        return np.zeros(len(sizes), dtype=bool)
    for predictor in objective.layout.predictors:
        own = np.arange(predictor.positions.start, predictor.positions.stop) - p
        own = own[~problem.redundant[own]]
        if len(own):
            moments = problem.data.moments[np.ix_(problem.columns[own], problem.columns[own])]
            sizes[own] /= _inverse(moments).diagonal() * moments.diagonal()
    return sizes > _FLAT


def _separation_note(objective: Objective, separating: Any) -> Note:
    problem = objective.problem
    names = list(dict.fromkeys(repr(problem.spec.label(j)) for j in problem.columns[separating]))
    listed = ", ".join(names[:8]) + ", ..." * (len(names) > 8)
    subject = f"Column {listed} separates" if len(names) == 1 else f"Columns {listed} separate"
    return SeparationWarning, (
        f"{subject} events from survivors, so the likelihood keeps rising as a coefficient goes to "
        "infinity. The value reported is only where the fit stopped. Set alpha > 0, such as 0.01, "
        "for a finite estimate, or merge rare categories."
    )


def _limit_run_to(objective: Objective, peak: Peak, flat: Any) -> str | None:
    """Return the name of the limit to which an undetermined coordinate has run, if it has."""
    family = objective.family
    usual: Any = np.array(family.start(family.centre, family.spread))
    distance = (peak.x[: len(flat)] - usual) / objective.limits.unit[: len(flat)] * flat
    i = int(abs(distance).argmax())
    if abs(distance[i]) < 4.0:
        return None
    parameter = family.parameters[i]
    bound = parameter.upper if distance[i] > 0 else parameter.lower
    if bound and bound.limit:
        return bound.limit
    grows = family.values(peak.x[: len(flat)])[i] > family.values(usual)[i]
    return f"{parameter.name}={parameter.link.domain[int(grows)]:g}"


def _cap_note(name: str, limit: str) -> Note:
    if limit == POINT_MASS:
        return BoundaryWarning, (
            f"The likelihood of {name} has no maximum: the model can explain every failure time "
            "exactly, so its spread shrinks to zero. Set alpha > 0, drop columns, or hold the "
            "shape with fixed={...}."
        )
    return BoundaryWarning, (
        f"The likelihood of {name} has no maximum inside the family: it rises towards the limit "
        f"{limit}. Predictions come from a law very near that limit; the parameters mean little, "
        "and some have no standard error. Consider a smaller family, or fixed={...}."
    )


def diagnose(objective: Objective, peak: Peak) -> Diagnosis:
    """Judge the highest peak."""
    layout, name, p = objective.layout, objective.family.name, objective.layout.n_coordinates
    estimable = _free(objective, peak)
    index = estimable.nonzero()[0]
    covariance = np.zeros((layout.size, layout.size))
    if len(index):
        information = _information(objective, peak, estimable).take(index, 0).take(index, 1)
        covariance[index[:, None], index] = _inverse(information)
    variances = covariance.diagonal()
    flat = (
        variances[:p] * objective.problem.data.row_weight > _FLAT * objective.limits.unit[:p] ** 2
    )
    estimable[:p] &= ~flat

    notes: list[Note] = []
    reached = _bounds_reached(objective, peak)
    boundary, regular = (reached[0].limit, reached[0].regular) if reached else (None, True)
    separating = _separating(objective, variances)
    if boundary != POINT_MASS and separating.any():
        notes.append(_separation_note(objective, separating))
        estimable[p:] &= ~separating
    elif regular and flat.any():
        if limit := _limit_run_to(objective, peak, flat):
            boundary, regular = limit, False
        else:
            names = ", ".join(np.array(objective.family.names)[flat])
            text = (
                f"These data do not determine {names} in {name}: the likelihood is flat there, so "
                "no standard error exists. Use a smaller family, or fixed={...}."
            )
            notes.append((IdentifiabilityWarning, text))

    if boundary is not None and not regular:
        notes.append(_cap_note(name, boundary))
        if boundary in _THRESHOLD_LAWS:
            estimable[: None if layout.accelerated or boundary == POINT_MASS else p] = False
    if peak.retreated:
        boundary, regular = "Unbounded", False
        text = (
            f"The likelihood of {name} is unbounded as its threshold nears the first failure, so "
            "no maximum exists. The threshold was set before that failure by the gap to the next "
            "one, and the other parameters maximise the likelihood there. If you know the "
            "threshold, give it in fixed={...}."
        )
        notes.append((BoundaryWarning, text))
    if peak.status is not Status.CONVERGED and not notes:
        text = (
            f"The fit of {name} did not converge in {peak.n_iter} steps: the likelihood is still "
            "rising, usually towards a limit. Raise max_iter, or use a smaller family."
        )
        notes.append((ConvergenceWarning, text))
    return Diagnosis(covariance, estimable, boundary, regular, notes)
