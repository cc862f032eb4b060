"""What all displays share: their axes, colours and legends."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.container import Container
    from matplotlib.typing import LineStyleType

#: A mark, and its label in the legend.
Entry = tuple["Artist | Container", str]

#: Okabe and Ito's colours, with a dark wine for their yellow, which is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#882255")
GREY = "#555555"
#: More marks than this in one series would only merge into a thick line.
MAX_MARKS = 500
#: A smaller step of Turnbull's estimate is too small to see, and gets no mark.
VISIBLE_STEP = 1e-4
#: A sum of weights this near to a whole number differs from it only by rounding.
_ROUNDING = 1e-9
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
_DASHES: tuple[LineStyleType, ...] = (
    "-",
    (0, (5, 1.5)),
    (0, (5, 1.5, 1, 1.5)),
    (0, (1, 1)),
    (0, (9, 2)),
    (0, (3, 1, 1, 1, 1, 1)),
    (0, (2.5, 1.2)),
    (0, (9, 1.5, 2, 1.5)),
)


class Style(NamedTuple):
    """A series' look. Dashes and markers repeat what the colour says."""

    colour: str
    dashes: LineStyleType
    marker: str

    @property
    def thin_line(self) -> dict[str, Any]:
        return self.line | {"linewidth": 1.5}

    @property
    def line(self) -> dict[str, Any]:
        return {"color": self.colour, "linestyle": self.dashes, "linewidth": 2.0}


def style(number: int) -> Style:
    """Return the look of the series with this number."""
    i = number % len(COLOURS)
    return Style(COLOURS[i], _DASHES[i], MARKERS[i])


def check_room(count: int, subject: str, things: str, remedy: str) -> None:
    """Refuse more series than there are styles."""
    if count > len(COLOURS):
        raise ValueError(
            f"{subject} has {count} {things}, and at most {len(COLOURS)} can be told apart. "
            f"{remedy}"
        )


def count_text(weight: float) -> str:
    """Write a number of units, which weights may make a fraction."""
    whole = weight >= 100 or abs(weight - round(weight)) < _ROUNDING
    return f"{weight:,.0f}" if whole else f"{weight:.3g}"


def percent(level: float) -> str:
    """Return a share as a percentage."""
    return f"{100 * level:g}%"


def plain(text: object) -> str:
    """Return a user's label, safe from being read as mathematics."""
    return str(text).replace("$", r"\$")


def legend(
    ax: Any,
    entries: Sequence[Entry],
    loc: str = "best",
    *,
    notes: Sequence[Entry] = (),
    data: Sequence[Entry] | None = None,
    crowded: bool = False,
) -> bool:
    """Add entries to the legend, and return whether it stands beside the axes.

    It does so if the figure has room, and the legend is long or the axes are `crowded`.
    `notes` explain marks that the entries share. A repeated label shows once, but a note never
    displaces an entry: a group may be called "Censored" too. `data` lists all the estimates from
    data alone that the axes show, and replaces any earlier such list.
    """
    known = getattr(ax.get_legend(), "sksurvdist_entries", {})
    known = known | {("entry", label): handle for handle, label in entries}
    known = known | {("note", label): handle for handle, label in notes}
    if data is not None:
        known = {kind: handle for kind, handle in known.items() if kind[0] != "data"}
        known |= {("data", label): handle for handle, label in data}
    known = dict(
        sorted(known.items(), key=lambda item: ["entry", "data", "note"].index(item[0][0]))
    )
    long = len(known) > 7
    beside = (long or crowded) and len(ax.figure.axes) == 1 and ax.figure.get_layout_engine()
    place: dict[str, object] = (
        {"loc": "upper left", "bbox_to_anchor": (1.01, 1.0)} if beside else {"loc": loc}
    )
    if long and data and not beside:
        place |= {"ncols": 2, "columnspacing": 1.0}  # Survival curves leave a low, wide corner.
    # The labels go in afterwards, as matplotlib 3.9 drops any that starts with an underscore.
    blanks = [" "] * len(known)
    box = ax.legend(known.values(), blanks, fontsize="small", handlelength=2.8, **place)
    for text, (_, label) in zip(box.get_texts(), known):
        text.set_text(label)
    box.sksurvdist_entries = known
    return bool(beside)


def key(**look: Any) -> Artist:
    """Return a line for the legend alone."""
    from matplotlib.lines import Line2D

    look.setdefault("color", GREY)
    return Line2D([], [], **look)


def shade_key(alpha: float, colour: str = GREY) -> Artist:
    """Return a patch for the legend alone."""
    from matplotlib.patches import Patch

    return Patch(color=colour, alpha=alpha, linewidth=0)


def log_axis(axis: Axis) -> None:
    """Label a log axis in plain numbers, at round values that leave room for each other."""
    from matplotlib import ticker

    low, high = sorted(axis.get_view_interval())
    decades = np.log10(high) - np.log10(low)
    if decades < 0.5:
        axis.set_major_locator(ticker.MaxNLocator(7, steps=[1, 2, 5, 10]))
    elif decades < 1.3:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 1.5, 2, 3, 5, 7), numticks=12))
    elif decades < 3:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    if low > 1e-5 and high < 1e6:
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    elif decades < 3:
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:.3g}"))
    axis.set_minor_formatter(ticker.NullFormatter())


class Display:
    """A plot's numbers, which `plot` draws.

    Attributes
    ----------
    ax_ : matplotlib.axes.Axes
    figure_ : matplotlib.figure.Figure
    """

    def _size(self) -> tuple[float, float]:
        return 7.0, 4.5

    def _draw(self, ax: Axes) -> None:
        raise NotImplementedError

    def plot(self, ax: Axes | None = None) -> Self:
        """Draw, without computing anything again.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default, those of a new figure.

        Returns
        -------
        self
        """
        if ax is None:
            try:
                from matplotlib import pyplot
            except ImportError as error:
                raise ImportError(
                    f"{type(self).__name__} needs matplotlib. Install it with "
                    "`pip install 'sksurvdist[plot]'`."
                ) from error
            _, ax = pyplot.subplots(figsize=self._size(), layout="constrained")
        elif not hasattr(ax, "set_xlabel"):
            raise TypeError(f"ax must be one matplotlib Axes, got {type(ax).__name__}.")
        self._draw(ax)
        self.ax_, self.figure_ = ax, ax.figure
        return self
