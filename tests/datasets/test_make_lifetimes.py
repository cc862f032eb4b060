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


def test_lifetimes_end_by_their_cutoff():
    y = make_lifetimes(UNIT, 3000, cutoff=0.8, random_state=0)
    assert set(y["cutoff"]) == {0.8}
    assert stats.kstest(y["time"], stats.truncexpon(0.8).cdf).pvalue > 0.01


def test_a_background_adds_its_hazard():
    y = make_lifetimes(UNIT, 3000, background=2, random_state=0)
    assert stats.kstest(3 * y["time"], "expon").pvalue > 0.01
    others = sd.Weibull().distribution(shape=2, scale=1)
    y = make_lifetimes(UNIT, 3000, background=others, random_state=0)
    assert y["background"] == approx(2 * y["time"])
    assert stats.kstest(y["time"] + y["time"] ** 2, "expon").pvalue > 0.01


def test_a_cluster_shares_its_frailty():
    cluster = np.arange(6000) // 2
    y = make_lifetimes(UNIT, 6000, cluster=cluster, frailty_variance=1, random_state=0)
    first, second = y["time"].reshape(-1, 2).T
    assert stats.kstest(first, stats.lomax(1).cdf).pvalue > 0.01
    # Clayton's copula has a Kendall's tau of variance / (variance + 2).
    assert stats.kendalltau(first, second).statistic == approx(1 / 3, abs=0.03)


def test_a_step_stress_test_is_split_into_its_periods():
    stress, starts = np.array([[0.0], [1.0], [2.0]]), [0, 1, 1.5]
    truth = sd.LogNormal(fixed={"sigma": 0.5, "scale": 2, 0: -0.7}).fit(stress, [1, 2, 3])
    path = sd.predict_path(truth, stress, starts)
    y = make_lifetimes(path, 2000, censoring={"end": 2}, starts=starts, random_state=0)
    model = sd.LogNormal().fit(stress[np.searchsorted(starts, y["entry"])], y)
    assert len(set(y["subject"])) == 2000
    assert [model.params_["sigma"], *model.coef_] == approx([0.5, -0.7], abs=0.07)


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"frailty_variance": 1}, "needs cluster"),
        ({"cluster": [1, 2]}, "lengths are 2 and 5"),
        ({"cutoff": 1, "background": 1}, "cannot be combined"),
        ({"cutoff": 1, "starts": [0, 0.5]}, "cannot be combined"),
        ({"background": -1}, "background"),
    ],
)
def test_a_bad_design_is_refused(design, message):
    with pytest.raises(ValueError, match=message):
        make_lifetimes(UNIT, 5, **design)
