"""Hints to the optimiser, under their own names and under those of the first release."""

import importlib

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sksurvdist as sd
from sksurvdist.families import Family, FromHazard, Hints, Pilot, scale, standardise, steepness
from sksurvdist.families.base.parameters import POINT_MASS
from sksurvdist.families.cure import MixtureCure
from sksurvdist.families.generalized_gamma import GeneralizedGamma
from sksurvdist.families.pareto import Pareto
from sksurvdist.families.weibull import Weibull
from sksurvdist.numerics.autodiff import Jet
from tests.catalogue import make_data
from tests.families.cases import every_case

X, TIME, EVENT = make_data()
Y = sd.make_target(TIME, EVENT)
PILOT = Pilot(1.0, 0.5, None, None, 0.8, None)


def fit(family):
    class Estimator(sd.LifetimeEstimator):
        def make_family(self):
            return family

    return Estimator().fit(X, Y)


class Plain(Family):
    parameters = (steepness("shape"), scale())

    def curve(self, u, log_shape, log_scale):
        return FromHazard(standardise(u, log_shape, log_scale), log_shape)


def test_hints_guide_the_search_and_leave_the_fit_alone():
    pilots = []

    class Advice(Hints):
        concave_under = ("aft",)

        def starts(self, pilot):
            pilots.append(pilot)
            return [(1.0, pilot.location)]

    class Advised(Plain):
        def make_hints(self):
            return Advice(self)

    expected = sd.Weibull().fit(X, Y).log_likelihood_
    assert_allclose([fit(kind()).log_likelihood_ for kind in (Plain, Advised)], expected)
    assert pilots


@pytest.mark.parametrize(
    "wrap", [sd.MixtureCure, sd.Shifted, sd.SharedFrailty, sd.PowerLawAdjusted, sd.Exponentiated]
)
@pytest.mark.parametrize("n_failures", [20, 200])
def test_a_wrapper_has_the_starts_of_a_mixture_in_a_small_sample(wrap, n_failures):
    failures = np.linspace(0.0, 2.0, n_failures), np.linspace(0.0, 1.0, n_failures + 1)[1:]
    pilot = PILOT._replace(failures=lambda: failures)
    family = wrap(sd.Mixture([sd.Weibull(), sd.LogNormal()])).make_family()

    def points(hints):
        grids = (point for grid in hints.start_grids(pilot) for point in grid.points)
        return [tuple(map(float, point)) for point in (*hints.starts(pilot), *grids)]

    assert {len(point) for point in points(family.hints)} == {len(family.parameters)}
    missing = set(points(family.base.hints)) - {x[: family.size] for x in points(family.hints)}
    assert bool(missing) == (n_failures == 200)


def test_a_fit_calls_the_hooks_of_the_first_release():
    called = set()

    class Released(Plain):
        def starts(self, guide):
            called.add("starts")
            return super().starts(guide)

        def edges(self):
            called.add("edges")
            return super().edges()

        def blurs(self, accelerated):
            called.add("blurs")
            return super().blurs(accelerated)

        def rejects(self, theta, n_failures):
            called.add("rejects")
            return super().rejects(theta, n_failures)

        def right_censored(self, u, event, *theta):
            called.add("right_censored")
            return super().right_censored(u, event, *theta)

        def law(self, u, theta, effect):
            called.add("law")
            assert self.blur == 0
            return super().law(u, theta, effect)

    assert fit(Released()).log_likelihood_ == pytest.approx(sd.Weibull().fit(X, Y).log_likelihood_)
    assert called == {"starts", "edges", "blurs", "rejects", "right_censored", "law"}


def test_a_subclass_of_our_own_family_overrides_one_hint_and_keeps_the_rest():
    class Wider(GeneralizedGamma):
        concave_under = ("ph",)

        def starts(self, guide):
            return [*super().starts(guide), (0.0, 1.0, 2.0)]

    class OneSided(Wider):
        def edges(self):
            return super().edges()[:1]

    own = GeneralizedGamma().hints
    assert Wider().hints.limiting_paths == own.limiting_paths
    hints = OneSided().hints
    assert hints.starts(PILOT) == [*own.starts(PILOT), (0.0, 1.0, 2.0)]
    assert (hints.concave_under, hints.limiting_paths) == (("ph",), own.limiting_paths[:1])
    assert len(MixtureCure(base=OneSided()).hints.limiting_paths) == 1


def test_a_subclass_of_a_wrapper_reaches_the_wrappers_own_curve():
    class Later(MixtureCure):
        def law(self, u, theta, effect):
            return super().law(u - 1.0, theta, effect)

    u, theta = np.array([0.0, 2.0]), (0.2, 0.5, 0.3)
    expected = MixtureCure(base=Weibull()).curve(u - 1.0, *theta).log_sf
    assert_allclose(Later(base=Weibull()).curve(u, *theta).log_sf, expected)


def test_released_names_are_still_there():
    assert Weibull().concave_under == ("aft", "ph")
    assert Pareto().blurred(blur=0.1).smoothing == Pareto().smoothed(0.1).blur == 0.1
    assert Pareto(blur=0.1) == Pareto().smoothed(0.1)
    for module, names in {
        "threshold": ("Pareto", "LogGamma", "Homographic"),
        "burr": ("BurrXII", "BurrIII"),
        "family": ("Family", "Edge", "Guide", "Sample", "SubModel"),
    }.items():
        found = importlib.import_module(f"sksurvdist.families.{module}")
        assert all(isinstance(getattr(found, name), type) for name in names)


@every_case
def test_bounds_say_which_limits_are_not_smooth(case):
    rough = ("Pareto", "PowerFunction", "LogLaplace", POINT_MASS)
    for p in case.family.parameters:
        for bound in filter(None, (p.lower, p.upper)):
            assert bound.smooth == (bound.regular or bound.limit not in rough), (p.name, bound)


def test_a_subclass_with_its_own_curve_loses_the_closed_forms():
    class Slower(GeneralizedGamma):
        def curve(self, u, *theta):
            return super().curve(u - 1.0, *theta)

    arguments = np.zeros(2), np.ones(2), Jet.variable(0.0, 0), 1.0, 0.0
    assert GeneralizedGamma().hints.right_censored(*arguments) is not None
    assert Slower().hints.right_censored(*arguments) is None
