import numpy as np
import pytest
from numpy.testing import assert_allclose

from sksurvdist.numerics.special.incomplete_gamma import (
    log_tilted_sf,
    log_upper_gamma_scaled,
)
from tests.numerics import reference
from tests.numerics.reference import assert_matches


@pytest.mark.parametrize(
    "a", [-1e8, -10.0, -9.5, -3 + 1e-9, -1.0, -1e-7, 0.0, 0.049, 0.05, 2.5, 900.0]
)
def test_upper_gamma_of_any_order(a):
    for log_x in (-1e7, -12.0, 0.69, 0.7, 4.0, 6.8, 19.0, 120.0):
        assert_matches(log_upper_gamma_scaled, reference.upper_gamma_scaled, (a, log_x), floor=1.0)


def test_upper_gamma_at_the_ends():
    a = np.array([-2.0, 0.0, 0.01, 3.0])
    assert_allclose(np.exp(log_upper_gamma_scaled(a, -np.inf)), [0.5, np.inf, np.inf, np.inf])
    assert np.all(log_upper_gamma_scaled(a, np.inf) == -np.inf)


@pytest.mark.parametrize("q", [-30.0, -1.0, 0.05, 1.0, 4.0])
@pytest.mark.parametrize("s", [1e-9, 0.3, 0.96, 3.0, 1e6])
def test_tilted_tail(q, s):
    for w in (-1e7 if q > 0 else -4 / abs(q), -0.1, 2.0, 25.0):
        assert_matches(log_tilted_sf, reference.tilted_log_sf, (w, q, s))


@pytest.mark.parametrize("point", [(-3.0, 0.0, 0.5), (1.0, 1e-9, 12.0), (0.0, -1e-5, 2.0)])
def test_tilted_tail_is_smooth_through_the_normal(point):
    assert_matches(log_tilted_sf, reference.tilted_log_sf, point)


@pytest.mark.parametrize(
    "point", [(-1e7, 0.5), (-30.0, 1e-9), (1.0, 2.0), (0.0, 60.0), (50.0, 1.0)]
)
def test_tilted_normal(point):
    assert_matches(
        lambda w, s: log_tilted_sf(w, 0.0, s),
        lambda w, s: reference.tilted_log_sf(w, 0, s),
        point,
    )
