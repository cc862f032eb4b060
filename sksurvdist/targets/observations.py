"""Checked outcomes, in the one form that the rest of the package reads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from sksurvdist.numerics.arrays import Floats, Integers, Mask, all_true, any_true


class Design(NamedTuple):
    """A study design's name, and the advice for a function that cannot allow for it."""

    name: str
    remedy: str


#: The optional fields of `y`, besides ``entry``, and the designs that they stand for.
DESIGNS = {
    "cutoff": Design(
        "right truncation",
        "These data hold only the rows that failed early enough, so it would be biased. Judge "
        "models by their likelihood (compare_families, log_likelihood_scorer), or by residuals.",
    ),
    "background": Design(
        "excess hazard",
        "The model describes net survival, and the outcomes are deaths from any cause. Judge "
        "models by their likelihood (compare_families, log_likelihood_scorer); or leave out "
        "background to describe all-cause survival.",
    ),
    "subject": Design(
        "changing covariates",
        "It needs one row for each subject. Judge models by their likelihood (compare_families, "
        "log_likelihood_scorer), and predict with predict_path.",
    ),
    "cluster": Design(
        "shared frailty",
        "It takes the rows to be independent. If that will do, build y without cluster.",
    ),
}
_BY_ROW = ("lower", "upper", "entry", "weight", *DESIGNS)


def describe_design(field: str) -> str:
    """Return a design's name for a message, with the field of `y` that brings it."""
    return f"{DESIGNS[field].name} (the field {field!r} of y)"


def _numbered(labels: np.ndarray | None, n_rows: int) -> Integers:
    return np.arange(n_rows) if labels is None else pd.factorize(labels)[0]


