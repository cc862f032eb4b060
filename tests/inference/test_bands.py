import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sksurvdist as sd
from sksurvdist.datasets import load_aarset, load_head_and_neck
from sksurvdist.inference import confidence_band, delta_method, robust_covariance
from tests.catalogue import ESTIMATORS, make_data, name_of
from tests.marks import for_each

X, TIME, EVENT = make_data()
Y = sd.make_target(TIME, EVENT)
MODEL = sd.Weibull().fit(X, Y)
Z = stats.norm.ppf(0.975)
POINTS = {
    "survival": [0, 5, 20, 60],
    "hazard": [0, 5, 20, 60],
    "cumulative_hazard": [0, 5, 20, 60],
    "quantile": [0, 0.1, 0.5, 1],
    "restricted_mean": [0, 5, 60, np.inf],
}


def limits(band):
    return np.array([band.lower, band.estimate, band.upper])


def test_head_and_neck_survival_at_one_year():
    model = sd.ExponentiatedWeibull().fit(*load_head_and_neck())
    band = confidence_band(model, None, 365, method="plain")
    assert_allclose([band.estimate, band.se], [0.37065, 0.05817], atol=1e-5)
    assert_allclose(limits(band), band.estimate + Z * band.se * np.array([-1, 0, 1]))
    assert_allclose(confidence_band(model, None, 365).se, band.se, rtol=1e-6)


@pytest.mark.parametrize("simultaneous", [False, True])
def test_exponential_closed_forms(simultaneous):
    model, t = sd.Exponential().fit(None, Y), np.array([1e-9, 10.0, 2000.0])
    rates = EVENT.sum() / TIME.sum() * np.exp(Z / EVENT.sum() ** 0.5 * np.array([[-1], [0], [1]]))
    expected = {
        "survival": (t, np.exp(-rates[::-1] * t)),
        "hazard": (t, rates + 0 * t),
        "cumulative_hazard": (t, rates * t),
        "quantile": ([0.5], np.log(2) / rates[::-1]),
    }
    for kind, (points, values) in expected.items():
        # With one parameter, covering one time is covering all.
        band = confidence_band(model, None, points, kind=kind, simultaneous=simultaneous)
        assert_allclose(limits(band), values, rtol=1e-2 if simultaneous else 1e-6)
    slope = (1 - np.exp(-10 * rates[1])) / rates[1] - 10 * np.exp(-10 * rates[1])
    band = confidence_band(model, None, [10], kind="restricted_mean")
    assert_allclose(band.se, slope / EVENT.sum() ** 0.5, rtol=1e-6)


def test_a_band_over_all_times_nears_scheffes():
    times = np.geomspace(1e-30, 1e30, 400)
    band = confidence_band(MODEL, X[:1], times, kind="hazard", simultaneous=True)
    multiple = np.log(band.upper / band.estimate) / (band.se / band.estimate)
    assert_allclose(multiple, stats.chi2.ppf(0.95, 2) ** 0.5, rtol=0.02)


@for_each(ESTIMATORS)
def test_every_family_keeps_its_bounds(estimator):
    # Homographic is at its limit on these data, which the next test covers.
    y = 1 + TIME / 30 if isinstance(estimator, sd.Homographic) else Y
    if isinstance(estimator, sd.Mixture):  # On data with one mode it has no regular maximum.
        y = sd.make_target(TIME * np.resize([1, 1, 20], len(TIME)), EVENT)
    model = clone(estimator).fit(X, y)
    for kind, points in POINTS.items():
        band = confidence_band(model, X[:1], points, kind=kind, simultaneous=True)
        lower, estimate, upper = limits(band)[:, 0]
        assert ((lower >= 0) & (lower <= estimate) & (estimate <= upper)).all()
        assert lower[2] < upper[2] < np.inf
        assert (upper <= {"survival": 1, "restricted_mean": points}.get(kind, np.inf)).all()


