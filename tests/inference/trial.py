"""The GBSG2 trial, as the reference results of R have it, and a small simulated one."""

from functools import cache

import numpy as np
import pandas as pd
from sksurv.datasets import load_gbsg2

import sksurvdist as sd


@cache
def raw_gbsg2():
    patients, outcomes = load_gbsg2()
    return patients, sd.make_target(outcomes["time"] / 365.25, outcomes["cens"])


def gbsg2():
    patients, y = raw_gbsg2()
    columns = {
        "hormone": (patients["horTh"] == "yes") * 1.0,
        "log_nodes": np.log(patients["pnodes"]),
        "size10": patients["tsize"] / 10,
    }
    return pd.DataFrame(columns), y


def small_trial(n=100, cured=0.0):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"treated": np.arange(n) % 2, "score": rng.normal(size=n).round(1)})
    life = 5 * rng.weibull(1.5, n) * np.exp(X.to_numpy() @ [0.5, -0.4])
    life[rng.random(n) < cured] = np.inf
    return X, sd.make_target(np.minimum(life, 20), life < 20)


def arm(value, score=0.0):
    return pd.DataFrame({"treated": [value], "score": [score]})
