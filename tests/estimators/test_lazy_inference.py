"""Inference and tests on Dask collections, against the same rows in memory."""

import gc
import os
import pickle
from contextlib import contextmanager, nullcontext
from time import sleep

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from scipy import stats
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

import sksurvdist as sd
from sksurvdist import inference, model_selection
from sksurvdist.burr import sample_moments
from sksurvdist.inference import residuals, robust_covariance, standardize
from sksurvdist.model_selection import FamilySelector, likelihood_ratio_test, penalty_path
from sksurvdist.model_selection.candidates import Pair
from sksurvdist.nonparametric import life_table
from sksurvdist.reliability import LifeStress, acceleration_factor, common_shape_test
from sksurvdist.targets import Observations
from sksurvdist.targets import lazy as lazy_module
from tests import study_designs as studies
from tests.estimators.test_dask import EVENT, MIXED, TIME, WEIGHT, X, Y, columns, merged, spread
from tests.estimators.test_lazy import (
    FRAME,
    NAMED,
    OUTCOMES,
    PLAIN,
    SCALED,
    SPLITS,
    TIMES,
    chunked,
    computing_nothing,
    generated,
    table,
    unknown,
)
from tests.marks import slow

#: The first of the partitions of `spread` has no weight, and no late entry.
WEIGHTED = sd.Weibull().fit(X, MIXED, WEIGHT)
LOTS = np.arange(400) % 45


@pytest.fixture(autouse=True)
def synchronous():
    with dask.config.set(scheduler="synchronous"):
        yield


