"""Probability paper: axes on which one family's distribution functions are straight."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sksurvdist.estimators.base import check_choice
from sksurvdist.nonparametric.product_limit import has_intervals
from sksurvdist.numerics.arrays import Floats
from sksurvdist.plotting.base import (
    Display,
    key,
    legend,
    log_axis,
    percent,
    plain,
    shade_key,
    style,
)
from sksurvdist.plotting.groups import failure_times, model_name, read_groups, split
from sksurvdist.reliability import turnbull
from sksurvdist.targets import Observations, gather, read_target

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PAPERS: dict[str, tuple[str, Callable[[Floats], Floats]]] = {
    "weibull": ("Weibull", lambda p: np.log(-np.log1p(-p))),
    "lognormal": ("lognormal", special.ndtri),
    "loglogistic": ("log-logistic", special.logit),
    "frechet": ("Fréchet", lambda p: -np.log(-np.log(p))),
    "exponential": ("exponential", lambda p: -np.log1p(-p)),
}
#: Where the vertical axis may be labelled, the most wanted first.
_TICKS = (0.5, 0.9, 0.1, 0.99, 0.01, 0.999, 0.9999, *10.0 ** -np.arange(3, 10), 0.3, 0.7, 0.05)
_TICKS += (0.95, 0.2, 0.8, 0.02, 0.98, 0.005, 0.002, 0.0005, 0.0002, 0.4, 0.6, 0.03)


class PaperSeries(NamedTuple):
    """A group's failures with their plotting positions, and any fit: times, estimate and limits."""

    label: str
    time: Floats
    probability: Floats
    fit: tuple[Floats, ...] | None = None
    late: bool = False


def _positions(rows: Observations) -> tuple[Floats, Floats]:
    """Return the middle of each Kaplan-Meier step, which is ``(i - 1/2) / n`` without censoring."""
    curve = turnbull(rows)
    before = np.append(1.0, curve.estimate[:-1])
    inspected = has_intervals(rows)
    failed = 1.0 - (curve.estimate if inspected else (before + curve.estimate) / 2)
    kept = (before - curve.estimate > (1e-6 if inspected else 0)) & (curve.time > 0) & (failed < 1)
    return curve.time[kept], failed[kept]


