"""The fitted model inside whatever a user passes as `model`.

`fitted_model` is the one way from inference, model selection, metrics and plots to an estimator's
fit. No code outside this package uses an estimator's private members.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

from numpy.typing import ArrayLike

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.estimators.base import LifetimeEstimator
from sksurvdist.estimators.fixed import find_offsets
from sksurvdist.estimators.meta_estimators import Transformer, feature_names, take_apart
from sksurvdist.estimators.partitioned import by_partition, read_on_workers
from sksurvdist.estimators.prediction import LifetimePredictor, transformed
from sksurvdist.exceptions import warn
from sksurvdist.fitting import Dataset, Fit, prepare
from sksurvdist.fitting.batch import BatchLikelihood, SummedLikelihood
from sksurvdist.fitting.data.chunks import Chunk, split
from sksurvdist.fitting.data.dataset import prepare_chunks
from sksurvdist.fitting.data.distributed import DaskStore, held_rows
from sksurvdist.numerics.arrays import Floats, Matrix
from sksurvdist.targets import Observations, gather
from sksurvdist.targets.outcomes import read_weights
from sksurvdist.targets.partitions import can_partition, has_dependent_rows

Result = TypeVar("Result")

#: How far, per row, the training data's log-likelihood may be from the fit's through rounding.
_ROUNDING = 1e-6
#: The same on a boundary, where the distribution is so steep that rounding shows much more.
_ROUNDING_ON_BOUNDARY = 1e-3

ONE_CAUSE_ONLY = (
    "This needs the model of one lifetime, and a CompetingRisks has one for each cause. Pass its "
    "estimators_[cause], and as any y, make_target(time, event) with only that cause as the event."
)


class Training(NamedTuple):
    """A fit, with its checked covariates and outcomes."""

    fit: Fit
    X: Matrix
    rows: Observations

    def prepare(self) -> Dataset:
        """Return the data, ready for refits."""
        return prepare(self.X, self.rows, self.fit.spec)

    def batch_likelihood(self) -> BatchLikelihood:
        """Return the data's likelihood, to evaluate at many points at once."""
        return BatchLikelihood(*self)


class DistributedTraining(NamedTuple):
    """A fit, with the chunks of its checked data on Dask's workers."""

    fit: Fit
    chunks: DaskStore

    def prepare(self) -> Dataset:
        """Return the data, ready for refits."""
        return prepare_chunks(self.chunks, len(self.fit.mean), self.fit.spec)

    def batch_likelihood(self) -> BatchLikelihood:
        """Return the data's likelihood, to evaluate at many points at once."""
        return SummedLikelihood(self.fit, self.chunks)


def _check_training(fit: Fit, log_likelihood: float) -> None:
    """Refuse data whose log-likelihood is not that of the fit."""
    slack = (_ROUNDING if fit.regular else _ROUNDING_ON_BOUNDARY) * fit.weight
    if not math.isclose(log_likelihood, fit.log_likelihood, abs_tol=slack):
        raise ValueError(
            f"These are not the data that the model was fitted to: their log-likelihood is "
            f"{log_likelihood:.8g}, and the fit's is {fit.log_likelihood:.8g}. Pass the same X, y "
            "and sample_weight as to fit."
        )


