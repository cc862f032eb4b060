"""A forest plot of a model's coefficients."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sksurvdist.distribution import EFFECTS
from sksurvdist.estimators.fitted import fitted_model
from sksurvdist.estimators.tables import varying_covariates, wald_table, warn_of_wald_intervals
from sksurvdist.inference import confidence_intervals
from sksurvdist.numerics.arrays import Floats
from sksurvdist.plotting.base import COLOURS, GREY, Display, log_axis, percent, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: What exp(coefficient) is under each effect. Under "probit" it is nothing.
_RATIOS = {
    "aft": "time ratio",
    "ph": "hazard ratio",
    "po": "odds ratio of failure",
    "prh": "reversed hazard ratio",
}
#: The axis stops here, so that its end is still a float when it is extended for the numbers.
_MAX_LOG_RATIO = 300.0
#: The space beside the printed numbers, in points.
_GAP = 6.0
#: Numbers printed inside the axes cover at most this share, and leave room for so many ticks.
_MAX_COVERED, _MAX_TICKS = 0.6, 5
_MINUS = "\N{MINUS SIGN}"


def coefficient_name(effect: str, designs: Collection[str], ratio: bool = False) -> str:
    """Return what a coefficient is, or its exponential, under an effect and the study's designs."""
    name = _RATIOS.get(effect, "change in the probit of failure")
    if "background" in designs:
        name = f"excess {name}" if effect == "ph" else f"{name} (net survival)"
    if "cluster" in designs:
        name += " within a cluster,"
    return f"Log {name}" if effect in _RATIOS and not ratio else name.capitalize()


