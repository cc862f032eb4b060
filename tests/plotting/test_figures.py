"""The survival, coefficient and path plots carry what a paper's figures need."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import sksurvdist as sd
from sksurvdist.plotting import CoefficientDisplay, PenaltyPathDisplay, SurvivalDisplay
from sksurvdist.plotting.base import GREY
from sksurvdist.plotting.coefficients import _with_limits
from tests.estimators.designs import breast_cancer

X, Y = breast_cancer()
ARM = pd.Categorical.from_codes(1 - X["hormone"].astype(int), ["treated", "control", "unused"])
MODEL = sd.Weibull(effect="ph").fit(X, Y)
POOLED = sd.Weibull().fit(None, Y)


def constrained(columns=1):
    return Figure((6 * columns, 4), layout="constrained").subplots(1, columns)


def legend_colours(ax):
    box = ax.get_legend()
    return {t.get_text(): h.get_color() for t, h in zip(box.get_texts(), box.legend_handles)}


def is_inside_figure(ax):
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts]
    return all(ax.figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_groups_keep_their_order_colours_marks_and_counts():
    ax = constrained()
    shown = SurvivalDisplay.from_estimator(POOLED, None, Y, ax, groups=ARM, level=None)
    assert list(shown.at_risk_.index) == ["treated", "control"]
    colours = legend_colours(ax)
    marks = [line for line in ax.lines if line.get_marker() == "|"]
    for name, line in zip(["treated", "control"], marks, strict=True):
        own = Y[name == ARM]
        expected = [(own["time"] >= t).sum() for t in ax.get_xticks()]
        assert_allclose(shown.at_risk_.loc[name], expected)
        assert_allclose(line.get_xdata(), np.unique(own["time"][~own["event"]]))
        assert colours[name] == line.get_color() and "Kaplan-Meier" in colours
    assert {"Number at risk", "246", "440"} <= {text.get_text() for text in ax.texts}
    assert is_inside_figure(ax)
    ax.set_xlim(1, 5)
    assert "440" not in {text.get_text() for text in ax.texts if text.get_visible()}


def test_counts_follow_entry_and_weights(ax):
    y = sd.make_target([2.0, 3, 4, 5], [1, 0, 1, 1], entry=[0, 0, 2, 3.5])
    options = {"sample_weight": [1, 2, 4, 8], "at_risk": [0, 2, 3, 4], "level": None}
    shown = SurvivalDisplay.from_estimator(POOLED, None, y, ax, **options)
    assert shown.at_risk_.to_numpy().tolist() == [[3, 3, 6, 12]]
    assert is_inside_figure(ax)
    with pytest.raises(ValueError, match="at_risk must be"):
        SurvivalDisplay.from_estimator(POOLED, None, y, ax, at_risk=[np.inf])


def test_table_and_marks_can_be_left_out():
    ax, options = constrained(), {"at_risk": False, "censor_marks": False, "level": None}
    assert SurvivalDisplay.from_estimator(POOLED, None, Y, ax, **options).at_risk_ is None
    assert not ax.texts and len(ax.lines) == 2


def test_later_displays_share_data_or_add_theirs():
    same, apart = constrained(2)
    for name in ("treated", "control"):
        options = {"name": name, "level": None}
        SurvivalDisplay.from_estimator(POOLED, None, Y, same, **options)
        shown = SurvivalDisplay.from_estimator(POOLED, None, Y[name == ARM], apart, **options)
    assert legend_colours(same)["Kaplan-Meier"] == GREY
    assert legend_colours(apart)["control, Kaplan-Meier"] == shown.lines_[0].get_color()
    assert shown.at_risk_[0].to_dict() == {"treated": 246, "control": 440}
    assert [text.get_text() for text in apart.texts].count("Number at risk") == 1


@pytest.mark.parametrize("settings", ["time_varying", "shape_features"])
def test_coefficients_are_printed_and_a_varying_one_is_not_drawn(ax, settings):
    model = sd.RoystonParmar(0, fixed={"size10": 0.05}, **{settings: ["hormone"]}).fit(X, Y)
    shown = CoefficientDisplay.from_estimator(model, ax=ax, ratios=True)
    ratio = np.exp(model.summary().loc["log_nodes", ["estimate", "lower", "upper"]])
    expected = ["varies with time", "{:.2f} ({:.2f} to {:.2f})".format(*ratio), "1.05 (fixed)"]
    assert [text.get_text() for text in ax.texts[:3]] == expected
    assert shown.table.loc["hormone"].isna().all() and list(ax.lines[0].get_ydata()) == [1, 2]
    assert is_inside_figure(ax)


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((1.0002, 0.9993, 1.0011), "1.0002 (0.9993 to 1.0011)"),
        ((2e-5, 1e-8, 0.5), "2e-05 (1e-08 to 0.50)"),
        ((3e6, 2.0, np.inf), "3e+06 (2.00 to ∞)"),
        ((1e-9, -1e-9, 3e-9), "1e-09 (-1e-09 to 3e-09)"),
    ],
)
def test_numbers_keep_their_digits(numbers, text):
    assert _with_limits(*numbers) == text.replace("-", "\N{MINUS SIGN}")


def test_coefficients_leave_the_callers_layout_alone():
    left, right = constrained(2)
    CoefficientDisplay.from_estimator(MODEL, ax=right)
    assert is_inside_figure(right)
    assert left.get_position().width > 0.3 and left.get_position().height > 0.7
    assert right.get_position().x0 > left.get_position().x1


def test_probit_has_no_ratios(ax):
    model = sd.RoystonParmar(0, effect="probit").fit(X, Y)
    assert "probit" in CoefficientDisplay.from_estimator(model, ax=ax).ax_.get_xlabel()
    with pytest.raises(ValueError, match="no ratio"):
        CoefficientDisplay.from_estimator(model, ax=ax, ratios=True)


def test_path_names_the_strongest_covariates(ax):
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(len(X), 7))).add_prefix("noise")
    wide = pd.concat([noise, X], axis=1)
    options = {"alphas": [0.1, 0.01, 0], "mark": 0.05}
    shown = PenaltyPathDisplay.from_estimator(sd.Weibull(l1_ratio=1), wide, Y, ax, **options)
    assert {"hormone", "log_nodes", "2 others", "alpha = 0.05"} <= set(legend_colours(ax))
    expected = shown.path.coefs[:2, 8] * X["log_nodes"].std(ddof=0)
    assert_allclose(shown.lines_[8].get_ydata(), expected)
