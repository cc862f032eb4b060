"""Forecasts of failures, against exact distributions of the count."""

from functools import reduce

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sksurvdist as sd
from sksurvdist.inference import delta_method
from sksurvdist.model_selection import FamilySelector
from sksurvdist.reliability import forecast_failures
from tests import catalogue, study_designs
from tests.inference.trial import arm, small_trial
from tests.studies import forecasts

X, y = small_trial()
PLAIN, MODEL = sd.Weibull().fit(None, y), sd.Weibull().fit(X, y)
AGES, COUNTS = np.array([0.0, 2.0, 9.0]), np.array([40, 25, 6])


def numbers(band):
    return np.array([band.estimate, band.lower, band.upper, band.se])


def test_the_estimate_and_its_standard_error():
    def expected(d):
        return COUNTS @ (1 - d.paired.sf(AGES + 3) / d.paired.sf(AGES))

    band = forecast_failures(MODEL, X[:3], AGES, 3, counts=COUNTS)
    mean = delta_method(MODEL, X[:3], expected)
    assert_allclose([band.estimate, band.se], [mean.estimate, mean.se], rtol=1e-6)


@pytest.mark.parametrize("horizon", [0.01, 0.5, 3, 10, 40])
@pytest.mark.parametrize("size", [1, 100])
def test_known_parameters_leave_the_sum_of_binomials(horizon, size):
    known = sd.Weibull(fixed={"shape": 2, "scale": 10}).fit(None, y)
    chances = -np.expm1((AGES / 10) ** 2 - ((AGES + horizon) / 10) ** 2)
    parts = [stats.binom.pmf(range(n + 1), n, p) for n, p in zip(size * COUNTS, chances)]
    expected = np.searchsorted(reduce(np.convolve, parts).cumsum(), [0.025, 0.975])
    band = forecast_failures(known, None, AGES, horizon, counts=size * COUNTS)
    assert_array_equal([band.lower, band.upper], expected)


def test_a_huge_fleet_leaves_the_uncertainty_of_the_rate():
    model = sd.Exponential().fit(None, [2.0] * 10)
    band = forecast_failures(model, None, np.arange(100), 0.5, counts=1e10)
    rates = 0.5 * np.exp(stats.t.ppf([0.025, 0.975], 10) / np.sqrt(10))
    assert_allclose([band.lower, band.upper], -1e12 * np.expm1(-0.5 * rates), rtol=0.01)


def test_counts_are_repeats_in_any_order():
    grouped = forecast_failures(MODEL, X[:3], AGES, [1, 4], counts=COUNTS)
    rows = np.random.default_rng(0).permutation(np.repeat(range(3), COUNTS))
    assert_allclose(
        numbers(forecast_failures(MODEL, X.iloc[rows], AGES[rows], [1, 4])), numbers(grouped)
    )
    assert grouped.to_frame()["time"].tolist() == [1, 4]


def test_many_distinct_units_are_sampled(monkeypatch):
    rng = np.random.default_rng(0)
    fleet = pd.DataFrame({"treated": rng.integers(2, size=5000), "score": rng.normal(size=5000)})
    ages, counts = rng.uniform(0, 9, 5000), rng.lognormal(3, 2, 5000).round()
    sampled = forecast_failures(MODEL, fleet, ages, 1, counts=counts)
    monkeypatch.setattr("sksurvdist.reliability.forecast._MAX_GROUPS", 5000)
    whole = forecast_failures(MODEL, fleet, ages, 1, counts=counts)
    assert_allclose(numbers(sampled), numbers(whole), rtol=0.01)


def test_one_row_or_one_age_serves_all():
    expected = numbers(forecast_failures(MODEL, pd.concat([arm(1)] * 3), AGES, 2, counts=COUNTS))
    pipeline = make_pipeline(StandardScaler(), sd.Weibull()).fit(X, y)
    days = pd.to_timedelta(AGES, "D"), pd.Timedelta(hours=48)
    assert_allclose(numbers(forecast_failures(MODEL, arm(1), *days, counts=COUNTS)), expected)
    band = forecast_failures(pipeline, arm(1), AGES, 2, counts=COUNTS)
    assert_allclose(numbers(band), expected, rtol=1e-6)
    new = forecast_failures(MODEL, X, 0, 2)
    assert new.estimate == pytest.approx(MODEL.predict_distribution(X).cdf(2).sum())


def test_certain_outcomes_sides_and_warranty():
    def forecast(horizon, counts=COUNTS, **options):
        return numbers(forecast_failures(PLAIN, None, AGES, horizon, counts=counts, **options))

    assert_array_equal(forecast([0, np.inf])[:3], [[0, 71]] * 3)
    assert_array_equal(forecast(3, counts=0), 0)
    _, lower, upper, se = forecast(3, level=0.9)
    assert_array_equal(forecast(3, side="upper")[1:3], [0, upper])
    assert_array_equal(forecast(3, side="lower")[1:3], [lower, 71])
    assert forecast(3, covariance=4 * PLAIN.covariance_)[3] == pytest.approx(2 * se)
    d = PLAIN.predict_distribution()
    assert forecast(3, warranty=4)[0] == pytest.approx(40 * d.cdf(3) + 25 * d.given(2).cdf(4))


