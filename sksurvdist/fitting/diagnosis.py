"""What kind of maximum was found: its boundary, its covariance, and what the user must be told."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from sksurvdist.families.base.parameters import POINT_MASS, Bound
from sksurvdist.fitting import messages, tolerances
from sksurvdist.fitting.data.blocks import Block
from sksurvdist.fitting.likelihood.layout import Layout
from sksurvdist.fitting.likelihood.objective import Objective
from sksurvdist.fitting.likelihood.sums import outer_product
from sksurvdist.fitting.messages import Note
from sksurvdist.fitting.optimize.function import Optimum, Status
from sksurvdist.fitting.optimize.model import bounds_reached
from sksurvdist.numerics.arrays import Floats, Mask, any_true

#: What ``boundary_`` says where the likelihood has a pole.
UNBOUNDED = "Unbounded"


class Diagnosis(NamedTuple):
    """The verdict on a maximum.

    Attributes
    ----------
    covariance : ndarray
        The inverse information in the parameters that are free and off their bounds; else zero.
    estimable : ndarray of bool
        The parameters for which that is a valid variance.
    boundary : str or None
    regular : bool
        False if the likelihood rises towards a limit that the family does not contain.
    notes : list
        The warnings to issue: their categories and texts.
    """

    covariance: Floats
    estimable: Mask
    boundary: str | None
    regular: bool
    notes: list[Note]


def _inverse(information: Floats) -> Floats:
    """Invert the information. A direction with no positive curvature gets a huge variance."""
    factor, failed = lapack.dpotrf(information)
    if not failed:
        root, _ = lapack.dtrtri(factor, overwrite_c=True)
        return root.dot(root.T)
    scale = np.sqrt(np.maximum(abs(information.diagonal()), tolerances.ZERO_DIAGONAL))
    curvatures, axes, _ = lapack.dsyevd(information / scale / scale[:, None])
    axes /= scale[:, None]
    return (axes / np.maximum(curvatures, tolerances.ZERO_CURVATURE)) @ axes.T


def _stationary(objective: Objective, optimum: Optimum) -> Mask:
    """Return the parameters in which the likelihood's slope is zero."""
    layout, bounds, x = objective.layout, optimum.bounds, optimum.x
    free = bounds.inside(x) & bounds.off_corners(x)
    for predictor in layout.predictors:
        i = predictor.parameter
        if i is not None and not optimum.point.information[predictor.positions].any():
            # Covariates cannot move a parameter that sits at zero or infinity.
            free[predictor.positions] = False
    if layout.family.roughness == "jump" and layout.accelerated:
        free[layout.coefficients] = False
    if layout.family.has_threshold and layout.family.location is not None:
        free[layout.family.location] = False
    return free


def _information(objective: Objective, optimum: Optimum, free: Mask) -> Floats:
    if objective.family.roughness != "kink":
        return optimum.point.information
    # The second derivative misses the curvature that sits in the kinks.
    information = outer_product(objective.store(), objective.layout, optimum.x, free)
    return information if objective.ridge is None else information + np.diag(objective.ridge)


def _covariance(objective: Objective, optimum: Optimum, free: Mask) -> Floats:
    index = free.nonzero()[0]
    information = _information(objective, optimum, free)
    if len(index) == len(free):
        return _inverse(information)
    covariance = np.zeros(information.shape)
    if len(index):
        covariance[index[:, None], index] = _inverse(information.take(index, 0).take(index, 1))
    return covariance


def _on_ridge(objective: Objective, optimum: Optimum, others: Mask) -> Optimum:
    """Return the maximum with the slope in the `others` brought down to rounding.

    Where a coefficient runs to infinity the information is nearly singular, and the small slope
    that convergence leaves would otherwise spoil every variance.
    """
    point = optimum.point
    for _ in range(2 if others.any() else 0):
        x = point.x.copy()
        x[others] += _inverse(point.information[np.ix_(others, others)]) @ point.gradient[others]
        better = objective.evaluate(optimum.bounds.clip(x), optimum.bounds.free)
        if better is None or better.value < point.value - tolerances.TIE:
            break
        point = better
    return optimum._replace(point=point)