@dataclass(frozen=True, eq=False)
class FittedModel:
    """A fitted estimator, with the transformers that its input passes first.

    An argument `X` is as the user's model takes it. An argument `values` is the checked matrix
    that `read_features` or `read_data` returned.

    Attributes
    ----------
    estimator : LifetimePredictor
        An estimator of one family, a ``FamilySelector`` that averages several, or for a caller
        that asked for it, a ``CompetingRisks``.
    transformers : tuple
    selector : LifetimePredictor or None
        The outermost ``FamilySelector`` on the way to the estimator.
    frozen : bool
        Whether the estimator is inside a ``FrozenEstimator``.
    """

    estimator: LifetimePredictor
    transformers: tuple[Transformer, ...] = ()
    selector: LifetimePredictor | None = None
    frozen: bool = False

    @property
    def is_average(self) -> bool:
        """Whether it predicts from several families at once."""
        return bool(self.estimator._members())

    @property
    def causes(self) -> dict[Hashable, FittedModel]:
        """Each competing cause's model, behind this one's transformers. Usually there is none."""
        inner = {cause: fitted_model(model) for cause, model in self.estimator._causes().items()}
        return {
            cause: replace(model, transformers=self.transformers + model.transformers)
            for cause, model in inner.items()
        }

    @property
    def members(self) -> list[tuple[FittedModel, float]]:
        """The models of one family that it predicts from, best first, each with its weight."""
        if not self.is_average:
            return [(self, 1.0)]
        return [(self._enter(model), weight) for model, weight in self.estimator._members()]

    @property
    def is_net(self) -> bool:
        """Whether it was fitted with a background hazard, and so predicts net survival."""
        return not self.causes and any("background" in m.fit.designs for m, _ in self.members)

    def _enter(self, model: object) -> FittedModel:
        """Return a model of this selector's, behind this one's transformers."""
        inner = fitted_model(model)
        transformers = self.transformers + inner.transformers
        return FittedModel(inner.estimator, transformers, self.selector, self.frozen | inner.frozen)

    @property
    def _unnamed_fit(self) -> Fit:
        if self.estimator._causes():
            raise TypeError(ONE_CAUSE_ONLY)
        if not isinstance(self.estimator, LifetimeEstimator):
            raise ValueError(
                "This model averages several families, so it has no one set of parameters. Pass "
                "its best_estimator_, or use confidence_band with method='delta' or 'bootstrap', "
                "which cover the average."
            )
        return self.estimator._fit

    @cached_property
    def fit(self) -> Fit:
        """The one fit, its coefficients named as the transformers name their output."""
        fit = self._unnamed_fit
        names = feature_names(self.transformers, self.estimator, self.estimator.n_features_in_)
        if names is None or names == fit.spec.labels:
            return fit
        for j in sorted(set(find_offsets(names)) - set(fit.spec.fixed_coefficients)):
            warn(
                f"The coefficient of {names[j]!r} was estimated, because the pipeline dropped that "
                "name before the estimator. Call set_output(transform='pandas') on the pipeline, "
                "pass the offset around any scaler, and fit again.",
                UserWarning,
            )
        return replace(fit, spec=replace(fit.spec, labels=names))

    @property
    def own_labels(self) -> list[str]:
        """The rows of the estimator's own ``summary()``, where a covariate may be just "x0"."""
        return self._unnamed_fit.labels

    @property
    def input_names(self) -> list[str] | None:
        """The names of the columns of X, as the user's model takes it, if it had names."""
        first = (*self.transformers, self.estimator)[0]
        return list(getattr(first, "feature_names_in_", ())) or None

    def position(self, name: str) -> int:
        """Return where a parameter or coefficient is among the fit's estimates."""
        for labels in (self.fit.labels, self.own_labels):
            if name in labels:
                return labels.index(name)
        raise ValueError(
            f"Unknown parameter {name!r}. A parameter's name must be one of {self.fit.labels}."
        )

    def transform(self, X: object) -> object:
        """Return X as the estimator receives it. None, for no covariates, stays None."""
        return transformed(self.transformers, X)

    def read_features(self, X: object) -> Matrix:
        """Transform and check covariates."""
        return self.estimator._read_features(self.transform(X))

    def read_data(
        self, X: object, y: object, sample_weight: ArrayLike | None
    ) -> tuple[Matrix, Observations]:
        """Transform and check covariates, with their outcomes and weights."""
        X, y, sample_weight = gather(X, y, sample_weight)
        return self.estimator._read_data(self.transform(X), y, sample_weight)

    def read_training(self, X: object, y: object, sample_weight: ArrayLike | None) -> Training:
        """Return the fit with these data, having checked that they are what it was fitted to."""
        fit, (values, rows) = self.fit, self.read_data(X, y, sample_weight)
        _check_training(fit, self.log_likelihood(values, rows))
        return Training(fit, values, rows)

    def takes_partitions(self, **arguments: object) -> bool:
        """Return whether some argument is Dask's, and each partition can be read by itself."""
        return (
            can_partition(arguments)
            and not has_dependent_rows(arguments["y"])
            and not any(member.fit.family.shared_frailty for member, _ in self.members)
        )

    def for_partitions(self, X: object) -> FittedModel:
        """Return a copy for the workers. Without transformers, check the columns of X now."""
        if self.transformers:
            return deepcopy(self)
        return replace(self, estimator=self.estimator._for_partitions(X))

    def _read_partition(
        self, X: object, y: object, sample_weight: object
    ) -> tuple[Matrix, Observations]:
        """Read a part of the data, which may have no weight."""
        values, rows = self.read_data(X, y, None)
        if sample_weight is not None:
            rows = replace(rows, weight=read_weights(sample_weight, len(rows), allow_all_zero=True))
        return values, rows

    def map_training(
        self,
        function: Callable[..., Result],
        X: object,
        y: object,
        sample_weight: ArrayLike | None,
        **others: object,
    ) -> list[Result]:
        """Return ``function(training, **others)`` for each Dask partition, or for all the rows.

        The `others` are given by row. The data are checked as in `read_training`.
        """
        arguments = {"X": X, "y": y, "sample_weight": sample_weight, **others}
        if not self.takes_partitions(**arguments):
            X, y, sample_weight, *rest = gather(X, y, sample_weight, *others.values())
            return [function(self.read_training(X, y, sample_weight), **dict(zip(others, rest)))]
        fit, model = self.fit, self.for_partitions(X)

        def read(
            X: object, y: object, sample_weight: object, **others: object
        ) -> tuple[float, Result]:
            data = model._read_partition(X, y, sample_weight)
            return model.log_likelihood(*data), function(Training(fit, *data), **others)

        totals, results = zip(*by_partition(read, arguments))
        _check_training(fit, sum(totals))
        return list(results)

    @contextmanager
    def held_training(
        self, X: object, y: object, sample_weight: ArrayLike | None
    ) -> Iterator[Training | DistributedTraining]:
        """Provide `read_training`'s result, or its like with the rows on Dask's workers."""
        arguments = {"X": X, "y": y, "sample_weight": sample_weight}
        if not self.takes_partitions(**arguments):
            yield self.read_training(X, y, sample_weight)
            return
        fit, model = self.fit, self.for_partitions(X)

        def log_likelihood(chunk: Chunk) -> float:
            return model.log_likelihood(chunk.X, chunk.rows)

        with held_rows(arguments) as rows:
            chunks = read_on_workers(lambda **own: split(*model._read_partition(**own)), rows)
            rows.release()
            _check_training(fit, chunks.fold(log_likelihood, operator.add))
            yield DistributedTraining(fit, chunks)

    def predict_distribution(self, X: object) -> LifetimeDistribution:
        """Return each row's distribution, with no row axis if X is None."""
        return self.estimator.predict_distribution(self.transform(X))

    def distribution(self, values: Matrix | None) -> LifetimeDistribution:
        """Return each row's distribution, with no row axis if `values` is None."""
        return self.estimator._distribution(values)

    def risk(self, values: Matrix | None) -> Floats:
        """Return each row's risk, as ``predict`` does."""
        return self.estimator._risk(values)

    def row_log_likelihoods(self, values: Matrix | None, rows: Observations) -> Floats:
        """Return each row's log-likelihood, unweighted."""
        return self.estimator._row_log_likelihoods(values, rows)

    def log_likelihood(self, values: Matrix, rows: Observations) -> float:
        """Return the weighted sum of the rows' log-likelihoods."""
        return self.estimator._log_likelihood(values, rows)

    def total_log_likelihood(
        self, X: object, y: object, sample_weight: ArrayLike | None
    ) -> tuple[float, float]:
        """Return the log-likelihood and the number of subjects. Dask's workers sum their own."""
        return self.estimator._total_log_likelihood(X, y, sample_weight, self.transformers)


