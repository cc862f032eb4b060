"""A distribution at many points, from samples of its density on panels.

The density and its derivatives are interpolated, and the interpolants are integrated exactly. Each
point then costs one polynomial. Each tail is summed from its own end, so both keep their relative
accuracy as long as the density changes by no more than a few powers of e within a panel.
"""

from __future__ import annotations

import numpy as np

from sksurvdist.numerics.arrays import Floats, Mask
from sksurvdist.numerics.autodiff import Jet, Num
from sksurvdist.numerics.interpolation import (
    ORDER,
    TO_INTEGRAL,
    TO_POWERS,
    TO_SERIES,
    components,
    evaluate_panels,
)


class DensityTable:
    """Polynomials for a density and its tails.

    Parameters
    ----------
    edges : ndarray
        The rising ends of the panels. The density is negligible beyond them.
    density : ndarray or Jet
        Its samples at ``panel_nodes(edges[:-1], edges[1:])``. Results have the same variables.

    Attributes
    ----------
    total : float
        The density's integral, which should be 1.
    """

    def __init__(self, edges: Floats, density: Num) -> None:
        self.edges, self.half = edges, np.diff(edges) / 2.0
        self.first, self.second = (
            (list(density.g), list(density.h)) if type(density) is Jet else ([], [])
        )
        samples = components(density).reshape(-1, ORDER)
        self.count = len(samples) // len(self.half)
        series = (samples @ TO_INTEGRAL).reshape(self.count, -1, ORDER + 1) * self.half[:, None]
        masses = series.sum(axis=2)
        below = masses.cumsum(axis=1)
        self.total = below[0, -1]
        # Left of the median the polynomials give S - 1, and right of it S.
        self.left = left = np.count_nonzero(below[0] < 0.5)
        series[:, 1:left, 0] += below[:, : left - 1]
        series[:, left:, 0] -= masses[:, : left - 1 : -1].cumsum(axis=1)[:, ::-1]
        parts = series.reshape(-1, ORDER + 1) @ -TO_POWERS, samples @ TO_SERIES @ TO_POWERS[:-1]
        self.polynomials = (
            np.concatenate(parts).reshape(2 * self.count, -1, ORDER + 1).swapaxes(0, 1)
        )

    def _evaluate(self, x: Floats, parts: slice) -> tuple[Floats, Mask]:
        """Return some of the polynomials at `x`, and which points lie left of the median."""
        panel = self.edges.searchsorted(x.ravel()) - 1
        position = (x.ravel() - (self.edges[:-1] + self.half)[panel]) / self.half[panel]
        sums = evaluate_panels(self.polynomials[:, parts], panel, position)
        return sums.reshape(len(sums), *x.shape), (panel < self.left).reshape(x.shape)

    def _logarithm(self, result: Floats, argument: Floats, derivatives: Floats) -> Num:
        if not self.first:
            return result
        ratios = iter(np.divide(derivatives, argument, out=derivatives))
        g = dict(zip(self.first, ratios))
        return Jet(result, g, {(i, j): d - g[i] * g[j] for (i, j), d in zip(self.second, ratios)})

    def _log_tail(self, sums: Floats, is_complement: Mask) -> Num:
        tail = sums[0] + is_complement
        result = np.where(is_complement, np.log1p(sums[0]), np.log(tail))[()]
        return self._logarithm(result, tail, sums[1:])

    def _log_density(self, sums: Floats) -> Num:
        return self._logarithm(np.log(sums[0]), sums[0], sums[1:])

    def log_pdf(self, x: Floats) -> Num:
        """Return the log density."""
        return self._log_density(self._evaluate(x, slice(self.count, None))[0])

    def log_sf(self, x: Floats) -> Num:
        """Return the log survival function."""
        return self._log_tail(*self._evaluate(x, slice(self.count)))

    def log_cdf(self, x: Floats) -> Num:
        """Return the log distribution function."""
        sums, is_left = self._evaluate(x, slice(self.count))
        return self._log_tail(-sums, ~is_left)

    def log_sf_and_pdf(self, x: Floats) -> tuple[Num, Num]:
        """Return both at once. The log density has only its first derivatives."""
        sums, is_left = self._evaluate(x, slice(self.count + 1 + len(self.first)))
        return self._log_tail(sums[: self.count], is_left), self._log_density(sums[self.count :])