def _undetermined(objective: Objective, variances: Floats) -> Mask:
    """Return the coefficients whose variance is huge for a reason other than collinearity."""
    problem, p = objective.problem, objective.layout.n_coordinates
    deviations = problem.data.deviations[problem.columns]
    # In units of the effect across the covariate's whole range.
    sizes = variances[p:] / (objective.bounds.unit[p:] * deviations) ** 2
    if not any_true(sizes > tolerances.FLAT_VARIANCE) or problem.spec.alpha:
        return np.zeros(len(sizes), dtype=bool)
    for predictor in objective.layout.predictors:
        own = np.arange(predictor.positions.start, predictor.positions.stop) - p
        own = own[problem.free[own]]
        if len(own):
            moments = problem.data.moments[np.ix_(problem.columns[own], problem.columns[own])]
            sizes[own] /= _inverse(moments).diagonal() * moments.diagonal()
    return sizes > tolerances.FLAT_VARIANCE


def _flat_threshold(objective: Objective, optimum: Optimum) -> Mask:
    """Mark a threshold on which the likelihood does not depend. It has no variance to show it."""
    family, point = objective.family, optimum.point
    flat, i = np.zeros(len(family.parameters), dtype=bool), family.location
    if i is not None and objective.bounds.inside(point.x)[i]:
        # The run may have ended with the threshold fixed, and so without its derivatives.
        full = objective.evaluate(point.x, objective.bounds.free) or point
        unit = objective.bounds.unit[i]
        change = abs(full.gradient[i]) * unit + abs(full.information[i, i]) * unit**2
        flat[i] = change * tolerances.FLAT_VARIANCE < objective.problem.data.row_weight
    return flat


def _bound_reached(objective: Objective, optimum: Optimum) -> Bound | None:
    """Return the most telling of the named bounds on which the maximum lies."""
    family = objective.family
    reached = [bound for bound in bounds_reached(objective, optimum.x) if bound.limit]
    if reached and objective.layout.accelerated and family.roughness:
        # A jump at a fixed threshold does no harm until covariates move it across the data.
        moving = {s.family.name for s in family.sub_models() if s.family.has_threshold}
        reached = [
            b._replace(regular=False, smooth=False) if b.limit in moving else b for b in reached
        ]
    return min(reached, key=lambda bound: (bound.regular, bound.smooth), default=None)


def _bound_run_to(objective: Objective, optimum: Optimum, flat: Mask) -> Bound | None:
    """Return the limit to which an undetermined coordinate has run, if it has."""
    family, theta = objective.family, optimum.x[: len(flat)]
    usual = np.array(family.start(family.centre, family.spread))
    distance = (theta - usual) / objective.bounds.unit[: len(flat)] * flat
    far = [i for i in np.argsort(-abs(distance)) if abs(distance[i]) >= tolerances.FAR_UNITS]
    if not far:
        return None
    ends = (getattr(family.parameters[i], "upper" if distance[i] > 0 else "lower") for i in far)
    named = [bound._replace(regular=False) for bound in ends if bound and bound.limit]
    if named:
        # A shape grows on the way to a jump too, so any other limit says more than a point mass.
        return min(named, key=lambda bound: (bound.limit == POINT_MASS, "=" in str(bound.limit)))
    i, parameter = far[0], family.parameters[far[0]]
    grows = family.values(list(theta))[i] > family.values(list(usual))[i]
    return Bound(theta[i], f"{parameter.name}={parameter.link.domain[int(grows)]:g}")


def _least_log_hazard(block: Block, layout: Layout, x: Floats, u: float) -> float:
    curve = layout.distribution.curve(np.full(1, u), *layout.row(x, block.columns))
    return float(np.min(curve.log_cumulative_hazard))


