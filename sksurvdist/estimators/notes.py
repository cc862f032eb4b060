"""The warnings of a fit: issued at once, or held back while several models are compared."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from sksurvdist.exceptions import warn
from sksurvdist.fitting.messages import Note

# warnings.catch_warnings changes the whole process, so it is not safe under joblib's threads.
_held: ContextVar[list[Note] | None] = ContextVar("held_notes", default=None)


def issue(notes: Iterable[Note]) -> None:
    """Issue each distinct warning once."""
    distinct = list(dict.fromkeys(notes))
    if (held := _held.get()) is not None:
        held[:] = distinct
        return
    for category, text in distinct:
        warn(text, category)


@contextmanager
def held_notes() -> Iterator[list[Note]]:
    """Hold back the warnings of fits, and give those of the last.

    In a pipeline, a search or a feature elimination, the last fit is the one that predicts.
    """
    notes: list[Note] = []
    token = _held.set(notes)
    try:
        yield notes
    finally:
        _held.reset(token)
