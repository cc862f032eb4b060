"""The laws to which statistics are referred: chi-squares, their mixture, and simulated ones."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special
from sklearn.exceptions import FitFailedWarning

from sksurvdist.fitting import Fit
from sksurvdist.resampling import ParametricBootstrap, Replicates, run_replicates
from sksurvdist.targets import Observations

#: With more failed replicates than this share, the rest may not stand for them.
_TOLERATED_FAILURES = 0.05


@dataclass(frozen=True)
class ChiSquareLaw:
    """Chi-square(df); at a boundary, its even mixture with chi-square(df - 1).

    The mixture is that of Self and Liang (1987).
    """

    df: int
    at_boundary: bool = False

    @property
    def name(self) -> str:
        if self.at_boundary:
            return f"even mixture of chi-square({self.df - 1}) and chi-square({self.df})"
        return f"chi-square({self.df})"

    def pvalue(self, statistic: Any) -> Any:
        """Return the chance of a statistic at least this large."""
        tail = special.chdtrc(self.df, statistic)
        if self.at_boundary:
            tail = (tail + (special.chdtrc(self.df - 1, statistic) if self.df > 1 else 0.0)) / 2
        return np.where(statistic > 0, tail, 1.0)


class Simulation(NamedTuple):
    """The user's settings for a simulation."""

    n_resamples: int
    random_state: Any
    n_jobs: int | None
    verbose: int
    inspection_times: Any = None

    def run(self, function: Callable[[np.random.Generator], Any]) -> Replicates:
        """Run the replicates, and warn if many fail."""
        replicates = run_replicates(
            function,
            self.n_resamples,
            random_state=self.random_state,
            n_jobs=self.n_jobs,
            verbose=self.verbose,
        )
        if replicates.n_failed > _TOLERATED_FAILURES * self.n_resamples:
            warnings.warn(
                f"{replicates.n_failed} of {self.n_resamples} simulated samples had no estimate, "
                "usually for want of events. The result rests on the others. Consider smaller "
                "models.",
                FitFailedWarning,
                stacklevel=4,
            )
        return replicates

    def bootstrap(
        self, statistic: Callable[[Observations, Any], float], fit: Fit, X: Any, rows: Observations
    ) -> tuple[Replicates, str]:
        """Return ``statistic(outcomes, row numbers)`` on data drawn from a fit, and the method."""
        source = ParametricBootstrap(fit, X, rows, inspection_times=self.inspection_times)

        def replicate(rng: np.random.Generator) -> float:
            numbers, sample = source.sample_rows(rng)
            return statistic(sample, numbers)

        replicates = self.run(replicate)
        failed = f", {replicates.n_failed} more failed" if replicates.n_failed else ""
        count = f"{len(replicates.values)} samples with {source.design}{failed}"
        return replicates, f"parametric bootstrap ({count})"
