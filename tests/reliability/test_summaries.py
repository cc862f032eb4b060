import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import sksurvdist as sd
from sksurvdist.reliability import describe, zero_failure_duration, zero_failure_sample_size
from tests.reliability.distributions import UNITS, cured, weibull


@pytest.mark.parametrize("unit", UNITS)
def test_describe_agrees_with_scipy(unit):
    law = stats.weibull_min(2.5, scale=unit / 1.5)
    (q1, median, q3), mean, std = law.ppf([0.25, 0.5, 0.75]), law.mean(), law.std()
    expected = [median, q1, q3, (q1 + q3) / 2, q3 - q1, mean, std**2, std, std / mean]
    expected += [3 * (mean - median) / std, *law.stats("sk")]
    summary = describe(weibull(2.5, unit / 1.5))
    assert_allclose(summary, expected, 1e-9)
    assert_allclose(summary[["mean", "variance"]] / [unit, unit**2], [0.591509, 0.064065], 1e-5)


def test_describe_rows_and_missing_moments():
    table = describe(sd.Lomax().distribution(shape=[0.5, 1.5, 3], scale=1))
    assert_allclose(table["mean"], [np.inf, 2, 0.5])
    assert_allclose(table["coefficient_of_variation"], [np.nan, np.inf, 3**0.5])
    assert table["pearson_skewness"].isna().tolist() == [True, True, False]
    assert describe(cured(0.6))["median"] == np.inf
    assert describe(weibull([[1], [2]], [1, 2, 3])).loc[(0, 2), "mean"] == pytest.approx(3)


def test_published_plan():
    d = sd.Homographic().distribution(theta=0.5)
    size = zero_failure_sample_size(d, 1.5, 0.1)
    assert (size, type(size)) == (4, int)
    assert zero_failure_sample_size(weibull(1), -np.log(0.9), [0.1, 0.05]).tolist() == [22, 29]
    assert zero_failure_sample_size(weibull(1, [1, 10]), [1, np.inf], 0.1).tolist() == [
        [3, 1],
        [24, 1],
    ]


@pytest.mark.parametrize("unit", UNITS)
def test_plans_are_exact_at_whole_numbers(unit):
    n = np.arange(1, 300)
    for d in (weibull(3, unit), sd.Homographic(threshold=unit).distribution(theta=0.5)):
        durations = zero_failure_duration(d, n, 0.1)
        assert_allclose(d.sf(durations) ** n, 0.1, 1e-9)
        assert (zero_failure_sample_size(d, durations, 0.1) == n).all()
        assert (zero_failure_sample_size(d, durations, 0.1 * (1 - 1e-8)) == n + 1).all()
        assert (zero_failure_sample_size(d, 1.1 * unit, d.sf(1.1 * unit) ** n) == n).all()


def test_impossible_plans():
    assert zero_failure_duration(cured(0.9), 3, 0.1) == np.inf
    with pytest.raises(ValueError, match="Test for longer"):
        zero_failure_sample_size(sd.Homographic().distribution(theta=1), 0.5, 0.1)
    for risk in (0, 1, 90, np.nan):
        with pytest.raises(ValueError, match="risk"):
            zero_failure_sample_size(weibull(2), 1, risk)
    with pytest.raises(ValueError, match="whole"):
        zero_failure_duration(weibull(2), 2.5, 0.1)