@dataclass(frozen=True)
class Observations:
    """What is known of each row's lifetime.

    The arrays may be views of the caller's data: never write to them.

    Attributes
    ----------
    lower, upper : ndarray of float64
        The lifetime lies in ``(lower, upper]``. They are equal for an exact time, `upper` is
        infinite for a right-censored row, and `lower` is zero for a left-censored one.
    entry : ndarray of float64 or None
        The age at which the row came under observation, at most `lower`. None: all zero.
    weight : ndarray of float64 or None
        Frequency weights, not negative. None: all one.
    reordered : bool
        Whether the rows have lost the order that the user had, as those of a `CensoredData` do.
    cutoff : ndarray of float64 or None
        The age by which the row had to fail to be in the data, at least `upper`. So a censored
        row with a finite cutoff is an interval here.
    background : ndarray of float64 or None
        The population's hazard at the row's time, to which the model's is added.
    subject, cluster : ndarray or None
        The labels of the rows that follow one subject, and of those that share a frailty.
    """

    lower: Floats
    upper: Floats
    entry: Floats | None = None
    weight: Floats | None = None
    reordered: bool = False
    cutoff: Floats | None = None
    background: Floats | None = None
    subject: np.ndarray | None = None
    cluster: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, rows: slice | Integers | Mask) -> Observations:
        arrays = {name: own[rows] for name, own in self._arrays().items()}
        return Observations(**arrays, reordered=self.reordered)

    def _arrays(self) -> dict[str, np.ndarray]:
        return {name: own for name in _BY_ROW if (own := getattr(self, name)) is not None}

    @staticmethod
    def concatenate(parts: Sequence[Observations]) -> Observations:
        """Join the rows of several parts that have the same fields, except perhaps `entry`."""
        if any(part.entry is not None for part in parts):
            parts = [replace(part, entry=part.entries) for part in parts]
        names = parts[0]._arrays()
        arrays = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
        return Observations(**arrays, reordered=False)

    @property
    def designs(self) -> tuple[str, ...]:
        """Which of the fields of `DESIGNS` the rows have."""
        return tuple(name for name in DESIGNS if getattr(self, name) is not None)

    def check_design(self, function: str, *supported: str, remedy: str = "") -> None:
        """Refuse any field of `DESIGNS` but the `supported`, on behalf of the named function."""
        for name in self.designs:
            if name not in supported:
                raise ValueError(
                    f"{function} does not support {describe_design(name)}. "
                    f"{remedy or DESIGNS[name].remedy}"
                )

    def check_order(self, name: str) -> None:
        """Refuse to match the argument `name`, given by row, with rows that lost their order."""
        if self.reordered:
            raise ValueError(
                "CensoredData groups its values by kind of censoring and forgets their order, so "
                f"they cannot be matched with the rows of {name}. Build y with make_target(time, "
                "event) or make_interval_target(lower, upper), which keep the order."
            )

    @property
    def event(self) -> Mask:
        """Whether the row is known to have failed, at an exact time or not."""
        return self.upper < np.inf

    @property
    def exact(self) -> Mask:
        """Whether the row's time of failure is known exactly."""
        return self.lower == self.upper

    @property
    def exits(self) -> Floats:
        """The ages at which the rows were found failed, or last seen alive."""
        return np.where(self.event, self.upper, self.lower)

    @property
    def weights(self) -> Floats:
        """The weights, as an array even where none were given."""
        return np.ones(len(self)) if self.weight is None else self.weight

    @property
    def entries(self) -> Floats:
        """The ages at entry, as an array even where none were given."""
        return np.zeros(len(self)) if self.entry is None else self.entry

    @cached_property
    def subjects(self) -> Integers:
        """Each row's subject, numbered from zero as they appear. By default each row is one."""
        return _numbered(self.subject, len(self))

    @cached_property
    def clusters(self) -> Integers:
        """Each row's cluster, numbered likewise. By default each subject is one.

        Rows with different numbers are independent, so folds and resamples keep these whole.
        """
        return self.subjects if self.cluster is None else _numbered(self.cluster, len(self))

    @cached_property
    def by_subject(self) -> Integers:
        """The order that sorts the rows by subject, and each subject's by time."""
        new, wait = np.diff(self.subjects), self.entries[1:] - self.lower[:-1]
        if ((new > 0) | ((new == 0) & (wait >= 0))).all():
            return np.arange(len(self))
        return np.lexsort((self.lower, self.entries, self.subjects))

    @property
    def successive(self) -> tuple[Integers, Integers]:
        """The rows that a later row of their subject follows, and those next rows."""
        order = self.by_subject
        same = np.diff(self.subjects[order]) == 0
        return order[:-1][same], order[1:][same]

    @property
    def first_of_cluster(self) -> Integers:
        """The first row of each of the `clusters`."""
        return np.unique(self.clusters, return_index=True)[1]

    @property
    def subject_weights(self) -> Floats:
        """How many times each of the `subjects` counts: the greatest weight among its rows."""
        if self.subject is None:
            return self.weights
        weights = np.zeros(self.subjects.max(initial=-1) + 1)
        np.maximum.at(weights, self.subjects, self.weights)
        return weights

    @property
    def cluster_weights(self) -> Floats:
        """How many times each of the `clusters` counts. Weights repeat subjects, not clusters."""
        if self.cluster is None:
            return self.subject_weights
        return (np.bincount(self.clusters, self.weights) > 0).astype(float)

    @property
    def are_independent(self) -> bool:
        """Whether `y` puts no rows together, as a subject or as a cluster."""
        return self.subject is None and self.cluster is None

    def sum_by_cluster(self, terms: Floats) -> Floats:
        """Add up the rows' terms, on the first axis, for one copy of each of the `clusters`."""
        if self.are_independent:
            return terms
        counts, own = self.cluster_weights, np.flatnonzero(self.weights)
        shares = self.weights[own] / counts[self.clusters[own]]
        return (
            sparse.csr_array((shares, (self.clusters[own], own)), (len(counts), len(self))) @ terms
        )

    def share_among_rows(self, terms: Floats) -> Floats:
        """Return rows' terms for which `sum_by_cluster` gives these, equal within a cluster."""
        if self.are_independent:
            return terms
        sizes = self.sum_by_cluster(np.ones(len(self)))
        return (terms / np.where(sizes > 0, sizes, 1.0))[self.clusters]

    def unique_times(self) -> Floats:
        """Return the sorted distinct times, and ends of intervals, of the rows that have weight."""
        rows = self if self.weight is None else self[self.weight > 0]
        inexact = rows.event & ~rows.exact
        if any_true(inexact):
            return np.union1d(rows.lower[~inexact | (rows.lower > 0)], rows.upper[inexact])
        # numpy.unique has a far higher fixed cost, and makes a second copy even without ties.
        times = np.sort(rows.lower)
        rises = times[1:] != times[:-1]
        return times if all_true(rises) else np.concatenate([times[:1], times[1:][rises]])
