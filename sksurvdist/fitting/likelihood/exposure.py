"""Cumulative exposure: "aft" with covariates that change (Nelson, 1980).

A subject has aged by ``a(t)``, the integral of ``exp(-eta)`` up to t. So it is where it would be
under the constant ``log(t / a(t))``, and the usual terms apply at that. As a function of the
coefficients, this constant has the mean of the covariates over the exposure as its gradient, and
minus their covariance as its Hessian. A failure's density also has the factor ``t a'(t) / a(t)``.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sksurvdist.fitting.data.blocks import Block, History
from sksurvdist.numerics.arrays import Floats


class Exposure:
    """A block's histories, at the standardised covariates' effects on log time, `delay`.

    Attributes
    ----------
    block : Block
        Rows with constant covariates, whose terms have the same values and gradients.
    log_factor : ndarray
        For each exact failure, the log of its density's further factor.
    gradient : ndarray of shape (n_columns, n_exact)
        That of `log_factor` in `delay`.
    """

    def __init__(self, block: Block, history: History, delay: Floats) -> None:
        self._history, self._rates = history, np.exp(-(history.covariates @ delay))
        self._total = history.shares @ self._rates
        self._mean = (history.shares @ (history.covariates * self._rates[:, None])).T / self._total
        eta, table, k = -np.log(self._total), block.table.copy(), block.n_exact
        self.log_factor = eta[:k] - delay @ table[1:-1, :k]
        self.gradient = self._mean[:, :k] - table[1:-1, :k]
        table[1:-1] = self._mean
        self.block = replace(block, u=block.u - eta + delay @ self._mean, columns=table)

    def sums(self, slopes: Floats) -> list[Floats]:
        """Return the gradient and Hessian in `delay` that the terms of `block` leave out.

        `slopes` are the weighted terms' derivatives in their linear predictors.
        """
        shares, covariates = self._history
        counts = self.block.weights * self.block.event
        slopes = slopes + counts
        by_period = self._rates * (shares.T @ (slopes / self._total))
        hessian = (self._mean * slopes) @ self._mean.T - (covariates.T * by_period) @ covariates
        return [self.gradient @ counts[: self.block.n_exact], hessian]
