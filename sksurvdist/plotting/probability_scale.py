"""Probability paper as a matplotlib scale. It imports matplotlib, so import it only to draw."""

from __future__ import annotations

import numpy as np
from matplotlib import ticker
from matplotlib.axis import Axis
from matplotlib.scale import FuncScale
from numpy.typing import ArrayLike

from sksurvdist.numerics.arrays import Floats
from sksurvdist.plotting.paper import PAPERS

#: Where the axis may be labelled, the most wanted first.
_LABELLED = (0.1, 0.01, 0.001, 0.5, 0.9, 0.99, 0.999, 0.9999, *10.0 ** -np.arange(4, 16))
_LABELLED += (0.05, 0.3, 0.7, 0.95, 0.2, 0.8, 0.02, 0.98)
_LABELLED += (*np.outer(10.0 ** -np.arange(3, 10), [5, 2]).ravel(), 0.4, 0.6, 0.03)
#: The fine ruling: each digit of each decade.
_RULED = np.outer(10.0 ** np.arange(-9, 0), np.arange(1, 10)).ravel()
#: The most labels and the most fine rules that leave an axis easy to read.
_MAX_LABELS, _MAX_RULES = 18, 50
#: Probabilities of 0 and 1 are infinitely far. They are drawn at this height, outside any view,
#: so that a band which reaches them is still filled.
_FAR = 1e3
#: An axis that is asked to reach 0 or 1 ends this near to it.
_NEAREST = 1e-6


class _Ticks(ticker.Locator):
    """Round probabilities that leave room for each other, in whatever range is shown."""

    def __init__(self, scale: ProbabilityScale, minor: bool) -> None:
        self.scale, self.minor = scale, minor

    def __call__(self) -> list[float]:
        assert self.axis is not None
        return self.tick_values(*self.axis.get_view_interval())

    def tick_values(self, vmin: float, vmax: float) -> list[float]:
        low, high = sorted((vmin, vmax))
        if self.minor:
            ruled = _RULED[(low <= _RULED) & (high >= _RULED)]
            return ruled.tolist() if len(ruled) <= _MAX_RULES else []
        # Matplotlib's room for ticks allows each two lines of text, and these need less.
        room = 1.5 * self.axis.get_tick_space() if isinstance(self.axis, Axis) else _MAX_LABELS
        gap = np.ptp(self.scale.height([low, high])) / np.clip(room, 3, _MAX_LABELS)
        ticks: dict[float, float] = {}
        for share, height in zip(_LABELLED, self.scale.height(_LABELLED)):
            if low <= share <= high and all(abs(height - other) > gap for other in ticks.values()):
                ticks[share] = height
        if len(ticks) > 2:
            return sorted(ticks)
        return [p for p in ticker.MaxNLocator(5).tick_values(low, high) if low <= p <= high]

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        if v0 != v1 and np.isfinite([v0, v1]).all():
            return min(v0, v1), max(v0, v1)
        return (v0 / 2, (1 + v0) / 2) if 0 < v0 < 1 else (0.01, 0.99)


def _percentage(share: float, position: int | None = None) -> str:
    return np.format_float_positional(100 * share, 10, fractional=False, trim="-") + "%"


class ProbabilityScale(FuncScale):
    """An axis in probabilities, spaced so that one family's distribution functions are straight."""

    name = "probability"

    def __init__(self, axis: Axis, paper: str) -> None:
        self.paper = paper
        super().__init__(axis, (self.height, self.probability))

    @np.errstate(all="ignore")
    def height(self, probability: ArrayLike) -> Floats:
        return np.clip(PAPERS[self.paper].height(np.clip(probability, 0.0, 1.0)), -_FAR, _FAR)

    @np.errstate(all="ignore")
    def probability(self, height: ArrayLike) -> Floats:
        return PAPERS[self.paper].probability(np.asarray(height))

    def set_default_locators_and_formatters(self, axis: Axis) -> None:
        axis.set_major_locator(_Ticks(self, minor=False))
        axis.set_minor_locator(_Ticks(self, minor=True))
        axis.set_major_formatter(ticker.FuncFormatter(_percentage))
        axis.set_minor_formatter(ticker.NullFormatter())

    def limit_range_for_scale(self, vmin: float, vmax: float, minpos: float) -> tuple[float, float]:
        def shown(p: float) -> float:
            p = min(max(p, 0.0), 1.0)
            return p if abs(self.height(p)) < _FAR else abs(p - _NEAREST)

        return shown(vmin), shown(vmax)
