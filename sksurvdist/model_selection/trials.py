"""One model's fit to the data that several share, and its row in their table."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from sksurvdist.estimators.copies import fit_copy, takes_clusters
from sksurvdist.estimators.fitted import FittedModel, fitted_model
from sksurvdist.estimators.meta_estimators import last_step
from sksurvdist.fitting.data.chunks import informative
from sksurvdist.fitting.messages import Note
from sksurvdist.metrics import log_likelihood_scorer
from sksurvdist.model_selection.folds import Data, Fold
from sksurvdist.resampling.parallel import Portable

FIT_COLUMNS = ("log_likelihood", "n_parameters", "aic", "aicc", "bic")
CV_COLUMNS = ("cv_log_likelihood", "cv_concordance")


@dataclass
class Trial:
    """What came of one model.

    Attributes
    ----------
    name : str
    model : estimator or None
        A copy fitted to all the data, unless that failed.
    scores : dict
        The numbers in its row of the table.
    effect, boundary : str or None
    no_maximum : bool
        Whether the fit drew a `BoundaryWarning`.
    notes : list
        Its warnings, not yet issued.
    error : str or None
        As text, since not every exception survives the way back from a worker.
    wrong_type : bool
        Whether that was a ``TypeError``.
    """

    name: str
    model: object = None
    scores: dict[str, float] = field(default_factory=dict)
    effect: str | None = None
    boundary: str | None = None
    no_maximum: bool = False
    notes: list[Note] = field(default_factory=list)
    error: str | None = None
    wrong_type: bool = False


def _fit_scores(fitted: FittedModel, data: Data) -> dict[str, float]:
    if fitted.is_average:
        raise TypeError("An average is not one family. List its families instead.")
    k, n, log_likelihood = fitted.fit.n_parameters, fitted.fit.weight, fitted.fit.log_likelihood
    if fitted.frozen:
        # Its own log-likelihood is that of whichever rows it was fitted to.
        values, rows = fitted.read_data(data.X, data.y, data.weight)
        n = informative(rows)[0].subject_weights.sum()
        log_likelihood = fitted.log_likelihood(values, rows)
    aic = 2.0 * (k - log_likelihood)
    aicc = aic + 2 * k * (k + 1) / (n - k - 1) if n > k + 1 else np.inf
    bic = math.log(n) * k - 2.0 * log_likelihood
    return dict(zip(FIT_COLUMNS, (log_likelihood, k, aic, aicc, bic)))


def _cv_scores(model: object, data: Data, folds: list[Fold]) -> dict[str, float]:
    likelihoods, concordances = [], []
    for train, test in folds:
        fitted = fitted_model(fit_copy(model, *data.take(train))[0])
        if fitted.frozen:
            raise ValueError(
                "A frozen estimator is not fitted again, so it may have seen the held-out rows. "
                "Pass its estimator, or compare by an information criterion."
            )
        X, y, weight, _ = data.take(test)
        estimator, X = fitted.estimator, fitted.transform(X)
        likelihoods.append(log_likelihood_scorer(estimator, X, y, weight))
        try:
            concordances.append(estimator.score(X, y, weight))
        except ValueError:
            continue  # No two rows of this fold are comparable, or the design has no concordance.
    means = np.mean(likelihoods), np.mean(concordances) if concordances else np.nan
    return dict(zip(CV_COLUMNS, map(float, means)))


def run_trial(
    name: str, model: Portable[object], data: Data, folds: list[Fold] | None
) -> Portable[Trial]:
    """Fit and score a copy of the model. An error is part of the result."""
    trial = Trial(name, effect=getattr(last_step(model.value), "effect", None))
    try:
        data = data if takes_clusters(model.value) else data.without_clusters()
        copy, notes = fit_copy(model.value, *data)
        fitted = fitted_model(copy)
        scores, fit = _fit_scores(fitted, data), fitted.fit
        trial = Trial(name, copy, scores, fit.spec.effect, fit.boundary, not fit.regular, notes)
        if folds is not None:
            trial.scores |= _cv_scores(model.value, data, folds)
    except Exception as error:  # A pipeline's steps may raise anything.
        stage = "" if trial.model is None else "In cross-validation: "
        trial.error = stage + (str(error) or type(error).__name__)
        trial.wrong_type = isinstance(error, TypeError)
    return Portable(trial)
