"""One group's outcomes as the plots show them, with start-stop rows joined."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from sksurvdist.numerics.arrays import Integers, Mask, Matrix
from sksurvdist.targets import Observations
from sksurvdist.targets.observations import describe_design


@dataclass(frozen=True)
class Sample:
    """A group's outcomes.

    Attributes
    ----------
    label : str
    rows : Observations
        With no field of a study design. A subject's consecutive rows in the group are one row.
    numbers : ndarray of int
        Where each row, or its first piece, is in X.
    suspended : ndarray of bool
        The rows whose subjects are not seen again and did not fail.
    """

    label: str
    rows: Observations
    numbers: Integers
    suspended: Mask


def _continued(rows: Observations) -> Mask:
    """Return the rows that a later row of the same subject follows."""
    order = rows.by_subject
    order = order[rows.weights[order] > 0]
    continued = np.zeros(len(rows), dtype=bool)
    continued[order[:-1]] = np.diff(rows.subjects[order]) == 0
    return continued


def take_sample(
    label: str, rows: Observations, numbers: Integers, values: Matrix | None = None
) -> Sample:
    """Return some of all the rows. If a model is to be drawn, `values` are their covariates."""
    first = last = numbers
    if rows.subject is not None:
        order = numbers[rows[numbers].by_subject]
        before, after = order[:-1], order[1:]
        same = rows.subjects[before] == rows.subjects[after]
        if values is not None and (values[before[same]] != values[after[same]]).sum():
            raise ValueError(
                f"This plot cannot draw one curve for {describe_design('subject')}. Where it has "
                "groups, choose them so that no subject's covariates change within a group; or "
                "draw one subject's curve from predict_path."
            )
        joined = same & (rows.lower[before] == rows.entries[after])
        joined &= rows.weights[before] == rows.weights[after]
        first, last = order[np.append(True, ~joined)], order[np.append(~joined, True)]
    start, end = rows[first], rows[last]
    own = replace(end, entry=start.entry, subject=None, cluster=None)
    return Sample(label, own, first, ~own.event & ~_continued(rows)[last])
