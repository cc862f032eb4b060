"""Nonparametric estimates and scores under each study design."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special

import sksurvdist as sd
from sksurvdist import metrics
from sksurvdist import nonparametric as npm
from sksurvdist.model_selection import grouped_chi2_test
from sksurvdist.reliability import total_time_on_test, weibayes
from tests import study_designs as studies

X, CUT = studies.changing_covariates(np.random.default_rng(0), 60)
SUBJECTS = pd.DataFrame(CUT).groupby("subject").max()
WHOLE = sd.make_target(SUBJECTS["time"], SUBJECTS["event"])


@pytest.mark.parametrize(
    "estimate",
    [
        lambda y: list(vars(npm.kaplan_meier(y)).values())[:-1],
        lambda y: npm.nelson_aalen(y).upper,
        lambda y: npm.turnbull(y).estimate,
        lambda y: npm.kernel_hazard(y).estimate,
        npm.life_table,
        lambda y: total_time_on_test(y).scaled,
        lambda y: weibayes(y, 2).median(),
        lambda y: grouped_chi2_test(sd.Weibull(), y, 5).statistic,
    ],
)
def test_start_stop_rows_give_the_estimate_of_whole_subjects(estimate):
    assert_allclose(estimate(CUT), estimate(WHOLE))


@pytest.mark.parametrize("estimate", [npm.kaplan_meier, npm.nelson_aalen])
def test_limits_for_clusters_are_those_of_the_infinitesimal_jackknife(estimate):
    rng = np.random.default_rng(1)
    entry, cluster, weights = rng.integers(3, size=(3, 50)) * [[1], [4], [1]]
    time, cluster = entry + rng.integers(8, size=50), cluster + rng.integers(2, size=50)
    event, weights = (rng.random(50) < 0.6) & (time > entry) & (time < 8), weights + 1.0

    def hazard(values):
        return -np.log(values) if estimate is npm.kaplan_meier else values

    def moved(label, step):
        own = weights * (1 + step * (cluster == label))
        return hazard(estimate(sd.make_target(time, event, entry=entry), own).estimate)

    slopes = [(moved(label, 1e-5) - moved(label, -1e-5)) / 2e-5 for label in set(cluster)]
    found = estimate(sd.make_target(time, event, entry=entry, cluster=cluster), weights)
    centre, limit = hazard(found.estimate), hazard(found.upper)
    known = centre > 0
    errors = abs(np.log(limit[known] / centre[known])) * centre[known] / special.ndtri(0.975)
    assert_allclose(errors, np.linalg.norm(slopes, axis=0)[known], rtol=1e-6)


def test_clusters_of_one_have_greenwoods_limits_and_one_cluster_has_none():
    time, event = [1, 2, 2, 3, 5, 8], [1, 1, 0, 1, 0, 1]
    plain, alone, together = (
        npm.kaplan_meier(sd.make_target(time, event, cluster=cluster))
        for cluster in (None, range(6), [0] * 6)
    )
    assert_allclose(alone.lower, plain.lower)
    assert np.isnan(together.lower).all()


def test_concordance_compares_a_failure_with_the_rows_then_at_risk():
    y = CUT.copy()
    y["time"], y["entry"] = np.ceil(y["time"]), np.ceil(y["entry"])
    kept = y["time"] > y["entry"]
    y, model = y[kept], sd.Weibull(effect="ph").fit(X, CUT)
    risk, t = model.predict(X[kept]), y["time"][y["event"], None]
    at_risk = (y["entry"] < t) & ((t < y["time"]) | ((t == y["time"]) & ~y["event"]))
    expected = (np.sign(risk[y["event"], None] - risk)[at_risk].mean() + 1) / 2
    assert_allclose([model.score(X[kept], y), metrics.concordance_index(y, risk)], expected)


def test_clusters_are_scored_by_marginal_predictions():
    X, y = studies.shared_frailty(np.random.default_rng(0), 60)
    y["event"] = True
    model = sd.SharedFrailty(sd.Weibull()).fit(X, y)
    errors = (y["time"] > 8) - model.predict_distribution(X).sf(8)
    assert_allclose(metrics.brier_score(model, X, y, [8]), np.mean(errors**2))
    assert model.score(X, y) == metrics.concordance_index(y["time"], model.predict(X))


MODEL = sd.Weibull().fit(None, WHOLE)


@pytest.mark.parametrize(
    ("also", "call"),
    [
        ("", npm.kaplan_meier),
        ("", npm.nelson_aalen),
        ("", npm.turnbull),
        ("", total_time_on_test),
        ("", lambda y: MODEL.score(None, y)),
        ("", lambda y: metrics.concordance_index(y, y["time"])),
        ("cluster", npm.life_table),
        ("cluster", npm.kernel_hazard),
        ("subject", lambda y: metrics.integrated_brier_scorer(MODEL, None, y)),
        ("subject cluster", sd.Homographic().moment_estimate),
    ],
)
def test_other_combinations_are_refused_by_name(also, call):
    for field in "cutoff", "background", *also.split():
        with pytest.raises(ValueError, match=f"does not support .*'{field}'"):
            call(sd.make_target([2.0, 3.0, 4.0], **{field: [5, 6, 7]}))
