"""The names of array types, for annotations."""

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
