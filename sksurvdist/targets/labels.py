"""What the words in an event column, and the column's name, say about failure."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection, Hashable
from functools import lru_cache
from numbers import Number

import numpy as np
import pandas as pd

from sksurvdist.targets.text import MISSING_WORDS, plain_number, tidy

#: Labels that answer the question which the column's name asks.
_ANSWERS: dict[Hashable, bool] = {1: True, "yes": True, 0: False, "no": False}
#: Labels that say what happened to a unit, whatever the column is called.
_OUTCOMES: dict[Hashable, bool] = {
    **dict.fromkeys(["f", "fail", "fails", "failed", "failure", "failures", "event"], True),
    **dict.fromkeys(["dead", "death", "died", "deceased"], True),
    **dict.fromkeys(["s", "sus", "susp", "suspend", "suspended", "suspension"], False),
    **dict.fromkeys(["suspensions", "c", "cens", "censor", "censored", "rightcensored"], False),
    **dict.fromkeys(["alive", "living", "survived", "survivor", "running", "runout"], False),
    **dict.fromkeys(["unfailed", "notfailed", "nofailure", "noevent"], False),
}
#: Labels that are clear in any company. "F" is not: beside "true" it would mean false.
UNMISTAKABLE = frozenset({*_ANSWERS, "dead", "alive", "failed", "censored"})

#: The event fields of scikit-survival's data sets, in which True marks an event.
SCIKIT_SURVIVAL_EVENTS = frozenset({"cens", "censor", "censor_d"})

_NEGATION = r"(?:un|no|non|not) ?"
_CENSORING = (
    r"(?:censor|suspen[ds]|(?:cens|cnsr|susp|alive|survived|survivors?|running|run ?outs?)\b)"
)
_NAMES_CENSORING = re.compile(rf"\b(?:is|was|right)?{_CENSORING}|censor|\b{_NEGATION}(fail|event)")
_NAMES_NO_CENSORING = re.compile(rf"\b(?:is)?{_NEGATION}{_CENSORING}")

#: difflib's ratio from which two words count as one misspelt: two letters swapped among four.
_MISSPELT = 0.75


def read_label(value: object, missing: Collection[str] = MISSING_WORDS) -> Hashable:
    """Reduce a value to one spelling, so that 1, 1.0, True and " 1" agree. None is missing."""
    if isinstance(value, str | bytes):
        text = tidy(value)
        if text in missing:
            return None
        number = plain_number(text)
        return {"true": 1.0, "false": 0.0}.get(text, text) if number is None else number
    if pd.isna(value):
        return None
    return float(value) if isinstance(value, Number | np.bool_) else value  # type: ignore[arg-type]


def outcome(label: Hashable) -> bool | None:
    """Return True for a word for failure, False for a word for censoring, and otherwise None."""
    return _OUTCOMES.get(re.sub(r"[ ._-]", "", label)) if isinstance(label, str) else None


def means_failure(label: Hashable) -> bool | None:
    """Return the usual meaning of a label in an event column, or None if it has none."""
    return _ANSWERS.get(label, outcome(label))


def names_censoring(name: object) -> bool:
    """Return whether a column's name, such as "isSuspended", says that it marks censored rows."""
    return _names_censoring(str(name))


@lru_cache(maxsize=64)
def _names_censoring(name: str) -> bool:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    words = re.sub(r"[^a-z]+", " ", tidy(spaced))
    return bool(_NAMES_CENSORING.search(words)) and not _NAMES_NO_CENSORING.search(words)


def resembles(label: Hashable, failures: Collection[Hashable]) -> bool:
    """Return whether a label looks like another spelling of one of the labels for failure."""
    if not isinstance(label, str) or means_failure(label) is False:
        return False
    words = [word for word in failures if isinstance(word, str)]
    # Those who single out "dead" may well censor at "failed", but "F" and "Fail" are one thing.
    initials = {word[0] for word in words if outcome(word)}
    words += [
        str(word) for word, failed in _OUTCOMES.items() if failed and str(word)[0] in initials
    ]
    return any(_is_misspelling(label, word) for word in words)


def _is_misspelling(label: str, word: str) -> bool:
    ours, theirs = (re.findall(r"[^\W\d_]+|\d+", text) for text in (label, word))
    if "".join(ours) == "".join(theirs):
        return True
    # Word by word, since "mode A" and "mode B" are alike as wholes, and are two causes.
    return len(ours) == len(theirs) and all(map(_is_same_word, ours, theirs))


def _is_same_word(a: str, b: str) -> bool:
    if a.isdigit() or set(a + b) <= set("ivx"):  # Numerals, as in "type II" and "type III"
        return a == b
    if any(re.fullmatch(_NEGATION + x, y) for x, y in [(a, b), (b, a)]):
        return False
    return set(a) == set(b) == {a[0]} or difflib.SequenceMatcher(None, a, b).ratio() >= _MISSPELT
