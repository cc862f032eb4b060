"""`fixed` on a covariate's coefficient: offsets, known effects and nulls."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import sksurvdist as sd
from sksurvdist.inference import confidence_intervals
from sksurvdist.model_selection import likelihood_ratio_test
from tests.catalogue import ESTIMATORS, effects_of, make_data, name_of
from tests.estimators.designs import RECORDS, veterans


def frame():
    X, time, event = make_data()
    return pd.DataFrame(X, columns=["age", "treated"]), sd.make_target(time, event)


@pytest.mark.parametrize("record", RECORDS["offset"], ids=lambda record: record["id"])
def test_offset_agrees_with_r(record):
    X, y = veterans()
    # R's record for "ph" has the opposite offset.
    X = X.assign(offset=-X["offset"]) if record["effect"] == "ph" else X
    kind = {"weibull": sd.Weibull, "lognormal": sd.LogNormal}[record["family"]]
    model = kind(effect=record["effect"], fixed={"offset": 1}).fit(X, y)
    table, baseline = model.summary(), record["baseline"]
    assert_allclose(model.log_likelihood_, record["loglik"], atol=1e-6)
    assert_allclose(model.coef_, [*record["coef"].values(), 1], atol=1e-4)
    assert_allclose(table["se"][["test", "age10"]], list(record["coef_se"].values()), rtol=1e-3)
    assert_allclose(table["estimate"].iloc[0], baseline.get("shape") or baseline["sigma"], 1e-4)
    assert table.loc["offset", "estimate"] == 1 and table.loc["offset"].iloc[1:].isna().all()
    assert_allclose(model.aic_, 2 * 4 - 2 * record["loglik"])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sksurvdist.BoundaryWarning")
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=name_of)
def test_fixing_the_estimate_or_zero_gives_the_known_fit(estimator):
    X, y = frame()
    # The effects share their code, and these two families take seconds for each fit.
    costly = isinstance(estimator, sd.GeneralizedF | sd.PowerLawAdjusted)
    for effect in effects_of(estimator)[: 1 if costly else None]:
        free = clone(estimator).set_params(effect=effect).fit(X, y)
        same = clone(free).set_params(fixed={"age": free.coef_[0]}).fit(X, y)
        assert same.log_likelihood_ > free.log_likelihood_ - 1e-3, effect
        assert same.n_parameters_ == free.n_parameters_ - 1
        assert_allclose(same.log_likelihood(X, y), same.log_likelihood_, atol=1e-3)
        without = clone(free).fit(X[["treated"]], y)
        zero = clone(free).set_params(fixed={"age": 0}).fit(X, y)
        assert_allclose(zero.log_likelihood_, without.log_likelihood_, atol=1e-3, err_msg=effect)


@pytest.mark.parametrize("estimator", [sd.Weibull(), sd.BurrXII()], ids=name_of)
@pytest.mark.parametrize("alpha", [0.0, 0.05])
def test_accelerating_offset_is_a_change_of_clock(estimator, alpha):
    X, time, event = make_data()
    factor = np.exp(0.03 * X[:, 0])
    model = clone(estimator).set_params(alpha=alpha, l1_ratio=0.5, fixed={0: 0.03})
    model.fit(X, sd.make_target(time, event))
    plain = clone(model).set_params(fixed=None).fit(X[:, 1:], sd.make_target(time / factor, event))
    assert_allclose(model.coef_, [0.03, *plain.coef_], rtol=1e-5)
    assert_allclose(model.n_parameters_, plain.n_parameters_, rtol=1e-5)
    assert_allclose(model.log_likelihood_, plain.log_likelihood_ - np.log(factor) @ event)
    expected = plain.predict_distribution(X[:, 1:]).median() * factor
    assert_allclose(model.predict_distribution(sparse.csr_array(X)).median(), expected, rtol=1e-5)


def test_offset_spreads_out_equal_times():
    offset = np.log([[1.0], [2], [3], [5], [9]])
    model = sd.LogNormal(fixed={"x0": 1}).fit(offset, [4.0] * 5)
    assert_allclose(model.params_["sigma"], offset.std())


def test_collinear_constant_and_separating_columns():
    X, y = frame()
    free = sd.Weibull().fit(X, y)
    wide = pd.concat([X["age"].rename("copy"), X], axis=1).assign(one=1.0, lived=~y["event"])
    model = sd.Weibull(fixed={"copy": 0.5, "one": 2, "lived": 0}).fit(wide, y)
    assert_allclose(model.coef_, [0.5, free.coef_[0] - 0.5, free.coef_[1], 2, 0], rtol=1e-6)
    assert_allclose(model.aic_, free.aic_)


def test_coefficient_of_a_shape_and_column_named_like_a_parameter():
    X, y = frame()
    X = X.rename(columns={"age": "scale"})
    free = sd.Gompertz(shape_features={"growth": ["treated"]}).fit(X, y)
    values = free.summary()["estimate"][["coef:scale" if "scale" in free.params_ else "scale"]]
    values["growth:treated"] = free.shape_coef_["growth"][0]
    same = clone(free).set_params(fixed=values.to_dict()).fit(X, y)
    assert_allclose(same.log_likelihood_, free.log_likelihood_)
    assert sd.Weibull(fixed={"coef:scale": 0.1, "scale": 20}).fit(X, y).coef_[0] == 0.1


def test_profile_interval_beside_an_offset():
    X, y = veterans()
    model = sd.Weibull(fixed={"offset": 1}).fit(X, y)
    table = confidence_intervals(model, X, y, method="profile")
    assert table.loc["offset", ["lower", "upper"]].isna().all()
    end = sd.Weibull(fixed={"offset": 1, "test": table.loc["test", "upper"]}).fit(X, y)
    assert_allclose(
        2 * (model.log_likelihood_ - end.log_likelihood_), stats.chi2.ppf(0.95, 1), 1e-4
    )


def test_likelihood_ratio_of_several_coefficients():
    X, y = veterans()
    result = likelihood_ratio_test(sd.Weibull(fixed={"test": 0, "age10": 0}), sd.Weibull(), X, y)
    gain = (
        sd.Weibull().fit(X, y).log_likelihood_ - sd.Weibull().fit(X[["offset"]], y).log_likelihood_
    )
    assert result.df == 2
    assert_allclose(result.pvalue, stats.chi2.sf(2 * gain, 2))


WITHOUT_OFFSET = make_pipeline(FunctionTransformer(lambda X: X[["test"]]), sd.Weibull())


@pytest.mark.parametrize(
    ("null", "alternative", "df"),
    [
        (sd.Weibull(fixed={"offset": 1}), sd.Weibull(effect="ph"), 1),
        (sd.Exponential(fixed={"offset": 1}), sd.Weibull(fixed={"offset": 1}), 1),
        (sd.Exponential(fixed={"offset": 1}), sd.Weibull(effect="ph", fixed={"offset": -1}), 1),
        (WITHOUT_OFFSET, sd.Weibull(fixed={"offset": 0}), 1),
        (WITHOUT_OFFSET, sd.Weibull(fixed={"offset": 1}), None),
        (sd.Exponential(), sd.Weibull(fixed={"offset": 1}), None),
        (sd.Exponential(fixed={"offset": 2}), sd.Weibull(fixed={"offset": 1}), None),
        (sd.Weibull(fixed={2: 1, 0: 0}), sd.Weibull(effect="ph", fixed={2: -1}), None),
    ],
)
def test_nesting_sees_fixed_coefficients(null, alternative, df):
    if df is None:
        with pytest.raises(ValueError, match="not nested"):
            likelihood_ratio_test(null, alternative, *veterans())
    else:
        assert likelihood_ratio_test(null, alternative, *veterans()).df == df


def test_pipeline_wrapper_and_pickle():
    X, y = frame()
    base = sd.Weibull(fixed={"age": 0.4})
    model = make_pipeline(StandardScaler(), sd.Shifted(base))
    with pytest.raises(ValueError, match=r"\['x0', 'x1'\].*set_output"):
        model.fit(X, y)
    model.set_output(transform="pandas").fit(X, y)
    restored = pickle.loads(pickle.dumps(model))
    pd.testing.assert_frame_equal(restored[-1].summary(), model[-1].summary())
    assert restored[-1].coef_[0] == 0.4
    assert base.distribution(shape=1, scale=3).mean() == pytest.approx(3)


@pytest.mark.parametrize(
    ("model", "error", "message"),
    [
        (sd.Weibull(fixed={"dose": 1}), ValueError, r"shape, scale.*\['age', 'treated'\]"),
        (sd.Weibull(fixed={2: 1}), ValueError, "count from 0 to 1"),
        (sd.Weibull(fixed={"age": 1, 0: 1}), ValueError, "'age' twice"),
        (sd.Weibull(fixed={"age": np.nan}), ValueError, "must be finite"),
        (sd.Weibull(fixed={"age": "1"}), TypeError, "must be a number"),
        (sd.Mixture([sd.Weibull(fixed={"age": 1}), sd.Gamma()]), ValueError, "on the Mixture"),
    ],
)
def test_bad_fixed_is_refused(model, error, message):
    with pytest.raises(error, match=message):
        model.fit(*frame())
