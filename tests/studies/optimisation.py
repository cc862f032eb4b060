"""Does the search find the highest peak?

The rival shares no search code with the engine. It writes the effects and the censoring out
afresh, takes only the baseline from the public ``distribution()``, works in the public parameters,
and runs SciPy's L-BFGS-B on numerical gradients from the truth and from random starts.
"""

import argparse
import warnings
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from scipy import optimize
from sklearn.base import clone

import sksurvdist as sd
from tests.catalogue import effects_of, name_of

WEIBULL, GAMMA = {"shape": 1.4, "scale": 10}, {"shape": 2, "scale": 5}

#: Each family, typical parameters, and the families that it contains or tends to.
FAMILIES = [
    (sd.Exponential(), {"scale": 10}, []),
    (sd.Weibull(), WEIBULL, [sd.Exponential()]),
    (sd.LogNormal(), {"sigma": 0.8, "scale": 10}, []),
    (sd.LogLogistic(), {"shape": 2, "scale": 10}, []),
    (sd.Frechet(), {"shape": 1.5, "scale": 10}, []),
    (sd.Gamma(), GAMMA, [sd.Exponential()]),
    (sd.Lomax(), {"shape": 2, "scale": 20}, [sd.Exponential()]),
    (sd.Gompertz(), {"rate": 0.05, "growth": 0.1}, [sd.Exponential()]),
    (sd.LinearHazard(), {"rate": 0.05, "growth": 0.01}, [sd.Exponential()]),
    (sd.BurrXII(), {"c": 2, "k": 1.5, "scale": 10}, [sd.Weibull(), sd.LogLogistic(), sd.Lomax()]),
    (sd.BurrIII(), {"c": 2, "k": 1, "scale": 10}, [sd.Frechet(), sd.LogLogistic()]),
    (sd.BurrX(), {"power": 1, "scale": 10}, []),
    (
        sd.GeneralizedGamma(),
        {"sigma": 0.7, "q": 0.4, "scale": 10},
        [sd.Weibull(), sd.LogNormal(), sd.Frechet(), sd.Gamma()],
    ),
    (sd.ExponentiatedWeibull(), WEIBULL | {"power": 1.5}, [sd.Weibull(), sd.BurrX(), sd.Frechet()]),
    (sd.GeneralizedWeibull(), WEIBULL | {"lam": -0.1}, [sd.Weibull(), sd.BurrXII()]),
    (sd.Pareto(), {"shape": 1.5, "scale": 5}, []),
    (sd.LogGamma(), {"shape": 5, "rate": 2}, []),
    (sd.Homographic(), {"theta": 0.3}, []),
    (sd.Exponentiated(sd.Gamma()), GAMMA | {"power": 1.5}, [sd.Gamma()]),
    (
        sd.Exponentiated(sd.Exponential(), "gamma"),
        {"scale": 10, "power": 2, "variance": 0.5},
        [sd.Exponentiated(sd.Exponential())],
    ),
    (sd.PowerLawAdjusted(sd.Weibull()), {"shape": 3, "scale": 15, "lam": 1}, [sd.Weibull()]),
    (sd.PowerLawAdjusted(sd.LogNormal()), {"sigma": 0.5, "scale": 15, "lam": 1}, [sd.LogNormal()]),
    (sd.PowerLawAdjusted(sd.Pareto()), {"shape": 2, "scale": 10, "lam": 1.5}, []),
]
SIZES, CENSORED = (30, 100, 1000), (0.0, 0.2, 0.5, 0.8)
#: The rival's range for the log of a parameter, about its typical value.
REACH = 9.0


class Outcome(NamedTuple):
    seed: int
    model: str
    n_rows: int
    verdict: str
    shortfall: float = 0.0
    below_contained: bool = False


def transform(estimator, name):
    """Return the maps of a parameter to the real line and back."""
    if name == "q":
        return np.arcsinh, np.sinh
    if name == "growth" and isinstance(estimator, sd.Gompertz):
        return lambda g: np.arcsinh(10 * g), lambda v: np.sinh(v) / 10
    if name == "lam" and isinstance(estimator, sd.GeneralizedWeibull):
        return lambda lam: np.log1p(-lam), lambda v: -np.expm1(v)
    return np.log, np.exp


def baseline(estimator, names, v):
    values = {name: transform(estimator, name)[1](part) for name, part in zip(names, v.T)}
    return estimator.distribution(**values)


