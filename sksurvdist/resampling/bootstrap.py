"""New data from a fitted model, observed as the real data were."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from sksurvdist.fitting import Fit
from sksurvdist.resampling.follow_up import FollowUp, RandomEnds, recognise
from sksurvdist.resampling.inspections import Inspections
from sksurvdist.targets import Observations

#: The most units in one simulated sample.
MAX_UNITS = 20_000_000
#: The fewest units with the same covariates whose censoring is estimated apart from the others'.
_MIN_GROUP = 10


def _groups(X: Any, numbers: Any) -> list[Any]:
    """Return the units of each distinct row of X if all such groups are large; otherwise none."""
    if not X.shape[1]:
        return []
    span = abs(X).max(axis=0)
    span = np.ravel(span.toarray() if sparse.issparse(span) else span)
    # One generic combination of the columns tells the rows apart.
    mix = np.random.default_rng(0).uniform(1, 2, X.shape[1]) / np.where(span > 0, span, 1.0)
    keys = X @ mix if sparse.issparse(X) else (X * mix).sum(axis=1)
    _, labels, sizes = np.unique(keys[numbers], return_inverse=True, return_counts=True)
    if sizes.min() < _MIN_GROUP:
        return []
    groups = np.split(np.argsort(labels, kind="stable"), np.cumsum(sizes)[:-1])
    return sorted(groups, key=lambda group: group[0])


class ParametricBootstrap:
    """Draws data sets from a fit, with the covariates, entry and censoring of the real data.

    A row of weight 3 becomes three units, each with its own lifetime; a weight of 2.5 becomes two
    or three, by chance. A unit that entered late draws its lifetime given survival to its entry.

    No censoring, a fixed end and a fixed number of failures are recognised and repeated. Under
    any other censoring a censored unit keeps its time, and one that failed draws a later one from
    the reverse Kaplan-Meier estimate. Where X only marks out groups of ten units or more, as the
    stress levels of a life test do, each group has its own rule. A unit that would neither fail
    nor be censored is censored at the last time of the sample or of the data.

    Parameters
    ----------
    fit : Fit
    X : ndarray or sparse array of shape (n_rows, n_columns)
        Checked covariates, as the fit takes them.
    rows : Observations
    inspection_times : array-like, optional
        For left- or interval-censored data: when the units were to be inspected, as one list for
        all rows or one for each row. One inspection of each unit, or one detection limit, is
        recognised without it.

    Attributes
    ----------
    design : str
        The censoring that is reproduced, in words.

    Examples
    --------
    >>> from sksurvdist import Weibull
    >>> from sksurvdist.estimators.fitted import fitted_model
    >>> y = ["2", "3", "7", "9+"]
    >>> counts = [1, 1, 1, 4]
    >>> model = fitted_model(Weibull().fit(None, y, counts))
    >>> bootstrap = ParametricBootstrap(*model.read_training(None, y, counts))
    >>> X, sample = bootstrap.sample(np.random.default_rng(0))
    >>> len(sample), bootstrap.design
    (7, 'a fixed end')
    """

    def __init__(
        self, fit: Fit, X: Any, rows: Observations, *, inspection_times: Any = None
    ) -> None:
        counts = np.ceil(rows.weights)
        if counts.sum() > MAX_UNITS:
            raise ValueError(
                f"The weights stand for {counts.sum():,.0f} units, too many to simulate: the limit "
                f"is {MAX_UNITS:,}. Use a method that does not simulate."
            )
        counts = counts.astype(np.intp)
        self._X, self._numbers = X, np.repeat(np.arange(len(rows)), counts)
        places = np.arange(len(self._numbers)) - (np.cumsum(counts) - counts)[self._numbers]
        presence = rows.weights[self._numbers] - places
        self._presence = presence if presence.min() < 1 else None

        units = Observations(rows.lower, rows.upper, rows.entry)[self._numbers]
        self._entry = units.entry
        self._last_time = units.exits.max()
        self._law = fit.distribution(X)[self._numbers].paired
        self._accrued = 0.0 if units.entry is None else self._law.cumulative_hazard(units.entry)

        rule = recognise(units)
        groups = _groups(X, self._numbers) if isinstance(rule, RandomEnds) else []
        self._rules: list[tuple[Any, FollowUp]] = [(g, recognise(units[g])) for g in groups]
        self._rules = self._rules or [(slice(None), rule)]
        self.design = " or ".join(dict.fromkeys(rule.name for _, rule in self._rules))
        inexact = (units.event & ~units.exact).any()
        self._inspections = Inspections(rows, inspection_times) if inexact else None

    def sample(self, rng: np.random.Generator) -> tuple[Any, Observations]:
        """Return the covariates and outcomes of one new data set, with a row for each unit."""
        numbers, sample = self.sample_rows(rng)
        return self._X[numbers], sample

    def sample_rows(self, rng: np.random.Generator) -> tuple[Any, Observations]:
        """Return one new data set as the row of X that each unit has, and the units' outcomes."""
        numbers, entry = self._numbers, self._entry
        hazards = self._accrued + rng.standard_exponential(len(numbers))
        lifetimes, ends = self._law.inverse_cumulative_hazard(hazards), np.empty(len(numbers))
        for group, rule in self._rules:
            ends[group] = rule.ends(lifetimes[group], rng)
        if self._inspections is None:
            lower = np.minimum(lifetimes, ends)
            upper = np.where(lifetimes <= ends, lifetimes, np.inf)
        else:
            lower, upper = self._inspections.observe(numbers, lifetimes, ends, rng)
        if (endless := lower == np.inf).any():
            lower[endless] = lower.max(initial=self._last_time, where=~endless)
        if entry is not None:
            lower, upper = np.maximum(lower, entry), np.maximum(upper, entry)
        sample = Observations(lower, upper, entry)
        if self._presence is None:
            return numbers, sample
        present = rng.random(len(numbers)) < self._presence
        return numbers[present], sample[present]
