"""The derivatives of NumPy's and `scipy.special`'s ordinary functions, for use in formulas."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
from scipy import special

from sksurvdist.numerics.arrays import Mask, Real
from sksurvdist.numerics.autodiff import RULES, Jet, Num, chain, value, where
from sksurvdist.numerics.special import logf, loggamma
from sksurvdist.numerics.special.elementary import (
    LOG_2,
    LOG_SQRT_2PI,
    log_exprel,
    log_ndtr,
    logaddexp,
    softplus,
)
from sksurvdist.numerics.special.gamma_function import log_gamma
from sksurvdist.numerics.special.incomplete_gamma import standard_log_gamma

_LOG_10 = math.log(10.0)
_ERF_SLOPE = 2.0 / math.sqrt(math.pi)


def _normal_density(x: Real) -> Real:
    return np.exp(-0.5 * x * x - LOG_SQRT_2PI)


#: Functions of one argument. From x and the value f: the first derivative; and from x, f and that
#: derivative d: the second.
_DERIVATIVES: dict[np.ufunc, tuple[Callable[..., Real], Callable[..., Real]]] = {
    np.sqrt: (lambda x, f: 0.5 / f, lambda x, f, d: -0.5 * d / x),
    np.cbrt: (lambda x, f: 1 / (3 * f * f), lambda x, f, d: -2 * d / (3 * x)),
    np.exp2: (lambda x, f: LOG_2 * f, lambda x, f, d: LOG_2 * d),
    np.sin: (lambda x, f: np.cos(x), lambda x, f, d: -f),
    np.cos: (lambda x, f: -np.sin(x), lambda x, f, d: -f),
    np.tan: (lambda x, f: 1 + f * f, lambda x, f, d: 2 * f * d),
    np.arcsin: (lambda x, f: 1 / np.sqrt((1 - x) * (1 + x)), lambda x, f, d: x * d**3),
    np.arccos: (lambda x, f: -1 / np.sqrt((1 - x) * (1 + x)), lambda x, f, d: x * d**3),
    np.arctan: (lambda x, f: np.hypot(1, x) ** -2, lambda x, f, d: -2 * x * d * d),
    np.sinh: (lambda x, f: np.cosh(x), lambda x, f, d: f),
    np.cosh: (lambda x, f: np.sinh(x), lambda x, f, d: f),
    np.tanh: (lambda x, f: np.cosh(x) ** -2, lambda x, f, d: -2 * f * d),
    np.arcsinh: (lambda x, f: 1 / np.hypot(1, x), lambda x, f, d: -x * d**3),
    np.arccosh: (lambda x, f: 1 / (np.sqrt(x - 1) * np.sqrt(x + 1)), lambda x, f, d: -x * d**3),
    np.arctanh: (lambda x, f: np.divide(1, (1 - x) * (1 + x)), lambda x, f, d: 2 * x * d * d),
    special.exp10: (lambda x, f: _LOG_10 * f, lambda x, f, d: _LOG_10 * d),
    special.expit: (lambda x, f: f * special.expit(-x), lambda x, f, d: -d * np.tanh(x / 2)),
    special.logit: (lambda x, f: np.divide(1, x * (1 - x)), lambda x, f, d: (2 * x - 1) * d * d),
    special.ndtr: (lambda x, f: _normal_density(x), lambda x, f, d: -x * d),
    special.ndtri: (lambda x, f: 1 / _normal_density(f), lambda x, f, d: f * d * d),
    special.erf: (lambda x, f: _ERF_SLOPE * np.exp(-x * x), lambda x, f, d: -2 * x * d),
    special.erfc: (lambda x, f: -_ERF_SLOPE * np.exp(-x * x), lambda x, f, d: -2 * x * d),
    special.erfcx: (lambda x, f: 2 * x * f - _ERF_SLOPE, lambda x, f, d: 2 * (f + x * d)),
    special.erfinv: (lambda x, f: np.exp(f * f) / _ERF_SLOPE, lambda x, f, d: 2 * f * d * d),
    special.erfcinv: (lambda x, f: -np.exp(f * f) / _ERF_SLOPE, lambda x, f, d: 2 * f * d * d),
    special.psi: (lambda x, f: special.polygamma(1, x), lambda x, f, d: special.polygamma(2, x)),
    special.exp1: (lambda x, f: -np.exp(-x) / x, lambda x, f, d: -d - d / x),
    special.expi: (lambda x, f: np.exp(x) / x, lambda x, f, d: d - d / x),
}


def _of_one(
    function: np.ufunc, first: Callable[..., Real], second: Callable[..., Real], x: Jet
) -> Jet:
    f = function(x.v)
    slope = first(x.v, f)
    return x.compose(f, slope, second(x.v, f, slope))


def _hypot(a: Num, b: Num) -> Num:
    r = np.hypot(value(a), value(b))
    cos, sin = value(a) / r, value(b) / r
    second = {(0, 0): sin * sin / r, (0, 1): -cos * sin / r, (1, 1): cos * cos / r}
    return chain((a, b), r, (cos, sin), second)


def _arctan2(a: Num, b: Num) -> Num:
    r = np.hypot(value(a), value(b))
    da, db = value(b) / r / r, -value(a) / r / r
    second = {(0, 0): 2 * da * db, (0, 1): db * db - da * da, (1, 1): -2 * da * db}
    return chain((a, b), np.arctan2(value(a), value(b)), (da, db), second)


def _extreme(function: np.ufunc, a: Num, b: Num) -> Num:
    """Return whichever argument `function` picks, so that a NaN counts as it does in NumPy."""
    picked = function(value(a), value(b))
    return where((picked == value(a)) | (np.isnan(picked) & np.isnan(value(a))), a, b)


def _clip(
    a: Num,
    a_min: Num | None = None,
    a_max: Num | None = None,
    *,
    min: Num | None = None,
    max: Num | None = None,
) -> Num:
    for function, bounds in ((np.maximum, (a_min, min)), (np.minimum, (a_max, max))):
        a = reduce(function, (bound for bound in bounds if bound is not None), a)
    return a


def _select(condlist: Sequence[Mask], choicelist: Sequence[Num], default: Num = 0.0) -> Num:
    for condition, choice in zip(condlist[::-1], choicelist[::-1], strict=True):
        default = where(condition, choice, default)
    return default


def _times_log(log: np.ufunc, a: Num, b: Num) -> Num:
    """Return ``a * log(b)``, which is zero where `a` is, even if the log is infinite."""
    logarithm = log(b)
    return where((value(a) == 0) & np.isinf(value(logarithm)), 0.0, a * logarithm)


def _log_beta(a: Num, b: Num) -> Num:
    return log_gamma(a) + log_gamma(b) - log_gamma(a + b)


def _gamma_tail(side: int, a: Num, x: Num) -> Num:
    w, q = standard_log_gamma(a, np.log(x))
    return np.exp(loggamma.log_sf(side * w, side * q))


def _beta_tail(side: int, a: Num, b: Num, x: Num) -> Num:
    """Use that the logit of a beta variable has a log-F distribution."""
    delta = np.sqrt(1.0 / a + 1.0 / b)
    w = (special.logit(x) - np.log(a / b)) / delta
    return np.exp(logf.log_sf(side * w, side * (1.0 / a - 1.0 / b) / delta, 2.0 / (a + b)))


def _of_values(function: Any, *args: Num, **kwargs: Num) -> Num:
    return function(*map(value, args), **kwargs)


def _full_like(a: Num, fill_value: Num) -> Num:
    return np.zeros(np.shape(value(a))) + fill_value


#: Functions whose result does not change with a small change of the arguments.
_STEPS = (
    *(np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal, np.isclose),
    *(np.isfinite, np.isinf, np.isnan, np.sign, np.floor, np.ceil, np.trunc, np.rint),
    *(np.ndim, np.shape, np.size, np.zeros_like, np.ones_like, special.gammasgn),
)

RULES.update({f.__name__: partial(_of_one, f, *rule) for f, rule in _DERIVATIVES.items()})
RULES.update({f.__name__: partial(_of_values, f) for f in _STEPS})
RULES.update({f.__name__: partial(_extreme, f) for f in (np.maximum, np.minimum, np.fmax, np.fmin)})
RULES.update(
    positive=lambda x: x,
    absolute=abs,
    fabs=abs,
    square=lambda x: x * x,
    reciprocal=lambda x: 1.0 / x,
    float_power=RULES["power"],
    log2=lambda x: np.log(x) / LOG_2,
    log10=lambda x: np.log(x) / _LOG_10,
    logaddexp=logaddexp,
    logaddexp2=lambda a, b: logaddexp(a * LOG_2, b * LOG_2) / LOG_2,
    hypot=_hypot,
    arctan2=_arctan2,
    where=where,
    select=_select,
    clip=_clip,
    full_like=_full_like,
    polyval=lambda p, x: reduce(lambda total, c: total * x + c, p, 0.0),
    log_ndtr=log_ndtr,
    log_expit=lambda x: -softplus(-x),
    exprel=lambda x: np.exp(log_exprel(x)),
    xlogy=partial(_times_log, np.log),
    xlog1py=partial(_times_log, np.log1p),
    gammaln=log_gamma,
    loggamma=log_gamma,
    gamma=lambda x: special.gammasgn(x) * np.exp(log_gamma(x)),
    rgamma=lambda x: special.gammasgn(x) * np.exp(-log_gamma(x)),
    betaln=_log_beta,
    beta=lambda a, b: np.exp(_log_beta(a, b)),
    gammainc=partial(_gamma_tail, -1),
    gammaincc=partial(_gamma_tail, 1),
    betainc=partial(_beta_tail, -1),
    betaincc=partial(_beta_tail, 1),
)