def test_a_limit_with_no_free_parameter_gives_no_false_certainty():
    with pytest.warns(sd.BoundaryWarning, match="no standard error"):
        band = confidence_band(sd.Homographic().fit(None, Y), None, 20)
    assert np.isnan([band.lower, band.upper]).all()


@pytest.mark.parametrize("kind", POINTS)
def test_three_methods_agree_in_a_large_sample(kind):
    X, y, points = None, 10 * np.random.default_rng(0).weibull(2, 500), POINTS[kind][1]
    model = sd.Weibull().fit(X, y)
    delta = confidence_band(model, X, points, kind=kind)
    for data in ({}, {"y_train": y}):
        options = {"n_resamples": 299, "random_state": 0, **data}
        band = confidence_band(model, X, points, kind=kind, method="bootstrap", **options)
        assert_allclose(limits(band), limits(delta), atol=0.7 * delta.se)
        assert_allclose(band.se, delta.se, rtol=0.15)
        assert ("refits" if data else "normal distribution") in band.method


@pytest.mark.parametrize("method", ["delta", "bootstrap"])
@pytest.mark.parametrize("times", [5, [5], [[5, 6, 7]], []])
def test_shapes_follow_the_distribution(method, times):
    for model, rows in ((MODEL, X[:2]), (sd.Weibull().fit(None, Y), None)):
        band = confidence_band(model, rows, times, method=method, simultaneous=True, n_resamples=9)
        expected = model.predict_distribution(rows).sf(times)
        assert_array_equal(band.estimate, expected)
        assert band.lower.shape == band.upper.shape == band.se.shape == expected.shape


def test_the_same_band_however_the_model_is_put():
    expected = limits(confidence_band(MODEL, X[:2], [5, 30]))
    pipeline = make_pipeline(StandardScaler(), sd.Weibull(effect="ph"))
    repeated = np.column_stack([X, 1 - X[:, 1]])
    for model, data, unit in (
        (GridSearchCV(pipeline, {}, cv=2), X, 1),
        (sd.Weibull(), repeated, 1),
        (sd.Weibull(), sparse.csr_array(X), 1),
        (sd.Weibull(), X * 1e8, 1e-12),
    ):
        model.fit(data, sd.make_target(TIME * unit, EVENT))
        band = confidence_band(model, data[:2], [5 * unit, 30 * unit])
        assert_allclose(limits(band), expected, rtol=1e-5)


def test_at_a_regular_limit_the_band_is_the_limits():
    data = load_aarset()
    band = confidence_band(sd.BurrXII().fit(*data), None, [10, 50])
    expected = confidence_band(sd.Weibull().fit(*data), None, [10, 50])
    assert_allclose(limits(band), limits(expected), rtol=1e-5)
    assert "limit Weibull" in band.method


def test_at_a_threshold_law_only_refits_give_a_band():
    _, y = load_aarset()
    with pytest.warns(sd.BoundaryWarning):
        model = sd.ExponentiatedWeibull().fit(None, y)
    for method in ("delta", "bootstrap"):
        with pytest.warns(sd.BoundaryWarning, match="no standard error"):
            band = confidence_band(model, None, 40, method=method)
        assert np.isnan([band.lower, band.upper, band.se]).all()
    with pytest.warns(sd.BoundaryWarning, match="not assured"):
        band = confidence_band(
            model, None, 40, method="bootstrap", y_train=y, n_resamples=9, random_state=0
        )
    assert 0 < band.lower < band.upper < 1


def test_an_infinite_quantile_has_a_finite_lower_limit():
    life = np.where(np.arange(60) % 2, np.inf, 10 * np.random.default_rng(0).weibull(2, 60))
    model = sd.MixtureCure(sd.Weibull()).fit(None, sd.make_target(life.clip(0, 50), life < 50))
    band = confidence_band(model, None, [0.55, 0.9], kind="quantile")
    assert np.isinf([*band.estimate, *band.upper, band.lower[1]]).all()
    assert_allclose(confidence_band(model, None, band.lower[0]).lower, 0.45, rtol=1e-5)


