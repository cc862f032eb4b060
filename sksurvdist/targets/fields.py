"""Work out which field of a structured or tabular `y` is which."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from sksurvdist.exceptions import warn
from sksurvdist.targets.designs import with_designs
from sksurvdist.targets.events import SEVERAL_CAUSES, looks_like_events, outcome_words
from sksurvdist.targets.labels import SCIKIT_SURVIVAL_EVENTS, names_censoring
from sksurvdist.targets.observations import DESIGNS, Observations
from sksurvdist.targets.outcomes import interval_censored, right_censored
from sksurvdist.targets.text import tidy

# Times can be all 0 or 1 by chance, as in a small fold, so these names overrule the values.
_TIME_NAMES = frozenset(
    {"time", "duration", "entry", "exit", "start", "stop", "end", "left", "right", "lower", "upper"}
)
_EVENT_NAMES = frozenset({"event", "status", "observed", "failed", "dead", "death", "died"})
_OPTIONAL = ("entry", *DESIGNS)
_REMEDY = (
    "Build y with make_target(time, event, event_value=...) or make_interval_target(lower, upper)."
)
_STATE_MEANING = (
    "State the meaning with make_target(time, event, event_value=0) if 1, True or yes marks a "
    "censored row, or with event_value=1 if it marks a failure."
)


def read_fields(
    labels: Sequence[Hashable], columns: list[np.ndarray], *, is_table: bool
) -> Observations:
    """Read an event and a time, or a lower and an upper bound, with any optional fields."""
    scikit_survival = len(labels) == 2 and columns[0].dtype.kind == "b" and not is_table
    names = [tidy(str(label)) for label in labels]
    if {"event", "time", "cause"} <= set(names):
        raise ValueError(f"y has competing causes, which this does not take. {SEVERAL_CAUSES}")
    labels, columns, optional = list(labels), list(columns), {}
    for name in _OPTIONAL:
        if len(names) > 2 and name in names:
            at = names.index(name)
            optional[name] = columns.pop(at)
            del labels[at], names[at]
    entry = optional.pop("entry", None)
    if len(names) != 2:
        raise ValueError(
            f"y has the fields {labels}, but must have two, an event and a time. Any other must "
            f"be named one of {', '.join(map(repr, _OPTIONAL))}. {_REMEDY}"
        )
    if set(names) == {"lower", "upper"} and not scikit_survival:
        lower, upper = columns[names.index("lower")], columns[names.index("upper")]
        return with_designs(interval_censored(lower, upper, entry), True, **optional)

    at = 0 if scikit_survival else _event_position(labels, names, columns)
    time_name, event_name = f"y[{labels[1 - at]!r}]", f"y[{labels[at]!r}]"
    rows = right_censored(
        columns[1 - at], columns[at], entry, time_name=time_name, event_name=event_name
    )
    exempt = not is_table and columns[at].dtype.kind == "b" and labels[at] in SCIKIT_SURVIVAL_EVENTS
    if not exempt and may_be_inverted(labels[at], columns[at]):
        if "censored" in names[at] and not scikit_survival:
            raise ValueError(
                f"{event_name} is ambiguous: its name suggests that it marks censored rows, where "
                f"an event column marks failures. {_STATE_MEANING}"
            )
        warn_of_inversion(event_name)
    return with_designs(rows, False, **optional)


def may_be_inverted(name: Hashable, column: np.ndarray) -> bool:
    """Return whether a column is named for censoring, and its labels do not settle its meaning."""
    return names_censoring(name) and not outcome_words(column).all()


def warn_of_inversion(column: str) -> None:
    """Warn of a column that `may_be_inverted`."""
    warn(
        f"{column} is read as the event, so 1, True or yes means a failure, but its name suggests "
        f"that it marks censored (suspended) rows. {_STATE_MEANING}",
        UserWarning,
    )


def _event_position(labels: Sequence[Hashable], names: list[str], columns: list[np.ndarray]) -> int:
    booleans = [at for at in (0, 1) if columns[at].dtype.kind == "b"]
    candidates = booleans or [
        at for at in (0, 1) if names[at] not in _TIME_NAMES and looks_like_events(columns[at])
    ]
    if len(candidates) != 1:
        # A column with a stray label is then refused with a message about its own values.
        candidates = [
            at for at in (0, 1) if names[at] in _EVENT_NAMES or outcome_words(columns[at]).any()
        ]
    if len(candidates) != 1:
        raise ValueError(
            f"It is not evident which of y's fields {labels} is the event: exactly one should "
            f"contain booleans or 0/1. {_REMEDY} {SEVERAL_CAUSES}"
        )
    return candidates[0]
