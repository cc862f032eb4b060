"""Inference under each study design, against closed forms and likelihoods written with SciPy."""

import pickle
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import integrate, stats
from sklearn.base import clone

import sksurvdist as sd
from sksurvdist import inference
from sksurvdist.estimators.fitted import fitted_model
from sksurvdist.fitting.batch import BatchLikelihood
from sksurvdist.inference.bootstrap import refitter
from sksurvdist.model_selection import FamilySelector
from sksurvdist.resampling import Simulation
from tests.study_designs import (
    COEF,
    DESIGNS,
    SCALE,
    SHAPE,
    VARIANCE,
    changing_covariates,
    excess_hazard,
    log_likelihood,
    right_truncation,
    shared_frailty,
)

FRAIL = sd.SharedFrailty(sd.LogNormal())
CASES = {
    "cutoff": (partial(right_truncation, late=True, intervals=True), sd.LogNormal()),
    "background": (partial(excess_hazard, late=True), sd.LogNormal()),
    "subject": (partial(changing_covariates, gaps=True), sd.LogNormal()),
    "cluster": (partial(shared_frailty, late=True), FRAIL),
    "subject and cluster": (partial(changing_covariates, size=5), FRAIL),
}


def fitted(design, n=120, cases=DESIGNS):
    simulate, model = cases[design]
    X, y = simulate(np.random.default_rng(0), n)
    return clone(model).fit(X, y), X, y


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_a_batch_has_the_likelihood_of_each_set(case):
    model, X, y = fitted(case, 60, CASES)
    fit, values, rows = fitted_model(model).read_training(X, y, None)
    # The sets share their labels, and the second has fewer subjects.
    numbers = np.append(np.arange(len(y)), np.flatnonzero(rows.clusters % 2))
    sets = (np.arange(len(numbers)) >= len(y)).astype(int)
    likelihood = BatchLikelihood(fit, values[numbers], rows[numbers], sets)
    found = likelihood.evaluate(np.array([fit.x, fit.x]), np.arange(2))
    for i, own in enumerate(np.split(numbers, [len(y)])):
        log_jacobian = np.log(rows.lower[own][rows.exact[own]]).sum()
        assert found.value[i] - log_jacobian == approx(log_likelihood(model, X.iloc[own], y[own]))
    assert_allclose(-found.hessian[0], np.linalg.inv(fit.covariance), rtol=1e-4)


@pytest.mark.parametrize("design", DESIGNS)
def test_a_profile_band_ends_where_the_likelihood_has_fallen(design):
    model, X, y = fitted(design)
    # At the mean row and a frailty of one, the scale is the time at which the hazard reaches 1.
    if design == "cluster":
        model = model.set_params(fixed={"variance": 1.0}).fit(X, y)
    share = 0.5 if design == "cluster" else -np.expm1(-1)
    row = X[:1] * 0 + model.X_mean_
    band = inference.confidence_band(
        model, row, share, kind="quantile", method="profile", X_train=X, y_train=y
    )
    for end in band.lower.item(), band.upper.item():
        held = clone(model).set_params(fixed={**(model.fixed or {}), "scale": end}).fit(X, y)
        assert 2 * (model.log_likelihood_ - held.log_likelihood_) == approx(3.8415, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["calibrated", "bootstrap"])
@pytest.mark.parametrize("design", DESIGNS)
def test_simulated_intervals_are_near_the_profile_in_a_large_sample(design, method):
    model, X, y = fitted(design, 400)
    name = "variance" if design == "cluster" else "shape"
    limits = partial(inference.confidence_intervals, model, X, y, parameters=name, level=0.8)
    expected = limits()[["lower", "upper"]].to_numpy()
    found = limits(method=method, n_resamples=99, random_state=0)[["lower", "upper"]]
    assert_allclose(found, expected, atol=0.25 * np.ptp(expected))


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
def test_a_selector_is_refitted_under_the_design(design):
    model, X, y = fitted(design, 200)
    selector = FamilySelector([clone(model)]).fit(X, y)
    band = inference.confidence_band(
        selector, X[:1], 8, method="bootstrap", X_train=X, y_train=y, n_resamples=30, random_state=0
    )
    expected = inference.confidence_band(model, X[:1], 8)
    assert band.n_failed == 0 and band.se == approx(expected.se, rel=0.4)
    assert (band.lower + band.upper) / 2 == approx(expected.estimate, abs=1.5 * expected.se[0])


