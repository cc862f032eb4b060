"""``summary()`` gives no p-value that depends on the unit of time."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

import sksurvdist as sd
from sksurvdist.families import Family, FromHazard, Parameter
from tests.catalogue import ESTIMATORS, make_data
from tests.marks import for_each

X, TIME, EVENT = make_data()
HAVE_A_UNIT = ("scale", "rate", "shift", "gamma0")
MORE = [
    sd.Gompertz(effect="ph", shape_features=[1]),
    sd.RoystonParmar(shape_features=[1]),
    sd.MixtureCure(sd.Gompertz()),
    sd.Exponentiated(sd.RoystonParmar(n_knots=1)),
]


@pytest.mark.filterwarnings("ignore::sksurvdist.BoundaryWarning")
@for_each(ESTIMATORS + MORE)
def test_pvalues_are_the_same_in_any_unit(estimator):
    tables = []
    for unit in 1.0, 24.0:
        model = clone(estimator)
        if "threshold" in model.get_params():
            model.set_params(threshold=unit)
        tables.append(model.fit(X, sd.make_target(TIME * unit, EVENT)).summary())
    days, hours = tables
    assert_allclose(hours[["z", "pvalue"]], days[["z", "pvalue"]], rtol=2e-3, atol=1e-6)
    untested = days.index[days["pvalue"].isna() & days["se"].notna()]
    assert all(n.startswith(HAVE_A_UNIT) or isinstance(model, sd.LinearHazard) for n in untested)


class RateFamily(Family):
    parameters = (Parameter("rate"),)

    def curve(self, u, log_rate):
        return FromHazard(u + log_rate, 0.0)


class Rate(sd.LifetimeEstimator):
    def make_family(self):
        return RateFamily()


def test_a_family_that_declares_no_scale_has_only_its_coefficients_tested():
    table = Rate().fit(X, TIME).summary()
    assert np.isnan(table["pvalue"]).tolist() == [True, False, False]


def test_the_constant_term_of_a_time_varying_effect_is_not_tested():
    model = sd.RoystonParmar(n_knots=1, time_varying={1: 2})
    days, hours = (model.fit(X, sd.make_target(TIME * k, EVENT)).summary() for k in (1, 24))
    assert_allclose(hours["pvalue"], days["pvalue"], rtol=2e-3, atol=1e-6)
    assert list(days.index[days["pvalue"].isna()]) == ["gamma0", "x1"]


class LifeFamily(Family):
    parameters = (Parameter("life", role="location"),)

    def curve(self, u, log_life):
        return FromHazard(u - log_life, 0.0)


class Life(sd.LifetimeEstimator):
    def make_family(self):
        return LifeFamily()


def test_a_location_stays_untested_inside_a_composite():
    times = np.append(np.linspace(1, 9, 30), np.linspace(100, 900, 30))
    for model in sd.Shifted(Life(), fixed={"shift": 0.5}), sd.Mixture([Life(), sd.Exponential()]):
        first = model.fit(None, times).summary().iloc[0]
        assert np.isfinite(first["se"])
        assert np.isnan(first["pvalue"])
