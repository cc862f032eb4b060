"""The earliest of independent lifetimes, whose hazards add."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce

import numpy as np

from sksurvdist.distribution.log_time import BothHazards, Combination
from sksurvdist.families.base.curves import Curve, lazy
from sksurvdist.numerics.arrays import Real
from sksurvdist.numerics.autodiff import Num
from sksurvdist.numerics.special.elementary import logaddexp


class _SummedHazards(BothHazards):
    def __init__(self, curves: list[Curve]) -> None:
        self.curves = curves

    def _sum(self, quantity: str) -> Num:
        return reduce(logaddexp, (getattr(curve, quantity) for curve in self.curves))

    log_hazard = lazy(lambda self: self._sum("log_hazard"))
    log_cumulative_hazard = lazy(lambda self: self._sum("log_cumulative_hazard"))
    log_sf = lazy(lambda self: sum(curve.log_sf for curve in self.curves))


@dataclass(frozen=True)
class EarliestDistribution(Combination):
    """The minimum of the parts' lifetimes."""

    @property
    def name(self) -> str:
        return f"first of {', '.join(dist.name for dist in self.parts)}"

    def curve(self, u: Num, *row: Num) -> Curve:
        return _SummedHazards(self.curves(u, *row))

    def pieces(self, *row: Real) -> list[Real]:
        end = reduce(np.minimum, (dist.pieces(*part)[-1] for dist, part in self.split(row)))
        start, *inner, _ = self._sorted_pieces(row)
        return [start, *(np.minimum(corner, end) for corner in inner if np.any(corner < end)), end]

    def centre(self, *row: Real) -> Real:
        return reduce(np.minimum, (dist.centre(*part) for dist, part in self.split(row)))
