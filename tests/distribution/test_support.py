"""Time zero, infinity, and the ends of the support, under every effect."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sksurvdist as sd
from tests.catalogue import EFFECTS
from tests.families.cases import CASES, every_case

FUNCTIONS = ["logsf", "logcdf", "logpdf", "hazard", "reversed_hazard", "log_cumulative_hazard"]
ROUGH = [
    "Pareto",
    "LogGamma",
    "Homographic",
    "GeneralizedWeibull",
    "Exponentiated(base=Pareto)",
    "Exponentiated(base=Pareto,frailty='gamma')",
    "MixtureCure(base=Pareto)",
    "Shifted(base=Weibull)",
]


def awkward_times(d):
    ends = np.stack(d.support(), axis=-1)
    fixed = [-np.inf, -1, 0, 5e-324, 1e-300, 1e-20, 0.5, 1, 3, 1e3, 1e20, 1e300, np.inf]
    near = [ends * (1 + k * 2.2e-16) for k in (-1e6, -2, -1, 0, 1, 2, 1e6)]
    return np.sort(np.concatenate([np.broadcast_to(fixed, (len(d), 13)), *near], axis=1))


@pytest.mark.parametrize("effect", EFFECTS)
@every_case
def test_no_time_gives_nan(case, effect):
    d = case.under(effect, [-1.3, 0.9])
    t = awkward_times(d)
    results = {name: getattr(d.paired, name)(t) for name in FUNCTIONS}
    for name, result in results.items():
        assert not np.isnan(result).any(), (name, t[np.isnan(result)])
    sf, cdf = np.exp(results["logsf"]), np.exp(results["logcdf"])
    assert_allclose(sf + cdf, 1, rtol=1e-10)
    assert np.all(np.diff(sf) <= 1e-12)
    assert np.all(sf[t <= 0] == 1)
    start, end = (x[:, None] for x in d.support())
    outside = (t < start * (1 - 1e-12)) | (t > end * (1 + 1e-12))
    assert np.all(results["logpdf"][outside] == -np.inf)
    assert_array_equal(d.ppf([0, 1]), np.hstack([start, end]))


@pytest.mark.parametrize("effect", EFFECTS)
@pytest.mark.parametrize("name", ROUGH)
def test_mean_lifetimes_across_an_end_of_the_support(name, effect):
    d = CASES[name].under(effect, 0.4)
    start, end = d.support()
    t = np.array([0, start / 2, start, d.median(), min(end, 50), 60])
    used, left, sf = d.restricted_mean(t), d.mean_residual_life(t), d.sf(t)
    assert_allclose(used[:3], t[:3], rtol=1e-10)
    assert_allclose(used + sf * left, d.mean(), rtol=1e-8)
    assert not np.isnan([*used, *left, d.var()]).any()
    assert_allclose(d.given(start / 2).sf(t), sf, rtol=1e-9)
    assert_allclose(d.given(start).median(), t[3], rtol=1e-9)


@pytest.mark.parametrize(
    ("estimator", "params", "at_zero", "at_infinity"),
    [
        (sd.Weibull(), {"shape": 0.5, "scale": 2}, np.inf, 0),
        (sd.Weibull(), {"shape": 1, "scale": 2}, 0.5, 0.5),
        (sd.Weibull(), {"shape": 1.001, "scale": 2}, 0, np.inf),
        (sd.LogNormal(), {"sigma": 1, "scale": 2}, 0, 0),
        (sd.LogNormal(), {"sigma": 50, "scale": 2}, 0, 0),
        (sd.Gamma(), {"shape": 3, "scale": 2}, 0, 0.5),
        (sd.Frechet(), {"shape": 3, "scale": 2}, 0, 0),
        (sd.Gompertz(), {"rate": 3, "growth": 1}, 3, np.inf),
        (sd.Gompertz(), {"rate": 3, "growth": -1}, 3, 0),
        (sd.LinearHazard(), {"rate": 3, "growth": 0}, 3, 3),
        (sd.ExponentiatedWeibull(), {"shape": 2, "power": 0.5, "scale": 2}, 0.5, np.inf),
        (sd.GeneralizedF(), {"sigma": 1, "q": 1, "p": 0, "scale": 2}, 0.5, 0.5),
        (sd.Homographic(), {"theta": 0.3}, 0, 0.3),
        (sd.PowerLawAdjusted(sd.Exponential()), {"scale": 2, "lam": 3}, 0.75, 0.5),
        (sd.MixtureCure(sd.Exponential()), {"scale": 2, "cure": 0}, 0.5, 0.5),
        (sd.MixtureCure(sd.Exponential()), {"scale": 2, "cure": 0.5}, 0.25, 0),
        (
            sd.Mixture([sd.Exponential(), sd.Exponential()]),
            {"scale_1": 1, "scale_2": 4, "weight_1": 0.2},
            0.4,
            0.25,
        ),
    ],
)
def test_limits_of_the_hazard(estimator, params, at_zero, at_infinity):
    d = estimator.distribution(**params)
    assert_allclose(d.hazard([0, np.inf]), [at_zero, at_infinity], rtol=1e-9)
    assert_allclose(d.pdf([0, np.inf]), [at_zero, 0], rtol=1e-9)


def test_units_that_never_fail():
    cured = sd.MixtureCure(sd.Exponential()).distribution(scale=2, cure=0.3)
    slowing = sd.Gompertz().distribution(rate=-np.log(0.3), growth=-1)
    for d in (cured, slowing):
        assert_allclose([d.sf(np.inf), d.cdf(np.inf)], [0.3, 0.7])
        assert np.isfinite(d.ppf(0.6999))
        assert d.ppf(0.7001) == d.mean() == d.var() == d.mean_residual_life(1) == np.inf
        assert np.isinf(d.rvs(4000, 0)).mean() == pytest.approx(0.3, abs=0.025)
        assert d.given(1).sf(np.inf) == pytest.approx(0.3 / d.sf(1))
    assert cured.restricted_mean(5) == pytest.approx(1.5 + 1.4 * (1 - np.exp(-2.5)))


def test_a_mixture_of_bounded_laws_is_bounded():
    d = sd.Mixture([sd.GeneralizedWeibull()] * 2).distribution(
        shape_1=1, lam_1=0.5, scale_1=1, shape_2=1, lam_2=[0.5, -0.5], scale_2=3, weight_1=0.5
    )
    assert_allclose(d.support(), [[0, 0], [6, np.inf]])
    assert_allclose(d.mean(), [4 / 3, 10 / 3])
    assert not np.isnan(d.hazard([1, 4, 7])).any()


@pytest.mark.parametrize(("shape", "density"), [(0.5, np.inf), (1, 0.25), (2, 0)])
def test_the_density_at_a_threshold_is_its_limit_from_above(shape, density):
    laws = [
        sd.Shifted(sd.Weibull()).distribution(shape=shape, scale=4, shift=2),
        sd.Exponentiated(sd.Pareto()).distribution(shape=0.5, scale=2, power=shape),
        sd.LogGamma(threshold=2).distribution(shape=shape, rate=0.5),
    ]
    assert_allclose([(d.pdf(2), d.hazard(2)) for d in laws], density, rtol=1e-9)


def test_an_adjusted_law_falls_to_zero_at_the_end_of_its_base():
    d = sd.PowerLawAdjusted(sd.GeneralizedWeibull()).distribution(
        shape=1.27, lam=0.52, base_lam=0.4, scale=0.41
    )
    log_sf = d.logsf(d.support()[1] * (1 - 10.0 ** -np.arange(6, 15)))
    assert_allclose(np.diff(log_sf), -(1 / 0.4 + 1) * np.log(10), rtol=0.05)
