"""The lifetime of one subject whose covariates change at known times.

These distributions have no row: they keep the row of each period themselves.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sksurvdist.distribution.log_time import Combination, FamilyDistribution, LogTimeDistribution
from sksurvdist.distribution.spliced.curve import Spliced, log_increase
from sksurvdist.families.base.curves import Curve, Transformed, lazy
from sksurvdist.numerics.arrays import Floats, Integers, Real
from sksurvdist.numerics.autodiff import Num, take, value

#: Log cumulative hazards that differ by more than this do not differ by rounding alone.
_SAME_CURVE = 1e-9


@dataclass(frozen=True, eq=False)
class _Path:
    """`rows` has an element for each period. `starts` are log times, from minus infinity."""

    base: FamilyDistribution
    rows: tuple[Real, ...]
    starts: Floats

    @property
    def name(self) -> str:
        return f"{self.base.name}, along a path"

    def _period(self, u: Real) -> Integers:
        return np.searchsorted(self.starts[1:], u, side="right")

    def _rows(self, k: Integers | slice) -> list[Real]:
        return [take(a, k, self.starts.shape) for a in self.rows]

    def _with_starts(self, start: Real, corners: Floats, end: Real) -> list[Real]:
        inner = np.union1d(corners, self.starts)
        return [float(start), *inner[(inner > start) & (inner < end)], float(end)]


class HazardPath(_Path):
    """Each period has the hazard of its own row, as a start-stop row has in the likelihood."""

    @lazy
    def _accrued(self) -> tuple[Floats, Floats]:
        """The arguments of `Spliced` for each period."""
        ended, skipped = (
            value(self.base.curve(self.starts[1:], *self._rows(k)).log_cumulative_hazard)
            for k in (slice(-1), slice(1, None))
        )
        skipped = np.append(-np.inf, skipped)
        before = np.logaddexp.accumulate(log_increase(skipped[:-1], ended))
        return np.append(-np.inf, before), skipped

    def curve(self, u: Num, *row: Num) -> Curve:
        k, (before, skipped) = self._period(value(u)), self._accrued
        return Spliced(self.base.curve(u, *self._rows(k)), before[k], skipped[k])

    def _first_past(self, marks: Real) -> float:
        """Return the first log time that is past the mark of its own period's row."""
        passed = marks < np.append(self.starts[1:], np.inf)
        return float(np.where(passed, np.maximum(marks, self.starts), np.inf).min())

    def pieces(self, *row: Real) -> list[Real]:
        _, *ends = np.broadcast_arrays(self.starts, *self.base.pieces(*self.rows))
        corners = np.array(ends)[self._period(np.array(ends)) == np.arange(len(self.starts))]
        return self._with_starts(self._first_past(ends[0]), corners, self._first_past(ends[-1]))

    def centre(self, *row: Real) -> Real:
        return self._first_past(self.base.centre(*self.rows))


@dataclass(frozen=True, eq=False)
class FrailtyPath(HazardPath):
    """The periods' hazards are those given the frailty, which the subject keeps throughout."""

    frailty: Callable[[Curve, Num], Curve]
    variance: float

    def curve(self, u: Num, *row: Num) -> Curve:
        return self.frailty(super().curve(u), self.variance)


class ExposurePath(_Path):
    """Cumulative exposure: the baseline, at the integral of ``exp(-eta)`` (Nelson, 1980)."""

    _eta = lazy(lambda self: self.rows[0] + np.zeros(self.starts.shape))
    _baseline = lazy(lambda self: (0.0, *(np.ravel(a)[0] for a in self.rows[1:])))

    @lazy
    def _exposures(self) -> Floats:
        """The log exposure at the start of each period."""
        each = log_increase(self.starts[:-1], self.starts[1:]) - self._eta[:-1]
        return np.append(-np.inf, np.logaddexp.accumulate(each))

    def curve(self, u: Num, *row: Num) -> Curve:
        u = value(u)
        k = self._period(u)
        exposure = np.logaddexp(self._exposures[k], log_increase(self.starts[k], u) - self._eta[k])
        return Transformed(self.base.curve(exposure, *self._baseline), u - self._eta[k] - exposure)

    def _time_at(self, exposure: Real) -> Floats:
        k = np.searchsorted(self._exposures[1:], exposure, side="right")
        return np.logaddexp(
            self.starts[k], log_increase(self._exposures[k], exposure) + self._eta[k]
        )

    def pieces(self, *row: Real) -> list[Real]:
        ends = self._time_at(np.array(self.base.pieces(*self._baseline)))
        return self._with_starts(ends[0], ends, ends[-1])

    def centre(self, *row: Real) -> Real:
        return self._time_at(self.base.centre(*self._baseline))

    def check(self) -> None:
        """Refuse rows that differ in more than the speed of their clocks."""
        family, centre = self.base.family, self.base.centre(*self._baseline)
        if changing := [name for name, a in zip(family.names, self.rows[1:]) if np.ptp(a) > 0]:
            raise ValueError(
                'Under effect="aft" a path follows cumulative exposure, so it may change only the '
                f"time scale, but these rows also differ in {', '.join(changing)}. Keep the "
                'covariates of that parameter constant along the path, or fit with effect="ph".'
            )
        u = centre + np.array([0.0, 1.0])
        baseline, slower = (
            value(self.base.curve(u + eta, eta, *self._baseline[1:]).log_cumulative_hazard)
            for eta in (0.0, 1.0)
        )
        if not np.allclose(baseline, slower, rtol=_SAME_CURVE, atol=_SAME_CURVE):
            raise ValueError(
                f'Under effect="aft" a path follows cumulative exposure, but in {family.name} the '
                'covariates do not scale the whole of the lifetime. Fit with effect="ph", under '
                "which each period has its own hazard."
            )


@np.errstate(all="ignore")
def along_path(
    dist: LogTimeDistribution, rows: tuple[Real, ...], starts: Floats
) -> tuple[LogTimeDistribution, tuple[Real, ...]]:
    """Return the distribution, and its row, of a subject that is row k from ``starts[k]`` on."""
    if not any(np.ptp(a) > 0 for a in rows):
        return dist, tuple(np.ravel(a)[0] for a in rows)
    if isinstance(dist, Combination):
        # Each family of an average, or each competing cause, follows the path by its own effect.
        parts, own = zip(*(along_path(*part, starts) for part in dist.split(rows)))
        return replace(dist, parts=parts, sizes=tuple(map(len, own))), sum(own, ())
    assert isinstance(dist, FamilyDistribution)
    log_starts = np.append(-np.inf, np.log(starts[1:]))
    if dist.effect == "aft":
        # A frailty or a cured share commutes with a change of clock, and needs no care.
        path = ExposurePath(dist, rows, log_starts)
        path.check()
        return path, ()
    if (frailty := dist.family.shared_frailty) is not None and np.all(rows[-1] > 0):
        variance = np.ravel(value(dist.family.values(rows[1:])[-1]))[0]
        return FrailtyPath(dist, (*rows[:-1], 0.0), log_starts, frailty.marginal, variance), ()
    return HazardPath(dist, rows, log_starts), ()
