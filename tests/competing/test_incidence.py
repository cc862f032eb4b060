"""Cumulative incidence against closed forms, SciPy's quadrature and simulation."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate

import sksurvdist as sd
from sksurvdist import CompetingLifetime
from tests.benchmarks.tools import peak_bytes

weibull = sd.Weibull().distribution
shifted = sd.Shifted(sd.Weibull()).distribution
cured = sd.MixtureCure(sd.Weibull()).distribution

HARD = {
    "infinite at zero": weibull(shape=0.05, scale=40),
    "narrow": sd.LogNormal().distribution(sigma=1e-4, scale=7),
    "jumps": sd.PiecewiseExponential(breakpoints=[1, 3]).distribution(
        rate_1=0.01, rate_2=0.5, rate_3=0.02
    ),
    "infinite at a threshold": shifted(shape=0.1, scale=30, shift=2),
    "cured": cured(shape=0.5, scale=2, cure=0.4),
    "heavy tail": sd.LogLogistic().distribution(shape=0.01, scale=5),
}
TIMES = np.array([0, 1e-200, 0.3, 2, 2.001, 7, 50, 1e200, np.inf])


def test_constant_hazards_share_the_failures_in_proportion():
    rates = np.random.default_rng(0).lognormal(-1, 2, (3, 100))
    life = CompetingLifetime(
        {k: sd.Exponential().distribution(scale=1 / r) for k, r in enumerate(rates)}
    )
    total = rates.sum(axis=0)
    expected = (rates / total).T[..., None] * -np.expm1(-total[:, None, None] * TIMES)
    assert_allclose(life.cumulative_incidence(TIMES), expected, rtol=1e-9)


@pytest.mark.parametrize("shape", [0.002, 0.2, 1.5, 80])
def test_proportional_hazards_do_too(shape):
    first = weibull(shape=shape, scale=3)
    life = CompetingLifetime({"a": first, "b": weibull(shape=shape, scale=3 * 1.5 ** (-1 / shape))})
    assert_allclose(
        life.cumulative_incidence(TIMES, "a"), 0.4 * life.cdf(TIMES), rtol=1e-9, atol=1e-280
    )


@pytest.mark.parametrize(("first", "second"), list(combinations(HARD, 2)))
def test_hard_pairs_sum_to_one(first, second):
    life = CompetingLifetime({name: HARD[name] for name in (first, second)})
    incidence = life.cumulative_incidence(TIMES)
    assert_allclose(incidence.sum(axis=0) + life.sf(TIMES), 1, atol=1e-9, rtol=0)
    assert not incidence[:, 0].any() and (np.diff(incidence) >= 0).all()


@pytest.mark.parametrize("name", [name for name in HARD if name != "heavy tail"])
def test_each_cause_agrees_with_scipy(name):
    """The other cause is smooth, so its incidence is a plain integral of its density."""
    hard, smooth = HARD[name], weibull(shape=2, scale=6)
    breaks = [1e-6, 1e-3, 1, 2, 2.0001, 3, 6.99, 7, 7.01]
    expected = integrate.quad(
        lambda t: smooth.pdf(t) * hard.sf(t), 0, 9, points=breaks, epsabs=1e-10, limit=200
    )[0]
    found = CompetingLifetime({1: smooth, 2: hard}).cumulative_incidence(9, cause=1)
    assert found == pytest.approx(expected, abs=1e-8)


def test_all_hard_causes_together_agree_with_simulation():
    rng, times = np.random.default_rng(0), np.array([0.3, 2.001, 6.9, np.inf])
    lives = np.array([d.rvs(20_000, rng) for d in HARD.values()])
    first = lives.argmin(axis=0) == np.arange(len(HARD))[:, None]
    expected = (first[..., None] & (lives.min(axis=0)[:, None] <= times)).mean(axis=1)
    assert_allclose(CompetingLifetime(HARD).cumulative_incidence(times), expected, atol=0.012)


def test_cured_shares_never_fail():
    life = CompetingLifetime({1: HARD["cured"], 2: cured(shape=4, scale=9, cure=0.5)})
    assert life.cumulative_incidence(np.inf).sum() == pytest.approx(0.8, abs=1e-9)


def test_rows_with_their_own_corners_equal_those_rows_alone():
    starts = np.linspace(0.5, 9, 60)
    life = CompetingLifetime({1: shifted(shape=0.6, scale=5, shift=starts), 2: HARD["jumps"]})
    together = life.cumulative_incidence(TIMES)
    for row in (1, 29, 59):
        assert_allclose(together[row], life[row].cumulative_incidence(TIMES), atol=1e-9, rtol=0)


def test_times_keep_their_order_and_shape():
    life = CompetingLifetime({1: weibull(shape=0.5, scale=[[3], [4]]), 2: HARD["cured"]})
    ordered = life.cumulative_incidence([0, 1, 5])
    assert_allclose(life.cumulative_incidence([[5, -2], [1, 5]]), ordered[..., [[2, 0], [1, 2]]])
    assert_allclose(life.cumulative_incidence(np.timedelta64(24, "h"), 2), ordered[:, :, 1, 1])
    assert life.cumulative_incidence([]).shape == (2, 1, 2, 0)
    many = life.cumulative_incidence(np.linspace(0, 5, 5001))
    assert_allclose(many[..., [0, 1000, 5000]], ordered, atol=1e-9)


def test_conditioning_divides_what_is_left_by_the_survival():
    life, times = CompetingLifetime(HARD), np.array([1, 2.5, 4, np.inf])
    left = life.cumulative_incidence(np.maximum(times, 2.5)) - life.cumulative_incidence([2.5])
    assert_allclose(life.given(2.5).cumulative_incidence(times), left / life.sf(2.5), atol=1e-8)


def test_removing_a_mode_leaves_the_others():
    life = CompetingLifetime(HARD).without("narrow", "jumps", "cured", "heavy tail")
    assert life.sf(5) == pytest.approx(
        HARD["infinite at zero"].sf(5) * HARD["infinite at a threshold"].sf(5)
    )
    with pytest.raises(ValueError, match="Unknown cause 'rust'"):
        life.without("rust")
    with pytest.raises(ValueError, match="at least one"):
        life.without(*life.by_cause)


def test_memory_is_little_more_than_the_result():
    life = CompetingLifetime(
        {1: weibull(shape=0.5, scale=np.linspace(3, 9, 4000)), 2: HARD["cured"]}
    )
    peak = peak_bytes(lambda: life.cumulative_incidence(np.linspace(0.1, 20, 100)))
    assert peak < 4000 * 2 * 100 * 8 + 6e6
