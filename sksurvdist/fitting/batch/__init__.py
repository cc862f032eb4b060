"""Many small maximisations of one model at once, for profiles and simulations.

The formulas and the likelihood's terms are those of an ordinary fit, evaluated on arrays that have
one more axis. Each member of a batch only follows the local maximum near its start.
"""

from sksurvdist.fitting.batch.likelihood import BatchLikelihood, estimated_thresholds
from sksurvdist.fitting.batch.summed import SummedLikelihood
from sksurvdist.fitting.likelihood.interface import Derivatives
from sksurvdist.fitting.optimize.batch_newton import Constraint, Maxima

__all__ = [
    "BatchLikelihood",
    "Constraint",
    "Derivatives",
    "Maxima",
    "SummedLikelihood",
    "estimated_thresholds",
]
