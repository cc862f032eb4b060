"""The coverage of 95% intervals for a shared frailty's variance, at and near zero too.

Run ``python -m tests.studies.frailty_intervals [n_samples] [method ...]``. The methods that
simulate take some seconds a sample, so they run only when they are named.
"""

import sys

import numpy as np
import pandas as pd
from scipy import stats

import sksurvdist as sd
from sksurvdist.datasets import make_lifetimes
from sksurvdist.inference import confidence_intervals, profile_likelihood

TRUTH = sd.Weibull().distribution(shape=1.5, scale=1)
#: The number of clusters, and the size of each.
SIZES = (100, 2), (30, 5), (10, 20)
VARIANCES = 0.0, 0.1, 0.6


def covers(model, y, variance, method, rng):
    """Return whether the interval holds the true variance."""
    if method == "profile":
        statistic = profile_likelihood(model, None, y, "variance", variance)["statistic"].item()
        return statistic < stats.chi2(1).ppf(0.95)
    table = confidence_intervals(
        model, None, y, method=method, parameters="variance", n_resamples=99, random_state=rng
    )
    return table["lower"].item() <= variance <= table["upper"].item()


def coverage(clusters, size, variance, n_samples, methods):
    """Return each method's coverage, in percent."""
    rng, cluster, hits = np.random.default_rng(0), np.arange(clusters * size) // size, []
    for _ in range(n_samples):
        design = {"cluster": cluster, "frailty_variance": variance, "censoring": {"end": 1.5}}
        y = make_lifetimes(TRUTH, len(cluster), **design, random_state=rng)
        model = sd.SharedFrailty(sd.Weibull()).fit(None, y)
        hits.append([covers(model, y, variance, method, rng) for method in methods])
    return 100 * np.mean(hits, axis=0)


if __name__ == "__main__":
    count, methods = int((sys.argv[1:] or [400])[0]), sys.argv[2:] or ["wald", "robust", "profile"]
    cases = [(*size, variance) for size in SIZES for variance in VARIANCES]
    index = pd.MultiIndex.from_tuples(cases, names=["clusters", "size", "variance"])
    print(pd.DataFrame([coverage(*case, count, methods) for case in cases], index, methods).round())
