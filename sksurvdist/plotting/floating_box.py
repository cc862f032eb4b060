"""A box of text that keeps clear of the data. It imports matplotlib, so import it only to draw."""

from __future__ import annotations

import numpy as np
from matplotlib.backend_bases import RendererBase
from matplotlib.offsetbox import AnchoredText

#: Where the box may stand, the most wanted first.
_PLACES = ("lower right", "upper right", "center left", "upper center", "lower left", "right")


class FloatingBox(AnchoredText):
    """Text that takes the clearest place whenever it is drawn, so it follows a change of limits."""

    def _covered(self, renderer: RendererBase) -> tuple[bool, int, float]:
        """Return whether the box meets the legend, and the points and shares of lines under it."""
        assert self.axes is not None
        box, legend = self.get_window_extent(renderer).padded(3), self.axes.get_legend()
        points, lines = 0, 0.0
        for line in self.axes.lines:
            if len(xy := np.asarray(line.get_xydata())):
                hidden = box.count_contains(line.get_transform().transform(xy))
                if line.get_linestyle() != "None":
                    lines += hidden / len(xy)
                elif line.get_transform() is self.axes.transData:
                    points += hidden
        return bool(legend and box.overlaps(legend.get_window_extent(renderer))), points, lines

    def draw(self, renderer: RendererBase) -> None:
        costs = {}
        for place in _PLACES:
            self.loc = self.codes[place]
            costs[self.loc] = self._covered(renderer)
        self.loc = min(costs, key=costs.__getitem__)
        super().draw(renderer)
