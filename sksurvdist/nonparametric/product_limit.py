"""Risk sets, and the Kaplan-Meier and Nelson-Aalen estimates.

scikit-survival computes both for plain right-censored data. It takes no weights, and delayed entry
only for Kaplan-Meier and in quadratic time, so such data go through the risk table here.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sksurv.nonparametric import kaplan_meier_estimator, nelson_aalen_estimator

from sksurvdist.estimators.partitioned import Outcomes, Result, map_parts
from sksurvdist.estimators.tables import normal_quantile
from sksurvdist.fitting.data.chunks import split
from sksurvdist.numerics.arrays import Floats, Integers
from sksurvdist.targets import Observations, read_target
from sksurvdist.targets.outcomes import check_some_weight, read_ages


@dataclass(frozen=True, eq=False)
class StepEstimate:
    """A step function estimated from data. Call it for its value at any times.

    Attributes
    ----------
    time : ndarray
        The distinct times of failure or censoring.
    estimate, lower, upper : ndarray
        The value from each time on, and its pointwise confidence limits: NaN where none exist.
    at_risk, failed, censored : ndarray
        The weight under observation just before each time, and that which left at it.
    initial : float
        The value before the first time.
    """

    time: Floats
    estimate: Floats
    lower: Floats
    upper: Floats
    at_risk: Floats
    failed: Floats
    censored: Floats
    initial: float

    def __call__(self, t: ArrayLike) -> Floats:
        steps = np.searchsorted(self.time, read_ages(t, "t"), side="right")
        return np.append(self.initial, self.estimate)[steps]


class RiskTable(NamedTuple):
    """The weight at risk at each distinct time, and that which fails or is censored there."""

    time: Floats
    at_risk: Floats
    failed: Floats
    censored: Floats


def read_rows(
    y: object, sample_weight: ArrayLike | None, function: str, *, clusters: bool = False
) -> Observations:
    """Return the rows that have weight. `y` may be observations that were read before.

    A subject's consecutive rows become one, and any after a gap enter late. Other designs are
    refused on behalf of the named function, except `clusters` if it allows for them.
    """
    rows = y if isinstance(y, Observations) else read_target(y, sample_weight)
    rows.check_design(function, "subject", *["cluster"] * clusters)
    if rows.subject is not None:
        chunks = split(np.empty((len(rows), 0)), rows)
        rows = replace(Observations.concatenate([chunk.rows for chunk in chunks]), subject=None)
    return rows if rows.weight is None else rows[rows.weight > 0]


def map_weighted(
    function: Callable[[Observations], Result], rows: Outcomes, name: str
) -> list[Result]:
    """Return a function of each part's `read_rows`, leaving out the parts that have no weight."""

    def call(part: Observations) -> list[Result]:
        return [function(part)] if len(part := read_rows(part, None, name)) else []

    results = [result for found in map_parts(call, rows) for result in found]
    check_some_weight(len(results))
    return results


def has_intervals(rows: Observations) -> bool:
    """Return whether some row is left- or interval-censored."""
    return bool(np.any(rows.event & ~rows.exact))


def interval_error(purpose: str) -> ValueError:
    """Return the refusal of left- or interval-censored rows."""
    return ValueError(
        f"{purpose} needs exact or right-censored times, but y has left- or interval-censored "
        "rows. Use turnbull or life_table, or fit a family."
    )


def total_by(group: Integers, weights: Floats | None, n_groups: int = 0) -> Floats:
    """Return the total weight in each group. NumPy's stubs say that `bincount` gives integers."""
    return np.bincount(group, weights, n_groups).astype(float, copy=False)


def weight_from(times: np.ndarray, weights: Floats, t: np.ndarray) -> Floats:
    """Return the total weight of the times at or after each `t`."""
    order = np.argsort(times)
    totals = np.append(np.cumsum(weights[order][::-1])[::-1], 0.0)
    return totals[np.searchsorted(times[order], t)]


def risk_starts(rows: Observations) -> Floats:
    """Return the times after which the rows are at risk. One that enters at zero is so at zero."""
    return np.where(rows.entries > 0, rows.entries, -1.0)


def risk_table(rows: Observations, purpose: str) -> RiskTable:
    """Count the rows at each time. One is at risk after its entry, and up to its exit."""
    if has_intervals(rows):
        raise interval_error(purpose)
    time, place = np.unique(rows.lower, return_inverse=True)
    failed, censored = (total_by(place, rows.weights * e) for e in (rows.event, ~rows.event))
    staying = censored + np.append(np.cumsum((failed + censored)[:0:-1])[::-1], 0.0)
    if rows.entry is not None:
        staying -= weight_from(risk_starts(rows), rows.weights, time)
        # Sums of fractional weights leave a remainder where nobody does.
        staying[staying < rows.weights.min() / 2] = 0.0
    return RiskTable(time, staying + failed, failed, censored)


def hazard_steps(table: RiskTable) -> Floats:
    """Return the share of those at risk that fail at each time."""
    return table.failed / np.where(table.failed > 0, table.at_risk, 1.0)