def log1mexp(x):
    return np.where(x > -0.7, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def log_likelihoods(estimator, names, v, X, t, event):
    """Return the log-likelihood at each row of `v`: transformed parameters, then coefficients."""
    law, eta = baseline(estimator, names, v).paired, v[:, len(names) :] @ X.T
    at = t * np.exp(-eta) if estimator.effect == "aft" else t + 0 * eta
    log_f = law.logpdf(at[:, event])
    if estimator.effect == "aft":
        return (log_f - eta[:, event]).sum(axis=1) + law.logsf(at[:, ~event]).sum(axis=1)
    if estimator.effect == "ph":
        log_tail = law.logsf(at)
        log_s = np.exp(eta) * log_tail
        factor = log_s - log_tail
    elif estimator.effect == "prh":
        log_tail = law.logcdf(at)
        log_s, factor = log1mexp(np.exp(eta) * log_tail), np.expm1(eta) * log_tail
    else:
        log_tail = law.logsf(at)
        norm = np.logaddexp(log_tail, log1mexp(log_tail) + eta)
        log_s, factor = log_tail - norm, -2 * norm
    return (log_f + (eta + factor)[:, event]).sum(axis=1) + log_s[:, ~event].sum(axis=1)


def draw(estimator, names, v, X, rng):
    law, eta = baseline(estimator, names, v), X @ v[len(names) :]
    u, ratio = rng.random(len(X)), np.exp(eta)
    if estimator.effect == "aft":
        return law.ppf(u) * ratio
    if estimator.effect == "ph":
        return law.isf(u ** (1 / ratio))
    return law.ppf(u ** (1 / ratio) if estimator.effect == "prh" else u / (u + (1 - u) * ratio))


def rival(estimator, names, truth, data, rng, n_starts):
    def loss(v):
        values = log_likelihoods(estimator, names, v + steps, *data)
        if not np.isfinite(values).all():
            return 1e10, np.zeros(len(v))
        return -values[0], (values[0] - values[1:]) / 1e-7

    steps = np.vstack([np.zeros(len(truth)), 1e-7 * np.eye(len(truth))])
    bounds = np.column_stack([truth - REACH, truth + REACH])
    noise = np.where(np.arange(len(truth)) < len(names), 1.2, 0.3)
    starts = [truth, *(truth + noise * rng.normal(size=len(truth)) for _ in range(n_starts - 1))]
    settings = {"jac": True, "method": "L-BFGS-B", "bounds": bounds, "options": {"maxfun": 150}}
    with np.errstate(all="ignore"):
        return -min(optimize.minimize(loss, start, **settings).fun for start in starts)


def quiet_fit(estimator, X, y):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return clone(estimator).fit(X, y)


def run_case(seed, n_starts):
    rng = np.random.default_rng([2026, seed])
    family, typical, contained = FAMILIES[seed % len(FAMILIES)]
    n_rows, share = SIZES[seed // len(FAMILIES) % 3], rng.choice(CENSORED)
    estimator = clone(family).set_params(effect=str(rng.choice(effects_of(family))))
    X = np.column_stack([rng.normal(size=n_rows), np.arange(n_rows) % 2])[:, : rng.integers(3)]
    X -= X.mean(axis=0)
    names = list(typical)
    centre = [transform(estimator, name)[0](x) for name, x in typical.items()]
    truth = np.append(centre + 0.4 * rng.normal(size=len(names)), [0.4, -0.5][: X.shape[1]])
    life = draw(estimator, names, truth, X, rng)
    # Half the studies end at one time, and half lose units at random.
    end = np.exp(rng.normal(size=n_rows) * rng.choice([0, 0.7]))
    end *= np.quantile(np.minimum(life, 1e6) / end, 1 - share) if share else 1e100
    t, event = np.minimum(life, end), life <= end
    y, case = sd.make_target(t, event), (seed, name_of(estimator), n_rows)
    try:
        model = quiet_fit(estimator, X, y)
    except Exception as error:
        return Outcome(*case, f"crashed: {error!r}")
    if model.boundary_ == "Unbounded":
        return Outcome(*case, "unbounded")
    smaller = (quiet_fit(clone(e).set_params(effect=estimator.effect), X, y) for e in contained)
    below = any(fit.log_likelihood_ > model.log_likelihood_ + 1e-6 for fit in smaller)
    best = rival(estimator, names, truth, (X, t, event), rng, n_starts)
    return Outcome(*case, "fitted", best - model.log_likelihood_, below)


def report(outcomes):
    yield "| Rows | Samples | Crashes | Unbounded | Below a sub-family | Within 0.01 | Ahead |"
    yield "|---|---|---|---|---|---|---|"
    for label in (*SIZES, "All"):
        group = [o for o in outcomes if label in (o.n_rows, "All")]
        gaps = np.array([o.shortfall for o in group if o.verdict == "fitted"])
        crashes = sum(o.verdict.startswith("crashed") for o in group)
        yield (
            f"| {label} | {len(group)} | {crashes} | {len(group) - len(gaps) - crashes} | "
            f"{sum(o.below_contained for o in group)} | {np.mean(gaps <= 0.01):.1%} | "
            f"{np.mean(gaps < -0.01):.1%} |"
        )
    for o in outcomes:
        if o.shortfall > 0.01 or o.below_contained or o.verdict.startswith("crashed"):
            yield f"\n{o}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1380)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--starts", type=int, default=8)
    parser.add_argument("--jobs", type=int, default=-1)
    args = parser.parse_args()
    seeds = range(args.first, args.first + args.samples)
    print(*report(Parallel(args.jobs)(delayed(run_case)(s, args.starts) for s in seeds)), sep="\n")
