"""The sum of the likelihood's terms over the rows, with its derivatives in the parameters.

Densities here are those of log time. `log_jacobian` is what takes them to the time scale.
"""

from __future__ import annotations

import operator
from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np

from sksurvdist.fitting import tolerances
from sksurvdist.fitting.data.blocks import Block
from sksurvdist.fitting.data.store import Store
from sksurvdist.fitting.likelihood.layout import Layout
from sksurvdist.fitting.likelihood.terms import TERMS, Parts
from sksurvdist.numerics.arrays import Floats, Mask
from sksurvdist.numerics.autodiff import Jet


def block_terms(
    block: Block, table: Floats, layout: Layout, x: Floats, free: Mask | None
) -> Floats:
    """Return a matrix with a column for each row, unweighted: its term, then its derivatives.

    With `free` None there is only the first.
    """
    parts = TERMS[block.kind](block, layout.distribution, layout.row(x, table, free))
    return as_matrix(parts, layout, block.u.shape, free is not None)


def as_matrix(parts: Parts, layout: Layout, shape: tuple[int, ...], derivatives: bool) -> Floats:
    """Return terms as `block_terms` does, for rows of the given shape."""
    plan = layout.plan
    terms = np.zeros((plan.n_terms if derivatives else 1, *shape))
    for span, part in parts:
        if type(part) is not Jet:
            terms[0, span] = part
            continue
        terms[0, span] = part.v
        for i, first in part.g.items():
            terms[1 + i, span] = first
        for pair, second in part.h.items():
            terms[plan.slots[pair], span] = second
    return terms


def _block_sums(block: Block, layout: Layout, x: Floats, free: Mask) -> list[Floats]:
    table = block.table
    terms = block_terms(block, table, layout, x, free)
    if not (block.kind.is_outcome or terms[0].max() < tolerances.MAX_TRUNCATION_TERM):
        terms[0] = np.nan
    if block.weight is not None:
        terms *= block.weight
    return _sums(table, terms, layout)


def _sums(table: Floats, terms: Floats, layout: Layout) -> list[Floats]:
    sums = [table[:-1] @ terms.T]
    for a, b in combinations_with_replacement(layout.predictors, 2):
        pair = min(a.variable, b.variable), max(a.variable, b.variable)
        sums.append((table[a.rows] * terms[layout.plan.slots[pair]]) @ table[b.rows].T)
    return sums


def _add_lists(a: list[Floats], b: list[Floats]) -> list[Floats]:
    return list(map(operator.add, a, b))


def log_likelihood(
    store: Store, layout: Layout, x: Floats, free: Mask
) -> tuple[float, Floats, Floats]:
    """Return the log-likelihood, its gradient and its Hessian."""
    return _assemble(store.fold(_block_sums, _add_lists, layout, x, free), layout)


def mean_barrier(
    table: Floats, layout: Layout, x: Floats, free: Mask
) -> tuple[float, Floats, Floats]:
    """Return the mean of the family's barrier over a table's rows, with its derivatives."""
    barrier, count = layout.family.log_barrier(*layout.row(x, table, free)[1:]), table.shape[1]
    terms = as_matrix([(slice(None), barrier)], layout, (count,), True) / count
    return _assemble(_sums(table, terms, layout), layout)


def _assemble(totals: Sequence[Floats], layout: Layout) -> tuple[float, Floats, Floats]:
    total, gradient, hessian = assemble(totals, layout)
    return float(total), gradient, hessian


def assemble(totals: Sequence[Floats], layout: Layout) -> tuple[Floats, Floats, Floats]:
    """Return the value, gradient and Hessian from the sums. A batch's axis comes last in all."""
    sums, *products = totals
    plan, p = layout.plan, layout.n_coordinates
    hessian = border = sums[plan.table_rows[:, None], plan.hessian_terms]
    if products:
        hessian = np.empty((layout.size, layout.size, *sums.shape[2:]))
        hessian[:, :p], hessian[:p] = border, border.swapaxes(0, 1)
        for (a, b), part in zip(combinations_with_replacement(layout.predictors, 2), products):
            hessian[a.positions, b.positions] = part
            if a is not b:
                hessian[b.positions, a.positions] = part.swapaxes(0, 1)
    return sums[0, 0], sums[plan.table_rows, plan.gradient_terms], hessian


def block_scores(block: Block, layout: Layout, x: Floats, free: Mask) -> Floats:
    """Return the gradient of each row's term, unweighted, as a column."""
    table, plan = block.table, layout.plan
    return block_terms(block, table, layout, x, free)[plan.gradient_terms] * table[plan.table_rows]


def _block_outer_product(block: Block, layout: Layout, x: Floats, free: Mask) -> Floats:
    scores = block_scores(block, layout, x, free)
    return (scores * (block.weights if block.kind.is_outcome else -block.weights)) @ scores.T


def outer_product(store: Store, layout: Layout, x: Floats, free: Mask) -> Floats:
    """Return the information as the sum of squared scores, which needs no second derivative.

    A truncation term's square is subtracted, as its probability divides the likelihood.
    """
    return store.fold(_block_outer_product, operator.add, layout, x, free)


def _block_jacobian(block: Block) -> float:
    u = block.u[: block.n_exact]
    return -float(u.sum() if block.weight is None else block.weight[: block.n_exact] @ u)


def log_jacobian(store: Store) -> float:
    """Return what to add to the log-likelihood of the log times, to have that of the times."""
    return store.fold(_block_jacobian, operator.add)
