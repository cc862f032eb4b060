"""Roots of many rising functions at once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sksurvdist.numerics.jet import shape_of, take

_MAX_STEPS = 200


def solve_rising(
    f: Callable[..., tuple[Any, Any]], start: Any, lower: Any, upper: Any, args: Sequence[Any]
) -> Any:
    """Return the roots of ``f(x, *args)``, which gives its value and its slope.

    Newton's method, with bisection wherever a step leaves the bracket or fails to shrink. SciPy's
    vectorised solver takes no slope, and so needs some thirty evaluations where this needs three.
    A function with no root between the finite limits yields the nearer limit.
    """
    shape = shape_of(start, lower, upper, *args)
    x, low, high = (
        np.broadcast_to(a, shape).astype(float).ravel()
        for a in (np.clip(start, lower, upper), lower, upper)
    )
    args = [np.broadcast_to(a, shape).ravel() if np.ndim(a) else a for a in args]
    roots, pending = x.copy(), np.arange(x.size)
    last = before_last = high - low
    for _ in range(_MAX_STEPS):
        excess, slope = f(x, *args)
        below = excess < 0
        low, high = np.where(below, x, low), np.where(below, high, x)
        newton = np.where(excess == 0, x, x - excess / slope)
        settled = (np.abs(excess) < 1e-9) & (np.abs(newton - x) < 1e-9)
        useful = (newton > low) & (newton < high) & (np.abs(newton - x) < before_last / 2)
        after = np.where(useful | settled, newton, (low + high) / 2)
        before_last, last, x = last, np.abs(after - x), after
        roots[pending] = x
        going = ~settled & (last > 2e-16 * np.maximum(np.abs(x), 1.0))
        if not going.any():
            break
        pending, x, low, high, last, before_last, *args = (
            take(a, going, going.shape) for a in (pending, x, low, high, last, before_last, *args)
        )
    return roots.reshape(shape)
