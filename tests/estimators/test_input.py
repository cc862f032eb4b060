"""Data as people have them give the clean fit, or a refusal that names the cause."""

import tracemalloc
from contextlib import contextmanager

import mpmath
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from scipy import sparse, stats
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import KFold, cross_validate

import sksurvdist as sd
from sksurvdist.metrics import log_likelihood_scorer
from tests.catalogue import EFFECTS, make_data, name_of

X, TIME, EVENT = make_data(n=80)
X, TIME = X.round(), TIME.round(1)
Y = sd.make_target(TIME, EVENT)
FRAME = pd.DataFrame(X, columns=["age", "treated"])
MODEL = sd.Weibull(shape_features=[1])
CLEAN = clone(MODEL).fit(X, Y)

X_FORMS = {
    **{kind: X.astype(kind) for kind in ["u1", "i1", "i8", "f2", "f4", ">f8", "g", "O"]},
    "Fortran": np.asfortranarray(X),
    "strided": X[::-1].repeat(2, axis=1)[::-1, ::2],
    "masked": np.ma.masked_invalid(X),
    "lists": X.tolist(),
    "nullable": FRAME.astype({"age": "Int64", "treated": "boolean"}),
    "Float32": FRAME.astype("Float32"),
    "sparse table": FRAME.astype(pd.SparseDtype(float, 0.0)),
    "shuffled index": FRAME.set_axis(np.arange(80)[::-1]),
    "polars": pl.DataFrame({"age": X[:, 0].astype("i2"), "treated": X[:, 1] > 0}),
    **{
        f"{form}_{kind}": getattr(sparse, f"{form}_{kind}")(X.astype("i1"))
        for form in ["csr", "csc", "coo", "lil", "dok", "bsr", "dia"]
        for kind in ["matrix", "array"]
    },
}
Y_FORMS = {
    "time first": np.rec.fromarrays([TIME, EVENT], names="days,died"),
    "0/1": np.rec.fromarrays([EVENT.astype("i1"), TIME], names="status,days"),
    "pandas": pd.DataFrame({"time": TIME, "event": EVENT.astype(float)}),
    "nullable": pd.DataFrame({"died": EVENT, "days": TIME}).convert_dtypes(),
    "polars": pl.DataFrame({"time": TIME, "event": EVENT}),
    "plus signs": sd.make_target([f"{t}{'' if e else '+'}" for t, e in zip(TIME, EVENT)]),
    "words": sd.make_target(TIME.astype(str), np.where(EVENT, " Dead", "ALIVE ")),
    "timedeltas": sd.make_target(pd.to_timedelta(TIME, unit="D"), EVENT + 1, event_value=2),
    "intervals": sd.make_interval_target(TIME, np.where(EVENT, TIME, np.inf), entry=0 * TIME),
}


@pytest.mark.parametrize("form", X_FORMS)
def test_forms_of_X(form):
    given = X_FORMS[form]
    model = clone(MODEL).fit(given, Y)
    assert_allclose(model.summary(), CLEAN.summary(), rtol=1e-9)
    assert_allclose(model.predict(given), CLEAN.predict(X), atol=1e-10)
    assert model.log_likelihood(given, Y) == approx(CLEAN.log_likelihood_, abs=1e-9)


@pytest.mark.parametrize("form", Y_FORMS)
def test_forms_of_y(form):
    model = clone(MODEL).fit(X, Y_FORMS[form])
    assert_allclose(model.summary(), CLEAN.summary(), rtol=1e-9)
    assert model.score(X, Y_FORMS[form]) == CLEAN.score(X, Y)


def test_censored_data_gives_scipys_fit():
    data = stats.CensoredData(TIME[:30], left=[9, 12], right=TIME[30:40], interval=[[10, 25]])
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    assert sd.Weibull().fit(None, data).params_ == approx({"shape": shape, "scale": scale}, 1e-4)


