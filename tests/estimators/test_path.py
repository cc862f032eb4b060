"""Predictions for a subject whose covariates change."""

import pickle
from datetime import timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sksurvdist as sd
from sksurvdist import predict_path
from sksurvdist.model_selection import FamilySelector

RNG = np.random.default_rng(0)
X = RNG.normal(size=(200, 2))
LIVES = 0.5 + 3 * RNG.weibull(1.6, 200) * np.exp(0.4 * X[:, 0])
FAILED = (RNG.random(200) < 0.75) & (LIVES < 15)
Y = sd.make_target(np.where(FAILED, LIVES, 15), FAILED)
PATH, STARTS = np.array([[1.0, 0.5], [-1.0, 0.5], [0.5, 0.5]]), [0.7, 1.5, 3.0]
TIMES = np.array([0.6, 1.0, 1.5, 2.0, 3.0, 4.0, 30.0])
#: The part of each period that has passed by each time.
ENDS = np.clip(TIMES, [[0], [1.5], [3]], [[1.5], [3], [np.inf]])
BEGINS, CURRENT = np.array([[0], [1.5], [3]]), (np.array([0, 0, 1, 1, 2, 2, 2]), np.arange(7))


def check_summaries(d):
    d = pickle.loads(pickle.dumps(d))
    area = integrate.quad(d.sf, 0, 5, points=[c for c in d.corners() if 0 < c < 5])[0]
    assert d.shape == ()
    assert d.restricted_mean(5) == pytest.approx(area, rel=1e-7)
    assert_allclose(d.ppf(d.cdf(TIMES[1:-1])), TIMES[1:-1], rtol=1e-9)
    assert_allclose(d.given([1, 2]).sf(4), d.sf(4) / d.sf([1, 2]), rtol=1e-9)


@pytest.mark.parametrize(
    "estimator",
    [
        sd.LogNormal(effect="ph"),
        sd.LogLogistic(effect="prh"),
        sd.Weibull(effect="po", shape_features=[0]),
        sd.MixtureCure(sd.Weibull(effect="ph"), cure_features=[0]),
        sd.RoystonParmar(n_knots=0, time_varying={0: 1}),
        sd.PiecewiseExponential(effect="ph"),
    ],
    ids=repr,
)
def test_each_period_has_the_hazard_of_its_row(estimator):
    model = estimator.fit(X, Y)
    d, rows = predict_path(model, PATH, STARTS), model.predict_distribution(PATH)
    accrued = rows.paired.cumulative_hazard(ENDS) - rows.paired.cumulative_hazard(BEGINS)
    assert_allclose(d.cumulative_hazard(TIMES), accrued.sum(axis=0), rtol=1e-11)
    assert_allclose(d.hazard(TIMES), rows.hazard(TIMES)[CURRENT], rtol=1e-11)
    assert d.logcdf(1e-100) == pytest.approx(rows[0].logcdf(1e-100), rel=1e-12)
    check_summaries(d)


@pytest.mark.parametrize(
    "estimator",
    [
        sd.LogNormal(),
        sd.Weibull(shape_features=[1]),
        sd.MixtureCure(sd.LogLogistic(), cure_features=[1]),
    ],
    ids=repr,
)
def test_exposure_accumulates_under_aft(estimator):
    model = estimator.fit(X, Y)
    d, first = predict_path(model, PATH, STARTS), model.predict_distribution(PATH)[0]
    speeds = np.exp((PATH[0] - PATH) @ model.coef_)
    exposure = speeds @ (ENDS - BEGINS)
    assert_allclose(d.logsf(TIMES), first.logsf(exposure), rtol=1e-11)
    assert_allclose(d.pdf(TIMES), first.pdf(exposure) * speeds[CURRENT[0]], rtol=1e-10)
    assert d.sf(np.inf) == pytest.approx(first.sf(np.inf))
    check_summaries(d)


def test_a_step_stress_path_has_its_mean():
    model = sd.Exponential().fit(X, Y)
    first, second = model.predict_distribution(PATH[:2]).mean()
    expected = first + (second - first) * np.exp(-2 / first)
    d = predict_path(model, PATH[:2], [timedelta(0), timedelta(days=2)])
    assert d.mean() == pytest.approx(expected, rel=1e-10)


