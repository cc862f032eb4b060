"""Newton's method, its step and its stopping rules, on toy functions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

from sksurvdist.fitting.likelihood.interface import Bounds, Point
from sksurvdist.fitting.optimize.function import Status
from sksurvdist.fitting.optimize.step import newton_step
from tests.fitting.toys import STOPPING, Toy, rosenbrock, two_hills


def test_a_quadratic_takes_one_step():
    toy = Toy(lambda a, b: -((a - 1) ** 2) - (a + b) ** 2, 2)
    assert_allclose(toy.maximise([0, 0]).x, [1, -1])
    assert toy.n_evaluations == 2


@pytest.mark.parametrize("start", [(-1.2, 1), (0, 5), (30, -30)])
def test_a_curved_ridge(start):
    found = Toy(rosenbrock, 2).maximise(start)
    assert found.status is Status.CONVERGED
    assert_allclose(found.x, 1, atol=1e-8)


def test_it_leaves_a_convex_region_uphill():
    assert_allclose(Toy(lambda a: np.cos(a), 1).maximise([3.0]).x, 0, atol=1e-8)


def test_it_backs_out_of_where_the_function_is_not_finite():
    toy = Toy(lambda a: 0.01 * np.log(a) - a, 1)
    assert_allclose(toy.maximise([1.5]).x, 0.01)
    assert toy.maximise([-1.0]) is None


def test_it_ends_exactly_on_a_bound():
    found = Toy(rosenbrock, 2, upper=[0.5, np.inf]).maximise([0, 0])
    assert found.x[0] == 0.5
    assert_allclose(found.x[1], 0.25)


def test_an_exponential_tail_is_descended_by_doubling():
    """Plain Newton steps of one unit would need 28 iterations."""
    found = Toy(lambda a: -np.exp(-a), 1).maximise([0.0])
    assert found.status is Status.CONVERGED and found.value > -1e-11 and found.n_iter < 15


def test_backtracking_remembers_a_sharp_edge(monkeypatch):
    """Each variable rises steadily to an edge, which its curvature shows only at the last."""
    sharpness, edges = 1e6, np.arange(1, 7) * 1e-5

    def search():
        toy = Toy(lambda *x: sum(a - np.exp(sharpness * (a - at)) for a, at in zip(x, edges)), 6)
        found = toy.maximise(np.full(6, -1e-4))
        assert_allclose(found.x, edges - np.log(sharpness) / sharpness, atol=1e-10)
        return toy.n_evaluations

    remembering = search()
    monkeypatch.setattr("sksurvdist.fitting.tolerances.DEEP_BACKTRACK", 0.0)
    assert remembering < search()


def test_running_out_of_iterations_is_reported():
    found = Toy(rosenbrock, 2).maximise([-1.2, 1], STOPPING.within(3))
    assert (found.status, found.n_iter) == (Status.UNFINISHED, 3)


def test_an_l1_penalty_gives_the_soft_threshold():
    toy = Toy(
        lambda a, b, c: -0.5 * ((a - 3) ** 2 + (b - 0.5) ** 2 + (c + 2) ** 2), 3, l1=np.ones(3)
    )
    found = toy.maximise([0, 1, 1])
    assert_allclose(found.x, [2, 0, -1])
    assert found.x[1] == 0


@pytest.mark.parametrize("seed", range(5))
def test_a_step_solves_the_bounded_quadratic_problem(seed):
    rng = np.random.default_rng(seed)
    A, target = rng.normal(size=(8, 4)), 2 * rng.normal(size=8)
    bounds = Bounds(np.full(4, -0.3), np.full(4, 0.3), np.ones(4))
    toy = Toy(
        lambda *x: (
            -0.5
            * sum(
                (sum(a * v for a, v in zip(row, x)) - t) ** 2
                for row, t in zip(A.tolist(), target.tolist())
            )
        ),
        4,
        -0.3,
        0.3,
    )
    exact = optimize.lsq_linear(A, target, (-0.3, 0.3), method="bvls")
    step = newton_step(Point(np.zeros(4), 0.0, A.T @ target, A.T @ A), bounds, 100.0)
    assert step.rise > 0 and (abs(step.target) <= 0.3).all()
    assert_allclose(toy.maximise(step.target).x, exact.x, atol=1e-9)


def test_a_step_stays_in_the_trust_region_without_stalling_other_parameters():
    point = Point(np.zeros(2), 0.0, np.ones(2), np.diag([1e-9, 1.0]))
    step = newton_step(point, Bounds(np.full(2, -np.inf), np.full(2, np.inf), np.ones(2)), 2.0)
    assert not step.exact
    assert_allclose(step.target, [2, 1])


def test_a_run_that_cannot_reach_the_floor_is_abandoned():
    toy = Toy(two_hills, 2)
    assert toy.maximise([-1.2, -2], STOPPING._replace(floor=5.0)).status is Status.ABANDONED
    assert toy.n_evaluations == 1
    assert toy.maximise([-1.2, -2], STOPPING._replace(floor=-0.3)).status is Status.CONVERGED


def test_a_known_maximum_is_not_found_twice_but_another_is():
    toy, stopping = Toy(two_hills, 2), STOPPING._replace(known={})
    statuses = [toy.maximise([a, 2 * a], stopping).status for a in (-1.3, -1.1, 1.3)]
    assert statuses == [Status.CONVERGED, Status.ABANDONED, Status.CONVERGED]


def test_a_ridge_on_which_a_parameter_grows_by_factors_is_straightened():
    def ridge(a, b):
        return -((a - 8) ** 2) / 1000 - 100 * (b * np.exp(-a) - 1) ** 2

    plain, told = Toy(ridge, 2), Toy(ridge, 2)
    told.bounds = told.bounds._replace(usual=np.array([np.nan, 0.0]))
    assert_allclose(told.maximise([2, 7]).x, [8, np.exp(8)])
    plain.maximise([2, 7])
    assert told.n_evaluations < plain.n_evaluations / 5


def test_a_last_step_is_not_trusted_beside_a_sharp_edge():
    """The quadratic model knows of one edge, and its step along that would cross the other."""

    def edges(a, b):
        return -1e12 * (a - b) ** 2 - (a + b - 0.002) ** 2 - np.exp(1e5 * (a - 5e-4))

    toy = Toy(edges, 2)
    found = toy.maximise([0, 0], STOPPING._replace(tol=1e-4))
    assert toy.evaluate(found.x, toy.bounds.free).value == pytest.approx(found.value, abs=1e-4)