def test_refits_keep_the_baseline_at_the_first_fits_covariates():
    # The rows of a sample of subjects, and so their mean, depend on who survives.
    X, y = changing_covariates(np.random.default_rng(0), 100)
    model = sd.Weibull(fixed={"shape": 1.5, "scale": 9, "treated": 0.5}).fit(X, y)
    training = fitted_model(model).read_training(X, y, None)
    refit = refitter(training, Simulation(1, None, None, 0))(np.random.default_rng(0))
    assert refit.distribution(model.X_mean_[None]).cumulative_hazard(9) == approx(1)


def without_frailty(clusters=40, size=5):
    """Return clusters that are all alike, so that the variance is estimated as zero."""
    time = np.tile(stats.expon.ppf((np.arange(size) + 0.5) / size), clusters)
    y = sd.make_target(time, cluster=np.repeat(np.arange(clusters), size))
    return sd.SharedFrailty(sd.Exponential()).fit(None, y), y


@pytest.mark.parametrize("method", ["wald", "robust", "profile", "calibrated", "bootstrap"])
def test_a_variance_of_zero_has_an_interval(method):
    model, y = without_frailty()
    table = inference.confidence_intervals(
        model, None, y, method=method, parameters="variance", n_resamples=19, random_state=0
    )
    estimate, lower, upper = table.loc["variance", ["estimate", "lower", "upper"]]
    assert estimate == lower == 0 and 0.005 < upper < 0.5


def test_the_wald_limit_at_zero_comes_from_the_score_and_is_stored():
    model, _ = without_frailty()
    # Each cluster has D = A = 5, so its score ((D - A)**2 - D) / 2 is -2.5, and the noise is 1/5.
    upper = 0.2 * np.expm1(stats.norm.ppf(0.975) / (2.5 * 40**0.5) / 0.2)
    model = pickle.loads(pickle.dumps(model))
    assert model.summary().loc["variance", "upper"] == approx(upper, rel=1e-4)
    assert inference.report(model).parameters.loc["variance", "upper"] == approx(upper, rel=1e-4)


def test_the_wald_interval_of_a_small_variance_is_near_the_profile():
    X, y = shared_frailty(np.random.default_rng(0), 500)
    y["cluster"] = np.random.default_rng(2).permutation(y["cluster"])
    model = sd.SharedFrailty(sd.Weibull()).fit(X, y)
    wald = model.summary().loc["variance"]
    profile = inference.confidence_intervals(model, X, y, parameters="variance").iloc[0]
    assert 0 < wald["estimate"] < wald["se"] and wald["lower"] == profile["lower"] == 0
    assert wald["upper"] == approx(profile["upper"], rel=0.1)


def test_the_sandwich_adds_up_each_subjects_scores():
    X, y = changing_covariates(np.random.default_rng(0), 100)
    model = sd.Exponential(effect="ph").fit(X, y)
    # This is Poisson regression, with the scores (d - mean) x.
    mean = (y["time"] - y["entry"]) * model.predict_distribution(X).hazard(1.0)
    table = np.column_stack([np.ones(len(X)), X])
    subjects = np.unique(y["subject"], return_inverse=True)[1]
    scores = np.array([np.bincount(subjects, (y["event"] - mean) * x) for x in table.T])
    influence = np.linalg.solve((table.T * mean) @ table, scores)[1:]
    found = inference.robust_covariance(model, X, y).iloc[1:, 1:]
    assert_allclose(found, influence @ influence.T, rtol=1e-5)


