"""One suite for every estimator."""

import pickle
import warnings
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from sklearn.base import clone

import sksurvdist as sd
from sksurvdist.metrics import concordance_index
from tests.catalogue import ESTIMATORS, TRUE_COEF, effects_of, make_data, name_of
from tests.marks import for_each
from tests.pickles import names_in

X, TIME, EVENT = make_data(n=100)
Y = sd.make_target(TIME, EVENT)
TRUE_RISK = -X @ TRUE_COEF

MODELS = [
    e if effect == e.effect else clone(e).set_params(effect=effect)
    for e in ESTIMATORS
    for effect in effects_of(e)
]

every_family, every_model = for_each(ESTIMATORS), for_each(MODELS)
#: For tests that need only the shared fit, which even a costly family gets in the quick run.
every_fit = pytest.mark.parametrize("estimator", ESTIMATORS, ids=name_of)


def fit(estimator, *data):
    """Fit a copy. A limit is a fair result for a family that does not suit the data."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sd.BoundaryWarning)
        if estimator.shape_features:
            warnings.simplefilter("ignore", sd.IdentifiabilityWarning)
        return clone(estimator).fit(*data)


def is_comparable_across_data(estimator):
    """Knots move with the data, and on data with one mode a mixture has peaks past counting."""
    return not isinstance(estimator, sd.RoystonParmar | sd.PiecewiseExponential | sd.Mixture)


@cache
def fitted(estimator):
    return fit(estimator, X, Y)


def mixed_outcomes():
    """Return lower, upper and entry, with every kind of censoring."""
    kind = np.arange(len(TIME)) % 4
    lower, upper = TIME.copy(), np.where(EVENT, TIME, np.inf)
    lower[EVENT & (kind == 1)] *= 0.8
    upper[EVENT & (kind == 1)] *= 1.3
    left = EVENT & (kind == 2) & (TIME < 15)
    lower[left], upper[left] = 0, 15
    return lower, upper, np.where(np.arange(len(TIME)) % 3 == 0, 0.4 * lower, 0)


@every_model
def test_higher_risk_means_an_earlier_event(estimator):
    model = fitted(estimator)
    order = np.argsort(model.predict(X))
    survival = model.predict_survival_function(X[order], times=[10, 30])
    assert (np.diff(survival, axis=0) <= 0).all()
    assert (survival[0] > survival[-1]).all()
    # A mixture's narrow component takes the coefficients some way from the truth.
    gap = 0.03 if isinstance(estimator, sd.Mixture) else 0.01
    assert model.score(X, Y) == approx(concordance_index(Y, TRUE_RISK), abs=gap)


@every_model
def test_likelihood_of_mixed_censoring_follows_from_the_distribution(estimator):
    lower, upper, entry = mixed_outcomes()
    y, weight = sd.make_interval_target(lower, upper, entry=entry), 1 + np.arange(len(X)) % 2
    model = fit(estimator, X, y, weight)
    law = model.predict_distribution(X).paired
    mass = law.sf(lower) - np.where(upper < np.inf, law.sf(upper), 0)
    terms = np.log(np.where(lower == upper, law.pdf(lower), mass) / law.sf(entry))
    assert model.log_likelihood_ == approx(weight @ terms, abs=1e-8)
    assert model.log_likelihood(X, y, weight) == approx(weight @ terms, abs=1e-8)
    if is_comparable_across_data(estimator) and model.boundary_ != "Unbounded":
        assert model.log_likelihood_ >= fitted(estimator).log_likelihood(X, y, weight)
    assert model.score(X, y) == concordance_index(y, model.predict(X))
    if model.boundary_ == "Unbounded":
        # There is no maximum, so the coefficients estimate nothing.
        return
    # The families with a threshold suit these data badly.
    gap = 0.06 if estimator.make_family().has_threshold else 0.02
    assert model.score(X, y) == approx(concordance_index(y, TRUE_RISK), abs=gap)


@every_family
def test_weights_equal_repeated_rows(estimator):
    weight = np.arange(len(X)) % 3
    weighted = fit(estimator, X, Y, weight)
    repeated = fit(estimator, X.repeat(weight, axis=0), Y.repeat(weight))
    assert weighted.bic_ == approx(repeated.bic_, abs=1e-6)
    assert weighted.boundary_ == repeated.boundary_
    assert_array_equal(weighted.unique_times_, repeated.unique_times_)
    tables = [m.summary()[["estimate", "se"]] for m in (weighted, repeated)]
    assert_allclose(*tables, rtol=1e-4)


@every_family
@pytest.mark.parametrize("unit", [1e-12, 1e9])
def test_units_and_origins_do_not_matter(estimator, unit):
    model, factors = fitted(estimator), np.array([unit, 1 / unit])
    moved = (X + np.array([1e6, -3])) * factors
    if "threshold" in estimator.get_params():
        estimator = clone(estimator).set_params(threshold=unit)
    other = fit(estimator, moved, sd.make_target(TIME * unit, EVENT))
    jacobian = EVENT.sum() * np.log(unit)
    assert other.log_likelihood_ + jacobian == approx(model.log_likelihood_, abs=1e-6)
    assert_allclose(other.coef_ * factors, model.coef_, rtol=1e-5)
    assert_allclose(
        other.predict_survival_function(moved, times=[20 * unit]),
        model.predict_survival_function(X, times=[20]),
        atol=1e-5,
    )


@every_fit
def test_members_agree_with_each_other(estimator):
    model = fitted(estimator)
    k, table = len(model.params_) + 2, model.summary()
    assert model.converged_
    assert model.n_parameters_ == k
    assert model.aic_ == approx(2 * k - 2 * model.log_likelihood_)
    assert model.bic_ == approx(k * np.log(len(X)) - 2 * model.log_likelihood_)
    assert_allclose(model.X_mean_, X.mean(axis=0))
    assert list(table.index) == list(model.covariance_.index) == [*model.params_, "x0", "x1"]
    assert_allclose(table["se"] ** 2, np.diag(model.covariance_))
    known = table.dropna()
    assert ((known["lower"] < known["estimate"]) & (known["estimate"] < known["upper"])).all()
    if model.boundary_ is None:
        given = model.distribution(**model.params_).sf([5, 30])
        assert_allclose(model.predict_distribution([model.X_mean_]).sf([5, 30])[0], given)


@every_fit
def test_curves(estimator):
    model, times = fitted(estimator), np.array([0, 3, 12, 40, 1e4])
    law = model.predict_distribution(X[:3])
    for name, expected in [
        ("survival", law.sf),
        ("cumulative_hazard", law.cumulative_hazard),
        ("hazard", law.hazard),
    ]:
        predict = getattr(model, f"predict_{name}_function")
        assert_allclose(predict(X[:3], times=times), expected(times))
        function = predict(X[:3])[2]
        assert_allclose(function(times), expected(times)[2])
        assert_array_equal(function.x, np.unique(TIME))
        assert_allclose(function.y, predict(X[:3], return_array=True)[2])
    after = model.predict_survival_function(X[:3], times=times, conditional_after=[12, 12, 3])
    assert_allclose(after, np.minimum(law.sf(times) / law.paired.sf([12, 12, 3])[:, None], 1))


@every_fit
def test_pickle_is_whole_and_names_nothing_private(estimator):
    model = fitted(estimator)
    stored = pickle.dumps(model)
    assert names_in(stored, "sksurvdist") <= set(sd.__all__)
    loaded = pickle.loads(stored)
    assert loaded.summary().equals(model.summary())
    assert loaded.log_likelihood(X, Y) == model.log_likelihood(X, Y)


@every_family
def test_penalty_shrinks_and_selects(estimator):
    ridge = fit(clone(estimator).set_params(alpha=0.1), X, Y)
    assert len(ridge.params_) < ridge.n_parameters_ < len(ridge.params_) + 2
    assert ridge.log_likelihood_ == approx(ridge.log_likelihood(X, Y), abs=1e-8)
    assert 0 < ridge.predict(X).std() < fitted(estimator).predict(X).std()
    lasso = fit(clone(estimator).set_params(alpha=10.0, l1_ratio=1.0), X, Y)
    assert not lasso.coef_.any()
    assert lasso.log_likelihood_ == approx(fit(estimator, None, Y).log_likelihood_, abs=1e-6)


@for_each(e for e in ESTIMATORS if not isinstance(e, sd.Exponential))
def test_shape_features_can_only_help(estimator):
    model = fit(clone(estimator).set_params(shape_features=[1]), X, Y)
    assert model.log_likelihood_ >= fitted(estimator).log_likelihood_ - 1e-6
    # Under proportional hazards, the coefficients already act on Pareto's shape.
    if fitted(estimator).boundary_ is None and not isinstance(estimator, sd.Pareto):
        assert model.log_likelihood_ > fitted(estimator).log_likelihood_ + 1e-6
    assert model.log_likelihood(X, Y) == approx(model.log_likelihood_, abs=1e-8)
    assert model.n_parameters_ == fitted(estimator).n_parameters_ + 1
    assert np.isfinite(model.predict(X)).all()


@every_family
def test_holding_a_parameter_at_its_estimate_changes_nothing(estimator):
    model = fitted(estimator)
    for name, estimate in model.params_.items():
        if np.isfinite(estimate):
            held = fit(clone(estimator).set_params(fixed={name: estimate}), X, Y)
            assert held.log_likelihood_ >= model.log_likelihood_ - 1e-6, name
            if not isinstance(estimator, sd.Mixture):
                assert held.log_likelihood_ <= model.log_likelihood_ + 1e-6, name
            assert held.n_parameters_ == model.n_parameters_ - 1
            assert np.isnan(held.summary().loc[name, "se"])
