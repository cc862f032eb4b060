"""Every family's functions of time, against its definition in mpmath."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import sksurvdist as sd
from tests.catalogue import ESTIMATORS
from tests.families import reference as ref
from tests.families.cases import CASES, REED, every_case, examples, times_across
from tests.families.reference import mp


def check_against(d, law, values, t):
    u, x = [mp.log(mp.mpf(a)) for a in t], list(map(mp.mpf, values))
    rows = [(f - v, s, c) for v in u for f, s, c in [ref.log_quantities(law, v, *x)]]
    pdf, sf, cdf, hazard, reverse = np.array(
        [(f, s, c, f - s, f - c) for f, s, c in rows], dtype=float
    ).T
    assert_allclose(d.logsf(t), sf, rtol=1e-9, atol=1e-300)
    assert_allclose(d.logcdf(t), cdf, rtol=1e-9, atol=1e-300)
    # The log of a rate crosses zero, where this is the relative error of the rate itself.
    assert_allclose(d.logpdf(t), pdf, rtol=1e-9, atol=1e-9)
    assert_allclose(d.log_hazard(t), hazard, rtol=1e-9, atol=1e-9)
    shown = np.abs(reverse) < 700
    assert_allclose(np.log(d.reversed_hazard(t[shown])), reverse[shown], rtol=1e-9, atol=1e-9)


def test_no_family_is_left_out():
    assert {type(e) for e in ESTIMATORS} <= {type(case.estimator) for case in CASES.values()}


@every_case
@examples(4)
@given(data=st.data())
def test_density_tails_and_hazards(case, data):
    values = case.draw(data)
    d = case.distribution(values)
    check_against(d, case.law, values, times_across(d))


@every_case
@examples(4)
@given(data=st.data())
def test_quantiles_invert_both_tails(case, data):
    d = case.distribution(case.draw(data))
    p = np.array([1e-250, 1e-30, 1e-8, 0.01, 0.3, 0.5, 0.9])
    for inverse, tail, sign in ((d.ppf, d.cdf, 1), (d.isf, d.sf, -1)):
        t = inverse(p)
        held = (t > 1e-300) & (t < 1e300)
        assert np.all(tail(t * (1 - sign * 1e-11))[held] <= p[held] * (1 + 1e-11))
        assert np.all(tail(t * (1 + sign * 1e-11))[held] >= p[held] * (1 - 1e-11))
        assert np.all(d.cdf(1e300) <= (p if sign > 0 else 1 - p)[t > 1e300] * (1 + 1e-11))
        assert not np.isnan(t).any()


@pytest.mark.parametrize("effect", ["aft", "ph", "po", "prh"])
@pytest.mark.parametrize("name", ["Weibull", "Frechet", "LogNormal", "BurrXII", "Pareto"])
@pytest.mark.parametrize("eta", [-6.0, 2.5])
def test_effects_far_into_the_tails(name, effect, eta):
    case = CASES[name]
    d = case.under(effect, eta)
    check_against(d, ref.affected(case.law, effect), [eta, *case.typical], times_across(d))


def test_huge_odds_leave_the_hazard_of_the_base():
    t = np.array([0.5, 2.0, 30.0])
    base, case = CASES["Weibull"].distribution(), CASES["Weibull"]
    assert_allclose(case.under("po", 1e17).hazard(t), base.hazard(t) / base.cdf(t), rtol=1e-12)


@pytest.mark.parametrize("base", REED)
def test_reeds_closed_forms_equal_quadrature(base, monkeypatch):
    case = CASES[f"PowerLawAdjusted(base={base})"]
    d = case.distribution()
    t = times_across(d, (1e-30, 1e-3, 0.2, 1.1, 6, 45, 800))
    closed = d.logpdf(t), d.logsf(t), d.logcdf(t)
    # A base gives either its tilted tail or, as Pareto does, the whole adjusted curve.
    general = mock.Mock(return_value=None)
    monkeypatch.setattr(type(case.family.base), "log_tilted_tail", general)
    monkeypatch.setattr(type(case.family), "_jumps", False)
    d = case.distribution()
    assert_allclose((d.logpdf(t), d.logsf(t), d.logcdf(t)), closed, rtol=1e-9, atol=1e-300)
    assert general.called, "The closed form was compared with itself."


@pytest.mark.parametrize("base", [*REED, "LogLogistic", "Homographic"])
def test_an_adjustment_tends_to_its_base(base):
    plain, values = CASES[base].distribution(), CASES[base].typical
    lams = [1e12, 1e15] if base == "Pareto" else [1e12, np.inf]
    d, t = (
        CASES[f"PowerLawAdjusted(base={base})"].distribution([*values, lams]),
        plain.ppf([0.1, 0.9]),
    )
    assert_allclose(d.logpdf(t), [plain.logpdf(t)] * 2, rtol=1e-9)
    assert_allclose(d.logsf(t), [plain.logsf(t)] * 2, rtol=1e-9)


@pytest.mark.parametrize("q", [0.0, 1e-300, 1e-15, -1e-12, 1e-9, -1e-7, 9e-7])
def test_generalized_gamma_is_smooth_through_zero(q):
    d = sd.GeneralizedGamma().distribution(sigma=0.6, q=q, scale=2.0)
    t = 2.0 * np.exp(0.6 * np.array([-9.0, -2.0, 0.0, 0.3, 3.0, 9.0]))
    check_against(d, ref.generalized_gamma, [0.6, q, 2.0], t)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("GeneralizedGamma", (2e-4, 3000, 2)),
        ("GeneralizedGamma", (2e-4, -3000, 2)),
        ("BurrXII", (3e7, 1e-7, 2)),
        ("BurrIII", (3e7, 1e-7, 2)),
        ("BurrXII", (2, 1e12, 1e6)),
        ("ExponentiatedWeibull", (1e7, 2e-7, 2)),
        ("ExponentiatedWeibull", (0.05, 1e140, 1e-50)),
        ("GeneralizedWeibull", (2, 1 - 1e-7, 2)),
        ("GeneralizedWeibull", (3e7, -1e7, 2)),
        ("GeneralizedF", (1e-4, 0, 1e7, 2)),
        ("PowerLawAdjusted(base=LogNormal)", (0.5, 2, 1e7)),
        ("PowerLawAdjusted(base=LogNormal)", (1e-7, 2, 1.5)),
        ("PowerLawAdjusted(base=Weibull)", (2, 2, 1e-3)),
    ],
)
def test_laws_at_the_caps(name, values):
    d = CASES[name].distribution(values)
    hazards = np.array([0.05, 0.3, 1.1, 3.0])
    t = d.inverse_cumulative_hazard(hazards)
    t, hazards = t[t > 0], hazards[t > 0]
    assert_allclose(d.cumulative_hazard(t), hazards, rtol=1e-7)
    check_against(d, CASES[name].law, values, t)
    grid = np.concatenate([[0], np.geomspace(1e-300, 1e300, 41), [np.inf]])
    for function in (d.logsf, d.logcdf, d.logpdf, d.hazard, d.reversed_hazard):
        assert not np.isnan(function(grid)).any()
    assert d.restricted_mean(t[-1]) == pytest.approx(
        d.mean() - d.sf(t[-1]) * d.mean_residual_life(t[-1]), rel=1e-7
    )


def test_hard_cases():
    gengamma = sd.GeneralizedGamma().distribution
    d = gengamma(scale=2.0137527074704766, sigma=0.20789960168854907, q=-45.9621)
    assert_allclose(d.sf([56.58, 56.59, 100]), [0.70297562, 0.70296262, 0.66230191], atol=5e-9)
    d = gengamma(scale=8.315287191035679e-07, sigma=1.5, q=1)
    assert_allclose([d.hazard(10), d.logsf(10)], [3499.3757, -52490.6355], rtol=0, atol=5e-5)
    d = sd.ExponentiatedWeibull().distribution(shape=2, power=2, scale=1)
    assert d.logsf(30) == pytest.approx(-899.306853, abs=5e-7)
    assert sd.BurrXII().distribution(c=2, k=0.25, scale=1).mean() == np.inf
