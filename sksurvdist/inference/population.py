"""The distribution of the lifetime of a row drawn at random from a population."""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.distribution.competing import CompetingLifetime
from sksurvdist.fitting.data.store import Store
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.roots import solve_rising

#: How many values, rows times times, are in memory at once.
_BLOCK_SIZE = 1 << 17
#: The range of log times that a float can hold.
_LOG_TINY, _LOG_HUGE = -746.0, 709.0
#: With more distinct corners than this, a panel for each costs more than an integral for each row.
_MAX_CORNERS = 200
#: So far in log time before the median and the first time, the area is within the tolerance of a
#: rectangle, however many fail there.
_LEAD = 24.0
#: The first panels' width in log time, over which the rule integrates ``exp`` to 1e-11.
_WIDTH = 2.0
#: A panel is halved until that changes it by less than this share of the area up to its end.
_TOLERANCE = 1e-10
#: After so many halvings a panel's whole area is within that tolerance, even across a jump.
_MAX_HALVINGS = 36


def _lobatto_rule(size: int) -> tuple[Floats, Floats]:
    """Return Gauss-Lobatto nodes and weights on [0, 1]. No fall of a curve hides from its ends."""
    polynomial = legendre.Legendre.basis(size - 1)
    nodes = np.concatenate([[-1.0], polynomial.deriv().roots(), [1.0]])
    return (1.0 + nodes) / 2.0, 1.0 / (size * (size - 1) * polynomial(nodes) ** 2)


_NODES, _WEIGHTS = _lobatto_rule(7)


