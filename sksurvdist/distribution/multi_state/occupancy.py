"""The probability of being in each state, and the time spent there."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sksurvdist.distribution.arguments import check_result_size, finite_times
from sksurvdist.distribution.lifetime import LifetimeDistribution
from sksurvdist.distribution.multi_state.forward import solve_forward
from sksurvdist.distribution.multi_state.reset import solve_reset
from sksurvdist.distribution.multi_state.transitions import State, read_transitions
from sksurvdist.numerics.arrays import Floats

_SOLVERS = {"forward": solve_forward, "reset": solve_reset}


def _occupancy(
    transitions: Mapping[tuple[State, State], LifetimeDistribution],
    times: Floats,
    name: str,
    clock: str,
    integrated: bool,
) -> pd.DataFrame | pd.Series:
    """Return a table with a column for each state, and an index level for each other axis."""
    if not isinstance(clock, str) or clock not in _SOLVERS:
        raise ValueError(
            "clock must be 'forward', for time since the start, or 'reset', for time since entry "
            f"to the current state; got {clock!r}."
        )
    if times.ndim > 1:
        raise ValueError(f"{name} must be a number or a list of them, got the shape {times.shape}.")
    model, states, shape = read_transitions(transitions)
    check_result_size((*shape, *times.shape, len(states)))
    distinct, places = np.unique(np.append(0.0, times), return_inverse=True)
    values = np.zeros((math.prod(shape), len(distinct), len(states)))
    values[:, 0, 0] = 0.0 if integrated else 1.0
    if values[:, 1:].size:
        with np.errstate(all="ignore"):
            values[:, 1:] = _SOLVERS[clock](model, len(values), distinct[1:], integrated)
    table = values[:, places[1:]].reshape(-1, len(states))

    shape = () if shape == (1,) else shape
    names = [*(f"axis_{k}" for k in range(len(shape) - 2)), "draw", "row"]
    levels = [pd.RangeIndex(n, name=label) for n, label in zip(shape[::-1], names[::-1])][::-1]
    levels += [pd.Index(times, name="time")] if times.ndim else []
    columns = pd.Index(states, name="state", tupleize_cols=False)
    if not levels:
        return pd.Series(table[0], columns)
    index = pd.MultiIndex.from_product(levels) if len(levels) > 1 else levels[0]
    return pd.DataFrame(table, index, columns)


def state_probabilities(
    transitions: Mapping[tuple[State, State], LifetimeDistribution],
    times: ArrayLike,
    *,
    clock: str = "forward",
) -> pd.DataFrame:
    """Return the probability of being in each state of a multi-state model, at each time.

    Parameters
    ----------
    transitions : dict of {(from, to): LifetimeDistribution}
        Each distribution gives the hazard of that move, as fitted with the other moves censored.
        Everyone starts in the first state named, at time zero. States may be entered again. The
        distributions' rows broadcast, and may be the draws of ``sample_distributions``.
    times : array-like of shape (n_times,)
        Finite times since the start.
    clock : {"forward", "reset"}, default="forward"
        What the distributions' time counts from: the start (a Markov model), or the latest entry to
        the current state (a semi-Markov model). It must be the clock on which they were fitted.

    Returns
    -------
    DataFrame
        A column for each state, in the order first named, and the index "time". Distributions of
        several rows put the index level "row" before it, and those of shape (n_draws, n_rows) the
        levels "draw" and "row".

    See Also
    --------
    time_in_states : The integrals of these probabilities.

    Notes
    -----
    With the clock forward this solves Kolmogorov's forward equations, to about 1e-8. With the
    clock reset it solves the Markov renewal equations, to about 1e-6, and warns if the error may
    exceed 1e-4. Neither simulates, and both allow cycles.

    Examples
    --------
    >>> from sksurvdist import Weibull, state_probabilities
    >>> transitions = {
    ...     ("well", "ill"): Weibull().distribution(shape=1.5, scale=5),
    ...     ("well", "dead"): Weibull().distribution(shape=1, scale=20),
    ...     ("ill", "dead"): Weibull().distribution(shape=0.8, scale=3),
    ... }
    >>> state_probabilities(transitions, [1, 5], clock="reset").to_numpy().round(3)
    array([[0.87 , 0.069, 0.061],
           [0.287, 0.261, 0.453]])
    """
    times = np.array(finite_times(times, "times"), ndmin=1)
    return _occupancy(transitions, times, "times", clock, integrated=False)


def time_in_states(
    transitions: Mapping[tuple[State, State], LifetimeDistribution],
    horizon: ArrayLike,
    *,
    clock: str = "forward",
) -> pd.Series | pd.DataFrame:
    """Return the expected time spent in each state of a multi-state model, up to a horizon.

    This is the restricted mean, or total length of stay. The states' times sum to the horizon.

    Parameters
    ----------
    transitions, clock
        As for `state_probabilities`.
    horizon : float or array-like of shape (n_times,)
        A finite time since the start. The differences between several horizons are the time spent
        in each period, which can then be discounted.

    Returns
    -------
    Series or DataFrame
        A Series by state, for one horizon and one row. Otherwise a DataFrame with a column for
        each state, and those of the index levels "draw", "row" and "time" that apply.

    Examples
    --------
    >>> from sksurvdist import Exponential, time_in_states
    >>> transitions = {
    ...     ("up", "down"): Exponential().distribution(scale=90),
    ...     ("down", "up"): Exponential().distribution(scale=10),
    ... }
    >>> time_in_states(transitions, 1000).round(1).to_dict()
    {'up': 900.9, 'down': 99.1}
    """
    horizon = finite_times(horizon, "horizon").copy()
    return _occupancy(transitions, horizon, "horizon", clock, integrated=True)
