"""How many of a model's parameters the data determine, which is what a test may count."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import linalg
from scipy.sparse import csgraph

from sksurvdist.families.base.family import Family
from sksurvdist.fitting import Fit
from sksurvdist.fitting.data.chunks import informative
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


def _rank(scores: Floats) -> int:
    scores = scores[np.isfinite(scores).all(axis=1) & scores.any(axis=1)]
    if not scores.size:
        return 0
    return int(np.linalg.matrix_rank(scores / abs(scores).max(axis=1)[:, None], rtol=_RANK_TOL))


def _typical_scores(fit: Fit, X: Matrix, rows: Observations, free: Mask) -> Floats:
    """Return the rows' scores away from the estimate, where a boundary may make them singular."""
    p, x = fit.layout.n_coordinates, fit.x.copy()
    x[:p] = np.where(free[:p], typical_coordinates(fit.family), x[:p])
    x[p:] = np.where(free[p:], 0.1 * min(fit.family.spread, 1.0), x[p:])
    units = np.ones(len(x))
    units[:p] = [parameter.unit for parameter in fit.family.parameters]
    return replace(fit, x=x, covariance=np.diag(1.0 * free)).row_scores(X, rows) * units


@np.errstate(all="ignore")
def _count_determined(fit: Fit, X: Matrix, rows: Observations, among: Mask) -> int:
    """Return the rank of some rows' scores."""
    scores = _typical_scores(fit, X, replace(rows, cluster=None), fit.free)[among]
    if "cluster" in fit.designs and among.any():
        # Only whole clusters may show the variance, but a few have too few scores for the rest.
        scores = np.vstack([scores, _typical_scores(fit, X[among], rows[among], fit.free)])
    return _rank(scores)


def _count_separated_groups(design: Floats, uncertain: Mask) -> int:
    """Return how many groups of rows the coefficients can move without moving any other row."""
    # The triangular factor has the same null space, and only as many rows as columns.
    still = linalg.null_space(np.linalg.qr(design[uncertain], mode="r"), rcond=_RANK_TOL)
    moves = design[~uncertain] @ still
    if not moves.size:
        return 0
    basis = moves[linalg.qr(moves.T, mode="r", pivoting=True)[1][: still.shape[1]]]
    # Two rows of the basis are in one group if some other row needs both of them.
    needs = 1.0 * (abs(moves @ np.linalg.pinv(basis)) > math.sqrt(_RANK_TOL))
    return int(csgraph.connected_components(needs.T @ needs)[0])


def count_undetermined(fit: Fit, X: Matrix, rows: Observations) -> int:
    """Return how many of the ``n_parameters`` of an unpenalised fit the data say nothing about.

    The number that the data do determine is the rank of the rows' scores. That leaves out the rate
    of a piece in which no unit was at risk, and a third parameter fitted to two inspection times.

    A group without failures that has a covariate of its own determines one thing, that its
    coefficient is infinite. Its rows are then predicted with certainty, whatever their shape.
    """
    free = fit.free
    if fit.estimable[free].all():
        return 0
    rows, kept = informative(rows)
    X, coefficients = X[kept], fit.layout.coefficients
    if fit.estimable[coefficients][free[coefficients]].all():
        return int(free.sum()) - _count_determined(fit, X, rows, np.ones(len(rows), dtype=bool))
    alone = replace(rows, cluster=None)
    uncertain = rows.exact | (fit.row_log_likelihoods(X, alone) < -_CERTAIN)
    columns = X if isinstance(X, np.ndarray) else X.toarray()
    standardised = ((columns - fit.mean) / fit.scaling.span[1:-1])[:, free[coefficients]]
    design = np.column_stack([np.ones(len(rows)), standardised])
    infinite = _count_separated_groups(design, uncertain)
    return max(int(free.sum()) - _count_determined(fit, X, rows, uncertain) - infinite, 0)
