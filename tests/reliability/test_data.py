import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special
from sksurv.nonparametric import kaplan_meier_estimator

import sksurvdist as sd
from sksurvdist.reliability import (
    kaplan_meier,
    kernel_hazard,
    life_table,
    nelson_aalen,
    total_time_on_test,
    turnbull,
)
from tests.reliability.distributions import UNITS, cured, weibull


def sample(n, shape=1.0, late=False, seed=0):
    rng = np.random.default_rng(seed)
    entry = rng.uniform(0, 0.5, n) * late
    lives, end = weibull(shape).given(entry).rvs(random_state=rng), entry + rng.uniform(0, 3, n)
    return sd.make_target(np.minimum(lives, end), lives <= end, entry=entry if late else None)


@pytest.mark.parametrize("late", [False, True])
def test_weights_equal_repeated_rows(late):
    y, weights = sample(120, late=late), np.random.default_rng(1).integers(0, 4, 120)
    repeated = np.repeat(y, weights)
    for function in (kaplan_meier, nelson_aalen, total_time_on_test, kernel_hazard):
        weighted, plain = function(y, sample_weight=weights), function(repeated)
        for name, values in vars(plain).items():
            assert_allclose(getattr(weighted, name), values, 1e-10, 1e-14, err_msg=name)
    assert_allclose(life_table(y, sample_weight=weights), life_table(repeated))
    assert_allclose(kaplan_meier(y, 0.1).estimate, kaplan_meier(y).estimate, atol=1e-14)


def test_delayed_entry_and_limits_agree_with_scikit_survival():
    y = sample(80, late=True)
    exit_, entry = np.ceil(y["time"] * 20) + 1, np.ceil(y["entry"] * 20)
    time, survival, limits = kaplan_meier_estimator(y["event"], exit_, entry, conf_type="log-log")
    curve = kaplan_meier(sd.make_target(exit_, y["event"], entry=entry))
    assert_allclose(curve(time), survival)
    alive = curve.estimate > 0
    expected = limits[:, np.searchsorted(time, curve.time[alive])]
    assert_allclose([curve.lower[alive], curve.upper[alive]], expected)


def test_time_zero_and_no_failures():
    y = sd.make_target([0, 1, 2, 2], [1, 1, 0, 1], entry=[0, 0, 0, 1])
    assert_allclose(kaplan_meier(y).estimate, [2 / 3, 1 / 3, 1 / 6])
    assert nelson_aalen(["1+", "2+"])(5) == 0
    with pytest.raises(ValueError, match="turnbull"):
        kaplan_meier(sd.make_interval_target([0, 1], [1, 2]))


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


def test_life_table_by_hand():
    y = sd.make_target([0.5, 0.5, 1, 1.5, 2.5, 3], [1, 0, 1, 0, 1, 0])
    table = life_table(y, [0, 1, 2, 3, 4, 5], [10, 20, 12, 8, 5, 45])
    assert_allclose(table["entering"], [100, 70, 50, 45, 0])
    assert_allclose(table["at_risk"], [90, 66, 50, 22.5, 0])
    survival = np.cumprod([8 / 9, 54 / 66, 0.9, 1, np.nan])
    assert_allclose(table["survival"], survival)
    assert_allclose(table["hazard"][:3], [10 / 85, 12 / 60, 5 / 47.5])
    assert_allclose(table["survival_se"][0], np.sqrt(8 / 81 / 90))


def test_life_table_of_late_entries_inspections_and_a_law():
    edges = np.linspace(0.25, 1.5, 11)
    expected = life_table(weibull(2), edges)
    assert_allclose(expected["survival"], np.exp(1 / 16 - edges[1:] ** 2))
    table = life_table(sample(40_000, 2, late=True), edges)
    assert_allclose(table["survival"], expected["survival"], atol=0.01)
    assert_allclose(table["hazard"], expected["hazard"], 0.1)
    y = sd.make_interval_target([0, 1, 1, 2], [1, np.inf, 2, np.inf])
    assert_allclose(life_table(y)["survival"], turnbull(y).estimate, 1e-6)
    with pytest.raises(ValueError, match="not inside one interval"):
        life_table(y, [0, 1.5, 2])
    with pytest.raises(ValueError, match="bins"):
        life_table(y, [2, 1])


