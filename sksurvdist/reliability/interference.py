"""Stress-strength interference."""

from __future__ import annotations

import math
from typing import cast

import numpy as np

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.distribution.lifetime import common_shape
from sksurvdist.distribution.single import check_distribution
from sksurvdist.numerics.arrays import Floats, Integers, Real, Rows
from sksurvdist.numerics.quadrature import log_integral

#: The range is cut where the stress has these cumulative hazards, so that a narrow one is seen.
_CUTS = np.array([1e-6, 0.1, 1.0, 10.0, 100.0])


def _rows(d: LifetimeDistribution, shape: tuple[int, ...], index: Integers) -> LifetimeDistribution:
    """Return some of the rows that `d` has when it is broadcast to `shape` and flattened."""
    if not d.shape:
        return d
    places = np.unravel_index(index, shape)[-len(d.shape) :]
    return d[cast(Rows, tuple(place % n for place, n in zip(places, d.shape)))].paired


@np.errstate(all="ignore")
def _probabilities(stress: LifetimeDistribution, strength: LifetimeDistribution) -> Floats:
    """Average the stress's upper tail over v, the log of the strength's cumulative hazard.

    That has the density ``exp(v - exp(v))`` in any family, even where the strength's has a pole.
    """
    shape = common_shape((stress, strength))
    index = np.arange(math.prod(shape))

    def log_f(v: Floats, number: Floats) -> Floats:
        own = np.broadcast_to(number, v.shape)[:, 0].astype(np.intp)
        load, limit = _rows(stress, shape, own), _rows(strength, shape, own)
        return v - np.exp(v) + load.logsf(limit.inverse_cumulative_hazard(np.exp(v)))

    load, limit = _rows(stress, shape, index), _rows(strength, shape, index)
    cuts: list[Real] = [np.zeros(len(index)), np.inf, *load.corners(), *limit.corners()]
    cuts += [*load.inverse_cumulative_hazard(_CUTS[None]).T, limit.inverse_cumulative_hazard(1.0)]
    ends = np.sort(limit.log_cumulative_hazard(np.column_stack(np.broadcast_arrays(*cuts))))
    parts = np.exp(log_integral(log_f, ends[:, :-1], ends[:, 1:], (index[:, None].astype(float),)))
    # Rounding in the quadrature may carry a certain failure just past one.
    return np.minimum(parts.sum(axis=1), 1.0).reshape(shape)[()]


def stress_exceeds_strength(stress: LifetimeDistribution, strength: LifetimeDistribution) -> Floats:
    """Return the chance that a random stress (load) exceeds an independent random strength.

    It is the probability of failure, ``P(stress > strength)``, and the reliability is one minus
    it. A tiny probability keeps its relative accuracy. An infinite strength is never exceeded.

    Parameters
    ----------
    stress, strength : LifetimeDistribution
        In the same unit, and of any families. Their rows are paired, and one row serves for all.

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> from sksurvdist import Weibull
    >>> load = Weibull().distribution(shape=4, scale=300)
    >>> steels = Weibull().distribution(shape=12, scale=[500, 600])
    >>> stress_exceeds_strength(load, steels).round(4)
    array([0.0117, 0.0014])
    """
    checked = check_distribution(stress, "stress"), check_distribution(strength, "strength")
    return _probabilities(*checked)