def _variance(rows: Observations, table: RiskTable, jumps: Floats) -> Floats:
    """Return the variance of a cumulative hazard that one more failure would raise by `jumps`.

    With clusters it is the sum of their squared influences (the infinitesimal jackknife). Each is
    ``level - slope * total`` between the times at which its rows enter and leave.
    """
    total = np.cumsum(np.where(table.failed > 0, hazard_steps(table) * jumps, 0.0))
    if rows.cluster is None:
        return total
    if not rows.clusters.any():
        return np.full(len(total), np.nan)
    first = np.searchsorted(table.time, risk_starts(rows), "right")
    last, weights = np.searchsorted(table.time, rows.lower), rows.weights
    levels = np.append(0.0, total)[first], np.where(rows.event, jumps[last], 0.0) - total[last]
    changes = pd.DataFrame(
        {"level": (weights * levels).ravel(), "slope": np.append(weights, -weights)},
        pd.MultiIndex.from_arrays([np.tile(rows.clusters, 2), np.append(first, last)]),
    )
    changes = changes.groupby(level=[0, 1]).sum()
    level, slope = changes.groupby(level=0).cumsum().to_numpy().T
    cluster, at = (changes.index.get_level_values(k).to_numpy() for k in (0, 1))
    squares = np.array([level**2, -2.0 * level * slope, slope**2])
    squares[:, 1:] -= np.where(np.diff(cluster) == 0, squares[:, :-1], 0.0)
    a, b, c = (total_by(at, own, len(total)).cumsum()[: len(total)] for own in squares)
    # The sums may cancel to a little below a variance of zero.
    return np.where(total < np.inf, np.maximum(a + (b + c * total) * total, 0.0), np.inf)


def _is_plain(rows: Observations) -> bool:
    return rows.weight is None and rows.entry is None and len(rows) > 1 and bool(rows.event.any())


def log_limits(hazard: Floats, variance: Floats, level: float) -> tuple[Floats, Floats]:
    """Return limits for a cumulative hazard, made on its log."""
    with np.errstate(all="ignore"):
        factor = np.exp(normal_quantile(level) * np.sqrt(variance) / hazard)
        factor = np.where(hazard > 0, factor, 1.0)
        return hazard / factor, hazard * factor


def kaplan_meier(
    y: object, sample_weight: ArrayLike | None = None, *, level: float = 0.95
) -> StepEstimate:
    """Estimate survival by Kaplan and Meier's product, with Greenwood's log-log limits.

    Parameters
    ----------
    y : array-like of shape (n_rows,)
        Exact or right-censored times, as for ``fit``. With delayed entry, the estimate is
        conditional on survival to the earliest entry. Start-stop rows count as delayed entry. With
        clusters, the limits allow for dependence within each.
    sample_weight : array-like of shape (n_rows,), optional
        Frequency weights.
    level : float, default=0.95

    Returns
    -------
    StepEstimate

    Examples
    --------
    >>> kaplan_meier(["1", "2+", "3", "4+"])([0.5, 1, 3.5])
    array([1.   , 0.75 , 0.375])
    """
    rows = read_rows(y, sample_weight, "The Kaplan-Meier estimate", clusters=True)
    table = risk_table(rows, "The Kaplan-Meier estimate")
    steps = hazard_steps(table)
    if _is_plain(rows):
        survival = kaplan_meier_estimator(rows.event, rows.lower)[1]
    else:
        survival = np.cumprod(1.0 - steps)
    with np.errstate(divide="ignore", invalid="ignore"):
        variance = _variance(rows, table, 1.0 / (table.at_risk - table.failed))
        least, most = log_limits(-np.log(survival), variance, level)
    return StepEstimate(table.time, survival, np.exp(-most), np.exp(-least), *table[1:], 1.0)


def nelson_aalen(
    y: object, sample_weight: ArrayLike | None = None, *, level: float = 0.95
) -> StepEstimate:
    """Estimate the cumulative hazard by Nelson and Aalen's sum, with limits made on its log.

    Parameters
    ----------
    y, sample_weight, level
        As for `kaplan_meier`.

    Returns
    -------
    StepEstimate

    Examples
    --------
    >>> nelson_aalen(["1", "2+", "3", "4+"]).estimate
    array([0.25, 0.25, 0.75, 0.75])
    """
    rows = read_rows(y, sample_weight, "The Nelson-Aalen estimate", clusters=True)
    table = risk_table(rows, "The Nelson-Aalen estimate")
    steps = hazard_steps(table)
    plain = _is_plain(rows)
    hazard = nelson_aalen_estimator(rows.event, rows.lower)[1] if plain else np.cumsum(steps)
    variance = _variance(rows, table, 1.0 / np.where(steps > 0, table.at_risk, 1.0))
    lower, upper = log_limits(hazard, variance, level)
    return StepEstimate(table.time, hazard, lower, upper, *table[1:], 0.0)
