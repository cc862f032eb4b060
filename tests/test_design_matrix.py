"""Every function under every design: it works, or refuses by name, as docs/designs.md says."""

import inspect
import pickle
import re
from functools import cache, reduce
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sksurvdist as sd
from sksurvdist import inference, metrics, model_selection, nonparametric, plotting, reliability
from sksurvdist.targets import read_target
from sksurvdist.targets.observations import DESIGNS as NAMES
from tests.marks import slow
from tests.study_designs import DESIGNS

PACKAGES = inference, metrics, model_selection, nonparametric, plotting, reliability, sd
TIMES, BINS, FEW = [2.0, 5.0], [0, 3, 6, 9, 12, np.inf], {"n_resamples": 39, "random_state": 0}


@cache
def study(field):
    simulate, estimator = DESIGNS[field]
    X, y = simulate(np.random.default_rng(4), 150)

    def of(family):
        return clone(estimator).set_params(base=family) if field == "cluster" else family

    model, row = clone(estimator).fit(X, y), X[:1]
    return SimpleNamespace(X=X, y=y, of=of, estimator=estimator, model=model, row=row)


def search(f, s):
    grid, groups = {"alpha": [0, 0.1]}, read_target(s.y).clusters
    found = f(s.estimator, grid, scoring=metrics.log_likelihood_scorer, cv=GroupKFold(2))
    return found.set_params(error_score="raise").fit(s.X, s.y, groups=groups).best_score_


def on_one_stress(f, s, **options):
    X = s.X[["treated"]] + 1
    return f(clone(s.estimator).fit(X, s.y), X, s.y, **options)


def intervals(method):
    options = FEW if method in ("bootstrap", "calibrated") else {}
    return lambda f, s: f(s.model, s.X, s.y, method=method, **options)


def band(method):
    options = {"n_resamples": 99, "random_state": 0} if method != "profile" else {}
    return lambda f, s: f(s.model, s.row, 5, method=method, X_train=s.X, y_train=s.y, **options)


def membership(f, s):
    return f(sd.MixtureCure(sd.Weibull(), fixed={"cure": 0.1}).fit(s.X, s.y), s.X, s.y)


def with_data(f, s):
    return f(s.model, s.X, s.y)


def of_outcomes(f, s):
    return f(s.y)


