"""The figure of a contrast or a standardised curve."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import sksurvdist as sd
from sksurvdist.inference import confidence_band, contrast, delta_method, standardize
from sksurvdist.plotting import BandDisplay
from tests.inference.trial import arm, small_trial

X, y = small_trial()
MODEL, TIMES = sd.LogNormal().fit(X, y), np.linspace(10, 0, 21)


def labels(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_ratio_has_a_log_axis_and_a_line_at_one():
    band = contrast((MODEL, arm(1)), (MODEL, arm(0)), TIMES)
    display = BandDisplay.from_band(band, Figure().subplots(), labels="$1 drug")
    ax = display.ax_
    assert_allclose(display.lines_[0].get_xydata().T, [TIMES[::-1], band.estimate[::-1]])
    assert (ax.get_yscale(), ax.get_ylabel()) == ("log", "Hazard ratio")
    assert list(ax.lines[0].get_ydata()) == [1, 1]
    assert ax.get_ylim()[0] < np.nanmin(band.estimate) < 1 < ax.get_ylim()[1]
    assert_allclose(ax.collections[0].get_paths()[0].vertices[:, 1].max(), np.nanmax(band.upper))
    assert labels(ax) == [r"\$1 drug", "95% pointwise band"]


def test_settings_name_the_curves_and_a_second_band_takes_new_colours():
    ax, options = Figure().subplots(), {"contrast": "difference", "side": "lower"}
    bands = (standardize(MODEL, X, TIMES, at=at, **options) for at in ({0: [0, 1]}, [{}, {1: 0.5}]))
    first, second = (BandDisplay.from_band(band, ax).lines_[0] for band in bands)
    assert first.get_color() != second.get_color()
    assert ax.get_ylabel() == "Standardised survival difference"
    expected = {"treated = 1 vs. treated = 0", "score = 0.5 vs. as observed"}
    assert set(labels(ax)) == {*expected, "95% one-sided pointwise band"}
    assert np.isfinite(ax.collections[0].get_paths()[0].vertices).all()


def test_a_shared_axis_keeps_both_curves_in_view():
    left, right = Figure().subplots(1, 2, sharey=True)
    for ax, dose in ((left, 3), (right, 0.1)):
        BandDisplay.from_band(contrast((MODEL, arm(dose)), (MODEL, arm(0)), [1, 5]), ax)
    assert left.get_ylim()[0] < min(left.lines[1].get_ydata())


def test_errors():
    with pytest.raises(ValueError, match="two or more times"):
        BandDisplay.from_band(delta_method(MODEL, X[:3], lambda d: d.median()))
    with pytest.raises(ValueError, match="100 curves"):
        BandDisplay.from_band(confidence_band(MODEL, X, TIMES))
    with pytest.raises(ValueError, match="each of 2 curves"):
        BandDisplay.from_band(confidence_band(MODEL, X[:2], TIMES), labels="one")
    with pytest.raises(TypeError, match="result of contrast"):
        BandDisplay.from_band(MODEL)
