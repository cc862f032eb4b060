"""The marginal distribution under a frailty, against mpmath's integral over the frailty."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import sksurvdist as sd


def marginal(frailty, variance):
    model = sd.SharedFrailty(sd.Exponential(), frailty)
    return model.marginal_distribution(scale=1, variance=variance)


@pytest.mark.parametrize("variance", [1e-9, 1e-4, 0.7, 30])
@pytest.mark.parametrize("t", [1e-40, 0.3, 4, 1e6])
def test_lognormal(variance, t):
    mode, spread = -mp.lambertw(variance * t).real, mp.sqrt(variance)

    def log_mean(factor, centre, width):
        def integrand(b):
            return factor(mp.exp(b)) * mp.npdf(b, 0, spread)

        top = integrand(centre)
        ends = [centre + width * k for k in (-30, -8, -3, 0, 1, 3, 8, 14)]
        return float(mp.log(top * mp.quad(lambda b: integrand(b) / top, ends, maxdegree=5)))

    d, width = marginal("lognormal", variance), spread / mp.sqrt(1 - mode)
    with mp.workdps(20):
        assert_allclose(
            d.logpdf(t), log_mean(lambda z: z * mp.exp(-z * t), mode, width), 1e-9, 1e-11
        )
        if t < 1:
            assert_allclose(d.logcdf(t), log_mean(lambda z: -mp.expm1(-z * t), 0, spread), 1e-9)
        else:
            assert_allclose(d.logsf(t), log_mean(lambda z: mp.exp(-z * t), mode, width), 1e-9)


@pytest.mark.parametrize("variance", [0, 1e-7, 0.4])
def test_means_and_ends(variance):
    # The mean of T is that of 1 / z.
    for frailty, mean in ("gamma", 1 / (1 - variance)), ("lognormal", np.exp(variance / 2)):
        d = marginal(frailty, variance)
        assert_allclose(d.mean(), mean, rtol=1e-9)
        assert_allclose(d.cdf(d.ppf([1e-12, 0.5, 0.999])), [1e-12, 0.5, 0.999], rtol=1e-9)
        assert d.sf([0, np.inf]).tolist() == [1, 0]


def test_far_tail_joins_the_integral():
    model = sd.SharedFrailty(sd.Weibull(), "lognormal")
    d = model.marginal_distribution(shape=1000, scale=1, variance=0.5)
    t = np.exp(30 + np.array([-1e-9, 1e-9]))
    assert_allclose(*d.logsf(t), rtol=1e-7)
    assert_allclose(*d.hazard(t), rtol=1e-5)
