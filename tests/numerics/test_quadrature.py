import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

from sksurvdist.numerics.autodiff import Jet, value, where
from sksurvdist.numerics.quadrature import log_integral
from tests.numerics.reference import assert_matches

INF = np.inf
LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)


def gaussian(x, centre=0.0, width=1.0):
    return -0.5 * ((x - centre) / width) ** 2


CASES = {
    "whole line": (gaussian, -INF, INF, LOG_ROOT_2PI),
    "remote limits": (gaussian, -1e18, 1e18, LOG_ROOT_2PI),
    "one remote limit": (gaussian, -1e18, 0.0, LOG_ROOT_2PI - np.log(2)),
    "far tail": (gaussian, 40.0, INF, LOG_ROOT_2PI + special.log_ndtr(-40.0)),
    "narrow far peak": (lambda x: gaussian(x, 1234.5, 0.1), 0.0, INF, LOG_ROOT_2PI + np.log(0.1)),
    "far peak below": (lambda x: gaussian(x, -3e9, 1e5), -INF, 5.0, LOG_ROOT_2PI + np.log(1e5)),
    "tiny peak": (lambda x: gaussian(x, 1e-20, 1e-22), 0.0, 1.0, LOG_ROOT_2PI + np.log(1e-22)),
    "two peaks": (
        lambda x: np.logaddexp(gaussian(x), gaussian(x, 30.0)),
        -INF,
        INF,
        LOG_ROOT_2PI + np.log(2),
    ),
    "slow tail": (lambda x: -1e-40 * x, 0.0, INF, np.log(1e40)),
    "fast tail": (lambda x: -1e40 * x, 0.0, INF, np.log(1e-40)),
    "power tail": (lambda x: -1.1 * np.log(x), 1.0, INF, np.log(10)),
    "singular lower end": (lambda x: -0.9 * np.log(x) - x, 0.0, INF, special.gammaln(0.1)),
    "singular upper end": (lambda x: -0.5 * np.log(-x), -4.0, 0.0, np.log(4)),
    "log singularity": (lambda x: np.log(-np.log1p(-x)), 0.0, 1.0, 0.0),
    "wall": (lambda x: x - np.exp(1e4 * (x - 7.3)), -INF, INF, 7.3 + special.gammaln(1.0001)),
    "jump": (lambda x: np.where(x < 2.7, 0.0, -INF), 0.0, INF, np.log(2.7)),
    "jump beside an end": (lambda x: np.where(x < 0.9999, 0.0, -INF), 0.0, 1.0, np.log(0.9999)),
    "late start": (lambda x: np.where(x > 1e3, 1e3 - x, -INF), 0.0, INF, 0.0),
    "kink": (lambda x: -np.abs(x - 0.37), -INF, INF, np.log(2)),
    "huge values": (lambda x: 1e4 - x, 0.0, INF, 1e4),
    "one spacing": (lambda x: -x, 1.0, 1.0 + 2.0**-52, -1 - 52 * np.log(2)),
}


@pytest.mark.parametrize("scale", [1.0, 1e-9, 1e9, 1e-60, 1e60])
@pytest.mark.parametrize("name", CASES)
def test_known_integrals_whatever_the_scale(name, scale):
    log_f, lower, upper, expected = CASES[name]
    assert_allclose(
        log_integral(log_f, lower, upper, scale=scale), expected, rtol=1e-15, atol=2e-11
    )


def test_peaks_anywhere_in_several_blocks():
    rng = np.random.default_rng(0)
    centre = rng.choice([-1, 1], 600) * 10 ** rng.uniform(-3, 12, 600)
    width = np.abs(centre) * 10 ** rng.uniform(-4, 1, 600)
    result = log_integral(gaussian, -INF, INF, (centre, width))
    assert_allclose(result, LOG_ROOT_2PI + np.log(width), rtol=0, atol=1e-11)


def test_degenerate_ranges_and_integrands():
    lower = np.array([1.0, 2.0, INF, -INF, np.nan, 0.0, 0.0, 0.0])
    upper = np.array([1.0, 1.0, INF, -INF, 1.0, 1.0, INF, INF])
    level = np.array([0.0, 0.0, 0.0, 0.0, 0.0, np.nan, -INF, 0.0])
    expected = [-INF, -INF, -INF, -INF, np.nan, np.nan, -INF, INF]
    assert_array_equal(log_integral(lambda x, c: c + 0 * x, lower, upper, (level,)), expected)
    assert log_integral(gaussian, np.empty((0, 3)), 1.0).shape == (0, 3)


def test_broadcasts_and_keeps_scalars_scalar():
    def log_f(x, rate, offset):
        assert np.ndim(value(offset)) == 0
        return offset - rate * x

    lower, rate = np.array([[0.0], [1.0]]), np.array([1.0, 2.0, 3.0])
    result = log_integral(log_f, lower, INF, (rate, Jet.variable(0.5, 0)))
    assert_allclose(result.v, 0.5 - rate * lower - np.log(rate), atol=1e-13)
    assert_allclose(result.g[0], np.ones((2, 3)))


def test_a_narrow_interval_takes_one_panel():
    sizes = []
    log_integral(lambda x: sizes.append(x.size) or gaussian(x), 1.0, 1.01)
    assert sizes == [23]


def test_noise_cannot_cause_unbounded_work():
    rng, sizes = np.random.default_rng(0), []
    result = log_integral(lambda x: sizes.append(x.size) or rng.normal(0, 1e-3, x.shape), 0.0, 1.0)
    assert abs(result) < 1e-3
    assert sum(sizes) < 1e5


def gamma_integrand(x, a):
    return (a - 1) * np.log(x) - x


@pytest.mark.parametrize("point", [(0.5, 3.0, 2.5), (1.0, 1.0 + 1e-6, 0.3), (0.1, 200.0, 30.0)])
def test_derivatives_in_both_limits_and_an_argument(point):
    assert_matches(
        lambda low, high, a: log_integral(gamma_integrand, low, high, (a,)),
        lambda low, high, a: mp.log(mp.gammainc(a, low) - mp.gammainc(a, high)),
        point,
    )


def test_derivatives_with_an_infinite_limit():
    assert_matches(
        lambda low, a: log_integral(gamma_integrand, low, low * INF, (a,)),
        lambda low, a: mp.log(mp.gammainc(a, low)),
        (2.0, 0.7),
    )
    assert_matches(
        lambda high, centre: log_integral(gaussian, -INF, high, (centre,)),
        lambda high, centre: mp.log(mp.ncdf(high - centre) * mp.sqrt(2 * mp.pi)),
        (-3.0, 0.7),
    )


def test_ignores_derivatives_where_the_integrand_is_zero():
    def log_f(x, rate):
        return where(x > 1.5, -rate * x, rate * -INF)

    assert_matches(
        lambda rate: log_integral(log_f, 0.0, INF, (rate,)),
        lambda rate: -1.5 * rate - mp.log(rate),
        (2.0,),
        rtol=1e-11,
    )
