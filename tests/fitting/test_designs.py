"""The likelihood under each study design: its value against SciPy, and its derivatives."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats

import sksurvdist as sd
from sksurvdist.estimators.fitted import fitted_model
from sksurvdist.fitting import tolerances
from sksurvdist.fitting.likelihood import sums
from sksurvdist.fitting.likelihood.objective import Objective
from sksurvdist.fitting.likelihood.posterior import log_integrals
from tests import study_designs as studies
from tests.benchmarks.tools import peak_bytes
from tests.marks import slow
from tests.studies import design_sweep, sweep

FRAILTY = studies.shared_frailty
CASES = {
    "cutoff": studies.right_truncation,
    "cutoff, entry, intervals": partial(studies.right_truncation, late=True, intervals=True),
    "background, entry": partial(studies.excess_hazard, late=True),
    "subject": studies.changing_covariates,
    "subject, gaps": partial(studies.changing_covariates, gaps=True),
}
CLUSTERED = {
    "cluster": FRAILTY,
    "cluster, entry": partial(FRAILTY, late=True),
    "cluster, intervals": partial(FRAILTY, intervals=True),
    "cluster, cutoff, entry, intervals": partial(FRAILTY, late=True, intervals=True, cut=True),
    "cluster, subject, gaps": partial(studies.changing_covariates, gaps=True, size=5),
}
ALL = [(name, None) for name in CASES]
ALL += [
    slow(name, frailty, when="cutoff" in name)
    for name in CLUSTERED
    for frailty in ("gamma", "lognormal")
]


def fitted(name, frailty, **settings):
    rng = np.random.default_rng(3)
    X, y = (CASES | CLUSTERED)[name](rng, 60)
    weights = rng.integers(1, 3, len(y)) * 0.75
    model = sd.LogNormal(**settings)
    if frailty:
        model = sd.SharedFrailty(sd.LogNormal(), frailty, fixed={"variance": 0.5}, **settings)
    return model.fit(X, y, weights), X, y, weights


@pytest.mark.parametrize(("name", "frailty"), ALL)
def test_value(name, frailty):
    model, X, y, weights = fitted(name, frailty)
    expected = studies.log_likelihood(model, X, y, weights)
    assert_allclose([model.log_likelihood_, model.log_likelihood(X, y, weights)], expected, 1e-9)


@pytest.mark.parametrize(
    "settings", [slow({}), {"alpha": 0.02}, slow({"effect": "po", "shape_features": [1]})]
)
@pytest.mark.parametrize(("name", "frailty"), ALL)
def test_derivatives(name, frailty, settings):
    model, X, y, weights = fitted(name, frailty, **settings)
    fit, values, rows = fitted_model(model).read_training(X, y, weights)
    pointwise, free = fit.pointwise(values, rows), np.ones(len(fit.x), dtype=bool)
    at = partial(sums.log_likelihood, pointwise.store(), fit.layout, free=free)
    points = [fit.x + 0.05]
    if frailty:
        points.append(np.where(np.arange(len(free)) == 2, 0.0, points[0]))
    for x in points:
        with np.errstate(all="ignore"):
            value, gradient, hessian = at(x)
            # One-sided differences of second order, since the variance cannot fall below zero.
            near, far = ([at(x + k * 1e-5 * step) for step in np.eye(len(x))] for k in (1, 2))
        for order, (lower, exact) in enumerate([(value, gradient), (gradient, hessian)]):
            slopes = [(4 * a[order] - b[order] - 3 * lower) / 2e-5 for a, b in zip(near, far)]
            assert_allclose(exact, slopes, atol=2e-4 * abs(exact).max())
        assert_allclose(weights @ pointwise.scores(x, free), gradient, atol=1e-9)


@pytest.mark.parametrize("frailty", ["gamma", "lognormal"])
@pytest.mark.parametrize("name", CLUSTERED)
def test_no_frailty_is_the_base(name, frailty):
    X, y = CLUSTERED[name](np.random.default_rng(0), 60)
    shared = sd.SharedFrailty(sd.Weibull(), frailty, fixed={"variance": 0}).fit(X, y)
    base = sd.Weibull().fit(X, pd.DataFrame(y).drop(columns="cluster"))
    assert_allclose(shared.log_likelihood_, base.log_likelihood_, rtol=1e-11)
    assert_allclose(shared.frailties_, 1.0, rtol=1e-8)


@pytest.mark.parametrize("name", [*CASES, slow("cluster, intervals"), "cluster, subject, gaps"])
def test_small_blocks_subsamples_and_sparse_rows_change_nothing(name, monkeypatch):
    X, y = (CASES | CLUSTERED)[name](np.random.default_rng(1), 400)
    model = sd.SharedFrailty(sd.Weibull(), "lognormal") if name in CLUSTERED else sd.Weibull()
    expected = model.fit(X, y).log_likelihood_, *model.coef_
    for constant in "BLOCK_ROWS", "MIN_SUBSAMPLE", "CONCAVE_SUBSAMPLE_ROWS", "INTEGRALS_AT_ONCE":
        monkeypatch.setattr(tolerances, constant, 70)
    for constant in "SUBSAMPLE_PER_COVARIATE", "MIN_THREADED_ROWS":
        monkeypatch.setattr(tolerances, constant, 1)
    X = sparse.csr_array(X.to_numpy())
    model.set_params(n_jobs=2).fit(X, y)
    assert_allclose([model.log_likelihood_, *model.coef_], expected, rtol=1e-5)
    assert_allclose(model.log_likelihood(X, y), expected[0], rtol=1e-10)


@pytest.mark.parametrize(
    "name", [*CASES, "cluster, entry", slow("cluster, cutoff, entry, intervals")]
)
def test_tables_that_truncation_terms_borrow_change_nothing(name, monkeypatch):
    rng = np.random.default_rng(2)
    X, y = (CASES | CLUSTERED)[name](rng, 120)
    weights = None if "subject" in name else rng.integers(3, size=len(y))
    model = sd.Weibull(effect="ph")
    model = sd.SharedFrailty(model) if name in CLUSTERED else model
    expected = model.fit(X, y, weights).log_likelihood_, *model.coef_
    monkeypatch.setattr("sksurvdist.fitting.data.dataset.LARGE_PAGE_CELLS", 0)
    assert_allclose([model.fit(X, y, weights).log_likelihood_, *model.coef_], expected, rtol=1e-6)


@pytest.mark.parametrize("settings", [{"gaps": True}, {}, slow({"gaps": True, "size": 3})], ids=str)
def test_long_histories_are_searched_in_fewer_periods(settings, monkeypatch):
    X, y = studies.changing_covariates(np.random.default_rng(0), 24, periods=500, **settings)
    model = sd.SharedFrailty(sd.Weibull()) if "size" in settings else sd.Weibull()
    expected = model.fit(X, y).log_likelihood_, *model.coef_
    sizes, evaluate = [], Objective.evaluate

    def counted(objective, *args):
        sizes.append(objective.problem.data.summary.n_rows)
        return evaluate(objective, *args)

    monkeypatch.setattr(Objective, "evaluate", counted)
    monkeypatch.setattr(tolerances, "CONCAVE_SUBSAMPLE_ROWS", 1000)
    assert_allclose([model.fit(X, y).log_likelihood_, *model.coef_], expected, rtol=1e-6)
    assert 0 < sizes.count(max(sizes)) <= 5 and min(sizes) < max(sizes) / 8


def test_a_lognormal_frailty_of_no_variance_keeps_a_huge_hazard():
    frailty = sd.SharedFrailty(sd.Weibull(), "lognormal").make_family().shared_frailty
    hazard = np.geomspace(1, 1e24, 25)
    with np.errstate(all="ignore"):
        logs = log_integrals(frailty, np.full(25, 3.0), hazard, np.float64(0))[0]
    # Past 1e17 the nodes may be lost in rounding, and the cluster then counts as impossible.
    found = (hazard < 2e17) | ~np.isnan(logs)
    assert_allclose(logs[found], -hazard[found], rtol=1e-4)


def test_a_truncated_cluster_gains_nothing_from_rounding():
    case = design_sweep.make_case(953207)
    free, rival = (sweep.fit(case, fixed)[0] for fixed in (None, {"shape": 1.0567841432436487}))
    assert rival.log_likelihood_ < free.log_likelihood_ < 0


def test_exposure_over_many_gaps_takes_memory_in_proportion_to_the_rows():
    n, rng = 3000, np.random.default_rng(0)
    x, entry = rng.normal(size=(3, n)), np.tile(np.arange(n) + 0.5, (3, 1))
    stop, failed = entry + rng.choice([0.5, 1.0], (3, n)), entry > n - 1
    y = sd.make_target(
        *map(np.ravel, (stop, failed)), entry=entry.ravel(), subject=np.repeat([0, 1, 2], n)
    )
    model = sd.LogLogistic(fixed={"shape": 2, "scale": 900, 0: 0.5})
    # Written out, the shares of 4,500 runs in 1,500 earlier periods each would take over 100 MB.
    assert peak_bytes(partial(model.fit, x.reshape(-1, 1), y)) < 1e7

    rate = np.exp(-0.5 * (x - x.mean()))
    ages = np.cumsum(rate, axis=1) - rate + 0.5 * rate[:, :1]
    ends, base = ages + rate * (stop - entry), stats.fisk(2, scale=900)
    expected = np.where(failed, base.logpdf(ends) + np.log(rate), base.logsf(ends)) - base.logsf(
        ages
    )
    assert_allclose(model.log_likelihood_, expected.sum(), rtol=1e-9)
