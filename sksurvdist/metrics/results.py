"""The result that every hypothesis test returns."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class HypothesisTestResult:
    """The outcome of a hypothesis test.

    Attributes
    ----------
    statistic : float
    pvalue : float
    df : float or None
        The degrees of freedom, or the number of restrictions; None where neither applies.
    method : str
        In words: which test, and which null distribution gave the p-value.
    null_sample : ndarray or None
        The statistics simulated under the null hypothesis, if any were.
    n_failed : int
        How many simulated samples gave no statistic, and were left out.

    Examples
    --------
    >>> result = HypothesisTestResult(3.84, 0.05, 1, "likelihood ratio, chi-square(1)")
    >>> result.pvalue
    0.05
    """

    statistic: float
    pvalue: float
    df: float | None
    method: str
    null_sample: NDArray[np.float64] | None = field(default=None, repr=False)
    n_failed: int = 0
