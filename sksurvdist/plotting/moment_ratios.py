"""The moment-ratio diagram of Burr's types XII and III."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from sksurvdist.burr import boundary_curves, kurtosis_range, sample_moments
from sksurvdist.plotting.base import COLOURS, GREY, Display, Entry, legend, plain, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAMES = {
    "GeneralizedLogistic": "Generalized logistic",
    "PowerFunction": "Power function",
    "Frechet": "Fréchet",
}
_LANDMARKS = {"Normal": (0.0, 3.0), "Uniform": (0.0, 1.8), "Exponential": (2.0, 9.0)}


@dataclass(eq=False, repr=False)
class MomentRatioDisplay(Display):
    """The skewness and kurtosis that a Burr type can reach, with a sample's point.

    Make one with `from_data`; ``MomentRatioDisplay().plot()`` draws the diagram alone.

    Parameters
    ----------
    skewness, kurtosis : float, optional
        The point to mark. A normal distribution's kurtosis is 3.
    burr_type : {"XII", "III"}, default="XII"
    name : str, default="Sample"

    Attributes
    ----------
    ax_, figure_

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> MomentRatioDisplay.from_data([1, 2, 3], Figure().subplots()).kurtosis
    1.5
    """

    skewness: float | None = None
    kurtosis: float | None = None
    burr_type: str = "XII"
    name: str = "Sample"

    @classmethod
    def from_data(
        cls,
        y: ArrayLike,
        ax: Axes | None = None,
        *,
        burr_type: str = "XII",
        sample_weight: ArrayLike | None = None,
        name: str = "Sample",
    ) -> Self:
        """Mark a sample on the diagram.

        Parameters
        ----------
        y : array-like of shape (n_rows,)
            Numbers, or a target in which no row is censored.
        ax : matplotlib.axes.Axes, optional
        burr_type : {"XII", "III"}, default="XII"
        sample_weight : array-like of shape (n_rows,), optional
        name : str, default="Sample"

        Returns
        -------
        MomentRatioDisplay
        """
        moments = sample_moments(y, sample_weight)
        return cls(moments.skewness, moments.kurtosis, burr_type, name).plot(ax)

    def _size(self) -> tuple[float, float]:
        return 8.5, 5.0

    def _draw(self, ax: Axes) -> None:
        skewness, kurtosis = self.skewness or 0.0, self.kurtosis or 3.0
        left, right = min(-1.5, 1.25 * skewness), max(2.8, 1.25 * skewness)
        top = max(12.0, 1.4 * kurtosis)
        x = np.linspace(left, right, 241)
        entries: list[Entry] = []
        for two, label, look in (
            (False, f"Burr {self.burr_type}", {"color": COLOURS[5], "alpha": 0.3}),
            (True, "Two solutions", {"facecolor": "none", "edgecolor": GREY, "hatch": "////"}),
        ):
            lower, upper = kurtosis_range(x, self.burr_type, two_solutions=two)
            area = ax.fill_between(x, lower, np.minimum(upper, 2 * top), linewidth=0, **look)
            entries.append((area, label))
        impossible = ax.fill_between(x, 0.0, x**2 + 1.0, color=GREY, alpha=0.25, linewidth=0)
        entries.append((impossible, "No distribution"))
        for number, (name, curve) in enumerate(boundary_curves(self.burr_type).items()):
            (line,) = ax.plot(*curve, **style(number).thin_line)
            entries.append((line, _NAMES.get(name, name)))
        for name, point in _LANDMARKS.items():
            if top < 30 or point[0]:
                ax.plot(*point, "ko", markersize=4)
                ax.annotate(name, point, xytext=(7, 1), textcoords="offset points", size="small")
        if self.skewness is not None and self.kurtosis is not None:
            marks: dict[str, Any] = {
                "color": COLOURS[4],
                "markeredgecolor": "k",
                "markersize": 15,
                "zorder": 5,
            }
            (star,) = ax.plot(skewness, kurtosis, "*", **marks)
            entries.append((star, f"{plain(self.name)} ({skewness:.2f}, {kurtosis:.2f})"))
        ax.set(xlim=(left, right), ylim=(0.8, top))
        ax.set(xlabel="Skewness", ylabel="Kurtosis (3 for a normal distribution)")
        legend(ax, entries, "upper left")
