"""A distribution of log time, evaluated at some points, and the ways to build one from another.

Everything here is on the scale of ``u = log t``: the density is that of log T, and so are the
hazards. Each quantity is computed on first use, so a censored row never pays for a density.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sksurvdist.numerics.arrays import Mask, any_true
from sksurvdist.numerics.autodiff import N, Num, branch, minimum, value, where
from sksurvdist.numerics.special.elementary import (
    LOG_SQRT_2PI,
    flat_where,
    inverse_cloglog,
    log1mexp,
    log1p_ratio,
    log_exprel,
    log_ndtr,
    log_normal_hazard,
    logaddexp,
    ndtri_exp,
    softplus,
)


class lazy:
    """A cached property. The standard one holds a lock that all instances share."""

    def __init__(self, compute: Callable[[Any], Any]) -> None:
        self.compute = compute
        self.__doc__ = compute.__doc__

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        if instance is None:
            return self
        result = instance.__dict__[self.name] = self.compute(instance)
        return result


class Curve:
    """The log density and both log tails of a distribution, and what follows from them.

    A subclass gives `log_pdf`, `log_sf` and `log_cdf`, and overrides any other quantity for which
    it knows a form that cancels less.
    """

    log_pdf: Num
    log_sf: Num
    log_cdf: Num

    @lazy
    def log_hazard(self) -> Num:
        return self.log_pdf - self.log_sf

    @lazy
    def log_reversed_hazard(self) -> Num:
        return self.log_pdf - self.log_cdf

    @lazy
    def log_cumulative_hazard(self) -> Num:
        # Where log S rounds to zero, H equals F.
        lost = value(self.log_sf) > -1e-100
        direct = np.log(-self.log_sf)
        return where(lost, self.log_cdf, direct) if any_true(lost) else direct

    @lazy
    def log_slope(self) -> Num:
        """The log of ``d log H / du``, which is a Weibull distribution's shape."""
        log_h = self.log_cumulative_hazard
        late = self.log_hazard - log_h
        early = value(log_h) < -10.0
        if not any_true(early):
            return late
        return where(early, self.log_reversed_hazard + log_exprel(np.exp(log_h)), late)


class Formulas(Curve):
    """A curve from functions of no arguments, each called only if its result is needed.

    Parameters
    ----------
    log_pdf : callable
        The log density of log T, which is that of T plus log t.
    log_sf, log_cdf : callable
        The two log tails, each accurate where it is tiny. One may be left out, and is then the
        complement of the other: as accurate as that one's log is near zero, down to 1e-308.
    log_hazard, log_reversed_hazard : callable, optional
        Forms of ``log_pdf - log_sf`` and ``log_pdf - log_cdf`` that do not cancel.
    """

    def __init__(
        self,
        log_pdf: Callable[[], Num],
        log_sf: Callable[[], Num] | None = None,
        log_cdf: Callable[[], Num] | None = None,
        log_hazard: Callable[[], Num] | None = None,
        log_reversed_hazard: Callable[[], Num] | None = None,
    ) -> None:
        if log_sf is None and log_cdf is None:
            raise TypeError("Formulas needs a tail. Give log_sf, log_cdf or both.")
        self._pdf, self._sf, self._cdf = log_pdf, log_sf, log_cdf
        self._hazard, self._reversed = log_hazard, log_reversed_hazard

    log_pdf = lazy(lambda self: self._pdf())
    log_sf = lazy(lambda self: self._sf() if self._sf else log1mexp(self.log_cdf))
    log_cdf = lazy(lambda self: self._cdf() if self._cdf else log1mexp(self.log_sf))

    @lazy
    def log_hazard(self) -> Num:
        return self._in_far_tail(self.log_sf, self._hazard)

    @lazy
    def log_reversed_hazard(self) -> Num:
        return self._in_far_tail(self.log_cdf, self._reversed)

    def _in_far_tail(self, log_tail: Num, formula: Callable[[], Num] | None) -> Num:
        if formula is not None and any_true(value(log_tail) < -100.0):
            return formula()
        return self.log_pdf - log_tail


class _HazardCurve(Curve):
    """A curve whose subclass gives `log_cumulative_hazard` and `log_slope`."""

    log_sf = lazy(lambda self: -np.exp(self.log_cumulative_hazard))
    log_cdf = lazy(lambda self: inverse_cloglog(self.log_cumulative_hazard))
    log_pdf = lazy(lambda self: self.log_hazard + self.log_sf)

    @lazy
    def log_hazard(self) -> Num:
        return self.log_cumulative_hazard + self.log_slope

    @lazy
    def log_reversed_hazard(self) -> Num:
        return self.log_slope - log_exprel(-self.log_sf)


