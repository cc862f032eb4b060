import pickle

import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.model_selection import GridSearchCV, KFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv import metrics as peer

import sksurvdist as sd
from sksurvdist.metrics import (
    brier_score,
    d_calibration_test,
    integrated_brier_score,
    integrated_brier_scorer,
    log_likelihood_scorer,
)
from tests.catalogue import make_data

X, TIME, EVENT = make_data()
TIME = np.ceil(TIME)
Y = sd.make_target(TIME, EVENT)
WEIGHT = np.arange(len(Y)) % 3
MODEL = sd.Weibull().fit(X, Y)
SCORERS = {"likelihood": log_likelihood_scorer, "brier": integrated_brier_scorer}
TARGETS = {
    "right": Y,
    "entry": sd.make_target(TIME, EVENT, entry=0.4 * TIME * (WEIGHT == 1)),
    "interval": sd.make_interval_target(TIME // 8 * 8, np.where(EVENT, TIME // 8 * 8 + 8, np.inf)),
}
TRUTH = sd.Weibull(fixed={"shape": 1.5, "scale": 10}).fit(None, [1.0, 2.0])


def observe(design, n, rng):
    life, end = 10 * rng.weibull(1.5, n), rng.uniform(0, 30, n)
    if design == "complete":
        return life
    if design == "interval":
        end, lower = end // 2 * 2, life // 2 * 2
        return sd.make_interval_target(
            np.minimum(lower, end), np.where(life < end, lower + 2, np.inf)
        )
    entry = rng.choice([0.0, 4.0], n) * (design == "entry")
    end += entry
    seen = life > entry
    return sd.make_target(np.minimum(life, end)[seen], (life < end)[seen], entry=entry[seen])


def test_log_likelihood_is_scipys_mean():
    law = stats.weibull_min(1.5, scale=10)
    terms = np.where(EVENT, law.logpdf(TIME), law.logsf(TIME))
    assert_allclose(log_likelihood_scorer(TRUTH, None, Y, WEIGHT), np.average(terms, None, WEIGHT))


def test_brier_agrees_with_scikit_survival():
    scores = brier_score(MODEL, X, Y)
    times = scores.index.to_numpy()
    survival = MODEL.predict_survival_function(X, times=times)
    assert_allclose(scores, peer.brier_score(Y, Y, survival, times)[1])
    expected = peer.integrated_brier_score(Y, Y, survival, times)
    assert_allclose(integrated_brier_scorer(MODEL, X, Y), -expected)


@pytest.mark.parametrize("design", ["right", "interval", "entry"])
def test_brier_estimates_the_uncensored_error(design):
    y, times = observe(design, 40_000, np.random.default_rng(0)), np.array([6.0, 10.0, 16.0])
    at_entry = TRUTH.predict_distribution().sf([[0.0], [4.0 * (design == "entry")]])
    survival = TRUTH.predict_distribution().sf(times) / at_entry
    expected = np.average(survival * (1 - survival), axis=0, weights=at_entry[:, 0])
    assert_allclose(brier_score(TRUTH, None, y, times), expected, atol=0.004)


@pytest.mark.parametrize("target", TARGETS)
def test_weights_equal_repeated_rows(target):
    y, repeated = TARGETS[target], np.repeat(np.arange(len(Y)), WEIGHT)
    for measure in (*SCORERS.values(), lambda *data: d_calibration_test(*data).statistic):
        assert_allclose(measure(MODEL, X, y, WEIGHT), measure(MODEL, X[repeated], y[repeated]))


@pytest.mark.parametrize("target", TARGETS)
def test_a_search_prefers_the_informed_model(target):
    pipeline = make_pipeline(StandardScaler(), sd.LogLogistic())
    grid = {"loglogistic__alpha": [100.0, 0.0]}
    scoring = pickle.loads(pickle.dumps(SCORERS))
    search = GridSearchCV(pipeline, grid, scoring=scoring, refit="brier", cv=3)
    results = search.fit(X, TARGETS[target]).cv_results_
    assert results["rank_test_brier"][1] == results["rank_test_likelihood"][1] == 1
    for scorer in SCORERS.values():
        assert scorer(search, X, Y) == scorer(search.best_estimator_, X, Y)


def test_a_test_fold_may_outlast_the_training_fold():
    order = np.argsort(TIME)
    result = cross_validate(sd.Weibull(), X[order], Y[order], scoring=SCORERS, cv=3)
    assert np.isfinite(result["test_brier"]).all()


def test_nearly_all_censored_at_the_end():
    y = sd.make_target([2.0] + [5.0] * 30, [True] + [False] * 30)
    assert -0.25 < integrated_brier_scorer(TRUTH, None, y) < 0


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize("in_dict", [False, True])
def test_weights_reach_the_scorers(routing, in_dict):
    train, test = next(KFold(3).split(X))
    fitted = sd.Weibull().fit(X[train], Y[train], WEIGHT[train])
    with sklearn.config_context(enable_metadata_routing=routing):
        model = sd.Weibull().set_fit_request(sample_weight=True) if routing else sd.Weibull()
        for name, scorer in SCORERS.items():
            scoring = SCORERS if in_dict else scorer
            search = GridSearchCV(model, {}, scoring=scoring, refit=False, cv=[(train, test)])
            results = search.fit(X, Y, sample_weight=WEIGHT).cv_results_
            expected = scorer(fitted, X[test], Y[test], WEIGHT[test])
            assert_allclose(results[f"mean_test_{name if in_dict else 'score'}"], expected)


def test_a_request_changes_a_copy():
    declining = log_likelihood_scorer.set_score_request(sample_weight=False)
    assert declining.get_metadata_routing().score.requests == {"sample_weight": False}
    assert log_likelihood_scorer.get_metadata_routing().score.requests == {"sample_weight": True}


def test_d_calibration_is_pearsons_test_without_censoring():
    life = observe("complete", 200, np.random.default_rng(1))
    counts, _ = np.histogram(stats.weibull_min(1.5, scale=10).sf(life), 10, (0, 1))
    result = d_calibration_test(TRUTH, None, life)
    assert_allclose([result.statistic, result.pvalue], stats.chisquare(counts))


@pytest.mark.parametrize("design", ["right", "interval", "entry"])
def test_d_calibration_keeps_its_size_and_has_power(design):
    rng = np.random.default_rng(2)
    samples = [observe(design, 300, rng) for _ in range(100)]
    assert np.mean([d_calibration_test(TRUTH, None, y).pvalue < 0.05 for y in samples]) <= 0.05
    wrong = sd.Exponential(fixed={"scale": 10}).fit(None, [1.0, 2.0])
    assert d_calibration_test(wrong, None, observe(design, 2000, rng)).pvalue < 1e-4


def test_refusals():
    with pytest.raises(ValueError, match="when follow-up ends"):
        brier_score(TRUTH, None, sd.make_target([1, 2], [1, 0]), [3])
    with pytest.raises(ValueError, match="distinct times"):
        integrated_brier_score(MODEL, X, Y, [5])
    with pytest.raises(ValueError, match="n_bins"):
        d_calibration_test(MODEL, X, Y, n_bins=1)
    with pytest.raises(TypeError, match="fitted sksurvdist"):
        log_likelihood_scorer(StandardScaler(), X, Y)
