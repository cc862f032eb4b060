"""Fitted survival over the Kaplan-Meier estimate."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from sksurvdist.plotting.base import Entry, Style, key, plain
from sksurvdist.plotting.curves import CurveDisplay, FittedCurve
from sksurvdist.plotting.groups import model_name, read_groups, time_axis
from sksurvdist.reliability import turnbull

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: More marks of censoring than this would only thicken the line.
_MAX_MARKS = 150


class SurvivalDisplay(CurveDisplay):
    """Fitted survival with its band, over the Kaplan-Meier estimate, by group.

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
    >>> from sksurvdist import Weibull
    >>> from sksurvdist.datasets import load_head_and_neck
    >>> X, y = load_head_and_neck()
    >>> display = SurvivalDisplay.from_estimator(Weibull().fit(X, y), X, y, Figure().subplots())
    >>> display.ax_.get_ylabel()
    'Survival probability'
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
    ) -> Self:
        """Plot a model's survival against data.

        Where a group's rows differ, its curve is their average. Left- or interval-censored data
        are shown by Turnbull's estimate.

        Parameters
        ----------
        model : estimator
            A fitted sksurvdist estimator, or a fitted pipeline or search that ends in one.
        X, y
            As for ``fit``: the training data, or new data.
        ax : matplotlib.axes.Axes, optional
        groups : "auto", None, a column's name or position, or array-like of shape (n_rows,)
            At most eight groups. "auto" takes the distinct rows of X if they are that few, and X
            has at most three columns. None pools all rows.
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

        Returns
        -------
        SurvivalDisplay
        """
        found = read_groups(model, X, y, sample_weight, groups)
        t, log_time = time_axis(found, times, log_time)
        curves = []
        for group in found:
            estimate, lower, upper = group.band("survival", t, level)
            steps = turnbull(group.rows)
            curves.append(FittedCurve(group.label, t, estimate, lower, upper, steps, group.start))
        return cls(curves, plain(name or model_name(model)), level, log_time).plot(ax)

    def _draw_data(self, ax: Axes, curve: FittedCurve, look: Style) -> list[Entry]:
        steps = curve.empirical
        if len(steps.time) and np.isnan(steps.lower).all() and steps.estimate[0] > 0:
            # Between inspections the data do not say when the curve fell.
            marks: dict[str, Any] = {
                "marker": look.marker,
                "markersize": 4,
                "linestyle": ":",
                "linewidth": 1.0,
            }
            drops = np.diff(steps.estimate, prepend=1.0) < -1e-4
            ax.plot(steps.time[drops], steps.estimate[drops], color=look.colour, **marks)
            return [(key(**marks | {"marker": "o"}), "Turnbull estimate")]
        time = np.append(min(curve.time[0], steps.time[0]), steps.time)
        ax.step(time, np.append(1.0, steps.estimate), where="post", color=look.colour, lw=1.0)
        entries: list[Entry] = [(key(linewidth=1.0), "Kaplan-Meier")]
        censored = steps.censored > 0
        most = max(np.count_nonzero(c.empirical.censored) for c in self.curves)
        if censored.any() and most <= _MAX_MARKS:
            marks = {"marker": "|", "markersize": 7, "linestyle": "none"}
            ax.plot(steps.time[censored], steps.estimate[censored], color=look.colour, **marks)
            entries.append((key(**marks), "Censored"))
        return entries

    def _finish(self, ax: Axes) -> None:
        late = any(curve.start for curve in self.curves)
        ax.set_ylabel("Survival probability" + (", given the earliest entry" if late else ""))
        # Field data may show only the first few per cent of failures.
        lowest = min(
            np.fmin.reduce(np.concatenate([c.lower, c.estimate, c.empirical.estimate]))
            for c in self.curves
        )
        depth = 1.0 if lowest < 0.7 or lowest == 1 else 1.1 * (1.0 - lowest)
        ax.set_ylim(1.0 - 1.02 * depth, 1.0 + 0.02 * depth)
