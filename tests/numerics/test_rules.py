"""NumPy's and SciPy's functions on jets, against mpmath."""

import math

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import special, stats

from sksurvdist.numerics.autodiff import Jet
from tests.numerics.reference import assert_matches

ANY, POSITIVE, SHARE = [(-2.3,), (0.4,), (7.0,)], [(0.02,), (3.5,)], [(0.03,), (0.8,)]
PAIRS, POSITIVE_PAIRS = [(-0.7, 2.0), (3.0, -0.4)], [(0.6, 2.5), (7.0, 1.2)]
BETAS = [(0.6, 2.5, 0.1), (7.0, 1.2, 0.9)]

CASES = {
    abs: (abs, ANY),
    np.abs: (abs, ANY),
    np.fabs: (abs, ANY),
    np.positive: (lambda x: x, ANY),
    np.square: (lambda x: x * x, ANY),
    np.reciprocal: (lambda x: 1 / x, ANY),
    np.sqrt: (mp.sqrt, POSITIVE),
    np.cbrt: (lambda x: mp.sign(x) * mp.cbrt(abs(x)), ANY),
    np.exp2: (lambda x: 2**x, ANY),
    np.log2: (lambda x: mp.log(x, 2), POSITIVE),
    np.log10: (mp.log10, POSITIVE),
    **{getattr(np, f): (getattr(mp, f), ANY) for f in ("sin", "cos", "tan", "sinh", "cosh")},
    **{getattr(np, f"arc{f}"): (getattr(mp, f"a{f}"), SHARE) for f in ("sin", "cos", "tanh")},
    np.tanh: (mp.tanh, ANY),
    np.arctan: (mp.atan, ANY),
    np.arcsinh: (mp.asinh, ANY),
    np.arccosh: (mp.acosh, [(1.1,), (40.0,)]),
    np.float_power: (mp.power, POSITIVE_PAIRS),
    np.hypot: (mp.hypot, PAIRS),
    np.arctan2: (mp.atan2, PAIRS),
    np.logaddexp: (lambda a, b: mp.log(mp.exp(a) + mp.exp(b)), PAIRS),
    np.logaddexp2: (lambda a, b: mp.log(2**a + 2**b, 2), PAIRS),
    **dict.fromkeys((np.maximum, np.fmax), (max, PAIRS)),
    **dict.fromkeys((np.minimum, np.fmin), (min, PAIRS)),
    special.exp10: (lambda x: 10**x, ANY),
    special.expm1: (mp.expm1, ANY),
    special.log1p: (mp.log1p, POSITIVE),
    special.exprel: (lambda x: mp.expm1(x) / x, ANY),
    special.expit: (lambda x: 1 / (1 + mp.exp(-x)), ANY),
    special.log_expit: (lambda x: -mp.log1p(mp.exp(-x)), ANY),
    special.softplus: (lambda x: mp.log1p(mp.exp(x)), ANY),
    special.logit: (lambda x: mp.log(x / (1 - x)), SHARE),
    special.ndtr: (mp.ncdf, ANY),
    special.log_ndtr: (lambda x: mp.log(mp.ncdf(x)), ANY),
    special.ndtri: (lambda x: mp.sqrt(2) * mp.erfinv(2 * x - 1), SHARE),
    special.erf: (mp.erf, ANY),
    special.erfc: (mp.erfc, ANY),
    special.erfcx: (lambda x: mp.exp(x * x) * mp.erfc(x), ANY),
    special.erfinv: (mp.erfinv, SHARE),
    special.erfcinv: (lambda x: mp.erfinv(1 - x), SHARE),
    special.gammaln: (lambda x: mp.log(abs(mp.gamma(x))), ANY),
    special.loggamma: (mp.loggamma, POSITIVE),
    special.gamma: (mp.gamma, ANY),
    special.rgamma: (mp.rgamma, ANY),
    special.digamma: (mp.digamma, ANY),
    special.exp1: (mp.e1, POSITIVE),
    special.expi: (mp.ei, ANY),
    special.xlogy: (lambda a, b: a * mp.log(b), POSITIVE_PAIRS),
    special.xlog1py: (lambda a, b: a * mp.log1p(b), POSITIVE_PAIRS),
    special.beta: (mp.beta, POSITIVE_PAIRS),
    special.betaln: (lambda a, b: mp.log(mp.beta(a, b)), POSITIVE_PAIRS),
    special.gammainc: (lambda a, x: mp.gammainc(a, 0, x, regularized=True), POSITIVE_PAIRS),
    special.gammaincc: (lambda a, x: mp.gammainc(a, x, regularized=True), POSITIVE_PAIRS),
    special.betainc: (lambda a, b, x: mp.betainc(a, b, 0, x, regularized=True), BETAS),
    special.betaincc: (lambda a, b, x: mp.betainc(a, b, x, 1, regularized=True), BETAS),
}


@pytest.mark.parametrize("function", CASES, ids=lambda f: f.__name__)
def test_value_and_two_derivatives(function):
    reference, points = CASES[function]
    for point in points:
        assert_matches(function, reference, point, rtol=1e-11)
        if len(point) > 1:
            first, *others = point
            assert_matches(
                lambda *x, a=first: function(a, *x),
                lambda *x, a=first: reference(mp.mpf(a), *x),
                others,
                rtol=1e-11,
            )


@pytest.mark.parametrize(
    ("formula", "slopes"),
    [
        (lambda x: np.where(x > 0, np.sqrt(x), x * x), [-4, 0.5, 0.25]),
        (lambda x: np.where(np.ones(3) >= x, x, 0.0), [1, 1, 0]),
        (lambda x: np.where(x == 1, 3 * x, +x), [1, 3, 1]),
        (lambda x: np.select([x < 0, x < 2], [-x, 2 * x], x), [-1, 2, 1]),
        (lambda x: np.clip(x, 0, 2), [0, 1, 0]),
        (lambda x: np.clip(x, None, 2), [1, 1, 0]),
        (lambda x: np.sign(x) * x + np.floor(x) + np.ones_like(x), [-1, 1, 1]),
        (lambda x: np.full_like(x, 2.0) * x, [2, 2, 2]),
        (lambda x: np.polyval([1.0, 0.0, 5.0], x), [-4, 2, 8]),
    ],
)
def test_choices_give_what_they_give_on_arrays(formula, slopes):
    x = np.array([-2.0, 1.0, 4.0])
    result = formula(Jet.variable(x, 0))
    assert_array_equal(result.v, formula(x))
    assert_array_equal(result.g[0], slopes)


@pytest.mark.parametrize("function", [np.maximum, np.minimum, np.fmax, np.fmin])
def test_extremes_treat_nan_as_numpy_does(function):
    a, b = np.array([np.nan, 1.0, np.nan]), np.array([1.0, np.nan, np.nan])
    assert_array_equal(function(Jet.variable(a, 0), b).v, function(a, b))


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (special.j0, "j0"),
        (np.cumsum, "cumsum"),
        (np.add.reduce, "add.reduce"),
        (stats.norm.logcdf, "Conversion to an array, in scipy.stats's logcdf,"),
        (math.exp, "Conversion to a float, as by any function of the math module,"),
        (np.zeros(1).__iadd__, "add"),
    ],
)
def test_what_is_not_supported_is_named(call, named):
    with pytest.raises(TypeError, match=f"^{named} cannot be differentiated"):
        call(Jet.variable(np.ones(1), 0))
