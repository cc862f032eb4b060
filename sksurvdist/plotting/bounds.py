"""The confidence bounds of the reliability plots: one- or two-sided, normal or likelihood-ratio."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from sksurvdist.inference import confidence_band
from sksurvdist.inference.confidence import Confidence
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.checks import check_choice, check_share
from sksurvdist.plotting.base import GREY, Entry, key, percent, shade_key
from sksurvdist.targets import read_numbers

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: X, y and sample_weight, as the user gave them.
Data = tuple[object, object, ArrayLike | None]

_METHODS = {"delta": "pointwise", "profile": "likelihood-ratio"}
_SHADE, _DASHES = 0.12, (0, (8, 4))


def read_shares(shares: ArrayLike) -> Floats:
    """Return sorted distinct shares failed, each between 0 and 1."""
    found = np.unique(read_numbers(np.ravel(shares), "shares"))
    # An empty list is refused as a missing share is.
    check_share("shares", found if len(found) else np.nan, "0.1 for the B10 life")
    return found


@dataclass(frozen=True)
class Bounds:
    """A checked choice of bounds. `side` refers to life, so "lower" is the cautious one."""

    level: float | None
    side: str = "both"
    method: str = "delta"

    def __post_init__(self) -> None:
        check_choice("method", self.method, _METHODS)
        Confidence(0.95 if self.level is None else self.level, self.side)

    def limits(
        self,
        model: object,
        X: object,
        points: Floats,
        kind: str,
        training: Data | None,
        age: float | None = None,
    ) -> tuple[Floats, Floats, Floats]:
        """Return an estimate and its limits, as `confidence_band` does."""
        assert self.level is not None
        X_train, y_train, weight = training if training and self.method != "delta" else [None] * 3
        band = confidence_band(
            model,
            X,
            points,
            kind=kind,
            level=self.level,
            side=self.side,
            method=self.method,
            conditional_after=age,
            X_train=X_train,
            y_train=y_train,
            sample_weight=weight,
        )
        return band.estimate, band.lower, band.upper

    def draw(
        self, ax: Axes, x: Floats, lower: Floats, upper: Floats, colour: str, n_curves: int = 1
    ) -> list[Entry]:
        """Draw the limits that belong to the shortest and the longest life, and name them.

        Several curves share one grey entry in the legend, and many have fainter bands.
        """
        if self.level is None or not np.any((lower < upper) | (lower > upper)):
            return []
        name = f"{percent(self.level)} {_METHODS[self.method]}"
        shown = GREY if n_curves > 1 else colour
        if self.side == "both":
            shade = _SHADE * min(1.0, 3 / n_curves)
            ax.fill_between(x, lower, upper, color=colour, alpha=shade, linewidth=0)
            return [(shade_key(_SHADE, shown), f"{name} band")]
        limit = lower if self.side == "lower" else upper
        ax.plot(x, limit, color=colour, linestyle=_DASHES, linewidth=1.0)
        handle = key(color=shown, linestyle=_DASHES, linewidth=1.0)
        return [(handle, f"{name} {self.side} bound on life")]
