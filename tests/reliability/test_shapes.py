import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import sksurvdist as sd
from sksurvdist.datasets import load_aarset, load_head_and_neck, load_insulating_fluid
from sksurvdist.reliability import density_shape, hazard_shape, turning_point_interval
from tests.reliability.distributions import UNITS, average, cured, lognormal, piecewise, weibull


@pytest.mark.parametrize("unit", UNITS)
def test_every_form_of_the_exponential_is_constant(unit):
    for d in [
        sd.Exponential().distribution(scale=unit),
        weibull(1, unit),
        weibull(1, unit).given(30 * unit),
        sd.Gamma().distribution(shape=1, scale=unit),
        sd.GeneralizedGamma().distribution(sigma=1, q=1, scale=unit),
        sd.ExponentiatedWeibull().distribution(shape=1, power=1, scale=unit),
        sd.Gompertz().distribution(rate=1 / unit, growth=0),
        sd.Shifted(sd.Weibull()).distribution(shape=1, scale=unit, shift=5 * unit),
        piecewise([2, 2, 2], [1, 3], unit),
        average(weibull(1, unit), sd.Gamma().distribution(shape=1, scale=unit)),
    ]:
        shape = hazard_shape(d)
        assert (shape.kind, shape.turning_points.size) == ("constant", 0), d
    assert hazard_shape(weibull(1 + 1e-8, unit)).kind == "increasing"


@pytest.mark.parametrize("unit", UNITS)
def test_published_turning_points(unit):
    d = sd.ExponentiatedWeibull().distribution(shape=4.956, power=0.139, scale=91.164 * unit)
    assert hazard_shape(d).kind == "bathtub"
    assert_allclose(hazard_shape(d).turning_points / unit, [16.776], atol=5e-4)
    y = load_head_and_neck()[1]
    model = sd.ExponentiatedWeibull().fit(None, sd.make_target(y["time"] * unit, y["event"]))
    shape = hazard_shape(model.predict_distribution())
    assert shape.kind == "unimodal"
    assert_allclose(shape.turning_points / unit, [98.90], atol=5e-3)


@pytest.mark.parametrize("sigma", [0.002, 0.05, 1, 6, 15])
def test_lognormal_turn_is_found_far_in_either_tail(sigma):
    with mp.workdps(50):
        z = mp.findroot(lambda z: mp.npdf(z) / mp.ncdf(-z) - z - sigma, 1 / sigma - sigma)
    assert_allclose(hazard_shape(lognormal(sigma)).turning_points, np.exp(sigma * float(z)), 1e-5)


def test_exponentiated_weibull_follows_the_rules():
    rng = np.random.default_rng(0)
    edges = [(1, 2), (1, 0.5), (2, 0.5), (0.5, 2), (0.5, 1.8), (2, 0.499), (0.5, 2.01), (1.01, 0.5)]
    for shape, power in [*edges, *np.exp(rng.uniform(-2, 2, (60, 2)))]:
        scale = 10 ** rng.uniform(-12, 9)
        d = sd.ExponentiatedWeibull().distribution(shape=shape, power=power, scale=scale)
        ends = shape * power, shape
        expected = "bathtub" if shape > 1 else "unimodal"
        expected = "increasing" if min(ends) >= 1 else "decreasing" if max(ends) <= 1 else expected
        assert hazard_shape(d).kind == expected, (shape, power)
        assert density_shape(d).kind == ("decreasing" if ends[0] <= 1 else "unimodal")


@pytest.mark.parametrize("unit", UNITS)
def test_closed_form_turns_and_modes(unit):
    d = sd.LogLogistic().distribution(shape=3, scale=unit)
    assert_allclose(hazard_shape(d).turning_points, [unit * 2 ** (1 / 3)], 1e-9)
    assert_allclose(density_shape(d).modes, [unit * 0.5 ** (1 / 3)], 1e-9)
    assert_allclose(density_shape(weibull(1e4, unit)).modes, [unit * 0.9999**1e-4], 1e-11)
    assert density_shape(weibull(0.7, unit)).modes.tolist() == [0.0]
    assert hazard_shape(d, within=(0, unit)).kind == "increasing"
    assert hazard_shape(d.given(2 * unit)).kind == "decreasing"


