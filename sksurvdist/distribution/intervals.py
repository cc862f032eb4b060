"""The hazard that accrues between two times, however near each other and however far out."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from sksurvdist.families.base.curves import Curve
from sksurvdist.numerics.autodiff import Num, branch, value, where
from sksurvdist.numerics.quadrature import log_integral
from sksurvdist.numerics.special.elementary import log1mexp

#: A difference below this share of its terms has lost three digits.
_CANCELS = 1e-3
#: A rise in the cumulative hazard above this is subtracted, however many digits that loses.
_LARGE_RISE = 1.0
#: The square of a cumulative hazard below this, which second derivatives need, nears underflow.
_UNDERFLOW = 1e-100


def log_accrued_hazard(
    curve: Callable[..., Curve], row: Sequence[Num], u: Num, width: Num, first: Num, last: Num
) -> Num:
    """Return ``log(H(u + width) - H(u))`` in log time, given the log survival at both ends.

    The distribution is ``curve(u, *row)``. Where both ends have underflowed, their logs are
    subtracted. Where a difference would cancel, the hazard is integrated instead.
    """

    def subtract(first: Num, last: Num, *_: Num) -> Num:
        accrued: Num = np.log(first - last)
        return where(value(last) == -np.inf, np.inf, accrued)

    def integrate(_: Num, __: Num, u: Num, width: Num, *row: Num) -> Num:
        return log_integral(
            lambda s, u, *row: curve(u + s, *row).log_hazard, 0.0, width, (u, *row), width, u
        )

    def subtract_logs(first: Num, last: Num, *_: Num) -> Num:
        return last + log1mexp(first - last)

    def underflowed(_: Num, __: Num, u: Num, width: Num, *row: Num) -> Num:
        first, last = (curve(end, *row).log_cumulative_hazard for end in (u, u + width))
        apart = (value(last) - value(first) > _CANCELS) & (value(first) > -np.inf)
        return branch(apart, subtract_logs, integrate, first, last, u, width, *row)

    def not_subtracted(first: Num, last: Num, *args: Num) -> Num:
        return branch(-value(last) < _UNDERFLOW, underflowed, integrate, first, last, *args)

    total = -value(last)
    cancels = value(first) + total < np.minimum(_CANCELS * total, _LARGE_RISE)
    lost = (cancels | (total < _UNDERFLOW)) & (value(width) < np.inf)
    return branch(lost, not_subtracted, subtract, first, last, u, width, *row)
