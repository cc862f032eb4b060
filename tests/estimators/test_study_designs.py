"""Fits under right truncation, excess hazard, changing covariates and shared frailty.

The references are by R's flexsurv 2.3.2 and parfm 2.7.7, or by direct maximisation: see `source`.
"""

import json
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sksurv.datasets import load_veterans_lung_cancer, load_whas500

import sksurvdist as sd
from tests import study_designs as studies
from tests.estimators.designs import breast_cancer
from tests.marks import slow
from tests.studies import design_sweep, sweep

RECORDS = json.loads((Path(__file__).parents[1] / "data" / "study_designs.json").read_text())
FAMILIES = {"weibull": sd.Weibull, "lognormal": sd.LogNormal, "spline": sd.RoystonParmar}


def heart_attacks():
    X, y = load_whas500()
    columns = {"age10": (X["age"] - 70) / 10, "female": X["gender"] == "1", "chf": X["chf"] == "1"}
    table = pd.DataFrame(columns, dtype=float).assign(age=X["age"], stay=X["los"])
    return table.assign(time=y["lenfol"], event=y["fstat"])


def start_stop(table, **periods):
    """Split each row at the given starts, from which a new covariate has the given values."""
    ((name, (starts, values)),) = periods.items()
    pieces = [
        table.assign(entry=start, **{name: value}, subject=table.index)
        .assign(time=np.minimum(table.time, end), event=table.event & (table.time <= end))
        .query("time > entry")
        for start, end, value in zip(starts, [*starts[1:], np.inf], values)
    ]
    return pd.concat(pieces)


def reference_table(variant):
    X, y = breast_cancer()
    cancer, heart = X.assign(time=y["time"], event=y["event"]), heart_attacks()
    years, number = heart.assign(time=heart.time / 365.25), np.arange(len(X))
    if variant.startswith("relative"):
        table = years.assign(background=2e-5 * np.exp(0.095 * (years.age + years.time)))
        late = table.assign(entry=0.01 * (table.index % 4)).query("time > entry")
        return late if variant == "relative_entry" else table
    if variant == "tv_gbsg":
        first = 0.5 + 0.25 * (number % 5)
        return start_stop(cancer, dose=([0, first, first + 2], [0, X.hormone, X.hormone / 2]))
    if variant == "tv_whas":
        return start_stop(heart, discharged=([0, heart.stay + 0.5], [0, 1]))
    if variant == "fr_whas":
        return years.assign(cluster=years.age.astype(int))
    if variant == "fr_vet":
        X, y = load_veterans_lung_cancer()
        table = pd.DataFrame({"time": y["Survival_in_days"] / 100, "event": y["Status"]})
        table = table.assign(test=X["Treatment"] == "test", age10=(X["Age_in_years"] - 60) / 10)
        return table.assign(cluster=X["Karnofsky_score"].astype(int))
    entry = 0.15 * (number % 7) * (variant == "both")
    table = cancer.assign(cutoff=3 + 0.5 * (number % 9), entry=entry)
    table = table.query("event and entry < time <= cutoff").reset_index(drop=True)
    if variant == "rtrunc_cens":
        table.loc[(table.index % 4 == 0) & (table.time > 1.5), ["time", "event"]] = [1.5, False]
    return table


def target(table):
    return table.filter(["time", "event", "entry", "cutoff", "background", "subject", "cluster"])


@pytest.mark.parametrize("record", RECORDS, ids=lambda record: record["id"])
def test_reference(record):
    table, names = reference_table(record["id"].split("-")[1]), record["covariates"]
    model = FAMILIES[record["family"]](effect=record["effect"])
    if "frailty" in record:
        model = sd.SharedFrailty(model, record["frailty"])
    summary = model.fit(table[names], target(table)).summary()
    assert_allclose(model.log_likelihood_, record["loglik"], atol=1e-7)
    assert_allclose(model.coef_, [record["coef"][name] for name in names], rtol=1e-4)
    assert_allclose(summary.se[names], [record["coef_se"][name] for name in names], rtol=1e-4)
    if "frailty" in record:
        found = model.frailty_variance_, summary.se["variance"], *model.frailties_[record["groups"]]
        expected = record["variance"], record["variance_se"], *record["posterior_mean_frailty"]
        assert_allclose(found, expected, rtol=1e-4)
        assert model.frailties_.index.is_monotonic_increasing


def test_step_stress():
    hours = [280, 310, 330, 352, 360, 366, 371, 374, 378, 381, 385]
    steps = [0, 250, 350, 370, 380, 390], np.log(np.arange(2, 8))
    table = start_stop(pd.DataFrame({"time": hours, "event": True}), log_volts=steps)
    model = sd.Weibull().fit(table[["log_volts"]], target(table))
    mean = model.predict_distribution(pd.DataFrame({"log_volts": [np.log(2)]})).mean()
    found = *model.coef_, model.params_["shape"], model.log_likelihood_, *mean
    assert_allclose(found, [-3.998468, 2.678288, -48.888821, 1046.27], rtol=1e-5)
    assert_allclose(model.bic_, 3 * np.log(11) - 2 * model.log_likelihood_)


