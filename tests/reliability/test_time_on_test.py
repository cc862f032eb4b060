import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import sksurvdist as sd
from sksurvdist.reliability import total_time_on_test
from tests.nonparametric.samples import sample
from tests.reliability.distributions import UNITS, cured, weibull


@pytest.mark.parametrize("unit", UNITS)
def test_time_on_test_of_a_law(unit):
    curve = total_time_on_test(weibull(2, unit))
    assert_allclose(curve.scaled[:-1], special.erf(np.sqrt(-np.log1p(-curve.probability[:-1]))))
    flat = total_time_on_test(weibull(1, unit), until=unit, probabilities=[0, 0.3, 1])
    assert_allclose(flat.scaled, [0, 0.3, 1])
    with pytest.raises(ValueError, match="until"):
        total_time_on_test(cured(0.1, 1, unit))


def test_time_on_test_of_data():
    lives = np.sort(weibull(2).rvs(30, random_state=0))
    classical = np.cumsum(lives) + lives * np.arange(29, -1, -1)
    assert_allclose(total_time_on_test(lives).scaled[1:], classical / lives.sum())
    curve = total_time_on_test(sample(20_000, late=True), until=1.5)
    assert_allclose(curve.scaled, curve.probability, atol=0.03)
    with pytest.raises(ValueError, match="no failure"):
        total_time_on_test(["1+", "2+"])


def test_time_on_test_stops_before_a_lone_survivor():
    y = sd.make_target([*range(1, 31), 99], [1] * 10 + [0] * 20 + [1])
    assert total_time_on_test(y).time[-1] == 10
    assert total_time_on_test(y, until=np.inf).time[-1] == 99
