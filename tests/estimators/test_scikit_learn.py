import subprocess
import sys

import numpy as np
import pytest
from pytest import approx
from sklearn import config_context
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.inspection import permutation_importance
from sklearn.model_selection import GridSearchCV, KFold, cross_validate
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks
from sksurv import metrics
from sksurv.datasets import load_gbsg2

import sksurvdist as sd
from sksurvdist.metrics import log_likelihood_scorer
from tests.catalogue import ESTIMATORS, make_data

X, TIME, EVENT = make_data()
Y = sd.make_target(TIME, EVENT)
ONE_OF_EACH_CLASS = list({type(e): e for e in reversed(ESTIMATORS)}.values())


def expected_failures(estimator):
    return {"check_estimators_empty_data_messages": "X with no columns is a model without them"}


#: The checks make dozens of fits. One estimator of each kind takes them in the quick run.
QUICK = sd.Weibull | sd.Pareto | sd.PiecewiseExponential | sd.MixtureCure

# scikit-learn's made-up targets have zeros, ties and often no maximum.
made_up_targets = pytest.mark.filterwarnings(
    "ignore::sksurvdist.TimeZeroWarning",
    "ignore::sksurvdist.BoundaryWarning",
    "ignore::sksurvdist.IdentifiabilityWarning",
    "ignore::sksurvdist.SeparationWarning",
    "ignore::sklearn.exceptions.ConvergenceWarning",
)


def with_checks(*, quick):
    estimators = [e for e in ONE_OF_EACH_CLASS if isinstance(e, QUICK) == quick]
    return parametrize_with_checks(estimators, expected_failed_checks=expected_failures)


@made_up_targets
@with_checks(quick=True)
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.slow
@made_up_targets
@with_checks(quick=False)
def test_estimator_checks_of_the_other_families(estimator, check):
    check(estimator)


def make_pipeline(model):
    categories = make_column_selector(dtype_include="category")
    encode = make_column_transformer((OneHotEncoder(), categories), remainder=StandardScaler())
    return Pipeline([("encode", encode), ("model", model)])


@pytest.mark.slow
def test_search_over_families_in_parallel():
    table, y = load_gbsg2()
    grid = {"model": [sd.Exponential(), sd.Weibull(), sd.LogNormal()]}
    search = GridSearchCV(
        make_pipeline(sd.Weibull()), grid, scoring=log_likelihood_scorer, n_jobs=2
    )
    search.fit(table, y)
    assert isinstance(search.best_params_["model"], sd.LogNormal)
    curves = search.best_estimator_.predict_survival_function(table[:2])
    assert sd.predict_distribution(search, table[:2]).sf(365)[1] == approx(curves[1](365))


@pytest.mark.slow
def test_pipeline_predicts_curves_without_importing_scikit_survival():
    program = (
        "import sys, sksurvdist; from sklearn.pipeline import make_pipeline\n"
        "model = make_pipeline(sksurvdist.Weibull()).fit([[0], [1], [0], [1]], [1, 2, 3, 5])\n"
        "print(model.predict_survival_function([[0]])[0](0), 'matplotlib' in sys.modules)"
    )
    output = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert output.stdout.split() == ["1.0", "False"], output.stderr


def test_permutation_importance_finds_the_noise():
    wider = np.column_stack([X, np.random.default_rng(1).normal(size=len(X))])
    result = permutation_importance(sd.Weibull().fit(wider, Y), wider, Y, random_state=0)
    assert result.importances_mean.argmin() == 2


@pytest.mark.parametrize("routing", [False, True])
def test_weights_reach_the_fit(routing):
    weight, model = 1 + np.arange(len(X)) % 3, sd.Weibull()
    with config_context(enable_metadata_routing=routing):
        if routing:
            model.set_fit_request(sample_weight=True).set_score_request(sample_weight=True)
        result = cross_validate(
            model, X, Y, cv=KFold(2), params={"sample_weight": weight}, return_estimator=True
        )
    direct = sd.Weibull().fit(X[75:], Y[75:], weight[75:])
    assert result["estimator"][0].params_ == direct.params_
    assert result["test_score"][0] == direct.score(X[:75], Y[:75], weight[:75] if routing else None)


@pytest.mark.parametrize(
    ("wrap", "settings", "low", "high"),
    [
        (metrics.as_concordance_index_ipcw_scorer, {"tau": 40}, 0.65, 1),
        (metrics.as_cumulative_dynamic_auc_scorer, {"times": [10, 20, 30]}, 0.65, 1),
        (metrics.as_integrated_brier_score_scorer, {"times": [10, 20, 30]}, -0.2, 0),
    ],
)
def test_scikit_survival_wrappers(wrap, settings, low, high):
    search = GridSearchCV(
        wrap(sd.Weibull(), **settings),
        {"estimator__effect": ["aft", "po"]},
        cv=[(np.arange(150), np.arange(100))],
    )
    search.fit(X, Y)
    assert low < search.best_score_ < high
    assert sd.predict_distribution(search, X).shape == (len(X),)


def test_score_is_scikit_survivals_concordance():
    model = sd.LogNormal().fit(X, Y)
    assert model.score(X, Y) == metrics.concordance_index_censored(EVENT, TIME, model.predict(X))[0]
