"""A batch gives each member what it would have had alone."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

import sksurvdist as sd
from sksurvdist.estimators.fitted import fitted_model
from sksurvdist.fitting.batch import BatchLikelihood, Derivatives
from sksurvdist.fitting.likelihood.interface import Bounds
from sksurvdist.fitting.optimize.batch_newton import maximise
from tests.catalogue import EFFECTS, ESTIMATORS, make_data, name_of

X, TIME, EVENT = make_data()
ROW = np.arange(len(X))
ENTRY, WEIGHTS = np.where(ROW % 7 == 0, TIME / 2, 0.0), ROW % 3 / 2
# The last set has no interval, so its block of them is all padding.
SETS = np.repeat([0, 1, 2], [40, 60, 50])
LOWER = np.where(EVENT & (SETS < 2), np.choose(ROW % 4, [ENTRY, 0.8 * TIME, TIME, TIME]), TIME)
Y = sd.make_interval_target(LOWER, np.where(EVENT, TIME, np.inf), entry=ENTRY)
MODELS = [sd.Weibull(effect=effect, shape_features=[1]) for effect in EFFECTS] + ESTIMATORS[:12]


@pytest.mark.parametrize("estimator", MODELS, ids=name_of)
def test_each_set_has_its_own_likelihood(estimator):
    fit, values, rows = fitted_model(clone(estimator).fit(X, Y, WEIGHTS)).read_training(
        X, Y, WEIGHTS
    )
    likelihood, sets = BatchLikelihood(fit, values, rows, SETS), np.array([2, 0, 1, 0])
    x = fit.x + 0.05 * np.random.default_rng(0).random((4, len(fit.x)))
    found = likelihood.evaluate(x, sets)
    log_jacobian = np.log(TIME) * rows.exact
    for i, own in enumerate(sets):
        terms = fit.row_log_likelihoods(values, rows, x[i]) + log_jacobian
        assert_allclose(found.value[i], (WEIGHTS * terms)[own == SETS].sum())
    for j, step in enumerate(1e-6 * np.eye(len(fit.x))):
        ahead, behind = likelihood.evaluate(x + step, sets), likelihood.evaluate(x - step, sets)
        assert_allclose(found.gradient[:, j], (ahead.value - behind.value) / 2e-6, atol=1e-5)
        assert_allclose(found.hessian[:, j], (ahead.gradient - behind.gradient) / 2e-6, atol=1e-5)


def test_each_set_reaches_its_own_fit():
    fit, values, rows = fitted_model(sd.LogNormal().fit(X, Y)).read_training(X, Y, None)
    found = BatchLikelihood(fit, values, rows, SETS).maximise(
        np.tile(fit.x, (3, 1)), ROW[:3], 1e-10
    )
    assert found.converged.all()
    for own, x in enumerate(found.x):
        alone = sd.LogNormal().fit(X[own == SETS], Y[own == SETS])
        assert_allclose(fit.estimates(x)[2:], alone.coef_, rtol=1e-4)


class Circle:
    """The constraint that a point lies at its member's distance from the origin."""

    radii = np.array([1.0, 2.0, 0.5, -1.0])

    def value(self, x, members):
        return (x**2).sum(axis=1) - self.radii[members] * abs(self.radii[members])

    def derivatives(self, x, members):
        return Derivatives(self.value(x, members), 2 * x, np.tile(2 * np.eye(2), (len(x), 1, 1)))


def test_the_nearest_point_of_a_circle_within_bounds():
    def nearness(x, members):
        offset = x - [3.0, 4.0]
        return Derivatives(
            -(offset**2).sum(axis=1) / 2, -offset, np.tile(-np.eye(2), (len(x), 1, 1))
        )

    bounds = Bounds(np.full(2, -np.inf), np.array([np.inf, 1.2]), np.ones(2))
    found = maximise(nearness, np.tile([1.0, -1.0], (4, 1)), ROW[:4], bounds, 1e-12, Circle())
    assert_allclose(found.x[:3], [[0.6, 0.8], [1.6, 1.2], [0.3, 0.4]], atol=1e-4)
    assert_allclose(found.value, [-8, -4.9, -10.125, -np.inf], rtol=1e-7)
    assert found.converged.tolist() == [True, True, True, False]
