"""The life table, of data or of a distribution."""

from __future__ import annotations

from functools import partial, reduce
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.distribution.single import single_distribution
from sksurvdist.estimators.partitioned import Outcomes
from sksurvdist.fitting.data.distributed import is_distributed, read_distributed
from sksurvdist.nonparametric.product_limit import (
    has_intervals,
    map_weighted,
    read_rows,
    total_by,
    weight_from,
)
from sksurvdist.numerics.arrays import Floats, Integers, Mask
from sksurvdist.numerics.durations import in_days
from sksurvdist.targets import Observations
from sksurvdist.targets.outcomes import read_ages
from sksurvdist.targets.partitions import has_dependent_rows


def _edges(bins: Any, last: float) -> Floats:
    bins = in_days(bins, "bins")
    if isinstance(bins, Integral) and int(bins) > 0 and last > 0:
        return np.linspace(0.0, last, int(bins) + 1)
    edges = read_ages(bins, "bins")
    if edges.ndim != 1 or len(edges) < 2 or not np.all(edges[1:] > edges[:-1]):
        raise ValueError(
            "bins must be a number of intervals over positive times, or their rising edges, such "
            f"as [0, 10, 20]; got {bins!r}."
        )
    return edges


def _table(
    edges: Floats, counts: dict[str, Floats], chance: Floats, survival: Floats
) -> pd.DataFrame:
    """Return the columns that follow from the chance of failing in each interval."""
    width = np.where(edges[1:] < np.inf, np.diff(edges), np.nan)
    columns = {
        "failure_probability": chance,
        "survival": survival,
        "density": np.append(1.0, survival[:-1]) * chance / width,
        "hazard": chance / (width * (1.0 - chance / 2)),
    }
    return pd.DataFrame({"start": edges[:-1], "end": edges[1:], **counts, **columns})


def _of_distribution(d: LifetimeDistribution, bins: Any) -> pd.DataFrame:
    edges = _edges(bins, float(d.ppf(0.99 * d.cdf(np.inf))))
    log_survival = d.given(edges[0]).logsf(edges) if edges[0] else d.logsf(edges)
    with np.errstate(invalid="ignore"):
        table = _table(edges, {}, 0.0 - np.expm1(np.diff(log_survival)), np.exp(log_survival[1:]))
    return table.assign(mean_residual_life=d.mean_residual_life(edges[:-1]))


def _intervals_of(rows: Observations, edges: Floats) -> Integers:
    """Return the interval in which each row left: -1 before the first, their number after."""
    place = np.searchsorted(edges, rows.lower, side="right") - 1
    place[rows.exact & (rows.lower == edges[-1])] -= 1
    straddling = rows.event & (rows.upper > np.append(edges, np.inf)[place + 1])
    if straddling.any():
        i = np.argmax(straddling)
        raise ValueError(
            f"A unit failed between {rows.lower[i]:g} and {rows.upper[i]:g}, which is not inside "
            "one interval. Give the times of inspection as bins, or use turnbull."
        )
    return place


def _counts(rows: Observations, edges: Floats) -> Floats:
    """Return the counts in each interval, which add up over the parts of the data."""
    size, place = len(edges) - 1, _intervals_of(rows, edges)
    joined, numbers = np.searchsorted(edges, rows.entries, side="left") - 1, np.arange(size)

    def count(where: Integers, which: Mask) -> Floats:
        return total_by(where + 1, rows.weights * which, size + 2)[1:-1]

    stayed, absent = (weight_from(where, rows.weights, numbers) for where in (place, joined))
    # A row that enters on an edge is there from the start of the next interval.
    late, withdrawn = ~np.isin(rows.entries, edges), ~rows.event & np.isin(rows.lower, edges)
    left = (count(place, which) for which in (rows.event, ~rows.event, withdrawn))
    return np.array([stayed - absent, count(joined, late), *left])


