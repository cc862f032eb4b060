import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special

import sksurvdist as sd
from sksurvdist.nonparametric import kaplan_meier, turnbull
from tests.nonparametric.samples import sample


@pytest.mark.parametrize("late", [False, True])
def test_turnbull_maximises_the_likelihood(late):
    rng = np.random.default_rng(0)
    lower = rng.integers(0, 6, 150).astype(float)
    upper = np.where(rng.random(150) < 0.2, np.inf, lower + rng.integers(1, 4, 150))
    entry = np.floor(lower * rng.random(150)) * late
    curve = turnbull(sd.make_interval_target(lower, upper, entry=entry))

    def loss(survival):
        at = lambda t: np.append(survival, 0.0)[np.minimum(t, 9).astype(int)]  # noqa: E731
        return -np.log((at(lower) - at(upper)) / at(entry)).sum()

    best = optimize.minimize(lambda x: loss(np.cumprod([1, *special.expit(x)])), np.ones(8))
    assert loss(curve(np.arange(9))) <= best.fun + 1e-6


def test_turnbull_of_narrow_intervals_is_kaplan_meier():
    y = sample(60, late=True)
    lower = np.where(y["event"], y["time"] - 1e-9, y["time"])
    upper = np.where(y["event"], y["time"], np.inf)
    curve, exact = (
        turnbull(sd.make_interval_target(lower, upper, entry=y["entry"])),
        kaplan_meier(y),
    )
    assert_allclose(curve(exact.time), exact.estimate, atol=1e-4)
    assert_allclose(curve.failed.sum(), y["event"].sum(), 1e-3)


def test_turnbull_of_one_inspection_each_is_isotonic_regression():
    rng = np.random.default_rng(0)
    visits = np.sort(rng.uniform(0, 3, 1000))
    failed = rng.exponential(size=1000) < visits
    y = sd.make_interval_target(np.where(failed, 0, visits), np.where(failed, visits, np.inf))
    assert_allclose(1 - turnbull(y)(visits), optimize.isotonic_regression(failed).x, atol=1e-3)
