"""Hand-derived log-likelihoods of exact and right-censored rows, for the most used families.

Each returns the terms in ``z``, the log cumulative hazard of the underlying Weibull law, and
leaves out ``event * log(dz/du)``. The tests tie every one to its family's general formula.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from sksurvdist.numerics.elementary import log1mexp
from sksurvdist.numerics.jet import Jet, Num, chain, value


def with_slope(terms: Jet | None, event: Any, log_slope: Num) -> Jet | None:
    """Complete a closed form by the term that it leaves out."""
    return None if terms is None else terms + log_slope * event


def weibull_terms(z: Num, event: Any) -> Jet:
    """``S = exp(-exp(z))``."""
    v = value(z)
    minus_h = -np.exp(v)
    return chain((z,), event * v + minus_h, (event + minus_h,), {(0, 0): minus_h})


def frechet_terms(z: Num, event: Any) -> Jet | None:
    """``F = exp(-exp(-z))``."""
    v = value(z)
    if v.max() > 600.0:
        return None
    r = np.exp(-v)
    failed, log_sf = event > 0, log1mexp(-r)
    slope = np.exp(-v - r - log_sf)
    f = np.where(failed, -v - r, log_sf)
    second = np.where(failed, -r, slope * (1.0 - r - slope))
    return chain((z,), f, (np.where(failed, r - 1.0, -slope),), {(0, 0): second})


def burr_terms(z: Num, xi: Num, event: Any) -> Jet | None:
    """``S = (1 + xi exp(z)) ** (-1 / xi)``. Declines where the terms in `xi` would cancel."""
    v, k = value(z), value(xi)
    if np.ndim(k) or not (k == 0 or 1e-3 < abs(k) < 1e3) or v.max() > 200.0:
        return None
    h = np.exp(v)
    x = k * h
    r, log_base = 1.0 / (1.0 + x), np.log1p(x)
    a = h * r
    cumulative = log_base / k if k else h
    ar, event_a = a * r, event * a
    f, f_z = event * (v - log_base) - cumulative, event * r - a
    second = {(0, 0): ar * (-1.0 - k * event)}
    if type(xi) is not Jet:
        return chain((z,), f, (f_z,), second)
    aa = a * a
    b = (cumulative - a) / k if k else 0.5 * aa
    second[0, 1] = aa - event * ar
    second[1, 1] = event_a * a + ((aa - 2.0 * b) / k if k else aa * a * (-2.0 / 3.0))
    return chain((z, xi), f, (f_z, b - event_a), second)


def exponentiated_terms(z: Num, log_power: Num, event: Any) -> Jet | None:
    """``F = (1 - exp(-exp(z))) ** power``. Declines where a tail would underflow."""
    v, lp = value(z), value(log_power)
    if v.max() > 5.5 or v.min() < -600.0:
        return None
    h, power = np.exp(v), np.exp(lp)
    g = log1mexp(-h)
    log_g1 = v - h - g
    g1 = np.exp(log_g1)
    bend = 1.0 - h - g1
    m, m_z = power * g, power * g1
    # m is log F. A failure's term is linear in it; a survivor's is log(1 - exp(m)).
    sf = -np.expm1(m)
    odds = (1.0 - event) * (np.exp(m) / sf)
    k1, k2 = event - odds, -odds / sf
    k1_m, k2_m = k1 * m, k2 * m
    f = np.where(event > 0, lp + log_g1 + m, np.log(sf))
    second = {
        (0, 0): m_z * (k1 * bend + k2 * m_z) - event * (h + g1 * bend),
        (0, 1): m_z * (k1 + k2_m),
        (1, 1): k1_m + k2_m * m,
    }
    return chain((z, log_power), f, (event * bend + k1 * m_z, event + k1_m), second)
