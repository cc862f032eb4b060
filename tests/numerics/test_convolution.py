import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import sksurvdist as sd
from sksurvdist.families import power_law
from sksurvdist.numerics.autodiff import Jet
from sksurvdist.numerics.convolution import tabulate_convolution
from sksurvdist.numerics.special import loggamma
from tests.catalogue import make_data
from tests.marks import slow
from tests.numerics import reference


def log_pdf(w, s, q):
    return mp.log(s) + reference.tilted_log_sf(w, q, s)


def log_sf(w, s, q):
    return mp.log(mp.exp(reference.gamma_log_sf(w, q)) - mp.exp(reference.tilted_log_sf(w, q, s)))


def log_cdf(w, s, q):
    return mp.log(mp.exp(reference.gamma_log_sf(-w, -q)) + mp.exp(reference.tilted_log_sf(w, q, s)))


@pytest.mark.parametrize(
    ("s", "q"), [(0.03, 1.1), (0.9, 1.1), slow(60.0, 0.3), (0.5, -0.7), (0.1, -20.0)]
)
def test_a_log_gamma_less_an_exponential_against_mpmath(s, q):
    variables = (Jet.variable(np.float64(x), i) for i, x in enumerate((0.0, s, q)))
    table, lower, upper = tabulate_convolution(loggamma.log_pdf, 1.0, *variables)
    assert (table.log_pdf(np.array([lower, upper])).v < -45).all()
    for w in (lower, -0.2, upper):
        for exact in (log_pdf, log_sf, log_cdf):
            expected = reference.derivatives(exact, (w, s, q))
            actual = getattr(table, exact.__name__)(np.array(w))
            in_value, in_derivatives = reference.errors(actual, expected, (w, s, q))
            assert in_value < 1e-12, (w, exact.__name__)
            assert in_derivatives < 1e-8, (w, exact.__name__)


def hidden_spike(x):
    spike = loggamma.log_pdf((x - 12.3) / 1e-5, 0.0) - np.log(1e-5)
    return np.logaddexp(loggamma.log_pdf(x, 0.0) + np.log1p(-1e-6), spike + np.log(1e-6))


@pytest.mark.parametrize(
    "density",
    [
        hidden_spike,
        lambda x: -abs(x - 0.3) - np.log(2),
        lambda x: -np.log(np.pi * (1 + x * x)),
        lambda x: x * np.nan,
    ],
    ids=["spike", "corner", "endless tail", "nan"],
)
def test_a_density_that_polynomials_cannot_follow_has_no_table(density):
    assert tabulate_convolution(density, 1.0, 0.0, 1.0) is None


@pytest.mark.parametrize(
    ("base", "effect"),
    [(sd.Weibull(), "aft"), slow(sd.LogLogistic(), "ph"), slow(sd.Gompertz(), "aft")],
)
def test_a_fit_is_the_same_without_the_table(base, effect, monkeypatch):
    X, times, events = make_data(140)
    times = times * np.random.default_rng(0).uniform(size=len(times))
    model = sd.PowerLawAdjusted(base, effect=effect)
    monkeypatch.setattr(power_law, "_MANY", 1)
    model.fit(X, y := sd.make_target(times, events))
    t = np.geomspace(1e-200, 1e5, 60)
    d = model.predict_distribution(X[0:1])[0]
    tabulated = model.log_likelihood_, model.covariance_, [d.logsf(t), d.logcdf(t), d.log_hazard(t)]
    monkeypatch.setattr(power_law, "_MANY", np.inf)
    model.fit(X, y)
    assert model.log_likelihood_ == pytest.approx(tabulated[0], abs=1e-9)
    assert_allclose(model.covariance_, tabulated[1], rtol=1e-5)
    assert_allclose([d.logsf(t), d.logcdf(t), d.log_hazard(t)], tabulated[2], rtol=1e-10)
