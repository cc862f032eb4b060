"""What competing risks cost beyond their causes' own fits and survival curves."""

import time
from functools import partial

import numpy as np

import sksurvdist as sd
from tests.benchmarks.tools import peak_bytes

FAMILIES = (sd.Weibull(), sd.LogNormal(), sd.PiecewiseExponential(), sd.RoystonParmar())


def make_data(n_rows, labels=(0, 1, 2)):
    """Return X and y, with a falling and a rising hazard. The first label marks censoring."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n_rows, 10))
    lives = [20, 10] * rng.weibull([0.7, 3], (n_rows, 2)) * np.exp(X[:, :2] * [-0.5, 0.3])
    ends = np.column_stack([rng.uniform(2, 30, n_rows), lives])
    cause = np.array(labels)[ends.argmin(axis=1)]
    return X, sd.make_competing_target(ends.min(axis=1), cause, censored=labels[0])


def ratio(job, unit, n_pairs):
    """Return a job's median processor time, and its ratio to the unit. The two take turns."""

    def seconds(function):
        start = time.process_time()
        function()
        return time.process_time() - start

    times = np.array([(seconds(job), seconds(unit)) for _ in range(n_pairs)])
    return np.median(times[:, 0]), np.median(times[:, 0] / times[:, 1])


def fit_apart(X, targets):
    return [sd.Weibull().fit(X, y) for y in targets]


def table():
    yield "| Job | Time | Ratio | In units of | At most | Peak memory |"
    yield "|---|---|---|---|---|---|"
    for n_rows, labels in [
        (200, (0, 1, 2)),
        (10_000, (0, 1, 2)),
        (10_000, ("ok", "surge", "wear")),
    ]:
        X, y = make_data(n_rows, labels)
        targets = [sd.make_target(y["time"], y["cause"] == cause) for cause in labels[1:]]
        fit = partial(sd.CompetingRisks(sd.Weibull()).fit, X, y)
        seconds, times = ratio(fit, partial(fit_apart, X, targets), 41)
        job = f"Two Weibulls, {n_rows:,} x 10, causes as {'text' if labels[0] else 'numbers'}"
        yield f"| {job} | {seconds:.2g} s | {times:.2f} | the causes' fits | 1.2 | |"
    t = np.linspace(0.2, 20, 100)
    for family in FAMILIES:
        model = sd.CompetingRisks(family).fit(X, y)
        predict = partial(model.predict_cumulative_incidence, X, t)
        seconds, times = ratio(predict, partial(model.predict_survival_function, X, times=t), 3)
        peak = peak_bytes(predict) / 1e6
        job = f"Incidence, `{family}`, 10,000 rows at 100 times"
        yield f"| {job} | {seconds:.2g} s | {times:.0f} | survival curves | 50 | {peak:.0f} MB |"
