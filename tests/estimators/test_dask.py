"""Fits whose rows are spread over worker processes, or over threads."""

import gc
import os
import pickle
import signal
from contextlib import nullcontext
from time import sleep

import dask
import dask.array as da
import dask.dataframe as dd
import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from scipy import sparse
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from threadpoolctl import threadpool_info, threadpool_limits

import sksurvdist as sd
from sksurvdist.fitting.data import distributed
from sksurvdist.inference import confidence_intervals, robust_covariance
from sksurvdist.metrics import concordance_index, log_likelihood_scorer
from sksurvdist.model_selection import FamilySelector, compare_families, likelihood_ratio_test
from sksurvdist.reliability import kaplan_meier
from tests.catalogue import make_data, name_of

X, TIME, EVENT = make_data(n=400)
Y = sd.make_target(TIME, EVENT)
WEIGHT = np.arange(400) % 3 * (np.arange(400) >= 50)
KIND = np.where(EVENT, np.arange(400) % 4, 0)
LOWER = TIME * np.array([1, 1, 0.7, 0])[KIND]
MIXED = sd.make_interval_target(LOWER, np.where(EVENT, TIME, np.inf), entry=LOWER * (WEIGHT / 5))


def assert_same_fit(model, expected):
    assert model.log_likelihood_ == approx(expected.log_likelihood_, abs=1e-7)
    assert model.bic_ == approx(expected.bic_, abs=1e-6)
    assert model.boundary_ == expected.boundary_
    assert list(model.summary().index) == list(expected.summary().index)
    assert_allclose(*(m.summary()[["estimate", "se"]] for m in (model, expected)), rtol=1e-5)


def spread(X=X, y=MIXED, weight=WEIGHT):
    """Return Dask arrays whose chunks differ. One is empty, and one has no weight."""
    chunks = ((50, 0, 200, 150), 1), 130, 333
    return [da.from_array(a, chunks=c) for a, c in zip((X, y, weight), chunks)]


@pytest.mark.parametrize(
    "estimator",
    [
        sd.Weibull(shape_features=[1]),
        sd.LogNormal(alpha=0.05, l1_ratio=0.5),
        sd.RoystonParmar(),
        sd.PiecewiseExponential(),
        sd.BurrXII(),
    ],
    ids=name_of,
)
def test_chunks_give_the_fit_in_memory(estimator):
    with dask.config.set(scheduler="synchronous"):
        model = clone(estimator).fit(*spread())
    expected = clone(estimator).fit(X, MIXED, WEIGHT)
    assert_same_fit(model, expected)
    assert_array_equal(model.unique_times_, expected.unique_times_)
    assert_allclose(model.predict(X), expected.predict(X), atol=1e-5)


def test_chunks_give_the_threshold_in_memory():
    y = sd.make_interval_target(LOWER, np.where(EVENT, TIME, np.inf))
    with dask.config.set(scheduler="synchronous"):
        model = sd.Pareto().fit(da.from_array(X, chunks=(90, 2)), da.from_array(y, chunks=90))
    assert_same_fit(model, sd.Pareto().fit(X, y))


@pytest.mark.slow
def test_workers_give_the_fit_in_memory(workers):
    estimator = sd.RoystonParmar(n_knots=1)
    assert_same_fit(clone(estimator).fit(*spread()), clone(estimator).fit(X, MIXED, WEIGHT))


