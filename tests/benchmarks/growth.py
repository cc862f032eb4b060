"""How time and memory grow with the rows, and what each family costs."""

import sksurvdist as sd
from tests.benchmarks.targets import processor_time
from tests.benchmarks.tools import clock, make_data, peak_bytes
from tests.catalogue import ESTIMATORS

ADJUSTED = [
    sd.Exponential(),
    sd.Weibull(),
    sd.Gamma(),
    sd.LogGamma(),
    sd.GeneralizedGamma(),
    sd.LogLogistic(),
]


def memory():
    yield "| Rows, of 10 columns | Time | Per million rows | Peak memory beyond X, in sizes of X |"
    yield "|---|---|---|---|"
    for n_rows in (1_000_000, 3_000_000, 10_000_000):
        X, _, _, y = make_data(n_rows, 10)
        seconds, _ = clock(lambda X=X, y=y: sd.Weibull().fit(X, y))
        peak = peak_bytes(lambda X=X, y=y: sd.Weibull().fit(X, y))
        yield (
            f"| {n_rows:,} | {seconds:.2f} s | {seconds / n_rows * 1e6:.2f} s | "
            f"{peak / X.nbytes:.2f} |"
        )


def families():
    X, times, events, y = make_data(10_000, 10)
    unit = processor_time(lambda: sd.Weibull().fit(X, y))
    yield "| Family, on 10,000 x 10 | Times Weibull's |"
    yield "|---|---|"
    # The families with a known threshold need every time to be past it.
    y = sd.make_target(times / times.min() * 1.5, events)
    for estimator in ESTIMATORS + [sd.PowerLawAdjusted(base) for base in ADJUSTED]:
        seconds = processor_time(lambda e=estimator: e.fit(X, y), 0.3, least=1)
        name = " ".join(repr(estimator).replace("base=", "").replace("components=", "").split())
        yield f"| `{name}` | {seconds / unit:.{int(seconds < 10 * unit)}f} |"
