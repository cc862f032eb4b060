"""The times at which two hazards cross, for many rows at once.

Log time is cut into cells at every corner of either distribution. A cell is halved until both
hazards are so nearly straight in it that it can hide no crossing but the one that its ends show.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from sksurvdist.distribution.spliced.curve import log_increase
from sksurvdist.families.base.curves import Curve
from sksurvdist.numerics.arrays import Floats, Integers, Mask
from sksurvdist.numerics.autodiff import value
from sksurvdist.numerics.roots import solve_rising
from sksurvdist.numerics.special.elementary import log_exprel

#: Takes log times and their rows' numbers, and returns the two curves there.
Curves = Callable[[Floats, Integers], list[Curve]]

#: The first cuts, as distances in log time from the centre. They reach far past the range of
#: floats, to where the limits at zero and infinity are read.
_DISTANCES = np.array([0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 64.0, 256.0, 1024.0, 1e5])
#: A cell's ends are sampled this far inside it, relative to the log time, to stay clear of a jump.
_INSET = 1e-13
#: The relative error of a hazard or cumulative hazard. Those found by quadrature reach 1e-11.
_NOISE = 1e-10
#: A smaller bend in the log of the hazard ratio hides at most this share of a cell's hazard.
_STRAIGHT = 1e-8
#: Hazard that three samples do not explain, as a share of the cell's, is taken for a narrow mode.
_UNEXPLAINED = 1e-5
#: No cell is halved outside these logs of the cumulative hazard, where it changes no probability.
_LOG_RANGE = (-50.0, 14.0)
#: This many halvings take a cell of unit width down to about the inset.
_MAX_HALVINGS = 40


def sample(curves: list[Curve], quantity: str, u: Floats) -> Floats:
    """Return a quantity of both curves, which were evaluated at `u`, along a first axis."""
    return np.array([value(getattr(curve, quantity)) + np.zeros(u.shape) for curve in curves])


def _log_ratio(log_hazards: Floats) -> Floats:
    """Return the log of the second hazard over the first: zero if both are zero or infinite."""
    ratio = log_hazards[1] - log_hazards[0]
    return np.where(np.isnan(ratio), 0.0, ratio)


def _unresolved(u: Floats, log_hazards: Floats, log_totals: Floats) -> Mask:
    """Return which cells may hide a crossing, from samples at their starts, middles and ends."""
    ratio = _log_ratio(log_hazards)
    bend = abs(ratio[1] - (ratio[0] + ratio[2]) / 2)
    crosses = (ratio[0] > _NOISE) != (ratio[2] > _NOISE)
    clearance = np.where(crosses, abs(ratio[2] - ratio[0]) / 10, abs(ratio).min(axis=0) / 2)

    accrued = log_increase(log_totals[:, 0], log_totals[:, 2])
    greater = np.max(accrued, axis=0)

    def area(i: int, j: int) -> Floats:
        """The hazard between two samples, were its log straight, in units of the greater."""
        mean = log_hazards[:, i] + value(log_exprel(log_hazards[:, j] - log_hazards[:, i]))
        return (u[j] - u[i]) * np.exp(mean - greater)

    expected = (4 * (area(0, 1) + area(1, 2)) - area(0, 2)) / 3  # Richardson's extrapolation.
    first, _, last = log_totals.max(axis=0)
    noise = _NOISE * np.exp(last - greater)
    hidden = (abs(np.exp(accrued - greater) - expected) > _UNEXPLAINED + noise).any(axis=0)
    matters = (last > _LOG_RANGE[0]) & (first < _LOG_RANGE[1]) & (noise < 1.0)
    return matters & (hidden | (bend > np.maximum(clearance, _STRAIGHT)))


def _roots(curves: Curves, owner: Integers, u: Floats, ratio: Floats) -> Floats:
    """Return the crossing in each of some cells, in which the log ratio is nearly straight."""

    def rising(u: Floats, slope: Floats, owner: Floats) -> tuple[Floats, Floats]:
        log_hazards = sample(curves(u, owner.astype(np.intp)), "log_hazard", u)
        return np.sign(slope) * _log_ratio(log_hazards), abs(slope)

    slope = (ratio[2] - ratio[0]) / (u[2] - u[0])
    return solve_rising(rising, u[1], u[0], u[2], (slope, owner.astype(float)))


def find_periods(curves: Curves, pieces: Floats, centre: Floats) -> tuple[Integers, Floats, Mask]:
    """Split each row's log time into the periods in which one hazard is the greater.

    `pieces` has each row's corners, of which the last is the end of its support. Returns each
    period's row, its start, and whether the second hazard is the greater, in order.
    """
    seeds = centre[:, None] + np.concatenate([-_DISTANCES[::-1], [0.0], _DISTANCES])
    cuts = np.clip(np.hstack([seeds, pieces]), seeds[:, :1], seeds[:, -1:])
    cuts = np.sort(np.minimum(cuts, pieces[:, -1:]), axis=1)
    owner, k = np.nonzero(np.diff(cuts) > 0)
    low, high = cuts[owner, k], cuts[owner, k + 1]
    found = []
    for halvings in range(_MAX_HALVINGS + 1):
        middle = (low + high) / 2
        inset = np.minimum(_INSET * (1.0 + abs(np.array([low, high]))), (high - low) / 4)
        u = np.array([low + inset[0], middle, high - inset[1]])
        sampled = curves(u, owner)
        log_hazards = sample(sampled, "log_hazard", u)
        log_totals = sample(sampled, "log_cumulative_hazard", u)
        split = _unresolved(u, log_hazards, log_totals) & (halvings < _MAX_HALVINGS)
        ratio = _log_ratio(log_hazards)
        second = ratio > _NOISE
        found.append((owner[~split], low[~split], second[0, ~split]))
        if (crosses := ~split & (second[0] != second[2])).any():
            roots = _roots(curves, owner[crosses], u[:, crosses], ratio[:, crosses])
            found.append((owner[crosses], roots, second[2, crosses]))
        if not split.any():
            break
        owner = np.tile(owner[split], 2)
        low, high = np.append(low[split], middle[split]), np.append(middle[split], high[split])

    owner, start, second = map(np.concatenate, zip(*found))
    order = np.lexsort((start, owner))
    owner, start, second = owner[order], start[order], second[order]
    first = np.diff(owner, prepend=-1) > 0
    kept = first | (second != np.roll(second, 1))
    return owner[kept], np.where(first, -np.inf, start)[kept], second[kept]
