"""Right-censored Weibull samples, with or without delayed entry."""

import numpy as np

import sksurvdist as sd
from tests.reliability.distributions import weibull


def sample(n, shape=1.0, late=False, seed=0):
    rng = np.random.default_rng(seed)
    entry = rng.uniform(0, 0.5, n) * late
    lives, end = weibull(shape).given(entry).rvs(random_state=rng), entry + rng.uniform(0, 3, n)
    return sd.make_target(np.minimum(lives, end), lives <= end, entry=entry if late else None)
