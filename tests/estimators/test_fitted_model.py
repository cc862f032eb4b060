"""Every function that takes a fitted model sees through any nesting of meta-estimators."""

import ast
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from pytest import approx
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import RFE, RFECV
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sksurv.metrics import as_concordance_index_ipcw_scorer

import sksurvdist as sd
from sksurvdist import inference, metrics, plotting, reliability
from sksurvdist.estimators.fitted import fitted_model
from sksurvdist.model_selection import FamilySelector, wald_test

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(90, 3)), columns=list("abc"))
Y = sd.make_target(np.exp(X.c - X.b + RNG.normal(0, 0.5, 90)), RNG.random(90) < 0.8)
#: What each nesting below amounts to.
KEPT = X[["c", "b"]]
PLAIN = sd.LogNormal().fit(KEPT, Y)


class Copy(TransformerMixin, BaseEstimator):
    """Has no fitted attribute, and does not name its output."""

    def fit(self, X, y=None):
        return self

    def transform(self, X):
        return X.copy()


def pick(*positions):
    return make_column_transformer(("passthrough", [*positions]), verbose_feature_names_out=False)


def unchanged():
    return StandardScaler(with_mean=False, with_std=False)


def search(model):
    return GridSearchCV(model, {}, cv=2, scoring=metrics.log_likelihood_scorer)


def eliminate(model, **settings):
    return RFE(model, n_features_to_select=2, **settings)


def simple():
    return make_pipeline(pick(2, 1), sd.LogNormal())


def reversed_for(model):
    return make_pipeline(pick(2, 1, 0), model)


NESTINGS = {
    "pipeline": simple,
    "pandas output": lambda: simple().set_output(transform="pandas"),
    "polars output": lambda: simple().set_output(transform="polars"),
    "pipeline last": lambda: make_pipeline(unchanged(), simple()),
    "pipeline first": lambda: make_pipeline(make_pipeline(unchanged(), pick(2, 1)), sd.LogNormal()),
    "numbered table": lambda: make_pipeline(unchanged(), simple().set_output(transform="pandas")),
    "passthrough": lambda: Pipeline(
        [("a", "passthrough"), ("b", pick(2, 1)), ("c", None), ("d", make_pipeline(sd.LogNormal()))]
    ),
    "stateless first": lambda: make_pipeline(Copy(), simple()),
    "stateless last": lambda: make_pipeline(
        pick(2, 1).set_output(transform="pandas"), Copy(), sd.LogNormal()
    ),
    "search": lambda: search(simple()),
    "search last": lambda: make_pipeline(pick(2, 1), search(sd.LogNormal())),
    "RFE": lambda: reversed_for(eliminate(sd.LogNormal())),
    "RFE with pandas output": lambda: reversed_for(eliminate(sd.LogNormal())).set_output(
        transform="pandas"
    ),
    "RFE as a step": lambda: reversed_for(make_pipeline(eliminate(sd.Weibull()), sd.LogNormal())),
    "search as a step": lambda: reversed_for(
        make_pipeline(search(eliminate(sd.Weibull())), sd.LogNormal())
    ),
    "RFE of a pipeline": lambda: eliminate(
        make_pipeline(
            FunctionTransformer(np.fliplr, feature_names_out=lambda _, names: names[::-1]),
            sd.LogNormal(),
        ),
        importance_getter=lambda pipeline: pipeline[-1].coef_[::-1],
    ),
    "RFECV": lambda: reversed_for(
        RFECV(sd.LogNormal(), cv=3, scoring=metrics.log_likelihood_scorer)
    ),
    "frozen": lambda: FrozenEstimator(search(simple()).fit(X, Y)),
    "frozen step": lambda: make_pipeline(
        FrozenEstimator(make_pipeline(pick(2, 1), unchanged()).fit(X)), sd.LogNormal()
    ),
    "scikit-survival": lambda: as_concordance_index_ipcw_scorer(simple()),
    "selector": lambda: FamilySelector([simple(), sd.Exponential()]),
    "selector last": lambda: reversed_for(FamilySelector([eliminate(sd.LogNormal())])),
    "average of one": lambda: FamilySelector([search(simple())], average=True),
    "selectors": lambda: search(FamilySelector([FamilySelector([simple()]), sd.Exponential()])),
}


def results(model, X):
    """Return something from each function that takes a fitted model."""
    refits = {"method": "bootstrap", "n_resamples": 3, "random_state": 0}
    return {
        "median": sd.predict_distribution(model, X).median(),
        "scorer": metrics.log_likelihood_scorer(model, X, Y),
        "brier": metrics.integrated_brier_score(model, X, Y),
        "calibration": metrics.d_calibration_test(model, X, Y).statistic,
        "residuals": inference.residuals(model, X, Y),
        "band": inference.confidence_band(model, X[:2], [1.0]).lower,
        "refits": inference.confidence_band(model, X[:2], 1.0, X_train=X, y_train=Y, **refits).se,
        "ratio": inference.confidence_band(
            model, X[:1], 1.0, method="profile", X_train=X, y_train=Y
        ).lower,
        "mean": inference.delta_method(model, X[:2], lambda d: d.mean()).se,
        "profile": inference.profile_likelihood(model, X, Y, "c", [0.9]).statistic,
        "robust": inference.robust_covariance(model, X, Y).loc["b", "c"],
        "interval": inference.confidence_intervals(model, X, Y, method="wald").loc["b"],
        "wald": wald_test(model, {"c": 1}).statistic,
        "turn": reliability.turning_point_interval(model, X[:1]).lower,
    }


