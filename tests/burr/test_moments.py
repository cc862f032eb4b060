"""Moment fits and regions against mpmath, SciPy and published points."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sksurvdist import burr
from sksurvdist.datasets import load_aarset, load_head_and_neck


def exact_moments(numeral, c, k):
    with mp.workdps(80):
        s, k = (1 if numeral == "XII" else -1) / mp.mpf(c), mp.mpf(k)
        m1, m2, m3, m4 = (k * mp.beta(1 + r * s, k - r * s) for r in (1, 2, 3, 4))
        variance = m2 - m1**2
        skewness = (m3 - 3 * m1 * m2 + 2 * m1**3) / variance**1.5
        kurtosis = (m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4) / variance**2
        return [float(x) for x in (m1, mp.sqrt(variance), skewness, kurtosis)]


@pytest.mark.parametrize(
    ("numeral", "c", "k", "n_solutions"),
    [
        ("XII", 2, 5, 1),
        ("XII", 0.4, 30, 1),
        ("XII", 3, 2000, 1),
        ("XII", 1e4, 3, 1),
        ("XII", 30, 0.5, 2),
        ("XII", 900, 0.01, 2),
        ("XII", 3, 1.5, 2),
        ("III", 40, 0.02, 1),
        ("III", 500, 0.3, 1),
        ("III", 9, 1.5, 2),
        ("III", 5, 200, 2),
    ],
)
def test_recovers_the_shapes(numeral, c, k, n_solutions):
    mean, std, *ratios = exact_moments(numeral, c, k)
    fits = burr.match_moments(2 + 3 * mean, 3 * std, *ratios, numeral)
    assert len(fits) == n_solutions
    best = min(fits, key=lambda fit: abs(np.log(fit.k / k)))
    assert_allclose([best.c, best.k, best.loc, best.scale], [c, k, 2, 3], rtol=1e-6)
    for fit in fits:
        assert_allclose(exact_moments(numeral, fit.c, fit.k)[2:], ratios, rtol=1e-9)
        expected = [2 + 3 * mean, 9 * std**2, ratios[0], ratios[1] - 3]
        assert_allclose(fit.distribution.stats("mvsk"), expected, rtol=1e-8)


def test_burrs_normal_approximation():
    (fit,) = burr.match_moments(0.6447, 0.1620, 0, 3)
    assert_allclose([fit.c, fit.k, fit.loc, fit.scale], [4.874, 6.158, 0, 1], atol=5e-4)


def test_limits_on_the_edge_are_approached():
    x = np.linspace(0.05, 0.95, 7)
    assert_allclose(burr.match_moments(1, 1, 2, 9)[0].distribution.sf(x), np.exp(-x), rtol=1e-6)
    (uniform,) = burr.match_moments(0.5, 12**-0.5, 0, 1.8, "III")
    assert_allclose(uniform.distribution.cdf(x), x, rtol=1e-6)


def test_sample_moments():
    rng = np.random.default_rng(0)
    x, count = rng.normal(size=40), rng.integers(0, 4, 40)
    full = x.repeat(count)
    expected = [full.mean(), full.std(), stats.skew(full), stats.kurtosis(full, fisher=False)]
    assert_allclose(burr.sample_moments(x, count), expected)
    assert_allclose(burr.sample_moments(full * 1e200)[2:], expected[2:])
    y = load_aarset()[1]
    assert burr.sample_moments(y) == burr.sample_moments(y["time"])


def test_fit_to_a_sample():
    sample = stats.burr12.rvs(4, 5, size=200_000, random_state=0)
    (fit,) = burr.fit_moments(sample)
    assert_allclose([fit.c, fit.k], [4, 5], rtol=0.08)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 1, 0, 1.8), "outside.*from 2.71686 to 4.2.*Try type III"),
        ((0, 1, 0, 5, "III"), "outside.*from 1.8 to"),
        ((0, 1, -1.5, 6), "cannot reach that skewness"),
        ((0, 1, 0, 4.2), "c is infinite"),
        ((0, 1, 0, 0), "excess kurtosis"),
        ((0, 0, 0, 3), "std is 0"),
        ((0, 1, np.nan, 3), "skewness is nan"),
        ((0, 1, 0, 3, "X"), "'III' and 'XII'"),
    ],
)
def test_refused_moments(arguments, message):
    with pytest.raises(ValueError, match=message):
        burr.match_moments(*arguments)


@pytest.mark.parametrize(
    ("sample", "message"),
    [
        ([], "empty"),
        ([2, 2], "equal"),
        ([1, np.inf], "row 1"),
        (load_head_and_neck()[1], "censored"),
    ],
)
def test_refused_samples(sample, message):
    with pytest.raises(ValueError, match=message):
        burr.fit_moments(sample)


@pytest.mark.parametrize("numeral", ["III", "XII"])
def test_region_holds_its_laws(numeral):
    rng = np.random.default_rng(0)
    k = np.exp(rng.uniform(-4, 4, 40))
    c = 4 / (k if numeral == "XII" else 1) * np.exp(rng.uniform(0.05, 4, 40))
    skewness, kurtosis = np.transpose([exact_moments(numeral, *pair)[2:] for pair in zip(c, k)])
    lower, upper = burr.kurtosis_range(skewness, numeral)
    assert ((lower < kurtosis) & (kurtosis < upper)).all()


def test_edges_of_the_regions():
    lower, upper = burr.kurtosis_range([-1.2, 2, 5])
    assert np.isnan([lower[0], upper[0]]).all()
    assert lower[1] == pytest.approx(9)  # the exponential law
    assert upper[2] == np.inf
    assert np.isnan(burr.kurtosis_range(-0.5, two_solutions=True)).all()
    assert np.isnan(burr.kurtosis_range(-2.1, "III")).all()


@pytest.mark.slow
def test_solutions_merge_at_the_fold():
    lower, upper = burr.kurtosis_range(1.5, two_solutions=True)
    kurtoses = [lower - 1e-3, lower + 1e-3, upper - 1e-5, upper]
    assert [len(burr.match_moments(0, 1, 1.5, b)) for b in kurtoses] == [1, 2, 2, 1]
    (fold,) = burr.match_moments(0, 1, 1.5, upper)
    assert_allclose(exact_moments("XII", fold.c, fold.k)[2:], [1.5, upper])
    assert fold.k > 1.1  # so the log-logistic curve, k = 1, is not the edge
    with pytest.raises(ValueError, match="outside"):
        burr.match_moments(0, 1, 1.5, upper + 1e-5)


@pytest.mark.parametrize(
    ("numeral", "name", "law"),
    [
        ("XII", "Weibull", stats.weibull_min(2)),
        ("XII", "Pareto", stats.pareto(12)),
        ("XII", "GeneralizedLogistic", stats.logistic()),
        ("III", "GeneralizedLogistic", stats.genlogistic(3)),
        ("III", "Frechet", stats.invweibull(12)),
        ("III", "PowerFunction", stats.powerlaw(2)),
    ],
)
def test_boundary_curves(numeral, name, law):
    skewness, kurtosis = burr.boundary_curves(numeral, 2000)[name]
    assert np.isfinite([skewness, kurtosis]).all()
    order, (target, excess) = np.argsort(skewness), law.stats("sk")
    assert np.interp(target, skewness[order], kurtosis[order]) == pytest.approx(
        excess + 3, rel=1e-5
    )
