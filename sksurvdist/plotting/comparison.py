"""A ranking of families."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from sksurvdist.estimators.fitted import fitted_model
from sksurvdist.model_selection import FamilySelector, compare_families
from sksurvdist.numerics.arrays import Mask
from sksurvdist.numerics.checks import check_choice
from sksurvdist.plotting.base import COLOURS, GREY, Display, legend, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Each criterion's name, and the sign that makes a larger value worse.
_CRITERIA = {
    "aic": ("AIC", 1),
    "aicc": ("AICc", 1),
    "bic": ("BIC", 1),
    "cv": ("Cross-validated log-likelihood per subject", -1),
}


@dataclass(eq=False, repr=False)
class FamilyComparisonDisplay(Display):
    """How far each family falls behind the best.

    A fit whose likelihood has no maximum is listed after the others, without a bar.

    Make one with `from_data`, `from_table` or `from_estimator`.

    Attributes
    ----------
    table : pandas.DataFrame
        As `sksurvdist.model_selection.compare_families` returns it.
    criterion : str
    ax_, figure_

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> table = pd.DataFrame({"family": ["Weibull", "Gamma"], "aic": [12.5, 10.0]})
    >>> FamilyComparisonDisplay.from_table(table, Figure().subplots()).differences.tolist()
    [0.0, 2.5]
    """

    table: pd.DataFrame
    criterion: str = "aic"

    def __post_init__(self) -> None:
        check_choice("criterion", self.criterion, _CRITERIA)
        if missing := {"family", self._column} - set(getattr(self.table, "columns", ())):
            raise ValueError(
                f"The table lacks the columns {sorted(missing)}. Pass the result of "
                "compare_families, made with cv= for a cross-validated criterion."
            )
        sign = _CRITERIA[self.criterion][1]
        values = sign * self.table[self._column].to_numpy(float)
        self.table = self.table.iloc[np.lexsort((values, self._no_maximum, np.isnan(values)))]

    @property
    def _no_maximum(self) -> Mask:
        marked = self.table.get("no_maximum")
        return np.zeros(len(self.table), bool) if marked is None else marked.eq(True).to_numpy()

    @property
    def _column(self) -> str:
        return "cv_log_likelihood" if self.criterion == "cv" else self.criterion

    @property
    def differences(self) -> pd.Series:
        """How much worse each family is than the first: NaN for one that was not fitted.

        A fit with no maximum does not count as the best, so its difference may be negative.
        """
        values = _CRITERIA[self.criterion][1] * self.table[self._column].astype(float)
        first = values.iloc[0] if np.isfinite(values.iloc[:1]).any() else 0.0
        return (values - first).set_axis(self.table["family"])

    @classmethod
    def from_table(
        cls, table: pd.DataFrame, ax: Axes | None = None, *, criterion: str = "aic"
    ) -> Self:
        """Plot a comparison that has been made.

        Parameters
        ----------
        table : pandas.DataFrame
            From `sksurvdist.model_selection.compare_families`.
        ax : matplotlib.axes.Axes, optional
        criterion : {"aic", "aicc", "bic", "cv"}, default="aic"

        Returns
        -------
        FamilyComparisonDisplay
        """
        return cls(table, criterion).plot(ax)

    @classmethod
    def from_data(
        cls,
        X: object,
        y: object,
        ax: Axes | None = None,
        *,
        criterion: str | None = None,
        **options: Any,
    ) -> Self:
        """Fit several families, and plot their ranking.

        Parameters
        ----------
        X, y
            As for ``fit``.
        ax : matplotlib.axes.Axes, optional
        criterion : {"aic", "aicc", "bic", "cv"}, optional
            By default "cv" if `cv` is given, and otherwise "aic".
        **options
            Such as `families`, `cv` and `sample_weight`: those of
            `sksurvdist.model_selection.compare_families`.

        Returns
        -------
        FamilyComparisonDisplay
        """
        criterion = criterion or ("aic" if options.get("cv") is None else "cv")
        return cls(compare_families(X, y, criterion=criterion, **options), criterion).plot(ax)

    @classmethod
    def from_estimator(cls, model: object, ax: Axes | None = None) -> Self:
        """Plot the ranking that a selector made.

        Parameters
        ----------
        model : estimator
            A fitted ``FamilySelector``, or a fitted pipeline or search that ends in one.
        ax : matplotlib.axes.Axes, optional

        Returns
        -------
        FamilyComparisonDisplay
        """
        fitted = fitted_model(model)
        selector = fitted.selector
        if not isinstance(selector, FamilySelector):
            raise TypeError(
                f"{type(fitted.estimator).__name__} ranks no families. Pass a FamilySelector, or "
                "use from_data."
            )
        return cls(selector.ranking_, selector.criterion).plot(ax)

    def _size(self) -> tuple[float, float]:
        return 7.0, 1.3 + 0.28 * max(len(self.table), 4)

    def _draw(self, ax: Axes) -> None:
        name, sign = _CRITERIA[self.criterion]
        gaps, places = self.differences.to_numpy(), np.arange(len(self.table))
        # The criterion of a fit with no maximum is not to be trusted, so it gets no bar.
        marked = self._no_maximum
        drawn = np.isfinite(gaps) & ~marked
        ax.hlines(places[drawn], 0.0, gaps[drawn], color=COLOURS[0], linewidth=1.5)
        ax.plot(gaps[drawn], places[drawn], "o", color=COLOURS[0], clip_on=False)
        for place, gap in zip(places, gaps):
            text = f"{gap:.1f}" if sign > 0 else f"{gap:.3g}"
            if marked[place]:
                text = "no maximum"
            elif not drawn[place]:
                text = "not fitted" if np.isnan(gap) else "infinite"
            point = (gap if drawn[place] else 0.0, place)
            ax.annotate(text, point, (7, 0), textcoords="offset points", va="center", size="small")
        limits = self.table["boundary"] if "boundary" in self.table else [None] * len(places)
        labels = [
            plain(f"{family} → {limit}" if isinstance(limit, str) and limit else family)
            for family, limit in zip(self.table["family"], limits)
        ]
        widest, scale = gaps[drawn].max(initial=0.0), ""
        if sign > 0 and widest > 100:
            # A hopeless family must not hide the differences among the good ones.
            ax.set_xscale("symlog", linthresh=10, linscale=1.5)
            ticks = [0, 2, 5, 30, *10 ** np.arange(1, int(np.log10(widest)) + 1)]
            ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
            widest, scale = widest * (widest / 3) ** 0.2, " (log scale beyond 10)"
        ax.set_yticks(places, labels)
        ax.set(xlim=(0, max(1.15 * widest, 3.0 * sign) or 1.0), ylim=(len(places) - 0.5, -0.5))
        ax.set(xlabel=f"{name} {'above' if sign > 0 else 'below'} the best{scale}", ylabel="Family")
        ax.grid(axis="x", alpha=0.25)
        if sign > 0:
            close = ax.axvspan(0, 2, color=GREY, alpha=0.15, linewidth=0)
            legend(ax, [(close, "Within 2 of the best")], "upper right")
