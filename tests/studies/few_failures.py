"""Intervals and tests with few failures: ``python -m tests.studies.few_failures``.

It prints the tables of docs/few_failures.md. Each setting has its own seed, and with ``--store``
its result is kept in a file, so that a run that was stopped goes on where it was. True values come
from SciPy or from closed forms.
"""

import argparse
import json
import sys
import time
import warnings
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from scipy import stats

import sksurvdist as sd
from sksurvdist import model_selection as ms
from sksurvdist.inference import confidence_band, confidence_intervals

#: Each family's estimator, its true distribution, and its shape parameter's name and value.
FAMILIES = {
    "Weibull": (sd.Weibull, stats.weibull_min(2.0), "shape", 2.0),
    "Lognormal": (sd.LogNormal, stats.lognorm(0.7), "sigma", 0.7),
    "Log-logistic": (sd.LogLogistic, stats.fisk(3.0), "shape", 3.0),
    "Exponential": (sd.Exponential, stats.expon(), None, None),
}
#: What one call gives intervals for.
QUANTITIES = {"quantiles": ["B10", "median"], "survival": ["survival"], "shape": ["shape"]}
#: With 79 or 39 replicates a tail of 2.5% is a whole number of them, as a test's 5% is with 19.
#: Simulated limits and p-values then have the level that 999 give them, and only vary more.
N_RESAMPLES, N_TEST_RESAMPLES = 79, 19
#: The regression's stress levels, its slope in log time, and the level that it predicts for.
STRESSES, SLOPE, USE = [0.0, 0.5, 1.0], -1.0, -0.5


