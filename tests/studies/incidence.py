"""How often bands for cumulative incidence cover the truth: ``python -m tests.studies.incidence``.

One cause has a falling hazard and the other a rising one. The truth comes from SciPy's quadrature
of the closed forms.
"""

import argparse
import warnings
from functools import cache

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import integrate, stats

import sksurvdist as sd
from sksurvdist.inference import confidence_band

TIMES = (2.0, 6.0, 12.0)
#: Each cause's true distribution at x = 0, and its coefficient of x in log time.
WEIBULLS = ((stats.weibull_min(0.7, scale=20), -0.5), (stats.weibull_min(3, scale=10), 0.3))
MIXED = (WEIBULLS[0], (stats.lognorm(0.5, scale=8), 0.3))
#: The truth, the model, and whether rows enter late.
DESIGNS = {
    "Two Weibulls": (WEIBULLS, sd.Weibull(), False),
    "Weibull and lognormal, delayed entry": (MIXED, {1: sd.Weibull(), 2: sd.LogNormal()}, True),
    "Two splines": (WEIBULLS, sd.RoystonParmar(n_knots=1), False),
}
AT = 0.5


def simulate(causes, late, n_rows, rng):
    """Return X and y. About a fifth of the rows are censored. If late, half enter after zero."""
    x = rng.normal(size=2 * n_rows)
    lives = [life.rvs(len(x), rng) * np.exp(coef * x) for life, coef in causes]
    ends = np.column_stack([rng.uniform(3, 25, len(x)), *lives])
    entry = late * np.maximum(rng.uniform(-3, 3, len(x)), 0)
    seen = np.flatnonzero(ends.min(axis=1) > entry)[:n_rows]
    ends = ends[seen]
    return x[seen, None], sd.make_competing_target(ends.min(1), ends.argmin(1), entry=entry[seen])


@cache
def truth(name):
    causes = [(life, np.exp(-coef * AT)) for life, coef in DESIGNS[name][0]]

    def density(t, own, other):
        return own[1] * own[0].pdf(own[1] * t) * other[0].sf(other[1] * t)

    pairs = (tuple(causes), tuple(causes[::-1]))
    return np.array([[integrate.quad(density, 0, t, pair)[0] for t in TIMES] for pair in pairs])


def one_sample(name, seed, n_rows):
    """Return whether the band covers each cause's incidence at each time."""
    causes, estimators, late = DESIGNS[name]
    X, y = simulate(causes, late, n_rows, np.random.default_rng(seed))
    # A sample that is warned of still counts.
    with warnings.catch_warnings(action="ignore"):
        model = sd.CompetingRisks(estimators).fit(X, y)
        band = confidence_band(model, [[AT]], TIMES, kind="cumulative_incidence")
    return ((band.lower <= truth(name)) & (truth(name) <= band.upper)).ravel()


def study(n_samples, *, n_rows=200, seed=0, n_jobs=None):
    """Return the coverage for each design, by cause and time."""
    table = {}
    for number, name in enumerate(DESIGNS):
        tasks = (delayed(one_sample)(name, [seed, number, i], n_rows) for i in range(n_samples))
        table[name] = np.mean(Parallel(n_jobs)(tasks), axis=0)
    return pd.DataFrame(table, pd.MultiIndex.from_product([[1, 2], TIMES])).T


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000, help="for each design")
    parser.add_argument("--rows", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    table = study(args.samples, n_rows=args.rows, seed=args.seed, n_jobs=args.jobs)
    print("| Model | Cause with a falling hazard | Cause with a rising hazard |\n|---|---|---|")
    for name, row in table.iterrows():
        cells = (", ".join(f"{100 * share:.1f}" for share in row[cause]) for cause in (1, 2))
        print(f"| {name} | {' | '.join(cells)} |")
    print(f"\nEach has a simulation error of {100 * np.sqrt(0.95 * 0.05 / args.samples):.1f}.")


if __name__ == "__main__":
    main()
