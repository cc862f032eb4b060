"""The restricted mean of many rows or at many times, which share their quadrature nodes."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special

import sksurvdist as sd
from sksurvdist.distribution import integrals
from sksurvdist.numerics.running_integral import running_integral
from tests.catalogue import make_data

RNG = np.random.default_rng(0)
SCALES, SHAPES = np.exp(RNG.normal(2, 1, 600)), np.exp(RNG.normal(0, 1, 600))


def weibull_area(t, shape, scale):
    with np.errstate(over="ignore"):
        share = special.gammainc(1 / shape, np.power(t / scale, shape))
    return np.where(share > 0, scale * special.gamma(1 + 1 / shape) * share, t)


@pytest.mark.parametrize("shape", [0.05, 1.5, 8.0, SHAPES], ids=["flat", "1.5", "steep", "varied"])
@pytest.mark.parametrize("t", [[9.0], [0.0, 1e-12, 0.3, 9.0, 9.0, 1e9, 1e300, np.inf]])
def test_rows_of_a_weibull_against_the_closed_form(shape, t):
    n = 600 if len(t) == 1 else 8
    shape, scale = np.broadcast_to(shape, 600)[:n], SCALES[:n]
    d = sd.Weibull().distribution(shape=shape if np.ptp(shape) else shape[0], scale=scale)
    expected = weibull_area(np.array(t), shape[:, None], scale[:, None])
    assert_allclose(d.restricted_mean(t), expected, rtol=1e-11)


def test_each_row_at_its_own_time():
    d, t = sd.Weibull().distribution(shape=SHAPES, scale=SCALES), SCALES[::-1]
    assert_allclose(d.paired.restricted_mean(t), weibull_area(t, SHAPES, SCALES), rtol=1e-11)


@pytest.mark.parametrize("t", [1.0, 1.0005, np.e * 0.9995, 50.0])
def test_a_sudden_fall_beside_the_end_of_a_panel_is_found(t):
    d = sd.Weibull().distribution(shape=1e6, scale=1.0)
    assert d.restricted_mean(t) == pytest.approx(weibull_area(t, 1e6, 1.0), rel=1e-11)


def test_rows_whose_corners_differ():
    ages = SCALES[:20]
    d = sd.Exponential().distribution(scale=4.0).given(ages)
    expected = np.minimum(ages, 9) - 4 * np.expm1(-np.maximum(9 - ages, 0) / 4)
    assert_allclose(d.restricted_mean(9), expected, rtol=1e-11)


@pytest.mark.parametrize(
    "settings", [{}, {"effect": "po"}, {"effect": "aft"}, {"time_varying": {1: 2}}], ids=str
)
def test_a_spline_against_scipy_on_shared_nodes_alone(settings, monkeypatch):
    X, times, events = make_data()
    model = sd.RoystonParmar(**settings).fit(X, sd.make_target(times, events))
    d = model.predict_distribution(make_data(600, seed=1)[0])
    monkeypatch.delattr(integrals, "_log_area")
    ends = np.unique(np.clip([0, 1e-3, *model.knots_, 40], 0, 40))
    area = sum(integrate.tanhsinh(d[7].sf, a, b, rtol=1e-14).integral for a, b in pairwise(ends))
    if settings.get("effect") == "aft":  # The knots move with the row.
        area = integrate.quad(d[7].sf, 0, 40, epsabs=0, epsrel=1e-12, limit=200)[0]
    assert d.restricted_mean(40)[7] == pytest.approx(area, rel=1e-12)


def test_no_rows_or_no_times():
    d = sd.Weibull().distribution(shape=2.0, scale=SCALES)
    assert d.restricted_mean([]).shape == (600, 0)
    assert d[:0].restricted_mean([1.0, 2.0]).shape == (0, 2)


def test_a_function_that_is_not_resolved_is_nan_and_spoils_no_other():
    def f(x, noise):
        return 1.0 + noise * RNG.random(len(x))

    result = running_integral(f, np.array([0.0, 3.0]), 3.0, [np.array([0.0, 1e-3])])
    assert_array_equal(np.isnan(result), [False, True])
    assert result[0] == pytest.approx(3.0, rel=1e-14)
