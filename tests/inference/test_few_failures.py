"""One-sided bounds, the warning of few failures, and tests that simulate when failures are few."""

import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import sksurvdist as sd
from sksurvdist import model_selection as ms
from sksurvdist.inference import confidence_band, confidence_intervals, delta_method
from sksurvdist.reliability import turning_point_interval
from tests.catalogue import make_data

X, TIME, EVENT = make_data(60)
Y = sd.make_target(TIME, EVENT)
MODEL = sd.Weibull().fit(X, Y)
SEEDED = {"n_resamples": 39, "random_state": 0}
RANGES = {"survival": (0, 1), "quantile": (0, np.inf), "restricted_mean": (0, 0.5)}


@pytest.mark.parametrize("kind", RANGES)
@pytest.mark.parametrize(
    "method", ["delta", "plain", "robust", "bootstrap", "profile", "calibrated"]
)
def test_a_one_sided_bound_is_an_end_of_a_wider_interval(method, kind):
    y = sd.make_target(TIME / 50, EVENT)
    model = sd.Weibull().fit(None, y)
    options = {"kind": kind, "method": method, "y_train": y, **SEEDED}
    both = confidence_band(model, None, [0.5], level=0.8, **options)
    lower, upper = (
        confidence_band(model, None, [0.5], level=0.9, side=s, **options)
        for s in ("lower", "upper")
    )
    assert_allclose([lower.lower, upper.upper], [both.lower, both.upper], rtol=1e-6)
    assert_array_equal(np.ravel([upper.lower, lower.upper]), RANGES[kind])
    assert (lower.side, lower.level, both.side) == ("lower", 0.9, "both")


@pytest.mark.parametrize("method", ["wald", "robust", "bootstrap", "profile", "calibrated"])
def test_one_sided_bounds_on_parameters(method):
    model = sd.Weibull(fixed={"shape": 2}).fit(X[:, :1], Y)
    both, lower, upper = (
        confidence_intervals(model, X[:, :1], Y, method=method, level=level, side=side, **SEEDED)
        for level, side in ((0.8, "both"), (0.9, "lower"), (0.9, "upper"))
    )
    assert_allclose([lower["lower"], upper["upper"]], both[["lower", "upper"]].T, rtol=1e-6)
    assert_array_equal(lower["upper"], [np.nan, np.inf, np.inf])
    assert_array_equal(upper["lower"], [np.nan, 0, -np.inf])


def test_a_one_sided_bound_on_any_function():
    mean = delta_method(MODEL, X[:1], lambda d: d.mean(), side="upper")
    assert_allclose(mean.upper, mean.estimate + stats.norm.ppf(0.95) * mean.se)
    assert mean.lower == -np.inf


@pytest.mark.parametrize("method", ["delta", "bootstrap"])
@pytest.mark.parametrize("side", ["lower", "upper"])
def test_a_one_sided_simultaneous_band_covers_at_its_level(method, side):
    model, times = sd.Weibull().fit(None, Y, 100), np.geomspace(0.1, 100, 20)
    options = {"simultaneous": True, "side": side, "level": 0.8, "random_state": 0}
    band = confidence_band(model, None, times, method=method, **options)
    draws = np.random.default_rng(0).multivariate_normal(
        list(model.params_.values()), model.covariance_, 4000
    )
    curves = stats.weibull_min.sf(times, draws[:, :1], scale=draws[:, 1:])
    assert_allclose(((band.lower <= curves) & (curves <= band.upper)).all(axis=1).mean(), 0.8, 0.05)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"side": "left"}, "side must be one of"), ({"side": "lower", "level": 0.1}, "above 0.5")],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        confidence_band(MODEL, X[:1], 10, **options)
    with pytest.raises(ValueError, match=message):
        confidence_intervals(MODEL, X, Y, **options)


def life_test(failures):
    """Return outcomes and counts: so many failures, then a thousand units still running."""
    times = stats.fisk.ppf(np.arange(1, failures + 2) / (failures + 1001), 3)
    return sd.make_target(times, np.arange(failures + 1) < failures), [1] * failures + [1000]


LARGE_SAMPLE = {
    "summary": lambda m, y, w: m.summary(),
    "stored": lambda m, y, w: pickle.loads(pickle.dumps(m)).summary(),
    "delta": lambda m, y, w: confidence_band(m, None, 0.2),
    "plain": lambda m, y, w: confidence_band(m, None, 0.2, method="plain"),
    "draws": lambda m, y, w: confidence_band(m, None, 0.2, method="bootstrap", **SEEDED),
    "function": lambda m, y, w: delta_method(m, None, lambda d: d.median()),
    "wald": lambda m, y, w: confidence_intervals(m, None, y, method="wald"),
    "robust": lambda m, y, w: confidence_intervals(m, None, y, method="robust", sample_weight=w),
    "turn": lambda m, y, w: turning_point_interval(m),
    "wald test": lambda m, y, w: ms.wald_test(m, {"shape": 1}),
    "chi-square": lambda m, y, w: ms.exponentiality_test(y, sample_weight=w),
}


@pytest.mark.parametrize("call", LARGE_SAMPLE.values(), ids=LARGE_SAMPLE)
def test_large_sample_results_warn_below_thirty_failures(call):
    y, counts = life_test(29)
    with pytest.warns(sd.FewFailuresWarning, match="only 29 failures.*Use") as caught:
        call(sd.LogLogistic().fit(None, y, counts), y, counts)
    assert [warning.filename for warning in caught] == [__file__]
    for y, counts in life_test(30), (life_test(15)[0], 2 * np.array(life_test(15)[1])):
        call(sd.LogLogistic().fit(None, y, counts), y, counts)


def test_the_warning_can_be_silenced_alone():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sd.FewFailuresWarning)
        assert sd.Exponential().fit(None, [1, 2, 3, 6]).summary().loc[
            "scale", "se"
        ] == pytest.approx(1.5)


@pytest.mark.parametrize(("failures", "simulated"), [(29, True), (30, False)])
def test_auto_simulates_when_failures_are_few(failures, simulated):
    y = np.random.default_rng(0).weibull(1.2, failures)
    options = {"n_resamples": 9, "random_state": 0}
    for result in (
        ms.likelihood_ratio_test(sd.Exponential(), sd.Weibull(), None, y, **options),
        ms.burr_test(None, y, **options),
        ms.exponentiality_test(y, method="auto", **options),
        ms.exponentiality_test(y, method="auto", alternative="increasing", **options),
    ):
        assert ("bootstrap" in result.method) == simulated == (result.null_sample is not None)


def test_the_one_sided_simulated_test_is_the_exact_one():
    y, options = np.random.default_rng(0).weibull(1.5, 8), {"n_resamples": 199, "random_state": 0}
    auto, exact = (
        ms.exponentiality_test(y, method=method, alternative="increasing", **options)
        for method in ("auto", "exact")
    )
    assert auto.pvalue == pytest.approx(exact.pvalue, abs=0.02)
