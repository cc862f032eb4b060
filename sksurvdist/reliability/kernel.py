"""A kernel estimate of the hazard, corrected at the ends of observation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sksurvdist.estimators.base import check_number
from sksurvdist.reliability.nonparametric import RiskTable, hazard_steps, read_rows, risk_table
from sksurvdist.targets import Observations
from sksurvdist.targets.outcomes import read_ages

#: Plain cross-validation often smooths far too little, so a failure's own term counts this much.
_CAUTION = 1.4


@dataclass(frozen=True, eq=False)
class KernelHazard:
    """A smooth estimate of the hazard.

    Attributes
    ----------
    time : ndarray
    estimate, se : ndarray
        The hazard at each time and its standard error, which ignores the smoothing's bias. They
        are NaN where no unit was under observation.
    bandwidth : float
        The kernel's half-width, in units of time.
    """

    time: NDArray[np.float64]
    estimate: NDArray[np.float64]
    se: NDArray[np.float64]
    bandwidth: float


def _observed_spans(rows: Observations) -> Any:
    """Return the starts and ends of the stretches of time in which some unit was at risk."""
    order = np.argsort(rows.entries)
    entry, reach = rows.entries[order], np.maximum.accumulate(rows.lower[order])
    gap = entry[1:] > reach[:-1]
    return np.array([entry[np.append(True, gap)], reach[np.append(gap, True)]])


def _correction(t: Any, spans: Any, bandwidth: float) -> Any:
    """Return the line in x that gives the observed part of a kernel mass 1 and mean 0."""
    x = np.clip((spans[..., None] - t) / bandwidth, -1.0, 1.0)
    m0, m1, m2 = (
        0.75 * np.diff(x ** (k + 1) / (k + 1) - x ** (k + 3) / (k + 3), axis=0)[0].sum(axis=0)
        for k in range(3)
    )
    observed = ((spans[0, :, None] <= t) & (t <= spans[1, :, None])).any(axis=0)
    determinant = m0 * m2 - m1**2
    return np.array([m2, -m1]) / np.where(observed & (determinant > 0), determinant, np.nan)


def _kernel(x: Any, intercept: Any, slope: Any) -> Any:
    return 0.75 * np.maximum(1.0 - x * x, 0.0) * (intercept + slope * x)


def _time_when(table: RiskTable, share: Any) -> Any:
    """Return the times by which the given shares of the failures had happened."""
    total = np.cumsum(table.failed)
    return table.time[np.searchsorted(total, np.multiply(share, total[-1]))]


def _cross_validated(rows: Observations, table: RiskTable, spans: Any, last: float) -> float:
    """Return the bandwidth with the least estimated squared error, weighted by those at risk."""
    failing = table.failed > 0
    time, failed, steps = table.time[failing], table.failed[failing], hazard_steps(table)[failing]
    first, length = spans[0, 0], last - spans[0, 0]
    spread = np.ptp(_time_when(table, [0.25, 0.75])) or np.ptp(time)
    # Ties make narrow kernels look good, so a kernel must span the gaps between distinct times.
    narrowest = max(0.35 * spread * failed.sum() ** -0.2, 2.0 * np.median(np.diff(time)))
    candidates = np.geomspace(narrowest, max(narrowest, length / 2), 20)
    # Pooling close failures bounds the work, whatever the number of rows.
    cell = np.arange(len(time)) * 150 // len(time) + np.floor(150 * (time - first) / length)
    group = np.unique(cell, return_inverse=True)[1]
    time = np.bincount(group, time * steps) / np.bincount(group, steps)
    failed, steps = np.bincount(group, failed), np.bincount(group, steps)
    edges = np.union1d(np.linspace(first, last, 101), time[time < last][::2])
    middles = edges[:-1] / 2 + edges[1:] / 2
    exposure = np.diff(_time_lived(rows.lower, rows.weights, edges))
    exposure -= np.diff(_time_lived(rows.entries, rows.weights, edges))
    inside = time <= last
    t = np.append(middles, time[inside])

    def error(bandwidth: float) -> float:
        intercept, slope = np.nan_to_num(_correction(t, spans, bandwidth))
        weights = _kernel((time - t[:, None]) / bandwidth, intercept[:, None], slope[:, None])
        between, at_failures = np.split(weights @ steps / bandwidth, [len(middles)])
        own = _CAUTION * 0.75 * intercept[len(middles) :] @ steps[inside] / bandwidth
        return float((between * exposure) @ between - 2.0 * (at_failures @ failed[inside] - own))

    return float(min(candidates, key=error))


def _time_lived(times: Any, weights: Any, t: Any) -> Any:
    """Return the weighted sum of ``min(times, t)`` for each of the rising `t`."""
    cell = np.searchsorted(t, times)
    ended = np.cumsum(np.bincount(cell, weights * times, len(t) + 1))[:-1]
    return ended + t * np.cumsum(np.bincount(cell, weights, len(t) + 1)[::-1])[::-1][1:]


def kernel_hazard(
    y: Any,
    times: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    *,
    bandwidth: float | None = None,
) -> KernelHazard:
    """Estimate the hazard by smoothing the steps of the Nelson-Aalen estimate.

    The kernel is Epanechnikov's. Near an end of observation it is multiplied by a straight line
    that restores its mass and mean, which removes the usual dip there. That can give a negative
    estimate, which is reported as zero.

    Parameters
    ----------
    y : array-like of shape (n_rows,)
        Exact or right-censored times, with or without delayed entry, as for ``fit``.
    times : array-like, optional
        By default, 200 times from the first entry until ten units, or a fifth of the largest risk
        set if that is fewer, remain at risk.
    sample_weight : array-like of shape (n_rows,), optional
        Frequency weights.
    bandwidth : float, optional
        The kernel's half-width. By default it is chosen by least-squares cross-validation.

    Returns
    -------
    KernelHazard

    Examples
    --------
    >>> lives = np.random.default_rng(0).exponential(2.0, 5000)
    >>> kernel_hazard(lives, times=[0, 1, 2]).estimate.round(1)
    array([0.5, 0.5, 0.5])
    """
    rows = read_rows(y, sample_weight)
    table = risk_table(rows, "A kernel estimate of the hazard")
    if np.count_nonzero(table.failed) < 2:
        raise ValueError(
            "A kernel estimate of the hazard needs failures at two or more distinct times. Fit a "
            "family instead."
        )
    spans = _observed_spans(rows)
    last = table.time[table.at_risk >= min(10.0, table.at_risk.max() / 5)][-1]
    last = max(last, table.time[table.failed > 0][1])
    if bandwidth is None:
        bandwidth = _cross_validated(rows, table, spans, last)
    check_number("bandwidth", bandwidth, 1e-300, np.inf)
    t = np.linspace(spans[0, 0], last, 200) if times is None else read_ages(times, "times")
    steps = hazard_steps(table)
    variances = steps / np.where(steps > 0, table.at_risk, 1.0)
    result = np.empty((2, t.size))
    for i, (centre, *line) in enumerate(zip(t.ravel(), *_correction(t.ravel(), spans, bandwidth))):
        near = slice(*np.searchsorted(table.time, [centre - bandwidth, centre + bandwidth]))
        weights = _kernel((table.time[near] - centre) / bandwidth, *line)
        sums = np.maximum(weights @ steps[near], 0.0), np.sqrt(weights**2 @ variances[near])
        result[:, i] = np.nan if np.isnan(line[0]) else sums
    estimate, se = result.reshape((2, *t.shape)) / bandwidth
    return KernelHazard(t, estimate, se, float(bandwidth))
