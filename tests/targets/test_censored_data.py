"""CensoredData forgets the order of its rows, and shows its values only in its repr."""

import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.stats import CensoredData
from sklearn.model_selection import PredefinedSplit

import sksurvdist as sd
from sksurvdist import inference, metrics, plotting
from sksurvdist.model_selection import FamilySelector, compare_families
from sksurvdist.resampling.inspections import Inspections
from sksurvdist.targets import read_target

TIME, ROW = np.arange(1.0, 13.0), np.arange(12)
DATA = CensoredData.right_censored(TIME, ROW % 4 == 0)
MODEL = sd.Weibull().fit(None, DATA)
GROUPS, ONE = ROW // 4, [sd.Exponential()]


def axes():
    return Figure().subplots()


def display(name, **options):
    return lambda y: getattr(plotting, name).from_estimator(MODEL, None, y, axes(), **options)


BY_ROW = {
    "X": lambda y: sd.Weibull().fit(GROUPS[:, None], y),
    "weights": lambda y: MODEL.log_likelihood(None, y, ROW),
    "risk": lambda y: metrics.concordance_index(y, TIME),
    "sandwich": lambda y: inference.robust_covariance(MODEL, None, y, groups=GROUPS),
    "intervals": lambda y: inference.confidence_intervals(
        MODEL, None, y, method="robust", groups=GROUPS
    ),
    "band": lambda y: inference.confidence_band(
        MODEL, None, 5, method="robust", y_train=y, groups=GROUPS
    ),
    "folds": lambda y: compare_families(None, y, ONE, cv=3, groups=GROUPS),
    "splits": lambda y: compare_families(None, y, ONE, cv=[(ROW[:8], ROW[8:])]),
    "selector": lambda y: FamilySelector(ONE, criterion="cv", cv=PredefinedSplit(GROUPS)).fit(
        None, y
    ),
    "survival": display("SurvivalDisplay", groups=GROUPS),
    "hazard": display("HazardDisplay", groups=GROUPS, level=None),
    "residuals": display("ResidualDisplay", kind="martingale", against=TIME),
    "paper": lambda y: plotting.ProbabilityPlotDisplay.from_data(y, axes(), groups=GROUPS),
    "time on test": lambda y: plotting.TotalTimeOnTestDisplay.from_data(y, axes(), groups=GROUPS),
}


@pytest.mark.filterwarnings("ignore::sksurvdist.FewFailuresWarning")
@pytest.mark.parametrize("call", BY_ROW)
def test_nothing_is_matched_with_reordered_rows(call):
    BY_ROW[call](sd.make_target(TIME, ROW % 4 > 0))
    with pytest.raises(ValueError, match=r"forgets their order.*make_target"):
        BY_ROW[call](DATA)


def test_inspections_may_be_shared_but_not_given_by_row():
    data = CensoredData(right=[4], interval=[[1, 2], [2, 4], [1, 2]])
    model, options = sd.Exponential().fit(None, data), {"method": "bootstrap", "random_state": 0}
    with pytest.raises(ValueError, match="rows of inspection_times"):
        inference.confidence_intervals(
            model, None, data, inspection_times=[[1, 2, 4]] * 4, **options
        )
    assert Inspections(read_target(data), [1, 2, 4]).last.tolist() == [4]


@pytest.mark.parametrize(
    "change",
    [
        lambda text: "<CensoredData>",
        lambda text: text.replace("left=", "left_censored="),
        lambda text: re.sub(r"(\.\d{8})\d+", r"\1", text),
        lambda text: text.replace("left", "?").replace("right", "left").replace("?", "right"),
    ],
    ids=["opaque", "renamed", "rounded", "swapped"],
)
def test_a_change_in_scipy_is_an_error(monkeypatch, change):
    original = CensoredData.__repr__
    monkeypatch.setattr(CensoredData, "__repr__", lambda self: change(original(self)))
    with pytest.raises(ValueError, match=r"cannot be read under SciPy.*make_interval_target"):
        read_target(DATA)
