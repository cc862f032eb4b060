"""Hand-derived log-likelihoods of exact and right-censored rows, for the most used families.

Each standard distribution gives its terms in ``z = shape * log(t / scale)`` and in one further
shape ``a``, and `located` does the rest. The tests tie each to its family's general formula.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from sksurvdist.numerics.arrays import Floats, Mask, Real, any_true, greatest, least
from sksurvdist.numerics.autodiff import Jet, Num, chain, value
from sksurvdist.numerics.special import loggamma
from sksurvdist.numerics.special.elementary import LOG_SQRT_2PI, log1mexp, log_ndtr
from sksurvdist.numerics.special.gamma_function import stirling_error

#: Past this z, the cube of ``exp(z)`` nears overflow. Lower powers allow a multiple of it.
_MAX_Z = 200.0
#: Outside this range of ``abs(xi)``, the second derivative in xi loses six digits or more.
_MIN_XI, _MAX_XI = 1e-3, 1e3
#: Past this z a survivor's S is below 1e-106, and its square nears underflow.
_MAX_SURVIVOR_Z = 5.5
#: Below this ``abs(q)``, the second derivative in q loses three digits or more.
_MIN_Q = 0.1
#: The square of a change in z below this nears underflow.
_MIN_STEP = 1e-100


class Terms(NamedTuple):
    """The log density of z, or its log survival, with the derivatives that the names spell."""

    f: Floats
    z: Floats
    zz: Floats
    a: Real = 0.0
    za: Real = 0.0
    aa: Real = 0.0


def located(
    form: Callable[..., Terms | None], u: Floats, event: Floats, log_k: Num, log_scale: Num, *a: Num
) -> Jet | None:
    """Return the log-likelihoods at the log times `u`, unless the standard form declines."""
    k = np.exp(value(log_k))
    z = (u - value(log_scale)) * k
    terms = form(z, event, *a)
    if terms is None:
        return None
    first, second = [None, terms.z * -k, terms.a], {(1, 1): terms.zz * (k * k)}
    if type(log_k) is Jet:
        bend = terms.z + z * terms.zz
        first[0] = z * terms.z + event
        second[0, 0], second[0, 1] = z * bend, bend * -k
    if a and type(a[0]) is Jet:
        second[0, 2], second[1, 2], second[2, 2] = z * terms.za, terms.za * -k, terms.aa
    return cast(Jet, chain((log_k, log_scale, *a), terms.f + event * value(log_k), first, second))


def _survivors(z: Floats, event: Floats) -> Mask:
    return event == 0 if event.shape == z.shape else np.broadcast_to(event == 0, z.shape)


def _with_survivors(
    terms: list[Floats], z: Floats, event: Floats, log_sf: Callable[[Jet], Num]
) -> Terms:
    """Complete a log density's terms with those of `log_sf`, in which the shape is variable 1."""
    if any_true(survivors := _survivors(z, event)):
        tail = cast(Jet, log_sf(Jet.variable(z[survivors], 0)))
        g, h = tail.g.get, tail.h.get
        parts = tail.v, g(0, 0.0), h((0, 0), 0.0), g(1, 0.0), h((0, 1), 0.0), h((1, 1), 0.0)
        for term, part in zip(terms, parts):
            term[survivors] = part
    return Terms(*terms)


def weibull(z: Floats, event: Floats) -> Terms:
    """``S = exp(-exp(z))``."""
    minus_h = -np.exp(z)
    return Terms(event * z + minus_h, event + minus_h, minus_h)


def weibull_accrued(u: Floats, width: Floats, log_k: Num, log_scale: Num) -> Num | None:
    """Return the log of ``H(u + width) - H(u) = exp(z) (exp(k width) - 1)``."""
    k = np.exp(value(log_k))
    z, step = (u - value(log_scale)) * k, width * k
    if not _MIN_STEP < least(step) <= greatest(step) < np.inf:
        return None
    share = -np.expm1(-step)
    slope = step / share
    in_k = z + slope
    second = {(0, 0): in_k - slope * slope * np.exp(-step), (0, 1): -k}
    return chain((log_k, log_scale), z + step + np.log(share), [in_k, -k], second)


