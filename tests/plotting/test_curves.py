import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import sparse, stats
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import sksurvdist as sd
from sksurvdist.datasets import load_aarset, load_head_and_neck, load_insulating_fluid
from sksurvdist.inference import confidence_band
from sksurvdist.plotting import (
    HazardDisplay,
    ProbabilityPlotDisplay,
    ResidualDisplay,
    SurvivalDisplay,
    TotalTimeOnTestDisplay,
)
from sksurvdist.reliability import kaplan_meier, total_time_on_test
from tests.catalogue import ESTIMATORS, make_data
from tests.marks import for_each

DISPLAYS = [
    SurvivalDisplay,
    HazardDisplay,
    ProbabilityPlotDisplay,
    TotalTimeOnTestDisplay,
    ResidualDisplay,
]


def labels(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.slow
def test_importing_does_not_import_matplotlib():
    code = "import sys, sksurvdist.plotting; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_missing_matplotlib_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"sksurvdist\[plot\]"):
        ProbabilityPlotDisplay.from_data([1, 2, 3])


def test_survival_draws_the_model_its_band_and_the_data(ax):
    pyplot.switch_backend("agg")
    X, y = load_head_and_neck()
    model = sd.Weibull().fit(X, y)
    display = SurvivalDisplay.from_estimator(model, X, y)
    display.figure_.canvas.draw()
    pyplot.close(display.figure_)
    assert display.plot(ax) is display
    assert (display.ax_, display.figure_) == (ax, ax.figure)
    t, fitted = display.lines_[0].get_data()
    assert_allclose(fitted, stats.weibull_min.sf(t, 0.92967, scale=426.868), atol=1e-5)
    assert_allclose(display.curves[0].lower, confidence_band(model, None, t).lower)
    assert_allclose(ax.lines[1].get_ydata()[1:], kaplan_meier(y).estimate)
    SurvivalDisplay.from_estimator(sd.LogNormal().fit(X, y), X, y, ax)
    assert {"Weibull", "LogNormal", "Kaplan-Meier"} <= set(labels(ax))


def test_few_distinct_rows_become_groups_through_a_pipeline(ax):
    X, y = load_insulating_fluid()
    model = make_pipeline(FunctionTransformer(np.log), sd.Weibull()).fit(X, y)
    display = SurvivalDisplay.from_estimator(model, X, y, ax)
    assert labels(ax)[:7] == [f"kilovolts = {v}" for v in range(26, 40, 2)]
    assert len({line.get_color() for line in display.lines_}) == 7
    assert ax.get_xscale() == "log"
    curve, row = display.curves[2], pd.DataFrame({"kilovolts": [30.0]})
    assert_allclose(curve.estimate, sd.predict_distribution(model, row).sf(curve.time)[0])


@pytest.mark.parametrize("form", [np.asarray, sparse.coo_matrix, pd.DataFrame, np.ndarray.tolist])
def test_a_mixed_group_gets_its_rows_weighted_average(ax, form):
    X, time, event = make_data(60)
    y, weights = sd.make_target(time, event), np.arange(60) % 3
    model = sd.LogLogistic().fit(form(X), y, weights)
    options = {"groups": 1, "sample_weight": weights, "times": [5, 20, 40]}
    d, own = model.predict_distribution(X), weights * X[:, 1]
    survival, density = own @ d.sf([5, 20, 40]), own @ d.pdf([5, 20, 40])
    for display, expected in [
        (SurvivalDisplay, survival / own.sum()),
        (HazardDisplay, density / survival),
    ]:
        curve = display.from_estimator(model, form(X), y, ax, **options).curves[1]
        assert_allclose(curve.estimate, expected)
        assert np.all((curve.lower < expected) & (expected < curve.upper))


def test_a_true_model_meets_the_data_under_delayed_entry(ax):
    rng = np.random.default_rng(0)
    X, entry = rng.normal(size=(20_000, 1)), rng.uniform(0.3, 1, 20_000)
    lives = rng.weibull(2, 20_000) * np.exp(0.4 * X[:, 0])
    X, y = X[lives > entry], sd.make_target(lives[lives > entry], entry=entry[lives > entry])
    curve = SurvivalDisplay.from_estimator(sd.Weibull().fit(X, y), X, y, ax).curves[0]
    assert_allclose(curve.estimate, curve.empirical(curve.time), atol=0.02)
    assert "earliest entry" in ax.get_ylabel()


@pytest.mark.filterwarnings("ignore::sksurvdist.BoundaryWarning")
@pytest.mark.filterwarnings("ignore::sksurvdist.IdentifiabilityWarning")
@for_each(ESTIMATORS)
def test_every_family_is_drawn(estimator, ax):
    _, time, event = make_data(60)
    y = sd.make_target(time, event)
    model = clone(estimator).fit(None, y)
    curve = HazardDisplay.from_estimator(model, None, y, ax).curves[0]
    assert_allclose(curve.estimate, model.predict_distribution().hazard(curve.time))
    assert 0 < ax.get_ylim()[1] < np.inf


@pytest.mark.parametrize("unit", [1e-12, 1e9])
@pytest.mark.parametrize("display", DISPLAYS)
def test_displays_are_labelled_in_any_unit(display, unit, ax):
    X, time, event = make_data(60)
    y = sd.make_target(time * unit, event, entry=time * unit * (np.arange(60) % 2) / 2)
    assert display.from_estimator(sd.LogNormal().fit(X, y), X, y, ax=ax).ax_ is ax
    assert ax.get_xlabel() and ax.get_ylabel() and len(labels(ax)) > 1


def test_hazard_marks_the_published_turn_and_a_cap_has_no_band(ax):
    X, y = load_head_and_neck()
    HazardDisplay.from_estimator(sd.ExponentiatedWeibull().fit(X, y), X, y, ax)
    assert any(label.startswith("Turning point 98.9 (") for label in labels(ax))
    ax.clear()
    X, y = load_aarset()
    with pytest.warns(sd.BoundaryWarning):
        HazardDisplay.from_estimator(sd.ExponentiatedWeibull().fit(X, y), X, y, ax)
    assert not any("band" in label for label in labels(ax))


@pytest.mark.filterwarnings("ignore::sksurvdist.FewFailuresWarning")
def test_interval_censored_data_are_shown_by_turnbull(ax):
    y = sd.make_interval_target([0, 0, 1, 2], [1, 2, 2, np.inf])
    model = sd.Exponential().fit(None, y)
    SurvivalDisplay.from_estimator(model, None, y, ax)
    assert "Turnbull estimate" in labels(ax)
    assert_allclose(ax.lines[1].get_ydata(), [0.625, 0.25], 1e-5)
    assert HazardDisplay.from_estimator(model, None, y, ax).curves[0].empirical is None
    with pytest.raises(ValueError, match="interval-censored"):
        TotalTimeOnTestDisplay.from_data(y, ax)


@pytest.mark.parametrize("name", ["Weibull", "LogNormal", "LogLogistic", "Frechet", "Exponential"])
def test_a_family_is_straight_on_its_own_paper(name, ax):
    X, y = load_aarset()
    ProbabilityPlotDisplay.from_estimator(getattr(sd, name)().fit(X, y), X, y, ax)
    t, share = ax.lines[1].get_data()
    height = ax.yaxis.get_transform().transform(share)
    assert np.corrcoef(np.log(t) if ax.get_xscale() == "log" else t, height)[0, 1] > 1 - 1e-10


def test_time_on_test_of_a_model_is_that_of_its_law(ax):
    X, y = load_head_and_neck()
    model = sd.LogNormal().fit(X, y)
    _, data, fitted = TotalTimeOnTestDisplay.from_estimator(model, X, y, ax).series[0]
    shares, d = fitted.probability[::50], model.predict_distribution()
    exact = total_time_on_test(d, until=data.time[-1], probabilities=shares)
    assert_allclose(fitted.scaled[::50], exact.scaled, atol=1e-4)


def test_bad_groups_and_axes_are_refused(ax):
    X, time, _ = make_data(30)
    model = sd.Weibull().fit(X, time)
    for groups, message in [(0, "Bin them"), ("sex", "no column"), ([1, 2], "each of 30 rows")]:
        with pytest.raises(ValueError, match=message):
            SurvivalDisplay.from_estimator(model, X, time, ax, groups=groups)
    with pytest.raises(TypeError, match="Axes"):
        SurvivalDisplay.from_estimator(model, X, time, [ax])
    with pytest.raises(ValueError, match="paper"):
        ProbabilityPlotDisplay.from_data(time, ax, paper="gumbel")


@pytest.mark.parametrize("average", [False, True])
@pytest.mark.parametrize("display", [SurvivalDisplay, HazardDisplay])
def test_a_selector_of_pipelines_gets_its_band(ax, display, average):
    X, y = load_insulating_fluid()
    families = {
        "power law": make_pipeline(FunctionTransformer(np.log), sd.Weibull()),
        "exponential law": sd.Weibull(),
    }
    model = sd.model_selection.FamilySelector(families, average=average).fit(X, y)
    (curve,) = display.from_estimator(model, X[-8:], y[-8:], ax, times=[0.5, 1, 2]).curves
    assert np.all((curve.lower < curve.estimate) & (curve.estimate < curve.upper))


def test_covariates_may_all_be_booleans(ax):
    rng = np.random.default_rng(0)
    X, y = rng.random((500, 1)) < 0.3, rng.weibull(2, 500)
    model = sd.Weibull().fit(X, y)
    (curve,) = SurvivalDisplay.from_estimator(model, X, y, ax, groups=None).curves
    expected = model.predict_survival_function(X, times=curve.time).mean(axis=0)
    assert abs(curve.estimate - expected).max() < 1e-3
