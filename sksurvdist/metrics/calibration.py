"""The test of distribution calibration of Haider, Hoehn, Davis and Greiner (2020)."""

from __future__ import annotations

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sksurvdist.metrics.exposure import as_lifetimes, exposures
from sksurvdist.metrics.results import HypothesisTestResult
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.checks import check_number


def _share_below(edge: float, low: Floats, high: Floats) -> Floats:
    """Return the chance that Exp(1) is below `edge`, given that it lies from `low` to `high`."""
    with np.errstate(all="ignore"):
        within = np.expm1(low - edge) / np.expm1(low - high)
    return np.where(edge <= low, 0.0, np.where(edge >= high, 1.0, within))


def d_calibration_test(
    model: object, X: object, y: object, sample_weight: ArrayLike | None = None, *, n_bins: int = 10
) -> HypothesisTestResult:
    """Test whether each tenth of the predicted distributions holds a tenth of the failures.

    This is the test of distribution calibration (D-calibration). Use rows that the model was not
    fitted to. For the training rows, use `sksurvdist.model_selection.goodness_of_fit_test`, which
    allows for the fitting.

    Parameters
    ----------
    model : estimator
        A fitted sksurvdist estimator, or a fitted pipeline or search that ends in one.
    X, y, sample_weight
        As for ``fit``. Every kind of censoring and truncation is allowed, and start-stop rows; a
        background hazard and clusters are not.
    n_bins : int, default=10
        The chi-square approximation needs about five rows a bin.

    Returns
    -------
    HypothesisTestResult
        A small p-value says that the predicted probabilities are wrong.

    Notes
    -----
    Null hypothesis
        The predicted survival at a row's failure, given its entry, is uniform, as it is under a
        true model.
    Statistic
        Pearson's, between the histogram of those probabilities and a flat one. A censored row is
        shared among the bins in which it may have failed.
    Reference distribution
        Chi-square(n_bins - 1), which is conservative under heavy censoring.

    References
    ----------
    Haider, H., Hoehn, B., Davis, S. and Greiner, R. (2020). Effective ways to build and evaluate
    individual survival distributions. Journal of Machine Learning Research 21(85), 1-63.

    Examples
    --------
    >>> from sksurvdist import Exponential, Weibull
    >>> t = Weibull().distribution(shape=3, scale=10).rvs(400, random_state=0)
    >>> d_calibration_test(Exponential().fit(None, t[:200]), None, t[200:]).pvalue < 0.001
    True
    """
    check_number("n_bins", n_bins, 2, 10_000, Integral)
    rows, low, high = exposures(model, X, y, sample_weight)
    rows.check_design("d_calibration_test", "cutoff", "subject")
    rows = as_lifetimes(rows, low, high)
    edges = -np.log1p(-np.arange(1, n_bins) / n_bins)
    total = rows.weights.sum()
    below = [rows.weights @ _share_below(edge, rows.lower, rows.upper) for edge in edges]
    counts, expected = np.diff([0.0, *below, total]), total / n_bins
    statistic, df = float(((counts - expected) ** 2).sum() / expected), n_bins - 1
    method = f"D-calibration in {n_bins} bins, against chi-square({df})"
    return HypothesisTestResult(statistic, float(special.chdtrc(df, statistic)), df, method)
