"""The limits on the size of composite models, and the large models that stay within them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import sksurvdist as sd
from sksurvdist.estimators.composite.base import MAX_COMPONENTS, MAX_DEPTH
from sksurvdist.families.exponential import Exponential
from sksurvdist.model_selection.embeddings import embeddings

W, P = sd.Weibull(), sd.PowerLawAdjusted
TIMES = 5 * np.random.default_rng(0).weibull(1.4, 60)


def nested(wrap, depth, model=W):
    for _ in range(depth):
        model = wrap(model)
    return model


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (sd.Mixture([W] * 200), "at most 10 components.*got 200"),
        (sd.MixtureCure(sd.Mixture([W] * 11)), "at most 10 components"),
        (nested(lambda m: sd.Mixture([m, m]), 4), "at most 10 components"),
        (nested(lambda m: sd.Mixture([m, W]), 6), "at most 5 deep"),
        (nested(sd.Exponentiated, 6), "at most 5 deep"),
        (nested(sd.MixtureCure, 5000), "at most 5 deep"),
        (nested(P, 8), "at most 2 deep"),
        (P(sd.Mixture([P(W), W])), "at most 2 deep"),
    ],
    ids=lambda item: type(item).__name__,
)
def test_too_large_a_model_is_refused(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(None, TIMES)
    with pytest.raises(ValueError, match=message):
        model.distribution()


def searched(family):
    found, fresh = set(), {family}
    while fresh:
        found |= fresh
        fresh = {sub.family for f in fresh for sub in f.sub_models()} - found
    return found


@pytest.mark.parametrize(
    "model",
    [
        sd.Mixture([sd.GeneralizedF(), sd.BurrXII()] * (MAX_COMPONENTS // 2)),
        nested(lambda m: sd.Mixture([m, m]), 3, sd.GeneralizedGamma()),
        nested(sd.MixtureCure, MAX_DEPTH - 1, sd.Mixture([sd.GeneralizedGamma()] * MAX_COMPONENTS)),
    ],
    ids=["flat", "nested", "wrapped"],
)
def test_the_sub_models_to_fit_do_not_multiply(model):
    assert len(searched(model.make_family())) < 100


def test_a_large_mixture_still_knows_what_it_contains():
    large = sd.Mixture([sd.LogNormal(), W, W, W, W]).make_family()
    for parts in ([W] * 4, [sd.LogNormal(), W, sd.Exponential(), W, W], [W, sd.Exponential()]):
        small = sd.Mixture(parts).make_family()
        way = next(sub for sub in embeddings(large, small) if sub.family == small)
        theta, u = small.start(0.5, 1.0), np.linspace(-2, 2, 5)
        with np.errstate(divide="ignore"):
            found = large.curve(u, *way.embed(*theta)).log_sf
        assert_allclose(found, small.curve(u, *theta).log_sf)
    assert any(sub.family == Exponential() for sub in embeddings(large, Exponential()))


def test_repeated_wrappers_keep_their_parameters_apart():
    names = nested(sd.MixtureCure, 3).make_family().names
    assert names == ["shape", "scale", "base_base_cure", "base_cure", "cure"]


@pytest.mark.parametrize("rates", [(0.7, 2.5), (2.5, 0.7), (1.3, 1.3), (1e6, 2.0)])
def test_two_adjustments_against_the_integral_of_one(rates):
    once = P(sd.LogLogistic()).distribution(shape=2, scale=3, lam=rates[0])
    twice = P(P(sd.LogLogistic())).distribution(shape=2, scale=3, base_lam=rates[0], lam=rates[1])
    factor = stats.powerlaw(rates[1])
    for t in (0.01, 2.0, 40.0):
        pdf = integrate.quad(lambda u, t=t: once.pdf(t / u) / u * factor.pdf(u), 0, 1, epsabs=0)[0]
        assert twice.pdf(t) == pytest.approx(pdf, rel=1e-7)


def test_an_adjusted_mixture_is_the_mixture_of_the_adjusted():
    first, second = {"shape": 3, "scale": 1}, {"sigma": 0.5, "scale": 6}
    t, values = [0.01, 1, 5, 30], {"shape_1": 3, "scale_1": 1, "sigma_2": 0.5, "scale_2": 6}
    whole = P(sd.Mixture([W, sd.LogNormal()])).distribution(**values, weight_1=0.3, lam=2)
    a, b = P(W).distribution(**first, lam=2), P(sd.LogNormal()).distribution(**second, lam=2)
    assert_allclose(whole.pdf(t), 0.3 * a.pdf(t) + 0.7 * b.pdf(t), rtol=1e-10)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "model",
    [
        sd.Mixture([W] * MAX_COMPONENTS),
        nested(lambda m: sd.Mixture([m, m]), 3),
        nested(sd.Exponentiated, MAX_DEPTH),
        P(P(sd.BurrXII())),
    ],
    ids=["components", "nested", "depth", "adjustments"],
)
def test_the_largest_models_fit(model):
    assert (
        model.fit(None, TIMES).log_likelihood_
        >= sd.Weibull().fit(None, TIMES).log_likelihood_ - 1e-6
    )
