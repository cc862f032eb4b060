"""Null distributions of test statistics: chi-squares, their mixture, and simulated ones."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sksurvdist.fitting import Fit
from sksurvdist.numerics.arrays import Floats, Integers, Matrix, Real
from sksurvdist.numerics.seeds import Seed
from sksurvdist.resampling import ParametricBootstrap, Replicates, run_replicates, warn_of_losses
from sksurvdist.targets import Observations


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


class Simulation(NamedTuple):
    """The user's settings for a simulation."""

    n_resamples: int
    random_state: Seed
    n_jobs: int | None
    verbose: int
    inspection_times: ArrayLike | None = None

    def run(self, function: Callable[[np.random.Generator], ArrayLike], effect: str) -> Replicates:
        """Run the replicates. If some are lost, warn that this has the given effect."""
        replicates = run_replicates(
            function,
            self.n_resamples,
            random_state=self.random_state,
            n_jobs=self.n_jobs,
            verbose=self.verbose,
        )
        warn_of_losses(replicates.n_failed, self.n_resamples, effect)
        return replicates

    def bootstrap(
        self,
        statistic: Callable[[Observations, Integers], float],
        fit: Fit,
        X: Matrix,
        rows: Observations,
    ) -> tuple[Replicates, str]:
        """Return ``statistic(outcomes, row numbers)`` on data drawn from a fit, and the method."""
        source = ParametricBootstrap(fit, X, rows, inspection_times=self.inspection_times)

        def replicate(rng: np.random.Generator) -> float:
            numbers, sample = source.sample_rows(rng)
            return statistic(sample, numbers)

        replicates = self.run(
            replicate,
            "The p-value rests on the others. Had these given a statistic, it could have been "
            "higher or lower by up to that share. Consider smaller models.",
        )
        failed = f", {replicates.n_failed} more failed" if replicates.n_failed else ""
        count = f"{len(replicates.values)} samples with {source.design}{failed}"
        return replicates, f"parametric bootstrap ({count})"
