"""Every family from its definition, in mpmath. Nothing here uses the package.

A law is a function of time and the public parameters that returns ``(S, F)``. Densities and all
derivatives come from differences of those, so no formula is shared with the code under test.
"""

from functools import cache
from itertools import combinations, pairwise

import mpmath

mp = mpmath.mp.clone()
mp.dps = 80
ONE, ZERO = mp.mpf(1), mp.mpf(0)
STEP = mp.mpf(10) ** -17


def from_hazard(h):
    return mp.exp(-h), -mp.expm1(-h)


def from_odds(odds):
    return 1 / (1 + odds), odds / (1 + odds)


def log_tail(own, other):
    return mp.log1p(-other) if other < 0.5 else mp.log(own)


def hazard_power(tails, power):
    return from_hazard(-power * log_tail(*tails))


def cdf_power(tails, power):
    return hazard_power(tails[::-1], power)[::-1]


def _both(cheap, other):
    """Return two tails, the second as a complement while that keeps enough digits."""
    return cheap, 1 - cheap if cheap < 1 - mp.mpf(10) ** -8 else other()


def _gamma(a, x):
    if x > a + 150:
        upper = mp.gammainc(a, x, regularized=True)
        return upper, 1 - upper
    with mp.extraprec(250):
        lower = mp.exp(a * mp.log(x) - x - mp.loggamma(a + 1)) * mp.hyp1f1(1, a + 1, x)
        return 1 - lower, lower


def upper_gamma(a, x):
    # mpmath is slow at the negative integers, and the function is smooth through them.
    return mp.gammainc(a + mp.mpf(10) ** -70, x)


def exponential(t, scale):
    return from_hazard(t / scale)


def weibull(t, shape, scale):
    return from_hazard((t / scale) ** shape)


def lognormal(t, sigma, scale):
    w = mp.log(t / scale) / sigma
    return mp.ncdf(-w), mp.ncdf(w)


def loglogistic(t, shape, scale):
    return from_odds((t / scale) ** shape)


def frechet(t, shape, scale):
    return from_hazard((t / scale) ** -shape)[::-1]


def gamma(t, shape, scale):
    return _gamma(shape, t / scale)


def lomax(t, shape, scale):
    return burr_xii(t, 1, shape, scale)


def gompertz(t, rate, growth):
    return from_hazard(rate * (mp.expm1(growth * t) / growth if growth else t))


def linear_hazard(t, rate, growth):
    return from_hazard(rate * t + growth * t * t / 2)


def burr_xii(t, c, k, scale):
    return from_hazard(k * mp.log1p((t / scale) ** c))


def burr_iii(t, c, k, scale):
    return burr_xii(t, -c, k, scale)[::-1]


def burr_x(t, power, scale):
    return exponentiated_weibull(t, 2, power, scale)


def exponentiated_weibull(t, shape, power, scale):
    return cdf_power(weibull(t, shape, scale), power)


def generalized_weibull(t, shape, lam, scale):
    y = (t / scale) ** shape
    return (ZERO, ONE) if lam * y >= 1 else from_hazard(-mp.log1p(-lam * y) / lam if lam else y)


def generalized_gamma(t, sigma, q, scale):
    w = mp.log(t / scale) / sigma
    if abs(q) > 1e-6:
        return _gamma(q**-2, mp.exp(q * w) / q**2)[:: 1 if q > 0 else -1]
    # The density, expanded to second order in q and integrated.
    change = mp.npdf(w) * (-q * (w**2 + 2) / 6 + q**2 * (w**5 + 2 * w**3 + 6 * w) / 72)
    return mp.ncdf(-w) + change, mp.ncdf(w) - change


