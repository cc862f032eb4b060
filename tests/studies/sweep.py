"""Is every fit the maximum? Prints the table of "Does the search find the maximum?".

The rule: a free fit is at least as high as the same fit with one parameter fixed, unless it warns.
Each seed makes one model and one sample. The sample seldom comes from the model's own family, since
it is a poor fit that has several local maxima.
"""

import argparse
import signal
import warnings
from collections import Counter
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from sklearn.base import clone

import sksurvdist as sd
from tests.catalogue import ESTIMATORS, effects_of, name_of

MODELS = [
    *ESTIMATORS,
    sd.PowerLawAdjusted(sd.Weibull()),
    sd.MixtureCure(sd.LogLogistic()),
    sd.Mixture([sd.Weibull(), sd.Weibull()]),
    sd.Shifted(sd.LogNormal()),
    sd.RoystonParmar(n_knots=1),
]
DESIGNS = ("complete", "type I", "random", "left", "interval", "current status", "99% censored")
#: The limits that are families of their own. A fit that names one cannot lie above its maximum.
LIMITS = ("Pareto", "Frechet", "Weibull", "Exponential", "LogNormal", "GeneralizedGamma")
#: Most samples are small, as nearly all misses are.
SIZES = (6, 6, 8, 8, 10, 10, 12, 15, 15, 20, 20, 30, 30, 50, 100, 300, 1000)
#: A shortfall in log-likelihood of this much changes a likelihood-ratio statistic by 0.01.
TOLERANCE = 0.005
#: The fits with one parameter fixed that are made for each free fit.
N_RIVALS = 4
#: The processor seconds that one fit may take.
TIME_LIMIT = 60.0


class Case(NamedTuple):
    model: sd.LifetimeEstimator
    X: np.ndarray | None
    y: np.ndarray
    weight: np.ndarray | None
    design: str


class Outcome(NamedTuple):
    seed: int
    model: str
    design: str
    n_rows: int
    verdict: str
    n_fits: int = 1
    detail: str = ""


def draw_lifetimes(rng, n):
    """Return lifetimes of about ten, from one of several unlike distributions."""
    shape = np.exp(rng.uniform(-0.7, 1.5))
    noise = [
        np.log(rng.exponential(size=n)),
        rng.normal(size=n),
        rng.logistic(size=n),
        rng.gumbel(size=n),
        rng.exponential(size=n),
        -rng.exponential(size=n),
        np.where(rng.random(n) < 0.3, -3.0, 0.5) + 0.5 * rng.normal(size=n),
    ][rng.integers(7)]
    return 10.0 * np.exp(noise / shape)


def observe(rng, life, design):
    """Return the bounds within which each life is known to end."""
    n, scatter = len(life), np.std(np.log(life))
    visit = np.median(life) * np.exp(scatter * rng.normal(size=n))
    if design == "current status":
        return np.where(life <= visit, 0.0, visit), np.where(life <= visit, visit, np.inf)
    end = {
        "complete": np.inf,
        "random": visit * np.exp(scatter * rng.uniform(-0.5, 1.5)),
        "99% censored": np.quantile(life, 0.01) * np.exp(rng.choice([0.0, 0.0, scatter, 5.0])),
    }.get(design, np.quantile(life, rng.uniform(0.4, 1.0)))
    failed = life <= (np.quantile(life, 0.01) if design == "99% censored" else end)
    lower, upper = np.where(failed, life, end), np.where(failed, life, np.inf)
    if design == "left":
        limit = np.quantile(life, rng.uniform(0.1, 0.5))
        early = failed & (life <= limit)
        lower[early], upper[early] = 0.0, limit
    elif design == "interval":
        width = np.median(life) * rng.uniform(0.1, 0.8)
        phase = rng.random(n) * rng.integers(2)
        before = (np.floor(life / width - phase) + phase) * width
        lower[failed], upper[failed] = np.maximum(before, 0.0)[failed], (before + width)[failed]
    return lower, upper