@dataclass(eq=False, repr=False)
class ProbabilityPlotDisplay(Display):
    """The share failed against time, on axes that make one family straight.

    Make one with `from_estimator` or `from_data`.

    Attributes
    ----------
    series : list of PaperSeries
    paper, name : str
    level : float or None
    ax_, figure_

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> display = ProbabilityPlotDisplay.from_data([3, 5, 8, 13], Figure().subplots())
    >>> display.series[0].probability
    array([0.125, 0.375, 0.625, 0.875])
    """

    series: list[PaperSeries]
    paper: str = "weibull"
    name: str = ""
    level: float | None = None

    def __post_init__(self) -> None:
        check_choice("paper", self.paper, _PAPERS)
        if not any(len(series.time) for series in self.series):
            raise ValueError(
                "y has no failure at a positive time to plot. Give data with failures."
            )

    @classmethod
    def from_data(
        cls,
        y: object,
        ax: Axes | None = None,
        *,
        paper: str = "weibull",
        groups: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> Self:
        """Plot data alone, to see which family might suit them.

        Parameters
        ----------
        y : array-like of shape (n_rows,)
            As for ``fit``.
        ax : matplotlib.axes.Axes, optional
        paper : {"weibull", "lognormal", "loglogistic", "frechet", "exponential"}
        groups, sample_weight : array-like of shape (n_rows,), optional

        Returns
        -------
        ProbabilityPlotDisplay
        """
        y, groups, sample_weight = gather(y, groups, sample_weight)
        rows = read_target(y, sample_weight)
        parts = split(None, rows, groups)
        series = [
            PaperSeries(name, *_positions(rows[i]), None, rows.entries[i].min() > 0)
            for name, i in parts
        ]
        return cls(series, paper).plot(ax)

    @classmethod
    def from_estimator(
        cls,
        model: object,
        X: object,
        y: object,
        ax: Axes | None = None,
        *,
        paper: str | None = None,
        groups: object = "auto",
        sample_weight: ArrayLike | None = None,
        level: float | None = 0.95,
        name: str | None = None,
    ) -> Self:
        """Plot data with a model's curve and band.

        Parameters
        ----------
        model, X, y, ax, groups, sample_weight, level, name
            As for `SurvivalDisplay.from_estimator`.
        paper : {"weibull", "lognormal", "loglogistic", "frechet", "exponential"}, optional
            By default the model's own, or else "weibull".

        Returns
        -------
        ProbabilityPlotDisplay
        """
        family, series = model_name(model), []
        for group in read_groups(model, X, y, sample_weight, groups):
            failures = failure_times(group.rows)
            first, last = failures.min(), failures.max()
            margin = (last / first) ** 0.05 if last > first else 2.0
            t = np.geomspace(first / margin, last * margin, 200)
            fit = t, *(1.0 - survival for survival in group.band("survival", t, level))
            series.append(PaperSeries(group.label, *_positions(group.rows), fit, group.start > 0))
        paper = paper or (family.lower() if family.lower() in _PAPERS else "weibull")
        return cls(series, paper, plain(name or family), level).plot(ax)

    def _size(self) -> tuple[float, float]:
        return (8.5 if len(self.series) > 3 else 7.0), 5.0

    def _height(self, probability: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return np.clip(_PAPERS[self.paper][1](np.asarray(probability)), -1e3, 1e3)

    def _draw(self, ax: Axes) -> None:
        entries, notes = [], []
        for number, series in enumerate(self.series):
            look, many = style(number), len(series.time) > 500
            marks: dict[str, Any] = {
                "marker": look.marker,
                "markersize": 2 if many else 4.5,
                "linestyle": "none",
            }
            heights = self._height(series.probability)
            (handle,) = ax.plot(series.time, heights, color=look.colour, rasterized=many, **marks)
            entries.append((handle, series.label or "Failures"))
            if series.fit is None:
                continue
            t, (estimate, upper, lower) = series.fit[0], self._height(series.fit[1:])
            look = look if series.label else style(1)._replace(dashes="-")
            (line,) = ax.plot(t, estimate, **look.thin_line)
            notes.append((key() if series.label else line, f"{self.name} fit"))
            if self.level is not None and np.any(upper > lower):
                ax.fill_between(t, lower, upper, color=look.colour, alpha=0.12, linewidth=0)
                patch = shade_key(0.12) if series.label else shade_key(0.12, look.colour)
                notes.append((patch, f"{percent(self.level)} pointwise band"))
        heights = self._height(np.concatenate([series.probability for series in self.series]))
        span = np.ptp(heights) or 1.0
        low, high = heights.min() - 0.08 * span, heights.max() + 0.08 * span
        ticks: dict[float, str] = {}
        for share, height in zip(_TICKS, self._height(_TICKS)):
            if low <= height <= high and all(abs(height - other) > span / 18 for other in ticks):
                ticks[height] = percent(share)
        if len(ticks) < 2:
            shares = np.concatenate([series.probability for series in self.series])
            ticks = {float(self._height(p)): f"{100 * p:.3g}%" for p in (min(shares), max(shares))}
        ax.set_yticks(sorted(ticks), [ticks[height] for height in sorted(ticks)])
        ax.set_ylim(low, high)
        if self.paper != "exponential":
            ax.set_xscale("log")
            log_axis(ax.xaxis)
        given = " after the earliest entry" if any(series.late for series in self.series) else ""
        ax.set(xlabel="Time", ylabel=f"Share failed{given} ({_PAPERS[self.paper][0]} scale)")
        ax.grid(alpha=0.25)
        legend(ax, entries, "upper left", notes=notes)
