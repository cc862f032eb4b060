"""Large-sample null distributions of test statistics: chi-squares, and their mixture."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from sksurvdist.numerics.arrays import Floats, Real


@dataclass(frozen=True)
class ChiSquare:
    """Chi-square(df); at a boundary, its even mixture with chi-square(df - 1).

    The mixture is that of Self and Liang (1987).
    """

    df: float
    at_boundary: bool = False

    @property
    def name(self) -> str:
        if self.at_boundary:
            return f"even mixture of chi-square({self.df - 1}) and chi-square({self.df})"
        return f"chi-square({self.df})"

    def pvalue(self, statistic: Real) -> Floats:
        """Return the chance of a statistic at least this large."""
        tail = special.chdtrc(self.df, statistic)
        if self.at_boundary:
            tail = (tail + (special.chdtrc(self.df - 1, statistic) if self.df > 1 else 0.0)) / 2
        return np.where(statistic > 0, tail, 1.0)
