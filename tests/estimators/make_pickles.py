"""Store public objects in the current format, with what they must go on giving.

Run ``python -m tests.estimators.make_pickles`` when `storage.FORMAT` rises, or to add a model. What
is already stored is never made again: users hold its like. Each object is pickled apart, so that a
test names the one that fails. With ``--all``, as for format 1, it also stores distributions,
results and the import path of every public name.
"""

import dataclasses
import importlib
import json
import pickle
import sys
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sksurvdist as sd
from sksurvdist import burr, families, inference, metrics, model_selection, reliability
from sksurvdist.estimators.storage import FORMAT
from sksurvdist.model_selection import FamilySelector
from tests import study_designs
from tests.catalogue import ESTIMATORS, effects_of, make_data, name_of
from tests.estimators import own_families

FOLDER = Path(__file__).parents[1] / "data"
ROWS = pd.DataFrame({"age": [41.0, 63.0, 50.0], "treated": [1.0, 0.0, 1.0]})
OUTCOMES = sd.make_interval_target([9, 12, 30], [9, 25, float("inf")], entry=[0, 4, 0])
TIMES = [5, 20, 60]
PACKAGES = ["burr", "datasets", "families", "inference", "metrics", "model_selection"]
PACKAGES = ["sksurvdist", *(f"sksurvdist.{p}" for p in [*PACKAGES, "plotting", "reliability"])]
#: Every fitted attribute of the first release.
ATTRIBUTES = [
    "params_",
    "coef_",
    "shape_coef_",
    "X_mean_",
    "intercept_",
    "log_likelihood_",
    "n_parameters_",
    "aic_",
    "bic_",
    "boundary_",
    "converged_",
    "n_iter_",
    "unique_times_",
    "n_features_in_",
    "feature_names_in_",
    "covariance_",
    "knots_",
    "breakpoints_",
    "cure_coef_",
    "weights_",
    "best_family_",
    "ranking_",
    "best_estimator_",
    "estimators_",
    "frailty_variance_",
    "frailties_",
]


def training_data():
    X, time, event = make_data(n=60)
    return pd.DataFrame(X, columns=ROWS.columns), sd.make_target(time.round(), event)


def predictions(model):
    """Return a fitted model's predictions, and for a single family its table."""
    X = ROWS if model.n_features_in_ else None
    d = sd.predict_distribution(model, X)
    found = {"risk": model.predict(X), "survival": d.sf(TIMES), "median": d.median()}
    found["log_likelihood"] = metrics.log_likelihood_scorer(model, X, OUTCOMES)
    if isinstance(model, sd.LifetimeEstimator):
        # Some stored models were fitted to a handful of failures on purpose.
        with warnings.catch_warnings(action="ignore", category=sd.FewFailuresWarning):
            found["table"] = model.summary()[["estimate", "se", "lower", "upper"]]
    return found


def behaviour(item):
    """Return all that a user can see of an object, as plain data."""
    if isinstance(item, BaseEstimator):
        found = {name: getattr(item, name) for name in ATTRIBUTES if hasattr(item, name)}
        return behaviour(found | (predictions(item) if found else {}))
    if isinstance(item, sd.LifetimeDistribution):
        return behaviour({"survival": item.sf(TIMES), "median": item.median()})
    if isinstance(item, families.Family):
        theta = [np.float64(0.3)] * len(item.parameters)
        with np.errstate(all="ignore"):
            log_sf = item.curve(np.log(TIMES), *theta).log_sf
        return behaviour({"names": item.names, "values": item.values(theta), "log_sf": log_sf})
    if isinstance(item, families.Bound):
        return [item.at, item.limit, item.regular, item.retreat]
    if isinstance(item, pd.Series):
        item = item.to_frame()
    if isinstance(item, pd.DataFrame):
        return behaviour({"index": item.index.map(str).tolist()} | item.to_dict("list"))
    if isinstance(item, Mapping):
        return {name: behaviour(part) for name, part in item.items()}
    if dataclasses.is_dataclass(item) and not isinstance(item, type):
        return behaviour({f.name: getattr(item, f.name) for f in dataclasses.fields(item)})
    if isinstance(item, np.ndarray | np.generic):
        return item.tolist()
    if isinstance(item, list | tuple):
        return [behaviour(part) for part in item]
    if item is None or isinstance(item, str | int | float):
        return item
    return type(item).__name__ if not hasattr(item, "__name__") else item.__name__


