"""How often 95% intervals and bands cover the truth: ``python -m tests.studies.coverage``.

Lifetimes are Weibull with shape 1.5, and every true value comes from a closed form.
"""

import argparse
from unittest import mock

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import special

from sksurvdist import Weibull, make_target
from sksurvdist.inference import bootstrap, confidence_band, confidence_intervals

SHAPE, SCALE, COEF = 1.5, 10.0, np.array([0.5, -0.7])
TIMES, SHARES = np.array([2.0, 5.0, 10.0, 15.0]), np.array([0.1, 0.25, 0.5, 0.75])
KINDS = ["survival", "hazard", "cumulative_hazard", "quantile", "restricted_mean"]
#: Whether each design is censored, and whether it has covariates.
DESIGNS = {
    "Complete": (False, False),
    "Censored": (True, False),
    "Covariates": (False, True),
    "Both": (True, True),
}
NEW_ROW = np.array([[0.5, 1.0]])


def simulate(design, n_rows, rng):
    """Return X and y. About a third of the rows of a censored design are censored."""
    censored, covariates = DESIGNS[design]
    X = np.column_stack([rng.normal(size=n_rows), rng.random(n_rows) < 0.5]) if covariates else None
    life = SCALE * rng.weibull(SHAPE, n_rows) * (np.exp(X @ COEF) if covariates else 1.0)
    end = rng.uniform(0, 25, n_rows) if censored else np.inf
    return X, make_target(np.minimum(life, end), life <= end)


def true_curve(kind, scale):
    hazard = (TIMES / scale) ** SHAPE
    mean = scale * special.gamma(1 + 1 / SHAPE)
    return {
        "survival": np.exp(-hazard),
        "hazard": SHAPE * hazard / TIMES,
        "cumulative_hazard": hazard,
        "quantile": scale * (-np.log1p(-SHARES)) ** (1 / SHAPE),
        "restricted_mean": mean * special.gammainc(1 / SHAPE, hazard),
    }[kind]


def shared_refits():
    """Fit each bootstrap sample once, although three methods with one seed ask for it."""
    refit, known = bootstrap.refit, {}

    def remembered(fit, spec, data):
        if (key := data.moments.tobytes() + data.scaling.mean.tobytes()) not in known:
            known[key] = refit(fit, spec, data)
        return known[key]

    return mock.patch.object(bootstrap, "refit", remembered)


def one_sample(design, seed, n_rows, n_resamples):
    """Return each method's share of true values covered: the bootstraps', if `n_resamples`."""
    rng = np.random.default_rng(seed)
    X, y = simulate(design, n_rows, rng)
    model = Weibull().fit(X, y)
    row = None if X is None else NEW_ROW
    truth = [SHAPE, SCALE] if X is None else [SHAPE, SCALE * np.exp(X.mean(axis=0) @ COEF), *COEF]
    scale = SCALE if X is None else SCALE * np.exp(NEW_ROW[0] @ COEF)

    def intervals(method, **options):
        table = confidence_intervals(model, X, y, method=method, **options)
        return np.mean((table["lower"] <= truth) & (truth <= table["upper"]))

    def band(kind, **options):
        points, curve = SHARES if kind == "quantile" else TIMES, true_curve(kind, scale)
        found = confidence_band(model, row, points, kind=kind, **options)
        inside = (found.lower <= curve) & (curve <= found.upper)
        return float(inside.all() if found.simultaneous else inside.mean())

    if n_resamples:
        draws = {"method": "bootstrap", "n_resamples": n_resamples}
        draws["random_state"] = int(rng.integers(2**32))
        refits = {"X_train": X, "y_train": y, **draws}
        with shared_refits():
            return {
                "Parameters, bootstrap": intervals(**draws),
                "Survival, normal draws": band("survival", **draws),
                "Survival, refits": band("survival", **refits),
                "Survival, refits, simultaneous": band("survival", simultaneous=True, **refits),
            }
    results = {
        f"Parameters, {method}": intervals(method) for method in ("profile", "wald", "robust")
    }
    for kind in KINDS:
        results[f"{kind.capitalize().replace('_', ' ')}, delta"] = band(kind)
    results["Survival, plain"] = band("survival", method="plain")
    for kind in ("survival", "hazard"):
        results[f"{kind.capitalize()}, delta, simultaneous"] = band(kind, simultaneous=True)
    return results


def study(n_samples, *, n_resamples=0, n_rows=200, designs=tuple(DESIGNS), seed=0, n_jobs=None):
    """Return the coverage of each method in each design, and its largest simulation error."""
    samples = {}
    for design in designs:
        seeds = ([seed, list(DESIGNS).index(design), i] for i in range(n_samples))
        tasks = (delayed(one_sample)(design, own, n_rows, n_resamples) for own in seeds)
        samples[design] = pd.DataFrame(Parallel(n_jobs)(tasks))
    table = pd.DataFrame({design: covered.mean() for design, covered in samples.items()})
    table["Error"] = pd.concat([covered.sem() for covered in samples.values()], axis=1).max(axis=1)
    return table


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=2000, help="for each design")
    parser.add_argument("--bootstrap-samples", type=int, default=1000, help="for each design")
    parser.add_argument("--resamples", type=int, default=999, help="in each bootstrap")
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    parser.add_argument("--rows", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    options = {"n_rows": args.rows, "designs": args.designs, "seed": args.seed, "n_jobs": args.jobs}
    print(f"| Method | {' | '.join(args.designs)} | Error |")
    print("|---" * (len(args.designs) + 2) + "|")
    for n_samples, n_resamples in ((args.samples, 0), (args.bootstrap_samples, args.resamples)):
        if n_samples:
            for method, shares in study(n_samples, n_resamples=n_resamples, **options).iterrows():
                cells = " | ".join(f"{100 * share:.1f}" for share in shares)
                print(f"| {method} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