def fitted_model(model: object, *, competing: bool = False) -> FittedModel:
    """Find the fitted model in any nesting of pipelines, searches, selectors and frozen estimators.

    A ``CompetingRisks`` is refused, unless the caller says with `competing` that it handles one.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.preprocessing import StandardScaler
    >>> from sksurvdist import Weibull
    >>> from sksurvdist.datasets import load_insulating_fluid
    >>> model = make_pipeline(StandardScaler(), Weibull()).fit(*load_insulating_fluid())
    >>> fitted_model(model).fit.labels
    ['shape', 'scale', 'kilovolts']
    """
    if isinstance(model, FittedModel):
        return model
    transformers, estimator, frozen = take_apart(model)
    if estimator._causes() and not competing:
        raise TypeError(ONE_CAUSE_ONLY)
    members = estimator._members()
    found = FittedModel(estimator, transformers, estimator if members else None, frozen)
    return found._enter(members[0][0]) if len(members) == 1 else found


def predict_distribution(model: object, X: object = None) -> LifetimeDistribution:
    """Predict each row's distribution of lifetimes, through any pipeline or search.

    Parameters
    ----------
    model : estimator
        A fitted sksurvdist estimator, or a fitted pipeline or search that ends in one.
    X : array-like of shape (n_rows, n_features), or None
        As `model` takes it.

    Returns
    -------
    LifetimeDistribution
        For a `CompetingRisks`, a `CompetingLifetime`, which also gives each cause's incidence.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.preprocessing import FunctionTransformer
    >>> from sksurvdist import Weibull, predict_distribution
    >>> from sksurvdist.datasets import load_insulating_fluid
    >>> import numpy as np
    >>> X, y = load_insulating_fluid()
    >>> model = make_pipeline(FunctionTransformer(np.log), Weibull()).fit(X, y)
    >>> predict_distribution(model, X[:1]).median().shape
    (1,)
    """
    return fitted_model(model, competing=True).predict_distribution(X)
