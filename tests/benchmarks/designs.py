"""The cost of each study design, in plain Weibull fits of as many rows and covariates."""

from functools import partial

import numpy as np
from sklearn.base import clone

import sksurvdist as sd
from tests import study_designs as studies
from tests.benchmarks.targets import processor_time
from tests.benchmarks.tools import make_data, peak_bytes

N_COLUMNS = 10


def _changing(rng, n_rows, periods):
    # Subjects live through about seven tenths of their periods.
    return studies.changing_covariates(rng, int(n_rows / (0.7 * periods)), periods=periods)


def _gapped(rng, n_rows):
    # Of those periods, four fifths are observed.
    return studies.changing_covariates(rng, 36, gaps=True, periods=int(n_rows / (0.56 * 36)))


def _frailty(distribution, size):
    simulate = partial(studies.shared_frailty, distribution=distribution, size=size)
    return simulate, sd.SharedFrailty(sd.Weibull(effect="ph"), distribution)


JOBS = {
    "Right truncation": (partial(studies.right_truncation, censored=False), sd.Weibull(), 5),
    "Excess hazard": (studies.excess_hazard, sd.Weibull(), 5),
    "Cumulative exposure, 3 periods": (partial(_changing, periods=3), sd.Weibull(), 10),
    "Cumulative exposure, 500 periods": (partial(_changing, periods=500), sd.Weibull(), 10),
    "Cumulative exposure, 36 subjects with gaps": (_gapped, sd.Weibull(), 10),
    "Gamma frailty, pairs": (*_frailty("gamma", 2), 10),
    "Gamma frailty, clusters of 20,000": (*_frailty("gamma", 20_000), 10),
    "Lognormal frailty, pairs": (*_frailty("lognormal", 2), 50),
    "Lognormal frailty, clusters of 20,000": (*_frailty("lognormal", 20_000), 50),
}


def _fit(simulate, model, n_rows):
    rng = np.random.default_rng(0)
    X, y = simulate(rng, n_rows)
    X = np.column_stack([X, rng.normal(size=(len(y), N_COLUMNS - X.shape[1]))])
    return partial(clone(model).fit, X, y), len(y)


def table():
    yield "| Design, on 100,000 rows | Plain fits | At most | Growth of time | Growth of memory |"
    yield "|---|---|---|---|---|"
    for name, (simulate, model, target) in JOBS.items():
        (fit, n_rows), (larger, _) = (_fit(simulate, model, n) for n in (100_000, 400_000))
        X, _, _, y = make_data(n_rows, N_COLUMNS)
        unit, seconds = processor_time(partial(sd.Weibull().fit, X, y), 0.3), processor_time(fit)
        time, space = processor_time(larger, least=1), peak_bytes(larger) / peak_bytes(fit)
        yield f"| {name} | {seconds / unit:.1f} | {target} | {time / seconds:.1f} | {space:.1f} |"
