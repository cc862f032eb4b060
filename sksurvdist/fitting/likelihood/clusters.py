"""The likelihood of rows that share a frailty within each cluster.

It is the product of the failures' hazards and of one integral over each cluster's frailty. Under
truncation a second integral divides it: the chance that the cluster's rows were seen at all. With C
clusters, the first kind are numbered from 0 and the second from C.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple, cast

import numpy as np

from sksurvdist.families.base.curves import lazy
from sksurvdist.families.base.frailty import Frailty
from sksurvdist.fitting import tolerances
from sksurvdist.fitting.data.blocks import Block, Kind
from sksurvdist.fitting.data.store import add_lists
from sksurvdist.fitting.likelihood.layout import Layout
from sksurvdist.fitting.likelihood.posterior import Intervals, Posterior, log_integrals, summing
from sksurvdist.fitting.likelihood.rows import Rows, derivatives
from sksurvdist.fitting.likelihood.terms import ALL, Parts, hazard_terms
from sksurvdist.numerics.arrays import Floats, Integers, Mask
from sksurvdist.numerics.autodiff import Jet, Num, take, value


class _Share(NamedTuple):
    """What a block brings to the integrals, as `hazard_terms` gives it, and to which ones."""

    rows: Rows
    integral: Integers
    log_hazard: Parts
    hazard: Num
    log_accrued: Num | None


def _integrals_and_weights(shares: Sequence[_Share]) -> tuple[Integers, Floats]:
    integrals = np.concatenate([share.integral for share in shares])
    return integrals, np.concatenate([share.rows.block.weights for share in shares])


class Clusters:
    """The log-likelihood at `x` of blocks whose clusters are numbered below `count`.

    Derivatives are in the `free` parameters, and need them to be given.
    """

    def __init__(
        self, blocks: Sequence[Block], count: int, layout: Layout, x: Floats, free: Mask | None
    ) -> None:
        self._layout, self._x, self._free, self._count = layout, x, cast(Mask, free), count
        self._shares = [self._share(Rows(block, layout, x, free)) for block in blocks]
        self._size = count * (1 + any(share.integral[0] >= count for share in self._shares))
        self._sign = np.where(np.arange(self._size) < count, 1.0, -1.0)
        self._summing = summing(*_integrals_and_weights(self._shares), self._size)
        self._position = layout.n_coordinates - 1
        link = layout.family.parameters[-1].link
        self._variance = cast(Jet, link.to_value(Jet.variable(x[self._position], 0)))
        self._integrate(cast(Frailty, layout.family.shared_frailty))

    def _share(self, rows: Rows) -> _Share:
        block = rows.block
        # Given its frailty, a row has the distribution that a variance of zero would give it.
        terms = hazard_terms(block, self._layout.distribution, [*rows.row[:-1], 0.0])
        divides = not (block.kind.is_outcome or block.kind is Kind.RESUMED)
        return _Share(rows, cast(Integers, block.cluster) + self._count * divides, *terms)

    def _by_integral(self, columns: Sequence[Floats]) -> Floats:
        """Add up the blocks' weighted rows, which lie along the last axis, by integral."""
        return (self._summing @ np.concatenate([a.T for a in columns])).T

    def _integrate(self, frailty: Frailty) -> None:
        shares, variance = self._shares, self._variance.v
        columns = [
            np.array(np.broadcast_arrays(share.rows.block.event, value(share.hazard)))
            for share in shares
        ]
        for share, (_, own) in zip(shares, columns):
            if share.rows.block.kind is Kind.RESUMED:
                own[own < -tolerances.MAX_TRUNCATION_TERM] = np.nan
        failures, hazard = self._by_integral(columns)
        self._inexact = [share for share in shares if share.log_accrued is not None]
        self._integrals, plain = np.empty((6, self._size)), np.ones(self._size, dtype=bool)
        if self._inexact:
            log_hazard = np.concatenate([value(cast(Num, s.log_accrued)) for s in self._inexact])
            intervals = Intervals(log_hazard, *_integrals_and_weights(self._inexact))
            own, numbers = np.unique(intervals.integral, return_inverse=True)
            self._with_intervals, self._intervals = own, intervals._replace(integral=numbers)
            self._posterior = Posterior(
                frailty, failures[own], hazard[own], variance, self._intervals
            )
            self._integrals[:, own], plain[own] = self._posterior.derivatives, False
        self._integrals[:, plain] = log_integrals(frailty, failures[plain], hazard[plain], variance)

    @property
    def frailties(self) -> Floats:
        """Each cluster's posterior mean frailty."""
        return -self._integrals[1, : self._count]

    def _by_cluster(self, by_integral: Floats) -> Floats:
        return by_integral.reshape(*by_integral.shape[:-1], -1, self._count).sum(axis=-2)

    def values(self) -> Floats:
        """Return each cluster's log-likelihood."""
        log_hazards = [share.rows.matrix(share.log_hazard, 0)[0] for share in self._shares]
        direct = self._by_integral(log_hazards)
        return self._by_cluster(direct + self._sign * self._integrals[0])

    @lazy
    def _interval_derivatives(self) -> tuple[Floats, Floats]:
        return self._posterior.interval_derivatives()

    def _linearised(self) -> list[Parts]:
        """Return terms for independent rows whose gradients add up to the log-likelihood's.

        Their Hessians are the posterior means of those given the frailties.
        """
        slopes, linearised, start = self._sign * self._integrals[1], [], 0
        for share in self._shares:
            total, n = share.hazard * slopes[share.integral], len(share.integral)
            if type(share.log_accrued) is Jet:
                own = self._interval_derivatives[0][:2, start : start + n]
                total = total + share.log_accrued.compose(0.0, *own * self._sign[share.integral])
            start += n * (share.log_accrued is not None)
            failures = [(span, part + take(total, span, (n,))) for span, part in share.log_hazard]
            linearised.append([(ALL, total), *failures])
        return linearised

    def scores(self) -> Floats:
        """Return the gradient of each cluster's log-likelihood, as a column."""
        columns = [s.rows.scores(parts) for s, parts in zip(self._shares, self._linearised())]
        scores = self._by_integral(columns)
        scores[self._position] = self._sign * self._integrals[2] * self._variance.g[0]
        return self._by_cluster(scores)

    def derivatives(self) -> tuple[float, Floats, Floats]:
        """Return the log-likelihood, its gradient and its Hessian."""
        shares, i = self._shares, self._position
        sums = (
            s.rows.sums(s.rows.matrix(parts, 2)) for s, parts in zip(shares, self._linearised())
        )
        totals = reduce(add_lists, sums)
        _, gradient, hessian = derivatives(totals, self._layout, self._x, self._free)

        # To that the posterior covariance of the gradients given the frailties is added.
        hazards = self._by_integral([s.rows.gradients([(ALL, s.hazard)]) for s in shares])
        _, _, first, in_hazard, mixed, second = self._integrals * self._sign
        hessian += (hazards * in_hazard) @ hazards.T
        with_variance = hazards @ mixed
        if self._inexact:
            with_variance += self._add_intervals(hessian, hazards)
        variance = self._variance.compose(0.0, first.sum(), second.sum())
        hessian[i] = hessian[:, i] = with_variance * self._variance.g[0]
        gradient[i], hessian[i, i] = variance.g[0], variance.h[0, 0]
        cancels = (self._integrals[0, self._count :] < -tolerances.MAX_TRUNCATION_TERM).any()
        return np.nan if cancels else float(self.values().sum()), gradient, hessian

    def _add_intervals(self, hessian: Floats, hazards: Floats) -> Floats:
        """Add the intervals' covariances to the Hessian, and return those with the variance."""
        (*_, with_hazard, with_variance), centred = self._interval_derivatives
        columns = [s.rows.gradients([(ALL, cast(Num, s.log_accrued))]) for s in self._inexact]
        gradients, own = np.hstack(columns).T.copy(), self._with_intervals
        matrix = summing(self._intervals.integral, self._intervals.weight, len(own))

        def summed(factor: Floats) -> Floats:
            return matrix @ (factor[:, None] * gradients)

        sign = self._sign[own]
        mixed = (hazards[:, own] * sign) @ summed(with_hazard)
        hessian += mixed + mixed.T
        for probability, slope in zip(self._posterior.weights, centred):
            at_node = summed(slope)
            hessian += (at_node.T * (sign * probability)) @ at_node
        return sign @ summed(with_variance)
