"""One estimator of every family, and data that all of them can fit."""

import numpy as np

import sksurvdist as sd

EFFECTS = ["aft", "ph", "po", "prh"]
#: The coefficients of log time in `make_data`.
TRUE_COEF = np.array([0.04, -0.5])

SIMPLE = [
    sd.Exponential(),
    sd.Weibull(),
    sd.LogNormal(),
    sd.LogLogistic(),
    sd.Frechet(),
    sd.Gamma(),
    sd.Lomax(),
    sd.Gompertz(),
    sd.LinearHazard(),
    sd.BurrXII(),
    sd.BurrIII(),
    sd.BurrX(),
    sd.GeneralizedGamma(),
    sd.ExponentiatedWeibull(),
    sd.GeneralizedWeibull(),
    sd.GeneralizedF(),
    sd.RoystonParmar(),
    sd.PiecewiseExponential(),
]
THRESHOLD = [sd.Pareto(), sd.LogGamma(), sd.Homographic()]
COMPOSITE = [
    sd.Exponentiated(sd.Gamma()),
    sd.Exponentiated(sd.Exponential(), frailty="gamma"),
    sd.PowerLawAdjusted(sd.LogNormal()),
    sd.PowerLawAdjusted(sd.Pareto()),
    sd.MixtureCure(sd.Weibull()),
    sd.Mixture([sd.Weibull(), sd.LogNormal()]),
    sd.Shifted(sd.Weibull()),
]
ESTIMATORS = SIMPLE + THRESHOLD + COMPOSITE


def name_of(estimator):
    return repr(estimator).replace(" ", "").replace("()", "")


def effects_of(estimator):
    return EFFECTS[1:] if estimator.make_family().has_threshold else EFFECTS


def make_data(n=150, seed=0):
    """Return X, times and events: a log-logistic regression above 1, a quarter censored."""
    rng = np.random.default_rng(seed)
    X = np.column_stack([rng.normal(50, 10, n), rng.random(n) < 0.4])
    life = 1.5 + 20 * np.exp(((X - [50, 0]) * TRUE_COEF).sum(axis=1) + rng.logistic(0, 0.35, n))
    end = rng.uniform(5, 90, n)
    return X, np.minimum(life, end), life <= end
