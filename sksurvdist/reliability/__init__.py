"""Accelerated tests, forecasts, test plans, ageing, and estimates that assume no family."""

from sksurvdist.nonparametric import aalen_johansen
from sksurvdist.nonparametric.actuarial import life_table
from sksurvdist.nonparametric.kernel import KernelHazard, kernel_hazard
from sksurvdist.nonparametric.product_limit import StepEstimate, kaplan_meier, nelson_aalen
from sksurvdist.nonparametric.self_consistent import turnbull
from sksurvdist.reliability.acceleration import acceleration_factor
from sksurvdist.reliability.ageing import ageing_classes
from sksurvdist.reliability.common_shape import common_shape_test
from sksurvdist.reliability.few_failures import mtbf_interval, weibayes
from sksurvdist.reliability.forecast import forecast_failures
from sksurvdist.reliability.interference import stress_exceeds_strength
from sksurvdist.reliability.life_stress import LifeStress
from sksurvdist.reliability.orders import stochastic_orders
from sksurvdist.reliability.plans import (
    demonstration_duration,
    demonstration_sample_size,
    zero_failure_duration,
    zero_failure_sample_size,
)
from sksurvdist.reliability.replacement import Replacement, optimal_replacement
from sksurvdist.reliability.shapes import Shape, density_shape, hazard_shape
from sksurvdist.reliability.summaries import describe
from sksurvdist.reliability.time_on_test import TotalTimeOnTest, total_time_on_test
from sksurvdist.reliability.turning import TurningPoint, turning_point_interval
from sksurvdist.reliability.verdicts import Verdicts
from sksurvdist.targets.nevada import read_nevada_chart

__all__ = [
    "KernelHazard",
    "LifeStress",
    "Replacement",
    "Shape",
    "StepEstimate",
    "TotalTimeOnTest",
    "TurningPoint",
    "Verdicts",
    "aalen_johansen",
    "acceleration_factor",
    "ageing_classes",
    "common_shape_test",
    "demonstration_duration",
    "demonstration_sample_size",
    "density_shape",
    "describe",
    "forecast_failures",
    "hazard_shape",
    "kaplan_meier",
    "kernel_hazard",
    "life_table",
    "mtbf_interval",
    "nelson_aalen",
    "optimal_replacement",
    "read_nevada_chart",
    "stochastic_orders",
    "stress_exceeds_strength",
    "total_time_on_test",
    "turnbull",
    "turning_point_interval",
    "weibayes",
    "zero_failure_duration",
    "zero_failure_sample_size",
]
