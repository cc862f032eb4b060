"""Membership probabilities, through any pipeline or search."""

from __future__ import annotations

from sksurvdist.estimators.composite import Mixture, MixtureCure
from sksurvdist.estimators.composite.mixtures import memberships
from sksurvdist.estimators.fitted import fitted_model
from sksurvdist.numerics.arrays import Floats


def predict_membership(model: object, X: object, y: object) -> Floats:
    """Predict which sub-population each row belongs to, given what was observed of it.

    This is `Mixture.predict_membership` or `MixtureCure.predict_membership`, for a model that may
    be inside a pipeline, a search or a ``FamilySelector``.

    Parameters
    ----------
    model : estimator
        A fitted `Mixture` or `MixtureCure`, or a fitted pipeline or search that ends in one.
    X : array-like of shape (n_rows, n_features), or None
    y : array-like of shape (n_rows,)
        The rows' outcomes so far. Each start-stop row gets its subject's probabilities as they
        stand at the row's end. With a ``background``, one who died may have been cured.

    Returns
    -------
    ndarray of shape (n_rows, n_components)
        For a cure model, the probabilities of being cured and of being uncured. If X or y is a
        Dask collection, this is a lazy Dask array.

    Examples
    --------
    >>> from sksurvdist import LogNormal, MixtureCure, datasets
    >>> model = MixtureCure(LogNormal()).fit(*datasets.load_head_and_neck())
    >>> predict_membership(model, None, ["100+", "1500+", "1500"])[:, 0].round(2)
    array([0.06, 0.56, 0.  ])
    """
    found = fitted_model(model)
    if not isinstance(found.estimator, Mixture | MixtureCure):
        name = "an average of families" if found.is_average else found.fit.family.name
        raise ValueError(
            f"predict_membership does not support {name}. It needs one model whose outermost "
            "family is a Mixture or a MixtureCure."
        )
    return memberships(found.estimator, X, y, found.transformers)
