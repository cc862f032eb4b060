"""The fields cutoff, background, subject and cluster: what they may hold, and what is refused."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_equal

from sksurvdist import make_interval_target, make_target
from sksurvdist.targets import read_target

TIME, EVENT = [2.0, 5.0, 3.0, 4.0], [0, 1, 1, 0]
ROWS = {"entry": [0, 2, 0, 0], "subject": ["b", "b", "a", "c"]}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"cutoff": [9, 4, 2, 9]}, "past its cutoff.* rows 1 and 2 .time 5, cutoff 4"),
        ({"cutoff": [9, 9, 9, 4]}, "censored at it, in row 3"),
        ({"cutoff": [9, np.nan, 9, 9]}, "cutoff contains NaN.* row 1"),
        ({"cutoff": [9, 9]}, "cutoff and the times have inconsistent"),
        ({"background": [0, 0.1, -0.1, 0]}, "background has a negative value, first at row 2"),
        ({"background": [0, 0.1, 0.1, None]}, "background contains NaN.* row 3"),
        ({"background": np.inf}, "background has an infinite value"),
        ({"subject": ["a", np.nan, "b", None]}, "subject is missing in rows 1 and 3"),
        ({"subject": ["a", " ", "b", "c"]}, "subject is missing in row 1"),
        ({"cluster": pd.array([1, 1, None, 2], "Int64")}, "cluster is missing in row 2"),
        ({"cluster": pd.Categorical(["x", None, "x", "y"])}, "cluster is missing in row 1"),
        ({"subject": [7, 7, 8, 9]}, "In subject 7, rows 0 and 1 overlap"),
        (
            {"subject": [7, 8, 9, 9], "entry": [0, 0, 0, 3]},
            "9, rows 2 and 3 go on after its failure",
        ),
        (ROWS | {"cluster": [1, 2, 2, 2]}, "'b', rows 0 and 1 lie in different clusters"),
        (ROWS | {"cutoff": 9}, "Right truncation .* cannot be combined with changing covariates"),
        ({"cutoff": 9, "background": 0.1}, "cannot be combined with excess hazard"),
        ({"cluster": [1, 1, 2, 2], "background": 0.1}, "cannot be combined with shared frailty"),
    ],
)
def test_bad_input_is_refused_by_row(given, message):
    with pytest.raises(ValueError, match=message):
        make_target(TIME, EVENT, **given)
    if np.size(given.get("cutoff")) != 2:
        with pytest.raises(ValueError, match=message):
            read_target(pd.DataFrame({"time": TIME, "event": EVENT, **given}))


@pytest.mark.parametrize("field", ["background", "subject"])
def test_intervals_are_refused_with(field):
    with pytest.raises(ValueError, match=f"'{field}' of y. cannot be combined with interval"):
        read_target(pd.DataFrame({"lower": [1, 2], "upper": [2, 3], field: [1, 2]}))


def test_an_unknown_field_is_refused():
    with pytest.raises(ValueError, match=r"must be named one of .*'cluster'"):
        read_target(pd.DataFrame({"time": TIME, "event": EVENT, "centre": [1, 1, 2, 2]}))


@pytest.mark.parametrize(
    "labels",
    [
        [30, 30, 10, 20],
        [0.5, 0.5, 0.0, 2.0],
        ["NA", "NA", "EU", "1"],
        [1, 1, "1", "a"],
        [2**62 + 1, 2**62 + 1, 2**62, 5],
        pd.Categorical(["u", "u", "v", "w"]),
        pd.Series(["u", "u", "v", "w"], index=[3, 2, 1, 0], dtype="string"),
    ],
)
def test_labels_are_numbers_or_text(labels):
    y = make_target(TIME, EVENT, entry=ROWS["entry"], subject=labels, cluster=labels)
    assert y["cluster"].tolist() == list(labels)
    rows = read_target(y[::-1], [1, 2, 3, 4])
    assert rows.subjects.tolist() == rows.clusters.tolist() == [0, 1, 2, 2]
    assert rows.by_subject.tolist() == [0, 1, 3, 2]
    assert rows.subject_weights.tolist() == [1, 2, 4]


def test_a_row_failed_by_its_cutoff():
    y = make_target(TIME, EVENT, cutoff=[6, 5, 7, np.inf])
    assert y["event"].tolist() == EVENT
    assert_equal(read_target(y).upper, [6, 5, 3, np.inf])
    days = make_interval_target([1, 2], [9, 3], cutoff=pd.Timedelta(weeks=1))
    assert days.tolist() == [(1, 7, 7), (2, 3, 7)]
