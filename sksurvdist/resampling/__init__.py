"""The one parametric bootstrap, and the loop that runs any seeded simulation."""

from sksurvdist.resampling.bootstrap import ParametricBootstrap
from sksurvdist.resampling.replicates import (
    Replicates,
    monte_carlo_pvalue,
    run_replicates,
    warn_of_losses,
)
from sksurvdist.resampling.simulation import Simulation

__all__ = [
    "ParametricBootstrap",
    "Replicates",
    "Simulation",
    "monte_carlo_pvalue",
    "run_replicates",
    "warn_of_losses",
]
