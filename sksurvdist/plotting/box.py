"""The box of estimates and counts that lets a plot stand by itself in a report."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

from sksurvdist.estimators.fitted import fitted_model
from sksurvdist.inference.formatting import number
from sksurvdist.plotting.base import count_text, plain
from sksurvdist.plotting.samples import Sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: More estimates than this would cover the plot, and belong in a table.
_MAX_ESTIMATES = 6
_GID = "sksurvdist_box"


def count_units(samples: Sequence[Sample]) -> str:
    """Return the numbers of failures and suspensions, in words."""
    counts = {
        "failure": sum(s.rows.weights[s.rows.event].sum() for s in samples),
        "suspension": sum(s.rows.weights[s.suspended].sum() for s in samples),
    }
    return ", ".join(f"{count_text(n)} {word}{'' if n == 1 else 's'}" for word, n in counts.items())


def list_estimates(model: object, name: str) -> list[str]:
    """Return a model's name, and a line for each estimate or each family of an average."""
    fitted = fitted_model(model)
    if fitted.is_average:
        lines = [f"{m.fit.family.name}, weight {weight:.2f}" for m, weight in fitted.members]
    else:
        fit, lines = fitted.fit, []
        # A scale is that of the mean covariates, which is no line on the plot.
        hidden = {p.name for p in fit.family.parameters if p.role == "location" and len(fit.mean)}
        for label, estimate, free in zip(fit.labels, fit.estimates(), fit.free):
            # "volts = 3" would read as a level of the stress, as it does in the legend.
            term = label if label in fit.family.names else f"coef({plain(label)})"
            if label not in hidden:
                lines.append(f"{term} = {number(estimate)}" + " (fixed)" * (not free))
    if len(lines) > _MAX_ESTIMATES:
        lines[_MAX_ESTIMATES - 1 :] = [f"and {len(lines) - _MAX_ESTIMATES + 1} more"]
    return [name, *lines]


def draw_box(ax: Axes, lines: Sequence[str], beside: bool) -> None:
    """Write lines in a clear part of the axes, or beside them. They join any earlier model's."""
    from matplotlib.offsetbox import AnchoredText

    from sksurvdist.plotting.floating_box import FloatingBox

    if not lines:
        return
    for earlier in [artist for artist in ax.artists if artist.get_gid() == _GID]:
        before = cast(AnchoredText, earlier).txt.get_text().splitlines()
        lines = [*(line for line in before if line != lines[-1]), *lines]
        earlier.remove()
    # Inside, it stands above the row of suspensions.
    kind, place = (AnchoredText, (1.01, 0.0)) if beside else (FloatingBox, (0.0, 0.04, 1.0, 0.96))
    box = kind(
        "\n".join(lines),
        "lower left",
        prop={"fontsize": "small", "linespacing": 1.4},
        bbox_to_anchor=place,
        bbox_transform=ax.transAxes,
    )
    box.patch.set(edgecolor="0.8", alpha=0.8, boxstyle="round,pad=0,rounding_size=0.2")
    box.set(gid=_GID, clip_on=False, zorder=2.5)  # Over the lines, but under the points.
    ax.add_artist(box)
