"""Probability papers, and where the data's points go on them."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from sksurvdist.nonparametric import turnbull
from sksurvdist.nonparametric.product_limit import has_intervals, risk_table
from sksurvdist.numerics.arrays import Floats
from sksurvdist.targets import Observations

#: A smaller step of Turnbull's estimate is what its iteration left of no step at all.
_LEAST_STEP = 1e-6


class Paper(NamedTuple):
    """A family's name, its standard quantile function, and its standard distribution function."""

    title: str
    height: Callable[[Floats], Floats]
    probability: Callable[[Floats], Floats]
    log_time: bool = True


PAPERS = {
    "weibull": Paper("Weibull", lambda p: np.log(-np.log1p(-p)), lambda z: -np.expm1(-np.exp(z))),
    "lognormal": Paper("lognormal", special.ndtri, special.ndtr),
    "loglogistic": Paper("log-logistic", special.logit, special.expit),
    "frechet": Paper("Fréchet", lambda p: -np.log(-np.log(p)), lambda z: np.exp(-np.exp(-z))),
    "exponential": Paper("exponential", lambda p: -np.log1p(-p), lambda z: -np.expm1(-z), False),
}


def _kaplan_meier_midpoints(rows: Observations) -> tuple[Floats, Floats]:
    """Return the middle of each Kaplan-Meier step, which is ``(i - 1/2) / n`` without censoring."""
    curve, inspected = turnbull(rows), has_intervals(rows)
    before = np.append(1.0, curve.estimate[:-1])
    failed = 1.0 - (curve.estimate if inspected else (before + curve.estimate) / 2)
    kept = (before - curve.estimate > _LEAST_STEP * inspected) & (curve.time > 0) & (failed < 1)
    return curve.time[kept], failed[kept]


def _median_ranks(rows: Observations) -> tuple[Floats, Floats]:
    """Return the median of each failure's order statistic, by Johnson's adjusted rank."""
    if has_intervals(rows) or rows.entries.any():
        raise ValueError(
            "Median ranks need each failure's rank among all units, which delayed entry and left "
            "or interval censoring hide. Use positions='kaplan_meier'."
        )
    table, n = risk_table(rows, "A median rank"), rows.weights.sum()
    # A failure among r units at risk takes 1 / (r + 1) of the ranks that remain up to n + 1.
    rank = -(n + 1) * np.expm1(np.cumsum(np.log1p(-table.failed / (table.at_risk + 1))))
    kept = (table.failed > 0) & (table.time > 0)
    return table.time[kept], special.betaincinv(rank[kept], n + 1 - rank[kept], 0.5)


#: Each gives the distinct times of failure, and the shares failed at which they are plotted.
POSITIONS = {"kaplan_meier": _kaplan_meier_midpoints, "median_rank": _median_ranks}
