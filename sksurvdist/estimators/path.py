"""Predictions for a subject whose covariates change."""

from __future__ import annotations

from numpy.typing import ArrayLike

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.distribution.combining import follow_path
from sksurvdist.distribution.competing import CompetingLifetime
from sksurvdist.estimators.fitted import predict_distribution
from sksurvdist.targets import gather


def predict_path(model: object, X: object, starts: ArrayLike) -> LifetimeDistribution:
    """Predict the lifetime of one subject, whose covariates are ``X[i]`` from ``starts[i]`` on.

    Under ``effect="aft"`` the subject ages at the speed ``exp(-eta)`` of its current covariates,
    and keeps the age that it has reached. This is the cumulative exposure model of step-stress
    tests (Nelson, 1980). Under the other effects, each period has the hazard that its row of X has
    at that time. Both agree with the likelihood of start-stop rows. For a `SharedFrailty` the path
    acts on the hazard given the frailty, and the result is that of a subject in a new cluster.

    Parameters
    ----------
    model : estimator
        A fitted sksurvdist estimator, or a fitted pipeline or search that ends in one. For a
        ``FamilySelector`` that averages, the result is the average of its families' predictions.
    X : array-like of shape (n_periods, n_features)
        As `model` takes it. The first row also holds before its start, and the last for ever.
    starts : array-like of shape (n_periods,)
        Increasing times.

    Returns
    -------
    LifetimeDistribution
        It has no row axis, and starts at time zero. For a subject known to be alive at some time,
        use its ``given``. For a `CompetingRisks` it is a `CompetingLifetime`.

    Raises
    ------
    ValueError
        Under "aft", if the rows differ in more than their time scale, or if covariates scale only
        a part of the lifetime, as in `Shifted`.

    Examples
    --------
    >>> from sksurvdist import Weibull, predict_path
    >>> from sksurvdist.datasets import load_insulating_fluid
    >>> import pandas as pd
    >>> model = Weibull().fit(*load_insulating_fluid())
    >>> steps = pd.DataFrame({"kilovolts": [26, 30, 34]})
    >>> predict_path(model, steps, [0, 60, 120]).sf([60, 120, 180]).round(2)
    array([0.89, 0.48, 0.02])
    """
    X, starts = gather(X, starts)
    periods = predict_distribution(model, X)
    if isinstance(periods, CompetingLifetime):
        return CompetingLifetime({c: follow_path(d, starts) for c, d in periods.by_cause.items()})
    return follow_path(periods, starts)
