"""Plots of residuals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sksurvdist.estimators.fitted import fitted_model
from sksurvdist.inference import residuals
from sksurvdist.metrics.exposure import as_lifetimes, excess_shares, exposures
from sksurvdist.nonparametric.product_limit import has_intervals
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.seeds import Seed
from sksurvdist.plotting.base import COLOURS, GREY, VISIBLE_STEP, Display, Entry, legend
from sksurvdist.plotting.groups import read_column
from sksurvdist.reliability import nelson_aalen, turnbull
from sksurvdist.targets import Observations, gather, read_numbers

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _cox_snell(lives: Observations) -> tuple[Floats, Floats, Any]:
    """Return the residuals' own cumulative hazard, with its limits."""
    scaled = lives[(lives.lower < np.inf) & (lives.weights > 0)]
    if has_intervals(scaled):
        curve = turnbull(scaled)
        kept = (curve.estimate > 1e-9) & (np.diff(curve.estimate, prepend=1.0) < -VISIBLE_STEP)
        return curve.time[kept], -np.log(curve.estimate[kept]), None
    curve = nelson_aalen(scaled)
    kept = curve.failed > 0
    return curve.time[kept], curve.estimate[kept], (curve.lower[kept], curve.upper[kept])


def _binned_means(x: Floats, y: Floats, rows: Observations) -> tuple[np.ndarray, ...]:
    """Return the means of x and y in up to ten bins of like weight, and the latter's errors."""
    edges, weights = np.unique(x), rows.weights
    if len(edges) > 10:
        shares = np.linspace(0, 1, int(np.clip(weights.sum() // 12, 2, 10)), endpoint=False)
        edges = np.quantile(x, shares, weights=weights, method="inverted_cdf")
    bins = np.unique(np.searchsorted(edges, x, side="right"), return_inverse=True)[1]
    total = np.bincount(bins, weights)
    centre, mean = (np.bincount(bins, weights * values) / total for values in (x, y))
    if rows.cluster is not None:
        member = bins[:, None] == np.arange(len(total))
        sums = rows.sum_by_cluster(member * (y - mean[bins])[:, None])
        count = np.count_nonzero(rows.sum_by_cluster(1.0 * member), axis=0)
        variance = (sums**2).sum(axis=0) * count / np.where(count > 1, count - 1, np.nan)
        return centre, mean, np.sqrt(variance) / total
    squares = np.bincount(bins, weights * (y - mean[bins]) ** 2)
    return centre, mean, np.sqrt(squares / (total * np.where(total > 1, total - 1, np.nan)))


@dataclass(eq=False, repr=False)
class ResidualDisplay(Display):
    """Residuals against what a true model would give.

    Make one with `from_estimator`.

    Attributes
    ----------
    kind : str
    x, y : ndarray
        The points drawn.
    xlabel : str
    limits : (ndarray, ndarray) or None
        Pointwise 95% limits, in a plot against the diagonal.
    rows : Observations or None
        The points' outcomes, in a plot against a covariate or the risk.
    n_infinite : int
        How many rows the model rules out, which cannot be drawn.
    ax_, figure_

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sksurvdist import Weibull
    >>> from sksurvdist.datasets import load_head_and_neck
    >>> X, y = load_head_and_neck()
    >>> display = ResidualDisplay.from_estimator(Weibull().fit(X, y), X, y, Figure().subplots())
    >>> display.ax_.get_xlabel()
    'Cox-Snell residual'
    """

    kind: str
    x: Floats
    y: Floats
    xlabel: str
    limits: Any = None
    rows: Observations | None = None
    n_infinite: int = 0

    @classmethod
    def from_estimator(
        cls,
        model: object,
        X: object,
        y: object,
        ax: Axes | None = None,
        *,
        kind: str = "cox_snell",
        against: object = None,
        sample_weight: ArrayLike | None = None,
        random_state: Seed = 0,
    ) -> Self:
        """Plot a model's residuals, which `sksurvdist.inference.residuals` defines for each design.

        The Cox-Snell plot adds up each subject's rows. With clusters, its band and the errors of
        the means allow for them, and the normal plot has no band.

        Parameters
        ----------
        model, X, y, ax, sample_weight
            As for `SurvivalDisplay.from_estimator`.
        kind : {"cox_snell", "quantile", "martingale", "deviance"}, default="cox_snell"
            The first two check the family, and follow the diagonal if it is right. The others
            check the covariates, and show no trend if those are right.
        against : a column's name or position, or array-like of shape (n_rows,), optional
            The horizontal axis, for any kind but "cox_snell". For the last two it is by default the
            predicted risk, or the row's number if that is constant.
        random_state : int, Generator, RandomState or None, default=0
            For the quantile residuals of censored rows.

        Returns
        -------
        ResidualDisplay
        """
        X, y, against, sample_weight = gather(X, y, against, sample_weight)
        fitted = fitted_model(model)
        values = residuals(fitted, X, y, kind=kind, random_state=random_state)
        rows, low, high = exposures(fitted, X, y, sample_weight)
        kept = np.isfinite(values) & (rows.weights > 0)
        lost = int(np.sum(~kept & (rows.weights > 0)))
        if not kept.any():
            raise ValueError("The model rules out every row. Check the unit of time in y.")
        if kind == "cox_snell":
            if against is not None:
                raise ValueError("Cox-Snell residuals take no `against`. Use kind='martingale'.")
            lives = as_lifetimes(rows, low, high, excess_shares(fitted, X, y))
            x, heights, limits = _cox_snell(lives)
            return cls(kind, x, heights, "Cox-Snell residual", limits, None, lost).plot(ax)
        if kind == "quantile" and against is None:
            order = np.flatnonzero(kept)[np.argsort(values[kept])]
            weights = rows.weights[order]
            shares = (np.cumsum(weights) - weights / 2) / weights.sum()
            rank, total = shares * weights.sum() + 0.5, weights.sum() + 1.0
            limits = special.ndtri(special.betaincinv(rank, total - rank, [[0.025], [0.975]]))
            # Those are the limits for independent rows.
            x, limits = special.ndtri(shares), limits if rows.cluster is None else None
            return cls(kind, x, values[order], "Normal quantile", limits, None, lost).plot(ax)
        if against is not None:
            rows.check_order("against")
            column, title = read_column(X, against, len(rows), "against")
            x, title = read_numbers(np.asarray(column), "against"), title or "Covariate"
        elif X is not None and np.ptp(risk := fitted.risk(fitted.read_features(X))) > 0:
            x, title = risk, "Predicted risk"
        else:
            x, title = np.arange(len(rows), dtype=float), "Row"
        return cls(kind, x[kept], values[kept], title, None, rows[kept], lost).plot(ax)

    def _size(self) -> tuple[float, float]:
        return (5.5, 5.0) if self.rows is None else (7.0, 4.5)

    def _draw(self, ax: Axes) -> None:
        many = len(self.x) > 500
        marks: dict[str, Any] = {
            "markersize": 2 if many else 4.5,
            "linestyle": "none",
            "rasterized": many,
        }
        reference: dict[str, Any] = {"color": GREY, "linestyle": "--", "linewidth": 1.0}
        ylabel = f"{self.kind.capitalize()} residual"
        if self.rows is None:
            (points,) = ax.plot(self.x, self.y, marker="o", color=COLOURS[0], **marks)
            entries: list[Entry] = [(points, "Residuals")]
            ends = np.concatenate([self.x, self.y, [0.0, 1e-9]])
            if self.limits is not None:
                colour = COLOURS[0] if self.kind == "cox_snell" else GREY
                band = ax.fill_between(self.x, *self.limits, color=colour, alpha=0.15, linewidth=0)
                entries.append((band, "95% pointwise band"))
            span = np.array([ends.min(), ends.max()]) + np.ptp(ends) * np.array([-0.04, 0.04])
            entries.append((ax.plot(span, span, **reference)[0], "A true model"))
            ax.set(xlim=span, ylim=span)
            ylabel = "Cumulative hazard of the residuals" if self.kind == "cox_snell" else ylabel
        else:
            entries, event = [], self.rows.event
            for which, label, look in (
                (event, "Failed", {"marker": "o", "color": COLOURS[0]}),
                (~event, "Censored", {"marker": "^", "color": COLOURS[4], "fillstyle": "none"}),
            ):
                if which.any():
                    own: dict[str, Any] = marks | look
                    (points,) = ax.plot(self.x[which], self.y[which], alpha=0.6, **own)
                    entries.append((points, label))
            ax.axhline(0.0, **reference)
            centre, mean, error = _binned_means(self.x, self.y, self.rows)
            trend = ax.errorbar(centre, mean, 2 * error, color="k", marker="s", ms=4, zorder=4)
            entries.append((trend, "Mean ± 2 SE"))
        note = f" ({self.n_infinite} infinite, not shown)" if self.n_infinite else ""
        ax.set(xlabel=self.xlabel, ylabel=ylabel + note)
        ax.grid(alpha=0.25)
        legend(ax, entries, "upper left" if self.rows is None else "best")
