"""Competing targets: how they are built and read, and who refuses them."""

import numpy as np
import pandas as pd
import pytest
from sksurv.datasets import load_cgvhd

import sksurvdist as sd
from sksurvdist import make_competing_target
from sksurvdist.targets.competing import read_competing_target

TIMES = [4, 5, 6, 7]


@pytest.mark.parametrize(
    ("cause", "censored", "causes"),
    [
        ([2, 0, 1, 2], 0, (1, 2)),
        (np.array([2.0, 0.0, 1.0, 2.0]), 0, (1, 2)),
        ([7, -1, 0, 7], -1, (0, 7)),
        (["2", "0", "1", "2"], 0, ("1", "2")),
        (["wear", "None", "surge", "wear "], "none", ("surge", "wear")),
        (["wear", 0, "none", "wear"], 0, ("none", "wear")),
        (["wear", np.nan, "nan", "wear"], None, ("nan", "wear")),
        (["wear", " ", 3, "wear"], None, (3, "wear")),
        (pd.Series([2, None, 1, 2], dtype="Int64"), np.nan, (1, 2)),
        (pd.Categorical(["b", "lost", "a", "b"]), ["lost", "alive"], ("a", "b")),
    ],
)
def test_causes_are_numbers_or_text(cause, censored, causes):
    y = make_competing_target(TIMES, cause, censored=censored)
    assert y["event"].tolist() == [True, False, True, True]
    for form in (y, pd.DataFrame(y)):
        rows = read_competing_target(form)
        assert rows.causes == causes and rows.codes.tolist() == [1, -1, 0, 1]


def test_many_text_causes_keep_their_rows():
    cause = np.random.default_rng(0).choice(list("abcdefghijk"), 200)
    rows = read_competing_target(make_competing_target(np.arange(200), cause))
    assert np.array(rows.causes)[rows.codes].tolist() == cause.tolist()


def test_times_and_entry_may_be_timedeltas():
    hours = pd.to_timedelta([24, 48], unit="h")
    y = make_competing_target(hours, [1, 0], entry=hours / 2)
    assert y.tolist() == [(True, 1.0, 1, 0.5), (False, 2.0, 0, 1.0)]


@pytest.mark.parametrize(
    ("time", "cause", "message"),
    [
        (TIMES, [1, None, 0, 2], "first at row 1.*censored=None"),
        (TIMES, [1, 0, 2], "lengths are 3 and 4"),
        ([1, 2, 0, 1], [4.5, 5.1, 6.0, 7.2], "time comes first"),
        ([4, -5, 6, 7], [1, 2, 0, 1], "negative"),
        (["4+", "5", "6", "7"], [1, 2, 0, 1], "marked as censored"),
    ],
)
def test_bad_columns_are_refused(time, cause, message):
    with pytest.raises(ValueError, match=message):
        make_competing_target(time, cause)


@pytest.mark.parametrize(
    ("cause", "censored", "message"),
    [
        (["wear", "Running", "surge", "wear"], 0, "censored='Running'"),
        (["wear", "none", "surge", "wear"], 0, "censored='none'"),
        (["wear", "ok", "surge", "wear"], "okay", "matches no row"),
        (["wear", "Wear", 0, "surge"], 0, "both 'Wear' and 'wear'"),
    ],
)
def test_likely_slips_are_reported(cause, censored, message):
    with pytest.warns(UserWarning, match=message):
        make_competing_target(TIMES, cause, censored=censored)


def test_a_complete_sample_needs_no_mark_of_censoring():
    assert make_competing_target(TIMES, ["A", "B", "C", "S"])["event"].all()


@pytest.mark.parametrize(
    "y",
    [
        None,
        TIMES,
        sd.make_target(TIMES, [1, 0, 1, 1]),
        sd.make_interval_target(TIMES, [5, 6, 7, 8]),
        pd.DataFrame({"cause": ["a", "b", "ok", "a"], "time": TIMES}),
        pd.DataFrame({"cause": [1, 2, 0, 1], "time": TIMES, "cutoff": 9}),
    ],
)
def test_other_targets_are_refused(y):
    with pytest.raises(ValueError, match="make_competing_target"):
        sd.CompetingRisks(sd.Weibull()).fit(None, y)


@pytest.mark.parametrize(
    "y",
    [
        make_competing_target(TIMES, [1, 0, 1, 1]),
        make_competing_target(TIMES, ["a", "b", 0, "a"], entry=1),
        load_cgvhd()[1],
        pd.DataFrame({"hours": TIMES, "mode": [1, 2, 0, 1]}),
    ],
)
@pytest.mark.parametrize(
    "use", [sd.nonparametric.kaplan_meier, lambda y: sd.Weibull().fit(None, y)]
)
def test_ordinary_functions_point_to_competing_risks(use, y):
    with pytest.raises(ValueError, match="CompetingRisks"):
        use(y)
