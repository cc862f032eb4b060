"""One group's outcomes as the plots show them, with start-stop rows joined."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from sksurvdist.estimators.fitted import FittedModel
from sksurvdist.fitting.data.chunks import follows_on
from sksurvdist.numerics.arrays import Integers, Mask, Matrix
from sksurvdist.targets import Observations
from sksurvdist.targets.observations import describe_design

#: The designs under which an estimate from the data alone is not of the curve that a model draws.
_MISMATCHES = {
    "cutoff": "the data hold only the rows that failed early enough",
    "background": "the model is of net survival, and the deaths are from any cause",
    "subject": "the model's curves are for covariates that stay as they are",
}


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
    counted, continued = np.flatnonzero(rows.weights > 0), np.zeros(len(rows), dtype=bool)
    continued[counted[rows[counted].successive[0]]] = True
    return continued


def _change(values: Matrix, rows: Observations, numbers: Integers) -> bool:
    """Return whether any subject's covariates differ among some rows."""
    earlier, later = rows[numbers].successive
    return bool((values[numbers[earlier]] != values[numbers[later]]).sum())


def find_mismatch(
    model: FittedModel, values: Matrix, rows: Observations, groups: list[Integers]
) -> str | None:
    """Return the field of `y`, if any, that keeps the groups' data from showing their curves."""
    if model.is_net:
        return "background"
    if rows.background is not None and rows.background.any():
        raise ValueError(
            f"y is for a model of {describe_design('background')}, but this one was fitted without "
            "it. Fit it to this y; or leave out background, to plot all-cause survival."
        )
    if rows.cutoff is not None:
        return "cutoff"
    if rows.subject is None:
        return None
    # Under "aft" and under a frailty, a subject's risk also depends on its time in other groups.
    fits = [member.fit for member, _ in model.members]
    if any(fit.layout.accelerated or "cluster" in fit.designs for fit in fits):
        groups = [np.concatenate(groups)]
    return "subject" if any(_change(values, rows, numbers) for numbers in groups) else None


def mismatch_error(plot: str, field: str) -> ValueError:
    """Return the refusal of a plot that is nothing without an estimate from the data alone."""
    return ValueError(
        f"{plot} does not support {describe_design(field)}: {_MISMATCHES[field]}, so the two would "
        "not agree. SurvivalDisplay and HazardDisplay draw the fitted curves alone, and "
        "ResidualDisplay checks them against the data."
    )


def take_sample(label: str, rows: Observations, numbers: Integers) -> Sample:
    """Return some of all the rows."""
    first = last = numbers
    if rows.subject is not None:
        order = numbers[rows[numbers].by_subject]
        follows = follows_on(rows[order])
        first, last = order[~follows], order[~np.roll(follows, -1)]
    start, end = rows[first], rows[last]
    own = replace(end, entry=start.entry, cutoff=None, background=None, subject=None, cluster=None)
    return Sample(label, own, first, ~own.event & ~_continued(rows)[last])