def test_draws_near_a_bound_stay_within_it():
    model = sd.MixtureCure(sd.LogNormal()).fit(None, ["1", "2", "3", "4", "6", "8", "60+"])
    with pytest.warns(sd.FewFailuresWarning):
        band = confidence_band(
            model, None, 1e9, method="bootstrap", n_resamples=199, random_state=0
        )
    assert band.n_failed == 0
    assert band.lower < 1e-9 < band.estimate < band.upper < 1


def test_a_separated_group_gets_no_false_certainty():
    with pytest.warns(sd.SeparationWarning):
        model = sd.Weibull().fit(X[:, 1:], sd.make_target(TIME, EVENT & (X[:, 1] == 0)))
    kept = sd.Weibull().fit(None, Y[X[:, 1] == 0])
    for method in ("delta", "bootstrap"):
        band = confidence_band(model, [[0], [1]], 20, method=method)
        assert_allclose(limits(band)[:, 0], limits(confidence_band(kept, None, 20)), rtol=1e-3)
        assert band.lower[1] < 0.5


def test_conditioning_changes_nothing_for_a_law_without_memory():
    model = sd.Exponential().fit(X, Y)
    later = confidence_band(model, X[:2], [30], conditional_after=20)
    assert_allclose(limits(later), limits(confidence_band(model, X[:2], [10])))


@pytest.mark.slow
def test_results_do_not_depend_on_the_workers():
    options = {"method": "bootstrap", "n_resamples": 8, "random_state": 1}
    for data in ({}, {"X_train": X, "y_train": Y}):
        one, two = (confidence_band(MODEL, X[:2], 9, n_jobs=n, **options, **data) for n in (1, 2))
        assert_array_equal(limits(one), limits(two))


def test_robust_band_uses_the_sandwich():
    model, groups = sd.Exponential().fit(None, Y), np.arange(len(Y)) // 3
    band = confidence_band(
        model, None, 0.5, kind="quantile", method="robust", y_train=Y, groups=groups
    )
    variance = robust_covariance(model, None, Y, groups=groups).iloc[0, 0]
    assert_allclose(band.se, np.log(2) * variance**0.5, rtol=1e-6)


@pytest.mark.parametrize("estimator", [sd.BurrXII(), sd.LogNormal(alpha=0.1)], ids=name_of)
def test_a_ratio_of_medians_is_a_coefficient(estimator):
    model = clone(estimator).fit(X, Y)
    ratio = delta_method(
        model, [[50, 0], [50, 1]], lambda d: np.divide(*d.median()[::-1]), scale="log"
    )
    expected = model.summary().loc["x1", ["lower", "estimate", "upper"]]
    assert_allclose(np.log(limits(ratio)), expected, rtol=1e-5)


def test_nothing_varies_when_all_is_fixed():
    model = sd.Exponential(fixed={"scale": 10}).fit(None, Y)
    for method in ("delta", "bootstrap"):
        band = confidence_band(model, None, [10, 10], method=method, simultaneous=True)
        assert_allclose(limits(band), np.exp(-1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "density"}, "kind must be one of"),
        ({"method": "wald"}, "method must be one of"),
        ({"level": 95}, "level must lie"),
        ({"kind": "quantile"}, "shares of failures"),
        ({"method": "robust"}, "X_train and y_train"),
        ({"method": "bootstrap", "X_train": X}, "X_train and y_train"),
        ({"method": "bootstrap", "X_train": X[1:], "y_train": Y[1:]}, "not the data"),
        ({"groups": X[:, 1]}, "use 'robust'"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        confidence_band(MODEL, X[:1], [10], **options)


def test_delta_method_refuses_a_result_off_its_scale():
    with pytest.raises(ValueError, match="outside the range"):
        delta_method(MODEL, X[:1], lambda d: d.median(), scale="logit")