@pytest.mark.parametrize("unit", UNITS)
def test_thresholds_ends_cures_and_jumps(unit):
    pareto = sd.Pareto().distribution(shape=2, scale=3 * unit)
    assert hazard_shape(pareto).kind == density_shape(pareto).kind == "decreasing"
    assert_allclose(density_shape(pareto).modes, [3 * unit])
    bounded = sd.GeneralizedWeibull().distribution(shape=0.5, lam=0.5, scale=unit)
    assert hazard_shape(bounded).kind == "bathtub"
    assert_allclose(hazard_shape(bounded).turning_points, [unit], 1e-8)
    assert hazard_shape(cured(0.3, 1, unit)).kind == "decreasing"
    assert hazard_shape(cured(0.3, 2, unit)).kind == "unimodal"
    assert hazard_shape(piecewise([1, 2, 3], [1, 2], unit)).kind == "increasing"
    steps = hazard_shape(piecewise([3, 1, 2, 0.5], [1, 2, 2.001], unit))
    assert (steps.kind, steps.directions) == ("multimodal", (-1, 1, -1))
    assert_allclose(steps.turning_points / unit, [2, 2.001], 1e-12)
    kinked = sd.PowerLawAdjusted(sd.Pareto()).distribution(shape=4, scale=unit, lam=2)
    assert_allclose(hazard_shape(kinked).turning_points, [unit], 1e-12)


def test_mixtures_show_a_small_narrow_mode_and_a_gap():
    shape = density_shape(average(lognormal(1e-4, 0.8), weibull(1), 1e-4))
    assert_allclose(shape.modes, [0, 0.8], 1e-4)
    apart = density_shape(average(lognormal(0.1), lognormal(0.1, 1e6)))
    assert_allclose(apart.modes, np.exp(-0.01) * np.array([1, 1e6]), 1e-8)
    early = sd.GeneralizedWeibull().distribution(shape=1, lam=0.5, scale=1)
    gap = average(early, sd.Pareto().distribution(shape=2, scale=5))
    assert_allclose(density_shape(gap).modes, [0, 5])


def test_a_fit_at_a_cap_turns_where_its_limit_does():
    with pytest.warns(sd.BoundaryWarning):
        model = sd.ExponentiatedWeibull().fit(*load_aarset())
    power = 1 / np.mean(np.log(86 / load_aarset()[1]["time"]))
    turn = turning_point_interval(model)
    assert_allclose(turn.estimate, 86 * (1 - power) ** (1 / power), 1e-3)
    assert turn.kind == "minimum"
    assert np.isnan([turn.se, turn.lower, turn.upper]).all()


@pytest.mark.parametrize("family", [sd.BurrXII, sd.GeneralizedGamma, sd.GeneralizedWeibull])
@pytest.mark.parametrize("unit", [1e-9, 1.0])
def test_a_rounded_lower_edge_is_no_turn(family, unit):
    times = sd.Pareto().distribution(shape=2, scale=3 * unit).rvs(40, random_state=0)
    with pytest.warns(sd.BoundaryWarning, match="Pareto"):
        d = family().fit(None, times).predict_distribution()
    for shape in (hazard_shape(d), density_shape(d)):
        assert shape.kind == "decreasing" and not len(shape.turning_points)
        assert_allclose(shape.modes, [times.min()], 1e-5)


