import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytest import approx
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.utils.estimator_checks import parametrize_with_checks

import sksurvdist as sd
from sksurvdist.datasets import load_aarset
from sksurvdist.inference import confidence_band
from sksurvdist.metrics import log_likelihood_scorer
from sksurvdist.model_selection import FamilySelector, compare_families
from sksurvdist.plotting import FamilyComparisonDisplay
from tests.catalogue import make_data
from tests.pickles import names_in

X, TIME, EVENT = make_data()
Y = sd.make_target(TIME, EVENT)
TWO = [sd.LogNormal(), sd.LogLogistic()]


@pytest.mark.filterwarnings("ignore::sksurvdist.TimeZeroWarning")
@pytest.mark.filterwarnings("ignore::sksurvdist.BoundaryWarning")
@pytest.mark.filterwarnings("ignore::sksurvdist.SeparationWarning")
@parametrize_with_checks(
    [FamilySelector([sd.Exponential(), *TWO], average=average) for average in (False, True)],
    expected_failed_checks=lambda _: {
        "check_estimators_empty_data_messages": "X with no columns is a model without them"
    },
)
def test_estimator_checks(estimator, check):
    check(estimator)


def test_table():
    families = [sd.LogGamma(threshold=50), sd.Weibull(), sd.Weibull(), sd.LogLogistic()]
    table, best = compare_families(X, Y, families), sd.LogLogistic().fit(X, Y)
    assert list(table["family"]) == [
        "LogLogistic",
        "Weibull",
        "Weibull #2",
        "LogGamma(threshold=50)",
    ]
    assert table.loc[0, ["aic", "aicc", "bic"]].tolist() == approx(
        [best.aic_, best.aic_ + 40 / 145, best.bic_]
    )
    odds = np.exp((best.aic_ - table["aic"][:3]) / 2)
    assert table["weight"].tolist() == approx([*odds / odds.sum(), 0])
    assert table["error"][0] is None and "threshold" in table["error"][3]
    assert not hasattr(families[1], "params_")


def test_a_limit_is_a_column_and_bad_data_are_an_error():
    assert compare_families(*load_aarset())["boundary"].iloc[-1] == "PowerFunction"
    with pytest.raises(ValueError, match="no events"):
        compare_families(None, ["1+", "2+"])


def test_cross_validation_is_scikit_learns():
    best = compare_families(X, Y, {"only": sd.Weibull()}, cv=KFold(4)).iloc[0]
    for column, scoring in ("cv_log_likelihood", log_likelihood_scorer), ("cv_concordance", None):
        scores = cross_val_score(sd.Weibull(), X, Y, cv=KFold(4), scoring=scoring)
        assert best[column] == approx(scores.mean())


def test_an_average_of_pipelines_with_delayed_entry():
    table = pd.DataFrame({"age": X[:, 0], "arm": np.where(X[:, 1], "a", "b")})
    families = [
        make_pipeline(
            make_column_transformer((OneHotEncoder(drop=drop), ["arm"]), remainder="passthrough"), f
        )
        for drop, f in zip((None, "first"), TWO)
    ]
    y = sd.make_target(TIME, EVENT, entry=TIME / 4)
    model = FamilySelector(families, criterion="cv", average=True).fit(table, y)
    laws = [sd.predict_distribution(member, table).paired for member in model.estimators_]

    def mixed(method, times):
        return model.weights_ @ [getattr(law, method)(times) for law in laws]

    terms = np.where(EVENT, mixed("pdf", TIME), mixed("sf", TIME)) / mixed("sf", TIME / 4)
    assert model.weights_.min() > 0.01
    assert model.log_likelihood(table, y) == approx(np.log(terms).sum())
    assert model.predict_distribution(table).paired.sf(TIME) == approx(mixed("sf", TIME))
    assert model.score(table, y) > 0.65


def test_a_pickle_names_only_public_classes():
    model = FamilySelector(TWO, average=True).fit(X, Y)
    stored = pickle.dumps(model)
    public = {type(estimator).__name__ for estimator in (model, *TWO)}
    assert names_in(stored, "sksurvdist", "pandas") == public
    assert pickle.loads(stored).predict(X) == approx(model.predict(X))


# Six failures. The generalized gamma and Burr XII run to Pareto, with no failure before 42.6.
FEW = sd.make_target(["42.6", "50.4", "52.8", "58.7", "62.5", "90.3"] + ["100+"] * 9)
# The generalized gamma runs to the power function here, and Burr XII to its regular limit.
AARSET = load_aarset()[1]


@pytest.mark.parametrize("criterion", ["aic", "aicc", "bic", "cv"])
@pytest.mark.filterwarnings("ignore::sksurvdist.FewFailuresWarning")
def test_a_fit_with_no_maximum_is_listed_but_not_chosen(criterion):
    regular = [sd.Exponential(), sd.LogNormal()]
    settings = {"criterion": criterion, "average": True, "cv": 2}
    model = FamilySelector([sd.GeneralizedGamma(), *regular], **settings).fit(None, FEW)
    without = FamilySelector(regular, **settings).fit(None, FEW)
    table = model.ranking_
    assert table["aic"].idxmin() == 2
    assert table.loc[2, ["family", "boundary", "weight"]].tolist() == [
        "GeneralizedGamma",
        "Pareto",
        0,
    ]
    assert table["no_maximum"].tolist() == [False, False, True]
    assert model.weights_ == approx([*without.weights_, 0])
    band, expected = (confidence_band(m, None, [38, 50]) for m in (model, without))
    assert band.lower == approx(expected.lower) and band.estimate.max() < 0.99


