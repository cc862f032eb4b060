"""Likelihood-ratio bands, against published limits, closed forms and SciPy's own maximisation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, optimize, sparse, stats
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sksurvdist as sd
from sksurvdist.inference import confidence_band, confidence_intervals
from sksurvdist.model_selection import FamilySelector
from tests.catalogue import EFFECTS, ESTIMATORS, make_data, name_of

X, TIME, EVENT = make_data(40)
Y = sd.make_target(TIME, EVENT)
DROP = stats.chi2.ppf(0.95, 1) / 2
POINTS = {
    "survival": 20.0,
    "hazard": 30.0,
    "cumulative_hazard": 10.0,
    "quantile": 0.1,
    "restricted_mean": 40.0,
}


def profile(model, rows, points, y, X=None, **options):
    return confidence_band(model, rows, points, method="profile", X_train=X, y_train=y, **options)


def ends(band):
    return np.array([band.lower, band.upper])


def test_exponential_closed_forms():
    failures, exposure = EVENT.sum(), TIME.sum()

    def fall(ratio):
        return failures * (ratio - 1 - np.log(ratio)) - DROP

    rates = np.array([[optimize.brentq(fall, *bracket)] for bracket in ((0.1, 1), (1, 9))])
    rates, t = rates * failures / exposure, np.array([1e-9, 10.0, 300.0])
    expected = {
        "survival": (t, np.exp(-rates[::-1] * t)),
        "hazard": (t, rates + 0 * t),
        "cumulative_hazard": (t, rates * t),
        "quantile": ([0.5], np.log(2) / rates[::-1]),
        "restricted_mean": ([10, np.inf], -np.expm1(-rates[::-1] * [10, np.inf]) / rates[::-1]),
    }
    model = sd.Exponential().fit(None, Y)
    for kind, (points, values) in expected.items():
        assert_allclose(ends(profile(model, None, points, Y, kind=kind)), values, rtol=2e-5)


def weibull_survival(effect, t, x, log_shape, log_scale, coefficient):
    ratio = np.exp(coefficient * x)
    t = t / ratio if effect == "aft" else t
    s = np.exp(-((t / np.exp(log_scale)) ** np.exp(log_shape)))
    return {"aft": s, "ph": s**ratio, "po": s / (s + ratio * (1 - s)), "prh": 1 - (1 - s) ** ratio}[
        effect
    ]


@pytest.mark.parametrize(("kind", "effect"), list(zip(POINTS, [*EFFECTS, "aft"])))
def test_every_kind_of_row_agrees_with_scipy(kind, effect):
    """Exact, right-, left- and interval-censored rows, with delayed entry and weights."""
    x, row, point = X[:, 1], np.arange(len(X)), POINTS[kind]
    entry, weights = np.where(row % 3 == 0, TIME / 3, 0.0), 0.5 + row % 4 / 2
    lower = np.where(EVENT & (row % 5 == 0), entry, np.where(EVENT & (row % 2), 0.8, 1) * TIME)
    upper = np.where(EVENT, TIME, np.inf)
    y = sd.make_interval_target(lower, upper, entry=entry)
    model = sd.Weibull(effect=effect).fit(x[:, None], y, weights)

    def density(sf, t):
        return (sf(t * (1 - 1e-5)) - sf(t * (1 + 1e-5))) / (2e-5 * t)

    def log_likelihood(*parameters):
        def sf(t):
            return weibull_survival(effect, t, x - model.X_mean_, *parameters)

        terms = np.where(lower == upper, density(sf, TIME), sf(lower) - sf(upper))
        return weights @ np.log(terms / sf(entry))

    def excess(limit, *parameters):
        def sf(t):
            return weibull_survival(effect, t, 1 - model.X_mean_[0], *parameters)

        if kind == "restricted_mean":
            return integrate.fixed_quad(sf, 0, point, n=60)[0] - limit
        if kind == "quantile":
            return 1 - sf(limit) - point
        hazard = density(sf, point) / sf(point)
        return {"survival": sf(point), "hazard": hazard}.get(kind, -np.log(sf(point))) - limit

    start, centre = [np.log(model.params_["shape"]), model.coef_[0]], np.log(model.params_["scale"])
    band = profile(model, [[1]], point, y, x[:, None], kind=kind, sample_weight=weights)
    for limit in ends(band).ravel():

        def loss(free, limit=limit):
            log_scale = optimize.newton(lambda s: excess(limit, free[0], s, free[1]), centre)
            return -log_likelihood(free[0], log_scale, free[1])

        best = optimize.minimize(loss, start, method="Nelder-Mead", tol=1e-4)
        assert_allclose(model.log_likelihood_ + best.fun, DROP, atol=2e-4)


SLOW = ("GeneralizedF", "PowerLawAdjusted", "Exponentiated(base=Gamma")


@pytest.mark.parametrize(
    "estimator",
    [pytest.param(e, marks=[pytest.mark.slow] * name_of(e).startswith(SLOW)) for e in ESTIMATORS],
    ids=name_of,
)
@pytest.mark.filterwarnings("ignore::sksurvdist.BoundaryWarning")
def test_every_family_inverts_its_own_band(estimator):
    """A time is a limit of the median exactly when one half is a limit of the survival there."""
    X, time, event = make_data()
    y = 1 + time / 30 if isinstance(estimator, sd.Homographic) else sd.make_target(time, event)
    model = clone(estimator).fit(X, y)
    median = profile(model, X[:1], 0.5, y, X, kind="quantile")
    assert median.lower < median.estimate < median.upper
    survival = profile(model, X[:1], ends(median).ravel(), y, X)
    assert_allclose([survival.lower[0, 0], survival.upper[0, 1]], 0.5, atol=1e-4)


@pytest.mark.parametrize(
    "estimator", [sd.LogNormal(), sd.LogLogistic(shape_features=[1])], ids=name_of
)
def test_a_median_that_is_the_scale_has_its_interval(estimator):
    model = clone(estimator).fit(X, Y)
    band = profile(model, model.X_mean_[None], 0.5, Y, X, kind="quantile")
    expected = confidence_intervals(model, X, Y, parameters="scale")[["lower", "upper"]]
    assert_allclose(ends(band).T, expected, rtol=1e-5)


def test_a_cured_share_is_the_survival_at_infinity():
    life = np.where(np.arange(30) % 2, np.inf, 10 * np.random.default_rng(0).weibull(2, 30))
    y = sd.make_target(life.clip(0, 50), life < 50)
    model = sd.MixtureCure(sd.Weibull()).fit(None, y)
    cure = confidence_intervals(model, None, y, parameters="cure")[["lower", "upper"]]
    assert_allclose(ends(profile(model, None, [np.inf], y)).T, cure, rtol=1e-4)

    band = profile(model, None, [0.1, 0.4, 0.6, 0.9], y, kind="quantile")
    assert np.isinf(band.estimate).tolist() == [False, False, True, True]
    assert np.isinf(ends(band)).tolist() == [[False] * 3 + [True], [False] + [True] * 3]
    assert_allclose(profile(model, None, band.lower[2], y).lower, 0.4, rtol=1e-4)


def test_a_singular_boundary_does_not_stop_the_search():
    _, time, event = make_data()
    y = sd.make_target(time, event)
    model, base = sd.PowerLawAdjusted(sd.LogNormal()).fit(None, y), sd.LogNormal().fit(None, y)
    assert model.boundary_ == "LogNormal"
    band, narrower = (profile(m, None, 18, y) for m in (model, base))
    assert band.lower < narrower.lower + 1e-5 and band.upper > narrower.upper


def test_a_band_leaves_a_boundary():
    X, (_, y) = None, sd.datasets.load_aarset()
    model = sd.MixtureCure(sd.Weibull()).fit(X, y)
    # Without censoring, the likelihood has the factor (1 - cure) ** n.
    assert_allclose(ends(profile(model, X, np.inf, y)), [0, -np.expm1(-DROP / len(y))], rtol=1e-4)
    t = np.random.default_rng(0).weibull(2, 40)
    burr, weibull = sd.BurrXII().fit(None, t), sd.Weibull().fit(None, t)
    assert burr.boundary_ == "Weibull"
    band, narrower = (profile(m, None, 3, t, kind="hazard") for m in (burr, weibull))
    assert band.lower < 0.8 * narrower.lower
    assert_allclose(band.upper, narrower.upper, rtol=1e-5)


def test_a_likelihood_that_never_falls_gives_the_end_of_the_range():
    y = sd.make_target(TIME, EVENT & (X[:, 1] == 0))
    with pytest.warns(sd.SeparationWarning):
        model = sd.Exponential().fit(X[:, 1:], y)
    # No failure in a total time T has the log-likelihood -T times the hazard.
    highest = DROP / TIME[X[:, 1] == 1].sum()
    hazard = profile(model, [[1]], 5, y, X[:, 1:], kind="hazard")
    assert_allclose(ends(hazard).ravel(), [0, highest], rtol=1e-4)
    median = profile(model, [[1]], 0.5, y, X[:, 1:], kind="quantile")
    assert_allclose(ends(median).ravel(), [np.log(2) / highest, np.inf], rtol=1e-4)


@pytest.mark.slow
def test_a_mean_that_may_not_exist_has_no_upper_limit():
    # Under a Gompertz growth below zero some units never fail, and these data allow one.
    t = np.random.default_rng(0).weibull(1.3, 20)
    y = sd.make_target(np.minimum(t, 1.2), t < 1.2)
    model = sd.Gompertz().fit(None, y)
    growth = confidence_intervals(model, None, y).loc["growth"]
    assert growth["lower"] < 0 < growth["estimate"]
    band = profile(model, None, np.inf, y, kind="restricted_mean")
    assert 0 < band.lower < band.estimate < band.upper == np.inf


def test_two_failures():
    y, counts = sd.make_target([400, 700, 1000], [1, 1, 0]), [1, 1, 18]
    model = sd.Weibull().fit(None, y, counts)
    band = profile(model, None, 0.1, y, kind="quantile", sample_weight=counts)
    assert_allclose(ends(band), [193, 10481], rtol=3e-3)


def test_a_threshold_may_lie_below_a_time_at_which_the_estimate_is_certain():
    t = 5 * (1 + np.random.default_rng(0).pareto(2, 30))
    model = sd.Pareto().fit(None, t)
    threshold = confidence_intervals(model, None, t, parameters="scale")[["lower", "upper"]]
    assert_allclose(ends(profile(model, None, [0], t, kind="quantile")).T, threshold, rtol=1e-4)
    band = profile(model, None, [1, 0.999 * t.min()], t)
    assert_array_equal([*band.estimate, *band.upper, band.lower[0]], 1)
    assert 0.9 < band.lower[1] < 0.97


def test_values_that_no_parameter_changes():
    model = sd.Weibull().fit(None, Y)
    assert_array_equal(ends(profile(model, None, [0, np.inf], Y)), [[1, 0]] * 2)
    assert_array_equal(ends(profile(model, None, [0, 1], Y, kind="quantile")), [[0, np.inf]] * 2)
    fixed = sd.Exponential(fixed={"scale": 10}).fit(None, Y)
    assert_allclose(ends(profile(fixed, None, 10, Y)), np.exp(-1))


@pytest.mark.parametrize("method", ["profile", "calibrated"])
@pytest.mark.parametrize("times", [5, [[5, 6, 7]], []])
def test_shapes_follow_the_distribution(method, times):
    options = {"method": method, "y_train": Y, "n_resamples": 9, "simultaneous": True}
    for train, rows in (X, X[:2]), (None, None):
        model = sd.Weibull().fit(train, Y)
        band = confidence_band(model, rows, times, X_train=train, random_state=0, **options)
        expected = model.predict_distribution(rows).sf(times)
        assert_array_equal(band.estimate, expected)
        assert band.lower.shape == band.upper.shape == band.se.shape == expected.shape


def test_conditioning_changes_nothing_for_a_distribution_without_memory():
    model = sd.Exponential().fit(X, Y)
    later = profile(model, X[:2], [30, 15], Y, X, conditional_after=[20, 5])
    sooner = profile(model, X[:2], 10, Y, X)
    assert_allclose(ends(later)[:, [0, 1], [0, 1]], ends(sooner), rtol=1e-5)
    assert_array_equal(ends(later)[:, 0, 1], 1)


def test_the_same_band_however_the_model_is_put():
    expected = ends(profile(sd.Weibull().fit(X, Y), X[:2], [5, 30], Y, X))
    for model, data, unit in (
        (make_pipeline(StandardScaler(), sd.Weibull(effect="ph")), X, 1),
        (FamilySelector([sd.Weibull()]), X, 1),
        (sd.Weibull(), np.column_stack([X, 1 - X[:, 1]]), 1),
        (sd.Weibull(), sparse.csr_array(X), 1),
        (sd.Weibull(), X * 1e8, 1e-12),
    ):
        y = sd.make_target(TIME * unit, EVENT)
        band = profile(model.fit(data, y), data[:2], [5 * unit, 30 * unit], y, data)
        assert_allclose(ends(band), expected, rtol=1e-5)


@pytest.mark.parametrize("count", [1, 1e6])
def test_a_large_sample_gives_the_delta_method(count):
    X, time, event = make_data(2000)
    y = sd.make_target(time, event)
    model = sd.LogLogistic().fit(X, y, count)
    delta = confidence_band(model, X[:1], [5, 20, 60], simultaneous=True)
    band = profile(model, X[:1], [5, 20, 60], y, X, sample_weight=count, simultaneous=True)
    assert (abs(ends(band) - ends(delta)) < 0.06 * delta.se).all()


@pytest.mark.filterwarnings("ignore::sksurvdist.BoundaryWarning")
@pytest.mark.parametrize("method", ["profile", "calibrated"])
@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (sd.Weibull(alpha=0.1), "alpha=0"),
        (sd.PiecewiseExponential(effect="aft"), "PiecewiseExponential.*effect='aft'"),
        (FamilySelector([sd.Weibull(), sd.LogNormal()], average=True), "averages"),
    ],
    ids=["penalty", "jumps", "average"],
)
def test_refusals(estimator, message, method):
    with pytest.raises(ValueError, match=message):
        confidence_band(estimator.fit(X, Y), X[:1], 9, method=method, X_train=X, y_train=Y)


def test_the_data_are_needed():
    with pytest.raises(ValueError, match="X_train and y_train"):
        confidence_band(sd.Weibull().fit(None, Y), None, 9, method="profile")


def test_a_threshold_stays_away_from_a_pole():
    _, y = sd.datasets.load_aarset()
    with pytest.warns(sd.BoundaryWarning):
        model = sd.Shifted(sd.Weibull()).fit(None, y)
    with pytest.warns(sd.BoundaryWarning, match="not assured"):
        band = profile(model, None, 9, y)
    fixed = sd.Shifted(sd.Weibull(), fixed={"shift": model.params_["shift"]}).fit(None, y)
    assert_allclose(ends(band), ends(profile(fixed, None, 9, y)), rtol=1e-5)


def test_fixed_coefficients_and_time_varying_effects():
    def band(model, X):
        return ends(profile(model.fit(X, Y), X[:2], [10, 40], Y, X))

    assert_allclose(band(sd.Weibull(fixed={"x0": 0}), X), band(sd.Weibull(), X[:, 1:]), rtol=1e-5)
    # With no knot, a time-varying effect of a group gives each group its own Weibull.
    spline = sd.RoystonParmar(n_knots=0, time_varying={0: 1})
    weibull = sd.Weibull(shape_features=[0])
    assert_allclose(band(spline, X[:, 1:]), band(weibull, X[:, 1:]), rtol=1e-4)
