"""Moments and mean lifetimes, against closed forms and against integration by SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate

import sksurvdist as sd
from tests.families import reference as ref
from tests.families.cases import CASES, every_case, examples
from tests.families.reference import mp


def _gammas(*arguments):
    """Multiply gamma functions. A moment stops existing at the first pole."""
    return mp.fprod(map(mp.gamma, arguments)) if min(arguments) > 1e-9 else mp.inf


def _generalized_gamma(r, sigma, q, scale):
    if q == 0:
        return RAW["LogNormal"](r, sigma, scale)
    return scale**r * (q * q) ** (r * sigma / q) * _gammas(q**-2 + r * sigma / q) / _gammas(q**-2)


def _generalized_f(r, sigma, q, p, scale):
    if p == 0:
        return _generalized_gamma(r, sigma, q, scale)
    delta = mp.sqrt(q * q + 2 * p)
    a, b, k = 2 / (delta * (delta + q)), 2 / (delta * (delta - q)), r * sigma / delta
    return scale**r * (b / a) ** k * _gammas(a + k, b - k) / _gammas(a, b)


RAW = {
    "Exponential": lambda r, s: s**r * _gammas(1 + r),
    "Weibull": lambda r, c, s: s**r * _gammas(1 + r / c),
    "LogNormal": lambda r, sigma, s: s**r * mp.exp((r * sigma) ** 2 / 2),
    "LogLogistic": lambda r, c, s: s**r * _gammas(1 + r / c, 1 - r / c),
    "Frechet": lambda r, c, s: s**r * _gammas(1 - r / c),
    "Gamma": lambda r, a, s: s**r * _gammas(a + r) / _gammas(a),
    "Lomax": lambda r, k, s: RAW["BurrXII"](r, 1, k, s),
    "BurrXII": lambda r, c, k, s: s**r * _gammas(1 + r / c, k - r / c) / _gammas(k),
    "BurrIII": lambda r, c, k, s: RAW["BurrXII"](r, -c, k, s),
    "GeneralizedGamma": _generalized_gamma,
    "GeneralizedF": _generalized_f,
    "Pareto": lambda r, c, s: s**r * _gammas(c - r) * c / mp.gamma(max(c - r, 0) + 1),
    "LogGamma": lambda r, a, rate: (rate / (rate - r)) ** a if r < rate else mp.inf,
}


def _adjusted(base):
    return lambda r, *x: RAW[base](r, *x[:-1]) * (x[-1] / (x[-1] + r) if x[-1] > -r else mp.inf)


RAW |= {f"PowerLawAdjusted(base={k})": _adjusted(k) for k in ("Pareto", "LogNormal", "LogGamma")}


@pytest.mark.parametrize("name", RAW)
@examples(4)
@given(data=st.data())
def test_moments_equal_their_closed_forms(name, data):
    values = CASES[name].draw(data)
    d, orders = CASES[name].distribution(values), [-0.5, 0.3, 1, 2, 3, 4]
    raw = [RAW[name](mp.mpf(r), *map(mp.mpf, values)) for r in orders]
    assert_allclose(d.moment(orders), np.array(raw, float), rtol=1e-8)
    m1, m2, m3, m4 = raw[2:]
    var = m2 - m1**2
    skewness = (m3 - 3 * m1 * m2 + 2 * m1**3) / var**1.5 if m3 < mp.inf else mp.inf
    kurtosis = (m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4) / var**2 if m4 < mp.inf else mp.inf
    assert d.var() == pytest.approx(float(var if m2 < mp.inf else mp.inf), rel=1e-8, abs=0)
    assert d.skewness() == pytest.approx(float(skewness), rel=1e-7, abs=1e-8)
    assert d.kurtosis(excess=False) == pytest.approx(float(kurtosis), rel=1e-7)


@every_case
def test_mean_lifetimes_equal_areas_under_the_survival_curve(case):
    d = case.distribution()
    corners = [*d.corners(), *np.exp(ref.KNOTS)]
    age = float(d.ppf(0.4))
    with np.errstate(divide="ignore"):
        ends = np.unique(np.clip(np.log([0, age, *corners, 30, 1e4, np.inf]), -40, 150))
    areas = integrate.tanhsinh(
        lambda u: np.exp(u + d.logsf(np.exp(u))),
        ends[:-1],
        ends[1:],
        rtol=1e-11,
        atol=1e-13,
        minlevel=4,
    ).integral
    before = areas[ends[1:] <= np.log(age)].sum()
    after = np.inf if d.sf(np.inf) > 0 else areas.sum() - before
    got = d.restricted_mean(age), d.mean_residual_life(age), d.mean(), d.given(age).mean()
    assert_allclose(got, [before, after / 0.6, before + after, age + after / 0.6], rtol=1e-8)
    assert_allclose([d.restricted_mean(np.inf), d.mean_residual_life(0)], d.mean(), rtol=1e-9)


def test_published_moments():
    d = sd.Weibull().distribution(shape=2.5, scale=1 / 1.5)
    assert_allclose([d.mean(), d.var()], [0.591509, 0.064065], rtol=0, atol=5e-7)
    d = sd.BurrXII().distribution(c=4.874, k=6.158, scale=1)
    assert_allclose([d.mean(), d.std()], [0.6447, 0.1620], rtol=0, atol=5e-5)
    assert_allclose([d.skewness(), d.kurtosis()], 0, atol=1e-3)
    d = sd.Homographic().distribution(theta=0.5)
    assert_allclose(d.moment([1, 2]), [1.922911, 5.0], rtol=0, atol=5e-7)


def test_a_narrow_law_keeps_its_variance():
    d = sd.LogNormal().distribution(sigma=1e-6, scale=3.0)
    assert d.std() == pytest.approx(3e-6, rel=1e-8)


@pytest.mark.parametrize("age", [1e-3, 5.0, 1e3, 1e6, 1e9, 1e14])
def test_mean_residual_life_far_in_the_tail(age):
    assert sd.Exponential().distribution(scale=2).mean_residual_life(age) == pytest.approx(2, 1e-7)
    lomax = sd.Lomax().distribution(shape=3, scale=2)
    assert lomax.mean_residual_life(age) == pytest.approx((2 + age) / 2, rel=1e-9)
    gamma = sd.Gamma().distribution(shape=2, scale=1)
    assert gamma.mean_residual_life(age) == pytest.approx((2 + age) / (1 + age), rel=1e-7)
