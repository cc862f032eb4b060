import numpy as np
import pytest
from numpy.testing import assert_allclose

import sksurvdist as sd
from sksurvdist.nonparametric import life_table, turnbull
from tests.nonparametric.samples import sample
from tests.reliability.distributions import weibull


def test_life_table_by_hand():
    y = sd.make_target([0.5, 0.5, 1, 1.5, 2.5, 3], [1, 0, 1, 0, 1, 0])
    table = life_table(y, [0, 1, 2, 3, 4, 5], [10, 20, 12, 8, 5, 45])
    assert_allclose(table["entering"], [100, 70, 50, 45, 0])
    assert_allclose(table["at_risk"], [90, 66, 50, 22.5, 0])
    survival = np.cumprod([8 / 9, 54 / 66, 0.9, 1, np.nan])
    assert_allclose(table["survival"], survival)
    assert_allclose(table["hazard"][:3], [10 / 85, 12 / 60, 5 / 47.5])
    assert_allclose(table["survival_se"][0], np.sqrt(8 / 81 / 90))


def test_life_table_of_late_entries_inspections_and_a_law():
    edges = np.linspace(0.25, 1.5, 11)
    expected = life_table(weibull(2), edges)
    assert_allclose(expected["survival"], np.exp(1 / 16 - edges[1:] ** 2))
    table = life_table(sample(40_000, 2, late=True), edges)
    assert_allclose(table["survival"], expected["survival"], atol=0.01)
    assert_allclose(table["hazard"], expected["hazard"], 0.1)
    y = sd.make_interval_target([0, 1, 1, 2], [1, np.inf, 2, np.inf])
    assert_allclose(life_table(y)["survival"], turnbull(y).estimate, 1e-6)
    with pytest.raises(ValueError, match="not inside one interval"):
        life_table(y, [0, 1.5, 2])
    with pytest.raises(ValueError, match="bins"):
        life_table(y, [2, 1])
