"""Standardised curves against R, and against averages that are formed row by row."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

import sksurvdist as sd
from sksurvdist.inference import confidence_band, delta_method, report, standardize
from sksurvdist.model_selection import FamilySelector
from tests import catalogue
from tests.benchmarks.tools import peak_bytes
from tests.inference.trial import arm, gbsg2, raw_gbsg2, small_trial

RECORDS = json.loads((Path(__file__).parents[1] / "data" / "standardised.json").read_text())
FAMILIES = {"gengamma": sd.GeneralizedGamma, "spline": sd.RoystonParmar, "weibull": sd.Weibull}
KINDS = ["survival", "hazard", "cumulative_hazard", "quantile", "restricted_mean"]
X, y = small_trial()
MODEL, ARMS, TIMES = sd.Weibull().fit(X, y), {"treated": [0, 1]}, np.array([1.0, 4.0, 9.0])


def assert_same(band, other, rtol=1e-6):
    for name in ("estimate", "se", "lower", "upper"):
        assert_allclose(np.ravel(getattr(band, name)), np.ravel(getattr(other, name)), rtol=rtol)


def assert_same_contrast(band, symmetric):
    """Compare with symmetric limits, from which a contrast's differ by their skew."""
    for name in ("estimate", "se"):
        assert_allclose(
            np.ravel(getattr(band, name)), np.ravel(getattr(symmetric, name)), rtol=1e-6
        )
    assert_allclose(band.upper - band.lower, symmetric.upper - symmetric.lower, rtol=0.15)


@pytest.mark.parametrize("record", RECORDS, ids=lambda record: record["id"])
def test_agrees_with_r(record):
    X, y = gbsg2()
    model = FAMILIES[record["family"]](effect=record["effect"]).fit(X, y)
    table = report(model)
    assert table.log_likelihood == pytest.approx(record["loglik"], abs=1e-5)
    assert_allclose(table.coefficients["estimate"], [*record["coef"].values()], atol=1e-5)
    assert_allclose(table.coefficients["se"], [*record["coef_se"].values()], rtol=1e-3)
    for kind, known in (("survival", record["survival"]), ("restricted_mean", record["rmst"])):
        for contrast, rows in ((None, ["untreated", "treated"]), ("difference", ["difference"])):
            options = {"at": {"hormone": [0, 1]}, "kind": kind, "contrast": contrast}
            band = standardize(model, X, record["times"], **options)
            assert_allclose(band.estimate, [known[row] for row in rows], atol=1e-5)
            assert_allclose(band.se, [known[f"{row}_se"] for row in rows], rtol=1e-3)


def check_against_rows(model, X, column, times):
    """Compare every kind with its definition, from the rows' own distributions."""
    treated = np.array(X, dtype=float)
    treated[:, column] = 1
    treated = pd.DataFrame(treated, columns=X.columns) if hasattr(X, "columns") else treated
    d = sd.predict_distribution(model, treated)

    def band(kind, points):
        return standardize(model, X, points, at={column: 1}, kind=kind)

    ends = [0.0, *times, np.inf]
    assert_allclose(band("survival", ends).estimate[0], d.sf(ends).mean(axis=0))
    expected = d.pdf(times).mean(axis=0) / d.sf(times).mean(axis=0)
    assert_allclose(band("hazard", times).estimate[0], expected)
    assert_allclose(d.cdf(band("quantile", [0.1, 0.5]).estimate[0]).mean(axis=0), [0.1, 0.5])
    means = band("restricted_mean", ends)
    assert_allclose(means.estimate[0], d.restricted_mean(ends).mean(axis=0), rtol=1e-8)
    error = delta_method(model, treated, lambda d: d.restricted_mean(times[-1]).mean()).se
    assert_allclose(means.se[0, -2], error, rtol=1e-4)


def test_each_kind_is_that_of_the_average_curve():
    check_against_rows(MODEL, X, 0, TIMES)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sksurvdist.BoundaryWarning")
@pytest.mark.parametrize("estimator", catalogue.ESTIMATORS, ids=catalogue.name_of)
def test_every_family(estimator):
    X, times, events = catalogue.make_data(80)
    effects = catalogue.effects_of(estimator)
    effect = effects[catalogue.ESTIMATORS.index(estimator) % len(effects)]
    model = clone(estimator).set_params(effect=effect).fit(X, sd.make_target(times, events))
    if model.boundary_ == "Pareto":  # It has no standard errors.
        assert np.isnan(standardize(model, X, 25, at={1: 1}).se)
    else:
        check_against_rows(model, X[:12], 1, [8.0, 25.0])


