"""The memory that a fit takes and gives back, and its threads."""

import gc
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import sksurvdist as sd
from sksurvdist.fitting import tolerances
from sksurvdist.fitting.data.memory import Arena
from tests.benchmarks.tools import make_data, peak_bytes


@pytest.fixture
def traced_without_collection():
    gc.disable()
    tracemalloc.start()
    yield
    tracemalloc.stop()
    gc.enable()


@pytest.mark.parametrize("model", [sd.Weibull(), sd.BurrXII(), sd.RoystonParmar()], ids=repr)
def test_a_fit_needs_under_three_times_x_and_frees_it_at_once(model, request):
    X, _, _, y = make_data(100_000, 10)
    request.getfixturevalue("traced_without_collection")
    model.fit(X, y)
    kept, peak = tracemalloc.get_traced_memory()
    assert peak < 3 * X.nbytes
    assert kept < 1.5 * model.unique_times_.nbytes


@pytest.mark.parametrize("field", ["entry", "cutoff"])
def test_truncation_needs_no_second_copy_of_x(field):
    X, times, _, _ = make_data(100_000, 10)
    y = sd.make_target(times, **{field: times / 2 if field == "entry" else times + 30})
    assert peak_bytes(lambda: sd.Weibull().fit(X, y)) < 3 * X.nbytes


def test_an_arena_gives_separate_arrays_even_when_it_is_full():
    arena = Arena(20)
    arrays = [arena.empty(shape) for shape in [(2, 4), (3, 3), (2, 2), (1, 3)]]
    for number, array in enumerate(arrays):
        array[:] = number
    assert [np.unique(array).tolist() for array in arrays] == [[0], [1], [2], [3]]
    assert [array.base is arrays[0].base for array in arrays] == [True, True, False, True]


def test_threads_change_no_digit():
    X, _, _, y = make_data(tolerances.MIN_THREADED_ROWS, 2)
    alone, threaded = (sd.Weibull(n_jobs=n_jobs).fit(X, y) for n_jobs in (None, 2))
    assert_array_equal(threaded.summary(), alone.summary())
    assert_array_equal(threaded.unique_times_, alone.unique_times_)
