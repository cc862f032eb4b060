"""Elastic-net fits against an objective that is written here, from SciPy's distributions."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats
from sklearn.base import clone

import sksurvdist as sd
from tests.catalogue import EFFECTS, name_of
from tests.marks import slow


def sample(n, p, seed=0):
    """Return X, times and events. Only the first three columns matter."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p))
    life = np.exp(X[:, :3] @ [1.0, -1.0, 0.8]) * rng.weibull(1.5, n)
    end = rng.exponential(12, n)
    return X * rng.uniform(0.1, 10, p) + 3, np.minimum(life, end), life <= end


X, TIME, EVENT = sample(120, 8)
Y, WEIGHT = sd.make_target(TIME, EVENT), 1 + np.arange(120) % 3
CENTRED = X - np.average(X, axis=0, weights=WEIGHT)
DEVIATIONS = np.sqrt(np.average(CENTRED**2, axis=0, weights=WEIGHT))


def log_likelihood(theta, effect):
    """Return Weibull's, for log shape, log scale and the coefficients as they are penalised."""
    shape, scale = np.exp(theta[:2])
    eta = CENTRED @ (theta[2:] / DEVIATIONS)
    law = stats.weibull_min(shape, scale=scale * np.exp(eta / shape * (effect == "aft")))
    f, S, F, r = law.pdf(TIME), law.sf(TIME), law.cdf(TIME), np.exp(eta)
    if effect == "ph":
        f, S = r * f * S ** (r - 1), S**r
    elif effect == "po":
        f, S = r * f / (S + r * F) ** 2, S / (S + r * F)
    elif effect == "prh":
        f, S = r * f * F ** (r - 1), -np.expm1(r * law.logcdf(TIME))
    return WEIGHT @ np.log(np.where(EVENT, f, S))


def gradient(function, x, step):
    return np.array([function(x + h) - function(x - h) for h in step * np.eye(len(x))]) / step / 2


def unknowns(model):
    shape, scale = model.params_.values()
    spread = 1 / shape if model.effect == "aft" else 1
    return np.append(np.log([shape, scale]), model.coef_ * DEVIATIONS / spread)


@pytest.mark.parametrize("effect", EFFECTS)
@pytest.mark.parametrize("l1_ratio", [0.0, 0.5, 1.0])
def test_optimality_conditions(effect, l1_ratio):
    model = sd.Weibull(effect=effect, alpha=0.15, l1_ratio=l1_ratio).fit(X, Y, WEIGHT)
    theta = unknowns(model)
    assert model.log_likelihood_ == approx(log_likelihood(theta, effect), abs=1e-8)
    slope = gradient(lambda x: log_likelihood(x, effect), theta, 1e-5) / WEIGHT.sum()
    assert_allclose(slope[:2], 0, atol=1e-6)
    b, pull = theta[2:], slope[2:] / 0.15
    assert_allclose(pull[b != 0], (l1_ratio * np.sign(b) + (1 - l1_ratio) * b)[b != 0], atol=1e-5)
    assert (abs(pull[b == 0]) <= l1_ratio).all()
    assert b[:3].all()
    assert (b == 0).any() == (l1_ratio > 0)


@pytest.mark.parametrize(("effect", "l1_ratio"), [("aft", 0.0), ("ph", 0.5), ("po", 1.0)])
def test_effective_degrees_of_freedom(effect, l1_ratio):
    model = sd.Weibull(effect=effect, alpha=0.15, l1_ratio=l1_ratio).fit(X, Y, WEIGHT)
    theta = unknowns(model)
    hessian = gradient(
        lambda a: gradient(lambda x: log_likelihood(x, effect), a, 1e-4), theta, 1e-4
    )
    active = np.flatnonzero(theta)
    information = -hessian[np.ix_(active, active)]
    ridge = np.diag((active >= 2) * 0.15 * (1 - l1_ratio) * WEIGHT.sum())
    trace = np.trace(np.linalg.solve(information + ridge, information))
    assert model.n_parameters_ == approx(trace, abs=1e-4)
    assert model.aic_ == approx(2 * trace - 2 * model.log_likelihood_)
    assert model.bic_ == approx(np.log(WEIGHT.sum()) * trace - 2 * model.log_likelihood_)


def test_faint_penalty_gives_the_plain_fit():
    faint, plain = sd.Gamma(alpha=1e-10, l1_ratio=0.5).fit(X, Y), sd.Gamma().fit(X, Y)
    assert_allclose(*(m.summary()[["estimate", "se"]] for m in (faint, plain)), rtol=1e-4)
    assert faint.aic_ == approx(plain.aic_)


WIDE, *OUTCOME = sample(60, 200)


@pytest.mark.parametrize("effect", EFFECTS)
def test_sparse_truth_is_recovered_from_200_columns(effect):
    alpha = 0.15 if effect == "po" else 0.25
    model = sd.Weibull(effect=effect, alpha=alpha, l1_ratio=1.0).fit(WIDE, sd.make_target(*OUTCOME))
    b = model.coef_ * WIDE.std(axis=0) * (1 if effect in ("aft", "prh") else -1)
    assert set(np.argsort(-abs(b))[:3]) == {0, 1, 2}
    assert list(np.sign(b[:3])) == [1, -1, 1]
    assert np.count_nonzero(b) < 20


@pytest.mark.parametrize("l1_ratio", [0.0, 1.0])
@pytest.mark.parametrize(
    "estimator",
    [
        sd.Weibull(),
        sd.LogNormal(),
        sd.Gamma(),
        sd.Gompertz(),
        sd.BurrXII(),
        sd.GeneralizedGamma(),
        sd.RoystonParmar(),
        slow(sd.RoystonParmar(effect="aft")),
    ],
    ids=name_of,
)
def test_optimum_is_finite_when_columns_outnumber_rows(estimator, l1_ratio):
    X, y = WIDE[:40, :60], sd.make_target(*OUTCOME)[:40]
    with warnings.catch_warnings():
        # The generalized gamma's q may run to its limit, as it does without any columns.
        warnings.filterwarnings("ignore", ".*rises towards the limit", sd.BoundaryWarning)
        model = clone(estimator).set_params(alpha=0.1, l1_ratio=l1_ratio).fit(X, y)
    assert model.converged_
    assert np.isfinite([model.aic_, *model.coef_]).all()
    assert model.log_likelihood(X, y) == approx(model.log_likelihood_)
    assert model.n_parameters_ < 40 + len(model.params_)
    law = model.predict_distribution([model.X_mean_])
    assert np.log(law.ppf(0.75) / law.ppf(0.25)) > 0.05
