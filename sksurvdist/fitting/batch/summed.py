"""The log-likelihood at many points, of rows that stay on Dask's workers."""

from __future__ import annotations

import operator

from sksurvdist.families.base.family import Family
from sksurvdist.fitting.batch.likelihood import BatchLikelihood, bounds_of
from sksurvdist.fitting.data.blocks import Block
from sksurvdist.fitting.data.chunks import Chunk, informative
from sksurvdist.fitting.data.store import Store, add_lists
from sksurvdist.fitting.likelihood.interface import Derivatives
from sksurvdist.fitting.likelihood.layout import Layout
from sksurvdist.fitting.result import Fit
from sksurvdist.numerics.arrays import Floats, Integers
from sksurvdist.numerics.autodiff import Num


class _ChunkLikelihood(BatchLikelihood):
    """One chunk's likelihood, with its `share` of the barrier, which the whole has only once."""

    def __init__(self, fit: Fit, chunk: Chunk, share: float) -> None:
        super().__init__(fit, chunk.X, chunk.rows)
        self._share = share

    def _barrier(self, layout: Layout, x: Floats, blocks: list[Block]) -> tuple[Num, Floats]:
        barrier, table = super()._barrier(layout, x, blocks)
        return self._share * barrier, table


def _count(chunk: Chunk) -> int:
    return len(informative(chunk.rows)[0])


def _likelihoods(chunk: Chunk, fit: Fit, n_rows: int) -> list[_ChunkLikelihood]:
    return [_ChunkLikelihood(fit, chunk, count / n_rows)] if (count := _count(chunk)) else []


class SummedLikelihood(BatchLikelihood):
    """The likelihood of one data set in chunks of independent rows. One pass serves all points."""

    def __init__(self, fit: Fit, chunks: Store) -> None:
        self.fit, self.bounds = fit, bounds_of(fit)
        self._parts = chunks.derive(_likelihoods, fit, chunks.fold(_count, operator.add))

    def evaluate(self, x: Floats, sets: Integers, family: Family | None = None) -> Derivatives:
        """Return the log-likelihood at each row of `x`, with its derivatives."""
        sums = self._parts.fold(lambda part: list(part.evaluate(x, sets, family)), add_lists)
        return Derivatives(*sums)
