"""The one parametric bootstrap, and the loop that runs any seeded simulation."""

from sksurvdist.resampling.bootstrap import ParametricBootstrap
from sksurvdist.resampling.replicates import (
    Replicates,
    monte_carlo_pvalue,
    run_replicates,
    warn_of_losses,
)

__all__ = [
    "ParametricBootstrap",
    "Replicates",
    "monte_carlo_pvalue",
    "run_replicates",
    "warn_of_losses",
]
