"""The twelve types against their defining formulas, evaluated by mpmath."""

import pickle

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from sksurvdist import burr

LINE = [-300, -30, -2, 0, 0.3, 4, 45, 300]
POSITIVE = [1e-60, 1e-5, 0.4, 1, 3, 1e6, 1e60]
UNIT = [1e-40, 1e-4, 0.2, 0.5, 0.7, 0.999, 1 - 1e-12]
TYPES = {
    "II": (lambda x, k: (1 + mp.exp(-x)) ** -k, LINE),
    "III": (lambda x, c, k: (1 + x**-c) ** -k, POSITIVE),
    "IV": (lambda x, c, k: (1 + ((c - x) / x) ** (1 / c)) ** -k, UNIT),
    "V": (lambda x, c, k: (1 + c * mp.exp(-mp.tan(x))) ** -k, [-1.567, -1, 0, 1.2, 1.567]),
    "VI": (lambda x, c, r, k: (1 + c * mp.exp(-r * mp.sinh(x))) ** -k, [-6, -1, 0, 2, 6]),
    "VII": (lambda x, k: 2**-k * (1 + mp.tanh(x)) ** k, LINE),
    "VIII": (lambda x, k: (2 / mp.pi * mp.atan(mp.exp(x))) ** k, LINE),
    "IX": (lambda x, c, k: 1 - 2 / (c * ((1 + mp.exp(x)) ** k - 1) + 2), LINE),
    "X": (lambda x, k: (1 - mp.exp(-(x**2))) ** k, [1e-170, 1e-5, 0.5, 1, 7, 30]),
    "XI": (lambda x, k: (x - mp.sin(2 * mp.pi * x) / (2 * mp.pi)) ** k, UNIT),
    "XII": (lambda x, c, k: 1 - (1 + x**c) ** -k, POSITIVE),
}
SHAPES = [{"c": 2.5, "r": 0.8, "k": 3.0}, {"c": 0.5, "r": 2.0, "k": 0.4}]


def frozen(numeral, shapes):
    family = burr.get_type(numeral)
    return family(**{name: shapes[name] for name in family.shapes.split(", ")})


@pytest.mark.parametrize("shapes", SHAPES)
@pytest.mark.parametrize("numeral", TYPES)
def test_far_into_both_tails(numeral, shapes):
    law, (formula, points) = frozen(numeral, shapes), TYPES[numeral]
    for x in np.multiply(points, shapes["c"] if numeral == "IV" else 1):
        with mp.workdps(600):
            parameters, at = [mp.mpf(value) for value in law.kwds.values()], mp.mpf(x)
            step = (abs(at) or 1) * mp.mpf(10) ** -40
            cdf, beside = (formula(point, *parameters) for point in (at, at + step))
            logs = [float(mp.log(p)) for p in (cdf, 1 - cdf, (beside - cdf) / step)]
        assert_allclose([law.logcdf(x), law.logsf(x)], logs[:2], rtol=1e-11, atol=1e-300)
        assert_allclose(law.logpdf(x), logs[2], rtol=1e-11, atol=1e-13)
        assert_allclose([law.cdf(x), law.sf(x), law.pdf(x)], np.exp(logs), rtol=1e-10, atol=1e-300)
        if min(logs[:2]) > -700:
            quantile = law.ppf(np.exp(logs[0])) if logs[0] < logs[1] else law.isf(np.exp(logs[1]))
            assert quantile == pytest.approx(x, rel=1e-10, abs=0 if x else 1e-14)


@pytest.mark.parametrize("numeral", TYPES)
def test_behaves_as_a_scipy_distribution(numeral):
    law = pickle.loads(pickle.dumps(frozen(numeral, SHAPES[0])))
    ends = law.support()
    assert_allclose(law.cdf(ends), [0, 1])
    assert_allclose(law.ppf([0, 1]), ends)
    assert not np.isnan(law.pdf([*ends, -1e300, 1e300])).any()
    assert stats.kstest(law.rvs(2000, random_state=0), law.cdf).pvalue > 0.01
    assert np.isnan(frozen(numeral, SHAPES[0] | {"k": -1}).cdf(0.5))
    both = frozen(numeral, SHAPES[0] | {"k": np.array([[3.0], [1.0]])})
    assert_allclose(both.ppf([0.1, 0.6])[0], law.ppf([0.1, 0.6]))
    mean = integrate.tanhsinh(law.ppf, 0, 1).integral
    assert law.mean() == pytest.approx(mean, abs=1e-7)


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        (burr.burr12(1, 3), 3),
        (burr.burr12(0.5, 3), np.inf),
        (burr.burr3(2, 0.5), 1),
        (burr.burr4(1, 1), 1),
        (burr.burr10(0.5), 1),
        (burr.burr11(1 / 3), (2 * np.pi**2 / 3) ** (1 / 3)),
    ],
)
def test_density_at_zero_is_its_limit(law, expected):
    assert law.pdf(0) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("ours", "scipys"),
    [
        (burr.burr3(6, 0.7), stats.burr(6, 0.7)),
        (burr.burr12(3, 2.5), stats.burr12(3, 2.5)),
        (burr.burr7(2), stats.genlogistic(2, scale=0.5)),
        (burr.burr8(1), stats.hypsecant()),
        (burr.burr10(2), stats.exponweib(2, 2)),
    ],
)
def test_agrees_with_scipy(ours, scipys):
    assert_allclose(ours.stats("mvsk"), scipys.stats("mvsk"), rtol=1e-6, atol=1e-7)
    assert ours.moment(5) == pytest.approx(scipys.moment(5), rel=1e-6, abs=1e-6)
    assert ours.entropy() == pytest.approx(scipys.entropy(), abs=1e-7)


def test_moments_that_do_not_exist_are_infinite():
    assert_allclose(burr.burr12.stats(1, 3, moments="mvsk"), [0.5, 0.75, np.inf, np.inf])
    assert burr.burr3.mean(1, 2) == np.inf


def test_fit_by_likelihood():
    sample = burr.burr10.rvs(3.0, size=2000, random_state=0)
    expected = -1 / np.log1p(-np.exp(-(sample**2))).mean()
    assert burr.burr10.fit(sample, floc=0, fscale=1)[0] == pytest.approx(expected, rel=1e-3)


def test_lookup():
    assert burr.get_type(" xii") is burr.get_type(12) is burr.burr12
    assert burr.get_type("I").cdf(0.3) == 0.3
    with pytest.raises(ValueError, match="no Burr type 'XIII'"):
        burr.get_type("XIII")