def test_a_rounded_upper_edge_is_no_turn():
    with pytest.warns(sd.BoundaryWarning, match="PowerFunction"):
        model = sd.BurrIII().fit(*load_aarset())
    assert hazard_shape(model.predict_distribution()).kind == "bathtub"
    assert turning_point_interval(model).kind == "minimum"
    rising = density_shape(sd.BurrIII().distribution(c=2e7, k=1e-7, scale=5))
    assert rising.kind == "increasing"
    assert_allclose(rising.modes, [5], 1e-5)
    # A law that is merely narrow, or whose edge is only fairly steep, does turn.
    assert hazard_shape(sd.LogLogistic().distribution(shape=1e7, scale=5)).kind == "unimodal"
    assert hazard_shape(sd.BurrXII().distribution(c=200, k=0.01, scale=5)).kind == "unimodal"


def test_rows_and_bad_input():
    assert hazard_shape(weibull([2.0])).kind == "increasing"
    with pytest.raises(ValueError, match=r"2 rows.*d\[0\]"):
        hazard_shape(weibull([2, 3]))
    with pytest.raises(TypeError, match="predict_distribution"):
        density_shape(sd.Weibull())
    with pytest.raises(ValueError, match="within"):
        hazard_shape(weibull(2), within=(3, 1))
    with pytest.raises(ValueError, match="no range"):
        hazard_shape(sd.Pareto().distribution(shape=2, scale=3), within=(0, 1))


@pytest.mark.parametrize("unit", UNITS)
def test_interval_is_the_delta_method_of_the_closed_form(unit):
    lives = sd.LogLogistic().distribution(shape=2.5, scale=unit).rvs(80, random_state=0)
    model = sd.LogLogistic().fit(None, lives)
    shape, scale = model.params_.values()
    gradient = np.array([1 / (shape * (shape - 1)) - np.log(shape - 1) / shape**2, 1 / scale])
    error = np.sqrt(gradient @ model.covariance_.to_numpy() @ gradient)
    expected = scale * (shape - 1) ** (1 / shape) * np.exp(1.6448536 * error * np.array([-1, 0, 1]))
    turn = turning_point_interval(model, level=0.9)
    assert_allclose([turn.lower, turn.estimate, turn.upper], expected, 1e-4)


def test_interval_covers():
    truth, rng, covered = 2 ** (1 / 3), np.random.default_rng(0), 0
    for lives in sd.LogLogistic().distribution(shape=3, scale=1).rvs((200, 100), rng):
        end = rng.uniform(0, 5, 100)
        model = sd.LogLogistic().fit(None, sd.make_target(np.minimum(lives, end), lives <= end))
        turn = turning_point_interval(model)
        covered += turn.lower < truth < turn.upper
    assert 181 <= covered <= 198  # the central 99% of Binomial(200, 0.95)


def test_interval_reaches_through_pipelines_and_searches():
    X, y = load_insulating_fluid()
    direct = turning_point_interval(sd.LogNormal().fit(np.log(X), y), np.log(X[:1]))
    pipeline = make_pipeline(FunctionTransformer(np.log), sd.LogNormal())
    search = GridSearchCV(pipeline, {"lognormal__alpha": [0.0]}, cv=2).fit(X, y)
    assert turning_point_interval(search, X[:1]) == direct
    with pytest.raises(ValueError, match="76 rows"):
        turning_point_interval(search, X)
    with pytest.raises(ValueError, match="decreasing, so it has no turning point"):
        turning_point_interval(sd.Weibull().fit(None, y))


def test_interval_at_corners():
    lives = piecewise([3, 0.5, 3, 0.5], [0.1, 0.6, 0.9]).rvs(500, random_state=0)
    model = sd.PiecewiseExponential([0.1, 0.6, 0.9]).fit(None, lives)
    with pytest.raises(ValueError, match="index"):
        turning_point_interval(model)
    turn = turning_point_interval(model, index=-1)
    assert (turn.kind, turn.estimate, np.isnan(turn.se)) == ("maximum", pytest.approx(0.9), True)
    model = sd.PowerLawAdjusted(sd.Pareto())
    model.fit(None, model.distribution(shape=3, scale=2, lam=3).rvs(200, random_state=0))
    turn, row = turning_point_interval(model), model.summary().loc["scale"]
    assert_allclose([turn.lower, turn.upper], row[["lower", "upper"]], 1e-6)
