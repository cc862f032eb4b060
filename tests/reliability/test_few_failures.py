"""Demonstration plans, MTBF limits and Weibayes, against SciPy's distributions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import sksurvdist as sd
from sksurvdist import reliability as rel
from tests.reliability.distributions import cured, weibull

POOR = weibull(1.5, 100 / (-np.log(0.9)) ** (1 / 1.5))


def test_known_plans():
    sizes = rel.demonstration_sample_size(POOR, 48, 0.05, failures=range(4))
    assert sizes.tolist() == [86, 136, 181, 223]
    size = rel.demonstration_sample_size(POOR, 48, 0.05)
    assert (size, type(size)) == (rel.zero_failure_sample_size(POOR, 48, 0.05), int)
    assert rel.demonstration_sample_size(POOR, np.inf, 0.05, failures=3) == 4


@pytest.mark.parametrize("failures", [0, 1, 2, 7, 100])
def test_a_size_is_the_least_within_the_risk(failures):
    d, durations = weibull(1.5, [1, 3]), np.geomspace(1e-4, 5, 40)
    risk = np.array([[1e-9], [0.1], [0.8]])
    n = rel.demonstration_sample_size(d, durations, risk, failures=failures)
    assert n.shape == (2, 3, 40)
    chance = d.cdf(durations)[:, None]
    assert (stats.binom.cdf(failures, n, chance) <= risk * (1 + 1e-9)).all()
    assert (stats.binom.cdf(failures, n - 1, chance) > risk).all()


@pytest.mark.parametrize("failures", [1, 5])
def test_the_duration_is_the_inverse_of_the_size(failures):
    n = np.append(np.arange(failures + 1, 200), 10**7)
    durations = rel.demonstration_duration(POOR, n, 0.1, failures=failures)
    assert_allclose(stats.binom.cdf(failures, n, POOR.cdf(durations)), 0.1, rtol=1e-8)
    assert (rel.demonstration_sample_size(POOR, durations, 0.1, failures=failures) == n).all()
    assert rel.demonstration_duration(cured(0.9), 10, 0.1, failures=failures) == np.inf


def test_known_mtbf_limits():
    band = rel.mtbf_interval(19_520, 7, level=0.8)
    assert_allclose([band.estimate, band.lower, band.upper], [19_520 / 7, 1658.3, 5011.9], 1e-4)
    stopped = rel.mtbf_interval(19_520, 7, level=0.8, stopped_by="failures")
    assert_allclose([stopped.lower, stopped.upper], 39_040 / stats.chi2.ppf([0.9, 0.1], 14))
    lower = rel.mtbf_interval(19_520, [0, 7], level=0.9, side="lower")
    assert_allclose(lower.lower, [19_520 / np.log(10), band.lower])
    none = rel.mtbf_interval(100, 0)
    assert none.estimate == none.upper == lower.upper[1] == np.inf


@pytest.mark.parametrize(("stopped_by", "degrees"), [("time", 8), ("failures", 6)])
@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
def test_weibayes_is_the_mtbf_limit_of_a_power_of_time(stopped_by, degrees, unit):
    times, entry, counts = np.array([[3, 5, 8, 8, 0, 9], [0, 1, 0, 2, 0, 0], [1, 2, 40, 7, 3, 0]])
    y = sd.make_target(times * unit, [1, 1, 0, 0, 0, 1], entry=entry * unit)
    bound = rel.weibayes(y, [1, 2.5], level=0.9, sample_weight=counts, stopped_by=stopped_by)
    for d, shape in zip(bound, [1, 2.5]):
        total = counts @ (times**shape - entry**shape)
        expected = np.exp(-(4**shape) * stats.chi2.ppf(0.9, degrees) / (2 * total))
        assert d.sf(4 * unit) == pytest.approx(expected)


def test_a_passed_test_demonstrates_what_was_planned():
    duration = rel.demonstration_duration(POOR, 12, 0.05)
    y = sd.make_target([duration] * 12, [False] * 12)
    assert rel.weibayes(y, 1.5).sf(100) == pytest.approx(0.9)
    with pytest.raises(ValueError, match="weibayes"):
        sd.Weibull().fit(None, y)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rel.demonstration_sample_size(POOR, 1, 0.1, failures=-1), "failures must"),
        (lambda: rel.demonstration_sample_size(POOR, 1, 0.1, failures=0.5), "whole"),
        (lambda: rel.demonstration_sample_size(POOR, -1, 0.1), "duration has a negative"),
        (lambda: rel.demonstration_duration(POOR, 3, 95), "risk must"),
        (lambda: rel.demonstration_duration(POOR, 3, 0.1, failures=3), "always passed"),
        (lambda: rel.mtbf_interval(0, 1), "total_time must"),
        (lambda: rel.mtbf_interval(10, -1), "failures must"),
        (lambda: rel.mtbf_interval(10, 1, level=90), "level must"),
        (lambda: rel.mtbf_interval(10, 0, stopped_by="failures"), "without failures"),
        (lambda: rel.mtbf_interval(10, 1, stopped_by="clock"), "stopped_by"),
        (lambda: rel.weibayes(["5+"], 0), "shape must"),
        (lambda: rel.weibayes(["5+"], 2, level=1), "level must"),
        (lambda: rel.weibayes(["5+"], 2, sample_weight=[-1]), "negative"),
        (lambda: rel.weibayes(["0+"], 2), "any time"),
        (lambda: rel.weibayes(sd.make_interval_target([1], [2]), 2), "interval-censored"),
        (lambda: rel.weibayes(sd.make_target([1], cutoff=[2]), 2), "right truncation"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_mtbf_has_a_one_sided_bound_at_fifty_percent():
    bound = rel.mtbf_interval(1000, 0, level=0.5, side="lower")
    assert_allclose([bound.lower, bound.upper, bound.level], [1000 / np.log(2), np.inf, 0.5])
