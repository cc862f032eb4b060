"""Work out which field of a structured or tabular `y` is which."""

from __future__ import annotations

import re
from typing import Any

from numpy.typing import NDArray

from sksurvdist.targets.events import looks_like_events
from sksurvdist.targets.observations import Observations
from sksurvdist.targets.outcomes import interval_censored, right_censored
from sksurvdist.targets.text import tidy

# Times can be all 0 or 1 by chance, as in a small fold, so these names overrule the values.
_TIME_NAMES = frozenset(
    {"time", "duration", "entry", "exit", "start", "stop", "end", "left", "right", "lower", "upper"}
)
_EVENT_NAMES = frozenset({"event", "status", "observed", "failed", "dead", "death", "died"})
_REMEDY = (
    "Build y with make_target(time, event, event_value=...) or make_interval_target(lower, upper)."
)


def read_fields(labels: list[Any], columns: list[NDArray[Any]], *, is_table: bool) -> Observations:
    """Read an event and a time, or a lower and an upper bound, with an optional entry."""
    if len(labels) == 2 and columns[0].dtype.kind == "b" and not is_table:
        return _read_pair(labels, columns, 0, None)  # scikit-survival's own layout

    names = [tidy(str(label)) for label in labels]
    entry = None
    if len(names) == 3 and "entry" in names:
        at = names.index("entry")
        labels, columns = list(labels), list(columns)
        entry = columns.pop(at)
        del labels[at], names[at]
    if len(names) != 2:
        raise ValueError(
            f"y has the fields {labels}, but must have two, an event and a time, and at most a "
            f"third named 'entry'. {_REMEDY}"
        )
    if set(names) == {"lower", "upper"}:
        return interval_censored(
            columns[names.index("lower")], columns[names.index("upper")], entry
        )

    at = _event_position(labels, names, columns)
    if re.search(r"(?<!un)(?<!not.)censored", names[at]) and not _says_what_happened(columns[at]):
        raise ValueError(
            f"y[{labels[at]!r}] is ambiguous: its name suggests that it marks censored rows, "
            f"where an event column marks failures. {_REMEDY}"
        )
    return _read_pair(labels, columns, at, entry)


def _read_pair(labels: list[Any], columns: list[NDArray[Any]], at: int, entry: Any) -> Observations:
    time_name, event_name = f"y[{labels[1 - at]!r}]", f"y[{labels[at]!r}]"
    return right_censored(
        columns[1 - at], columns[at], entry, time_name=time_name, event_name=event_name
    )


def _event_position(labels: list[Any], names: list[str], columns: list[NDArray[Any]]) -> int:
    booleans = [at for at in (0, 1) if columns[at].dtype.kind == "b"]
    candidates = booleans or [
        at for at in (0, 1) if names[at] not in _TIME_NAMES and looks_like_events(columns[at], "y")
    ]
    if len(candidates) != 1:
        # A column chosen by name alone is then refused with a message about its own values.
        candidates = [at for at in (0, 1) if names[at] in _EVENT_NAMES]
    if len(candidates) != 1:
        raise ValueError(
            f"It is not evident which of y's fields {labels} is the event: exactly one should "
            f"hold booleans or 0/1. {_REMEDY}"
        )
    return candidates[0]


def _says_what_happened(column: NDArray[Any]) -> bool:
    """Whether the labels have a meaning that the column's name cannot reverse."""
    words = {"dead", "alive", "failed", "censored"}
    return all(isinstance(cell, str) and tidy(cell) in words for cell in column)