@pytest.mark.parametrize("alpha", [0.0, 0.1])
@pytest.mark.parametrize("design", ["subject", "cluster"])
def test_robust_weights_repeat_a_subject_or_a_row_within_its_cluster(design, alpha):
    model, X, y = fitted(design)
    model.set_params(alpha=alpha)
    labels = np.unique(y[design], return_inverse=True)[1]
    weights = labels % 3
    found = inference.robust_covariance(model.fit(X, y, weights), X, y, sample_weight=weights)
    own = np.append(np.flatnonzero(weights), np.flatnonzero(weights == 2))
    copy = np.arange(len(own)) >= np.count_nonzero(weights)
    X, y = X.iloc[own], y[own]
    y[design] = labels[own] + 500 * copy * (design == "subject")
    assert_allclose(found, inference.robust_covariance(model.fit(X, y), X, y), atol=1e-5)
    assert_allclose(found, inference.robust_covariance(model, X, y, groups=y[design]), atol=1e-5)
    with pytest.raises(ValueError, match=f"groups splits a {design} of y, in rows"):
        inference.robust_covariance(model, X, y, groups=np.arange(len(y)))


@pytest.mark.parametrize(
    "simulate",
    [
        partial(right_truncation, late=True),
        partial(right_truncation, intervals=True),
        partial(excess_hazard, late=True),
        partial(changing_covariates, gaps=True),
        partial(changing_covariates, size=2),
        partial(shared_frailty, size=2, late=True, cut=True),
    ],
)
def test_residuals_of_the_true_model_have_their_distributions(simulate):
    X, y = simulate(np.random.default_rng(0), 3000)
    fixed = {"shape": SHAPE, "scale": SCALE, "treated": COEF[0], "age": COEF[1]}
    model, centred, cluster = sd.Weibull(), X[:2] - X[:2].mean(), None
    if "cluster" in y.dtype.names:
        model, fixed, cluster = sd.SharedFrailty(model), fixed | {"variance": VARIANCE}, [0, 1]
    model.set_params(fixed=fixed).fit(centred, sd.make_target([1, 2], cluster=cluster))
    residuals = partial(inference.residuals, model, X, y, random_state=1)
    assert stats.kstest(residuals(kind="quantile"), "norm").pvalue > 0.01
    assert stats.ttest_1samp(residuals(kind="martingale"), 0.0).pvalue > 0.01


def test_residuals_under_a_cutoff_are_of_the_truncated_distribution():
    model = sd.Weibull(fixed={"shape": 2, "scale": 1}).fit(None, [1, 2])
    time, entry, cutoff = np.array([[0.5, 1, 2], [0, 0.5, 1], [1, 3, np.inf]])
    y = sd.make_target(time, [1, 0, 1], entry=entry, cutoff=cutoff)
    expected = [*-stats.truncweibull_min(2, entry[:2], cutoff[:2]).logsf(time[:2]), 3]
    assert_allclose(inference.residuals(model, None, y), expected)
    assert_allclose(
        inference.residuals(model, None, y, kind="martingale"), np.subtract([1, 0, 1], expected)
    )


def test_a_death_counts_by_its_share_of_the_hazard():
    model = sd.Exponential(fixed={"scale": 2}).fit(None, [1, 2])
    time, event, rate = np.array([[1, 4, 3, 2], [1, 1, 0, 1], [0.1, 2, 1, 0]])
    residuals = partial(
        inference.residuals, model, None, sd.make_target(time, event, background=rate)
    )
    assert_allclose(residuals(kind="martingale"), event * 0.5 / (0.5 + rate) - time / 2, atol=1e-12)
    z = np.geomspace(1e-9, 5, 100_000)[:, None]
    gains = event * np.log((rate + z / 2) / (rate + 0.5)) - (z - 1) * time / 2
    assert_allclose(residuals(kind="deviance") ** 2, 2 * gains.max(axis=0), atol=1e-6)


@pytest.mark.parametrize("size", [None, 5])
def test_a_subjects_residuals_add_up_to_the_hazard_of_its_path(size):
    X, y = changing_covariates(np.random.default_rng(0), 100, size=size)
    model = (FRAIL if size else sd.LogNormal()).fit(X, y)
    found = inference.residuals(model, X, y)
    for subject in np.unique(y["subject"])[:5]:
        own = np.flatnonzero(y["subject"] == subject)
        own = own[np.argsort(y["entry"][own])]
        path = sd.predict_path(model, X.iloc[own], y["entry"][own])
        assert_allclose(found[own].cumsum(), path.cumulative_hazard(y["time"][own]), rtol=1e-7)