FRAME = pd.DataFrame({"age": X[:, 0], "treated": X[:, 1] > 0})
OUTCOMES = pd.DataFrame({"time": TIME, "event": EVENT})
FORMS = {
    "no X": lambda: ((None, da.from_array(Y, 150)), (None, Y)),
    "plain times": lambda: ((da.from_array(X, 150), da.from_array(TIME, 99), 2), (X, TIME, 2)),
    "local table y": lambda: ((da.from_array(X, 150), OUTCOMES, list(WEIGHT)), (X, Y, WEIGHT)),
    "local table X": lambda: ((FRAME, da.from_array(Y, 150)), (FRAME, Y)),
    "local sparse X": lambda: ((sparse.coo_matrix(X), da.from_array(Y, 150)), (X, Y)),
    "sparse chunks": lambda: ((da.from_array(X, (150, 2)).map_blocks(sparse.csr_array), Y), (X, Y)),
    "selected rows": lambda: (
        [a[da.from_array(TIME, 150) > 9] for a in (da.from_array(X, 150), da.from_array(Y, 150))],
        (X[TIME > 9], Y[TIME > 9]),
    ),
    "tables": lambda: (
        [dd.from_pandas(t, k) for t, k in [(FRAME, 3), (OUTCOMES, 2), (pd.Series(WEIGHT), 4)]],
        (FRAME, Y, WEIGHT),
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_any_argument_may_be_dasks(form):
    given, clean = FORMS[form]()
    assert distributed.is_distributed(*given)
    assert_same_fit(sd.Weibull().fit(*given), sd.Weibull().fit(*clean))


def changed(array, row, value):
    array = array.astype(float)
    array[row] = value
    return array


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({"X": changed(X, 260, np.nan)}, "NaN.*column 0.*row 10.*from row 250"),
        ({"y": changed(TIME, 3, -1)}, "(?i)negative.*row 3"),
        ({"weight": changed(WEIGHT, 399, -1)}, "(?i)negative.*row 149.*from row 250"),
        ({"weight": 0 * WEIGHT}, "weight zero"),
        ({"y": Y[:-1]}, "X has 400, y has 399"),
        ({"y": np.column_stack([TIME, EVENT])}, "make_target"),
    ],
)
def test_bad_rows_on_a_worker_are_named(workers, data, cause):
    with pytest.raises(ValueError, match=cause):
        sd.Weibull().fit(*spread(**data))


def test_categories_in_a_dask_table_are_refused():
    table = dd.from_pandas(FRAME.assign(stage=pd.Categorical(KIND)), 2)
    with pytest.raises(ValueError, match=r"'stage'.*OneHotEncoder"):
        sd.Weibull().fit(table, Y)


def large_sample(n, seed=0):
    """Return X, whose last column marks four rows, with times and events."""
    rng = np.random.default_rng(seed)
    X = np.column_stack([rng.normal(size=(n, 2)), np.isin(np.arange(n), [101, 203, 307, 409])])
    life, end = np.exp(X @ [0.5, -0.3, -3]) * rng.weibull(1.5, n), rng.exponential(3, n)
    return X, np.minimum(life, end), life <= end


@pytest.mark.slow
def test_searches_comparisons_and_bootstraps_are_identical_on_workers(workers):
    def work(n_jobs):
        grid, options = {"effect": ["aft", "ph"]}, {"random_state": 0, "n_jobs": n_jobs}
        search = GridSearchCV(sd.LogNormal(), grid, scoring=log_likelihood_scorer, cv=2)
        search.set_params(n_jobs=n_jobs).fit(X, Y)
        table = compare_families(X, Y, [sd.Weibull(), sd.LogNormal()], cv=2, **options)
        options |= {"method": "bootstrap", "n_resamples": 39}
        ends = confidence_intervals(sd.Weibull().fit(X, Y), X, Y, **options)
        test = likelihood_ratio_test(sd.Exponential(), sd.Weibull(), X, Y, **options)
        scores = search.cv_results_["mean_test_score"], table["cv_log_likelihood"]
        return *scores, ends.to_numpy(), test.null_sample

    expected = work(None)
    before = workers.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
    with joblib.parallel_config(backend="dask"):
        found = work(2)
    assert workers.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) > before
    for pair in zip(found, expected):
        assert_array_equal(*pair)