@pytest.mark.parametrize(
    ("field", "options"),
    [
        ("cutoff", {"late": True, "intervals": True}),
        ("background", {"late": True}),
        ("subject", {}),
        ("subject", {"effect": "ph"}),
        ("subject", {"size": 4}),
        ("cluster", {"late": True, "size": 3}),
        slow("cluster", {"distribution": "lognormal", "intervals": True}),
        slow("cluster", {"cut": True, "size": 3}),
    ],
    ids=str,
)
def test_known_truth_is_recovered(field, options):
    X, y = studies.DESIGNS[field][0](np.random.default_rng(5), 4000, **options)
    model = sd.Weibull(effect=options.get("effect", "aft"))
    truth = dict(zip(X, studies.COEF * (-studies.SHAPE if model.effect == "ph" else 1)))
    truth["shape"] = studies.SHAPE
    if "cluster" in y.dtype.names:
        model = sd.SharedFrailty(model, options.get("distribution", "gamma"))
        truth["variance"] = studies.VARIANCE
    model.fit(X, y)
    truth["scale"] = studies.SCALE * np.exp(model.X_mean_ @ studies.COEF)
    summary = model.summary()
    assert ((summary.estimate - summary.index.map(truth)).abs() < 3.5 * summary.se).all()
    assert (summary.se < 0.2 * summary.estimate.abs()).all()


@pytest.mark.parametrize("field", studies.DESIGNS)
@pytest.mark.parametrize("n", [30, 120])
def test_order_unit_and_repeats_change_nothing(field, n):
    simulate, model = studies.DESIGNS[field]
    rng, model = np.random.default_rng(2), clone(model).set_params(alpha=0.01)
    X, y = simulate(rng, n)
    y = pd.DataFrame(y)
    twice = (pd.factorize(y.get("subject", y.index))[0] % 3 == 0).nonzero()[0]
    weighted = clone(model).fit(X, y, 1 + np.isin(y.index, twice))

    copies = y.iloc[twice].assign(**{"subject": y.subject + "'"} if field == "subject" else {})
    y = pd.concat([y, copies.dropna()])
    factors = {"time": 7, "entry": 7, "cutoff": 7, "background": 1 / 7}
    y = y.assign(**{name: y[name] * factors[name] for name in factors if name in y})
    order = rng.permutation(len(y))
    repeated = clone(model).fit(pd.concat([X, X.iloc[twice]]).iloc[order], y.iloc[order])
    assert_allclose(weighted.coef_, repeated.coef_, atol=1e-5)
    assert_allclose(weighted.bic_, repeated.bic_ - 2 * np.log(7) * y.event.sum(), rtol=1e-6)


@pytest.mark.parametrize("effect", ["aft", "po"])
def test_splitting_follow_up_changes_nothing(effect):
    heart, names = heart_attacks(), ["age10", "chf"]
    split = start_stop(heart, unused=([0, 100, 700], [0, 0, 0]))
    first, second = (sd.LogNormal(effect=effect).fit(t[names], target(t)) for t in (heart, split))
    assert_allclose(first.summary(), second.summary(), rtol=1e-7)
    assert_allclose(first.bic_, second.bic_)


@pytest.mark.parametrize("field", ["cutoff", "background"])
@pytest.mark.parametrize("covariates", [False, True])
def test_scale_that_runs_to_infinity(field, covariates):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 1)) if covariates else None
    if field == "cutoff":
        y, cause = sd.make_target(5 * rng.beta(3, 1, 200), cutoff=5), "right truncation"
    else:
        y, cause = sd.make_target(rng.exponential(8, 200), background=1.0), "excess hazard is zero"
    with pytest.warns(sd.BoundaryWarning, match=cause):
        model = sd.Exponential().fit(X, y)
    assert model.boundary_ == "scale=inf"
    assert_allclose(model.log_likelihood_, -200 * np.log(5) * (field == "cutoff"), atol=1e-6)
    assert model.summary().se.isna().all()


def test_death_at_time_zero_may_be_from_other_causes():
    y = sd.make_target([0, 2, 3], background=[0.3, 0, 0])
    with pytest.warns(sd.TimeZeroWarning):
        model = sd.Exponential(fixed={"scale": 1}).fit(None, y)
    assert_allclose(model.log_likelihood_, np.log(1 - np.exp(-2 * 1.3)) - 5)


@pytest.mark.parametrize("distribution", ["gamma", "lognormal"])
def test_frailty_that_only_reshapes_the_base_warns(distribution):
    life = np.random.default_rng(5).weibull(1.5, 600)
    y = sd.make_target(np.minimum(life, 1.5), life < 1.5, cluster=np.arange(600) % 5)
    with pytest.warns(sd.IdentifiabilityWarning, match="every cluster has a frailty near"):
        model = sd.SharedFrailty(sd.LogLogistic(), distribution).fit(None, y)
    assert model.frailties_.min() > 2
    assert model.set_params(base=sd.Weibull()).fit(None, y).frailty_variance_ < 0.05