def _survey(rows: Observations) -> tuple[bool, float, float]:
    """Return whether some failure is known only to an interval, the last time and least weight."""
    last = np.where(rows.event, rows.upper, rows.lower).max()
    return has_intervals(rows), float(last), float(rows.weights.min())


def _of_data(rows: Outcomes, bins: Any) -> pd.DataFrame:
    each = partial(map_weighted, rows=rows, name="life_table")
    intervals, lasts, weights = zip(*each(_survey))
    inspected = any(intervals)
    if bins is None:
        bins = reduce(np.union1d, each(Observations.unique_times), np.zeros(1)) if inspected else 10
    edges = _edges(bins, max(lasts))
    entering, entered, failed, censored, withdrawn = np.sum(each(partial(_counts, edges=edges)), 0)
    entering[entering < min(weights) / 2] = 0.0
    # A unit withdrawn at an inspection spends no time in the interval that follows.
    unexposed = withdrawn * inspected
    at_risk = np.maximum(entering + (entered - censored - unexposed) / 2, failed)
    with np.errstate(divide="ignore", invalid="ignore"):
        chance = failed / at_risk
        survival = np.cumprod(1.0 - np.nan_to_num(chance), dtype=float)
        observed = np.logical_or.accumulate(at_risk[::-1] > 0)[::-1]
        survival[~observed & (survival > 0)] = np.nan
        counts = {"entering": entering, "entered_late": entered, "failed": failed}
        table = _table(edges, counts | {"censored": censored, "at_risk": at_risk}, chance, survival)
        greenwood = np.cumsum(np.where(failed > 0, chance / (at_risk - failed), 0.0))
        spread = np.sqrt((1.0 - (chance / (2.0 - chance)) ** 2) / failed)
        table.insert(9, "survival_se", survival * np.sqrt(greenwood))
    return table.assign(hazard_se=table["hazard"] * spread)


def life_table(
    y: object,
    bins: int | ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
) -> pd.DataFrame:
    """Tabulate failures, survival and the hazard by intervals of age.

    This is the actuarial method: a unit that is censored, or enters, inside an interval is at risk
    for half of it. An interval holds its start; the last also holds a failure at its end.

    Parameters
    ----------
    y : array-like of shape (n_rows,), or LifetimeDistribution
        A target as for ``fit``, in which each interval of censoring lies inside one bin; or one
        distribution, for the table that it implies.
    bins : int or array-like, optional
        A number of equal intervals from zero, or their edges. By default ten, or the times of
        inspection where failures are interval-censored. Survival is conditional on reaching the
        first edge.
    sample_weight : array-like of shape (n_rows,), optional
        Frequency weights.

    Returns
    -------
    pandas.DataFrame
        For each interval: ``start``, ``end``, ``failure_probability`` (given survival to its
        start), ``survival`` (at its end), and ``density`` and ``hazard`` (at its middle). Data add
        the counts ``entering``, ``entered_late``, ``failed``, ``censored`` and ``at_risk``, and
        ``survival_se`` and ``hazard_se``. A distribution adds ``mean_residual_life`` (at the
        start).

    Examples
    --------
    >>> table = life_table(["1", "4+", "6", "7", "12+"], bins=[0, 5, 10])
    >>> table[["end", "at_risk", "failed", "survival"]].round(3)
        end  at_risk  failed  survival
    0   5.0      4.5     1.0     0.778
    1  10.0      3.0     2.0     0.259
    """
    if not isinstance(y, LifetimeDistribution):
        if is_distributed(y, sample_weight) and not has_dependent_rows(y):
            with read_distributed(None, y, sample_weight) as (chunks, _):
                return _of_data(chunks, bins)
        return _of_data(read_rows(y, sample_weight, "life_table"), bins)
    if sample_weight is not None:
        raise ValueError("sample_weight goes with data, not with a distribution. Leave it out.")
    return _of_distribution(single_distribution(y, "y"), 10 if bins is None else bins)
