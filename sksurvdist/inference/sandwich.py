"""The sandwich covariance of Huber (1967) and White (1982)."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sksurvdist.estimators.fitted import Training, fitted_model
from sksurvdist.inference.covariance import labelled
from sksurvdist.numerics.arrays import Floats, Integers
from sksurvdist.targets import Observations, gather
from sksurvdist.targets.designs import listed_rows, read_groups


def _group_codes(groups: object, rows: Observations) -> Integers:
    """Return the group of each of the rows' `clusters`."""
    labels, apart = read_groups(np.asarray(groups, dtype=object), rows)
    if apart.any():
        name = "subject" if rows.cluster is None else "cluster"
        own = rows.clusters == rows.clusters[apart.argmax()]
        raise ValueError(
            f"groups splits a {name} of y, in {listed_rows(own)}. Give all the rows of a {name} "
            f"the same label, or leave groups out: each {name} is then a group."
        )
    return pd.factorize(labels[rows.first_of_cluster])[0]


def _sums(codes: Integers, scores: Floats) -> Floats:
    return np.column_stack([np.bincount(codes, column) for column in scores.T])


def sandwich(training: Training, groups: object) -> Floats:
    """Return the robust covariance of the fit's coordinates and coefficients."""
    fit, X, rows = training
    weights = rows.weights[:, None]
    totals = _sums(rows.clusters, weights * np.where(weights > 0, fit.row_scores(X, rows), 0.0))
    counts = rows.cluster_weights
    if fit.spec.alpha:
        # Here the scores sum to the penalty's slope, which is no part of their variance.
        totals -= np.outer(counts / counts.sum(), totals.sum(axis=0))
    if groups is not None:
        codes = _group_codes(groups, rows)
        totals, counts = _sums(codes, totals), (np.bincount(codes, counts) > 0).astype(float)
    if (groups is not None or rows.cluster is not None) and counts.sum() < 2:
        name = "y" if groups is None else "groups"
        raise ValueError(f"{name} has one cluster, and a variance between clusters needs many.")
    totals = totals[counts > 0] / np.sqrt(counts[counts > 0, None])
    influence = totals @ fit.covariance
    return influence.T @ influence


def robust_covariance(
    model: object,
    X: object,
    y: object,
    *,
    groups: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
) -> pd.DataFrame:
    """Return a covariance of the estimates that holds when the family is wrong, or rows cluster.

    It is the sandwich ``H^-1 (sum of s s') H^-1`` of the information H and the scores s of the
    rows, subjects or clusters, with no small-sample factor, so with fewer than about 40 clusters it
    is too small. Without weights it equals that of R's ``survreg(robust=TRUE)``. With weights,
    which are frequencies here, it does not.

    Parameters
    ----------
    model : estimator
        A fitted sksurvdist estimator, or a fitted pipeline or search that ends in one.
    X, y
        The data that the model was fitted to.
    groups : array-like of shape (n_rows,), optional
        Rows with the same label may depend on each other. By default the groups are the clusters
        of `y`, or else its subjects. Any others must keep those whole.
    sample_weight : array-like of shape (n_rows,), optional
        As given to ``fit``. Weights equal repeated rows; for sampling weights, also give each row
        its own label in `groups`.

    Returns
    -------
    pandas.DataFrame
        Labelled as ``covariance_`` is, and NaN where that is. Pass it as ``covariance=`` to
        `report`, `confidence_band`, `standardize` and the like.

    Examples
    --------
    >>> import numpy as np
    >>> from sksurvdist import Weibull
    >>> from sksurvdist.datasets import load_insulating_fluid
    >>> X, y = load_insulating_fluid()
    >>> model = Weibull().fit(np.log(X), y)
    >>> list(robust_covariance(model, np.log(X), y).columns)
    ['shape', 'scale', 'kilovolts']
    """
    X, y, groups, sample_weight = gather(X, y, groups, sample_weight)
    training = fitted_model(model).read_training(X, y, sample_weight)
    return labelled(training.fit, sandwich(training, groups))