@pytest.mark.parametrize("unit", UNITS)
def test_time_on_test_of_a_law(unit):
    curve = total_time_on_test(weibull(2, unit))
    assert_allclose(curve.scaled[:-1], special.erf(np.sqrt(-np.log1p(-curve.probability[:-1]))))
    flat = total_time_on_test(weibull(1, unit), until=unit, probabilities=[0, 0.3, 1])
    assert_allclose(flat.scaled, [0, 0.3, 1])
    with pytest.raises(ValueError, match="until"):
        total_time_on_test(cured(0.1, 1, unit))


def test_time_on_test_of_data():
    lives = np.sort(weibull(2).rvs(30, random_state=0))
    classical = np.cumsum(lives) + lives * np.arange(29, -1, -1)
    assert_allclose(total_time_on_test(lives).scaled[1:], classical / lives.sum())
    curve = total_time_on_test(sample(20_000, late=True), until=1.5)
    assert_allclose(curve.scaled, curve.probability, atol=0.03)
    with pytest.raises(ValueError, match="no failure"):
        total_time_on_test(["1+", "2+"])


def test_kernel_is_a_weighted_straight_line_through_the_rates():
    y, edges = sample(200, late=True), np.linspace(0, 1.2, 12_001)
    middles = edges[1:] - 5e-5
    failed = np.histogram(y["time"][y["event"]], edges)[0]
    exposure = 1e-4 * ((y["entry"][:, None] < middles) & (y["time"][:, None] > middles)).sum(0)
    for t in (0.1, 0.7):
        weights = exposure * np.maximum(1 - ((middles - t) / 0.4) ** 2, 0)
        line = np.polyfit(middles - t, failed / np.maximum(exposure, 1e-9), 1, w=weights**0.5)
        assert_allclose(kernel_hazard(y, t, bandwidth=0.4).estimate, line[1], 2e-3)


def test_time_on_test_stops_before_a_lone_survivor():
    y = sd.make_target([*range(1, 31), 99], [1] * 10 + [0] * 20 + [1])
    assert total_time_on_test(y).time[-1] == 10
    assert total_time_on_test(y, until=np.inf).time[-1] == 99


@pytest.mark.parametrize("unit", UNITS)
def test_kernel_has_no_dip_at_either_end(unit):
    d = sd.LinearHazard().distribution(rate=1 / unit, growth=1 / unit**2)
    lives = d.ppf(np.arange(0.5, 5000) / 5000)
    y = sd.make_target(np.minimum(lives, unit), lives < unit)
    curve = kernel_hazard(y)
    assert_allclose(curve.estimate, d.hazard(curve.time), 0.01)
    assert np.isnan(kernel_hazard(y, [2 * unit, np.inf]).estimate).all()


def test_kernel_bandwidth_follows_the_hazard():
    bumpy = sd.LifetimeDistribution.average([weibull(12, 0.5), weibull(1)], [0.3, 0.7])
    curve = kernel_hazard(bumpy.rvs(5000, random_state=0), [0.2, 0.5, 1])
    assert curve.bandwidth < 0.15 < kernel_hazard(sample(5000)).bandwidth
    assert_allclose(curve.estimate, bumpy.hazard(curve.time), 0.25)
    with pytest.raises(ValueError, match="bandwidth"):
        kernel_hazard(sample(20), bandwidth=0)
    with pytest.raises(ValueError, match="two or more"):
        kernel_hazard([1, 1, 1])


def test_turnbull_of_one_inspection_each_is_isotonic_regression():
    rng = np.random.default_rng(0)
    visits = np.sort(rng.uniform(0, 3, 1000))
    failed = rng.exponential(size=1000) < visits
    y = sd.make_interval_target(np.where(failed, 0, visits), np.where(failed, visits, np.inf))
    assert_allclose(1 - turnbull(y)(visits), optimize.isotonic_regression(failed).x, atol=1e-3)
