from functools import partial

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sksurvdist.numerics.autodiff import Jet
from sksurvdist.numerics.special import gamma_function, gamma_kernel, loggamma
from sksurvdist.numerics.special.gamma_function import log_factorial, log_gamma
from tests.numerics import reference
from tests.numerics.reference import assert_matches

SHAPES = [0.02, -0.3, 1.0, -1.0, 2.5, -40.0, 1e4, -1e4]


def points(q):
    """Both tails, the wall on the steep side, and far along the straight side."""
    wall = (2 * np.log(max(abs(q), 1.0)) + np.array([-3.0, 0.0, 1.0, 6.0, 35.0])) / q
    return [-2.0 / max(abs(q), 1.0), 0.0, 0.5 / q, *wall, -20 * np.sign(q), -400 * q, -1e7 / q]


@pytest.mark.parametrize("q", SHAPES)
def test_against_mpmath(q):
    for w in points(q):
        assert_matches(loggamma.log_pdf, reference.gamma_log_pdf, (w, q))
        assert_matches(loggamma.log_sf, reference.gamma_log_sf, (w, q))
        assert_matches(loggamma.log_hazard, reference.gamma_log_hazard, (w, q), floor=1.0)


@pytest.mark.parametrize(
    "point", [(-6.0, 0.0), (0.3, 0.0), (8.0, 1e-12), (-1.0, -1e-7), (3.0, 1e-4)]
)
def test_smooth_through_the_normal(point):
    assert_matches(loggamma.log_pdf, reference.gamma_log_pdf, point)
    assert_matches(loggamma.log_sf, reference.gamma_log_sf, point)
    assert_matches(loggamma.log_hazard, reference.gamma_log_hazard, point, floor=1.0)


def test_sub_models():
    w = np.linspace(-30, 6, 9000)
    assert_allclose(loggamma.log_sf(w, 1.0), -np.exp(w), rtol=1e-12)
    assert_allclose(loggamma.log_hazard(w, 1.0), w, rtol=1e-12, atol=1e-12)
    assert_allclose(loggamma.log_sf(w, Jet.variable(0.0, 0)).v, stats.norm.logsf(w), rtol=1e-12)
    assert_allclose(loggamma.log_sf(w, 0.5), stats.gamma.logsf(4 * np.exp(w / 2), 4), rtol=1e-12)
    assert_allclose(loggamma.log_hazard(np.array([40.0, 1e18]), 1.0), [40.0, 1e18], rtol=1e-15)


@pytest.mark.parametrize("x", [-1e7, -3.0, -0.1, -0.099, 1e-9, 0.05, 0.1, 2.0, 300.0])
def test_exponent_in_its_shape(x):
    assert_matches(partial(gamma_kernel.exponent, 1.0), lambda x: (mp.expm1(x) - x) / x**2, (x,))


@pytest.mark.parametrize("r", [1e-9, 0.01, 0.099, 0.1, 1.0, 1e8])
def test_gamma_function(r):
    def stirling_error(r):
        return mp.loggamma(1 / r) + (1 / r - 0.5) * mp.log(r) + 1 / r - mp.log(2 * mp.pi) / 2

    assert_matches(gamma_function.stirling_error, stirling_error, (r,))
    assert_matches(log_factorial, lambda a: mp.loggamma(1 + a), (r / 2,))
    assert_matches(log_gamma, mp.loggamma, (r,), floor=1.0)
