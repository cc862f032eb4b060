"""The table of numbers at risk under a survival plot."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sksurvdist.nonparametric.product_limit import risk_starts, weight_from
from sksurvdist.numerics.arrays import Floats
from sksurvdist.plotting.base import count_text
from sksurvdist.targets import Observations

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The height of a line of the table in points, and the gap that it leaves beside the axes.
LINE_HEIGHT, _GAP = 13.0, 8.0
#: The width of a character in the small font, in points. Digits have about this, letters less.
_CHARACTER = 5.4


def count_at_risk(rows: Observations, times: Floats) -> Floats:
    """Return the weight known to be alive and under observation just before each time."""
    counts = weight_from(rows.lower, rows.weights, times)
    counts -= weight_from(np.minimum(risk_starts(rows), rows.lower), rows.weights, times)
    return np.maximum(counts, 0.0)


def _hide_outside(ax: Axes) -> None:
    """Hide the counts at times that the axis has ceased to show."""
    low, high = sorted(ax.get_xlim())
    for text in ax.texts:
        if (time := vars(text).get("sksurvdist_time")) is not None:
            text.set_visible(low <= time <= high)


def draw_table(ax: Axes, table: pd.DataFrame, colours: Sequence[str], title: str) -> None:
    """Write a row of counts for each group under the axis label, in place of any earlier table.

    The table is text that belongs to the axes, so a layout engine makes room for it. Without one,
    the axes shrink within their own place in the figure.
    """
    place = ax.get_position()
    for old in [text for text in ax.texts if hasattr(text, "sksurvdist_place")]:
        place = vars(old)["sksurvdist_place"]
        old.remove()

    def write(text: str, x: float | None, shift: float, line: int, **look: object) -> None:
        anchor = ("axes fraction" if x is None else "data", ax.xaxis.label)
        offset = shift, -LINE_HEIGHT * (line + 0.3)
        note = ax.annotate(
            text, (x or 0.0, 0.0), offset, anchor, "offset points", annotation_clip=False
        )
        note.set(fontsize="small", va="top", **look)
        vars(note).update(sksurvdist_place=place, sksurvdist_time=x)

    texts = table.map(count_text)
    # The first count is centred on the start of the axis, and the names must clear it.
    margin = _GAP + _CHARACTER * texts.iloc[:, 0].str.len().max() / 2
    write(title, None, 0.0, 0, ha="left", fontweight="bold")
    for line, ((label, counts), colour) in enumerate(zip(texts.iterrows(), colours), 1):
        write(str(label), None, -margin, line, ha="right", color=colour)
        for time, count in zip(table.columns.to_numpy(float), counts):
            write(count, time, 0.0, line, ha="center")
    ax.callbacks.connect("xlim_changed", _hide_outside)
    if not ax.figure.get_layout_engine():
        width, height = np.asarray(ax.figure.bbox.size) * 72.0 / ax.figure.dpi
        names = (margin + _CHARACTER * max(map(len, table.index))) / width
        left = min(max(names - place.x0, 0.0), place.width / 2)
        bottom = min(LINE_HEIGHT * (len(table) + 1.5) / height, place.height / 2)
        ax.set_position(
            (place.x0 + left, place.y0 + bottom, place.width - left, place.height - bottom)
        )
        ax.set_in_layout(True)  # So that a later tight_layout still sees these axes.
