"""A kernel estimate of the hazard, corrected at the ends of observation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sksurvdist.nonparametric.product_limit import (
    RiskTable,
    read_rows,
    risk_table,
    total_by,
    weight_from,
)
from sksurvdist.numerics.arrays import Floats, Real
from sksurvdist.numerics.checks import LEAST_POSITIVE, check_number
from sksurvdist.numerics.durations import in_days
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

    time: Floats
    estimate: Floats
    se: Floats
    bandwidth: float


class _Exposure:
    """The time that the units spent at risk, up to any age."""

    def __init__(self, rows: Observations) -> None:
        self.ages = ages = np.union1d(rows.entries, rows.lower)
        staying, absent = (
            weight_from(t, rows.weights, ages[1:]) for t in (rows.lower, rows.entries)
        )
        self.at_risk = np.where(staying - absent < rows.weights.min() / 2, 0.0, staying - absent)
        self.total = np.append(0.0, np.cumsum(self.at_risk * np.diff(ages)))

    def between(self, edges: Floats) -> Floats:
        """Return the exposure between neighbours on the last axis."""
        return np.diff(np.interp(edges, self.ages, self.total))

    def line(self, t: Floats, bandwidth: float) -> Floats:
        """Return the line in x that gives the kernel, times the exposure, mass 1 and mean 0."""
        first, last = self.ages[[0, -1]]
        centre = np.clip(t, first, last)
        ends = np.maximum(centre - bandwidth, first), np.minimum(centre + bandwidth, last)
        edges = np.linspace(*ends, 129, axis=-1)
        x = (edges[:, 1:] / 2 + edges[:, :-1] / 2 - centre[:, None]) / bandwidth
        mass = _kernel(x, 1.0, 0.0) * self.between(edges)
        m0, m1, m2 = mass.sum(axis=1), (mass * x).sum(axis=1), (mass * x * x).sum(axis=1)
        cells = (np.searchsorted(self.ages, t, side) for side in ("left", "right"))
        observed = np.maximum(*(np.pad(self.at_risk, 1)[cell] for cell in cells)) > 0
        with np.errstate(divide="ignore", invalid="ignore"):
            mean, variance = m1 / m0, m2 / m0 - (m1 / m0) ** 2
            line = np.array([variance + mean**2, -mean]) / (variance * m0)
        return np.where(observed & (variance > 0), line, np.nan)


def _kernel(x: Real, intercept: Real, slope: Real) -> Floats:
    return 0.75 * np.maximum(1.0 - x * x, 0.0) * (intercept + slope * x)


def _time_when(table: RiskTable, share: Sequence[float]) -> Floats:
    """Return the times by which the given shares of the failures had happened."""
    total = np.cumsum(table.failed)
    return table.time[np.searchsorted(total, np.multiply(share, total[-1]))]


def _cross_validated(table: RiskTable, exposure: _Exposure, last: float) -> float:
    """Return the bandwidth with the least estimated squared error, weighted by those at risk."""
    time, failed = table.time[table.failed > 0], table.failed[table.failed > 0]
    first, length = exposure.ages[0], last - exposure.ages[0]
    spread = np.ptp(_time_when(table, [0.25, 0.75])) or np.ptp(time)
    # Chance clusters in a small sample, and ties in any, make narrow kernels look good.
    narrowest = max(2.0 * spread * failed.sum() ** -0.4, 2.0 * np.median(np.diff(time)))
    candidates = np.geomspace(narrowest, max(narrowest, length / 2), 16)
    # Pooling close failures bounds the work, whatever the number of rows.
    cell = np.arange(len(time)) * 150 // len(time) + np.floor(150 * (time - first) / length)
    group = np.unique(cell, return_inverse=True)[1]
    time = total_by(group, time * failed) / total_by(group, failed)
    failed, inside = total_by(group, failed), time <= last
    edges = np.union1d(np.linspace(first, last, 101), time[inside][::2])
    t, at_risk = np.append(edges[:-1] / 2 + edges[1:] / 2, time[inside]), exposure.between(edges)

    def error(bandwidth: float) -> float:
        intercept, slope = np.nan_to_num(exposure.line(t, bandwidth))
        weights = _kernel((time - t[:, None]) / bandwidth, intercept[:, None], slope[:, None])
        between, at_failures = np.split(weights @ failed, [len(at_risk)])
        left_out = at_failures - _CAUTION * _kernel(0.0, intercept[len(at_risk) :], 0.0)
        return float((between * at_risk) @ between - 2.0 * left_out @ failed[inside])

    return float(min(candidates, key=error))


def kernel_hazard(
    y: object,
    times: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    *,
    bandwidth: float | None = None,
) -> KernelHazard:
    """Estimate the hazard by a kernel: the failures near each time, over the exposure near it.

    This is the local linear estimate, with Epanechnikov's kernel. It
    corrects itself at the ends of observation and where the risk set thins, so it does not dip
    there. The correction can give a negative estimate, which is reported as zero.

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
    rows = read_rows(y, sample_weight, "kernel_hazard")
    table = risk_table(rows, "A kernel estimate of the hazard")
    if np.count_nonzero(table.failed) < 2:
        raise ValueError(
            "A kernel estimate of the hazard needs failures at two or more distinct times. Fit a "
            "family instead."
        )
    exposure = _Exposure(rows)
    last = table.time[table.at_risk >= min(10.0, table.at_risk.max() / 5)][-1]
    last = max(last, table.time[table.failed > 0][1])
    if bandwidth is None:
        bandwidth = _cross_validated(table, exposure, last)
    bandwidth = in_days(bandwidth, "bandwidth")
    check_number("bandwidth", bandwidth, LEAST_POSITIVE, np.inf)
    t = np.linspace(exposure.ages[0], last, 200) if times is None else read_ages(times, "times")
    result = np.full((2, t.size), np.nan)
    lines = exposure.line(t.ravel(), bandwidth)
    for i in np.flatnonzero(~np.isnan(lines[0])):
        centre = t.flat[i]
        near = slice(*np.searchsorted(table.time, [centre - bandwidth, centre + bandwidth]))
        weights = _kernel((table.time[near] - centre) / bandwidth, *lines[:, i])
        failed = table.failed[near]
        result[:, i] = max(weights @ failed, 0.0), np.sqrt(weights**2 @ failed)
    estimate, se = result.reshape((2, *t.shape))
    return KernelHazard(t, estimate, se, float(bandwidth))
