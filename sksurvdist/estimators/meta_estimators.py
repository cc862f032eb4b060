"""scikit-learn's meta-estimators, taken apart into transformers and the estimator that they feed.

Only this file knows how pipelines, searches, feature elimination and frozen estimators nest.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol, cast

from sklearn.feature_selection import RFE
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from sksurvdist.estimators.prediction import LifetimePredictor


class Transformer(Protocol):
    """A fitted step. It need not keep any state, nor name its output."""

    def transform(self, X: object) -> object: ...


class Chain(NamedTuple):
    """Transformers in the order in which X passes them, and the estimator that receives it.

    Attributes
    ----------
    transformers : tuple
    estimator : LifetimePredictor
    frozen : bool
        Whether the estimator is inside a ``FrozenEstimator``, so that ``fit`` left it as it was.
    """

    transformers: tuple[Transformer, ...]
    estimator: LifetimePredictor
    frozen: bool


def flatten(step: object) -> list[Transformer]:
    """Return the single transformers that one fitted step of a pipeline consists of.

    A pipeline that ends in a stateless transformer counts as unfitted, so each is used by itself.
    """
    if step is None or isinstance(step, str):  # "passthrough"
        return []
    if isinstance(step, Pipeline):
        return [part for _, inner in step.steps for part in flatten(inner)]
    if isinstance(step, FrozenEstimator):
        return flatten(step.estimator)
    if hasattr(step, "best_estimator_"):
        return flatten(step.best_estimator_)
    return [cast(Transformer, step)]


def take_apart(model: object) -> Chain:
    """Follow a fitted model to the first sksurvdist estimator inside it."""
    transformers: list[Transformer] = []
    frozen = False
    while not isinstance(model, LifetimePredictor):
        if isinstance(model, Pipeline):
            transformers += flatten(model[:-1])
            model = model.steps[-1][1]
        elif isinstance(model, FrozenEstimator):
            model, frozen = model.estimator, True
        elif hasattr(model, "best_estimator_"):
            model = model.best_estimator_
        elif hasattr(model, "estimator_"):
            # RFE and RFECV fit their estimator to the columns that they keep.
            transformers += [model] if isinstance(model, RFE) else []
            model = model.estimator_
        else:
            if hasattr(model, "estimator"):
                check_is_fitted(model)
            raise TypeError(
                "Expected a fitted sksurvdist estimator, or a pipeline or a refitted search that "
                f"ends in one; got {type(model).__name__}."
            )
    check_is_fitted(model)
    return Chain(tuple(transformers), model, frozen)


def _known_names(step: object, passed_on: list[str] | None) -> list[str] | None:
    """Return the names that a step saw in ``fit``; failing that, those of the step before."""
    seen = list(getattr(step, "feature_names_in_", ()))
    # A step that turns an array into a table numbers its columns, which says less.
    numbered = seen == [f"x{j}" for j in range(len(seen))]
    return passed_on if not seen or (numbered and passed_on) else seen


def _names_out(step: Transformer, names: list[str] | None) -> list[str] | None:
    for given in (names, None):
        try:
            return [str(name) for name in step.get_feature_names_out(given)]  # type: ignore[attr-defined]
        except (AttributeError, TypeError, ValueError):
            continue
    # Equal numbers of columns in and out do not show that their order is kept, so do not guess.
    return None


def feature_names(
    transformers: Sequence[Transformer], estimator: object, n_features: int
) -> tuple[str, ...] | None:
    """Return the names of the columns that the estimator receives, if the steps can tell."""
    names = None
    for step in transformers:
        names = _names_out(step, _known_names(step, names))
    names = _known_names(estimator, names)
    return tuple(names) if names and len(names) == len(set(names)) == n_features else None
