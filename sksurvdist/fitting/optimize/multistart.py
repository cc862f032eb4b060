"""Multistart optimisation: run a local method from each start, and keep the best local maximum."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol, TypeVar

import numpy as np

from sksurvdist.fitting import tolerances
from sksurvdist.fitting.likelihood.interface import Bounds, Point
from sksurvdist.fitting.optimize.function import Function, Optimum, Status
from sksurvdist.fitting.optimize.stopping import Stopping
from sksurvdist.numerics.arrays import Floats

P = TypeVar("P", Point, Optimum)


class LocalMethod(Protocol):
    """Finds the local maximum near `x`, as `newton` does. With `afresh`, `x` may be far from it."""

    def __call__(
        self, x: Floats, bounds: Bounds, stopping: Stopping, afresh: bool = False
    ) -> Optimum | None: ...


def is_better(new: Optimum, old: Optimum) -> bool:
    """Return whether `new` is higher by more than a tie. Convergence breaks near ties."""
    margin = max(tolerances.TIE, 10.0 * tolerances.ROUNDING * abs(old.value))
    new_converged, old_converged = (o.status is Status.CONVERGED for o in (new, old))
    if new_converged != old_converged:
        margin *= tolerances.CONVERGED_PREFERENCE * (-1.0 if new_converged else 1.0)
    return new.value > old.value + margin


def local_maxima(points: Sequence[P]) -> list[P]:
    """Return the points of a sequence that are as high as their neighbours, the highest first."""
    values = [-np.inf, *(point.value for point in points), -np.inf]
    tops = (p for k, p in enumerate(points) if p.value >= max(values[k], values[k + 2]))
    return sorted(tops, key=lambda point: -point.value)


class Multistart:
    """The runs on one function, and the best local maximum so far.

    Attributes
    ----------
    best : Optimum or None
    stopping : Stopping
        Its floor rises with `best`, so that later runs can be given up sooner.
    """

    def __init__(self, function: Function, method: LocalMethod, stopping: Stopping) -> None:
        self.function, self.method = function, method
        self.stopping = stopping._replace(known={}, least_pace=tolerances.LEAST_PACE)
        self.best: Optimum | None = None

    @property
    def floor(self) -> float:
        """A value that is known to be reached, here or by a model that will be preferred."""
        return self.stopping.floor

    def run(
        self,
        x: Floats,
        bounds: Bounds | None = None,
        slack: float = 0.0,
        tol: float = 0.0,
        afresh: bool = False,
    ) -> Optimum | None:
        """Run from `x`, giving up if it will end more than `slack` below the floor."""
        stopping = self.stopping._replace(tol=max(self.stopping.tol, tol), floor=self.floor - slack)
        return self.method(x, bounds or self.function.bounds, stopping, afresh)

    def offer(self, optimum: Optimum | None) -> None:
        """Keep a result if it is the best so far, and not degenerate."""
        if optimum is None or optimum.status is Status.DEGENERATE:
            return
        if self.best is None or is_better(optimum, self.best):
            self.best = optimum
            self.stopping = self.stopping._replace(floor=max(self.floor, optimum.value))

    def start_from(self, x: Floats, slack: float = 0.0) -> None:
        """Run from `x`, and keep the result if it is the best so far."""
        self.offer(self.run(x, slack=slack))

    def start_from_grid(self, grid: Sequence[Floats], positions: list[int]) -> None:
        """Run from a grid's highest local maxima: with some `positions` fixed, then free."""
        bounds, nothing = self.function.bounds, np.zeros(len(grid[0]), dtype=bool)
        points = list(filter(None, (self.function.evaluate(bounds.clip(x), nothing) for x in grid)))
        for top in local_maxima(points)[: tolerances.GRID_STARTS]:
            fixed = bounds.fixing(positions, top.x[positions])
            found = self.run(top.x, fixed, tolerances.PROMISING, tolerances.PROFILE_TOL)
            if found and found.value > self.floor - tolerances.PROMISING:
                self.start_from(found.x)

    def finish(self) -> Optimum | None:
        """Return the best result. If its run was cut short, it is first taken to its end."""
        best, tol, max_iter = self.best, self.stopping.tol, self.stopping.max_iter
        if best is None or best.n_iter >= max_iter:
            return best
        if best.still_rising or best.status is Status.ABANDONED:
            found = self.method(best.x, self.function.bounds, Stopping(tol, max_iter - best.n_iter))
            if found and found.status is not Status.DEGENERATE and not is_better(best, found):
                self.best = None
                self.offer(found._replace(n_iter=best.n_iter + found.n_iter))
        return self.best
