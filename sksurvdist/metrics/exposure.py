"""Outcomes on the scale of the model's cumulative hazard, where a true model gives Exp(1)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from sksurvdist.estimators.fitted import fitted_model
from sksurvdist.numerics.arrays import Floats
from sksurvdist.targets import Observations


def exposures(
    model: object, X: object, y: object, sample_weight: ArrayLike | None = None
) -> tuple[Observations, Floats, Floats]:
    """Return the rows, and the hazard that each gathers from entry to its two bounds.

    The upper one is infinite for a right-censored row. Both are for a row beyond the support.
    """
    fitted = fitted_model(model)
    values, rows = fitted.read_data(X, y, sample_weight)
    best, _ = fitted.members[0]
    rows = replace(rows, upper=best.fit.time_zero_rule.apply(rows.upper))
    hazard = fitted.distribution(values).paired.cumulative_hazard
    at_entry = hazard(rows.entries)
    at_entry[at_entry == np.inf] = 0.0
    low = hazard(rows.lower) - at_entry
    return rows, low, np.where(rows.event, hazard(rows.upper) - at_entry, np.inf)
