"""The life-stress plot of an accelerated life test."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import constants

from sksurvdist.estimators.fitted import FittedModel
from sksurvdist.numerics.arrays import Floats
from sksurvdist.plotting.base import (
    GREY,
    MAX_MARKS,
    Display,
    Entry,
    count_text,
    legend,
    log_axis,
    plain,
    style,
)
from sksurvdist.plotting.bounds import Bounds, read_shares
from sksurvdist.plotting.groups import name_row, read_groups
from sksurvdist.reliability.life_stress import RELATIONSHIPS, LifeStress
from sksurvdist.targets import Observations, gather, read_numbers
from sksurvdist.targets.conditions import number_levels, read_conditions
from sksurvdist.targets.tables import to_pandas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The lines are straight or nearly so, and this many points draw them and their bounds smoothly.
_N_POINTS = 40
#: Up to this many marks of suspensions have room for their counts.
_MAX_COUNTS = 12
#: The room for those counts beyond the outermost stresses, as a share of the axis.
_MARGIN = 0.08
_MARKS = {"Failures": "o", "Failed by then": "v", "Suspensions": "^"}


@np.errstate(divide="ignore")
def _reciprocal(zero: float, temperature: Floats) -> Floats:
    return -1.0 / (temperature - zero)


@np.errstate(divide="ignore")
def _temperature(zero: float, reciprocal: Floats) -> Floats:
    return zero - 1.0 / reciprocal


def _life_stress(fitted: FittedModel) -> LifeStress | None:
    """Return the model's `LifeStress`, if X reaches it unchanged."""
    first = next(iter(fitted.members[0][0].transformers), None)
    return first if isinstance(first, LifeStress) else None


def _position(table: pd.DataFrame, stress: object, step: LifeStress | None) -> int:
    """Return the position of the column for the horizontal axis."""
    labels = list(table.columns)
    if stress is None and (step is not None or len(labels) == 1):
        return 0 if step is None else next(iter(step.relationships_))
    if stress in labels:
        return labels.index(stress)
    if isinstance(stress, int | np.integer) and 0 <= stress < len(labels):
        return int(stress)
    raise ValueError(
        f"stress must name the column for the horizontal axis, one of {labels}; got {stress!r}."
    )


def _axis(step: LifeStress | None, at: int) -> tuple[str, float]:
    """Return the scale on which a stress's lines are straight, and absolute zero in its unit."""
    if step is None or at not in step.relationships_:
        return "linear", 0.0
    zero = constants.convert_temperature(0.0, "kelvin", step.temperature_unit)
    return RELATIONSHIPS[step.relationships_[at]].axis, float(zero)


def _at_levels(row: pd.DataFrame, at: int, levels: Floats) -> pd.DataFrame:
    """Return copies of one row, with the stress at each level."""
    table = row.iloc[np.zeros(len(levels), int)].reset_index(drop=True)
    table[table.columns[at]] = levels
    return table


def _as_fitted(fitted: FittedModel, table: pd.DataFrame) -> object:
    """Return a table with names only if the model was fitted with them."""
    return table if fitted.input_names else table.to_numpy()


def _commonest(table: pd.DataFrame, at: int, weights: Floats) -> pd.DataFrame:
    """Return a row whose other covariates are those of the most units."""
    kinds = number_levels(table.drop(columns=table.columns[at]), len(table))
    return table.iloc[[int(np.argmax(kinds == np.bincount(kinds, weights).argmax()))]]


def _read_use(fitted: FittedModel, use: object) -> pd.DataFrame:
    X = read_conditions(use, fitted.input_names, "use")
    if (n_rows := fitted.read_features(X).shape[0]) != 1:
        raise ValueError(f"use has {n_rows} rows. Give the one condition to plot for.")
    return to_pandas(X)


def _equivalent_times(
    fitted: FittedModel, t: Floats, tested: pd.DataFrame, held: pd.DataFrame
) -> Floats:
    """Return the times by which as many fail under `held` as by `t` under `tested`."""
    before, after = (
        fitted.predict_distribution(_as_fitted(fitted, X)).paired for X in (tested, held)
    )
    failed = before.cdf(t)
    return np.where(failed < 0.5, after.ppf(failed), after.isf(before.sf(t)))


