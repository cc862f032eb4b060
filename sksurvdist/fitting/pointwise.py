"""The log-likelihood and the score of each row of any data.

The rows of a subject or of a cluster have these only together. What they are given adds up, with
the rows' weights, to their subject's or cluster's.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

import numpy as np

from sksurvdist.fitting import checks
from sksurvdist.fitting.data import histories
from sksurvdist.fitting.data.blocks import Block, TimeZeroRule, standard_blocks
from sksurvdist.fitting.data.chunks import split
from sksurvdist.fitting.data.store import LocalStore
from sksurvdist.fitting.data.tables import Scaling
from sksurvdist.fitting.likelihood import sums
from sksurvdist.fitting.likelihood.clusters import Clusters
from sksurvdist.fitting.likelihood.layout import Layout
from sksurvdist.numerics.arrays import Floats, Integers, Mask, Matrix
from sksurvdist.targets import Observations


class Pointwise:
    """Some data, as the likelihood of a fitted model takes them.

    Under a shared frailty, each subject is a cluster of its own unless the data say otherwise.
    Rows of no weight are left out, and get zero.
    """

    def __init__(
        self, layout: Layout, scaling: Scaling, rule: TimeZeroRule, X: Matrix, rows: Observations
    ) -> None:
        self._layout, self._scaling, self._rule = layout, scaling, rule
        self._shared = layout.family.shared_frailty is not None
        if self._shared:
            rows = replace(rows, cluster=rows.clusters)
        self._rows, self._chunks = rows, split(X, rows)
        changing = reduce(np.logical_or, map(histories.changing_columns, self._chunks))
        checks.check_designs(layout, rows.designs, changing)
        self._exposed = layout.accelerated and changing.any()

    def blocks(self) -> Iterator[tuple[Block, Integers]]:
        """Yield the blocks, with their rows' numbers."""
        make = histories.history_blocks if self._exposed else standard_blocks
        for chunk in self._chunks:
            for block in make(chunk, self._rule, self._scaling):
                yield block, chunk.numbers_at(block.positions)

    def store(self) -> LocalStore:
        """Return all the blocks."""
        return LocalStore([block for block, _ in self.blocks()])

    def clusters(self, x: Floats, free: Mask | None = None) -> Clusters | None:
        """Return the likelihood under a shared frailty, or None if no row informs it."""
        return self._clusters(self.store(), x, free)

    def _clusters(self, store: LocalStore, x: Floats, free: Mask | None) -> Clusters | None:
        count = self._rows.clusters.max() + 1
        return sums.clusters(store, self._layout, x, free, count) if store.pieces else None

    def _shared_out(self, by_cluster: Floats) -> Floats:
        weight = np.bincount(self._rows.clusters, self._rows.weights)
        return (by_cluster / np.where(weight > 0, weight, 1.0))[..., self._rows.clusters]

    @np.errstate(all="ignore")
    def log_likelihoods(self, x: Floats) -> Floats:
        """Return each row's log-likelihood on the time scale, unweighted."""
        total, shared = np.zeros(len(self._rows)), []
        for block, numbers in self.blocks():
            if self._shared:
                shared.append(block)
            else:
                total[numbers] += sums.block_values(block, self._layout, x)
            total[numbers[: block.n_exact]] -= block.u[: block.n_exact]
        if shared and (clusters := self._clusters(LocalStore(shared), x, None)):
            total += self._shared_out(clusters.values())
        # A row that the model rules out may have met two infinities.
        impossible = np.isnan(total) | (self._rows.upper < self._layout.family.origin)
        return np.where(impossible, -np.inf, total)

    @np.errstate(all="ignore")
    def scores(self, x: Floats, free: Mask) -> Floats:
        """Return the gradient of each row's log-likelihood in the `free` parameters, unweighted."""
        scores = np.zeros((len(self._rows), len(x)))
        if not self._shared:
            for block, numbers in self.blocks():
                scores[numbers] += sums.block_scores(block, self._layout, x, free).T
        elif clusters := self.clusters(x, free):
            scores += self._shared_out(clusters.scores()).T
        scores[:, ~free] = 0.0
        return scores
