"""For how long each unit would have been watched, as far as the data tell."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sksurvdist.numerics.arrays import Floats, Real
from sksurvdist.targets import Observations


class FollowUp(Protocol):
    """A rule by which observation ends."""

    @property
    def name(self) -> str: ...

    def ends(self, lifetimes: Floats, rng: np.random.Generator) -> Real:
        """Return the age at which each unit is censored unless it has failed.

        The lifetimes have a row for each sample.
        """


@dataclass(frozen=True)
class KnownEnds:
    """Ends that were set in advance."""

    name: str
    ages: Real

    def ends(self, lifetimes: Floats, rng: np.random.Generator) -> Real:
        return self.ages


@dataclass(frozen=True)
class FixedFailures:
    """A test that stops at a given failure."""

    n_failures: int
    name: str = "a fixed number of failures"

    def ends(self, lifetimes: Floats, rng: np.random.Generator) -> Real:
        return np.partition(lifetimes, self.n_failures - 1)[:, self.n_failures - 1, None]


class RandomEnds:
    """The conditional bootstrap of Davison and Hinkley (1997, section 3.5).

    A censored unit keeps its end. One that failed draws its end from the reverse Kaplan-Meier
    estimate of the time from entry to censoring, given that it was watched until it failed.
    """

    name = "random censoring"

    def __init__(self, units: Observations) -> None:
        self.failed = units.event
        self.last_seen = units.exits
        self.entries = units.entries[self.failed]
        watched = self.last_seen - units.entries
        durations, counts = np.unique(watched[~self.failed], return_counts=True)
        later = len(watched) - np.searchsorted(np.sort(watched), durations, side="right")
        # At a tie, failure comes first: those units were no longer at risk of censoring.
        with np.errstate(divide="ignore"):
            self.hazards = np.cumsum(np.log1p(counts / later))
        self.accrued = np.append(0.0, self.hazards)[
            np.searchsorted(durations, watched[self.failed])
        ]
        self.durations = np.append(durations, np.inf)

    def ends(self, lifetimes: Floats, rng: np.random.Generator) -> Real:
        hazards = self.accrued + rng.standard_exponential((len(lifetimes), len(self.accrued)))
        ends = np.tile(self.last_seen, (len(lifetimes), 1))
        ends[:, self.failed] = self.entries + self.durations[np.searchsorted(self.hazards, hazards)]
        return ends


def recognise(units: Observations) -> FollowUp:
    """Return the rule that explains how these units, each of weight one, were censored."""
    failed = units.event
    if is_current_status(units):
        return KnownEnds("one inspection of each unit", units.exits)
    if failed.all():
        return KnownEnds("no right censoring", np.inf)
    end, failures = units.lower[~failed].min(), units.upper[failed]
    if end < units.lower[~failed].max() or (failures > end).any():
        return RandomEnds(units)
    # Several failures at the very end are more likely rounded times than a test stopped by one.
    if units.exact[failed].all() and np.count_nonzero(failures == end) == 1:
        return FixedFailures(len(failures))
    return KnownEnds("a fixed end", end)


def is_current_status(units: Observations) -> bool:
    """Return whether every unit was inspected once, and found failed or not."""
    inspected_once = ~units.exact & (units.lower <= units.entries)
    return bool(units.event.any() and inspected_once[units.event].all())
