"""The fitted hazard over a kernel estimate."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from sksurvdist.nonparametric.product_limit import has_intervals
from sksurvdist.numerics.arrays import Floats
from sksurvdist.plotting.base import GREY, Entry, Style, key, log_axis
from sksurvdist.plotting.bounds import Bounds
from sksurvdist.plotting.curves import CurveDisplay, FittedCurve, fitted_lines, quantity_name
from sksurvdist.plotting.groups import Group, curve_name, read_groups, time_axis
from sksurvdist.plotting.samples import mismatch_error
from sksurvdist.reliability import (
    KernelHazard,
    hazard_shape,
    kernel_hazard,
    turning_point_interval,
)
from sksurvdist.reliability.scan import TOLERANCE, Values
from sksurvdist.reliability.shapes import extremes
from sksurvdist.targets import Observations

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: With fewer distinct times of failure, a kernel estimate would show only noise.
_MIN_FAILURES = 10


def _smooth(rows: Observations, bandwidth: float | None, log_time: bool) -> KernelHazard | None:
    """Return the kernel estimate, made on the scale on which time is drawn."""
    failures = np.unique(rows.lower[rows.exact & (rows.lower > 0)])
    if has_intervals(rows) or len(failures) < (2 if bandwidth else _MIN_FAILURES):
        return None
    if bandwidth is not None or not log_time:
        return kernel_hazard(rows, bandwidth=bandwidth)
    # No one width suits times of many sizes, so smooth the hazard of log time.
    origin = failures[0] / 2
    rows = rows[rows.lower > origin]
    ends = (np.log(np.maximum(t / origin, 1.0)) for t in (rows.lower, rows.upper, rows.entries))
    lower, upper, entry = ends
    logs = kernel_hazard(Observations(lower, upper, entry, rows.weight))
    # Before the first failure the estimate rests on nothing, and dividing by time magnifies it.
    t = origin * np.exp(logs.time)
    seen = np.where(t >= failures[0], 1.0 / t, np.nan)
    return KernelHazard(t, logs.estimate * seen, logs.se * seen, logs.bandwidth)


def _turns(
    group: Group, t: Floats, hazard: Floats, level: float | None
) -> tuple[tuple[float, float, float, float], ...]:
    """Return the time, height and limits of each turn of a group's hazard among the times `t`."""
    if len(group.shares) > 1:
        turning = extremes(Values.around(hazard, TOLERANCE * hazard))[1]
        return tuple((t[i], hazard[i], np.nan, np.nan) for i in turning)
    d, within = group.distribution(), (max(t[0], group.start), t[-1])
    if not np.all(d.cdf(within[1]) - d.cdf(within[0]) > 1e-200):
        return ()
    turns = []
    for index, time in enumerate(hazard_shape(d, within=within).turning_points):
        limits = np.nan, np.nan
        if level is not None and not group.model.is_average:
            turn = turning_point_interval(
                group.model, group.X, level=level, index=index, within=within
            )
            limits = turn.lower, turn.upper
        turns.append((time, d.hazard(time * (1.0 - 1e-9)).item(), *limits))
    return tuple(turns)