def generalized_f(t, sigma, q, p, scale):
    if p == 0:
        return generalized_gamma(t, sigma, q, scale)
    delta = mp.sqrt(q * q + 2 * p)
    a, b = 2 / (delta * (delta + q)), 2 / (delta * (delta - q))
    x, y = from_odds(a / b * (t / scale) ** (delta / sigma))
    side = 1 if x < y else -1
    (x, y), (a, b) = (x, y)[::side], (a, b)[::side]
    near = mp.betainc(b, a, 0, x, regularized=True)
    return _both(near, lambda: mp.betainc(a, b, 0, y, regularized=True))[::side]


def pareto(t, shape, scale):
    return from_hazard(shape * mp.log(max(t / scale, 1)))


def log_gamma(t, shape, rate):
    return _gamma(shape, rate * mp.log(t)) if t > 1 else (ONE, ZERO)


def homographic(t, theta):
    return from_hazard(theta * (t - 1) + mp.log(t)) if t > 1 else (ONE, ZERO)


KNOTS, BREAKPOINTS = (-1.0, 0.5, 2.0), (0.5, 3.0)


def spline(t, gamma0, gamma1, gamma2):
    u, (first, middle, last) = mp.log(t), map(mp.mpf, KNOTS)
    share = (last - middle) / (last - first)
    cubes = [max(u - knot, 0) ** 3 for knot in (middle, first, last)]
    return mp.exp(gamma0 + gamma1 * u + gamma2 * mp.fdot(cubes, (1, -share, share - 1)))


def piecewise(t, *rates):
    ends = [min(t, mp.mpf(end)) for end in (0, *BREAKPOINTS, mp.inf)]
    return from_hazard(mp.fdot(rates, [b - a for a, b in pairwise(ends)]))


def exponentiated(base):
    return lambda t, *x: cdf_power(base(t, *x[:-1]), x[-1])


def frail(base):
    def law(t, *x):
        *inner, power, variance = x
        y = -power * log_tail(*base(t, *inner)[::-1])
        return from_hazard(mp.log1p(variance * y) / variance if variance else y)[::-1]

    return law


def cured(base):
    def law(t, *x):
        sf, cdf = base(t, *x[:-1])
        return x[-1] + (1 - x[-1]) * sf, (1 - x[-1]) * cdf

    return law


def shifted(base):
    return lambda t, *x: base(t - x[-1], *x[:-1]) if t > x[-1] else (ONE, ZERO)


def mixture(*bases):
    """Mix laws of two parameters each."""

    def law(t, *x):
        weights = [*x[2 * len(bases) :], 1 - sum(x[2 * len(bases) :])]
        tails = [base(t, *x[2 * k : 2 * k + 2]) for k, base in enumerate(bases)]
        return tuple(mp.fdot(weights, side) for side in zip(*tails))

    return law


def _tilted_stacy(t, lam, a, c, scale):
    """``E[(t / T) ** lam; T > t]`` where ``(T / scale) ** c`` is gamma of shape a, for c > 0."""
    return (t / scale) ** lam * upper_gamma(a - lam / c, (t / scale) ** c) / mp.gamma(a)


def _tilted_lognormal(t, lam, sigma, scale):
    z = t / scale
    return z**lam * mp.exp((lam * sigma) ** 2 / 2) * mp.ncdf(-mp.log(z) / sigma - lam * sigma)


def _tilted_generalized_gamma(t, lam, sigma, q, scale):
    if q == 0:
        return _tilted_lognormal(t, lam, sigma, scale)
    a, c = q**-2, q / sigma
    z = t / scale * a ** (1 / c)
    if q > 0:
        return _tilted_stacy(z, lam, a, c, 1)
    return z**lam * _gamma(a - lam / c, z**c)[1] * mp.gamma(a - lam / c) / mp.gamma(a)


def _tilted_log_gamma(t, lam, shape, rate):
    return t**lam * (rate / (rate + lam)) ** shape * log_gamma(t, shape, rate + lam)[0]


def _tilted_pareto(t, lam, shape, scale):
    z = t / scale
    return shape / (shape + lam) * (z**-shape if z > 1 else z**lam)


