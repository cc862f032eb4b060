"""A fitted curve with its band, and the look that survival and hazard plots share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from sksurvdist.numerics.arrays import Floats
from sksurvdist.plotting.base import (
    GREY,
    Display,
    Entry,
    Style,
    key,
    legend,
    log_axis,
    percent,
    shade_key,
    style,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

SHADE = 0.18
#: What the legend says in place of the estimate from the data alone, for each `Group.mismatch`.
_NOT_SHOWN = {
    "cutoff": "Data not shown: right truncation",
    "background": "Net of background mortality",
    "subject": "Covariates held constant; data not shown",
}


def mark_fit(line: Line2D, label: str, net: bool = False) -> None:
    """Mark a line as a fitted curve, so that a later display on the same axes can find it."""
    vars(line).update(sksurvdist_fit=label, sksurvdist_net=net)


def fitted_lines(ax: Axes) -> list[Line2D]:
    """Return the fitted curves that the axes have."""
    return [line for line in ax.lines if hasattr(line, "sksurvdist_fit")]


def fit_label(line: Line2D) -> str:
    """Return the label of one of the `fitted_lines`."""
    return vars(line)["sksurvdist_fit"]


def quantity_name(ax: Axes, plain: str, net: str) -> str:
    """Return what the fitted curves show: the `plain` quantity, its `net` form, or both."""
    kinds = {vars(line)["sksurvdist_net"] for line in fitted_lines(ax)}
    if not any(kinds):
        return plain
    return net if all(kinds) else f"{plain}, net and all-cause"


@dataclass(frozen=True, eq=False)
class FittedCurve:
    """One group's fitted curve, and the estimate from its data alone.

    Attributes
    ----------
    label : str
    time, estimate, lower, upper : ndarray
    empirical : StepEstimate, KernelHazard or None
    start : float
        The group's earliest entry.
    turning_points : tuple of (float, float, float, float)
        For a hazard: each turn's time, height and confidence limits.
    mismatch : str or None
        The field of `y`, if any, because of which there is no `empirical` estimate.
    """

    label: str
    time: Floats
    estimate: Floats
    lower: Floats
    upper: Floats
    empirical: Any
    start: float = 0.0
    turning_points: tuple[tuple[float, float, float, float], ...] = ()
    mismatch: str | None = None


@dataclass(eq=False, repr=False)
class CurveDisplay(Display):
    """Fitted curves by group, over the data's own."""

    curves: list[FittedCurve]
    name: str
    level: float | None = 0.95
    log_time: bool = False

    def _size(self) -> tuple[float, float]:
        return (8.5 if len(self.curves) > 3 else 7.0), 4.5

    def _draw_data(self, ax: Axes, curve: FittedCurve, look: Style) -> list[Entry]:
        """Draw what the data show, and return its entries for the legend."""
        raise NotImplementedError

    def _finish(self, ax: Axes) -> None:
        raise NotImplementedError

    def _draw(self, ax: Axes) -> None:
        # A second model on the same axes takes the next colours.
        first = len(fitted_lines(ax))
        grouped = len(self.curves) > 1
        entries: list[Entry] = []
        notes: list[Entry] = []
        self.lines_ = []
        for number, curve in enumerate(self.curves, first):
            look = style(number)
            (line,) = ax.plot(curve.time, curve.estimate, zorder=3, **look.line)
            self.lines_.append(line)
            label = f"{self.name}, {curve.label}" if first and curve.label else curve.label
            label = label or self.name
            label += f" ({number + 1})" * (label in map(fit_label, fitted_lines(ax)))
            mark_fit(line, label, curve.mismatch == "background")
            entries.append((line, label))
            if self.level is not None and np.any(curve.upper > curve.lower):
                upper = np.minimum(curve.upper, 1e3 * np.nanmax(curve.estimate, initial=0.0))
                shade = SHADE / 2 if len(self.curves) > 3 else SHADE
                ax.fill_between(
                    curve.time, curve.lower, upper, color=look.colour, alpha=shade, lw=0
                )
                patch = shade_key(SHADE, GREY if grouped or first else look.colour)
                notes.append((patch, f"{percent(self.level)} pointwise band"))
            notes += self._draw_data(ax, curve, look)
            if curve.mismatch:
                notes.append((key(linestyle="none"), _NOT_SHOWN[curve.mismatch]))
        if grouped:
            entries.append((key(linewidth=2.0), f"{self.name} fit"))
        if self.log_time:
            ax.set_xscale("log")
        spans = [np.asarray(line.get_xdata()) for line in fitted_lines(ax)]
        left = min(t[t > 0][0] if self.log_time else t[0] for t in spans)
        right = max(t[-1] for t in spans)
        margin = right * ((right / left) ** 0.01 - 1) if self.log_time else (right - left) / 100
        ax.set_xlim(left - (0.0 if self.log_time else margin), right + margin)
        if self.log_time:
            log_axis(ax.xaxis)
        ax.set_xlabel("Time")
        ax.grid(alpha=0.25)
        legend(ax, entries, notes=notes)
        self._finish(ax)
