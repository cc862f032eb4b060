import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler

import sksurvdist as sd
from sksurvdist.inference import (
    confidence_band,
    confidence_intervals,
    delta_method,
    profile_likelihood,
    residuals,
    robust_covariance,
)
from sksurvdist.model_selection import FamilySelector
from tests.catalogue import make_data

VALUES, TIME, EVENT = make_data()
X = pd.DataFrame(VALUES).add_prefix("c")
Y = sd.make_target(TIME, EVENT)

PLAIN = [sd.Weibull(), sd.Gamma(), sd.LogLogistic()]
#: Each makes other columns of X, and one takes X as it is.
PIPELINES = {
    "scaled": make_pipeline(StandardScaler(), sd.Weibull()),
    "squared": make_pipeline(
        make_column_transformer(
            (PolynomialFeatures(include_bias=False), ["c0"]), remainder="passthrough"
        ),
        sd.Gamma(),
    ),
    "plain": sd.LogLogistic(),
}
SELECTORS = {
    "estimators": lambda average: FamilySelector(PLAIN, average=average),
    "pipelines": lambda average: FamilySelector(PIPELINES, average=average),
}


@pytest.fixture(params=SELECTORS.values(), ids=SELECTORS)
def selector(request):
    return request.param


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"conditional_after": 3},
        {"method": "robust", "X_train": X, "y_train": Y},
        {"method": "bootstrap", "n_resamples": 9, "random_state": 0},
        {"method": "profile", "X_train": X, "y_train": Y},
    ],
    ids=["delta", "conditional", "robust", "draws", "profile"],
)
def test_a_choice_has_its_winners_band(selector, options):
    model = selector(average=False).fit(X, Y)
    found, own = (confidence_band(m, X[:2], 9, **options) for m in (model, model.best_estimator_))
    assert_allclose([found.lower, found.upper], [own.lower, own.upper])


def test_a_choice_has_its_winners_intervals(selector):
    model = selector(average=False).fit(X, Y)
    for function in (
        lambda m: confidence_intervals(m, X, Y, parameters="scale"),
        lambda m: confidence_intervals(m, X, Y, method="wald"),
        lambda m: profile_likelihood(m, X, Y, "shape", [1.2]),
        lambda m: robust_covariance(m, X, Y),
        lambda m: residuals(m, X, Y),
    ):
        assert_allclose(function(model), function(model.best_estimator_))


def test_an_average_adds_the_disagreement(selector):
    model, times = selector(average=True).fit(X, Y), [5, 20, 60]
    assert model.weights_.min() > 1e-3
    band = confidence_band(model, X[:2], times, method="plain")
    own = [confidence_band(member, X[:2], times) for member in model.estimators_]
    mean = np.average([b.estimate for b in own], axis=0, weights=model.weights_)
    squares = [b.se**2 + (b.estimate - mean) ** 2 for b in own]
    assert_allclose(band.estimate, mean)
    assert_allclose(band.se**2, np.average(squares, axis=0, weights=model.weights_), rtol=1e-5)
    assert "averaged" in band.method
    assert_allclose(delta_method(model, X[:2], lambda d: d.sf(times)).se, band.se)
    survival = model.predict_distribution(X).paired.sf(TIME)
    assert_allclose(residuals(model, X, Y), -np.log(survival))


@pytest.mark.parametrize("average", [False, True])
def test_a_selector_may_end_a_pipeline(selector, average):
    scaler = StandardScaler().set_output(transform="pandas")
    outer = make_pipeline(scaler, selector(average)).fit(X, Y)
    found = confidence_band(outer, X[:2], 9)
    expected = confidence_band(outer[-1], scaler.transform(X[:2]), 9)
    assert_allclose([found.lower, found.upper], [expected.lower, expected.upper])


def test_an_average_has_no_parameters(selector):
    model = selector(average=True).fit(X, Y)
    with pytest.raises(ValueError, match="best_estimator_"):
        confidence_intervals(model, X, Y)
    with pytest.raises(ValueError, match="method='delta'"):
        confidence_band(model, X[:1], 9, method="bootstrap")
