"""Splines, pieces, cure, mixtures and shifts, each against something independent."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from scipy import optimize, special, stats
from sklearn.base import clone

import sksurvdist as sd
from sksurvdist.model_selection import likelihood_ratio_test
from tests.catalogue import EFFECTS, make_data, name_of
from tests.marks import slow

X, TIME, EVENT = make_data()
Y = sd.make_target(TIME, EVENT)


@pytest.mark.parametrize(("effect", "family"), [("ph", sd.Weibull), ("po", sd.LogLogistic)])
def test_spline_without_knots(effect, family):
    y = sd.make_target(TIME, EVENT, entry=TIME * X[:, 1] / 3)
    spline, plain = sd.RoystonParmar(0, None, effect).fit(X, y), family(effect=effect).fit(X, y)
    assert spline.aic_ == approx(plain.aic_, abs=1e-8)
    assert_allclose(spline.summary()[2:], plain.summary()[2:], rtol=1e-4)
    assert spline.params_["gamma1"] == approx(plain.params_["shape"], rel=1e-6)
    assert_allclose(*(m.predict_hazard_function(X, times=[0.1, 9]) for m in (spline, plain)), 1e-5)


@pytest.mark.parametrize("effect", EFFECTS)
@pytest.mark.parametrize("shape_features", [None, [0]])
def test_spline_survival_never_rises(effect, shape_features):
    # Across a long gap without failures, an unconstrained spline overshoots and comes back.
    rng = np.random.default_rng(1)
    x, time = rng.normal(size=(60, 1)), np.repeat([1, 1000], 30) * rng.lognormal(0, 0.1, 60)
    model = sd.RoystonParmar(3, effect=effect, shape_features=shape_features)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sd.BoundaryWarning)
        model.fit(x, time)
    law, grid = model.predict_distribution([[-30], [-1], [0], [2], [30]]), np.logspace(-3, 6, 4000)
    assert (np.diff(law.sf(grid)) <= 1e-15).all()
    assert (law.hazard(grid) >= 0).all()
    assert model.log_likelihood_ > sd.Weibull(effect=effect).fit(x, time).log_likelihood_ + 20


def test_pieces_are_events_over_exposure():
    time, entry, weight = np.ceil(TIME), TIME * X[:, 1] / 2, 1 + np.arange(len(X)) % 3
    model = sd.PiecewiseExponential([10, 20, 35])
    model.fit(None, sd.make_target(time, EVENT, entry=entry), weight)
    low, high = np.array([[0, 10, 20, 35], [10, 20, 35, np.inf]])[:, :, None]
    events = (EVENT & (low < time) & (time <= high)) @ weight
    rates = events / ((np.clip(time, low, high) - np.clip(entry, low, high)) @ weight)
    assert_allclose(model.summary()[["estimate", "se"]].T, [rates, rates / np.sqrt(events)], 1e-6)
    assert model.log_likelihood_ == approx(events @ (np.log(rates) - 1))
    default = sd.PiecewiseExponential().fit(None, Y)
    assert_allclose(default.breakpoints_, np.quantile(TIME[EVENT], [0.25, 0.5, 0.75]), rtol=1e-4)


def test_piece_without_events_has_no_hazard():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sd.BoundaryWarning)
        model = sd.PiecewiseExponential([3, 6]).fit(None, [1, 2, 7, 9])
    assert list(model.params_.values()) == approx([2 / 9, 0, 2 / 4], abs=1e-7)


def cured_sample(n, log_odds, seed=0):
    rng = np.random.default_rng(seed)
    X = np.column_stack([rng.normal(size=n), rng.random(n) < 0.5])
    cured = rng.random(n) < special.expit(log_odds + 0.8 * X[:, 1])
    life = np.where(cured, np.inf, 2 * np.exp(0.4 * X[:, 0]) * rng.weibull(1.5, n))
    end = rng.uniform(2, 15, n)
    return X, sd.make_target(np.minimum(life, end), life <= end)


def test_cure_agrees_with_lifelines():
    # From MixtureCureFitter(base_fitter=WeibullFitter()) in lifelines 0.30.3.
    model = sd.MixtureCure(sd.Weibull()).fit(None, cured_sample(400, -1.0)[1])
    table = model.summary().loc[["cure", "scale", "shape"]]
    assert model.log_likelihood_ == approx(-633.689072, abs=1e-5)
    assert_allclose(table["estimate"], [0.3407051, 2.0847168, 1.2202889], rtol=1e-4)
    assert_allclose(table["se"], [0.0257659, 0.1246391, 0.0649466], rtol=1e-4)


@pytest.mark.parametrize(("n", "log_odds", "censored"), [(2000, -1.0, 0.35), (25_000, 4.3, 0.99)])
def test_cure_recovers_a_truth_with_covariates(n, log_odds, censored):
    X, y = cured_sample(n, log_odds)
    assert 1 - y["event"].mean() >= censored
    model = sd.MixtureCure(sd.Weibull(), cure_features=[1]).fit(X, y)
    cure = special.expit(log_odds + 0.8 * X[:, 1].mean())
    truth = {"shape": 1.5, "scale": 2, "cure": cure, "x0": 0.4, "x1": 0, "cure:x1": 0.8}
    table = model.summary().loc[list(truth)]
    assert (abs(table["estimate"] - list(truth.values())) < 3 * table["se"]).all()
    assert (table["se"] < 0.2).all()
    law = model.predict_distribution(X[:5])
    assert_allclose(model.predict_cure_fraction(X[:5]), law.sf(1e6))
    assert np.isposinf([law.mean(), law.ppf(0.9)]).all()


def test_no_cure_is_a_boundary():
    time = np.random.default_rng(0).weibull(2, 100)
    model, plain = sd.MixtureCure(sd.Weibull()).fit(None, time), sd.Weibull().fit(None, time)
    assert model.boundary_ == "Weibull"
    assert model.params_ == approx(plain.params_ | {"cure": 0}, rel=1e-5)
    assert model.predict_distribution().mean() == approx(plain.predict_distribution().mean())
    y = cured_sample(60, -3.0)[1]
    test = likelihood_ratio_test(plain, model, None, y, method="asymptotic")
    assert test.pvalue == approx(stats.chi2.sf(test.statistic, 1) / 2)


@pytest.mark.parametrize("scales", [[1, 6], slow([1, 5, 30])])
def test_mixture_recovers_its_modes(scales):
    rng, k = np.random.default_rng(0), len(scales)
    weights = np.arange(2, k + 2) / np.arange(2, k + 2).sum()
    life = rng.choice(scales, 600, p=weights) * rng.weibull(3, 600)
    end = rng.uniform(0, 6 * scales[-1], 600)
    model = sd.Mixture([sd.Weibull()] * k).fit(None, sd.make_target(np.fmin(life, end), life < end))
    found = np.array(
        [[model.params_[f"{p}_{j + 1}"] for j in range(k)] for p in ("scale", "shape")]
    )
    order = np.argsort(found[0])
    assert_allclose(found[0, order], scales, rtol=0.1)
    assert_allclose(found[1], 3, rtol=0.2)
    assert_allclose(model.weights_[order], weights, atol=0.05)


@pytest.mark.parametrize("extra", [[40.0], [2.0] * 3, [1e-3, 1.0001e-3]])
@pytest.mark.parametrize("family", [sd.Weibull(), sd.LogNormal()], ids=name_of)
def test_mixture_does_not_collapse_on_an_outlier_or_a_tie(family, extra):
    time = np.append(np.random.default_rng(0).weibull(2, 30), extra)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sd.BoundaryWarning)
        warnings.simplefilter("ignore", sd.IdentifiabilityWarning)
        model = sd.Mixture([family, family]).fit(None, time)
    assert (model.predict_distribution().pdf(time) * time).max() < 5
    assert model.log_likelihood_ >= clone(family).fit(None, time).log_likelihood_ - 1e-8


def test_shifted_weibull_agrees_with_scipy():
    life = 10 + 5 * np.random.default_rng(0).weibull(2.5, 200)
    time, event = np.minimum(life, 17), life < 17
    data = stats.CensoredData.right_censored(time, ~event)

    def closely(function, start, args, disp):
        return optimize.fmin(function, start, args, xtol=1e-7, ftol=1e-10, disp=disp)

    peer = stats.weibull_min.fit(data, 2.5, loc=10, scale=5, optimizer=closely)
    model = sd.Shifted(sd.Weibull()).fit(None, sd.make_target(time, event))
    assert model.params_ == approx(dict(zip(["shape", "shift", "scale"], peer)), rel=1e-5)


def test_unbounded_shift_uses_the_documented_estimate():
    time = np.sort(10 + np.random.default_rng(0).weibull(0.6, 50))
    with pytest.warns(sd.BoundaryWarning, match="unbounded"):
        model = sd.Shifted(sd.Weibull()).fit(None, time)
    shift = 2 * time[0] - time[1]
    assert model.boundary_ == "Unbounded"
    assert model.params_["shift"] == approx(shift, rel=1e-12)
    shape, _, scale = stats.weibull_min.fit(time - shift, floc=0)
    assert model.params_ == approx({"shape": shape, "scale": scale, "shift": shift}, rel=1e-3)


@pytest.mark.parametrize("base", [sd.Frechet(), sd.BurrIII()], ids=name_of)
def test_power_that_is_not_identifiable(base):
    with pytest.warns(sd.IdentifiabilityWarning, match="power is not identifiable"):
        model = sd.Exponentiated(base).fit(X, Y)
    assert model.aic_ == approx(clone(base).fit(X, Y).aic_)
    assert_array_equal(model.summary().loc["power", ["estimate", "se"]], [1, np.nan])


@pytest.mark.parametrize("seed", range(2))
def test_adjusted_pareto_finds_the_highest_kink(seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=30)
    u = 0.5 * x + rng.exponential(0.7, 30) - rng.exponential(0.5, 30)
    event = u < 1.0
    u = np.minimum(u, 1.0)

    # Log time is asymmetric Laplace. Put the kink on the line through every two rows in turn, and
    # maximise over the two rates by a grid that closes in.
    i, j = np.triu_indices(30, 1)
    z = (u - u[i, None] - ((u[j] - u[i]) / (x[j] - x[i]))[:, None] * (x - x[i, None]))[:, None]
    best, steps = np.zeros((len(i), 1, 2)), np.mgrid[-1:2, -1:2].reshape(2, -1).T
    for width in 2.0 * 0.7 ** np.arange(35):
        tried = best + width * steps
        a, lam = np.exp(tried[..., :1]), np.exp(tried[..., 1:])
        fall = np.where(z > 0, -a * z, lam * z)
        log_sf = np.where(
            z > 0, np.log(lam / (a + lam)) + fall, np.log1p(-a / (a + lam) * np.exp(fall))
        )
        total = np.where(event, np.log(a * lam / (a + lam)) + fall - u, log_sf).sum(axis=2)
        best = np.take_along_axis(tried, total.argmax(axis=1)[:, None, None], axis=1)
    model = sd.PowerLawAdjusted(sd.Pareto()).fit(x[:, None], sd.make_target(np.exp(u), event))
    assert total.max() - 1e-5 <= model.log_likelihood_ < total.max() + 0.01


@pytest.mark.parametrize(
    ("estimator", "truth"),
    [
        (sd.BurrXII(), {"c": 3, "k": 2, "scale": 5}),
        (sd.BurrIII(), {"c": 3, "k": 0.6, "scale": 5}),
        (sd.Lomax(), {"shape": 2, "scale": 5}),
        (sd.Gamma(), {"shape": 2, "scale": 5}),
        (sd.ExponentiatedWeibull(), {"shape": 1.5, "power": 2, "scale": 5}),
        (sd.GeneralizedWeibull(), None),
        (sd.GeneralizedGamma(), None),
        (sd.LinearHazard(), None),
        (sd.Gompertz(), None),
        (sd.RoystonParmar(knots=[0, 2.5, 3, 4]), None),
        (sd.Shifted(sd.Weibull()), {"shape": 3, "scale": 5, "shift": 8}),
        (sd.PowerLawAdjusted(sd.LogNormal()), {"sigma": 0.4, "scale": 5, "lam": 1.5}),
        (
            sd.Mixture([sd.Exponential(), sd.Weibull()]),
            {"scale_1": 1, "shape_2": 4, "scale_2": 6, "weight_1": 0.3},
        ),
    ],
    ids=lambda given: name_of(given) if hasattr(given, "fit") else "",
)
def test_covariance_is_the_inverse_of_a_numerical_hessian(estimator, truth):
    rng = np.random.default_rng(0)
    life = estimator.distribution(**truth).rvs(400, 0) if truth else 20 * rng.gamma(1.5, size=400)
    x, end = rng.normal(size=400), np.quantile(life, 0.9)
    time, event = np.minimum(life, end), life < end
    model = clone(estimator).set_params(effect="ph").fit(x[:, None], sd.make_target(time, event))

    def log_likelihood(theta):
        law = estimator.distribution(**dict(zip(model.params_, theta)))
        eta = theta[-1] * (x - x.mean())
        return (eta + law.log_hazard(time))[event].sum() - np.exp(eta) @ law.cumulative_hazard(time)

    # Along the axes of the reported covariance, the Hessian must be minus the identity.
    centre = model.summary()["estimate"].to_numpy()
    axes = 1e-3 * np.linalg.cholesky(model.covariance_).T

    def bend(step):
        return log_likelihood(centre + step) + log_likelihood(centre - step)

    hessian = np.array([[bend(a + b) - bend(a - b) for a in axes] for b in axes]) / 4e-6
    assert log_likelihood(centre) == approx(model.log_likelihood_, abs=1e-7)
    assert_allclose(hessian, -np.eye(len(axes)), atol=1e-3)
