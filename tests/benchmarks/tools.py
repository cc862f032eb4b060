"""The benchmarks' data, their clock, and the way to R."""

import shutil
import subprocess
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

import sksurvdist as sd


class MissingPeer(Exception):
    """The program to compare with is not installed."""


def make_data(n_rows, n_columns, seed=0):
    """Return X, times, events and y: Weibull regression on normal columns, 30% censored."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n_rows, n_columns))
    scale = 10 * np.exp(X @ np.linspace(-0.3, 0.3, n_columns))
    life, end = scale * rng.weibull(1.5, n_rows), rng.exponential(25, n_rows)
    times, events = np.minimum(life, end), life <= end
    return X, times, events, sd.make_target(times, events)


def make_intervals(n_rows, seed=0):
    """Return y for Weibull lives, which enter late and are then inspected at uneven intervals."""
    rng = np.random.default_rng(seed)
    life, entry = 10 * rng.weibull(1.5, 4 * n_rows), rng.uniform(0, 5, 4 * n_rows)
    life, entry = (column[life > entry][:n_rows] for column in (life, entry))
    gap = rng.uniform(1, 3, n_rows)
    lower = entry + gap * ((life - entry) // gap)
    return sd.make_interval_target(lower, np.where(lower < 15, lower + gap, np.inf), entry=entry)


def clock(function, budget=2.0, least=3, timer=time.perf_counter):
    """Return the median time of calls that fill about `budget` seconds, and the last result."""
    times = []
    while len(times) < least or (sum(times) < budget and len(times) < 500):
        start = timer()
        result = function()
        times.append(timer() - start)
    return float(np.median(times)), result


def peak_bytes(function):
    """Return the most memory that a call allocates at once."""
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


_R_PRELUDE = """
suppressMessages(library(survival))
data <- matrix(readBin("{path}", "double", {size}), nrow = {n_rows})
time <- data[, 1]; event <- data[, 2]; X <- data[, -(1:2), drop = FALSE]
clock <- function(f) {{
  times <- c()
  while (length(times) < 3 || (sum(times) < 2 && length(times) < 500)) {{
    start <- Sys.time(); result <- f()
    times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
  }}
  cat(sprintf("%.17g %.17g\\n", median(times), result))
}}
"""


def clock_in_r(X, times, events, *calls, setup=""):
    """Return the median time and the value of each R expression, on `time`, `event` and `X`."""
    if shutil.which("Rscript") is None:
        raise MissingPeer("R is missing: install Debian's r-cran-survival")
    with tempfile.TemporaryDirectory() as folder:
        data, path = np.column_stack([times, events, X]), Path(folder, "data")
        data.T.tofile(path)
        script = _R_PRELUDE.format(path=path.as_posix(), size=data.size, n_rows=len(data)) + setup
        script += "".join(f"\nclock(function() {call})" for call in calls)
        done = subprocess.run(["Rscript", "-"], input=script, capture_output=True, text=True)
    if done.returncode:
        raise MissingPeer(f"R failed: {done.stderr.strip()}")
    return [tuple(map(float, line.split())) for line in done.stdout.splitlines()]
