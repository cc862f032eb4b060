"""Refusals of data to which no family can be fitted."""

from __future__ import annotations

import numpy as np

from sksurvdist.fitting.data.summary import DataSummary
from sksurvdist.numerics.arrays import Floats, greatest

#: The most coefficients in one model. Its Hessian then takes 200 megabytes.
MAX_COEFFICIENTS = 5000
#: The largest total weight. Products of two sums over the rows then stay within a float's range.
MAX_WEIGHT = 1e150


def check_size(n_coefficients: int) -> None:
    """Refuse a model whose Hessian would be too large."""
    if n_coefficients > MAX_COEFFICIENTS:
        raise ValueError(
            f"The model has {n_coefficients:,} coefficients, too many for its Hessian: the limit "
            f"is {MAX_COEFFICIENTS:,} columns. Reduce them first, for example with SelectKBest, "
            "TruncatedSVD or OneHotEncoder(max_categories=...)."
        )


def check_range(span: Floats) -> None:
    """Refuse a covariate whose range overflows."""
    if greatest(span) == np.inf:
        raise ValueError(
            f"The range of column {span.argmax() - 1} of X is too large for a float. Divide the "
            "column by a constant."
        )


def check_failures(summary: DataSummary | None, origin: float) -> DataSummary:
    """Refuse outcomes that say nothing of when units fail, or that the family rules out."""
    if summary is None or summary.n_failures == 0:
        raise ValueError(
            "There are no events: every row is censored, or has weight zero, so no lifetime can "
            "be estimated. Check that event is True for a failure. If no unit has failed, "
            "sksurvdist.reliability.weibayes gives a lower bound on life for an assumed shape."
        )
    if summary.weight > MAX_WEIGHT:
        raise ValueError(
            f"The weights are too large to sum a likelihood over: their total exceeds "
            f"{MAX_WEIGHT:g}. Divide sample_weight by a constant, which changes no estimate."
        )
    if summary.row_before_origin < np.inf:
        raise ValueError(
            f"Row {summary.row_before_origin:.0f} fails before the threshold {origin:g}, where "
            f"this family starts. Set threshold below the earliest failure, "
            f"{summary.first_failure:g}."
        )
    if summary.first_time == np.inf:
        raise ValueError(
            f"All times are equal to {origin:g}, where this family starts, so they have no scale. "
            "At least one time must be later; check that y contains the times."
        )
    return summary
