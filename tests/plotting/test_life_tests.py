"""The probability plot and the life-stress plot, and how plots treat the designs in y."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.pipeline import make_pipeline

import sksurvdist as sd
from sksurvdist import plotting
from sksurvdist.datasets import load_head_and_neck, load_insulating_fluid
from sksurvdist.inference import confidence_band
from sksurvdist.plotting import LifeStressDisplay, ProbabilityPlotDisplay
from sksurvdist.reliability import LifeStress, kaplan_meier

_, Y = load_head_and_neck()
MODEL = sd.Weibull().fit(None, Y)
VOLTS, MINUTES = load_insulating_fluid()
FLUID = make_pipeline(LifeStress({"kilovolts": "power"}), sd.Weibull()).fit(VOLTS, MINUTES)


def labels(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def is_straight(ax, line):
    return abs(np.corrcoef(ax.transData.transform(line.get_xydata()).T)[0, 1]) > 1 - 1e-10


@pytest.mark.parametrize("paper", ["weibull", "lognormal", "loglogistic", "frechet", "exponential"])
def test_the_axis_is_in_probabilities(paper, ax):
    display = ProbabilityPlotDisplay.from_estimator(MODEL, None, Y, ax, paper=paper)
    assert_allclose(ax.lines[0].get_ydata(), display.series[0].probability)
    ax.set_ylim(0.001, 0.99)
    ax.axhline(0.1)
    ax = pickle.loads(pickle.dumps(ax))
    assert_allclose(ax.transData.inverted().transform(ax.bbox.get_points())[:, 1], [0.001, 0.99])
    assert {"50%", "90%"} <= {text.get_text() for text in ax.get_yticklabels()}
    for limits in [(0, 1), (0.41, 0.42), (1e-12, 1e-9)]:
        ax.set_ylim(limits)
        assert np.isfinite(ax.transData.transform((100, 0.5))).all() and len(ax.get_yticks()) > 2


def test_median_ranks_are_johnsons(ax):
    # Ranks 1, 1 + 5/4 and 2.25 + 3.75/2 among five units.
    y, ranks = ["10", "20+", "30", "40+", "50"], np.array([1, 2.25, 4.125])
    (series,) = ProbabilityPlotDisplay.from_data(y, ax, positions="median_rank").series
    assert_allclose(series.probability, stats.beta.median(ranks, 6 - ranks))
    options = {"positions": "median_rank", "sample_weight": [2, 3, 995]}
    (series,) = ProbabilityPlotDisplay.from_data(["1", "2", "3+"], ax, **options).series
    assert_allclose(series.probability, stats.beta.median([2, 5], [999, 996]))
    for y in (sd.make_target([2, 3], entry=[0, 1]), sd.make_interval_target([0, 1], [2, 3])):
        with pytest.raises(ValueError, match="Median ranks"):
            ProbabilityPlotDisplay.from_data(y, ax, positions="median_rank")


def test_a_one_sided_bound_reaches_a_b_life_and_a_mission_time(ax):
    options = {"method": "profile", "side": "lower"}
    display = ProbabilityPlotDisplay.from_estimator(
        MODEL, None, Y, ax, shares=0.001, times=1900, **options
    )
    life = confidence_band(MODEL, None, 0.001, kind="quantile", y_train=Y, **options).lower
    t, bound = ax.lines[2].get_data()
    assert_allclose(np.exp(np.interp(np.log(0.001), np.log(bound), np.log(t))), life, 1e-3)
    assert_allclose(
        1 - bound[t == 1900], confidence_band(MODEL, None, 1900, y_train=Y, **options).lower
    )
    assert ax.get_xlim()[0] < life and ax.get_xlim()[1] > 1900
    assert ax.get_ylim()[0] < 0.001 and ax.get_ylim()[1] > MODEL.predict_distribution().cdf(1900)
    assert "95% likelihood-ratio lower bound on life" in labels(ax)
    assert display.box == (
        "Weibull",
        "shape = 0.9297",
        "scale = 426.9",
        "42 failures, 9 suspensions",
    )
    assert_allclose(ax.lines[3].get_xdata(), np.unique(Y["time"][~Y["event"]]))


def test_a_second_model_joins_the_first(ax):
    ProbabilityPlotDisplay.from_estimator(MODEL, None, Y, ax, shares=0.001, suspensions=False)
    other = sd.LogNormal().fit(None, Y)
    ProbabilityPlotDisplay.from_estimator(other, None, Y, ax, paper="weibull", suspensions=False)
    (box,) = ax.artists
    assert [box.txt.get_text().count(w) for w in ("Weibull", "LogNormal", "failures")] == [1, 1, 1]
    assert ax.lines[1].get_color() != ax.lines[3].get_color() and ax.get_ylim()[0] < 0.001


def test_other_data_on_the_same_axes_look_different(ax):
    ProbabilityPlotDisplay.from_estimator(MODEL, None, Y, ax, suspensions=False)
    ProbabilityPlotDisplay.from_estimator(sd.Gamma().fit(None, Y), None, Y, ax, suspensions=False)
    other = sd.Weibull().fit(None, MINUTES)
    ProbabilityPlotDisplay.from_estimator(other, None, MINUTES, ax, name="Fluid")
    ProbabilityPlotDisplay.from_data([1, 2, 3], ax)
    first, _, again, _, fluid, line, alone = (line.get_color() for line in ax.lines)
    assert first == again and fluid == line and len({first, fluid, alone}) == 3
    assert labels(ax)[:3] == ["Failures", "Failures, Fluid", "Failures (4)"]


def test_the_box_moves_clear_of_the_points_when_the_limits_change(ax):
    ProbabilityPlotDisplay.from_estimator(MODEL, None, Y, ax)
    ax.set(xlim=(0.01, 400), ylim=(0.05, 0.9999))
    ax.figure.draw_without_rendering()
    box = ax.artists[0].get_window_extent()
    assert not box.count_contains(ax.transData.transform(ax.lines[0].get_xydata()))
    assert not box.overlaps(ax.get_legend().get_window_extent())


def test_counts_of_suspensions_stay_apart_and_inside_the_axes(ax):
    X = pd.concat([VOLTS, pd.DataFrame({"kilovolts": [38, 38]})])
    y, counts = np.append(MINUTES, sd.make_target([9, 10], [0, 0])), [1] * 76 + [996, 196]
    LifeStressDisplay.from_estimator(FLUID, X, y, ax, sample_weight=counts)
    ax.figure.draw_without_rendering()
    first, second = (text.get_window_extent() for text in ax.texts)
    assert not first.overlaps(second) and max(first.x1, second.x1) < ax.bbox.x1


def test_the_use_condition_has_the_only_band(ax):
    display = ProbabilityPlotDisplay.from_estimator(FLUID, VOLTS, MINUTES, ax, use=20)
    t, failed, _, _ = display.use[0].fit
    d = sd.predict_distribution(FLUID, pd.DataFrame({"kilovolts": [20]}))
    assert_allclose(failed, d.cdf(t)[0], atol=1e-15)
    assert failed[-1] > 0.9 and len(ax.collections) == 1 and "Use: kilovolts = 20" in labels(ax)


def test_a_pooled_line_reaches_a_share_but_has_no_profile_band(ax):
    data = FLUID, VOLTS, MINUTES, ax
    (series,) = ProbabilityPlotDisplay.from_estimator(*data, groups=None, shares=1e-3).series
    assert 1e-4 < series.fit[1][0] < 1e-3
    with pytest.raises(ValueError, match="rows of a group differ"):
        ProbabilityPlotDisplay.from_estimator(*data, groups=None, method="profile")


@pytest.mark.parametrize(
    "options",
    [{"shares": 10}, {"times": 0}, {"side": "left"}, {"method": "exact"}, {"level": 2}, {"use": 1}],
    ids=str,
)
def test_bad_options_are_named(options, ax):
    with pytest.raises(ValueError, match=next(iter(options))):
        ProbabilityPlotDisplay.from_estimator(MODEL, None, Y, ax, **options)


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("relationship", ["arrhenius", "power", "exponential"])
def test_life_stress_lines_are_straight_and_reach_the_use_condition(relationship, named, ax):
    X, use = (VOLTS, VOLTS[:1] - 6) if named else (VOLTS.to_numpy(), [[20.0]])
    model = make_pipeline(LifeStress({0: relationship}), sd.LogNormal()).fit(X, MINUTES)
    display = LifeStressDisplay.from_estimator(model, X, MINUTES, ax, use=20)
    band = confidence_band(model, use, [0.1, 0.5, 0.9], kind="quantile")
    assert_allclose([*display.life[0], display.lower[0]], [*band.estimate[0], band.lower[0, 0]])
    assert ax.get_xlim()[0] < 20 and display.points["count"].sum() == 76
    assert all(is_straight(ax, line) for line in ax.lines[:3])


def test_life_stress_moves_times_to_the_other_stresses_in_use(ax):
    X = VOLTS.assign(lot=np.arange(76) % 4 == 0)
    model = make_pipeline(LifeStress({"kilovolts": "power"}), sd.Weibull()).fit(X, MINUTES)
    for use, lot in [({"lot": True, "kilovolts": 20}, 1), (None, 0)]:
        display = LifeStressDisplay.from_estimator(model, X, MINUTES, ax, use=use)
        expected = MINUTES["time"] * np.exp(model[-1].coef_[1] * (lot - X.lot))
        assert_allclose(
            np.sort(display.points.time.repeat(display.points["count"])), np.sort(expected)
        )
        assert ax.get_ylabel() == f"Time, adjusted to lot = {bool(lot)}"
    with pytest.raises(ValueError, match="stress must name"):
        LifeStressDisplay.from_estimator(model, X, MINUTES, ax, stress="amps")
    with pytest.raises(ValueError, match="use has 2 rows"):
        LifeStressDisplay.from_estimator(model, X, MINUTES, ax, use=X[:2])


DISPLAYS = [
    plotting.SurvivalDisplay,
    plotting.HazardDisplay,
    plotting.TotalTimeOnTestDisplay,
    ProbabilityPlotDisplay,
    LifeStressDisplay,
]
#: The fluid's times, each cut in two rows, the later half first.
HALVES = sd.make_target(
    np.r_[MINUTES["time"], MINUTES["time"] / 2],
    np.arange(152) < 76,
    entry=np.r_[MINUTES["time"] / 2, np.zeros(76)],
    subject=np.arange(152) % 76,
)


@pytest.mark.parametrize("display", DISPLAYS)
def test_cutting_a_subjects_rows_changes_no_plot(display):
    data = (VOLTS, MINUTES), (pd.concat([VOLTS, VOLTS]), HALVES)
    whole, cut = (display.from_estimator(FLUID, *d, Figure().subplots()).ax_.lines for d in data)
    for first, second in zip(whole, cut, strict=True):
        assert_allclose(first.get_xydata(), second.get_xydata())


def test_a_subject_that_changes_group_enters_late_and_is_not_suspended(ax):
    X = pd.DataFrame({"kilovolts": np.repeat([38.0, 30.0], 76)})
    model = sd.Weibull(effect="ph").fit(VOLTS, MINUTES)
    display = ProbabilityPlotDisplay.from_estimator(model, X, HALVES, ax)
    assert display.box[-1] == "76 failures, 0 suspensions"
    late = kaplan_meier(sd.make_target(MINUTES["time"], entry=MINUTES["time"] / 2))
    assert_allclose(display.series[1].probability[0], (1 - late.estimate[0]) / 2)
    # Under cumulative exposure, a subject brings its earlier wear to its new group.
    for fitted, groups in (model, None), (FLUID, "auto"):
        with pytest.raises(ValueError, match="'subject'"):
            ProbabilityPlotDisplay.from_estimator(fitted, X, HALVES, ax, groups=groups)


@pytest.mark.parametrize("field", ["cutoff", "background"])
@pytest.mark.parametrize("display", [*DISPLAYS[2:], plotting.MomentRatioDisplay])
def test_other_designs_are_refused_by_name(display, field, ax):
    y = sd.make_target(MINUTES["time"], **{field: 3000.0})
    if hasattr(display, "from_estimator"):
        with pytest.raises(ValueError, match=field):
            display.from_estimator(FLUID, VOLTS, y, ax)
    if hasattr(display, "from_data"):
        with pytest.raises(ValueError, match=field):
            display.from_data(y, ax=ax)
