"""Published life tests. Each loader returns ``(X, y)``."""

from sksurvdist.datasets.loaders import (
    load_aarset,
    load_appliances,
    load_head_and_neck,
    load_insulating_fluid,
)

__all__ = ["load_aarset", "load_appliances", "load_head_and_neck", "load_insulating_fluid"]
