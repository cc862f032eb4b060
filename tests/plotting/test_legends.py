"""Every group keeps a legend entry of its own, written as a reader would write it."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import sksurvdist as sd
from sksurvdist import plotting

Y = sd.make_target(np.arange(1.0, 21.0))
MODEL = sd.Weibull().fit(None, np.arange(1.0, 41.0))


def axes():
    return Figure().subplots()


def texts(display):
    return [text.get_text() for text in display.ax_.get_legend().get_texts()]


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        ([20200101.0, 20200102.0], ["20200101", "20200102"]),
        ([0.1, 0.10000001], ["0.1", "0.10000001"]),
        ([0.3, 0.1 + 0.2], ["0.29999999999999999", "0.30000000000000004"]),
        ([1 / 3, np.nan], ["0.333333", "missing"]),
        (pd.to_timedelta([24, 36], unit="h"), ["1 day", "1.5 days"]),
        (pd.to_datetime(["2020-01-01", "2020-02-01"]), ["2020-01-01", "2020-02-01"]),
        (["_x", "_y"], ["_x", "_y"]),
        (["", "a"], ["''", "a"]),
        ([1, "1"], ["1", "'1'"]),
    ],
)
def test_labels(values, labels):
    groups = pd.Series(values).repeat(10)
    assert texts(plotting.ProbabilityPlotDisplay.from_data(Y, axes(), groups=groups)) == labels
    shown = texts(plotting.SurvivalDisplay.from_estimator(MODEL, None, Y, axes(), groups=groups))
    assert shown[:2] == labels


def test_a_group_without_failures_is_listed():
    y, groups = sd.make_target(Y["time"], Y["time"] < 11), np.repeat(["hot", "cool"], 10)
    display = plotting.TotalTimeOnTestDisplay
    for shown in (
        display.from_data(y, axes(), groups=groups),
        display.from_estimator(MODEL, None, y, axes(), groups=groups),
    ):
        assert texts(shown)[:2] == ["cool (no failures)", "hot"]


def test_a_group_may_share_its_name_with_a_mark():
    y, groups = sd.make_target(Y["time"], Y["time"] < 15), np.repeat(["A", "Censored"], 10)
    shown = plotting.SurvivalDisplay.from_estimator(MODEL, None, y, axes(), groups=groups)
    assert texts(shown).count("Censored") == 2
    assert shown.ax_.get_legend().legend_handles[1].get_color() == shown.lines_[1].get_color()


def test_turnbull_and_kaplan_meier_estimates_are_told_apart():
    inspected = Y["time"] < 11
    y = sd.make_interval_target(Y["time"] - 0.5 * inspected, Y["time"])
    for groups in (inspected, ~inspected):
        shown = plotting.SurvivalDisplay.from_estimator(MODEL, None, y, axes(), groups=groups)
        handles = dict(zip(texts(shown), shown.ax_.get_legend().legend_handles))
        assert handles["Turnbull estimate"].get_linestyle() == ":"
        assert handles["Kaplan-Meier"].get_linestyle() == "-"
