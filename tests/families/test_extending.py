"""Families that a user adds through the public kit, against SciPy."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import sksurvdist as sd
from sksurvdist.families import Family, Formulas, Parameter, scale, softplus
from tests.catalogue import EFFECTS, make_data
from tests.estimators.own_families import BirnbaumSaunders


def one_tailed(tail):
    class Fisk(Family):
        parameters = (Parameter("shape"), scale())

        def curve(self, u, log_shape, log_scale):
            z = (u - log_scale) * np.exp(log_shape)
            tails = {"log_sf": lambda: -softplus(z), "log_cdf": lambda: -softplus(-z)}
            return Formulas(lambda: log_shape + z - 2 * softplus(z), **{tail: tails[tail]})

    class Estimator(sd.LifetimeEstimator):
        def make_family(self):
            return Fisk()

    return Estimator


X, TIME, EVENT = make_data()
Y = sd.make_target(TIME, EVENT)


def test_the_law_is_scipys():
    d, peer = BirnbaumSaunders().distribution(shape=0.7, scale=3), stats.fatiguelife(0.7, scale=3)
    t = np.array([0.02, 1, 3, 20, 400])
    for name in ("logpdf", "logsf", "logcdf"):
        assert_allclose(getattr(d, name)(t), getattr(peer, name)(t), rtol=1e-9)
    assert_allclose([d.mean(), d.var(), d.skewness(), d.kurtosis()], peer.stats("mvsk"), rtol=1e-9)
    assert_allclose(d.ppf([1e-9, 0.4]), peer.ppf([1e-9, 0.4]), rtol=1e-9)
    assert_allclose(d.sf([0, np.inf]), [1, 0])
    assert_allclose(d.pdf([0, np.inf]), 0)


@pytest.mark.parametrize("unit", [1.0, 1e-9, 1e9])
def test_a_censored_regression_finds_scipys_maximum(unit):
    standardised = stats.zscore(X)

    def loss(x):
        law = np.exp(x[0]), 0, np.exp(x[1] + standardised @ x[2:])
        terms = stats.fatiguelife.logpdf(TIME, *law), stats.fatiguelife.logsf(TIME, *law)
        return -np.where(EVENT, *terms).sum()

    best = optimize.minimize(
        loss, [0, 3, 0, 0], bounds=[(-1, 1), (2, 4), (-1, 1), (-1, 1)], tol=1e-13
    )
    model = BirnbaumSaunders().fit(X, sd.make_target(TIME * unit, EVENT))
    assert model.log_likelihood_ + EVENT.sum() * np.log(unit) == pytest.approx(-best.fun, abs=1e-6)
    assert_allclose(model.coef_, best.x[2:] / X.std(axis=0), rtol=1e-4)
    assert_allclose(pickle.loads(pickle.dumps(model)).predict(X), model.predict(X))


@pytest.mark.parametrize("effect", EFFECTS)
@pytest.mark.parametrize("tail", ["log_sf", "log_cdf"])
def test_one_tail_is_enough(tail, effect):
    ours, built_in = (kind(effect=effect).fit(X, Y) for kind in (one_tailed(tail), sd.LogLogistic))
    assert_allclose(ours.summary(), built_in.summary(), rtol=1e-4, atol=1e-12)


@pytest.mark.parametrize("tail", ["log_sf", "log_cdf"])
def test_a_derived_tail_knows_which_moments_exist(tail):
    d = one_tailed(tail)().distribution(shape=2, scale=1)
    assert_allclose(d.moment([-2, -1, 1, 2]), [np.inf, np.pi / 2, np.pi / 2, np.inf])


def test_formulas_need_a_tail():
    with pytest.raises(TypeError, match="needs a tail"):
        Formulas(lambda: 0.0)


@pytest.mark.parametrize("wrapper", [sd.MixtureCure, sd.Exponentiated, sd.PowerLawAdjusted])
def test_a_users_family_serves_as_a_base(wrapper):
    base = BirnbaumSaunders()
    assert wrapper(base).fit(None, Y).log_likelihood_ >= base.fit(None, Y).log_likelihood_ - 1e-8
