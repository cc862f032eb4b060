"""The distribution that a function of this package is given."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.distribution.lifetime import common_shape
from sksurvdist.numerics.arrays import Floats


def check_distribution(d: object, name: str = "d") -> LifetimeDistribution:
    """Refuse anything but a `LifetimeDistribution`."""
    if not isinstance(d, LifetimeDistribution):
        raise TypeError(
            f"{name} must be a LifetimeDistribution, got {type(d).__name__}. Get one from "
            "predict_distribution(model, X), or from parameters, as in "
            "Weibull().distribution(shape=2, scale=10)."
        )
    return d


def single_distribution(d: object, name: str = "d") -> LifetimeDistribution:
    """Return a distribution of at most one row, without its row axis."""
    d = check_distribution(d, name)
    shape = d.shape
    if math.prod(shape) != 1:
        raise ValueError(
            f"{name} has the distributions of {math.prod(shape)} rows, and this needs one. Index "
            f"it, as in {name}[{', '.join('0' * len(shape))}], or loop over its rows."
        )
    return d[(0,) * len(shape)] if shape else d


def by_row(function: Callable[..., object], *arguments: LifetimeDistribution | Floats) -> Floats:
    """Apply a function of single distributions and numbers to rows that broadcast together."""
    shape = common_shape(arguments)

    def row_of(a: Any, index: tuple[int, ...]) -> object:
        own = tuple(i % n for i, n in zip(index[::-1], a.shape[::-1]))
        return a[own[::-1]]

    results = np.array([function(*(row_of(a, i) for a in arguments)) for i in np.ndindex(shape)])
    return results.reshape(shape + results.shape[1:])[()]


def log_pieces(d: LifetimeDistribution) -> Floats:
    """Return the logs of the support's ends, with the kinks and jumps of the density between."""
    with np.errstate(divide="ignore"):
        return np.log(np.array(d.corners(), dtype=float))
