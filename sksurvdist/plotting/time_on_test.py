"""The total-time-on-test plot."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.plotting.base import GREY, Display, key, legend, plain, style
from sksurvdist.plotting.groups import Group, model_name, read_groups, read_samples
from sksurvdist.reliability import TotalTimeOnTest, total_time_on_test
from sksurvdist.reliability.scan import thin
from sksurvdist.targets import Observations

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _of_groups(groups: list[Observations]) -> list[TotalTimeOnTest | None]:
    """Return each group's curve, or None where it has no failure. Some group must have one."""
    drawn = [rows.event.any() for rows in groups]
    return [
        total_time_on_test(rows) if has_failure or not any(drawn) else None
        for rows, has_failure in zip(groups, drawn)
    ]


def _fitted(group: Group, data: TotalTimeOnTest) -> TotalTimeOnTest | None:
    """Return the transform of a group's average distribution, up to its last failure."""
    knots = np.append(group.start, thin(data.time[1:], 60))
    t = np.interp(np.linspace(0, len(knots) - 1, 1000), np.arange(len(knots)), knots)
    failed = group.average(group.distribution().cdf(t))
    area = cumulative_trapezoid(1.0 - failed, t, initial=0.0)
    if not (failed[-1] > 0 and area[-1] > 0):
        return None
    return TotalTimeOnTest(failed / failed[-1], area / area[-1], t, float(area[-1]))


@dataclass(eq=False, repr=False)
class TotalTimeOnTestDisplay(Display):
    """The scaled total time on test: concave for a rising hazard, convex for a falling one.

    Make one with `from_data`, `from_estimator` or `from_distribution`.

    Attributes
    ----------
    series : list of (str, TotalTimeOnTest or None, TotalTimeOnTest or None)
        Each group's label, and the curves of its data and of its distribution.
    name : str
    ax_, figure_

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> display = TotalTimeOnTestDisplay.from_data([1, 2, 3, 4], Figure().subplots())
    >>> display.series[0][1].scaled
    array([0. , 0.4, 0.7, 0.9, 1. ])
    """

    series: list[tuple[str, TotalTimeOnTest | None, TotalTimeOnTest | None]]
    name: str = ""

    @classmethod
    def from_data(
        cls,
        y: object,
        ax: Axes | None = None,
        *,
        groups: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> Self:
        """Plot exact or right-censored data, to see the shape of their hazard.

        Parameters
        ----------
        y : array-like of shape (n_rows,)
        ax : matplotlib.axes.Axes, optional
        groups, sample_weight : array-like of shape (n_rows,), optional

        Returns
        -------
        TotalTimeOnTestDisplay
        """
        samples = read_samples(y, sample_weight, groups)
        curves = _of_groups([sample.rows for sample in samples])
        return cls([(sample.label, own, None) for sample, own in zip(samples, curves)]).plot(ax)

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
        name: str | None = None,
    ) -> Self:
        """Plot data with a model's curve, both up to the last failure.

        Parameters
        ----------
        model, X, y, ax, groups, sample_weight, name
            As for `SurvivalDisplay.from_estimator`. A group without failures has no curve.

        Returns
        -------
        TotalTimeOnTestDisplay
        """
        found = read_groups(model, X, y, sample_weight, groups, compared_by=cls.__name__)
        data = _of_groups([group.rows for group in found])
        series: Any = [
            (g.label, own, None if own is None else _fitted(g, own)) for g, own in zip(found, data)
        ]
        return cls(series, plain(name or f"{model_name(model)} fit")).plot(ax)

    @classmethod
    def from_distribution(
        cls,
        d: LifetimeDistribution,
        ax: Axes | None = None,
        *,
        until: float | None = None,
        name: str = "Distribution",
    ) -> Self:
        """Plot one distribution's curve.

        Parameters
        ----------
        d : LifetimeDistribution
        ax : matplotlib.axes.Axes, optional
        until : float, optional
            The time at which to stop. A distribution with an infinite mean needs one.
        name : str, default="Distribution"

        Returns
        -------
        TotalTimeOnTestDisplay
        """
        return cls([("", None, total_time_on_test(d, until=until))], plain(name)).plot(ax)

    def _size(self) -> tuple[float, float]:
        return (7.5 if len(self.series) > 4 else 5.5), 5.0

    def _draw(self, ax: Axes) -> None:
        entries, notes = [], []
        for number, (label, data, fitted) in enumerate(self.series):
            look = style(number)
            if data is None and fitted is None:
                entries.append((key(linestyle="none"), f"{label} (no failures)"))
            if data is not None:
                marker = look.marker if len(data.time) < 200 else None
                marks: dict[str, Any] = {
                    "color": look.colour,
                    "marker": marker,
                    "markersize": 4,
                    "linewidth": 0.8,
                }
                entries.append(
                    (ax.plot(data.probability, data.scaled, **marks)[0], label or "Data")
                )
            if fitted is not None:
                look = look if label or data is None else style(1)._replace(dashes="-")
                (line,) = ax.plot(fitted.probability, fitted.scaled, **look.line)
                notes.append((key(linewidth=2.0) if label else line, self.name))
        (diagonal,) = ax.plot([0, 1], [0, 1], color=GREY, linestyle="--", linewidth=1.0)
        ax.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
        ax.set(xlabel="Share of the failures", ylabel="Share of the total time on test")
        ax.grid(alpha=0.25)
        legend(ax, entries, notes=[*notes, (diagonal, "Constant hazard")])
