"""Harrell's concordance in O(n log n), for any censoring and delayed entry."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

#: Risks that differ by no more than this are tied, as in scikit-survival.
TIED_TOLERANCE = 1e-8


def concordance(
    lower: Floats, upper: Floats, entry: Floats | None, weight: Floats | None, risk: Floats
) -> float:
    """Return the share of comparable pairs in which the earlier failure has the higher risk.

    Row j is comparable with a failed row i if it certainly outlived it, and had entered before
    ``upper[i]``. A pair weighs the product of its rows' weights, and tied risks count a half.

    Parameters
    ----------
    lower, upper : ndarray of shape (n_rows,)
        Each lifetime lies in ``(lower, upper]``, or is exact where they are equal.
    entry : ndarray of shape (n_rows,) or None
        Ages at entry: at most `lower`, and below `upper` unless zero.
    weight : ndarray of shape (n_rows,) or None
        Frequency weights.
    risk : ndarray of shape (n_rows,)
        Higher means an earlier failure.

    Examples
    --------
    >>> time = np.array([1.0, 2.0, 3.0])
    >>> concordance(time, time, None, None, np.array([5.0, 1.0, 1.0]))
    0.833...
    """
    if np.isnan(risk).any():
        raise ValueError(f"The risk of row {np.isnan(risk).argmax()} is NaN, so it has no rank.")
    if weight is not None and not weight.all():
        kept = weight > 0
        entry = None if entry is None else entry[kept]
        lower, upper, weight, risk = lower[kept], upper[kept], weight[kept], risk[kept]

    # With the longest lives first, the rows that outlived a failure are a prefix of the order.
    alive_at = _order_key(lower) + (lower < upper)
    order = np.argsort(alive_at)[::-1]
    upper = upper[order]
    failures = np.flatnonzero(upper < np.inf)
    failed_by = _order_key(upper[failures])
    n_later = _count_above(alive_at[order], failed_by)
    # Rows that had not yet entered are among those, and a prefix of the order by entry.
    n_absent = np.zeros_like(n_later)
    if entry is not None:
        absent_at = (_order_key(entry) + (entry > 0))[order]
        by_entry = np.argsort(absent_at)[::-1]
        n_absent = _count_above(absent_at[by_entry], failed_by)
    if not (n_later > n_absent).any():
        raise ValueError(
            "The data have no comparable pairs, so concordance is undefined: no row is known to "
            "have been at risk at another's failure and to have outlived it. Use more rows or "
            "fewer folds, or score by log-likelihood."
        )

    distinct, rank = _dense_ranks(risk[order])
    # Scaled so that products of two weights neither overflow nor vanish.
    weight = None if weight is None else weight[order] / weight.max()
    which, bound, share = _rank_queries(distinct, rank, failures)
    if weight is not None:
        share *= weight[failures[which]]
    agreeing, pairs = _pair_weights(rank, weight, n_later[which], bound, share)
    if entry is not None:
        absent_weight = None if weight is None else weight[by_entry]
        excess = _pair_weights(rank[by_entry], absent_weight, n_absent[which], bound, share)
        agreeing, pairs = agreeing - excess[0], pairs - excess[1]
    # Weighted sums taken in different orders can round to just outside the range.
    return min(max(agreeing / pairs, 0.0), 1.0)


def _order_key(times: Floats) -> NDArray[np.uint64]:
    """Map times to even integers in the same order, so that adding one means "just after"."""
    # Non-negative doubles sort as their bits do. The shift also drops the sign of -0.0.
    return np.asarray(times, dtype=np.float64).view(np.uint64) << np.uint64(1)


def _dense_ranks(risk: Floats) -> tuple[Floats, Indices]:
    """Return the distinct risks in ascending order, and each row's position among them."""
    if len(np.unique(risk[:: len(risk) // 256 + 1])) > 32:
        return np.unique(risk, return_inverse=True)
    # That takes an argsort, which is at its slowest on a few values repeated many times.
    distinct = np.unique(risk)
    return distinct, np.searchsorted(distinct, risk)


def _count_above(descending: NDArray[np.uint64], keys: NDArray[np.uint64]) -> Indices:
    return len(descending) - np.searchsorted(descending[::-1], keys, side="right")


def _rank_queries(
    distinct: Floats, rank: Indices, failures: Indices
) -> tuple[Indices, Indices, Floats]:
    """Express each failure's credit as shares of the counts of ranks below some bounds.

    A tie counts a half, so the credit is the mean of the counts without and with the ties. One
    count does for a failure that ties with no other row. Returns each query's index among the
    failures, its bound and its share.
    """
    first_tied = _first_tied(distinct)
    past_tied = np.cumsum(np.bincount(first_tied, minlength=len(distinct)))  # ties are symmetric
    rows_below = _running_total(np.bincount(rank))
    own = rank[failures]
    has_ties = (rows_below[past_tied] - rows_below[first_tied] > 1)[own]
    tied = np.flatnonzero(has_ties)
    which = np.concatenate([np.arange(len(own)), tied])
    bound = np.concatenate([first_tied[own], past_tied[own[tied]]])
    return which, bound, np.where(has_ties[which], 0.5, 1.0)


def _first_tied(distinct: Floats) -> Indices:
    """Find, for each of the ascending risks, the first that is tied with it."""
    first = np.arange(len(distinct))
    # Bisect on the rounded difference: a search for `risk - tolerance` would round differently.
    with np.errstate(over="ignore"):
        close = np.flatnonzero(np.diff(distinct) <= TIED_TOLERANCE) + 1
        low, high, risk = np.zeros_like(close), close - 1, distinct[close]
        while (low < high).any():
            middle = (low + high) >> 1
            tied = risk - distinct[middle] <= TIED_TOLERANCE
            low, high = np.where(tied, low, middle + 1), np.where(tied, middle, high)
    first[close] = high
    return first


def _pair_weights(
    rank: Indices, weight: Floats | None, stop: Indices, bound: Indices, share: Floats
) -> tuple[float, float]:
    """Sum, over queries, `share` times the weight of the first `stop` rows ranked below `bound`.

    Also returns that sum without the condition on rank. Overwrites `stop`.

    This walks a wavelet matrix, one bit of the ranks at a time from
    the top. Each step moves the rows with a zero bit to the front, keeping their order, so
    that those of a query's rows that match its bound so far stay one range.
    """
    pairs = share @ (stop if weight is None else _running_total(weight)[stop])
    # A range's start depends on the bound alone, so it is followed once for each bound.
    bounds = np.arange(max(rank.max(), bound.max()) + 1)
    start = np.zeros_like(bounds)
    bound_share = np.bincount(bound, share, len(bounds)).astype(np.float64, copy=False)
    # Narrow integers make the many passes cheaper.
    narrow = np.min_scalar_type(bounds[-1])
    rank, bound, bounds = rank.astype(narrow), bound.astype(narrow), bounds.astype(narrow)
    below = 0.0
    for bit in reversed(range(int(bounds[-1]).bit_length())):
        is_zero = (rank & (1 << bit)) == 0
        zeros_before = _running_total(is_zero)
        n_zeros = zeros_before[-1]
        moved = np.concatenate([np.flatnonzero(is_zero), np.flatnonzero(~is_zero)])
        rank = rank.take(moved)
        total = None
        if weight is not None:
            weight = weight.take(moved)
            total = _running_total(weight[:n_zeros])
        below += _descend(stop, bound & (1 << bit) != 0, share, zeros_before, total)
        below -= _descend(start, bounds & (1 << bit) != 0, bound_share, zeros_before, total)
    return float(below), float(pairs)


def _descend(
    position: Indices,
    is_one: NDArray[np.bool_],
    share: Floats,
    zeros_before: Indices,
    total: Floats | None,
) -> float:
    """Move positions, in place, to the next level: among the ones where `is_one`, else the zeros.

    Returns the weight of the zeros that those going among the ones leave behind, times `share`.
    """
    zeros = zeros_before.take(position)
    passed = (zeros if total is None else total.take(zeros)) * is_one
    # Arithmetic, as numpy.where is slow on a mask without a pattern.
    position -= zeros
    position -= zeros
    position += zeros_before[-1]
    position *= is_one
    position += zeros
    return float(np.einsum("i,i", share, passed))


def _running_total(values: NDArray[np.generic]) -> NDArray:
    """Return the sums of the first 0, 1, ..., n values."""
    total = np.zeros(len(values) + 1, dtype=np.result_type(values, np.intp))
    total[1:] = values
    return np.cumsum(total, out=total)
