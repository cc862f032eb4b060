import numpy as np
import pytest
from numpy.testing import assert_allclose

import sksurvdist as sd
from sksurvdist.nonparametric import kaplan_meier, kernel_hazard, life_table, nelson_aalen
from sksurvdist.reliability import total_time_on_test
from tests.nonparametric.samples import sample


@pytest.mark.parametrize("late", [False, True])
def test_weights_equal_repeated_rows(late):
    y, weights = sample(120, late=late), np.random.default_rng(1).integers(0, 4, 120)
    repeated = np.repeat(y, weights)
    for function in (kaplan_meier, nelson_aalen, total_time_on_test, kernel_hazard):
        weighted, plain = function(y, sample_weight=weights), function(repeated)
        for name, values in vars(plain).items():
            assert_allclose(getattr(weighted, name), values, 1e-10, 1e-14, err_msg=name)
    assert_allclose(life_table(y, sample_weight=weights), life_table(repeated))
    assert_allclose(kaplan_meier(y, 0.1).estimate, kaplan_meier(y).estimate, atol=1e-14)


@pytest.mark.parametrize("name", sd.nonparametric.__all__)
def test_reliability_offers_the_same_objects(name):
    assert getattr(sd.reliability, name) is getattr(sd.nonparametric, name)
