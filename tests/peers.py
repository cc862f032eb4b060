"""Fits by R's survreg and flexsurv, and the data and estimators that should reproduce them."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from sksurv import datasets

import sksurvdist as sd

RECORDS = json.loads((Path(__file__).parent / "data" / "peers.json").read_text())

FAMILIES = {
    "exponential": sd.Exponential,
    "weibull": sd.Weibull,
    "weibullPH": sd.Weibull,
    "lognormal": sd.LogNormal,
    "loglogistic": sd.LogLogistic,
    "gamma": sd.Gamma,
    "gengamma": sd.GeneralizedGamma,
    "genf": sd.GeneralizedF,
    "gompertz": sd.Gompertz,
    "spline_hazard": sd.RoystonParmar,
    "spline_odds": sd.RoystonParmar,
}


def name_of(record):
    return "-".join(record[key] for key in ("dataset", "variant", "family"))


@cache
def _load(name):
    return getattr(datasets, f"load_{name}")()


def data_of(record):
    """Return X, y and the weights."""
    table, y = _load(record["dataset"])
    X = pd.DataFrame(index=table.index)
    for column in record["columns"]:
        name, _, level = column.partition("=")
        X[column] = (table[name].astype(str) == level if level else table[name]).astype(float)
    event, time = (y[field] for field in y.dtype.names)
    row, variant = np.arange(len(y)), record["variant"]
    if variant == "interval":
        upper = 180 * np.ceil(time / 180)
        y = sd.make_interval_target(
            np.where(event, upper - 180, time), np.where(event, upper, np.inf)
        )
    elif variant == "left_censoring":
        early = event & (time < 20)
        upper = np.where(early, 20, np.where(event, time, np.inf))
        y = sd.make_interval_target(np.where(early, 0, time), upper)
    elif variant == "left_truncation":
        y = sd.make_target(time, event, entry=0.3 * time * (row % 2))
    return X, y, 1 + row % 3 if variant == "weights" else None


def estimator_of(record):
    family = FAMILIES[record["family"]]
    return family(effect=record["effect"], shape_features=record.get("anc_columns"))
