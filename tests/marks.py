"""Which cases of a parametrised test are left to the slow run."""

import pytest

import sksurvdist as sd
from tests.catalogue import name_of

#: One fit of these takes from a third of a second to several. The others take a tenth or less.
COSTLY = [
    sd.GeneralizedF(),
    sd.Exponentiated(sd.Gamma()),
    sd.PowerLawAdjusted(sd.Pareto()),
    sd.Mixture([sd.Weibull(), sd.LogNormal()]),
]


def slow(*values, when=True, **options):
    """Return one case for `parametrize`, which is marked slow if `when` holds."""
    return pytest.param(*values, marks=[pytest.mark.slow] if when else [], **options)


def is_costly(estimator):
    """Return whether the estimator is of a costly family, under whatever effect."""
    return any(estimator.make_family() == other.make_family() for other in COSTLY)


def for_each(estimators, *, slow_if=is_costly):
    """Parametrise a test's `estimator`, and mark the costly ones slow."""
    cases = [slow(e, when=slow_if(e), id=name_of(e)) for e in estimators]
    return pytest.mark.parametrize("estimator", cases)
