import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import optimize, stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import sksurvdist as sd
from sksurvdist.datasets import load_aarset, load_insulating_fluid
from sksurvdist.inference import confidence_intervals, profile_likelihood, robust_covariance
from sksurvdist.inference.refit import has_like_components
from tests import peers
from tests.catalogue import make_data
from tests.marks import slow

X, TIME, EVENT = make_data()
Y = sd.make_target(TIME, EVENT)
MODEL = sd.Weibull().fit(X, Y)
WEIGHT = np.arange(len(Y)) % 3
REPEATED = np.repeat(np.arange(len(Y)), WEIGHT)
DROP = stats.chi2.ppf(0.95, 1) / 2
ENDS = ["lower", "upper"]


def test_profile_ends_agree_with_scipys_maximisation():
    def log_likelihood(shape, scale, *coef):
        law = stats.weibull_min
        scales = scale * np.exp((X - X.mean(axis=0)) @ coef)
        terms = law.logpdf(TIME, shape, 0, scales), law.logsf(TIME, shape, 0, scales)
        return np.where(EVENT, *terms).sum()

    table = confidence_intervals(MODEL, X, Y)
    assert list(table.index) == list(MODEL.summary().index)
    for i, (_, row) in enumerate(table.iterrows()):
        others = np.delete(table["estimate"].to_numpy(), i)
        for end in row[ENDS]:

            def loss(change, i=i, end=end, others=others):
                return -log_likelihood(*np.insert(others * np.exp(change / 30), i, end))

            best = optimize.minimize(loss, np.zeros(3), tol=1e-3)
            assert_allclose(MODEL.log_likelihood_ + best.fun, DROP, atol=1e-4)


@pytest.mark.parametrize("effect", [slow("aft"), "ph"])
def test_a_profile_that_never_falls_has_an_infinite_end(effect):
    X, y = load_insulating_fluid()
    model = make_pipeline(FunctionTransformer(np.log), sd.BurrXII(effect=effect)).fit(X, y)
    table = confidence_intervals(model, X, y, parameters=["k", "scale"])
    assert np.isinf(table["upper"]).all()
    for name, lower in table["lower"].items():
        held = sd.BurrXII(effect=effect, fixed={name: lower}).fit(np.log(X), y)
        assert_allclose(model[-1].log_likelihood_ - held.log_likelihood_, DROP, atol=1e-4)


def test_a_cured_share_of_zero():
    X, y = load_aarset()
    model = sd.MixtureCure(sd.Weibull()).fit(X, y)
    # Without censoring, the likelihood has the factor (1 - cure) ** n.
    profile = confidence_intervals(model, X, y, parameters="cure")
    assert_allclose(profile.loc["cure", ENDS], [0, -np.expm1(-DROP / len(y))], rtol=1e-4)
    bootstrap = confidence_intervals(model, X, y, method="bootstrap", n_resamples=5, random_state=0)
    assert_allclose(bootstrap.loc["cure", ENDS], [0, np.nan])


@pytest.mark.slow
def test_a_fit_at_a_cap():
    X, y = load_aarset()
    with pytest.warns(sd.BoundaryWarning):
        model = sd.ExponentiatedWeibull().fit(X, y)
    with pytest.warns(sd.BoundaryWarning, match="not assured"):
        table = confidence_intervals(model, X, y, parameters=["shape", "power"])
    assert 10 < table.loc["shape", "lower"] < 100
    assert (table.loc["shape", "upper"], table.loc["power", "lower"]) == (np.inf, 0)
    profile = profile_likelihood(model, X, y, "shape", [4.956, 10, 100, 1000])
    assert_allclose(
        profile["log_likelihood"], [-228.8178, -225.6635, -220.86, -220.0419], atol=1e-4
    )


def test_a_threshold_stays_below_the_first_failure():
    t = 5 * (1 + np.random.default_rng(0).pareto(2, 100))
    model = sd.Pareto().fit(None, t)
    for method in ("profile", "bootstrap"):
        table = confidence_intervals(model, None, t, method=method, n_resamples=39, random_state=0)
        assert 4.8 < table.loc["scale", "lower"] < 5
        assert_allclose(table.loc["scale", "upper"], t.min())
    X, y = load_aarset()
    with pytest.warns(sd.BoundaryWarning):
        table = confidence_intervals(sd.Shifted(sd.Weibull()).fit(X, y), X, y, parameters="shift")
    assert_allclose(table.loc["shift", ENDS], [0, 0.1], atol=1e-5)


def test_a_separating_column_has_one_finite_end():
    y = sd.make_target(TIME, EVENT & (X[:, 1] == 0))
    with pytest.warns(sd.SeparationWarning):
        model = sd.Weibull().fit(X, y)
    lower, upper = confidence_intervals(model, X, y, parameters="x1").loc["x1", ENDS]
    assert upper == np.inf
    assert_allclose(profile_likelihood(model, X, y, "x1", lower)["statistic"], 2 * DROP, atol=1e-3)


@pytest.mark.parametrize("method", [slow("profile"), "wald", "robust", slow("bootstrap")])
def test_fixed_redundant_and_shape_features(method):
    wide = np.column_stack([X, 1 - X[:, 1]])
    model = sd.BurrXII(fixed={"k": 1.0}, shape_features=[0]).fit(wide, Y)
    table = confidence_intervals(model, wide, Y, method=method, n_resamples=79, random_state=0)
    wald = model.summary()
    assert table.loc[["k", "x2"], ENDS].isna().all(axis=None)
    free = wald["se"].dropna().index
    assert len(free) == 5
    assert (abs(table[ENDS] - wald[ENDS]).max(axis=1)[free] < 1.3 * wald["se"][free]).all()


