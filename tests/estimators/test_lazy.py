"""Predictions and log-likelihoods of Dask collections, against the same rows in memory."""

import os
import pickle
from contextlib import contextmanager, nullcontext
from itertools import pairwise

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import sparse, stats
from sklearn import config_context
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.metrics import concordance_index_censored

import sksurvdist as sd
from sksurvdist.inference import predict_membership
from sksurvdist.metrics import concordance_index, integrated_brier_scorer, log_likelihood_scorer
from sksurvdist.model_selection import FamilySelector, compare_families
from sksurvdist.targets import lazy as lazy_module
from tests import study_designs as studies
from tests.benchmarks.tools import peak_bytes
from tests.catalogue import ESTIMATORS, make_data
from tests.estimators.test_dask import EVENT, MIXED, TIME, WEIGHT, X, Y, columns, merged
from tests.estimators.test_time_varying import fanning_sample
from tests.marks import for_each, slow

FRAME = pd.DataFrame(X, columns=["age", "treated"])
OUTCOMES = pd.DataFrame({"event": EVENT, "time": TIME})
AGES, TIMES = TIME / 4, [5.0, 20.0, 60.0]
PLAIN, NAMED = sd.Weibull().fit(X, Y), sd.Weibull().fit(FRAME, Y)


@pytest.fixture(autouse=True)
def synchronous():
    with dask.config.set(scheduler="synchronous"):
        yield


def computing_nothing():
    def refuse(*args, **kwargs):
        raise AssertionError("Something was computed.")

    return dask.config.set(scheduler=refuse)


def chunked(data, *lengths):
    return da.from_array(data, (lengths or (150, 0, 250), *[1] * (data.ndim - 1)))


def unknown(data, *lengths):
    """Return a Dask array that does not know its chunks."""
    array = chunked(data, *lengths)
    return array[chunked(np.ones(len(data), bool), *lengths)]


def table(data, *lengths):
    edges = np.cumsum([0, *(lengths or (150, 0, 250))])
    parts = [dask.delayed(data.iloc[a:b]) for a, b in pairwise(edges)]
    return dd.from_delayed(parts, meta=data.iloc[:0])


def assert_lazy(predict, given, clean):
    with computing_nothing():
        lazy = predict(*given)
    expected = predict(*clean)
    assert isinstance(lazy, da.Array)
    assert lazy.shape[1:] == expected.shape[1:]
    assert lazy.shape[0] == len(expected) or np.isnan(lazy.shape[0])
    assert_allclose(np.asarray(lazy), expected, rtol=1e-9, atol=1e-12)


FORMS = {
    "column chunks": lambda: (PLAIN, chunked(X), X),
    "unknown rows": lambda: (PLAIN, unknown(X), X),
    "unknown columns": lambda: (PLAIN, chunked(X)[:, da.ones(2, chunks=1) > 0], X),
    "sparse": lambda: (PLAIN, chunked(X).map_blocks(sparse.coo_array), X),
    "table": lambda: (NAMED, table(FRAME), FRAME),
}
SPLITS = {
    "in memory": lambda a: a,
    "same chunks": chunked,
    "other chunks": lambda a: chunked(a, 1, 399),
    "same unknown chunks": unknown,
    "other unknown chunks": lambda a: unknown(a, 100, 100, 100, 100),
}


@pytest.mark.parametrize("form", FORMS)
def test_predictions_are_lazy(form):
    model, lazy, clean = FORMS[form]()
    for predict in (
        model.predict,
        lambda X: model.predict_survival_function(X, return_array=True),
        lambda X: model.predict_hazard_function(X, times=7, conditional_after=[2]),
        lambda X: model.predict_cumulative_hazard_function(X, times=pd.to_timedelta(TIMES, "D")),
    ):
        assert_lazy(predict, [lazy], [clean])
    assert model.predict(lazy).numblocks[0] in (2, 3)
    assert model.log_likelihood(lazy, Y) == approx(model.log_likelihood_)
    assert model.predict_survival_function(lazy)[399](9) == approx(
        model.predict_survival_function(clean, times=9)[399, 0]
    )