def test_a_regular_limit_keeps_its_weight():
    table = compare_families(None, AARSET, [sd.BurrXII(), sd.Weibull()]).set_index("family")
    assert table.loc["BurrXII", ["boundary", "no_maximum"]].tolist() == ["Weibull", False]
    assert table.loc["BurrXII", "weight"] == approx(1 / (1 + np.e))


def test_no_maximum_inside_a_search_is_marked_without_a_warning():
    search = GridSearchCV(sd.GeneralizedGamma(), {}, cv=2, scoring=lambda *_: 0.0)
    table = compare_families(np.zeros((50, 0)), AARSET, {"search": search, "plain": sd.Weibull()})
    assert table["family"].tolist() == ["plain", "search"]
    assert table["no_maximum"].tolist() == [False, True]


@pytest.mark.parametrize("average", [False, True])
def test_a_fit_with_no_maximum_is_chosen_when_nothing_else_fitted(average):
    families = [sd.LogGamma(threshold=50), sd.GeneralizedGamma(), sd.GeneralizedGamma()]
    with pytest.warns(sd.BoundaryWarning, match="Pareto"):
        model = FamilySelector(families, average=average).fit(None, FEW)
    assert model.best_family_ == "GeneralizedGamma"
    assert model.weights_.tolist() == [1, 0]
    assert model.log_likelihood(None, FEW) == approx(model.ranking_["log_likelihood"][0], abs=1e-3)


def test_the_plot_measures_from_the_best_fit_that_has_a_maximum():
    families, ax = [sd.GeneralizedGamma(), sd.Exponential(), sd.LogNormal()], Figure().subplots()
    table = compare_families(None, FEW, families)
    gaps = FamilyComparisonDisplay.from_table(table[::-1], ax).differences
    assert gaps.index.tolist() == table["family"].tolist()
    assert gaps.tolist() == approx((table["aic"] - table["aic"][0]).tolist())
    assert gaps.iloc[2] < 0 and ax.texts[2].get_text() == "no maximum"


def test_every_candidate_failing_is_an_error_with_the_reasons():
    families = [sd.LogGamma(threshold=50), sd.Weibull(alpha=-1)]
    with pytest.raises(ValueError, match=r"(?s)Every candidate.*threshold.*alpha must"):
        compare_families(X, Y, families)
    with pytest.raises(ValueError, match=r"(?s)Every candidate.*alpha must"):
        compare_families(X, Y, families[1:])
    with pytest.raises(ValueError, match="Exponential: In cross-validation"):
        compare_families(None, ["1", "2+", "3+", "4+"], [sd.Exponential()], cv=2)
    model = FamilySelector(TWO).fit(X, Y)
    with pytest.raises(ValueError, match="Every candidate"):
        model.set_params(families=families).fit(X, Y)
    with pytest.raises(NotFittedError):
        model.predict(X)


def test_the_table_shows_each_effect():
    families = {
        "ph": sd.Weibull(effect="ph"),
        "po": make_pipeline(sd.MixtureCure(sd.Weibull(effect="po"))),
        "aft": sd.LogNormal(),
        "prh": make_pipeline(sd.Weibull(effect="prh", alpha=-1)),
    }
    table = compare_families(X, Y, families)
    assert table["effect"].tolist() == table["family"].tolist()


def test_groups_share_a_fold():
    groups, splitter = np.arange(len(X)) // 10, GroupKFold(3)
    model = FamilySelector([sd.Weibull()], criterion="cv", cv=3).fit(X, Y, groups=groups)
    scores = cross_val_score(
        sd.Weibull(), X, Y, groups=groups, cv=splitter, scoring=log_likelihood_scorer
    )
    assert model.ranking_["cv_log_likelihood"][0] == approx(scores.mean())
    with pytest.raises(ValueError, match="groups"):
        model.fit(X, Y, groups=groups[1:])
    with pytest.raises(ValueError, match="groups is missing in row 0"):
        model.fit(X, Y, groups=np.where(groups, groups, np.nan))


@pytest.mark.parametrize("wrap", [lambda model: model, make_pipeline])
def test_a_frozen_candidate_is_scored_on_these_rows(wrap):
    old = sd.Exponential().fit(X[:20], Y[:20])
    families = {"old": wrap(FrozenEstimator(old)), "new": sd.Weibull()}
    row = compare_families(X, Y, families).iloc[1]
    assert row["family"] == "old"
    assert row["bic"] == approx(3 * np.log(len(X)) - 2 * old.log_likelihood(X, Y))
    row = compare_families(X, Y, families, cv=2).iloc[1]
    assert "frozen" in row["error"] and row["weight"] == 0


@pytest.mark.filterwarnings("ignore::sksurvdist.TimeZeroWarning")
def test_families_that_share_their_data_are_fitted_exactly_as_alone():
    """Only some of them give a failure at time zero a density, so they need different data."""
    y = sd.make_target(np.append(0.0, TIME[1:]), np.append(True, EVENT[1:]))
    families = [sd.Exponential(), sd.Weibull(), sd.Weibull(effect="po"), sd.Gompertz()]
    families += [sd.Weibull(alpha=0.1), sd.Weibull(fixed={0: 0.0}), sd.BurrXII()]
    table = compare_families(X, y, dict(enumerate(families))).set_index("family").sort_index()
    assert table["log_likelihood"].tolist() == [m.fit(X, y).log_likelihood_ for m in families]