@pytest.mark.slow
def test_rows_stay_on_workers_and_one_of_them_may_die(workers, monkeypatch):
    n, seeds, here = 25_000, range(8), os.getpid()

    def rows(seed):
        assert os.getpid() != here
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(n, 10))
        return np.column_stack([X, np.exp(X[:, 0]) * rng.weibull(2, n)])

    table = da.concatenate([da.from_delayed(dask.delayed(rows)(s), (n, 11), float) for s in seeds])
    fold, received, held = distributed.DaskStore.fold, [], []

    def watched(store, function, *args):
        result = fold(store, function, *args)
        received.append(len(pickle.dumps(result)))
        if function.__name__ == "_block_sums" and not held:
            held.extend(workers.run(lambda dask_worker: dask_worker.state.nbytes).values())
            os.kill(min(workers.run(os.getpid).values()), signal.SIGTERM)
            received.clear()
        return result

    processes = set(workers.run(os.getpid).values())
    monkeypatch.setattr(distributed.DaskStore, "fold", watched)
    model = sd.Weibull().fit(table[:, :10], table[:, 10])
    assert set(workers.run(os.getpid).values()) != processes
    assert len(held) == 2
    assert min(held) > table.nbytes / 10
    assert 0 < sum(received) < table.nbytes / 10
    here = None
    whole = np.concatenate([rows(seed) for seed in seeds])
    assert_same_fit(model, sd.Weibull().fit(whole[:, :10], whole[:, 10]))


@pytest.mark.parametrize("estimator", [sd.Weibull(), sd.LogNormal(effect="ph")], ids=name_of)
def test_threads_give_the_same_numbers(estimator):
    X, time, event = large_sample(45_000)
    y = sd.make_target(time, event, entry=time * (X[:, 1] > 1) / 2)
    one, two = (clone(estimator).set_params(n_jobs=k).fit(X, y) for k in (1, 2))
    assert one.log_likelihood_ == two.log_likelihood_
    assert one.summary().equals(two.summary())


def test_fit_from_a_subsample_has_zero_gradient_with_a_rare_dummy():
    X, time, event = large_sample(50_000)
    model = sd.Weibull().fit(X, sd.make_target(time, event))
    z = model.params_["shape"] * (np.log(time) - model.intercept_ - X @ model.coef_)
    residual = event - np.exp(z)
    scores = np.column_stack([residual, X * residual[:, None], event + z * residual])
    assert abs(scores.sum(axis=0) / np.linalg.norm(scores, axis=0)).max() < 1e-4
    assert model.summary().loc["x2", "lower"] < -3 < model.summary().loc["x2", "upper"]


