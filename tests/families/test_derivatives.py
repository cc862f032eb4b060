"""Exact derivatives against high-precision differences, and closed forms against both."""

from functools import cache, partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sksurvdist.distribution.intervals import log_accrued_hazard
from sksurvdist.distribution.log_time import FamilyDistribution
from sksurvdist.families.base.hints import Hints
from sksurvdist.families.gompertz import Gompertz
from sksurvdist.families.weibull import Weibull
from sksurvdist.numerics.autodiff import Jet, where
from tests.catalogue import EFFECTS
from tests.families import reference as ref
from tests.families.cases import CASES, SIMPLE, every_case, examples, times_across
from tests.families.reference import mp

QUANTITIES = ("log_pdf", "log_sf", "log_cdf")


@pytest.fixture(autouse=True)
def infinities_are_expected():
    with np.errstate(all="ignore"):
        yield


def variables(point):
    return [Jet.variable(np.asarray(x, dtype=float)[()], i) for i, x in enumerate(point)]


def flatten(jet, count, shape):
    pairs = [(i, j) for i in range(count) for j in range(i, count)]
    parts = [jet.v, *(jet.g.get(i, 0) for i in range(count)), *(jet.h.get(k, 0) for k in pairs)]
    return np.array([np.broadcast_to(part, shape) for part in parts])


def allowed_error(expected, point):
    """Return the absolute error allowed in a value and its derivatives, which come in mixed units.

    Each is judged beside the largest of them, both as they stand and for a relative change of each
    parameter. Otherwise any derivative in a scale of 1e5 would pass for zero.
    """
    sizes = np.array([1.0, *(abs(x) or 1.0 for x in point)])
    units = np.concatenate([[1.0], sizes, np.outer(sizes, sizes)[np.triu_indices(len(sizes))]])
    return 1e-10 * np.minimum(np.abs(expected).max(), np.abs(expected * units).max() / units)


def check_derivatives(ours, theirs, u, point, nudge=0):
    """Compare ``ours(u, *point)``, a curve of jets, with differences of the law `theirs`."""
    curve = ours(*variables([u, *point]))
    got = np.array([flatten(getattr(curve, k), 1 + len(point), u.shape) for k in QUANTITIES])
    for k, v in enumerate(u):
        x = [mp.mpf(v), *(mp.mpf(a) + nudge for a in point)]
        f, g, h = ref.derivatives(partial(ref.log_quantities, theirs), x)
        expected = np.array(
            [list(part) for part in (f, *g.values(), *map(h.get, sorted(h)))], float
        )
        for name, a, b in zip(QUANTITIES, got[..., k], expected.T):
            allowed = 1e-9 * np.abs(b) + allowed_error(b, point)
            assert (np.abs(a - b) <= allowed).all(), f"{name} at {v}: {np.abs(a - b) / allowed}"


def in_parameters(case, effect):
    """Return a case's curve as a function of the public parameters, and its reference."""
    family = case.family
    law = FamilyDistribution(family, effect)
    theirs = ref.affected(cache(case.law), effect)
    # A cure or a shift applies after the effect.
    if outer := {"MixtureCure": ref.cured, "Shifted": ref.shifted}.get(type(family).__name__):
        theirs = outer(ref.affected(cache(CASES[family.base.name].law), effect))
    return lambda u, eta, *x: law.curve(u, eta, *family.coordinates(x)), theirs


@every_case
def test_derivatives_under_every_effect(case):
    case = case._replace(law=cache(case.law))
    u = np.log(times_across(case.distribution(), [0.5]))
    for effect in EFFECTS:
        check_derivatives(*in_parameters(case, effect), u, [-0.01, *case.typical])


@pytest.mark.parametrize("case", SIMPLE.values(), ids=SIMPLE)
@examples(3)
@given(data=st.data())
def test_derivatives_in_the_tails(case, data):
    values, family = list(case.draw(data)), case.family
    if family.name == "GeneralizedF":
        values[2] += 0.05  # At p = 0 the reference cannot step to both sides.
    u = np.log(times_across(case.distribution(values), (1e-25, 300)))
    check_derivatives(lambda u, *x: family.curve(u, *family.coordinates(x)), case.law, u, values)


def _burr(law, sign):
    def in_coordinates(t, log_c, tail, log_theta):
        c, k = mp.exp(log_c), 1 / mp.expm1(tail)
        return law(t, c, k, mp.exp(log_theta) * k ** (sign / c))

    return in_coordinates


def _exponentiated_weibull(t, log_alpha, tail, log_theta):
    with mp.extradps(30):
        size = 1 / mp.expm1(tail)
        shape, power = mp.exp(log_alpha) / size, mp.expm1(size) / mp.expm1(1)
        return ref.exponentiated_weibull(t, shape, power, mp.exp(log_theta) / size ** (1 / shape))


def _adjusted_log_gamma(t, log_shape, log_mean, tail):
    with mp.extradps(30):
        values = mp.exp(log_shape), mp.exp(log_shape - log_mean), 1 / mp.expm1(tail)
        return ref.adjusted(ref.log_gamma)(t, *values)


@pytest.mark.parametrize("effect", EFFECTS)
@pytest.mark.parametrize(
    ("name", "law", "theta"),
    [
        ("BurrXII", _burr(ref.burr_xii, 1), [0.4, 0.0, 0.7]),
        ("BurrIII", _burr(ref.burr_iii, -1), [0.4, 0.0, 0.7]),
        ("Lomax", lambda t, *x: _burr(ref.burr_xii, 1)(t, 0, *x), [0.0, 0.7]),
        ("PowerLawAdjusted(base=LogGamma)", _adjusted_log_gamma, [0.9, 0.2, 0.0]),
        ("ExponentiatedWeibull", _exponentiated_weibull, [0.4, 0.0, 0.7]),
    ],
)
def test_derivatives_where_a_parameter_is_infinite(name, law, theta, effect):
    ours, u = FamilyDistribution(CASES[name].family, effect).curve, np.array([0.5, 1.6])
    check_derivatives(ours, ref.affected(law, effect), u, [0.3, *theta], nudge=1e-12)


