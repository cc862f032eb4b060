"""What kind of peak was found: its limit, its information, and what the user must be told."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from sksurvdist.families.base.parameters import POINT_MASS, Bound
from sksurvdist.fitting import messages
from sksurvdist.fitting.likelihood.objective import Objective
from sksurvdist.fitting.likelihood.sums import outer_product
from sksurvdist.fitting.messages import Note
from sksurvdist.fitting.optimize.solver import Peak, Status

#: An unknown is undetermined if its variance exceeds this many of its squared units.
_FLAT = 1e5
#: The limits at which the density has a jump or a corner, and the usual theory fails.
_THRESHOLD_LAWS = ("Pareto", "PowerFunction", "LogLaplace", POINT_MASS)
#: What ``boundary_`` says where the likelihood has a pole.
UNBOUNDED = "Unbounded"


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


def _undetermined(objective: Objective, variances: Any) -> Any:
    """Return the coefficients whose variance is huge for a reason other than collinearity."""
    problem, p = objective.problem, objective.layout.n_coordinates
    deviations = problem.data.deviations[problem.columns]
    # In units of the effect across the column's whole range.
    sizes = variances[p:] / (objective.limits.unit[p:] * deviations) ** 2
    if not (sizes > _FLAT).any() or problem.spec.alpha:
        return np.zeros(len(sizes), dtype=bool)
    for predictor in objective.layout.predictors:
        own = np.arange(predictor.positions.start, predictor.positions.stop) - p
        own = own[~problem.redundant[own]]
        if len(own):
            moments = problem.data.moments[np.ix_(problem.columns[own], problem.columns[own])]
            sizes[own] /= _inverse(moments).diagonal() * moments.diagonal()
    return sizes > _FLAT


def _limit_run_to(objective: Objective, peak: Peak, flat: Any) -> str | None:
    """Return the name of the limit to which an undetermined coordinate has run, if it has."""
    family = objective.family
    usual: Any = np.array(family.start(family.centre, family.spread))
    distance = (peak.x[: len(flat)] - usual) / objective.limits.unit[: len(flat)] * flat
    far = [i for i in np.argsort(-abs(distance)) if abs(distance[i]) >= 4.0]
    if not far:
        return None
    # A steepness grows on the way to a threshold law too, so any other limit says more.
    bounds = (
        family.parameters[i].upper if distance[i] > 0 else family.parameters[i].lower for i in far
    )
    limits = [bound.limit for bound in bounds if bound and bound.limit]
    if limits:
        return min(limits, key=lambda limit: (limit == POINT_MASS, "=" in limit))
    i, parameter = far[0], family.parameters[far[0]]
    grows = family.values(peak.x[: len(flat)])[i] > family.values(usual)[i]
    return f"{parameter.name}={parameter.link.domain[int(grows)]:g}"


def _covariance(objective: Objective, peak: Peak, free: Any) -> Any:
    index = free.nonzero()[0]
    information = _information(objective, peak, free)
    if len(index) == len(free):
        return _inverse(information)
    covariance = np.zeros(information.shape)
    if len(index):
        covariance[index[:, None], index] = _inverse(information.take(index, 0).take(index, 1))
    return covariance


def _limit(objective: Objective, peak: Peak) -> tuple[str | None, bool, bool]:
    """Return the limit reached, whether it is regular, and whether it is a threshold law."""
    reached = _bounds_reached(objective, peak)
    if not reached:
        return None, True, False
    if objective.layout.accelerated and objective.family.roughness:
        # A jump at a fixed threshold does no harm until covariates move it across the data.
        moving = {s.family.name for s in objective.family.sub_models() if s.family.has_threshold}
        for limit in moving.intersection(bound.limit for bound in reached):
            return limit, False, True
    first = reached[0]
    return first.limit, first.regular, not first.regular and first.limit in _THRESHOLD_LAWS


def diagnose(objective: Objective, peak: Peak) -> Diagnosis:
    """Judge the highest peak."""
    name, p = objective.family.name, objective.layout.n_coordinates
    estimable = _free(objective, peak)
    covariance = _covariance(objective, peak, estimable)
    if peak.status is Status.UNBOUNDED:
        estimable[:] = False
        return Diagnosis(covariance, estimable, UNBOUNDED, False, [messages.unbounded(name, peak)])

    variances = covariance.diagonal() * objective.problem.data.row_weight
    flat = variances[:p] > _FLAT * objective.limits.unit[:p] ** 2
    undetermined = _undetermined(objective, variances)
    estimable &= ~np.concatenate([flat, undetermined])

    notes: list[Note] = []
    boundary, regular, sharp = _limit(objective, peak)
    # Under effects other than "aft", the coefficients grow as the spread collapses.
    running = undetermined.any() or (peak.status is Status.UNFINISHED and peak.n_iter > 100)
    if regular and running and _limit_run_to(objective, peak, np.ones(p)) == POINT_MASS:
        boundary, regular, sharp = POINT_MASS, False, True
    if boundary != POINT_MASS and (note := messages.coefficients(objective, undetermined, sharp)):
        notes.append(note)
    elif regular and flat.any():
        if limit := _limit_run_to(objective, peak, flat):
            boundary, regular, sharp = limit, False, limit in _THRESHOLD_LAWS
        else:
            notes.append(messages.flat(objective, flat))
    if sharp:
        estimable[:] = False
    if peak.retreated:
        boundary, regular = UNBOUNDED, False
        notes.append(messages.unbounded(name, peak))
    elif boundary is not None and not regular:
        notes.append(messages.cap(name, boundary))
    if peak.status is not Status.CONVERGED and not notes:
        notes.append(messages.unfinished(name, peak))
    return Diagnosis(covariance, estimable, boundary, regular, notes)
