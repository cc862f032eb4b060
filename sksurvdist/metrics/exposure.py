"""Outcomes on the scale of the model's cumulative hazard, where a true model gives Exp(1)."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sksurvdist.estimators.reach import unwrap


def exposures(model: Any, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> Any:
    """Return the rows, and the hazard that each gathers from entry to its two bounds.

    The upper one is infinite for a right-censored row. Both are for a row that outlived the law.
    """
    estimator, transformed = unwrap(model, X)
    values, rows = estimator._read_data(transformed, y, sample_weight)
    fit = getattr(getattr(estimator, "best_estimator_", estimator), "_fit", None)
    if fit is not None:
        upper = fit.time_zero_rule.apply(rows.upper)
        rows = replace(rows, upper=upper)
    hazard = estimator._distribution(values).paired.cumulative_hazard
    at_entry = hazard(rows.entries)
    at_entry[at_entry == np.inf] = 0.0
    low = hazard(rows.lower) - at_entry
    return rows, low, np.where(rows.event, hazard(rows.upper) - at_entry, np.inf)
