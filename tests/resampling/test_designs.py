"""Samples are judged by closed forms, and by the likelihood's score, whose mean must be zero."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pytest import approx
from scipy import stats

import sksurvdist as sd
from sksurvdist.estimators.fitted import fitted_model
from sksurvdist.resampling import ParametricBootstrap
from sksurvdist.targets.designs import with_designs
from tests.study_designs import changing_covariates, excess_hazard, right_truncation, shared_frailty

FRAIL = sd.SharedFrailty(sd.Weibull())
CASES = {
    "cutoff": (partial(right_truncation, late=True), sd.Weibull()),
    "background": (partial(excess_hazard, late=True), sd.Weibull()),
    "exposure": (partial(changing_covariates, gaps=True), sd.LogNormal()),
    "odds": (partial(changing_covariates, gaps=True), sd.LogLogistic(effect="po")),
    "frailty": (shared_frailty, FRAIL),
    "truncated frailty": (
        partial(shared_frailty, late=True, cut=True),
        sd.SharedFrailty(sd.Weibull(), "lognormal"),
    ),
    "frailty and exposure": (partial(changing_covariates, gaps=True, size=5), FRAIL),
}


def source(model, X, y, weight=None, **options):
    training = fitted_model(model.fit(X, y, weight)).read_training(X, y, weight)
    return ParametricBootstrap(*training, **options), *training


@pytest.mark.parametrize("case", CASES)
def test_the_score_has_mean_zero_and_the_design_is_kept(case):
    simulate, model = CASES[case]
    rng = np.random.default_rng(0)
    X, y = simulate(rng, 150)
    sampler, fit, X, rows = source(model, X, y, rng.choice([1, 1, 1.5, 2], len(y)))
    numbers, sample, sets = sampler.sample_many(rng, 100)
    assert sample.designs == rows.designs
    assert_array_equal(sample.entries, rows.entries[numbers])
    with_designs(sample, **{name: getattr(sample, name) for name in sample.designs})
    scores = np.array([np.bincount(sets, own) for own in fit.row_scores(X[numbers], sample).T])
    assert stats.ttest_1samp(scores, 0.0, axis=1).pvalue.min() > 1e-3
    assert sample.exact.sum() / 100 == approx(rows.weights @ rows.exact, rel=0.1)


def test_lifetimes_are_uniform_within_their_windows():
    time = stats.weibull_min(2).rvs(3000, random_state=0)
    time = time[(time > 0.3) & (time < 1.2)]
    model = sd.Weibull(fixed={"shape": 2, "scale": 1})
    sampler, *_ = source(model, None, sd.make_target(time, entry=0.3, cutoff=1.2))
    drawn = sampler.sample(np.random.default_rng(0))[1].lower
    assert stats.kstest(drawn, stats.truncweibull_min(2, 0.3, 1.2).cdf).pvalue > 0.01


def test_reporting_delays_stay_in_whole_periods():
    rng = np.random.default_rng(0)
    upper, cutoff = np.ceil(3 * rng.weibull(1.5, 600)), rng.integers(2, 7, 600)
    upper, cutoff = upper[upper <= cutoff], cutoff[upper <= cutoff]
    y = sd.make_interval_target(upper - 1, upper, cutoff=cutoff)
    sampler, *_ = source(sd.Weibull(), None, y, inspection_times=range(1, 7))
    sample = sampler.sample(rng)[1]
    assert (sample.upper - sample.lower == 1).all() and (sample.upper <= cutoff).all()


def test_each_period_adds_its_own_background():
    n = 1000
    subject, entry = np.repeat(np.arange(n), 2), np.tile([0, 1], n)
    y = sd.make_target(entry + 1, entry, entry=entry, subject=subject, background=0.2 + entry)
    sampler, *_ = source(sd.Exponential(fixed={"scale": 2}), None, y)
    sample = sampler.sample(np.random.default_rng(0))[1]
    time = sample.lower[sample.event]
    assert len(time) == n
    assert stats.kstest(0.7 * time + np.maximum(time - 1, 0), "expon").pvalue > 0.01


def test_survivors_to_a_late_entry_are_less_frail():
    # Given survival to 2, a gamma frailty of variance 1 leaves a Lomax life of scale 3.
    model = sd.SharedFrailty(sd.Exponential(), fixed={"scale": 1, "variance": 1})
    y = sd.make_target(np.linspace(3, 9, 500), entry=2, cluster=np.arange(500))
    sample = source(model, None, y)[0].sample_many(np.random.default_rng(0), 40)[1]
    assert len(set(sample.cluster)) == 20_000
    assert stats.kstest(sample.lower, stats.lomax(1, 2, 3).cdf).pvalue > 0.01