@pytest.mark.parametrize("first", ["in memory", "same chunks", "same unknown chunks"])
@pytest.mark.parametrize("second", SPLITS)
def test_arguments_may_be_split_in_any_way(first, second):
    def predict(X, ages):
        return PLAIN.predict_survival_function(X, times=TIMES, conditional_after=ages)

    rows, split = SPLITS[first](X), SPLITS[second]
    if not first == second == "in memory":
        assert_lazy(predict, (rows, split(AGES)), (X, AGES))
    found = log_likelihood_scorer(PLAIN, rows, split(MIXED), split(WEIGHT))
    assert found == approx(PLAIN.log_likelihood(X, MIXED, WEIGHT) / WEIGHT.sum())


def test_as_many_partitions_of_other_lengths():
    lazy, lengths = table(FRAME), (100, 100, 200)
    assert NAMED.log_likelihood(lazy, table(OUTCOMES, *lengths)) == approx(NAMED.log_likelihood_)
    ages = table(pd.Series(AGES), *lengths)
    with pytest.raises(ValueError, match=r"partitions differ.*one Dask table"):
        NAMED.predict_survival_function(lazy, times=1, conditional_after=ages).compute()


def test_predictions_become_a_column_of_their_table():
    lazy = dd.from_pandas(FRAME, 4)
    lazy = lazy[lazy["age"] > FRAME["age"].median()]
    with computing_nothing():
        lazy = lazy.assign(risk=NAMED.predict(lazy))
    found = lazy.compute()
    assert_allclose(found["risk"], NAMED.predict(found[list(FRAME)]))


def test_a_few_columns_of_many_files(tmp_path):
    # Dask's optimiser would join these partitions, as so little of each is read.
    whole = pd.concat([FRAME, OUTCOMES, pd.DataFrame(X[:, [0] * 30]).add_prefix("z")], axis=1)
    dd.from_pandas(whole, 8).to_parquet(tmp_path)
    lazy = dd.read_parquet(tmp_path)
    risk = NAMED.predict(lazy[list(FRAME)])
    assert risk.numblocks == (8,)
    assert_allclose(lazy.assign(risk=risk).compute()["risk"], NAMED.predict(FRAME))
    assert NAMED.log_likelihood(lazy[list(FRAME)], Y) == approx(NAMED.log_likelihood_)


@pytest.mark.parametrize(
    "use",
    [
        len,
        pd.Series,
        lambda risk: risk.tolist(),
        lambda risk: risk[200:203],
        lambda risk: FRAME.assign(risk=risk)["risk"],
        lambda risk: concordance_index_censored(EVENT, TIME, risk),
    ],
)
def test_programs_written_for_numpy_results_still_work(use):
    assert_allclose(use(NAMED.predict(table(FRAME))), use(NAMED.predict(FRAME)))


def assert_works_lazily(model, X, y, lazy):
    assert_lazy(model.predict, [lazy], [X])
    assert_lazy(lambda X: model.predict_survival_function(X, times=TIMES), [lazy], [X])
    weight = 1.0 + np.arange(len(y)) % 2
    found = model.log_likelihood(lazy, da.from_array(y, 70), weight)
    assert found == approx(model.log_likelihood(X, y, weight))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sksurvdist.BoundaryWarning")
@for_each(ESTIMATORS)
def test_every_family(estimator):
    X, time, event = make_data(n=80)
    y = sd.make_target(time, event)
    assert_works_lazily(clone(estimator).fit(X, y), X, y, da.from_array(X, 50))


SCALED = make_pipeline(StandardScaler(), sd.LogNormal())


@pytest.mark.parametrize("average", [False, True])
@pytest.mark.parametrize("other", [sd.LogNormal(), SCALED], ids=["plain", "pipeline"])
def test_selector(average, other):
    model = FamilySelector([sd.Weibull(), other], average=average).fit(FRAME, Y)
    assert_works_lazily(model, FRAME, Y, table(FRAME))


