"""New data from a fitted model, observed as the real data were."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from sksurvdist.fitting import Fit
from sksurvdist.numerics.arrays import Floats, Integers, Matrix
from sksurvdist.resampling.follow_up import FollowUp, RandomEnds, recognise
from sksurvdist.resampling.inspections import Inspections
from sksurvdist.resampling.lifetimes import Lifetimes
from sksurvdist.resampling.units import Units
from sksurvdist.targets import Observations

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


def _as_watched(rows: Observations, times: object) -> tuple[Observations, Inspections | None]:
    """Return the outcomes as they would be without a cutoff, and the inspections, if any.

    A row known only to have failed by its cutoff was censored, unless no inspection was left.
    """
    cut = ~rows.exact & (rows.upper == (np.inf if rows.cutoff is None else rows.cutoff))
    watched = replace(rows, upper=np.where(cut, np.inf, rows.upper))
    if not (watched.event & ~rows.exact & (rows.weights > 0)).any():
        return watched, None
    inspections = Inspections(watched, times)
    cut &= inspections.any_between(rows.lower, rows.upper) | rows.exact.any()
    return replace(rows, upper=np.where(cut, np.inf, rows.upper)), inspections


class ParametricBootstrap:
    """Draws data sets from a fit, with the covariates, entry and censoring of the real data.

    A row of weight 3 becomes three units, each with its own lifetime; a weight of 2.5 becomes two
    or three, by chance. A unit that entered late draws its lifetime given survival to its entry.

    No censoring, a fixed end and a fixed number of failures are recognised and repeated. Under
    any other censoring a censored unit keeps its time, and one that failed draws a later one from
    the reverse Kaplan-Meier estimate. Where X only marks out groups of ten units or more, as the
    stress levels of a life test do, each group has its own rule. A unit that would neither fail
    nor be censored is censored at the last time of the sample or of the data.

    The other fields of `y` are reproduced too:

    - With ``cutoff``, a lifetime is drawn given that it ends by then.
    - With ``background``, a unit may also die at that rate. The data give it at one time only, so
      it is taken to be constant over the row, and the new row has the same value.
    - With ``subject``, a unit is a whole subject, which follows its own covariates. The last ones
      carry on if it now lives longer.
    - Under a shared frailty, each ``cluster`` draws a new one, given that all its units passed
      the truncation. Under any other model the rows are independent, and keep their clusters.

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
    n_rows : int
        The most rows that a sample has.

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
        self._fit, self._X, self._units = fit, X, Units(rows)
        self._lifetimes, self.n_rows = Lifetimes(fit, X, self._units), len(self._units.rows)
        self._numbers = self._units.numbers[self._units.first]
        watched, self._inspections = _as_watched(rows, inspection_times)
        units = self._units.outcomes(watched)
        self._last_time = units.exits.max()

        rule = recognise(units)
        groups = _groups(X, self._numbers) if isinstance(rule, RandomEnds) else []
        self._rules: list[tuple[Integers | slice, FollowUp]] = [
            (g, recognise(units[g])) for g in groups
        ]
        self._rules = self._rules or [(slice(None), rule)]
        self.design = " or ".join(dict.fromkeys(rule.name for _, rule in self._rules))

    def sample(self, rng: np.random.Generator) -> tuple[Matrix, Observations]:
        """Return the covariates and outcomes of one new data set, which has no weights."""
        numbers, sample = self.sample_rows(rng)
        return self._X[numbers], sample

    def sample_rows(self, rng: np.random.Generator) -> tuple[Integers, Observations]:
        """Return one new data set as the row of X that each of its rows has, and their outcomes."""
        return self.sample_many(rng, 1)[:2]

    def sample_many(
        self, rng: np.random.Generator, size: int, x: Floats | None = None
    ) -> tuple[Integers, Observations, Integers]:
        """Return several data sets one after the other, and the number of each row's set.

        The parameters `x` replace the fit's.
        """
        truth = self._lifetimes if x is None else Lifetimes(self._fit, self._X, self._units, x)
        present = self._units.draw_present(rng, size)
        lifetimes = truth.draw(rng, present)
        ends: Floats = np.empty(lifetimes.shape)
        for group, rule in self._rules:
            ends[:, group] = rule.ends(lifetimes[:, group], rng)

        numbers, lifetimes, ends = np.tile(self._numbers, size), lifetimes.ravel(), ends.ravel()
        if self._inspections is None:
            lower = np.minimum(lifetimes, ends)
            upper = np.where(lifetimes <= ends, lifetimes, np.inf)
        else:
            lower, upper = self._inspections.observe(numbers, lifetimes, ends, rng)
        lower, upper = lower.reshape(size, -1), upper.reshape(size, -1)
        last = lower.max(axis=1, keepdims=True, initial=self._last_time, where=lower < np.inf)
        return self._units.with_outcomes(np.minimum(lower, last), upper, present)