def frechet(z: Floats, event: Floats) -> Terms | None:
    """``F = exp(-exp(-z))``."""
    if greatest(z) > 3 * _MAX_Z:
        return None
    r = np.exp(-z)
    terms = Terms(-z - r, r - 1.0, -r)
    if any_true(survivors := _survivors(z, event)):
        log_f, first = terms.f[survivors], terms.z[survivors]
        terms.f[survivors] = log_sf = log1mexp(-r[survivors])
        terms.z[survivors] = slope = -np.exp(log_f - log_sf)
        terms.zz[survivors] = slope * (first - slope)
    return terms


def normal(z: Floats, event: Floats) -> Terms:
    """``S = Phi(-z)``."""
    terms = [-0.5 * (z * z) - LOG_SQRT_2PI, -z, np.full_like(z, -1.0)]
    return _with_survivors(terms, z, event, lambda z: log_ndtr(-z))


def log_gamma(z: Floats, event: Floats, q: Num) -> Terms | None:
    """Prentice's log-gamma distribution. Declines near the normal, where the terms would cancel."""
    shape = value(q)
    if np.ndim(shape) or not abs(shape) > _MIN_Q or not greatest(x := shape * z) < _MAX_Z:
        return None
    r, moving = 1.0 / shape, type(q) is Jet
    own = Jet.variable(shape, 1) if moving else shape
    constant = -LOG_SQRT_2PI - stirling_error(own * own)
    rise = np.expm1(x)
    f, f_z, f_zz = (x - rise) * (r * r), rise * -r, -np.exp(x)
    terms = [f + value(constant), f_z, f_zz]
    if type(constant) is Jet:
        f_q, f_zq = (z * f_z - 2.0 * f) * r, (z * f_zz - f_z) * r
        terms += [f_q + constant.g[1], f_zq, (z * f_zq - 3.0 * f_q) * r + constant.h[1, 1]]
    return _with_survivors(terms, z, event, lambda z: loggamma.log_sf(z, own))


def burr(z: Floats, event: Floats, xi: Num) -> Terms | None:
    """``S = (1 + xi exp(z)) ** (-1 / xi)``. Declines where the terms in `xi` would cancel."""
    k = value(xi)
    if np.ndim(k) or not (k == 0 or _MIN_XI < abs(k) < _MAX_XI) or greatest(z) > _MAX_Z:
        return None
    h = np.exp(z)
    x = k * h
    r, log_base = 1.0 / (1.0 + x), np.log1p(x)
    a = h * r
    cumulative = log_base / k if k else h
    ar, event_a = a * r, event * a
    in_z = event * (z - log_base) - cumulative, event * r - a, ar * (-1.0 - k * event)
    if type(xi) is not Jet:
        return Terms(*in_z)
    aa = a * a
    b = (cumulative - a) / k if k else 0.5 * aa
    second = event_a * a + ((aa - 2.0 * b) / k if k else aa * a * (-2.0 / 3.0))
    return Terms(*in_z, b - event_a, aa - event * ar, second)


def exponentiated(z: Floats, event: Floats, log_power: Num) -> Terms | None:
    """``F = (1 - exp(-exp(z))) ** power``. Declines where a tail would underflow."""
    survives = 1.0 - event
    if greatest(abs(z)) > 1.5 * _MAX_Z or greatest(survives * z) > _MAX_SURVIVOR_Z:
        return None
    log_p = value(log_power)
    h, power = np.exp(z), np.exp(log_p)
    g = log1mexp(-h)
    log_g1 = z - h - g
    g1 = np.exp(log_g1)
    bend = 1.0 - h - g1
    m, m_z = power * g, power * g1
    # m is log F. A failure's term is linear in it; a survivor's is log(1 - exp(m)).
    sf = event - survives * np.expm1(m)
    odds = survives * np.exp(m) / sf
    k1, k2 = event - odds, -odds / sf
    k1_m, k2_m = k1 * m, k2 * m
    return Terms(
        event * (log_p + log_g1 + m) + np.log(sf),
        event * bend + k1 * m_z,
        m_z * (k1 * bend + k2 * m_z) - event * (h + g1 * bend),
        event + k1_m,
        m_z * (k1 + k2_m),
        k1_m + k2_m * m,
    )
