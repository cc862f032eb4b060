"""Bands, standardisation, reports, scores and plots for competing risks."""

import inspect

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import special
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.datasets import load_cgvhd
from sksurv.nonparametric import cumulative_incidence_competing_risks

import sksurvdist as sd
from sksurvdist import CompetingRisks, Exponential, Weibull, inference, metrics, plotting
from sksurvdist.model_selection import FamilySelector
from sksurvdist.nonparametric import aalen_johansen
from tests.competing.samples import make_parts

X, Y = make_parts()
TIMES = np.array([1.0, 5.0, 12.0])
KIND = "cumulative_incidence"


@pytest.fixture(scope="module")
def model():
    return make_pipeline(StandardScaler(), CompetingRisks(Weibull())).fit(X, Y)


def test_bands_for_constant_hazards_have_closed_forms():
    """The log rates are independent, each with a variance of one over its failures."""
    model = CompetingRisks(Exponential()).fit(None, Y)
    counts = np.array([(Y["cause"] == cause).sum() for cause in model.causes_])
    band = inference.confidence_band(model, None, [0, np.inf], kind=KIND, cause="surge")
    ends = np.log(counts[0] / counts[1]) + 1.959964 * np.sqrt((1 / counts).sum()) * np.array(
        [-1, 1]
    )
    assert_allclose([band.lower, band.upper], np.c_[[0, 0], special.expit(ends)], rtol=1e-6)
    hazard = inference.confidence_band(model, None, 3, kind="hazard")
    assert hazard.se == pytest.approx(np.sqrt(counts.sum()) / Y["time"].sum(), rel=1e-6)
    mean = inference.delta_method(model, None, lambda d: d.without("surge").mean())
    assert mean.se == pytest.approx(mean.estimate / np.sqrt(counts[1]), rel=1e-5)


def test_bands_agree_with_draws(model):
    band = inference.confidence_band(model, X[:2], TIMES, kind=KIND, conditional_after=0.5)
    draws = inference.sample_distributions(model, X[:2], 1000, random_state=0)
    assert_allclose(draws.given(0.5).cumulative_incidence(TIMES).std(axis=0), band.se, rtol=0.25)
    table = band.to_frame().set_index(["row", "cause", "time"])
    assert table.loc[(1, "wear", 5.0), "upper"] == band.upper[1, 1, 1]


def test_an_average_of_one_family_twice_has_that_familys_band():
    twice = FamilySelector({"a": Weibull(), "b": Weibull()}, average=True)
    averaged, plain = (
        inference.confidence_band(CompetingRisks(e).fit(X, Y), X[:2], TIMES, kind=KIND)
        for e in ({"surge": Weibull(), "wear": twice}, Weibull())
    )
    assert_allclose(averaged.se, plain.se, rtol=1e-5)
    assert "averaged" in averaged.method and "averaged" not in plain.method


def test_standardised_incidence_is_the_mean_over_the_rows(model):
    def means(d):
        return d.cumulative_incidence(TIMES).reshape(2, 40, 2, -1).mean(axis=1)

    both = pd.concat([X[:40].assign(coated=0), X[:40].assign(coated=1)])
    for how, function in [(None, means), ("difference", lambda d: np.diff(means(d), axis=0))]:
        band = inference.standardize(
            model, X[:40], TIMES, at={"coated": [0, 1]}, kind=KIND, contrast=how
        )
        direct = inference.delta_method(model, both, function)
        assert_allclose([band.estimate, band.se], [direct.estimate, direct.se], 1e-4, 1e-9)
    display = plotting.BandDisplay.from_band(band, Figure().subplots())
    assert display.labels[1] == "coated = 1 vs. coated = 0, cause wear"


def test_a_contrast_compares_one_cause(model):
    sides = (model, X[:1]), (model, X[1:2])
    ratio = inference.contrast(*sides, TIMES, kind=KIND, cause="wear")
    first, second = sd.predict_distribution(model, X[:2]).cumulative_incidence(TIMES, "wear")
    assert_allclose(ratio.estimate, first / second)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cause": "wear"}, "cause goes with kind"),
        ({"kind": KIND, "cause": "rust"}, "Unknown cause 'rust'"),
        ({"method": "profile", "X_train": X, "y_train": Y}, "not support CompetingRisks"),
        ({"covariance": np.eye(8)}, "not support CompetingRisks"),
    ],
)
def test_unsupported_bands_are_named(model, options, message):
    with pytest.raises(ValueError, match=message):
        inference.confidence_band(model, X[:1], TIMES, **options)


