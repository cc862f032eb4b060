"""Choosing and testing models under right truncation, excess hazard, subjects and clusters."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, PredefinedSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sksurvdist as sd
from sksurvdist import model_selection as ms
from sksurvdist.metrics import d_calibration_test, log_likelihood_scorer
from sksurvdist.model_selection.folds import make_folds
from sksurvdist.targets import read_target
from tests import study_designs as studies

DATA = {
    field: simulate(np.random.default_rng(0), 100)
    for field, (simulate, _) in studies.DESIGNS.items()
}
#: Each subject of the start-stop rows counts once, twice or three times.
WEIGHTS = 1.0 + pd.factorize(DATA["subject"][1]["subject"])[0] % 3


def without(y, field):
    return y[[name for name in y.dtype.names if name != field]]


def in_design(field, model):
    return sd.SharedFrailty(model) if field == "cluster" else model


@pytest.mark.parametrize("field", DATA)
def test_a_table_of_outcomes_keeps_its_design_and_criteria_count_subjects(field):
    (X, y), model = DATA[field], in_design(field, sd.LogNormal())
    model.fit(X, y)
    table = ms.compare_families(X, pd.DataFrame(y), [model, FrozenEstimator(model)])
    total, k = model.log_likelihood_, 4 + (field == "cluster")
    assert_allclose(table["bic"], k * np.log(100) - 2 * total)
    assert_allclose(table["aicc"], 2 * k - 2 * total + 2 * k * (k + 1) / (99 - k))
    assert_allclose(log_likelihood_scorer(model, X, y), total / 100)


def test_models_with_and_without_a_frailty_share_a_table():
    X, y = DATA["cluster"]
    families = {
        "none": make_pipeline(StandardScaler(), sd.Weibull()),
        "gamma": make_pipeline(StandardScaler(), sd.SharedFrailty(sd.Weibull())),
    }
    selector = ms.FamilySelector(families, criterion="cv", cv=2).fit(X, y)
    assert list(selector.ranking_["family"]) == ["gamma", "none"]
    plain = sd.Weibull().fit(X, without(y, "cluster"))
    assert_allclose(selector.ranking_["log_likelihood"][1], plain.log_likelihood_)
    with pytest.raises(ValueError, match=r"'cluster'.*SharedFrailty\(Weibull"):
        ms.compare_families(X, y, [sd.Weibull(), sd.LogNormal()])


@pytest.mark.slow
def test_the_default_families_come_with_and_without_a_frailty():
    table = ms.compare_families(*DATA["cluster"])
    assert table["error"].isna().all()
    assert list(table["family"].str.startswith("SharedFrailty").value_counts()) == [8, 8]


def test_a_family_that_a_design_refuses_is_shown_as_failed():
    table = ms.compare_families(*DATA["background"], [sd.Pareto(), sd.Weibull()], cv=2)
    assert "excess hazard" in table["error"][1]
    assert np.isfinite(table["cv_log_likelihood"][0])
    assert table["cv_concordance"].isna().all()


@pytest.mark.parametrize("cv", [4, KFold(4), GroupKFold(4)])
@pytest.mark.parametrize("field", ["subject", "cluster"])
def test_no_fold_splits_a_subject_or_a_cluster(field, cv):
    y = DATA[field][1]
    folds = make_folds(cv, read_target(y), None, 0)
    assert sorted(np.concatenate([test for _, test in folds])) == list(range(len(y)))
    for train, test in folds:
        assert len(train) + len(test) == len(y)
        assert not set(y[field][train]) & set(y[field][test])


def test_splits_and_groups_that_part_a_subject_are_refused():
    X, y = DATA["subject"]
    halves = np.arange(len(y)) % 2
    for options in (
        {"cv": PredefinedSplit(halves)},
        {"cv": KFold(2).split(X)},
        {"cv": 2, "groups": halves},
    ):
        with pytest.raises(ValueError, match=r"splits subject 's\d+'"):
            ms.compare_families(X, y, [sd.Weibull()], **options)


def test_cross_validation_scores_each_subject():
    (X, y), groups = DATA["subject"], WEIGHTS > 1
    scores = []
    for test in groups, ~groups:
        model = sd.LogNormal().fit(X[~test], y[~test], WEIGHTS[~test])
        n = pd.Series(WEIGHTS[test]).groupby(y["subject"][test]).max().sum()
        scores.append(model.log_likelihood(X[test], y[test], WEIGHTS[test]) / n)
    for options in {"cv": 2, "groups": groups}, {"cv": PredefinedSplit(groups)}:
        table = ms.compare_families(X, y, [sd.LogNormal()], sample_weight=WEIGHTS, **options)
        assert_allclose(table["cv_log_likelihood"], np.mean(scores))


def test_a_search_among_the_families_is_given_the_subjects():
    X, y = DATA["subject"]
    grid = {"effect": ["aft", "ph"]}
    search = GridSearchCV(sd.Weibull(), grid, cv=GroupKFold(2), scoring=log_likelihood_scorer)
    found = ms.FamilySelector([search]).fit(X, y).best_estimator_
    search.fit(X, y, groups=pd.factorize(y["subject"])[0])
    assert_allclose(found.best_score_, search.best_score_)


@pytest.mark.parametrize("field", ["cutoff", "background"])
def test_an_average_has_the_likelihood_of_its_own_distribution(field):
    X, y = studies.DESIGNS[field][0](np.random.default_rng(1), 60, late=True)
    model = ms.FamilySelector([sd.Weibull(), sd.LogLogistic()], average=True).fit(X, y)
    d, t, event = model.predict_distribution(X).paired, y["time"], y["event"]
    if field == "cutoff":
        unseen = d.sf(y["cutoff"])
        chances = np.where(event, d.pdf(t), d.sf(t) - unseen) / (d.sf(y["entry"]) - unseen)
    else:
        chances = (d.hazard(t) + y["background"]) ** event * d.sf(t) / d.sf(y["entry"])
    assert_allclose(model.log_likelihood(X, y), np.log(chances).sum())


def test_an_average_is_the_same_however_subjects_are_cut():
    X, y = studies.excess_hazard(np.random.default_rng(2), 60, late=True)
    y, n, weights = without(y, "background"), len(y), 1 + np.arange(len(y)) % 2
    model = ms.FamilySelector([sd.Weibull(), sd.Gamma()], average=True).fit(X, y)
    middle = (y["entry"] + y["time"]) / 2
    cut = sd.make_target(
        np.r_[y["time"], middle],
        np.r_[y["event"], np.zeros(n, bool)],
        entry=np.r_[middle, y["entry"]],
        subject=np.tile(np.arange(n), 2),
    )
    total = model.log_likelihood(pd.concat([X, X]), cut, np.tile(weights, 2))
    assert_allclose(total, model.log_likelihood(X, y, weights))


def by_cluster(model, X, y):
    parts = (y["cluster"] == label for label in np.unique(y["cluster"]))
    return np.array([model.log_likelihood(X[own], y[own]) for own in parts])


def test_a_cluster_follows_one_model_of_an_average():
    X, y = DATA["cluster"]
    families = [sd.Exponential(), sd.SharedFrailty(sd.Exponential())]
    model = ms.FamilySelector(families, average=True).fit(X, y)
    terms = np.transpose([by_cluster(one, X, y) for one in model.estimators_])
    assert model.weights_.min() > 0.01
    assert np.ptp(terms, axis=1).max() > 0.1
    assert_allclose(model.log_likelihood(X, y), special.logsumexp(terms, 1, model.weights_).sum())


@pytest.mark.parametrize("distribution", ["gamma", "lognormal"])
@pytest.mark.parametrize(
    "null", [sd.Weibull(), sd.SharedFrailty(sd.Weibull(), fixed={"variance": 0})]
)
def test_no_frailty_is_tested_by_half_a_chi_square(null, distribution):
    (X, y), alternative = DATA["cluster"], sd.SharedFrailty(sd.Weibull(), distribution)
    result = ms.likelihood_ratio_test(null, alternative, X, y)
    plain = sd.Weibull().fit(X, without(y, "cluster"))
    gain = alternative.fit(X, y).log_likelihood_ - plain.log_likelihood_
    assert result.df == 1
    assert_allclose([result.statistic, result.pvalue], [2 * gain, stats.chi2.sf(2 * gain, 1) / 2])


def test_two_like_clusters_show_no_frailty():
    X, y = DATA["cluster"]
    y = sd.make_target(np.tile(y["time"], 2), cluster=np.arange(200) // 100)
    result = ms.likelihood_ratio_test(
        sd.Weibull(), sd.SharedFrailty(sd.Weibull()), pd.concat([X, X]), y
    )
    assert (result.statistic, result.pvalue, result.df) == (0, 1, 1)


@pytest.mark.slow
def test_the_simulated_test_of_no_frailty_is_near_half_a_chi_square():
    X, y = studies.shared_frailty(np.random.default_rng(0), 200, size=2)
    models = sd.Weibull(), sd.SharedFrailty(sd.Weibull())
    result = ms.likelihood_ratio_test(
        *models, X, y, method="bootstrap", n_resamples=200, random_state=0
    )
    assert 0.4 < np.mean(result.null_sample == 0) < 0.7
    assert 0.01 < np.mean(result.null_sample > stats.chi2.isf(0.1, 1)) < 0.09


def test_weibull_effects_differ_once_covariates_change():
    X, y = DATA["subject"]
    aft, ph = sd.Weibull(fixed={"age": 0}), sd.Weibull(effect="ph")
    with pytest.raises(ValueError, match="not nested"):
        ms.likelihood_ratio_test(aft, ph, X, y)
    assert ms.likelihood_ratio_test(sd.Weibull(fixed={"treated": 0}), ph, X, y).df == 1
    assert ms.likelihood_ratio_test(sd.Exponential(), ph, X, y).df == 1


@pytest.mark.slow
@pytest.mark.parametrize("field", ["subject", "cluster"])
def test_vuong_sums_by_subject_or_cluster(field):
    (X, y), weights = DATA[field], WEIGHTS if field == "subject" else np.ones(100)
    models = [
        in_design(field, m).fit(X, y, weights) for m in (sd.Weibull(), sd.Weibull(effect="po"))
    ]
    units = [y[field] == label for label in np.unique(y[field])]
    gains = np.diff([[m.log_likelihood(X[own], y[own]) for m in models] for own in units]).ravel()
    gains = np.repeat(gains, [int(weights[own][0]) for own in units])
    result = ms.separate_families_test(*models, X, y, method="vuong", sample_weight=weights)
    assert_allclose(result.statistic, gains.mean() / gains.std() * len(gains) ** 0.5, rtol=1e-6)


@pytest.mark.parametrize("field", DATA)
def test_a_path_starts_where_the_first_coefficient_leaves_zero(field):
    X, y = DATA[field]
    model = in_design(field, sd.Weibull()).set_params(l1_ratio=1.0)
    path = ms.penalty_path(model, X, y, n_alphas=2)
    assert not path.coefs[0].any()
    assert model.set_params(alpha=0.98 * path.alphas[0]).fit(X, y).coef_.any()
    assert_allclose(path.bic[1], model.set_params(alpha=path.alphas[1]).fit(X, y).bic_, rtol=1e-6)


@pytest.mark.parametrize("field", ["cutoff", "background", "subject"])
def test_the_test_of_a_constant_hazard_keeps_the_design(field):
    y = DATA[field][1]
    null, weibull = (m.fit(None, y).log_likelihood_ for m in (sd.Exponential(), sd.Weibull()))
    assert_allclose(ms.exponentiality_test(y).statistic, 2 * (weibull - null))


def uniform_chances(field):
    """Return a model and a study without censoring, and each subject's chance of failing sooner."""
    X, y = DATA[field]
    units = y["subject"] if field == "subject" else np.arange(len(y))
    kept = np.isin(units, units[y["event"]])
    X, y, model = X[kept], y[kept], in_design(field, sd.Weibull())
    d = model.fit(X, y).predict_distribution(X).paired
    if field != "subject":
        return model, X, y, d.cdf(y["time"]) / (d.cdf(y["cutoff"]) if field == "cutoff" else 1)
    exposure = pd.Series((y["time"] - y["entry"]) / d.isf(np.exp(-1))).groupby(units[kept]).sum()
    return model, X, y, stats.weibull_min.cdf(exposure, model.params_["shape"])


