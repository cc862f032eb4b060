"""Contrasts and draws of the parameters, against closed forms."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sksurvdist as sd
from sksurvdist.inference import confidence_band, contrast, delta_method, sample_distributions
from sksurvdist.model_selection import FamilySelector
from tests.inference.trial import arm, small_trial

X, y = small_trial()
MODEL, TIMES = sd.Weibull(effect="ph").fit(X, y), np.array([1.0, 4.0, 9.0])
BOTH = pd.concat([arm(1), arm(0)])


def test_a_proportional_hazard_ratio_is_the_exponential_of_the_coefficient():
    band = contrast((MODEL, arm(1)), (MODEL, arm(0)), pd.to_timedelta(TIMES, "D"), level=0.9)
    expected = np.exp(MODEL.summary(0.9).loc["treated", ["estimate", "lower", "upper"]])
    assert_allclose(band.to_frame()[["estimate", "lower", "upper"]], [expected] * 3, rtol=1e-6)
    assert_allclose(band.to_frame()["time"], TIMES)


def test_a_pipeline_and_its_last_step_are_one_model():
    model = make_pipeline(StandardScaler(), sd.LogNormal()).fit(X, y)
    sides = (model, arm(1)), (model[-1], model[0].transform(arm(0)))
    band = contrast(*sides, TIMES, kind="restricted_mean", how="difference")
    expected = delta_method(model, BOTH, lambda d: np.subtract(*d.restricted_mean(TIMES)))
    assert_allclose([band.estimate, band.se], [expected.estimate, expected.se], rtol=1e-6)


@pytest.mark.parametrize("how", ["difference", "ratio"])
def test_limits_are_the_extremes_over_the_confidence_ellipse(how):
    # An exponential's log cumulative hazard has the variance one over the number of failures.
    first, second = sd.Exponential().fit(None, [2.0] * 40), sd.Exponential().fit(None, [5.0] * 50)
    angle = np.linspace(0, 2 * np.pi, 20_001)[:, None]
    one = np.exp(-TIMES / 2 * np.exp(1.959964 * np.cos(angle) / np.sqrt(40)))
    other = np.exp(-TIMES / 5 * np.exp(1.959964 * np.sin(angle) / np.sqrt(50)))
    values = one - other if how == "difference" else one / other
    band = contrast((first, None), (second, None), TIMES, kind="survival", how=how)
    assert_allclose([band.lower, band.upper], [values.min(axis=0), values.max(axis=0)], rtol=1e-4)


@pytest.mark.parametrize("kind", ["survival", "hazard", "cumulative_hazard"])
def test_a_difference_reaches_zero_where_the_hazard_ratio_reaches_one(kind):
    level = 1 - MODEL.summary().loc["treated", "pvalue"]
    options = {"kind": kind, "how": "difference", "level": level}
    band = contrast((MODEL, arm(1)), (MODEL, arm(0)), TIMES, **options)
    assert_allclose(np.minimum(abs(band.lower), abs(band.upper)) / band.se, 0, atol=1e-3)


def test_the_interval_shrinks_with_the_distance_between_the_rows():
    options = {"kind": "restricted_mean", "how": "difference"}
    none, tiny, small = (
        contrast((MODEL, arm(dose)), (MODEL, arm(0)), [0, *TIMES], **options)
        for dose in (0, 1e-4, 1e-3)
    )
    assert_allclose([none.lower, none.upper], 0, atol=1e-12)
    assert_allclose(10 * (tiny.upper - tiny.lower), small.upper - small.lower, rtol=1e-2)


def test_arms_fitted_apart_are_independent():
    first, second = sd.Exponential().fit(None, [2.0] * 40), sd.Exponential().fit(None, [5.0] * 50)
    ratio = contrast((first, None), (second, None), TIMES, simultaneous=True)
    assert_allclose(ratio.estimate, 2.5)
    assert_allclose(ratio.se, 2.5 * np.sqrt(1 / 40 + 1 / 50), rtol=1e-6)
    # The ratio is one number, so covering all times at once costs nothing.
    assert_allclose(np.log(ratio.upper / 2.5), 1.96 * ratio.se / 2.5, rtol=0.01)
    pair = (4 * first.covariance_, None)
    difference = contrast((first, None), (second, None), 1, how="difference", covariance=pair)
    assert_allclose(difference.se, np.sqrt(4 * 0.5**2 / 40 + 0.2**2 / 50), rtol=1e-6)
    with pytest.raises(ValueError, match="must be a pair"):
        contrast((first, None), (second, None), 1, covariance=first.covariance_)


def test_ratios_where_both_sides_vanish():
    assert np.isnan(contrast((MODEL, arm(1)), (MODEL, arm(0)), 0).to_frame().iloc[0, 1:]).all()
    late = contrast((MODEL, arm(1e-4)), (MODEL, arm(0)), 1000, kind="survival")
    logs = MODEL.predict_distribution(pd.concat([arm(1e-4), arm(0)])).logsf(1000)
    assert logs.max() < -800
    assert_allclose(late.estimate, np.exp(logs[0] - logs[1]))


def test_each_side_is_a_model_and_one_row():
    with pytest.raises(TypeError, match=r"first must be a pair \(model, X\)"):
        contrast(MODEL, MODEL, TIMES)
    with pytest.raises(ValueError, match=r"second has 2 rows.*standardize"):
        contrast((MODEL, arm(1)), (MODEL, BOTH), TIMES)


def test_a_row_may_be_a_series_or_a_dict():
    expected = contrast((MODEL, arm(1, 0.5)), (MODEL, arm(0)), TIMES).to_frame()
    piped = make_pipeline(StandardScaler(), sd.Weibull(effect="ph")).fit(X, y)
    unnamed = sd.Weibull(effect="ph").fit(X.to_numpy(), y)
    for model, first, second in [
        (MODEL, arm(1, 0.5).iloc[0], {"score": 0, "treated": 0}),
        (piped, {"treated": 1, "score": 0.5}, arm(0).iloc[0][::-1]),
        (unnamed, pd.Series([1, 0.5]), {0: 0, 1: 0}),
    ]:
        assert_allclose(contrast((model, first), (model, second), TIMES).to_frame(), expected, 1e-5)
    with pytest.raises(ValueError, match=r"keys of the X of second.*'score'"):
        contrast((MODEL, arm(1)), (MODEL, {"treated": 0}), TIMES)


def test_rows_share_each_draw():
    draws = sample_distributions(MODEL, BOTH, 2000, random_state=0)
    assert draws.shape == (2000, 2)
    logs, row = np.subtract(*draws.log_hazard(3).T), MODEL.summary().loc["treated"]
    assert logs.mean() == pytest.approx(row["estimate"], abs=3 * row["se"] / np.sqrt(2000))
    assert logs.std() == pytest.approx(row["se"], rel=0.05)
    errors = confidence_band(MODEL, BOTH, TIMES).se
    assert_allclose(draws.sf(TIMES).std(axis=0), errors, rtol=0.1)
    assert_allclose(pickle.loads(pickle.dumps(draws))[7].mean(), draws[:9].mean()[7])


@pytest.mark.parametrize("seed", [int, np.random.default_rng, np.random.RandomState])
def test_draws_repeat_and_leave_fixed_parameters(seed):
    model = sd.Weibull(fixed={"shape": 1.5}).fit(None, y)
    first, second = (sample_distributions(model, None, 5, random_state=seed(1)) for _ in "ab")
    assert len(set(first.median())) == 5
    assert_allclose(first.median(), second.median())
    assert_allclose(first.cumulative_hazard(2) / first.cumulative_hazard(1), 2**1.5)


def test_each_draw_of_an_average_follows_one_family():
    model = FamilySelector([sd.Weibull(), sd.Gamma()], average=True).fit(X, y)
    draws = sample_distributions(model, BOTH, 600, random_state=0)
    is_weibull = abs(np.diff(draws.log_cumulative_hazard([1, 3, 9]), 2)[:, 0, 0]) < 1e-9
    weight = model.ranking_.set_index("family")["weight"]["Weibull"]
    assert 0.1 < weight < 0.9
    assert is_weibull.mean() == pytest.approx(weight, abs=0.06)
    assert_allclose(draws.paired.sf(draws.median()), 0.5)
    assert_allclose(draws[:4].restricted_mean(1e4), draws[:4].mean())


def test_a_spline_that_falls_is_drawn_again():
    model = sd.RoystonParmar(n_knots=8).fit(None, y[:35])
    with pytest.warns(sd.BoundaryWarning, match="were replaced"):
        draws = sample_distributions(model, None, 50, random_state=0)
    assert (draws.hazard(np.geomspace(0.01, 50, 99)) >= 0).all()


def test_a_fit_without_a_normal_distribution_is_refused():
    with pytest.warns(sd.BoundaryWarning):
        model = sd.ExponentiatedWeibull().fit(*sd.datasets.load_aarset())
    with pytest.raises(ValueError, match=r"ExponentiatedWeibull.*boundary \(PowerFunction\)"):
        sample_distributions(model, None, 10)


def test_few_failures_and_too_many_draws():
    few = sd.Weibull().fit(None, y[:9])
    with pytest.warns(sd.FewFailuresWarning):
        contrast((MODEL, arm(1)), (few, None), TIMES)
    with pytest.warns(sd.FewFailuresWarning):
        sample_distributions(few, None, 3, random_state=0)
    with pytest.raises(ValueError, match="too many"):
        sample_distributions(MODEL, X, 10**8)
