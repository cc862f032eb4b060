"""The log-likelihood is a sum of terms, one for each kind of observation.

A term takes a block of rows of its kind, the model's distribution, and the rows' arguments to that
distribution. It returns the rows' log-likelihoods, in one or more consecutive parts. Derivatives
come along by automatic differentiation. Densities are those of log time.

A new kind of observation is one new `Kind` of block and one new term in `TERMS`. Rows that
share a frailty are not independent, and need `hazard_terms` instead.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import cast

from sksurvdist.distribution.intervals import log_accrued_hazard
from sksurvdist.distribution.log_time import FamilyDistribution
from sksurvdist.fitting.data.blocks import Block, Kind
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.autodiff import Jet, Num, take
from sksurvdist.numerics.special.elementary import inverse_cloglog, logaddexp

Parts = list[tuple[slice, Num]]
Term = Callable[[Block, FamilyDistribution, list[Num]], Parts]

ALL = slice(None)


def _closed_form(block: Block, model: FamilyDistribution, row: list[Num]) -> Num | None:
    hints = model.family.hints
    if model.effect is None:
        return hints.right_censored(block.u, block.event, *row[1:])
    return hints.accelerated(block.u, block.event, *row) if model.effect == "aft" else None


def exact_or_right_censored(block: Block, model: FamilyDistribution, row: list[Num]) -> Parts:
    """Return ``log f(t)`` for the failures, and ``log S(t)`` for the censored rows."""
    u = block.u
    if Jet in map(type, row) and (closed_form := _closed_form(block, model, row)) is not None:
        return [(ALL, closed_form)]
    spans = {"log_pdf": slice(0, block.n_exact), "log_sf": slice(block.n_exact, len(u))}
    return [
        (span, getattr(model.curve(u[span], *(take(a, span, u.shape) for a in row)), quantity))
        for quantity, span in spans.items()
        if span.start < span.stop
    ]


def excess_hazard(block: Block, model: FamilyDistribution, row: list[Num]) -> Parts:
    """Return ``log(b + h(t)) + log S(t)``. The background's own survival is a constant."""
    curve = model.curve(block.u, *row)
    return [(ALL, logaddexp(curve.log_hazard, cast(Floats, block.background)) + curve.log_sf)]


def left_censored(block: Block, model: FamilyDistribution, row: list[Num]) -> Parts:
    """Return ``log F(upper)``."""
    curve = model.curve(block.u, *row)
    if block.background is None:
        return [(ALL, curve.log_cdf)]
    # These are failures at time zero, and over their short interval the background is constant.
    return [(ALL, inverse_cloglog(logaddexp(curve.log_cumulative_hazard, block.background)))]


def _survived_and_accrued(block: Block, model: FamilyDistribution, row: list[Num]) -> list[Num]:
    """Return ``log S(lower)`` and ``log(H(upper) - H(lower))``."""
    first, width = model.curve(block.u, *row).log_sf, cast(Floats, block.width)
    if model.effect is None:
        closed_form = model.family.hints.log_accrued_hazard(block.u, width, *row[1:])
        if closed_form is not None:
            return [first, closed_form]
    last = model.curve(block.upper, *row).log_sf
    return [first, log_accrued_hazard(model.curve, row, block.u, width, first, last)]


def interval_censored(block: Block, model: FamilyDistribution, row: list[Num]) -> Parts:
    """Return ``log(S(lower) - S(upper))``, by way of the hazard, since the difference cancels."""
    log_sf, log_accrued = _survived_and_accrued(block, model, row)
    return [(ALL, log_sf + inverse_cloglog(log_accrued))]


def truncated(term: Term) -> Term:
    """Return the term for rows that were seen only because the outcome of `term` befell them."""
    return lambda *args: [(span, -part) for span, part in term(*args)]


TERMS: Mapping[Kind, Term] = {
    Kind.EXACT_OR_RIGHT: exact_or_right_censored,
    Kind.LEFT: left_censored,
    Kind.INTERVAL: interval_censored,
    Kind.EXCESS: excess_hazard,
    Kind.ENTRY: truncated(exact_or_right_censored),
    Kind.RESUMED: truncated(exact_or_right_censored),
    Kind.CUTOFF: truncated(left_censored),
    Kind.WINDOW: truncated(interval_censored),
}


def hazard_terms(
    block: Block, model: FamilyDistribution, row: list[Num]
) -> tuple[Parts, Num, Num | None]:
    """Take the rows' probabilities apart into what a frailty multiplies.

    Return the exact failures' log hazards, the cumulative hazard that each row survived, and the
    log of that which accrued over the interval in which it failed, if it did.
    """
    if block.width is not None:
        log_sf, log_accrued = _survived_and_accrued(block, model, row)
        return [], -log_sf, log_accrued
    curve = model.curve(block.u, *row)
    if block.kind in (Kind.LEFT, Kind.CUTOFF):
        return [], 0.0, curve.log_cumulative_hazard
    exact = slice(block.n_exact)
    log_hazard = [(exact, take(curve.log_hazard, exact, block.u.shape))] if block.n_exact else []
    # A later row's hazard counts from its own entry.
    return log_hazard, curve.log_sf if block.kind is Kind.RESUMED else -curve.log_sf, None
