"""Fits of several models to the same data, and their order of merit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special
from sklearn.pipeline import Pipeline
from sklearn.utils.parallel import Parallel, delayed

from sksurvdist.estimators import classical, generalized
from sksurvdist.estimators.composite import SharedFrailty
from sksurvdist.estimators.copies import can_fit_on_workers, takes_clusters
from sksurvdist.estimators.meta_estimators import last_step
from sksurvdist.estimators.sharing import shared_data
from sksurvdist.exceptions import distinct_warnings
from sksurvdist.fitting.data.distributed import is_distributed
from sksurvdist.model_selection.folds import Data, Fold, make_folds, read_outcomes
from sksurvdist.model_selection.trials import CV_COLUMNS, FIT_COLUMNS, Trial, run_trial
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.seeds import Seed
from sksurvdist.resampling.parallel import Portable
from sksurvdist.targets import Observations
from sksurvdist.targets.observations import describe_design

#: A table as plain lists, which a pickle can hold whatever the release of pandas.
Columns = dict[str, list[object]]

CRITERIA = ("aic", "aicc", "bic", "cv")
_DEFAULT_FAMILIES = (
    classical.Exponential,
    classical.Weibull,
    classical.LogNormal,
    classical.LogLogistic,
    classical.Gamma,
    classical.Gompertz,
    generalized.BurrXII,
    generalized.GeneralizedGamma,
)


class Comparison(NamedTuple):
    """Models by name, and their data. `rows` is None if those stay on Dask's workers."""

    families: dict[str, object]
    data: Data
    rows: Observations | None
    folds: list[Fold] | None


def _name(model: object) -> str:
    return " ".join(repr(last_step(model)).split()).replace("()", "")


def _read_families(families: object, clustered: bool) -> dict[str, object]:
    """Return the models under readable, distinct names."""
    if families is None:
        families = [kind() for kind in _DEFAULT_FAMILIES]
        if clustered:
            families += [SharedFrailty(kind()) for kind in _DEFAULT_FAMILIES]
    if isinstance(families, str | Pipeline) or not isinstance(families, Iterable):
        raise TypeError(f"families must be a list or a dict of estimators, got {families!r}.")
    models = list(families.values() if isinstance(families, Mapping) else families)
    if not models:
        raise ValueError("families is empty. Give at least one estimator, or None for the default.")
    for model in models:
        if isinstance(model, type) or not hasattr(model, "fit"):
            raise TypeError(
                f"families must contain estimators, such as Weibull(), or pipelines; got {model!r}."
            )
    if clustered and not any(map(takes_clusters, models)):
        raise ValueError(
            f"None of the families allows for {describe_design('cluster')}. Add one such as "
            "SharedFrailty(Weibull()). Or build y without cluster, and pass the clusters as "
            "groups= to keep each in one fold."
        )
    if isinstance(families, Mapping):
        return dict(families)
    seen: Counter[str] = Counter()
    named = {}
    for model in models:
        seen[name := _name(model)] += 1
        named[name if seen[name] == 1 else f"{name} #{seen[name]}"] = model
    return named


def read_comparison(
    families: object,
    X: object,
    y: object,
    sample_weight: ArrayLike | None,
    groups: ArrayLike | None,
    cv: object,
    random_state: Seed,
) -> Comparison:
    """Check the models and the data, and make any folds. Gather Dask's rows only if need be."""
    if cv is None and is_distributed(X, y, sample_weight):
        models = _read_families(families, clustered=False)
        if can_fit_on_workers(models.values(), X, y, sample_weight, groups):
            return Comparison(models, Data(X, y, sample_weight, None), None, None)  # type: ignore[arg-type]
        families = None if families is None else models  # An iterator has been used up.
    data, rows = read_outcomes(X, y, sample_weight, groups)
    models = _read_families(families, rows.cluster is not None)
    folds = None if cv is None else make_folds(cv, rows, data.groups, random_state)
    return Comparison(models, data, rows, folds)


def _column(trials: list[Trial], name: str) -> Floats:
    return np.array([trial.scores.get(name, np.nan) for trial in trials])


def _failure(trials: list[Trial]) -> Exception:
    """Return the error for when no model is left to rank, with each distinct cause once."""
    names: dict[str | None, list[str]] = {}
    for trial in trials:
        names.setdefault(trial.error, []).append(trial.name)
    causes = (f"{', '.join(failed)}: {error}" for error, failed in names.items())
    kind = TypeError if all(trial.wrong_type for trial in trials) else ValueError
    return kind("\n".join(["Every candidate model failed, so none can be ranked.", *causes]))


def rank(
    comparison: Comparison,
    criterion: str,
    n_jobs: int | None,
    verbose: int = 0,
) -> tuple[list[Trial], Columns]:
    """Fit every model. Return the trials, best first, and the columns of their table.

    A likelihood with no maximum flatters its fit, which may give new rows no probability at all.
    So such a fit comes after all that have one, and has weight only if it is the best that is left.
    """
    families, data, rows, folds = comparison
    if rows is None:
        n_jobs = 1  # Each fit uses the whole cluster, which another process could not reach.
    elif data.groups is None and not rows.are_independent:
        # A search among the families then keeps these whole too, if its splitter takes groups.
        data = data._replace(groups=rows.clusters)
    tasks = (delayed(run_trial)(name, Portable(m), data, folds) for name, m in families.items())
    with distinct_warnings() if rows is None else shared_data(data.X, data.y, data.weight):
        trials = [result.value for result in Parallel(n_jobs=n_jobs, verbose=verbose)(tasks)]

    # Each criterion on the scale of a log-likelihood of all the data.
    if criterion == "cv" and rows is not None:
        merit = _column(trials, "cv_log_likelihood") * rows.subject_weights.sum()
    else:
        merit = -_column(trials, criterion) / 2
    failed, no_maximum = np.isnan(merit), np.array([trial.no_maximum for trial in trials])
    if failed.all():
        raise _failure(trials)
    order = np.lexsort((_column(trials, "aic"), -merit, no_maximum, failed))
    trials, merit = [trials[i] for i in order], np.where(failed | no_maximum, -np.inf, merit)[order]
    # Where the criterion rules out all alike, the first is the best by AIC or the best of the rest.
    weights = special.softmax(merit) if np.isfinite(merit[0]) else np.eye(1, len(trials))[0]

    columns: Columns = {"family": [trial.name for trial in trials]}
    columns |= {name: _column(trials, name).tolist() for name in FIT_COLUMNS}
    columns["weight"] = weights.tolist()
    columns |= {name: [getattr(t, name) for t in trials] for name in ("boundary", "error")}
    columns |= {name: _column(trials, name).tolist() for name in CV_COLUMNS if folds is not None}
    columns |= {name: [getattr(t, name) for t in trials] for name in ("effect", "no_maximum")}
    return trials, columns


def as_table(columns: Columns) -> pd.DataFrame:
    """Return the columns that `rank` gave as a table, with None where there is nothing to say."""
    texts = columns.keys() & {"boundary", "error", "effect"}
    return pd.DataFrame(columns | {name: pd.Series(columns[name], dtype=object) for name in texts})
