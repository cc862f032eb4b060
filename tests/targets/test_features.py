"""Covariates in any container, and choices of their columns."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

from sksurvdist import Exponential
from sksurvdist.targets import column_positions, read_features
from tests.benchmarks.tools import peak_bytes

VALUES = np.array([[3.0, 1.0], [0.0, 0.0], [7.0, 1.0]])
FRAME = pd.DataFrame({"age": [3, 0, 7], "treated": [True, False, True]})


@pytest.mark.parametrize("dtype", [bool, np.uint8, int, np.float16, np.float32, float])
@pytest.mark.parametrize("arrange", [np.ascontiguousarray, np.asfortranarray, lambda X: X[::2]])
def test_numeric_arrays_are_not_copied(dtype, arrange):
    X = arrange(VALUES.astype(dtype))
    features = read_features(X)
    assert features.values is X
    assert features.names is None


@pytest.mark.parametrize("wrap", [np.asarray, pd.DataFrame, lambda X: X[:, ::2]])
def test_clean_input_needs_no_large_temporary(wrap):
    X = wrap(np.ones((100_000, 20)))
    peak = peak_bytes(lambda: read_features(X))
    assert peak < 200_000


@pytest.mark.parametrize(
    "X",
    [
        FRAME,
        FRAME.astype(float),
        FRAME.astype(object),
        FRAME.convert_dtypes(),
        FRAME.assign(age=[Decimal(3), Decimal(0), Decimal(7)]),
        FRAME.astype({"age": pd.SparseDtype(int, 3)}),
        pl.DataFrame(FRAME.to_dict("list")),
    ],
)
def test_tables(X):
    features = read_features(X)
    assert_array_equal(features.values, VALUES, strict=True)
    assert_array_equal(features.names, np.array(["age", "treated"], dtype=object), strict=True)


@pytest.mark.parametrize("X", [VALUES.tolist(), VALUES.astype(object), pd.DataFrame(VALUES)])
def test_unnamed_forms(X):
    features = read_features(X)
    assert_array_equal(features.values, VALUES, strict=True)
    assert features.names is None


@pytest.mark.parametrize(
    "X",
    [
        *(sparse.coo_matrix(VALUES).asformat(name) for name in ["csr", "csc", "coo", "lil", "dok"]),
        FRAME.astype({"age": pd.SparseDtype(int, 0), "treated": pd.SparseDtype(bool, False)}),
    ],
)
def test_sparse_stays_sparse(X):
    values = read_features(X).values
    assert isinstance(values, sparse.csr_array)
    assert_array_equal(values.toarray(), VALUES)


def test_duplicate_sparse_entries_are_summed_in_a_copy():
    X = sparse.csr_array(([1.0, 2.0, 4.0], [1, 0, 1], [0, 3]), shape=(1, 2))
    assert read_features(X).values.data.tolist() == [2, 5]
    assert X.data.tolist() == [1, 2, 4]


def test_no_columns():
    assert read_features(None).values.shape == (1, 0)
    for X in [None, np.empty((3, 0)), FRAME[[]], sparse.csr_array((3, 0))]:
        features = read_features(X, 3)
        assert (features.values.shape, features.names) == ((3, 0), None)


@pytest.mark.parametrize("wrap", [np.asarray, sparse.csr_array])
def test_huge_values_are_finite(wrap):
    assert read_features(wrap(np.full((3, 2), 1e308))).values.max() == 1e308


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (FRAME.assign(sex=["f", "m", "f"]), "'sex'.*text.*OneHotEncoder"),
        (FRAME.assign(zip=["01", "02", "03"]), "'zip'.*text.*to_numeric"),
        (FRAME.assign(stage=pd.Categorical([1, 2, 1])), "'stage'.*categorical.*OneHotEncoder"),
        (FRAME.assign(day=pd.Timestamp("2020-01-01")), "'day'.*dates"),
        (FRAME.assign(wait=pd.Timedelta(days=1)), "'wait'.*durations"),
        (FRAME.assign(z=1j), "Complex data"),
        (FRAME.assign(bmi=[1, np.nan, 2]), "NaN.*'bmi'.*row 1.*SimpleImputer"),
        (FRAME.assign(n=pd.array([1, 2, None])), "NaN.*'n'.*row 2"),
        (FRAME.assign(b=pd.array([True, None, False])), "NaN.*'b'.*row 1"),
        (pl.DataFrame({"b": [True, None]}), "NaN.*'b'.*row 1"),
        (pl.DataFrame({"s": pl.Series(["a"], dtype=pl.Categorical)}), "'s'.*OneHotEncoder"),
        ([[1, "a"], [2, "b"]], "Column 1.*text"),
        ([[1, 2], [3, None]], "NaN.*column 1.*row 1"),
        ([[1, 2], [3, -np.inf]], "infinity in column 1.*row 1"),
        (np.ma.array(VALUES, mask=VALUES == 7), "NaN.*column 0.*row 2"),
        (sparse.csc_array([[0, 0], [0, np.nan]]), "NaN.*column 1.*row 1"),
        (FRAME[["age", "age"]], "2 columns named 'age'"),
        (FRAME["age"], "Reshape your data"),
        (pl.Series([1, 2]), "Reshape your data"),
        (np.ones((2, 2, 2)), "got 3D"),
        ([[1, 2], [3]], "differ in length"),
        (np.empty((0, 2)), "0 samples"),
        (FRAME.to_records(), r"fit\(None, y\)"),
    ],
)
def test_refusals(X, message):
    with pytest.raises(ValueError, match=message):
        read_features(X)


@pytest.mark.parametrize(
    ("X", "message"),
    [(FRAME.rename(columns={"age": 0}), "string names"), (pl.LazyFrame({"a": [1]}), "collect")],
)
def test_wrong_types(X, message):
    with pytest.raises(TypeError, match=message):
        read_features(X)


def test_names_on_one_side_only_warn():
    named, unnamed = (Exponential(alpha=1).fit(X, [1, 2, 4]) for X in (FRAME, VALUES))
    with pytest.warns(UserWarning, match="X has feature names, but Exponential was fitted without"):
        unnamed.predict(FRAME)
    with pytest.warns(UserWarning, match="X does not have valid feature names, but Exponential"):
        named.predict(VALUES)
    with pytest.raises(ValueError, match="X has 0 features, but Exponential is expecting 2"):
        named.predict(None)


def test_names_that_are_numpy_strings_are_checked():
    frame = FRAME.set_axis(pd.Index(list(np.array(["a", "b"])), dtype=object), axis=1)
    model = Exponential(alpha=1).fit(frame, [1, 2, 4])
    assert model.predict(frame).shape == (3,)
    with pytest.raises(ValueError, match="same order"):
        model.predict(frame.iloc[:, ::-1])


@pytest.mark.parametrize(
    ("selection", "expected"),
    [
        (None, ()),
        ([], ()),
        ("treated", (1,)),
        (-1, (1,)),
        (["treated", 0], (1, 0)),
        ({"treated", "age"}, (0, 1)),
        (FRAME.columns, (0, 1)),
        (np.array([1, -2]), (1, 0)),
        (np.array([False, True]), (1,)),
        (slice(1, None), (1,)),
    ],
)
def test_column_positions(selection, expected):
    assert column_positions(read_features(FRAME), selection, "chosen") == expected


@pytest.mark.parametrize(
    ("X", "selection", "error", "message"),
    [
        (FRAME, "Age", ValueError, r"'Age'.*\['age'"),
        (VALUES, "age", ValueError, "no column names"),
        (FRAME, [2], ValueError, "position 2"),
        (FRAME, [-3], ValueError, "position -3"),
        (FRAME, [True], ValueError, "mask of length 1"),
        (FRAME, [0, "age"], ValueError, "'age' twice"),
        (FRAME, [0.5], TypeError, "0.5"),
        (FRAME, True, TypeError, "True"),
    ],
)
def test_bad_selections(X, selection, error, message):
    with pytest.raises(error, match=f"chosen.*{message}"):
        column_positions(read_features(X), selection, "chosen")
