"""Likelihood-ratio limits for predictions: where the profile likelihood has fallen far enough.

All the limits of a band are sought together. Each search walks out from the estimate and follows
the constrained maximum, with secant steps in the root of the likelihood ratio, which is nearly
linear in the position.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from sksurvdist.exceptions import warn
from sksurvdist.fitting.batch import BatchLikelihood
from sksurvdist.inference.estimands import Estimand, Fixed
from sksurvdist.numerics.arrays import Floats, Integers, Mask

#: The gain in log-likelihood at which a constrained maximisation ends. The gain is then added, so
#: the error is far smaller.
_TOL = 1e-5
#: A search ends with a secant step once the product of its last two misses is below this, and the
#: last is below the square root. That leaves an error of about 1e-6 standard errors.
_NEAR = 1e-5
#: A second maximum must lower the root by this much to count as another.
_HIGHER = 1e-3
#: A root this far below its critical value changes a tail of 2.5% by 0.1 points.
_SHORT = 0.02
#: The moves, in each parameter's units, that look past the point where a search has stopped.
_PROBES = np.array([-0.1, -0.01, -0.001, 0.001, 0.01, 0.1])
#: Positions are logs, and a float holds none beyond this. A limit past it is 0 or infinity.
_REACH = 690.0
#: Positions closer than this are the same to six digits.
_RESOLUTION = 1e-6
#: A search that rounding stops this far from the estimate, a factor of 3e6, has found no limit.
_FAR = 15.0
#: The longest first step, since the standard error of a weakly determined value is far too long.
_MAX_FIRST_STEP = 3.0
#: Past the critical value by this much, a maximum may be another than the one being followed.
_OVERSHOOT = 2.0
#: Secant steps need about four, and a walk to `_REACH` ten. Halving down to `_RESOLUTION` needs
#: the rest.
_MAX_STEPS = 80


class Limits(NamedTuple):
    """For each search: the limit's position, the maximum there, and the root of the ratio there."""

    position: Floats
    x: Floats
    root: Floats


