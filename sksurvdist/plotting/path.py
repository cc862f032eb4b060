"""A penalised model's coefficients against the strength of its penalty."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from sksurvdist.model_selection import PenaltyPath, penalty_path
from sksurvdist.plotting.base import (
    COLOURS,
    GREY,
    Display,
    Entry,
    key,
    legend,
    log_axis,
    plain,
    style,
)
from sksurvdist.plotting.coefficients import coefficient_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FAINT = "#BBBBBB"


@dataclass(eq=False, repr=False)
class PenaltyPathDisplay(Display):
    """The regularisation path: each coefficient against the penalty's ``alpha``.

    Make one with `from_result` or `from_estimator`. The eight covariates with the largest
    standardised coefficients, over the whole path, are named; any others are grey.

    Attributes
    ----------
    path : PenaltyPath
    standardize : bool
    mark : float or None
    lines_ : list of matplotlib lines
        One for each covariate, in their order.
    ax_, figure_

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sksurvdist import Weibull
    >>> from sksurvdist.datasets import load_insulating_fluid
    >>> X, y = load_insulating_fluid()
    >>> display = PenaltyPathDisplay.from_estimator(Weibull(l1_ratio=1), X, y, Figure().subplots())
    >>> len(display.lines_)
    1
    """

    path: PenaltyPath
    standardize: bool = True
    mark: float | None = None

    @classmethod
    def from_result(
        cls,
        path: PenaltyPath,
        ax: Axes | None = None,
        *,
        standardize: bool = True,
        mark: float | None = None,
    ) -> Self:
        """Plot the result of `sksurvdist.model_selection.penalty_path`.

        Parameters
        ----------
        path : PenaltyPath
        ax : matplotlib.axes.Axes, optional
        standardize : bool, default=True
            Show coefficients per standard deviation of their covariates, so that their sizes
            compare. False shows them in the units of X.
        mark : float, optional
            An alpha to mark with a line, such as the one that cross-validation chose.

        Returns
        -------
        PenaltyPathDisplay
        """
        if not isinstance(path, PenaltyPath):
            raise TypeError(f"Expected the result of penalty_path, got {type(path).__name__}.")
        if len(np.unique(path.alphas[path.alphas > 0])) < 2:
            raise ValueError("A path needs two or more distinct positive alphas to be drawn.")
        if mark is not None and not 0 < mark < np.inf:
            raise ValueError(f"mark must be a positive alpha, got {mark!r}.")
        return cls(path, standardize, mark).plot(ax)

    @classmethod
    def from_estimator(
        cls,
        estimator: object,
        X: object,
        y: object,
        ax: Axes | None = None,
        *,
        alphas: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
        standardize: bool = True,
        mark: float | None = None,
    ) -> Self:
        """Compute an estimator's path, and plot it.

        Parameters
        ----------
        estimator, X, y, alphas, sample_weight
            As for `sksurvdist.model_selection.penalty_path`.
        ax, standardize, mark
            As for `from_result`.

        Returns
        -------
        PenaltyPathDisplay
        """
        path = penalty_path(estimator, X, y, alphas=alphas, sample_weight=sample_weight)
        return cls.from_result(path, ax, standardize=standardize, mark=mark)

    def _size(self) -> tuple[float, float]:
        return 8.0, 4.5

    def _draw(self, ax: Axes) -> None:
        path, shown = self.path, self.path.alphas > 0  # A log axis has no place for zero.
        standardised = (path.coefs * path.feature_stds)[shown]
        heights = standardised if self.standardize else path.coefs[shown]
        self.lines_ = ax.plot(path.alphas[shown], heights, color=_FAINT, linewidth=0.8)
        named = np.argsort(-abs(standardised).sum(axis=0), kind="stable")[: len(COLOURS)]
        entries: list[Entry] = []
        # The legend follows the order of the lines at the weakest penalty.
        for number, j in enumerate(named[np.argsort(-heights[-1, named], kind="stable")]):
            self.lines_[j].set(zorder=3, **style(number).line)
            entries.append((self.lines_[j], plain(path.feature_names[j])))
        notes: list[Entry] = []
        if others := len(self.lines_) - len(named):
            notes.append((key(color=_FAINT, linewidth=0.8), f"{others} other" + "s" * (others > 1)))
        ax.axhline(0.0, color=GREY, linewidth=0.8)
        if self.mark is not None:
            line = ax.axvline(self.mark, color=GREY, linestyle="--", linewidth=1.0)
            notes.append((line, f"alpha = {self.mark:.3g}"))
        ax.set_xscale("log")
        ax.margins(x=0.0)
        log_axis(ax.xaxis)
        unit = "standard deviation" if self.standardize else "unit"
        ax.set_xlabel("Strength of the penalty (alpha)")
        ax.set_ylabel(f"{coefficient_name(path.effect, path.designs)} per {unit}")
        ax.grid(alpha=0.25)
        legend(ax, entries, notes=notes)
