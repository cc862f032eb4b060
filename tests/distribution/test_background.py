"""Life tables, and hazards that are kept above a floor."""

import pickle
from datetime import timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate

import sksurvdist as sd
from sksurvdist import BackgroundMortality, first_of, reliability
from sksurvdist.datasets import load_insulating_fluid
from sksurvdist.inference import sample_distributions

AGES = np.arange(110.0)
POPULATION = BackgroundMortality(AGES, 2e-5 * np.exp(0.095 * AGES) + 4e-3 * (AGES == 0))


def weibull(shape, scale):
    return sd.Weibull().distribution(shape=shape, scale=scale)


def lognormal(sigma, scale):
    return sd.LogNormal().distribution(sigma=sigma, scale=scale)


def life_expectancy(age):
    widths = np.diff(np.maximum(np.append(AGES, np.inf), age))
    accrued = POPULATION.hazards * widths
    alive = np.exp(-np.append(0, np.cumsum(accrued[:-1])))
    return np.sum(alive * -np.expm1(-accrued) / POPULATION.hazards)


def test_the_life_left_has_the_tables_expectancy():
    ages = [0, 0.5, 64.99, 65, 109, 130]
    assert_allclose(POPULATION.distribution(ages).mean(), list(map(life_expectancy, ages)), 1e-10)
    residual = POPULATION.distribution(40).mean_residual_life(25)
    assert residual == pytest.approx(life_expectancy(65), rel=1e-10)


def test_a_hazard_starts_on_the_birthday():
    assert_allclose(POPULATION.hazard(AGES), POPULATION.hazards)
    assert_allclose(POPULATION.distribution(30).hazard(np.arange(80)), POPULATION.hazards[30:])


def test_the_life_left_is_accurate_in_both_tails():
    d, (now, last) = POPULATION.distribution(70.5), POPULATION.hazards[[70, -1]]
    assert_allclose([d.cdf(1e-200), d.ppf(1e-200)], [now * 1e-200, 1e-200 / now], rtol=1e-12)
    assert_allclose([d.logsf(1e200), d.hazard(np.inf)], [-last * 1e200, last], rtol=1e-12)


def test_hazards_may_be_zero():
    d = BackgroundMortality([0, 1, 2, 3], [0, 0.5, 0.25, 0]).distribution([0, 2.5, 4])
    assert_allclose(d.cumulative_hazard([0.5, np.inf]), [[0, 0.75], [0.125, 0.125], [0, 0]])
    assert_allclose(d.inverse_cumulative_hazard(0.1), [1.2, 0.4, np.inf])
    assert_allclose(d.mean(), np.inf)
    assert_allclose(d.support()[0], [1, 0, 0])


