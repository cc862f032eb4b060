"""A block's rows at one point of the parameters, and the chain rule from their terms to those."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

import numpy as np

from sksurvdist.fitting.data.blocks import Block
from sksurvdist.fitting.data.tables import Products, Table, products, row_sums
from sksurvdist.fitting.likelihood.exposure import Exposure
from sksurvdist.fitting.likelihood.layout import Layout
from sksurvdist.fitting.likelihood.terms import TERMS, Parts
from sksurvdist.numerics.arrays import Floats, Mask
from sksurvdist.numerics.autodiff import Jet, value


def as_matrix(parts: Parts, layout: Layout, shape: tuple[int, ...], order: int) -> Floats:
    """Return a matrix with a column for each row: its term, then its derivatives up to `order`."""
    plan = layout.plan
    terms = np.zeros(((1, plan.n_terms - len(plan.slots), plan.n_terms)[order], *shape))
    for span, part in parts:
        terms[0, span] = value(part)
        if type(part) is Jet and order:
            for i, first in part.g.items():
                terms[1 + i, span] = first
            for pair, second in part.h.items() if order > 1 else ():
                terms[plan.slots[pair], span] = second
    return terms


def table_sums(table: Table, terms: Floats, layout: Layout) -> list[Products]:
    """Return the sums over some rows from which `assemble` makes the derivatives."""
    sums: list[Products] = [row_sums(table, terms.T)]
    for a, b, term in layout.plan.squares:
        sums.append(products(table, terms[term], a.rows, b.rows))
    return sums


def assemble(totals: Sequence[Floats], layout: Layout) -> tuple[Floats, Floats, Floats]:
    """Return the value, gradient and Hessian from the sums. A batch's axis comes last in all."""
    plan, p, batch = layout.plan, layout.n_coordinates, totals[0].shape[2:]
    sums = totals[0].reshape(-1, *batch)
    hessian = border = sums[plan.border]
    if plan.squares:
        hessian = np.empty((layout.size, layout.size, *batch))
        hessian[:p], hessian[:, :p] = border, border.swapaxes(0, 1)
        for (a, b, _), part in zip(plan.squares, totals[1:]):
            hessian[a.positions, b.positions] = part
            if a is not b:
                hessian[b.positions, a.positions] = part.swapaxes(0, 1)
    return sums[0], sums[plan.gradient], hessian


def derivatives(
    sums: Sequence[Products], layout: Layout, x: Floats, free: Mask
) -> tuple[float, Floats, Floats]:
    """Return the value, gradient and Hessian from the total of the `Rows.sums` of some blocks."""
    totals, usual = list(map(np.asarray, sums)), 1 + len(layout.plan.squares)
    total, gradient, hessian = assemble(totals, layout)
    if len(totals) > usual:
        in_delay, twice = totals[usual:]
        jacobian, curvature = layout.delay_derivatives(x, free, in_delay)
        gradient = gradient + in_delay @ jacobian
        hessian += jacobian.T @ twice @ jacobian + curvature
    return float(total), gradient, hessian


class Rows:
    """A block at the point `x`, with derivatives in the `free` parameters unless that is None.

    Attributes
    ----------
    block : Block
        The rows as the terms take them.
    row : list
        Their arguments to the layout's distribution.
    """

    def __init__(self, block: Block, layout: Layout, x: Floats, free: Mask | None) -> None:
        self._layout, self._x, self._free, self._exposure = layout, x, free, None
        if block.history is not None:
            self._exposure = Exposure(block, block.history, cast(Floats, layout.delay(x)))
            block = self._exposure.block
        self.block = block
        self.row = layout.row(x, block.columns, free)

    def parts(self) -> Parts:
        """Return the log-likelihoods of independent rows."""
        return TERMS[self.block.kind](self.block, self._layout.distribution, self.row)

    def matrix(self, parts: Parts, order: int) -> Floats:
        """Return `as_matrix` of log-likelihoods, which must hold those of the exact failures."""
        terms = as_matrix(parts, self._layout, self.block.u.shape, order)
        if self._exposure is not None:
            terms[0, : self.block.n_exact] += self._exposure.log_factor
        return terms

    def sums(self, terms: Floats) -> list[Products]:
        """Weight a `matrix` in place, and return the sums that `derivatives` takes."""
        layout = self._layout
        if self.block.weight is not None:
            terms *= self.block.weight
        sums = table_sums(self.block.columns, terms, layout)
        if self._exposure is not None:
            unit = layout.coefficient_unit(layout.coordinates(self._x))
            sums += self._exposure.sums(terms[1 + layout.predictors[0].variable] / unit)
        return sums

    def gradients(self, parts: Parts) -> Floats:
        """Return the gradient in `x` of any function of each row's distribution, as a column."""
        plan = self._layout.plan
        terms = as_matrix(parts, self._layout, self.block.u.shape, 1)
        return terms[plan.gradient_terms] * self.block.table[plan.table_rows]

    def scores(self, parts: Parts) -> Floats:
        """Return `gradients` of log-likelihoods, which must hold those of the exact failures."""
        scores = self.gradients(parts)
        if self._exposure is not None:
            gradient = self._exposure.gradient
            jacobian, _ = self._layout.delay_derivatives(self._x, self._free, gradient.sum(axis=1))
            scores[:, : self.block.n_exact] += jacobian.T @ gradient
        return scores