def test_incidence_needs_a_competing_model(model):
    with pytest.raises(ValueError, match="need a CompetingRisks"):
        inference.confidence_band(model[-1].estimators_["wear"], [[0, 0]], TIMES, kind=KIND)


def test_a_rare_cause_is_named():
    model = CompetingRisks(Exponential()).fit(None, load_cgvhd()[1])
    with pytest.warns(sd.FewFailuresWarning, match="Cause [23] has only 5"):
        inference.confidence_band(model, None, 1, kind=KIND)


def test_a_report_has_each_cause(model):
    wear = model[-1].estimators_["wear"]
    result = inference.report(model, covariance={"wear": 4 * wear.covariance_})
    row = result.coefficients.loc["wear", "coated"]
    assert [row["estimate"], row["se"]] == pytest.approx(wear.summary().iloc[-1, :2] * [1, 2])
    assert result.aic == pytest.approx(model[-1].aic_)
    assert "Cause wear: Weibull" in str(result) and "Cause surge" in result.to_html()


def test_the_brier_score_without_censoring_is_a_mean_square():
    X, y = make_parts(late=True)
    X, y = X[y["event"]], y[y["event"]]
    model = CompetingRisks(Weibull()).fit(X, y)
    predicted = model.predict_cumulative_incidence(X, TIMES, conditional_after=y["entry"])[:, 0]
    happened = (y["cause"] == "surge")[:, None] & (y["time"][:, None] <= TIMES)
    expected = np.average((happened - predicted) ** 2, 0, y["entry"][:, None] <= TIMES)
    assert_allclose(metrics.brier_score(model, X, y, TIMES, cause="surge"), expected)


def test_the_brier_score_allows_for_censoring():
    rng, model = np.random.default_rng(0), CompetingRisks(Exponential()).fit(None, Y)
    life, end = rng.exponential(6, 40_000), rng.uniform(0, 14, 40_000)
    y = sd.make_competing_target(
        np.minimum(life, end),
        np.where(life > end, "", rng.choice(model.causes_, len(life))),
        censored=None,
    )
    truth, predicted = (
        -np.expm1(-TIMES / 6) / 2,
        model.predict_cumulative_incidence(None, TIMES)[0, 1],
    )
    expected = truth * (1 - truth) + (truth - predicted) ** 2
    assert_allclose(metrics.brier_score(model, None, y, TIMES, cause="wear"), expected, atol=0.004)
    scorer = metrics.make_cause_scorer("wear", times=TIMES)
    assert -scorer(model, None, y) == pytest.approx(np.trapezoid(expected, TIMES) / 11, abs=0.004)


def test_concordance_counts_the_pairs_of_wolbers():
    X, y = make_parts(late=True)
    risk, weight = X["load"].to_numpy(), np.arange(len(y)) % 3
    t, competed = y["time"][:, None], y["cause"] == "wear"
    pairs = (y["cause"] == "surge")[:, None] & ((y["time"] > t) | competed) & (y["entry"] < t)
    expected = np.average(risk[:, None] > risk, weights=pairs * np.outer(weight, weight))
    assert metrics.concordance_index(y, risk, weight, cause="surge") == pytest.approx(expected)
    with pytest.raises(ValueError, match="no failure from the cause 'rust'"):
        metrics.concordance_index(y, risk, cause="rust")


def test_the_concordance_scorer_ranks_by_incidence(model):
    risk = sd.predict_distribution(model, X).cumulative_incidence(5, "surge")
    score = metrics.make_cause_scorer("surge", "concordance", times=5)(model, X, Y)
    assert score == metrics.concordance_index(Y, risk, cause="surge") > 0.55


