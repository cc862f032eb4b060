"""The sum of the likelihood's terms over the rows, with its derivatives in the parameters.

Densities here are those of log time. `log_jacobian` is what takes them to the time scale.
"""

from __future__ import annotations

import operator
from typing import cast

import numpy as np

from sksurvdist.fitting import tolerances
from sksurvdist.fitting.data.blocks import Block
from sksurvdist.fitting.data.store import Store, add_lists
from sksurvdist.fitting.data.tables import Products
from sksurvdist.fitting.likelihood.clusters import Clusters
from sksurvdist.fitting.likelihood.layout import Layout
from sksurvdist.fitting.likelihood.rows import Rows, as_matrix, derivatives, table_sums
from sksurvdist.fitting.likelihood.terms import ALL
from sksurvdist.numerics.arrays import Floats, Integers, Mask


def _block_sums(block: Block, layout: Layout, x: Floats, free: Mask) -> list[Products]:
    rows = Rows(block, layout, x, free)
    terms = rows.matrix(rows.parts(), 2)
    if not (block.kind.is_outcome or terms[0].max() < tolerances.MAX_TRUNCATION_TERM):
        terms[0] = np.nan
    return rows.sums(terms)


def clusters(
    store: Store, layout: Layout, x: Floats, free: Mask | None, least: int = 0
) -> Clusters:
    """Return the likelihood of the clusters in a store, of which there are at `least` so many."""
    blocks: list[Block] = store.fold(lambda block: [block], operator.add)
    count = 1 + max(cast(Integers, block.cluster).max() for block in blocks)
    return Clusters(blocks, max(count, least), layout, x, free)


def log_likelihood(
    store: Store, layout: Layout, x: Floats, free: Mask
) -> tuple[float, Floats, Floats]:
    """Return the log-likelihood, its gradient and its Hessian."""
    if layout.family.shared_frailty is not None:
        return clusters(store, layout, x, free).derivatives()
    return derivatives(store.fold(_block_sums, add_lists, layout, x, free), layout, x, free)


def mean_barrier(
    table: Floats, layout: Layout, x: Floats, free: Mask
) -> tuple[float, Floats, Floats]:
    """Return the mean of the family's barrier over a table's rows, with its derivatives."""
    barrier, count = layout.family.log_barrier(*layout.row(x, table, free)[1:]), table.shape[1]
    terms = as_matrix([(ALL, barrier)], layout, (count,), 2) / count
    return derivatives(table_sums(table, terms, layout), layout, x, free)


def block_values(block: Block, layout: Layout, x: Floats) -> Floats:
    """Return each row's term, unweighted."""
    rows = Rows(block, layout, x, None)
    return rows.matrix(rows.parts(), 0)[0]


def block_scores(block: Block, layout: Layout, x: Floats, free: Mask) -> Floats:
    """Return the gradient of each row's term, unweighted, as a column."""
    rows = Rows(block, layout, x, free)
    return rows.scores(rows.parts())


def _block_outer_product(block: Block, layout: Layout, x: Floats, free: Mask) -> Floats:
    scores = block_scores(block, layout, x, free)
    return (scores * (block.weights if block.kind.is_outcome else -block.weights)) @ scores.T


def outer_product(store: Store, layout: Layout, x: Floats, free: Mask) -> Floats:
    """Return the information as the sum of squared scores, which needs no second derivative.

    A truncation term's square is subtracted, as its probability divides the likelihood.
    """
    if layout.family.shared_frailty is not None:
        scores = clusters(store, layout, x, free).scores()
        return scores @ scores.T
    return store.fold(_block_outer_product, operator.add, layout, x, free)


def _block_jacobian(block: Block) -> float:
    u = block.u[: block.n_exact]
    return -float(u.sum() if block.weight is None else block.weight[: block.n_exact] @ u)


def log_jacobian(store: Store) -> float:
    """Return what to add to the log-likelihood of the log times, to have that of the times."""
    return store.fold(_block_jacobian, operator.add)
