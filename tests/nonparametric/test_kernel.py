import numpy as np
import pytest
from numpy.testing import assert_allclose

import sksurvdist as sd
from sksurvdist.nonparametric import kernel_hazard
from tests.nonparametric.samples import sample
from tests.reliability.distributions import UNITS, weibull


def test_kernel_is_a_weighted_straight_line_through_the_rates():
    y, edges = sample(200, late=True), np.linspace(0, 1.2, 12_001)
    middles = edges[1:] - 5e-5
    failed = np.histogram(y["time"][y["event"]], edges)[0]
    exposure = 1e-4 * ((y["entry"][:, None] < middles) & (y["time"][:, None] > middles)).sum(0)
    for t in (0.1, 0.7):
        weights = exposure * np.maximum(1 - ((middles - t) / 0.4) ** 2, 0)
        line = np.polyfit(middles - t, failed / np.maximum(exposure, 1e-9), 1, w=weights**0.5)
        assert_allclose(kernel_hazard(y, t, bandwidth=0.4).estimate, line[1], 2e-3)


@pytest.mark.parametrize("unit", UNITS)
def test_kernel_has_no_dip_at_either_end(unit):
    d = sd.LinearHazard().distribution(rate=1 / unit, growth=1 / unit**2)
    lives = d.ppf(np.arange(0.5, 5000) / 5000)
    y = sd.make_target(np.minimum(lives, unit), lives < unit)
    curve = kernel_hazard(y)
    assert_allclose(curve.estimate, d.hazard(curve.time), 0.01)
    assert np.isnan(kernel_hazard(y, [2 * unit, np.inf]).estimate).all()


def test_kernel_bandwidth_follows_the_hazard():
    bumpy = sd.LifetimeDistribution.average([weibull(12, 0.5), weibull(1)], [0.3, 0.7])
    curve = kernel_hazard(bumpy.rvs(5000, random_state=0), [0.2, 0.5, 1])
    assert curve.bandwidth < 0.15 < kernel_hazard(sample(5000)).bandwidth
    assert_allclose(curve.estimate, bumpy.hazard(curve.time), 0.25)
    with pytest.raises(ValueError, match="bandwidth"):
        kernel_hazard(sample(20), bandwidth=0)
    with pytest.raises(ValueError, match="two or more"):
        kernel_hazard([1, 1, 1])
