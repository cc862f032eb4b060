import numpy as np
import pytest
from numpy.testing import assert_allclose
from sksurv.nonparametric import kaplan_meier_estimator

import sksurvdist as sd
from sksurvdist.nonparametric import kaplan_meier, nelson_aalen
from tests.nonparametric.samples import sample


def test_delayed_entry_and_limits_agree_with_scikit_survival():
    y = sample(80, late=True)
    exit_, entry = np.ceil(y["time"] * 20) + 1, np.ceil(y["entry"] * 20)
    time, survival, limits = kaplan_meier_estimator(y["event"], exit_, entry, conf_type="log-log")
    curve = kaplan_meier(sd.make_target(exit_, y["event"], entry=entry))
    assert_allclose(curve(time), survival)
    alive = curve.estimate > 0
    expected = limits[:, np.searchsorted(time, curve.time[alive])]
    assert_allclose([curve.lower[alive], curve.upper[alive]], expected)


def test_time_zero_and_no_failures():
    y = sd.make_target([0, 1, 2, 2], [1, 1, 0, 1], entry=[0, 0, 0, 1])
    assert_allclose(kaplan_meier(y).estimate, [2 / 3, 1 / 3, 1 / 6])
    assert nelson_aalen(["1+", "2+"])(5) == 0
    with pytest.raises(ValueError, match="turnbull"):
        kaplan_meier(sd.make_interval_target([0, 1], [1, 2]))
