"""The textbook forms of the special functions in mpmath, and differences taken on them."""

from itertools import combinations_with_replacement

import mpmath as mp
import numpy as np

from sksurvdist.numerics.autodiff import Jet

DIGITS = 120


def derivatives(function, point):
    """Return the value, gradient and upper Hessian, by differences at high precision."""
    with mp.workdps(DIGITS):
        step, cache = mp.mpf(10) ** -30, {}

        def at(*moves):
            key = tuple(moves.count(i) for i in range(len(point)))
            if key not in cache:
                cache[key] = function(*(mp.mpf(x) + k * step for x, k in zip(point, key)))
            return cache[key]

        axes = range(len(point))
        g = {i: float((at(i) - at()) / step) for i in axes}
        h = {
            (i, j): float((at(i, j) - at(i) - at(j) + at()) / step**2)
            for i, j in combinations_with_replacement(axes, 2)
        }
        return Jet(float(at()), g, h)


def evaluate(function, point, as_arrays=False):
    """Call a function with each argument as a variable; return a jet of floats."""
    args = [np.array([x], dtype=float) if as_arrays else float(x) for x in point]
    result = function(*(Jet.variable(x, i) for i, x in enumerate(args)))
    if type(result) is not Jet:
        result = Jet(result, {}, {})
    return result.map(lambda part: np.asarray(part).item())


def errors(actual, expected, point, floor=0.0):
    """Return the relative error of the value, and the largest of the derivatives.

    A derivative is compared with its own size or, if that is larger, with the size that the
    function's value and slopes suggest for it: one that passes through zero has no relative error.
    """
    size = np.abs(expected.v) + floor + 1e-250
    if not np.isfinite(size):
        return (0.0 if actual.v == expected.v else np.inf), 0.0
    rate = {i: abs(d) / size + 1 / (1 + abs(point[i])) for i, d in expected.g.items()}
    gaps = [abs(actual.g.get(i, 0.0) - d) / (size * rate[i]) for i, d in expected.g.items()]
    for (i, j), d in expected.h.items():
        gaps.append(abs(actual.h.get((i, j), 0.0) - d) / (abs(d) + size * rate[i] * rate[j]))
    return abs(actual.v - expected.v) / size, np.max(gaps)


def assert_matches(function, reference, point, floor=0.0, rtol=1e-12):
    """Check a function's value and derivatives, with scalar arguments and with arrays."""
    expected = derivatives(reference, point)
    for as_arrays in (False, True):
        in_value, in_derivatives = errors(
            evaluate(function, point, as_arrays), expected, point, floor
        )
        assert in_value < rtol, (point, as_arrays)
        assert in_derivatives < 1e-8, (point, as_arrays)
    plain = function(*map(float, point))
    np.testing.assert_allclose(plain, expected.v, rtol=rtol, atol=rtol * floor + 1e-300)


def _continued_fraction(first, numerator, denominator):
    """Return ``first + n(1) / (d(1) + n(2) / (d(2) + ...))`` by Lentz's method."""
    total, c, d, k = first, first, 0, 0
    while True:
        k += 1
        n, b = numerator(k), denominator(k)
        c, d = b + n / c, 1 / (b + n * d)
        total *= c * d
        if abs(c * d - 1) < 1e6 * mp.eps:
            return total


def upper_gamma_scaled(a, log_x):
    x = mp.exp(log_x)
    if x > max(a + 1, 10) or a < -200:
        return -mp.log(
            _continued_fraction(x + 1 - a, lambda k: k * (a - k), lambda k: x + 2 * k + 1 - a)
        )
    if a > 1:
        return mp.loggamma(a) + mp.log1p(-mp.exp(_lower_gamma(a, log_x))) + x - a * log_x
    with mp.extradps(80):
        a += mp.mpf(10) ** -90 if a == int(a) else 0
        rest = mp.hyp1f1(a, a + 1, -mp.exp(log_x)) / a
        return mp.log(mp.gamma(a) * mp.exp(-a * log_x) - rest) + x


def upper_gamma(a, log_x):
    if a > 0 and mp.exp(log_x) < a:
        return mp.loggamma(a) + mp.log1p(-mp.exp(_lower_gamma(a, log_x)))
    return upper_gamma_scaled(a, log_x) + a * log_x - mp.exp(log_x)


def _lower_gamma(a, log_x):
    x = mp.exp(log_x)
    return a * log_x - x - mp.loggamma(a + 1) + mp.log(mp.hyp1f1(1, a + 1, x, maxterms=10**7))


