"""The settings that every resampling function takes."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sksurvdist.fitting import Fit
from sksurvdist.numerics.arrays import Integers, Matrix
from sksurvdist.numerics.seeds import Seed
from sksurvdist.resampling.bootstrap import ParametricBootstrap
from sksurvdist.resampling.replicates import Replicates, run_replicates, warn_of_losses
from sksurvdist.targets import Observations

#: A test may lose this share of its replicates without a warning. The data themselves had an
#: estimate, so the replicates that have one are the right comparison while they are nearly all.
_TOLERATED_LOSS = 0.02


class Simulation(NamedTuple):
    """The user's settings for a simulation."""

    n_resamples: int
    random_state: Seed
    n_jobs: int | None
    verbose: int
    inspection_times: object = None

    def run(self, function: Callable[..., ArrayLike], together: int | None = None) -> Replicates:
        """Call `run_replicates` with these settings."""
        return run_replicates(
            function,
            self.n_resamples,
            together=together,
            random_state=self.random_state,
            n_jobs=self.n_jobs,
            verbose=self.verbose,
        )

    def sampler(self, fit: Fit, X: Matrix, rows: Observations) -> ParametricBootstrap:
        """Return the source of samples from a fit, observed as these data were."""
        return ParametricBootstrap(fit, X, rows, inspection_times=self.inspection_times)

    def bootstrap(
        self,
        statistic: Callable[[Observations, Integers], float],
        fit: Fit,
        X: Matrix,
        rows: Observations,
    ) -> tuple[Replicates, str]:
        """Return a test's ``statistic(outcomes, row numbers)`` in samples, and the method."""
        source = self.sampler(fit, X, rows)

        def replicate(rng: np.random.Generator) -> float:
            numbers, sample = source.sample_rows(rng)
            return statistic(sample, numbers)

        replicates = self.run(replicate)
        if replicates.n_failed > _TOLERATED_LOSS * self.n_resamples:
            warn_of_losses(
                replicates.n_failed,
                self.n_resamples,
                "The p-value rests on the others. Had these given a statistic, it could have been "
                "higher or lower by up to that share. Consider smaller models.",
            )
        failed = f", {replicates.n_failed} more failed" if replicates.n_failed else ""
        count = f"{len(replicates.values)} samples with {source.design}{failed}"
        return replicates, f"parametric bootstrap ({count})"