class CurveProfile:
    """The profile likelihood of each cell of an estimand.

    Parameters
    ----------
    likelihood : BatchLikelihood
        Of the training data.
    estimand : Estimand
    centres, errors : ndarray
        The cells' estimated positions, and their standard errors where those are known.
    """

    def __init__(
        self, likelihood: BatchLikelihood, estimand: Estimand, centres: Floats, errors: Floats
    ) -> None:
        self.likelihood, self.estimand, self.centres = likelihood, estimand, centres
        self.fit, self._errors = likelihood.fit, np.where(errors > 0, errors, 1.0)
        self._top = likelihood.evaluate(self.fit.x[None], np.zeros(1, np.intp)).value[0]
        family, self._neutral = self.fit.family, self.fit.x.copy()
        self._neutral[: len(family.parameters)] = family.start(family.centre, family.spread)
        self._neutral = likelihood.bounds.clip(self._neutral)

    def _maximise(self, x: Floats, cells: Integers, positions: Floats) -> tuple[Limits, Mask]:
        """Return the constrained maxima near `x`, and which of them converged."""
        fixed = Fixed(self.estimand, self.likelihood, cells, positions)
        found = self.likelihood.maximise(x, np.zeros(len(x), np.intp), _TOL, fixed)
        root = np.sqrt(2.0 * np.maximum(self._top - found.value, 0.0))
        return Limits(positions, found.x, root), found.converged

    def _finite_start(self, cells: Integers) -> Limits:
        """Return the likeliest of some points near the estimate at which each cell is finite.

        A quantile beyond a cured share has such points. The survival at time zero has none.
        """
        bounds, x = self.likelihood.bounds, self.fit.x
        moves = np.diag(bounds.unit)[bounds.free]
        trials = bounds.clip(np.vstack([x + moves, x - moves, self._neutral]))
        heights = self.likelihood.evaluate(trials, np.zeros(len(trials), np.intp)).value
        start = Limits(self.centres[cells], np.tile(x, (len(cells), 1)), np.zeros(len(cells)))
        for i in np.argsort(heights):
            if np.isfinite(heights[i]):
                trial = np.tile(trials[i], (len(cells), 1))
                positions = self.estimand.position_at(self.fit, trial, cells)
                finite = abs(positions) < _REACH
                start.position[finite], start.x[finite] = positions[finite], trials[i]
        if (finite := np.isfinite(start.position)).any():
            found, _ = self._maximise(start.x[finite], cells[finite], start.position[finite])
            start.x[finite], start.root[finite] = found.x, found.root
        return start

    def _search(self, cells: Integers, sides: Floats, critical: Floats, start: Limits) -> Limits:
        """Walk from points on the profile to the limits. Positions here rise towards the limit."""
        centre, last = sides * self.centres[cells], sides * start.position
        x, root, error = start.x.copy(), start.root.copy(), self._errors[cells]
        inside = np.where(root < critical, last, centre)
        outside = np.where(root < critical, np.inf, last)
        longest = np.minimum(np.maximum(critical, 1.0) * error, _MAX_FIRST_STEP)
        trial = last + np.clip((critical - root) * error, -longest, longest)
        limit, stuck = last.copy(), np.zeros(len(cells), bool)
        (k,) = ((abs(last) < _REACH) & (root != critical)).nonzero()
        for n_steps in range(_MAX_STEPS):
            if not len(k):
                break
            found, converged = self._maximise(x[k], cells[k], sides[k] * trial[k])
            step, below = trial[k] - last[k], found.root < critical[k]
            # A maximisation that stopped short after a long step proves nothing: take a shorter.
            short = abs(step) < 0.1 * np.minimum(error[k], 1.0)
            known = below | ((found.root < np.inf) & (converged | short))
            inside[k] = np.where(below, trial[k], inside[k])
            outside[k] = np.where(known & ~below, trial[k], outside[k])
            secant = last[k] + step * (critical[k] - root[k]) / (found.root - root[k])
            miss = abs(found.root - critical[k])
            arrived = miss * np.maximum(np.minimum(abs(root[k] - critical[k]), 1.0), miss) < _NEAR
            followed = known & (found.root < np.maximum(critical[k] + _OVERSHOOT, root[k]))
            j = k[followed]
            last[j], root[j], x[j] = trial[j], found.root[followed], found.x[followed]
            longest[k] = np.where(known, np.maximum(longest[k], 2.5 * abs(step)), abs(step) / 4)

            # Halving is infinite until the limit is bracketed, and then `longest` sets the step.
            usable = known & (secant > inside[k]) & (secant < outside[k])
            halved = (inside[k] + outside[k]) / 2
            due = np.isfinite(halved) & (n_steps > 6) & (n_steps % 3 == 0)
            ahead = np.where(usable & ~due, secant, halved)
            ahead = np.clip(ahead, last[k] - longest[k], last[k] + longest[k])
            limit[k] = np.where(arrived, np.where(usable, secant, trial[k]), inside[k])
            trial[k] = np.clip(ahead, -_REACH, _REACH)
            stuck[k] = ~arrived & (longest[k] < _RESOLUTION)
            closed = (outside[k] - inside[k] < _RESOLUTION) | (abs(last[k]) >= _REACH)
            k = k[~(arrived | closed | stuck[k])]
        stuck[k] = True
        endless = (limit >= _REACH) | (stuck & (limit - centre > _FAR) & np.isfinite(centre))
        return Limits(sides * np.where(endless, np.inf, limit), x, root)

    def _borders_on_infinity(self, cell: int, side: float, x: Floats, critical: float) -> bool:
        """Return whether the cell is infinite at a point near `x` that the data allow.

        A search cannot follow a mean to where it ceases to exist, or a hazard past the support.
        """
        bounds = self.likelihood.bounds
        trials = bounds.clip(x + np.kron(_PROBES[:, None], np.diag(bounds.unit)))
        heights = self.likelihood.evaluate(trials, np.zeros(len(trials), np.intp)).value
        trials = trials[heights > self._top - critical**2 / 2]
        positions = self.estimand.position_at(self.fit, trials, np.full(len(trials), cell))
        return bool((side * positions == np.inf).any())

    def _warn_if_short(self, cells: Integers, found: Limits, critical: Floats) -> None:
        """Warn of searches that stopped short, unless the quantity is at the end of its range."""
        (k,) = (np.isfinite(found.position) & (found.root < critical - _SHORT)).nonzero()
        if not len(k):
            return
        fixed = Fixed(self.estimand, self.likelihood, cells[k], found.position[k])
        slopes = fixed.derivatives(found.x[k], np.arange(len(k))).gradient
        movable = (slopes != 0) & self.likelihood.bounds.inside(found.x[k])
        if count := np.count_nonzero(movable.any(axis=1)):
            warn(
                f"The search for {count} of the likelihood-ratio limits stopped before the "
                "likelihood had fallen far enough, so the band may be too narrow there. Use a "
                "smaller family, or method='bootstrap'.",
                ConvergenceWarning,
            )

    @property
    def _has_one_maximum(self) -> bool:
        fit = self.fit
        effects = fit.family.hints.concave_under
        return not fit.spec.features and (fit.spec.effect in effects if len(fit.mean) else effects)

    @np.errstate(all="ignore")
    def limits(
        self, cells: Integers, sides: Floats, critical: Floats, start: Limits | None = None
    ) -> Limits:
        """Return where the root of the likelihood ratio reaches `critical`, on each given side.

        The search for a cell begins at the estimate, or at a `start` on the same side of it.
        """
        if start is None:
            x = np.tile(self.fit.x, (len(cells), 1))
            start = Limits(self.centres[cells], x, np.zeros(len(cells)))
            (behind,) = (sides * start.position < -_REACH).nonzero()
            for part, new in zip(start, self._finite_start(cells[behind]) if len(behind) else ()):
                part[behind] = new
        found = self._search(cells, sides, critical, start)
        (k,) = (abs(found.position) < _REACH).nonzero()
        if len(k) and not self._has_one_maximum:
            # The maximum that was followed may have been overtaken, as when it stays on a boundary.
            x = np.tile(self._neutral, (len(k), 1))
            other, _ = self._maximise(x, cells[k], found.position[k])
            higher = other.root < np.minimum(critical[k], found.root[k]) - _HIGHER
            k, start = k[higher], Limits(*(part[higher] for part in other))
            for part, new in zip(found, self._search(cells[k], sides[k], critical[k], start)):
                part[k] = new
        for i in np.flatnonzero(np.isfinite(found.position) & (found.root < critical - _SHORT)):
            if self._borders_on_infinity(cells[i], sides[i], found.x[i], critical[i]):
                found.position[i] = sides[i] * np.inf
        self._warn_if_short(cells, found, critical)
        return found
