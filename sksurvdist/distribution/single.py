"""The distribution that a function of this package is given."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from sksurvdist.distribution import LifetimeDistribution


def check_law(d: Any, name: str = "d") -> LifetimeDistribution:
    """Refuse anything but a `LifetimeDistribution`."""
    if not isinstance(d, LifetimeDistribution):
        raise TypeError(
            f"{name} must be a LifetimeDistribution, got {type(d).__name__}. Get one from "
            "predict_distribution(model, X), or from parameters, as in "
            "Weibull().distribution(shape=2, scale=10)."
        )
    return d


def single_law(d: Any, name: str = "d") -> LifetimeDistribution:
    """Return a distribution of at most one row as a law without a row axis."""
    shape = check_law(d, name).shape
    if math.prod(shape) != 1:
        raise ValueError(
            f"{name} holds the laws of {math.prod(shape)} rows, and this needs one. Index it, as "
            f"in {name}[{', '.join('0' * len(shape))}], or loop over its rows."
        )
    return d[(0,) * len(shape)] if shape else d


def log_pieces(d: LifetimeDistribution) -> Any:
    """Return the logs of one law's ends, with the kinks and jumps of its density between."""
    with np.errstate(divide="ignore"):
        return np.log(np.array(d.corners(), dtype=float))
