"""Cumulative incidence: the integral of one cause's hazard times the survival from all causes.

The times cut each row's log time into panels. The causes' survival is known exactly at a panel's
ends, and that serves twice. It tests a Gauss rule, which must reproduce each cause's cumulative
hazard and the fall in survival. It also brackets the incidences, tightly wherever at most one cause
acts or few units fail, which settles the places where quadrature is weak: time zero, a threshold
and the far tail. A panel that neither settles is cut in two.

`numerics.quadrature` would spend dozens of nodes on each cause and time. Here the causes share six,
and the rows share them too where they can, so that a common baseline is evaluated once.
"""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple, cast

import numpy as np
from numpy.polynomial import legendre

from sksurvdist.distribution.earliest import EarliestDistribution
from sksurvdist.distribution.log_time import select_rows
from sksurvdist.distribution.pointwise import FAR
from sksurvdist.families.base.curves import Curve
from sksurvdist.numerics.arrays import Floats, Integers, Mask, Real

#: A panel's error, relative to the share that its cause alone would have failed by the next time.
#: Few panels come near it, and it is above the error of the families that use quadrature or tables.
_TOLERANCE = 1e-10
#: Below this an incidence is about to underflow, and has no relative accuracy to keep.
_NEGLIGIBLE = 1e-290
#: How many panels are evaluated at once. Their nodes then fit in a processor's cache.
_BLOCK_SIZE = 1 << 12
#: So many rows are integrated first, to find the cuts that all rows will start with.
_N_PILOTS = 24
_NODES, _WEIGHTS = legendre.leggauss(6)


class _Panels(NamedTuple):
    """Intervals of log time. The fields broadcast, to a list or to a table of rows by intervals.

    Attributes
    ----------
    row, time : ndarray of int
        The panel's row, and the first of the times that it counts towards.
    lower, upper : ndarray
    first, last : ndarray
        The log survival at the two ends, for each cause along a further axis in front.
    slack : ndarray
        The error allowed, likewise for each cause.
    """

    row: Integers
    time: Integers
    lower: Floats
    upper: Floats
    first: Floats
    last: Floats
    slack: Floats

    def where(self, chosen: Mask) -> _Panels:
        """Return some of the panels, as a list."""
        places: tuple = (..., *chosen.nonzero())

        def pick(a: np.ndarray) -> np.ndarray:
            shape = a.shape[: -chosen.ndim] + chosen.shape
            return (a if a.shape == shape else np.broadcast_to(a, shape))[places]

        return _Panels(*map(pick, self))

    def part(self, places: slice) -> _Panels:
        return _Panels(*(cast(np.ndarray, a[..., places]) for a in self))

    def join(self, other: _Panels) -> _Panels:
        return _Panels(*(np.concatenate(pair, axis=-1) for pair in zip(self, other)))


def _by_bracket(panels: _Panels) -> tuple[Floats, Mask]:
    """Share out each panel's failures, and say where it hardly matters which cause is first."""
    alive = np.exp(panels.first.sum(axis=0))
    change = np.where(alive == 0, 0.0, panels.last - panels.first)
    alone = -np.expm1(change)
    total, failed = alone.sum(axis=0), -alive * np.expm1(change.sum(axis=0))
    # A cause's gain is at most its failures if it acted alone. It is less only by those units that
    # another cause would fail in the same panel.
    doubtful = (alive * alone * (total - alone) > panels.slack).any(axis=0)
    divisible = np.nextafter(panels.lower, np.inf) < panels.upper
    return failed * (alone / np.where(total == 0, 1.0, total)), ~(doubtful & divisible)


