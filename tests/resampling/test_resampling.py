import numpy as np
import pytest
from joblib import parallel_config
from numpy.testing import assert_array_equal
from pytest import approx
from scipy import stats

import sksurvdist as sd
from sksurvdist.datasets import make_lifetimes
from sksurvdist.model_selection import burr_test, compare_families
from sksurvdist.resampling import ParametricBootstrap, run_replicates
from sksurvdist.targets import read_data

LAW = sd.Weibull().distribution(shape=1.5, scale=1)
TIMES = LAW.rvs(2000, 0)


def draw(y, X=None, weight=None, model=None, **options):
    model = (model or sd.Weibull()).fit(X, y, weight)
    features, rows = read_data(X, y, weight)
    source = ParametricBootstrap(model._fit, features.values, rows, **options)
    return *source.sample(np.random.default_rng(1)), model


def test_a_fixed_end_and_a_fixed_number_of_failures_are_repeated():
    rows = draw(make_lifetimes(LAW, 200, censoring={"end": 1}, random_state=0))[1]
    assert set(rows.lower[~rows.event]) == {1} and rows.lower.max() == 1
    rows = draw(make_lifetimes(LAW, 200, censoring={"n_failures": 60}, random_state=0))[1]
    assert rows.event.sum() == 60
    assert draw(TIMES)[1].exact.all()


def test_each_group_keeps_its_own_end():
    ends = np.repeat([0.5, 1.5], 1000)
    X, rows, _ = draw(sd.make_target(np.minimum(TIMES, ends), ends > TIMES), ends[:, None])
    assert_array_equal(rows.lower[~rows.event], X[~rows.event, 0])


def test_random_censoring_keeps_its_rate():
    rows = draw(make_lifetimes(LAW, 20000, censoring={"loss": 2}, random_state=0))[1]
    assert rows.lower.sum() / (~rows.event).sum() == approx(2, rel=0.04)


def test_late_entries_draw_given_survival():
    entry = np.linspace(0, 2, 2000)
    _, rows, model = draw(sd.make_target(LAW.given(entry).rvs(random_state=0), entry=entry))
    hazard = model.predict_distribution().cumulative_hazard
    assert_array_equal(rows.entry, entry)
    assert stats.kstest(hazard(rows.lower) - hazard(entry), "expon").pvalue > 0.01


def test_weights_count_units():
    X, rows, _ = draw([1, 2, 4, 9], [[0], [1], [0], [1]], [3, 0, 1, 2])
    assert X[:, 0].tolist() == [0, 0, 0, 0, 1, 1] and len(set(rows.lower)) == 6
    assert len(draw(TIMES, weight=1.25)[1]) == approx(2500, abs=60)


def test_units_that_never_fail_are_censored():
    model = sd.MixtureCure(sd.Weibull(), fixed={"cure": 0.3})
    rows = draw(TIMES, model=model)[1]
    assert np.isfinite(rows.lower).all() and rows.event.mean() == approx(0.7, abs=0.04)


def test_intervals_need_their_inspections():
    lower = np.minimum(np.floor(TIMES * 2) / 2, 2)
    y = sd.make_interval_target(lower, np.where(lower < 2, lower + 0.5, np.inf))
    with pytest.raises(ValueError, match="Pass inspection_times"):
        draw(y)
    with pytest.raises(ValueError, match="not among"):
        draw(y, inspection_times=[1, 2])
    for times in [0.5, 1, 1.5, 2], np.tile([0.5, 1, 1.5, 2, np.nan], (2000, 1)):
        rows = draw(y, inspection_times=times)[1]
        assert set(zip(rows.lower, rows.upper)) == set(y.tolist())
        assert np.mean(rows.upper <= 1) == approx(LAW.cdf(1), abs=0.04)


def test_one_inspection_and_a_detection_limit_are_recognised():
    looks = np.linspace(0.1, 2, 2000)
    failed = looks > TIMES
    rows = draw(sd.make_interval_target(looks * ~failed, np.where(failed, looks, np.inf)))[1]
    assert_array_equal(np.where(rows.event, rows.upper, rows.lower), looks)
    rows = draw(sd.make_interval_target(TIMES * (TIMES > 0.4), np.maximum(TIMES, 0.4)))[1]
    assert set(rows.upper[~rows.exact]) == {0.4} and rows.upper.min() == 0.4


def test_failures_are_counted_and_progress_is_reported(capsys):
    def below(rng):
        if (x := rng.random()) > 0.7:
            raise ValueError("too large")
        return x

    every = run_replicates(lambda rng: rng.random(), 50, random_state=3).values
    values, n_failed = run_replicates(below, 50, random_state=3, verbose=1)
    assert_array_equal(values, every[every <= 0.7])
    assert f"50 of 50 replicates done, {sum(every > 0.7)} failed" in capsys.readouterr().err
    assert n_failed == sum(every > 0.7)
    with pytest.raises(ValueError, match="All 3 replicates failed"):
        run_replicates(lambda rng: int("x"), 3)


def test_every_backend_gives_the_same_numbers():
    from distributed import Client

    def results():
        test = burr_test(None, TIMES[:50], restricted=True, n_resamples=20, random_state=0)
        table = compare_families(None, TIMES[:50], [sd.Weibull(), sd.Gamma()], cv=2)
        return test.null_sample.tolist(), table["cv_log_likelihood"].tolist()

    expected = results()
    for backend in "loky", "threading":
        with parallel_config(backend, n_jobs=2):
            assert results() == expected
    local = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with Client(n_workers=1, threads_per_worker=2, **local), parallel_config("dask", n_jobs=2):
        assert results() == expected
