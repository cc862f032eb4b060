import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import sksurvdist as sd
from sksurvdist import model_selection as ms
from sksurvdist.datasets import load_aarset, load_head_and_neck
from sksurvdist.model_selection.goodness import distance
from tests.catalogue import make_data
from tests.marks import slow
from tests.studies import calibration

X, TIME, EVENT = make_data()
Y = sd.make_target(TIME, EVENT)


def test_wald_and_likelihood_ratio_disagree_on_the_head_and_neck_data():
    data, large = load_head_and_neck(), sd.ExponentiatedWeibull()
    assert ms.likelihood_ratio_test(sd.Weibull(), large, *data).statistic == approx(7.7186, 1e-4)
    assert ms.wald_test(large.fit(*data), {"power": 1}).statistic == approx(0.386, abs=1e-3)


def test_joint_wald():
    model, names = sd.Weibull().fit(X, Y), ["x0", "x1"]
    expected = model.coef_ @ np.linalg.solve(model.covariance_.loc[names, names], model.coef_)
    assert ms.wald_test(model, dict.fromkeys(names, 0)).statistic == approx(expected)
    with pytest.raises(ValueError, match="no standard error"):
        ms.wald_test(sd.Weibull(fixed={"shape": 2}).fit(X, Y), {"shape": 1})


def test_exponentiality():
    times = np.random.default_rng(0).weibull(1.15, 40)
    # Moran's statistic is Bartlett's, for variances on two degrees of freedom each.
    bartlett = stats.bartlett(*(np.sqrt(t) * np.array([-1, 0, 1]) for t in times))
    moran = ms.exponentiality_test(times, method="moran", alternative="decreasing")
    assert moran.pvalue == approx(bartlett.pvalue)
    exact = ms.exponentiality_test(times, method="exact", n_resamples=399, random_state=0)
    assert exact.statistic == approx(stats.weibull_min.fit(times, floc=0)[0], rel=1e-4)
    assert exact.pvalue == approx(ms.exponentiality_test(times).pvalue, abs=0.12)
    with pytest.raises(ValueError, match="censored"):
        ms.exponentiality_test(Y, method="moran")


def test_vuong():
    gains = stats.lognorm.logpdf(TIME, *stats.lognorm.fit(TIME, floc=0))
    gains -= stats.expon.logpdf(TIME, scale=TIME.mean())
    result = ms.separate_families_test(sd.Exponential(), sd.LogNormal(), None, TIME, method="vuong")
    assert result.statistic == approx(gains.sum() / gains.std() / np.sqrt(len(TIME)))
    models, options = (sd.Exponential(), sd.LogNormal()), {"n_resamples": 19, "random_state": 0}
    cox = ms.separate_families_test(*models, None, TIME, **options)
    assert (cox.statistic, cox.pvalue) == approx((2 * gains.sum(), 0.05))
    assert ms.separate_families_test(*models[::-1], None, TIME, **options).pvalue > 0.05
    with pytest.raises(ValueError, match="likelihood_ratio_test"):
        ms.separate_families_test(sd.Weibull(), sd.Exponential(), X, Y)


@pytest.mark.parametrize("name", ["ad", "ks", "cvm"])
def test_distances_are_the_classical_ones(name):
    expected = stats.goodness_of_fit(
        stats.expon, TIME, known_params={"loc": 0}, statistic=name, n_mc_samples=2
    )
    result = ms.goodness_of_fit_test(sd.Exponential(), None, TIME, statistic=name, n_resamples=2)
    assert result.statistic == approx(expected.statistic)


@pytest.mark.parametrize("name", ["ad", "cvm"])
def test_censored_distances_equal_their_integrals(name):
    low, high = np.array([0, 0.2, 0.5, 0.9, 2]), np.array([0.3, 0.2, np.inf, 1.4, np.inf])
    weights, (a, b) = np.array([1, 2, 3, 1, 2.0]), -np.expm1(-np.array([low, high]))

    def integrand(p):
        shares = np.clip((p - a) / np.maximum(b - a, 1e-300), 0, 1)
        return 9 * (weights @ shares / 9 - p) ** 2 / (p * (1 - p) if name == "ad" else 1)

    expected = integrate.quad(integrand, 0, 1, points=np.union1d(a, b)[1:-1])[0]
    assert distance(name, low, high, weights) == approx(expected)


def test_grouped_is_the_multinomial_deviance():
    times, edges = load_aarset()[1]["time"], np.array([0, 5, 20, 60, 80, np.inf])
    counts = np.diff((times <= edges[:, None]).sum(axis=1))
    binned = sd.make_interval_target(edges[:-1], edges[1:])
    law = sd.Weibull().fit(None, binned, counts).predict_distribution()
    expected = stats.power_divergence(counts, 50 * np.diff(law.cdf(edges)), 2, lambda_=0)
    for y, weight in (times, None), (binned, counts):
        result = ms.grouped_chi2_test(sd.Weibull(), y, edges, sample_weight=weight)
        assert (result.statistic, result.pvalue) == approx(tuple(expected), rel=1e-5)
    with pytest.raises(ValueError, match="no degree of freedom"):
        ms.grouped_chi2_test(sd.Weibull(), times, 3)


def test_life_table_with_censoring_and_entry():
    y = sd.make_target(["1", "1.5+", "3", "3", "5", "5+"], entry=[0, 0, 0, 1, 2, 0])
    table = ms.grouped_chi2_test(sd.Exponential(), y, [2, 4, 8]).table
    assert table[["upper", "at_risk", "observed"]].to_numpy().tolist() == [
        [2, 3.75, 1],
        [4, 4, 2],
        [5, 2, 1],
    ]


@pytest.mark.parametrize("number", [0, 1, 5, slow(11)])
def test_small_calibration_study(number):
    case = calibration.CASES[number]
    n_samples = 30 if case.simulates else 100
    size = calibration.rejection_rate(case, case.null, True, n_samples)
    assert size * n_samples <= stats.binom.ppf(0.995, n_samples, 0.05)
    power = calibration.rejection_rate(case, case.alternative, False, 12)
    assert power * 12 > stats.binom.ppf(0.995, 12, 0.05)


def test_wald_takes_a_covariance_as_an_array():
    model, values = sd.Weibull().fit(X, Y), {"x1": 0, "shape": 1}
    matrix, statistic = 4 * model.covariance_.to_numpy(), ms.wald_test(model, values).statistic
    for covariance in matrix, matrix.tolist():
        assert ms.wald_test(model, values, covariance=covariance).statistic == approx(statistic / 4)
    with pytest.raises(ValueError, match=r"shape \(2, 2\), not \(4, 4\)"):
        ms.wald_test(model, values, covariance=matrix[:2, :2])
