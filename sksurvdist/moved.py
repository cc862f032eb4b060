"""The earlier import paths that stored pickles name.

A pickle holds a class or a function as its module and its name. When a module moves, list it here.
"""

import importlib
import sys

#: For each module that is gone, one that has the names that a pickle may ask of it.
MOVED = {
    "estimators.reach": "estimators.fitted",
    "families.curves": "families.base.curves",
    "families.family": "families",
    "families.location_scale": "families",
    "families.natural": "families.base.natural",
    "families.parameters": "families.base.parameters",
    "numerics.elementary": "families",
    "numerics.gamma_function": "families",
    "numerics.jet": "families",
    "reliability.actuarial": "reliability",
    "reliability.kernel": "reliability",
    "reliability.nonparametric": "reliability",
    "reliability.self_consistent": "reliability",
}


def keep_importable() -> None:
    """Let `pickle` import each earlier path."""
    for old, new in MOVED.items():
        sys.modules[f"sksurvdist.{old}"] = importlib.import_module(f"sksurvdist.{new}")
