"""The interface of LifetimeDistribution."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import sksurvdist as sd
from tests.families.cases import CASES, every_case

SHAPES, SCALES = np.array([0.7, 1.0, 3.0]), np.array([1.0, 2.0, 5.0])
ROWS = sd.Weibull().distribution(shape=SHAPES, scale=SCALES)
PEER = stats.weibull_min(SHAPES[:, None], scale=SCALES[:, None])
KINDS = {
    "single": ROWS[2],
    "rows": ROWS,
    "one row": ROWS[:1],
    "no rows": ROWS[:0],
    "grid": sd.Weibull().distribution(shape=SHAPES[:, None], scale=[1.0, 2.0]),
    "aft": CASES["Weibull"].under("aft", [0.0, 0.4]),
    "given": ROWS.given([0.0, 0.1, 0.3]),
    "average": sd.LifetimeDistribution.average([ROWS, ROWS[0]], [1, 2]),
}
every_kind = pytest.mark.parametrize("d", KINDS.values(), ids=KINDS)
OF_ARGUMENT = [
    *("sf", "cdf", "pdf", "logsf", "logcdf", "logpdf", "hazard", "cumulative_hazard"),
    *("reversed_hazard", "ppf", "isf", "moment", "restricted_mean", "mean_residual_life"),
]
SUMMARIES = ["median", "mean", "var", "std", "skewness", "kurtosis"]


@every_kind
def test_shapes_are_rows_then_argument(d):
    for name in OF_ARGUMENT:
        for x in (0.5, [], [[0.2], [0.7]], np.empty((2, 0))):
            assert np.shape(getattr(d, name)(x)) == d.shape + np.shape(x), name
    for name in SUMMARIES:
        assert np.shape(getattr(d, name)()) == d.shape, name
    for size, own in ((None, ()), (0, (0,)), (4, (4,)), ((2, 3), (2, 3))):
        assert np.shape(d.rvs(size, 0)) == d.shape + own


@pytest.mark.parametrize("kind", ["rows", "aft", "given", "average"])
def test_rows_are_independent_laws(kind):
    d = KINDS[kind]
    x = np.linspace(0.35, 0.8, len(d))
    for name in OF_ARGUMENT:
        table = getattr(d, name)(x)
        assert_allclose(getattr(d.paired, name)(x), np.diag(table), rtol=1e-9)
        assert_allclose(getattr(d[-1], name)(x), table[-1], rtol=1e-9)
    for name in SUMMARIES:
        assert getattr(d[1], name)() == pytest.approx(getattr(d, name)()[1], rel=1e-8)


def test_indexing():
    full = ROWS.sf([1, 2])
    for rows in (1, slice(1, None), [2, 0, 2], np.array([True, False, True])):
        assert_array_equal(ROWS[rows].sf([1, 2]), full[rows])
    assert [d.sf(1) for d in ROWS] == pytest.approx(full[:, 0])
    assert isinstance(ROWS[0].sf(1), float)
    with pytest.raises(IndexError):
        ROWS[3]
    with pytest.raises(TypeError, match="no rows"):
        len(ROWS[0])


def test_paired_arguments():
    t = np.arange(1.0, 7.0).reshape(3, 2)
    assert_allclose(ROWS.paired.sf(t), PEER.sf(t))
    assert_allclose(ROWS.paired.sf(2.0), ROWS.sf(2.0))
    assert_allclose(ROWS.paired.given(t[:, 0]).sf(t[:, 1]), np.divide(*PEER.sf(t).T[::-1]))
    with pytest.raises(ValueError, match="one for each row"):
        ROWS.paired.sf([1.0, 2.0])


def test_results_do_not_depend_on_the_blocks():
    scales = np.linspace(1, 2, 70_001)
    d = sd.Exponential().distribution(scale=scales)
    assert_allclose(d.logsf([1, 2, 3]), -np.outer(1 / scales, [1, 2, 3]))
    assert_allclose(d.paired.logsf(scales), -1)
    assert_allclose(d[:2].logsf(scales), -np.outer(1 / scales[:2], scales))
    assert_allclose(d[0].logsf(scales), -scales)


@every_case
def test_given_an_age(case):
    d = case.distribution()
    age, *later = d.ppf([0.3, 0.31, 0.6])
    left = d.given(age)
    assert_allclose(left.sf(later), [0.69 / 0.7, 0.4 / 0.7], rtol=1e-9)
    assert_allclose(left.pdf(later), d.pdf(later) / 0.7, rtol=1e-9)
    assert_allclose(left.isf(0.4 / 0.7), later[1], rtol=1e-9)
    assert_allclose(left.given(later[0]).sf(later[1]), 0.4 / 0.69, rtol=1e-9)
    assert_array_equal(left.sf([0, age / 2, age]), 1)
    assert_array_equal(left.pdf([0, age / 2]), 0)
    t = [-1, 0, age, age * (1 + 1e-15), 1e3, 1e300, np.inf]
    for function in (left.logsf, left.logcdf, left.logpdf, left.hazard, left.reversed_hazard):
        assert not np.isnan(function(t)).any(), function.__name__


@pytest.mark.parametrize("age", [1e-30, 1.0, 40.0, 1e4])
def test_given_far_in_the_tail(age):
    d = sd.Weibull().distribution(shape=2, scale=1).given(age)
    t = np.sqrt(age**2 + np.array([0.5, 3.0]))
    assert_allclose(d.cumulative_hazard(t), [0.5, 3.0], rtol=1e-6)
    assert d.median() == pytest.approx(np.sqrt(age**2 + np.log(2)), rel=1e-13)
    assert d.moment(2) == pytest.approx(age**2 + 1, rel=1e-6)


def test_given_one_age_for_each_row():
    ages, t = np.array([0.0, 1.0, 4.0]), np.array([0.5, 2.0, 6.0])
    expected = np.minimum(PEER.sf(t) / PEER.sf(ages[:, None]), 1)
    assert_allclose(ROWS.given(ages).sf(t), expected)
    assert ROWS[0].given(ages).shape == (3,)


def test_average():
    other = sd.Pareto().distribution(shape=3, scale=2)
    d, t = sd.LifetimeDistribution.average([ROWS, other, ROWS], [1, 3, 0]), [0, 0.5, 2.5, 40]
    assert_allclose(d.sf(t), 0.25 * PEER.sf(t) + 0.75 * other.sf(t))
    assert_allclose(d.hazard(t[1:]), d.pdf(t[1:]) / d.sf(t[1:]))
    assert_allclose(d.mean(), 0.25 * PEER.mean()[:, 0] + 0.75 * 3)
    assert_allclose(d.paired.cdf(d.ppf([0.01, 0.7])), [[0.01, 0.7]] * 3)
    assert_allclose(d.hazard(1e200), 3e-200)
    assert_allclose(d.logsf(1e-30), -0.25 * ROWS.cdf(1e-30))
    assert_array_equal(d.moment(3), np.inf)


def test_average_of_a_spline_and_other_laws_with_rows():
    parts = [CASES[k].under("ph", [0.0, 0.5]) for k in ("RoystonParmar(hazard)", "Gompertz")]
    d = sd.LifetimeDistribution.average(parts, [0.5, 0.5])
    assert_allclose(d.restricted_mean(3), np.mean([p.restricted_mean(3) for p in parts], axis=0))
    assert not np.isnan(d.hazard([0, 1, 1e300, np.inf])).any()


def test_random_lifetimes():
    draws = ROWS.rvs(2000, random_state=1)
    assert all(stats.kstest(u, "uniform").pvalue > 0.01 for u in PEER.cdf(draws))
    assert abs(stats.spearmanr(draws[0], draws[1]).statistic) < 0.08
    assert_array_equal(draws, ROWS.rvs(2000, np.random.default_rng(1)))
    assert_array_equal(*(ROWS.rvs(3, np.random.RandomState(0)) for _ in range(2)))
    assert np.all(ROWS.given(6.0).rvs(50, 0) > 6.0)


@every_case
def test_pickling(case):
    d = sd.LifetimeDistribution.average([case.under("ph", [0, 1.0]).given(0.1), ROWS[0]], [1, 1])
    expected = d.sf([1.5, 3])
    assert_array_equal(pickle.loads(pickle.dumps(d)).sf([1.5, 3]), expected)


@pytest.mark.parametrize("unit", [1e-12, 1e9])
@pytest.mark.parametrize(
    ("name", "powers"),
    [
        ("Gamma", [0, 1]),
        ("Gompertz", [-1, -1]),
        ("LinearHazard", [-1, -2]),
        ("GeneralizedWeibull", [0, 0, 1]),
        ("PowerLawAdjusted(base=Pareto)", [0, 1, 0]),
        ("Shifted(base=Weibull)", [0, 1, 1]),
        ("Mixture(components=[Weibull,LogNormal])", [0, 1, 0, 1, 0]),
    ],
)
def test_the_unit_of_time_does_not_matter(name, powers, unit):
    def describe(unit):
        d = CASES[name].distribution(CASES[name].typical * unit ** np.array(powers))
        t = 1.5 * unit
        times = d.median(), d.mean(), d.std(), d.restricted_mean(t), d.mean_residual_life(t)
        return [d.sf(t), d.hazard(t) * unit, *np.divide(times, unit)]

    assert_allclose(describe(unit), describe(1.0), rtol=1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ROWS.sf([1, np.nan]), "t must"),
        (lambda: ROWS.ppf(1.1), "p must"),
        (lambda: ROWS.restricted_mean(-1), "t must"),
        (lambda: ROWS.moment(np.nan), "order must"),
        (lambda: ROWS.given(-1), "age must"),
        (lambda: ROWS.given([1, 2]), "one for each row"),
        (lambda: CASES["GeneralizedWeibull"].distribution().given(50), "no unit survives"),
        (lambda: sd.LifetimeDistribution.average([ROWS, ROWS], [0, 0]), "weights"),
        (lambda: sd.LifetimeDistribution.average([ROWS, ROWS], [1]), "weights"),
        (lambda: sd.LifetimeDistribution.average([ROWS, ROWS], [1, np.inf]), "weights"),
        (lambda: ROWS[np.zeros(10**5, int)].sf(np.ones(10**5)), "too large"),
        (lambda: ROWS.rvs(10**12), "too large"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
