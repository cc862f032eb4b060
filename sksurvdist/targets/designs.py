"""The fields of `y` that say how a study was run: cutoff, background, subject and cluster."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from sksurvdist.numerics.arrays import Integers, Mask
from sksurvdist.numerics.durations import is_duration
from sksurvdist.targets.observations import DESIGNS, Observations, describe_design
from sksurvdist.targets.outcomes import check_range, one_per_row, read_times
from sksurvdist.targets.vectors import as_floats, as_vector, check_length, refuse_missing

#: The most rows that an error message lists.
_MAX_LISTED = 5
#: The pairs of fields that have no likelihood here, each with the reason.
_EXCLUSIVE = {
    ("cutoff", "background"): "the chance of dying by the cutoff needs the population's whole "
    "hazard curve. Model all-cause mortality, without background",
    ("cutoff", "subject"): "the chance of failing by the cutoff depends on covariates after the "
    "failure, which nobody saw. Give each subject one row, with its covariates at entry",
    ("background", "cluster"): "a frailty on the excess hazard is not built. Leave out cluster, "
    "and pass the clusters as groups= to robust_covariance",
}


def listed_rows(rows: Integers | Mask) -> str:
    """Name the first few of some rows, as in "rows 3, 8 and 9"."""
    numbers = [str(row) for row in (np.flatnonzero(rows) if rows.dtype == bool else np.sort(rows))]
    if len(numbers) > _MAX_LISTED:
        numbers[_MAX_LISTED:] = [f"{len(numbers) - _MAX_LISTED:,} more"]
    *others, last = numbers
    return f"rows {', '.join(others)} and {last}" if others else f"row {last}"


def read_labels(values: object, name: str, n_rows: int) -> np.ndarray:
    """Check one label a row: numbers or text, none missing."""
    if isinstance(values, list | tuple):
        # NumPy would turn a NaN among text into the text "nan", and 1 beside "1" into "1".
        values = pd.Series(values, dtype=object).infer_objects()
    labels = as_vector(values, name)
    check_length(labels, name, n_rows, "the times")
    missing = pd.isna(labels)
    if not missing.any() and pd.api.types.infer_dtype(labels) == "string":
        labels = np.array(labels.tolist())
        missing = np.char.strip(labels) == ""
    if missing.any():
        raise ValueError(
            f"{name} is missing in {listed_rows(missing)}. Give every row a {name}, as a number or "
            "as text, or drop such rows."
        )
    return labels


def read_groups(groups: object, rows: Observations) -> tuple[np.ndarray, Mask]:
    """Check `groups`. Return its labels, and the rows that it parts from their cluster's first."""
    rows.check_order("groups")
    labels = as_vector(groups, "groups")
    check_length(labels, "groups", len(rows), "y")
    if (missing := pd.isna(labels)).any():
        raise ValueError(f"groups is missing in row {missing.argmax()}. Give every row a label.")
    return labels, labels != labels[rows.first_of_cluster][rows.clusters]


def with_designs(rows: Observations, has_intervals: bool = False, **fields: object) -> Observations:
    """Check the given fields of `DESIGNS` against the outcomes, and add them."""
    if not fields:
        return rows
    given = {name: fields[name] for name in DESIGNS if fields.get(name) is not None}
    for name in ("background", "subject") if has_intervals else ():
        if name in given:
            raise ValueError(
                f"{describe_design(name).capitalize()} cannot be combined with interval censoring. "
                "It needs exact or right-censored times: build y with make_target."
            )
    for (first, second), reason in _EXCLUSIVE.items():
        if first in given and second in given:
            raise ValueError(
                f"{describe_design(first).capitalize()} cannot be combined with "
                f"{describe_design(second)}: {reason}."
            )
    if "cutoff" in given:
        rows = _with_cutoff(rows, given["cutoff"])
    if "background" in given:
        rows = _with_background(rows, given["background"])
    for name in ("subject", "cluster"):
        if name in given:
            rows = replace(rows, **{name: read_labels(given[name], name, len(rows))})  # type: ignore[arg-type]
    if rows.subject is not None:
        _check_subjects(rows)
    return rows


def _with_cutoff(rows: Observations, given: object) -> Observations:
    remedy = " A row that is not truncated has cutoff numpy.inf."
    vector = one_per_row(given, "cutoff", len(rows), "the times")
    cutoff = read_times(vector, "cutoff", remedy, allow_infinite=True)
    if (late := (rows.lower > cutoff) | ((rows.lower == cutoff) & ~rows.exact)).any():
        first = late.argmax()
        raise ValueError(
            f"The time is past its cutoff, or censored at it, in {listed_rows(late)} (time "
            f"{rows.lower[first]:g}, cutoff {cutoff[first]:g}). Under right truncation a row is in "
            "the data only because it failed by its cutoff. Measure both from the same origin, or "
            f"drop such rows.{remedy}"
        )
    if not cutoff.all():
        raise ValueError(
            f"cutoff is zero in {listed_rows(cutoff == 0)}, which leaves no time in which to fail. "
            "Drop such rows, or record their times more finely."
        )
    # A row failed by its cutoff, whatever its upper bound says.
    return replace(rows, upper=np.minimum(rows.upper, cutoff), cutoff=cutoff)


def _with_background(rows: Observations, given: object) -> Observations:
    vector = one_per_row(given, "background", len(rows), "the times")
    if vector.dtype.kind in "bM" or is_duration(vector):
        raise TypeError("background must hold hazards: deaths per unit of time, as plain numbers.")
    background = as_floats(vector, "background")
    remedy = " It is the population's hazard at the row's time, per unit of that time."
    refuse_missing(np.isnan(background), "background", remedy)
    check_range(background, "background", remedy)
    return replace(rows, background=background)


def _check_subjects(rows: Observations) -> None:
    earlier, later = rows.successive
    faults = {
        "overlap. Each row covers the time from its entry to its time: give its start as entry, "
        "and measure both from the subject's origin": rows.entries[later] < rows.lower[earlier],
        "go on after its failure. Only a subject's last row can be a failure. For repeated "
        "failures, give the unit as cluster and use SharedFrailty": rows.event[earlier],
    }
    if rows.cluster is not None:
        faults["lie in different clusters. Give all of a subject's rows the same cluster"] = (
            rows.clusters[earlier] != rows.clusters[later]
        )
    for fault, found in faults.items():
        if (pairs := np.flatnonzero(found)).size:
            pair = np.array([earlier[pairs[0]], later[pairs[0]]])
            subject = np.asarray(rows.subject)[pair].tolist()[0]
            others = (
                f" The same is true of {listed_rows(later[pairs[1:]])}." if pairs[1:].size else ""
            )
            raise ValueError(f"In subject {subject!r}, {listed_rows(pair)} {fault}.{others}")