def test_a_table_takes_timedeltas_and_keeps_its_own_copy():
    hazards, age = np.array([0.1, 0.2]), np.array([1.0])
    table = BackgroundMortality([timedelta(0), timedelta(weeks=1)], hazards)
    d = table.distribution(age)
    hazards[:], age[:] = 9, 9
    assert_allclose(d.cumulative_hazard(7), 0.8)
    assert pickle.loads(pickle.dumps(table)).hazard(timedelta(days=8)) == 0.2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: BackgroundMortality([0, 2, 1], [1, 1, 1]), "1 at position 2 follows 2"),
        (lambda: BackgroundMortality([0, 1, 2], [1, 1]), "one hazard for each age"),
        (lambda: BackgroundMortality([], []), "one or more"),
        (lambda: BackgroundMortality([0, 1], [1, -1]), "hazards must lie between 0"),
        (lambda: BackgroundMortality([0, 1], [1, np.nan]), "contains nan"),
        (lambda: BackgroundMortality([0, 1], [1, np.inf]), "q = 1"),
        (lambda: BackgroundMortality([50], [1]).distribution([60, 40]), "40 is below"),
        (lambda: POPULATION.hazard(np.nan), "contains nan"),
        (lambda: weibull(1, [1, 2]).with_hazard_floor(weibull(1, [1, 2, 3])), "same rows"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_floor_must_be_a_distribution():
    with pytest.raises(TypeError, match=r"\.distribution\(age\)"):
        weibull(1, 1).with_hazard_floor(POPULATION)


def test_one_crossing_has_its_closed_form():
    # The hazards 1 / (2 sqrt(t)) and 1 / 4 cross at 4.
    d = weibull(0.5, 1).with_hazard_floor(weibull(1, 4))
    t = np.array([0, 1e-250, 1, 4, 9, 1e250, np.inf])
    assert_allclose(d.cumulative_hazard(t), np.where(t < 4, np.sqrt(t), 1 + t / 4), rtol=1e-12)
    assert_allclose(d.corners(), [0, 4, np.inf], rtol=1e-7)
    assert d.mean() == pytest.approx(2 - 2 * np.exp(-2), rel=1e-10)
    assert d.given(5).std() == pytest.approx(4, rel=1e-9)
    assert d.isf(1e-100) == pytest.approx(4 * (100 * np.log(10) - 1), rel=1e-12)


SPIKE = sd.LifetimeDistribution.average([weibull(1, 50), lognormal(0.002, 7.3)], [0.998, 0.002])
PAIRS = {
    "a hump": (lognormal(1, 5), weibull(1, 10)),
    "barely": (sd.LogLogistic().distribution(shape=2, scale=3.3), weibull(1, 3.3001)),
    "along the steps": (
        sd.Gompertz().distribution(rate=0.006, growth=0.094),
        POPULATION.distribution(60.3),
    ),
    "cured": (
        sd.MixtureCure(sd.Weibull()).distribution(shape=1.5, scale=2, cure=0.4),
        POPULATION.distribution(55),
    ),
    "a narrow mode": (SPIKE, weibull(1, 20)),
    "a threshold": (sd.Pareto().distribution(shape=2, scale=3), weibull(1, 8)),
    "given an age": (weibull(0.7, 3).given(2), weibull(2, 20)),
    "equal": (weibull(1, 9), sd.Exponential().distribution(scale=9)),
}


@pytest.mark.parametrize("name", PAIRS)
def test_the_greater_hazard_is_integrated(name):
    a, b = PAIRS[name]
    edges = np.union1d(np.linspace(0, 40, 20_001), [*a.corners()[:-1], *b.corners()[:-1]])
    # Gauss's rule needs finer cells where a crossing is sharp: near zero, and at the narrow mode.
    edges = np.unique(
        [*edges[edges <= 40], *np.geomspace(1e-6, 1, 500), *np.linspace(7.2, 7.4, 5000)]
    )

    def greater(x):
        t = edges[:-1, None] + np.diff(edges)[:, None] * x
        return np.maximum(a.hazard(t), b.hazard(t))

    expected = np.cumsum(integrate.fixed_quad(greater, 0, 1, n=3)[0] * np.diff(edges))
    for d in (a.with_hazard_floor(b), b.with_hazard_floor(a)):
        assert_allclose(d.cumulative_hazard(edges[1:]), expected, rtol=0, atol=2e-8)


def test_a_floor_ends_with_the_first_support():
    bounded = sd.GeneralizedWeibull().distribution(shape=1, scale=10, lam=0.5)
    d = weibull(1, 4).with_hazard_floor(bounded)
    # The bounded hazard is 2 / (20 - t), which passes 1 / 4 at 12.
    assert_allclose(d.corners(), [0, 12, 20], rtol=1e-7)
    assert_allclose(d.sf([16, 21]), [np.exp(-3) / 4, 0])
    assert d.mean() == pytest.approx(4 - 4 * np.exp(-3) + 8 / 3 * np.exp(-3), rel=1e-10)


@pytest.mark.parametrize("join", [first_of, sd.LifetimeDistribution.with_hazard_floor])
def test_draws_broadcast_against_ages(join):
    X, y = load_insulating_fluid()
    draws = sample_distributions(sd.LogNormal().fit(X, y), X[-2:], 3, random_state=0)
    left = POPULATION.distribution([85, 100.5])
    d = pickle.loads(pickle.dumps(join(draws, left)))
    alone = join(draws[2, 1], left[1])
    assert d.shape == (3, 2)
    assert_allclose([d.mean()[2, 1], d[2][1].mean()], alone.mean(), rtol=1e-10)
    assert_allclose(d[:, 1].given(1).median()[2], alone.given(1).median(), rtol=1e-10)
    assert_allclose(d.paired.cdf(d.ppf([0.1, 0.9])), np.broadcast_to([0.1, 0.9], (3, 2, 2)))
    lives = alone.rvs(4000, random_state=0)
    assert abs(lives.mean() - alone.mean()) < 4 * alone.std() / np.sqrt(4000)


def test_a_falling_hazard_with_a_rising_floor_is_a_bathtub():
    shape = reliability.hazard_shape(weibull(0.5, 1).with_hazard_floor(weibull(2, 4)))
    assert shape.kind == "bathtub"
    assert_allclose(shape.turning_points, [4 ** (2 / 3)], rtol=1e-6)


def test_restricted_means_at_several_times_add_up_for_rows_of_different_ages():
    population = sd.BackgroundMortality([50, 60], [0.01, 0.2])
    floored = (
        sd.Exponential().distribution(scale=20).with_hazard_floor(population.distribution([52, 57]))
    )
    t, wait = np.array([30, 0, 5, np.inf, 1, 5]), np.array([[8.0], [3.0]])
    early, late = np.minimum(t, wait), np.maximum(t - wait, 0)
    expected = -20 * np.expm1(-early / 20) - 5 * np.exp(-wait / 20) * np.expm1(-late / 5)
    assert_allclose(floored.restricted_mean(t), expected, rtol=1e-10)
    assert_allclose(floored.paired.restricted_mean([30, 5]), expected[[0, 1], [0, 2]], rtol=1e-10)
