"""The quick reductions agree with NumPy's."""

import numpy as np
import pytest
from numpy.testing import assert_equal

from sksurvdist.numerics import arrays


@pytest.mark.parametrize(
    "values", [[2.0], [-1.0, -3.0], [1.0, -np.inf, np.inf], [1.0, np.nan, -5.0], [[1, 2], [0, 7.0]]]
)
def test_reductions(values):
    for x in np.array(values), np.array(values)[::-1].T:
        assert_equal([arrays.least(x), arrays.greatest(x)], [x.min(), x.max()])
        assert arrays.all_finite(x) == np.isfinite(x).all()
        for mask in x > 0, (x > 0)[:0]:
            assert (arrays.any_true(mask), arrays.all_true(mask)) == (mask.any(), mask.all())
