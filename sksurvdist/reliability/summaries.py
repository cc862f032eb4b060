"""A distribution's location, spread and skew."""

from __future__ import annotations

import numpy as np
import pandas as pd

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.distribution.single import check_distribution


def describe(d: LifetimeDistribution) -> pd.Series | pd.DataFrame:
    """Summarise a distribution by its quartiles and moments.

    A quantile or moment that does not exist is ``inf``. A ratio or difference that this leaves
    undefined is NaN.

    Parameters
    ----------
    d : LifetimeDistribution

    Returns
    -------
    pandas.Series, or pandas.DataFrame with a row for each of those of `d`
        ``median``, ``lower_quartile``, ``upper_quartile``, ``midquartile`` (their midpoint),
        ``interquartile_range``, ``mean``, ``variance``, ``std``, ``coefficient_of_variation``,
        ``pearson_skewness`` (``3 (mean - median) / std``), and the moment ratios ``skewness`` and
        ``excess_kurtosis``.

    Examples
    --------
    >>> from sksurvdist import Weibull
    >>> describe(Weibull().distribution(shape=2.5, scale=1 / 1.5))[["mean", "variance"]]
    mean        0.591509
    variance    0.064065
    dtype: float64
    """
    lower, median, upper = np.moveaxis(check_distribution(d).ppf([0.25, 0.5, 0.75]), -1, 0)
    mean, std = d.mean(), d.std()
    with np.errstate(invalid="ignore", over="ignore"):
        columns = {
            "median": median,
            "lower_quartile": lower,
            "upper_quartile": upper,
            "midquartile": lower / 2 + upper / 2,
            "interquartile_range": upper - lower,
            "mean": mean,
            "variance": std**2,
            "std": std,
            "coefficient_of_variation": std / mean,
            "pearson_skewness": np.where(std < np.inf, 3.0 * (mean - median) / std, np.nan),
            "skewness": d.skewness(),
            "excess_kurtosis": d.kurtosis(),
        }
    if not d.shape:
        return pd.Series({name: float(column) for name, column in columns.items()})
    index = pd.MultiIndex.from_product(list(map(range, d.shape))) if len(d.shape) > 1 else None
    return pd.DataFrame({name: np.ravel(column) for name, column in columns.items()}, index=index)
