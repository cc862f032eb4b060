"""Scorers for scikit-learn's ``scoring=``: callables of a model and data, greater being better."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.metadata_routing import MetadataRequest

from sksurvdist.estimators.fitted import fitted_model
from sksurvdist.metrics.brier import default_times, integrated_brier_score
from sksurvdist.metrics.concordance import concordance_index
from sksurvdist.metrics.survival_curves import read_competing
from sksurvdist.numerics.checks import check_choice
from sksurvdist.targets.outcomes import read_ages


class Scorer:
    """A measure of ``(model, X, y, sample_weight)``, as scikit-learn's searches expect it.

    Under metadata routing it asks for ``sample_weight``, since weights are frequencies and a
    score without them would describe other data.
    """

    def __init__(
        self, name: str, measure: Callable[..., float], sign: int, request: bool | str | None = True
    ) -> None:
        self.__name__, self._measure, self._sign, self._request = name, measure, sign, request

    def __call__(
        self, model: object, X: object, y: object, sample_weight: ArrayLike | None = None
    ) -> float:
        return self._sign * self._measure(model, X, y, sample_weight=sample_weight)

    def __repr__(self) -> str:
        return self.__name__

    def set_score_request(self, *, sample_weight: bool | str | None) -> Scorer:
        """Return a copy that asks for the weights (True), for an alias of them, or for none.

        The scorer itself is shared by all who import it, so it stays as it is.
        """
        scorer = Scorer(self.__name__, self._measure, self._sign, sample_weight)
        scorer.get_metadata_routing()  # Refuses a bad alias now, and not inside a search.
        return scorer

    def get_metadata_routing(self) -> MetadataRequest:
        """Return what the scorer asks of scikit-learn's metadata routing."""
        request = MetadataRequest(owner=self.__name__)
        request.score.add_request(param="sample_weight", alias=self._request)
        return request

    def _accept_sample_weight(self) -> bool:
        # With routing off, a search asks this of every scorer in a dict.
        return True


def mean_log_likelihood(
    model: object, X: object, y: object, *, sample_weight: ArrayLike | None = None
) -> float:
    """Return the log-likelihood of the data, divided by their number of subjects."""
    fitted = fitted_model(model, competing=True)
    total, n_subjects = fitted.total_log_likelihood(X, y, sample_weight)
    return total / n_subjects


def _cause_concordance(
    model: object,
    X: object,
    y: object,
    *,
    times: ArrayLike | None,
    cause: Hashable,
    sample_weight: ArrayLike | None,
) -> float:
    life, rows = read_competing(model, X, y, sample_weight, cause)
    grid = default_times(rows) if times is None else np.ravel(read_ages(times, "times"))
    risk = life.cumulative_incidence(grid, cause).mean(axis=1)
    return concordance_index(y, risk, sample_weight, cause=cause)


def make_cause_scorer(
    cause: Hashable, measure: str = "brier", *, times: ArrayLike | None = None
) -> Scorer:
    """Return a scorer of one cause's cumulative incidence under a ``CompetingRisks``.

    Parameters
    ----------
    cause : int or text
    measure : {"brier", "concordance"}, default="brier"
        Minus `integrated_brier_score`, or the `concordance_index` of each row's mean incidence over
        the `times`.
    times : array-like, optional
        As for `brier_score`. A concordance may be at one time.

    Returns
    -------
    callable
        For ``scoring=``. It takes ``(model, X, y, sample_weight=None)``, and greater is better.

    Examples
    --------
    >>> from sksurv.datasets import load_cgvhd
    >>> from sksurvdist import CompetingRisks, LogNormal
    >>> X, y = load_cgvhd()
    >>> model = CompetingRisks(LogNormal()).fit(X[["age"]], y)
    >>> round(make_cause_scorer(1, "concordance")(model, X[["age"]], y), 1)
    0.5
    """
    measures = {"brier": (integrated_brier_score, -1), "concordance": (_cause_concordance, 1)}
    check_choice("measure", measure, measures)
    if cause is None:
        raise ValueError("Name a cause. For all causes together, use integrated_brier_scorer.")
    function, sign = measures[measure]
    name = f"make_cause_scorer({cause!r}, {measure!r})"
    return Scorer(name, partial(function, times=times, cause=cause), sign)


log_likelihood_scorer = Scorer("log_likelihood_scorer", mean_log_likelihood, 1)
log_likelihood_scorer.__doc__ = """Score a model by its mean log-likelihood per subject.

This is the score by which to choose a family: it judges the whole predicted distribution, under
every kind of censoring and every study design. It is minus infinity if the model rules out some
row. Each row is a subject unless `y` has that field. If it has subjects or clusters, give a search
a splitter such as ``GroupKFold``, and pass them as its ``groups``.

Parameters
----------
model : estimator
    A fitted sksurvdist estimator, or a fitted pipeline or search that ends in one.
X, y, sample_weight
    As for ``fit``. The rows of Dask collections stay on the workers.

Returns
-------
float

Examples
--------
>>> from sksurvdist import Weibull
>>> from sksurvdist.datasets import load_aarset
>>> X, y = load_aarset()
>>> round(log_likelihood_scorer(Weibull().fit(X, y), X, y), 3)
-4.82
"""

integrated_brier_scorer = Scorer("integrated_brier_scorer", integrated_brier_score, -1)
integrated_brier_scorer.__doc__ = """Score a model by minus its `integrated_brier_score`.

The times and the censoring weights come from the scored rows alone, so a test fold may outlast
the training fold, and all models meet the same times in a fold. It also scores scikit-survival's
models, such as Cox's and a random survival forest, so that they can be compared with these.

Parameters
----------
model : estimator
    A fitted estimator of either package, or a fitted pipeline or search that ends in one.
X, y, sample_weight
    As for ``fit``.

Returns
-------
float
    Zero is perfect, and always predicting one half gives -0.25.

Examples
--------
>>> from sksurvdist import Weibull
>>> from sksurvdist.datasets import load_aarset
>>> X, y = load_aarset()
>>> round(integrated_brier_scorer(Weibull().fit(X, y), X, y), 1)
-0.2
"""
