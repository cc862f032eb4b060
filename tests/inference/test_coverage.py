"""95% intervals have the width that theory gives, and cover the truth in 95% of samples."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import sksurvdist as sd
from sksurvdist.inference import confidence_band, confidence_intervals
from tests.studies import few_failures
from tests.studies.coverage import study

# Evenly spaced quantiles of a Weibull, whose observed information is close to the expected.
N, SHAPE, SCALE = 500, 1.5, 10.0
LIVES = stats.weibull_min(SHAPE, scale=SCALE).ppf((np.arange(N) + 0.5) / N)
WIDTH = 2 * stats.norm.ppf(0.975) / np.sqrt(N)
#: A 90% interval is 16% narrower. With 399 resamples, a width has a standard error of 5%.
EXACT, RESAMPLED = 0.02, 0.1
DRAWS = {"n_resamples": 399, "random_state": 0}


def deviation_of_log_cumulative_hazard(z):
    """Return its asymptotic standard deviation for one row, from the Weibull's information."""
    return np.sqrt(1 + 6 / np.pi**2 * (z - 1 + np.euler_gamma) ** 2)


@pytest.mark.parametrize("method", ["profile", "wald", "robust", "bootstrap"])
def test_intervals_have_the_asymptotic_width(method):
    model = sd.Weibull().fit(None, LIVES)
    table = confidence_intervals(model, None, LIVES, method=method, **DRAWS)
    expected = WIDTH * np.array([np.sqrt(6) / np.pi, deviation_of_log_cumulative_hazard(0) / SHAPE])
    rtol = RESAMPLED if method == "bootstrap" else EXACT
    assert_allclose(np.log(table["upper"] / table["lower"]), expected, rtol)


@pytest.mark.parametrize("method", ["delta", "plain", "bootstrap"])
def test_bands_have_the_asymptotic_width(method):
    times = np.array([5.0, 10.0, 15.0])
    band = confidence_band(sd.Weibull().fit(None, LIVES), None, times, method=method, **DRAWS)
    expected = WIDTH * deviation_of_log_cumulative_hazard(SHAPE * np.log(times / SCALE))
    rtol = RESAMPLED if method == "bootstrap" else EXACT
    assert_allclose(np.log(np.log(band.lower) / np.log(band.upper)).ravel(), expected, rtol)


def assert_nominal(coverage, n_samples):
    """Allow three binomial standard errors, which is generous to a mean over several intervals."""
    assert (abs(coverage - 0.95) < 3 * np.sqrt(0.95 * 0.05 / n_samples)).all(), coverage


@pytest.mark.slow
def test_asymptotic_methods_cover():
    designs = ["Complete", "Both"]
    assert_nominal(study(300, designs=designs)[designs].mean(axis=1), 600)


@pytest.mark.slow
def test_bootstraps_cover():
    assert_nominal(study(200, n_resamples=79, designs=["Censored"])["Censored"], 200)


@pytest.mark.slow
def test_calibration_mends_a_tail_that_wald_misses():
    # From five lognormal lives, Wald's upper limit for sigma is too low in a sixth of samples.
    function = partial(few_failures.intervals, few_failures.Design("Lognormal", 5, 5), "shape")
    (wald,), (calibrated,) = few_failures.rates("sigma", function, 150)
    assert wald[1] > 10 and calibrated.max() < 6.5
