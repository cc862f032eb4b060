"""Kolmogorov's forward equations, for a clock that runs from the start (a Markov model).

A step multiplies by exponentials of the accrued hazards. It needs no hazard at a point, so an
infinite one does no harm; it is stable however fast a state is left; and probabilities stay
positive and sum to one. SciPy's solvers give none of this, and would make all rows share their
steps. Here each row has its own, and stops at its own corners.
"""

from __future__ import annotations

import math

import numpy as np

from sksurvdist.distribution.multi_state.transitions import Transitions, constant_hazards
from sksurvdist.numerics.arrays import Floats, Integers, Mask

#: The most by which a step may differ from its two halves. They are 15 times as accurate, so the
#: error of a whole solution is of about this size too.
_TOLERANCE = 1e-8
#: A hazard whose quarters of a step differ by this factor may hide any shape in one of them,
_UNEVEN = 20.0
#: and so may the hazards of a state whose probability falls by this factor in a step.
_EMPTIED = 8.0
#: At up to this total hazard, this many terms give a matrix exponential to 1e-13.
_SMALL_HAZARD, _N_TERMS = 0.125, 8
#: The shortest step, in spacings of floats. It is taken whatever its error.
_SHORTEST = 16
#: The rows that advance together. Their matrices then fit in a processor's cache.
_BLOCK = 1024
_QUARTERS = np.linspace(0.0, 1.0, 5)[:, None]


def _product(a: Floats, b: Floats) -> Floats:
    """Multiply matrices whose two axes come first."""
    return np.einsum("ij...,jk...->ik...", a, b)


def _exponentials(model: Transitions, hazards: Floats) -> tuple[Floats, Floats]:
    """Return the transition matrices over intervals of constant hazard, and their time averages.

    This is scaling and squaring. `scipy.linalg.expm` takes some 20 microseconds for each matrix.
    """
    n = model.n_states
    rates = np.zeros((n, n, *hazards.shape[1:]))
    rates[model.source, model.target] = hazards
    exits = rates.sum(axis=1)
    rates[range(n), range(n)] = -exits
    squarings = math.ceil(math.log2(max(exits.max() / _SMALL_HAZARD, 1.0)))
    rates /= 2.0**squarings
    identity = np.eye(n)[:, :, None, None]
    average = identity + rates / _N_TERMS
    for k in range(_N_TERMS - 1, 1, -1):
        average = identity + _product(rates, average) / k
    matrix = identity + _product(rates, average)
    for _ in range(squarings):
        average = (average + _product(matrix, average)) / 2.0
        matrix = _product(matrix, matrix)
        # Each squaring would otherwise double the rounding error of a row's sum.
        matrix /= matrix.sum(axis=1, keepdims=True)
    return matrix, average


def _step(
    model: Transitions, p: Floats, quarters: Floats, may_settle: Mask
) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the probabilities after a step, their averages over it, and the errors of both."""
    a, b, c, d = quarters.swapaxes(0, 1)
    pieces = (*constant_hazards(a + b, c + d), *constant_hazards(a, b), *constant_hazards(c, d))
    matrices, averages = _exponentials(model, np.stack(pieces, axis=1))

    def through(*pieces: int) -> tuple[Floats, Floats]:
        now, mean = p[None], np.zeros_like(p)
        for k in pieces:
            mean += _product(now, averages[:, :, k])[0] / len(pieces)
            now = _product(now, matrices[:, :, k])
        return now[0], mean

    (whole, whole_mean), (after, mean) = through(0, 1), through(2, 3, 4, 5)
    # An error in a state that is soon left moves on, and cancels its opposite in the next state.
    miss = after - whole
    miss = np.where(may_settle, _product(miss[None], matrices[:, :, 1])[0], miss)
    rough = quarters.max(axis=1) > _UNEVEN * quarters.min(axis=1)
    rough |= (p > _EMPTIED * after)[model.source]
    # Whatever a hazard's shape, its accrued amount gives the step to first order.
    unseen = rough * np.maximum(p, after)[model.source] * np.minimum(a + b + c + d, 1.0) ** 2
    return (
        after,
        mean,
        np.vstack([abs(miss), unseen]).max(axis=0),
        abs(mean - whole_mean).max(axis=0),
    )


def _solve(model: Transitions, rows: Integers, times: Floats, integrated: bool) -> Floats:
    result = np.empty((len(rows), len(times), model.n_states))
    p, spent = np.zeros((2, model.n_states, len(rows)))
    p[0] = 1.0
    now, width, done = np.zeros(len(rows)), np.full(len(rows), times[0]), np.zeros_like(rows)
    corners = model.corners(rows)
    while (live := np.flatnonzero(done < len(times))).size:
        t, goal, own = now[live], times[done[live]], corners[:, live]
        stop = np.minimum(np.where(own > t, own, np.inf).min(axis=0), goal)
        shortest = _SHORTEST * np.spacing(t)
        wanted = np.maximum(width[live], shortest)
        # Either reach the stop, or leave at least as long again.
        arrives = wanted >= stop - t
        end = np.where(arrives, stop, t + np.minimum(wanted, (stop - t) / 2))
        span, nodes = end - t, t + (end - t) * _QUARTERS
        nodes[-1] = end
        after, mean, error, mean_error = _step(
            model, p[:, live], model.accrued(nodes, rows[live]), ~arrives
        )
        if integrated:
            error = np.maximum(error, mean_error * span / end)
        good = (error <= _TOLERANCE) | (span <= shortest) | (wanted <= shortest)
        growth = np.clip(0.85 * (_TOLERANCE / error) ** 0.2, 0.05, 4.0)
        # A step that a stop cut short says nothing against a longer one.
        width[live] = np.maximum(span * growth, wanted * (arrives & (growth > 1.0)))
        moved = live[good]
        now[moved], p[:, moved] = end[good], after[:, good]
        spent[:, moved] += (mean * span)[:, good]
        reached = live[good & (end == goal)]
        result[reached, done[reached]] = (spent if integrated else p)[:, reached].T
        done[reached] += 1
    return result


def solve_forward(model: Transitions, n_rows: int, times: Floats, integrated: bool) -> Floats:
    """Return the probabilities or their integrals, by row, time and state.

    The times are positive and increasing.
    """
    blocks = np.array_split(np.arange(n_rows), math.ceil(n_rows / _BLOCK))
    return np.concatenate([_solve(model, rows, times, integrated) for rows in blocks])