@pytest.mark.parametrize(
    ("name", "zero"),
    [
        ("Gompertz", "growth"),
        ("LinearHazard", "growth"),
        ("LinearHazard", "rate"),
        ("GeneralizedWeibull", "lam"),
        ("GeneralizedGamma", "q"),
        ("GeneralizedF", "p"),
        ("Homographic", "theta"),
        ("Exponentiated(base=Weibull,frailty='gamma')", "variance"),
        ("MixtureCure(base=Weibull)", "cure"),
        ("Shifted(base=Weibull)", "shift"),
        ("Mixture(components=[Weibull,LogNormal])", "weight_1"),
    ],
)
def test_derivatives_where_a_parameter_is_zero(name, zero):
    case, values = CASES[name]._replace(law=cache(CASES[name].law)), CASES[name].typical
    values[case.family.index(zero)] = 0.0
    for effect in EFFECTS:
        ours, theirs = in_parameters(case, effect)
        check_derivatives(ours, theirs, np.array([0.4, 1.3]), [0.1, *values], nudge=1e-12)


@every_case
def test_a_row_does_not_depend_on_the_others_even_if_they_are_at_a_bound(case):
    family = case.family
    typical = np.array(family.coordinates(case.typical))
    u = np.log(times_across(case.distribution(), [0.01, 0.5, 3]))[:, None]
    alone = family.curve(*variables([u, *typical]))
    for i, parameter in enumerate(family.parameters):
        for bound in filter(None, (parameter.lower, parameter.upper)):
            rows = np.column_stack([typical, typical])
            rows[i, 1] = bound.at
            together = family.curve(*variables([u, *rows]))
            for name in QUANTITIES:
                got, expected = (
                    flatten(getattr(curve, name), 1 + len(rows), (len(u), 2))[..., 0]
                    for curve in (together, alone)
                )
                assert_allclose(got, expected, rtol=1e-7, atol=1e-9, err_msg=f"{name}, {bound}")


FAST = {
    k: c
    for k, c in CASES.items()
    if type(c.family.hints).right_censored is not Hints.right_censored
}


@pytest.mark.parametrize("case", FAST.values(), ids=FAST)
@examples(15)
@given(data=st.data())
def test_closed_forms_equal_the_general_route(case, data):
    values, family = case.draw(data), case.family
    u = np.log(times_across(case.distribution(values), (1e-9, 0.02, 0.5, 2, 5))).repeat(2)
    event, theta = np.arange(len(u)) % 2.0, family.coordinates(values)
    if family.name in ("BurrXII", "Lomax") and data.draw(st.booleans()):
        theta[-2], u = 0.0, np.minimum(u, theta[-1] + 0.1)
    point = variables(theta)
    fast, curve = family.hints.right_censored(u, event, *point), family.curve(u, *point)
    if fast is None:
        assert family.name not in ("Exponential", "Weibull", "Frechet", "LogLogistic")
        return
    general = where(event > 0, curve.log_pdf, curve.log_sf)
    got, expected = (flatten(jet, len(point), u.shape) for jet in (fast, general))
    size = 1.0 + np.abs(expected).max(axis=0)
    assert_allclose(got / size, expected / size, rtol=1e-10, atol=1e-13)


@pytest.mark.parametrize("growth", [-3.0, -1e-9, 0.0, 0.02, 1.5])
def test_gompertz_closed_form_under_aft_equals_the_general_route(growth):
    family, u = Gompertz(centre=0.7, pivot=1.0), np.linspace(-6.0, 3.0, 10).repeat(2)
    event, point = np.arange(len(u)) % 2.0, variables([np.sin(u), -0.4, growth])
    curve = FamilyDistribution(family, "aft").curve(u, *point)
    jets = family.hints.accelerated(u, event, *point), where(event > 0, curve.log_pdf, curve.log_sf)
    assert_allclose(*(flatten(jet, 3, u.shape) for jet in jets), rtol=1e-10, atol=1e-13)


@pytest.mark.parametrize("width", [1e-13, 1e-4, 0.3, 40.0])
def test_weibull_accrued_hazard_equals_the_general_route(width):
    family, u, point = Weibull(), np.array([-200.0, -3.0, 0.0, 2.0]), variables([0.6, 0.2])
    widths = np.full(len(u), width)
    ends = (family.curve(end, *point).log_sf for end in (u, u + width))
    general = log_accrued_hazard(family.curve, point, u, widths, *ends)
    jets = family.hints.log_accrued_hazard(u, widths, *point), general
    assert_allclose(*(flatten(jet, 2, u.shape) for jet in jets), rtol=1e-9, atol=1e-9)


@every_case
def test_derivatives_are_finite_wherever_the_value_is(case):
    family = case.family
    u = np.concatenate([np.linspace(-3, 4, 15) + 0.013, [-30.0, 12.0]])
    for effect in EFFECTS:
        curve = FamilyDistribution(family, effect).curve(
            *variables([u, np.full(len(u), 0.3), *family.coordinates(case.typical)])
        )
        for name in QUANTITIES:
            parts = flatten(getattr(curve, name), 2 + len(case.ranges), u.shape)
            assert not np.isnan(parts[0]).any(), (effect, name)
            assert np.isfinite(parts[:, parts[0] > -1e100]).all(), (effect, name)
