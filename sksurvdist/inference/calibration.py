"""Critical values for likelihood-ratio limits, from the simulated distribution of the signed root.

Each limit has its own simulation, and so each tail its own critical value (Jeng and Meeker, 2000).
The samples come from the constrained maximum at the uncalibrated limit, since that is the truth
which the limit must reject at the stated rate. The estimate would be a poor stand-in for it where
it lies on a boundary, or where the number of failures is random.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special
from sklearn.exceptions import FitFailedWarning

from sksurvdist.estimators.fitted import Training
from sksurvdist.exceptions import warn
from sksurvdist.fitting import prepare
from sksurvdist.fitting.batch import BatchLikelihood, estimated_thresholds
from sksurvdist.inference.estimands import Estimand, Fixed
from sksurvdist.inference.refit import refit
from sksurvdist.numerics.arrays import Floats, Integers, Matrix, Real
from sksurvdist.resampling import ParametricBootstrap, Simulation
from sksurvdist.targets import Observations

#: The gain in log-likelihood at which a replicate's maximisation ends. A root near 2 is then good
#: to four digits, and its simulation to two.
_TOL = 1e-4
#: The most simulated values, units times columns, that are fitted together.
_MAX_VALUES = 1 << 18
#: The most replicates of one limit in one task, so that several workers can share the default 999.
_MAX_TOGETHER = 250
#: With a larger share of samples that have no estimate, too few outcomes are possible for any
#: critical value to hold the level closely. A life test passes it with four failures or fewer.
_TOLERATED_LOSS = 0.25


def _signed_roots(excess: Floats, free: Real, constrained: Real) -> Floats:
    return np.sign(excess) * np.sqrt(2.0 * np.maximum(free - constrained, 0.0))


@dataclass(frozen=True)
class _Truths:
    """The models to simulate from: each has its cell at its position, and the parameters `x`."""

    training: Training
    sampler: ParametricBootstrap
    estimand: Estimand
    cells: Integers
    positions: Floats
    x: Floats

    def _refitted_root(self, k: int, X: Matrix, rows: Observations, gain: float | None) -> float:
        """Return the signed root by an ordinary fit, or NaN if that finds no estimate.

        `gain` is how far the constrained maximum lies above the truth, if that is known.
        """
        fit, cell, position = self.training.fit, self.cells[[k]], self.positions[[k]]
        spec = replace(fit.spec, family=fit.family)
        try:
            own = refit(fit, spec, prepare(X, rows, spec, fit.mean))
        except ValueError:
            return np.nan
        excess = self.estimand.position_at(own, own.x[None], cell) - position
        if gain is not None:
            at_truth = fit.row_log_likelihoods(X, rows, self.x[k]).sum()
            return _signed_roots(excess, own.log_likelihood, at_truth + gain)[0]
        likelihood, first = BatchLikelihood(own, X, rows), np.zeros(1, np.intp)
        fixed = Fixed(self.estimand, likelihood, cell, position)
        constrained = likelihood.maximise(own.x[None], first, _TOL, fixed).value
        return _signed_roots(excess, likelihood.evaluate(own.x[None], first).value, constrained)[0]

    def _roots_of(self, truths: Integers, seed: int, size: int) -> Floats:
        """Return the signed roots in `size` samples from each of some truths."""
        fit, X, _ = self.training
        # Every limit uses the same random numbers, which keeps a band smooth.
        numbers, samples, numbering = zip(
            *(
                self.sampler.sample_many(np.random.default_rng(seed), size, x)
                for x in self.x[truths]
            )
        )
        sets = np.concatenate([own + i * size for i, own in enumerate(numbering)])
        X, rows = X[np.concatenate(numbers)], Observations.concatenate(samples)
        roots = np.full(len(truths) * size, np.nan)
        (failing,) = np.bincount(sets[rows.event]).nonzero()
        if not len(failing):
            return roots

        k, gains, unsettled = truths[failing // size], None, np.arange(len(failing))
        # The range of an estimated threshold differs from sample to sample.
        if not estimated_thresholds(fit).any():
            likelihood = BatchLikelihood(fit, X, rows, sets)
            fixed = Fixed(self.estimand, likelihood, self.cells[k], self.positions[k])
            constrained = likelihood.maximise(self.x[k], failing, _TOL, fixed)
            free = likelihood.maximise(constrained.x, failing, _TOL)
            excess = fixed.value(free.x, np.arange(len(k)))
            roots[failing] = _signed_roots(excess, free.value, constrained.value)
            (unsettled,) = (~free.converged | np.isnan(roots[failing])).nonzero()
            if len(unsettled):
                at_truth = likelihood.evaluate(self.x[k[unsettled]], failing[unsettled]).value
                gains = np.fmax(constrained.value[unsettled] - at_truth, 0.0)
        for n, i in enumerate(unsettled):
            own = slice(*np.searchsorted(sets, [failing[i], failing[i] + 1]))
            gain = None if gains is None else gains[n]
            roots[failing[i]] = self._refitted_root(k[i], X[own], rows[own], gain)
        return roots

    @property
    def samples_at_once(self) -> int:
        return max(_MAX_VALUES // (self.sampler.n_rows * (1 + self.training.X.shape[1])), 1)

    def roots(self, rng: np.random.Generator, size: int) -> Floats:
        """Return the signed roots, with a row for each of `size` samples and a column per truth."""
        seed, count = int(rng.integers(2**63)), len(self.cells)
        groups = np.array_split(
            np.arange(count), min(-(-count * size // self.samples_at_once), count)
        )
        with np.errstate(all="ignore"):
            roots = [self._roots_of(truths, seed, size) for truths in groups]
        return np.concatenate(roots).reshape(count, size).T


def _critical_values(roots: Floats, nominal: Floats) -> Floats:
    """Return the quantile of each column that corresponds to a `nominal` normal quantile."""
    count, ordered = len(roots), np.sort(np.clip(roots, -1e6, 1e6), axis=0)
    scores = special.ndtri(np.arange(1, count + 1) / (count + 1))
    within = [np.interp(z, scores, column) for z, column in zip(nominal, ordered.T)]
    # Past the largest replicate, the tail is taken to be normal.
    return within + np.maximum(nominal - scores[-1], 0.0)


class Calibration(NamedTuple):
    """The critical values, the most replicates that one limit lost, and the method in words."""

    critical: Floats
    n_failed: int
    method: str


def calibrate(
    training: Training,
    estimand: Estimand,
    limits: tuple[Integers, Floats, Floats],
    sides: Floats,
    nominal: Floats,
    simulation: Simulation,
) -> Calibration:
    """Return what replaces the `nominal` critical values of some finite limits.

    `limits` are their cells, their positions, and the constrained maxima there.
    """
    sampler = simulation.sampler(*training)
    method = f"calibrated by {simulation.n_resamples} samples with {sampler.design}"
    if not len(nominal):
        return Calibration(nominal, 0, method)
    truths = _Truths(training, sampler, estimand, *limits)
    together = min(truths.samples_at_once, _MAX_TOGETHER)
    roots, _ = simulation.run(truths.roots, together)
    lost = np.isnan(roots)
    n_failed = int(lost.sum(axis=0).max())
    if n_failed:
        method += f", of which up to {n_failed} had no estimate and count as no miss"
    if n_failed > _TOLERATED_LOSS * len(roots):
        warn(
            f"{n_failed} of {len(roots)} replicates for a limit had no estimate, usually because "
            "they had no failure. Such a sample gives no limit that could be wrong, so each counts "
            "as no miss. With so few failures, the calibrated level is only approximate.",
            FitFailedWarning,
        )
    # A lower limit is wrong when the estimate lies far above the truth.
    return Calibration(
        _critical_values(np.where(lost, 0.0, -sides * roots), nominal), n_failed, method
    )
