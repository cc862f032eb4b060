import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sksurvdist.numerics.autodiff import Jet
from sksurvdist.numerics.special import logf, loggamma
from tests.marks import slow
from tests.numerics import reference
from tests.numerics.reference import assert_matches

SHAPES = [(0.0, 1.0), (0.7, 0.0), (-2.0, 1e-9), (0.1, 0.01), (1.0, 1e7), (-3e3, 0.5), (3e3, 1e7)]


@pytest.mark.parametrize(("q", "p"), [slow(q, p, when=0 < p < 1e-6) for q, p in SHAPES])
def test_against_mpmath(q, p):
    delta = np.sqrt(q * q + 2 * p)
    straight = -np.copysign(1.0, q)
    for w in (-3.0 / delta, 0.0, 5.0 / delta, straight * 9 * delta, straight * 1e9):
        assert_matches(logf.log_pdf, reference.f_log_pdf, (w, q, p))
        assert_matches(logf.log_sf, reference.f_log_sf, (w, q, p))


@pytest.mark.parametrize(
    ("q", "p"), [(0.0, 0.0), (1e-3, 0.0), (0.0, 1e-12), (-0.02, 2e-4), (0.03, 1e-6)]
)
def test_density_near_the_normal(q, p):
    for w in (-40.0, -0.9, 0.0, 2.0, 1e3):
        assert_matches(logf.log_pdf, reference.f_log_pdf, (w, q, p))


@pytest.mark.parametrize("w", [-2.0, 0.5, 30.0])
def test_slopes_of_the_tail_at_the_normal(w):
    def score(v, index):
        return (-(v**3) / 6, v**4 / 16 - v**4 / 48 - mp.mpf(1) / 8)[index]

    result = logf.log_sf(w, Jet.variable(0.0, 0), Jet.variable(0.0, 1))
    for index in (0, 1):
        mean = mp.quad(
            lambda t, i=index: score(w + t, i) * mp.exp(-w * t - t * t / 2), [0, 1, 4, 20]
        )
        assert_allclose(result.g[index], float(mean * mp.npdf(w) / mp.ncdf(-w)), rtol=1e-9)


@pytest.mark.parametrize("q", [0.0, -0.4, 3.0])
@pytest.mark.parametrize("p", [0.0, Jet.variable(0.0, 0)])
def test_equals_the_log_gamma_exactly(q, p):
    w = np.array([-np.inf, -1e18, -50.0, -1.0, 0.0, 2.0, 300.0, np.inf])
    for ours, limit in ((logf.log_pdf, loggamma.log_pdf), (logf.log_sf, loggamma.log_sf)):
        result = ours(w, q, p)
        assert_array_equal(getattr(result, "v", result), limit(w, q))


def test_against_the_f_distribution():
    q, p, w = 0.5, 0.8, np.linspace(-20, 20, 101)
    delta = np.sqrt(q * q + 2 * p)
    law = stats.f(4 / (delta * (delta + q)), 4 / (delta * (delta - q)))
    assert_allclose(np.exp(logf.log_sf(w, q, p)), law.sf(np.exp(delta * w)), rtol=1e-11)
    assert_allclose(np.exp(logf.log_sf(-w, -q, p)), law.cdf(np.exp(delta * w)), rtol=1e-11)


@pytest.mark.parametrize(
    ("w", "q", "p"), [(26.0, 0.0, 1e-4), (6.5, 1.0, 1e-9), (1.0, 38.0, 0.07), (450.0, 0.0, 1.0)]
)
def test_a_tail_just_beyond_the_table(w, q, p):
    assert -1000 < logf.log_pdf(w, q, p) < -300
    assert_matches(logf.log_sf, reference.f_log_sf, (w, q, p))
