"""The general population's mortality, from a life table."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from sksurvdist.distribution.arguments import checked, finite_times, rising_times
from sksurvdist.distribution.lifetime import LifetimeDistribution
from sksurvdist.distribution.spliced.life_table import LifeTableDistribution
from sksurvdist.numerics.arrays import Floats


class BackgroundMortality:
    """The general population's hazard by age, from a life table.

    Each hazard holds from its age up to the next one, and the last continues for ever. Use one
    table for each sex or other stratum.

    Parameters
    ----------
    ages : array-like of shape (n_ages,)
        The increasing ages at which the intervals start, in the model's unit of time.
    hazards : array-like of shape (n_ages,)
        The death rate in each interval, per that unit of time. If the table gives the probability
        q of dying within an interval, the hazard is ``-log(1 - q) / width``.

    Attributes
    ----------
    ages, hazards : ndarray of shape (n_ages,)

    See Also
    --------
    first_of : Add this mortality to the excess hazard of a disease.
    LifetimeDistribution.with_hazard_floor : Keep an all-cause hazard from falling below it.

    Examples
    --------
    >>> from sksurvdist import BackgroundMortality
    >>> population = BackgroundMortality([60, 70, 80], [0.01, 0.03, 0.1])
    >>> population.hazard([65, 70, 95])
    array([0.01, 0.03, 0.1 ])
    >>> population.distribution([65, 80]).mean().round(2)
    array([20.14, 10.  ])
    """

    def __init__(self, ages: ArrayLike, hazards: ArrayLike) -> None:
        starts = rising_times(ages, "ages")
        rates = np.array(checked(hazards, "hazards", 0.0), ndmin=1)
        if rates.shape != starts.shape:
            raise ValueError(
                f"Got {len(starts)} ages and hazards of shape {rates.shape}. Give one hazard for "
                "each age, at which its interval starts."
            )
        if np.isinf(rates).any():
            raise ValueError(
                f"The hazard at the age {starts[np.isinf(rates)][0]:g} is infinite, as where a "
                "table closes with q = 1. Drop that row: the last hazard continues for ever."
            )
        starts.flags.writeable = rates.flags.writeable = False
        self._table = LifeTableDistribution(starts, rates)

    @property
    def ages(self) -> Floats:
        """The ages at which the intervals start."""
        return self._table.ages

    @property
    def hazards(self) -> Floats:
        """The hazard in each interval."""
        return self._table.hazards

    def __repr__(self) -> str:
        return (
            f"<BackgroundMortality: {len(self.ages)} ages, {self.ages[0]:g} to {self.ages[-1]:g}>"
        )

    def _read_age(self, age: ArrayLike) -> Floats:
        age = finite_times(age, "age")
        if (age < self.ages[0]).any():
            raise ValueError(
                f"The age {age.min():g} is below the life table's first, {self.ages[0]:g}. Extend "
                "the table, or check that both are in the same unit."
            )
        return age

    def hazard(self, age: ArrayLike) -> Floats:
        """Return the hazard at each age.

        At the age at which each row's follow-up ended, this is `make_target`'s ``background``.
        """
        return self.hazards[self._table.interval(self._read_age(age))]

    def distribution(self, age: ArrayLike) -> LifetimeDistribution:
        """Return the distribution of the life left at `age`: one number, or one for each row.

        Its time counts from that age, so its mean is the life expectancy there.
        """
        age = self._read_age(age).copy()
        return LifetimeDistribution(self._table, [age], age.shape)
