"""Plots under right truncation, excess hazard, changing covariates and shared frailty."""

from functools import cache

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.base import clone

import sksurvdist as sd
from sksurvdist import inference, plotting
from sksurvdist.nonparametric import kaplan_meier
from tests import study_designs as studies


@cache
def study(field):
    simulate, model = studies.DESIGNS[field]
    X, y = simulate(np.random.default_rng(0), 150)
    return clone(model).fit(X[["treated"]], y), X[["treated"]], y


@pytest.mark.parametrize("field", ["cutoff", "background", "subject"])
def test_a_fit_is_drawn_alone_where_the_data_show_another_curve(field):
    model, X, y = study(field)
    survival, hazard = (
        display.from_estimator(model, X, y, Figure(layout="constrained").subplots())
        for display in (plotting.SurvivalDisplay, plotting.HazardDisplay)
    )
    scales = model.params_["scale"] * np.exp((np.arange(2) - model.X_mean_) * model.coef_)
    for scale, s, h in zip(scales, survival.curves, hazard.curves, strict=True):
        truth = stats.weibull_min(model.params_["shape"], scale=scale)
        assert_allclose(s.estimate, truth.sf(s.time))
        assert_allclose(h.estimate, truth.pdf(h.time) / truth.sf(h.time))
    assert len(survival.ax_.lines) == len(hazard.ax_.lines) == 2
    assert survival.at_risk_ is None
    assert ("Net survival" in survival.ax_.get_ylabel()) == (field == "background")
    assert ("Excess hazard" in hazard.ax_.get_ylabel()) == (field == "background")
    with pytest.raises(ValueError, match=f"at_risk.*'{field}'"):
        plotting.SurvivalDisplay.from_estimator(model, X, y, at_risk=True)
    with pytest.raises(ValueError, match=f"ProbabilityPlotDisplay.*'{field}'"):
        plotting.ProbabilityPlotDisplay.from_estimator(model, X, y)


def test_net_survival_is_named_wherever_it_is_drawn(ax):
    model, X, y = study("background")
    deaths = sd.make_target(y["time"], y["event"])
    net = plotting.SurvivalDisplay.from_estimator(model, X, deaths, ax, groups=None)
    assert (net.curves[0].empirical, net.name) == (None, "Weibull (net)")
    plotting.SurvivalDisplay.from_estimator(sd.Weibull().fit(X, deaths), X, deaths, ax)
    assert "net and all-cause" in ax.get_ylabel()
    for band, label in (
        (inference.confidence_band(model, X[:1], [1, 2]), "Net survival"),
        (inference.contrast((model, X[:1]), (model, 1 - X[:1]), [1, 2]), "Excess hazard ratio"),
        (inference.standardize(model, X, [1, 2], at={"treated": [0]}), "Standardised net survival"),
    ):
        assert plotting.BandDisplay.from_band(band, Figure().subplots()).ax_.get_ylabel() == label
    ph = sd.Weibull(effect="ph").fit(X, y)
    forest = plotting.CoefficientDisplay.from_estimator(ph, ax=Figure().subplots(), ratios=True)
    assert forest.ax_.get_xlabel().startswith("Excess hazard ratio")


def test_a_frailty_model_is_drawn_over_the_whole_population(ax):
    model, X, y = study("cluster")
    (curve,) = plotting.SurvivalDisplay.from_estimator(model, X, y, ax, groups=None).curves
    assert_allclose(curve.estimate, model.predict_distribution(X).sf(curve.time).mean(axis=0))
    assert_allclose(curve.empirical.estimate, kaplan_meier(y).estimate)


@pytest.mark.parametrize("field", studies.DESIGNS)
def test_a_true_models_residuals_follow_the_diagonal(field, ax):
    simulate, model = studies.DESIGNS[field]
    X, y = simulate(np.random.default_rng(1), 3000)
    display = plotting.ResidualDisplay.from_estimator(clone(model).fit(X, y), X, y, ax)
    # At these residuals the standard error is about 3%.
    at = np.array([0.5, 1.0, 1.5])
    assert_allclose(np.interp(at, display.x, display.y), at, rtol=0.08)


def test_copies_within_a_cluster_do_not_narrow_the_errors_of_mean_residuals():
    model, X, y = study("cluster")
    once, often = (
        plotting.ResidualDisplay.from_estimator(
            model, X, y, Figure().subplots(), kind="martingale", sample_weight=weight
        ).ax_.collections[0]
        for weight in (1, 4)
    )
    assert_allclose(once.get_segments(), often.get_segments())
