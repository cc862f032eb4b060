import numpy as np
import pytest
from pytest import approx
from scipy import stats

import sksurvdist as sd
from sksurvdist.datasets import Censoring, make_lifetimes

UNIT = sd.Exponential().distribution(scale=1)


def test_each_row_follows_its_own_law():
    scales = np.geomspace(1e-9, 1e9, 2000)
    y = make_lifetimes(sd.Weibull().distribution(shape=2, scale=scales), random_state=0)
    assert y["event"].all()
    assert stats.kstest(y["time"] / scales, stats.weibull_min(2).cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("censoring", "share"),
    [
        ({"end": 1}, np.exp(-1)),
        ({"loss": 3}, 1 / 4),
        ({"loss": UNIT}, 1 / 2),
        (Censoring(accrual=2, end=3), (np.exp(-1) - np.exp(-3)) / 2),
        ({"n_failures": 5000, "accrual": 0.1, "loss": 9}, 3 / 4),
    ],
)
def test_share_censored(censoring, share):
    y = make_lifetimes(UNIT, 20000, censoring=censoring, random_state=0)
    assert 1 - y["event"].mean() == approx(share, abs=0.01)
    assert y["time"].sum() / y["event"].sum() == approx(1, abs=0.04)


def test_a_test_stops_at_its_last_failure():
    y = make_lifetimes(UNIT, 30, censoring={"n_failures": 7}, random_state=1)
    assert y["event"].sum() == 7
    assert set(y["time"][~y["event"]]) == {y["time"][y["event"]].max()}


@pytest.mark.parametrize(
    ("law", "censoring", "message"),
    [
        (sd.MixtureCure(sd.Exponential()).distribution(scale=1, cure=0.9), None, "never fail"),
        (UNIT, {"stop": 1}, "keys among"),
        (UNIT, {"n_failures": 21}, "n_failures"),
        (UNIT, {"accrual": 1}, "by itself"),
        (sd.Exponential().distribution(scale=[1, 2]), None, "one for each"),
    ],
)
def test_refusals(law, censoring, message):
    with pytest.raises(ValueError, match=message):
        make_lifetimes(law, 20, censoring=censoring, random_state=0)
