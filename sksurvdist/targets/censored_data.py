"""Read SciPy's `CensoredData`."""

from __future__ import annotations

import json
import re
import sys
from typing import Any

import numpy as np

from sksurvdist.targets.observations import Observations
from sksurvdist.targets.outcomes import interval_censored

_GROUP = re.compile(r"(uncensored|left|right|interval)=array\((\[[-+.,\de\s\[\]]*\])")


def read_censored_data(data: Any, aligned: bool) -> Observations:
    """Return the exact rows, then the left-, right- and interval-censored ones.

    `aligned` says that the rows must match those of another array.
    """
    # The repr is the only public view of the values. These options make it complete and exact.
    exactly: Any = {"float_kind": lambda value: repr(float(value))}
    with np.printoptions(threshold=sys.maxsize, formatter=exactly, legacy=False):
        groups = {kind: json.loads(values) for kind, values in _GROUP.findall(repr(data))}
    if len(groups) != 4 or sum(map(len, groups.values())) != len(data):
        raise ValueError(
            "This CensoredData could not be read. Build y with make_interval_target(lower, upper)."
        )
    if aligned and sum(len(values) > 0 for values in groups.values()) > 1:
        raise ValueError(
            "CensoredData groups its values by kind of censoring and forgets their order, so they "
            "cannot be matched with the rows of X, sample_weight or risk. Build y with "
            "make_target(time, event) or make_interval_target(lower, upper), which keep the order."
        )
    bounds = [
        *((time, time) for time in groups["uncensored"]),
        *((0.0, time) for time in groups["left"]),
        *((time, np.inf) for time in groups["right"]),
        *groups["interval"],
    ]
    lower, upper = np.reshape(bounds, (-1, 2)).T
    return interval_censored(lower, upper)
