"""Fits of several models to the same data, and their order of merit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils.parallel import Parallel, delayed

from sksurvdist.estimators import simple
from sksurvdist.estimators.base import LifetimeEstimator
from sksurvdist.estimators.reach import unwrap
from sksurvdist.fitting.diagnosis import Note
from sksurvdist.metrics import log_likelihood_scorer
from sksurvdist.model_selection.candidates import fit_transformers
from sksurvdist.model_selection.folds import Data

CRITERIA = ("aic", "aicc", "bic", "cv")
_FIT_COLUMNS = ("log_likelihood", "n_parameters", "aic", "aicc", "bic")
_CV_COLUMNS = ("cv_log_likelihood", "cv_concordance")
_DEFAULT_FAMILIES = (
    simple.Exponential,
    simple.Weibull,
    simple.LogNormal,
    simple.LogLogistic,
    simple.Gamma,
    simple.Gompertz,
    simple.BurrXII,
    simple.GeneralizedGamma,
)


def _name(model: Any) -> str:
    if isinstance(model, Pipeline):
        return _name(model.steps[-1][1])
    return " ".join(repr(model).split()).replace("()", "")


def read_families(families: Any) -> dict[str, Any]:
    """Return the models under readable, distinct names."""
    if families is None:
        families = [kind() for kind in _DEFAULT_FAMILIES]
    if isinstance(families, str | Pipeline) or not np.iterable(families):
        raise TypeError(f"families must be a list or a dict of estimators, got {families!r}.")
    models = list(families.values() if isinstance(families, Mapping) else families)
    if not models:
        raise ValueError("families is empty. Give at least one estimator, or None for the default.")
    for model in models:
        if isinstance(model, type) or not hasattr(model, "fit"):
            raise TypeError(
                f"families must hold estimators, such as Weibull(), or pipelines; got {model!r}."
            )
    if isinstance(families, Mapping):
        return dict(families)
    seen: Counter[str] = Counter()
    named = {}
    for model in models:
        seen[name := _name(model)] += 1
        named[name if seen[name] == 1 else f"{name} #{seen[name]}"] = model
    return named


@dataclass
class Trial:
    """What came of one model: its fit, its row of the table, and its warnings or its error."""

    name: str
    model: Any = None
    scores: dict[str, Any] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    error: Exception | None = None


def _fit_copy(model: Any, data: Data) -> tuple[Any, list[Note]]:
    """Return a fitted copy and its warnings, unissued: catching them is not safe in threads."""
    model = clone(model)
    last, X = fit_transformers(model, data.X, data.y)
    if type(last).fit is not LifetimeEstimator.fit:
        last.fit(X, data.y, **({} if data.weight is None else {"sample_weight": data.weight}))
        return model, []
    return model, last._fit_quietly(X, data.y, data.weight)


def _fit_scores(model: Any) -> dict[str, Any]:
    estimator = unwrap(model)[0]
    if not isinstance(estimator, LifetimeEstimator):
        raise TypeError(f"{type(estimator).__name__} is not one family. List its families instead.")
    k, aic = estimator.n_parameters_, estimator.aic_
    spare = estimator._fit.weight - k - 1
    aicc = aic + 2 * k * (k + 1) / spare if spare > 0 else np.inf
    scores = zip(_FIT_COLUMNS, (estimator.log_likelihood_, k, aic, aicc, estimator.bic_))
    return dict(scores, boundary=estimator.boundary_)


def _cv_scores(model: Any, data: Data, folds: list[tuple[Any, Any]]) -> dict[str, float]:
    likelihoods, concordances = [], []
    for train, test in folds:
        held_out = data.take(test)
        estimator, X = unwrap(_fit_copy(model, data.take(train))[0], held_out.X)
        likelihoods.append(log_likelihood_scorer(estimator, X, held_out.y, held_out.weight))
        try:
            concordances.append(estimator.score(X, held_out.y, held_out.weight))
        except ValueError:
            continue  # No two rows of this fold are comparable.
    means = np.mean(likelihoods), np.mean(concordances) if concordances else np.nan
    return dict(zip(_CV_COLUMNS, map(float, means)))


def _try(name: str, model: Any, data: Data, folds: list[tuple[Any, Any]] | None) -> Trial:
    trial = Trial(name)
    try:
        fitted, notes = _fit_copy(model, data)
        trial = Trial(name, fitted, _fit_scores(fitted), notes)
        if folds is not None:
            trial.scores |= _cv_scores(model, data, folds)
    except Exception as error:  # A pipeline's steps may raise anything.
        trial.error = error
    return trial


def rank(
    families: dict[str, Any],
    data: Data,
    folds: list[tuple[Any, Any]] | None,
    criterion: str,
    n_jobs: int | None,
    verbose: int = 0,
) -> tuple[list[Trial], dict[str, list[Any]]]:
    """Fit every model. Return the trials, best first, and the columns of their table."""
    tasks = (delayed(_try)(name, model, data, folds) for name, model in families.items())
    trials = Parallel(n_jobs=n_jobs, verbose=verbose)(tasks)

    def column(name: str) -> Any:
        return np.array([trial.scores.get(name, np.nan) for trial in trials])

    # Each criterion on the scale of a log-likelihood of all the data.
    if criterion == "cv":
        merit = column("cv_log_likelihood") * data.total_weight
    else:
        merit = -column(criterion) / 2
    order = np.lexsort((column("aic"), -merit))
    trials, merit = [trials[i] for i in order], merit[order]
    weights = np.zeros(len(trials))
    if np.isfinite(merit[0]):
        weights = special.softmax(np.where(np.isnan(merit), -np.inf, merit))
    elif merit[0] == -np.inf:
        weights[0] = 1.0  # The criterion rules out all alike, and AIC has broken the tie.

    columns: dict[str, list[Any]] = {"family": [trial.name for trial in trials]}
    columns |= {name: column(name).tolist() for name in _FIT_COLUMNS}
    columns["weight"] = weights.tolist()
    columns["boundary"] = [trial.scores.get("boundary") for trial in trials]
    columns["error"] = [_error_text(trial) for trial in trials]
    columns |= {name: column(name).tolist() for name in _CV_COLUMNS if folds is not None}
    return trials, columns


def _error_text(trial: Trial) -> str | None:
    if trial.error is None:
        return None
    stage = "" if trial.model is None else "In cross-validation: "
    return stage + (str(trial.error) or type(trial.error).__name__)


def as_table(columns: dict[str, list[Any]]) -> pd.DataFrame:
    """Return the columns that `rank` gave as a table, with None where there is nothing to say."""
    notes = {name: pd.Series(columns[name], dtype=object) for name in ("boundary", "error")}
    return pd.DataFrame(columns | notes)