@pytest.mark.parametrize("estimator", [sd.Weibull(), SCALED], ids=["plain", "pipeline"])
def test_competing_risks(estimator):
    # The first partition lacks the second cause.
    y = sd.make_competing_target(TIME, EVENT * (1 + (np.arange(400) >= 300)))
    model = sd.CompetingRisks(estimator).fit(FRAME, y)
    assert_works_lazily(model, FRAME, y, table(FRAME))
    assert_lazy(
        lambda X, ages: model.predict_cumulative_incidence(X, TIMES, conditional_after=ages),
        (table(FRAME[:9], 4, 0, 5), table(pd.Series(AGES[:9]), 4, 0, 5)),
        (FRAME[:9], AGES[:9]),
    )


def test_membership_and_cure():
    event = EVENT & (np.arange(400) % 3 > 0)
    y = sd.make_target(np.where(event == EVENT, TIME, 500), event)
    cure = sd.MixtureCure(sd.Weibull(), cure_features=[1]).fit(X, y)
    assert_lazy(cure.predict_cure_fraction, [unknown(X)], [X])
    assert_lazy(cure.predict_membership, (unknown(X), y), (X, y))
    piped = make_pipeline(StandardScaler(), sd.MixtureCure(sd.Weibull())).fit(X, y)
    assert_lazy(predict_membership, (piped, chunked(X), chunked(y)), (piped, X, y))
    time = TIME * np.where(np.arange(400) % 2, 1, 100)
    mixture = sd.Mixture([sd.Exponential(), sd.Exponential()]).fit(None, time)
    assert_lazy(mixture.predict_membership, (None, chunked(time)), (None, time))
    y = sd.make_target(TIME, EVENT, subject=np.arange(400))
    with pytest.raises(ValueError, match=r"predict_membership on Dask .*'subject'"):
        cure.predict_membership(chunked(X), y).compute()


@pytest.mark.parametrize("field", studies.DESIGNS)
def test_study_designs(field):
    simulate, estimator = studies.DESIGNS[field]
    X, y = simulate(np.random.default_rng(0), 100)
    model, lazy = clone(estimator).fit(X, y), dd.from_pandas(X, 3)
    assert_lazy(lambda X: model.predict_hazard_function(X, times=[0.5, 1]), [lazy], [X])
    if field in ("subject", "cluster"):
        with pytest.raises(ValueError, match=f"Dask does not support .*'{field}'.*compute"):
            model.log_likelihood(lazy, y)
        y = y[[name for name in y.dtype.names if name != field]]
    found = log_likelihood_scorer(model, lazy, dd.from_pandas(pd.DataFrame(y), 3))
    assert found == approx(log_likelihood_scorer(model, X, y))


def test_a_pipeline_is_scored_under_the_callers_settings():
    with config_context(transform_output="pandas"), dask.config.set(scheduler="threads"):
        model = clone(SCALED).fit(FRAME, Y)
        found = log_likelihood_scorer(model, table(FRAME), table(OUTCOMES), 2)
    assert found == approx(model[-1].log_likelihood_ / 400)


def test_bad_arguments_are_refused_before_any_row_is_read():
    curve = PLAIN.predict_survival_function
    cases = {
        "same order": lambda: NAMED.predict(table(FRAME)[["treated", "age"]]),
        "unseen at fit time": lambda: NAMED.log_likelihood(table(FRAME).assign(z=1), Y),
        "has 1 features": lambda: PLAIN.predict(unknown(X)[:, :1]),
        "Expected 2D": lambda: NAMED.predict(table(FRAME)["age"]),
        "has 0 features": lambda: PLAIN.log_likelihood(None, chunked(Y)),
        "0 samples": lambda: PLAIN.predict(chunked(X)[:0]),
        "times has a negative": lambda: curve(chunked(X), times=-1),
        "X has 400, conditional_after has 2": lambda: curve(
            chunked(X), times=1, conditional_after=[1, 2]
        ),
    }
    with computing_nothing():
        for message, call in cases.items():
            with pytest.raises(ValueError, match=message):
                call()
        with pytest.raises(NotFittedError):
            sd.Weibull().predict(chunked(X))


