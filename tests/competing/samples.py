"""Simulated parts that fail from a surge or from wear."""

import numpy as np
import pandas as pd

from sksurvdist import make_competing_target


def make_parts(n=300, seed=0, *, late=False):
    """Return X and y. Surges have a falling hazard, wear a rising one, and a fifth are censored."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame({"load": rng.normal(size=n), "coated": rng.integers(2, size=n)})
    surge = 20 * rng.weibull(0.7, n) * np.exp(-0.5 * X["load"])
    wear = 10 * rng.weibull(3, n) * np.exp(0.4 * X["coated"])
    ends = np.column_stack([surge, wear, rng.uniform(2, 30, n)])
    time, cause = ends.min(axis=1), np.array(["surge", "wear", "none"])[ends.argmin(axis=1)]
    entry = rng.uniform(0.5, 4, n) if late else None
    seen = time > (entry if late else 0)
    y = make_competing_target(
        time[seen], cause[seen], censored="none", entry=entry[seen] if late else None
    )
    return X[seen], y