@pytest.fixture(scope="module")
def expected():
    return results(PLAIN, KEPT)


@pytest.mark.parametrize("nesting", NESTINGS)
def test_any_nesting_gives_the_plain_model_with_its_names(nesting, expected):
    model = NESTINGS[nesting]().fit(X, Y)
    assert fitted_model(model).fit.labels == list(PLAIN.summary().index)
    for name, value in results(model, X).items():
        # A selector's refits choose anew, so they are not those of the model that it chose.
        if name != "refits" or fitted_model(model).selector is None:
            assert_allclose(value, expected[name], rtol=1e-6, err_msg=name)


@pytest.mark.parametrize("nesting", ["stateless last", "selector last"])
def test_plots_see_through_a_nesting(nesting):
    model, ax = NESTINGS[nesting]().fit(X, Y), Figure().subplots()
    table = plotting.CoefficientDisplay.from_estimator(model, X, Y, ax, method="robust").table
    assert table["estimate"].to_dict() == approx(dict(zip("cb", PLAIN.coef_)))
    shown, plain = (
        plotting.ResidualDisplay.from_estimator(m, rows, Y, ax, kind="martingale")
        for m, rows in ((model, X), (PLAIN, KEPT))
    )
    assert_allclose([shown.x, shown.y], [plain.x, plain.y], atol=1e-8)


def test_an_average_behind_a_transformer():
    families = [sd.LogNormal(), sd.LogLogistic()]
    nested = [eliminate(families[0]), search(make_pipeline(pick(0, 1), families[1]))]
    model = reversed_for(FamilySelector(nested, average=True)).fit(X, Y)
    plain = FamilySelector(families, average=True).fit(KEPT, Y)
    assert plain.weights_.min() > 0.01
    assert inference.confidence_band(model, X[:3], 1.0).upper == approx(
        inference.confidence_band(plain, KEPT[:3], 1.0).upper
    )
    assert inference.residuals(model, X, Y) == approx(inference.residuals(plain, KEPT, Y))
    with pytest.raises(ValueError, match="averages several"):
        inference.confidence_intervals(model, X, Y)


def test_names_are_not_guessed_through_a_step_that_gives_none():
    model = make_pipeline(unchanged(), FunctionTransformer(np.fliplr), sd.LogNormal()).fit(X, Y)
    assert fitted_model(model).fit.labels[2:] == ["x0", "x1", "x2"]


def test_the_last_steps_own_labels_are_understood():
    model, statistic = simple().fit(X, Y), wald_test(PLAIN, {"c": 1}).statistic
    for name in "x0", "c":
        for covariance in None, model[-1].covariance_, PLAIN.covariance_:
            assert wald_test(model, {name: 1}, covariance=covariance).statistic == approx(statistic)
    assert list(inference.confidence_intervals(model, X, Y, parameters="x1").index) == ["b"]


def test_what_is_not_a_fitted_model():
    for model in simple(), search(sd.Weibull()), eliminate(sd.Weibull()), FamilySelector():
        with pytest.raises(NotFittedError):
            sd.predict_distribution(model, X)
    for model in unchanged().fit(X), search(sd.Weibull()).set_params(refit=False).fit(X, Y):
        with pytest.raises(TypeError, match="Expected a fitted sksurvdist estimator"):
            sd.predict_distribution(model, X)


def private_uses(source):
    """Yield each use of another object's private member, by a dot or through getattr."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute):
            owner, name = node.value, node.attr
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("getattr", "hasattr"):
            owner, name = node.args[0], str(getattr(node.args[1], "value", ""))
        else:
            continue
        private = name.startswith("_") and not name.startswith("__")
        # A named tuple's methods are public, despite their underscores.
        private &= name not in ("_replace", "_asdict", "_fields", "_make")
        if private and ast.unparse(owner) not in ("self", "cls", "super()"):
            yield f"{node.lineno}: {ast.unparse(node)}"


def test_the_search_for_private_uses_finds_them():
    assert len(list(private_uses("m._fit; getattr(m, '_fit'); self.m._risk(); self._own"))) == 3


@pytest.mark.parametrize(
    "package", ["inference", "metrics", "model_selection", "plotting", "reliability", "resampling"]
)
def test_no_private_member_of_an_estimator_is_used(package):
    paths = list((Path(sd.__file__).parent / package).rglob("*.py"))
    assert paths
    assert [f"{p.name}:{use}" for p in paths for use in private_uses(p.read_text("utf-8"))] == []
