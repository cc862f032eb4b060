"""Replacement ages and stress against strength, against closed forms and brute force."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats

import sksurvdist as sd
from sksurvdist.reliability import optimal_replacement, stress_exceeds_strength
from tests.reliability.distributions import cured, weibull


@pytest.mark.parametrize("unit", [1e-20, 1, 1e20])
def test_weibull_replacement(unit):
    def rate(t, cost):
        area = special.gamma(1.4) * special.gammainc(0.4, t**2.5)
        return (cost - (cost - 1) * np.exp(-(t**2.5))) / area

    found = optimal_replacement(weibull(2.5, unit), 1, [5, 1e4])
    for age, best, never, cost in zip(*found, [5, 1e4]):
        options = {"bounds": (1e-3, 2), "args": (cost,), "options": {"xatol": 1e-10}}
        expected = optimize.minimize_scalar(rate, **options)
        assert_allclose([age / unit, best * unit], [expected.x, expected.fun], rtol=1e-6)
        assert never * unit == pytest.approx(cost / special.gamma(1.4))


@pytest.mark.parametrize(
    ("d", "cost"), [(weibull(1), 9), (weibull(0.5), 9), (weibull(3), 1), (cured(0.2), 9)]
)
def test_replacement_that_never_pays(d, cost):
    found = optimal_replacement(d, 1, cost)
    assert found.age == np.inf
    assert found.cost_rate == found.run_to_failure_cost_rate == cost / d.mean()


@pytest.mark.parametrize("cost", [2, 5, 100])
def test_the_lowest_of_several_minima_is_found(cost):
    d = sd.LifetimeDistribution.average([weibull(8, 1), weibull(8, 10)], [0.2, 0.8])
    t = np.linspace(0, 20, 40_001)
    rates = (1 + (cost - 1) * d.cdf(t[1:])) / integrate.cumulative_trapezoid(d.sf(t), t)
    found = optimal_replacement(d, 1, cost)
    assert found.age == pytest.approx(t[1 + rates.argmin()], abs=1e-3)
    assert found.cost_rate == pytest.approx(rates.min(), rel=1e-5)


def test_replacement_at_a_threshold():
    found = optimal_replacement(sd.Homographic(threshold=3).distribution(theta=0.5), 1, 10)
    assert_allclose(found[:2], [3, 1 / 3])


def test_weibulls_of_one_shape():
    scales = np.array([1e-3, 1, 2, 1e10])
    chance = stress_exceeds_strength(weibull(3), weibull(3, scales))
    assert_allclose(chance, 1 / (1 + scales**3), rtol=1e-8)


@pytest.mark.parametrize("sigmas", [(0.3, 0.2), (1e-4, 0.5), (0.5, 1e-4), (0.04, 0.03)])
def test_lognormals_however_narrow(sigmas):
    stress, strength = (
        sd.LogNormal().distribution(scale=m, sigma=s) for m, s in zip((1, 2), sigmas)
    )
    expected = stats.norm.sf(np.log(2) / np.hypot(*sigmas))
    assert_allclose(stress_exceeds_strength(stress, strength), expected, rtol=1e-8)


def test_stresses_and_strengths_broadcast():
    loads, limits = np.array([[0.5], [2.0]]), np.array([1.0, 3.0, 9.0])
    chance = stress_exceeds_strength(weibull(3, loads.ravel())[:, None], weibull(3, limits))
    assert_allclose(chance, 1 / (1 + (limits / loads) ** 3), rtol=1e-8)


def test_thresholds_and_units_that_never_fail():
    strength = weibull(1).given(2)
    assert stress_exceeds_strength(weibull(1), strength) == pytest.approx(np.exp(-2) / 2)
    assert stress_exceeds_strength(weibull(9, 1e9), cured(0.3)) == pytest.approx(0.7)


def test_bad_input():
    with pytest.raises(ValueError, match="planned_cost must be positive"):
        optimal_replacement(weibull(2), -1, 5)
    with pytest.raises(ValueError, match="failure_cost must be positive"):
        optimal_replacement(weibull(2), 1, np.nan)
    with pytest.raises(TypeError, match="strength must be a LifetimeDistribution"):
        stress_exceeds_strength(weibull(2), 5)
    with pytest.raises(ValueError, match="do not match"):
        stress_exceeds_strength(weibull([1, 2]), weibull([1, 2, 3]))
