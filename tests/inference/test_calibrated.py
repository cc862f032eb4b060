"""Calibrated limits, against the exact ones that some designs have."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import clone
from sklearn.exceptions import FitFailedWarning

import sksurvdist as sd
from sksurvdist.fitting.optimize import batch_newton
from sksurvdist.inference import confidence_band, confidence_intervals
from tests.catalogue import ESTIMATORS, make_data, name_of

TAILS = np.array([0.025, 0.975])
#: With 3,999 replicates a tail of 2.5% has a standard error of 0.25 points.
MANY = {"method": "calibrated", "n_resamples": 3999, "random_state": 0}
FEW = {"method": "calibrated", "n_resamples": 39, "random_state": 0}
SIX = np.random.default_rng(1).lognormal(3, 0.5, 6)


def ends(band):
    return np.array([band.lower, band.upper])


def assert_tails(probabilities, expected=TAILS):
    assert_allclose(np.ravel(probabilities), expected, atol=0.007)


def test_a_test_stopped_at_a_failure_has_chi_square_limits():
    y = sd.make_target([30, 80, 200] + [200] * 9, [1] * 3 + [0] * 9)
    options = MANY | {"kind": "hazard", "y_train": y, "n_resamples": 9999}
    band = confidence_band(sd.Exponential().fit(None, y), None, 1, **options)
    assert_tails(stats.chi2.cdf(2 * y["time"].sum() * ends(band), 6))
    assert "a fixed number of failures" in band.method and band.n_failed == 0


def test_a_lognormal_sample_has_exact_limits():
    n, mean, s = len(SIX), np.log(SIX).mean(), np.log(SIX).std(ddof=1)
    model = sd.LogNormal().fit(None, SIX)
    sigma, scale = confidence_intervals(model, None, SIX, **MANY)[["lower", "upper"]].to_numpy()
    assert_tails(stats.chi2.sf((n - 1) * (s / sigma) ** 2, n - 1))
    assert_tails(stats.t.cdf((np.log(scale) - mean) / s * n**0.5, n - 1))
    # A one-sided bound on B10 is a normal tolerance limit.
    b10 = confidence_band(model, None, 0.1, kind="quantile", side="lower", y_train=SIX, **MANY)
    distance = (mean - np.log(b10.lower)) / s * n**0.5
    assert_tails(stats.nct.sf(distance, n - 1, stats.norm.isf(0.1) * n**0.5), 0.05)
    assert b10.upper == np.inf


@pytest.mark.slow
def test_a_regression_has_the_limits_of_least_squares():
    rng = np.random.default_rng(0)
    X, t = rng.normal(size=(14, 8)), rng.lognormal(size=14)
    design, model = np.column_stack([X, np.ones(14)]), sd.LogNormal().fit(X, t)
    coefficients, (squares,), *_ = np.linalg.lstsq(design, np.log(t))
    error = np.sqrt(squares / 5 * np.linalg.inv(design.T @ design)[0, 0])
    table = confidence_intervals(model, X, t, parameters=["sigma", "x0"], **MANY)
    sigma, slope = table[["lower", "upper"]].to_numpy()
    assert_tails(stats.t.cdf((slope - coefficients[0]) / error, 5))
    assert_tails(stats.chi2.sf(squares / sigma**2, 5))
    # So many coefficients bias the spread so much that its interval lies wholly above its estimate.
    assert sigma[0] > model.params_["sigma"]


@pytest.mark.slow
def test_an_estimated_threshold_has_its_exact_limit():
    t = 5 * (1 + np.random.default_rng(0).pareto(2, 10))
    model, options = sd.Pareto(fixed={"shape": 2}).fit(None, t), MANY | {"n_resamples": 399}
    table = confidence_intervals(
        model, None, t, parameters="scale", level=0.8, side="lower", **options
    )
    # The first of ten failures is Pareto with ten times the shape.
    assert_allclose((table.loc["scale", "lower"] / t.min()) ** 20, 0.2, atol=0.05)


def test_samples_without_an_estimate_count_as_no_miss():
    y, counts = sd.make_target([400, 700, 1000], [1, 1, 0]), [1, 1, 18]
    options = MANY | {"kind": "hazard", "y_train": y, "sample_weight": counts, "n_resamples": 999}
    with pytest.warns(FitFailedWarning, match="no miss") as caught:
        band = confidence_band(sd.Exponential().fit(None, y, counts), None, 1, **options)
    assert str(caught[0].message).startswith(f"{band.n_failed} of 999")
    assert f"up to {band.n_failed} had no estimate" in band.method
    # The count of failures is nearly Poisson, and each limit lies between those for two counts.
    expected = 2 * 19100 * ends(band)
    assert stats.chi2.ppf(0.025, 4) < expected[0] < stats.chi2.ppf(0.025, 6)
    assert stats.chi2.ppf(0.975, 4) < expected[1] < stats.chi2.ppf(0.975, 6)


def test_replicates_that_do_not_settle_are_fitted_one_by_one(monkeypatch):
    model, maximise = sd.Weibull().fit(None, SIX), batch_newton.maximise
    expected = confidence_band(model, None, 15, y_train=SIX, **FEW)

    def unsettled(objective, start, members, bounds, tol, constraint):
        found = maximise(objective, start, members, bounds, tol, constraint)
        if constraint is None:
            found.converged[::2], found.value[::2] = False, 0.0
        return found

    monkeypatch.setattr("sksurvdist.fitting.batch.likelihood.maximise", unsettled)
    assert_allclose(
        ends(confidence_band(model, None, 15, y_train=SIX, **FEW)), ends(expected), 1e-4
    )


def test_a_limit_does_not_depend_on_the_workers_or_the_other_times(capsys):
    model, options = sd.Weibull().fit(None, SIX), MANY | {"y_train": SIX, "n_resamples": 299}
    band = confidence_band(model, None, [10, 20], **options)
    assert_array_equal(
        ends(confidence_band(model, None, [10, 20], n_jobs=2, **options)), ends(band)
    )
    alone = confidence_band(model, None, 20, verbose=1, **options)
    assert_allclose(ends(alone), ends(band)[:, 1], rtol=1e-6)
    assert "299 of 299 replicates done" in capsys.readouterr().err


@pytest.mark.slow
def test_weights_equal_repeated_rows():
    X, time, event = make_data(20)
    y, counts = sd.make_target(time, event, entry=time / 4), np.arange(20) % 3
    tables = [
        confidence_intervals(sd.Weibull().fit(X, y, w), X, y, sample_weight=w, **FEW)
        for X, y, w in ((X, y, counts), (X.repeat(counts, 0), y.repeat(counts), None))
    ]
    assert_allclose(*tables, rtol=1e-4)


def test_inspected_units_are_simulated_as_inspected():
    y, counts = sd.make_interval_target([0, 10, 20, 30], [10, 20, 30, np.inf]), [10, 25, 30, 35]
    model, data = sd.Weibull().fit(None, y, counts), {"y_train": y, "sample_weight": counts}
    with pytest.raises(ValueError, match="inspection_times"):
        confidence_band(model, None, 15, **data, **FEW)
    band = confidence_band(model, None, 15, inspection_times=[10, 20, 30], **data, **MANY)
    profile = confidence_band(model, None, 15, method="profile", **data)
    assert_allclose(ends(band), ends(profile), atol=0.2 * band.se)


@pytest.mark.slow
def test_an_estimate_on_a_boundary_keeps_its_finite_limit():
    X, y = sd.datasets.load_aarset()
    model = sd.BurrXII().fit(X, y)
    table = confidence_intervals(model, X, y, parameters=["k", "scale"], **FEW)
    profile = confidence_intervals(model, X, y, parameters=["k", "scale"])
    assert np.isinf(table["upper"]).all()
    assert_allclose(np.log(table["lower"]), np.log(profile["lower"]), atol=1)


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=name_of)
@pytest.mark.filterwarnings("ignore::sksurvdist.BoundaryWarning")
def test_every_family_is_near_its_profile_in_a_large_sample(estimator):
    X, time, event = make_data()
    y = 1 + time / 30 if isinstance(estimator, sd.Homographic) else sd.make_target(time, event)
    model = clone(estimator).fit(X, y)
    options = {"kind": "quantile", "X_train": X, "y_train": y, "level": 0.8}
    band = confidence_band(model, X[:1], 0.5, **options, **FEW)
    profile = confidence_band(model, X[:1], 0.5, method="profile", **options)
    assert_allclose(ends(band), ends(profile), atol=0.4 * np.ptp(ends(profile)))
