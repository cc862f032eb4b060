"""Estimators that predict from several fitted models, each of which may be a pipeline."""

from __future__ import annotations

from copy import deepcopy
from itertools import accumulate, pairwise
from typing import Self

import numpy as np
from scipy import sparse

from sksurvdist.estimators.fitted import FittedModel
from sksurvdist.estimators.prediction import LifetimePredictor
from sksurvdist.fitting.tolerances import HIGHEST_RISK
from sksurvdist.numerics.arrays import Floats, Matrix


def side_by_side(matrices: list[Matrix]) -> Matrix:
    """Return the columns of some checked matrices as one."""
    if any(map(sparse.issparse, matrices)):
        return sparse.hstack([sparse.csr_array(m, dtype=float) for m in matrices], format="csr")
    return np.hstack(matrices)


def _width(model: FittedModel) -> int:
    """Return the number of columns in a model's checked matrix."""
    estimator = model.estimator
    if isinstance(estimator, Ensemble) and not estimator._share_columns():
        return sum(map(_width, estimator._models()))
    return estimator.n_features_in_


class Ensemble(LifetimePredictor):
    """A predictor with several models inside. A subclass gives `_models`.

    Pipelines each make their own columns of X. The checked matrix then holds them side by side.
    """

    def _models(self) -> list[FittedModel]:
        """Return the models that take part in predictions."""
        raise NotImplementedError

    def _copy_input_attributes(self, model: FittedModel) -> None:
        """Take the number and names of the columns of X from a model that was fitted to it."""
        first_step = (*model.transformers, model.estimator)[0]
        for name in ("n_features_in_", "feature_names_in_"):
            if hasattr(first_step, name):
                setattr(self, name, getattr(first_step, name))

    def _share_columns(self) -> bool:
        return not any(one.transformers for model in self._models() for one, _ in model.members)

    def _read_features(self, X: object) -> Matrix:
        if self._share_columns():
            return super()._read_features(X)
        return side_by_side([model.read_features(X) for model in self._models()])

    def _for_partitions(self, X: object) -> Self:
        # Only a pipeline's own steps know which columns it needs, and they must see real rows.
        return super()._for_partitions(X) if self._share_columns() else deepcopy(self)

    def _parts(self, X: Matrix | None) -> list[tuple[FittedModel, Matrix | None]]:
        """Return each model, with its columns of a checked matrix."""
        models = self._models()
        if X is None or self._share_columns():
            return [(model, X) for model in models]
        ends = pairwise(accumulate(map(_width, models), initial=0))
        return [(model, X[:, a:b]) for model, (a, b) in zip(models, ends)]

    def _risk_at_median(self, X: Matrix | None) -> Floats:
        """Return the log cumulative hazard at one time, as the models' own risks do not compare."""
        time = np.median(self.unique_times_[self.unique_times_ > 0])
        risk = self._distribution(X).log_cumulative_hazard(time)
        return np.nan_to_num(risk, posinf=HIGHEST_RISK, neginf=-HIGHEST_RISK)
