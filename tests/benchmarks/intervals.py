"""What a likelihood-ratio interval for one quantile costs, in fits of the same model."""

from functools import partial

import numpy as np

import sksurvdist as sd
from sksurvdist.inference import confidence_band
from tests.benchmarks.tools import clock


def table():
    yield "| B10 on 50 rows | One fit | Profile, in fits | Calibrated by 999 replicates, in fits |"
    yield "|---|---|---|---|"
    life = np.random.default_rng(0).weibull(1.5, 50)
    for family in sd.Weibull, sd.LogNormal, sd.BurrXII:
        for failures in 50, 10:
            end = np.sort(life)[failures - 1]
            y = sd.make_target(np.minimum(life, end), life <= end)
            if family is sd.BurrXII and failures < 50:
                continue  # Ten failures say too little about a second shape.
            unit, model = clock(partial(family().fit, None, y), 0.5)
            band = partial(confidence_band, model, None, 0.1, kind="quantile", y_train=y)
            profile, _ = clock(partial(band, method="profile"), 0.5)
            calibrated, _ = clock(partial(band, method="calibrated", random_state=0), 1.0)
            yield (
                f"| `{family.__name__}`, {failures} failures | {1e3 * unit:.1f} ms | "
                f"{profile / unit:.0f} | {calibrated / unit:.0f} |"
            )
