"""The tables of a paper: a model's report, and a band as a data frame."""

import pickle
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sksurvdist as sd
from sksurvdist.inference import confidence_band, delta_method, report, standardize
from sksurvdist.inference.formatting import interval
from sksurvdist.model_selection import FamilySelector
from tests.inference.trial import small_trial

X, y = small_trial()
RATIOS = {
    "aft": ("time ratio", lambda d: d.median()),
    "ph": ("hazard ratio", lambda d: d.hazard(3)),
    "po": ("odds ratio", lambda d: d.cdf(3) / d.sf(3)),
    "prh": ("reversed hazard ratio", lambda d: d.reversed_hazard(3)),
}


def line(table, name):
    return re.search(rf"^{re.escape(name)} .*", str(table), re.MULTILINE)[0]


@pytest.mark.parametrize("effect", RATIOS)
def test_the_ratio_is_what_its_label_says(effect):
    label, quantity = RATIOS[effect]
    model = sd.LogNormal(effect=effect).fit(X, y)
    table, column = report(model, level=0.9), label.replace(" ", "_")
    rows = X.iloc[[0, 0]].assign(treated=[1, 0])
    ratio = delta_method(model, rows, lambda d: np.divide(*quantity(d)), scale="log", level=0.9)
    found = table.coefficients.loc["treated", [column, f"{column}_lower", f"{column}_upper"]]
    assert_allclose(found, [ratio.estimate, ratio.lower, ratio.upper], rtol=1e-6)
    assert re.search(f"SE +{label} +90% CI", str(table))
    assert f"{ratio.lower:#.3g} to {ratio.upper:#.3g}" in line(table, "treated")
    assert list(table.parameters.index) == ["sigma", "scale"]


def test_counts_and_names_through_a_selector_of_pipelines():
    pipeline = make_pipeline(StandardScaler(), sd.Weibull(fixed={"shape": 1.5}))
    model = FamilySelector([pipeline]).fit(X, y, np.full(len(X), 2))
    table, events = pickle.loads(pickle.dumps(report(model))), 2 * y["event"].sum()
    assert (table.n_subjects, table.n_events) == (200, events)
    assert f"200 subjects, {events} events" in str(table)
    assert f"AIC {model.best_estimator_[-1].aic_:.2f}" in str(table)
    assert list(table.coefficients.index) == ["treated", "score"]
    assert line(table, "shape").split() == ["shape", "1.500", "fixed"]


def test_names_stay_text_in_html():
    names = ["<script>alert(1)</script>", "cost in $ & <b>$"]
    table = report(sd.Weibull(shape_features=[0]).fit(X.set_axis(names, axis=1), y))
    page = ElementTree.fromstring(table._repr_html_().replace("<br>", "<br/>"))
    assert {*names, f"shape:{names[0]}"} <= {cell.text for cell in page.iter("th")}
    assert not [*page.iter("script"), *page.iter("b")]


def test_a_covariate_of_the_shape_has_no_single_ratio():
    table = report(sd.Weibull(effect="ph", shape_features=["treated"]).fit(X, y))
    assert table.coefficients["hazard_ratio"].isna().tolist() == [True, False]
    assert "ratio" not in str(table).split("varies with time\n")[1].split("\n\n")[0]
    assert list(table.parameters.index) == ["shape", "scale", "shape:treated"]


@pytest.mark.parametrize("effect", ["ph", "probit"])
def test_time_varying_and_fixed_coefficients(effect):
    model = sd.RoystonParmar(1, effect=effect, time_varying=["treated"], fixed={"score": 0.5})
    table = report(model.fit(X, y))
    ratios = table.coefficients.filter(like="ratio")
    assert ratios.loc["treated"].isna().all() and ratios.shape[1] == 3 * (effect == "ph")
    assert line(table, "score").split()[1:] == ["0.5000", "fixed", *["1.65"] * (effect == "ph")]
    varying = str(table).split("varies with time\n")[1].split("\n\n")[0]
    assert [row.split()[0] for row in varying.splitlines()[1:]] == ["treated", "gamma1:treated"]


