"""Ordinary forms of a column give the clean target, and ambiguous ones a message."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal
from sksurv.util import Surv

from sksurvdist.targets import make_interval_target, make_target

TIME, EVENT = [1.5, 74.0, 1200.0], [True, False, True]
CLEAN = Surv.from_arrays(EVENT, TIME)
DELTAS = [datetime.timedelta(days=days) for days in TIME]


@pytest.mark.parametrize(
    "time",
    [
        TIME,
        tuple(TIME),
        np.array(TIME, dtype=np.float32),
        np.array(TIME, dtype=">f8"),
        np.array(TIME, dtype=object),
        np.array(TIME)[:, None],
        np.ma.array(TIME),
        pd.Series(TIME, index=[9, 4, 7]),
        pd.Series(TIME, dtype="Float64"),
        pd.Series(TIME, dtype="category"),
        pl.Series(TIME),
        [Decimal("1.5"), Decimal(74), Decimal(1200)],
        DELTAS,
        pd.Series(DELTAS),
        pl.Series(DELTAS),
        np.array([36, 74 * 24, 1200 * 24], dtype="m8[h]"),
        np.array([np.timedelta64(delta, "ns") for delta in DELTAS], dtype=object),
        ["\ufeff1.5", " 74\u00a0", "1.2E3\r"],
        [b"1.5", b"74", b"1200"],
        ["1.5", "74", "1,200"],
        ["1,5", "74", "1.200"],
        ["1,5", "74", "1\u202f200"],
        [1.5, "74+", 1200],
        pd.Series(["1.5", "74", "1200"], dtype="string"),
    ],
)
def test_forms_of_time(time):
    y = make_target(time, EVENT)
    assert y.dtype == CLEAN.dtype
    assert_array_equal(y, CLEAN)


@pytest.mark.parametrize(
    "event",
    [
        [1, 0, 1],
        [1.0, 0.0, 1.0],
        ["1", " 0", "1.0"],
        ["Yes", " no ", "YES"],
        ["TRUE", "False", "true"],
        ["dead", "Alive\t", "DEAD"],
        [b"failed", b"censored", b"Failed"],
        np.array([True, "no", 1], dtype=object),
        pd.Series(EVENT, dtype="boolean"),
        pd.Series([1, 0, 1], dtype="Int8"),
        pd.Series(["dead", "alive", "dead"], dtype="category"),
        pl.Series(["dead", "alive", "dead"], dtype=pl.Categorical),
    ],
)
def test_forms_of_event(event):
    assert_array_equal(make_target(TIME, event), CLEAN)


@pytest.mark.parametrize(
    ("event", "event_value"),
    [
        ([2, 1, 2], 2),
        (["2", "1", "2.0"], 2),
        ([0, 1, 0], 0),
        ([False, True, False], False),
        ([" Relapse", "well", "relapse"], "RELAPSE"),
        ([1, 0, 2], [1, 2]),
    ],
)
def test_event_value(event, event_value):
    assert_array_equal(make_target(TIME, event, event_value=event_value), CLEAN)


def test_a_batch_may_lack_the_event_value():
    with pytest.warns(UserWarning, match="event_value has 2, which matches no row"):
        assert not make_target([1, 2], [1, 1], event_value=2)["event"].any()


def test_plus_sign_censors():
    assert_array_equal(make_target(["1.5", " 74 + ", 1200]), CLEAN)
    assert make_target(TIME)["event"].all()


def test_entry_is_a_field_only_when_given():
    y = make_target(TIME, EVENT, entry=[0, 74, 3])
    assert y.dtype.names == ("event", "time", "entry")
    assert y.tolist() == [(True, 1.5, 0), (False, 74, 74), (True, 1200, 3)]
    assert make_target(TIME, entry=0)["entry"].tolist() == [0, 0, 0]


def test_interval_target():
    y = make_interval_target(["0", 2, 3, 4], [1, 2, 5, "Inf"])
    assert y.dtype.names == ("lower", "upper")
    assert y.tolist() == [(0, 1), (2, 2), (3, 5), (4, np.inf)]
    assert make_interval_target([0, 1], [5, 5], entry=2).tolist() == [(2, 5, 2)] * 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"time": []}, "empty"),
        ({"time": 3}, "1d array.*single int"),
        ({"time": [1, [2, 3]]}, "differ in length"),
        ({"time": [1, np.nan]}, "NaN.*row 1"),
        ({"time": [1, None]}, "missing.*row 1"),
        ({"time": ["1", " N/A"]}, "missing.*row 1"),
        ({"time": pd.Series([1, None], dtype="Int64")}, "missing.*row 1"),
        ({"time": pd.to_timedelta([1, None], unit="D")}, "missing.*row 1"),
        ({"time": np.ma.array([1, 2], mask=[0, 1])}, "missing.*row 1"),
        ({"time": [1, -2]}, "negative.*row 1"),
        ({"time": ["1", "\u22122"]}, "negative.*row 1"),
        ({"time": [1, np.inf]}, "infinite.*row 1"),
        ({"time": [1, 2j]}, "Complex"),
        ({"time": ["1", "2 days"]}, "'2 days' at row 1.*not a number"),
        ({"time": ["1", "1_0"]}, "not a number"),
        ({"time": ["1", "1,200"]}, "'1,200' at row 1.*decimal"),
        ({"time": ["1.5", "1,5"]}, "'1,5' at row 1.*decimal"),
        ({"time": np.array([1, 2], dtype="m8[M]")}, "no fixed number of days"),
        ({"time": [True, False], "event": [3, 4]}, "booleans, not times"),
        ({"event": [1, 2]}, "row 1.*event_value"),
        ({"event": [2, 2]}, "event_value"),
        ({"event": ["F", "M"]}, "'f', 'm'.*event_value"),
        ({"event": [1, np.nan]}, "missing.*row 1"),
        ({"event": ["yes", ""]}, "missing.*row 1"),
        ({"event": ["a", None], "event_value": "a"}, "missing.*row 1"),
        ({"event": pd.Series([True, None], dtype="boolean")}, "missing.*row 1"),
        ({"event": ["dead", "well"], "event_value": "died"}, "'died' does not occur"),
        ({"event_value": 2}, "without event"),
        ({"event": [1, 0, 1]}, "lengths are 3 and 2"),
        ({"time": ["3", "4+"], "event": [1, 1]}, "Row 1 is marked as censored"),
        ({"entry": [0, 5]}, "entry is after exit.*row 1"),
        ({"entry": [0, 4]}, "Row 1.*exactly at its entry"),
        ({"entry": [0, -1]}, "entry has a negative.*row 1"),
        ({"entry": [0]}, "lengths are 1 and 2"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        make_target(**{"time": [3, 4]} | arguments)


@pytest.mark.parametrize("dates", [pd.to_datetime(["2020-01-01"]), [datetime.date(2020, 1, 1)]])
def test_dates_are_not_durations(dates):
    with pytest.raises(TypeError, match="Subtract each row's start date"):
        make_target(dates)


@pytest.mark.parametrize(
    ("lower", "upper", "entry", "message"),
    [
        ([1, 3], [2, 2], None, "lower is above upper.*row 1"),
        ([1, 3], [2, np.nan], None, "upper contains NaN.*row 1.*numpy.inf"),
        ([1, -np.inf], [2, 3], None, "infinite.*row 1.*lower 0"),
        ([1, np.inf], [2, np.inf], None, "lower has an infinite.*row 1"),
        ([1, 3], [np.inf, -1], None, "upper has a negative.*row 1"),
        ([1, 3], [2], None, "lengths are 1 and 2"),
        ([1, 3], [2, np.inf], [0, 4], "entry is after exit.*row 1"),
        ([1, 0], [2, 4], [0, 4], "Row 1.*exactly at its entry"),
    ],
)
def test_interval_refusals(lower, upper, entry, message):
    with pytest.raises(ValueError, match=message):
        make_interval_target(lower, upper, entry=entry)
