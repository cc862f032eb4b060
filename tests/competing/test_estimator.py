"""`CompetingRisks` against flexsurv, and as a scikit-learn estimator."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, KFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.datasets import load_bmt, load_cgvhd

import sksurvdist as sd
from sksurvdist import CompetingRisks, Exponential, LogNormal, Weibull
from sksurvdist.metrics import concordance_index, log_likelihood_scorer
from sksurvdist.model_selection import FamilySelector
from tests.competing.samples import make_parts

RECORDS = json.loads((Path(__file__).parents[1] / "data" / "competing.json").read_text())
X, Y = make_parts()
TIMES = [1, 5, 12]


def only(*columns):
    return make_column_transformer((StandardScaler(), list(columns)))


def load(name):
    if name == "bmt":
        X, y = load_bmt()
        return (X == "1")[y["ftime"] > 0].astype(float), y[y["ftime"] > 0]
    X, y = load_cgvhd()
    return pd.DataFrame({"marrow": X["tx"] == "BM", "age10": (X["age"] - 45) / 10}), y


@pytest.mark.parametrize("record", RECORDS, ids=lambda record: record["id"])
def test_fits_agree_with_flexsurv(record):
    family = {"weibull": Weibull, "lognormal": LogNormal}[record["family"]]
    X, y = load(record["dataset"])
    model = CompetingRisks(family(effect=record["effect"])).fit(X, y)
    assert model.log_likelihood_ == pytest.approx(record["loglik"], abs=1e-3)
    assert model.log_likelihood(X, y) == pytest.approx(record["loglik"], abs=1e-3)
    assert_allclose([own.coef_ for own in model.estimators_.values()], record["coef"], atol=1e-3)
    found = model.predict_cumulative_incidence(pd.DataFrame(record["rows"]), record["times"])
    assert_allclose(found, record["cumulative_incidence"], atol=2e-4, rtol=0)


def test_constant_hazards_are_failures_over_exposure():
    _, y = make_parts(late=True)
    weight = np.random.default_rng(0).integers(3, size=len(y))
    model = CompetingRisks(Exponential()).fit(None, y, weight)
    counts = np.array([weight @ (y["cause"] == cause) for cause in model.causes_])
    rates = counts / (weight @ (y["time"] - y["entry"]))
    expected = np.outer(rates / rates.sum(), -np.expm1(-rates.sum() * np.array(TIMES)))
    assert_allclose(model.predict_cumulative_incidence(None, TIMES), [expected], rtol=1e-6)
    later = model.predict_cumulative_incidence(None, np.add(TIMES, 2), conditional_after=2)
    assert_allclose(later, [expected], rtol=1e-6)
    assert model.aic_ == pytest.approx(4 - 2 * counts @ (np.log(rates) - 1))
    assert log_likelihood_scorer(model, None, y, weight) * weight.sum() == pytest.approx(
        model.log_likelihood_
    )
    assert model.predict_distribution().without("surge").mean() == pytest.approx(1 / rates[1])


def test_each_cause_may_have_its_own_columns_and_choice_of_family():
    choices = [make_pipeline(only("coated"), Weibull()), make_pipeline(only(*X), Weibull())]
    given = {
        "wear": FamilySelector(choices, average=True),
        "surge": make_pipeline(only("load"), Weibull()),
    }
    model = CompetingRisks(given).fit(X, Y)
    assert model.causes_.tolist() == ["surge", "wear"] and not hasattr(given["wear"], "weights_")
    surge, wear = (
        own.predict_survival_function(X, times=TIMES) for own in model.estimators_.values()
    )
    survival = model.predict_survival_function(X, times=TIMES)
    assert_allclose(survival, surge * wear)
    assert_allclose(model.predict_cumulative_incidence(X, TIMES).sum(axis=1) + survival, 1, 1e-8)
    all_causes = sd.make_target(Y["time"], Y["event"])
    assert model.score(X, Y) == concordance_index(all_causes, model.predict(X)) > 0.55
    assert model.feature_names_in_.tolist() == ["load", "coated"] and np.isnan(model.aic_)


def test_weights_reach_the_steps_of_a_pipeline():
    weight = np.random.default_rng(0).integers(4, size=len(Y))
    model = CompetingRisks(make_pipeline(StandardScaler(), Weibull()))
    repeats = np.repeat(np.arange(len(Y)), weight)
    weighted, repeated = clone(model).fit(X, Y, weight), model.fit(X.iloc[repeats], Y[repeats])
    assert_allclose(*(m.estimators_["wear"][-1].coef_ for m in (weighted, repeated)), rtol=1e-5)
    assert weighted.bic_ == pytest.approx(repeated.bic_)


def test_metadata_routing_brings_weights_to_fit_and_score():
    weight, folds = np.arange(len(Y)) % 3, list(KFold(2).split(X))
    with sklearn.config_context(enable_metadata_routing=True):
        model = CompetingRisks(Weibull()).set_fit_request(sample_weight=True)
        found = cross_validate(
            model, X, Y, cv=folds, scoring=log_likelihood_scorer, params={"sample_weight": weight}
        )
    train, test = ((X.iloc[rows], Y[rows], weight[rows]) for rows in folds[0])
    assert found["test_score"][0] == log_likelihood_scorer(model.fit(*train), *test)


@pytest.mark.parametrize("labels", [("surge", "wear"), (1, 2), ("a", "a__b")])
def test_a_grid_search_chooses_each_causes_family(labels):
    cause = pd.Series(Y["cause"]).map(dict(zip(["surge", "wear"], labels)))
    y = sd.make_competing_target(Y["time"], cause, censored=None)
    model = make_pipeline(StandardScaler(), CompetingRisks(dict.fromkeys(labels, Exponential())))
    grid = {f"competingrisks__estimators__{labels[1]}": [Exponential(), Weibull()]}
    grid[f"competingrisks__estimators__{labels[1]}__effect"] = ["ph"]
    search = GridSearchCV(model, grid, scoring=log_likelihood_scorer, cv=2).fit(X, y)
    chosen = search.best_estimator_[-1].estimators_
    assert list(map(repr, chosen.values())) == ["Exponential()", "Weibull(effect='ph')"]
    assert sd.predict_distribution(search, X).cumulative_incidence(TIMES).shape == (len(X), 2, 3)


def test_settings_are_nested_and_leave_the_callers_dict_alone():
    assert CompetingRisks(Weibull()).set_params(estimators__alpha=2).estimators.alpha == 2
    given = dict.fromkeys([1, 2], Weibull())
    model = CompetingRisks(given).set_params(estimators__2__alpha=3)
    params = model.get_params()
    assert (params["estimators__1__alpha"], params["estimators__2__alpha"]) == (0, 3)
    assert given[2].alpha == 0 and repr(clone(model).set_params(**params)) == repr(model)
    with pytest.raises(ValueError, match="estimators__1"):
        model.set_params(estimators__3=Weibull())
    with pytest.raises(ValueError, match="one estimator for all causes"):
        CompetingRisks(Weibull()).set_params(estimators__1=LogNormal())


def test_pickles_predict_the_same():
    model = CompetingRisks({"surge": Weibull(), "wear": LogNormal()}).fit(X, Y)
    life = model.predict_distribution(X[:3])
    stored_model, stored_life = pickle.loads(pickle.dumps((model, life)))
    expected = life.cumulative_incidence(TIMES)
    assert (stored_model.predict_cumulative_incidence(X[:3], TIMES) == expected).all()
    assert (stored_life.cumulative_incidence(TIMES) == expected).all()
    assert "LogNormal" in model._repr_html_()


@pytest.mark.parametrize(
    ("estimators", "weight", "message"),
    [
        ({"surge": Weibull()}, None, "'wear', which is missing"),
        (dict.fromkeys(["surge", "wear", "rust"], Weibull()), None, "'rust' has no failures.*fold"),
        (Weibull(), Y["cause"] != "wear", "'wear' has no failures with a positive weight"),
        ({"surge": Weibull(), "wear": Weibull(alpha=-1)}, None, "cause 'wear' failed. alpha"),
        ([Weibull(), Weibull()], None, "or a dict"),
        (Weibull, None, "or a dict"),
    ],
)
def test_a_failed_fit_names_its_cause_and_leaves_no_model(estimators, weight, message):
    model = CompetingRisks(Exponential()).fit(X, Y).set_params(estimators=estimators)
    with pytest.raises((TypeError, ValueError), match=message):
        model.fit(X, Y, weight)
    with pytest.raises(NotFittedError):
        model.predict_cumulative_incidence(X, TIMES)


def test_a_cause_that_the_training_fold_lacked_is_named():
    kept = Y["cause"] != "wear"
    model = CompetingRisks(Weibull()).fit(X[kept], Y[kept])
    with pytest.raises(ValueError, match=r"cause 'wear'.*stratify"):
        log_likelihood_scorer(model, X, Y)
    assert np.isfinite(model.fit(X, Y).log_likelihood(X[kept], Y[kept]))


def test_warnings_name_their_cause():
    with pytest.warns(sd.TimeZeroWarning, match=r"^Cause \d: "):
        CompetingRisks(Weibull()).fit(None, load_bmt()[1])


def test_a_path_has_each_periods_incidence():
    model = CompetingRisks(Weibull(effect="ph")).fit(X, Y)
    first, second = model.predict_distribution(X[:2])
    later = first.sf(5) * second.given(5).cumulative_incidence(12)
    found = sd.predict_path(model, X[:2], [0, 5]).cumulative_incidence(12)
    assert_allclose(found, first.cumulative_incidence(5) + later, rtol=1e-8)
