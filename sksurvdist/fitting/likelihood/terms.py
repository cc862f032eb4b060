"""The log-likelihood is a sum of terms, one for each kind of observation.

A term takes a block of rows of its kind, the model's distribution, and the rows' arguments to that
distribution. It returns the rows' log-likelihoods, in one or more consecutive parts. Derivatives
come along by automatic differentiation. Densities are those of log time.

A new kind of observation is one new `Kind` of block and one new term in `TERMS`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import cast

from sksurvdist.distribution.intervals import log_accrued_hazard
from sksurvdist.distribution.log_time import FamilyDistribution
from sksurvdist.fitting.data.blocks import Block, Kind
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.autodiff import Jet, Num, take
from sksurvdist.numerics.special.elementary import inverse_cloglog

Parts = list[tuple[slice, Num]]
Term = Callable[[Block, FamilyDistribution, list[Num]], Parts]

_ALL = slice(None)


def exact_or_right_censored(block: Block, model: FamilyDistribution, row: list[Num]) -> Parts:
    """Return ``log f(t)`` for the failures, and ``log S(t)`` for the censored rows."""
    u = block.u
    if model.effect is None and Jet in map(type, row):
        closed_form = model.family.hints.right_censored(u, block.event, *row[1:])
        if closed_form is not None:
            return [(_ALL, closed_form)]
    spans = {"log_pdf": slice(0, block.n_exact), "log_sf": slice(block.n_exact, len(u))}
    return [
        (span, getattr(model.curve(u[span], *(take(a, span, u.shape) for a in row)), quantity))
        for quantity, span in spans.items()
        if span.start < span.stop
    ]


def left_censored(block: Block, model: FamilyDistribution, row: list[Num]) -> Parts:
    """Return ``log F(upper)``."""
    return [(_ALL, model.curve(block.u, *row).log_cdf)]


def interval_censored(block: Block, model: FamilyDistribution, row: list[Num]) -> Parts:
    """Return ``log(S(lower) - S(upper))``, by way of the hazard, since the difference cancels."""
    first, last = (model.curve(end, *row).log_sf for end in (block.u, block.upper))
    accrued = log_accrued_hazard(model.curve, row, block.u, cast(Floats, block.width), first, last)
    return [(_ALL, first + inverse_cloglog(accrued))]


def left_truncated(block: Block, model: FamilyDistribution, row: list[Num]) -> Parts:
    """Return ``-log S(entry)``: a row that enters late is seen only because it survived so long."""
    ((_, log_sf),) = exact_or_right_censored(block, model, row)
    return [(_ALL, -log_sf)]


TERMS: Mapping[Kind, Term] = {
    Kind.EXACT_OR_RIGHT: exact_or_right_censored,
    Kind.LEFT: left_censored,
    Kind.INTERVAL: interval_censored,
    Kind.ENTRY: left_truncated,
}
