"""Every form of y gives the same observations, and the readers satisfy scikit-learn."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal
from scipy.stats import CensoredData
from sklearn.base import BaseEstimator
from sklearn.exceptions import DataConversionWarning
from sklearn.utils import estimator_checks
from sklearn.utils.validation import check_is_fitted
from sksurv import datasets

from sksurvdist.targets import (
    make_interval_target,
    make_target,
    read_data,
    read_new_features,
    read_target,
)

TIME, EVENT, UPPER = [1.0, 4.0, 2.5], [True, False, True], [1.0, np.inf, 2.5]


def records(**fields):
    return np.rec.fromarrays(list(fields.values()), names=list(fields))


@pytest.mark.parametrize(
    "y",
    [
        make_target(TIME, EVENT),
        make_target(TIME, EVENT, entry=0),
        make_interval_target(TIME, UPPER),
        list(make_target(TIME, EVENT)),
        records(cens=EVENT, days=TIME),
        records(days=TIME, status=EVENT),
        records(a=[1, 0, 1], b=TIME),
        records(b=TIME, a=[1.0, 0.0, 1.0]),
        records(upper=UPPER, lower=TIME),
        pd.DataFrame({"weeks": TIME, "arrest": [1, 0, 1]}, index=[5, 3, 1]),
        pd.DataFrame({0: pd.array(EVENT), 1: pd.array(TIME)}),
        pd.DataFrame({"t": pd.to_timedelta(TIME, unit="D"), "s": ["Dead", "alive", "dead"]}),
        pd.DataFrame({"t": TIME, "censored": ["failed", "censored", "failed"]}),
        pd.DataFrame({"t": TIME, "uncensored": EVENT}),
        pd.DataFrame({" Lower": TIME, "UPPER": UPPER, "Entry": 0}),
        pl.DataFrame({"t": TIME, "e": EVENT}),
        ["1", "4+", "2.5"],
    ],
)
def test_forms_of_y(y):
    rows = read_target(y)
    assert (rows.lower.tolist(), rows.upper.tolist()) == (TIME, UPPER)
    assert rows.lower.dtype == rows.upper.dtype == np.float64
    assert rows.entry is None
    assert rows.weight is None


@pytest.mark.parametrize("load", ["load_gbsg2", "load_aids", "load_flchain", "load_whas500"])
def test_scikit_survival_data(load):
    y = getattr(datasets, load)()[1]
    rows = read_target(y)
    assert_array_equal(rows.event, y[y.dtype.names[0]])
    assert_array_equal(rows.lower, y[y.dtype.names[1]])


@pytest.mark.parametrize("y", [np.array(TIME)[:, None], pd.DataFrame({"t": TIME})])
def test_column_vector_warns(y):
    with pytest.warns(DataConversionWarning, match="column-vector y"):
        assert read_target(y).upper.tolist() == TIME


def test_times_that_look_like_events():
    for y in [records(a=[1, 1], b=[True, False]), records(time=[1, 1], e=[1, 0])]:
        assert read_target(y).upper.tolist() == [1, np.inf]


def test_time_zero_passes_through():
    rows = read_target(make_target([0, 0, 2], [1, 0, 1], entry=[0, 0, 1]))
    assert (rows.lower.tolist(), rows.upper.tolist()) == ([0, 0, 2], [0, np.inf, 2])


def test_entry_raises_lower_and_leaves_y_alone():
    y = records(lower=[0.0, 3.0], upper=[5.0, 4.0], entry=[2.0, 1.0])
    assert read_target(y).lower.tolist() == [2, 3]
    assert y["lower"].tolist() == [0, 3]


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (None, "requires y to be passed, but the target y is None"),
        (np.ones((3, 2)), "make_target"),
        (np.array(EVENT), "booleans, not times"),
        (records(e=EVENT, days=[1, -1, 2]), r"y\['days'\] has a negative.*row 1"),
        (records(a=TIME, b=TIME), "not evident"),
        (records(a=[0, 1], b=[1, 1]), "not evident"),
        (records(time=[1, 1], code=[1, 2]), "not evident"),
        (records(time=TIME, status=[2, 1, 2]), "event_value"),
        (records(e=EVENT, t=TIME, w=TIME), "must have two"),
        (pd.DataFrame({"left": [0, 1], "right": [3, 4]}), "make_interval_target"),
        (pd.DataFrame({"t": TIME, "is_censored": EVENT}), "marks censored rows"),
        (pd.DataFrame({"t": TIME, "e": [1, None, 0]}), "missing.*row 1"),
        (CensoredData([-1.0, 2.0]), "negative"),
        (CensoredData(), "empty"),
    ],
)
def test_refusals(y, message):
    with pytest.raises(ValueError, match=message):
        read_target(y)


def test_weights():
    assert read_target(TIME, 2).weight.tolist() == [2, 2, 2]
    assert read_target(TIME, pd.Series([0, 1, 3])).weight.tolist() == [0, 1, 3]
    assert not read_target(TIME, [0, 0, 0], allow_all_zero_weights=True).weight.any()


@pytest.mark.parametrize(
    ("weight", "message"),
    [
        ([1, -1, 1], "negative.*row 1"),
        ([1, 1, np.nan], "NaN.*row 2"),
        ([np.inf, 1, 1], "infinite.*row 0"),
        ([0, 0, 0], "weight is zero"),
        (0, "weight is zero"),
        ([1, 1], "lengths are 2 and 3"),
        (np.ones((3, 2)), "1d array"),
    ],
)
def test_bad_weights(weight, message):
    with pytest.raises(ValueError, match=message):
        read_target(TIME, weight)


def test_censored_data_keeps_every_digit_of_every_row():
    exact = np.exp(np.random.default_rng(0).uniform(-300, 300, 1500))
    y = CensoredData(exact, left=[1 / 3], right=[7], interval=[[1, 2], [0.1, 1e30]])
    with np.printoptions(precision=2, threshold=5, legacy="1.13"):
        rows = read_target(y)
    assert_array_equal(rows.lower, [*exact, 0, 7, 1, 0.1])
    assert_array_equal(rows.upper, [*exact, 1 / 3, np.inf, 2, 1e30])


def test_censored_data_is_never_misaligned():
    mixed = CensoredData.right_censored(TIME, [False, True, False])
    for X, weight in [(np.eye(3), None), (None, [1, 2, 3])]:
        with pytest.raises(ValueError, match="forgets their order"):
            read_data(X, mixed, weight)
    assert read_data(np.empty((3, 0)), mixed, 2)[1].event.sum() == 2
    assert read_data(np.eye(3), CensoredData(TIME))[1].lower.tolist() == TIME


def test_lengths_must_match():
    with pytest.raises(ValueError, match="lengths are 2 and 3"):
        read_data(np.eye(2), TIME)


class Minimal(BaseEstimator):
    """An estimator whose only validation is the readers'."""

    def fit(self, X, y, sample_weight=None):
        features, rows = read_data(X, y, sample_weight)
        self.n_features_in_ = features.values.shape[1]
        if features.names is not None:
            self.feature_names_in_ = features.names
        self.coef_ = features.values.T @ (rows.lower * rows.weights)
        return self

    def predict(self, X):
        check_is_fitted(self)
        features = read_new_features(self, X)
        return features.values @ self.coef_

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.target_tags.positive_only = tags.input_tags.sparse = True
        return tags


@estimator_checks.parametrize_with_checks(
    [Minimal()],
    expected_failed_checks=lambda _: {
        "check_estimators_empty_data_messages": "X may have no columns"
    },
)
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    "check",
    [
        estimator_checks.check_dataframe_column_names_consistency,
        estimator_checks.check_supervised_y_2d,
        estimator_checks.check_supervised_y_no_nan,
        estimator_checks.check_regressor_data_not_an_array,
    ],
)
def test_checks_that_the_default_suite_leaves_out(check):
    check("Minimal", Minimal())