def test_aalen_johansen_with_weights_is_scikit_survivals_with_repeats():
    _, y = load_cgvhd()
    weight = 1 + np.arange(len(y)) % 3
    repeated = np.repeat(y, weight)
    _, curves, limits = cumulative_incidence_competing_risks(
        repeated["status"], repeated["ftime"], conf_type="log-log", var_type="Dinse_Approx"
    )
    for cause, steps in aalen_johansen(y, weight).items():
        assert_allclose([steps.estimate, steps.lower, steps.upper], [curves[cause], *limits[cause]])


@pytest.mark.parametrize("stacked", [False, True])
def test_the_plot_follows_data_with_delayed_entry(stacked):
    X, y = make_parts(6000, late=True)
    model, ax = CompetingRisks(Weibull()).fit(X, y), Figure().subplots()
    display = plotting.IncidenceDisplay.from_estimator(model, X, y, ax, stacked=stacked, level=None)
    for curve in display.curves:
        assert_allclose(curve.empirical(curve.time), curve.estimate, atol=0.035)
    assert (display.curves[-1].estimate[-1] > 0.95) == stacked


def test_the_plot_has_bands_for_one_cause_by_group(model):
    weight, ax = np.arange(len(Y)) % 3, Figure().subplots()
    display = plotting.IncidenceDisplay.from_estimator(
        model, X, Y, ax, cause="wear", groups="coated", sample_weight=weight, times=TIMES
    )
    own, curve = (X["coated"] == 1).to_numpy(), display.curves[1]
    band = inference.standardize(
        model, X[own], TIMES, at={}, kind=KIND, cause="wear", sample_weight=weight[own]
    )
    assert_allclose([curve.lower, curve.upper], [band.lower[0], band.upper[0]], rtol=1e-4)
    assert_allclose(curve.empirical(TIMES), aalen_johansen(Y[own], weight[own])["wear"](TIMES))
    assert curve.label == "wear, coated = 1"
    with pytest.raises(ValueError, match="one group"):
        display.from_estimator(model, X, Y, ax, stacked=True, groups="coated")


def takes_a_model():
    modules = (sd, inference, metrics, sd.model_selection, plotting, sd.reliability)
    for name, item in ((name, getattr(m, name)) for m in modules for name in m.__all__):
        function = getattr(item, "from_estimator", item)
        if callable(function) and not inspect.isclass(function):
            parameters = inspect.signature(function).parameters
            # The null of burr_test is the name of a family.
            if (
                parameters.keys() & {"model", "estimator", "null", "families"}
                and name != "burr_test"
            ):
                yield pytest.param(name, function, id=name)


SUPPORTED = {
    *("predict_distribution", "confidence_band", "delta_method", "report", "standardize"),
    *("sample_distributions", "brier_score", "integrated_brier_score", "IncidenceDisplay"),
    *("integrated_brier_scorer", "log_likelihood_scorer", "predict_path", "forecast_failures"),
}


@pytest.mark.parametrize(("name", "function"), list(takes_a_model()))
def test_every_function_supports_the_model_or_points_to_its_causes(model, name, function):
    arguments = {
        **dict.fromkeys(["model", "estimator", "null", "alternative"], model),
        **{"families": [model], "X": X[:60], "y": Y[:60], "times": TIMES, "at": {"coated": [0, 1]}},
        **{"function": lambda d: d.sf(1), "n_draws": 2, "name": "shape", "values": {"load": 0}},
        **{"bins": [0, 5, 10], "truth": Weibull().distribution(shape=1, scale=1), "n_samples": 20},
        **{
            "use": X[:1],
            "test": X[1:2],
            "ages": np.ones(60),
            "horizon": 1,
            "starts": np.arange(60),
        },
        "ax": Figure().subplots(),
    }
    parameters = inspect.signature(function).parameters
    given = {key: value for key, value in arguments.items() if key in parameters}
    if "X" not in parameters and "estimator" in parameters:
        given["estimator"] = model[-1]
    if name in SUPPORTED:
        assert function(**given) is not None
    else:
        with pytest.raises((TypeError, ValueError), match=r"CompetingRisks.*estimators_\[cause\]"):
            function(**given)
