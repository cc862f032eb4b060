"""Replicates of a ``FamilySelector``, each of which chooses its family anew."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol, cast

import numpy as np
from numpy.typing import ArrayLike

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.estimators.copies import fit_copy
from sksurvdist.estimators.fitted import FittedModel, fitted_model
from sksurvdist.numerics.arrays import Floats
from sksurvdist.resampling import Simulation
from sksurvdist.targets import gather
from sksurvdist.targets.builders import as_target
from sksurvdist.targets.tables import take_rows


class _Selector(Protocol):
    best_estimator_: object
    estimators_: list[object]
    weights_: Floats


def reselector(
    model: FittedModel,
    X: object,
    training: tuple[object, object, ArrayLike | None],
    simulation: Simulation,
) -> Callable[[np.random.Generator], LifetimeDistribution]:
    """Return a function that predicts for X from the selector, fitted to one simulated sample.

    Each sample comes from a family drawn by the selector's weights (Buckland, Burnham and Augustin,
    1997). Samples from the best family alone would mostly confirm the choice. A selector that
    averages also predicts from each sample's best family, since the spread of an average would hide
    that one of its families may be the true one.
    """
    selector = cast(_Selector, model.selector)
    n_before = len(model.transformers) - len(fitted_model(selector).transformers)
    before = FittedModel(model.estimator, model.transformers[:n_before])
    X_train, y, sample_weight = gather(*training)
    X, X_train = before.transform(X), before.transform(X_train)
    (candidates,) = selector.weights_.nonzero()
    samplers = [
        simulation.sampler(
            *fitted_model(selector.estimators_[i]).read_training(X_train, y, sample_weight)
        )
        for i in candidates
    ]

    def replicate(rng: np.random.Generator) -> LifetimeDistribution:
        sampler = samplers[rng.choice(len(samplers), p=selector.weights_[candidates])]
        numbers, rows = sampler.sample_rows(rng)
        copy, _ = fit_copy(selector, take_rows(X_train, numbers), as_target(rows))
        return fitted_model(cast(_Selector, copy).best_estimator_).predict_distribution(X)

    return replicate
