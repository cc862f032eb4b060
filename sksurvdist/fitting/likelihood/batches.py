"""The sums of the likelihood's terms at many points at once.

A block's arrays then have one more axis, the last, which counts the members of the batch.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sksurvdist.fitting import tolerances
from sksurvdist.fitting.data.blocks import Block
from sksurvdist.fitting.data.store import Store, add_lists
from sksurvdist.fitting.likelihood.interface import Derivatives
from sksurvdist.fitting.likelihood.layout import Layout
from sksurvdist.fitting.likelihood.rows import Rows, assemble
from sksurvdist.numerics.arrays import Floats, Mask


def map_arrays(function: Callable[[Floats], Floats], block: Block) -> Block:
    """Return a block with a function applied to each array that may differ between members."""
    u, weight, table = map(function, (block.u, block.weights, block.table))
    extras = block.width, block.background
    width, background = (None if a is None else function(a) for a in extras)
    return replace(block, u=u, width=width, weight=weight, columns=table, background=background)


def table_sums(table: Floats, weights: Floats, terms: Floats, layout: Layout) -> list[Floats]:
    """Return the weighted sums of terms from which the derivatives are assembled."""
    if not np.isfinite(terms.sum()):
        terms[:, weights == 0] = 0.0
    weighted = table * weights
    totals = [np.einsum("rlm,tlm->rtm", weighted, terms)]
    for a, b, term in layout.plan.squares:
        left, right = (weighted[a.rows] * terms[term]).transpose(2, 0, 1), table[b.rows].T
        totals.append((left @ right).transpose(1, 2, 0))
    return totals


def block_sums(block: Block, layout: Layout, x: Floats, free: Mask) -> list[Floats]:
    """Return `table_sums` of a block's log-likelihoods. Each column of `x` is one member's."""
    rows = Rows(block, layout, x, free)
    terms = rows.matrix(rows.parts(), 2)
    if not block.kind.is_outcome:
        terms[0, terms[0] > tolerances.MAX_TRUNCATION_TERM] = np.nan
    return table_sums(block.table, block.weights, terms, layout)


def derivatives(totals: list[Floats], layout: Layout) -> Derivatives:
    """Return each member's value and derivatives, from the total of some `table_sums`."""
    return Derivatives(*(a.T for a in assemble(totals, layout)))


def _repeated_sums(block: Block, layout: Layout, x: Floats, free: Mask) -> list[Floats]:
    block = map_arrays(lambda a: a[..., None].repeat(x.shape[1], axis=-1), block)
    return block_sums(replace(block, event=block.event[:, None]), layout, x, free)


def log_likelihoods(store: Store, layout: Layout, points: Floats, free: Mask) -> Derivatives:
    """Return the log-likelihood of one set of independent rows, at each row of `points`."""
    x = np.ascontiguousarray(points.T)
    return derivatives(store.fold(_repeated_sums, add_lists, layout, x, free), layout)
