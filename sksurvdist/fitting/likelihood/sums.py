"""Each row's log-likelihood under every kind of censoring, and their sum with its derivatives.

Densities here are those of log time. `log_jacobian` is what takes them to the time scale.
"""

from __future__ import annotations

import operator
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from sksurvdist.distribution.intervals import log_accrued_hazard
from sksurvdist.fitting.data.blocks import ENTRY, INTERVAL, LEFT, Block
from sksurvdist.fitting.data.store import Store
from sksurvdist.fitting.likelihood.layout import Layout
from sksurvdist.numerics.autodiff import Jet, Num, take
from sksurvdist.numerics.special.elementary import inverse_cloglog

#: Below this log survival at entry, dividing by it leaves too few digits to climb on.
_LOST_ENTRY = -1e8


def _parts(block: Block, layout: Layout, row: list[Num], fast: bool) -> list[tuple[slice, Num]]:
    law, u, everything = layout.law, block.u, slice(None)
    if block.kind == LEFT:
        return [(everything, law.curve(u, *row).log_cdf)]
    if block.kind == INTERVAL:
        first, last = (law.curve(end, *row).log_sf for end in (u, u + block.width))
        accrued = log_accrued_hazard(law.curve, row, u, block.width, first, last)
        return [(everything, first + inverse_cloglog(accrued))]
    if fast and law.effect is None:
        terms = law.family.hints.right_censored(u, block.event, *row[1:])
        if terms is not None:
            return [(everything, terms)]
    spans = {"log_pdf": slice(0, block.n_exact), "log_sf": slice(block.n_exact, len(u))}
    return [
        (span, getattr(law.curve(u[span], *(take(a, span, u.shape) for a in row)), quantity))
        for quantity, span in spans.items()
        if span.start < span.stop
    ]


def block_terms(block: Block, table: Any, layout: Layout, x: Any, free: Any) -> Any:
    """Return a matrix with a column for each row, unweighted: its term, then its derivatives.

    With `free` None there is only the first.
    """
    plan = layout.plan
    terms = np.zeros((1 if free is None else plan.n_terms, len(block.u)))
    for span, part in _parts(block, layout, layout.row(x, table, free), free is not None):
        if type(part) is not Jet:
            terms[0, span] = part
            continue
        terms[0, span] = part.v
        for i, first in part.g.items():
            terms[1 + i, span] = first
        for pair, second in part.h.items():
            terms[plan.slots[pair], span] = second
    return terms


def _block_sums(block: Block, layout: Layout, x: Any, free: Any) -> list[Any]:
    table = block.table
    terms = block_terms(block, table, layout, x, free)
    if block.kind == ENTRY and not terms[0].min() > _LOST_ENTRY:
        terms[0] = np.nan
    if block.weight is not None:
        terms *= block.weight
    sums = [table[:-1] @ terms.T]
    for a, b in combinations_with_replacement(layout.predictors, 2):
        pair = min(a.variable, b.variable), max(a.variable, b.variable)
        sums.append((table[a.rows] * terms[layout.plan.slots[pair]]) @ table[b.rows].T)
    return sums


def _add_lists(a: list[Any], b: list[Any]) -> list[Any]:
    return list(map(operator.add, a, b))


def log_likelihood(store: Store, layout: Layout, x: Any, free: Any) -> tuple[float, Any, Any]:
    """Return the log-likelihood, its gradient and its Hessian."""
    sums, *products = store.fold(_block_sums, _add_lists, layout, x, free)
    plan, p = layout.plan, layout.n_coordinates
    hessian = edge = sums[plan.table_rows[:, None], plan.hessian_terms]
    if products:
        hessian = np.empty((layout.size, layout.size))
        hessian[:, :p], hessian[:p] = edge, edge.T
        for (a, b), part in zip(combinations_with_replacement(layout.predictors, 2), products):
            hessian[a.positions, b.positions] = part
            if a is not b:
                hessian[b.positions, a.positions] = part.T
    return float(sums[0, 0]), sums[plan.table_rows, plan.gradient_terms], hessian


def block_scores(block: Block, layout: Layout, x: Any, free: Any) -> Any:
    """Return the gradient of each row's term, unweighted, as a column."""
    table, plan = block.table, layout.plan
    return block_terms(block, table, layout, x, free)[plan.gradient_terms] * table[plan.table_rows]


def _block_outer_product(block: Block, layout: Layout, x: Any, free: Any) -> Any:
    scores = block_scores(block, layout, x, free)
    return (scores * block.weights) @ scores.T


def outer_product(store: Store, layout: Layout, x: Any, free: Any) -> Any:
    """Return the information as the sum of squared scores, which needs no second derivative.

    A late entry's term is subtracted, as it is from the likelihood.
    """
    return store.fold(_block_outer_product, operator.add, layout, x, free)


def _block_jacobian(block: Block) -> float:
    u = block.u[: block.n_exact]
    return -float(u.sum() if block.weight is None else block.weight[: block.n_exact] @ u)


def log_jacobian(store: Store) -> float:
    """Return what to add to the log-likelihood of the log times, to have that of the times."""
    return store.fold(_block_jacobian, operator.add)