def gamma_log_pdf(w, q):
    if q == 0:
        return -w * w / 2 - mp.log(2 * mp.pi) / 2
    with mp.extradps(80):
        a = q**-2
        return mp.log(abs(q)) + a * (mp.log(a) + q * w - mp.exp(q * w)) - mp.loggamma(a)


def _near_normal_log_sf(w, q, s=0):
    """Expand the density in powers of a tiny q about the normal's, and integrate each power."""
    order, start = 24, w + s
    # The density is the normal's times exp(sum over k of c[k] (q v)**k v**2).
    c = [-1 / mp.factorial(k + 2) for k in range(order)]
    series = [{0: mp.mpf(1)}]
    for n in range(1, order):
        term = {}
        for k in range(1, n + 1):
            for power, coefficient in series[n - k].items():
                term[power + k + 2] = term.get(power + k + 2, 0) + k * c[k] * coefficient / n
        series.append(term)
    # Moments of v beyond w under the normal density centred on -s.
    edge = mp.npdf(start)
    moments = [mp.ncdf(-start), edge - s * mp.ncdf(-start)]
    for k in range(2, 3 * order):
        moments.append(w ** (k - 1) * edge + (k - 1) * moments[k - 2] - s * moments[k - 1])
    total = sum(q**n * b * moments[k] for n, term in enumerate(series) for k, b in term.items())
    return gamma_log_pdf(0, q) + mp.log(total * mp.sqrt(2 * mp.pi)) + s * (w + s / 2)


def gamma_log_sf(w, q):
    if abs(q) < 1e-3:
        return _near_normal_log_sf(w, q)
    a = q**-2
    log_x = mp.log(a) + q * w
    is_upper = mp.exp(log_x) > a + 1
    tail = upper_gamma(a, log_x) - mp.loggamma(a) if is_upper else _lower_gamma(a, log_x)
    return tail if is_upper == (q > 0) else _complement(tail)


def _complement(tail):
    return mp.log1p(-mp.exp(tail)) if tail > -1e4 else mp.mpf(0)


def gamma_log_hazard(w, q):
    if q > 1e-3 and w > 0:
        a = q**-2
        return mp.log(q) - upper_gamma_scaled(a, mp.log(a) + q * w)
    return gamma_log_pdf(w, q) - gamma_log_sf(w, q)


def tilted_log_sf(w, q, s):
    if abs(q) < 1e-3 and s < 100:
        return _near_normal_log_sf(w, q, s)
    a, order = q**-2, (1 - s * q) / q**2
    log_x = mp.log(a) + q * w
    if q > 0:
        tail = upper_gamma(order, log_x)
    elif mp.exp(log_x) < order + 1:
        tail = mp.loggamma(order) + _lower_gamma(order, log_x)
    else:
        tail = mp.loggamma(order) + _complement(upper_gamma(order, log_x) - mp.loggamma(order))
    return tail + s / q * log_x - mp.loggamma(a)


def _f_parameters(w, q, p):
    delta = mp.sqrt(q * q + 2 * p)
    s1, s2 = 2 / (delta * (delta + q)), 2 / (delta * (delta - q))
    return s1, s2, delta * w + mp.log(s1 / s2), delta


def f_log_pdf(w, q, p):
    if p == 0:
        return gamma_log_pdf(w, q)
    with mp.extradps(80):
        s1, s2, logit, delta = _f_parameters(w, q, p)
        return mp.log(delta / mp.beta(s1, s2)) + s1 * logit - (s1 + s2) * mp.log1p(mp.exp(logit))


def _log_beta_cdf(a, b, logit):
    x = 1 / (1 + mp.exp(-logit))

    def numerator(k):
        m = k // 2
        top = -(a + m) * (a + b + m) if k % 2 else m * (b - m)
        return top * x / ((a + k - 1) * (a + k))

    fraction = _continued_fraction(mp.mpf(1), numerator, lambda k: 1)
    front = -a * mp.log1p(mp.exp(-logit)) - b * mp.log1p(mp.exp(logit))
    return front - mp.log(a * mp.beta(a, b) * fraction)


def f_log_sf(w, q, p):
    if p == 0:
        return gamma_log_sf(w, q)
    with mp.extradps(60):
        s1, s2, logit, _ = _f_parameters(w, q, p)
        if logit > mp.log((s1 + 1) / (s2 + 1)):
            return _log_beta_cdf(s2, s1, -logit)
        return _complement(_log_beta_cdf(s1, s2, logit))
