import numpy as np
import pytest
from numpy.testing import assert_allclose

import sksurvdist as sd
from sksurvdist.estimators.prediction import LifetimePredictor
from sksurvdist.inference import confidence_band, confidence_intervals, residuals
from tests.catalogue import make_data

X, TIME, EVENT = make_data()
Y = sd.make_target(TIME, EVENT)


class Selector(LifetimePredictor):
    """All that inference asks of a model that chooses between families, with known weights."""

    def __init__(self, average):
        self.average = average

    def fit(self, X, y):
        self.estimators_ = [sd.LogNormal().fit(X, y), sd.Weibull().fit(X, y)]
        self.weights_, self.best_estimator_ = [0.7, 0.3], self.estimators_[0]
        self.n_features_in_ = X.shape[1]
        return self

    def _distribution(self, X):
        laws = [member._distribution(X) for member in self.estimators_]
        return sd.LifetimeDistribution.average(laws, self.weights_) if self.average else laws[0]


def test_a_choice_has_its_winners_intervals():
    model = Selector(average=False).fit(X, Y)
    found, expected = (confidence_band(m, X[:2], 9) for m in (model, model.best_estimator_))
    assert_allclose(found.lower, expected.lower)
    found, expected = (confidence_intervals(m, X, Y) for m in (model, model.best_estimator_))
    assert_allclose(found, expected)


def test_an_average_adds_the_disagreement():
    model, times = Selector(average=True).fit(X, Y), [5, 20, 60]
    band = confidence_band(model, X[:2], times, method="plain")
    own = [confidence_band(member, X[:2], times) for member in model.estimators_]
    mean = 0.7 * own[0].estimate + 0.3 * own[1].estimate
    squares = [b.se**2 + (b.estimate - mean) ** 2 for b in own]
    assert_allclose(band.estimate, mean)
    assert_allclose(band.se**2, 0.7 * squares[0] + 0.3 * squares[1], rtol=1e-5)
    assert "averaged" in band.method
    survival = model.predict_distribution(X).paired.sf(TIME)
    assert_allclose(residuals(model, X, Y), -np.log(survival))


def test_an_average_has_no_parameters():
    model = Selector(average=True).fit(X, Y)
    with pytest.raises(ValueError, match="best_estimator_"):
        confidence_intervals(model, X, Y)
    with pytest.raises(ValueError, match="method='delta'"):
        confidence_band(model, X[:1], 9, method="bootstrap")
