"""Targets in which each failure has one of several causes."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from sksurvdist.exceptions import warn
from sksurvdist.numerics.arrays import Integers, Mask
from sksurvdist.targets.builders import as_records
from sksurvdist.targets.events import read_events
from sksurvdist.targets.labels import outcome, read_label
from sksurvdist.targets.lazy import gather
from sksurvdist.targets.observations import Observations
from sksurvdist.targets.outcomes import read_weights, right_censored
from sksurvdist.targets.tables import column_labels, table_columns
from sksurvdist.targets.text import plain_number, tidy
from sksurvdist.targets.vectors import as_array, as_vector, refuse_missing

#: Few data sets have more causes than this.
_FEW_CAUSES = 6
_BUILD = "Build y with make_competing_target(time, cause)."


@dataclass(frozen=True)
class CompetingObservations(Observations):
    """Outcomes from all causes together, with the cause of each failure.

    Attributes
    ----------
    causes : tuple
        The labels of the causes that occur: numbers in order, and then text in order.
    codes : ndarray of int
        The position of each row's cause among them, or -1 if it is censored.
    """

    causes: tuple[Hashable, ...] = field(kw_only=True)
    codes: Integers = field(kw_only=True)

    def __getitem__(self, rows: slice | Integers | Mask) -> CompetingObservations:
        return _with_causes(super().__getitem__(rows), self.causes, self.codes[rows])

    def failed_from(self, cause: Hashable) -> Mask:
        """Return whether each row failed from a cause, which need not occur."""
        if cause not in self.causes:
            return np.zeros(len(self), dtype=bool)
        return self.codes == self.causes.index(cause)

    def of_cause(self, cause: Hashable) -> Observations:
        """Return the rows with every other cause counted as censoring."""
        upper = np.where(self.failed_from(cause), self.upper, np.inf)
        return Observations(self.lower, upper, self.entry, self.weight)

    def target_of(self, cause: Hashable) -> NDArray[np.void]:
        """Return `of_cause` as a target for an ordinary estimator."""
        return as_records(
            self, self.entry is not None, event=self.failed_from(cause), time=self.lower
        )


def _with_causes(
    rows: Observations, causes: tuple[Hashable, ...], codes: Integers
) -> CompetingObservations:
    return CompetingObservations(
        rows.lower, rows.upper, rows.entry, rows.weight, causes=causes, codes=codes
    )


def _label(value: object) -> Hashable:
    """Return a label as a Python integer, float or string. None is missing."""
    if isinstance(value, str | bytes):
        text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
        return text.strip() or None
    if pd.isna(value):
        return None
    if isinstance(value, np.timedelta64) or not isinstance(value, Real | np.bool_):
        raise TypeError(f"A cause must be a number or text, got {value!r}. The time comes first.")
    return int(value) if float(value).is_integer() else float(value)  # type: ignore[arg-type]


def _spelling(label: Hashable) -> Hashable:
    """Reduce a label so that "Running" and "running" agree, and so do "0" and 0."""
    if not isinstance(label, str):
        return label
    number = plain_number(text := tidy(label))
    return text if number is None or text == "nan" else number


def _factorize(column: np.ndarray) -> tuple[Integers, list[Hashable]]:
    """Return each row's position among the distinct labels, and those in order."""
    distinct: list[str] = []
    codes, rest = np.zeros(len(column), np.intp), np.ones(len(column), bool)
    # Comparing text with its first few labels is several times faster than hashing every row.
    while column.dtype.kind == "U" and len(distinct) < _FEW_CAUSES and rest.any():
        codes += rest * bool(distinct)
        distinct.append(column[rest.argmax()])
        rest &= column != distinct[-1]
    values = column[rest] if column.dtype.kind in "fiub" else column[rest].astype(object)
    later, others = pd.factorize(values, use_na_sentinel=False)
    codes[rest] = len(distinct) + later
    found = [_label(value) for value in (*distinct, *others)]
    labels = sorted(set(found), key=lambda x: (x is None, isinstance(x, str), x))
    places = {label: place for place, label in enumerate(labels)}
    return np.array([places[label] for label in found], dtype=np.intp)[codes], labels


def _refuse_fractions(causes: list[Hashable]) -> None:
    if fractions := [cause for cause in causes if isinstance(cause, float)]:
        raise ValueError(
            f"cause has the value {fractions[0]}, but a cause is a whole number or text. Check "
            "that the time comes first, and the cause second."
        )


def _warn_of_slips(causes: list[Hashable], censored: object, any_censored: bool) -> None:
    """Report causes that look like one another, or like the mark of a censored row."""
    first_spelt: dict[Hashable, Hashable] = {}
    for cause in causes:
        if (other := first_spelt.setdefault(_spelling(cause), cause)) != cause:
            text = f"cause has both {other!r} and {cause!r}, which are read as two causes."
            warn(f"{text} If they are one, spell them alike.", UserWarning)
    if any_censored:
        return
    # A single letter, such as "C", is as likely to name a failure mode.
    words = [cause for cause in causes if isinstance(cause, str) and len(cause) > 1]
    likely = [word for word in words if read_label(word) is None or outcome(tidy(word)) is False]
    if likely or not np.array_equal(censored, 0):  # type: ignore[arg-type]
        warn(
            f"censored={censored!r} matches no row of cause, so every row is read as a "
            f"failure, from the causes {causes}. If one of these marks a censored row, name "
            f"it, as in censored={(likely or causes)[0]!r}.",
            UserWarning,
        )


