"""Moments and mean lifetimes, by quadrature in log time.

All integrate a tail and not the density, whose spike at a threshold can be narrower than a float.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from sksurvdist.distribution.log_time import (
    ConditionalDistribution,
    FamilyDistribution,
    LogTimeDistribution,
    split_delay,
)
from sksurvdist.distribution.pointwise import FAR, log_quantile
from sksurvdist.families.base.curves import Curve
from sksurvdist.numerics.arrays import Real
from sksurvdist.numerics.autodiff import branch, shape_of, value, where
from sksurvdist.numerics.interpolation import interpolated
from sksurvdist.numerics.quadrature import log_integral
from sksurvdist.numerics.running_integral import running_integral
from sksurvdist.numerics.special.elementary import log1mexp

#: The range is cut where the cumulative hazard has these logs, so that no narrow mode is missed.
_CUTS = np.array([-7.0, -2.0, -0.4, 0.8, 2.0])

#: Shared nodes start on panels that end so far, in log time, before the centre or the first limit.
#: Each covers less of the area than the last, and so may be wider.
_EARLIER = np.array([1.0, 2.5, 5.0, 10.0, 19.0, 40.0])
#: After that point they have this width, which resolves a Weibull curve of shape 1.5, but are few.
_PANEL, _MAX_LATER = 1.0, 16
#: The range of a log hazard ratio over which one polynomial follows the area to rounding.
_ROW_PANEL = 1.0
#: The log of a share of the area that may be left out, and of the least float with all its digits.
_LOG_NEGLIGIBLE, _LOG_SMALLEST = -30.0, -708.0


def _integrate(
    dist: LogTimeDistribution,
    log_f: Callable[..., Real],
    lower: Real,
    upper: Real,
    extra: Real,
    row: tuple[Real, ...],
) -> Real:
    """Integrate ``exp(log_f(curve, u, extra))`` over log time, from `lower` to `upper`."""
    lower, upper, extra, *columns = (
        np.expand_dims(a, -1) if np.ndim(a) else a for a in (lower, upper, extra, *row)
    )
    quantiles = np.asarray(log_quantile(dist, _CUTS, *columns))
    width = quantiles[..., 2:3] - quantiles[..., 1:2]
    width = np.where(np.isfinite(width) & (width > 0), width, 1.0)
    shape = shape_of(lower, upper, extra, width)[:-1]
    cuts = [
        np.broadcast_to(cut, (*shape, np.shape(cut)[-1] if np.ndim(cut) else 1))
        for cut in (lower, quantiles, *dist.pieces(*columns), upper)
    ]
    ends = np.sort(np.clip(np.concatenate(cuts, axis=-1), lower, upper), axis=-1)
    parts = branch(
        ends[..., 1:] > ends[..., :-1],
        lambda a, b, width, *args: log_integral(
            lambda u, extra, *row: log_f(dist.curve(u, *row), u, extra), a, b, args, width
        ),
        lambda a, *_: np.full(np.shape(a), -np.inf),
        ends[..., :-1],
        ends[..., 1:],
        width,
        extra,
        *columns,
    )
    return np.logaddexp.reduce(parts, axis=-1)


def _outer_tail(curve: Curve, side: Real) -> Real:
    """Return the log of the upper tail where `side` is positive, and elsewhere of the lower."""
    if np.all(side > 0):
        return value(curve.log_sf)
    return value(where(side > 0, curve.log_sf, curve.log_cdf))


def _if_moment_exists(
    dist: LogTimeDistribution, order: Real, compute: Callable[..., Real], *args: Real
) -> Real:
    """Return ``compute(*args)`` for the rows with that moment, and infinity for the rest.

    The row follows one leading argument. A tail that falls as ``t ** -k`` has moments below k.
    """
    curve = dist.curve(np.where(order > 0, FAR, -FAR)[()], *args[1:])
    # The density falls as the tail does, and outlasts a tail that is formed as a complement.
    limit = np.fmax(_outer_tail(curve, order), curve.log_pdf) / -FAR
    exists = ~(np.abs(order) >= limit * (1.0 - 1e-11))
    exists = np.broadcast_to(exists, shape_of(exists, *args))
    return branch(exists, compute, lambda *_: np.inf, *args)


def log_moment(dist: LogTimeDistribution, order: Real, *row: Real) -> Real:
    """Return ``log E[T ** order]``."""

    def log_f(curve: Curve, u: Real, order: Real) -> Real:
        return np.log(np.abs(order)) + order * u + _outer_tail(curve, order)

    def compute(order: Real, *row: Real) -> Real:
        return _integrate(dist, log_f, -np.inf, np.inf, order, row)

    return branch(
        order == 0,
        lambda *_: 0.0,
        lambda order, *row: _if_moment_exists(dist, order, compute, order, *row),
        order,
        *row,
    )


def log_central_moment(
    dist: LogTimeDistribution, order: int, side: int, log_mean: Real, *row: Real
) -> Real:
    """Return the log of ``E|T / mean - 1| ** order`` over the times on one `side` of the mean.

    Differences of raw moments would lose every digit for a narrow distribution.
    """

    def log_f(curve: Curve, u: Real, log_mean: Real) -> Real:
        v = u - log_mean
        log_distance = np.maximum(v, 0.0) + log1mexp(-np.abs(v))
        return np.log(order) + (order - 1) * log_distance + v + _outer_tail(curve, side)

    def compute(log_mean: Real, *row: Real) -> Real:
        ends = (log_mean, np.inf) if side > 0 else (-np.inf, log_mean)
        return _integrate(dist, log_f, ends[0], ends[1], log_mean, row)

    return _if_moment_exists(dist, order, compute, log_mean, *row)


def _log_area(dist: LogTimeDistribution, lower: Real, upper: Real, *row: Real) -> Real:
    """Return the log of the area under the survival curve between two log times."""

    def compute(ends: tuple[Real, Real], *row: Real) -> Real:
        return _integrate(dist, lambda c, u, _: u + c.log_sf, *ends, 0.0, row)

    def unbounded(lower: Real, _: Real, *row: Real) -> Real:
        return _if_moment_exists(dist, 1, lambda a, *row: compute((a, np.inf), *row), lower, *row)

    return branch(
        upper < np.inf, lambda a, b, *row: compute((a, b), *row), unbounded, lower, upper, *row
    )


def _log_area_on_shared_nodes(dist: LogTimeDistribution, u: Real, *row: Real) -> Real:
    """Return the log of the area up to the finite log times `u`, or NaN where this method fails."""
    corners = [np.ravel(corner) for corner in dist.pieces(*row)]
    if any((corner != corner[0]).any() for corner in corners):
        return np.full(shape_of(u, *row), np.nan)
    first, last = np.min(u), np.max(u)
    middle = np.fmin(first, np.min(dist.centre(*row)))
    later = np.linspace(middle, last, min(math.ceil((last - middle) / _PANEL), _MAX_LATER) + 1)
    joins = dist.family.joins if isinstance(dist, FamilyDistribution) else ()
    edges = np.concatenate([middle - _EARLIER, later, [first], joins, [c[0] for c in corners]])
    edges = np.unique(edges.clip(middle - _EARLIER[-1], last))
    area = running_integral(lambda v, *row: np.exp(v + dist.curve(v, *row).log_sf), edges, u, row)
    # The area that is left out is at most the time at the first edge.
    least, log_area = max(edges[0], _LOG_SMALLEST) - _LOG_NEGLIGIBLE, np.log(area)
    return np.where((least < log_area) & (log_area < np.inf), log_area, np.nan)


def _across_rows(function: Callable[..., Real], u: Real, *row: Real) -> Real:
    """Return ``function(u, *row)``, by interpolation if rows at one time differ in one number."""
    varying = [i for i, a in enumerate(row) if np.size(a) > 1]
    if len(varying) != 1 or np.size(u) > 1:
        return function(u, *row)
    (i,) = varying
    before, after = ([np.ravel(a)[0] for a in part] for part in ((u, *row[:i]), row[i + 1 :]))
    result = interpolated(lambda x: function(*before, x, *after), _ROW_PANEL, np.ravel(row[i]))
    return np.reshape(value(result), shape_of(u, *row))


def _log_area_in_steps(dist: LogTimeDistribution, t: Real, delay: Real, *row: Real) -> Real:
    """Return the log of the area up to times that all rows share, adding each to the last."""
    times, places = np.unique(t, return_inverse=True)
    ends = np.append(-np.inf, np.log(times)) - delay
    steps = _log_area(dist, ends[..., :-1], ends[..., 1:], *row)
    steps = np.broadcast_to(steps, shape_of(ends[..., 1:], *row))
    return np.logaddexp.accumulate(steps, axis=-1)[..., places]


def log_restricted_mean(dist: LogTimeDistribution, t: Real, *row: Real) -> Real:
    """Return ``log E[min(T, t)]``: on shared nodes, and where those fail on each row's own."""
    delay, row = split_delay(dist, row)
    u = np.log(t) - delay
    finite = np.isfinite(u)
    shared: Real = np.nan
    if finite.any():
        stand_in = np.where(finite, u, np.asarray(u)[finite][0])
        shared = _across_rows(partial(_log_area_on_shared_nodes, dist), stand_in, *row)
    same_times = np.ndim(t) == 1 and shape_of(delay, *row)[-1:] in ((), (1,))
    if same_times and np.isnan(shared).all():
        return delay + _log_area_in_steps(dist, t, delay, *row)
    return delay + branch(
        finite & ~np.isnan(shared),
        lambda shared, *_: shared,
        lambda _, u, *row: _log_area(dist, -np.inf, u, *row),
        shared,
        u,
        *row,
    )


def log_mean_residual_life(dist: LogTimeDistribution, t: Real, *row: Real) -> Real:
    """Return ``log E[T - t | T > t]``, or minus infinity where no unit lives to `t`."""
    u = np.log(t)
    curve = dist.curve(np.where(t > 0, u, dist.centre(*row)), *row)
    ended = u >= dist.pieces(*row)[-1]
    # So far out, what is left of a life is exponential to rounding.
    far = (t > 0) & (value(curve.log_sf) < -1e8)
    result = branch(
        far | ended,
        lambda u, log_hazard, *_: u - log_hazard - log1mexp(-np.maximum(log_hazard, 0.0)),
        lambda u, _, *row: _log_area(ConditionalDistribution(dist), u, np.inf, u, *row),
        u,
        curve.log_hazard,
        *row,
    )
    return np.where(ended, -np.inf, result)
