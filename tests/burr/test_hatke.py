"""Isaic-Maniu and Voda's examples, with the two missing minus signs restored."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sksurvdist.burr import solve_burr_hatke


def test_logistic_on_both_sides_and_in_any_order():
    x = np.array([[3, -100.0, 0], [-1, 20, 3]])
    assert_allclose(solve_burr_hatke(1, -1, 1, 2, x, x0=0, phi0=0.5), stats.logistic.cdf(x), 1e-8)


@pytest.mark.parametrize("shape", [1, 1.3, 2.5])
def test_weibull_distribution_function(shape):
    def u(x):
        return shape * x ** (shape - 1) / 2

    x = np.array([0, 1e-6, 0.5, 2, 5])
    found = solve_burr_hatke(u, lambda x: -u(x), 0, 1, x, x0=0, phi0=0)
    assert_allclose(found, -np.expm1(-(x**shape) / 2), rtol=1e-9)


def test_normal_density():
    def u(x):
        return -x * np.exp(-(x**2)) / (2 * np.pi)

    x = np.linspace(-3, 3, 9)
    found = solve_burr_hatke(u, 0, -1, 7, x, x0=0, phi0=stats.norm.pdf(0))
    assert_allclose(found, stats.norm.pdf(x), rtol=1e-7)


@pytest.mark.parametrize("method", ["DOP853", "LSODA"])
def test_homographic_survival_far_into_its_tail(method):
    x = np.array([1, 1.5, 10, 200])
    found = solve_burr_hatke(lambda x: -1 / x, -0.5, 1, 1, x, x0=1, phi0=1, method=method)
    assert_allclose(found, np.exp(-0.5 * (x - 1)) / x, rtol=1e-7)


def test_a_solution_may_end_at_zero():
    assert solve_burr_hatke(1, -1, 0, 1, 0, x0=1, phi0=1 - np.exp(-1)) == pytest.approx(
        0, abs=1e-10
    )


@pytest.mark.parametrize(
    ("u", "a", "phi0", "message"),
    [
        (1, 2, 1, "singular near x = 1,"),
        (-1, 0, 1, "turns negative near x = 1,"),
        (lambda x: x**-0.5, 0, 0, "singular at x0=0"),
        (1, 1, -1, "phi0 is -1"),
        (1, np.nan, 1, "a has a value that is NaN"),
    ],
)
def test_refusals(u, a, phi0, message):
    with pytest.raises(ValueError, match=message):
        solve_burr_hatke(u, 0, a, 1, [0.5, 2], x0=0, phi0=phi0)
