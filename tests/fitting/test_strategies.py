"""Multistart, profiles, continuation and the boundary search, each alone on toy functions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sksurvdist.fitting.optimize import profile
from sksurvdist.fitting.optimize.boundary import search_boundary
from sksurvdist.fitting.optimize.continuation import Stage, barrier_method, smoothing_method
from sksurvdist.fitting.optimize.function import Status
from sksurvdist.fitting.optimize.multistart import local_maxima
from tests.fitting.toys import HIGH_HILL, LOW_HILL, STOPPING, Toy, rosenbrock, two_hills


@pytest.mark.parametrize("starts", [(-1.5, 1.5), (1.5, -1.5)])
def test_multistart_keeps_the_highest_maximum(starts):
    search = Toy(two_hills, 2).multistart()
    for a in starts:
        search.start_from(np.array([a, 2 * a]))
    assert_allclose(search.finish().x, [HIGH_HILL, 2 * HIGH_HILL])


def test_multistart_keeps_the_first_of_equal_maxima():
    search = Toy(lambda a: -((a * a - 1) ** 2) + 1e-9 * a, 1).multistart()
    for a in (-1.5, 1.5):
        search.start_from(np.array([a]))
    assert search.best.x[0] < 0


def test_multistart_discards_a_degenerate_run():
    toy = Toy(two_hills, 2)
    toy.halt = lambda point, bounds, concave: Status.DEGENERATE if point.x[0] > 0.9 else None
    search = toy.multistart()
    for a in (0.7, -1.5):
        search.start_from(np.array([a, 2 * a]))
    assert_allclose(search.best.x[0], LOW_HILL)


def test_multistart_crosses_a_plateau_only_with_its_best_run():
    search = Toy(lambda a, b: 1e-6 * rosenbrock(a, b), 2).multistart()
    search.start_from(np.array([-1.2, 1.0]))
    assert search.best.still_rising and search.best.x[0] < 0.9
    assert search.finish().status is Status.CONVERGED
    assert_allclose(search.best.x, 1, atol=1e-4)


def test_a_grid_of_starts_leads_to_the_higher_maximum():
    search = Toy(two_hills, 2).multistart()
    search.start_from_grid([np.array([a, 2 * a + 0.1]) for a in np.linspace(-2, 2, 11)], [0])
    assert_allclose(search.best.x, [HIGH_HILL, 2 * HIGH_HILL])


def test_a_profile_lies_on_the_ridge_and_ends_on_the_bound():
    toy = Toy(two_hills, 2, upper=[1.5, np.inf])
    start = toy.maximise([-1, -2]).point
    a, b = np.transpose([o.x for o in profile.trace_profile(toy, start, toy.bounds, 0, 1.0)])
    assert (np.diff(a) > 0).all() and a[-1] == 1.5
    assert_allclose(b, 2 * a, atol=1e-9)


def test_a_scan_crosses_a_valley_to_the_higher_maximum():
    toy = Toy(two_hills, 2)
    (start,) = profile.scan_profile(toy, toy.maximise([-1, -2]), toy.bounds, 0)
    assert_allclose(toy.maximise(start).x[0], HIGH_HILL)


def test_a_scan_of_a_single_maximum_gives_no_start():
    toy = Toy(rosenbrock, 2)
    assert not list(profile.scan_profile(toy, toy.maximise([0, 0]), toy.bounds, 0))


def test_a_parameter_is_weak_if_its_standard_error_is_large():
    """The variances are 1/2, 1/200 and, only through the correlation with the first, over 1/2."""
    toy = Toy(lambda a, b, c: -(a**2) - 100 * b**2 - 100 * (c - a) ** 2, 3)
    point = toy.maximise([1, 1, 1]).point
    assert list(profile.weak_parameters(point, toy.bounds, range(3))) == [2]
    assert list(profile.weak_parameters(point, toy.bounds, range(2))) == [0]


def test_following_a_ridge_finishes_what_newton_cannot():
    def ridge(a, b):
        return -np.exp(-a) - 1e6 * (b - a * a) ** 2

    toy, stopping = Toy(ridge, 2, upper=[9, np.inf]), STOPPING.within(80)
    assert toy.maximise([0, 0], stopping).x[0] < 8
    found = profile.follow_ridge(toy, toy.maximise([0, 0], STOPPING.within(30)), [0], stopping)
    assert found.status is Status.CONVERGED
    assert_allclose(found.x, [9, 81])


def test_continuation_reaches_a_fixed_value_through_a_narrow_domain():
    """The function is finite only within 0.5 of the parabola b = a ** 2."""
    toy = Toy(lambda a, b: np.log(0.25 - (b - a * a) ** 2) - a * a, 2)
    a, b = profile.continue_to(toy, np.zeros(2), toy.bounds.fixing(0, 3.0))
    assert a == 3 and abs(b - 9) < 0.5


def test_a_profile_on_a_grid_shows_both_maxima():
    toy, grid = Toy(two_hills, 2), np.linspace(-2, 2, 17)
    tops = local_maxima(profile.profile_on_grid(toy, np.zeros(2), 0, grid, -np.inf))
    assert [top.x[0] for top in tops] == [1, -1]


def test_smoothing_finds_a_maximum_on_a_corner():
    """The sum of distances is least at the median."""
    points = [0.0, 1.0, 1.5, 7.0, 9.0]

    def smoothed(width):
        def formula(a, b):
            return -sum(np.sqrt((a - p) ** 2 + width**2) for p in points) - (b - a) ** 2

        return Toy(formula, 2)

    stages = [Stage(smoothed(width), 5 * width, 0.0) for width in 10.0 ** -np.arange(7)]
    toy, cornered = smoothed(1e-30), np.array([True, False])
    found = smoothing_method(toy, stages, cornered, np.array([6.0, 0]), toy.bounds, STOPPING)
    assert found.status is Status.CONVERGED
    assert_allclose(found.x, 1.5, atol=1e-5)


def test_the_barrier_method_slides_along_a_constraint():
    """On the unit disc, 3 a + 4 b is greatest at (0.6, 0.8)."""

    def barrier(weight):
        return Toy(lambda a, b: 3 * a + 4 * b + weight * np.log(1 - a * a - b * b), 2)

    toy, stages = barrier(0.0), [Stage(barrier(w), 0.0, 0.0) for w in 10.0 ** -np.arange(8)]
    found = barrier_method(toy, stages, np.array([-0.5, 0.0]), toy.bounds, STOPPING)
    assert_allclose(found.x, [0.6, 0.8], atol=1e-6)
    assert found.value == pytest.approx(5, abs=1e-6)


class LogPath:
    """The first parameter is the log of the sharpness."""

    position = 0

    def point(self, x, sharpness):
        return np.array([np.log(sharpness), x[1]])

    def possible_gain(self, sharpness, values):
        return 1.0


@pytest.mark.parametrize(("height", "reached"), [(1.5, True), (0.5, False), (-5.0, False)])
def test_the_boundary_search_takes_a_limit_only_if_it_is_higher(height, reached):
    """There is a maximum near 1 at the origin, and a limit of the given height."""

    def formula(a, b):
        return np.exp(-4 * a * a) + height / (1 + np.exp(12 - 6 * a)) - (b - np.tanh(a)) ** 2

    toy = Toy(formula, 2, upper=[np.log(1e4), np.inf])
    search = toy.multistart()
    search.start_from(np.zeros(2))
    search_boundary(search, LogPath(), search.best.x, [10, 100, 1e3, 1e4])
    assert search.best.value == pytest.approx(height if reached else 1, abs=1e-3)
