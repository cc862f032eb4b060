"""Event indicators, from the many ways in which they are coded."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable

import numpy as np
import pandas as pd

from sksurvdist.exceptions import warn
from sksurvdist.numerics.arrays import Integers, Mask
from sksurvdist.targets.labels import UNMISTAKABLE, means_failure, outcome, read_label, resembles
from sksurvdist.targets.text import MISSING_WORDS
from sksurvdist.targets.vectors import as_vector, refuse_missing

#: The most labels that a message lists.
_MAX_LISTED = 6
#: Once `event_value` has said which labels are failures, "none" reads as no mode of failure.
_MISSING_MODES = MISSING_WORDS - {"none"}

SEVERAL_CAUSES = (
    "For several causes of failure, fit CompetingRisks. To study one cause alone, as its "
    "estimators_[cause] does, use make_target(time, cause, event_value=that_cause)."
)


def read_events(values: object, name: str, event_value: object = None) -> Mask:
    """Return whether each row failed. `event_value` is the label, or labels, that say so."""
    vector = as_vector(values, name)
    if event_value is None and _is_binary(vector):
        return vector.astype(bool, copy=False)

    codes, labels = _factorize(vector, name, _MISSING_MODES)
    missing = [label is None or (label == "none" and event_value is None) for label in labels]
    remedy = ' If "none" means censored, name the failures with make_target(..., event_value=...).'
    refuse_missing(np.array(missing, dtype=bool)[codes], name, remedy * (None not in labels))
    first_rows: dict[Hashable, int] = {}
    for label, row in zip(labels, np.unique(codes, return_index=True)[1].tolist()):
        first_rows.setdefault(label, row)
    if event_value is None:
        failures = _usual_failures(first_rows, name)
    else:
        failures = _stated_failures(first_rows, name, event_value)
    return np.array([label in failures for label in labels], dtype=bool)[codes]


def _usual_failures(first_rows: dict[Hashable, int], name: str) -> list[Hashable]:
    """Return the labels that mean failure by convention, having checked that all are known."""
    for label, row in first_rows.items():
        if means_failure(label) is None:
            raise ValueError(
                f"{name} is ambiguous: row {row} has {_listed([label])}, and its values are "
                f"{_listed(first_rows)}. Say which one means that the event happened, with "
                "make_target(time, event, event_value=...). Without event_value, use booleans, "
                "0/1, yes/no, dead/alive, F/S, failure/suspension or failed/censored. "
                + SEVERAL_CAUSES
            )
    failures = [label for label in first_rows if means_failure(label)]
    if len(failures) > 1 and not UNMISTAKABLE.issuperset(failures):
        warn(
            f"{name} has the labels {_listed(failures)}, and all are read as failures; "
            f"{_listed(failures[-1:])} first occurs at row {first_rows[failures[-1]]}. Correct "
            "any stray label, or list those that mean failure with "
            "make_target(time, event, event_value=[...]).",
            UserWarning,
        )
    return failures


def _stated_failures(
    first_rows: dict[Hashable, int], name: str, event_value: object
) -> list[Hashable]:
    """Return the labels that `event_value` lists, and report those that look like slips."""
    if isinstance(event_value, Iterable) and pd.api.types.is_list_like(event_value):
        failures = [read_label(value, _MISSING_MODES) for value in event_value]
    else:
        failures = [read_label(event_value, _MISSING_MODES)]
    others = [label for label in first_rows if label not in failures]
    absent = [label for label in failures if label not in first_rows]
    if len(absent) == len(failures) and len(others) > 1:
        raise ValueError(
            f"event_value={event_value!r} does not occur in {name}, whose values are "
            f"{_listed(first_rows)}. Pass the one that means that the event happened."
        )
    if absent:
        # No error, since a batch may well lack one mode of failure, or be all censored.
        warn(
            f"event_value has {_listed(absent)}, which matches no row of {name}, whose values "
            f"are {_listed(first_rows)}. Check the spelling: every label that event_value does "
            "not list is read as censored.",
            UserWarning,
        )
    elif len(others) > 1:  # A single other label is the one for censoring, however it is spelt.
        stray = [label for label in others if resembles(label, failures)]
        if stray:
            warn(
                f"{name} has {_listed(stray)}, first at row {first_rows[stray[0]]}, which is "
                f"read as censored but resembles event_value={event_value!r}. Correct it, or "
                "add it to event_value. If it does mean censoring, pass booleans as the event.",
                UserWarning,
            )
    return failures


def looks_like_events(vector: np.ndarray) -> bool:
    """Return whether every value that is present is a well-known event label."""
    if vector.dtype.kind in "fiub":
        return _is_binary(vector) or _is_binary(vector[~np.isnan(vector)])
    if vector.dtype.kind in "mM":
        return False
    labels = _factorize(vector, "y")[1]
    return all(label is None or means_failure(label) is not None for label in labels)


def outcome_words(vector: np.ndarray) -> Mask:
    """Return, for each distinct label, whether it says what happened, as "failed" does."""
    if vector.dtype.kind not in "OSUT":
        return np.zeros(1, dtype=bool)
    return np.array([outcome(label) is not None for label in _factorize(vector, "y")[1]], bool)


def _is_binary(vector: np.ndarray) -> bool:
    kind = vector.dtype.kind
    return kind == "b" or (kind in "fiu" and bool(((vector == 0) | (vector == 1)).all()))


def _factorize(
    vector: np.ndarray, name: str, missing: Collection[str] = MISSING_WORDS
) -> tuple[Integers, list[Hashable]]:
    try:
        codes, distinct = pd.factorize(vector.astype(object), use_na_sentinel=False)
    except TypeError as error:
        raise TypeError(f"{name} must have one label or number for each row ({error}).") from error
    return codes, [read_label(value, missing) for value in distinct]


def _listed(labels: Iterable[Hashable]) -> str:
    shown = [f"{x:g}" if isinstance(x, float) else repr(x) for x in dict.fromkeys(labels)]
    return ", ".join(shown[:_MAX_LISTED]) + (", ..." if len(shown) > _MAX_LISTED else "")
