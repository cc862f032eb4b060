"""Event labels and column names are read as their writers mean them, or reported."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sksurv.datasets import load_gbsg2

from sksurvdist import Weibull
from sksurvdist.targets import make_target, read_target

HOURS = [410, 730, 950, 1200, 1280, 1640, 1900, 2000, 2000, 2000]
MARKS = np.array([0, 0, 0, 1, 0, 0, 0, 0, 1, 1])


@pytest.mark.parametrize(
    "name",
    [
        "Censor",
        "Censoring",
        "cens",
        "CNSR",
        "suspended",
        "is_suspended",
        "isSuspended",
        "Suspension",
        "Susp.",
        "censor_flag",
        "rightcensor",
        "alive",
        "not_failed",
        "Run-out",
    ],
)
@pytest.mark.parametrize("marks", [MARKS, MARKS == 1, np.where(MARKS, "yes", "no")])
def test_a_column_named_for_censoring_warns(name, marks):
    with pytest.warns(UserWarning, match=f"{name}.*read as the event.*event_value=0"):
        rows = read_target(pd.DataFrame({"hours": HOURS, name: marks}))
    assert rows.event.tolist() == MARKS.tolist()


@pytest.mark.parametrize(
    "y",
    [
        pl.DataFrame({"Censor": MARKS, "hours": HOURS}),
        pd.DataFrame({"hours": HOURS, "Censor": MARKS, "entry": 5}),
        np.rec.fromarrays([HOURS, MARKS], names=["hours", "censor"]),
        np.rec.fromarrays([MARKS == 1, HOURS], names=["is_suspended", "hours"]),
        np.rec.fromarrays([MARKS == 1, HOURS], names=["censored", "hours"]),
    ],
)
def test_the_warning_comes_once_and_points_to_the_caller(y):
    with pytest.warns(UserWarning, match="read as the event") as caught:
        Weibull().fit(None, y)
    assert [warning.filename for warning in caught] == [__file__]


def test_the_remedy_gives_the_right_fit_silently():
    table = pd.DataFrame({"hours": HOURS, "Censor": MARKS})
    with pytest.warns(UserWarning, match="'Censor' is read as the event"):
        make_target(table.hours, table.Censor)
    stated = make_target(table.hours, table.Censor, event_value=0)
    assert stated.tolist() == make_target(table.hours, table.Censor == 0).tolist()
    assert Weibull().fit(None, stated).params_["shape"] == pytest.approx(2.29, abs=0.005)


@pytest.mark.parametrize(
    "name", ["uncensored", "not_censored", "NonSuspended", "licensed", "census", "suspect", 7]
)
def test_other_names_are_silent(name):
    assert read_target(pd.DataFrame({"hours": HOURS, name: MARKS})).event.sum() == 3


def test_gbsg2_keeps_its_event():
    y = load_gbsg2()[1]
    table = pd.DataFrame(y).astype(int)
    assert read_target(y).event.sum() == make_target(table.time, table.cens)["event"].sum() == 299


@pytest.mark.parametrize(
    "labels",
    [
        "F/S",
        "f/c",
        "Failure/Suspended",
        "FAILED/Suspension",
        "Fail/Susp.",
        "event/censored",
        "died/survived",
        "failure/right-censored",
        "Fail/Run-out",
    ],
)
def test_usual_labels_need_no_event_value(labels):
    column = np.array(labels.split("/"))[MARKS]
    assert make_target(HOURS, column)["event"].tolist() == (MARKS == 0).tolist()
    # The words settle the meaning, whatever the column is called.
    for name in ("State", "Censor", "censored"):
        assert read_target(pd.DataFrame({name: column, "t": HOURS})).event.sum() == 7


@pytest.mark.parametrize(
    ("labels", "event_value", "message", "n_failures"),
    [
        ("Surge,Wearout,Suspended", ["Surge", "Wear out"], "'wear out', which matches no row", 1),
        ("1,0,2", [1, 3], "has 3, which matches no row", 1),
        ("S,S,S", "Failure", "matches no row", 0),
        ("F,S,Fail", "F", "'fail', first at row 2.*read as censored", 1),
        ("F,FF,S", "F", "'ff', first at row 1", 1),
        ("Failed,Fialed,Running", "Failed", "'fialed', first at row 1", 1),
        ("wear out,OK,Wear-out", "wear out", "'wear-out', first at row 2", 1),
        ("relapse,relapsed,well", "relapse", "'relapsed', first at row 1", 1),
        ("F,S,Fail", None, "'fail' first occurs at row 2", 2),
        ("true,F,true", None, "all are read as failures", 3),
    ],
)
def test_slips_are_reported(labels, event_value, message, n_failures):
    with pytest.warns(UserWarning, match=message):
        y = make_target([1, 2, 3], labels.split(","), event_value=event_value)
    assert y["event"].sum() == n_failures


@pytest.mark.parametrize(
    "labels",
    [
        "Mode A,Mode B,none yet",
        "mode1,mode2,OK",
        "type II,type III,OK",
        "dead,transplant,alive",
        "relapse,no relapse,dead",
        "broken,unbroken,lost",
        "1,2,0",
    ],
)
def test_competing_causes_are_no_slips(labels):
    labels = labels.split(",")
    assert make_target([1, 2, 3], labels, event_value=labels[0])["event"].tolist() == [1, 0, 0]


def test_an_unknown_label_is_named():
    with pytest.raises(ValueError, match="row 2 has 'x'"):
        read_target(pd.DataFrame({"t": [1, 2, 3], "State": ["F", "S", "X"]}))


def test_none_is_a_label_among_failure_modes():
    time, modes = [1, 2, 3, 4], ["wear", "None", "surge", " none"]
    for event_value, failed in [("wear", [0]), (["wear", "surge"], [0, 2]), ("none", [1, 3])]:
        y = make_target(time, modes, event_value=event_value)
        assert y["event"].nonzero()[0].tolist() == failed
    with pytest.raises(ValueError, match=r'missing.*row 1.*"none".*event_value'):
        make_target(time, ["F", "none", "S", "F"])
    for blank in None, "", "NA":
        with pytest.raises(ValueError, match=r"missing.*row 2"):
            make_target(time, ["wear", "none", blank, "wear"], event_value="wear")
