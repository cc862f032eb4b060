"""Published life tests, whose loaders return ``(X, y)``, and simulated ones."""

from sksurvdist.datasets.loaders import (
    load_aarset,
    load_appliances,
    load_head_and_neck,
    load_insulating_fluid,
)
from sksurvdist.datasets.simulation import Censoring, make_lifetimes

__all__ = [
    "Censoring",
    "load_aarset",
    "load_appliances",
    "load_head_and_neck",
    "load_insulating_fluid",
    "make_lifetimes",
]
