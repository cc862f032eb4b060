"""The hazard that accrues between two times, however near each other and however far out."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from sksurvdist.families.base.curves import Curve
from sksurvdist.numerics.autodiff import Num, branch, value, where
from sksurvdist.numerics.quadrature import log_integral


def log_accrued_hazard(
    curve: Callable[..., Curve], row: Sequence[Num], u: Num, width: Num, first: Num, last: Num
) -> Num:
    """Return ``log(H(u + width) - H(u))`` in log time, given the log survival at both ends.

    The distribution is ``curve(u, *row)``. Where the difference would cancel, or has underflowed,
    the hazard is integrated instead.
    """

    def subtract(first: Num, last: Num, *_: Num) -> Num:
        accrued: Num = np.log(first - last)
        return where(value(last) == -np.inf, np.inf, accrued)

    def integrate(_: Num, __: Num, u: Num, width: Num, *row: Num) -> Num:
        return log_integral(
            lambda s, u, *row: curve(u + s, *row).log_hazard, 0.0, width, (u, *row), width, u
        )

    total = -value(last)
    cancels = value(first) + total < 1e-3 * np.minimum(total, 1e3)
    lost = (cancels | (total < 1e-100)) & (value(width) < np.inf)
    return branch(lost, integrate, subtract, first, last, u, width, *row)
