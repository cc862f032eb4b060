"""The integral of each cluster's likelihood over its frailty z, with its derivatives.

Given z, the likelihood is ``z ** D exp(-z A)`` for D failures and a summed cumulative hazard A,
times ``1 - exp(-z H)`` for each failure in an interval over which the hazard H accrues. The
integral's derivatives are posterior means and covariances of the integrand's (Louis, 1982).
"""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np
from scipy import sparse, special

from sksurvdist.families.base.frailty import Frailty
from sksurvdist.fitting import tolerances
from sksurvdist.numerics.arrays import Floats, Integers
from sksurvdist.numerics.autodiff import Jet, Num, combine, value
from sksurvdist.numerics.special.elementary import inverse_cloglog
from sksurvdist.numerics.trapezoid import trapezoid_nodes


class Intervals(NamedTuple):
    """Failures in intervals: each one's log accrued hazard, its integral and its weight."""

    log_hazard: Floats
    integral: Integers
    weight: Floats


def summing(integral: Integers, weight: Floats, size: int) -> sparse.csc_array:
    """Return the matrix that adds up weighted rows by the number of their integral."""
    return sparse.csc_array((weight, integral, np.arange(len(weight) + 1)), (size, len(weight)))


class Posterior:
    """The log frailties of some clusters, on the nodes of a quadrature rule.

    Attributes
    ----------
    nodes, weights : ndarray of shape (n_nodes, n_integrals)
        The log frailties, and their posterior probabilities.
    derivatives : ndarray of shape (6, n_integrals)
        As `log_integrals` returns them.
    """

    def __init__(
        self,
        frailty: Frailty,
        failures: Floats,
        hazard: Floats,
        variance: float,
        intervals: Intervals | None = None,
    ) -> None:
        self._intervals, count = intervals, failures
        if intervals is not None:
            self._summing = summing(intervals.integral, intervals.weight, len(failures))
            count = failures + self._summing.sum(axis=1)
        # The prior's derivatives cancel near a variance of zero, so Taylor's formula covers that.
        used = np.maximum(variance, tolerances.SMALL_FRAILTY / (1.0 + count + hazard))

        def log_integrand(b: Num) -> Num:
            total = failures * b - hazard * np.exp(b) - frailty.deviance(b) / used
            if intervals is None:
                return total
            return total + combine(lambda a: (self._summing @ a.T).T, self._in_intervals(b))

        start = np.log1p(used * count) - np.log1p(used * hazard)
        self.nodes, log_step = trapezoid_nodes(log_integrand, start)
        terms = value(log_integrand(self.nodes))
        top = terms.max(axis=0)
        self._step = step = np.where(top > -tolerances.MAX_LOG_INTEGRAND, variance - used, 0.0)
        self._log_densities = terms - top
        self.weights = np.exp(self._log_densities)
        total = self.weights.sum(axis=0)
        self.weights /= total

        z, deviance = np.exp(self.nodes), value(frailty.deviance(self.nodes))
        mean_z, mean_deviance = _mean(self.weights, z), _mean(self.weights, deviance)
        prior = cast(Jet, frailty.log_density(mean_deviance, Jet.variable(used, 0)))
        # The integrand's slopes in A and in the variance, less their means.
        self._slopes = in_hazard, in_variance = mean_z - z, (deviance - mean_deviance) / used**2
        mixed = _mean(self.weights, in_hazard * in_variance)
        first, second = prior.g[0], prior.h[0, 0] + _mean(self.weights, in_variance**2)
        log_total = np.log(total) + top + log_step + frailty.log_density(0.0, used)
        self.derivatives = np.array(
            [
                log_total + step * (first + step * second / 2.0),
                -mean_z + step * mixed,
                first + step * second,
                _mean(self.weights, in_hazard**2),
                mixed,
                second,
            ]
        )

    def draw(self, rng: np.random.Generator) -> Floats:
        """Return a frailty for each integral. Between nodes, its log density is taken as linear."""
        logs, own = self._log_densities, np.arange(self.nodes.shape[1])
        falls = np.maximum(abs(np.diff(logs, axis=0)), np.finfo(float).eps)
        totals = np.cumsum(np.exp(np.maximum(logs[:-1], logs[1:])) * special.exprel(-falls), axis=0)
        choice, place = rng.random((2, len(own)))
        cell = np.count_nonzero(totals < choice * totals[-1], axis=0)
        fall, rising = falls[cell, own], logs[cell + 1, own] > logs[cell, own]
        high, low = self.nodes[cell + rising, own], self.nodes[cell + ~rising, own]
        return np.exp(high - (low - high) * np.log1p(place * np.expm1(-fall)) / fall)

    def _in_intervals(self, b: Num) -> Num:
        log_hazard, integral, _ = cast(Intervals, self._intervals)
        at = value(b)[..., integral] + log_hazard
        return inverse_cloglog(Jet.variable(at, 0) if type(b) is Jet else at)

    def interval_derivatives(self) -> tuple[Floats, Floats]:
        """Return the derivatives in each interval's log hazard, unweighted.

        The rows of the first array are the first derivative, the mean of the integrand's second,
        and the mixed derivatives with A and with the variance. The second array is the integrand's
        slope at each node, less its mean: the covariances of these complete the Hessian.
        """
        integral = cast(Intervals, self._intervals).integral
        terms = cast(Jet, self._in_intervals(Jet.variable(self.nodes, 0)))
        weights = self.weights[:, integral]
        first = _mean(weights, terms.g[0])
        centred = terms.g[0] - first
        mixed = [_mean(weights, centred * slope[:, integral]) for slope in self._slopes]
        first += self._step[integral] * mixed[1]
        return np.array([first, _mean(weights, terms.h[0, 0]), *mixed]), centred


def _mean(weights: Floats, values: Floats) -> Floats:
    return np.einsum("qm,qm->m", weights, values)


def _some_log_integrals(
    frailty: Frailty, failures: Floats, hazard: Floats, variance: float
) -> Floats:
    if frailty.log_mean_likelihood is None:
        return Posterior(frailty, failures, hazard, variance).derivatives
    variables = Jet.variable(hazard, 0), Jet.variable(variance, 1)
    f = cast(Jet, frailty.log_mean_likelihood(failures, *variables))
    return np.array([f.v, f.g[0], f.g[1], f.h[0, 0], f.h[0, 1], f.h[1, 1]])


def log_integrals(frailty: Frailty, failures: Floats, hazard: Floats, variance: float) -> Floats:
    """Return the logs of integrals without intervals, and their derivatives, as rows.

    After the value come the derivatives in A, in the variance, in A twice, in both, and in the
    variance twice.
    """
    size = tolerances.INTEGRALS_AT_ONCE
    spans = [slice(i, i + size) for i in range(0, len(hazard), size)]
    parts = [_some_log_integrals(frailty, failures[span], hazard[span], variance) for span in spans]
    return np.hstack([np.empty((6, 0)), *parts])
