"""Life-stress relationships, acceleration factors and the test of a common shape."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import constants, stats
from sklearn import config_context
from sklearn.compose import make_column_transformer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

import sksurvdist as sd
from sksurvdist.datasets import load_insulating_fluid
from sksurvdist.inference import confidence_intervals
from sksurvdist.model_selection import FamilySelector
from sksurvdist.reliability import (
    LifeStress,
    acceleration_factor,
    common_shape_test,
    forecast_failures,
)

BOLTZMANN = constants.value("Boltzmann constant in eV/K")
ENERGY = "celsius_activation_energy_eV"
STRESSES = {"celsius": "arrhenius", "volts": "power"}
EYRING, OFFSET = STRESSES | {"celsius": "eyring"}, "offset(-log(celsius in K))"
X = pd.DataFrame({"volts": np.tile([5.0, 8.0], 60), "celsius": np.repeat([60.0, 85, 110], 40)})
USE, TEST = {"celsius": 40, "volts": 3}, {"celsius": 110, "volts": 8}
#: The change of the two covariates from test to use.
STEP = np.array([(1 / 313.15 - 1 / 383.15) / BOLTZMANN, np.log(3 / 8)])
LIVES = np.exp(0.7 / BOLTZMANN / (X.celsius + 273.15) - 12) * X.volts**-2.0
LIVES = LIVES.to_numpy() * np.random.default_rng(0).weibull(2, len(X))
Y = sd.make_target(np.minimum(LIVES, 3000), LIVES < 3000)


def fit(estimator, relationships=STRESSES):
    return make_pipeline(LifeStress(relationships), estimator).fit(X, Y)


MODEL = fit(sd.Weibull())
chi_square_test = partial(common_shape_test, method="asymptotic")


def test_each_relationship_has_its_covariates_and_other_columns_follow():
    table = pd.DataFrame(
        {"lot": [0, 1], "a": [25, 80], "b": [30, 90], "c": [2, 4], "d": [-1, 1], "e": [50, 85]},
        index=[7, 3],
    )
    step = LifeStress({"e": "peck", "a": "arrhenius", "b": "eyring", "c": "power", "d": "linear"})
    expected = {
        "e_exponent": np.log(table.e),
        "a_activation_energy_eV": 1 / BOLTZMANN / (table.a + 273.15),
        "b_activation_energy_eV": 1 / BOLTZMANN / (table.b + 273.15),
        "offset(-log(b in K))": -np.log(table.b + 273.15),
        "c_exponent": np.log(table.c),
        "d_slope": table.d,
        "lot": table.lot,
    }
    expected = pd.DataFrame(expected, dtype=float)
    pd.testing.assert_frame_equal(step.fit_transform(table), expected, rtol=1e-7)


@pytest.mark.parametrize(
    ("unit", "given"), [("kelvin", [273.15, 373.15]), ("fahrenheit", [32, 212])]
)
def test_units_of_temperature(unit, given):
    step = LifeStress({0: "arrhenius"}, temperature_unit=unit)
    assert_allclose(step.fit_transform(np.c_[given]), 1 / BOLTZMANN / np.c_[[273.15, 373.15]])
    assert step.get_feature_names_out().tolist() == ["x0_activation_energy_eV"]


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("arrhenius", -273.15, "absolute zero"),
        ("eyring", -300, "absolute zero"),
        ("power", 0, "positive"),
        ("humidity", 101, "relative humidity"),
        ("exponential", np.nan, "NaN"),
    ],
)
def test_impossible_stresses_are_refused(name, value, message):
    step = LifeStress({0: name}).fit([[20], [30]])
    for method in (step.transform, step.fit):
        with pytest.raises(ValueError, match=message):
            method([[20], [value]])
    assert not hasattr(step, "relationships_")


def test_bad_settings_and_a_constant_stress_are_refused():
    for relationships, message in [({"volts": "cubic"}, "one of"), ({"amps": "power"}, "amps")]:
        with pytest.raises(ValueError, match=message):
            LifeStress(relationships).fit(X)
    with pytest.raises(TypeError, match="must map"):
        LifeStress("arrhenius").fit(X)
    with pytest.raises(ValueError, match="'celsius' never varies"):
        LifeStress(STRESSES).fit(X[:40])
    with config_context(enable_metadata_routing=True):
        model = make_pipeline(
            LifeStress(STRESSES), sd.Weibull().set_fit_request(sample_weight=True)
        )
        with pytest.raises(ValueError, match="'volts' never varies"):
            model.fit(X, Y, sample_weight=1.0 * (X.volts == 5))


@pytest.mark.slow
@pytest.mark.parametrize("relationship", ["linear", "eyring"])
def test_the_transformer_follows_scikit_learn(relationship):
    check_estimator(LifeStress({0: relationship}), on_skip=None)


def test_the_coefficients_are_the_physical_constants():
    table = pickle.loads(pickle.dumps(MODEL))[-1].summary().loc[[ENERGY, "volts_exponent"]]
    assert np.all(abs(table.estimate - [0.7, -2]) < 2.5 * table.se)


def test_the_factor_and_its_limits_have_their_closed_forms():
    log_factor = STEP @ MODEL[-1].coef_
    error = np.sqrt(STEP @ MODEL[-1].covariance_.to_numpy()[2:, 2:] @ STEP)
    band = acceleration_factor(MODEL, USE, TEST, level=0.9)
    expected = np.exp(log_factor + error * stats.norm.ppf([0.05, 0.5, 0.95]))
    assert_allclose(np.r_[band.lower, band.estimate, band.upper], expected, 1e-6)
    bound = acceleration_factor(MODEL, pd.Series(USE), X[-1:], side="lower")
    assert_allclose(np.r_[bound.lower, bound.upper], [expected[0], np.inf], 1e-6)
    # The Weibull is the same model under proportional hazards.
    same = acceleration_factor(fit(sd.Weibull(effect="ph")), USE, TEST, level=0.9)
    assert_allclose(same.upper, band.upper, 1e-5)


@pytest.mark.parametrize("effect", ["aft", "ph"])
def test_profile_limits_are_those_of_the_coefficient(effect):
    data, test = {"X_train": X, "y_train": Y}, USE | {"celsius": [110, 40]}
    band = acceleration_factor(fit(sd.Weibull(effect=effect)), USE, test, method="profile", **data)
    limits = confidence_intervals(MODEL, X, Y, method="profile").loc[ENERGY, ["lower", "upper"]]
    expected = np.c_[np.exp(STEP[0] * limits.to_numpy(float)), [1, 1]]
    assert_allclose([band.lower, band.upper], expected, 1e-4)


def test_a_known_activation_energy_needs_only_one_temperature():
    step = LifeStress({"celsius": "arrhenius"}, allow_constant=True)
    hot, y = X[["celsius"]][-10:], Y[-10:]
    model = make_pipeline(step, sd.Weibull(fixed={ENERGY: 0.7})).fit(hot, y)
    for options in ({}, {"method": "profile", "X_train": hot, "y_train": y}):
        band = acceleration_factor(model, 40, 110, **options)
        assert_allclose([band.lower, band.estimate, band.upper], np.exp(0.7 * STEP[0]), 1e-6)
    model.set_params(weibull__fixed=None).fit(hot, y)
    with pytest.raises(ValueError, match="was not estimated"):
        acceleration_factor(model, 40, 110)


@pytest.mark.parametrize("power", [1, 0.5])
def test_eyring_has_one_coefficient(power):
    fixed = None if power == 1 else {OFFSET: power}
    model = make_pipeline(LifeStress(EYRING), sd.LogNormal(fixed=fixed)).fit(X, LIVES)
    kelvin = X.celsius + 273.15
    design = np.c_[np.ones(len(X)), 1 / BOLTZMANN / kelvin, np.log(X.volts)]
    _, *slopes = np.linalg.lstsq(design, np.log(LIVES * kelvin**power), rcond=None)[0]
    assert_allclose(model[-1].coef_, [slopes[0], power, slopes[1]], 1e-6)
    assert model[-1].n_parameters_ == 4
    expected = (383.15 / 313.15) ** power * np.exp(STEP @ slopes)
    assert_allclose(acceleration_factor(model, USE, TEST).estimate, expected, 1e-6)


def test_eyrings_offset_is_not_taken_for_a_log_hazard_ratio():
    with pytest.raises(ValueError, match="needs effect='aft'"):
        fit(sd.Weibull(effect="ph"), EYRING)
    assert fit(sd.Weibull(effect="ph", fixed={OFFSET: -2}), EYRING)[-1].coef_[1] == -2


@pytest.mark.parametrize(
    ("column", "unit"), [("kelvin", "kelvin"), ("Temp (K)", "kelvin"), ("oven_degF", "fahrenheit")]
)
def test_a_temperature_named_in_another_unit_gets_a_warning(column, unit):
    table = pd.DataFrame({column: [300, 350]})
    with pytest.warns(UserWarning, match=f"temperature_unit='{unit}'"):
        LifeStress({column: "arrhenius"}).fit(table)
    LifeStress({column: "arrhenius"}, temperature_unit=unit).fit(table)


def test_eyrings_offset_reaches_the_estimator_or_a_warning_says_so():
    expected = fit(sd.Weibull(), EYRING)[-1].coef_
    unnamed = make_pipeline(LifeStress({1: "eyring", 0: "power"}), sd.Weibull())
    assert_allclose(unnamed.fit(X.to_numpy(), Y)[-1].coef_, expected)
    columns = make_column_transformer((LifeStress(EYRING), list(X)))
    model = make_pipeline(columns, sd.Weibull()).fit(X, Y)
    with pytest.warns(UserWarning, match="dropped that name"):
        acceleration_factor(model, USE, TEST)
    assert_allclose(model.set_output(transform="pandas").fit(X, Y)[-1].coef_, expected)


@pytest.mark.parametrize("form", [dict, pd.Series, lambda row: pd.DataFrame([row])])
def test_a_condition_names_its_stresses_in_any_order(form):
    use, test = (pd.DataFrame([row])[X.columns] for row in (USE, TEST))
    for function, given, ordered in [
        (acceleration_factor, (form(USE), form(TEST)), (use, test)),
        (forecast_failures, (form(TEST), [0, 50], 100), (test, [0, 50], 100)),
    ]:
        assert_allclose(function(MODEL, *given).estimate, function(MODEL, *ordered).estimate)


def test_a_factor_that_depends_on_the_quantile_needs_a_share():
    model = fit(sd.Weibull(shape_features=[ENERGY]))
    with pytest.raises(ValueError, match="such as share="):
        acceleration_factor(model, USE, TEST)
    use, test = sd.predict_distribution(model, pd.DataFrame([USE, TEST])[X.columns]).ppf(0.1)
    assert_allclose(acceleration_factor(model, USE, TEST, share=0.1).estimate, use / test)


def test_searches_and_selectors_give_factors():
    search = GridSearchCV(MODEL, {"weibull__effect": ["aft"]}, cv=2).fit(X, Y)
    expected = acceleration_factor(MODEL, USE, TEST).estimate
    assert_allclose(acceleration_factor(search, USE, TEST).estimate, expected)
    families = {"a": MODEL, "b": make_pipeline(LifeStress(STRESSES), sd.Gamma())}
    band = acceleration_factor(FamilySelector(families, average=True).fit(X, Y), USE, TEST)
    assert band.lower < expected < band.upper


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"use": {"celsius": 40}}, "keys of use"),
        ({"use": 40}, "a value for each"),
        ({"use": X[:2], "test": X[:3]}, "same number"),
        ({"use": {"celsius": [1, 2], "volts": [1, 2, 3]}}, "differ in length"),
        ({"level": 95}, "level"),
        ({"share": 1}, "share"),
        ({"method": "profile"}, "y_train"),
        ({"model": sd.Weibull().fit(None, Y)}, "no covariates"),
    ],
)
def test_bad_requests_for_a_factor(options, message):
    with pytest.raises(ValueError, match=message):
        acceleration_factor(**{"model": MODEL, "use": USE, "test": TEST} | options)


def test_common_shape_of_a_lognormal_is_the_test_of_equal_variances():
    volts, y = load_insulating_fluid()
    logs = pd.Series(np.log(y["time"])).groupby(volts.kilovolts)
    n, variances = logs.size(), logs.var(ddof=0)
    statistic = n @ np.log(np.average(variances, weights=n) / variances)
    result = chi_square_test(sd.LogNormal(), volts, y)
    assert_allclose([result.statistic, result.pvalue], [statistic, stats.chi2.sf(statistic, 6)])


def test_common_shape_takes_counts_and_leaves_out_levels_with_no_shape():
    counts = np.arange(len(X)) % 3
    repeated = chi_square_test(MODEL, X.loc[X.index.repeat(counts)], Y.repeat(counts))
    more = pd.concat([X, pd.DataFrame({"volts": 3, "celsius": [20, 30]})])
    y = np.append(Y, sd.make_target([3000, 2500], [False, True]))
    result = chi_square_test(MODEL, more, y, sample_weight=np.append(counts, [50, 1]))
    assert_allclose(result.statistic, repeated.statistic)
    assert result.df == 5 and result.method.endswith("6 of 8 levels")
    changed = sd.make_target(np.where(X.celsius == 110, LIVES**3, LIVES))
    assert chi_square_test(MODEL, X, changed).pvalue < 1e-6


def test_common_shape_is_simulated_if_a_level_has_few_failures():
    for stresses, reference in [(X, "bootstrap"), (X[["volts"]], "chi-square")]:
        assert reference in common_shape_test(MODEL, stresses, LIVES, n_resamples=19).method


def test_bad_requests_for_a_common_shape():
    for model, stresses, y, message in [
        (sd.Exponential(), X, Y, "no free shape"),
        (sd.Weibull(fixed={"shape": 2}), X, Y, "no free shape"),
        (sd.Weibull(), None, Y, "1 of the 1 levels"),
        (sd.Weibull(), np.c_[LIVES], Y, "0 of the 120 levels"),
        (sd.Weibull(), X, sd.make_target(LIVES, subject=X.index), "'subject'"),
    ]:
        with pytest.raises(ValueError, match=message):
            common_shape_test(model, stresses, y)
