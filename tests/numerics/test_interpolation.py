from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sksurvdist.numerics.autodiff import Jet, take, value, where
from sksurvdist.numerics.interpolation import components, interpolated
from sksurvdist.numerics.special import loggamma
from sksurvdist.numerics.special.incomplete_gamma import log_tilted_sf
from tests.numerics import reference
from tests.numerics.reference import assert_matches

POINTS = np.random.default_rng(0).uniform(-4, 4, 2000)


def among_many(function, reach):
    """Return the function as it is computed for one point in a crowd."""

    def crowded(w, *shapes):
        offsets = np.append(0.0, reach * POINTS)
        shapes = [take(x, 0, (1,)) if np.ndim(value(x)) else x for x in shapes]
        return take(function(w + offsets, *shapes), 0, offsets.shape)

    return crowded


def test_a_smooth_function_is_called_on_few_points():
    sizes = []

    def function(x, a):
        sizes.append(np.size(value(x)))
        return np.exp(a * x)

    result = interpolated(function, 1.0, Jet.variable(POINTS, 0), Jet.variable(0.5, 1))
    e = np.exp(0.5 * POINTS)
    assert sum(sizes) < len(POINTS) / 10
    assert_allclose(result.v, e, rtol=1e-13)
    assert_allclose(result.g[1], POINTS * e, atol=1e-12)
    assert_allclose(result.h[0, 1], (1 + 0.5 * POINTS) * e, atol=1e-12)


def test_a_panel_with_a_kink_gets_the_function_itself():
    def function(x):
        return where(value(x) > 0.3, x - 0.3, 0.3 - x)

    x = Jet.variable(POINTS, 0)
    assert_allclose(components(interpolated(function, 1.0, x)), components(function(x)), atol=1e-13)


def test_points_that_are_not_finite_get_the_function_itself():
    x = np.append(POINTS, [np.inf, -np.inf, np.nan, 1e300])
    assert_allclose(interpolated(np.exp, 1.0, x), np.exp(x), rtol=1e-13)


def test_shapes_that_vary_get_the_function_itself():
    assert_array_equal(interpolated(np.multiply, 1.0, POINTS, POINTS), POINTS**2)


# Near q = 0 the closed form's own derivatives lose s**2 roundings. A free fit stops near s = 100.
@pytest.mark.parametrize(
    ("q", "s"),
    [
        *product([-30.0, -1.0, 0.05, 1.0, 4.0], [1e-9, 0.3, 0.96, 3.0, 1e6]),
        *product([1e-9], [1e-9, 0.3, 3.0, 1e3]),
    ],
)
def test_tilted_tail_among_many_points(q, s):
    function = among_many(log_tilted_sf, loggamma.panel_width(q))
    for w in (-4 / max(abs(q), 1), -0.1, 2.0, 25.0):
        assert_matches(function, reference.tilted_log_sf, (w, q, s), floor=1.0, rtol=1e-11)


@pytest.mark.parametrize(("w", "q"), [(400.0, -1.0), (40.0, 0.05), (9.0, 1.0), (30.0, 4.0)])
def test_far_hazard_among_many_points(w, q):
    function = among_many(loggamma.log_hazard, loggamma.panel_width(q))
    assert_matches(function, reference.gamma_log_hazard, (w, q), floor=1.0, rtol=1e-11)


def test_large_values_keep_every_digit():
    x = POINTS + 12.0
    assert_array_equal(interpolated(np.exp, 1.0, x), np.exp(x))