#: How to call each function on a study. Those that are not here are called as `with_data` does.
CALLS = {
    "sample_weight": [lambda _, s: clone(s.estimator).fit(s.X, s.y, np.full(len(s.y), 2))],
    "alpha": [lambda _, s: clone(s.estimator).set_params(alpha=0.1, l1_ratio=0.5).fit(s.X, s.y)],
    "Pipeline": [lambda _, s: make_pipeline(StandardScaler(), clone(s.estimator)).fit(s.X, s.y)],
    "GridSearchCV": [lambda _, s: search(GridSearchCV, s)],
    "pickle": [lambda _, s: pickle.loads(pickle.dumps(s.model)).summary()],
    "score": [lambda _, s: s.model.score(s.X, s.y)],
    "predict_distribution": [lambda f, s: f(s.model, s.X).median()],
    "predict_path": [lambda f, s: f(s.model, s.X[:2], [0, 3]).median()],
    "confidence_band": [lambda f, s: f(s.model, s.row, TIMES)]
    + [band(method) for method in ("profile", "bootstrap", "calibrated")],
    "confidence_intervals": [intervals(m) for m in ("profile", "robust", "bootstrap")],
    "contrast": [lambda f, s: f((s.model, s.row), (s.model, s.row + 1), TIMES)],
    "delta_method": [lambda f, s: f(s.model, s.row, lambda d: d.median())],
    "predict_membership": [membership],
    "profile_likelihood": [lambda f, s: f(s.model, s.X, s.y, "age")],
    "report": [lambda f, s: str(f(s.model))],
    "sample_distributions": [lambda f, s: f(s.model, s.row, 5, random_state=0).sf(TIMES)],
    "standardize": [lambda f, s: f(s.model, s.X, TIMES, at={"treated": [0, 1]})],
    "burr_test": [lambda f, s: f(s.X, s.y)],
    "compare_families": [lambda f, s: f(s.X, s.y, families=[s.estimator], criterion="cv", cv=2)],
    "FamilySelector": [lambda f, s: f([s.estimator, s.of(sd.LogNormal())]).fit(s.X, s.y)],
    "exponentiality_test": [of_outcomes],
    "goodness_of_fit_test": [lambda f, s: f(s.estimator, s.X, s.y, **FEW)],
    "grouped_chi2_test": [lambda f, s: f(s.estimator, s.y, BINS)],
    "likelihood_ratio_test": [lambda f, s: f(s.of(sd.Exponential()), s.estimator, s.X, s.y)],
    "separate_families_test": [lambda f, s: f(s.of(sd.LogNormal()), s.estimator, s.X, s.y, **FEW)],
    "penalty_path": [lambda f, s: f(s.estimator, s.X, s.y, alphas=[0.1, 0.01])],
    "wald_test": [lambda f, s: f(s.model, {"age": 0})],
    "brier_score": [lambda f, s: f(s.model, s.X, s.y, times=TIMES)],
    "concordance_index": [lambda f, s: f(s.y, s.model.predict(s.X))],
    "life_table": [lambda f, s: f(s.y, BINS)],
    "weibayes": [lambda f, s: f(s.y, 1.5)],
    "acceleration_factor": [lambda f, s: f(s.model, s.row, s.row + 1)],
    "forecast_failures": [lambda f, s: f(s.model, s.row, 1, [2, 3])],
    "turning_point_interval": [
        lambda f, s: f(s.of(sd.LogNormal()).fit(s.X, s.y), s.row),
    ],
    "common_shape_test": [on_one_stress],
    "LifeStressDisplay": [lambda f, s: on_one_stress(f.from_estimator, s)],
    "FamilyComparisonDisplay": [lambda f, s: f.from_data(s.X, s.y, families=[s.estimator])],
    "MomentRatioDisplay": [lambda f, s: f.from_data(s.y)],
    "PenaltyPathDisplay": [
        lambda f, s: f.from_estimator(s.estimator, s.X, s.y, alphas=[0.1, 0.01])
    ],
    "ProfileLikelihoodDisplay": [lambda f, s: f.from_estimator(s.model, s.X, s.y, parameter="age")],
    "CoefficientDisplay": [lambda f, s: f.from_estimator(s.model)],
} | {
    name: [of_outcomes]
    for name in ("kaplan_meier", "nelson_aalen", "turnbull", "kernel_hazard", "total_time_on_test")
}
#: These take a target of competing risks, which has none of the fields.
COMPETING = {"aalen_johansen", "IncidenceDisplay"}


def documented():
    """Return, for each name in the page's table, whether it works under each design."""
    page = (Path(__file__).parents[1] / "docs" / "designs.md").read_text()
    header, _, *rows = re.findall(r"^\|.*", page.split("## What works with what?")[1], re.MULTILINE)
    fields = re.findall(r"`(\w+)`", header)
    return {
        name: {field: cell.strip().startswith("yes") for field, cell in zip(fields, cells)}
        for names, *cells in (row.strip("|").split("|") for row in rows)
        for name in re.findall(r"`(\w+)`", names)
    }


def public(name):
    return next((getattr(package, name) for package in PACKAGES if name in package.__all__), None)


def run(name, field):
    item = public(name)
    default = (
        with_data if not inspect.isclass(item) else lambda f, s: with_data(f.from_estimator, s)
    )
    try:
        return [call(item, study(field)) for call in CALLS.get(name, [default])]
    finally:
        plt.close("all")


def is_finite(result):
    if hasattr(result, "lower") and hasattr(result, "estimate"):
        return np.all((result.lower <= result.estimate) & (result.estimate <= result.upper))
    number = reduce(lambda a, name: getattr(a, name, a), ("pvalue", "log_likelihood_"), result)
    return not isinstance(number, float | np.ndarray) or np.isfinite(number).all()


CELLS = [
    slow(name, field, works, when=works)
    for name, row in documented().items()
    for field, works in row.items()
]


@pytest.mark.parametrize(("name", "field", "works"), CELLS)
def test_cell(name, field, works):
    if works:
        assert all(map(is_finite, run(name, field)))
    else:
        with pytest.raises(ValueError, match=NAMES[field].name):
            run(name, field)


def test_the_table_has_every_function_of_outcomes_or_of_a_model():
    def takes_them(item):
        makers = [getattr(item, name) for name in dir(item) if name.startswith("from_")]
        functions = [item] if inspect.isfunction(item) else makers
        return any({"y", "model"} & inspect.signature(f).parameters.keys() for f in functions)

    expected = {name for p in PACKAGES for name in p.__all__ if takes_them(getattr(p, name))}
    table = documented()
    assert expected - COMPETING <= table.keys()
    assert all(row.keys() == DESIGNS.keys() == NAMES.keys() for row in table.values())
