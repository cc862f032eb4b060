"""The fitted values of the five papers, as recomputed with SciPy and mpmath."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

import sksurvdist as sd
from sksurvdist import datasets

#: Reed gives the likelihood of log T, which is ours plus this.
REED = 424.0487


def fluid():
    X, y = datasets.load_insulating_fluid()
    return np.log(X), y


@pytest.mark.parametrize(
    ("estimator", "log_likelihood", "expected"),
    [
        (sd.Exponential(), -305.5373, {"scale": 20.496, "kilovolts": -17.7039}),
        (sd.Weibull(), -300.8174, {"shape": 0.77656, "scale": 17.571, "kilovolts": -17.7296}),
        (sd.Weibull(effect="ph"), -300.8174, {"kilovolts": 13.768}),
        (sd.BurrXII(), -300.6386, {"c": 0.8479, "k": 6.553, "scale": 140.27, "kilovolts": -17.853}),
        (sd.GeneralizedGamma(), -300.4578, {"q": 0.7416, "kilovolts": -17.6315}),
    ],
    ids=repr,
)
def test_insulating_fluid(estimator, log_likelihood, expected):
    model = estimator.fit(*fluid())
    assert model.log_likelihood_ == approx(log_likelihood, abs=5e-5)
    assert model.boundary_ is None
    assert model.summary()["estimate"][list(expected)].to_dict() == approx(expected, rel=1e-4)


def test_insulating_fluid_details():
    X, y = fluid()
    assert sd.Weibull().fit(None, y).log_likelihood_ == approx(-339.6543, abs=5e-5)
    assert sd.Weibull().fit(X, y).summary().loc["kilovolts", "se"] == approx(1.6068, abs=5e-5)


def test_burr_reaches_its_weibull_limit_exactly():
    X, y = fluid()
    burr, weibull = sd.BurrXII(effect="ph").fit(X, y), sd.Weibull(effect="ph").fit(X, y)
    assert burr.boundary_ == "Weibull"
    assert burr.params_["k"] == burr.params_["scale"] == np.inf
    assert burr.log_likelihood_ == approx(weibull.log_likelihood_, abs=1e-9)
    errors = burr.summary()["se"]
    assert errors[["k", "scale"]].isna().all()
    assert errors[["c", "kilovolts"]].to_numpy() == approx(
        weibull.summary()["se"][["shape", "kilovolts"]].to_numpy(), rel=1e-5
    )
    curves = (m.predict_survival_function(X, times=[1, 100]) for m in (burr, weibull))
    assert next(curves) == approx(next(curves), rel=1e-6)


def test_aarset():
    X, y = datasets.load_aarset()
    weibull = sd.Weibull().fit(X, y)
    assert weibull.params_ == approx({"shape": 0.94904, "scale": 44.9125}, rel=1e-5)
    assert weibull.log_likelihood_ == approx(-241.0018, abs=5e-5)
    with pytest.warns(sd.BoundaryWarning, match="PowerFunction"):
        model = sd.ExponentiatedWeibull().fit(X, y)
    assert model.boundary_ == "PowerFunction"
    assert model.log_likelihood_ == approx(-219.8851, abs=1e-4)
    assert model.summary()["se"].isna().all()


@pytest.mark.parametrize(
    ("shape", "profile"), [(4.956, -228.8178), (10, -225.6635), (100, -220.8600), (1000, -220.0419)]
)
def test_aarset_profile(shape, profile):
    model = sd.ExponentiatedWeibull(fixed={"shape": shape}).fit(*datasets.load_aarset())
    assert model.log_likelihood_ == approx(profile, abs=5e-5)
    assert model.params_["shape"] == shape
    assert model.n_parameters_ == 2


@pytest.mark.parametrize("estimator", [sd.ExponentiatedWeibull(), sd.Exponentiated(sd.Weibull())])
def test_head_and_neck(estimator):
    X, y = datasets.load_head_and_neck()
    weibull = sd.Weibull().fit(X, y)
    assert weibull.params_ == approx({"shape": 0.92967, "scale": 426.868}, rel=1e-5)
    assert weibull.log_likelihood_ == approx(-296.9191, abs=5e-5)
    model = estimator.fit(X, y)
    assert model.params_ == approx({"shape": 0.29435, "power": 18.036, "scale": 4.3845}, rel=1e-4)
    assert model.log_likelihood_ == approx(-293.0597, abs=5e-5)
    assert model.summary()["se"].to_numpy() == approx([0.1391, 27.42, 15.21], rel=5e-4)
    assert model.predict_distribution().sf(365) == approx(0.37065, abs=5e-6)


def test_weibull_shape_solves_the_profile_equation():
    _, y = datasets.load_head_and_neck()
    event, t = (y[field] for field in y.dtype.names)

    def equation(k):
        return 1 / k + np.log(t[event]).mean() - np.average(np.log(t), weights=t**k)

    shape = optimize.brentq(equation, 0.1, 10, xtol=1e-14)
    assert sd.Weibull().fit(None, y).params_["shape"] == approx(shape, rel=1e-9)


def test_homographic():
    x = np.array([1.05, 1.1, 1.2, 1.35, 1.5, 1.8, 2.2, 3])
    assert sd.Homographic().fit(None, x).params_["theta"] == approx(0.886352, abs=5e-7)
    assert sd.Homographic(threshold=7).moment_estimate(7 * x) == approx(0.946466, abs=5e-7)
    with pytest.raises(ValueError, match="Row 1 is censored"):
        sd.Homographic().moment_estimate(["2", "3+"])


@pytest.mark.parametrize(
    ("estimator", "log_likelihood", "expected"),
    [
        (sd.PowerLawAdjusted(sd.Weibull()), -95.611, {"shape": 2.488, "lam": 0.728}),
        (sd.PowerLawAdjusted(sd.Gamma()), -95.274, {"shape": 7.18, "lam": 0.692}),
        (sd.PowerLawAdjusted(sd.LogGamma()), -95.121, {"shape": 660, "rate": 77.3, "lam": 0.677}),
        (sd.PowerLawAdjusted(sd.Pareto()), -94.481, {"scale": 4116, "shape": 3.836, "lam": 0.660}),
        (sd.PowerLawAdjusted(sd.LogNormal()), -95.145, {"sigma": 0.341, "lam": 0.680}),
        (sd.PowerLawAdjusted(sd.LogLogistic()), -94.924, {}),
        (sd.GeneralizedGamma(), -95.525, {"q": 1.726}),
        (sd.GeneralizedWeibull(), -96.239, {"lam": 0.276}),
    ],
    ids=repr,
)
def test_appliances(estimator, log_likelihood, expected):
    model = estimator.fit(*datasets.load_appliances())
    assert model.log_likelihood_ + REED == approx(log_likelihood, abs=6e-4)
    assert {name: model.params_[name] for name in expected} == approx(expected, rel=2e-3)


@pytest.mark.slow
def test_adjusted_generalized_gamma_tends_to_the_adjusted_pareto():
    with pytest.warns(sd.BoundaryWarning, match="Pareto"):
        model = sd.PowerLawAdjusted(sd.GeneralizedGamma()).fit(*datasets.load_appliances())
    assert model.log_likelihood_ + REED == approx(-94.481, abs=1e-3)