@pytest.mark.parametrize("field", ["cutoff", "subject", "cluster"])
def test_fit_and_calibration_are_judged_by_each_subjects_chance(field):
    model, X, y, chances = uniform_chances(field)
    result = ms.goodness_of_fit_test(model, X, y, statistic="ks", n_resamples=3, random_state=0)
    assert_allclose(result.statistic, stats.kstest(chances, "uniform").statistic)
    if field == "cluster":
        with pytest.raises(ValueError, match="'cluster'"):
            d_calibration_test(model, X, y)
    else:
        expected = stats.chisquare(np.histogram(chances, 10, (0, 1))[0])
        assert_allclose(d_calibration_test(model, X, y).pvalue, expected.pvalue)


def test_rows_of_a_subject_that_differ_in_weight_are_judged_apart():
    X, y = DATA["subject"]
    model, weights = sd.Weibull(effect="ph").fit(X, y), 1 + y["event"]
    given, apart = (d_calibration_test(model, X, z, weights) for z in (y, without(y, "subject")))
    assert_allclose(given.statistic, apart.statistic)
    with pytest.raises(ValueError, match="same weight"):
        ms.goodness_of_fit_test(model, X, y, sample_weight=weights)


@pytest.mark.parametrize(
    ("fields", "call"),
    [
        ("cluster", lambda X, y: ms.likelihood_ratio_test(sd.Exponential(), sd.Weibull(), X, y)),
        ("cluster", lambda X, y: ms.separate_families_test(sd.Gamma(), sd.Weibull(), X, y)),
        ("cluster", lambda X, y: ms.penalty_path(sd.Weibull(), X, y)),
        ("cluster", ms.burr_test),
        ("background cluster", lambda X, y: ms.goodness_of_fit_test(sd.Weibull(), X, y)),
        ("cluster", lambda X, y: ms.exponentiality_test(y)),
        (" ".join(DATA), lambda X, y: ms.exponentiality_test(y, method="moran")),
        ("cutoff background cluster", lambda X, y: ms.grouped_chi2_test(sd.Weibull(), y, 5)),
    ],
)
def test_other_combinations_are_refused_by_name(fields, call):
    for field in fields.split():
        with pytest.raises(ValueError, match=f"does not support .*'{field}'"):
            call(*DATA[field])
