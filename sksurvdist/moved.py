"""The earlier import paths that stored pickles name.

A pickle holds a class or a function as its module and its name. When a module moves, list it here.
"""

import importlib
import sys
from types import ModuleType

#: For each module that is gone, those that have its names between them.
MOVED = {
    "distribution.laws": "distribution.log_time",
    "estimators.reach": "estimators.fitted",
    "estimators.simple": "estimators.classical estimators.generalized",
    "families.burr": "families.burr_iii",
    "families.curves": "families.base.curves",
    "families.family": "families.base.family families.base.released",
    "families.location_scale": "families",
    "families.natural": "families.base.natural",
    "families.parameters": "families.base.parameters",
    "families.threshold": "families.pareto families.loggamma families.homographic",
    "families.wrapper": "families.base.wrapper",
    "numerics.elementary": "families",
    "numerics.gamma_function": "families",
    "numerics.jet": "families",
    "plotting.null_law": "plotting.null_distribution",
    "reliability.actuarial": "reliability",
    "reliability.kernel": "reliability",
    "reliability.nonparametric": "reliability",
    "reliability.self_consistent": "reliability",
}

#: The earlier name of each class that was renamed when it moved.
EARLIER_NAMES = {
    "AveragedDistribution": "AveragedLaw",
    "ConditionalDistribution": "ConditionalLaw",
    "FamilyDistribution": "FamilyLaw",
}


def keep_importable() -> None:
    """Let `pickle` import each earlier path."""
    for old, new in MOVED.items():
        module = sys.modules[f"sksurvdist.{old}"] = ModuleType(f"sksurvdist.{old}")
        for name in new.split():
            members = vars(importlib.import_module(f"sksurvdist.{name}"))
            for key, member in members.items():
                if not key.startswith("__"):
                    setattr(module, EARLIER_NAMES.get(key, key), member)