def _with_limits(estimate: float, lower: float, upper: float) -> str:
    """Write an estimate and its limits, with enough decimals to show the interval's width."""
    decimals = max(2, 1 - math.floor(math.log10(upper - lower))) if 0 < upper - lower < 1 else 2

    def write(x: float) -> str:
        # A small ratio must not be rounded to zero, nor a huge one written out.
        vanishes = lower > 0 and x < 10.0**-decimals
        fits = decimals <= 6 and abs(x) < 1e4 and not vanishes
        text = f"{x:z.{decimals}f}" if fits else f"{x:.{3 if abs(x - 1) > 1e-3 else decimals + 1}g}"
        return text.replace("inf", "\N{INFINITY}").replace("-", _MINUS)

    return f"{write(estimate)} ({write(lower)} to {write(upper)})"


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
    time_varying, fixed : tuple of str
        The covariates whose effects vary with time, which have NaN in `table`; and those whose
        coefficients were fixed.
    designs : tuple of str
        The fields of `y` that shaped the fit.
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
    time_varying: tuple[str, ...] = ()
    fixed: tuple[str, ...] = ()
    designs: tuple[str, ...] = ()

    @classmethod
    def from_estimator(
        cls,
        model: object,
        X: object = None,
        y: object = None,
        ax: Axes | None = None,
        *,
        method: str = "wald",
        level: float = 0.95,
        ratios: bool = False,
        max_features: int | None = 30,
        sample_weight: ArrayLike | None = None,
        **options: Any,
    ) -> Self:
        """Plot the coefficients in ``coef_``, in the units of the estimator's own columns.

        Each estimate is printed with its limits. A covariate in ``time_varying`` or
        ``shape_features`` has no one ratio, so it is only listed: draw its effect over time with
        `sksurvdist.inference.contrast`.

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
        if ratios and fit.spec.effect not in _RATIOS:
            raise ValueError(
                f"Under effect={fit.spec.effect!r} the exponential of a coefficient is no ratio. "
                "Set ratios=False."
            )
        table = wald_table(fit, fit.covariance, level).iloc[first : first + count]
        varies = np.isin(np.arange(count), varying_covariates(fit))
        strength = table["z"].abs().fillna(table["estimate"].abs() * 1e-300).fillna(-1.0)
        shown = np.sort(
            np.argsort(-np.where(varies, np.inf, strength), kind="stable")[:max_features]
        )
        fixed = tuple(table.index[[j for j in fit.spec.fixed_coefficients if j < count]])
        constant = list(table.index[shown[~varies[shown]]])
        names, table = table.index, table.loc[constant]
        if method == "wald":
            warn_of_wald_intervals(fit)
        elif constant:
            options |= {"method": method, "level": level, "sample_weight": sample_weight}
            table = confidence_intervals(model, X, y, parameters=constant, **options)
        table = table[["estimate", "lower", "upper"]].reindex(names[shown])
        hidden, varying, effect = count - len(shown), tuple(names[varies]), fit.spec.effect
        return cls(table, effect, level, ratios, hidden, varying, fixed, fit.designs).plot(ax)

    def _size(self) -> tuple[float, float]:
        names = max(len(str(name)) for name in self.table.index)
        return 7.0 + min(names / 14, 5.0), 1.2 + 0.3 * max(len(self.table), 3)

    def _texts(self) -> list[str]:
        """Return what is printed for each covariate."""
        with np.errstate(over="ignore"):
            values = np.exp(self.table) if self.ratios else self.table
        texts = []
        for name, (estimate, lower, upper) in zip(self.table.index, values.to_numpy(float)):
            if name in self.time_varying:
                texts.append("varies with time")
            elif np.isnan(estimate):
                texts.append("not estimable")
            elif np.isnan(lower) or np.isnan(upper):
                reason = "fixed" if name in self.fixed else "no interval"
                texts.append(f"{estimate:.3g} ({reason})".replace("-", _MINUS))
            else:
                texts.append(_with_limits(estimate, lower, upper))
        return texts

    def _print(self, ax: Axes, texts: list[str]) -> float:
        """Print the numbers at the right, and return the share of the axes that they cover.

        A layout engine makes room for them beside the axes. Without one they go inside, since
        they might otherwise leave the figure or cover a neighbour.
        """
        inside = not ax.figure.get_layout_engine()
        look: dict[str, Any] = {"textcoords": "offset points", "fontsize": "small"}
        look |= {"xytext": (-_GAP, 0), "ha": "right"} if inside else {"xytext": (_GAP, 0)}
        for place, text in enumerate(texts):
            ax.annotate(text, (1, place), xycoords=("axes fraction", "data"), va="center", **look)
        title = f"Estimate ({percent(self.level)} CI)"
        ax.annotate(title, (1, 1), xycoords="axes fraction", va="bottom", weight="bold", **look)
        if not inside:
            return 0.0
        width = max(text.get_window_extent().width for text in ax.texts[-len(texts) - 1 : -1])
        return float(min((width + 2 * _GAP * ax.figure.dpi / 72) / ax.bbox.width, _MAX_COVERED))

    def _draw(self, ax: Axes) -> None:
        values, places = self.table.to_numpy(float), np.arange(len(self.table))
        # A coefficient that ran off has no interval, and must not set the scale for the others.
        settled = np.isfinite(values).all(axis=1) | self.table.index.isin(self.fixed)
        known = values[settled] if settled.any() else values
        known = known[np.isfinite(known)]
        low, high = known.min(initial=0.0), known.max(initial=0.0)
        low, high = np.array([low, high]) + (high - low or 1.0) * np.array([-0.08, 0.08])
        if self.ratios:
            low, high = max(low, -_MAX_LOG_RATIO), min(high, _MAX_LOG_RATIO)

        def scale(x: ArrayLike) -> Floats:
            return np.exp(np.minimum(x, 2 * _MAX_LOG_RATIO)) if self.ratios else np.asarray(x)

        estimate, lower, upper = scale(np.clip(values, low, high).T)
        ax.hlines(places, lower, upper, color=COLOURS[0], linewidth=2.0)
        for marker, which in (
            ("o", (values[:, 0] >= low) & (values[:, 0] <= high)),
            ("<", values[:, 0] < low),
            (">", values[:, 0] > high),
        ):
            # A layout engine would take an unclipped line without points to lie in a corner.
            look: dict[str, Any] = {"color": COLOURS[0], "clip_on": False, "in_layout": False}
            ax.plot(estimate[which], places[which], marker, **look)
        ax.axvline(float(scale(0.0)), color=GREY, linestyle="--", linewidth=1.0)
        ax.set_yticks(places, list(map(plain, self.table.index)))
        ax.set_xscale("log" if self.ratios else "linear")
        ax.set(xlim=scale([low, high]), ylim=(len(places) - 0.5, -0.5))
        if self.ratios:
            log_axis(ax.xaxis)
        if covered := self._print(ax, self._texts()):
            left, right = ax.get_xlim()
            ticks = np.array([tick for tick in ax.get_xticks() if left <= tick <= right])
            if len(ticks) > _MAX_TICKS:
                # Every other one, counting from that of no effect.
                ticks = ticks[abs(ticks - scale(0.0)).argmin() % 2 :: 2]
            ax.set_xticks(ticks)
            ax.tick_params(axis="x", which="minor", bottom=False)
            ax.set_xlim(*scale([low, low + (high - low) / (1.0 - covered)]))
        quantity = coefficient_name(self.effect, self.designs, self.ratios)
        life = "shorter" if EFFECTS[self.effect].risk_sign > 0 else "longer"
        ax.set_xlabel(f"{quantity} per unit (higher: {life} life)")
        total = len(places) + self.n_hidden
        ax.set_ylabel(
            f"The clearest {len(places)} of {total} covariates" if self.n_hidden else "Covariate"
        )
        ax.grid(axis="x", alpha=0.25)
