"""The confidence level, and whether it is spent on both limits or on one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sksurvdist.estimators.tables import normal_quantile
from sksurvdist.numerics.arrays import Floats, Real
from sksurvdist.numerics.checks import check_choice, check_level
from sksurvdist.numerics.scales import Scale

_SIDES = {"both": (-1, 1), "lower": (-1,), "upper": (1,)}


def orientation(scale: Scale) -> Real:
    """Return 1 where a scale rises with its quantity, and -1 where it falls, as for survival."""
    return np.where(scale.back(1.0) < scale.back(0.0), -1.0, 1.0)


@dataclass(frozen=True)
class Confidence:
    """A checked `level` and `side`."""

    level: float
    side: str = "both"

    def __post_init__(self) -> None:
        check_choice("side", self.side, _SIDES)
        check_level(self.level)
        if self.two_sided_level <= 0:
            raise ValueError(
                f"A one-sided level must be above 0.5, such as 0.9; got {self.level!r}. At 0.5 the "
                "limit is about the estimate itself."
            )

    @property
    def signs(self) -> tuple[int, ...]:
        """The limits that are wanted: -1 for the lower, and 1 for the upper."""
        return _SIDES[self.side]

    @property
    def two_sided_level(self) -> float:
        """The level of the two-sided interval that has the same limit."""
        return self.level if self.side == "both" else 2.0 * self.level - 1.0

    @property
    def quantile(self) -> float:
        """The distance of a limit from the estimate, in standard errors."""
        return normal_quantile(self.two_sided_level)

    def outwards(self, errors: Floats) -> Floats:
        """Return how far errors go in a direction that has a limit."""
        return abs(errors) if self.side == "both" else self.signs[0] * errors

    def open_other_side(self, lower: Real, upper: Real, scale: Scale) -> tuple[Real, Real]:
        """Replace the limit that is not wanted by the end of the quantity's range."""
        ends = scale.back(-np.inf), scale.back(np.inf)
        if self.side == "upper":
            lower = np.where(np.isnan(upper), np.nan, np.minimum(*ends))[()]
        elif self.side == "lower":
            upper = np.where(np.isnan(lower), np.nan, np.maximum(*ends))[()]
        return lower, upper
