"""A distribution's quantiles, and its values at given times, zero and infinity included."""

from __future__ import annotations

import numpy as np

from sksurvdist.distribution.log_time import LogTimeDistribution, is_constant
from sksurvdist.numerics.arrays import Real
from sksurvdist.numerics.autodiff import branch, shape_of
from sksurvdist.numerics.roots import solve_rising

#: A log time at which every tail has become a pure power, or has vanished.
FAR = 1e15
#: The range of log times that a float can hold.
_LOG_TINY, _LOG_HUGE = -746.0, 710.0
#: The log of a change in log time that is too small to change a float.
_LOG_ROUNDING = -40.0

#: Each quantity's value before the support, and after it.
_OUTSIDE = {
    "log_sf": (0.0, -np.inf),
    "log_cdf": (-np.inf, 0.0),
    "log_cumulative_hazard": (-np.inf, np.inf),
    "log_pdf": (-np.inf, -np.inf),
    "log_hazard": (-np.inf, np.inf),
    "log_reversed_hazard": (np.inf, -np.inf),
}
_RATES = ("log_pdf", "log_hazard", "log_reversed_hazard")


def log_never_fails(dist: LogTimeDistribution, *row: Real) -> Real:
    """Return the log of the share of units that never fail."""
    log_sf = dist.curve(FAR, *row).log_sf
    return np.where(log_sf > -1e5, log_sf, -np.inf)


def _limit(dist: LogTimeDistribution, quantity: str, side: int, *row: Real) -> Real:
    """Return a quantity's limit at time zero (side -1) or at infinity (side 1)."""
    if quantity not in _RATES:
        if side < 0:
            return _OUTSIDE[quantity][0]
        log_sf = log_never_fails(dist, *row)
        if quantity == "log_sf":
            return log_sf
        return np.log(-np.expm1(log_sf) if quantity == "log_cdf" else -log_sf)
    # A rate behaves as a power of time there, and two distant points tell which.
    near, far = (dist.centre(*row) + v for v in ((-3e4, -6e4) if side < 0 else (300.0, 550.0)))
    a, b = (getattr(dist.curve(u, *row), quantity) - u for u in (near, far))
    return np.where(b - a > 1e-7, np.inf, np.where(b - a < -1e-7, -np.inf, a))


def _limit_at_threshold(dist: LogTimeDistribution, quantity: str, start: Real, *row: Real) -> Real:
    """Return a rate's limit from above where the support starts: a power of the distance."""
    near, far = (getattr(dist.curve(start + v, *row), quantity) for v in (1e-11, 1e-8))
    return np.where(near - far > 1e-3, np.inf, np.where(near - far > -1e-3, near - start, -np.inf))


def at_times(dist: LogTimeDistribution, quantity: str, t: Real, *row: Real) -> Real:
    """Return a quantity of `Curve` at the times `t`, with rates per unit of time."""

    def regular(u: Real, *row: Real) -> Real:
        result = getattr(curve := dist.curve(u, *row), quantity)
        if quantity == "log_pdf" and np.isnan(result).any():
            # An infinite rate has met a tail that vanishes faster still.
            result = np.where(np.minimum(curve.log_sf, curve.log_cdf) == -np.inf, -np.inf, result)
        return result - u if quantity in _RATES else result

    def extreme(u: Real, *row: Real) -> Real:
        result = branch(
            u > 0,
            lambda _, *row: _limit(dist, quantity, 1, *row),
            lambda _, *row: _limit(dist, quantity, -1, *row),
            u,
            *row,
        )
        return np.where(np.isnan(u), before, result)

    # The log of a negative time is NaN.
    u, (before, after) = np.log(t), _OUTSIDE[quantity]
    result = branch(np.isfinite(u), regular, extreme, u, *row)
    start, *_, end = dist.pieces(*row)
    if not is_constant(start, -np.inf):
        from_above = quantity in _RATES[:2]
        result = np.where(u < start if from_above else u <= start, before, result)
        if from_above:
            result = branch(
                (u >= start) & (u - start < 1e-13) & ~np.isfinite(result),
                lambda _, *args: _limit_at_threshold(dist, quantity, *args),
                lambda result, *_: result,
                result,
                start,
                *row,
            )
    if not is_constant(end, np.inf):
        result = np.where((u >= end) & (end < np.inf), after, result)
    return result


def log_quantile(dist: LogTimeDistribution, log_hazard: Real, *row: Real) -> Real:
    """Return the log time at which the log cumulative hazard reaches `log_hazard`."""

    def excess(u: Real, target: Real, *row: Real) -> tuple[Real, Real]:
        curve = dist.curve(u, *row)
        return curve.log_cumulative_hazard - target, np.exp(curve.log_slope)

    def from_zero(target: Real, _: Real, end: Real, *row: Real) -> Real:
        upper = np.minimum(end, _LOG_HUGE)
        return solve_rising(excess, dist.centre(*row), _LOG_TINY, upper, (target, *row))

    def excess_past(x: Real, start: Real, *args: Real) -> tuple[Real, Real]:
        distance = np.exp(x)
        miss, slope = excess(start + distance, *args)
        return miss, slope * distance

    def from_threshold(target: Real, start: Real, end: Real, *row: Real) -> Real:
        # The hazard accrues as a power of the distance from a threshold, so solve for its log.
        guess = np.log(np.maximum(dist.centre(*row) - start, 0.3))
        upper = np.log(np.minimum(end, _LOG_HUGE) - start)
        x = solve_rising(excess_past, guess, _LOG_ROUNDING, upper, (start, target, *row))
        return start + np.exp(x)

    def solve(target: Real, start: Real, *rest: Real) -> Real:
        return branch(start > -np.inf, from_threshold, from_zero, target, start, *rest)

    start, *_, end = dist.pieces(*row)
    reached = (log_hazard > -np.inf) & (log_hazard < np.log(-log_never_fails(dist, *row)))
    return branch(
        np.broadcast_to(reached, shape_of(reached, *row)),
        solve,
        lambda target, start, end, *_: np.where(target == -np.inf, start, end),
        log_hazard,
        start,
        end,
        *row,
    )