class FromHazard(_HazardCurve):
    """The curve with ``S = exp(-H)``.

    Parameters
    ----------
    log_cumulative_hazard : float, ndarray or Jet
        ``log H``.
    log_slope : float, ndarray or Jet
        The log of the derivative of ``log H`` with respect to log time.
    """

    def __init__(self, log_cumulative_hazard: Num, log_slope: Num) -> None:
        self.log_cumulative_hazard, self.log_slope = log_cumulative_hazard, log_slope


class _OddsCurve(Curve):
    log_odds: Num

    log_sf = lazy(lambda self: -softplus(self.log_odds))
    log_cdf = lazy(lambda self: -softplus(-self.log_odds))


class FromOdds(_OddsCurve):
    """The curve with the given log odds of failure.

    Parameters
    ----------
    log_odds : float, ndarray or Jet
        ``log(F / S)``.
    log_rate : float, ndarray or Jet
        The log of the derivative of `log_odds` with respect to log time.
    """

    def __init__(self, log_odds: Num, log_rate: Num) -> None:
        self.log_odds, self.log_rate = log_odds, log_rate

    log_pdf = lazy(lambda self: self.log_hazard + self.log_sf)
    log_hazard = lazy(lambda self: self.log_cdf + self.log_rate)
    log_reversed_hazard = lazy(lambda self: self.log_sf + self.log_rate)


class ScaledOdds(_OddsCurve):
    """The base's odds of failure, times ``exp(log_ratio)``."""

    def __init__(self, base: Curve, log_ratio: Num) -> None:
        self.base, self.log_ratio = base, log_ratio

    @lazy
    def log_odds(self) -> Num:
        result = self.base.log_cdf - self.base.log_sf + self.log_ratio
        return flat_where(np.abs(value(result)) > 1e250, result)

    _log_norm = lazy(lambda self: logaddexp(self.base.log_sf, self.base.log_cdf + self.log_ratio))
    log_pdf = lazy(lambda self: self.base.log_pdf + self.log_ratio - 2.0 * self._log_norm)
    log_reversed_hazard = lazy(lambda self: self.base.log_reversed_hazard - self._log_norm)

    @lazy
    def log_hazard(self) -> Num:
        # Adding a huge ratio, only to take it away again, would round off the base's hazard.
        base = self.base
        return base.log_hazard - logaddexp(base.log_sf - self.log_ratio, base.log_cdf)


class FromProbit(Curve):
    """The curve with ``F = Phi(probit)``; `log_rate` is the log of the probit's slope."""

    def __init__(self, probit: Num, log_rate: Num) -> None:
        self.probit, self.log_rate = probit, log_rate

    log_sf = lazy(lambda self: log_ndtr(-self.probit))
    log_cdf = lazy(lambda self: log_ndtr(self.probit))
    log_pdf = lazy(lambda self: self.log_rate - 0.5 * (self.probit * self.probit) - LOG_SQRT_2PI)
    log_hazard = lazy(lambda self: log_normal_hazard(self.probit) + self.log_rate)
    log_reversed_hazard = lazy(lambda self: log_normal_hazard(-self.probit) + self.log_rate)


def shifted_probit(base: Curve, shift: Num) -> FromProbit:
    """Return the curve whose probit of F is the base's plus `shift`."""
    if isinstance(base, FromProbit):
        return FromProbit(base.probit + shift, base.log_rate)
    # Only the smaller tail keeps its digits.
    early = value(base.log_cdf) < value(base.log_sf)
    tail = ndtri_exp(where(early, base.log_cdf, base.log_sf))
    log_rate = where(early, base.log_reversed_hazard, base.log_hazard) - log_normal_hazard(-tail)
    return FromProbit(where(early, tail, -tail) + shift, log_rate)


class ScaledHazard(_HazardCurve):
    """The base's hazard, times ``exp(log_ratio)``."""

    def __init__(self, base: Curve, log_ratio: Num) -> None:
        self.base, self.log_ratio = base, log_ratio

    @lazy
    def log_sf(self) -> Num:
        if np.max(np.abs(value(self.log_ratio)), initial=0.0) > 500.0:
            # One factor may overflow while the other underflows.
            return -np.exp(self.log_cumulative_hazard)
        return self.base.log_sf * np.exp(self.log_ratio)

    log_hazard = lazy(lambda self: self.base.log_hazard + self.log_ratio)
    log_cumulative_hazard = lazy(lambda self: self.base.log_cumulative_hazard + self.log_ratio)
    log_slope = lazy(lambda self: self.base.log_slope)


class Reflected(Curve):
    """The distribution of ``-log T``: the base, evaluated at ``-u``, with its tails swapped."""

    def __init__(self, base: Curve) -> None:
        self.base = base

    log_pdf = lazy(lambda self: self.base.log_pdf)
    log_sf = lazy(lambda self: self.base.log_cdf)
    log_cdf = lazy(lambda self: self.base.log_sf)
    log_hazard = lazy(lambda self: self.base.log_reversed_hazard)
    log_reversed_hazard = lazy(lambda self: self.base.log_hazard)


