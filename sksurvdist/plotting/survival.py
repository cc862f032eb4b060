"""Fitted survival over the Kaplan-Meier estimate."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sksurvdist.nonparametric import StepEstimate, turnbull
from sksurvdist.nonparametric.product_limit import has_intervals
from sksurvdist.numerics.arrays import Floats
from sksurvdist.plotting.at_risk import LINE_HEIGHT, count_at_risk, draw_table
from sksurvdist.plotting.base import GREY, MAX_MARKS, VISIBLE_STEP, Entry, Style, key, legend
from sksurvdist.plotting.bounds import Bounds
from sksurvdist.plotting.curves import (
    CurveDisplay,
    FittedCurve,
    fit_label,
    fitted_lines,
    quantity_name,
)
from sksurvdist.plotting.groups import curve_name, read_groups, time_axis
from sksurvdist.plotting.samples import mismatch_error
from sksurvdist.targets import Observations
from sksurvdist.targets.outcomes import read_ages

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D


class _Sample(NamedTuple):
    """One group's data on the axes, where a later display may find them.

    Attributes
    ----------
    label : str
        The legend's name for the first model that was drawn against them.
    grouped : bool
    rows : Observations or None
    steps : StepEstimate
    lines : list
        The estimate, then any censoring marks.
    """

    label: str
    grouped: bool
    rows: Observations | None
    steps: StepEstimate
    lines: list[Line2D]


def _samples(ax: Axes) -> list[_Sample]:
    return [sample for line in ax.lines if (sample := vars(line).get("sksurvdist_sample"))]


def _is_turnbull(steps: StepEstimate) -> bool:
    return bool(len(steps.time) and np.isnan(steps.lower).all() and steps.estimate[0] > 0)


def _in_grey(line: Line2D) -> Artist:
    marks = {"marker": line.get_marker(), "markersize": line.get_markersize()}
    return key(linestyle=line.get_linestyle(), linewidth=line.get_linewidth(), **marks)


def _is_same(a: StepEstimate, b: StepEstimate) -> bool:
    parts = ("time", "estimate", "censored")
    return all(np.array_equal(getattr(a, k), getattr(b, k), equal_nan=True) for k in parts)


@dataclass(eq=False, repr=False)
class SurvivalDisplay(CurveDisplay):
    """Fitted survival with its band, over the Kaplan-Meier estimate, by group.

    Make one with `from_estimator`.

    Attributes
    ----------
    curves : list of FittedCurve
        The numbers drawn, for each group.
    lines_ : list of matplotlib lines
        The fitted curves.
    at_risk_ : pandas.DataFrame or None
        The table of numbers at risk, with a row for each group and a column for each time.
    ax_, figure_

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sksurvdist import Weibull
    >>> from sksurvdist.datasets import load_head_and_neck
    >>> X, y = load_head_and_neck()
    >>> display = SurvivalDisplay.from_estimator(Weibull().fit(X, y), X, y, Figure().subplots())
    >>> display.ax_.get_ylabel()
    'Survival probability'
    """

    rows: tuple[Observations, ...] = ()
    at_risk: bool | Floats | None = None
    censor_marks: bool | None = None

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
        at_risk: bool | ArrayLike | None = None,
        censor_marks: bool | None = None,
    ) -> Self:
        """Plot a model's survival against data.

        Where a group's rows differ, its curve is their average. Left- or interval-censored data
        are shown by Turnbull's estimate.

        The fit is drawn alone where the data's estimate would not be of the same curve: under right
        truncation, for a model of net survival, and where covariates change. A subject then keeps
        the covariates with which it joined its group. Check such a fit with `ResidualDisplay`.

        Parameters
        ----------
        model : estimator
            A fitted sksurvdist estimator, or a fitted pipeline or search that ends in one.
        X, y
            As for ``fit``: the training data, or new data.
        ax : matplotlib.axes.Axes, optional
        groups : "auto", None, a column's name or position, or array-like of shape (n_rows,)
            At most eight groups. "auto" takes the distinct rows of X if they are that few, and X
            has at most three columns. None pools all rows. A Categorical keeps its order.
        sample_weight : array-like of shape (n_rows,), optional
            Frequency weights.
        level : float or None, default=0.95
            The pointwise band's confidence. None leaves the band out.
        times : array-like, optional
            Where to draw the fit. By default, over the range of the data.
        log_time : bool, optional
            By default, True if a straight axis would crowd the failures into a corner.
        name : str, optional
            What the legend calls the model.
        at_risk : bool or array-like, optional
            Whether to tabulate the numbers at risk under the axis, or the times at which to. By
            default there is a table, unless `ax` is in a figure without a layout engine or some
            times are left- or interval-censored.
        censor_marks : bool, optional
            Whether to mark the censored times. By default, if no group has more than 500.

        Returns
        -------
        SurvivalDisplay
        """
        found = read_groups(model, X, y, sample_weight, groups)
        t, log_time = time_axis(found, times, log_time)
        curves, mismatch = [], found[0].mismatch
        for group in found:
            estimate, lower, upper = group.band("survival", t, Bounds(level))
            steps = None if mismatch else turnbull(group.rows)
            curves.append(
                FittedCurve(
                    group.label, t, estimate, lower, upper, steps, group.start, (), mismatch
                )
            )
        table: bool | Floats | None
        if at_risk is None or isinstance(at_risk, bool | np.bool_):
            table = None if at_risk is None else bool(at_risk)
        else:
            table = np.unique(read_ages(at_risk, "at_risk"))
            if not (len(table) and table[-1] < np.inf and (table[0] > 0 or not log_time)):
                raise ValueError(
                    "at_risk must be True, False, None, or one or more finite times, which on a "
                    f"log axis must be positive; got {at_risk!r}."
                )
        if mismatch and (censor_marks or not (table is None or table is False)):
            raise mismatch_error("With at_risk or censor_marks, SurvivalDisplay", mismatch)
        label = curve_name(found[0].model, name, "net")
        rows = () if mismatch else tuple(group.rows for group in found)
        return cls(curves, label, level, log_time, rows, table, censor_marks).plot(ax)

    def _wants_table(self, has_room: bool) -> bool:
        if self.at_risk is None:
            return bool(self.rows) and has_room and not any(map(has_intervals, self.rows))
        return self.at_risk is not False

    def _size(self) -> tuple[float, float]:
        width, height = super()._size()
        if not self._wants_table(True):
            return width, height
        names = max(len(curve.label) for curve in self.curves)
        return width + min(names / 20, 2.0), height + (len(self.curves) + 1.5) * LINE_HEIGHT / 72

    def _draw_data(self, ax: Axes, curve: FittedCurve, look: Style) -> list[Entry]:
        steps, number = curve.empirical, len(self.lines_) - 1
        if steps is None:
            return []
        label, grouped = fit_label(self.lines_[-1]), len(self.curves) > 1
        # Two groups of this display may have the same data, and each is still drawn.
        mine = set(map(fit_label, self.lines_))
        earlier = [sample for sample in _samples(ax) if sample.label not in mine]
        for sample in (sample for sample in earlier if _is_same(sample.steps, steps)):
            # Data that several models share belong to none of their colours.
            for line in () if sample.grouped else sample.lines:
                line.set_color(GREY)
            return []
        marks: dict[str, Any] = {"marker": "|", "markersize": 6, "markeredgewidth": 0.8, "ls": ""}
        notes: list[Entry] = []
        if _is_turnbull(steps):
            # Between inspections the data do not say when the curve fell.
            drops = np.diff(steps.estimate, prepend=1.0) < -VISIBLE_STEP
            lines = ax.plot(steps.time[drops], steps.estimate[drops], ":", marker=look.marker, ms=4)
        else:
            time = np.append(min(curve.time[0], steps.time[0]), steps.time)
            lines = ax.step(time, np.append(1.0, steps.estimate), where="post")
            censored, wanted = steps.censored > 0, self.censor_marks
            if wanted is None:
                wanted = all(
                    np.count_nonzero(c.empirical.censored) <= MAX_MARKS for c in self.curves
                )
            if wanted and censored.any():
                lines += ax.plot(steps.time[censored], steps.estimate[censored], **marks)
                notes.append((key(**marks), "Censored"))
        for line in lines:
            line.set(color=look.colour, linewidth=1.0)
        rows = self.rows[number] if self.rows else None
        vars(lines[0])["sksurvdist_sample"] = _Sample(label, grouped, rows, steps, lines)
        return notes

    def _finish(self, ax: Axes) -> None:
        late = any(curve.start for curve in self.curves)
        name = quantity_name(ax, "Survival probability", "Net survival")
        ax.set_ylabel(name + ", given the earliest entry" * late)
        samples = _samples(ax)
        # Field data may show only the first few per cent of failures.
        heights = [part for c in self.curves for part in (c.lower, c.estimate)]
        # An earlier model may have been drawn without its data.
        heights += [np.asarray(line.get_ydata()) for line in fitted_lines(ax)]
        lowest = np.fmin.reduce(np.concatenate(heights + [s.steps.estimate for s in samples]))
        depth = 1.0 if lowest < 0.7 or lowest == 1 else 1.1 * (1.0 - lowest)
        ax.set_ylim(1.0 - 1.02 * depth, 1.0 + 0.02 * depth)
        entries: list[Entry] = []
        kinds: dict[str, Line2D] = {}
        for sample in samples:
            kind = "Turnbull estimate" if _is_turnbull(sample.steps) else "Kaplan-Meier"
            entries.append((sample.lines[0], f"{sample.label}, {kind}" if samples[1:] else kind))
            kinds[kind] = sample.lines[0]
        fitted = {line.get_color() for line in self.lines_}
        if samples[1:] and {sample.lines[0].get_color() for sample in samples} == fitted:
            # The colours already name the groups, so each kind of estimate needs one entry.
            entries = [(_in_grey(line), kind) for kind, line in kinds.items()]
        legend(ax, [], data=entries)
        self.at_risk_ = None
        if self._wants_table(ax.figure.get_layout_engine() is not None):
            self.at_risk_ = self._draw_table(ax, samples)

    def _draw_table(self, ax: Axes, samples: list[_Sample]) -> pd.DataFrame:
        low, high = ax.get_xlim()
        if isinstance(self.at_risk, np.ndarray):
            times = self.at_risk
        else:
            times = np.array([t for t in ax.get_xticks() if max(low, 0.0) <= t <= high])
        # Fixed ticks stay above their counts, whatever the figure's size becomes.
        ax.set_xticks(times)
        ax.set_xlim(min(low, times[0]), max(high, times[-1]))
        known = [(sample, sample.rows) for sample in samples if sample.rows is not None]
        table = pd.DataFrame(
            [count_at_risk(rows, times) for _, rows in known],
            [sample.label for sample, _ in known] if known[1:] else [""],
            pd.Index(times, name="time"),
        )
        vague = any(has_intervals(rows) for _, rows in known)
        title = "Number known to be at risk" if vague else "Number at risk"
        draw_table(ax, table, [str(sample.lines[0].get_color()) for sample, _ in known], title)
        return table
