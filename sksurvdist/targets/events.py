"""Event indicators, from the many ways in which they are coded."""

from __future__ import annotations

from numbers import Number
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sksurvdist.targets.text import MISSING_WORDS, plain_number, tidy
from sksurvdist.targets.vectors import as_vector, first_row, refuse_missing

_FAILED = frozenset({1, "yes", "dead", "failed"})
_KNOWN = _FAILED | {0, "no", "alive", "censored"}


def read_events(values: Any, name: str, event_value: Any = None) -> NDArray[np.bool_]:
    """Return whether each row failed. `event_value` is the label, or labels, that say so."""
    vector = as_vector(values, name)
    if event_value is None and _is_binary(vector):
        return vector.astype(bool, copy=False)

    codes, labels = _factorize(vector, name)
    refuse_missing(np.array([label is None for label in labels], dtype=bool)[codes], name)
    if event_value is None:
        failed = _FAILED
        unknown = np.array([label not in _KNOWN for label in labels], dtype=bool)[codes]
        if unknown.any():
            row = first_row(unknown)
            raise ValueError(
                f"{name} is ambiguous: row {row} has {_listed([labels[codes[row]]])}, and its "
                f"values are {_listed(labels)}. Say which one means that the event happened, "
                "with make_target(time, event, event_value=...). Without event_value, use "
                "booleans, 0/1, yes/no, true/false, dead/alive or failed/censored."
            )
    else:
        wanted = event_value if pd.api.types.is_list_like(event_value) else [event_value]
        failed = frozenset(map(_label, wanted))
        # A batch with one label may well be all censored; with several, this is a slip.
        if failed.isdisjoint(labels) and len(set(labels)) > 1:
            raise ValueError(
                f"event_value={event_value!r} does not occur in {name}, whose values are "
                f"{_listed(labels)}. Pass the one that means that the event happened."
            )
    return np.array([label in failed for label in labels], dtype=bool)[codes]


def looks_like_events(vector: NDArray[Any], name: str) -> bool:
    """Whether every value that is present is a well-known event label."""
    if vector.dtype.kind in "fiub":
        return _is_binary(vector) or _is_binary(vector[~np.isnan(vector)])
    if vector.dtype.kind in "mM":
        return False
    return _KNOWN.issuperset(set(_factorize(vector, name)[1]) - {None})


def _is_binary(vector: NDArray[Any]) -> bool:
    kind = vector.dtype.kind
    return kind == "b" or (kind in "fiu" and bool(((vector == 0) | (vector == 1)).all()))


def _factorize(vector: NDArray[Any], name: str) -> tuple[NDArray[np.intp], list[Any]]:
    try:
        codes, distinct = pd.factorize(vector.astype(object), use_na_sentinel=False)
    except TypeError as error:
        raise TypeError(f"{name} must hold one label or number for each row ({error}).") from error
    return codes, [_label(value) for value in distinct]


def _label(value: Any) -> Any:
    """Reduce a value to one spelling, so that 1, 1.0, True and " 1" agree. None is missing."""
    if isinstance(value, str | bytes):
        text = tidy(value)
        if text in MISSING_WORDS:
            return None
        number = plain_number(text)
        return {"true": 1.0, "false": 0.0}.get(text, text) if number is None else number
    if pd.isna(value):
        return None
    return float(value) if isinstance(value, Number | np.bool_) else value  # type: ignore[arg-type]


def _listed(labels: list[Any]) -> str:
    shown = [f"{x:g}" if isinstance(x, float) else repr(x) for x in dict.fromkeys(labels)]
    return ", ".join(shown[:6]) + (", ..." if len(shown) > 6 else "")
