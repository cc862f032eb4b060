"""The jobs that users wait longest for, each as a ratio to a simple job timed in the same run.

Each function returns rows of one table. A plain fit is a Weibull regression on 10,000 x 10.
"""

import time
import warnings
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from threadpoolctl import threadpool_limits

import sksurvdist as sd
from sksurvdist.inference import delta_method
from sksurvdist.model_selection import compare_families
from tests.benchmarks.tools import clock, make_data, make_intervals


class Row(NamedTuple):
    job: str
    seconds: float
    unit: str
    unit_seconds: float
    target: float


def processor_time(function, budget=1.0, least=3):
    """Return the median processor time of a call, which other programs disturb the least."""
    # Some of these likelihoods have no maximum, and warn. BLAS's idle threads would count as work.
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        return clock(function, budget, least, time.process_time)[0]


def in_plain_fits(job, function, target):
    X, _, _, y = make_data(10_000, 10)
    unit = processor_time(partial(sd.Weibull().fit, X, y), 0.3)
    return Row(job, processor_time(function), "plain fits", unit, target)


def comparison():
    X, _, _, y = make_data(10_000, 10)
    job = partial(compare_families, X, y)
    yield in_plain_fits("Default `compare_families`, 10,000 x 10", job, 20)


def adjusted(base):
    X, _, _, y = make_data(10_000, 10)
    model = sd.PowerLawAdjusted(base)
    yield in_plain_fits(f"`PowerLawAdjusted({base})`, 10,000 x 10", partial(model.fit, X, y), 150)


def generalized_f():
    job = partial(sd.GeneralizedF().fit, None, make_intervals(300))
    yield in_plain_fits("`GeneralizedF()`, 300 intervals with delayed entry", job, 500)


def delayed_entry():
    data = pd.read_csv(Path(__file__).parents[1] / "data" / "slow_delayed_entry.csv")
    y = sd.make_interval_target(data["lower"], data["upper"], entry=data["entry"])
    for model, target in (sd.GeneralizedGamma(), 500), (sd.Weibull(), 20):
        job = partial(model.fit, None, y)
        yield in_plain_fits(f"`{model}` on `slow_delayed_entry.csv`", job, target)


def restricted_mean():
    X, _, _, y = make_data(1400, 5)
    model, times = sd.RoystonParmar().fit(X, y), np.linspace(0.4, 20, 50)
    unit = processor_time(lambda: model.predict_distribution(X).sf(times), 0.3)
    seconds = processor_time(lambda: delta_method(model, X, lambda d: d.restricted_mean(20).mean()))
    job = "`delta_method` of a spline's mean restricted mean, 1,400 x 5"
    yield Row(job, seconds, "predictions at 50 times", unit, 150)


def sparse_levels():
    n_rows, n_levels, rng = 100_000, 1000, np.random.default_rng(0)
    X, times, events, y = make_data(n_rows, 10)
    unit = processor_time(partial(sd.Weibull().fit, X, y))
    level = rng.integers(n_levels, size=n_rows)
    X = sparse.csr_array((np.ones(n_rows), (np.arange(n_rows), level)))
    y = sd.make_target(times * np.exp(rng.normal(0, 0.3, n_levels))[level], events)
    seconds = processor_time(partial(sd.Weibull(alpha=1e-3).fit, X, y), least=1)
    job = "A penalised factor of 1,000 sparse levels, 100,000 rows"
    yield Row(job, seconds, "fits of 10 dense columns", unit, 40)


def ten_million():
    def per_million(n_rows):
        X, _, _, y = make_data(n_rows, 10)
        return processor_time(partial(sd.Weibull().fit, X, y)) * 1e6 / n_rows

    unit, seconds = per_million(1_000_000), per_million(10_000_000)
    yield Row("A million of ten million rows", seconds, "fits of a million", unit, 1.2)


JOBS = {
    "comparison": comparison,
    "adjusted_generalized_gamma": partial(adjusted, sd.GeneralizedGamma()),
    "adjusted_loglogistic": partial(adjusted, sd.LogLogistic()),
    "generalized_f": generalized_f,
    "delayed_entry": delayed_entry,
    "restricted_mean": restricted_mean,
    "sparse_levels": sparse_levels,
    "ten_million": ten_million,
}


def table(*names):
    yield "| Job | Time | Ratio | In units of | At most |"
    yield "|---|---|---|---|---|"
    for name in names or JOBS:
        for row in JOBS[name]():
            ratio = row.seconds / row.unit_seconds
            yield (
                f"| {row.job} | {row.seconds:.2g} s | {ratio:.{2 * (ratio < 10)}f} | "
                f"{row.unit} | {row.target} |"
            )
