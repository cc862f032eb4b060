"""The trapezoidal rule for log-concave functions on the real line, centred on each one's mode.

For an integrand like ``exp(b - exp(b))`` it gains digits in proportion to its nodes, where
Gauss-Hermite quadrature stalls on the lopsided tails (Trefethen and Weideman, 2014).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import cast

import numpy as np

from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.autodiff import Jet, Num

#: The nodes span the range in which the log integrand is within this of its top: 2e-16.
_FALL = 36.0
#: The longest steps, in the standard deviations that the curvature at the mode gives, and in b.
#: The rule's error is then under 1e-16 for a normal density, and 1e-11 for ``exp(b - exp(b))``.
_STEP_IN_DEVIATIONS, _STEP = 0.7, 0.35
#: Newton's steps to the mode are at most this long, which exp(b) allows, and at most so many.
_LONGEST_STEP, _MAX_STEPS = 2.0, 50
#: The mode only sets the scale, so this many standard deviations from it is near enough.
_NEAR_MODE = 0.1
#: Newton's steps to each end. By concavity every one lands outside the range, so few are safe.
_END_STEPS = 3
#: The most nodes. They suffice up to a standard deviation of 40.
_MAX_NODES = 1024


def trapezoid_nodes(log_integrand: Callable[[Num], Num], start: Floats) -> tuple[Floats, Floats]:
    """Return nodes along a new first axis, and the log of their spacing.

    `log_integrand` takes one point for each integral, and `start` is roughly its mode.
    """

    def at(b: Floats) -> Jet:
        return cast(Jet, log_integrand(Jet.variable(b, 0)))

    mode = start
    for _ in range(_MAX_STEPS):
        top = at(mode)
        deviation = (-top.h[0, 0]) ** -0.5
        step = top.g[0] * deviation**2
        if not np.any(abs(step) > _NEAR_MODE * np.minimum(deviation, 1.0)):
            break
        mode = mode + np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)

    reach = math.sqrt(2.0 * _FALL) * deviation
    ends = []
    # Above the mode, Newton's method would creep back down a double exponential.
    for end in mode - reach, mode + np.minimum(reach, _LONGEST_STEP):
        for _ in range(_END_STEPS):
            there = at(end)
            end = end - np.maximum((there.v - top.v + _FALL) / there.g[0], -reach)
        ends.append(end)
    width = ends[1] - ends[0]
    needed = width * np.hypot(1.0 / (_STEP_IN_DEVIATIONS * deviation), 1.0 / _STEP)
    count = int(min(np.max(needed, initial=1.0, where=needed > 0), _MAX_NODES)) + 2
    nodes = ends[0] + np.multiply.outer(np.linspace(0.0, 1.0, count), width)
    return nodes, np.log(width / (count - 1))
