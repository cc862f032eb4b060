"""What every special function promises: any shapes, jets anywhere, and NaN only from NaN."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sksurvdist.numerics.autodiff import Jet, value
from sksurvdist.numerics.special import incomplete_gamma, logf, loggamma

W = np.array([1e-300, 1e-3, 1.0, 37.0, 800.0, 1e7, 1e18, np.inf])
W = np.concatenate([-W[::-1], [0.0], W])
Q = [-1e4, -1.0, -1e-9, 0.0, 1e-200, 0.3, 1e4]
P = [0.0, 1e-200, 1e-9, 1.0, 1e7]
ORDERS = [-1e8, -3.0, 0.0, 1e-300, 0.5, 1e8]

FUNCTIONS = {
    "gamma density": (loggamma.log_pdf, [Q]),
    "gamma tail": (loggamma.log_sf, [Q]),
    "gamma hazard": (loggamma.log_hazard, [Q]),
    "tilted tail": (incomplete_gamma.log_tilted_sf, [Q, [1e-9, 1.0, 1e6]]),
    "scaled gamma": (lambda x, a: incomplete_gamma.log_upper_gamma_scaled(a, x), [ORDERS]),
    "F density": (logf.log_pdf, [Q, P]),
    "F tail": (logf.log_sf, [Q, P]),
}
every_function = pytest.mark.parametrize(("function", "grids"), FUNCTIONS.values(), ids=FUNCTIONS)


@every_function
def test_extremes_agree_between_scalar_and_array_shapes(function, grids):
    shapes = np.array(list(product(*grids)))
    together = function(W, *shapes.T[:, :, None])
    assert not np.isnan(together).any()
    for row, expected in zip(shapes.tolist(), together):
        result = function(Jet.variable(W, 0), *(Jet.variable(x, 1 + i) for i, x in enumerate(row)))
        assert_allclose(result.v, expected, rtol=1e-11, atol=1e-13, err_msg=str(row))


@every_function
def test_nan_in_gives_nan_out(function, grids):
    count = 1 + len(grids)
    for position, wrap in product(
        range(count), (float, np.atleast_1d, lambda x: Jet.variable(x, 0))
    ):
        for w in (-np.inf, -1.0, 50.0, np.inf):
            args = [w, 0.5, 0.5][:count]
            args[position] = np.nan
            assert np.isnan(value(function(*map(wrap, args)))).all(), args


@every_function
@pytest.mark.parametrize("shape", [(), (0,), (1,), (2, 3)])
def test_any_argument_may_be_an_array_or_a_jet(function, grids, shape):
    count = 1 + len(grids)
    point = [0.4, -0.7, 1.3][:count]
    expected = function(*(Jet.variable(x, i) for i, x in enumerate(point)))
    for wide, moving in product(range(count), repeat=2):
        args = list(point)
        args[wide] = np.full(shape, point[wide])
        assert np.shape(function(*args)) == shape
        args[moving] = Jet.variable(args[moving], 7)
        result = function(*args)
        assert np.shape(value(result)) == shape
        if shape != (0,):
            assert_allclose(result.v, expected.v, rtol=1e-12)
            assert_allclose(result.g[7], expected.g[moving], rtol=1e-9)
            assert_allclose(result.h[7, 7], expected.h[moving, moving], rtol=1e-9)
