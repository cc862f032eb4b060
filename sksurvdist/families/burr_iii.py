"""Burr type III: ``F = (1 + (t / scale) ** -c) ** -k``, which mirrors type XII in log time."""

from __future__ import annotations

from sksurvdist.families.base.curves import Curve, Reflected
from sksurvdist.families.burr_xii import Burr, BurrXII
from sksurvdist.families.frechet import Frechet
from sksurvdist.numerics.autodiff import Num


class BurrIII(Burr):
    sign, large_k, small_k = -1, Frechet, "PowerFunction"
    absorbs_power = "k"

    def curve(self, u: Num, log_c: Num, tail: Num, log_theta: Num) -> Curve:
        return Reflected(self.relative(BurrXII).curve(-u, log_c, tail, -log_theta))
