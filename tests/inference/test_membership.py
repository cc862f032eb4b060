"""Membership probabilities against Bayes' rule with SciPy's distributions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sksurvdist as sd
from sksurvdist.inference import predict_membership

#: An exact time, a survivor, a left-censored row, an interval, and two rows with delayed entry.
LOWER, UPPER = np.array([4, 5, 0, 3, 6, 6.0]), np.array([4, np.inf, 6, 9, 6, np.inf])
NEW_Y = sd.make_interval_target(LOWER, UPPER, entry=[0, 0, 0, 0, 4, 4])
NEW_X = np.linspace(-1, 1, 6)[:, None]


def sample(later):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 1))
    life = np.where(rng.random(200) < 0.4, later, 3.0) * rng.weibull(2.5, 200)
    life *= np.exp(0.3 * X[:, 0])
    return X, sd.make_target(np.minimum(life, 30), life < 30)


def likelihoods(d):
    return np.where(LOWER == UPPER, d.pdf(LOWER), d.sf(LOWER) - d.sf(UPPER))


@pytest.mark.parametrize(
    "settings",
    [{"alpha": 0.05}, {"alpha": 0.05, "fixed": {0: 0.4}}, {"shape_features": {"weight_1": [0]}}],
    ids=str,
)
def test_mixture(settings):
    model = sd.Mixture([sd.Weibull(), sd.LogNormal()], **settings).fit(*sample(15.0))
    p, centred = model.params_, NEW_X - model.X_mean_
    delay = np.exp(centred @ model.coef_)
    first = special.expit(
        special.logit(p["weight_1"]) + centred @ model.shape_coef_.get("weight_1", [0.0])
    )
    joint = np.column_stack(
        [
            first * likelihoods(stats.weibull_min(p["shape_1"], scale=p["scale_1"] * delay)),
            (1 - first) * likelihoods(stats.lognorm(p["sigma_2"], scale=p["scale_2"] * delay)),
        ]
    )
    expected = joint / joint.sum(axis=1, keepdims=True)
    assert_allclose(model.predict_membership(NEW_X, NEW_Y), expected, rtol=1e-7, atol=1e-14)


@pytest.mark.slow
def test_memberships_average_to_the_weights_at_the_maximum():
    _, y = sample(15.0)
    model = sd.Mixture([sd.Weibull(), sd.Weibull(), sd.Exponential()], fixed={"weight_2": 0.2})
    shares = model.fit(None, y).predict_membership(None, y).mean(axis=0)
    assert_allclose(shares[0] / shares[2], model.weights_[0] / model.weights_[2], rtol=1e-4)


@pytest.mark.parametrize("effect", ["aft", "ph", "po", "prh"])
def test_cure_through_a_pipeline(effect):
    cure = sd.MixtureCure(sd.Weibull(), cure_features=[0], effect=effect)
    model = make_pipeline(StandardScaler(), cure).fit(*sample(np.inf))
    survival = sd.predict_distribution(model, NEW_X).paired.sf(LOWER)
    cured = cure.predict_cure_fraction(model[0].transform(NEW_X)) / survival * np.isinf(UPPER)
    assert_allclose(predict_membership(model, NEW_X, NEW_Y), np.column_stack([cured, 1 - cured]))


def test_nobody_is_cured_on_the_boundary():
    model = sd.MixtureCure(sd.Weibull()).fit(None, [1, 2, 3, 5, 8])
    assert model.predict_membership(None, ["1e6+", "2"]).tolist() == [[0, 1], [0, 1]]


def test_unsupported_models_are_named():
    X, y = sample(15.0)
    with pytest.raises(ValueError, match="does not support Weibull"):
        predict_membership(sd.Weibull().fit(X, y), X, y)
    model = sd.Mixture([sd.Weibull(), sd.Weibull()], effect="ph").fit(X, y)
    with pytest.raises(ValueError, match="Mixture with effect='ph'"):
        model.predict_membership(X, y)