def make_case(seed):
    """Return the seed's model and sample. Consecutive seeds go through all the models."""
    rng, model = np.random.default_rng([11, seed]), clone(MODELS[seed % len(MODELS)])
    design, n = str(rng.choice(DESIGNS)), int(rng.choice(SIZES))
    n_columns = rng.choice([0, 0, 1, 1, 2]) if n > 8 else rng.integers(2)
    effects = ["ph", "po"] if isinstance(model, sd.RoystonParmar) else effects_of(model)
    model.set_params(effect=str(rng.choice(effects)))
    # A field study: a few failures among many units, whose survivors come as counts.
    n_units = 100 * min(n, 30) if design == "99% censored" else n
    X = np.column_stack([rng.normal(size=n_units), np.arange(n_units) % 2])[:, :n_columns]
    life = draw_lifetimes(rng, n_units) * np.exp(X @ rng.normal(0, 0.4, n_columns))
    lower, upper = observe(rng, life, design)
    weight = rng.integers(1, 5, n_units).astype(float) if rng.random() < 0.2 else None
    if design == "99% censored":
        kept = (upper < np.inf) | (np.arange(n_units) < (n if n_columns else 2))
        survivors = np.count_nonzero(upper == np.inf) / np.count_nonzero(upper[kept] == np.inf)
        X, lower, upper = X[kept], lower[kept], upper[kept]
        weight = np.where(upper < np.inf, 1.0, np.round(survivors))
    entry = np.zeros(len(lower))
    if rng.random() < 0.3:
        entry = lower * rng.uniform(0.1, 0.95, len(lower)) * (rng.random(len(lower)) < 0.9)
        design += ", delayed entry"
    if "threshold" in model.get_params():
        model.set_params(threshold=float(upper.min() * rng.uniform(0.2, 0.95)))
    y = sd.make_interval_target(lower, upper, entry=entry)
    return Case(model, X if n_columns else None, y, weight, design)


def rival_values(rng, fitted):
    """Return values at which to fix one parameter each, some near its estimate and some far."""
    parameters = fitted.make_family().parameters
    links = {p.name: p.link for p in parameters}
    names = [name for name in fitted.params_ if name in links]
    # Fixing a scale seldom leads elsewhere, so it is chosen less often.
    odds = np.array([0.3 if name.startswith("scale") else 1.0 for name in names])
    for name in rng.choice(names, N_RIVALS, p=odds / odds.sum()):
        (low, high), estimate = links[name].domain, fitted.params_[name]
        factor = np.exp(rng.choice([-1, 1]) * rng.choice([0.7, 1.5, 3.0, 7.0]))
        if (low, high) == (0.0, 1.0):
            value = rng.uniform(0.02, 0.98)
        elif name == "shift":
            value = float(fitted.unique_times_.min() * rng.uniform(0.1, 0.95))
        elif low == 0.0:
            value = factor * (estimate if 0.0 < estimate < np.inf else 1.0)
        elif high < np.inf:
            value = high - factor * (high - estimate)
        else:
            value = estimate + np.log(factor) * (abs(estimate) + 0.1) * rng.uniform(0.3, 3.0)
        yield str(name), float(value)


@contextmanager
def time_limit(seconds):
    """Raise TimeoutError after so many processor seconds, if a limit is given."""

    def expire(*_):
        raise TimeoutError

    if seconds is None:
        yield
        return
    previous = signal.signal(signal.SIGPROF, expire)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)


def fit(case, fixed=None, seconds=None):
    """Return the fitted model and its warnings' categories."""
    model = clone(case.model).set_params(fixed=fixed)
    with warnings.catch_warnings(record=True) as caught, time_limit(seconds):
        warnings.simplefilter("always")
        model.fit(case.X, case.y, sample_weight=case.weight)
    return model, [warning.category for warning in caught]


