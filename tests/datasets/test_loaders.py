"""The shipped data reproduce the published Weibull fits, computed here by SciPy."""

import numpy as np
import pytest
from scipy import optimize, stats

from sksurvdist import datasets


def weibull_log_likelihood(y, shape, scale):
    law = stats.weibull_min(shape, scale=scale)
    return np.where(y["event"], law.logpdf(y["time"]), law.logsf(y["time"])).sum()


@pytest.mark.parametrize(
    ("load", "shape", "n_events"),
    [
        (datasets.load_aarset, (50, 0), 50),
        (datasets.load_head_and_neck, (51, 0), 42),
        (datasets.load_appliances, (60, 0), 60),
        (datasets.load_insulating_fluid, (76, 1), 76),
    ],
)
def test_layout(load, shape, n_events):
    X, y = load()
    assert X.shape == shape
    assert y.dtype == np.dtype([("event", bool), ("time", float)])
    assert (len(y), y["event"].sum()) == (shape[0], n_events)


@pytest.mark.parametrize(
    ("load", "shape", "scale", "expected"),
    [
        (datasets.load_aarset, 0.94904, 44.9125, -241.0018),
        (datasets.load_head_and_neck, 0.92967, 426.868, -296.9191),
    ],
)
def test_weibull_fits(load, shape, scale, expected):
    assert weibull_log_likelihood(load()[1], shape, scale) == pytest.approx(expected, abs=1e-4)


def test_inverse_power_law_of_the_fluid():
    X, y = datasets.load_insulating_fluid()
    stress = np.log(X["kilovolts"].to_numpy())
    scale = 17.571 * np.exp(-17.7296 * (stress - stress.mean()))
    assert weibull_log_likelihood(y, 0.77656, scale) == pytest.approx(-300.8174, abs=1e-4)


def test_generalized_gamma_fit_of_the_appliances():
    log_time = np.log(datasets.load_appliances()[1]["time"])
    best = optimize.minimize(
        lambda p: stats.loggamma.nnlf(p, log_time), [0.3, 8.5, 0.4], method="Nelder-Mead"
    )
    assert -best.fun == pytest.approx(-95.52, abs=0.01)  # Reed's Table 1
