"""The path of a penalty agrees with separate fits."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sksurvdist as sd
from sksurvdist.model_selection import path as module
from sksurvdist.model_selection import penalty_path
from tests.catalogue import ESTIMATORS, make_data, name_of

X, TIME, EVENT = make_data()
X = pd.DataFrame(X, columns=["age", "treated"]).assign(noise=np.sin(np.arange(150)), one=1.0)
Y, WEIGHTS = sd.make_target(TIME, EVENT), 1.0 + np.arange(150) % 3


@pytest.mark.parametrize(
    "model",
    [
        sd.Weibull(l1_ratio=1),
        sd.LogNormal(effect="po", l1_ratio=0.3),
        sd.Weibull(l1_ratio=1, fixed={"age": 0.03}, shape_features=["treated"]),
        sd.RoystonParmar(0, effect="probit", l1_ratio=1, time_varying=["treated"]),
    ],
    ids=name_of,
)
def test_path_starts_where_all_are_zero_and_matches_fits(model):
    path = penalty_path(model, X, Y, n_alphas=6, sample_weight=WEIGHTS)
    assert path.coefs.shape == (6, 4) and (np.diff(path.alphas) < 0).all()
    assert_allclose(path.coefs[0], [0.03 if model.fixed else 0, 0, 0, 0], atol=0)
    before = clone(model).set_params(alpha=0.99 * path.alphas[0]).fit(X, Y, WEIGHTS)
    assert (before.coef_ != path.coefs[0]).any()
    for k in (0, 2):
        fit = clone(model).set_params(alpha=path.alphas[k]).fit(X, Y, WEIGHTS)
        assert_allclose(path.coefs[k], fit.coef_, atol=1e-6)
        assert_allclose([path.aic[k], path.bic[k]], [fit.aic_, fit.bic_])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sksurvdist.BoundaryWarning")
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=name_of)
def test_every_family_has_a_path(estimator):
    model = clone(estimator).set_params(l1_ratio=1)
    path = penalty_path(model, X, Y, n_alphas=4)
    assert not path.coefs[0].any() and path.coefs[-1, :2].all()
    last = model.set_params(alpha=path.alphas[-1]).fit(X, Y)
    assert path.log_likelihoods[-1] > last.log_likelihood_ - 0.01


def test_ridge_runs_from_nearly_zero_to_nearly_unpenalised():
    path, free = penalty_path(sd.Weibull(), X, Y, n_alphas=5), sd.Weibull().fit(X, Y)
    assert abs(path.coefs[0, :2] / free.coef_[:2]).max() < 0.01
    assert_allclose(path.coefs[-1, :2], free.coef_[:2], rtol=0.01)


def test_given_alphas_and_a_pipeline():
    model = make_pipeline(StandardScaler(), sd.Weibull(l1_ratio=1))
    table = penalty_path(model, X, Y, alphas=[0, 5, 0.1]).to_frame()
    assert list(table.index) == [5, 0.1, 0] and list(table) == list(X)
    assert_allclose(table.loc[0], model.fit(X, Y)[-1].coef_, atol=1e-8)


def test_starts_are_warm(monkeypatch):
    calls, fit_dataset = [], module.fit_dataset

    def recorded(spec, data, near=None):
        fit = fit_dataset(spec, data, near)
        calls.append((near is None, fit.n_iter))
        return fit

    monkeypatch.setattr(module, "fit_dataset", recorded)
    penalty_path(sd.Gamma(l1_ratio=1), X, Y, n_alphas=20)
    cold, steps = np.transpose(calls)
    assert cold.sum() == 2 and np.median(steps) <= 4


@pytest.mark.parametrize(
    ("covariates", "options", "message"),
    [
        (None, {}, "no columns"),
        (X[["one"]], {}, "no path"),
        (X, {"alphas": []}, "alphas"),
        (X, {"alphas": [1, -1]}, "at least 0"),
        (X, {"n_alphas": 0}, "n_alphas"),
    ],
)
def test_bad_input(covariates, options, message):
    with pytest.raises(ValueError, match=message):
        penalty_path(sd.Weibull(), covariates, Y, **options)
