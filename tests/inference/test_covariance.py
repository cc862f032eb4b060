"""A covariance that the user gives reaches every result."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sksurvdist as sd
from sksurvdist import inference
from sksurvdist.inference import confidence_band, robust_covariance
from sksurvdist.model_selection import FamilySelector
from tests.inference.trial import arm, small_trial

X, y = small_trial()
GROUPS, TIMES = np.arange(len(X)) // 2, [1.0, 4.0]
MODEL = make_pipeline(StandardScaler(), sd.Weibull()).fit(X, y)
DRAWS = {"method": "bootstrap", "n_resamples": 50, "random_state": 0}
ERRORS = {
    "band": lambda **c: confidence_band(MODEL, arm(1), TIMES, **c).se,
    "plain": lambda **c: confidence_band(MODEL, arm(1), TIMES, method="plain", **c).se,
    "bootstrap": lambda **c: confidence_band(MODEL, arm(1), TIMES, **DRAWS, **c).se,
    "delta_method": lambda **c: inference.delta_method(MODEL, X[:2], lambda d: d.median(), **c).se,
    "report": lambda **c: inference.report(MODEL, **c).coefficients["se"],
    "standardize": lambda **c: inference.standardize(MODEL, X, TIMES, at={0: 1}, **c).se,
    "contrast": lambda **c: inference.contrast((MODEL, arm(1)), (MODEL, arm(0)), TIMES, **c).se,
    "draws": lambda **c: (
        inference.sample_distributions(MODEL, arm(1), 50, random_state=0, **c).sf(4).std()
    ),
}


@pytest.mark.parametrize("name", ERRORS)
def test_a_quarter_of_the_covariance_halves_the_errors(name):
    errors, own = ERRORS[name], MODEL[-1].covariance_
    drawn = name in ("bootstrap", "draws")
    assert_allclose(errors(covariance=own / 4), errors() / 2, rtol=0.25 if drawn else 1e-6)
    with pytest.raises(ValueError, match=r"\(2, 2\), not \(4, 4\).*'scale', 'treated', 'score'"):
        errors(covariance=np.eye(2))


@pytest.mark.parametrize(
    "estimator",
    [
        sd.Weibull(fixed={"shape": 1.4}),
        sd.LogNormal(alpha=0.05),
        sd.RoystonParmar(shape_features=["treated"]),
        sd.Lomax(),
    ],
    ids=repr,
)
def test_the_sandwich_gives_the_robust_band(estimator):
    model = estimator.fit(X, y)
    robust = confidence_band(
        model, X[:2], TIMES, method="robust", X_train=X, y_train=y, groups=GROUPS
    )
    table = robust_covariance(model, X, y, groups=GROUPS)
    for given, factor in ((table, 1), (table.iloc[::-1, ::-1], 1), (4 * table, 2)):
        band = confidence_band(model, X[:2], TIMES, covariance=given)
        assert_allclose(band.se, factor * robust.se, rtol=1e-6)
    errors = inference.report(model, covariance=table.to_numpy()).coefficients["se"]
    assert_allclose(errors, np.sqrt(np.diag(table.loc[list(X), list(X)])))


def test_a_bare_matrix_cannot_describe_an_infinite_estimate():
    model = sd.Lomax().fit(X, y)
    assert model.boundary_ == "Exponential"
    own = confidence_band(model, arm(1), TIMES, covariance=model.covariance_.to_numpy())
    assert_allclose(own.se, confidence_band(model, arm(1), TIMES).se)
    with pytest.warns(sd.BoundaryWarning, match=r"\['shape', 'scale'\] have no variance"):
        confidence_band(model, arm(1), TIMES, covariance=robust_covariance(model, X, y).to_numpy())


@pytest.mark.parametrize(
    ("covariance", "message"),
    [
        (pd.DataFrame(np.eye(4), [*"abcd"], [*"abcd"]), r"labelled \['a'.*'treated', 'score'\]"),
        (np.diag([1, 1, np.nan, 1]), "missing or infinite entry for 'treated'"),
        (np.diag([1, 1, -1, 1]), "positive semi-definite"),
        (np.triu(np.ones((4, 4))), "symmetric"),
        ("robust", "matrix of numbers.*robust_covariance"),
    ],
)
def test_errors(covariance, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ERRORS["band"](covariance=covariance)


def test_combinations_that_cannot_use_it():
    own = {"covariance": MODEL[-1].covariance_}
    for method in ("robust", "profile", "bootstrap"):
        with pytest.raises(ValueError, match=f"'{method}'.*cannot use covariance"):
            confidence_band(MODEL, arm(1), TIMES, method=method, X_train=X, y_train=y, **own)
    average = FamilySelector([sd.Weibull(), sd.LogNormal()], average=True).fit(X, y)
    with pytest.raises(ValueError, match="FamilySelector that averages"):
        confidence_band(average, arm(1), TIMES, **own)