@contextmanager
def no_gathering():
    """Refuse both ways in which all the rows come into memory."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lazy_module, "delayed_pieces", None)  # Only `gather` finds it there.
        patch.setattr(Pair, "in_memory", None)
        yield


def band(found):
    return [found.estimate, found.lower, found.upper, found.se]


def outcome(result):
    return [result.statistic, result.pvalue, result.df or 0]


def profile_band(model, X, y, w):
    row = (
        np.asarray(FRAME[:1])
        if not hasattr(X, "columns")
        else FRAME[:1].set_axis(X.columns, axis=1)
    )
    training = {"X_train": X, "y_train": y, "sample_weight": w}
    return band(inference.confidence_band(model, row, 20, method="profile", **training))


#: Each takes a fitted model and its training data.
OF_A_MODEL = {
    "residuals": lambda m, X, y, w: np.sort(residuals(m, X, y, sample_weight=w)),
    "sandwich": lambda m, X, y, w: robust_covariance(m, X, y, sample_weight=w),
    "robust intervals": lambda m, X, y, w: inference.confidence_intervals(
        m, X, y, sample_weight=w, method="robust"
    ),
    "standardize": lambda m, X, y, w: band(standardize(m, X, 2, at={0: [0, 1]}, sample_weight=w)),
    "profile": lambda m, X, y, w: inference.profile_likelihood(
        m, X, y, "shape", [1.2], sample_weight=w
    ),
    "profile intervals": lambda m, X, y, w: inference.confidence_intervals(
        m,
        X,
        y,
        sample_weight=w,
        parameters="shape",
        side="lower",
        n_jobs=2 if hasattr(X, "dask") else 1,
    ),
    "profile band": profile_band,
}
#: Each fits its own models.
OF_DATA = {
    "likelihood ratio": lambda m, X, y, w: outcome(
        likelihood_ratio_test(sd.Exponential(fixed={0: 0.1}), sd.Weibull(), X, y, sample_weight=w)
    ),
    "vuong": lambda m, X, y, w: outcome(
        model_selection.separate_families_test(
            sd.Weibull(), sd.LogNormal(), X, y, sample_weight=w, method="vuong"
        )
    ),
    "exponentiality": lambda m, X, y, w: outcome(
        model_selection.exponentiality_test(y, sample_weight=w, alternative="increasing")
    ),
    "path": lambda m, X, y, w: (
        penalty_path(sd.Weibull(l1_ratio=1), X, y, sample_weight=w, n_alphas=2).coefs
    ),
}
USES = OF_A_MODEL | OF_DATA
COSTLY = ("profile intervals", "exponentiality")


def assert_same(use, model, given, clean):
    with no_gathering():
        found = USES[use](model, *given)
    assert_allclose(found, USES[use](model, *clean), rtol=2e-5, atol=1e-9)


@pytest.mark.parametrize("use", [slow(use, when=use in COSTLY) for use in USES])
def test_uneven_chunks_give_the_result_in_memory(use):
    assert_same(use, WEIGHTED, spread(), (X, MIXED, WEIGHT))


@pytest.mark.slow
@pytest.mark.parametrize("use", USES)
def test_merged_rows_on_a_cluster(client, use):
    with dask.config.set(scheduler=client):
        lazy, whole = merged()
        assert_same(use, sd.Weibull().fit(*columns(whole)), columns(lazy), columns(whole))


@pytest.mark.parametrize("use", [slow(use, when="profile " in use) for use in OF_A_MODEL])
def test_a_fitted_pipeline_runs_on_each_partition(use):
    model = make_pipeline(StandardScaler(), sd.Weibull()).fit(FRAME, Y)
    assert_same(use, model, (table(FRAME), table(OUTCOMES, 100, 100, 200), None), (FRAME, Y, None))


@pytest.mark.slow
@pytest.mark.parametrize("field", studies.DESIGNS)
@pytest.mark.parametrize("use", [use for use in USES if use != "profile band"])
def test_study_designs(field, use):
    simulate, estimator = studies.DESIGNS[field]
    X, y = simulate(np.random.default_rng(0), 200)
    model, lazy = clone(estimator).fit(X, y), (dd.from_pandas(X, 3), da.from_array(y, 70), None)
    if field in ("cutoff", "background"):
        assert_same(use, model, lazy, (X, y, None))
    elif field == "cluster" and use in OF_DATA.keys() - {"vuong"}:
        with pytest.raises(ValueError, match="does not support shared frailty"):
            USES[use](model, *lazy)
    else:
        assert_allclose(USES[use](model, *lazy), USES[use](model, X, y, None))


@pytest.mark.parametrize("kind", ["cox_snell", "martingale", "deviance"])
@pytest.mark.parametrize("split", SPLITS)
def test_residuals_are_found_on_each_partition(kind, split):
    with no_gathering():
        found = residuals(PLAIN, unknown(X), SPLITS[split](MIXED), kind=kind)
    assert_allclose(found, residuals(PLAIN, X, MIXED, kind=kind))


def test_residuals_of_an_average_of_families():
    model = FamilySelector([sd.Weibull(), SCALED], average=True).fit(FRAME, Y)
    with no_gathering():
        found = residuals(model, table(FRAME), table(OUTCOMES))
    assert_allclose(found, residuals(model, FRAME, Y))


def test_what_is_drawn_at_random_is_drawn_as_in_memory():
    def draws(X, y, w):
        seed = {"random_state": 0, "sample_weight": w}
        test = likelihood_ratio_test(
            sd.Exponential(), sd.Weibull(), X, y, method="bootstrap", n_resamples=3, **seed
        )
        return [*residuals(PLAIN, X, y, kind="quantile", **seed), *test.null_sample]

    y = sd.make_target(TIME, EVENT, entry=TIME / 2 * (np.arange(400) > 300))
    assert_allclose(draws(*spread(y=y)), draws(X, y, WEIGHT), rtol=1e-5)


def test_late_entry_in_only_some_parts_is_kept():
    early, late = Observations(TIME[:2], TIME[:2]), Observations(TIME[2:], TIME[2:], TIME[2:] / 2)
    assert_array_equal(Observations.concatenate([early, late]).entry, [0, 0, *late.entry])
    assert_array_equal(Observations.concatenate([late, early]).entry, [*late.entry, 0, 0])


@pytest.mark.parametrize("alpha", [0, 0.1])
@pytest.mark.parametrize("groups", [None, LOTS, LOTS.astype(str)], ids=["none", "numbers", "text"])
def test_groups_may_span_partitions(alpha, groups):
    model = sd.Weibull(alpha=alpha).fit(X, MIXED, WEIGHT)
    lazy, y, w = spread()
    with no_gathering():
        labels = None if groups is None else unknown(groups, 200, 200)
        found = robust_covariance(model, lazy, y, sample_weight=w, groups=labels)
    assert_allclose(found, robust_covariance(model, X, MIXED, sample_weight=WEIGHT, groups=groups))


def test_bad_data_are_refused():
    lazy, y, w = spread()
    cases = {
        "not the data": lambda: robust_covariance(WEIGHTED, lazy, y),
        "not the data that": lambda: inference.profile_likelihood(WEIGHTED, lazy, y, "shape"),
        "groups has one cluster": lambda: robust_covariance(PLAIN, lazy, Y, groups=0 * LOTS),
        "Every sample_weight": lambda: standardize(PLAIN, lazy, 1, at={}, sample_weight=0 * w),
        "X does not have": lambda: standardize(NAMED, table(FRAME), 1, at={"colour": 1}),
        "negative.*from row [25]+0": lambda: residuals(PLAIN, lazy, y, sample_weight=-w),
        "is censored.*from row (0|150)": lambda: model_selection.exponentiality_test(
            chunked(Y), method="moran"
        ),
        "not nested": lambda: likelihood_ratio_test(sd.Weibull(), sd.Exponential(), lazy, y),
    }
    for message, call in cases.items():
        with pytest.raises(ValueError, match=message), no_gathering():
            call()


@pytest.mark.parametrize(
    ("estimator", "kind", "points"),
    [
        (sd.Weibull(), "hazard", [0, 20, 1e9]),
        (sd.Weibull(), "cumulative_hazard", [1e-9, 1e4]),
        slow(sd.Weibull(), "quantile", [0, 0.5, 1]),
        slow(sd.Weibull(), "restricted_mean", [20, np.inf]),
        slow(sd.PiecewiseExponential(effect="aft"), "restricted_mean", [20]),
        slow(FamilySelector([sd.Weibull(), SCALED], average=True), "survival", TIMES),
        slow(sd.CompetingRisks(sd.Weibull()), "cumulative_incidence", TIMES),
    ],
)
def test_every_kind_is_standardised_on_the_workers(estimator, kind, points):
    causes = sd.make_competing_target(TIME, EVENT * (1 + LOTS % 2))
    model = clone(estimator).fit(FRAME, causes if kind == "cumulative_incidence" else Y)
    options = {"at": {"treated": 1}, "kind": kind, "sample_weight": WEIGHT}
    with no_gathering():
        found = standardize(model, table(FRAME, 50, 0, 100, 250), points, **options)
    assert_allclose(band(found), band(standardize(model, FRAME, points, **options)), rtol=1e-6)


def test_a_setting_may_be_a_category_that_a_partition_lacks():
    frame = FRAME.assign(site=np.where(np.arange(400) < 300, "north", "south"))
    encoder = make_column_transformer((OneHotEncoder(drop="first"), ["site"]))
    model = make_pipeline(encoder, sd.Weibull()).fit(frame, Y)
    lazy = dd.from_pandas(frame, 2).astype({"site": "category"})
    options = {"at": {"site": ["north", "south"]}, "contrast": "ratio"}
    with no_gathering():
        found = standardize(model, lazy, 20, **options)
    assert_allclose(band(found), band(standardize(model, frame, 20, **options)), rtol=1e-6)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sksurvdist.SeparationWarning")
def test_undetermined_parameters_are_counted_on_the_workers():
    # The second covariate marks a group without failures, whose shape nothing determines.
    marked = np.column_stack([X[:, 0], ~EVENT & (LOTS < 20)])
    null, alternative = sd.Weibull(), sd.Weibull(shape_features=[0, 1])
    with no_gathering():
        found = likelihood_ratio_test(null, alternative, chunked(marked), chunked(Y))
    expected = likelihood_ratio_test(null, alternative, marked, Y)
    assert found.df == expected.df == 1
    assert found.statistic == approx(expected.statistic, abs=1e-5)


@pytest.mark.slow
def test_burr_test_and_a_splines_band():
    spline = sd.RoystonParmar(1).fit(X, MIXED, WEIGHT)
    assert_same("profile band", spline, spread(), (X, MIXED, WEIGHT))
    with no_gathering():
        found = model_selection.burr_test(chunked(X), chunked(Y))
    assert outcome(found) == approx(outcome(model_selection.burr_test(X, Y)), abs=1e-5)


def test_morans_test():
    given = {"method": "moran", "sample_weight": WEIGHT}
    with no_gathering():
        found = model_selection.exponentiality_test(chunked(TIME, 50, 0, 100, 250), **given)
    assert outcome(found) == approx(outcome(model_selection.exponentiality_test(TIME, **given)))


@pytest.mark.parametrize("bins", [None, 4, [0.5, 1, 2, np.inf]])
def test_a_life_table_is_summed(bins):
    # The first partition has no weight.
    y = sd.make_target(TIME, EVENT, entry=TIME / 2 * (LOTS % 2))
    with no_gathering():
        found = life_table(chunked(y, 50, 0, 100, 250), bins, unknown(WEIGHT))
    pd.testing.assert_frame_equal(found, life_table(y, bins, WEIGHT))


def test_inspections_in_one_partition_set_the_bins_for_all():
    y = sd.make_interval_target([1, 2, 0, 1, 2], [np.inf, np.inf, 1, 2, 4])
    with no_gathering():
        found = life_table(chunked(y, 2, 3))
    pd.testing.assert_frame_equal(found, life_table(y))
    assert found["at_risk"].tolist() == [5, 3, 1]


@pytest.mark.parametrize(
    ("bins", "context"), [(np.quantile(TIME, [0.2, 0.4, 0.6, 0.8]), no_gathering), (5, nullcontext)]
)
def test_grouped_counts_are_summed_unless_the_bins_are_quantiles(bins, context):
    def test(y, weight):
        return model_selection.grouped_chi2_test(sd.Weibull(), y, bins, sample_weight=weight)

    with context():
        found = test(chunked(Y, 50, 0, 100, 250), unknown(WEIGHT))
    whole = test(Y, WEIGHT)
    assert outcome(found) == approx(outcome(whole))
    pd.testing.assert_frame_equal(found.table, whole.table)


def test_a_life_table_on_the_workers_refuses_what_it_does_in_memory():
    with pytest.raises(ValueError, match=r"life_table.*cutoff"):
        life_table(chunked(sd.make_target(TIME, TIME > 0, cutoff=2 * TIME), 100, 300))
    with pytest.raises(ValueError, match="Every sample_weight is zero"):
        life_table(chunked(Y, 100, 300), sample_weight=chunked(0.0 * WEIGHT, 100, 300))


def test_moments_are_pooled():
    # One partition has no weight, and one has a single value.
    sample, weight = chunked(1 + TIME, 50, 0, 3, 1, 346), unknown(WEIGHT)
    with no_gathering():
        found = *sample_moments(sample, weight), sd.Homographic().moment_estimate(sample, weight)
    whole = np.repeat(1 + TIME, WEIGHT)
    shape = stats.skew(whole), stats.kurtosis(whole, fisher=False)
    assert_allclose(found, [whole.mean(), whole.std(), *shape, 2 / (np.mean(whole**2) - 1)])


@pytest.mark.parametrize("merge", [False, slow(True)])
def test_a_common_shape(merge):
    def test(rows):
        # The last level has one unit, and is left out.
        stresses = rows[["lot"]].assign(lot=rows["id"] // 133)
        return common_shape_test(
            sd.Weibull(), stresses, columns(rows)[1], sample_weight=rows.weight
        )

    lazy, whole = merged()
    with no_gathering():
        found = test(lazy if merge else table(whole))
    assert found.method.endswith("3 of 4 levels")
    assert outcome(found) == approx(outcome(test(whole)))


STRESSES = pd.DataFrame({"celsius": np.repeat([40.0, 80.0], [150, 250]), "age": X[:, 0]})
STRESSES.index += 1000


@pytest.mark.parametrize("relationship", ["arrhenius", "eyring"])
@pytest.mark.parametrize("named", [True, False])
def test_life_stress_is_lazy(relationship, named):
    # The stress varies only between the partitions.
    clean = STRESSES if named else STRESSES.to_numpy()
    lazy, step = (table if named else unknown)(clean), LifeStress({0: relationship})
    expected = clone(step).fit_transform(clean)
    with no_gathering():
        step.fit(lazy)
    with computing_nothing():
        found = step.transform(lazy)
    assert type(found.compute()) is type(expected)
    assert_allclose(found.compute(), expected)
    if named:
        pd.testing.assert_frame_equal(found.compute(), expected)
        pd.testing.assert_frame_equal(step.set_output(transform="pandas").transform(lazy), expected)


def test_life_stress_refuses_bad_stresses():
    step, lazy = LifeStress({"celsius": "power"}), table(STRESSES)
    with pytest.raises(ValueError, match="never varies: it is 80 in all 250"):
        step.fit(lazy, sample_weight=np.arange(400) >= 150)
    with pytest.raises(ValueError, match=r"-20 at row 0.*partition 2"):
        step.fit(lazy).transform(60 - lazy).compute()
    with pytest.raises(ValueError, match="same order"), computing_nothing():
        step.transform(lazy[["age", "celsius"]])


@pytest.mark.slow
@pytest.mark.parametrize("on_workers", [False, True])
def test_a_life_test_from_a_merged_table(request, on_workers):
    def analyse(rows):
        stresses = rows[["x", "lot"]].assign(lot=rows["lot"] + 20)
        y = rows[["event", "time"]]
        model = make_pipeline(LifeStress({"lot": "arrhenius"}), sd.Weibull()).fit(stresses, y)
        use, test = ({"x": 0, "lot": celsius} for celsius in (20, 60))
        method = "profile" if on_workers else "delta"
        return band(
            acceleration_factor(model, use, test, method=method, X_train=stresses, y_train=y)
        )

    scheduler = request.getfixturevalue("client") if on_workers else "synchronous"
    with no_gathering(), dask.config.set(scheduler=scheduler):
        lazy, whole = merged()
        found = analyse(lazy)
    assert_allclose(found, analyse(whole), rtol=1e-5)


def test_other_steps_may_follow_life_stress():
    step = LifeStress({"celsius": "power"}).set_output(transform="pandas")
    scaler = make_column_transformer((StandardScaler(), ["age"]), remainder="passthrough")
    model = make_pipeline(step, scaler, sd.Weibull())
    found, expected = clone(model).fit(table(STRESSES), Y), model.fit(STRESSES, Y)
    assert_allclose(found.predict(STRESSES), expected.predict(STRESSES))
    assert list(robust_covariance(found, STRESSES, Y)) == list(
        robust_covariance(model, STRESSES, Y)
    )


def test_a_target_and_residuals_are_numpy_arrays_as_released():
    lazy = table(OUTCOMES)
    y = sd.make_target(lazy["time"], lazy["event"])
    assert type(y) is type(residuals(PLAIN, chunked(X), y)) is np.ndarray
    assert_array_equal(y, Y)


@pytest.mark.slow
@pytest.mark.parametrize("use", [use for use in USES if use != "residuals"])
def test_only_sums_reach_the_client(workers, monkeypatch, use):
    gather, received = workers.gather, []

    def counted(*args, **kwargs):
        result = gather(*args, **kwargs)
        received.append(len(pickle.dumps(result)))
        return result

    model = sd.Weibull().fit(*dask.compute(*generated(30_000, 2), scheduler="synchronous"))
    monkeypatch.setattr(workers, "gather", counted)
    with dask.config.set(scheduler=workers):
        USES[use](model, *generated(30_000, 2, avoid=os.getpid()), None)
    # The most that comes back is a fit's subsample. The times alone would take 8 bytes a row.
    assert 0 < max(received) < 8 * 60_000


@pytest.mark.slow
@pytest.mark.parametrize("fails", [False, True])
@pytest.mark.parametrize(
    "use", ["standardize", "profile", "profile band", "likelihood ratio", "path"]
)
def test_the_workers_are_freed(workers, use, fails):
    bad = X.copy()
    bad[260, 1] = np.nan
    gc.collect()
    gc.disable()  # Freeing must wait neither for the collector nor for the traceback to go.
    try:
        context = pytest.raises(ValueError, match="NaN") if fails else nullcontext()
        with dask.config.set(scheduler=workers), context as raised:
            USES[use](WEIGHTED, *spread(X=bad if fails else X))
        for _ in range(500):
            if not (held := [key for keys in workers.has_what().values() for key in keys]):
                break
            sleep(0.01)
    finally:
        gc.enable()
    assert not held, raised
