"""A table of families, best first."""

from __future__ import annotations

import pandas as pd
from numpy.typing import ArrayLike

from sksurvdist.estimators.notes import issue
from sksurvdist.exceptions import BoundaryWarning
from sksurvdist.model_selection.docs import documented
from sksurvdist.model_selection.ranking import CRITERIA, as_table, rank, read_comparison
from sksurvdist.numerics.checks import check_choice
from sksurvdist.numerics.seeds import Seed


@documented
def compare_families(
    X: object,
    y: object,
    families: object = None,
    *,
    cv: object = None,
    criterion: str | None = None,
    sample_weight: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    random_state: Seed = 0,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> pd.DataFrame:
    """Fit several models to the same data, and rank them.

    Parameters
    ----------
    %(data)s
    families : list or dict of estimators or pipelines, optional
        Copies are fitted. A dict's keys name the rows. By default: exponential, Weibull,
        lognormal, log-logistic, gamma, Gompertz, Burr XII and generalized gamma. A frozen
        estimator is scored on these rows as it is, and cannot be cross-validated.

        If `y` has clusters, at least one must be a `SharedFrailty`; the others are models of no
        frailty. The default then has each family both without and with a gamma frailty.
    cv : int, splitter or iterable of splits, optional
        Cross-validate too. A number gives shuffled folds with equal shares of the failures. A
        splitter sees the event indicator as its ``y``. Subjects and clusters stay whole: a splitter
        sees each as one row, and given splits that would part one are refused.
    criterion : {"aic", "aicc", "bic", "cv"}, optional
        What orders and weighs the rows: by default "cv" if `cv` is given, and otherwise "aic".
    %(sample_weight)s
    groups : array-like of shape (n_rows,), optional
        Labels of rows that must share a fold, of `cv` or of a search among the `families`. Such
        a search keeps subjects and clusters whole only with a splitter such as ``GroupKFold``.
    random_state : int, Generator, RandomState or None, default=0
        Shuffles the rows when `cv` is a number.
    n_jobs : int or None
        The number of joblib workers.
    verbose : int, default=0
        Report progress, as joblib does.

    Returns
    -------
    pandas.DataFrame
        One row for each model, best first, with the columns ``family``, ``log_likelihood``,
        ``n_parameters``, ``aic``, ``aicc``, ``bic``, ``weight`` (Akaike's, or its like for the
        criterion), ``boundary`` (the limit at which the fit lies), ``error`` (why a model
        failed; it does not stop the others), ``effect`` and ``no_maximum``. With `cv`, also
        ``cv_log_likelihood`` per subject and ``cv_concordance``, each a mean over the folds. The
        latter is NaN under right truncation and excess hazard. AICc and BIC count subjects.

        ``no_maximum`` is True in place of a `BoundaryWarning`. Such a fit comes after all that
        have a maximum, and has no weight unless nothing else could be fitted.

    Raises
    ------
    ValueError
        If every model fails. It gives the reason for each.

    See Also
    --------
    FamilySelector : Makes the same choice inside an estimator.

    Examples
    --------
    >>> from sksurvdist import Exponential, LogNormal, Weibull
    >>> from sksurvdist.datasets import load_head_and_neck
    >>> table = compare_families(*load_head_and_neck(), [Exponential(), Weibull(), LogNormal()])
    >>> list(table["family"])
    ['LogNormal', 'Exponential', 'Weibull']
    """
    if criterion is None:
        criterion = "aic" if cv is None else "cv"
    check_choice("criterion", criterion, CRITERIA)
    if criterion == "cv" and cv is None:
        cv = 5
    comparison = read_comparison(families, X, y, sample_weight, groups, cv, random_state)
    trials, columns = rank(comparison, criterion, n_jobs, verbose)
    issue(note for trial in trials for note in trial.notes if note[0] is not BoundaryWarning)
    return as_table(columns)
