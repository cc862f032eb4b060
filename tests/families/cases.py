"""Each family's estimator, its reference law, and the ranges from which parameters are drawn."""

import math
from typing import Any, NamedTuple

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st

import sksurvdist as sd
from sksurvdist.distribution.log_time import FamilyDistribution
from tests.catalogue import name_of
from tests.families import reference as ref


def examples(count):
    return settings(
        max_examples=count,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )


class Range(NamedTuple):
    strategy: Any
    typical: float


def positive(low, high, typical):
    return Range(st.integers(0, 997).map(lambda k: low * (high / low) ** (k / 997)), typical)


def steps(low, high, typical):
    return Range(st.integers(round(20 * low), round(20 * high)).map(lambda k: k / 20), typical)


SHAPE, POWER, SIGMA = positive(0.2, 20, 1.7), positive(0.05, 40, 2.6), positive(0.05, 3, 0.6)
SCALE, RATE, LAM = positive(1e-4, 1e5, 2.3), positive(1e-3, 20, 0.4), positive(0.2, 30, 1.3)
NEAR, SHARE, Q = positive(0.3, 8, 2.3), steps(0, 0.5, 0.3), steps(-4, 4, 0.45)


class Case(NamedTuple):
    estimator: Any
    law: Any
    ranges: tuple

    @property
    def family(self):
        return self.estimator.make_family()

    @property
    def typical(self):
        return [r.typical for r in self.ranges]

    def draw(self, data):
        return data.draw(st.tuples(*(r.strategy for r in self.ranges)))

    def distribution(self, values=None):
        values = self.typical if values is None else values
        return self.estimator.distribution(**dict(zip(self.family.names, values, strict=True)))

    def under(self, effect, eta):
        """Return the typical law for rows with the linear predictors `eta`."""
        family = self.family
        row = (np.asarray(eta), *family.coordinates(self.typical))
        return sd.LifetimeDistribution(FamilyDistribution(family, effect), row, np.shape(eta))

    def inside(self, wrapper, law, *ranges, **settings):
        return Case(wrapper(self.estimator, **settings), law(self.law), self.ranges + ranges)


def _case(estimator, law, *ranges):
    return Case(estimator, law, ranges)


_GAMMAS = steps(-3, 3, -0.8), positive(1, 5, 2.1), steps(-0.1, 0.1, 0.05)
SIMPLE = {
    name_of(case.estimator): case
    for case in [
        _case(sd.Exponential(), ref.exponential, SCALE),
        _case(sd.Weibull(), ref.weibull, SHAPE, SCALE),
        _case(sd.LogNormal(), ref.lognormal, SIGMA, SCALE),
        _case(sd.LogLogistic(), ref.loglogistic, SHAPE, SCALE),
        _case(sd.Frechet(), ref.frechet, SHAPE, SCALE),
        _case(sd.Gamma(), ref.gamma, POWER, SCALE),
        _case(sd.Lomax(), ref.lomax, POWER, SCALE),
        _case(sd.Gompertz(), ref.gompertz, RATE, steps(-2, 2, 0.3)),
        _case(sd.LinearHazard(), ref.linear_hazard, RATE, positive(1e-6, 1e3, 0.3)),
        _case(sd.BurrXII(), ref.burr_xii, SHAPE, POWER, SCALE),
        _case(sd.BurrIII(), ref.burr_iii, SHAPE, POWER, SCALE),
        _case(sd.BurrX(), ref.burr_x, POWER, SCALE),
        _case(sd.GeneralizedGamma(), ref.generalized_gamma, SIGMA, Q, SCALE),
        _case(sd.ExponentiatedWeibull(), ref.exponentiated_weibull, SHAPE, POWER, SCALE),
        _case(sd.GeneralizedWeibull(), ref.generalized_weibull, SHAPE, steps(-4, 0.95, 0.3), SCALE),
        _case(sd.GeneralizedF(), ref.generalized_f, SIGMA, Q, steps(0, 6, 0.7), SCALE),
        _case(sd.Pareto(), ref.pareto, SHAPE, SCALE),
        _case(sd.LogGamma(), ref.log_gamma, POWER, positive(0.5, 30, 2.4)),
        _case(sd.Homographic(), ref.homographic, RATE),
    ]
}
_BOUNDED = SIMPLE["GeneralizedWeibull"]._replace(ranges=(SHAPE, steps(0.05, 0.95, 0.3), SCALE))
REED = ["Exponential", "Weibull", "Gamma", "LogGamma", "Pareto", "LogNormal", "GeneralizedGamma"]
_ADJUSTED = [SIMPLE[k] for k in (*REED, "Frechet", "LogLogistic", "Homographic", "BurrXII")]
_OTHERS = [
    *(SIMPLE[k].inside(sd.Exponentiated, ref.exponentiated, POWER) for k in ("Gamma", "Pareto")),
    *(
        SIMPLE[k].inside(sd.Exponentiated, ref.frail, POWER, steps(0, 4, 0.4), frailty="gamma")
        for k in ("Weibull", "Pareto")
    ),
    *(case.inside(sd.PowerLawAdjusted, ref.adjusted, LAM) for case in (*_ADJUSTED, _BOUNDED)),
    *(SIMPLE[k].inside(sd.MixtureCure, ref.cured, SHARE) for k in ("Weibull", "Pareto")),
    _case(sd.Shifted(sd.Weibull()), ref.shifted(ref.weibull), SHAPE, NEAR, steps(0, 5, 0.7)),
    _case(
        sd.Mixture([sd.Weibull(), sd.LogNormal()]),
        ref.mixture(ref.weibull, ref.lognormal),
        *(SHAPE, NEAR, SIGMA, NEAR, steps(0, 1, 0.3)),
    ),
]
CASES = SIMPLE | {name_of(case.estimator): case for case in _OTHERS}
CASES |= {
    "Mixture(three)": _case(
        sd.Mixture([sd.Weibull(), sd.Weibull(), sd.Weibull()]),
        ref.mixture(ref.weibull, ref.weibull, ref.weibull),
        *(SHAPE, NEAR, positive(0.3, 5, 0.8), NEAR, SHAPE, positive(1, 50, 9.0), SHARE, SHARE),
    ),
    "RoystonParmar(hazard)": _case(
        sd.RoystonParmar(knots=ref.KNOTS), lambda *x: ref.from_hazard(ref.spline(*x)), *_GAMMAS
    ),
    "RoystonParmar(odds)": _case(
        sd.RoystonParmar(knots=ref.KNOTS, effect="po"),
        lambda *x: ref.from_odds(ref.spline(*x)),
        *_GAMMAS,
    ),
    "PiecewiseExponential": _case(
        sd.PiecewiseExponential(ref.BREAKPOINTS),
        ref.piecewise,
        *(positive(1e-3, 20, rate) for rate in (0.7, 0.2, 0.9)),
    ),
}

every_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)


def times_across(d, hazards=(1e-200, 1e-40, 1e-11, 1e-3, 0.2, 1.1, 6, 45, 800, 3e4, 1e9)):
    """Return times from one far tail to the other, but none that rounding puts at an end."""
    t, (start, end) = d.inverse_cumulative_hazard(hazards), d.support()
    t = t[(t > max(start * (1 + 1e-4), 1e-280)) & (t < min(end * (1 - 1e-4), 1e280))]
    return t if len(t) else np.array([math.sqrt(start * end) if end < np.inf else start + 1.0])
