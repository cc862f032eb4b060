"""Coordinates, and the families that each one contains."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sksurvdist import LifetimeDistribution, LogGamma, MixtureCure, Pareto, PowerLawAdjusted
from sksurvdist.distribution.log_time import FamilyDistribution
from sksurvdist.families.base.family import Sample
from sksurvdist.families.base.natural import chart
from tests.families.cases import every_case, examples, times_across

SAMPLE = Sample(1.9, 0.7, 9.0, False, lambda u: u + 0.1, lambda shares: 9.0 + shares)


def law_of(family, theta):
    return LifetimeDistribution(FamilyDistribution(family), (0.0, *theta), ())


@every_case
@examples(5)
@given(data=st.data())
def test_coordinates_hold_the_same_law_whatever_the_data(case, data):
    values, adapted = case.draw(data), case.family.adapt(SAMPLE)
    d = case.distribution(values)
    t = times_across(d, (0.01, 0.3, 4))
    for family in (adapted, chart(adapted, adapted.names, ())):
        with np.errstate(all="ignore"):
            theta = family.coordinates(np.array(values))
            assert_allclose(family.values(theta), values, rtol=1e-10, atol=1e-14)
        assert_allclose(law_of(family, theta).logsf(t), d.logsf(t), rtol=1e-8)


@every_case
def test_sub_models_embed_as_the_same_law(case):
    family = case.family.adapt(SAMPLE)
    for sub in family.sub_models():
        embedded = []
        for location, spread, nudge in ((1.5, 0.5, 0.11), (2.4, 1.2, 0.04)):
            with np.errstate(all="ignore"):
                theta = [c + nudge for c in sub.family.start(location, spread)]
                embedded.append(np.array(sub.embed(*theta)))
            small, large = law_of(sub.family, theta), law_of(family, embedded[-1])
            t = times_across(small, (1e-3, 0.2, 1, 9))
            # The adjusted Pareto reaches its base only as nearly as the cap allows.
            slack = 1e-6 * (family.name == "PowerLawAdjusted(Pareto)")
            for name in ("logpdf", "logsf"):
                got, expected = getattr(large, name)(t), getattr(small, name)(t)
                assert_allclose(got, expected, rtol=1e-9, atol=slack, err_msg=sub.family.name)
        assert_allclose(*(x[list(sub.holds)] for x in embedded))


def test_an_adjustment_converts_lam_for_a_sub_model_that_fits_it_otherwise():
    family = PowerLawAdjusted(MixtureCure(Pareto())).make_family().adapt(SAMPLE)
    (sub,) = family.wrapped_sub_models()
    theta, t = (0.4, 1.0, 0.7), [0.5, 2.0, 9.0]
    expected = law_of(sub.family, theta).logsf(t)
    assert_allclose(law_of(family, sub.embed(*theta)).logsf(t), expected, rtol=1e-8)


def test_an_accelerated_adjustment_can_end_at_a_base_with_a_threshold():
    x = np.random.default_rng(0).normal(size=(150, 1))
    t = LogGamma().distribution(shape=6, rate=3).rvs(150, 1) * np.exp(0.2 * x[:, 0])
    model = PowerLawAdjusted(LogGamma()).fit(x, t)
    assert (model.boundary_, model.params_["lam"]) == ("LogGamma", np.inf)
    near = PowerLawAdjusted(LogGamma(), fixed={"lam": 1e5}).fit(x, t)
    assert model.log_likelihood_ == pytest.approx(near.log_likelihood_, abs=1e-3)
    assert model.log_likelihood_ >= near.log_likelihood_
