"""Copies of users' models get the weights, the groups and the rows, in any table or backend."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from joblib import parallel_config
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from pytest import approx
from sklearn import config_context
from sklearn.compose import make_column_transformer
from sklearn.feature_selection import RFE, RFECV
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, KBinsDiscretizer, StandardScaler
from sklearn.utils.metadata_routing import get_routing_for_object
from sksurv.metrics import as_concordance_index_ipcw_scorer

import sksurvdist as sd
from sksurvdist import inference, plotting
from sksurvdist.families import Family, Formulas, scale
from sksurvdist.metrics import log_likelihood_scorer
from sksurvdist.model_selection import (
    FamilySelector,
    candidates,
    compare_families,
    goodness_of_fit_test,
    likelihood_ratio_test,
    separate_families_test,
    simulate_statistic,
)
from tests.study_designs import changing_covariates

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(60, 2)), columns=["a", "b"])
Y = sd.make_target(np.exp(X.a) * RNG.weibull(2, 60), RNG.random(60) < 0.8)
COUNTS = np.where(X.a > 0.5, 5, 1)
REPEATED = X.iloc[np.repeat(np.arange(60), COUNTS)], np.repeat(Y, COUNTS)


def bins():
    return KBinsDiscretizer(4, encode="ordinal")


def binned(last):
    return make_pipeline(bins(), last)


WEIGHTED = {
    "pipeline": binned(sd.Weibull()),
    "scaler before a penalty": make_pipeline(StandardScaler(), sd.Weibull(alpha=0.5)),
    "nested": make_pipeline(make_pipeline("passthrough", StandardScaler()), binned(sd.Weibull())),
    "columns": make_pipeline(make_column_transformer((bins(), ["a"])), sd.Weibull()),
    "remainder": make_pipeline(
        make_column_transformer(("drop", ["b"]), remainder=bins()), sd.Weibull()
    ),
    "union": make_pipeline(make_union(bins(), FunctionTransformer()), sd.Weibull()),
    "search": GridSearchCV(binned(sd.Weibull()), {}, cv=2),
    "steps in a grid": GridSearchCV(
        make_pipeline(StandardScaler(), sd.Weibull()),
        {"standardscaler": [bins()], "weibull": [sd.LogNormal()]},
        scoring=log_likelihood_scorer,
        cv=2,
    ),
    "RFE": binned(RFE(sd.Weibull(), n_features_to_select=1)),
    "RFECV": binned(RFECV(sd.Weibull(), scoring=log_likelihood_scorer, cv=2)),
    "selector": binned(FamilySelector([sd.Weibull()])),
    "scikit-survival": binned(as_concordance_index_ipcw_scorer(sd.Weibull())),
}


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize("name", WEIGHTED)
def test_weights_equal_repeated_rows_at_every_step(name, routing):
    with config_context(enable_metadata_routing=routing):
        weighted = FamilySelector([WEIGHTED[name]]).fit(X, Y, COUNTS)
        repeated = FamilySelector([WEIGHTED[name]]).fit(*REPEATED)
    assert weighted.ranking_["bic"][0] == approx(repeated.ranking_["bic"][0])
    assert pickle.loads(pickle.dumps(weighted)).predict(X) == approx(repeated.predict(X), abs=1e-6)


def test_weights_reach_the_steps_in_folds_and_in_tests():
    model, half = binned(sd.Weibull()), COUNTS[:30].sum()
    weighted, repeated = (
        compare_families(*data, [model], cv=[(rows[:n], rows[n:])], sample_weight=weight)
        for data, rows, n, weight in (
            ((X, Y), np.arange(60), 30, COUNTS),
            (REPEATED, np.arange(COUNTS.sum()), half, None),
        )
    )
    assert weighted["cv_log_likelihood"][0] == approx(repeated["cv_log_likelihood"][0])
    pair = binned(sd.Exponential()), model
    assert likelihood_ratio_test(*pair, X, Y, sample_weight=COUNTS).statistic == approx(
        likelihood_ratio_test(*pair, *REPEATED).statistic
    )


def test_a_step_may_decline_the_weights_and_the_users_steps_are_untouched():
    with config_context(enable_metadata_routing=True):
        frozen = FrozenEstimator(StandardScaler().fit(X))
        model = make_pipeline(frozen, bins().set_fit_request(sample_weight=False), sd.Weibull())
        table = compare_families(X, Y, [model], sample_weight=COUNTS)
        for step in frozen.estimator, model[-1]:
            assert get_routing_for_object(step).fit.requests["sample_weight"] is None
    assert table["aic"][0] == approx(sd.Weibull().fit(bins().fit_transform(X), Y, COUNTS).aic_)


def test_groups_reach_a_search_among_the_candidates():
    groups = np.arange(60) % 4
    search = GridSearchCV(sd.Weibull(), {"alpha": [0, 1]}, cv=GroupKFold(2))
    inside = FamilySelector([search], criterion="cv", cv=2).fit(X, Y, groups=groups)
    assert inside.best_estimator_.best_score_ == search.fit(X, Y, groups=groups).best_score_


def test_a_test_names_a_pipelines_covariate_in_its_warnings():
    rows = X.assign(spared=~Y["event"] & (X.a > 0))
    models = (make_pipeline(StandardScaler(), last) for last in (sd.Exponential(), sd.Weibull()))
    with pytest.warns(sd.SeparationWarning, match="'spared'"):
        likelihood_ratio_test(*models, rows, Y)


@pytest.mark.parametrize("kind", ["table", "record_batch", "polars"])
def test_rows_are_taken_from_any_table(kind):
    convert = pl.DataFrame if kind == "polars" else getattr(pa, kind)
    frame = X.assign(b=(X.b > 0) * 1.0)
    outcomes = {"event": Y["event"].copy(), "time": Y["time"].copy(), "n": COUNTS}
    outcomes |= {"site": [f"site {i % 6}" for i in range(60)]}

    def results(make):
        rows, others = make(frame.to_dict("list")), make(outcomes)
        y, weight = make({name: outcomes[name] for name in ("event", "time")}), others["n"]
        families = [sd.Weibull(), make_pipeline(StandardScaler(), sd.Gamma()), RFE(sd.Weibull())]
        table = compare_families(
            rows, y, families, cv=2, sample_weight=weight, groups=others["site"]
        )
        model = FamilySelector(families[:2], average=True).fit(rows, y, weight)
        yield table["cv_log_likelihood"]
        for groups in "b", 1:
            ax = Figure().subplots()
            plotting.SurvivalDisplay.from_estimator(model, rows, y, ax=ax, groups=groups)
            yield np.concatenate([np.asarray(line.get_ydata(), float) for line in ax.lines])
        best = model.best_estimator_
        yield inference.robust_covariance(
            best, rows, y, groups=others["site"], sample_weight=weight
        )

    for found, expected in zip(results(convert), results(pd.DataFrame), strict=True):
        assert np.isfinite(expected).all(axis=None)
        assert_allclose(found, expected)


def in_parallel(n_jobs):
    """Return something from each function that takes `n_jobs`."""

    class Local(Family):  # Plain pickle cannot find this class, nor the lambda below.
        parameters = (scale(),)

        def curve(self, u, log_scale):
            z = u - log_scale
            return Formulas(log_pdf=lambda: z - np.exp(z), log_sf=lambda: -np.exp(z))

    class Own(sd.LifetimeEstimator):
        def make_family(self):
            return Local()

    model, own = sd.Weibull(n_jobs=n_jobs).fit(X, Y), Own().fit(None, Y)
    options = {"n_resamples": 4, "random_state": 0, "n_jobs": n_jobs}
    refits = {"method": "bootstrap", "X_train": X, "y_train": Y}
    families = [own, make_pipeline(FunctionTransformer(lambda X: X**3), sd.Weibull()), sd.Pareto()]
    pair, truth = (sd.Exponential(), sd.Weibull()), model.predict_distribution(X[:1])[0]
    return [
        inference.confidence_intervals(own, None, Y, n_jobs=n_jobs),
        inference.confidence_intervals(model, X, Y, method="bootstrap", **options),
        inference.confidence_band(model, X[:2], 1.0, **refits, **options).se,
        inference.confidence_band(model, X[:2], 1.0, method="bootstrap", **options).se,
        compare_families(X, Y, families, cv=KFold(2), n_jobs=n_jobs)["cv_log_likelihood"],
        FamilySelector(families, n_jobs=n_jobs).fit(X, Y, COUNTS).predict(X),
        goodness_of_fit_test(own, X, Y, **options).null_sample,
        likelihood_ratio_test(*pair, X, Y, method="bootstrap", **options).null_sample,
        separate_families_test(sd.Weibull(), sd.LogNormal(), X, Y, **options).null_sample,
        simulate_statistic(*pair, truth, 20, **options).statistics,
    ]


@pytest.mark.parametrize(
    "backend",
    [
        "sequential",
        "threading",
        pytest.param("multiprocessing", marks=pytest.mark.slow),
        pytest.param("loky", marks=pytest.mark.slow),
    ],
)
# From Python 3.12, forking warns if the process has ever started a thread.
@pytest.mark.filterwarnings("ignore:This process .* is multi-threaded:DeprecationWarning")
def test_every_backend_gives_the_same_results(backend):
    with parallel_config(backend=backend):
        found = in_parallel(2)
    for one, expected in zip(found, in_parallel(None), strict=True):
        assert_allclose(one, expected)


@pytest.mark.parametrize(
    "test",
    [
        partial(likelihood_ratio_test, sd.Exponential(), sd.Weibull(), method="bootstrap"),
        partial(separate_families_test, sd.Weibull(), sd.LogNormal()),
        partial(goodness_of_fit_test, sd.Weibull()),
    ],
    ids=lambda test: test.func.__name__,
)
def test_replicates_keep_the_baseline_at_the_datas_mean(test, monkeypatch):
    # The rows of a sample of subjects, and so their mean, depend on who survives.
    X, y = changing_covariates(np.random.default_rng(0), 40)
    fit_dataset, fits = candidates.fit_dataset, []

    def recorded(*args):
        fits.append(fit_dataset(*args))
        return fits[-1]

    monkeypatch.setattr(candidates, "fit_dataset", recorded)
    test(X, y, n_resamples=2, random_state=0)
    assert len(fits) > 2
    assert_allclose([fit.mean for fit in fits], [sd.Weibull().fit(X, y).X_mean_] * len(fits))
