"""The Brier score of scikit-survival's own models."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv import metrics
from sksurv.ensemble import GradientBoostingSurvivalAnalysis, RandomSurvivalForest
from sksurv.linear_model import CoxPHSurvivalAnalysis, IPCRidge

import sksurvdist as sd
from sksurvdist.metrics import brier_score, integrated_brier_scorer
from tests.catalogue import make_data

X, TIME, EVENT = make_data()
Y, TIMES = sd.make_target(TIME, EVENT), [5.0, 15.0, 30.0]


@pytest.mark.parametrize(
    "model",
    [
        make_pipeline(StandardScaler(), CoxPHSurvivalAnalysis()),
        RandomSurvivalForest(3, random_state=0),
        GradientBoostingSurvivalAnalysis(n_estimators=3),
    ],
)
def test_agrees_with_scikit_survival(model):
    curves = model.fit(X, Y).predict_survival_function(X)
    expected = metrics.brier_score(Y, Y, [curve(TIMES) for curve in curves], TIMES)[1]
    assert_allclose(brier_score(model, X, Y, TIMES), expected)


def test_times_outside_the_training_range_and_weights():
    middle = (TIME > 10) & (TIME < 25)
    model = CoxPHSurvivalAnalysis().fit(X[middle], Y[middle])
    last = model.predict_survival_function(X, return_array=True)[:, -1]
    expected = metrics.brier_score(Y, Y, np.column_stack([np.ones(150), last]), [5, 30])[1]
    assert_allclose(brier_score(model, X, Y, [5, 30]), expected)
    counts, late = np.arange(150) % 3, sd.make_target(TIME, EVENT, entry=TIME / 2)
    weighted = brier_score(model, X, late, TIMES, sample_weight=counts)
    assert_allclose(weighted, brier_score(model, X.repeat(counts, 0), late.repeat(counts), TIMES))


def test_one_scorer_compares_both_packages():
    search = GridSearchCV(CoxPHSurvivalAnalysis(), {"alpha": [0.1]}, cv=2)
    ours, cox = (
        cross_validate(model, X, Y, scoring=integrated_brier_scorer, cv=2)["test_score"]
        for model in (sd.Weibull(), search)
    )
    assert_allclose(cox, ours, atol=0.01)


def test_models_without_curves_are_refused():
    with pytest.raises(TypeError, match=r"predict_survival_function.*IPCRidge"):
        integrated_brier_scorer(IPCRidge().fit(X, Y), X, Y)
    with pytest.raises(NotFittedError):
        integrated_brier_scorer(CoxPHSurvivalAnalysis(), X, Y)
    with pytest.raises(ValueError, match="a row for each"):
        integrated_brier_scorer(CoxPHSurvivalAnalysis().fit(X, Y), X[:9], Y)