@pytest.mark.parametrize("method", ["profile", "robust"])
def test_weights_equal_repeated_rows(method):
    weighted, plain = sd.Weibull().fit(X, Y, WEIGHT), sd.Weibull().fit(X[REPEATED], Y[REPEATED])
    assert_frame_equal(
        confidence_intervals(weighted, X, Y, method=method, sample_weight=WEIGHT),
        confidence_intervals(plain, X[REPEATED], Y[REPEATED], method=method),
    )


def test_the_bootstrap_keeps_the_breakpoints():
    model = sd.PiecewiseExponential().fit(None, Y)
    given = sd.PiecewiseExponential(breakpoints=model.breakpoints_).fit(None, Y)
    options = {"method": "bootstrap", "n_resamples": 9, "random_state": 0}
    assert_frame_equal(*(confidence_intervals(m, None, Y, **options) for m in (model, given)))


@pytest.mark.parametrize("method", ["profile", "bootstrap"])
def test_like_components_keep_their_numbers(method):
    rng = np.random.default_rng(0)
    x = rng.random((200, 1))
    t = np.append(rng.weibull(3, 110), 8 * rng.weibull(4, 90)) * np.exp(x[:, 0])
    model = sd.Mixture([sd.Weibull(), sd.Weibull()]).fit(x, t)
    table = confidence_intervals(model, x, t, method=method, n_resamples=99, random_state=0)
    wald = model.summary()
    assert (abs(table[ENDS] - wald[ENDS]).max(axis=1) < 1.3 * wald["se"]).all()


def test_like_components_are_found_through_any_nesting():
    def like(*components):
        return has_like_components(sd.Mixture(list(components)).make_family())

    w, n = sd.Weibull(), sd.LogNormal()
    assert like(sd.Mixture([w, n]), sd.Mixture([n, w]))
    assert like(w, sd.Mixture([n, w]))
    assert like(n, sd.Exponentiated(sd.Mixture([w, w])))
    assert not like(w, sd.Mixture([n, sd.Exponentiated(w)]))


def test_the_default_profile_spans_the_interval():
    for model, name in ((MODEL, "x1"), (sd.Lomax().fit(X, Y), "shape")):
        statistic = profile_likelihood(model, X, Y, name)["statistic"]
        assert_allclose(statistic[0], stats.chi2.ppf(0.995, 1), atol=1e-3)
        assert 0 <= statistic.min() < 0.1


def test_penalised_fits():
    model = sd.Weibull(alpha=0.1).fit(X, Y)
    with pytest.raises(ValueError, match="alpha=0"):
        confidence_intervals(model, X, Y)
    left_out = [
        sd.Weibull(alpha=0.1).fit(X, Y, np.arange(len(Y)) != i).coef_ for i in range(len(Y))
    ]
    jackknife = np.std(left_out, axis=0) * (len(Y) - 1) ** 0.5
    assert_allclose(
        confidence_intervals(model, X, Y, method="robust")["se"][2:], jackknife, rtol=0.1
    )


@pytest.mark.parametrize(
    "record", [r for r in peers.RECORDS if r["variant"] == "robust"], ids=peers.name_of
)
def test_sandwich_agrees_with_r(record):
    X, y, _ = peers.data_of(record)
    model, columns = peers.estimator_of(record).fit(X, y), record["columns"]
    covariance = robust_covariance(model, X, y).loc[columns, columns]
    assert_allclose(np.diag(covariance) ** 0.5, record["coef_se"], rtol=1e-4)


def test_copies_within_a_cluster_add_no_information():
    twice = np.tile(np.arange(len(Y)), 2)
    expected, labels = robust_covariance(MODEL, X, Y), [f"unit {i}" for i in twice]
    copied = sd.Weibull().fit(X[twice], Y[twice])
    assert_frame_equal(robust_covariance(copied, X[twice], Y[twice], groups=labels), expected)
    weighted = sd.Weibull().fit(X, Y, 2.0)
    clustered = robust_covariance(weighted, X, Y, groups=labels[: len(Y)], sample_weight=2.0)
    assert_frame_equal(clustered, expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "delta"}, "method must be one of"),
        ({"parameters": ["age"]}, "must be one of"),
        ({"sample_weight": WEIGHT}, "not the data"),
        ({"groups": WEIGHT}, "use 'robust'"),
        ({"method": "robust", "groups": WEIGHT[1:]}, "groups"),
        ({"method": "robust", "groups": 0 * WEIGHT}, "one cluster"),
        ({"method": "robust", "groups": [None, *WEIGHT[1:]]}, "missing in row 0"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        confidence_intervals(MODEL, X, Y, **options)


def test_a_profile_refuses_what_cannot_vary():
    with pytest.raises(ValueError, match="shape"):
        profile_likelihood(MODEL, X, Y, "shape", [1, -1])
    with pytest.raises(ValueError, match="is fixed"):
        profile_likelihood(sd.Weibull(fixed={"shape": 2}).fit(X, Y), X, Y, "shape")


@pytest.mark.slow
def test_the_default_profile_stops_at_a_cap():
    X, y = load_aarset()
    with pytest.warns(sd.BoundaryWarning):
        model = sd.ExponentiatedWeibull().fit(X, y)
    table = profile_likelihood(model, X, y, "shape")
    assert_allclose(table["value"].max(), model.params_["shape"], 1e-9)
    assert_allclose(table["statistic"].max(), 7.879, atol=2e-3)  # Chi-square's 99.5% point.
    assert table["value"].is_unique
