"""A multi-state model's transitions, checked, and their hazards over intervals of time."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from itertools import compress
from typing import TypeVar

import numpy as np

from sksurvdist.distribution.lifetime import LifetimeDistribution, common_shape
from sksurvdist.distribution.log_time import LogTimeDistribution, flatten_rows, select_rows
from sksurvdist.distribution.single import check_distribution
from sksurvdist.distribution.spliced.curve import log_increase
from sksurvdist.numerics.arrays import LARGEST, Floats, Integers, Real
from sksurvdist.numerics.autodiff import value

State = TypeVar("State", bound=Hashable)

#: The log of the most hazard that counts in one interval. A state is then left within 1e-9 of the
#: interval, and the hazards that lead out of it keep their ratios.
_LOG_INSTANT = 21.0


@dataclass(frozen=True, eq=False)
class Transitions:
    """Transitions between numbered states, for a flat list of rows. All start in state 0."""

    n_states: int
    source: Integers
    target: Integers
    #: Each transition's distribution and its rows.
    parts: list[tuple[LogTimeDistribution, list[Real]]]

    def first_moves(self) -> Transitions:
        """Return the model in which nobody moves twice."""
        kept = self.source == 0
        parts = list(compress(self.parts, kept))
        return replace(self, source=self.source[kept], target=self.target[kept], parts=parts)

    def _of(self, rows: Integers) -> list[tuple[LogTimeDistribution, list[Real]]]:
        return [(dist, select_rows(row, rows)) for dist, row in self.parts]

    def corners(self, rows: Integers) -> Floats:
        """Return the times at which some hazard is not smooth, with a column for each row."""
        ends = [end for dist, row in self._of(rows) for end in dist.pieces(*row)]
        return np.exp(np.broadcast_arrays(rows, *ends)[1:])

    def accrued(self, t: Floats, rows: Integers) -> Floats:
        """Return the hazards between successive times, by transition, interval and row.

        `t` has a column for each row, or one for all.
        """
        u, logs = np.log(t), np.empty((len(self.parts), len(t), len(rows)))
        for k, (dist, row) in enumerate(self._of(rows)):
            logs[k] = np.where(t > 0, value(dist.curve(u, *row).log_cumulative_hazard), -np.inf)
            if np.isnan(logs[k]).any():
                raise ValueError(
                    f"The cumulative hazard of a transition ({dist.name}) is NaN at some times. "
                    "Check its parameters."
                )
        logs = np.minimum(log_increase(logs[:, :-1], logs[:, 1:]), LARGEST)
        if logs.max() > _LOG_INSTANT:
            top = np.array([logs[self.source == state].max(axis=0) for state in self.source])
            logs = np.where(top > _LOG_INSTANT, logs - top + _LOG_INSTANT, logs)
        return np.exp(logs)


def constant_hazards(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Adjust the hazard accrued in two halves of an interval, so that it can be taken as constant.

    With these amounts the error is of fourth order in the interval, not of second. This is the
    commutator-free Magnus method (Blanes and Moan, 2006), with its moments by Simpson's rule.
    """
    total = first + second
    early = np.clip((7.0 * first - second) / 6.0, 0.0, total)
    return early, total - early


def _check_moves(transitions: object) -> None:
    example = "{('well', 'ill'): d1, ('ill', 'dead'): d2}"
    if not isinstance(transitions, Mapping):
        raise TypeError(
            f"transitions must be a dict such as {example}, got {type(transitions).__name__}."
        )
    if not transitions:
        raise ValueError(f"transitions is empty. Give at least one, as in {example}.")
    for move, d in transitions.items():
        if not isinstance(move, tuple) or len(move) != 2:
            raise ValueError(
                f"Each key of transitions must be a pair (from, to), got {move!r}. An example is "
                f"{example}."
            )
        if move[0] == move[1]:
            raise ValueError(
                f"The transition {move!r} leads from a state to itself. Leave it out, since "
                "staying needs no transition. For a repeated event, give each its own state."
            )
        check_distribution(d, f"The transition {move!r}")
    moves = list(transitions)
    reached = {start := moves[0][0]}
    for _ in moves:
        reached |= {target for source, target in moves if source in reached}
    if stranded := [move for move in moves if move[0] not in reached]:
        raise ValueError(
            f"The transition {stranded[0]!r} starts from a state that is never reached from "
            f"{start!r}. Everyone starts in the first state named, so list a transition from the "
            f"starting state first. Otherwise check the spelling of {stranded[0][0]!r}, or add a "
            "transition into it."
        )


def read_transitions(
    transitions: Mapping[tuple[State, State], LifetimeDistribution],
) -> tuple[Transitions, list[State], tuple[int, ...]]:
    """Return the transitions, the states in the order first named, and the shape of the rows."""
    _check_moves(transitions)
    shape = common_shape(transitions.values())
    shapes, n = {d.shape for d in transitions.values()}, max(shape, default=1)
    if n > 1 and shapes >= {(n,), (n, 1)} and (n, n) not in shapes:
        raise ValueError(
            f"Some transitions have the shape ({n}, 1) and others ({n},), which would cross every "
            "draw with every other. Index the former with [:, 0], or the latter with [:, None]."
        )
    states = list(dict.fromkeys(state for move in transitions for state in move))
    source, target = np.array([list(map(states.index, move)) for move in transitions]).T
    parts = [(d._dist, flatten_rows(d._row, shape)) for d in transitions.values()]
    return Transitions(len(states), source, target, parts), states, shape
