"""Fits with offsets and time-varying effects by R's survival 3.5-3 and flexsurv 2.3.2."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from sksurv.datasets import load_gbsg2, load_veterans_lung_cancer

from sksurvdist import make_target

RECORDS = json.loads((Path(__file__).parents[1] / "data" / "effects.json").read_text())


@cache
def veterans():
    X, y = load_veterans_lung_cancer()
    columns = {
        "test": (X["Treatment"] == "test") * 1.0,
        "age10": (X["Age_in_years"] - 60) / 10,
        "offset": np.log(X["Karnofsky_score"] / 60),
    }
    return pd.DataFrame(columns), make_target(y["Survival_in_days"], y["Status"])


@cache
def breast_cancer():
    X, y = load_gbsg2()
    columns = {
        "hormone": (X["horTh"] == "yes") * 1.0,
        "log_nodes": np.log(X["pnodes"]),
        "size10": X["tsize"] / 10,
    }
    return pd.DataFrame(columns), make_target(y["time"] / 365.25, y["cens"])
