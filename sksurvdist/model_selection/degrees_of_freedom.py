"""How many of a model's parameters the data determine, which is what a test may count."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import linalg
from scipy.sparse import csgraph

from sksurvdist.estimators.partitioned import Outcomes, map_parts
from sksurvdist.families.base.family import Family
from sksurvdist.fitting import Fit
from sksurvdist.fitting.data.chunks import dense, informative
from sksurvdist.numerics.arrays import Floats, Mask, Matrix
from sksurvdist.targets import Observations

#: A censored row whose log-likelihood is this near zero is predicted with certainty. A separating
#: coefficient stops growing when its rows are within about 1e-9 of zero.
_CERTAIN = 1e-6
#: Smaller singular values of the scores, relative to the largest, are rounding error. Columns that
#: only just escape being called collinear give about 1e-6.
_RANK_TOL = 1e-9


def typical_coordinates(family: Family) -> Floats:
    """Return a member of the family that is near the data, and in none of its sub-models."""
    start = np.array(family.start(family.centre, family.spread), dtype=float)
    units = np.array([p.unit for p in family.parameters])
    offset = units * np.random.default_rng(0).uniform(0.1, 0.3, len(start))
    while family.log_barrier(*(start + offset)) < 0 and offset.any():
        offset /= 4
    return start + offset


def _factor(matrix: Floats) -> Floats:
    """Return the triangular factor, which has the same singular values and null space."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def _condensed(scores: Floats) -> Floats:
    """Return a few rows with the singular values of the usable scores, each scaled to one."""
    scores = scores[np.isfinite(scores).all(axis=1) & scores.any(axis=1)]
    return _factor(scores / abs(scores).max(axis=1, initial=0.0)[:, None])


def _typical_scores(fit: Fit, X: Matrix, rows: Observations, free: Mask) -> Floats:
    """Return the rows' scores away from the estimate, where a boundary may make them singular."""
    p, x = fit.layout.n_coordinates, fit.x.copy()
    x[:p] = np.where(free[:p], typical_coordinates(fit.family), x[:p])
    x[p:] = np.where(free[p:], 0.1 * min(fit.family.spread, 1.0), x[p:])
    units = np.ones(len(x))
    units[:p] = [parameter.unit for parameter in fit.family.parameters]
    return replace(fit, x=x, covariance=np.diag(1.0 * free)).row_scores(X, rows) * units


@np.errstate(all="ignore")
def _condensed_scores(fit: Fit, X: Matrix, rows: Observations, among: Mask) -> Floats:
    """Return a few rows with the rank of some rows' scores."""
    scores = _typical_scores(fit, X, replace(rows, cluster=None), fit.free)[among]
    if "cluster" in fit.designs and among.any():
        # Only whole clusters may show the variance, but a few have too few scores for the rest.
        scores = np.vstack([scores, _typical_scores(fit, X[among], rows[among], fit.free)])
    return _condensed(scores)


def _survey(fit: Fit, rows: Observations, X: Matrix) -> tuple[Floats, Floats, Floats] | None:
    """Return the uncertain rows' scores and covariates, both condensed, and the certain rows'.

    A row counts as certain only if some coefficient cannot be estimated.
    """
    rows, kept = informative(rows)
    if not len(rows):
        return None
    X, coefficients = X[kept], fit.layout.coefficients
    free = fit.free[coefficients]
    uncertain, design = np.ones(len(rows), dtype=bool), np.empty((len(rows), 0))
    if not fit.estimable[coefficients][free].all():
        alone = replace(rows, cluster=None)
        uncertain = rows.exact | (fit.row_log_likelihoods(X, alone) < -_CERTAIN)
        standardised = (dense(X) - fit.mean) / fit.scaling.span[1:-1]
        design = np.column_stack([np.ones(len(rows)), standardised[:, free]])
    scores = _condensed_scores(fit, X, rows, uncertain)
    return scores, _factor(design[uncertain]), design[~uncertain]


def _count_separated_groups(uncertain: Floats, certain: Floats) -> int:
    """Return how many groups of certain rows the coefficients can move, and no other row."""
    if not certain.size:
        return 0
    still = linalg.null_space(uncertain, rcond=_RANK_TOL)
    moves = certain @ still
    if not moves.size:
        return 0
    basis = moves[linalg.qr(moves.T, mode="r", pivoting=True)[1][: still.shape[1]]]
    # Two rows of the basis are in one group if some other row needs both of them.
    needs = 1.0 * (abs(moves @ np.linalg.pinv(basis)) > math.sqrt(_RANK_TOL))
    return int(csgraph.connected_components(needs.T @ needs)[0])


def count_undetermined(fit: Fit, X: Matrix, rows: Outcomes) -> int:
    """Return how many of the ``n_parameters`` of an unpenalised fit the data say nothing about.

    The number that the data do determine is the rank of the rows' scores. That leaves out the rate
    of a piece in which no unit was at risk, and a third parameter fitted to two inspection times.

    A group without failures that has a covariate of its own determines one thing, that its
    coefficient is infinite. Its rows are then predicted with certainty, whatever their shape.
    """
    free = fit.free
    if fit.estimable[free].all():
        return 0
    parts = filter(None, map_parts(partial(_survey, fit), rows, X))
    scores, uncertain, certain = map(np.vstack, zip(*parts))
    rank = int(np.linalg.matrix_rank(scores, rtol=_RANK_TOL)) if scores.size else 0
    return max(int(free.sum()) - rank - _count_separated_groups(uncertain, certain), 0)
