"""Users' estimators and pipelines, reduced to what the engine needs to fit them again and again."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import cast

from numpy.typing import ArrayLike
from scipy import sparse

from sksurvdist.estimators.base import LifetimeEstimator
from sksurvdist.estimators.copies import can_fit_on_workers, specify, specify_columns
from sksurvdist.estimators.partitioned import Outcomes, map_parts
from sksurvdist.fitting import Dataset, Fit, Specification, fit_dataset, prepare
from sksurvdist.fitting.data.dataset import prepare_chunks
from sksurvdist.fitting.data.distributed import DaskStore, read_distributed
from sksurvdist.fitting.messages import Note
from sksurvdist.numerics.arrays import Floats, Integers, Matrix
from sksurvdist.targets import Observations, gather
from sksurvdist.targets.lazy import join

#: Stands for the numbers of all the rows.
ALL_ROWS = slice(None)


@dataclass(frozen=True)
class Candidate:
    """A model and its checked covariates.

    Attributes
    ----------
    spec : Specification
    X : ndarray or sparse array
        It has no rows if those are on Dask's workers.
    notes : tuple
        The warnings that the settings alone call for.
    centre : ndarray or None
        The covariates of the baseline. By default they are the mean of the rows that are fitted.
    """

    spec: Specification
    X: Matrix
    notes: tuple[Note, ...] = ()
    centre: Floats | None = None

    def centred_as(self, fit: Fit) -> Candidate:
        """Return the model with a fit's baseline, for samples whose rows have another mean."""
        return replace(self, centre=fit.mean)

    def prepare(self, rows: Outcomes, numbers: Integers | slice = ALL_ROWS) -> Dataset:
        """Return the outcomes of the given rows of X, ready for fitting."""
        if isinstance(rows, DaskStore):
            return prepare_chunks(rows, self.X.shape[1], self.spec, self.centre)
        X = self.X if numbers is ALL_ROWS else self.X[numbers]
        return prepare(X, rows, self.spec, self.centre)

    def fit(self, rows: Outcomes, numbers: Integers | slice = ALL_ROWS) -> Fit:
        """Fit the model to the outcomes of the given rows of X."""
        return fit_dataset(self.spec, self.prepare(rows, numbers))

    @property
    def has_frailty(self) -> bool:
        """Whether the model allows for clusters."""
        return self.spec.family.shared_frailty is not None

    def shares_data_with(self, other: Candidate) -> bool:
        """Return whether one `Dataset` serves both models."""
        a, b = self.spec, other.spec
        same_start = (a.family.origin, a.fails_at_origin) == (b.family.origin, b.fails_at_origin)
        return same_start and self.shares_covariates_with(other)

    def shares_covariates_with(self, other: Candidate) -> bool:
        """Return whether both models have the same X."""
        if self.X.shape != other.X.shape or sparse.issparse(self.X) != sparse.issparse(other.X):
            return False
        return not (self.X != other.X).sum()


def refuse_clusters(function: str, rows: Outcomes, remedy: str) -> None:
    """Refuse clusters on behalf of the named function. Rows on Dask's workers have none."""
    if isinstance(rows, Observations):
        rows.check_design(function, "cutoff", "background", "subject", remedy=remedy)


def check_frailty(function: str, rows: Outcomes, *models: Candidate) -> None:
    """Refuse clusters that none of the models allows for, on behalf of the named function."""
    if not any(model.has_frailty for model in models):
        remedy = "Use a model such as SharedFrailty(Weibull()), or build y without cluster."
        refuse_clusters(f"Without a frailty, {function}", rows, remedy)


def read_candidate(
    model: object, X: object, y: object, sample_weight: ArrayLike | None
) -> tuple[Candidate, Observations]:
    """Check an estimator or a pipeline, and data. The model itself is left as it is."""
    spec, values, rows, notes = specify(model, X, y, sample_weight)
    return Candidate(spec, values, tuple(notes)), rows


def _read_candidates(
    models: Sequence[object], X: object, y: object, sample_weight: ArrayLike | None
) -> tuple[list[Candidate], Observations]:
    X, y, sample_weight = gather(X, y, sample_weight)
    read = [read_candidate(model, X, y, sample_weight) for model in models]
    return [candidate for candidate, _ in read], read[0][1]


@contextmanager
def held_candidates(
    models: Sequence[object], X: object, y: object, sample_weight: ArrayLike | None
) -> Iterator[tuple[list[Candidate], Outcomes]]:
    """Provide checked models and data. Dask's rows stay on the workers if the models allow it."""
    if not can_fit_on_workers(models, X, y, sample_weight, None):
        yield _read_candidates(models, X, y, sample_weight)
        return
    with read_distributed(X, y, sample_weight) as (chunks, features):
        found = (specify_columns(cast(LifetimeEstimator, model), features) for model in models)
        yield [Candidate(spec, features.values, tuple(notes)) for spec, notes in found], chunks


class Pair:
    """A null model and an alternative, to be fitted to the same outcomes."""

    def __init__(self, null: Candidate, alternative: Candidate) -> None:
        self.null, self.alternative = null, alternative
        self._shared = null.shares_data_with(alternative)

    def prepare(
        self, rows: Outcomes, numbers: Integers | slice = ALL_ROWS
    ) -> tuple[Dataset, Dataset]:
        """Return each model's data."""
        data = self.null.prepare(rows, numbers)
        return data, data if self._shared else self.alternative.prepare(rows, numbers)

    def fit(self, rows: Outcomes, numbers: Integers | slice = ALL_ROWS) -> tuple[Fit, Fit]:
        """Return each model's fit."""
        first, second = self.prepare(rows, numbers)
        return fit_dataset(self.null.spec, first), fit_dataset(self.alternative.spec, second)

    def centred_as(self, fits: tuple[Fit, Fit]) -> Pair:
        """Return the models with the baselines of their fits, as in `Candidate.centred_as`."""
        return Pair(self.null.centred_as(fits[0]), self.alternative.centred_as(fits[1]))

    def in_memory(self, rows: Outcomes) -> tuple[Pair, Observations]:
        """Return the models and the outcomes with all the rows here, for a simulation."""
        if isinstance(rows, Observations):
            return self, rows
        outcomes, covariates = zip(*map_parts(lambda *part: part, rows, self.null.X))
        X = join(covariates)
        pair = Pair(replace(self.null, X=X), replace(self.alternative, X=X))
        return pair, Observations.concatenate(outcomes)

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
    models, rows = _read_candidates((null, alternative), X, y, sample_weight)
    return Pair(*models), rows