def test_bad_rows_are_located():
    bad = X.copy()
    bad[160, 1] = np.nan
    for lazy, where in [(chunked(bad), "from row 150"), (unknown(bad), "start of partition 2")]:
        with pytest.raises(ValueError, match=f"NaN.*row 10.*{where}"):
            PLAIN.predict(lazy).compute()
    for split in chunked, unknown:
        with pytest.raises(ValueError, match=r"NaN.*row 10.*from row 150"):
            PLAIN.log_likelihood(split(bad), Y)
        with pytest.raises(ValueError, match="X has 400, y has 399"):
            PLAIN.log_likelihood(split(X), Y[1:])
        with pytest.raises(ValueError, match="Every sample_weight is zero"):
            PLAIN.log_likelihood(split(X), Y, split(0 * WEIGHT))
    with pytest.raises(ValueError, match="X has 400, conditional_after has 399"):
        PLAIN.predict_hazard_function(unknown(X), times=1, conditional_after=AGES[1:]).compute()
    with pytest.raises(ValueError, match="0 samples"):
        NAMED.log_likelihood(table(FRAME, 0, 0), table(OUTCOMES, 0, 0))


def test_outcomes_that_cannot_be_cut():
    model = sd.Weibull().fit(None, TIME)
    found = model.log_likelihood(None, stats.CensoredData(TIME), chunked(WEIGHT))
    assert found == approx(model.log_likelihood(None, TIME, WEIGHT))


def test_warnings_come_once():
    for model, lazy in [(NAMED, chunked(X)), (PLAIN, table(FRAME))]:
        with pytest.warns(UserWarning, match="feature names") as caught:
            assert_allclose(model.predict(lazy).compute(), PLAIN.predict(X))
        assert len(caught) == 1
    with pytest.warns(UserWarning, match="'suspended'.*read as the event") as caught:
        NAMED.log_likelihood(table(FRAME), table(OUTCOMES.rename(columns={"event": "suspended"})))
    assert len(caught) == 1


def test_a_row_out_of_range_is_reported():
    X, y = fanning_sample()
    model = sd.RoystonParmar(1, time_varying=[0]).fit(X[:200], y[:200])
    risk = model.predict(chunked(np.array([[0.5], [0.5], [5.0]]), 1, 2))
    with pytest.warns(sd.BoundaryWarning, match="negative hazard.*to row 1.*from row 1 "):
        risk.compute()


def test_a_lazy_result_outlives_a_refit():
    model = sd.Weibull().fit(X, Y)
    risk = model.predict(chunked(X))
    model.fit(X[:99], Y[:99])
    assert_allclose(risk, PLAIN.predict(X))


def test_predictions_share_a_merge_with_their_outcomes():
    lazy, whole = merged()
    model = sd.Weibull().fit(*columns(whole))
    found, expected = (
        [concordance_index(y, model.predict(X), w), integrated_brier_scorer(model, X, y, w)]
        for X, y, w in map(columns, (lazy, whole))
    )
    assert_allclose(found, expected)
    found, expected = (
        model.predict_survival_function(t[["x", "z"]], times=999, conditional_after=t["time"])
        for t in (lazy, whole)
    )
    assert_allclose(np.sort(found.compute(), axis=0), np.sort(expected, axis=0))
    with pytest.warns(UserWarning, match="may not match"):
        model.log_likelihood(lazy[["x", "z"]], Y)


@pytest.fixture
def no_gathering(monkeypatch):
    """Return a context in which whole collections cannot be brought into memory."""

    @contextmanager
    def context():
        with monkeypatch.context() as patch:
            patch.setattr(lazy_module, "delayed_pieces", None)  # Only `gather` finds it there.
            yield

    return context


@pytest.mark.slow
def test_families_are_compared_on_the_workers(no_gathering):
    lazy, whole = merged()
    families = [sd.Exponential(), sd.Weibull()]
    with no_gathering():
        model = FamilySelector(iter(families), average=True, n_jobs=2).fit(*columns(lazy))
        with pytest.warns(UserWarning, match="'suspended'") as caught:
            compare_families(None, table(OUTCOMES.rename(columns={"event": "suspended"})), families)
    assert len(caught) == 1
    expected = FamilySelector(families, average=True).fit(*columns(whole))
    assert_allclose(*(m.ranking_[["aicc", "bic"]] for m in (model, expected)))
    assert_allclose(*(m.predict(whole[["x", "z"]]) for m in (model, expected)), atol=1e-6)


