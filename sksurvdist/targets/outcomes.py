"""The rules that times, bounds, entry and weights obey, whatever form they came in."""

from __future__ import annotations

import numpy as np

from sksurvdist.numerics.arrays import Floats, greatest, least
from sksurvdist.numerics.durations import in_days
from sksurvdist.targets.events import read_events
from sksurvdist.targets.observations import Observations
from sksurvdist.targets.vectors import (
    as_array,
    as_floats,
    as_vector,
    check_length,
    first_row,
    refuse_missing,
    split_plus_signs,
)

_OPEN_ENDS = " A left-censored row has lower 0, and a right-censored row has upper numpy.inf."
_STILL_RUNNING = " A unit that never failed is censored at the last time it was seen."


def right_censored(
    time: object,
    event: object = None,
    entry: object = None,
    *,
    event_value: object = None,
    time_name: str = "time",
    event_name: str = "event",
) -> Observations:
    """Check times that are exact or right-censored."""
    cells, plus = split_plus_signs(as_vector(time, time_name))
    times = read_times(cells, time_name, _STILL_RUNNING)
    if event is None:
        upper = times if plus is None else np.where(plus, np.inf, times)
        return _with_entry(times, upper, entry, time_name)

    failed = read_events(event, event_name, event_value)
    check_length(failed, event_name, len(times), time_name)
    if plus is not None and (plus & failed).any():
        raise ValueError(
            f"Row {first_row(plus & failed)} is marked as censored by the '+' in {time_name}, but "
            f"as an event by {event_name}. Correct one of them, or leave out {event_name}."
        )
    return _with_entry(times, np.where(failed, times, np.inf), entry, time_name)


def interval_censored(lower: object, upper: object, entry: object = None) -> Observations:
    """Check lifetimes that are known to lie between two bounds."""
    low = read_times(as_vector(lower, "lower"), "lower", _OPEN_ENDS)
    high = read_times(as_vector(upper, "upper"), "upper", _OPEN_ENDS, allow_infinite=True)
    check_length(high, "upper", len(low), "lower")
    if (low > high).any():
        row = first_row(low > high)
        raise ValueError(
            f"lower is above upper, first at row {row} ({low[row]} > {high[row]}). Correct that "
            f"row, or swap the two if they are in the wrong order.{_OPEN_ENDS}"
        )
    return _with_entry(low, high, entry, "lower")


def read_weights(
    sample_weight: object, n_rows: int, allow_all_zero: bool = False, other: str = "y"
) -> Floats:
    """Check frequency weights: one a row, or one for all rows."""
    name = "sample_weight"
    weight = as_floats(one_per_row(sample_weight, name, n_rows, other), name)
    check_range(weight, name, " A weight is the number of units that a row stands for.")
    if not allow_all_zero:
        check_some_weight(int(np.count_nonzero(weight)))
    return weight


def check_some_weight(count: int) -> None:
    """Refuse data in which the `count` of rows, or of partitions, that have any weight is zero."""
    if not count:
        raise ValueError(
            "Every sample_weight is zero, which leaves no data. Give at least one row a positive "
            "weight."
        )


def read_ages(values: object, name: str) -> Floats:
    """Check the times at which to predict. They keep their shape, and may be infinite."""
    array = as_array(in_days(values, name), name)
    ages = as_floats(array.ravel(), name)
    if len(ages):
        check_range(ages, name, "", allow_infinite=True)
    return ages.reshape(array.shape)


def read_whole_numbers(values: object, name: str, least: int = 0) -> Floats:
    """Check numbers of units or of failures. They keep their shape."""
    array = as_array(values, name)
    numbers = as_floats(array.ravel(), name)
    if not (valid := (numbers >= least) & (numbers < np.inf) & (numbers == np.rint(numbers))).all():
        raise ValueError(
            f"{name} must be a whole number of at least {least}; got {numbers[~valid][0]:g}."
        )
    return numbers.reshape(array.shape)


def read_fleet(ages: object, counts: object, n_rows: int) -> tuple[Floats, Floats]:
    """Check the ages and sizes of groups of units, for an X of one row or of a row a group."""
    given = {"ages": ages, "counts": 1.0 if counts is None else counts}
    arrays = {name: as_array(values, name) for name, values in given.items()}
    lengths = {"X": n_rows} if n_rows != 1 else {}
    lengths |= {name: len(array) for name, array in arrays.items() if array.ndim}
    other, n_groups = next(iter(lengths.items()), ("X", 1))
    age, count = (one_per_row(array, name, n_groups, other) for name, array in arrays.items())
    age, count = read_times(age, "ages", " A new unit has the age 0."), as_floats(count, "counts")
    check_range(count, "counts", " A count is the number of units of that age.")
    if count.sum() > 2.0**53:
        raise ValueError("counts add up to more than 2 ** 53, beyond which a float cannot count.")
    return age, count


def one_per_row(values: object, name: str, n_rows: int, other: str) -> np.ndarray:
    """Return a vector with the length of `other`, repeating a single value."""
    array = as_array(values, name)
    vector = np.repeat(array, n_rows) if array.ndim == 0 else as_vector(array, name)
    check_length(vector, name, n_rows, other)
    return vector


def read_times(vector: np.ndarray, name: str, remedy: str, allow_infinite: bool = False) -> Floats:
    """Check a vector of times."""
    if len(vector) == 0:
        raise ValueError(f"{name} is empty (0 samples). At least one row is needed.")
    if vector.dtype.kind == "b":
        raise ValueError(
            f"{name} contains booleans, not times. Combine times and events with "
            "make_target(time, event), in that order."
        )
    times = as_floats(vector, name)
    check_range(times, name, remedy, allow_infinite)
    return times


def check_range(numbers: Floats, name: str, remedy: str, allow_infinite: bool = False) -> None:
    """Refuse numbers that are missing, negative or infinite."""
    # A NaN fails the first comparison, so clean input costs two reductions and no temporary.
    if least(numbers) >= 0 and (allow_infinite or greatest(numbers) < np.inf):
        return
    refuse_missing(np.isnan(numbers), name, remedy)
    row = first_row((numbers < 0) | (np.isinf(numbers) & (not allow_infinite)))
    cause = "an infinite" if np.isinf(numbers[row]) else "a negative"
    raise ValueError(
        f"{name} has {cause} value, first at row {row} ({numbers[row]}). It must be finite and "
        f"not negative: correct or drop such rows.{remedy}"
    )


def _with_entry(lower: Floats, upper: Floats, entry: object, other: str) -> Observations:
    if entry is None:
        return Observations(lower, upper)
    vector = one_per_row(entry, "entry", len(lower), other)
    start = read_times(vector, "entry", " A row observed from the start has entry 0.")
    if not start.any():
        return Observations(lower, upper)

    exit_time = Observations(lower, upper).exits
    if (start > exit_time).any():
        row = first_row(start > exit_time)
        raise ValueError(
            f"entry is after exit, first at row {row} (entry {start[row]}, exit {exit_time[row]}). "
            "Measure both from the same origin: the time is the age at exit, not the length of "
            "follow-up."
        )
    instant = (start == upper) & (start > 0)
    if instant.any():
        row = first_row(instant)
        raise ValueError(
            f"Row {row} has its event exactly at its entry ({start[row]}), so it was never at "
            "risk. Drop such rows, or record their times more finely."
        )
    # A row was alive when it entered, whatever its lower bound says.
    return Observations(np.maximum(lower, start), upper, start)
