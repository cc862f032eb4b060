"""A user's formulas that cancel or overflow in the far tails, against SciPy and closed forms."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import sksurvdist as sd
from sksurvdist.families import Formulas, FromHazard, scale
from sksurvdist.reliability import ageing_classes, density_shape, hazard_shape
from tests.estimators.own_families import BirnbaumSaunders
from tests.families.naive import WAYS, estimator_of, inverse_gaussian, log_logistic

WITH_DENSITY = [way for way in WAYS if not way.startswith("from_")]


def pair(way, shape=2.0, scale=10.0):
    ours = inverse_gaussian(way).distribution(shape=shape, scale=scale)
    return ours, stats.invgauss(1 / shape, scale=shape * scale)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(("shape", "scale"), [(0.05, 1e-4), (30.0, 1e6)])
def test_moments(way, shape, scale):
    d, peer = pair(way, shape, scale)
    assert_allclose([d.mean(), d.var()], peer.stats(), rtol=1e-10)
    assert_allclose(d.moment(-1), (1 + 1 / shape) / scale, rtol=1e-10)


@pytest.mark.parametrize("way", WITH_DENSITY)
@pytest.mark.parametrize("shape", [2.0, 1000.0], ids=["cancels", "overflows"])
def test_quantiles_and_hazard_far_out(way, shape):
    (d, peer), p = pair(way, shape), np.array([1e-40, 1e-13, 1e-4, 0.5])
    assert_allclose(peer.cdf(d.ppf(p)), p, rtol=1e-9)
    assert_allclose(peer.sf(t := d.isf(p)), p, rtol=1e-9)
    assert_allclose(d.hazard(t), peer.pdf(t) / peer.sf(t), rtol=1e-9)


@pytest.mark.parametrize("way", WAYS)
def test_shapes(way):
    d, peer = pair(way)
    peak = optimize.minimize_scalar(lambda t: peer.logsf(t) - peer.logpdf(t), (5, 10, 20)).x
    shape = hazard_shape(d)
    assert shape.kind == "unimodal"
    assert_allclose(shape.turning_points, [peak], rtol=1e-6)
    assert_allclose(density_shape(d).modes, [10 * (np.hypot(1, 0.75) - 0.75)], rtol=1e-7)


def test_hazard_tends_to_its_limit():
    d, _ = pair("one_minus_cdf")
    t = np.array([1e7, 1e12, 1e60, np.inf])
    assert_allclose(d.hazard(t), 0.1 + 1.5 / t, rtol=1e-8)
    assert_allclose(d.mean_residual_life([1e4, 1e12]), [1 / (0.1 + 1.5e-4), 10], rtol=1e-5)


@pytest.mark.slow
def test_ageing_is_judged_on_the_true_tail():
    verdicts = ageing_classes(pair("one_minus_cdf", shape=0.2)[0])
    assert verdicts == ageing_classes(pair("in_logs", shape=0.2)[0])
    assert not verdicts["IFR"] and not verdicts["DFR"]


@pytest.mark.parametrize("shape", [0.1, 1.0, 1.05, 40.0])
def test_a_power_tail_that_overflows_keeps_its_moments(shape):
    d, orders = estimator_of(log_logistic).distribution(shape=shape, scale=7), np.array([-1, 1, 2])
    exact = np.where(abs(orders) < shape, 7.0**orders / np.sinc(orders / shape), np.inf)
    assert_allclose(d.moment(orders), exact, rtol=1e-9)
    assert_allclose(d.isf(1e-25), 7 * 1e25 ** (1 / shape), rtol=1e-9)


def test_rows_with_their_own_parameters():
    shapes, scales = np.array([0.3, 2, 9]), np.array([1e-3, 5, 1e4])
    d = inverse_gaussian("difference").distribution(shape=shapes, scale=scales)
    assert_allclose(d.mean(), scales, rtol=1e-10)


@pytest.mark.parametrize("effect", ["aft", "ph"])
def test_a_fitted_regression(effect):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 1))
    life = rng.wald(10, 20, 200) * np.exp(0.5 * X[:, 0])
    model = inverse_gaussian("one_minus_cdf").set_params(effect=effect)
    d = model.fit(X, sd.make_target(np.minimum(life, 25), life < 25)).predict_distribution([[2.5]])
    shape, mean = model.params_.values()
    sf, factor = (
        stats.invgauss(1 / shape, scale=shape * mean).sf,
        np.exp(model.coef_[0] * (2.5 - X.mean())),
    )
    area = integrate.quad(lambda t: sf(t) ** factor, 0, 3000, points=[10, 100])[0]
    assert_allclose(d.mean(), mean * factor if effect == "aft" else area, rtol=1e-7)
    assert hazard_shape(d).kind == "unimodal"


def test_inside_wrappers():
    base, own = inverse_gaussian("one_minus_cdf"), {"shape": 2, "scale": 10}
    cured = sd.MixtureCure(base).distribution(**own, cure=1e-5)
    assert_allclose(cured.sf([1e3, 1e300, np.inf]), 1e-5, rtol=1e-12)
    assert_allclose(sd.Shifted(base).distribution(**own, shift=3).mean(), 13, rtol=1e-10)
    mixed = sd.Mixture([base, sd.Exponential()])
    assert_allclose(mixed.distribution(shape_1=2, scale_1=10, scale_2=2, weight_1=0.25).mean(), 4)


def test_a_small_share_that_never_fails_is_kept():
    def curve(u, log_scale):
        z = np.exp(u - log_scale)
        return Formulas(
            lambda: np.log1p(-1e-6) + u - log_scale - z,
            lambda: np.log(1e-6 + (1 - 1e-6) * np.exp(-z)),
        )

    d = estimator_of(curve, (scale(),)).distribution(scale=1)
    assert_allclose(d.sf([50, 1e9, np.inf]), 1e-6)
    assert d.mean() == np.inf


def test_an_accurate_formula_is_left_alone():
    def curve(u, log_shape, log_scale):
        return FromHazard((u - log_scale) * np.exp(log_shape), log_shape)

    d, t = estimator_of(curve).distribution(shape=50, scale=1), np.array([1e-200, 0.1, 3, 1e100])
    assert_allclose(d.log_hazard(t), np.log(50) + 49 * np.log(t), rtol=1e-14)
    assert_allclose(d.log_cumulative_hazard(t), 50 * np.log(t), rtol=1e-14)


def test_a_formula_with_no_value_stays_nan():
    def curve(u, log_scale):
        return Formulas(lambda: u * np.nan, lambda: u * np.nan)

    assert np.isnan(estimator_of(curve, (scale(),)).distribution(scale=1).sf([1, 1e9])).all()


def test_the_guard_is_not_stored():
    d = BirnbaumSaunders().distribution(shape=0.5, scale=100)
    assert_allclose(d.mean(), 112.5)
    assert b"tails" not in pickle.dumps(d)


def test_a_curve_that_was_defined_outside_any_module():
    # So is a function from exec or eval with globals of its own.
    def curve(self, u, log_scale):
        return FromHazard(u - log_scale, 0.0)

    curve.__module__ = None
    kind = type("Own", (sd.families.Family,), {"parameters": (scale(),), "curve": curve})
    model = type("OwnModel", (sd.LifetimeEstimator,), {"make_family": lambda self: kind()})()
    assert_allclose(model.distribution(scale=2).sf(3), np.exp(-1.5))
