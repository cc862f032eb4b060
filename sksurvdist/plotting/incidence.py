"""Fitted cumulative incidence over the Aalen-Johansen estimate."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import TYPE_CHECKING, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.distribution.competing import CompetingLifetime, cause_position
from sksurvdist.estimators.fitted import fitted_model
from sksurvdist.inference import delta_method
from sksurvdist.nonparametric.incidence import incidence_of
from sksurvdist.numerics.arrays import Floats
from sksurvdist.plotting.base import Entry, Style, check_room, key, plain
from sksurvdist.plotting.curves import SHADE, CurveDisplay, FittedCurve
from sksurvdist.plotting.groups import Group, read_groups, time_axis
from sksurvdist.targets.competing import CompetingObservations

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A group's curves average over at most this many rows, spread evenly over their risk from all
#: causes. Their mix of causes is then a sample, whose error this keeps to about 0.005.
_MAX_ROWS = 1000


def _curves(
    group: Group, causes: list[Hashable], t: Floats, level: float | None
) -> Iterator[FittedCurve]:
    """Yield a group's curve for each of some causes."""
    known = list(group.model.causes)

    def average(d: LifetimeDistribution | None = None) -> Floats:
        each = cast(CompetingLifetime, group.distribution(d)).cumulative_incidence(t)
        return group.average(each.reshape(len(group.shares), -1)).reshape(len(known), -1)

    if level is None:
        values = np.array([average(), *np.full((2, len(known), len(t)), np.nan)])
    else:
        band = delta_method(group.model, group.X, average, scale="logit", level=level)
        values = np.array([band.estimate, band.lower, band.upper])
    for cause in causes:
        name = plain(cause) if isinstance(cause, str) else f"Cause {cause}"
        steps = incidence_of(cast(CompetingObservations, group.rows), cause)
        estimate, lower, upper = values[:, known.index(cause)]
        label = f"{name}, {group.label}" if group.label else name
        yield FittedCurve(label, t, estimate, lower, upper, steps, group.start)


def _on_top(below: FittedCurve, curve: FittedCurve) -> FittedCurve:
    total = below.empirical.estimate + curve.empirical.estimate
    unknown = np.nan * curve.empirical.time
    steps = replace(curve.empirical, estimate=total, lower=unknown, upper=unknown)
    return replace(curve, estimate=below.estimate + curve.estimate, empirical=steps)


@dataclass(eq=False, repr=False)
class IncidenceDisplay(CurveDisplay):
    """Each competing cause's fitted cumulative incidence, over the Aalen-Johansen estimate.

    Make one with `from_estimator`.

    Attributes
    ----------
    curves : list of FittedCurve
        The numbers drawn, for each group and cause. Stacked, they are running totals.
    lines_ : list of matplotlib lines
        The fitted curves.
    ax_, figure_

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sksurv.datasets import load_cgvhd
    >>> from sksurvdist import CompetingRisks, LogNormal
    >>> _, y = load_cgvhd()
    >>> model, ax = CompetingRisks(LogNormal()).fit(None, y), Figure().subplots()
    >>> display = IncidenceDisplay.from_estimator(model, None, y, ax, stacked=True)
    >>> [curve.label for curve in display.curves]
    ['Cause 1', 'Cause 2', 'Cause 3']
    """

    stacked: bool = False

    @classmethod
    def from_estimator(
        cls,
        model: object,
        X: object,
        y: object,
        ax: Axes | None = None,
        *,
        cause: Hashable = None,
        stacked: bool = False,
        groups: object = None,
        sample_weight: ArrayLike | None = None,
        level: float | None = 0.95,
        times: ArrayLike | None = None,
        log_time: bool | None = None,
        name: str | None = None,
    ) -> Self:
        """Plot a model's cumulative incidence against data.

        Where a group's rows differ, its curves are their average. With delayed entry, all curves
        are conditional on survival to the group's earliest entry.

        Parameters
        ----------
        model : estimator
            A fitted ``CompetingRisks``, or a fitted pipeline or search that ends in one.
        X, y
            As for ``fit``: the training data, or new data.
        ax : matplotlib.axes.Axes, optional
        cause : int or text, optional
            The one cause to draw. By default each is drawn.
        stacked : bool, default=False
            Draw each cause on top of the one before, without bands. The space above is survival.
        groups : "auto", None, a column's name or position, or array-like of shape (n_rows,)
            As for `SurvivalDisplay`, but by default all rows are pooled. There is room for eight
            curves in all.
        sample_weight, level, times, log_time, name
            As for `SurvivalDisplay`.

        Returns
        -------
        IncidenceDisplay
        """
        if not (fitted := fitted_model(model, competing=True)).causes:
            raise TypeError(
                "IncidenceDisplay needs a CompetingRisks model. With one cause of failure, use "
                "SurvivalDisplay."
            )
        causes = list(fitted.causes)
        causes = causes if cause is None else [causes[cause_position(causes, cause)]]
        found = read_groups(fitted, X, y, sample_weight, groups, _MAX_ROWS)
        if stacked and len(found) > 1:
            raise ValueError(
                "A stacked plot shows one group. Draw each group's rows on its own axes."
            )
        remedy = "Choose one cause with cause=, or use fewer groups."
        check_room(len(found) * len(causes), "This plot", "curves", remedy)
        t, log_time = time_axis(found, times, log_time)
        if times is None and max(len(group.shares) for group in found) > len(t):
            t = np.append(t[:-1:3], t[-1])  # Each time costs an integral for each row.
        level = None if stacked else level
        curves = [curve for group in found for curve in _curves(group, causes, t, level)]
        curves = list(accumulate(curves, _on_top)) if stacked else curves
        return cls(curves, plain(name or "Parametric"), level, log_time, stacked).plot(ax)

    def _draw_data(self, ax: Axes, curve: FittedCurve, look: Style) -> list[Entry]:
        steps, number = curve.empirical, len(self.lines_) - 1
        time = np.append(min(curve.time[0], steps.time[0]), steps.time)
        ax.step(time, np.append(0.0, steps.estimate), where="post", color=look.colour, lw=1.0)
        if self.stacked:
            floor = self.curves[number - 1].estimate if number else 0.0
            ax.fill_between(curve.time, floor, curve.estimate, color=look.colour, alpha=SHADE, lw=0)
        return [(key(linewidth=1.0), "Aalen-Johansen")]

    def _finish(self, ax: Axes) -> None:
        late = any(curve.start for curve in self.curves)
        words = "Cumulative incidence" + ", stacked" * self.stacked
        ax.set_ylabel(words + ", given the earliest entry" * late)
        ax.set_ylim(0.0, min(1.05 * ax.dataLim.y1, 1.02) or 1.0)
