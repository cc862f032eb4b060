"""Users' estimators and pipelines, reduced to what the engine needs to fit them again and again."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from numpy.typing import ArrayLike
from scipy import sparse

from sksurvdist.estimators.copies import specify
from sksurvdist.fitting import Dataset, Fit, Specification, fit_dataset, prepare
from sksurvdist.fitting.messages import Note
from sksurvdist.numerics.arrays import Integers, Matrix
from sksurvdist.targets import Observations, gather

#: Stands for the numbers of all the rows.
ALL_ROWS = slice(None)


@dataclass(frozen=True)
class Candidate:
    """A model and its checked covariates.

    Attributes
    ----------
    spec : Specification
    X : ndarray or sparse array
    notes : tuple
        The warnings that the settings alone call for.
    """

    spec: Specification
    X: Matrix
    notes: tuple[Note, ...] = ()

    def prepare(self, rows: Observations, numbers: Integers | slice = ALL_ROWS) -> Dataset:
        """Return the outcomes of the given rows of X, ready for fitting."""
        X = self.X if numbers is ALL_ROWS else self.X[numbers]
        return prepare(X, rows, self.spec)

    def fit(self, rows: Observations, numbers: Integers | slice = ALL_ROWS) -> Fit:
        """Fit the model to the outcomes of the given rows of X."""
        return fit_dataset(self.spec, self.prepare(rows, numbers))

    @property
    def has_frailty(self) -> bool:
        """Whether the model allows for clusters."""
        return self.spec.family.shared_frailty is not None

    def shares_data_with(self, other: Candidate) -> bool:
        """Return whether one `Dataset` serves both models."""
        a, b = self.spec, other.spec
        if (a.family.origin, a.fails_at_origin) != (b.family.origin, b.fails_at_origin):
            return False
        if self.X.shape != other.X.shape or sparse.issparse(self.X) != sparse.issparse(other.X):
            return False
        return not (self.X != other.X).sum()


def check_frailty(function: str, rows: Observations, *models: Candidate) -> None:
    """Refuse clusters that none of the models allows for, on behalf of the named function."""
    if not any(model.has_frailty for model in models):
        remedy = "Use a model such as SharedFrailty(Weibull()), or build y without cluster."
        name = f"Without a frailty, {function}"
        rows.check_design(name, "cutoff", "background", "subject", remedy=remedy)


def read_candidate(
    model: object, X: object, y: object, sample_weight: ArrayLike | None
) -> tuple[Candidate, Observations]:
    """Check an estimator or a pipeline, and data. The model itself is left as it is."""
    spec, values, rows, notes = specify(model, X, y, sample_weight)
    return Candidate(spec, values, tuple(notes)), rows


class Pair:
    """A null model and an alternative, to be fitted to the same outcomes."""

    def __init__(self, null: Candidate, alternative: Candidate) -> None:
        self.null, self.alternative = null, alternative
        self._shared = null.shares_data_with(alternative)

    def prepare(
        self, rows: Observations, numbers: Integers | slice = ALL_ROWS
    ) -> tuple[Dataset, Dataset]:
        """Return each model's data."""
        data = self.null.prepare(rows, numbers)
        return data, data if self._shared else self.alternative.prepare(rows, numbers)

    def fit(self, rows: Observations, numbers: Integers | slice = ALL_ROWS) -> tuple[Fit, Fit]:
        """Return each model's fit."""
        first, second = self.prepare(rows, numbers)
        return fit_dataset(self.null.spec, first), fit_dataset(self.alternative.spec, second)

    def notes(self, fits: Iterable[Fit]) -> list[Note]:
        """Return the warnings that the models and their fits call for."""
        return [*self.null.notes, *self.alternative.notes, *(n for f in fits for n in f.notes)]

    @property
    def penalised(self) -> bool:
        """Whether a penalty acts on either model."""
        return any(c.spec.alpha and c.X.shape[1] for c in (self.null, self.alternative))


def read_pair(
    null: object, alternative: object, X: object, y: object, sample_weight: ArrayLike | None
) -> tuple[Pair, Observations]:
    """Check two estimators or pipelines, and data."""
    X, y, sample_weight = gather(X, y, sample_weight)
    first, rows = read_candidate(null, X, y, sample_weight)
    return Pair(first, read_candidate(alternative, X, y, sample_weight)[0]), rows