def _vanished(objective: Objective, optimum: Optimum, flat: Mask) -> Bound | None:
    """Return the limit at which some rows never fail, if the fit has run to it.

    Only a cutoff or a background hazard can explain the failures of such rows.
    """
    data, family = objective.problem.data, objective.family
    explained = data.summary.has_cutoff or data.summary.has_background
    if not (explained and any_true(flat)) or data.separating.any():
        return None
    last = math.log(data.summary.last_alive)
    least = data.store.fold(_least_log_hazard, min, objective.layout, optimum.x, last)
    if not least < math.log(tolerances.VANISHED_HAZARD):
        return None
    if family.location is None:
        return _bound_run_to(objective, optimum, flat)
    return Bound(np.inf, f"{family.names[family.location]}=inf")


def _boundary(
    objective: Objective, optimum: Optimum, flat: Mask, undetermined: Mask
) -> tuple[Bound | None, Note | None]:
    """Return the boundary reached, and a warning of any parameters that are undetermined."""
    bound = _bound_reached(objective, optimum)
    regular = bound is None or bound.regular
    # Under effects other than "aft", the coefficients grow as the spread collapses.
    late = optimum.status is Status.UNFINISHED and optimum.n_iter > tolerances.RUNAWAY_ITERATIONS
    if regular and (late or any_true(undetermined)):
        limit = _bound_run_to(objective, optimum, np.ones(len(flat), dtype=bool))
        bound = limit if limit and limit.limit == POINT_MASS else bound
    if bound and bound.limit == POINT_MASS:
        return bound, None
    if regular and (limit := _vanished(objective, optimum, flat)):
        return limit, None
    if regular and any_true(undetermined) and not objective.problem.data.separating.any():
        # The coefficients grow too when the spread does, and then nothing separates.
        shapes = flat & [bool(p.lower and p.upper) for p in objective.family.parameters]
        if limit := _bound_run_to(objective, optimum, shapes):
            return limit, None
    sharp = bound is not None and not (bound.regular or bound.smooth)
    note = messages.coefficients(objective, undetermined, sharp)
    if note or not (regular and any_true(flat)):
        return bound, note
    limit = _bound_run_to(objective, optimum, flat)
    return (limit, None) if limit else (bound, messages.flat(objective, flat))


def diagnose(objective: Objective, optimum: Optimum) -> Diagnosis:
    """Judge the highest maximum."""
    family, p = objective.family, objective.layout.n_coordinates
    estimable = _stationary(objective, optimum)
    covariance = _covariance(objective, optimum, estimable)
    if optimum.status is Status.UNBOUNDED:
        notes = [messages.unbounded(family.name, optimum)]
        return Diagnosis(covariance, estimable & False, UNBOUNDED, False, notes)

    variances = covariance.diagonal() * objective.problem.data.row_weight
    flat = variances[:p] > tolerances.FLAT_VARIANCE * objective.bounds.unit[:p] ** 2
    if family.has_threshold:
        flat |= _flat_threshold(objective, optimum)
    undetermined = _undetermined(objective, variances)
    if any_true(undetermined) and optimum.status is Status.CONVERGED and not family.roughness:
        others = estimable & ~np.pad(undetermined, (p, 0))
        covariance = _covariance(objective, _on_ridge(objective, optimum, others), estimable)
    estimable[:p][flat] = estimable[p:][undetermined] = False

    bound, note = _boundary(objective, optimum, flat, undetermined)
    bound = family.limit_at(list(optimum.x[:p]), bound)
    notes = [note] if note else []
    boundary, regular = (None, True) if bound is None else (bound.limit, bound.regular)
    if bound and not (bound.regular or bound.smooth):
        estimable[:] = False
    if optimum.retreated or (regular and optimum.exceeded and not notes):
        boundary, regular = UNBOUNDED, False
        notes.append(messages.unbounded(family.name, optimum))
    elif boundary is not None and not regular:
        notes.append(messages.no_maximum(family.name, boundary, objective.problem.data.summary))
    if optimum.status is not Status.CONVERGED and not notes:
        notes.append(messages.unfinished(family.name, optimum))
    return Diagnosis(covariance, estimable, boundary, regular, notes)
