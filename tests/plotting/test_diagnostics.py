import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sksurvdist as sd
from sksurvdist.datasets import load_aarset, load_head_and_neck
from sksurvdist.metrics import HypothesisTestResult
from sksurvdist.model_selection import FamilySelector, simulate_statistic
from sksurvdist.plotting import (
    CoefficientDisplay,
    FamilyComparisonDisplay,
    HazardDisplay,
    MomentRatioDisplay,
    NullDistributionDisplay,
    ProfileLikelihoodDisplay,
    ResidualDisplay,
)
from tests.catalogue import make_data


def ticks(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


@pytest.mark.parametrize("kind", ["cox_snell", "quantile"])
def test_residuals_follow_the_diagonal_only_for_the_true_family(kind, ax):
    rng = np.random.default_rng(0)
    lives, end = rng.weibull(2, 3000), rng.uniform(0, 3, 3000)
    y, gaps = sd.make_target(np.minimum(lives, end), lives < end), []
    for model in (sd.Weibull(), sd.Exponential()):
        display = ResidualDisplay.from_estimator(model.fit(None, y), None, y, ax, kind=kind)
        gaps.append(np.median(abs(display.x - display.y)))
    assert gaps[0] < 0.03 < 0.1 < gaps[1]


def test_martingale_residuals_against_a_column(ax):
    X, time, event = make_data()
    X, y = pd.DataFrame(X, columns=["age", "sex"]), sd.make_target(time, event)
    model = sd.Weibull().fit(X, y)
    display = ResidualDisplay.from_estimator(model, X, y, ax, kind="martingale", against="age")
    assert_allclose(display.y, event - model.predict_distribution(X).paired.cumulative_hazard(time))
    assert_allclose(display.x, X["age"])
    assert ax.get_xlabel() == "age"


def test_coefficients_are_named_through_a_pipeline(ax):
    X, time, _ = make_data()
    X = pd.DataFrame(X, columns=["age", "sex"])
    model = make_pipeline(StandardScaler(), sd.Weibull(effect="ph")).fit(X, time)
    display = CoefficientDisplay.from_estimator(model, ax=ax, ratios=True)
    assert ticks(ax) == ["age", "sex"]
    assert ax.get_xlabel().startswith("Hazard ratio")
    assert_allclose(ax.lines[0].get_xdata(), np.exp(model[-1].coef_))
    assert_allclose(display.table, model[-1].summary().iloc[2:][["estimate", "lower", "upper"]])
    clearest = CoefficientDisplay.from_estimator(
        model, X, time, ax, method="profile", max_features=1
    )
    assert_allclose(clearest.table, display.table[:1], 0.05)
    with pytest.raises(ValueError, match="no covariates"):
        CoefficientDisplay.from_estimator(sd.Weibull().fit(None, time), ax=ax)


def test_profile_meets_its_cut_off_at_the_interval(ax):
    X, y = load_aarset()
    display = ProfileLikelihoodDisplay.from_estimator(sd.Weibull().fit(X, y), X, y, ax=ax)
    assert display.estimate == pytest.approx(0.94904, abs=1e-5)
    heights = np.interp([display.lower, display.upper], *ax.lines[0].get_data())
    assert_allclose(heights, -3.8415 / 2, 0.01)


def test_comparison_ranks_and_names_limits_and_failures(ax):
    table = pd.DataFrame(
        {
            "family": ["Pareto", "BurrXII", "Weibull", "Frechet"],
            "aic": [np.nan, 12.0, 10.0, 510.0],
            "boundary": [None, "Weibull", None, None],
        }
    )
    assert_allclose(FamilyComparisonDisplay.from_table(table, ax).differences, [0, 2, 500, np.nan])
    assert ticks(ax) == ["Weibull", "BurrXII → Weibull", "Frechet", "Pareto"]
    assert ax.texts[-1].get_text() == "not fitted"
    with pytest.raises(ValueError, match="cv="):
        FamilyComparisonDisplay.from_table(table, ax, criterion="cv")


def test_null_law_is_drawn_beside_both_asymptotes(ax):
    sample = np.maximum(stats.norm.ppf(np.arange(0.5, 1000) / 1000), 0) ** 2
    NullDistributionDisplay.from_result(HypothesisTestResult(2.0, 0.08, 1, "", sample), ax)
    simulated, plain, mixture = (np.interp(2.7055, *line.get_data()) for line in ax.lines[:3])
    assert_allclose([simulated, plain, mixture], [0.05, 0.1, 0.05], 0.02)
    with pytest.raises(ValueError, match="bootstrap"):
        NullDistributionDisplay.from_result(HypothesisTestResult(2.0, 0.08, 1, "chi-square"), ax)


@pytest.mark.parametrize("burr_type", ["XII", "III"])
def test_moment_diagram_shows_the_sample(burr_type, ax):
    sample = np.random.default_rng(0).lognormal(size=300)
    MomentRatioDisplay.from_data(sample, ax, burr_type=burr_type)
    point = stats.skew(sample), stats.kurtosis(sample, fisher=False)
    assert_allclose(ax.lines[-1].get_xydata()[0], point)
    assert point[0] < ax.get_xlim()[1] and point[1] < ax.get_ylim()[1]


@pytest.mark.parametrize("average", [False, True])
def test_a_selector_is_drawn(average, ax):
    X, y = load_head_and_neck()
    families = [sd.Weibull(), sd.LogNormal()]
    selector = FamilySelector(families, average=average).fit(X, y)
    gaps = FamilyComparisonDisplay.from_estimator(selector, ax).differences
    assert list(gaps.index) == ["LogNormal", "Weibull"]
    assert_allclose(
        FamilyComparisonDisplay.from_data(X, y, ax, families=families).differences, gaps
    )
    turn = HazardDisplay.from_estimator(selector, X, y, ax).curves[0].turning_points[-1]
    assert np.isnan(turn[2]) == average


def test_a_simulation_is_drawn(ax):
    truth = sd.Exponential().distribution(scale=1)
    result = simulate_statistic(
        sd.Exponential(), sd.Weibull(), truth, 30, n_resamples=20, random_state=0
    )
    display = NullDistributionDisplay.from_result(result, ax, asymptote="chi2")
    assert_allclose(display.sample, np.sort(result.statistics))
    assert display.df == 1