def test_no_frailty_is_a_regular_boundary():
    y = sd.make_target(np.arange(1, 61), cluster=list("abc") * 20)
    model = sd.SharedFrailty(sd.Weibull(), "lognormal").fit(None, y)
    assert (model.frailty_variance_, model.boundary_) == (0, "Weibull")
    assert_allclose(model.log_likelihood_, sd.Weibull().fit(None, y["time"]).log_likelihood_)


@pytest.mark.parametrize(
    ("model", "field", "message"),
    [
        (sd.Weibull(), "cluster", r"Weibull does not support shared frailty.*SharedFrailty\("),
        (sd.SharedFrailty(sd.Weibull()), "subject", "needs the field 'cluster'"),
        (sd.SharedFrailty(sd.Weibull(), "normal"), "cluster", "distribution must be one of"),
        (sd.MixtureCure(sd.SharedFrailty(sd.Weibull())), "subject", "Put SharedFrailty outermost"),
        (sd.SharedFrailty(sd.Weibull(), shape_features={"variance": 0}), "cluster", "clusters"),
        (sd.MixtureCure(sd.Weibull()), "cutoff", "right truncation.*the cured never enter"),
        (sd.Shifted(sd.Weibull()), "background", "excess hazard.*starts at a threshold"),
        (sd.Shifted(sd.Weibull()), "subject", "changing covariates.*threshold"),
        (sd.Weibull(shape_features=["treated"]), "subject", "changing covariates.*act on shape"),
    ],
)
def test_combination_is_refused_by_name(model, field, message):
    with pytest.raises(ValueError, match=message):
        model.fit(*studies.DESIGNS[field][0](np.random.default_rng(0), 50))
    assert not hasattr(model, "params_")


@pytest.mark.parametrize("field", studies.DESIGNS)
def test_dask_takes_independent_rows(field):
    simulate, model = studies.DESIGNS[field]
    X, y = simulate(np.random.default_rng(0), 100)
    lazy = da.from_array(X.to_numpy(), chunks=(40, 2)), da.from_array(y, chunks=40)
    if field in ("subject", "cluster"):
        with pytest.raises(ValueError, match=f"Dask does not support .*'{field}'"):
            clone(model).fit(*lazy)
    else:
        assert_allclose(clone(model).fit(*lazy).aic_, clone(model).fit(X, y).aic_, rtol=1e-10)


@pytest.mark.parametrize("seed", [slow(seed, when=seed >= 4) for seed in range(40)])
def test_free_fit_is_at_least_as_high_as_a_fixed_one(seed):
    outcome = sweep.run_case(seed, make=design_sweep.make_case)
    assert outcome.verdict in ("maximum", "warned", "refused", "below a pole"), outcome


@pytest.mark.parametrize(
    ("seed", "fixed"),
    [
        pytest.param(942605, {"shape": 5.8}, id="narrow"),
        pytest.param(942833, {"shape": 0.2647}, id="first death"),
        pytest.param(942125, {"shape": 6.5}, id="narrow, covariates", marks=pytest.mark.slow),
        pytest.param(920113, {"sigma": 0.08465}, id="sliding edge", marks=pytest.mark.slow),
        pytest.param(941029, {"c": 9410.0}, id="later edge", marks=pytest.mark.slow),
        pytest.param(944907, {"lam": 4.48169}, id="singular", marks=pytest.mark.slow),
        pytest.param(940219, {"weight_1": 0.6858}, id="mixture", marks=pytest.mark.slow),
    ],
)
def test_a_distant_maximum_is_found(seed, fixed):
    case = design_sweep.make_case(seed)
    free, rival = (sweep.fit(case, given)[0].log_likelihood_ for given in (None, fixed))
    assert free > rival - sweep.TOLERANCE


@pytest.mark.parametrize(
    "seed",
    [141, 945252, *map(slow, (1193, 920043, 920155, 940211, 941191, 944691, 946231, 952107))],
)
def test_a_maximum_below_a_spike_is_kept_with_a_warning(seed):
    """The spikes are of an excess hazard, of a component, and at an edge."""
    case = design_sweep.make_case(seed)
    with pytest.warns(sd.BoundaryWarning, match="degenerate solution"):
        model = case.model.fit(case.X, case.y)
    assert model.boundary_ == "Unbounded" and model.converged_


def test_frailty_on_a_time_varying_effect():
    """Without knots, the effect that varies with time is one on the Weibull shape."""
    X, y = studies.shared_frailty(np.random.default_rng(0), 200)
    spline = sd.SharedFrailty(sd.RoystonParmar(n_knots=0, time_varying=["treated"]))
    weibull = sd.SharedFrailty(sd.Weibull(effect="ph"), shape_features=["treated"])
    first, second = (model.fit(X, y) for model in (spline, weibull))
    assert_allclose(first.log_likelihood_, second.log_likelihood_, rtol=1e-9)
    assert_allclose(*(m.predict_distribution(X[:5]).sf([3, 9]) for m in (first, second)), rtol=1e-5)
    with pytest.raises(ValueError, match="base with time_varying"):
        spline.set_params(shape_features=["age"]).fit(X, y)