def test_a_path_passes_through_searches_pipelines_and_averages():
    families = [sd.Weibull(effect="ph"), sd.LogNormal(), sd.LogLogistic()]
    average = make_pipeline(StandardScaler(), FamilySelector(families, average=True)).fit(X, Y)
    scaled = average[0].transform(PATH)
    each = [predict_path(m, scaled, STARTS).sf(TIMES) for m in average[-1].estimators_]
    expected = average[-1].ranking_["weight"].to_numpy() @ each
    assert_allclose(predict_path(average, PATH, STARTS).sf(TIMES), expected, rtol=1e-10)
    search = GridSearchCV(sd.Weibull(), {"effect": ["ph"]}, cv=2).fit(X, Y)
    direct = predict_path(sd.Weibull(effect="ph").fit(X, Y), PATH, STARTS)
    assert_allclose(predict_path(search, PATH, STARTS).sf(TIMES), direct.sf(TIMES))


@pytest.mark.parametrize(
    "estimator",
    [
        sd.LogNormal(),
        sd.LogLogistic(effect="po"),
        sd.MixtureCure(sd.Weibull(effect="ph"), cure_features=[0]),
        sd.SharedFrailty(sd.Weibull(), fixed={"variance": 0.8}),
        sd.SharedFrailty(sd.Weibull(effect="ph"), fixed={"variance": 0.8}),
        sd.SharedFrailty(sd.Weibull(effect="po"), "lognormal", fixed={"variance": 0.8}),
        sd.SharedFrailty(sd.MixtureCure(sd.Weibull(effect="ph")), fixed={"variance": 0.3}),
    ],
    ids=repr,
)
def test_a_path_agrees_with_the_likelihood_of_start_stop_rows(estimator):
    shared = isinstance(estimator, sd.SharedFrailty)
    cluster = np.arange(200) // 10 if shared else None
    model = estimator.fit(X, sd.make_target(np.where(FAILED, LIVES, 15), FAILED, cluster=cluster))
    one = [0, 0, 0]
    y = sd.make_target(
        [1.5, 3, 4], [0, 0, 1], entry=[0, 1.5, 3], subject=one, cluster=one if shared else None
    )
    d = pickle.loads(pickle.dumps(predict_path(model, PATH, STARTS)))
    assert d.logpdf(4) == pytest.approx(model.log_likelihood(PATH, y), rel=1e-8)
    assert d.cdf(d.ppf(0.3)) == pytest.approx(0.3)


def test_each_competing_cause_follows_the_path():
    y = sd.make_competing_target(LIVES, np.arange(200) % 3)
    model = sd.CompetingRisks({1: sd.LogNormal(), 2: sd.Weibull(effect="ph")}).fit(X, y)
    d = predict_path(model, PATH, STARTS)
    first, second = (predict_path(m, PATH, STARTS) for m in model.estimators_.values())
    expected = integrate.quad(lambda t: first.pdf(t) * second.sf(t), 0, 4, points=[1.5, 3])[0]
    assert d.cumulative_incidence(4, cause=1) == pytest.approx(expected, rel=1e-8)


def test_aft_refuses_rows_that_differ_in_more_than_scale():
    with pytest.raises(ValueError, match="also differ in shape"):
        predict_path(sd.Weibull(shape_features=[0]).fit(X, Y), PATH, STARTS)
    shifted = sd.Shifted(sd.LogNormal(), fixed={"shift": 0.3}).fit(X, Y)
    with pytest.raises(ValueError, match="do not scale the whole"):
        predict_path(shifted, PATH, STARTS)
    constant = predict_path(shifted, PATH[[0, 0]], [0, 1])
    assert constant.mean() == pytest.approx(shifted.predict_distribution(PATH).mean()[0])


@pytest.mark.parametrize(
    ("starts", "message"),
    [
        ([1, 2], "X has 3 rows and starts has 2"),
        ([0, 2, 2], "strictly increasing"),
        ([-1, 1, 2], "between 0"),
        ([0, 1, np.inf], "finite"),
    ],
)
def test_bad_starts_are_named(starts, message):
    with pytest.raises(ValueError, match=message):
        predict_path(sd.Exponential().fit(X, Y), PATH, starts)
