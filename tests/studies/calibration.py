"""The size and power of every test at the 5% level: ``python -m tests.studies.calibration``."""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline

import sksurvdist as sd
from sksurvdist import model_selection as ms
from sksurvdist.datasets import make_lifetimes
from sksurvdist.resampling import run_replicates

N_ROWS = 200
CENSORING = {"accrual": 2.0, "end": 3.5, "loss": 4.0}
#: With 19 replicates a Monte Carlo test has a 5% level, as it has with 39 on two sides.
N_RESAMPLES = 19


def law(estimator, **params):
    return lambda scale: estimator.distribution(scale=scale, **params)


EXPONENTIAL = law(sd.Exponential())
AGEING = law(sd.Weibull(), shape=1.2)
WEIBULL = law(sd.Weibull(), shape=1.5)
BURR = law(sd.BurrXII(), c=2.0, k=2.0)
LOGLOGISTIC = law(sd.LogLogistic(), shape=2.0)


class Case(NamedTuple):
    """A test as a function of (X, y, **simulation), with laws for its null and its alternative."""

    name: str
    test: Callable
    null: Callable
    alternative: Callable
    simulates: bool = False
    takes_covariates: bool = True


def nested(null, alternative, **options):
    return partial(ms.likelihood_ratio_test, null, alternative, **options)


def exponentiality(method):
    def test(X, y, **options):
        return ms.exponentiality_test(y, method=method, **options | {"n_resamples": 39})

    return test


def wald(X, y, **_):
    return ms.wald_test(sd.Weibull().fit(X, y), {"shape": 1})


def grouped(X, y, **_):
    return ms.grouped_chi2_test(sd.Weibull(), y, 6)


def vuong(X, y, **_):
    """Without covariates, two mirror images; with them, two columns that matter equally."""
    if X is None:
        models = sd.Weibull(), sd.Frechet()
    else:
        columns = (make_column_transformer(("passthrough", [j])) for j in range(2))
        models = [make_pipeline(column, sd.Weibull()) for column in columns]
    return ms.separate_families_test(*models, X, y, method="vuong")


def fit_test(statistic):
    return partial(ms.goodness_of_fit_test, sd.Weibull(), statistic=statistic)


def first_column_only(scale):
    return WEIBULL(scale) if np.ndim(scale) == 0 else WEIBULL(np.exp(COLUMNS[:, 0] / 2))


# The columns can swap places without changing the design, so neither is the better covariate.
_HALF = np.random.default_rng(0).normal(size=(N_ROWS // 2, 2))
COLUMNS = np.vstack([_HALF, _HALF[:, ::-1]])

CASES = [
    Case("Exponential in Weibull", nested(sd.Exponential(), sd.Weibull()), EXPONENTIAL, AGEING),
    Case("Weibull in Burr XII", ms.burr_test, WEIBULL, BURR),
    Case("Exponential in Burr XII", partial(ms.burr_test, null="exponential"), EXPONENTIAL, AGEING),
    Case("Wald, Weibull shape", wald, EXPONENTIAL, AGEING),
    Case("Moran", exponentiality("moran"), EXPONENTIAL, AGEING, takes_covariates=False),
    Case("Grouped, Weibull", grouped, WEIBULL, LOGLOGISTIC, takes_covariates=False),
    Case("Vuong", vuong, law(sd.LogNormal(), sigma=0.8), first_column_only),
    Case("Weibull in Burr XII", partial(ms.burr_test, method="bootstrap"), WEIBULL, BURR, True),
    Case("The same, restricted", partial(ms.burr_test, restricted=True), WEIBULL, BURR, True),
    Case("Exact Weibull shape", exponentiality("exact"), EXPONENTIAL, AGEING, True, False),
    Case(
        "Cox, Weibull against lognormal",
        partial(ms.separate_families_test, sd.Weibull(), sd.LogNormal()),
        WEIBULL,
        LOGLOGISTIC,
        True,
    ),
    Case("Anderson-Darling, Weibull", fit_test("ad"), WEIBULL, BURR, True),
    Case("Cramer-von Mises, Weibull", fit_test("cvm"), WEIBULL, BURR, True),
    Case("Kolmogorov-Smirnov, Weibull", fit_test("ks"), WEIBULL, BURR, True),
]


def rejection_rate(case, truth, censored, n_samples, seed=0, n_jobs=None):
    """Return the share of samples in which the test rejects at the 5% level."""
    X = COLUMNS if censored and case.takes_covariates else None
    distribution = truth(1.0 if X is None else np.exp(X.sum(axis=1) / 2))
    censoring = CENSORING if censored else None

    def rejects(rng):
        y = make_lifetimes(distribution, N_ROWS, censoring=censoring, random_state=rng)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sd.BoundaryWarning)
            return case.test(X, y, n_resamples=N_RESAMPLES, random_state=rng).pvalue <= 0.05

    values, n_failed = run_replicates(rejects, n_samples, random_state=seed, n_jobs=n_jobs)
    if n_failed:
        raise RuntimeError(f"{case.name}: {n_failed} of {n_samples} samples gave no p-value.")
    return values.mean()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=4000, help="for an asymptotic test's size")
    parser.add_argument("--bootstrap-samples", type=int, default=1000, help="for a simulated one's")
    parser.add_argument("--power-samples", type=int, default=400)
    parser.add_argument("--jobs", type=int, default=None)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--rows", type=int, nargs="*", default=range(len(CASES)), help="from 0")
    options = parser.parse_args()
    print(
        "| Test | Null law | Size, complete | Size, censored | Power, complete | Power, censored |"
    )
    print("|---|---|---|---|---|---|")
    for number in options.rows:
        case = CASES[number]
        size = options.bootstrap_samples if case.simulates else options.samples
        seed, cells = options.seed * len(CASES) + number, []
        for truth, n_samples, digits in (
            (case.null, size, 1),
            (case.alternative, options.power_samples, 0),
        ):
            for censored in False, True:
                if censored and case.name == "Moran":
                    cells.append("n/a")
                    continue
                rate = rejection_rate(case, truth, censored, n_samples, seed, options.jobs)
                cells.append(f"{rate:.{digits}%}")
        kind = "simulated" if case.simulates else "asymptotic"
        print(f"| {case.name} | {kind} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
