import numpy as np
import pytest
from pytest import approx
from scipy import sparse, stats
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline

import sksurvdist as sd
from sksurvdist.datasets import load_insulating_fluid
from sksurvdist.model_selection import burr_test, likelihood_ratio_test, simulate_statistic
from sksurvdist.model_selection.candidates import read_pair
from sksurvdist.model_selection.nesting import find_nesting
from tests.catalogue import make_data

X, TIME, EVENT = make_data()
Y = sd.make_target(TIME, EVENT)
E, W, PIECES, SPLINE = sd.Exponential, sd.Weibull, sd.PiecewiseExponential, sd.RoystonParmar


def on(columns, model):
    return make_pipeline(make_column_transformer(("passthrough", columns)), model)


@pytest.mark.parametrize(
    ("null", "alternative", "expected"),
    [
        (E(), W(), (1, "interior")),
        (E(), sd.BurrXII(), (2, "boundary")),
        (E(), sd.GeneralizedF(), (3, "boundary")),
        (sd.LogNormal(), sd.GeneralizedF(), (2, "boundary")),
        (sd.GeneralizedGamma(), sd.GeneralizedF(), (1, "boundary")),
        (sd.BurrXII(), sd.GeneralizedF(), (1, "interior")),
        (sd.Gamma(), sd.GeneralizedGamma(), (1, "interior")),
        (sd.Lomax(), sd.BurrXII(), (1, "interior")),
        (sd.Frechet(), sd.ExponentiatedWeibull(), (1, "boundary")),
        (sd.Exponentiated(E()), sd.ExponentiatedWeibull(), (1, "interior")),
        (W(), sd.MixtureCure(W()), (1, "boundary")),
        (W(), sd.MixtureCure(sd.BurrXII()), (2, None)),
        (W(), sd.MixtureCure(W(), shape_features={"cure": [1]}), (2, None)),
        (W(), sd.BurrXII(shape_features={"k": [1]}), (2, None)),
        (W(), sd.PowerLawAdjusted(W()), (1, None)),
        (W(), sd.Shifted(W()), (1, None)),
        (W(), sd.Mixture([W(), W()]), (3, None)),
        (sd.Frechet(), sd.Exponentiated(sd.GeneralizedGamma()), (2, None)),
        (W(fixed={"shape": 2}), W(), (1, "interior")),
        (W(fixed={"shape": 1}), sd.Gamma(), (1, "interior")),
        (W(fixed={"shape": 2}), sd.BurrX(), (1, "interior")),
        (W(fixed={"shape": 2}), sd.LinearHazard(), (1, "boundary")),
        (W(fixed={"shape": 2}), sd.BurrXII(fixed={"c": 2}), (1, "boundary")),
        (E(fixed={"scale": 1}), sd.BurrXII(), (3, "boundary")),
        (sd.BurrXII(fixed={"k": np.inf}), sd.BurrXII(), (1, "boundary")),
        (sd.BurrXII(fixed={"scale": 20}), sd.BurrXII(), (1, "interior")),
        (W(fixed={"shape": 2}), sd.BurrXII(fixed={"c": 3}), None),
        (W(), sd.BurrXII(fixed={"k": 2}), None),
        (W(), sd.LogNormal(), None),
        (W(), W(effect="ph"), (0, "interior")),
        (W(), sd.BurrXII(effect="ph"), (1, "boundary")),
        (E(), sd.Gompertz(effect="ph"), (1, "interior")),
        (sd.LogLogistic(effect="po"), sd.BurrXII(), (1, "interior")),
        (sd.LogNormal(effect="ph"), sd.GeneralizedGamma(), None),
        (W(), W(shape_features=[0, 1]), (2, "interior")),
        (W(shape_features=[0]), sd.BurrXII(shape_features=[0, 1]), (2, "boundary")),
        (W(shape_features=[0]), W(shape_features=[1]), None),
        (on([0], W()), W(), (1, "interior")),
        (on([], W(effect="po")), sd.BurrXII(), (3, "boundary")),
        (on([0], W()), on([1], sd.BurrXII()), None),
        (on([0, 0], W()), on([1, 1, 0], W()), (1, "interior")),
        (on([0], sd.Pareto()), sd.Pareto(), (1, None)),
        (W(), SPLINE(n_knots=2, effect="ph"), (2, "interior")),
        (SPLINE(n_knots=1), SPLINE(n_knots=3), (2, "interior")),
        (SPLINE(n_knots=1), SPLINE(n_knots=2), None),
        (
            PIECES(breakpoints=[15], effect="ph"),
            PIECES(breakpoints=[8, 15, 30], effect="ph"),
            (2, "interior"),
        ),
        (PIECES(breakpoints=[15], effect="ph"), PIECES(breakpoints=[10, 20], effect="ph"), None),
    ],
    ids=lambda item: "".join(repr(item).split())[:50],
)
def test_nesting(null, alternative, expected):
    pair, rows = read_pair(null, alternative, X, Y, None)
    found = find_nesting(pair.null, pair.alternative, rows)
    kind = found and found.reference and ("boundary" if found.reference.at_boundary else "interior")
    assert (found and (found.df, kind)) == expected