def test_a_comparison_gathers_what_it_cannot_fit_on_the_workers():
    subjects = sd.make_target(TIME, EVENT, subject=np.arange(400))
    for family, y in [(SCALED, Y), (sd.LogNormal(), subjects)]:
        found = compare_families(chunked(X), chunked(y), iter([family]))
        assert found["aic"][0] == approx(sd.LogNormal().fit(X, Y).aic_)


@pytest.mark.parametrize("form", ["array", slow("merged table"), slow("in memory")])
def test_competing_risks_are_fitted_on_the_workers(form, no_gathering):
    late = np.arange(400) >= 300
    causes = np.where(EVENT, np.where(late, "wear", "surge"), "none")
    y = sd.make_competing_target(TIME, causes, censored="none", entry=late * TIME / 2)
    clean, given = (X, y, WEIGHT), (chunked(X), y, unknown(WEIGHT))
    if form == "array":
        given = chunked(X), chunked(y, 7, 0, 393), WEIGHT
    elif form == "merged table":
        given, clean = (
            (t[["x", "z"]], t.assign(status=t.event * (1 + t.id % 2))[["status", "time"]], t.weight)
            for t in merged()
        )
    with no_gathering():
        model = sd.CompetingRisks(sd.Exponential()).fit(*given)
    expected = sd.CompetingRisks(sd.Exponential()).fit(*clean)
    assert model.causes_.tolist() == expected.causes_.tolist()
    assert model.bic_ == approx(expected.bic_)


def generated(n_rows, n_partitions, avoid=None):
    """Return X and times that exist only in tasks, which refuse to run in the process `avoid`."""

    def rows(seed):
        assert os.getpid() != avoid
        rng = np.random.default_rng(seed)
        return np.column_stack([rng.normal(size=(n_rows, 2)), 30 * rng.weibull(2, n_rows)])

    parts = [dask.delayed(rows)(seed) for seed in range(n_partitions)]
    whole = da.concatenate([da.from_delayed(part, (np.nan, 3), float) for part in parts])
    return whole[:, :2], whole[:, 2]


@pytest.mark.slow
def test_memory_holds_a_few_partitions_at_a_time():
    X, time = generated(20_000, 50)

    def job():
        PLAIN.log_likelihood(X, time)
        PLAIN.predict_survival_function(X, times=[50], conditional_after=time).sum().compute()

    peak = peak_bytes(job)
    assert peak < 20_000 * 50 * 3 * 8 / 3


@pytest.mark.slow
def test_only_sums_reach_the_client(workers, monkeypatch):
    gather, received = workers.gather, []

    def counted(*args, **kwargs):
        result = gather(*args, **kwargs)
        received.append(len(pickle.dumps(result)))
        return result

    with dask.config.set(scheduler="synchronous"):
        clean = dask.compute(*generated(20_000, 6))
    monkeypatch.setattr(workers, "gather", counted)
    X, time = generated(20_000, 6, avoid=os.getpid())
    model = FamilySelector([sd.Weibull(), SCALED], average=True).fit(clean[0][:99], clean[1][:99])
    for y in time, da.from_array(clean[1], 50_000):
        assert model.log_likelihood(X, y) == approx(model.log_likelihood(*clean))
    means = [
        model.predict_survival_function(X, times=[50], conditional_after=t / 2).mean()
        for X, t in [(X, time), clean]
    ]
    assert means[0].compute() == approx(means[1])
    assert 0 < sum(received) < 2000


@pytest.mark.slow
@pytest.mark.parametrize("on_workers", [False, True])
def test_merged_rows_match_in_the_log_likelihood(client, on_workers):
    with dask.config.set(scheduler=client) if on_workers else nullcontext():
        lazy, whole = merged()
        model = clone(SCALED).fit(*columns(whole)[:2])
        found, expected = (log_likelihood_scorer(model, *columns(t)) for t in (lazy, whole))
    assert found == approx(expected)