def merged(reshuffled=True):
    """Return a table whose rows come in another order at each run, and the same in memory."""
    whole = pd.DataFrame({"id": range(400), "x": X[:, 0], "z": X[:, 1], "event": EVENT})
    whole = whole.assign(time=TIME, weight=1.0 + WEIGHT, lot=np.arange(400) // 8)
    left, right = whole[["id", "x", "z", "lot"]], whole[["id", "event", "time", "weight"]]
    table = dd.from_pandas(left, 3).merge(dd.from_pandas(right, 2), on="id")
    if not reshuffled:
        return table, whole
    # The merge alone may repeat its order by luck.
    return table.map_partitions(lambda part: part.sample(frac=1), meta=table.head(0)), whole


def columns(table):
    return table[["x", "z"]], table[["event", "time"]], table["weight"]


@pytest.mark.parametrize("scheduler", ["threads", pytest.param("cluster", marks=pytest.mark.slow)])
def test_merged_rows_stay_together(client, scheduler):
    with dask.config.set(scheduler=client if scheduler == "cluster" else scheduler):
        table, whole = merged()
        expected = sd.Weibull().fit(*columns(whole))
        for given in (table, merged(reshuffled=False)[0].sort_values("time")):
            assert_same_fit(sd.Weibull().fit(*columns(given)), expected)
        assert expected.score(*columns(table)) == approx(expected.score(*columns(whole)))


PIPELINE = make_pipeline(FunctionTransformer(np.asarray), sd.Exponential())
USES = {
    "log_likelihood": lambda m, X, y, w, lot: m.log_likelihood(X, y, w),
    "predict": lambda m, X, y, w, lot: np.sort(np.asarray(m.predict(X))),
    "make_target": lambda m, X, y, w, lot: np.sort(sd.make_target(y.time, y.event))["time"],
    "scorer": lambda m, X, y, w, lot: log_likelihood_scorer(make_pipeline(m), X, y, w),
    "concordance": lambda m, X, y, w, lot: concordance_index(y, X.x, w),
    "kaplan_meier": lambda m, X, y, w, lot: kaplan_meier(y, sample_weight=w).estimate,
    "sandwich": lambda m, X, y, w, lot: robust_covariance(m, X, y, sample_weight=w, groups=lot),
    "compare": lambda m, X, y, w, lot: compare_families(
        X, y, [PIPELINE], sample_weight=w, groups=lot, cv=2
    )[["aic", "cv_log_likelihood"]],
    "selector": lambda m, X, y, w, lot: FamilySelector([m]).fit(X, y, w).ranking_["aic"],
    "test": lambda m, X, y, w, lot: (
        likelihood_ratio_test(
            sd.Exponential(), m, X, y, sample_weight=w, method="asymptotic"
        ).statistic
    ),
}


@pytest.mark.parametrize("use", USES)
def test_whatever_takes_rows_computes_them_together(use):
    table, whole = merged()
    model = sd.Weibull().fit(*columns(whole))
    found, expected = (USES[use](model, *columns(t), t["lot"]) for t in (table, whole))
    assert_allclose(found, expected, rtol=1e-6)


def test_the_source_is_computed_once():
    calls = []

    def block(rows):
        calls.append(rows)
        return np.column_stack([X, TIME, WEIGHT])[rows]

    parts = [dask.delayed(block)(slice(i, i + 200)) for i in (0, 200)]
    table = da.concatenate([da.from_delayed(p, (np.nan, X.shape[1] + 2), float) for p in parts])
    arguments = table[:, :-2], table[:, -2], table[:, -1]
    model = sd.Weibull().fit(*arguments)
    assert len(calls) == 2
    assert model.log_likelihood(*arguments) == approx(model.log_likelihood_)
    assert len(calls) == 4


def test_rows_from_different_runs_of_a_merge_are_reported():
    table = merged(reshuffled=False)[0]
    for given in [
        (table[["x"]].to_dask_array(), table["time"].to_dask_array()),
        (table[["x"]].compute(), table["time"]),
    ]:
        with pytest.warns(UserWarning, match="may not match.*persist"):
            sd.Exponential().fit(*given)
    table = table.persist()
    model = sd.Exponential().fit(table[["x"]].to_dask_array(), table["time"].compute())
    assert_allclose(model.coef_, sd.Exponential().fit(X[:, :1], TIME).coef_, rtol=1e-6)


def test_a_workers_warning_reaches_the_user_once(workers):
    y = dd.from_pandas(OUTCOMES.rename(columns={"event": "suspended"}), 3)
    with pytest.warns(UserWarning, match="'suspended'.*read as the event") as caught:
        sd.Exponential().fit(None, y)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("estimator", "data", "error"),
    [
        (sd.Weibull(), {}, None),
        (sd.Weibull(), {"y": Y[:-1]}, "lengths differ"),
        (sd.Weibull(), {"X": changed(X, 260, np.nan)}, "NaN"),
        (sd.Weibull(fixed={"colour": 1}), {}, "colour"),
    ],
)
def test_a_fit_frees_the_workers(workers, estimator, data, error):
    own = da.ones(5).persist()
    gc.collect()
    gc.disable()  # Freeing must wait neither for the collector nor for the traceback to go.
    try:
        with pytest.raises(ValueError, match=error) if error else nullcontext() as raised:
            estimator.fit(*spread(**data))
        for _ in range(500):
            held = [key for keys in workers.has_what().values() for key in keys]
            if held == own.__dask_keys__():
                break
            sleep(0.01)
    finally:
        gc.enable()
    assert held == own.__dask_keys__(), raised


def test_blas_gets_its_threads_back_after_a_large_fit():
    with threadpool_limits(2, "blas"):
        before = threadpool_info()
        with pytest.raises(ValueError, match="no events"):
            sd.Weibull().fit(None, sd.make_target(np.ones(60_000), np.zeros(60_000)))
        assert threadpool_info() == before