def models():
    X, y = training_data()
    every = [clone(e).set_params(effect=effects_of(e)[k % 3]) for k, e in enumerate(ESTIMATORS)]
    every += [
        sd.Weibull(effect="prh", shape_features=["treated"]),
        sd.Weibull(alpha=0.1, l1_ratio=0.5),
        sd.RoystonParmar(effect="aft", alpha=0.1),
        sd.RoystonParmar(n_knots=1, effect="po", shape_features=["age"]),
        sd.RoystonParmar(knots=[1.0, 3.0, 4.5], fixed={"gamma2": 0.0}),
        sd.RoystonParmar(n_knots=1, effect="probit", time_varying={"treated": 1}),
        sd.Weibull(alpha=0.1, fixed={"treated": 0.5}),
        sd.PiecewiseExponential([10, 30], effect="aft"),
        sd.BurrXII(fixed={"k": 2.0}),
        sd.BurrXII(fixed={"scale": 20.0}),
        sd.Gompertz(fixed={"rate": 0.02}),
        sd.LogGamma(threshold=2),
        sd.GeneralizedGamma(shape_features={"q": ["treated"]}, alpha=0.05),
        sd.Exponentiated(sd.Weibull()),
        sd.Exponentiated(sd.Frechet()),
        sd.MixtureCure(sd.LogNormal(), cure_features=["age"], alpha=0.05),
        sd.MixtureCure(sd.Shifted(sd.Weibull(fixed={"shape": 1.5}))),
        sd.MixtureCure(sd.RoystonParmar(n_knots=1)),
        sd.Shifted(sd.Mixture([sd.Exponential(), sd.LogNormal()])),
        sd.PowerLawAdjusted(sd.Exponentiated(sd.LogLogistic()), effect="ph"),
        own_families.BirnbaumSaunders(),
        own_families.WearOut(effect="ph"),
        own_families.Rayleigh(effect="ph"),
        sd.MixtureCure(own_families.BirnbaumSaunders()),
    ]
    found = {" ".join(name_of(model).split()): model.fit(X, y) for model in every}
    candidates = [sd.Weibull(), sd.LogNormal(), sd.LogLogistic(), sd.LogGamma(threshold=50)]
    scaled = make_pipeline(StandardScaler(), sd.Weibull())
    scorer = metrics.log_likelihood_scorer
    search = GridSearchCV(sd.Weibull(), {"alpha": [0.0, 0.1]}, scoring=scorer, cv=2)
    constant = X.assign(treated=1.0)
    return found | {
        "no covariates": sd.Gamma().fit(None, y),
        "weights": sd.Weibull().fit(X, y, sample_weight=np.arange(60) % 3),
        "constant covariate": sd.Weibull().fit(constant, y),
        "regular boundary": sd.Lomax().fit(None, y),
        "no maximum": sd.BurrXII().fit(None, [10, 10.5, 11, 12, 14, 17, 25, 60]),
        "threshold from intervals": sd.Pareto().fit(None, OUTCOMES),
        "unfitted": sd.MixtureCure(sd.Weibull(fixed={"shape": 2}), alpha=0.1),
        "unfitted selector": FamilySelector(criterion="bic"),
        "selector": FamilySelector(candidates).fit(X, y),
        "averaged selector": FamilySelector(candidates, average=True).fit(X, y),
        "selector of pipelines": FamilySelector(
            {"scaled": scaled, "plain": sd.LogNormal()}, criterion="cv", cv=2, average=True
        ).fit(X, y),
        "pipeline": clone(scaled).fit(X, y),
        "search": search.fit(X, y),
    }


def design_models():
    found = {}
    for field, (simulate, model) in study_designs.DESIGNS.items():
        X, y = simulate(np.random.default_rng(0), 100)
        found[field] = clone(model).fit(X[ROWS.columns], y)
    found["lognormal frailty"] = sd.SharedFrailty(sd.BurrXII(fixed={"k": 2.0}), "lognormal")
    found["lognormal frailty"].fit(None, y)
    return found


def results(fitted):
    X, y = training_data()
    model, few = sd.LogLogistic().fit(X, y), {"n_resamples": 19, "random_state": 0}
    d = model.predict_distribution(ROWS)
    pair = sd.Exponential(), sd.Weibull()
    found = {
        f"distribution of {name}": sd.predict_distribution(m, ROWS)
        for name, m in fitted.items()
        if getattr(m, "n_features_in_", 0)
    }
    return found | {
        "conditional distribution": d.given(10),
        "family": sd.MixtureCure(sd.Gompertz()).make_family(),
        "own family": own_families.KnownShape(shape=3.0, unit=2.0),
        "parameter": families.steepness("shape")[2:],
        "band": inference.confidence_band(model, ROWS, TIMES),
        "likelihood ratio": model_selection.likelihood_ratio_test(*pair, X, y),
        "grouped test": model_selection.grouped_chi2_test(pair[1], y, [0, 10, 20, 30, 50, np.inf]),
        "simulation": model_selection.simulate_statistic(
            *pair, pair[0].distribution(scale=1), 20, **few
        ),
        "calibration": metrics.d_calibration_test(model, X, y),
        "Kaplan-Meier": reliability.kaplan_meier(y),
        "Turnbull": reliability.turnbull(sd.make_interval_target([1, 2, 4], [3, 5, 6])),
        "kernel hazard": reliability.kernel_hazard(y, TIMES),
        "total time on test": reliability.total_time_on_test(y),
        "hazard shape": reliability.hazard_shape(d[0]),
        "turning point": reliability.turning_point_interval(model, ROWS[:1]),
        "ageing": reliability.ageing_classes(d[0]),
        "moments": burr.sample_moments(y["time"]),
        "moment fit": burr.match_moments(0, 1, 0.5, 3.5),
        "censoring": sd.datasets.Censoring(end=10),
    }


def public_names():
    """Return the public classes and functions, which a pickle holds by their import paths."""
    packages = map(importlib.import_module, PACKAGES)
    found = {name: getattr(package, name) for package in packages for name in package.__all__}
    return {name: item for name, item in found.items() if hasattr(item, "__qualname__")}


if __name__ == "__main__":
    # Fits on a boundary, and those that cannot identify a parameter, must keep loading too.
    warnings.simplefilter("ignore", sd.BoundaryWarning)
    warnings.simplefilter("ignore", sd.IdentifiabilityWarning)
    items = models() | design_models()
    if "--all" in sys.argv:
        items |= results(items) | {"public names": public_names()}
    path = FOLDER / f"stored_format_{FORMAT}.pickle"
    streams = {name: pickle.dumps(item, protocol=4) for name, item in items.items()}
    records = {name: behaviour(item) for name, item in items.items()}
    if path.exists():
        streams |= pickle.loads(path.read_bytes())
        records |= json.loads(path.with_suffix(".json").read_text())
    path.write_bytes(pickle.dumps(streams, protocol=4))
    lines = [f"{json.dumps(name)}: {json.dumps(record)}" for name, record in records.items()]
    path.with_suffix(".json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