def test_rows_whose_corners_all_differ():
    model = sd.PiecewiseExponential(effect="aft", breakpoints=[2, 4, 6]).fit(X, y)
    rows = pd.DataFrame({"treated": 0, "score": np.linspace(-1, 1, 70)})
    band = standardize(model, rows, 5, at={}, kind="restricted_mean")
    assert_allclose(band.estimate, model.predict_distribution(rows).restricted_mean(5).mean())


@pytest.mark.parametrize("kind", KINDS)
def test_a_population_of_equal_rows_has_their_band(kind):
    points = [0.2, 0.7] if kind == "quantile" else TIMES
    options = {"kind": kind, "level": 0.9, "side": "lower", "simultaneous": True}
    band = standardize(MODEL, X, points, at={"treated": [0, 1], "score": 0.3}, **options)
    rows = pd.concat([arm(0, 0.3), arm(1, 0.3)])
    assert_same(band, confidence_band(MODEL, rows, points, **options))


def test_ratios_compare_each_later_setting_with_the_first():
    band = standardize(MODEL, X, TIMES, at={"treated": [0, 1, 0.5]}, contrast="ratio")
    stacked = pd.concat([X.assign(treated=value) for value in (0, 1, 0.5)])

    def ratios(d):
        curves = d.sf(TIMES).reshape(3, len(X), -1).mean(axis=1)
        return curves[1:] / curves[0]

    assert band.estimate.shape == (2, 3)
    assert_same_contrast(band, delta_method(MODEL, stacked, ratios, scale="log"))
    table = band.to_frame()
    assert list(table) == ["treated", "time", "estimate", "se", "lower", "upper"]
    assert table["treated"].tolist() == [1, 1, 1, 0.5, 0.5, 0.5]
    assert_allclose(table[["time", "upper"]].T, [np.tile(TIMES, 2), band.upper.ravel()])


def test_time_ratio_of_an_accelerated_model_survives_averaging():
    band = standardize(MODEL, X, [1e-9, 0.5, 0.999], at=ARMS, kind="quantile", contrast="ratio")
    row = MODEL.summary().loc["treated"]
    assert_allclose(np.log([band.estimate, band.lower])[:, 0].T, [row[["estimate", "lower"]]] * 3)


def test_far_tails_keep_their_digits():
    hazard = standardize(MODEL, X, [1e4, 1e250], at={}, kind="hazard").estimate[0]
    assert_allclose(hazard, MODEL.predict_distribution(X).hazard([1e4, 1e250]).min(axis=0))
    early = standardize(MODEL, X, 1e-30, at={}, kind="cumulative_hazard").estimate
    assert_allclose(early, MODEL.predict_distribution(X).cumulative_hazard(1e-30).mean())
    mean = standardize(MODEL, X, 1e12, at={}, kind="restricted_mean").estimate
    assert_allclose(mean, MODEL.predict_distribution(X).mean().mean(), rtol=1e-8)


def test_a_median_that_cure_makes_infinite():
    X, y = small_trial(cured=0.6)
    model = sd.MixtureCure(sd.Weibull()).fit(X, y)
    band = standardize(model, X[:5], 0.5, at={"treated": 1}, kind="quantile")
    assert band.estimate == np.inf
    assert_allclose(standardize(model, X[:5], band.lower, at={"treated": 1}).lower, 0.5, rtol=1e-5)
    gain = standardize(model, X[:5], 0.5, at=ARMS, kind="quantile", contrast="difference")
    assert np.isnan([gain.estimate, gain.lower, gain.se]).all()


def test_weights_are_repeats_and_timedeltas_are_days():
    counts = np.arange(len(X)) % 3
    weighted = standardize(MODEL, X, pd.to_timedelta(TIMES, "D"), at=ARMS, sample_weight=counts)
    assert_same(weighted, standardize(MODEL, X.loc[X.index.repeat(counts)], TIMES, at=ARMS))
    assert_allclose(weighted.times, TIMES)


