"""Estimates that assume no family: Kaplan-Meier, Turnbull, Aalen-Johansen and others."""

from sksurvdist.nonparametric.actuarial import life_table
from sksurvdist.nonparametric.incidence import aalen_johansen
from sksurvdist.nonparametric.kernel import KernelHazard, kernel_hazard
from sksurvdist.nonparametric.product_limit import StepEstimate, kaplan_meier, nelson_aalen
from sksurvdist.nonparametric.self_consistent import turnbull

__all__ = [
    "KernelHazard",
    "StepEstimate",
    "aalen_johansen",
    "kaplan_meier",
    "kernel_hazard",
    "life_table",
    "nelson_aalen",
    "turnbull",
]
