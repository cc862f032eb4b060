import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sksurvdist.numerics.autodiff import Jet
from sksurvdist.numerics.special import elementary as el
from tests.numerics.reference import assert_matches

LINE = [-100.0, -41.0, -3.0, -0.051, -0.049, 1e-9, 0.011, 0.7, 5.0, 29.0, 31.0]
CASES = {
    "softplus": (lambda x: mp.log1p(mp.exp(x)), [*LINE, 1e5]),
    "log1mexp": (lambda x: mp.log1p(-mp.exp(x)), [-300.0, -5.0, -0.7, -0.69, -1e-12]),
    "log_exprel": (lambda x: mp.log(mp.expm1(x) / x), [*LINE, -1e7, 1e7]),
    "log1p_ratio": (lambda x: mp.log1p(x) / x, [-0.999, -0.011, -0.009, 1e-9, 0.011, 3.0, 1e9]),
    "inverse_cloglog": (lambda x: mp.log1p(-mp.exp(-mp.exp(x))), LINE[:-2]),
    "log_ndtr": (lambda x: mp.log1p(-mp.ncdf(-x)) if x > 0 else mp.log(mp.ncdf(x)), [*LINE, -2e3]),
    "log_normal_hazard": (lambda x: mp.log(mp.npdf(x) / mp.ncdf(-x)), [*LINE, 1e6]),
}


@pytest.mark.parametrize("name", CASES)
def test_against_mpmath(name):
    reference, points = CASES[name]
    for x in points:
        assert_matches(getattr(el, name), reference, (x,))


def test_series_and_closed_forms_mix_in_one_array():
    x = np.array([-0.5, 0.0, 0.001, 2.0])
    for function in (el.log_exprel, el.log1p_ratio):
        alone = [function(Jet.variable(v, 0)).h[0, 0] for v in x]
        np.testing.assert_allclose(function(Jet.variable(x, 0)).h[0, 0], alone, rtol=1e-13)


@pytest.mark.parametrize("point", [(0.3, -1.0), (-2.0, -2.0), (-900.0, 4.0)])
def test_logaddexp(point):
    assert_matches(el.logaddexp, lambda a, b: mp.log(mp.exp(a) + mp.exp(b)), point)


def test_logaddexp_of_nothing():
    a = Jet.variable(np.array([-np.inf, 1.0]), 0)
    assert_array_equal(el.logaddexp(a, -np.inf).v, a.v)


@pytest.mark.parametrize("point", [(0.3, -1.0, -4.0), (0.0, -1.0, -2.0)])
def test_log_mix(point):
    assert_matches(el.log_mix, lambda w, a, b: mp.log(w * mp.exp(a) + (1 - w) * mp.exp(b)), point)


def test_log_mix_keeps_a_value_near_zero():
    np.testing.assert_allclose(el.log_mix(0.6, -1e-20, -3e-20), -1.8e-20, rtol=1e-14)


@pytest.mark.parametrize("x", [-800.0, -30.0, 0.0, 3.0])
def test_cloglog_inverts_its_inverse(x):
    assert_matches(
        lambda x: el.cloglog(-np.exp(x), el.inverse_cloglog(x)), lambda x: x, (x,), floor=1.0
    )
