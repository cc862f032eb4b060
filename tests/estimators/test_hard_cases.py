"""Small samples on which other packages have gone wrong."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from sksurv.datasets import load_flchain, load_whas500

import sksurvdist as sd
from sksurvdist.families.base.parameters import MAX_RATIO
from tests.studies.optimisation import run_case

TEN = np.array([9402.7, 6082.4, 13367.2, 10644.6, 8632, 3043.4, 12860.2, 1034.5, 2550.9, 3637.1])


@pytest.mark.parametrize("origin", [20000, 1.7e9])
def test_covariate_far_from_zero(origin):
    y = sd.make_target([5, 3, 9, 8, 7, 4, 4, 3, 2, 5, 6, 7], [1, 1, 1, 1, 1, 1, 0, 0, 1, 1, 1, 0])
    model = sd.Weibull().fit(origin + np.repeat([0, 1, 2], [4, 5, 3])[:, None], y)
    assert model.coef_[0] == approx(-0.0220153, abs=5e-8)
    assert model.params_["shape"] == approx(2.959659, abs=5e-7)
    assert model.log_likelihood_ == approx(-21.207371, abs=5e-7)


def test_only_event_is_the_last_time():
    y = sd.make_target([13467, 13760, 12011, 7798, 7928], [0, 1, 0, 0, 0])
    with pytest.raises(ValueError, match=r"No finite estimate exists.*only event is at the last"):
        sd.Weibull().fit(None, y)
    assert sd.Exponential().fit(None, y).params_["scale"] == approx(54964)


def test_identical_times():
    with pytest.raises(ValueError, match="all event times are equal"):
        sd.Weibull().fit(None, [10, 10, 10])
    assert sd.Weibull(fixed={"shape": 2}).fit(None, [10, 10, 10]).params_["scale"] == approx(10)


def test_no_events():
    with pytest.raises(ValueError, match="every row is censored"):
        sd.Weibull().fit(None, sd.make_target([1, 2, 3, 4, 5], [0] * 5))


@pytest.mark.parametrize("effect", ["aft", "ph", "po", "prh"])
@pytest.mark.parametrize("family", [sd.Exponential, sd.Weibull, sd.LogNormal, sd.Gamma])
@pytest.mark.filterwarnings("ignore::sksurvdist.FewFailuresWarning")
def test_group_with_no_events(family, effect):
    X = pd.DataFrame({"noise": [3, 1, 4, 1, 5, 9, 2, 6, 5, 3], "treated": [0] * 5 + [1] * 5})
    y = sd.make_target(np.arange(1, 11), X["treated"] == 0)
    with pytest.warns(sd.SeparationWarning, match=r"Column 'treated' separates.*alpha"):
        model = family(effect=effect).fit(X, y)
    assert np.isfinite(model.predict(X)).all()
    assert np.isfinite(model.predict_survival_function(X, return_array=True)).all()
    if effect in ("aft", "ph"):
        assert np.isnan(model.summary().loc["treated", "se"])
    assert np.isfinite(family(effect=effect, alpha=0.01).fit(X, y).summary()["se"]).all()


def test_heavy_censoring():
    y, weight = sd.make_target([1, 2, 3, 4, 5, 6], [1, 1, 1, 1, 1, 0]), [1, 1, 1, 1, 1, 100]
    weibull = sd.Weibull().fit(None, y, weight)
    assert weibull.params_ == approx({"shape": 1.215545, "scale": 71.83222}, rel=1e-6)
    assert weibull.log_likelihood_ == approx(-28.970338, abs=5e-7)
    for estimator in (sd.BurrXII(), sd.GeneralizedGamma()):
        with pytest.warns(sd.BoundaryWarning, match="Pareto"):
            estimator.fit(None, y, weight)
        assert estimator.boundary_ == "Pareto"
        # The bound costs at most W log(MAX_RATIO) / MAX_RATIO, for total weight W.
        assert 0 < -27.813987 - estimator.log_likelihood_ < 105 * np.log(MAX_RATIO) / MAX_RATIO


@pytest.mark.parametrize("unit", [1, 1e-12, 1e9])
def test_ten_ordinary_failures(unit):
    times, jacobian = TEN * unit, 10 * np.log(unit)
    weibull = sd.Weibull().fit(None, times)
    assert weibull.params_ == approx({"shape": 1.68128, "scale": 7965.971 * unit}, rel=3e-6)
    assert weibull.log_likelihood_ + jacobian == approx(-97.129585, abs=5e-7)
    assert sd.BurrXII().fit(None, times).log_likelihood_ >= weibull.log_likelihood_ - 1e-10
    with pytest.warns(sd.BoundaryWarning, match="PowerFunction"):
        gamma = sd.GeneralizedGamma().fit(None, times)
    assert gamma.boundary_ == "PowerFunction"
    assert gamma.log_likelihood_ + jacobian == approx(-94.932564, abs=1e-4)


def test_censored_at_time_zero_adds_nothing():
    model = sd.Weibull().fit(None, sd.make_target([0, 1, 2, 3, 5], [0, 1, 1, 1, 1]))
    assert model.params_ == approx({"shape": 1.985022, "scale": 3.117401}, abs=5e-7)
    assert model.bic_ == sd.Weibull().fit(None, [1, 2, 3, 5]).bic_


def test_event_at_time_zero():
    times = [0, 5, 9, 12, 14, 17, 21, 28]
    with pytest.warns(sd.TimeZeroWarning, match=r"Row 0 .* \(0, 5\]") as caught:
        model = sd.Weibull().fit(None, times)
    assert len(caught) == 1
    same = sd.Weibull().fit(None, sd.make_interval_target(times, [5, *times[1:]]))
    assert model.params_ == approx(same.params_, rel=1e-12)
    assert model.log_likelihood(None, times) == approx(same.log_likelihood_, rel=1e-12)


def test_flchain_fits():
    table, y = load_flchain()
    X = table[["age", "kappa", "lambda"]]
    with pytest.warns(sd.TimeZeroWarning) as caught:
        model = sd.Weibull().fit(X, y)
    assert len(caught) == 1
    assert model.converged_
    assert model.score(X, y) > 0.75


def test_intervals_over_decades():
    model = sd.Weibull().fit(None, sd.make_interval_target([1, 10, 100], [10, 100, 1000]))
    assert model.params_ == approx({"shape": 0.653056, "scale": 73.39314}, rel=1e-6)
    assert model.log_likelihood_ == approx(-3.715218, abs=5e-7)


def test_intervals_that_share_a_point():
    with pytest.raises(ValueError, match="one and the same lifetime"):
        sd.LogNormal().fit(None, sd.make_interval_target([1, 2, 3], [5, 6, 7]))


@pytest.mark.parametrize("effect", ["aft", "ph"])
def test_covariates_that_explain_every_time(effect):
    x = np.arange(8.0)[:, None]
    with pytest.warns(sd.BoundaryWarning, match="explain every failure"):
        assert sd.Weibull(effect=effect).fit(x, np.exp(0.3 * x[:, 0])).boundary_ == "PointMass"


def test_peak_beside_a_flat_boundary_is_climbed():
    """With no cure, the cure coefficient is flat, so nearby starts must not be taken for it."""
    table, y = load_whas500()
    X = table[["age", "hr", "bmi"]]
    plain = sd.MixtureCure(sd.Weibull()).fit(X, y)
    model = sd.MixtureCure(sd.Weibull(), cure_features=["age"]).fit(X, y)
    assert model.converged_
    assert model.log_likelihood_ > plain.log_likelihood_
    assert model.cure_coef_[0] < 0


@pytest.mark.parametrize("seed", [12, 35, 583, 858])
def test_search_is_not_beaten_by_many_starts(seed):
    """A threshold law, a peak beside a bound, and survivors followed for ever are among these."""
    outcome = run_case(seed, n_starts=3)
    assert outcome.verdict == "fitted"
    assert outcome.shortfall < 1e-4
    assert not outcome.below_contained
