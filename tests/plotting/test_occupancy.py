"""The plot of a multi-state model's probabilities."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sksurvdist import Exponential, time_in_states
from sksurvdist.plotting import StateOccupancyDisplay

TIMES = np.array([0.0, 1.0, 2.0])


def chain(scale, n=2):
    return {(k, k + 1): Exponential().distribution(scale=scale) for k in range(n)}


def test_stacked_areas_reach_one_and_the_legend_follows_them(ax):
    display = StateOccupancyDisplay.from_transitions(chain(1), TIMES[::-1], ax)
    expected = [np.exp(-TIMES), (1 + TIMES) * np.exp(-TIMES), np.ones(3)]
    assert_allclose([line.get_ydata() for line in display.lines_], expected)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["2", "1", "0"]


def test_rows_are_averaged_within_each_draw(ax):
    scales = np.outer([1, 2, 3, 4, 5], [1, 10])
    display = StateOccupancyDisplay.from_transitions(
        chain(scales), TIMES, ax, stacked=False, level=0.5
    )
    cohort = np.exp(-TIMES / scales[..., None]).mean(axis=1)
    assert_allclose(display.lines_[0].get_ydata(), cohort.mean(axis=0))
    assert_allclose([limit[0] for limit in display.limits], cohort[[1, 3]])
    assert len(ax.collections) == 3


def test_what_cannot_be_drawn_is_refused(ax):
    with pytest.raises(ValueError, match="two or more times"):
        StateOccupancyDisplay.from_transitions(chain(1), 1, ax)
    with pytest.raises(ValueError, match="9 states"):
        StateOccupancyDisplay.from_transitions(chain(1, 8), TIMES, ax)
    with pytest.raises(TypeError, match="result of state_probabilities"):
        StateOccupancyDisplay.from_result(time_in_states(chain(1), 1), ax)
