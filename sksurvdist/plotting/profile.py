"""A profile likelihood."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sksurvdist.estimators.fitted import fitted_model
from sksurvdist.estimators.tables import normal_quantile
from sksurvdist.inference import confidence_intervals, profile_likelihood
from sksurvdist.plotting.base import COLOURS, GREY, Display, legend, log_axis, percent, plain, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(eq=False, repr=False)
class ProfileLikelihoodDisplay(Display):
    """The highest log-likelihood at each value of one parameter, and the interval it gives.

    Make one with `from_estimator`.

    Attributes
    ----------
    table : pandas.DataFrame
        From `sksurvdist.inference.profile_likelihood`.
    parameter : str
    estimate, lower, upper, level : float
    ax_, figure_

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sksurvdist import Weibull
    >>> from sksurvdist.datasets import load_aarset
    >>> X, y = load_aarset()
    >>> model, ax = Weibull().fit(X, y), Figure().subplots()
    >>> display = ProfileLikelihoodDisplay.from_estimator(model, X, y, "shape", ax=ax)
    >>> round(display.lower, 2), round(display.upper, 2)
    (0.73, 1.2)
    """

    table: pd.DataFrame
    parameter: str
    estimate: float
    lower: float
    upper: float
    level: float = 0.95

    @classmethod
    def from_estimator(
        cls,
        model: object,
        X: object,
        y: object,
        parameter: str | None = None,
        ax: Axes | None = None,
        *,
        values: ArrayLike | None = None,
        level: float = 0.95,
        sample_weight: ArrayLike | None = None,
    ) -> Self:
        """Plot the profile of a parameter or coefficient.

        Parameters
        ----------
        model : estimator
            A fitted sksurvdist estimator, or a fitted pipeline or search that ends in one.
        X, y, sample_weight
            The data that the model was fitted to.
        parameter : str, optional
            A row of ``summary()``. By default, the first that is not fixed.
        ax : matplotlib.axes.Axes, optional
        values : array-like, optional
            Where to evaluate the profile. By default, over more than the interval.
        level : float, default=0.95

        Returns
        -------
        ProfileLikelihoodDisplay
        """
        fit = fitted_model(model).fit
        if parameter is None:
            parameter = next((n for n in fit.labels if n not in fit.spec.fixed), fit.labels[0])
        table = profile_likelihood(model, X, y, parameter, values, sample_weight=sample_weight)
        interval = confidence_intervals(
            model, X, y, level=level, parameters=parameter, sample_weight=sample_weight
        )
        estimate, lower, upper = interval[["estimate", "lower", "upper"]].iloc[0].tolist()
        return cls(table.sort_values("value"), parameter, estimate, lower, upper, level).plot(ax)

    def _draw(self, ax: Axes) -> None:
        x, height = self.table["value"].to_numpy(), -self.table["statistic"].to_numpy() / 2
        (line,) = ax.plot(x, height, **style(0).line)
        cut = ax.axhline(-(normal_quantile(self.level) ** 2) / 2, color=GREY, linestyle="--", lw=1)
        finite = x[np.isfinite(x)]
        first, last = finite.min(), finite.max()
        shade = ax.axvspan(
            *np.clip([self.lower, self.upper], first, last), color=COLOURS[0], alpha=0.12, lw=0
        )
        inside = first <= self.estimate <= last
        marker = "o" if inside else "<" if self.estimate < first else ">"
        place = np.clip(self.estimate, first, last)
        (maximum,) = ax.plot(place, 0.0, marker, color=COLOURS[1], zorder=4, clip_on=False)
        if np.nanmin(height) < -100:
            ax.set_ylim(-25.0, 1.0)
        if first < last:
            ax.set_xlim(first, last)
        if first > 0 and last > 20 * first:
            ax.set_xscale("log")
            log_axis(ax.xaxis)
        ax.set(xlabel=plain(self.parameter), ylabel="Profile log-likelihood, less its maximum")
        ax.grid(alpha=0.25)
        ends = f"{self.lower:.3g} to {self.upper:.3g}".replace("inf", "∞")
        entries = [
            (line, "Profile"),
            (maximum, f"Estimate {self.estimate:.4g}".replace("inf", "∞")),
            (shade, f"{percent(self.level)} interval, {ends}"),
            (cut, "Likelihood-ratio cut-off"),
        ]
        legend(ax, entries)
