"""`check_family` passes sound families, and names the formula at fault in unsound ones."""

import math

import numpy as np
import pytest
from scipy import stats

import sksurvdist as sd
from sksurvdist.families import (
    LOG,
    Formulas,
    FromHazard,
    FromOdds,
    Parameter,
    SubModel,
    Transformed,
    check_family,
    exponential,
    log1mexp,
    scale,
    value,
)
from tests.catalogue import ESTIMATORS
from tests.estimators.own_families import BirnbaumSaunders, Rayleigh, WearOut
from tests.families.naive import WAYS, estimator_of, inverse_gaussian
from tests.marks import for_each

VARIANTS = [
    sd.Exponentiated(sd.Frechet()),
    sd.Weibull(fixed={"scale": 1e5}),
    sd.Weibull(fixed={"scale": 3, "shape": 2}),
    sd.BurrXII(fixed={"k": 2}),
    sd.LogGamma(threshold=1e6),
    sd.RoystonParmar(effect="po"),
    sd.RoystonParmar(knots=[6.0, 7.0, 8.0]),
    sd.PiecewiseExponential([3, 900]),
    sd.MixtureCure(sd.LogNormal(), cure_features=["age"]),
    sd.MixtureCure(BirnbaumSaunders()),
    BirnbaumSaunders(),
    WearOut(),
    Rayleigh(),
]


@for_each(ESTIMATORS + VARIANTS)
def test_a_sound_family_passes_and_is_not_modified(estimator):
    before = dict(vars(estimator))
    check_family(estimator)
    assert vars(estimator) == before


@pytest.mark.parametrize("way", WAYS)
def test_a_tail_that_cancels_far_out_is_no_fault(way):
    assert check_family(inverse_gaussian(way)) is None


def weibull(**slips):
    """Return a Weibull curve in which some formulas, of u, log shape and log H, are replaced."""

    def curve(u, a, b):
        z = np.exp(a) * (u - b)
        formulas = {
            "log_pdf": lambda u, a, z: a + z - np.exp(z),
            "log_sf": lambda u, a, z: -np.exp(z),
            "log_cdf": lambda u, a, z: log1mexp(-np.exp(z)),
        }
        return Formulas(**{k: lambda f=f: f(u, a, z) for k, f in (formulas | slips).items()})

    return curve


def test_the_unaltered_curve_passes():
    assert check_family(estimator_of(weibull(log_hazard=lambda u, a, z: a + z))) is None


SWAPPED = {"log_sf": lambda u, a, z: log1mexp(-np.exp(z)), "log_cdf": lambda u, a, z: -np.exp(z)}
SLIPS = {
    "no Jacobian": (weibull(log_pdf=lambda u, a, z: a + z - np.exp(z) - u), "log_pdf does not"),
    "no shape": (weibull(log_pdf=lambda u, a, z: z - np.exp(z)), "log_pdf does not"),
    "constant": (weibull(log_pdf=lambda u, a, z: a + z - np.exp(z) + 1e-4), "log_pdf does not"),
    "NaN": (weibull(log_pdf=lambda u, a, z: np.log(z)), "log_pdf does not"),
    "survival": (weibull(log_sf=lambda u, a, z: -1.01 * np.exp(z)), "log_sf agrees with neither"),
    "cdf": (weibull(log_cdf=lambda u, a, z: -np.log1p(np.exp(-z))), "log_cdf agrees with neither"),
    "swapped": (weibull(**SWAPPED), "log_cdf must rise"),
    "hazard": (weibull(log_hazard=lambda u, a, z: a + z - u), "log_hazard is not"),
    "reversed": (weibull(log_reversed_hazard=lambda u, a, z: a), "log_reversed_hazard is not"),
    "slope": (lambda u, a, b: FromHazard(np.exp(a) * (u - b), 0.0), "log_slope does not"),
    "rate": (lambda u, a, b: FromOdds(np.exp(a) * (u - b), np.exp(a)), "log_rate does not"),
    "t for u": (lambda u, a, b: FromHazard(np.log(u) - b, a), "log_cumulative_hazard"),
    "transformed": (lambda u, a, b: Transformed(weibull()(2 * u, a, 2 * b), 0.0), "log_jacobian"),
    "dropped derivative": (
        weibull(log_pdf=lambda u, a, z: value(a) + z - np.exp(z)),
        "derivative in shape of log_pdf",
    ),
    "scipy.stats": (
        weibull(log_sf=lambda u, a, z: stats.gumbel_l.logsf(z)),
        "log_sf fails .* scipy.stats's logsf",
    ),
    "math": (lambda u, a, b: FromHazard(math.exp(a) * (u - b), a), "curve fails .* math module"),
    "no curve": (lambda u, a, b: u, "must return a Curve"),
    "false scale": (lambda u, a, b: FromHazard(np.exp(a) * u - b, a), "scale is declared with"),
    "unused": (lambda u, a, b: FromHazard(u - b, 0.0), "no fit can recover shape:"),
    "confounded": (lambda u, a, b: FromHazard(u + a - b, 0.0), "recover shape and scale"),
}


@pytest.mark.parametrize("slip", SLIPS)
def test_a_slip_in_a_formula_is_named(slip):
    curve, named = SLIPS[slip]
    with pytest.raises(AssertionError, match=named):
        check_family(estimator_of(curve))


def misplaced_sub_model(self):
    return (SubModel(self.relative(exponential.Exponential), lambda b: (1.0, b), (0,)),)


@pytest.mark.parametrize(
    ("members", "named"),
    [
        ({"parameters": (Parameter("shape", LOG._replace(to_value=np.expm1)), scale())}, "link"),
        ({"start": lambda self, location, spread: [location]}, "start returns 1 coordinates"),
        ({"sub_models": misplaced_sub_model}, "embed does not give the survival of Exponential"),
    ],
)
def test_a_slip_in_a_declaration_is_named(members, named):
    with pytest.raises(AssertionError, match=named):
        check_family(estimator_of(weibull(), **members))


def test_a_fit_that_cannot_reach_the_truth_is_reported():
    class Stuck(sd.Weibull):
        def fit(self, X, y):
            return sd.Weibull(fixed={"shape": 0.5}).fit(X, y)

    with pytest.raises(AssertionError, match="does not recover these parameters"):
        check_family(Stuck())


@pytest.mark.parametrize("wrong", [sd.Weibull, sd.Weibull().make_family(), None])
def test_only_an_estimator_is_taken(wrong):
    with pytest.raises(TypeError, match="takes an instance of the estimator"):
        check_family(wrong)
