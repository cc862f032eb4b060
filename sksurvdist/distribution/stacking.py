"""Many distributions of the same rows, as one with a further axis in front."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sksurvdist.distribution.lifetime import LifetimeDistribution
from sksurvdist.distribution.log_time import AveragedDistribution
from sksurvdist.families.base.curves import Chosen, Curve, select
from sksurvdist.numerics.arrays import Integers, Real
from sksurvdist.numerics.autodiff import Num


@dataclass(frozen=True)
class ChosenDistribution(AveragedDistribution):
    """Each row follows one of the parts. A row is the parts' rows, and then that one's number."""

    @property
    def name(self) -> str:
        return f"one of {', '.join(dist.name for dist in self.parts)}"

    def curve(self, u: Num, *row: Num) -> Curve:
        return Chosen(row[-1], self.curves(u, *row))

    def pieces(self, *row: Real) -> list[Real]:
        each = [dist.pieces(*part) for dist, part in self.split(row)]
        # A part with fewer corners repeats the end of its support.
        places = range(max(map(len, each)))
        return [select(row[-1], [ends[min(i, len(ends) - 1)] for ends in each]) for i in places]

    def centre(self, *row: Real) -> Real:
        return select(row[-1], [dist.centre(*part) for dist, part in self.split(row)])


def stack(distributions: Sequence[LifetimeDistribution]) -> LifetimeDistribution:
    """Join distributions of one shape, family and effect along a new first axis."""
    first, count = distributions[0], len(distributions)
    # A number that all rows share is kept once for each distribution.
    shared = (count,) + (1,) * len(first.shape)
    columns = map(np.array, zip(*(d._row for d in distributions)))
    row = [a.reshape(shared) if a.ndim == 1 else a for a in columns]
    return LifetimeDistribution(first._dist, row, (count, *first.shape))


def choose(choice: Integers, options: Sequence[LifetimeDistribution]) -> LifetimeDistribution:
    """Return the distribution whose element ``i`` is ``options[choice[i]][i]``."""
    if len(options) == 1:
        return options[0]
    shape, sizes = options[0].shape, tuple(len(d._row) for d in options)
    dist = ChosenDistribution(tuple(d._dist for d in options), sizes, weights=())
    numbers = choice.astype(float).reshape(shape[:1] + (1,) * (len(shape) - 1))
    return LifetimeDistribution(dist, [*(a for d in options for a in d._row), numbers], shape)