class Design(NamedTuple):
    """A life test. Under Type I censoring, `failures` is the number expected without stress."""

    family: str
    units: int
    failures: int
    censoring: str = "complete"
    regression: bool = False

    def __str__(self):
        if self.regression:
            return f"{self.family} regression, {self.censoring}, {self.units} units"
        counts = self.units if self.censoring == "complete" else f"{self.failures} of {self.units}"
        return f"{self.family}, {self.censoring}, {counts}"

    @property
    def truth(self):
        return FAMILIES[self.family][1]

    def draw(self, rng):
        """Return X and y. A test without a failure has no estimate, and is run again."""
        X = np.repeat(STRESSES, self.units // 3)[:, None] if self.regression else None
        life = self.truth.rvs(self.units, random_state=rng)
        life *= 1.0 if X is None else np.exp(SLOPE * X[:, 0])
        end = np.sort(life)[self.failures - 1]
        if self.censoring == "Type I":
            end = self.truth.ppf(self.failures / self.units)
        if life.min() > end:
            return self.draw(rng)
        return X, sd.make_target(np.minimum(life, end), life <= end)


SETTINGS = [
    (Design("Weibull", 10, 10), "quantiles"),
    (Design("Weibull", 20, 20), "survival"),
    (Design("Weibull", 50, 50), "quantiles"),
    (Design("Weibull", 30, 5, "Type II"), "shape"),
    (Design("Weibull", 25, 5, "Type I"), "quantiles"),
    (Design("Weibull", 25, 5, "Type I"), "shape"),
    (Design("Weibull", 500, 10, "Type I"), "quantiles"),
    (Design("Lognormal", 5, 5), "shape"),
    (Design("Lognormal", 50, 10, "Type II"), "quantiles"),
    (Design("Lognormal", 40, 20, "Type I"), "survival"),
    (Design("Log-logistic", 25, 10, "Type I"), "survival"),
    (Design("Log-logistic", 60, 30, "Type II"), "shape"),
    # About 2, 5 and 8 of the ten units at each level fail.
    (Design("Weibull", 30, 6, "Type I", regression=True), "quantiles"),
]
TESTED = [
    Design("Exponential", 10, 10),
    Design("Exponential", 30, 5, "Type II"),
    Design("Exponential", 25, 5, "Type I"),
    Design("Exponential", 40, 20, "Type I"),
]
COUNTS = [5, 10, 20, 30, 50, 100]


def misses(lower, upper, truth):
    """Return whether the lower limit is above the truth, and whether the upper is below it."""
    return np.column_stack([~(np.ravel(lower) <= truth), ~(np.ravel(upper) >= truth)])


def intervals(design, quantity, rng):
    """Return the misses of the delta method's or Wald's limits, and of the calibrated ones."""
    X, y = design.draw(rng)
    estimator, truth, name, shape = FAMILIES[design.family]
    model, row = estimator().fit(X, y), None if X is None else [[USE]]
    stretch = 1.0 if X is None else np.exp(SLOPE * USE)
    options = {"n_resamples": N_RESAMPLES, "random_state": rng}
    if quantity == "shape":
        find = partial(confidence_intervals, model, X, y, parameters=name, **options)
        tables = find(method="wald"), find(method="calibrated")
        return [misses(table["lower"], table["upper"], shape) for table in tables]
    points, kind, true = stretch * truth.isf(0.75), "survival", 0.75
    if quantity == "quantiles":
        points, kind, true = [0.1, 0.5], "quantile", stretch * truth.ppf([0.1, 0.5])
    find = partial(confidence_band, model, row, points, kind=kind, X_train=X, y_train=y, **options)
    return [misses(band.lower, band.upper, true) for band in (find(), find(method="calibrated"))]


def profiles(design, rng):
    X, y = design.draw(rng)
    options = {"kind": "quantile", "method": "profile", "y_train": y}
    band = confidence_band(FAMILIES[design.family][0]().fit(X, y), None, 0.1, **options)
    return misses(band.lower, band.upper, design.truth.ppf(0.1))[0]


def rejects(y, method, rng=None):
    options = {"method": method, "n_resamples": N_TEST_RESAMPLES, "random_state": rng}
    return (
        ms.likelihood_ratio_test(sd.Exponential(), sd.Weibull(), None, y, **options).pvalue <= 0.05
    )


def sizes(design, rng):
    _, y = design.draw(rng)
    return [rejects(y, "asymptotic"), rejects(y, "auto", rng)]


def large_sample_errors(failures, rng):
    """Return the misses of the delta method's B10 and median, and whether the test rejects."""
    design = Design("Weibull", 2 * failures, failures, "Type II")
    _, y = design.draw(rng)
    band = confidence_band(sd.Weibull().fit(None, y), None, [0.1, 0.5], kind="quantile")
    # The square of such a Weibull lifetime is exponential.
    exponential = sd.make_target(y["time"] ** 2, y["event"])
    missed = misses(band.lower, band.upper, design.truth.ppf([0.1, 0.5]))
    return [*missed.ravel(), rejects(exponential, "asymptotic")]


def burr_hazard(rng):
    """Return the misses of the hazard at 25, where a fifth of the fits are at the Weibull limit."""
    truth = stats.burr12(1.5, 5.0, scale=28.0)
    life, end = truth.rvs(200, random_state=rng), rng.uniform(0, 30, 200)
    y = sd.make_target(np.minimum(life, end), life <= end)
    options = {"kind": "hazard", "y_train": y, "n_resamples": 39, "random_state": rng}
    band = partial(confidence_band, sd.BurrXII().fit(None, y), None, 25.0, **options)
    bands = (band(method=method) for method in ("delta", "profile", "calibrated"))
    return [misses(b.lower, b.upper, truth.pdf(25.0) / truth.sf(25.0))[0] for b in bands]


def chosen_family(design, rng):
    """Return whether the bands for three quantiles miss: the naive one, and the bootstrap's."""
    _, y = design.draw(rng)
    model = ms.FamilySelector([sd.Weibull(), sd.LogNormal(), sd.LogLogistic()]).fit(None, y)
    band = partial(confidence_band, model, None, [0.01, 0.5, 0.99], kind="quantile", y_train=y)
    bands = band(), band(method="bootstrap", n_resamples=39, random_state=rng)
    truth = design.truth.ppf([0.01, 0.5, 0.99])
    return [misses(b.lower, b.upper, truth).any(axis=1) for b in bands]


def quietly(function, seed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return function(np.random.default_rng(seed))


def rates(name, function, n_samples, n_jobs=None):
    """Return the percentage of samples in which each of the function's results is true."""
    seeds = ([zlib.crc32(name.encode()), i] for i in range(n_samples))
    return 100 * np.mean(Parallel(n_jobs)(delayed(quietly)(function, seed) for seed in seeds), 0)


def row(*cells):
    return f"| {' | '.join(map(str, cells))} |"


def head(*cells):
    return f"{row(*cells)}\n{'|---' * len(cells)}|"


def tails(pair):
    return f"{pair[0]:.1f}, {pair[1]:.1f}"


def interval_table(run):
    yield head("Setting", "Quantity", "Delta or Wald", "Calibrated")
    results = []
    for design, quantity in SETTINGS:
        missed = run(f"{quantity}: {design}", partial(intervals, design, quantity))
        for name, *both in zip(QUANTITIES[quantity], *missed):
            results.append(both)
            yield row(design, name, *map(tails, both))
    yield row("All settings", "all", *map(tails, np.mean(results, axis=0)))


def profile_table(run):
    yield head("Setting", "B10, profile")
    for design in Design("Weibull", 10, 10), Design("Weibull", 500, 10, "Type I"):
        yield row(design, tails(run(f"profiles: {design}", partial(profiles, design))))


def size_table(run):
    yield head("Setting", '`"asymptotic"`', '`"auto"`')
    for design in TESTED:
        yield row(design, *(f"{x:.1f}" for x in run(f"sizes: {design}", partial(sizes, design))))


def threshold_table(run):
    yield head("Failures", "B10, delta", "Median, delta", "Size of the chi-square test")
    for count in COUNTS:
        *missed, size = run(f"threshold: {count}", partial(large_sample_errors, count), 2.0)
        yield row(count, tails(missed[:2]), tails(missed[2:]), f"{size:.1f}")


def burr_table(run):
    yield head("Method", "Misses", "Coverage")
    for method, missed in zip(("delta", "profile", "calibrated"), run("Burr XII", burr_hazard)):
        yield row(method, tails(missed), f"{100 - sum(missed):.1f}")


def selection_table(run):
    yield head("Truth", "Method", "1% quantile", "Median", "99% quantile")
    for design in Design("Weibull", 60, 40, "Type II"), Design("Lognormal", 60, 40, "Type II"):
        missed = run(f"selection: {design}", partial(chosen_family, design), 0.2)
        yield row(design, "delta", *(f"{100 - x:.0f}" for x in missed[0]))
        yield row("", "bootstrap", *(f"{100 - x:.0f}" for x in missed[1]))


TABLES: dict[str, Callable] = {
    "threshold": threshold_table,
    "intervals": interval_table,
    "profiles": profile_table,
    "sizes": size_table,
    "burr": burr_table,
    "selection": selection_table,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}; by default all")
    parser.add_argument("--samples", type=int, default=1000, help="in most settings")
    parser.add_argument("--store", type=Path, help="a JSON file of the settings that are done")
    parser.add_argument("--jobs", type=int, default=None)
    args = parser.parse_args()
    done = json.loads(args.store.read_text()) if args.store and args.store.exists() else {}

    def run(name, function, multiple=1.0):
        n_samples = max(round(multiple * args.samples), 1)
        if (key := f"{name}; {n_samples} samples") not in done:
            start = time.process_time()
            done[key] = rates(name, function, n_samples, args.jobs).tolist()
            print(f"{key}: {time.process_time() - start:.1f} s", file=sys.stderr)
            if args.store:
                args.store.write_text(json.dumps(done, indent=1))
        return np.array(done[key])

    for name in args.tables or TABLES:
        for line in TABLES[name](run):
            print(line, flush=True)
        print()


if __name__ == "__main__":
    main()
