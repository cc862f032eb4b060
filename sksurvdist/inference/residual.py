"""Residuals under any censoring and delayed entry.

Under a true model, the hazard that a row gathers from its entry to its failure is a standard
exponential variable. Each residual describes what is known of it: a `low` end and a `width`.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from sksurvdist.estimators.fitted import FittedModel, fitted_model
from sksurvdist.estimators.partitioned import by_partition
from sksurvdist.metrics.exposure import excess_shares, exposures
from sksurvdist.numerics.arrays import Floats, Real
from sksurvdist.numerics.checks import check_choice
from sksurvdist.numerics.seeds import Seed, random_source
from sksurvdist.targets import gather
from sksurvdist.targets.outcomes import read_weights

_KINDS = ("cox_snell", "martingale", "deviance", "quantile")


def _martingale(low: Floats, width: Floats, share: Real) -> Floats:
    """Return one less the mean of Exp(1) within the bounds (Farrington, 2000).

    Only a `share` of a failure is the model's; the rest censors the row.
    """
    return share / special.exprel(width) - low


def _deviance(low: Floats, width: Floats, share: Floats) -> Floats:
    """Return twice what the row would gain from the best multiple of its own hazard.

    That hazard is a `share` of the whole at an exact failure. The background is the rest.
    """
    exact = np.where(
        share > low * (1.0 - share),
        low / share - 1.0 - np.log(low / share),
        low + np.log1p(-share),
    )
    ratio = width / low
    best = np.where(ratio < np.inf, -np.log1p(ratio) / ratio - np.log1p(1.0 / ratio), 0.0)
    gain = np.where(width > 0, best + low - np.log(-np.expm1(-width)), exact)
    return 2.0 * np.where(low < np.inf, np.maximum(gain, 0.0), np.inf)


def _residuals(
    model: FittedModel,
    kind: str,
    X: object,
    y: object,
    sample_weight: ArrayLike | None = None,
    random_state: Seed = None,
) -> Floats:
    rows, low, high = exposures(model, X, y, sample_weight)
    share = excess_shares(model, X, y)
    with np.errstate(all="ignore"):
        width = np.where(high > low, high - low, 0.0)
        if kind == "quantile":
            rng = random_source(random_state)
            places = rng.random(len(rows))
            if rows.background is not None:
                width = np.where(rng.random(len(rows)) < share, width, np.inf)
            return -special.ndtri_exp(np.log1p(places * np.expm1(-width)) - low)
        martingale = _martingale(low, width, share)
        if kind == "martingale":
            return martingale
        if kind == "deviance":
            return np.sign(martingale) * np.sqrt(_deviance(low, width, share))
        return np.where(rows.event & (width > 0), 1.0 - _martingale(low, width, 1.0), low)


def _of_partition(
    model: FittedModel, kind: str, X: object, y: object, sample_weight: object
) -> Floats:
    found = _residuals(model, kind, X, y)
    if sample_weight is not None:
        read_weights(sample_weight, len(found), allow_all_zero=True)
    return found


def residuals(
    model: object,
    X: object,
    y: object,
    *,
    kind: str = "cox_snell",
    sample_weight: ArrayLike | None = None,
    random_state: Seed = None,
) -> NDArray[np.float64]:
    """Return each row's residual, for the training rows or for new ones.

    Parameters
    ----------
    model : estimator
        A fitted sksurvdist estimator, or a fitted pipeline or search that ends in one.
    X, y
        As for ``fit``.
    kind : {"cox_snell", "martingale", "deviance", "quantile"}, default="cox_snell"
        - "cox_snell": the cumulative hazard from entry to the row's time; its expected value, for
          a failure within an interval. Under a true model these are a standard exponential
          sample, right-censored where the rows are.
        - "martingale": failures seen less failures expected. Positive means an early failure.
        - "deviance": the signed root of the row's deviance, a more symmetric form of the last.
        - "quantile": the normal score of the lifetime (Dunn and Smyth, 1996), drawn at random
          within what is known of a censored one. Under a true model these are standard normal,
          whatever the censoring. Positive means a late failure.
    sample_weight : array-like of shape (n_rows,), optional
        Checked, but without effect: a residual is that of one unit.
    random_state : int, Generator, RandomState or None
        For the quantile residuals of censored rows.

    Returns
    -------
    ndarray of shape (n_rows,)
        A row that the model rules out may have an infinite one, as has a failure at its cutoff.

    Notes
    -----
    cutoff
        The hazard is that of the lifetime given that it ends by the cutoff.
    background
        The hazard is the excess hazard h, and a death counts as ``h / (h + background)`` of a
        failure, its chance of being an excess death. The rest of it censors the Cox-Snell
        residual. For a quantile residual, the cause is drawn with that chance.
    subject
        Each row has the hazard of its own period, by cumulative exposure under "aft". A subject's
        Cox-Snell or martingale residual is the sum of its rows'.
    cluster
        Under `SharedFrailty` the hazard is marginal, as predictions are. So the residuals keep
        their distribution, but those of a cluster are correlated.

    Examples
    --------
    >>> from sksurvdist import Exponential
    >>> y = ["1", "2", "3+"]
    >>> residuals(Exponential().fit(None, y), None, y, kind="martingale").round(3)
    array([ 0.667,  0.333, -1.   ])
    """
    check_choice("kind", kind, _KINDS)
    fitted, arguments = fitted_model(model), {"X": X, "y": y, "sample_weight": sample_weight}
    # A row's random number depends on how many rows come before it.
    if kind != "quantile" and fitted.takes_partitions(**arguments):
        function = partial(_of_partition, fitted.for_partitions(X), kind)
        return np.concatenate(by_partition(function, arguments))
    return _residuals(fitted, kind, *gather(X, y, sample_weight), random_state)
