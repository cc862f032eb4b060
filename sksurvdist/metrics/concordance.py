"""Harrell's concordance index."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from sksurvdist.numerics.arrays import LARGEST
from sksurvdist.numerics.concordance import concordance
from sksurvdist.targets import Observations, gather, read_numbers, read_target
from sksurvdist.targets.competing import read_competing_target
from sksurvdist.targets.vectors import check_length


def _for_cause(y: object, sample_weight: object, cause: Hashable) -> Observations:
    """Return rows in which a failure from another cause outlasts every failure from this one."""
    rows = read_competing_target(y, sample_weight)
    if not (own := rows.failed_from(cause)).any():
        raise ValueError(
            f"y has no failure from the cause {cause!r}, so its concordance is undefined. Its "
            f"causes are {list(rows.causes)}. If it is a fold of cross-validation, stratify the "
            "folds by cause."
        )
    lower = np.where(rows.event & ~own, LARGEST, rows.lower)
    return replace(rows.of_cause(cause), lower=lower)


def concordance_index(
    y: object, risk: ArrayLike, sample_weight: ArrayLike | None = None, *, cause: Hashable = None
) -> float:
    """Return the share of comparable pairs of rows that `risk` puts in the right order.

    A pair is comparable when it is certain which of the two failed first and, with delayed
    entry, the other had entered before that failure was seen. Risks within 1e-8 of each other
    are tied and count a half. Under right censoring this is scikit-survival's
    ``concordance_index_censored``, computed in O(n log n).

    Concordance sees only ranks, so it hardly tells one family from another. Compare families
    by their log-likelihood.

    Parameters
    ----------
    y : array-like of shape (n_rows,)
        As for ``fit``, without ``cutoff`` or ``background``. Start-stop rows count as delayed
        entry, so each failure meets the other subjects at the risks that they had at that time.
    risk : array-like of shape (n_rows,)
        Higher means an earlier event, as in the estimators' ``predict``.
    sample_weight : array-like of shape (n_rows,), optional
        Frequency weights: they equal repeated rows.
    cause : int or text, optional
        For a competing target: the concordance for this cause of Wolbers and others (2009), with
        a risk such as its cumulative incidence. A row that fails from another cause never has the
        event, so it is comparable with every row that does.

    Returns
    -------
    float
        1 for a perfect order, and 0.5 for a random one.

    Raises
    ------
    ValueError
        If no pair is comparable.

    Examples
    --------
    >>> from sksurvdist.targets import make_target
    >>> y = make_target([2, 3, 5, 8], [True, False, True, True])
    >>> concordance_index(y, [0.9, 0.1, 0.2, 0.4])
    0.75
    """
    y, risk, sample_weight = gather(y, risk, sample_weight)
    rows = read_target(y, sample_weight) if cause is None else _for_cause(y, sample_weight, cause)
    rows.check_design("concordance_index", "subject", "cluster")
    rows.check_order("risk")
    risks = read_numbers(risk, "risk")
    check_length(risks, "risk", len(rows), "y")
    return concordance(rows.lower, rows.upper, rows.entry, rows.weight, risks)
