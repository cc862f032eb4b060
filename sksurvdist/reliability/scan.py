"""Times that resolve a whole distribution, and comparisons over them that allow for rounding."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.distribution.single import log_pieces
from sksurvdist.numerics.arrays import Floats, Integers, Real

EPSILON = float(np.finfo(float).eps)
#: Logs closer than this are taken as equal. Values found by quadrature are good to 1e-11.
TOLERANCE = 1e-9
#: The scan keeps to times, and to a cumulative hazard, above 1e-300, and to times below 1e300.
_LOG_RANGE = 690.0
#: It ends at this cumulative hazard, past which ``log f - log S`` has no digits left.
_DEPTH = 1e12
#: How near it goes to an end of the support or to a corner, relative to the log time.
NEAREST = 1e-12


class Values(NamedTuple):
    """Bounds on some numbers, which allow for their rounding."""

    low: Floats
    high: Floats

    @classmethod
    def around(cls, values: Floats, noise: Real) -> Values:
        """Return ``values -/+ noise``. An infinite value is exact."""
        with np.errstate(invalid="ignore", over="ignore"):
            noise = np.where(np.isfinite(values), noise, 0.0)
            return cls(values - noise, values + noise)

    @property
    def middle(self) -> Floats:
        return self.low / 2 + self.high / 2

    def signed(self, sign: int) -> Values:
        """Return the numbers, or their negatives."""
        return self if sign > 0 else Values(-self.high, -self.low)

    def minus(self, other: Values) -> Values:
        """Return the differences: NaN between like infinities, which decides nothing."""
        with np.errstate(invalid="ignore"):
            return Values(self.low - other.high, self.high - other.low)

    def never_fall(self) -> bool:
        """Return whether no number is surely below an earlier one."""
        return not np.any(self.high < np.fmax.accumulate(self.low))

    def never_negative(self) -> bool:
        """Return whether no number is surely below zero."""
        return not np.any(self.high < 0)


def resolution(t: Floats) -> Floats:
    """Return the relative error that a time picks up on its way through logs."""
    return 8.0 * EPSILON * (1.0 + abs(np.log(t)))


def measure(log_function: Callable[[Floats], Floats], t: Floats, noise: Real = 0.0) -> Values:
    """Evaluate a function, allowing for what it does when the time moves by its rounding."""
    values, moved = log_function(np.stack([t, t * (1.0 + resolution(t))]))
    with np.errstate(invalid="ignore"):
        return Values.around(
            values, noise + TOLERANCE + 1e-12 * abs(values) + 4.0 * abs(moved - values)
        )


def log_hazards(d: LifetimeDistribution, t: Floats) -> Values:
    """Return the log hazard, which may have come from a difference of two large logs."""
    return measure(d.log_hazard, t, 64.0 * EPSILON * d.cumulative_hazard(t))


def _seeds(d: LifetimeDistribution, pieces: Floats) -> Floats:
    """Return log times that spread out from the middle of the failures, and from each corner."""
    with np.errstate(divide="ignore"):
        quartiles = np.log(d.ppf(d.cdf(np.inf) * np.array([0.25, 0.5, 0.75])))
    first, middle, last = np.clip(quartiles, -_LOG_RANGE, _LOG_RANGE)
    width = float(np.clip(last - first, 1e-9, 1.0))
    reach = np.arcsinh(2.0 * _LOG_RANGE / width)
    seeds = [middle + width * np.sinh(np.arange(-reach, reach, 0.04)), [-_LOG_RANGE, _LOG_RANGE]]
    for corner in pieces[np.isfinite(pieces)]:
        steps = np.geomspace(NEAREST * (1.0 + abs(corner)), 1.0, 40)
        seeds += [corner - steps, corner + steps]
    return np.unique(np.concatenate(seeds))


def _parts_needed(u: Floats, log_h: Floats, log_f: Floats) -> Integers:
    """Return into how many parts to cut each cell, given logs of H and of the density of log T."""
    inside = np.clip(log_h, -_LOG_RANGE, np.log(_DEPTH))
    level = np.where(inside == log_h, np.maximum(log_f, -_DEPTH), np.nan)
    progress = abs(np.diff(np.arcsinh(inside / 3.0))) / 0.01
    parts = np.fmax(progress, abs(np.diff(np.arcsinh(level / 3.0))) / 0.1)
    # A cell whose failures are not what its ends suggest hides a narrow local maximum.
    hazard = np.exp(inside)
    log_mean = np.log(np.exp(-hazard[:-1]) * -np.expm1(-np.diff(hazard)) / np.diff(u))
    visible = np.diff(inside) > 1e-8
    hidden = visible & (log_mean > np.maximum(log_f[:-1], log_f[1:]) + 2e-3)
    parts = np.where(hidden & (inside[1:] < 5.0), np.fmax(parts, 4.0), parts)
    divisible = np.diff(u) > 64.0 * NEAREST * (1.0 + abs(u[1:]))
    return np.where(divisible & (parts > 1), np.minimum(np.ceil(parts), 16), 1).astype(int)


def _log_depth(log_h: Floats) -> float:
    """Return the log cumulative hazard at which a scan ends, given its values at rising times.

    A survival function that drops to zero inside the support has a formula that underflowed or
    cancelled. It lost digits well before that, so only a third of the way counts: ``1 - F`` is zero
    at a cumulative hazard of 37, and still has ten digits at 12.
    """
    ended = np.logical_or.accumulate(log_h == np.inf)
    before = log_h[~ended & np.isfinite(log_h)]
    last = before.max() - np.log(3.0) if ended.any() and before.size else np.inf
    return float(last if last < np.log(_DEPTH / 3.0) else np.log(_DEPTH))


def scan(d: LifetimeDistribution, within: tuple[float, float] = (0.0, np.inf)) -> Floats:
    """Return rising times inside the support, close enough to show every turn of `d`."""
    pieces = log_pieces(d)

    def evaluate(u: Floats) -> Floats:
        gaps = abs(u[:, None] - pieces) / (1.0 + abs(u[:, None]))
        inside = (u > pieces[0]) & (u < pieces[-1]) & (abs(u) <= _LOG_RANGE)
        u = u[inside & (gaps.min(axis=1) > NEAREST / 2)]
        return np.array([u, d.log_cumulative_hazard(np.exp(u)), d.logpdf(np.exp(u)) + u])

    with np.errstate(all="ignore"):
        first, last = np.log(within)
        ends = np.log([t for t in within if 0 < t < np.inf])
        table = evaluate(np.union1d(_seeds(d, pieces), ends))
        table = table[:, (table[0] >= first) & (table[0] <= last)]
        for _ in range(16):
            u, parts = table[0], _parts_needed(*table)
            cells = np.repeat(np.arange(len(parts)), parts - 1)
            if not len(cells) or len(u) > 20_000:
                break
            share = (np.arange(len(cells)) - np.searchsorted(cells, cells) + 1) / parts[cells]
            table = np.hstack([table, evaluate(u[cells] + share * np.diff(u)[cells])])
            table = table[:, np.argsort(table[0])]
    u, log_h, log_f = table
    kept = (log_h > -_LOG_RANGE) & (log_h < _log_depth(log_h))
    # Zeros between two lives count; those after the last, where only the cured remain, do not.
    kept &= np.logical_or.accumulate((kept & (log_f > -_DEPTH))[::-1])[::-1]
    times = np.unique(np.exp(u[kept]))
    if len(times) < 2:
        raise ValueError(
            f"{d!r} has no range of failure times to examine between {within[0]:g} and "
            f"{within[1]:g}. Check its parameters and its support()."
        )
    return times


def thin(t: Floats, size: int) -> Floats:
    """Return about `size` of a scan's times, with its first and last."""
    return t[np.linspace(0, len(t) - 1, min(size, len(t))).astype(int)]


def landmarks(t: Floats, log_hazard: Floats, size: int) -> Floats:
    """Return a few times for a mean residual life, which is slow where the hazard is huge."""
    gentle = t[log_hazard + np.log(t) < np.log(1e3)]
    return np.union1d(thin(gentle, size), t[[0, -1]])


def crossings(t: Floats, differences: Values) -> Floats:
    """Return the times on both sides of each sure change of sign."""
    signs = (differences.low > 0).astype(int) - (differences.high < 0)
    sure = np.flatnonzero(signs)
    changes = np.flatnonzero(np.diff(signs[sure]))
    return t[np.union1d(sure[changes], sure[changes + 1])]


def log_residual_lives(d: LifetimeDistribution, t: Floats) -> Values:
    """Return the log mean residual life. A short one is a difference of two close times."""
    lives = d.mean_residual_life(t)
    with np.errstate(all="ignore"):
        noise = 100.0 * TOLERANCE + np.where(t > 0, 16.0 * resolution(t) * t / lives, 0.0)
        return Values.around(np.log(lives), noise)