@pytest.mark.parametrize("effect", EFFECTS)
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_redundant_columns_change_no_prediction(effect, container):
    dummies = np.eye(3)[np.arange(80) % 3]
    lean = np.column_stack([X, dummies[:, :2]])
    full = container(np.column_stack([X, dummies, np.full(80, 0.1), X @ [0.3, -7] + 1e3]))
    model, expected = (sd.LogNormal(effect=effect).fit(a, Y) for a in (full, lean))
    assert model.bic_ == approx(expected.bic_)
    assert_allclose(
        *(m.predict_distribution(a).median() for m, a in [(model, full), (expected, lean)])
    )
    table = model.summary()
    assert table.loc[["x4", "x5", "x6"]].isna().all(axis=None)
    assert_allclose(table.dropna(how="all"), expected.summary(), rtol=1e-6)


def changed(array, value):
    array = array.astype(float)
    array[3] = value
    return array


REFUSALS = {
    "no events": lambda m: m.fit(X, sd.make_target(TIME, 0 * EVENT)),
    "event times are equal": lambda m: m.fit(X, np.full(80, 4.0)),
    "NaN.*row 3": lambda m: m.fit(X, changed(TIME, np.nan)),
    "negative.*row 3": lambda m: m.fit(X, changed(TIME, -1)),
    "infinit.*row 3": lambda m: m.fit(X, changed(TIME, np.inf)),
    "lengths are 79 and 80": lambda m: m.fit(X[1:], Y),
    "entry.*row 3": lambda m: m.fit(X, sd.make_target(TIME, EVENT, entry=changed(0 * TIME, 1e3))),
    "lower.*upper": lambda m: m.fit(X, sd.make_interval_target(TIME, changed(TIME, 0.1))),
    "sample_weight.*negative": lambda m: m.fit(X, Y, changed(EVENT, -1)),
    "weight.*zero": lambda m: m.fit(X, Y, np.zeros(80)),
    "sample_weight.*NaN": lambda m: m.fit(X, Y, changed(EVENT, np.nan)),
    "sample_weight.*lengths": lambda m: m.fit(X, Y, np.ones(3)),
    "weights?.*too large": lambda m: m.fit(X, Y, np.full(80, 1e308)),
    "too few events: 3 for 4.*alpha": lambda m: m.fit(X, sd.make_target(TIME, np.arange(80) < 3)),
    "event_value": lambda m: m.fit(X, pd.DataFrame({"time": TIME, "status": EVENT + 1})),
    "make_target": lambda m: m.fit(X, np.column_stack([TIME, EVENT])),
    "'site'.*text.*OneHotEncoder": lambda m: m.fit(FRAME.assign(site="a"), Y),
    "'stage'.*categorical": lambda m: m.fit(FRAME.assign(stage=pd.Categorical(EVENT + 1)), Y),
    "'ward'.*OneHotEncoder": lambda m: m.fit(
        pl.DataFrame({"ward": ["1", "2"] * 40}, schema={"ward": pl.Categorical}), Y
    ),
    "'dose'.*SimpleImputer": lambda m: m.fit(
        FRAME.assign(dose=pd.array([1, None] * 40, dtype="Int64")), Y
    ),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_refusal_names_its_cause_and_leaves_no_fit(cause):
    model = sd.Weibull()
    with pytest.raises(ValueError, match=f"(?is){cause}"):
        REFUSALS[cause](model)
    assert vars(model) == vars(sd.Weibull())


def test_failed_refit_does_not_leave_the_old_model_to_predict():
    model = sd.Weibull().fit(FRAME, Y)
    with pytest.raises(ValueError, match="no events"):
        model.fit(FRAME, sd.make_target(TIME, 0 * EVENT))
    assert vars(model) == vars(sd.Weibull())
    with pytest.raises(NotFittedError):
        model.predict(FRAME)


BAD_SETTINGS = [
    (sd.Weibull(effect="cox"), "effect must be one of"),
    (sd.Weibull(alpha=-1), "alpha.*at least 0"),
    (sd.Weibull(alpha=np.nan), "alpha.*finite"),
    (sd.Weibull(alpha=[1, 2]), "alpha.*number"),
    (sd.Weibull(l1_ratio=2), "l1_ratio.*0 to 1"),
    (sd.Weibull(tol=0), "tol"),
    (sd.Weibull(max_iter=2.5), "max_iter.*integer"),
    (sd.Weibull(n_jobs=0), "n_jobs"),
    (sd.Weibull(n_jobs="all"), "n_jobs"),
    (sd.Weibull(fixed={"rho": 1}), "'rho' in fixed.*shape, scale"),
    (sd.Weibull(fixed={"shape": -1}), "shape in fixed"),
    (sd.Weibull(fixed={"shape": np.nan}), "shape in fixed"),
    (sd.Weibull(fixed={"shape": "2"}), "shape in fixed.*number"),
    (sd.Weibull(fixed=["shape"]), "fixed must map"),
    (sd.Weibull(shape_features=[2]), "shape_features.*2 columns"),
    (sd.Weibull(shape_features=["age"]), "shape_features.*no column names"),
    (sd.Weibull(shape_features={"rho": [0]}), "'rho' in shape_features"),
    (sd.Exponential(shape_features=[0]), "no shape parameter"),
    (sd.Exponential(shape_features={0}), "no shape parameter"),
    (sd.Pareto(effect="aft"), "threshold.*effect='ph'"),
    (sd.LogGamma(threshold=0), "threshold"),
    (sd.LogGamma(threshold=10), "before the threshold"),
    (sd.RoystonParmar(n_knots=-1), "n_knots"),
    (sd.RoystonParmar(knots=[2, 1]), "knots.*increasing"),
    (sd.RoystonParmar(knots=3), "knots"),
    (sd.RoystonParmar(knots=[1, np.inf]), "knots.*finite"),
    (sd.RoystonParmar(knots=[1, np.inf, np.inf]), "knots.*finite"),
    (sd.RoystonParmar(shape_features={"gamma2": [1]}), "gamma1"),
    (sd.RoystonParmar(shape_features={"gamma0": [1]}), "gamma1"),
    (sd.MixtureCure(sd.RoystonParmar(), shape_features={"gamma2": [1]}), "gamma1"),
    (sd.Mixture([sd.RoystonParmar()] * 2, shape_features={"gamma2_2": [1]}), "gamma1"),
    (sd.PiecewiseExponential([0, 1]), "breakpoints.*above 0"),
    (sd.PiecewiseExponential(2.5), "breakpoints.*integer"),
    (sd.MixtureCure(sd.Weibull), r"instances.*Weibull\(\)"),
    (sd.MixtureCure(sd.Weibull(alpha=1)), "Set them on MixtureCure"),
    (sd.MixtureCure(sd.Weibull(), cure_features=[5]), "cure_features.*2 columns"),
    (sd.Exponentiated(sd.Weibull(), frailty=True), "frailty"),
    (sd.Mixture([sd.Weibull()]), "two or more"),
    (sd.Mixture([sd.Weibull(), sd.Pareto()]), "threshold"),
    (sd.Shifted(sd.Pareto()), "threshold"),
]


@pytest.mark.parametrize(("model", "cause"), BAD_SETTINGS, ids=[c for _, c in BAD_SETTINGS])
def test_bad_settings(model, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        model.fit(X, Y)


def test_separating_column_is_named_and_a_penalty_mends_it():
    table = FRAME.assign(immune=~EVENT & (np.arange(80) % 2 == 0))
    with pytest.warns(sd.SeparationWarning, match="'immune'.*alpha"):
        sd.Weibull().fit(table, Y)
    assert 0 < sd.Weibull(alpha=0.01).fit(table, Y).coef_[2] < 5


def test_time_zero():
    rows, time, event = np.r_[0:80, 0, 1], np.append(TIME, [0, 0]), np.append(EVENT, [False] * 2)
    assert clone(MODEL).fit(X[rows], sd.make_target(time, event)).bic_ == approx(CLEAN.bic_)
    event[-2:] = True
    with pytest.warns(sd.TimeZeroWarning) as caught:
        model = sd.Weibull().fit(X[rows], sd.make_target(time, event))
    assert [warning.filename for warning in caught] == [__file__]
    same = sd.make_interval_target(time, np.where(event, np.maximum(time, TIME.min()), np.inf))
    assert model.bic_ == approx(sd.Weibull().fit(X[rows], same).bic_)


@contextmanager
def within_megabytes(limit):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < limit * 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("form", ["csr", "csc", "coo"])
def test_million_columns_are_refused_at_once(form):
    wide = sparse.eye_array(80, 1_000_000, format=form)
    with within_megabytes(1), pytest.raises(ValueError, match="limit is 5,000 columns"):
        sd.Weibull(alpha=1.0, shape_features=slice(None)).fit(wide, Y)


def test_curves_are_lazy_and_a_huge_matrix_is_refused():
    rng = np.random.default_rng(0)
    many = rng.normal(size=(100_000, 1))
    model = sd.Weibull().fit(many, rng.weibull(2, 100_000) * np.exp(many[:, 0]))
    with within_megabytes(20):
        curves = model.predict_survival_function(many)
        assert curves[-1](1.0) == model.predict_survival_function(many[-1:], times=1.0).item()
    for options in [{}, {"conditional_after": 0.5}]:
        with within_megabytes(20), pytest.raises(ValueError, match="too large"):
            model.predict_hazard_function(many, return_array=True, **options)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("model", [MODEL, sd.Pareto(), sd.RoystonParmar(alpha=0.1)], ids=name_of)
def test_callers_data_are_neither_written_nor_kept(model, order):
    data = [np.array(a, order=order, dtype=float) for a in (X, TIME, np.arange(80) % 3)]
    for array in data:
        array.flags.writeable = False
    model = clone(model).fit(*data)
    curves, law = model.predict_survival_function(data[0]), model.predict_distribution(data[0])
    before = curves[0].y, law.median(), model.score(*data)
    for array in data:
        array.flags.writeable = True
        array[:] = 1
    for pair in zip((curves[0].y, law.median(), model.score(X, TIME, np.arange(80) % 3)), before):
        assert_array_equal(*pair)


@pytest.mark.parametrize("effect", EFFECTS)
@pytest.mark.parametrize("family", [sd.Weibull, sd.LogNormal, sd.Gamma, sd.RoystonParmar])
def test_narrow_intervals_give_the_exact_fit(family, effect):
    upper = np.where(EVENT, TIME * (1 + 1e-13), np.inf)
    model = family(effect=effect).fit(X, sd.make_interval_target(TIME, upper))
    exact = family(effect=effect).fit(X, Y)
    log_widths = np.log(upper - TIME)[EVENT].sum()
    assert model.log_likelihood_ - log_widths == approx(exact.log_likelihood_, abs=1e-8)
    assert_allclose(*(m.summary()[["estimate", "se"]] for m in (model, exact)), rtol=1e-5)


@pytest.mark.parametrize(
    ("lower", "upper", "entry"),
    [
        (0, 1e-200, 0),
        (1e-200, 2e-200, 1e-201),
        (1e-30, 1e-30 * (1 + 1e-13), 0),
        (1e30, np.inf, 0),
        (1e30, 1.001e30, 0),
        (1e30, 1e30 * (1 + 1e-13), 0.999e30),
    ],
)
def test_far_tails_keep_their_precision(lower, upper, entry):
    model = sd.LogNormal(fixed={"sigma": 1.0, "scale": 1.0}).fit(None, Y)
    with mpmath.workdps(60):
        a, b, c = map(mpmath.log, (lower, upper, entry))
        mass = mpmath.ncdf(b) - mpmath.ncdf(a) if b < 0 else mpmath.ncdf(-a) - mpmath.ncdf(-b)
        expected = float(mpmath.log(mass / mpmath.ncdf(-c)))
    y = sd.make_interval_target([lower], [upper], entry=[entry])
    assert model.log_likelihood(None, y) == approx(expected, rel=1e-11)


def test_cross_validation_on_intervals_with_entry():
    lower = 5 * np.floor(TIME / 5)
    y = sd.make_interval_target(lower, np.where(EVENT, lower + 5, np.inf), entry=lower / 4)
    scoring = {"likelihood": log_likelihood_scorer, "rank": lambda m, X, y: m.score(X, y)}
    result = cross_validate(sd.LogLogistic(), FRAME, y, cv=2, scoring=scoring, error_score="raise")
    for k, (train, test) in enumerate(KFold(2).split(X)):
        held_out = sd.LogLogistic().fit(X[train], y[train]).log_likelihood(X[test], y[test])
        assert result["test_likelihood"][k] == approx(held_out / len(test))
    assert (result["test_rank"] > 0.6).all()
