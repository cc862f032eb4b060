import pickle
import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from sklearn.compose import make_column_transformer
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.utils.estimator_checks import parametrize_with_checks

import sksurvdist as sd
from sksurvdist.datasets import load_aarset
from sksurvdist.metrics import log_likelihood_scorer
from sksurvdist.model_selection import FamilySelector, compare_families
from tests.catalogue import make_data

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
    stored = pickle.dumps(model, protocol=0)
    modules = set(re.findall(rb"c((?:sksurvdist|pandas)[\w.]*)\n", stored))
    assert modules == {b"sksurvdist", b"sksurvdist.model_selection"}
    assert pickle.loads(stored).predict(X) == approx(model.predict(X))
