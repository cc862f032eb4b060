"""A contrast or a standardised curve over time, with its confidence band."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from sksurvdist.inference import ConfidenceBand
from sksurvdist.numerics.arrays import Floats
from sksurvdist.plotting.base import (
    GREY,
    Display,
    check_room,
    legend,
    log_axis,
    percent,
    plain,
    shade_key,
    style,
)
from sksurvdist.plotting.curves import SHADE, fitted_lines, mark_fit, quantity_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAMES = {
    "survival": "Survival",
    "hazard": "Hazard",
    "cumulative_hazard": "Cumulative hazard",
    "cumulative_incidence": "Cumulative incidence",
    "quantile": "Quantile",
    "restricted_mean": "Restricted mean",
}
_NET_NAMES = {
    "survival": "Net survival",
    "hazard": "Excess hazard",
    "cumulative_hazard": "Cumulative excess hazard",
    "quantile": "Quantile of net survival",
    "restricted_mean": "Restricted mean of net survival",
}
#: Each contrast's value where the two curves agree.
_NULLS = {"difference": 0.0, "ratio": 1.0}
#: The axis covers the limits at this share of the times. Before the first events a ratio's band can
#: span many decades, which would flatten the rest.
_SHOWN = 0.95


def _describe(setting: pd.Series) -> str:
    def text(value: object) -> str:
        return (
            f"{value:g}" if isinstance(value, Real) and not isinstance(value, bool) else str(value)
        )

    parts = [f"{name} = {text(value)}" for name, value in setting.dropna().items()]
    return ", ".join(parts) or "as observed"


def _default_labels(band: ConfidenceBand, count: int) -> list[str]:
    if band.causes is None:
        return _row_labels(band, count)
    rows = _row_labels(band, count // band.causes.size)
    if band.settings is None and len(rows) == 1:
        return [f"Cause {cause}" for cause in band.causes.flat]
    return [f"{row}, cause {cause}" for row in rows for cause in band.causes.flat]


def _row_labels(band: ConfidenceBand, count: int) -> list[str]:
    if band.settings is None:
        return ["Estimate"] if count == 1 else [f"Row {i}" for i in range(count)]
    labels = [_describe(setting) for _, setting in band.settings.astype(object).iterrows()]
    return [f"{label} vs. {labels[0]}" for label in labels[1:]] if band.contrast else labels


@dataclass(eq=False, repr=False)
class BandDisplay(Display):
    """A hazard ratio, a difference or a standardised curve over time, with its confidence band.

    Make one with `from_band`. A ratio is drawn on a log axis, and a contrast has a line where the
    two curves agree.

    Attributes
    ----------
    band : ConfidenceBand
    labels : list of str
    lines_ : list of matplotlib lines
        The estimates.
    ax_, figure_

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurvdist import LogNormal
    >>> from sksurvdist.inference import contrast
    >>> X, y = load_gbsg2()
    >>> model = LogNormal().fit((X[["horTh"]] == "yes").to_numpy(), y)
    >>> ratio = contrast((model, [[1]]), (model, [[0]]), np.linspace(90, 2500))
    >>> BandDisplay.from_band(ratio, Figure().subplots()).ax_.get_ylabel()
    'Hazard ratio'
    """

    band: ConfidenceBand
    labels: list[str]

    @classmethod
    def from_band(
        cls,
        band: ConfidenceBand,
        ax: Axes | None = None,
        *,
        labels: str | Sequence[str] | None = None,
    ) -> Self:
        """Plot the result of `contrast`, `standardize` or `confidence_band`.

        Parameters
        ----------
        band : ConfidenceBand
            With at least two times and at most eight rows.
        ax : matplotlib.axes.Axes, optional
            A further band on the same axes takes the next colours.
        labels : str or sequence of str, optional
            The curves' names in the legend. By default, the settings of `standardize`.

        Returns
        -------
        BandDisplay
        """
        if not isinstance(band, ConfidenceBand):
            raise TypeError(
                "band must be the result of contrast, standardize or confidence_band; got "
                f"{type(band).__name__}."
            )
        if band.times is None or np.isfinite(band.times).sum() < 2:
            raise ValueError(
                "A curve needs a band at two or more times, such as np.linspace(0.1, 5, 100). For "
                "one time, or a result of delta_method, use the band's to_frame()."
            )
        count = np.size(band.estimate) // np.size(band.times)
        remedy = "Use fewer rows or settings, or average over the rows with standardize."
        check_room(count, "This band", "curves", remedy)
        if labels is None:
            labels = _default_labels(band, count)
        names = [labels] if isinstance(labels, str) else list(labels)
        if len(names) != count:
            raise ValueError(f"labels needs one name for each of {count} curves, got {len(names)}.")
        return cls(band, [plain(name) for name in names]).plot(ax)

    def _curves(self) -> tuple[Floats, Floats]:
        """Return the finite times in order, and the estimates and limits by curve and time."""
        band, times = self.band, np.asarray(self.band.times).ravel()
        order = np.argsort(times)[: np.isfinite(times).sum()]
        values = np.reshape([band.estimate, band.lower, band.upper], (3, -1, len(times)))
        return times[order], values[..., order]

    def _range(self, values: Floats) -> tuple[float, float]:
        """Return the ends of the vertical axis."""
        how = self.band.contrast
        if how is None and self.band.kind == "survival":
            return 0.0, 1.02
        with np.errstate(all="ignore"):
            scaled = np.log(values) if how == "ratio" else values
        ends = [0.0, *scaled[0][np.isfinite(scaled[0])]]
        # A band that widens steadily is shown whole.
        for limits in scaled[1:].reshape(-1, scaled.shape[-1]):
            if len(finite := limits[np.isfinite(limits)]):
                low, high = np.quantile(finite, [1 - _SHOWN, _SHOWN])
                reach = (high - low) / 2
                ends += [max(finite.min(), low - reach), min(finite.max(), high + reach)]
        margin = 0.06 * np.ptp(ends) or 1.0
        low, high = min(ends) - margin * (how is not None), max(ends) + margin
        return (np.exp(low), np.exp(high)) if how == "ratio" else (low, high)

    def _draw(self, ax: Axes) -> None:
        band, (times, values), first = self.band, self._curves(), len(fitted_lines(ax))
        (low, high), span = self._range(values), (times[0], times[-1])
        # What is drawn already, here or on axes that share a scale with these, must stay in view.
        if any(map(fitted_lines, ax.get_shared_y_axes().get_siblings(ax))):
            low, high = min(low, ax.get_ylim()[0]), max(high, ax.get_ylim()[1])
        if any(map(fitted_lines, ax.get_shared_x_axes().get_siblings(ax))):
            span = min(span[0], ax.get_xlim()[0]), max(span[1], ax.get_xlim()[1])
        if band.contrast and not first:
            ax.axhline(_NULLS[band.contrast], color=GREY, linewidth=1.0)
        self.lines_ = []
        for number, (estimate, *limits) in enumerate(values.swapaxes(0, 1), first):
            look = style(number)
            (line,) = ax.plot(times, estimate, zorder=3, **look.line)
            mark_fit(line, self.labels[number - first], band.net)
            self.lines_.append(line)
            # An infinite limit, as of a one-sided band, is shaded to the edge of the axes.
            edges = np.where(
                np.isinf(limits) | (np.less(limits, low)), np.clip(limits, low, high), limits
            )
            ax.fill_between(times, *edges, color=look.colour, alpha=SHADE, linewidth=0)
        if band.contrast == "ratio":
            ax.set_yscale("log")
        ax.set(xlim=span, ylim=(low, high))
        if band.contrast == "ratio":
            log_axis(ax.yaxis)
        name = quantity_name(ax, _NAMES[str(band.kind)], _NET_NAMES.get(str(band.kind), ""))
        name = name if band.settings is None else f"Standardised {name.lower()}"
        ax.set_xlabel("Share failed" if band.kind == "quantile" else "Time")
        ax.set_ylabel(f"{name} {band.contrast}" if band.contrast else name)
        ax.grid(alpha=0.25)
        alone = len(self.lines_) == 1 and not first
        sided = "" if band.side == "both" else "one-sided "
        scope = "simultaneous" if band.simultaneous else "pointwise"
        patch = shade_key(SHADE, look.colour if alone else GREY)
        note = f"{percent(band.level)} {sided}{scope} band"
        legend(ax, list(zip(self.lines_, self.labels)), notes=[(patch, note)])
