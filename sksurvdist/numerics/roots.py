"""Roots of many rising functions at once.

SciPy's solvers do not serve. `brentq` takes one root at a time. `newton` takes arrays but keeps no
bracket, so it diverges in a flat tail. `elementwise.find_root` takes no slope, and so needs some
thirty evaluations where this needs five.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from sksurvdist.numerics.arrays import Floats, Real
from sksurvdist.numerics.autodiff import shape_of, take

#: Bisection alone narrows any bracket of log times to a float's spacing in under a third of these.
_MAX_STEPS = 200
#: For this many steps Newton's need not shrink: half of a bracket that wide would be worse.
_FREE_STEPS = 6
#: A Newton step from this near leaves an error of about the square of it.
_NEAR = 1e-7


def solve_rising(
    f: Callable[..., tuple[Real, Real]], start: Real, lower: Real, upper: Real, args: Sequence[Real]
) -> Floats:
    """Return the roots of ``f(x, *args)``, which gives its value and its slope.

    Newton's method, with bisection wherever a step leaves the bracket or fails to shrink.
    A function with no root between the finite limits yields the nearer limit.
    """
    shape = shape_of(start, lower, upper, *args)
    zeros = np.zeros(shape)
    low, high = (lower + zeros).ravel(), (upper + zeros).ravel()
    x = np.minimum(np.maximum((start + zeros).ravel(), low), high)
    args = [(a + zeros).ravel() if np.ndim(a) else a for a in args]
    roots, pending = x.copy(), np.arange(x.size)
    last = before_last = high - low
    for n_steps in range(_MAX_STEPS):
        excess, slope = f(x, *args)
        below, miss = excess < 0, np.abs(excess)
        low, high = np.where(below, x, low), np.where(below, high, x)
        newton = np.where(miss == 0, x, x - excess / slope)
        step, spacing = np.abs(newton - x), 4e-16 * np.maximum(np.abs(x), 1.0)
        # A short step alone proves nothing: beside a threshold, the slope is all but infinite.
        settled = np.where(miss < _NEAR, step < _NEAR, (miss < 1e-3) & (step < spacing))
        useful = (newton > low) & (newton < high)
        if n_steps >= _FREE_STEPS:
            useful &= step < before_last / 2
        after = np.where(useful | settled, newton, (low + high) / 2)
        before_last, last, x = last, np.abs(after - x), after
        roots[pending] = x
        going = ~settled & (high - low > spacing)
        count = np.count_nonzero(going)
        if count == 0:
            break
        if count < going.size:
            pending, args = pending[going], [take(a, going, going.shape) for a in args]
            x, low, high, last, before_last = (a[going] for a in (x, low, high, last, before_last))
    return roots.reshape(shape)