def test_an_average_of_families_adds_their_disagreement():
    selector = FamilySelector([sd.Weibull(), sd.Gamma()], average=True).fit(None, y)
    average = forecast_failures(selector, None, 60, 1, counts=1e6)
    assert average.estimate == pytest.approx(
        1e6 * selector.predict_distribution().given(60).cdf(61)
    )
    for estimator in sd.Weibull(), sd.Gamma():
        alone = forecast_failures(estimator.fit(None, y), None, 60, 1, counts=1e6)
        assert average.lower < alone.estimate < average.upper


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ages": [1, -1, 2]}, "ages has a negative"),
        ({"ages": [1, np.nan, 2]}, "ages contains NaN"),
        ({"ages": [1, 2]}, "ages and X have inconsistent"),
        ({"X": arm(1), "counts": [1, 2]}, "counts and ages have inconsistent"),
        ({"X": arm(1), "ages": []}, "ages is empty"),
        ({"counts": [1, -1, 2]}, "counts has a negative"),
        ({"counts": 1e30}, "cannot count"),
        ({"horizon": -1}, "horizon has a negative"),
        ({"level": 95}, "level must"),
        ({"warranty": [1, 2, 3]}, "one age"),
        ({"cause": 1}, "need a CompetingRisks"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        forecast_failures(MODEL, **{"X": X[:3], "ages": AGES, "horizon": 1} | options)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sksurvdist.BoundaryWarning")
@pytest.mark.parametrize("estimator", catalogue.ESTIMATORS, ids=catalogue.name_of)
def test_every_family(estimator):
    X, times, events = catalogue.make_data(80)
    model, ages = clone(estimator).fit(X, sd.make_target(times, events)), np.arange(20.0)
    band, d = (
        forecast_failures(model, X[:20], ages, 9, counts=99),
        model.predict_distribution(X[:20]),
    )
    assert band.estimate == pytest.approx(
        99 * np.sum(1 - d.paired.sf(ages + 9) / d.paired.sf(ages))
    )
    if model.boundary_ == "Pareto":  # It has no standard errors.
        assert np.isnan([band.lower, band.upper]).all()
    else:
        assert band.lower < band.estimate - band.se < band.estimate + band.se < band.upper


@pytest.mark.slow
def test_coverage_with_ten_failures():
    misses = forecasts.study("Weibull", "Type II, 10 of 30", 200, seed=1).sum(axis=0)
    assert 0.005 < misses.mean() < 0.05
    assert misses.max() < 0.07


@pytest.mark.parametrize("cause", [None, "wear"])
def test_competing_causes_of_known_constant_hazards_give_a_binomial(cause):
    modes = {
        "surge": sd.Exponential(fixed={"scale": 10}),
        "wear": sd.Exponential(fixed={"scale": 30}),
    }
    model = sd.CompetingRisks(modes).fit(None, sd.make_competing_target([1, 2], list(modes)))
    band = forecast_failures(model, None, np.arange(150.0)[::-1], 3, counts=4, cause=cause)
    count = stats.binom(600, -np.expm1(-3 / 7.5) / (4 if cause else 1))
    assert_allclose(numbers(band), [count.mean(), *count.ppf([0.025, 0.975]), 0], rtol=1e-8)


def test_one_cause_takes_in_the_uncertainty_of_all():
    causes = sd.make_competing_target(y["time"], y["event"] * (1 + np.arange(len(y)) // 2 % 2))
    model = make_pipeline(StandardScaler(), sd.CompetingRisks(sd.Weibull())).fit(X, causes)
    whole, first, second = (
        forecast_failures(model, X[:3], AGES, 4, counts=COUNTS, warranty=8, cause=cause)
        for cause in (None, 1, 2)
    )
    assert first.estimate + second.estimate == pytest.approx(whole.estimate)
    expected = delta_method(
        model,
        X[:2],
        lambda d: COUNTS[:2] @ d.given(AGES[:2]).cumulative_incidence([4, 6], 2).diagonal(),
    )
    assert_allclose([second.estimate, second.se], [expected.estimate, expected.se], rtol=1e-5)
    assert second.lower < second.estimate - second.se < second.estimate + second.se < second.upper
    assert second.to_frame()["cause"].tolist() == [2]
    with pytest.raises(ValueError, match="Unknown cause 3"):
        forecast_failures(model, X[:3], AGES, 4, cause=3)


def test_a_shared_frailty_warns_that_units_count_as_independent():
    X, y = study_designs.shared_frailty(np.random.default_rng(0), 100)
    model = sd.SharedFrailty(sd.Weibull(), fixed={"variance": 0.5}).fit(X, y)
    with pytest.warns(UserWarning, match="each unit to be in a new cluster"):
        band = forecast_failures(model, X[:1], 0, 2, counts=50)
    assert "no two units in the same cluster" in band.method
    assert band.estimate == pytest.approx(50 * model.predict_distribution(X[:1]).cdf(2)[0])
