"""How often standardised contrasts cover the truth: ``python -m tests.studies.standardisation``.

Treatment depends on a prognostic score, so a crude comparison is confounded. The truth is the
contrast in each sample's own rows, from closed forms: `standardize` takes X as fixed.
"""

import argparse

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import optimize, special

from sksurvdist import RoystonParmar, Weibull, make_target
from sksurvdist.inference import standardize

SHAPE, SCALE, COEF = 1.5, 10.0, np.array([0.5, -0.6])
TIMES, SHARES = np.array([2.0, 6.0, 12.0]), np.array([0.25, 0.5])
#: Both contain the true distribution.
MODELS = {"Weibull": Weibull(), "Spline": RoystonParmar(n_knots=1)}
CONTRASTS = [
    ("survival", "difference"),
    ("survival", "ratio"),
    ("hazard", "ratio"),
    ("restricted_mean", "difference"),
    ("quantile", "difference"),
]


def simulate(n_rows, rng):
    """Return X and y. About 45% of the rows are censored."""
    score = rng.normal(size=n_rows)
    X = np.column_stack([rng.random(n_rows) < special.expit(score), score])
    life = SCALE * rng.weibull(SHAPE, n_rows) * np.exp(X @ COEF)
    end = rng.uniform(0, 25, n_rows)
    return X, make_target(np.minimum(life, end), life <= end)


def true_curve(kind, score, treated):
    scale = SCALE * np.exp(COEF[0] * treated + COEF[1] * score)[:, None]
    cumulative = (TIMES / scale) ** SHAPE
    survival = np.exp(-cumulative)
    if kind == "quantile":

        def excess(t, share):
            return 1 - np.exp(-((t / scale) ** SHAPE)).mean() - share

        return np.array([optimize.brentq(excess, 0, 1e3, args=(share,)) for share in SHARES])
    if kind == "hazard":
        return np.average(SHAPE * cumulative / TIMES, axis=0, weights=survival)
    area = scale * special.gamma(1 + 1 / SHAPE) * special.gammainc(1 / SHAPE, cumulative)
    return {"survival": survival, "restricted_mean": area}[kind].mean(axis=0)


def one_sample(name, seed, n_rows):
    """Return whether each contrast covers the truth, at each of its times."""
    X, y = simulate(n_rows, np.random.default_rng(seed))
    model, covered = MODELS[name].fit(X, y), {}
    for kind, how in CONTRASTS:
        points = SHARES if kind == "quantile" else TIMES
        band = standardize(model, X, points, at={0: [0, 1]}, kind=kind, contrast=how)
        control, treated = (true_curve(kind, X[:, 1], value) for value in (0, 1))
        truth = treated - control if how == "difference" else treated / control
        inside = (band.lower[0] <= truth) & (truth <= band.upper[0])
        label = f"{kind.capitalize().replace('_', ' ')} {how}"
        covered |= {(label, point): hit for point, hit in zip(points, inside)}
    return covered


def study(n_samples, *, n_rows=200, seed=0, n_jobs=None):
    """Return the coverage of each contrast at each time, for each model."""
    table = {}
    for number, name in enumerate(MODELS):
        tasks = (delayed(one_sample)(name, [seed, number, i], n_rows) for i in range(n_samples))
        samples = pd.DataFrame(Parallel(n_jobs)(tasks))
        table[name] = samples.mean().set_axis(pd.MultiIndex.from_tuples(samples.columns))
    return pd.DataFrame(table)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=900, help="for each model")
    parser.add_argument("--rows", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    table = study(args.samples, n_rows=args.rows, seed=args.seed, n_jobs=args.jobs)
    print(f"| Standardised contrast | {' | '.join(MODELS)} |")
    print("|---" * (len(MODELS) + 1) + "|")
    for label, rows in table.groupby(level=0, sort=False):
        cells = (", ".join(f"{100 * share:.1f}" for share in rows[name]) for name in MODELS)
        print(f"| {label} | {' | '.join(cells)} |")
    print(f"\nEach has a simulation error of {100 * np.sqrt(0.95 * 0.05 / args.samples):.1f}.")


if __name__ == "__main__":
    main()