def _beta_tail(y, a, b):
    """Integrate ``x ** (a - 1) * (1 - x) ** (b - 1)`` up to ``1 - y``."""
    if y > 0.5:
        return mp.betainc(a, b, 0, 1 - y)
    with mp.extradps(75):
        b += mp.mpf(10) ** -70
        return mp.beta(a, b) - mp.betainc(b, a, 0, y)


def _tilted_burr(t, lam, c, k, scale):
    x, y = from_odds((t / scale) ** c)
    a, b = k + lam / c, 1 - lam / c
    return (t / scale) ** lam * k * (mp.betainc(a, b, 0, x) if x < y else _beta_tail(y, a, b))


def _tilted_generalized_weibull(t, lam, shape, bend, scale):
    y = bend * (t / scale) ** shape
    return y ** (lam / shape) / bend * _beta_tail(y, 1 / bend, 1 - lam / shape) if y < 1 else ZERO


def _tilted_homographic(t, lam, theta):
    x = theta * max(t, 1)
    return (
        t**lam * mp.exp(theta) * theta ** (lam + 1) * sum(upper_gamma(-lam - k, x) for k in (0, 1))
    )


_TILTED = {
    exponential: lambda t, lam, scale: _tilted_stacy(t, lam, 1, 1, scale),
    weibull: lambda t, lam, shape, scale: _tilted_stacy(t, lam, 1, shape, scale),
    gamma: lambda t, lam, shape, scale: _tilted_stacy(t, lam, shape, 1, scale),
    frechet: lambda t, lam, c, scale: _tilted_generalized_gamma(t, lam, 1 / c, -ONE, scale),
    lognormal: _tilted_lognormal,
    generalized_gamma: _tilted_generalized_gamma,
    log_gamma: _tilted_log_gamma,
    pareto: _tilted_pareto,
    loglogistic: lambda t, lam, shape, scale: _tilted_burr(t, lam, shape, 1, scale),
    burr_xii: _tilted_burr,
    generalized_weibull: _tilted_generalized_weibull,
    homographic: _tilted_homographic,
}


def adjusted(base):
    def law(t, *x):
        (sf, cdf), tilted = base(t, *x[:-1]), _TILTED[base](t, x[-1], *x[:-1])
        return sf - tilted, cdf + tilted

    return law


def affected(law, effect):
    """Return the law under an effect, with eta as its first parameter."""
    return {
        "aft": lambda t, eta, *x: law(t / mp.exp(eta), *x),
        "ph": lambda t, eta, *x: hazard_power(law(t, *x), mp.exp(eta)),
        "prh": lambda t, eta, *x: cdf_power(law(t, *x), mp.exp(eta)),
        "po": lambda t, eta, *x: from_odds(mp.fdiv(*law(t, *x)[::-1]) * mp.exp(eta)),
    }[effect]


def log_quantities(law, u, *x):
    """Return the log density of log T and the two log tails, at the log time `u`."""
    before, after = (law(mp.exp(u + h), *x) for h in (-STEP * 1e-6, STEP * 1e-6))
    sf, cdf = ((a + b) / 2 for a, b in zip(before, after))
    mass = before[0] - after[0] if sf < cdf else after[1] - before[1]
    return mp.log(mass / (STEP * 2e-6)), log_tail(sf, cdf), log_tail(cdf, sf)


def derivatives(f, x):
    """Return the value, gradient and Hessian of a vector function, by central differences."""

    @cache
    def at(sign, *moved):
        return mp.matrix(f(*(a + sign * STEP * (i in moved) for i, a in enumerate(x))))

    def curvature(*moved):
        return (at(1, *moved) + at(-1, *moved) - 2 * at(0)) / STEP**2

    indices = range(len(x))
    gradient = {i: (at(1, i) - at(-1, i)) / (2 * STEP) for i in indices}
    hessian = {(i, i): curvature(i) for i in indices}
    for i, j in combinations(indices, 2):
        hessian[i, j] = (curvature(i, j) - hessian[i, i] - hessian[j, j]) / 2
    return at(0), gradient, hessian
