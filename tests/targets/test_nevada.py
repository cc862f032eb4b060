"""Warranty tables, against the units counted by hand and a simulated product."""

import numpy as np
import pandas as pd
import pytest

import sksurvdist as sd
from sksurvdist.reliability import read_nevada_chart

SHIPPED, INF = [100, 140, 150], np.inf
RETURNS = [[3, 3, 5], [None, 2, 4], [None, None, 4]]


def read(*args, **options):
    y, counts = read_nevada_chart(*args, **options)
    return dict(zip(y.tolist(), counts))


def test_every_form_of_a_table():
    expected = {(0, 1): 9, (1, 2): 7, (2, 3): 5, (1, INF): 146, (2, INF): 134, (3, INF): 89}
    frame = pd.DataFrame(RETURNS, index=["Jun", "Jul", "Aug"], columns=["Jul", "Aug", "Sep"])
    for table in (RETURNS, frame, frame.astype("Int64"), frame.fillna(0).to_numpy()):
        assert read(pd.Series(SHIPPED), table) == expected
    assert frame.isna().sum().sum() == 3
    assert read(SHIPPED, [[3, 3, 5], [2, 4, None], [4, None, None]], columns="age") == expected


def test_ages():
    exact = {(True, 1): 9, (True, 2): 7, (True, 3): 5}
    assert read(SHIPPED, RETURNS, exact=True).items() > exact.items()
    halves = {(0, 0.5): 9, (0.5, 1.5): 7, (2.5, INF): 89}
    assert read(SHIPPED, RETURNS, first_age=0.5).items() > halves.items()
    # The last shipment is too recent for any column.
    assert read([10, 20], [[1], [None]]) == {(0, 1): 1, (1, INF): 9, (0, INF): 20}
    assert read([10], [[1, 2, None]], warranty=2) == {(0, 1): 1, (1, 2): 2, (2, INF): 7}


def test_a_fit_recovers_the_product():
    shipped, ages = np.full(12, 10**7), np.arange(13) - np.arange(12)[:, None]
    failed = -np.expm1(-((ages.clip(0, 9) / 40) ** 1.7))
    y, counts = read_nevada_chart(shipped, np.rint(10**7 * np.diff(failed)), warranty=9)
    assert counts.sum() == shipped.sum()
    model = sd.Weibull().fit(None, y, sample_weight=counts)
    assert model.params_ == pytest.approx({"shape": 1.7, "scale": 40}, rel=1e-4)


@pytest.mark.parametrize(
    ("shipped", "returns", "options", "message"),
    [
        ([5, -5], [[1, 1], [0, 1]], {}, "shipped must be a whole number"),
        ([5, 5], [[1, -1], [0, 1]], {}, "negative.*row 0, column 1"),
        ([5, 5], [[1, 0.5], [0, 1]], {}, "fractional"),
        ([5, 5], [[1, 1], [1, None]], {}, "before its shipment.*columns='age'"),
        ([5, 5], [[1, None], [0, 1]], {}, "blank"),
        ([5, 5], [[3, 3], [0, 1]], {}, "more returns than were shipped"),
        ([5, 5], [[1, 1]], {}, "each of the 2 shipments"),
        ([5], [[1, 1]], {"warranty": 1}, "after the warranty"),
        ([5], [[1, 1]], {"first_age": 0}, "positive"),
        ([5], [[1, 1]], {"columns": "months"}, "columns must"),
        ([0], [[0, 0]], {}, "no data"),
    ],
)
def test_bad_tables(shipped, returns, options, message):
    with pytest.raises(ValueError, match=message):
        read_nevada_chart(shipped, returns, **options)
