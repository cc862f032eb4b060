"""The names of array types, and quick reductions of short arrays.

A small fit spends most of its time in the fixed cost of NumPy's calls, and that of a reduction is
several times that of the functions here. They are for code that every fit or iteration runs.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
#: A number, or an array of them that broadcasts against the other arguments.
Real: TypeAlias = float | Floats
#: What selects rows, as in NumPy's indexing.
Rows: TypeAlias = int | slice | Sequence[int] | Integers | Mask
#: Checked covariates, with a row for each observation.
Matrix: TypeAlias = Floats | sparse.csr_array

#: The largest finite float.
LARGEST = float(np.finfo(float).max)


def any_true(mask: Mask | np.bool_ | bool) -> bool:
    """Return ``numpy.any(mask)``, for the result of a comparison."""
    return mask if isinstance(mask, bool) else 1 in mask.tobytes()


def all_true(mask: Mask | np.bool_ | bool) -> bool:
    """Return ``numpy.all(mask)``."""
    return mask if isinstance(mask, bool) else 0 not in mask.tobytes()


def all_equal(a: Mask, b: Mask) -> bool:
    """Return whether two results of comparisons, of one shape, are the same."""
    return a.tobytes() == b.tobytes()


def all_finite(values: Floats) -> bool:
    """Return whether no value is infinite or NaN."""
    return 0 not in np.isfinite(values).tobytes()


def least(values: Floats) -> float:
    """Return ``values.min()``, which is NaN if any value is."""
    return values.item(values.argmin())


def greatest(values: Floats) -> float:
    """Return ``values.max()``, which is NaN if any value is."""
    return values.item(values.argmax())