def limit_named(case, boundary):
    """Return the case with the limit that `boundary` names as its model, if that can be fitted."""
    if boundary == "LogLaplace" and not hasattr(case.model, "base"):
        limit = sd.PowerLawAdjusted(sd.Pareto())
    elif boundary in LIMITS and not hasattr(case.model, "base"):
        limit = getattr(sd, boundary)()
    else:
        return None
    effect = case.model.effect
    # With covariates, Pareto has no "aft" model, and a pole under "prh".
    if boundary == "Pareto" and case.X is not None and effect in ("aft", "prh"):
        return None
    return case._replace(model=limit.set_params(effect=effect))


def run_case(seed, seconds=None, make=make_case):
    case = make(seed)
    outcome = Outcome(seed, name_of(case.model), case.design, len(case.y), "maximum")
    try:
        try:
            free, caught = fit(case, None, seconds)
        except ValueError as error:
            return outcome._replace(verdict="refused", detail=str(error))
        if named := limit_named(case, free.boundary_):
            try:
                limit, doubts = fit(named, None, seconds)
            except ValueError as refusal:
                limit, doubts = free, [refusal]
            outcome = outcome._replace(n_fits=2)
            gap = free.log_likelihood_ - limit.log_likelihood_
            # A limit that has no maximum itself bounds nothing.
            if gap > TOLERANCE and not doubts:
                return outcome._replace(verdict="misnamed", detail=f"{gap} above {free.boundary_}")
        if caught:
            return outcome._replace(verdict="warned", detail=caught[0].__name__)
        for name, value in rival_values(np.random.default_rng([12, seed]), free):
            try:
                rival, doubts = fit(case, {name: value}, seconds)
            except ValueError:
                # At that value the data are impossible.
                continue
            outcome = outcome._replace(n_fits=outcome.n_fits + 1)
            gap = rival.log_likelihood_ - free.log_likelihood_
            if gap > TOLERANCE and doubts and "background" in case.y.dtype.names:
                # This likelihood has a pole at a single death, which is no estimate.
                outcome = outcome._replace(verdict="below a pole")
            elif gap > TOLERANCE:
                detail = f"{name}={value:.6g} is higher by {gap:.4f}"
                return outcome._replace(verdict="silent miss", detail=detail)
    except TimeoutError:
        return outcome._replace(verdict="timed out")
    return outcome


VERDICTS = ("maximum", "warned", "refused", "below a pole", "timed out", "misnamed", "silent miss")


def report(outcomes, labels):
    shown = [v for v in VERDICTS if v != "below a pole" or "excess hazard" in labels]
    yield f"| Data | Samples | Fits | {' | '.join(v.capitalize() for v in shown)} |"
    yield "|---" * (3 + len(shown)) + "|"
    for label in (*labels, "all"):
        group = [o for o in outcomes if label in (*o.design.split(", "), "all")]
        counts = Counter(o.verdict for o in group)
        cells = len(group), sum(o.n_fits for o in group), *(counts[v] for v in shown)
        yield f"| {label[0].upper() + label[1:]} | {' | '.join(f'{c:,}' for c in cells)} |"
    yield from (f"\n{o}" for o in outcomes if o.verdict in VERDICTS[-3:])


def main(description, make, labels, samples, first):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--samples", type=int, default=samples)
    parser.add_argument("--first", type=int, default=first, help="the first seed")
    parser.add_argument("--jobs", type=int, default=-1)
    args = parser.parse_args()
    seeds = range(args.first, args.first + args.samples)
    outcomes = Parallel(args.jobs)(delayed(run_case)(seed, TIME_LIMIT, make) for seed in seeds)
    print(*report(outcomes, labels), sep="\n")
    raise SystemExit(any(o.verdict in VERDICTS[-2:] for o in outcomes))


if __name__ == "__main__":
    main(__doc__, make_case, (*DESIGNS, "delayed entry"), 1353, 1_800_000)