def scaled_reversed_hazard(base: Curve, log_power: Num) -> Curve:
    """Return the curve with ``F = F0 ** exp(log_power)``."""
    return Reflected(ScaledHazard(Reflected(base), log_power))


class GammaFrailty(_HazardCurve):
    """``S = (1 + variance H0) ** (-1 / variance)``: smooth through zero, and below it too."""

    def __init__(self, base: Curve, variance: Num) -> None:
        self._args = (base.log_cumulative_hazard, variance)
        self._base_slope = base.log_slope
        # Past variance * H0 = 1 the product may overflow, and its log takes over.
        self._large = np.log(value(variance)) + value(base.log_cumulative_hazard) > 0

    def _by_size(self, large: Callable[..., Num], small: Callable[..., Num]) -> Num:
        return branch(
            self._large,
            lambda log_h, v: large(log_h + np.log(v), v),
            lambda log_h, v: small(v * np.exp(minimum(log_h, 700.0)), log_h),
            *self._args,
        )

    @lazy
    def log_sf(self) -> Num:
        return self._by_size(
            lambda y, v: softplus(y) / -v, lambda x, log_h: -np.exp(log_h) * log1p_ratio(x)
        )

    @lazy
    def log_hazard(self) -> Num:
        return self._base_slope + self._by_size(
            lambda y, v: -np.log(v) - softplus(-y), lambda x, log_h: log_h - np.log1p(x)
        )

    @lazy
    def log_cumulative_hazard(self) -> Num:
        return self._by_size(
            lambda y, v: np.log(softplus(y) / v), lambda x, log_h: log_h + np.log(log1p_ratio(x))
        )

    @lazy
    def log_slope(self) -> Num:
        return self._base_slope - self._by_size(
            lambda y, v: softplus(-y) + np.log(softplus(y)),
            lambda x, log_h: np.log1p(x) + np.log(log1p_ratio(x)),
        )


class Transformed(Curve):
    """The base, evaluated at a rising function of `u` whose log derivative is `log_jacobian`."""

    def __init__(self, base: Curve, log_jacobian: Num) -> None:
        self.base, self.log_jacobian = base, log_jacobian

    log_sf = lazy(lambda self: self.base.log_sf)
    log_cdf = lazy(lambda self: self.base.log_cdf)
    log_pdf = lazy(lambda self: self.base.log_pdf + self.log_jacobian)
    log_hazard = lazy(lambda self: self.base.log_hazard + self.log_jacobian)
    log_reversed_hazard = lazy(lambda self: self.base.log_reversed_hazard + self.log_jacobian)


def select(choice: Num, options: Sequence[N]) -> N:
    """Return, at each point, the one of the `options` that `choice` numbers."""
    result = options[0]
    for k, option in enumerate(options[1:], 1):
        result = where(np.equal(value(choice), k), option, result)
    return result


def _chosen(quantity: str) -> lazy:
    return lazy(lambda self: select(self.choice, [getattr(c, quantity) for c in self.curves]))


class Chosen(Curve):
    """At each point, the one of the `curves` that `choice` numbers."""

    def __init__(self, choice: Num, curves: Sequence[Curve]) -> None:
        self.choice, self.curves = choice, curves

    log_pdf, log_sf, log_cdf = _chosen("log_pdf"), _chosen("log_sf"), _chosen("log_cdf")
    log_hazard, log_reversed_hazard = _chosen("log_hazard"), _chosen("log_reversed_hazard")
    log_cumulative_hazard, log_slope = _chosen("log_cumulative_hazard"), _chosen("log_slope")


class Restricted(Curve):
    """The base, but for the points that lie `outside` its support, all on one side of it."""

    def __init__(self, base: Curve, outside: Mask, *, early: bool) -> None:
        self.base, self.outside = base, outside
        self._sf, self._cdf = (0.0, -np.inf) if early else (-np.inf, 0.0)

    def _fill(self, constant: float, inside: Num) -> Num:
        return where(self.outside, constant, inside) if any_true(self.outside) else inside

    log_sf = lazy(lambda self: self._fill(self._sf, self.base.log_sf))
    log_cdf = lazy(lambda self: self._fill(self._cdf, self.base.log_cdf))
    log_pdf = lazy(lambda self: self._fill(-np.inf, self.base.log_pdf))
    log_hazard = lazy(lambda self: self._fill(-np.inf, self.base.log_hazard))
    log_reversed_hazard = lazy(lambda self: self._fill(-np.inf, self.base.log_reversed_hazard))
    log_slope = lazy(lambda self: self._fill(0.0, self.base.log_slope))