def test_a_residual_allows_for_the_truncation_of_its_whole_cluster():
    model = sd.SharedFrailty(sd.Exponential(), fixed={"scale": 1, "variance": 0.5})
    y = sd.make_target([2, 1], entry=[1, 0], cutoff=[np.inf, 3], cluster=[0, 0])

    def both_seen(t):
        density = stats.gamma(2, scale=0.5).pdf
        return integrate.quad(lambda z: density(z) * np.exp(-z * t) * -np.expm1(-3 * z), 0, 50)[0]

    found = inference.residuals(model.fit(None, y), None, y)[0]
    assert found == approx(np.log(both_seen(1) / both_seen(2)))


def test_a_report_names_the_design_and_counts_its_units():
    model, _, y = fitted("subject and cluster", cases=CASES)
    found = inference.report(pickle.loads(pickle.dumps(model)))
    assert (found.designs, found.n_rows, found.n_clusters) == (("subject", "cluster"), len(y), 24)
    assert f"120 subjects, {len(y)} rows, 24 clusters, {y['event'].sum()} events" in str(found)
    assert "conditional" in str(found) and "cumulative exposure" in str(found)
    model, X, _ = fitted("background")
    assert "net survival" in str(inference.report(model))
    assert "net survival" in inference.standardize(model, X, 5, at={"treated": 1}).method


def test_bands_under_a_frailty_are_marginal_and_count_its_variance():
    model, X, _ = fitted("cluster", 400)

    def survival(shape, scale, variance, *coef):
        hazards = (8 / scale / np.exp((X - model.X_mean_) @ coef)) ** shape
        return np.mean((1 + variance * hazards) ** (-1 / variance))

    x = model.summary()["estimate"].to_numpy()
    slopes = [(survival(*x + h) - survival(*x - h)) / 2e-6 for h in 1e-6 * np.eye(len(x))]
    error = np.sqrt(slopes @ model.covariance_ @ slopes)
    for band in (
        inference.standardize(model, X, 8, at={}),
        inference.delta_method(model, X, lambda d: d.sf(8).mean()),
    ):
        assert_allclose(np.ravel([band.estimate, band.se]), [survival(*x), error], rtol=1e-4)
    draws = inference.sample_distributions(model, X, 400, random_state=0).sf(8).mean(axis=1)
    assert draws.std() == approx(error, rel=0.15)


def test_membership_follows_bayes_rule_under_each_design():
    cure = sd.MixtureCure(sd.Exponential(), fixed={"cure": 0.3, "scale": 2, 0: np.log(2)})
    cure.fit([[-1], [1]], [1, 2])

    def cured(x, *outcomes, **design):
        y = sd.make_target(*outcomes, **design)
        return inference.predict_membership(cure, np.reshape(x, (-1, 1)), y)[:, 0]

    def posterior(if_cured, if_not):
        return 0.3 * if_cured / (0.3 * if_cured + 0.7 * if_not)

    alive = np.exp(-1.0)
    expected = posterior(0.1, 0.6 * alive), posterior(1, alive)
    assert_allclose(cured([0, 0], [2, 2], [1, 0], background=0.1), expected)
    assert_allclose(cured([0, 0], [2, 2], [0, 0], cutoff=[5, np.inf]), [0, posterior(1, alive)])
    # Two units of time at full speed, and then four at half speed.
    found = cured([1, 0], [6, 2], [0, 0], entry=[2, 0], subject=["a", "a"])
    assert_allclose(found, posterior(1, alive ** np.array([2, 1])))
    with pytest.raises(ValueError, match="predict_membership does not support shared frailty"):
        cured([0], [2], cluster=[1])


def test_a_cutoff_does_not_change_the_membership_of_a_failure():
    model = sd.Mixture([sd.Exponential(), sd.Weibull()]).fit(*sd.datasets.load_aarset())
    expected = model.predict_membership(None, [5, 70])
    assert_allclose(model.predict_membership(None, sd.make_target([5, 70], cutoff=75)), expected)