class Population:
    """The weighted average of some rows' survival curves, with the methods that bands need.

    Parameters
    ----------
    rows : LifetimeDistribution of shape (n_rows,)
    shares : ndarray of shape (n_rows,)
        Positive weights that sum to one.
    near : Population, optional
        The same rows under nearly the same parameters. Its panels of integration and its quantiles
        are used again, which makes a numerical derivative cheap and free of noise.
    """

    shape = ()

    def __init__(
        self, rows: LifetimeDistribution, shares: Floats, near: Population | None = None
    ) -> None:
        self.rows, self.shares = rows, shares
        self.panel_edges: dict[bytes, Floats] = {} if near is None else near.panel_edges
        self.known_roots: dict[bytes, Floats] = {} if near is None else near.known_roots

    @property
    def paired(self) -> Population:
        """Itself, since it has no axis of rows to pair times with."""
        return self

    @np.errstate(all="ignore")
    def _in_blocks(self, function: Callable[[Floats], Floats], t: Floats) -> Floats:
        """Apply a function that averages over the rows to a few times at a time."""
        flat, step = np.ravel(t), max(_BLOCK_SIZE // len(self.shares), 1)
        result = np.empty(len(flat))
        for first in range(0, len(flat), step):
            result[first : first + step] = function(flat[first : first + step])
        return result.reshape(np.shape(t))

    def logsf(self, t: Floats) -> Floats:
        """Return the log of the average survival, accurate in both tails."""

        def average(t: Floats) -> Floats:
            logs = self.rows.logsf(t)
            result = np.log1p(self.shares @ np.expm1(logs))
            if (late := ~(result > -1.0)).any():
                result[late] = special.logsumexp(logs[:, late], axis=0, b=self.shares[:, None])
            return result

        return self._in_blocks(average, t)

    def log_hazard(self, t: Floats) -> Floats:
        """Return the log of the average hazard among those who survive to `t`."""

        def average(t: Floats) -> Floats:
            logs, rates = self.rows.logsf(t), self.rows.log_hazard(t)
            survivors = special.log_softmax(logs + np.log(self.shares)[:, None], axis=0)
            total = special.logsumexp(np.where(logs > -np.inf, survivors + rates, -np.inf), axis=0)
            # Where every survival has underflowed, the last survivors have the lowest hazard.
            return np.where(logs.max(axis=0) > -np.inf, total, rates.min(axis=0))

        return self._in_blocks(average, t)

    def sf(self, t: Floats) -> Floats:
        """Return the average survival."""
        return self._in_blocks(lambda t: np.minimum(self.shares @ self.rows.sf(t), 1.0), t)

    def cumulative_incidence(self, t: Floats) -> Floats:
        """Return each cause's average incidence, if the rows have competing causes."""
        rows, step = cast(CompetingLifetime, self.rows), max(_BLOCK_SIZE // max(t.size, 1), 1)
        blocks = (slice(first, first + step) for first in range(0, len(rows), step))
        sums = (np.tensordot(self.shares[b], rows[b].cumulative_incidence(t), 1) for b in blocks)
        return np.minimum(sum(sums), 1.0)

    def hazard(self, t: Floats) -> Floats:
        """Return the hazard of the average survival curve."""
        return np.exp(self.log_hazard(t))

    def cumulative_hazard(self, t: Floats) -> Floats:
        """Return minus the log of the average survival."""
        return abs(self.logsf(t))

    def log_cumulative_hazard(self, t: Floats) -> Floats:
        """Return the log of `cumulative_hazard`."""
        return np.log(self.cumulative_hazard(t))

    @np.errstate(all="ignore")
    def ppf(self, p: Floats) -> Floats:
        """Return the time by which a share `p` of the population has failed."""

        def excess(u: Floats, target: Floats) -> tuple[Floats, Floats]:
            log_h = self.log_cumulative_hazard(t := np.exp(u))
            return log_h - target, np.exp(self.log_hazard(t) + u - log_h)

        target = np.log(-np.log1p(-np.ravel(p)))
        result = np.where(target == -np.inf, *self.support())
        reached = (target > -np.inf) & (target < self.log_cumulative_hazard(np.array(np.inf)))
        if reached.any():
            target = target[reached]
            start = self.known_roots.get(key := target.tobytes(), 0.0)
            roots = solve_rising(excess, start, _LOG_TINY, _LOG_HUGE, (target,))
            self.known_roots.setdefault(key, roots)
            result[reached] = np.exp(roots)
        return result.reshape(np.shape(p))

    def _areas(self, lower: Floats, upper: Floats) -> Floats:
        """Return the area under the curve in each panel of log time."""
        t = np.exp(lower[:, None] + (upper - lower)[:, None] * _NODES)
        return (t * self.sf(t)) @ _WEIGHTS * (upper - lower)

    def _panels(self, ends: Floats, corners: Floats) -> Floats:
        """Return the edges of panels that resolve the curve, among them the log times `ends`.

        `numerics.quadrature` would choose its panels anew at each step of a numerical derivative,
        with many times as many nodes, and `running_integral` takes twice as long for a few times.
        Here each node costs a pass over all the rows.
        """
        # Start at the latest time up to which the area is a rectangle: far tails are costly.
        anchor, leads = min(ends[0], np.log(self.ppf(np.array(0.5)))), np.arange(0, _LEAD + 1)
        lost = -np.expm1(self.logsf(np.exp(anchor - leads))) * np.exp(-leads)
        start = max(anchor - leads[np.argmax(lost <= _TOLERANCE)], _LOG_TINY)
        inner = corners[(start < corners) & (corners < ends[-1])]
        edges = np.unique(np.concatenate([np.arange(start, ends[-1], _WIDTH), ends, inner]))
        lower, upper = edges[:-1], edges[1:]
        whole = self._areas(lower, upper)
        # The curve falls, so the area up to any time is at least the largest rectangle before it.
        slack = _TOLERANCE * np.maximum.accumulate(np.exp(edges) * self.sf(np.exp(edges)))[:-1]
        for _ in range(_MAX_HALVINGS):
            middle = (lower + upper) / 2
            halves = np.array([self._areas(lower, middle), self._areas(middle, upper)])
            if not (rough := abs(halves.sum(axis=0) - whole) > slack).any():
                break
            edges, slack = np.union1d(edges, middle[rough]), np.tile(slack[rough], 2)
            lower = np.append(lower[rough], middle[rough])
            upper = np.append(middle[rough], upper[rough])
            whole = halves[:, rough].ravel()
        return edges

    @np.errstate(all="ignore")
    def corners(self) -> Floats:
        """Return the rows' distinct corners, or enough of them to show that they are too many."""
        corners = np.ravel(self.rows.corners())
        return corners[np.unique(np.log(corners), return_index=True)[1][: _MAX_CORNERS + 1]]

    def support(self) -> tuple[float, float]:
        """Return the earliest and the latest time at which any row can fail."""
        first, last = self.rows.support()
        return first.min(), last.max()

    def mean(self) -> float:
        """Return the average of the rows' means."""
        return float(self.shares @ self.rows.mean())

    def mean_of_areas(self, t: Floats) -> Floats:
        """Return `restricted_mean` from an integral for each row."""
        return self._in_blocks(lambda t: self.shares @ self.rows.restricted_mean(t), t)

    @np.errstate(all="ignore")
    def restricted_mean(self, t: Floats) -> Floats:
        """Return the area under the average survival curve up to `t`."""
        u, corners = np.log(np.ravel(t)), np.log(self.corners())
        if len(corners) > _MAX_CORNERS:
            return self.mean_of_areas(t)
        result, finite = np.zeros(len(u)), np.isfinite(u)
        if (u == np.inf).any():
            result[u == np.inf] = self.mean()
        if finite.any():
            ends = np.unique(u[finite])
            if (key := ends.tobytes()) not in self.panel_edges:
                self.panel_edges[key] = self._panels(ends, corners)
            edges = self.panel_edges[key]
            totals = np.cumsum(np.append(np.exp(edges[0]), self._areas(edges[:-1], edges[1:])))
            result[finite] = totals[np.searchsorted(edges, u[finite])]
        return np.minimum(result.reshape(np.shape(t)), t)


@dataclass(frozen=True)
class Subpopulations:
    """The populations of a store's pieces, as the rows of the population that they make up.

    An average of averages is the whole's average, so only a curve for each piece leaves the store.

    Attributes
    ----------
    store : Store
    population : callable
        Returns a piece's population.
    numbers : range
        The pieces that are rows.
    """

    store: Store
    population: Callable[..., object]
    numbers: range

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, rows: slice) -> Subpopulations:
        return replace(self, numbers=self.numbers[rows])

    def _each(self, method: str, *args: Floats) -> list[Floats]:
        population, call = self.population, operator.methodcaller(method, *args)
        found = self.store.fold(lambda piece: [call(population(piece))], operator.add)
        return [found[number] for number in self.numbers]

    def sf(self, t: Floats) -> Floats:
        return np.array(self._each("sf", t))

    def logsf(self, t: Floats) -> Floats:
        return np.array(self._each("logsf", t))

    def log_hazard(self, t: Floats) -> Floats:
        return np.array(self._each("log_hazard", t))

    def cumulative_incidence(self, t: Floats) -> Floats:
        return np.array(self._each("cumulative_incidence", t))

    def restricted_mean(self, t: Floats) -> Floats:
        return np.array(self._each("mean_of_areas", t))

    def mean(self) -> Floats:
        return np.array(self._each("mean"))

    def support(self) -> Floats:
        return np.transpose(self._each("support"))

    def corners(self) -> Floats:
        return np.concatenate(self._each("corners"))