def test_cure_has_odds_ratios():
    model = sd.MixtureCure(sd.Weibull(), cure_features=["treated"]).fit(*small_trial(cured=0.3))
    table = report(model)
    assert f" {np.exp(model.cure_coef_[0]):#.3g} " in line(table, "cure:treated")
    assert "among the uncured" in str(table)
    assert table.coefficients["time_ratio"].notna().all()


@pytest.mark.parametrize(
    ("wrapper", "fixed", "among_uncured"),
    [(sd.Exponentiated, {"power": 2.0}, False), (sd.Shifted, {"shift": 0.0}, True)],
)
def test_a_wrapped_cure_model_has_a_ratio_only_if_the_effect_spares_the_cured(
    wrapper, fixed, among_uncured
):
    base = sd.MixtureCure(sd.Weibull(effect="ph"), cure_features=["treated"])
    model = wrapper(base, fixed=fixed).fit(*small_trial(cured=0.3))
    never = model.predict_distribution(X[:2].assign(treated=0, score=[0, 1])).sf(np.inf)
    assert np.isclose(*never) == among_uncured
    table = report(model)
    assert ("among the uncured" in str(table)) == among_uncured
    assert np.isfinite(table.coefficients.loc["treated", "hazard_ratio"]) == among_uncured


def test_special_fits_say_so():
    assert "boundary of the parameter space: Exponential" in str(report(sd.Lomax().fit(None, y)))
    model = sd.Weibull().fit(X.assign(one=1), y)
    assert "not estimable" in line(report(model), "one")
    with pytest.warns(sd.FewFailuresWarning):
        assert "fewer than 30 events" in str(report(sd.Weibull().fit(None, y[:9])))
    with pytest.raises(ValueError, match="averages several families"):
        report(FamilySelector([sd.Weibull(), sd.LogNormal()], average=True).fit(None, y))


def test_separation_is_explained_on_a_boundary_and_after_storage():
    rows, outcomes = small_trial(cured=0.3)
    rows = rows.assign(spared=~outcomes["event"])
    with pytest.warns(sd.SeparationWarning):
        model = sd.Lomax().fit(rows, outcomes)
    assert model.boundary_ == "Exponential"
    assert "'spared' separates events from survivors" in str(report(model))
    assert "determine the effect of 'spared'," in str(report(pickle.loads(pickle.dumps(model))))
    assert "determine" not in str(report(sd.Weibull(alpha=9, l1_ratio=1).fit(X, y)))


def test_rounding_keeps_the_limits_apart():
    assert interval(0.99953, 0.99921, 0.99985) == ("0.999530", "0.999210 to 0.999850")
    assert interval(12345.6, 999.96, np.inf) == ("12346", "1000 to inf")
    assert interval(2e-9, np.nan, np.nan) == ("2.00e-09", "")


def test_bands_as_tables():
    model, times = sd.Weibull().fit(X, y), np.array([3.0, 1.0])
    band = confidence_band(model, X[:3], times)
    times[0] = 99
    table = band.to_frame()
    assert table[["row", "time"]].to_numpy().tolist() == [[i, t] for i in range(3) for t in (3, 1)]
    assert_allclose(table["lower"], band.lower.ravel())
    single = confidence_band(sd.Weibull().fit(None, y), None, 0.5, kind="quantile").to_frame()
    assert (list(single), len(single)) == (["share", "estimate", "se", "lower", "upper"], 1)
    other = delta_method(model, X[:3], lambda d: d.sf([1, 2]))
    assert other.times is None
    assert list(other.to_frame())[:3] == ["row", "axis_1", "estimate"]
    named = X.rename(columns={"score": "time"})
    band = standardize(sd.Weibull().fit(named, y), named, 2, at={"time": [0, 1]})
    assert band.to_frame()[["at:time", "time"]].to_numpy().tolist() == [[0, 2], [1, 2]]
