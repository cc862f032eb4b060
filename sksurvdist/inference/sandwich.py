"""The sandwich covariance of Huber (1967) and White (1982)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sksurvdist.estimators.fitted import FittedModel, Training, fitted_model
from sksurvdist.inference.covariance import labelled
from sksurvdist.numerics.arrays import Floats, Integers
from sksurvdist.targets import Observations
from sksurvdist.targets.designs import listed_rows, read_groups


def _group_labels(groups: object, rows: Observations) -> np.ndarray:
    """Return the group of each of the rows' `clusters`."""
    labels, apart = read_groups(np.asarray(groups, dtype=object), rows)
    if apart.any():
        name = "subject" if rows.cluster is None else "cluster"
        own = rows.clusters == rows.clusters[apart.argmax()]
        raise ValueError(
            f"groups splits a {name} of y, in {listed_rows(own)}. Give all the rows of a {name} "
            f"the same label, or leave groups out: each {name} is then a group."
        )
    return labels[rows.first_of_cluster]


def _sums(codes: Integers, terms: Floats) -> Floats:
    return np.column_stack([np.bincount(codes, column) for column in terms.T])


class _Groups(NamedTuple):
    """Labels of groups, each with a row of `_influence`. A label may occur several times."""

    labels: np.ndarray
    influence: Floats

    def merged(self) -> _Groups:
        """Return the groups with one row for each label."""
        codes, labels = pd.factorize(self.labels)
        return _Groups(labels, _sums(codes, self.influence))


class _Moments(NamedTuple):
    """The sums of independent rows of `_influence`, and of their products."""

    total: Floats
    products: Floats


def _influence(training: Training) -> Floats:
    """Return each cluster's influence on the estimates, and in a last column its count."""
    fit, X, rows = training
    weights = rows.weights[:, None]
    totals = _sums(rows.clusters, weights * np.where(weights > 0, fit.row_scores(X, rows), 0.0))
    return np.column_stack([totals @ fit.covariance, rows.cluster_weights])


def _moments(influence: Floats, clustered_by: str | None) -> _Moments:
    """Add up the rows of `influence`. A group or a cluster counts once, however large it is."""
    influence = influence[influence[:, -1] > 0]
    if clustered_by and len(influence) < 2:
        raise ValueError(
            f"{clustered_by} has one cluster, and a variance between clusters needs many."
        )
    scaled = influence if clustered_by else influence / np.sqrt(influence[:, -1:])
    return _Moments(influence.sum(axis=0), scaled.T @ scaled)


def _own_moments(training: Training) -> _Moments:
    return _moments(_influence(training), None if training.rows.cluster is None else "y")


def _groups(training: Training, groups: object) -> _Groups:
    return _Groups(_group_labels(groups, training.rows), _influence(training)).merged()


def sandwich(
    model: FittedModel, X: object, y: object, sample_weight: ArrayLike | None, groups: object
) -> Floats:
    """Return the robust covariance of the fit's coordinates and coefficients."""
    if groups is None:
        total, products = map(
            np.add.reduce, zip(*model.map_training(_own_moments, X, y, sample_weight))
        )
    else:
        parts = model.map_training(_groups, X, y, sample_weight, groups=groups)
        whole = _Groups(*map(np.concatenate, zip(*parts))).merged()
        total, products = _moments(whole.influence, "groups")
    if not model.fit.spec.alpha:
        return products[:-1, :-1]
    # Here the scores sum to the penalty's slope, which is no part of their variance.
    centring = np.vstack([np.eye(len(total) - 1), -total[:-1] / total[-1]])
    return centring.T @ products @ centring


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
    fitted = fitted_model(model)
    return labelled(fitted.fit, sandwich(fitted, X, y, sample_weight, groups))
