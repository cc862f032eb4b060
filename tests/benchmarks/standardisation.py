"""The time and memory of `standardize`, as the rows, times and covariates grow."""

import time
from functools import partial

import numpy as np

import sksurvdist as sd
from sksurvdist.inference import standardize
from tests.benchmarks.tools import make_data, peak_bytes

KINDS = ("survival", "hazard", "quantile", "restricted_mean")
SIZES = ((10_000, 50, 3), (10_000, 50, 10), (10_000, 100, 3), (20_000, 50, 3))


def table():
    yield f"| Rows | Times | Covariates | One table of rows by times | {' | '.join(KINDS)} |"
    yield "|---" * (4 + len(KINDS)) + "|"
    for n_rows, n_times, n_columns in SIZES:
        X, _, _, y = make_data(n_rows, n_columns)
        model, shares, cells = sd.Weibull().fit(X, y), np.linspace(0.01, 0.9, n_times), []
        for kind in KINDS:
            points = shares if kind == "quantile" else 20 * shares
            start = time.process_time()
            options = {"at": {0: [0, 1]}, "kind": kind, "contrast": "difference"}
            peak = peak_bytes(partial(standardize, model, X, points, **options))
            cells.append(f"{peak / 1e6:.0f} MB, {time.process_time() - start:.1f} s")
        size = f"{n_rows * n_times * 8 / 1e6:.0f} MB"
        yield f"| {n_rows:,} | {n_times} | {n_columns} | {size} | {' | '.join(cells)} |"
