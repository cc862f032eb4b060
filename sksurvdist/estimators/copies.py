"""Fit copies of a user's estimators and pipelines, with the weights passed to every step.

Weights are frequencies, so a scaler or a binning that missed them would describe other data. They
travel by scikit-learn's metadata routing, which is switched on for the fit: nothing else reaches
inside a ``ColumnTransformer`` or ``RFECV``. A transformer that has declined them does not get them.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from numpy.typing import ArrayLike
from sklearn import config_context
from sklearn.base import BaseEstimator, clone
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import MetadataRequest, get_routing_for_object

from sksurvdist.estimators.base import LifetimeEstimator
from sksurvdist.estimators.composite import SharedFrailty
from sksurvdist.estimators.meta_estimators import feature_names, flatten, last_step
from sksurvdist.estimators.notes import held_notes
from sksurvdist.estimators.prediction import LifetimePredictor
from sksurvdist.fitting import Specification
from sksurvdist.fitting.data.distributed import is_distributed
from sksurvdist.fitting.messages import Note
from sksurvdist.numerics.arrays import Matrix
from sksurvdist.targets import Features, Observations, gather, read_data, read_target
from sksurvdist.targets.partitions import has_dependent_rows

#: What is given for each row besides X and y, by the name of its argument.
Metadata = Mapping[str, object]


def _parts(item: object) -> Iterator[object]:
    """Yield an estimator and all in its settings, except what a copy shares with the original."""
    if isinstance(item, FrozenEstimator | type):
        return
    yield item
    if isinstance(item, BaseEstimator):
        item = item.get_params(deep=False)
    if isinstance(item, dict):
        item = list(item.values())
    for inner in item if isinstance(item, list | tuple) else ():
        yield from _parts(inner)


def takes_clusters(model: object) -> bool:
    """Return whether a model, or any that it chooses among, needs the field ``cluster`` of `y`."""
    while isinstance(last := last_step(model), FrozenEstimator):
        model = last.estimator
    return any(isinstance(part, SharedFrailty) for part in _parts(model))


def can_fit_on_workers(
    models: Iterable[object], X: object, y: object, sample_weight: object, groups: object
) -> bool:
    """Return whether some argument is Dask's, and every model can fit it where it is."""
    return (
        is_distributed(X, y, sample_weight)
        and groups is None
        and not has_dependent_rows(y)
        and all(isinstance(m, LifetimeEstimator) and not takes_clusters(m) for m in models)
    )


def _request(model: object, metadata: Metadata) -> None:
    """Make each part of a copy ask for the metadata that it takes, unless it has said otherwise."""
    for part in _parts(model):
        for method in ("fit", "score"):
            if not hasattr(part, f"set_{method}_request"):
                continue
            routing = get_routing_for_object(part)
            if not isinstance(routing, MetadataRequest):
                continue  # A meta-estimator only passes on what its parts ask for.
            requests = getattr(routing, method).requests
            unset = {name for name in metadata if requests.get(name, False) is None}
            if method == "fit" and isinstance(part, LifetimePredictor):
                # Likelihoods compare only if all are of the same data.
                unset |= {"sample_weight"} & metadata.keys() & requests.keys()
            if unset:
                getattr(part, f"set_{method}_request")(**dict.fromkeys(unset, True))


def _call(
    step: BaseEstimator, method: str, X: object, y: object, metadata: Metadata, *always: str
) -> object:
    """Call a step's method of fitting, with the metadata that it wants and those in `always`."""
    if metadata:
        with config_context(enable_metadata_routing=True):
            _request(step, metadata)
            wanted = {*get_routing_for_object(step).consumes(method, list(metadata)), *always}
            if passed := {name: metadata[name] for name in metadata if name in wanted}:
                return getattr(step, method)(X, y, **passed)
    return getattr(step, method)(X, y)


def _fit_transformers(
    model: BaseEstimator, X: object, y: object, metadata: Metadata
) -> tuple[list[Pipeline], BaseEstimator, object]:
    """Fit all but the last step of nested pipelines in place. Return them, it, and its input."""
    heads = []
    while isinstance(model, Pipeline):
        head, last = model[:-1], model.steps[-1]
        if head.steps:
            X = _call(head, "fit_transform", X, y, metadata)
        # A pipeline with a cache fits copies of its steps.
        model.steps = [*head.steps, last]
        heads.append(head)
        model = last[1]
    return heads, model, X


def fit_copy(
    model: object, X: object, y: object, sample_weight: object = None, groups: object = None
) -> tuple[BaseEstimator, list[Note]]:
    """Return a fitted copy of any model, and its warnings, which are not issued."""
    given = {"sample_weight": sample_weight, "groups": groups}
    metadata = {name: value for name, value in given.items() if value is not None}
    copy = clone(model)
    with held_notes() as notes:
        _, last, X = _fit_transformers(copy, X, y, metadata)
        if isinstance(last, LifetimeEstimator):
            last.fit(X, y, **{name: metadata[name] for name in metadata.keys() - {"groups"}})  # type: ignore[arg-type]
        else:
            _call(last, "fit", X, y, metadata, "sample_weight")
    return copy, notes


def specify_columns(
    model: LifetimeEstimator, features: Features
) -> tuple[Specification, list[Note]]:
    """Return the model that an estimator describes for some columns, and its settings' warnings."""
    return model._specification(features), model._notes()


def specify(
    model: object, X: object, y: object, sample_weight: ArrayLike | None
) -> tuple[Specification, Matrix, Observations, list[Note]]:
    """Return what the engine needs to fit an estimator or a pipeline, and the settings' warnings.

    A pipeline's transformers are fitted here, once. The model itself is left as it is.
    """
    X, y, sample_weight = gather(X, y, sample_weight)
    heads: list[Pipeline] = []
    if isinstance(model, Pipeline):
        metadata = {}
        if sample_weight is not None:
            metadata["sample_weight"] = read_target(y, sample_weight).weights
        heads, model, X = _fit_transformers(clone(model), X, y, metadata)
    if not isinstance(model, LifetimeEstimator):
        raise TypeError(
            "Expected an estimator of one family, such as Weibull(), or a pipeline that ends in "
            f"one; got {model!r}. For a search or a FamilySelector, pass its best_estimator_. A "
            "frozen estimator cannot be fitted again: pass its estimator. For a CompetingRisks, "
            "pass estimators_[cause], with a y in which only that cause is the event."
        )
    features, rows = read_data(X, y, sample_weight)
    spec, notes = specify_columns(model, features)
    if spec.labels is None:
        transformers = [step for head in heads for step in flatten(head)]
        spec = replace(spec, labels=feature_names(transformers, None, features.values.shape[1]))
    return spec, features.values, rows, notes