def make_competing_target(
    time: ArrayLike, cause: ArrayLike, *, censored: object = 0, entry: ArrayLike | None = None
) -> NDArray[np.void]:
    """Build the target for competing risks, in which each failure has one of several causes.

    Parameters
    ----------
    time : array-like of shape (n_rows,)
        Age at failure or at censoring, in any form that `make_target` takes.
    cause : array-like of shape (n_rows,)
        Each row's cause of failure (failure mode), as a whole number or as text.
    censored : scalar, None or list, default=0
        The value, or values, of `cause` that mark a censored row, in any letter case. None stands
        for a missing or blank value, which is otherwise an error.
    entry : float or array-like of shape (n_rows,), optional
        For delayed entry (left truncation): the age at which the row came under observation.

    Returns
    -------
    structured ndarray of shape (n_rows,)
        With the fields ``event``, which is true for a failure from any cause, ``time`` and
        ``cause``; and ``entry`` if that was given.

    See Also
    --------
    CompetingRisks : The estimator that takes this target.

    Examples
    --------
    >>> make_competing_target([13, 300, 275], ["surge", "none", "wear"], censored="none").tolist()
    [(True, 13.0, 'surge'), (False, 300.0, 'none'), (True, 275.0, 'wear')]
    """
    time, cause, entry = gather(time, cause, entry)
    # NumPy would turn the numbers and NaNs in a list of text into text.
    column = np.array(cause, dtype=object) if isinstance(cause, list | tuple) else cause
    codes, labels = _factorize(as_vector(column, "cause"))
    several = isinstance(censored, Iterable) and pd.api.types.is_list_like(censored)
    marks = {_spelling(_label(mark)) for mark in (censored if several else [censored])}  # type: ignore[attr-defined]
    causes = [label for label in labels if _spelling(label) not in marks]
    if None in causes:
        remedy = " If a blank marks a censored row, pass censored=None."
        refuse_missing(codes == labels.index(None), "cause", remedy)
    failed = np.array([_spelling(label) not in marks for label in labels], dtype=bool)[codes]
    rows = right_censored(time, failed, entry, event_name="cause")
    _refuse_fractions(causes)
    _warn_of_slips(causes, censored, not failed.all())
    dtype = None if len(set(map(type, labels))) == 1 else object
    by_row = np.array(labels, dtype=dtype)[codes]
    return as_records(rows, entry is not None, event=failed, time=rows.lower, cause=by_row)


def _columns(y: object) -> dict[Hashable, np.ndarray]:
    if y is None:
        raise ValueError(
            f"CompetingRisks requires y to be passed, but the target y is None. {_BUILD}"
        )
    if (labels := column_labels(y)) is not None:
        return {name: as_vector(a, "y") for name, a in zip(labels, table_columns(y, labels))}
    array = as_array(y, "y")
    source = y if isinstance(y, np.ma.MaskedArray) else array
    return {name: as_vector(source[name], "y") for name in array.dtype.names or ()}


def _read_status(columns: dict[Hashable, np.ndarray]) -> tuple[np.ndarray, np.ndarray, Mask]:
    """Return the times, causes and events of a status and a time, as scikit-survival has them."""
    named = [name for name in columns if tidy(str(name)) in ("cause", "status", "event", "mode")]
    if len(columns) != 2 or len(named) != 1:
        found = f"has the fields {list(columns)}" if columns else "has no fields"
        raise ValueError(
            f"y {found}, but competing risks need a time and a cause, with at most an entry beside "
            f"them. Interval censoring and other study designs are not supported. {_BUILD}"
        )
    status = columns.pop(named[0])
    if status.dtype.kind not in "fiu":
        lack = "no causes" if status.dtype.kind == "b" else "no label that is known to be censoring"
        raise ValueError(f"y[{named[0]!r}] has {lack}. {_BUILD}")
    (time,) = columns.values()
    return time, status, status != 0


def read_competing_target(y: object, sample_weight: object = None) -> CompetingObservations:
    """Check a competing target and its weights.

    `y` is from `make_competing_target`, or a table with the same columns. It may also have a time
    and a numbered status in which 0 is censoring, as scikit-survival's data sets do.

    Examples
    --------
    >>> read_competing_target(pd.DataFrame({"status": [2, 0, 1], "days": [5, 6, 7]})).causes
    (1, 2)
    """
    y, sample_weight = gather(y, sample_weight)
    columns = _columns(y)
    entry = columns.pop("entry", None)
    if columns.keys() == {"event", "time", "cause"}:
        time, cause = columns["time"], columns["cause"]
        failed = read_events(columns["event"], "y['event']")
    else:
        time, cause, failed = _read_status(columns)
    rows = right_censored(time, failed, entry)
    if sample_weight is not None:
        rows = replace(rows, weight=read_weights(sample_weight, len(rows)))
    codes = np.full(len(rows), -1)
    codes[failed], causes = _factorize(cause[failed])
    if None in causes:
        refuse_missing(codes == causes.index(None), "The cause in y")
    _refuse_fractions(causes)
    return _with_causes(rows, tuple(causes), codes)
