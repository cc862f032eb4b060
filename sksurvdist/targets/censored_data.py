"""Read SciPy's `CensoredData`."""

from __future__ import annotations

import json
import re
import sys
from dataclasses import replace

import numpy as np
import scipy
from scipy.stats import CensoredData

from sksurvdist.numerics.arrays import Floats
from sksurvdist.targets.observations import Observations
from sksurvdist.targets.outcomes import interval_censored

_KINDS = ("uncensored", "left", "right", "interval")
_PRINTED_ARRAY = re.compile(rf"({'|'.join(_KINDS)})=array\((\[[-+.,\de\s\[\]]*\])")


def read_censored_data(data: CensoredData) -> Observations:
    """Return the exact rows, then the left-, right- and interval-censored ones."""
    exact, left, right, interval = _stored_values(data)
    rows = interval_censored(
        np.concatenate([exact, np.zeros(len(left)), right, interval[:, 0]]),
        np.concatenate([exact, left, np.full(len(right), np.inf), interval[:, 1]]),
    )
    return replace(rows, reordered=len(data) not in map(len, (exact, left, right, interval)))


def _stored_values(data: CensoredData) -> list[Floats]:
    """Return the values of each kind, having checked that this SciPy prints them as expected."""
    # Counts alone would not notice a repr that rounds, so first read back some known values.
    known = [np.array(values) for values in ([1 / 3], [2e-30 / 3], [1e30 / 7], [[1 / 7, 2 / 7]])]
    try:
        trial = _parse_repr(CensoredData(**dict(zip(_KINDS, known))))
        values = _parse_repr(data)
        if all(map(np.array_equal, trial, known)) and sum(map(len, values)) == len(data):
            return values
    except (KeyError, ValueError):
        pass
    raise ValueError(
        f"The values of a CensoredData cannot be read under SciPy {scipy.__version__}, which does "
        "not print them in the form that sksurvdist knows. Build y with "
        "make_interval_target(lower, upper) instead."
    )


def _parse_repr(data: CensoredData) -> list[Floats]:
    """Read the arrays from the repr, which is SciPy's only public view of them."""
    with np.printoptions(
        threshold=sys.maxsize, formatter={"float_kind": lambda x: repr(float(x))}, legacy=False
    ):
        printed = dict(_PRINTED_ARRAY.findall(repr(data)))
    *single, interval = (np.array(json.loads(printed[kind]), dtype=float) for kind in _KINDS)
    return [*single, interval.reshape(-1, 2)]
