"""Users' X and y, turned into checked arrays. Nothing else in the package parses input."""

from sksurvdist.targets.builders import make_interval_target, make_target
from sksurvdist.targets.columns import column_positions, read_new_features
from sksurvdist.targets.features import Features, read_features
from sksurvdist.targets.lazy import gather
from sksurvdist.targets.observations import Observations
from sksurvdist.targets.readers import read_data, read_target
from sksurvdist.targets.vectors import read_numbers

__all__ = [
    "Features",
    "Observations",
    "column_positions",
    "gather",
    "make_interval_target",
    "make_target",
    "read_data",
    "read_features",
    "read_new_features",
    "read_numbers",
    "read_target",
]