class HazardDisplay(CurveDisplay):
    """The fitted hazard with its band and turning points, over a kernel estimate, by group.

    Make one with `from_estimator`.

    Attributes
    ----------
    curves : list of FittedCurve
        The numbers drawn, for each group.
    lines_ : list of matplotlib lines
        The fitted curves.
    ax_, figure_

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sksurvdist import ExponentiatedWeibull
    >>> from sksurvdist.datasets import load_head_and_neck
    >>> X, y = load_head_and_neck()
    >>> model = ExponentiatedWeibull().fit(X, y)
    >>> display = HazardDisplay.from_estimator(model, X, y, Figure().subplots())
    >>> print(display.curves[0].turning_points[0][0].round(1))
    98.9
    """

    @classmethod
    def from_estimator(
        cls,
        model: object,
        X: object,
        y: object,
        ax: Axes | None = None,
        *,
        groups: object = "auto",
        sample_weight: ArrayLike | None = None,
        level: float | None = 0.95,
        times: ArrayLike | None = None,
        log_time: bool | None = None,
        name: str | None = None,
        bandwidth: float | None = None,
    ) -> Self:
        """Plot a model's hazard against data.

        Where a group's rows differ, its hazard is that of their survivors, as the data's is. There
        is no kernel estimate for interval-censored data, nor by default for a group with fewer
        than ten distinct times of failure, nor where `SurvivalDisplay` draws the fit alone.

        Parameters
        ----------
        model, X, y, ax, groups, sample_weight, level, times, log_time, name
            As for `SurvivalDisplay.from_estimator`.
        bandwidth : float, optional
            The kernel's half-width in units of time. By default it is chosen from the data, and on
            a log axis the smoothing is over log time.

        Returns
        -------
        HazardDisplay
        """
        found = read_groups(model, X, y, sample_weight, groups)
        if (mismatch := found[0].mismatch) and bandwidth is not None:
            raise mismatch_error("With a bandwidth, HazardDisplay", mismatch)
        grid, log_time = time_axis(found, times, log_time)
        curves = []
        for group in found:
            t = grid
            if times is None and not log_time:
                # The hazard may be infinite at zero, and changes fastest near it.
                t = np.union1d(t[1:], t[0] + (t[1] - t[0]) * np.geomspace(0.02, 1, 8))
            if times is None and len(found) > 1:
                # Beyond a group's own data its hazard is a guess, which would set the scale.
                own = time_axis([group], None, log_time)[0]
                t = own if log_time else np.append(t[t < own[-1]], own[-1])
            band = group.band("hazard", t, Bounds(level))
            shown = (t >= group.start) & (band[0] < np.inf)
            estimate, lower, upper = np.where(shown, band, np.nan)
            smooth = None if mismatch else _smooth(group.rows, bandwidth, log_time)
            turns = _turns(group, t[shown], estimate[shown], level) if shown.sum() > 1 else ()
            curves.append(
                FittedCurve(
                    group.label, t, estimate, lower, upper, smooth, group.start, turns, mismatch
                )
            )
        return cls(curves, curve_name(found[0].model, name, "excess"), level, log_time).plot(ax)

    def _draw_data(self, ax: Axes, curve: FittedCurve, look: Style) -> list[Entry]:
        entries: list[Entry] = []
        look = look if len(self.curves) > 1 else look._replace(colour=GREY)
        if (smooth := curve.empirical) is not None:
            shown = (smooth.estimate > 0) | (not self.log_time)
            ax.plot(smooth.time, np.where(shown, smooth.estimate, np.nan), color=look.colour, lw=1)
            entries.append((key(linewidth=1.0), "Kernel estimate"))
        colour = self.lines_[-1].get_color()
        for time, height, lower, upper in curve.turning_points:
            marks: dict[str, Any] = {
                "marker": "o",
                "markerfacecolor": "white",
                "markeredgewidth": 1.5,
            }
            ax.plot(time, height, color=colour, zorder=5, **marks)
            ax.plot([lower, upper], [height] * 2, color=colour, lw=1, marker="|", zorder=4)
            label = "Turning point"
            if len(self.curves) == len(curve.turning_points) == 1:
                label += f" {time:.3g}" + (f" ({lower:.3g} to {upper:.3g})" if lower > 0 else "")
            entries.append(
                (key(color=colour if len(self.curves) == 1 else "k", lw=0, **marks), label)
            )
        return entries

    def _finish(self, ax: Axes) -> None:
        ax.set_ylabel(f"{quantity_name(ax, 'Hazard', 'Excess hazard')} (failures per unit of time)")
        fitted = np.concatenate([curve.estimate for curve in self.curves])
        if not np.any(fitted > 0):
            return
        smooth = [c.empirical.estimate for c in self.curves if c.empirical is not None]
        if self.log_time:
            high = np.nanmax(np.concatenate([fitted, *smooth]))
            low = max(np.nanquantile(fitted[fitted > 0], 0.05), 1e-7 * high)
            ax.set_yscale("log")
            ax.set_ylim(low / 3, 3 * high)
            log_axis(ax.yaxis)
            return
        # A hazard that runs off at either end must not flatten the rest.
        top = 0.0
        for curve in self.curves:
            if np.any(known := curve.estimate >= 0):
                body = np.quantile(curve.estimate[known], 0.9)
                highest = np.nanmax([curve.estimate, curve.upper])
                top = max(
                    top,
                    min(highest, 2.5 * body),
                    *(p[1] for p in curve.turning_points if p[1] < 20 * body),
                )
        top = max(top, *map(np.nanmax, smooth), 0.0) or np.nanmax(fitted)
        earlier = ax.get_ylim()[1] if len(fitted_lines(ax)) > len(self.curves) else 0.0
        ax.set_ylim(0.0, max(1.08 * top, earlier))
