"""Outcomes on the scale of the model's cumulative hazard, where a true model gives Exp(1)."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.estimators.fitted import fitted_model
from sksurvdist.fitting import Fit
from sksurvdist.fitting.hazards import (
    RowHazards,
    frailty_if_seen,
    row_hazards,
    sum_before,
    truncated_hazard,
)
from sksurvdist.numerics.arrays import Floats, Matrix
from sksurvdist.targets import Observations


def _dependent(fit: Fit, X: Matrix, rows: Observations, bounds: Floats) -> Floats:
    """Return the hazards up to `bounds`, given a subject's past and that its cluster was seen."""
    fit.pointwise(X, rows)  # It refuses covariates that this model cannot let change.
    hazards = row_hazards(fit, X, rows)
    accrued, frailty = hazards.accrued(bounds), fit.family.shared_frailty
    if frailty is None or not (variance := fit.frailty_variance()):
        return truncated_hazard(accrued, hazards.window)
    order, clusters = rows.by_subject, rows.clusters
    subjects, back = rows.subjects[order], np.argsort(order)
    before = sum_before(accrued[0, order], subjects)[back]
    opens = (np.diff(subjects, prepend=-1) > 0)[back] * rows.weights
    seen = frailty_if_seen(frailty, variance, clusters, hazards.at_entry, hazards.window, opens)
    accrued = np.vstack([np.zeros(len(rows)), accrued])
    log_sf = np.full(accrued.shape, -np.inf)
    for z, weight in zip(np.exp(seen.nodes), seen.weights):
        z, log_weight = z[clusters], np.log(weight)[clusters]
        given = z * before + truncated_hazard(z * accrued, z * hazards.window)
        log_sf = np.logaddexp(log_sf, log_weight - given)
    return log_sf[0] - log_sf[1:]


def exposures(
    model: object, X: object, y: object, sample_weight: ArrayLike | None = None
) -> tuple[Observations, Floats, Floats]:
    """Return the rows, and the hazard that each gathers from entry to its two bounds.

    The upper one is infinite for a right-censored row. Both are for a row beyond the support.
    Under right truncation the hazard is that of the truncated distribution, in which a row known
    only to have failed by its cutoff is right-censored. Under a shared frailty it is marginal.
    A background hazard is left out: see `excess_shares`.
    """
    fitted = fitted_model(model)
    values, rows = fitted.read_data(X, y, sample_weight)
    members, weights = zip(*fitted.members)
    columns = (member.read_data(X, y, None)[0] for member in members)
    fits = [member.fit for member in members]
    return exposures_under(fitted.distribution(values), rows, fits, columns, weights)


def exposures_under(
    life: LifetimeDistribution,
    rows: Observations,
    fits: Sequence[Fit],
    columns: Iterable[Matrix],
    weights: Sequence[float] = (1.0,),
) -> tuple[Observations, Floats, Floats]:
    """Return `exposures`, given the rows' distributions and the fits whose average those are."""
    upper = fits[0].time_zero_rule.apply(rows.upper)
    if rows.cutoff is not None:
        upper = np.where((rows.lower < upper) & (upper >= rows.cutoff), np.inf, upper)
    rows = replace(rows, upper=upper)
    bounds, truncated = np.array([rows.lower, rows.exits]), rows.entries.any()
    truncated |= rows.cutoff is not None
    shared = any(fit.family.shared_frailty for fit in fits)
    with np.errstate(all="ignore"):
        if rows.subject is None and not (shared and truncated):
            own = RowHazards(life, rows, None)
            low, high = truncated_hazard(own.accrued(bounds), own.window)
        else:
            each = [-_dependent(fit, X, rows, bounds) for fit, X in zip(fits, columns)]
            low, high = abs(special.logsumexp(each, axis=0, b=np.reshape(weights, (-1, 1, 1))))
    return rows, low, np.where(rows.event, high, np.inf)


def has_uneven_weights(rows: Observations) -> bool:
    """Return whether some subject's rows count, but not all as often."""
    weights = rows.weights
    return bool(np.any((weights > 0) & (weights < rows.subject_weights[rows.subjects])))


def as_lifetimes(
    rows: Observations, low: Floats, high: Floats, excess: Floats | None = None
) -> Observations:
    """Return `exposures` as each subject's outcome, on a clock that runs at its own hazard.

    With uneven weights the rows stay apart, which an exponential lifetime's lack of memory allows.
    Given `excess_shares`, each death is that share of a failure, and the rest of it is censored.
    """
    lives = Observations(low, high, None, rows.weight, cluster=rows.cluster)
    other = np.zeros(len(rows)) if excess is None else 1.0 - excess
    if rows.subject is not None and not has_uneven_weights(rows):
        subjects = replace(rows, cluster=None)
        total, failed, other = subjects.sum_by_cluster(np.column_stack([low, rows.event, other])).T
        lives = lives[subjects.first_of_cluster]
        upper = np.where(failed > 0, total, np.inf)
        lives = replace(lives, lower=total, upper=upper, weight=rows.subject_weights)
    if not other.any():
        return lives
    censored = replace(lives, upper=np.full(len(lives), np.inf), weight=lives.weights * other)
    failures = replace(lives, weight=lives.weights * (1.0 - other))
    return Observations.concatenate([failures, censored])


def excess_shares(model: object, X: object, y: object) -> Floats:
    """Return the chance that each row's death was due to the excess hazard, not the background.

    It is one for a censored row, and where there is no background.
    """
    fitted = fitted_model(model)
    values, rows = fitted.read_data(X, y, None)
    if rows.background is None:
        return np.ones(len(rows))
    times = fitted.members[0][0].fit.time_zero_rule.apply(rows.exits)
    with np.errstate(all="ignore"):
        log_odds = fitted.distribution(values).paired.log_hazard(times) - np.log(rows.background)
    return np.where(rows.event & (rows.background > 0), special.expit(log_odds), 1.0)
