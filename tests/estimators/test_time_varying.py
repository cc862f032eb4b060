"""Royston-Parmar models with time-varying effects, and on the probit scale."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, sparse, stats
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

import sksurvdist as sd
from sksurvdist.families.royston_parmar import time_varying_terms
from sksurvdist.inference import confidence_band, confidence_intervals
from sksurvdist.metrics import log_likelihood_scorer
from sksurvdist.model_selection import likelihood_ratio_test
from tests.estimators.designs import RECORDS, breast_cancer


@pytest.mark.parametrize("record", RECORDS["time_varying_effect"], ids=lambda record: record["id"])
def test_agrees_with_flexsurv(record):
    model = sd.RoystonParmar(
        effect=record["effect"], time_varying={"hormone": record["varying_df"]}
    )
    model = pickle.loads(pickle.dumps(model.fit(*breast_cancer())))
    assert_allclose(model.log_likelihood_, record["loglik"], atol=1e-5)
    assert_allclose(model.coef_, list(record["coef"].values()), atol=1e-3)
    errors = model.summary()["se"][list(record["coef"])]
    assert_allclose(errors, list(record["coef_se"].values()), rtol=1e-2)
    assert_allclose([c[0] for c in model.shape_coef_.values()], record["varying_coef"], atol=1e-3)
    assert model.n_parameters_ == 7 + record["varying_df"]
    d = model.predict_distribution(pd.DataFrame(record["rows"]))
    assert_allclose(d.hazard(record["times"]), record["hazard"], rtol=1e-3)
    assert_allclose(d.sf(record["times"]), record["survival"], rtol=1e-3)


def censored_sample():
    """Return every kind of censoring, with delayed entry and weights."""
    X, y = breast_cancer()
    time, kind = y["time"], np.arange(len(y)) % 5
    lower = np.where(y["event"], time * np.choose(kind, [1, 1, 1, 0.8, 0]), time)
    upper = np.where(y["event"], time * np.choose(kind, [1, 1, 1, 1.2, 1.1]), np.inf)
    return X, sd.make_interval_target(lower, upper, entry=0.3 * time * (kind == 0)), 1.0 + kind % 2


def test_probit_without_knots_is_lognormal():
    X, y, weights = censored_sample()
    spline = sd.RoystonParmar(0, effect="probit").fit(X, y, weights)
    plain = sd.LogNormal().fit(X, y, weights)
    assert_allclose(spline.coef_, -plain.coef_ / plain.params_["sigma"], rtol=1e-5)
    ours, theirs = (model.predict_distribution(X[:2]) for model in (spline, plain))
    assert_allclose(ours.mean(), theirs.mean(), rtol=1e-5)
    times = [0, 1e-30, 1, 1e30, np.inf]
    assert_allclose(ours.log_hazard(times), theirs.log_hazard(times), rtol=1e-4)


@pytest.mark.parametrize("effect", ["ph", "po", "probit"])
def test_full_effect_of_a_group_fits_each_group_apart(effect):
    X, y, weights = censored_sample()
    arm, model = X[["hormone"]].to_numpy(), sd.RoystonParmar(knots=[-1, 0.5, 2], effect=effect)
    both = clone(model).set_params(time_varying={0: 2}).fit(sparse.csr_array(arm), y, weights)
    apart = [clone(model).fit(None, y[k], weights[k]) for k in (arm[:, 0] == 0, arm[:, 0] == 1)]
    assert_allclose(both.log_likelihood_, sum(one.log_likelihood_ for one in apart))
    assert_allclose(both.log_likelihood(arm, y, weights), both.log_likelihood_)


@pytest.mark.parametrize("alpha", [0.0, 0.01])
def test_units_and_origins_do_not_matter(alpha):
    X, y = breast_cancer()
    model = sd.RoystonParmar(3, time_varying={"hormone": 2, "size10": 1}, alpha=alpha)
    first = clone(model).fit(X, y).predict_distribution(X[:4])
    moved, seconds = 1000 - 7 * X, sd.make_target(y["time"] * 3e7, y["event"])
    second = model.fit(moved, seconds).predict_distribution(moved[:4])
    assert_allclose(second.median(), first.median() * 3e7, rtol=1e-5)


def test_smaller_effects_are_nested_in_larger():
    assert [time_varying_terms(3, df) for df in range(5)] == [
        [],
        [1],
        [1, 3],
        [1, 2, 3],
        [1, 2, 3, 4],
    ]
    none, one, three = (sd.RoystonParmar(time_varying={"hormone": df}) for df in (0, 1, 3))
    assert likelihood_ratio_test(none, three, *breast_cancer()).df == 3
    assert likelihood_ratio_test(one, three, *breast_cancer()).df == 2
    other = sd.RoystonParmar(time_varying=["size10"])
    with pytest.raises(ValueError, match="not nested"):
        likelihood_ratio_test(other, three, *breast_cancer())


def test_fixing_terms_at_their_estimates_changes_nothing():
    X, y = breast_cancer()
    free = sd.RoystonParmar(1, time_varying={"hormone": 2, "size10": 1}).fit(X, y)
    table = free.summary()
    for name in ("hormone", "gamma2:hormone", "gamma1"):
        same = clone(free).set_params(fixed={name: table["estimate"][name]}).fit(X, y)
        assert_allclose(same.summary()["estimate"], table["estimate"], atol=1e-5)
        assert_allclose(same.predict(X), free.predict(X), atol=1e-5)


@pytest.mark.slow
def test_profiles_bands_and_searches():
    X, y = breast_cancer()
    model = sd.RoystonParmar(1, effect="probit", time_varying=["hormone"]).fit(X, y)
    profile, wald = confidence_intervals(model, X, y, method="profile"), model.summary()
    assert (abs(profile["upper"] - wald["upper"]) < 0.25 * wald["se"]).all()
    band = confidence_band(model, X[:2], [1.0, 3.0])
    assert (band.lower < band.estimate).all() and (band.estimate < band.upper).all()
    options = {"method": "profile", "X_train": X, "y_train": y}
    exact = confidence_band(model, X[1:2], [3.0], **options)
    assert_allclose(
        [exact.lower, exact.upper], [band.lower[1:, 1:], band.upper[1:, 1:]], atol=0.005
    )
    grid = {"time_varying": [None, {"hormone": 2}]}
    search = GridSearchCV(model, grid, scoring=log_likelihood_scorer, cv=2).fit(X, y)
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()


def fanning_sample():
    """Return lifetimes whose Weibull shape falls with x, and censored rows far beyond them."""
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 1, 200)
    time = rng.weibull(3 - 2.5 * x)
    y = sd.make_target(np.append(time, [0.01] * 2), np.arange(202) < 200)
    return np.append(x, [2.0, 1.5])[:, None], y


def test_fit_keeps_every_training_hazard_positive():
    X, y = fanning_sample()
    with pytest.warns(sd.BoundaryWarning, match="hazard negative"):
        model = sd.RoystonParmar(0, time_varying=[0]).fit(X, y)
    assert model.boundary_ == "hazard=0"
    assert (model.predict_hazard_function(X, times=[1e-3, 1, 1e3]) >= 0).all()

    def loss(b):  # The slope is zero at x = 2.
        slope, u = b[2] * (2 - X[:, 0]), np.log(y["time"])
        eta = b[0] + b[1] * X[:, 0] + slope * u
        return np.exp(eta).sum() - (eta[:200] + np.log(slope[:200]) - u[:200]).sum()

    best = optimize.minimize(loss, [0, 0, 1], bounds=[(None, None)] * 2 + [(0.1, None)])
    assert_allclose(model.log_likelihood_, -best.fun, atol=1e-4)


def test_new_row_with_a_negative_hazard_is_reported():
    X, y = fanning_sample()
    model = sd.RoystonParmar(1, time_varying=[0]).fit(X[:200], y[:200])
    rows, times = [[0.5], [5.0]], np.geomspace(1e-3, 10, 30)
    with pytest.warns(sd.BoundaryWarning, match="negative hazard to 1 of these rows.*row 1"):
        d = model.predict_distribution(rows)
    assert (d.hazard(times) >= 0).all() and (np.diff(d.sf(times)) <= 0).all()
    assert_allclose(d.sf(times)[0], model.predict_distribution(rows[:1]).sf(times)[0])
    with pytest.warns(sd.BoundaryWarning, match="negative hazard"):
        assert_allclose(model.log_likelihood(rows, [1.0, 1.0]), d.logpdf(1.0).sum())


def test_dask_gives_the_same_fit():
    array = pytest.importorskip("dask.array")
    X, y = breast_cancer()
    model = sd.RoystonParmar(0, time_varying=[0, 1], fixed={2: 0.05})
    lazy = clone(model).fit(
        array.from_array(X.to_numpy(), chunks=(350, 3)), array.from_array(y, 350)
    )
    assert_allclose(lazy.summary(), model.fit(X, y).summary(), rtol=1e-5)


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        ({"time_varying": {"arm": 1}}, ValueError, r"\['hormone', 'log_nodes', 'size10'\]"),
        ({"time_varying": {"hormone": 4}}, ValueError, "0 to 3.*n_knots=3"),
        ({"time_varying": {"hormone": -1}}, ValueError, "at least 0"),
        ({"time_varying": {"hormone": 1.5}}, TypeError, "an integer"),
        ({"time_varying": 2}, TypeError, "must map columns"),
        ({"time_varying": [0], "effect": "aft"}, ValueError, "effect='aft'"),
        ({"time_varying": [0], "shape_features": [1]}, ValueError, "with shape_features"),
    ],
)
def test_bad_settings_are_refused(settings, error, message):
    with pytest.raises(error, match=message):
        sd.RoystonParmar(**settings).fit(*breast_cancer())


def test_other_families_refuse():
    with pytest.raises(ValueError, match=r"MixtureCure cannot wrap.*time_varying"):
        sd.MixtureCure(sd.RoystonParmar(time_varying=[0])).fit(*breast_cancer())
    with pytest.raises(ValueError, match="effect must be one of"):
        sd.Weibull(effect="probit").fit(*breast_cancer())


def test_probit_acts_on_a_wrapped_spline():
    X, y = breast_cancer()
    model = sd.Exponentiated(sd.RoystonParmar(0, effect="probit"), fixed={"power": 2}).fit(X, y)
    probits = stats.norm.ppf(model.predict_distribution(X[:2]).cdf([0.1, 2, 30]))
    assert_allclose(np.diff(probits, axis=0)[0], (X.iloc[1] - X.iloc[0]) @ model.coef_)
