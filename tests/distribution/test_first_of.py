"""The earliest of independent lifetimes."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sksurvdist import Exponential, Lomax, MixtureCure, Pareto, Weibull, first_of


@pytest.mark.parametrize("shape", [0.3, 4.0])
def test_weibulls_of_one_shape_give_a_weibull(shape):
    scales = np.array([3.0, 50.0])
    d = first_of(*(Weibull().distribution(shape=shape, scale=s) for s in (scales, 7.0)))
    d = pickle.loads(pickle.dumps(d))
    same = Weibull().distribution(shape=shape, scale=(scales**-shape + 7**-shape) ** (-1 / shape))
    times = [0, 1e-200, 1e-3, 2, 1e30, np.inf]
    for name in ("logsf", "logcdf", "logpdf", "hazard", "reversed_hazard", "restricted_mean"):
        assert_allclose(getattr(d, name)(times), getattr(same, name)(times), rtol=1e-9)
    for name in ("mean", "std", "median"):
        assert_allclose(getattr(d, name)(), getattr(same, name)(), rtol=1e-9)
    assert_allclose(d[1].given(4).isf([1e-200, 0.5]), same[1].given(4).isf([1e-200, 0.5]))


def test_device_g_has_its_mean_life():
    surge = Weibull().distribution(shape=0.67099, scale=449.469)
    wear = Weibull().distribution(shape=4.33728, scale=340.384)
    assert first_of(surge, wear).mean() == pytest.approx(196.008, abs=1e-3)


def test_heavy_tails_and_cured_shares_multiply():
    heavy = Lomax().distribution(shape=0.75, scale=2)
    assert first_of(heavy, heavy).mean() == pytest.approx(4)
    assert first_of(heavy, heavy).var() == np.inf
    cured = MixtureCure(Exponential()).distribution(cure=0.5, scale=1)
    assert first_of(cured, cured).sf(np.inf) == pytest.approx(0.25)
    assert first_of(cured, cured).ppf(0.8) == np.inf


def test_the_support_starts_with_the_earliest():
    d = first_of(*(Pareto().distribution(shape=2, scale=s) for s in (1, 3)))
    assert_allclose(d.corners(), [1, 3, np.inf])
    assert d.mean() == pytest.approx(1 + 2 / 3 + 1 / 9)


def test_bad_arguments_are_named():
    two, three = (Exponential().distribution(scale=np.ones(n)) for n in (2, 3))
    with pytest.raises(ValueError, match=r"shapes \(2,\), \(3,\)"):
        first_of(two, three)
    with pytest.raises(TypeError, match="Argument 2 of first_of"):
        first_of(two, Weibull())
    with pytest.raises(TypeError, match="Unpack"):
        first_of([two, two])
    with pytest.raises(ValueError, match="no distribution"):
        first_of()
