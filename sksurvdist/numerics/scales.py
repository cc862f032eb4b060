"""Scales without bounds, on which an estimate is nearer to normal and an interval stays valid."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special


class Scale(NamedTuple):
    """A monotone map onto the real line, the way back, and the size of the latter's slope."""

    forward: Callable[[Any], Any]
    back: Callable[[Any], Any]
    slope: Callable[[Any], Any]


IDENTITY = Scale(np.positive, np.positive, np.ones_like)
LOG = Scale(np.log, np.exp, np.exp)
LOGIT = Scale(special.logit, special.expit, lambda u: special.expit(u) * special.expit(-u))
LOG_LOG = Scale(
    lambda s: np.log(-np.log(s)), lambda u: np.exp(-np.exp(u)), lambda u: np.exp(u - np.exp(u))
)
BELOW_ONE = Scale(lambda x: -np.log1p(-x), lambda u: -np.expm1(-u), lambda u: np.exp(-u))

NAMED = {"identity": IDENTITY, "log": LOG, "logit": LOGIT}


def scale_of(domain: tuple[float, float]) -> Scale:
    """Return the scale for a parameter with this range of values."""
    low, high = domain
    if low == 0:
        return LOGIT if high == 1 else LOG
    return BELOW_ONE if high == 1 else IDENTITY
