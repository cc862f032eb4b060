"""The probabilities of a multi-state model's states over time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.distribution.multi_state import state_probabilities
from sksurvdist.distribution.multi_state.transitions import State
from sksurvdist.inference.confidence import Confidence
from sksurvdist.plotting.base import (
    Display,
    Entry,
    check_room,
    legend,
    percent,
    plain,
    shade_key,
    style,
)
from sksurvdist.plotting.curves import SHADE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The opacity of a stacked area, which is light enough for its edge to show.
_FILL = 0.45


@dataclass(eq=False, repr=False)
class StateOccupancyDisplay(Display):
    """The probability of being in each state over time, stacked or as curves.

    Make one with `from_transitions` or `from_result`. Several rows are averaged, as a cohort. With
    draws of shape (n_draws, n_rows) it shows their mean, and unstacked curves have bands.

    Attributes
    ----------
    probabilities : DataFrame
        Times by states.
    limits : tuple of two DataFrames, or None
        The lower and upper quantiles of the draws.
    level : float
    stacked : bool
    lines_ : list of matplotlib lines
        One for each state: its curve, or the top of its area.
    ax_, figure_

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sksurvdist import Weibull
    >>> stay = Weibull().distribution(shape=2, scale=5)
    >>> transitions = {("well", "ill"): stay, ("ill", "dead"): stay}
    >>> times, ax = np.linspace(0, 15, 61), Figure().subplots()
    >>> StateOccupancyDisplay.from_transitions(transitions, times, ax).probabilities.shape
    (61, 3)
    """

    probabilities: pd.DataFrame
    limits: tuple[pd.DataFrame, pd.DataFrame] | None = None
    level: float = 0.95
    stacked: bool = True

    @classmethod
    def from_result(
        cls,
        probabilities: pd.DataFrame,
        ax: Axes | None = None,
        *,
        stacked: bool = True,
        level: float = 0.95,
    ) -> Self:
        """Plot the result of `sksurvdist.state_probabilities`.

        Parameters
        ----------
        probabilities : DataFrame
            With two or more times. Select or reorder its columns to choose the states shown.
        ax : matplotlib.axes.Axes, optional
        stacked : bool, default=True
            Draw each state's area on top of the one before. False draws a curve for each.
        level : float, default=0.95
            The share of the draws, if there are any, that a band covers at each time.

        Returns
        -------
        StateOccupancyDisplay
        """
        level = Confidence(level).level
        if not isinstance(probabilities, pd.DataFrame) or "time" not in probabilities.index.names:
            raise TypeError(
                "Expected the result of state_probabilities: a DataFrame with the index 'time'."
            )
        mean, limits = probabilities.groupby(level="time").mean(), None
        if len(mean) < 2:
            raise ValueError("A curve needs two or more times, such as np.linspace(0, 10, 101).")
        remedy = "Add up or select columns of state_probabilities, and use from_result."
        check_room(mean.shape[1], "This model", "states", remedy)
        if "draw" in probabilities.index.names:
            draws = probabilities.groupby(level=["draw", "time"]).mean().groupby(level="time")
            limits = draws.quantile((1 - level) / 2), draws.quantile((1 + level) / 2)
        return cls(mean, limits, level, stacked).plot(ax)

    @classmethod
    def from_transitions(
        cls,
        transitions: Mapping[tuple[State, State], LifetimeDistribution],
        times: ArrayLike,
        ax: Axes | None = None,
        *,
        clock: str = "forward",
        stacked: bool = True,
        level: float = 0.95,
    ) -> Self:
        """Compute a multi-state model's probabilities, and plot them.

        Parameters
        ----------
        transitions, times, clock
            As for `sksurvdist.state_probabilities`.
        ax, stacked, level
            As for `from_result`.

        Returns
        -------
        StateOccupancyDisplay
        """
        probabilities = state_probabilities(transitions, times, clock=clock)
        return cls.from_result(probabilities, ax, stacked=stacked, level=level)

    def _draw(self, ax: Axes) -> None:
        times, values = self.probabilities.index.to_numpy(), self.probabilities.to_numpy().T
        heights = np.cumsum(values, axis=0) if self.stacked else values
        entries: list[Entry] = []
        self.lines_ = []
        for k, state in enumerate(self.probabilities.columns):
            look = style(k)
            line = {"color": look.colour, "linewidth": 1.0} if self.stacked else look.line
            self.lines_ += ax.plot(times, heights[k], zorder=2, **line)
            fill = partial(ax.fill_between, times, color=look.colour, linewidth=0)
            if self.stacked:
                fill(heights[k] - values[k], heights[k], alpha=_FILL)
                entries.insert(0, (shade_key(_FILL, look.colour), plain(state)))
                continue
            entries.append((self.lines_[k], plain(state)))
            if self.limits:
                fill(self.limits[0].iloc[:, k], self.limits[1].iloc[:, k], alpha=SHADE)
        notes: list[Entry] = []
        if self.limits and not self.stacked:
            notes.append((shade_key(SHADE), f"{percent(self.level)} of the draws"))
        ax.set(xlim=(times[0], times[-1]), ylim=(0.0, 1.0 if self.stacked else 1.02), xlabel="Time")
        ax.set_ylabel("Probability of each state" + ", stacked" * self.stacked)
        ax.grid(alpha=0.25)
        legend(ax, entries, "upper right" if self.stacked else "best", notes=notes)
