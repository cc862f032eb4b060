"""New data from a fitted model, observed as the real data were."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.fitting import Fit
from sksurvdist.numerics.arrays import Floats, Integers, Matrix
from sksurvdist.resampling.follow_up import FollowUp, RandomEnds, recognise
from sksurvdist.resampling.inspections import Inspections
from sksurvdist.targets import Observations

#: The most units in one simulated sample.
MAX_UNITS = 20_000_000
#: The fewest units with the same covariates whose censoring is estimated apart from the others'.
_MIN_GROUP = 10


def _groups(X: Matrix, numbers: Integers) -> list[Integers]:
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
    n_units : int
        The most units that a sample has.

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
        self, fit: Fit, X: Matrix, rows: Observations, *, inspection_times: object = None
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
        self._distribution, self.n_units = fit.distribution(X), len(units)

        rule = recognise(units)
        groups = _groups(X, self._numbers) if isinstance(rule, RandomEnds) else []
        self._rules: list[tuple[Integers | slice, FollowUp]] = [
            (g, recognise(units[g])) for g in groups
        ]
        self._rules = self._rules or [(slice(None), rule)]
        self.design = " or ".join(dict.fromkeys(rule.name for _, rule in self._rules))
        inexact = (units.event & ~units.exact).any()
        self._inspections = Inspections(rows, inspection_times) if inexact else None

    def sample(self, rng: np.random.Generator) -> tuple[Matrix, Observations]:
        """Return the covariates and outcomes of one new data set, with a row for each unit."""
        numbers, sample = self.sample_rows(rng)
        return self._X[numbers], sample

    def sample_rows(self, rng: np.random.Generator) -> tuple[Integers, Observations]:
        """Return one new data set as the row of X that each unit has, and the units' outcomes."""
        return self.sample_many(rng, 1)[:2]

    def sample_many(
        self, rng: np.random.Generator, size: int, distribution: LifetimeDistribution | None = None
    ) -> tuple[Integers, Observations, Integers]:
        """Return several data sets one after the other, and the number of each unit's set.

        A `distribution` of the rows of X replaces the fit's.
        """
        truth = (self._distribution if distribution is None else distribution)[self._numbers].paired
        hazards = rng.standard_exponential((size, self.n_units)).T
        if self._entry is not None:
            hazards = hazards + truth.cumulative_hazard(self._entry)[:, None]
        lifetimes = truth.inverse_cumulative_hazard(hazards).T
        ends: Floats = np.empty(lifetimes.shape)
        for group, rule in self._rules:
            ends[:, group] = rule.ends(lifetimes[:, group], rng)

        numbers, lifetimes, ends = np.tile(self._numbers, size), lifetimes.ravel(), ends.ravel()
        if self._inspections is None:
            lower = np.minimum(lifetimes, ends)
            upper = np.where(lifetimes <= ends, lifetimes, np.inf)
        else:
            lower, upper = self._inspections.observe(numbers, lifetimes, ends, rng)
        sets = np.repeat(np.arange(size), self.n_units)
        if (endless := lower == np.inf).any():
            last = np.where(endless, self._last_time, lower).reshape(size, -1).max(axis=1)
            lower[endless] = np.maximum(last, self._last_time)[sets[endless]]
        entry = None if self._entry is None else np.tile(self._entry, size)
        if entry is not None:
            lower, upper = np.maximum(lower, entry), np.maximum(upper, entry)
        sample = Observations(lower, upper, entry)
        if self._presence is None:
            return numbers, sample, sets
        present = rng.random(len(numbers)) < np.tile(self._presence, size)
        return numbers[present], sample[present], sets[present]
