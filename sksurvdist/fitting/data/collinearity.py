"""Which columns add nothing to those before them."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from sksurvdist.fitting.tolerances import COLLINEAR
from sksurvdist.numerics.arrays import Floats, Mask, all_true


def redundant_columns(covariance: Floats) -> Mask:
    """Return a mask of the columns that are constant, or combinations of earlier ones."""
    variances = covariance.diagonal()
    factor, failed = lapack.dpotrf(covariance)
    if not failed and all_true(factor.diagonal() ** 2 > COLLINEAR * variances):
        return np.zeros(len(variances), dtype=bool)
    # Cholesky's method again, passing over each column that has nothing left.
    redundant, rank, factor = np.ones(len(variances), dtype=bool), 0, np.zeros(covariance.shape)
    for j, variance in enumerate(variances):
        left = covariance[j, j:] - factor[:rank, j] @ factor[:rank, j:]
        if left[0] > COLLINEAR * variance and variance > 0:
            factor[rank, j:] = left / np.sqrt(left[0])
            redundant[j], rank = False, rank + 1
    return redundant
