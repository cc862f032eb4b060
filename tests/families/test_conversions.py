"""The conversions to SciPy's parameters that docs/families.md gives."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from tests.families.cases import SIMPLE, examples, steps

SCIPY = {
    "Exponential": lambda scale: stats.expon(scale=scale),
    "Weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "LogNormal": lambda sigma, scale: stats.lognorm(sigma, scale=scale),
    "LogLogistic": lambda shape, scale: stats.fisk(shape, scale=scale),
    "Frechet": lambda shape, scale: stats.invweibull(shape, scale=scale),
    "Gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "Lomax": lambda shape, scale: stats.lomax(shape, scale=scale),
    "Gompertz": lambda rate, growth: stats.gompertz(rate / growth, scale=1 / growth),
    "BurrXII": lambda c, k, scale: stats.burr12(c, k, scale=scale),
    "BurrIII": lambda c, k, scale: stats.burr(c, k, scale=scale),
    "BurrX": lambda power, scale: stats.exponweib(power, 2, scale=scale),
    "GeneralizedGamma": lambda sigma, q, scale: stats.gengamma(
        q**-2, q / sigma, scale=scale * (q**2) ** (sigma / q)
    ),
    "ExponentiatedWeibull": lambda shape, power, scale: stats.exponweib(power, shape, scale=scale),
    "Pareto": lambda shape, scale: stats.pareto(shape, scale=scale),
}
#: SciPy has no falling Gompertz hazard, and no generalized gamma at q = 0.
SECOND = {
    "Gompertz": steps(0.05, 2, 1),
    "GeneralizedGamma": steps(-2, 2, 1)._replace(strategy=st.sampled_from([-2, -0.4, 0.3, 1.7])),
}


@pytest.mark.parametrize("name", SCIPY)
@examples(3)
@given(data=st.data())
def test_conversion_to_scipy(name, data):
    case = SIMPLE[name]
    if name in SECOND:
        case = case._replace(ranges=(case.ranges[0], SECOND[name], *case.ranges[2:]))
    values, p = case.draw(data), np.array([0.1, 0.4, 0.7])
    d, peer = case.distribution(values), SCIPY[name](**dict(zip(case.family.names, values)))
    t = d.ppf(p)
    assert_allclose(peer.cdf(t), p, rtol=1e-9)
    assert_allclose(peer.pdf(t), d.pdf(t), rtol=1e-9)