class _Integration:
    """Adds to `gains` the incidence that each row gains between one log time and the next."""

    def __init__(self, dist: EarliestDistribution, row: list[Real], gains: Floats) -> None:
        self.dist, self.row, self.gains = dist, row, gains
        centres = np.ravel(dist.centre(*row))
        self.centre = float(np.median(np.nan_to_num(centres)))

    def _curves(self, u: Floats, rows: Integers) -> list[Curve]:
        return self.dist.curves(u, *select_rows(self.row, rows))

    def _log_sf(self, u: Floats, rows: Integers) -> Floats:
        result = np.empty((len(self.gains), *np.broadcast_shapes(u.shape, rows.shape)))
        for k, curve in enumerate(self._curves(u, rows)):
            result[k] = curve.log_sf
        result[..., u <= -FAR] = 0.0
        return result

    def _by_quadrature(self, panels: _Panels) -> tuple[Floats, Mask]:
        """Integrate, and say where the rule also gets the known integrals right."""
        half = (panels.upper - panels.lower) / 2
        u = panels.lower + np.multiply.outer(1.0 + _NODES, half)
        curves = self._curves(u, panels.row)
        survival = np.exp(reduce(np.add, (curve.log_sf for curve in curves)))
        gains, accrued = np.empty((2, *panels.first.shape))
        for k, curve in enumerate(curves):
            hazard = np.exp(curve.log_hazard) * half
            gains[k], accrued[k] = (
                np.tensordot(_WEIGHTS, f, 1) for f in (hazard * survival, hazard)
            )
        alive, change = np.exp(panels.first.sum(axis=0)), panels.last - panels.first
        missed = gains.sum(axis=0) + alive * np.expm1(change.sum(axis=0))
        right = (alive * abs(accrued + change) <= panels.slack).all(axis=0)
        return gains, right & (abs(missed) <= panels.slack.max(axis=0))

    def _halves(self, panels: _Panels) -> _Panels:
        """Cut each panel at a corner or in the middle. A long tail loses a piece at a time."""
        nearest = np.clip(self.centre, panels.lower, panels.upper)
        reach = 2.0 + abs(nearest - self.centre)
        cut = np.clip((panels.lower + panels.upper) / 2, nearest - reach, nearest + reach)
        for corner in self.dist.pieces(*select_rows(self.row, panels.row)):
            cut = np.where((panels.lower < corner) & (corner < panels.upper), corner, cut)
        log_sf = self._log_sf(cut, panels.row)
        left = panels._replace(upper=cut, last=log_sf)
        return left.join(panels._replace(lower=cut, first=log_sf))

    def _refine(self, pending: _Panels, n_left: int, cuts: list[Floats] | None = None) -> _Panels:
        """Settle panels until at most `n_left` remain. Taking the newest first bounds memory."""
        while len(pending.row) > n_left:
            pending, panels = map(pending.part, (slice(-_BLOCK_SIZE), slice(-_BLOCK_SIZE, None)))
            for method in (_by_bracket, self._by_quadrature):
                gains, settled = method(panels)
                for total, gain in zip(self.gains, gains):
                    np.add.at(total, (panels.row[settled], panels.time[settled]), gain[settled])
                if settled.all():
                    break
                panels = panels.where(~settled)
            else:
                pending = pending.join(halves := self._halves(panels))
                if cuts is not None:
                    cuts.append(halves.upper[: len(panels.row)])
        return pending

    def _on_grid(self, rows: Integers, edges: Floats, time: Integers) -> _Panels:
        """Integrate between edges that the rows share, and return the panels left unsettled."""
        log_sf = self._log_sf(edges, rows[:, None])
        ends = np.searchsorted(time, np.arange(time[-1] + 1), side="right")
        slack = _NEGLIGIBLE - _TOLERANCE * np.expm1(log_sf[..., ends[time]])
        places = rows[:, None], time[None], edges[None, :-1], edges[None, 1:]
        panels = _Panels(*places, log_sf[..., :-1], log_sf[..., 1:], slack)
        gains, settled = self._by_quadrature(panels)
        gains[:, ~settled] = 0.0
        self.gains[:, rows] = np.add.reduceat(gains, np.append(0, ends[:-1]), axis=-1)
        return panels.where(~settled)

    def run(self, edges: Floats) -> None:
        """Integrate between the edges: a start, and then the log times."""
        rows, time = np.arange(self.gains.shape[1]), np.arange(len(edges) - 1)
        pilot, cuts = rows % -(-len(rows) // _N_PILOTS) == 0, [np.empty(0)]
        pending = self._refine(self._on_grid(rows[pilot], edges, time), 0, cuts)
        # A cut that only one row needed is likely to be at that row's own corner.
        found, counts = np.unique(np.concatenate(cuts), return_counts=True)
        places = np.searchsorted(edges, common := found[counts > 1])
        edges, time = np.insert(edges, places, common), np.insert(time, places - 1, places - 1)
        rows, step = rows[~pilot], max(_BLOCK_SIZE // len(time), 1)
        for start in range(0, len(rows), step):
            # The few panels that a block leaves wait for those of the next blocks.
            unsettled = self._on_grid(rows[start : start + step], edges, time)
            pending = self._refine(pending.join(unsettled), _BLOCK_SIZE // 2)
        self._refine(pending, 0)


@np.errstate(all="ignore")
def cumulative_incidence(
    dist: EarliestDistribution, row: list[Real], n_rows: int, times: Floats
) -> Floats:
    """Return the chance that each part is the first to fail, and does so by each of the `times`.

    The times are in rising order and not negative. Each element of `row` is a number or has the
    length `n_rows`. The result has the shape (n_causes, n_rows, n_times).
    """
    edges = np.clip(np.log(np.append(0.0, times)), -FAR, FAR)
    gains = np.empty((len(dist.parts), n_rows, len(times)))
    for start in range(0, len(times), _BLOCK_SIZE):
        stop = start + _BLOCK_SIZE
        _Integration(dist, row, gains[..., start:stop]).run(edges[start : stop + 1])
    np.cumsum(gains, axis=-1, out=gains)
    # Rounding must not lift a sum of probabilities above one.
    return np.minimum(gains, 1.0, out=gains)
