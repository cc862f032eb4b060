import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sksurvdist.numerics.autodiff import Jet, branch, chain, maximum, minimum, take, where
from tests.numerics.reference import assert_matches

FORMULAS = {
    "arithmetic": lambda m, x, y: (2 - x) * (y + 1) / (x * y - 3) - 1 / y + -x / 4,
    "powers": lambda m, x, y: x**y + 2.0 ** (x * y) + (x + y) ** 2 + (x * y) ** -1.5 + x**1,
    "exponentials": lambda m, x, y: m.exp(x * y) * m.expm1(x - y) + m.sinh(x / y),
    "logarithms": lambda m, x, y: m.log(x + y * y) * m.log1p(x * y) + m.sqrt(x * y),
    "arcsinh": lambda m, x, y: m.asinh(x * x - y),
}


@pytest.mark.parametrize("formula", FORMULAS.values(), ids=FORMULAS)
def test_formulas_against_mpmath(formula):
    for point in ((0.3, 1.7), (2.5, 0.4)):
        assert_matches(lambda *a: formula(np, *a), lambda *a: formula(mp, *a), point)


def test_an_array_on_the_left_defers_to_the_jet():
    c = np.array([2.0])
    assert_matches(
        lambda x: (c + x) * (c - x) * (c * x) * (c / x) * c**x,
        lambda x: (4 - x * x) * 4 * 2**x,
        (0.7,),
    )


def test_log_of_a_tiny_number_keeps_a_finite_hessian():
    result = np.log(np.exp(Jet.variable(-600.0, 0)))
    assert_allclose([result.v, result.g[0], result.h[0, 0]], [-600, 1, 0], atol=1e-14)


def test_chain_applies_given_partials():
    def product(x, y):
        a, b = x * y, x + y * y
        u, v = (getattr(n, "v", n) for n in (a, b))
        return chain((a, b), u * u * v, (2 * u * v, u * u), {(0, 0): 2 * v, (0, 1): 2 * u})

    assert_matches(product, lambda x, y: (x * y) ** 2 * (x + y * y), (0.6, -1.2))


def test_choices_ignore_the_branch_not_taken():
    x = Jet.variable(np.array([-2.0, 4.0]), 0)
    for result in (where(x.v > 0, np.sqrt(x), x * x), branch(x.v > 0, np.sqrt, np.square, x)):
        assert_array_equal(
            [result.v, result.g[0], result.h[0, 0]], [[4, 2], [-4, 0.25], [2, -1 / 32]]
        )
    assert_array_equal(maximum(x, 0.0).g[0], [0, 1])
    assert_array_equal(minimum(x, 0.0).g[0], [1, 0])


def test_take_broadcasts_arrays_and_leaves_scalars():
    picked = take(Jet.variable(np.array([1.0, 2.0]), 0), (slice(None), 1), (3, 2))
    assert_array_equal(picked.v, [2, 2, 2])
    assert picked.g == {0: 1.0}
