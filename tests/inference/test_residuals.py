import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import sksurvdist as sd
from sksurvdist.inference import residuals
from tests.catalogue import make_data

X, TIME, EVENT = make_data()
KINDS = ["cox_snell", "martingale", "deviance", "quantile"]
UNIT = sd.Exponential(fixed={"scale": 1}).fit(None, [1.0, 2.0])


def test_right_censoring_and_entry_follow_the_textbook():
    entry = 0.3 * TIME * (np.arange(len(TIME)) % 2)
    y = sd.make_target(TIME, EVENT, entry=entry)
    model = sd.Weibull().fit(X, y)
    scale, shape = np.exp(model.intercept_ + X @ model.coef_), model.params_["shape"]
    hazard = (TIME / scale) ** shape - (entry / scale) ** shape
    found = {kind: residuals(model, X, y, kind=kind) for kind in KINDS}
    martingale = EVENT - hazard
    assert_allclose(found["cox_snell"], hazard)
    assert_allclose(found["martingale"], martingale)
    deviance = -2 * (martingale + EVENT * np.log(hazard))
    assert_allclose(found["deviance"], np.sign(martingale) * deviance**0.5)
    assert_allclose(found["quantile"][EVENT], stats.norm.isf(np.exp(-hazard[EVENT])))


def test_intervals_against_integration_and_maximisation():
    y = sd.make_interval_target([0.5, 2.0, 0.0], [1.0, 6.0, 0.4])
    means = [stats.expon.expect(lb=a, ub=b, conditional=True) for a, b in y.tolist()]
    assert_allclose(residuals(UNIT, None, y), means)
    for (a, b), found in zip(y.tolist(), residuals(UNIT, None, y, kind="deviance")):

        def loss(rate, a=a, b=b):
            return -np.log(np.exp(-rate * a) - np.exp(-rate * b))

        best = optimize.minimize_scalar(loss, bounds=(0.01, 80))
        assert_allclose(found, np.sign(best.x - 1) * (2 * (loss(1) - best.fun)) ** 0.5)


def test_martingale_residuals_sum_to_zero_at_the_maximum():
    lower = TIME // 10 * 10
    y = sd.make_interval_target(lower, np.where(EVENT, lower + 10, np.inf), entry=lower / 3)
    found = residuals(sd.Weibull().fit(X, y), X, y, kind="martingale")
    assert_allclose([found.sum(), *found @ X], 0, atol=1e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_narrow_intervals_and_far_tails(kind):
    t = np.array([1e-200, 0.5, 3.0, 5000.0])
    narrow = residuals(UNIT, None, sd.make_interval_target(t, t * (1 + 1e-11)), kind=kind)
    assert np.isfinite(narrow).all()
    assert_allclose(narrow, residuals(UNIT, None, t, kind=kind), rtol=1e-7, atol=1e-12)


def test_quantile_residuals_are_normal_under_heavy_censoring():
    rng = np.random.default_rng(0)
    entry = rng.random(3000)
    life, look = entry + rng.exponential(size=(2, 3000))
    y = sd.make_interval_target(
        np.where(life < look, entry, look), np.where(life < look, look, np.inf), entry=entry
    )
    found = residuals(UNIT, None, y, kind="quantile", random_state=1)
    assert stats.kstest(found, "norm").pvalue > 0.05
    assert_array_equal(found, residuals(UNIT, None, y, kind="quantile", random_state=1))


@pytest.mark.parametrize("kind", KINDS)
def test_time_zero_and_cure(kind):
    y = ["0", "0+", "1", "2", "3", "5", "50+", "50+"]
    with pytest.warns(sd.TimeZeroWarning):
        model = sd.MixtureCure(sd.Weibull()).fit(None, y)
    assert np.isfinite(residuals(model, None, y, kind=kind)).all()


def test_an_unknown_kind_is_refused():
    with pytest.raises(ValueError, match="kind must be one of"):
        residuals(UNIT, None, [1.0], kind="schoenfeld")
