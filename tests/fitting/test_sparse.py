"""Sparse covariates give the fit that the same numbers give as an array."""

from functools import reduce
from operator import add

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import sksurvdist as sd
from sksurvdist.fitting import tolerances
from sksurvdist.fitting.data import tables
from tests import study_designs as studies
from tests.fitting.test_designs import CASES, CLUSTERED


@pytest.fixture(autouse=True)
def small_sparse_blocks(monkeypatch):
    monkeypatch.setattr(tolerances, "BLOCK_ROWS", 150)
    monkeypatch.setattr(tolerances, "SMALL_TABLE", 200)


def factor(rng, n, levels):
    return np.eye(levels)[rng.integers(levels, size=n)]


def assert_same_fit(model, X, y, weights=None, given=None):
    expected = model.fit(X, y, weights).summary()[["estimate", "se"]], model.log_likelihood_
    X = sparse.csr_array(X)
    model.fit(X if given is None else given, y, weights)
    assert_allclose(model.summary()[["estimate", "se"]], expected[0], rtol=1e-7, atol=1e-10)
    assert_allclose(
        [model.log_likelihood_, model.log_likelihood(X, y, weights)], expected[1], 1e-12
    )


@pytest.mark.parametrize("cost", [0.0, np.inf])
def test_operations_match_those_of_arrays(cost, monkeypatch):
    monkeypatch.setattr(tolerances, "SPARSE_COST", cost)
    rng, made, arrays = np.random.default_rng(0), [], []
    scaling = tables.Scaling(np.append(0.0, rng.normal(size=9)), np.append(1, rng.uniform(1, 3, 9)))
    # The third table is dense, and the others hold different rows dense.
    for filled in [1], [1], range(8), [], [2, 5]:
        X, times = rng.normal(size=(60, 8)), rng.normal(size=60)
        X *= (rng.random(X.shape) < 0.1) | np.isin(range(8), filled)
        table = tables.make_table(sparse.csr_array(X), np.arange(60), times, None)
        made.append(scaling.apply(table, in_place=False))
        arrays.append(((np.column_stack([np.ones(60), X, times]) - scaling.mean) / scaling.span).T)
    assert [isinstance(table, np.ndarray) for table in made] == [False, False, True, False, False]

    terms, left, right = rng.normal(size=(60, 3)), slice(1, 9), np.array([6, 2])
    for table, array in zip(made, arrays):
        assert_allclose(tables.as_array(table), array, atol=1e-14)
        assert_allclose(tables.row_sums(table, terms), array @ terms, atol=1e-12)
        assert_allclose(tables.linear(terms[0, :2], table, right), terms[0, :2] @ array[right])
        for span in slice(0), slice(1), slice(20, None):
            assert_allclose(tables.extremes(table, span), tables.extremes(array, span), atol=1e-14)
    expected = sum((array[left] * terms[:, 0]) @ array[right].T for array in arrays)
    for order in made, made[2:] + made[:2]:
        total = reduce(add, (tables.products(table, terms[:, 0], left, right) for table in order))
        assert_allclose(np.asarray(total), expected, atol=1e-11)


@pytest.mark.parametrize(
    "model",
    [
        sd.Weibull(),
        sd.Weibull(alpha=0.01, fixed={0: 0.2}),
        sd.Weibull(alpha=0.01, l1_ratio=1.0),
        sd.LogNormal(effect="po", shape_features=[0, 4]),
        sd.RoystonParmar(time_varying={4: 1}),
    ],
    ids=repr,
)
def test_a_factor_beside_dense_columns(model):
    rng = np.random.default_rng(1)
    # The second column is near the share at which it is held dense, so blocks differ in that.
    X = np.column_stack([rng.normal(size=600), rng.random(600) < 0.3, factor(rng, 600, 12)])
    life, end = np.exp(X @ rng.normal(0, 0.3, 14)) * rng.weibull(1.5, 600), rng.exponential(3, 600)
    y = sd.make_target(np.minimum(life, end), life <= end)
    assert_same_fit(model, np.column_stack([X, np.zeros(600)]), y, rng.integers(0, 3, 600))


@pytest.mark.parametrize("name", [*CASES, "cluster, intervals", "cluster, subject, gaps"])
def test_every_design(name):
    rng = np.random.default_rng(2)
    X, y = (CASES | CLUSTERED)[name](rng, 250)
    model = sd.SharedFrailty(sd.Weibull()) if name in CLUSTERED else sd.Weibull()
    assert_same_fit(model, np.column_stack([X, factor(rng, len(X), 6)[:, 1:]]), y)


def test_a_column_far_from_zero_keeps_its_digits():
    rng = np.random.default_rng(3)
    z, others = rng.integers(-9, 10, 600), factor(rng, 600, 8)[:, 1:]
    y = np.exp(0.05 * z) * rng.weibull(1.5, 600)
    near, far = (
        sd.Weibull().fit(X, y).summary()[["estimate", "se"]]
        for X in (np.column_stack([z, others]), sparse.csr_array(np.c_[1e9 + z, others]))
    )
    assert_allclose(far, near, rtol=1e-7)


def test_so_does_one_whose_zeros_have_almost_no_weight():
    rng = np.random.default_rng(3)
    z, absent = rng.normal(size=(600, 1)), rng.random((600, 1)) < 0.8
    X, weights = np.where(absent, 0.0, 1e9 + z), np.where(absent[:, 0], 1e-30, 1.0)
    table = tables.make_table(sparse.csr_array(X), np.arange(600), z[:, 0], weights)
    scaling = tables.Scaling(np.array([0.0, 1e9, 0.0]), np.ones(3))
    squares = tables.scatter(scaling.apply(table, in_place=True), weights, slice(None))
    assert_allclose(np.asarray(squares)[1, 1], weights @ z**2, rtol=1e-6)


def test_dask_and_the_callers_matrix():
    da = pytest.importorskip("dask.array")
    rng = np.random.default_rng(4)
    X, y = studies.right_truncation(rng, 300)
    X = np.column_stack([X, 3 * factor(rng, len(X), 6)[:, 1:]])
    assert_same_fit(
        sd.Weibull(), X, y, given=da.from_array(X, (200, -1)).map_blocks(sparse.csr_array)
    )
    assert_same_fit(sd.Weibull(), X, y, given=(matrix := sparse.csr_array(X)))
    assert_array_equal(matrix.toarray(), X)
