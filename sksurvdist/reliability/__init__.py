"""Hazard shapes, ageing, stochastic orders, test plans, and estimates that assume no family."""

from sksurvdist.nonparametric.actuarial import life_table
from sksurvdist.nonparametric.kernel import KernelHazard, kernel_hazard
from sksurvdist.nonparametric.product_limit import StepEstimate, kaplan_meier, nelson_aalen
from sksurvdist.nonparametric.self_consistent import turnbull
from sksurvdist.reliability.acceleration import acceleration_factor
from sksurvdist.reliability.ageing import ageing_classes
from sksurvdist.reliability.life_stress import LifeStress
from sksurvdist.reliability.orders import stochastic_orders
from sksurvdist.reliability.plans import zero_failure_duration, zero_failure_sample_size
from sksurvdist.reliability.shapes import Shape, density_shape, hazard_shape
from sksurvdist.reliability.summaries import describe
from sksurvdist.reliability.time_on_test import TotalTimeOnTest, total_time_on_test
from sksurvdist.reliability.turning import TurningPoint, turning_point_interval
from sksurvdist.reliability.verdicts import Verdicts

__all__ = [
    "KernelHazard",
    "LifeStress",
    "Shape",
    "StepEstimate",
    "TotalTimeOnTest",
    "TurningPoint",
    "Verdicts",
    "acceleration_factor",
    "ageing_classes",
    "density_shape",
    "describe",
    "hazard_shape",
    "kaplan_meier",
    "kernel_hazard",
    "life_table",
    "nelson_aalen",
    "stochastic_orders",
    "total_time_on_test",
    "turnbull",
    "turning_point_interval",
    "zero_failure_duration",
    "zero_failure_sample_size",
]