@pytest.mark.parametrize(
    ("null", "statistic", "pvalue", "restricted"),
    [("weibull", 0.3577, 0.2749, -300.7637), ("exponential", 9.7974, 0.0046, -303.7824)],
)
def test_lewis(null, statistic, pvalue, restricted):
    volts, y = load_insulating_fluid()
    result = burr_test(np.log(volts), y, null=null)
    assert (result.statistic, result.pvalue) == approx((statistic, pvalue), abs=1e-4)
    result = burr_test(np.log(volts), y, null=null, restricted=True, n_resamples=9, random_state=0)
    assert result.null_log_likelihood == approx(restricted, abs=1e-4)
    assert result.alternative_log_likelihood == approx(-300.6386, abs=1e-4)


def test_a_statistic_of_zero_has_pvalue_one():
    volts, y = load_insulating_fluid()
    for method in "asymptotic", "bootstrap":
        result = burr_test(np.log(volts), y, effect="ph", method=method, n_resamples=9)
        assert (result.statistic, result.pvalue) == (0, 1)


def test_frechet_mirrors_weibull():
    mirrored = burr_test(X, 1 / TIME, null="frechet", shape=2)
    assert mirrored.statistic == approx(burr_test(X, TIME, shape=2).statistic) and mirrored.df == 2


def test_columns_in_any_unit_and_container():
    gain = W().fit(X, Y).log_likelihood_ - W().fit(X[:, :1], Y).log_likelihood_
    y = sd.make_target(TIME * 1e-12, EVENT)
    result = likelihood_ratio_test(on([0], W()), W(), sparse.csr_array(X), y)
    assert result.pvalue == approx(stats.chi2.sf(2 * gain, 1))


def test_weights_equal_repeated_rows():
    counts = np.arange(len(Y)) % 3
    options = {"method": "bootstrap", "n_resamples": 9, "random_state": 0}
    weighted = likelihood_ratio_test(E(), W(), X, Y, sample_weight=counts, **options)
    repeated = likelihood_ratio_test(E(), W(), X.repeat(counts, 0), Y.repeat(counts), **options)
    assert weighted.statistic == approx(repeated.statistic)
    assert weighted.null_sample == approx(repeated.null_sample, rel=1e-4)
    assert weighted.pvalue == 0.1


@pytest.mark.parametrize(
    ("null", "alternative", "message"),
    [
        (W(), sd.LogNormal(), "separate_families_test"),
        (W(), E(), "smaller model first"),
        (W(), W(effect="ph"), "no restriction"),
        (E(), W(alpha=0.1), "penalised"),
        (sd.LogNormal(), sd.PowerLawAdjusted(sd.LogNormal()), "bootstrap"),
    ],
)
def test_refusals(null, alternative, message):
    with pytest.raises(ValueError, match=message):
        likelihood_ratio_test(null, alternative, X, Y, method="asymptotic")


def test_simulated_null_law():
    # In 6,000 samples an independent program found 57.6% zeros, 2.18 and a size of 3.7%.
    truth = E().distribution(scale=1)
    result = simulate_statistic(W(), sd.BurrXII(), truth, 200, n_resamples=600, random_state=0)
    assert np.mean(result.statistics == 0) == approx(0.576, abs=0.05)
    assert result.quantile(0.95) == approx(2.18, abs=0.7)
    assert result.power() == approx(0.037, abs=0.02)
    assert result.power(critical_value=result.quantile(0.95)) == approx(0.05)
