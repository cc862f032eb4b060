"""Each kind of observation's term of the likelihood, against SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import sksurvdist as sd
from sksurvdist.fitting.data.blocks import Kind
from sksurvdist.fitting.likelihood.terms import TERMS

T = stats.weibull_min(1.5, scale=10)


def test_every_kind_of_block_has_a_term():
    assert set(TERMS) == set(Kind)


@pytest.mark.parametrize("entry", [0, 2])
@pytest.mark.parametrize(
    ("lower", "upper", "expected"),
    [
        (4, 4, T.logpdf(4)),
        (4, np.inf, T.logsf(4)),
        (4, 9, np.log(T.sf(4) - T.sf(9))),
        (None, 9, None),
    ],
    ids=["exact", "right", "interval", "left"],
)
def test_one_row(lower, upper, expected, entry):
    if lower is None:
        lower, expected = entry, np.log(T.sf(entry) - T.sf(upper))
    model = sd.Weibull(fixed={"shape": 1.5, "scale": 10}).fit(None, [3, 8, 20])
    y = sd.make_interval_target([lower], [upper], entry=[entry])
    assert_allclose(model.log_likelihood(None, y), expected - T.logsf(entry), rtol=1e-12)


@pytest.mark.parametrize("upper", [4.0 + 1e-9, 4.5, 9.0])
def test_an_interval_whose_probability_underflows(upper):
    model = sd.Weibull(fixed={"shape": 200, "scale": 1000}).fit(None, [990, 1000, 1005])
    # So early, the distribution function is the cumulative hazard.
    expected = 200 * np.log(4 / 1000) + np.log(np.expm1(200 * np.log1p((upper - 4) / 4)))
    y = sd.make_interval_target([4.0], [upper])
    assert_allclose(model.log_likelihood(None, y), expected, rtol=1e-13)
