"""The probability plot: the share failed against time, on axes that make one family straight."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.checks import check_choice, check_positive
from sksurvdist.plotting.base import (
    GREY,
    MAX_MARKS,
    Display,
    Entry,
    Style,
    key,
    legend,
    log_axis,
    plain,
    style,
)
from sksurvdist.plotting.bounds import Bounds, Data, read_shares
from sksurvdist.plotting.box import count_units, draw_box, list_estimates
from sksurvdist.plotting.curves import fitted_lines, mark_fit
from sksurvdist.plotting.groups import (
    Group,
    failure_times,
    model_name,
    read_groups,
    read_samples,
    use_groups,
)
from sksurvdist.plotting.paper import PAPERS, POSITIONS
from sksurvdist.plotting.samples import Sample
from sksurvdist.targets import gather
from sksurvdist.targets.outcomes import read_ages

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

#: The room around what the axes must show, and the suspensions' height, as shares of an axis.
_MARGIN, _ROW = 0.05, 0.015
_SUSPENSION = {"marker": ">", "fillstyle": "none", "markersize": 4.5, "linestyle": "none"}
#: A curve that is read at a given time stretches the axis no further than to these shares.
_LEAST, _MOST = 1e-8, 0.99
#: The points on a curve. A likelihood-ratio limit costs a search, so that band has fewer.
_N_POINTS = {"delta": 200, "profile": 60}


class PaperSeries(NamedTuple):
    """A group's failures with their plotting positions, and any fit.

    The fit is its times, then the share failed with its upper and its lower limit.
    """

    label: str
    time: Floats
    probability: Floats
    fit: tuple[Floats, ...] | None = None
    late: bool = False


def _points(sample: Sample, positions: str) -> PaperSeries:
    check_choice("positions", positions, POSITIONS)
    late = bool(sample.rows.entries.min() > 0)
    return PaperSeries(sample.label, *POSITIONS[positions](sample.rows), None, late)


def _suspensions(samples: Sequence[Sample], wanted: bool | None) -> tuple[Floats, ...]:
    times = tuple(np.unique(s.rows.lower[s.suspended & (s.rows.lower > 0)]) for s in samples)
    return times if (max(map(len, times)) <= MAX_MARKS if wanted is None else wanted) else ()


def _read_times(times: ArrayLike | None) -> Floats:
    t = np.empty(0) if times is None else read_ages(times, "times").ravel()
    check_positive("times", t, " Other times have no place on probability paper.")
    return t


def _grid(reached: Sequence[Floats], n_points: int) -> Floats:
    """Return times that cover all the given ones, with a margin."""
    t = np.concatenate([np.ravel(part) for part in reached])
    first, last = t[t > 0].min(), t[t < np.inf].max()
    margin = (last / first) ** _MARGIN if last > first else 2.0
    return np.geomspace(first / margin, last * margin, n_points)


def _add_fits(
    display: ProbabilityPlotDisplay,
    tested: list[Group],
    in_use: list[Group],
    times: Floats,
    training: Data,
) -> None:
    """Evaluate every line over one range of times, which covers all that was asked for."""
    bounds, featured = Bounds(display.level, display.side, display.method), in_use or tested
    reached = [*(failure_times(group.rows) for group in tested), *display.suspensions, times]
    heights = np.concatenate([series.probability for series in display.series])
    ends = np.array([heights.min(), heights.max()])
    reached += [group.lives(ends, Bounds(None)) for group in in_use]
    for group in featured if display.shares else ():
        reached.append(group.lives(np.array(display.shares), bounds, training))
    t = np.union1d(_grid(reached, _N_POINTS[display.method]), times)

    def fit(group: Group, own: Bounds) -> tuple[Floats, ...]:
        return t, *(1.0 - survival for survival in group.band("survival", t, own, training))

    display.use = tuple(
        PaperSeries(group.label, t[:0], t[:0], fit(group, bounds)) for group in in_use
    )
    display.series = [
        series._replace(fit=fit(group, Bounds(None) if in_use else bounds))
        for series, group in zip(display.series, tested)
    ]
    fits = [series.fit for series in display.use or display.series if series.fit]
    read = np.array(fits)[:, 1:, np.isin(t, times)]
    read = np.clip(read[(read > 0) & (read < 1)], _LEAST, _MOST)
    display.shares += (float(read.min()), float(read.max())) if len(read) else ()


@dataclass(eq=False, repr=False)
class ProbabilityPlotDisplay(Display):
    """The share failed against time, on axes that make one family straight.

    Make one with `from_estimator` or `from_data`. The vertical axis is in probabilities, so
    ``ax_.set_ylim(0.001, 0.99)`` and ``ax_.axhline(0.1)`` do what they say.

    Attributes
    ----------
    series : list of PaperSeries
        One for each group.
    paper, name : str
    level : float or None
    side, method : str
    use : tuple of PaperSeries
        The fit at each use condition.
    suspensions : tuple of ndarray
        Each group's distinct times of suspension, if they are shown.
    shares : tuple of float
        What the vertical axis reaches besides the points.
    box : tuple of str
        The lines of the box of estimates and counts.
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
    side: str = "both"
    method: str = "delta"
    use: tuple[PaperSeries, ...] = ()
    suspensions: tuple[Floats, ...] = ()
    shares: tuple[float, ...] = ()
    box: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_choice("paper", self.paper, PAPERS)
        Bounds(self.level, self.side, self.method)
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
        positions: str = "kaplan_meier",
        suspensions: bool | None = None,
        box: bool = True,
    ) -> Self:
        """Plot data alone, to see which family might suit them.

        Parameters
        ----------
        y : array-like of shape (n_rows,)
            As for ``fit``.
        ax : matplotlib.axes.Axes, optional
        paper : {"weibull", "lognormal", "loglogistic", "frechet", "exponential"}
        groups, sample_weight : array-like of shape (n_rows,), optional
        positions, suspensions, box
            As for `from_estimator`.

        Returns
        -------
        ProbabilityPlotDisplay
        """
        samples = read_samples(y, sample_weight, groups)
        return cls(
            [_points(sample, positions) for sample in samples],
            paper,
            suspensions=_suspensions(samples, suspensions),
            box=(count_units(samples),) if box else (),
        ).plot(ax)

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
        side: str = "both",
        method: str = "delta",
        use: object = None,
        shares: ArrayLike | None = None,
        times: ArrayLike | None = None,
        positions: str = "kaplan_meier",
        suspensions: bool | None = None,
        box: bool = True,
    ) -> Self:
        """Plot data with a model's curve and confidence bounds.

        Parameters
        ----------
        model, X, y, ax, groups, sample_weight, level, name
            As for `SurvivalDisplay.from_estimator`.
        paper : {"weibull", "lognormal", "loglogistic", "frechet", "exponential"}, optional
            By default the model's own, or else "weibull".
        side : {"both", "lower", "upper"}, default="both"
            "lower" draws a one-sided lower bound on life and on reliability. That is an upper
            bound on the share failed, so it lies above the line.
        method : {"delta", "profile"}, default="delta"
            Normal (Fisher matrix) or likelihood-ratio bounds. For "profile", X, y and
            `sample_weight` must be the training data.
        use : dict, number, or array-like of shape (n_conditions, n_features), optional
            Use conditions, as for `acceleration_factor`. Each gets a line, and only these lines
            then have bounds.
        shares, times : float or array-like, optional
            Shares failed and times that the lines and bounds must reach, beyond the data: 0.01 for
            the B1 life, or a mission time. With `use`, they apply to its lines.
        positions : {"kaplan_meier", "median_rank"}, default="kaplan_meier"
            The middle of each Kaplan-Meier step, or exact median ranks with Johnson's adjustment
            for suspensions. Failures at one time share a point, which has their highest rank.
        suspensions : bool, optional
            Whether to mark right-censored times along the time axis. By default, if no group has
            more than 500.
        box : bool, default=True
            Whether to list the estimates and the numbers of failures and suspensions.

        Returns
        -------
        ProbabilityPlotDisplay
        """
        wanted = _read_times(times)
        X, y, sample_weight = training = gather(X, y, sample_weight)
        found = read_groups(model, X, y, sample_weight, groups, compared_by=cls.__name__)
        family = model_name(model)
        display = cls(
            [_points(group, positions) for group in found],
            paper or (family.lower() if family.lower() in PAPERS else "weibull"),
            plain(name or family),
            level,
            side,
            method,
            suspensions=_suspensions(found, suspensions),
            shares=() if shares is None else tuple(read_shares(shares).tolist()),
        )
        if box:
            display.box = (*list_estimates(model, display.name), count_units(found))
        in_use = [] if use is None else use_groups(found[0], use)
        _add_fits(display, found, in_use, wanted, training)
        return display.plot(ax)

    @property
    def _crowded(self) -> bool:
        """Whether there are several lines, which leave no corner free."""
        return len(self.series) + len(self.use) > 1

    def _size(self) -> tuple[float, float]:
        return (9.0 if self._crowded else 7.0), 5.0

    @staticmethod
    def _draw_points(ax: Axes, series: PaperSeries, look: Style) -> Line2D:
        many = len(series.time) > MAX_MARKS
        (points,) = ax.plot(series.time, series.probability, look.marker, color=look.colour)
        points.set(markersize=2 if many else 4.5, rasterized=many, zorder=3)
        vars(points)["sksurvdist_points"] = True
        return points

    def _draw_fit(
        self, ax: Axes, fit: tuple[Floats, ...], look: Style, n_curves: int, width: float = 1.5
    ) -> list[Entry]:
        """Draw a line and its bounds, and return their entries for the legend."""
        t, estimate, upper, lower = fit
        (line,) = ax.plot(t, estimate, **look.line)
        line.set_linewidth(width)
        mark_fit(line, self.name)
        bounds = Bounds(self.level, self.side, self.method)
        notes = bounds.draw(ax, t, upper, lower, look.colour, n_curves)
        return [(key() if n_curves > 1 else line, f"{self.name} fit"), *notes]

    def _draw_suspensions(self, ax: Axes, looks: list[Style]) -> list[Entry]:
        """Mark the suspensions along the time axis. A time that groups share is grey."""
        times, counts = np.unique(np.concatenate([[], *self.suspensions]), return_counts=True)
        shared = times[counts > 1]
        rows = [(look.colour, np.setdiff1d(t, shared)) for look, t in zip(looks, self.suspensions)]
        along = ax.get_xaxis_transform()
        for colour, t in [*rows, (GREY, shared)]:
            if len(t):
                (marks,) = ax.plot(t, np.full(len(t), _ROW), color=colour, transform=along)
                marks.set(**_SUSPENSION)
        return [(key(**_SUSPENSION), "Suspensions")] if len(times) else []

    def _set_axes(self, ax: Axes, earlier: tuple[float, ...]) -> None:
        from sksurvdist.plotting.probability_scale import ProbabilityScale

        paper, scale = PAPERS[self.paper], ProbabilityScale(ax.yaxis, self.paper)
        ax.set_yscale(scale)
        heights = scale.height(np.concatenate([self.shares, *(s.probability for s in self.series)]))
        span = np.ptp(heights) or 10.0
        ends = heights.min() - (_MARGIN + 2 * _ROW) * span, heights.max() + _MARGIN * span
        shown = [*scale.probability(ends), *earlier]
        ax.set_ylim(min(shown), max(shown))
        ax.set_xscale("log" if paper.log_time else "linear")
        ax.set_xmargin(0.0 if fitted_lines(ax) else _MARGIN)
        if paper.log_time:
            log_axis(ax.xaxis)
        else:
            ax.update_datalim([(0.0, 0.5)], updatey=False)
            ax.autoscale_view(scaley=False)
        given = " after the earliest entry" if any(series.late for series in self.series) else ""
        ax.set(xlabel="Time", ylabel=f"Share failed{given} ({paper.title} scale)")
        ax.grid(alpha=0.35)
        ax.grid(which="minor", alpha=0.12)

    def _draw(self, ax: Axes) -> None:
        entries: list[Entry] = []
        notes: list[Entry] = []
        # A second model on the same axes takes the next colour, and leaves the first in view.
        earlier = ax.get_ylim() if ax.lines and ax.get_yscale() == "probability" else ()
        samples = [line for line in ax.lines if hasattr(line, "sksurvdist_points")]
        single = style(max(len(fitted_lines(ax)), len(samples)) + 1)._replace(dashes="-")
        looks = [style(number) for number in range(len(self.series))]
        for number, series in enumerate(self.series):
            label = series.label + " (no failures)" * (not len(series.time))
            points, entry = self._draw_points(ax, series, looks[number]), label or "Failures"
            first = samples[0] if samples else points
            if not (label or np.array_equal(first.get_xydata(), points.get_xydata())):
                # Other data, such as a second failure mode, must not pass for the first.
                looks[number] = single
                points.set(color=single.colour, marker=single.marker)
                entry = f"Failures, {self.name}" if self.name else f"Failures ({len(samples) + 1})"
            entries.append((points, entry))
            if series.fit is not None:
                look = looks[number] if label else single
                notes += self._draw_fit(ax, series.fit, look, len(self.series))
        for number, series in enumerate(self.use):
            assert series.fit is not None
            look = style(number)._replace(colour="black")
            (line, _), *band = self._draw_fit(ax, series.fit, look, 1, width=2.2)
            notes += [(line, series.label), *band]
        notes += self._draw_suspensions(ax, looks)
        self._set_axes(ax, earlier)
        beside = legend(ax, entries, "upper left", notes=notes, crowded=self._crowded)
        draw_box(ax, self.box, beside)
