"""Refits to simulated data, and the intervals that their results give."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special, stats

from sksurvdist.estimators.fitted import Training
from sksurvdist.fitting import Fit, prepare
from sksurvdist.inference.confidence import Confidence
from sksurvdist.inference.refit import refit
from sksurvdist.numerics.arrays import Floats
from sksurvdist.resampling import Simulation, warn_of_losses

#: A bias beyond this many standard deviations marks an estimate at one end of its own distribution.
_EDGE = 2.0


def refitter(training: Training, simulation: Simulation) -> Callable[[np.random.Generator], Fit]:
    """Return a function that fits the model to one sample from itself."""
    fit = training.fit
    sampler = simulation.sampler(*training)
    # The adapted family keeps its knots and breakpoints, and the baseline its covariates, so that
    # parameters keep their meaning.
    spec = replace(fit.spec, family=fit.family)
    return lambda rng: refit(fit, spec, prepare(*sampler.sample(rng), spec, fit.mean))


def report_losses(n_failed: int, n_resamples: int, level: float) -> str:
    """Warn if a percentile interval has lost replicates, and return the same for its `method`."""
    warn_of_losses(
        n_failed,
        n_resamples,
        "The limits are percentiles of the others. The lost ones are the most extreme, so the "
        f"interval is too narrow: it holds as few as {level * (1 - n_failed / n_resamples):.1%} of "
        "all the replicates. Use method='profile' or method='calibrated'.",
    )
    return f", without {n_failed} of {n_resamples} that had no estimate" if n_failed else ""


def _quantiles(ordered: Floats, shares: Floats) -> Floats:
    """Return each column's own quantile. Next to an infinite value it is the nearer one."""
    position = np.clip(shares * (len(ordered) + 1) - 1, 0, len(ordered) - 1)
    below, above = (
        np.take_along_axis(ordered, whole(position).astype(np.intp)[None], 0)[0]
        for whole in (np.floor, np.ceil)
    )
    between = below + (above - below) * (position % 1)
    return np.where(np.isfinite(between), between, np.where(position % 1 < 0.5, below, above))


def percentile_ends(
    centre: Floats,
    replicates: Floats,
    confidence: Confidence,
    *,
    correct_bias: bool,
    simultaneous: bool = False,
) -> tuple[Floats, Floats]:
    """Return percentile intervals for estimates of the shape (n_rows, n_times).

    The bias correction is Efron's (1981). A simultaneous band takes the more extreme percentiles
    that hold the stated share of the replicates at all of a row's times.
    """
    count, quantile = len(replicates), np.full(centre.shape, confidence.quantile)
    if simultaneous and centre.shape[1] > 1:
        scores = special.ndtri(stats.rankdata(replicates, axis=0) / (count + 1))
        furthest = confidence.outwards(scores).max(axis=2)
        largest = np.quantile(furthest, confidence.level, axis=0, method="weibull")
        quantile = np.maximum(quantile, largest[:, None])
    below = ((replicates < centre).sum(axis=0) + (replicates <= centre).sum(axis=0)) / 2
    bias = special.ndtri((below + 0.5) / (count + 1)) * (correct_bias & np.isfinite(centre))
    # An estimated threshold always errs to one side, so the truth lies where no replicate does.
    reflect = abs(bias) > _EDGE
    shift, ordered = np.where(reflect, 0.0, 2.0 * bias), np.sort(replicates, axis=0)
    low, high = (_quantiles(ordered, special.ndtr(shift + z)) for z in (-quantile, quantile))
    low, high = np.where(reflect, [2.0 * centre - high, 2.0 * centre - low], [low, high])
    return np.minimum(low, centre), np.maximum(high, centre)


def standard_deviation(replicates: Floats) -> Floats:
    """Return the replicates' spread: NaN where one is infinite, or there is only one."""
    if len(replicates) < 2:
        return np.full(replicates.shape[1:], np.nan)
    # A scale of 1e200 has a standard error, although its variance overflows.
    size = abs(replicates).max(axis=0)
    return size * (replicates / np.where(size > 0, size, 1.0)).std(axis=0, ddof=1)