def _points(stress: Floats, time: Floats, rows: Observations) -> pd.DataFrame:
    kind = np.select([rows.exact, rows.event], [*_MARKS][:2], "Suspensions")
    points = pd.DataFrame({"kind": kind, "stress": stress, "time": time, "count": rows.weights})
    points = points[(time > 0) & (time < np.inf)]
    return points.groupby(["kind", "stress", "time"], as_index=False).sum()


def _write_counts(ax: Axes, marks: pd.DataFrame) -> None:
    """Write each mark's count beside it. At one stress the sides alternate, so that none meet."""
    sides = marks.groupby("stress").cumcount() % 2
    for (_, x, t, weight), left in zip(marks.to_numpy(), sides):
        shift, end = ((-5, 3), "right") if left else ((5, 3), "left")
        ax.annotate(
            count_text(weight), (x, t), shift, textcoords="offset points", size="x-small", ha=end
        )
    ax.set_xmargin(_MARGIN)


@dataclass(eq=False, repr=False)
class LifeStressDisplay(Display):
    """Life against one stress: the data, and lines of equal share failed out to the use condition.

    Make one with `from_estimator`.

    Attributes
    ----------
    stress : ndarray of shape (n_levels,)
    shares : ndarray of shape (n_shares,)
    life : ndarray of shape (n_levels, n_shares)
        The time by which each share has failed.
    lower, upper : ndarray of shape (n_levels,)
        The confidence limits of the first share's life.
    points : pandas.DataFrame
        The ``kind``, ``stress``, ``time`` and ``count`` of each mark.
    use : float or None
        The stress in use.
    label, held : str
        The name of the stress, and in words the values of any others that vary.
    scale : {"linear", "log", "reciprocal"}
    absolute_zero : float
        In the unit of a temperature.
    bounds
        The ``level``, ``side`` and ``method`` of the limits.
    ax_, figure_

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sklearn.pipeline import make_pipeline
    >>> from sksurvdist import Weibull
    >>> from sksurvdist.datasets import load_insulating_fluid
    >>> X, y = load_insulating_fluid()
    >>> model = make_pipeline(LifeStress({"kilovolts": "power"}), Weibull()).fit(X, y)
    >>> display = LifeStressDisplay.from_estimator(model, X, y, Figure().subplots(), use=20)
    >>> display.life[0].round(-2)
    array([  6900.,  77800., 365200.])
    """

    stress: Floats
    shares: Floats
    life: Floats
    lower: Floats
    upper: Floats
    points: pd.DataFrame
    use: float | None
    label: str
    held: str
    scale: str
    absolute_zero: float
    bounds: Bounds

    @classmethod
    def from_estimator(
        cls,
        model: object,
        X: object,
        y: object,
        ax: Axes | None = None,
        *,
        use: object = None,
        stress: str | int | None = None,
        shares: ArrayLike = (0.1, 0.5, 0.9),
        sample_weight: ArrayLike | None = None,
        level: float | None = 0.95,
        side: str = "both",
        method: str = "delta",
    ) -> Self:
        """Plot a life test's times and a model's quantiles against one stress.

        After `LifeStress`, the axis is that of the stress's relationship, so the lines are
        straight. Other covariates are held at their values in `use`, or else at their commonest
        combination. A time observed at other values moves to the time at which the model has the
        same share failed.

        Parameters
        ----------
        model, X, y, ax, sample_weight
            As for `SurvivalDisplay.from_estimator`.
        use : dict, number, or array-like of shape (1, n_features), optional
            The use condition, as for `acceleration_factor`. The lines reach it.
        stress : str or int, optional
            The column for the horizontal axis. By default, the first stress of `LifeStress`, or
            the only column.
        shares : float or array-like, default=(0.1, 0.5, 0.9)
            The shares failed that get a line: 0.1 is the B10 life. The smallest has the bounds.
        level, side, method
            As for `ProbabilityPlotDisplay.from_estimator`.

        Returns
        -------
        LifeStressDisplay
        """
        bounds, shares = Bounds(level, side, method), read_shares(shares)
        X, y, sample_weight = training = gather(X, y, sample_weight)
        (group,) = read_groups(model, X, y, sample_weight, None, compared_by=cls.__name__)
        fitted, rows = group.model, group.rows
        if not fitted.estimator.n_features_in_:
            raise ValueError("This model has no covariates. Fit it with the stresses as X.")
        table, step = to_pandas(X).iloc[group.numbers], _life_stress(fitted)
        at = _position(table, stress, step)
        tested = read_numbers(table.iloc[:, at], "stress")
        row = _commonest(table, at, rows.weights) if use is None else _read_use(fitted, use)
        in_use = [] if use is None else [float(row.iloc[0, at])]

        ends = [tested.min(), tested.max(), *in_use]
        levels = np.union1d(np.linspace(min(ends), max(ends), _N_POINTS), in_use)
        grid = _as_fitted(fitted, _at_levels(row, at, levels))
        life = fitted.predict_distribution(grid).ppf(shares)
        lower = upper = np.full(len(levels), np.nan)
        if level is not None:
            _, lower, upper = bounds.limits(fitted, grid, shares[0], "quantile", training)

        differs = (table.to_numpy() != row.to_numpy()).any(axis=0)
        moved, time = [j for j in range(table.shape[1]) if differs[j] and j != at], rows.exits
        if moved:
            time = _equivalent_times(fitted, time, table, _at_levels(row, at, tested))
        return cls(
            levels,
            shares,
            life,
            lower,
            upper,
            _points(tested, time, rows),
            in_use[0] if in_use else None,
            plain(table.columns[at]) if fitted.input_names else f"x{at}",
            name_row(_as_fitted(fitted, row), moved),
            *_axis(step, at),
            bounds,
        ).plot(ax)

    def _size(self) -> tuple[float, float]:
        return 7.5, 5.0

    def _draw_points(self, ax: Axes) -> list[Entry]:
        entries: list[Entry] = []
        for kind, marker in _MARKS.items():
            own = self.points[self.points["kind"] == kind]
            if not len(own):
                continue
            many, suspended = len(own) > MAX_MARKS, kind == "Suspensions"
            (marks,) = ax.plot(own["stress"], own["time"], marker, color="black", zorder=3)
            marks.set(markersize=6 if suspended and not many else 3.5, rasterized=many)
            marks.set(fillstyle="none" if suspended else "full", alpha=0.7)
            entries.append((marks, kind))
            if suspended and len(own) <= _MAX_COUNTS:
                _write_counts(ax, own)
        return entries

    def _draw(self, ax: Axes) -> None:
        entries: list[Entry] = []
        for k, (share, life) in enumerate(zip(self.shares, self.life.T)):
            (line,) = ax.plot(self.stress, life, **style(k).thin_line)
            label = f"B{100 * share:g} life"
            if self.use is not None:
                rounded = float(f"{life[self.stress == self.use][0]:.3g}")
                label += f", {rounded:,.7g} in use"
            entries.append((line, label))
        notes = self._draw_points(ax)
        # The view is that of the lines and the data, and of limits only where they are finite.
        ax.set_yscale("log")
        limits = np.append(self.lower, self.upper)
        shown = np.concatenate([self.life.ravel(), self.points["time"], limits])
        logs = np.log(shown[(shown > 0) & (shown < np.inf)])
        bottom, top = np.exp(
            np.array([logs.min(), logs.max()]) + np.ptp(logs) * np.array([-0.05, 0.05])
        )
        ax.set_ylim(bottom, top)
        lower, upper = (np.clip(limit, bottom, top) for limit in (self.lower, self.upper))
        notes = self.bounds.draw(ax, self.stress, lower, upper, style(0).colour) + notes
        if self.use is not None:
            line = ax.axvline(self.use, color=GREY, linestyle=":", linewidth=1.2)
            notes.append((line, f"Use: {self.label} = {self.use:g}"))
        if self.scale == "reciprocal":
            both = [partial(f, self.absolute_zero) for f in (_reciprocal, _temperature)]
            ax.set_xscale("function", functions=tuple(both))
        elif self.scale == "log":
            ax.set_xscale("log")
            log_axis(ax.xaxis)
        log_axis(ax.yaxis)
        spacing = {"reciprocal": " (Arrhenius scale)", "log": " (log scale)"}.get(self.scale, "")
        ax.set_xlabel(self.label + spacing)
        ax.set_ylabel(f"Time, adjusted to {self.held}" if self.held else "Time")
        ax.grid(alpha=0.25)
        legend(ax, entries[::-1], notes=notes)