def test_a_pipeline_in_a_search_takes_raw_categories():
    patients, y = raw_gbsg2()
    before = patients.copy()
    encode = make_column_transformer(
        (OneHotEncoder(drop="first"), ["horTh"]), ("passthrough", ["pnodes"])
    )
    search = GridSearchCV(make_pipeline(encode, sd.Weibull()), {}, cv=2).fit(patients, y)
    numbers = np.column_stack([patients["horTh"] == "yes", patients["pnodes"]])
    band = standardize(search, patients, TIMES, at={"horTh": ["no", "yes"]})
    assert_same(band, standardize(sd.Weibull().fit(numbers, y), numbers, TIMES, at={0: [0, 1]}))
    pd.testing.assert_frame_equal(patients, before)
    with pytest.raises(ValueError, match=r"none of its categories: \['no', 'yes'\]"):
        standardize(search, patients, TIMES, at={"horTh": [0, 1]})


@pytest.mark.parametrize("form", ["array", "integers", "list", "sparse", "polars", "pyarrow"])
def test_every_form_of_x(form):
    whole = X.assign(score=X["score"].round().astype(int))
    if form in ("polars", "pyarrow"):
        library = pytest.importorskip(form)
        make = library.DataFrame if form == "polars" else library.table
        given, name = make(whole.to_dict("list")), "treated"
    else:
        forms = {"array": np.float64, "integers": np.copy, "list": np.ndarray.tolist}
        given, name = forms.get(form, sparse.csr_matrix)(whole.to_numpy()), "x0"
    band = standardize(sd.Weibull().fit(given, y), given, TIMES, at={name: [0, 0.5]})
    assert_same(band, standardize(sd.Weibull().fit(whole, y), whole, TIMES, at={0: [0, 0.5]}))


def test_an_average_of_families_adds_their_disagreement():
    model = FamilySelector([sd.Weibull(), sd.Gamma()], average=True).fit(X, y)
    both = pd.concat([X.assign(treated=0), X.assign(treated=1)])

    def log_ratio(d):
        return np.diff(np.log(-np.log(d.sf(4).reshape(2, -1).mean(axis=1))))

    band = standardize(model, X, 4, at=ARMS, kind="cumulative_hazard", contrast="ratio")
    assert_same(band, delta_method(model, both, lambda d: np.exp(log_ratio(d)), scale="log"))
    # The disagreement is measured on the log-log scale, which changes it only to second order.
    plain = delta_method(model, both, lambda d: np.diff(d.sf(4).reshape(2, -1).mean(axis=1)))
    band = standardize(model, X, 4, at=ARMS, contrast="difference")
    assert_allclose([band.estimate, band.se], [plain.estimate, plain.se], rtol=2e-3)


def test_forms_of_at():
    expected = standardize(MODEL, X, TIMES, at=ARMS)
    for at in ([{"treated": 0}, {"treated": 1}], pd.DataFrame(ARMS), {-2: np.arange(2)}):
        assert_same(standardize(MODEL, X, TIMES, at=at), expected)
    observed = standardize(MODEL, X, TIMES, at=[{}, {"treated": 1}])
    assert_allclose(observed.estimate[0], MODEL.predict_distribution(X).sf(TIMES).mean(axis=0))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"at": {"arm": [0, 1]}}, r"'arm'.*\['treated', 'score'\]"),
        ({"at": {2: [0, 1]}}, r"column 2.*\['treated', 'score'\]"),
        ({"at": {"treated": [0, 1], "score": [1, 2, 3]}}, "different lengths"),
        ({"at": {"treated": 0, 0: 1}}, "'treated' twice"),
        ({"at": {"treated": []}}, "no setting"),
        ({"at": {"treated": [0, None]}}, "missing value for 'treated'"),
        ({"at": {"treated": {0, 1}}}, "one value or a list"),
        ({"at": "treated"}, "at must map"),
        ({"at": {"treated": 1}, "contrast": "ratio"}, "at has only one"),
        ({"at": ARMS, "contrast": "odds"}, "'difference', 'ratio'"),
        ({"at": ARMS, "kind": "quantile"}, "shares of failures"),
        ({"at": ARMS, "sample_weight": [1, 2]}, "sample_weight"),
    ],
)
def test_errors(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        standardize(MODEL, X, TIMES, **options)


def test_few_failures_warn():
    with pytest.warns(sd.FewFailuresWarning):
        standardize(sd.Weibull().fit(X[:20], y[:20]), X, TIMES, at=ARMS)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_memory_is_a_few_tables_of_rows_by_times(kind):
    rows = pd.DataFrame({"treated": 0, "score": np.linspace(-2, 2, 10_000)})
    peak = peak_bytes(
        lambda: standardize(MODEL, rows, np.linspace(0.01, 0.99, 50), at={}, kind=kind)
    )
    assert peak < 4 * (10_000 * 50 * 8)
