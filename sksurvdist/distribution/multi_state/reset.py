"""The Markov renewal equations, for a clock that is reset at each move (a semi-Markov model).

The first move is a matter of competing risks, and is solved as with the clock forward. For later
moves, each stay is rounded to a lattice of times in a way that keeps its probability and its mean,
so a density may be infinite and a stay shorter than the lattice's spacing. Sums of stays are then
products of Fourier transforms, and one linear system sums over all paths, those with cycles too.
The lattice is refined until Richardson's extrapolation settles.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft, special
from scipy.integrate import IntegrationWarning
from scipy.interpolate import CubicSpline

from sksurvdist.distribution.multi_state.forward import solve_forward
from sksurvdist.distribution.multi_state.transitions import Transitions, constant_hazards
from sksurvdist.exceptions import warn
from sksurvdist.numerics.arrays import Floats, Integers

#: The numbers of points in the first lattice and in the finest.
_COARSEST, _FINEST = 64, 1 << 16
#: The change that counts as settled, for each point of the lattice: 1e-6 at a thousand points.
#: A finer lattice is allowed more, since at a kink the error falls only as fast as the cost rises.
_TOLERANCE = 1e-9
#: Times within this ratio share a lattice. It reaches a little past the last, to interpolate there.
_TIME_RATIO, _OVERSHOOT = 4.0, 1.0625
#: Mass that wraps round the transform is damped by this. Rounding grows by its inverse root.
_DAMPING = 1e-10
#: Below this hazard the mean of a truncated exponential time cancels, and its series is exact.
_SMALL_HAZARD = 1e-3
#: The lattice points, over all rows and transitions, that are handled at once.
_BLOCK = 1 << 16


def _mesh(size: int) -> Floats:
    """Return the lattice on [0, 1], with further points that resolve any stay much shorter."""
    x = np.arange(size // 3, size) / size
    return np.union1d(np.arange(size + 1) / size, np.exp(-4.0 * x / (1.0 - x)))


def _stays(model: Transitions, rows: Integers, span: float, size: int) -> Floats:
    """Return the chance that a stay ends in each transition at each lattice point, for each row."""
    mesh = _mesh(size)
    edges = np.interp(np.arange(2 * len(mesh) - 1) / 2, np.arange(len(mesh)), mesh)
    hazards = model.accrued(span * edges[:, None], rows)
    hazards[:, ::2], hazards[:, 1::2] = constant_hazards(hazards[:, ::2], hazards[:, 1::2])
    firsts = 2 * np.searchsorted(mesh, np.arange(size) / size)
    offsets = size * edges[:-1] - np.repeat(np.arange(size), np.diff(firsts, append=len(edges) - 1))
    stays = np.empty((len(hazards), size, len(rows)))
    for state in np.unique(model.source):
        own = model.source == state
        total = hazards[own].sum(axis=0)
        alive = np.exp(-np.cumsum(np.insert(total[:-1], 0, 0.0, axis=0), axis=0))
        mass = hazards[own] * (alive * special.exprel(-total))
        mean = np.where(total < _SMALL_HAZARD, 0.5 - total / 12, 1 / total - 1 / np.expm1(total))
        late = mass * (offsets[:, None] + size * np.diff(edges)[:, None] * mean)
        mass, late = (np.add.reduceat(a, firsts, axis=1) for a in (mass, late))
        mass[:, 1:] += late[:, :-1]
        stays[own] = mass - late
    return stays


def _later_flows(model: Transitions, stays: Floats) -> Floats:
    """Return each state's net gain at each lattice point, from all moves but the first."""
    size = stays.shape[1]
    damping = (_DAMPING ** (np.arange(size) / (2 * size)))[:, None]
    kernels = fft.rfft(stays * damping, 2 * size, axis=1)
    # The entries e into the states that can be left solve e = first + e q.
    leavable, source = np.unique(model.source, return_inverse=True)
    n, inner = len(leavable), np.isin(model.target, leavable)
    q = np.zeros((*kernels.shape[1:], n, n), dtype=complex)
    target = np.searchsorted(leavable, model.target[inner])
    q[..., target, source[inner]] = np.moveaxis(kernels[inner], 0, -1)
    entries = np.linalg.solve(np.eye(n) - q, q[..., :1])[..., 0]
    gains = np.zeros((model.n_states, *kernels.shape[1:]), dtype=complex)
    for k, kernel in enumerate(kernels):
        flow = entries[..., source[k]] * kernel
        gains[model.source[k]] -= flow
        gains[model.target[k]] += flow
    return fft.irfft(gains, axis=1)[:, :size] / damping


def _on_lattice(
    model: Transitions, rows: Integers, times: Floats, size: int, integrated: bool
) -> Floats:
    """Return what later moves add to the probabilities, or to their averages up to each time."""
    span, results = _OVERSHOOT * times[-1], []
    n_blocks = min(math.ceil(len(rows) * size * len(model.source) / _BLOCK), len(rows))
    points, first = np.arange(size), int(size / (2 * _TIME_RATIO))
    for block in np.array_split(rows, n_blocks):
        flows = _later_flows(model, _stays(model, block, span, size))
        gained = np.cumsum(flows, axis=1)
        if integrated:
            values = (np.cumsum(gained, axis=1) - gained) / points[:, None]
        else:
            values = gained - flows / 2  # Half of a point's mass came from before it.
        results.append(
            CubicSpline(points[first:], values[:, first:], axis=1)(times / span * size).T
        )
    return np.concatenate(results)


def _later_moves(
    model: Transitions, n_rows: int, times: Floats, integrated: bool
) -> tuple[Floats, float]:
    """Refine each row's lattice. Return the results, and the largest error that did not settle."""
    rows, size = np.arange(n_rows), _COARSEST
    coarse = _on_lattice(model, rows, times, size, integrated)
    result = np.full(coarse.shape, np.inf)
    while rows.size and size < _FINEST:
        size *= 2
        fine = _on_lattice(model, rows, times, size, integrated)
        extrapolated = (4.0 * fine - coarse) / 3.0
        error = abs(extrapolated - result[rows]).max(axis=(1, 2))
        result[rows], unsettled = extrapolated, error > _TOLERANCE * size
        rows, coarse = rows[unsettled], fine[unsettled]
    return result, error[unsettled].max(initial=0.0)


def solve_reset(model: Transitions, n_rows: int, times: Floats, integrated: bool) -> Floats:
    """Return what `solve_forward` does, with each hazard's time counted from entry to its state."""
    result = solve_forward(model.first_moves(), n_rows, times, integrated)
    if not model.source.any():
        return result
    totals = times[:, None] if integrated else np.ones((len(times), 1))
    groups, worst = np.floor(np.log(times[-1] / times) / np.log(_TIME_RATIO)), 0.0
    for group in np.unique(groups):
        own = groups == group
        later, error = _later_moves(model, n_rows, times[own], integrated)
        result[:, own] += later * totals[own]
        worst = max(worst, error)
    if worst:
        warn(
            f"With the clock reset, the probabilities are accurate only to about {worst:.0e}, as "
            "some stays are very short or very regular beside these times. Merge states between "
            "which subjects move so often, or use earlier times.",
            IntegrationWarning,
        )
    # The error of the lattice is absolute, so an empty state can come out just below zero.
    result = np.maximum(result, 0.0)
    return result / result.sum(axis=2, keepdims=True) * totals
