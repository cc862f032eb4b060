"""A forest plot of a model's coefficients."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sksurvdist.estimators.fitted import fitted_model
from sksurvdist.estimators.tables import wald_table, warn_of_wald_intervals
from sksurvdist.inference import confidence_intervals
from sksurvdist.plotting.base import COLOURS, GREY, Display, log_axis, percent, plain

#: What exp(coefficient) is under each effect, and what a large one means.
_RATIOS = {
    "aft": ("time ratio", "longer"),
    "ph": ("hazard ratio", "shorter"),
    "po": ("odds ratio of failure", "shorter"),
    "prh": ("reversed hazard ratio", "longer"),
}


@dataclass(eq=False, repr=False)
class CoefficientDisplay(Display):
    """Each covariate's effect, with its confidence interval.

    Make one with `from_estimator`.

    Attributes
    ----------
    table : pandas.DataFrame
        The coefficients drawn, with the columns ``estimate``, ``lower`` and ``upper``.
    effect : str
    level : float
    ratios : bool
        Whether they are drawn as their exponentials.
    n_hidden : int
        How many were left out for lack of room.
    ax_, figure_

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sksurvdist import Weibull
    >>> from sksurvdist.datasets import load_insulating_fluid
    >>> model = Weibull().fit(*load_insulating_fluid())
    >>> list(CoefficientDisplay.from_estimator(model, ax=Figure().subplots()).table.index)
    ['kilovolts']
    """

    table: pd.DataFrame
    effect: str
    level: float = 0.95
    ratios: bool = False
    n_hidden: int = 0

    @classmethod
    def from_estimator(
        cls,
        model: Any,
        X: Any = None,
        y: Any = None,
        ax: Any = None,
        *,
        method: str = "wald",
        level: float = 0.95,
        ratios: bool = False,
        max_features: int | None = 30,
        sample_weight: ArrayLike | None = None,
        **options: Any,
    ) -> Self:
        """Plot the coefficients in ``coef_``, in the units of the estimator's own columns.

        Parameters
        ----------
        model : estimator
            A fitted sksurvdist estimator, or a fitted pipeline or search that ends in one.
        X, y, sample_weight : optional
            The training data, which every method but "wald" needs.
        ax : matplotlib.axes.Axes, optional
        method : {"wald", "profile", "robust", "bootstrap"}, default="wald"
        level : float, default=0.95
        ratios : bool, default=False
            Show time, hazard or odds ratios, on a log axis.
        max_features : int or None, default=30
            Of more than this, show those most standard errors from zero.
        **options
            Passed to `sksurvdist.inference.confidence_intervals`.

        Returns
        -------
        CoefficientDisplay
        """
        fit = fitted_model(model).fit
        first, count = fit.layout.n_coordinates, len(fit.mean)
        if not count:
            raise ValueError("This model has no covariates to plot. See its summary() instead.")
        table = wald_table(fit, fit.covariance, level).iloc[first : first + count]
        strength = table["z"].abs().fillna(table["estimate"].abs() * 1e-300).fillna(-1.0)
        shown = np.sort(np.argsort(-strength.to_numpy(), kind="stable")[:max_features])
        table = table.iloc[shown]
        if method == "wald":
            warn_of_wald_intervals(fit)
        else:
            options |= {"method": method, "level": level, "sample_weight": sample_weight}
            table = confidence_intervals(model, X, y, parameters=list(table.index), **options)
        table = table[["estimate", "lower", "upper"]]
        return cls(table, fit.spec.effect, level, ratios, count - len(shown)).plot(ax)

    def _size(self) -> tuple[float, float]:
        return 7.0, 1.3 + 0.3 * max(len(self.table), 3)

    def _draw(self, ax: Any) -> None:
        values, places = self.table.to_numpy(float), np.arange(len(self.table))
        bounded = np.isfinite(values).all(axis=1)
        # A coefficient that ran off has no interval, and must not set the scale for the others.
        known = values[bounded] if bounded.any() else values[np.isfinite(values)]
        low, high = known.min(initial=0.0), known.max(initial=0.0)
        low, high = np.array([low, high]) + (high - low or 1.0) * np.array([-0.08, 0.08])
        if self.ratios:
            low, high = max(low, -300.0), min(high, 300.0)
        scale: Any = np.exp if self.ratios else np.asarray
        estimate, lower, upper = scale(np.clip(values, low, high).T)
        ax.hlines(places, lower, upper, color=COLOURS[0], linewidth=2.0)
        for marker, which in (
            ("o", (values[:, 0] >= low) & (values[:, 0] <= high)),
            ("<", values[:, 0] < low),
            (">", values[:, 0] > high),
        ):
            ax.plot(estimate[which], places[which], marker, color=COLOURS[0], clip_on=False)
        ax.axvline(scale(0.0), color=GREY, linestyle="--", linewidth=1.0)
        notes = np.select(
            [np.isnan(values[:, 0]), np.isnan(values).any(axis=1), ~bounded],
            [" (not estimable)", " (no interval)", " (unbounded)"],
            "",
        )
        ax.set_yticks(places, [plain(name) + note for name, note in zip(self.table.index, notes)])
        ax.set_xscale("log" if self.ratios else "linear")
        ax.set(xlim=scale([low, high]), ylim=(len(places) - 0.5, -0.5))
        if self.ratios:
            log_axis(ax.xaxis)
        ratio, life = _RATIOS[self.effect]
        quantity = ratio.capitalize() if self.ratios else f"Log {ratio}"
        ax.set_xlabel(
            f"{quantity} per unit, with {percent(self.level)} interval (right: {life} life)"
        )
        total = len(places) + self.n_hidden
        ax.set_ylabel(
            f"The clearest {len(places)} of {total} covariates" if self.n_hidden else "Covariate"
        )
        ax.grid(axis="x", alpha=0.25)
