"""scikit-learn's meta-estimators, taken apart into transformers and the estimator that they feed.

Only this file knows how pipelines, searches, feature elimination and frozen estimators nest.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol, cast

import numpy as np
from sklearn.feature_selection import RFE
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from sksurvdist.estimators.prediction import LifetimePredictor
from sksurvdist.targets.tables import column_labels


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


class _ToArray:
    """RFE fits its estimator to an array, even when ``set_output`` makes it give tables."""

    def transform(self, X: object) -> object:
        return X if column_labels(X) is None else np.asarray(X)

    def get_feature_names_out(self, names: list[str]) -> list[str]:
        return names


def last_step(model: object) -> object:
    """Return the end of nested pipelines, fitted or not; any other model is its own."""
    return last_step(model.steps[-1][1]) if isinstance(model, Pipeline) else model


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


def unwrap(model: object) -> tuple[list[Transformer], object, bool]:
    """Follow scikit-learn's meta-estimators to any model. Return what a `Chain` holds."""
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
        elif hasattr(model, "estimator_") and not hasattr(model, "estimators_"):
            # RFE and RFECV fit their estimator to the columns that they keep. In an ensemble it is
            # only the pattern for the members.
            transformers += [model, _ToArray()] if isinstance(model, RFE) else []
            model = model.estimator_
        else:
            break
    return transformers, model, frozen


def take_apart(model: object) -> Chain:
    """Follow a fitted model to the first sksurvdist estimator inside it."""
    transformers, model, frozen = unwrap(model)
    if not isinstance(model, LifetimePredictor):
        if hasattr(model, "estimator"):
            check_is_fitted(model)
        raise TypeError(
            "Expected a fitted sksurvdist estimator, or a pipeline or a refitted search that "
            f"ends in one; got {type(model).__name__}."
        )
    check_is_fitted(model)
    return Chain(tuple(transformers), model, frozen)


def _names_seen(step: object) -> list[str] | None:
    return list(getattr(step, "feature_names_in_", ())) or None


def _names_out(step: Transformer, names: list[str] | None) -> list[str] | None:
    """Return the names of a step's output, given any that the steps before it passed on."""
    seen = _names_seen(step)
    try:
        made = step.get_feature_names_out(seen or names)  # type: ignore[attr-defined]
    except (AttributeError, TypeError, ValueError):
        # As many columns out as in do not show that their order is kept, so do not guess.
        return None
    # A step that was given a table made from an array knows its columns only as x0, x1, ...
    better = dict(zip(seen, names)) if seen and names and len(seen) == len(names) else {}
    return [str(better.get(name, name)) for name in made]


def feature_names(
    transformers: Sequence[Transformer], estimator: object, n_features: int
) -> tuple[str, ...] | None:
    """Return the names of the columns that the estimator receives, if the steps can tell."""
    names = None
    for step in transformers:
        names = _names_out(step, names)
    if not (names and len(names) == len(set(names)) == n_features):
        names = _names_seen(estimator)
    return tuple(names) if names else None
