"""The profile likelihood of one parameter or coefficient, and the search for its interval."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import optimize

from sksurvdist.fitting import Dataset, Fit
from sksurvdist.fitting.optimize.search import RoughFits
from sksurvdist.inference.refit import refit
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.scales import IDENTITY, scale_of

#: How far, in noticeable changes, an end is sought before it counts as the end of the domain.
_REACH = 32.0
#: A parameter this many noticeable changes from its usual value, in a fit on a bound, has run off.
_RUN_OFF = 8.0
#: The accuracy of an end, in standard errors.
_TOL = 1e-5


def check_unpenalised(fit: Fit) -> None:
    """Refuse a fit that has no profile likelihood."""
    if fit.spec.alpha and len(fit.mean):
        raise ValueError(
            "A penalised fit does not maximise the likelihood, so it has no profile likelihood, "
            "and no profile or calibrated limits. Refit with alpha=0, or use method='bootstrap' to "
            "see the spread of the shrunken estimates."
        )


class Profile:
    """The highest log-likelihood with one estimate held, as a function of its value.

    Positions are on a scale without bounds, where the root of the likelihood ratio is nearly
    linear, so that few fits find an end.

    Attributes
    ----------
    centre : float
        The position of the estimate: infinite at a regular limit.
    unit : float
        A change of position that alters the distribution noticeably.
    error : float
        The standard error of the position, or NaN.
    """

    def __init__(self, fit: Fit, data: Dataset, index: int, error: float) -> None:
        self.fit, self.data, self.index = fit, data, index
        self._fits: dict[float, Fit | None] = {}
        self._kept: RoughFits = {}
        self._is_parameter = index < fit.layout.n_coordinates
        moved, estimate = fit.x.copy(), fit.estimates()[index]
        if self._is_parameter:
            parameter = fit.family.parameters[index]
            self.scale, self.unit = scale_of(parameter.link.domain), max(parameter.unit, 1.0)
            moved[index] += parameter.unit
            if self.scale is IDENTITY:
                self.unit = abs(fit.estimates(moved)[index] - estimate) or 1.0
        else:
            moved[index] += 1.0
            self.scale, self.unit = IDENTITY, fit.estimates(moved)[index] - estimate
        self._neighbour = float(self.scale.forward(fit.estimates(moved)[index]))
        self.centre = float(self.scale.forward(estimate))
        self.error = float(error / self.scale.slope(self.centre))

    def _refit(self, value: float) -> Fit | None:
        if value not in self._fits:
            spec = self.fit.spec
            if self._is_parameter:
                spec = replace(spec, fixed={**spec.fixed, self.fit.labels[self.index]: value})
            else:
                number = self.index - self.fit.layout.n_coordinates
                # A collinear covariate would otherwise take over from the one that is held.
                held = dict.fromkeys(np.flatnonzero(self.fit.redundant).tolist(), 0.0)
                held |= {**spec.fixed_coefficients, number: value}
                spec = replace(spec, fixed_coefficients=held)
            try:
                self._fits[value] = refit(self.fit, spec, self.data, self._kept)
            except ValueError:
                # The data are impossible there, as when a threshold passes the first failure.
                self._fits[value] = None
        return self._fits[value]

    def log_likelihood(self, value: float) -> float:
        """Return the profile at a value in the user's units."""
        held = self._refit(float(value))
        return -np.inf if held is None else held.log_likelihood

    def maximum(self, position: float) -> Floats | None:
        """Return the constrained maximum at a position, as `x` of the free fit; None if none."""
        own, family = self._refit(float(self.scale.back(position))), self.fit.family
        if own is None:
            return None
        x, p = own.x.copy(), len(family.parameters)
        if own.family != family:
            # Fixing a parameter that depends on several coordinates changes the coordinates.
            x[:p] = family.coordinates(list(own.estimates()[:p]))
        if own.layout.at_time_one:
            # So does fixing the constant term of an effect that varies with time.
            for constants, positions, factor in self.fit.layout.constant_terms():
                x[constants] -= factor * x[positions]
        return x

    def _root(self, position: float) -> float:
        """Return the root of the likelihood ratio statistic."""
        if position == self.centre:
            return 0.0
        drop = self.fit.log_likelihood - self.log_likelihood(self.scale.back(position))
        return float(np.sqrt(2.0 * max(drop, 0.0)))

    def _has_run_off(self, side: int) -> bool:
        """Whether the estimate is only where the fit stopped on its way out to this side."""
        fit = self.fit
        if not np.isfinite(self.centre):
            return side * self.centre > 0
        if np.isfinite(self.error):
            return False
        if not self._is_parameter:
            separates = fit.regular and fit.covariance[self.index, self.index] > 0
            return separates and side * self.centre > 0
        usual = fit.family.values(fit.family.start(fit.family.centre, fit.family.spread))
        start = self.scale.forward(usual[self.index])
        return not fit.regular and _RUN_OFF * self.unit < side * (self.centre - start) < np.inf

    def anchor(self, quantile: float) -> float:
        """Return a finite position within the interval, or as near the limit as is tried."""
        if np.isfinite(self.centre):
            return self.centre
        near = self.fit.x.copy()
        for i, parameter in enumerate(self.fit.family.parameters):
            for bound, inwards in ((parameter.lower, 0.01), (parameter.upper, -0.01)):
                if bound and near[i] == bound.at:
                    near[i] += inwards * parameter.unit
        start = float(self.scale.forward(self.fit.estimates(near)[self.index]))
        trials = start + np.sign(self.centre) * self.unit * np.array([0.0, 2.0, 4.0, 8.0, 16.0])
        return next((u for u in trials if self._root(u) < quantile), trials[-1])

    def end(self, side: int, quantile: float) -> float:
        """Return the position where the root reaches `quantile`; infinite if it never does."""
        if self._has_run_off(side):
            return side * np.inf

        def excess(position: float) -> float:
            gap = min(self._root(position), 10.0 * quantile) - quantile
            return 0.0 if abs(gap) < _TOL else gap

        inside = start = self.anchor(quantile)
        if not (np.isfinite(start) and excess(start) < 0):
            return np.nan
        distance = quantile * self.error if self.error > 0 else self.unit
        if self.scale is IDENTITY:
            reach = _REACH * max(distance, self.unit, abs(start))
        else:
            # An estimate a hair from its limit has far to go before the distribution changes.
            hair = np.nan_to_num(abs(self._neighbour - start), posinf=0.0)
            distance, reach = min(distance, 2.0 * self.unit), _REACH * self.unit + hair
        while (gap := excess(start + side * distance)) < 0:
            if distance >= reach:
                return side * np.inf
            inside = start + side * distance
            # Aim a little past where a straight line would cross.
            distance *= min(1.05 * quantile / max(gap + quantile, 1e-9), 2.5)
            distance = min(max(distance, 1.5 * abs(inside - start) * (gap < -0.01)), reach)
        end = optimize.brentq(excess, inside, start + side * distance, xtol=1e-9 * distance)
        return side * np.inf if self._is_cut_by_cap(start, end) else end

    def _is_cut_by_cap(self, start: float, end: float) -> bool:
        """Whether the profile had levelled off, and fell only as another parameter met a bound."""
        held = self._refit(float(self.scale.back(end)))
        if held is not None and held.regular:
            return False
        if abs(end - start) < self.unit or not self._is_parameter:
            return False
        halfway, later = (self._root(start + share * (end - start)) for share in (0.5, 0.7))
        return self.fit.regular and abs(later - halfway) < 0.01

    def grid(self, quantile: float, size: int) -> Floats:
        """Return values that span the interval, or its finite part, in even steps of position."""
        anchor = self.anchor(quantile)
        ends = np.array([self.end(side, quantile) for side in (-1, 1)])
        width = max([2.0 * self.unit, *abs(ends - anchor)[np.isfinite(ends)]])
        spans = np.array([-width, width])
        if np.isfinite(self.centre) and not self.fit.regular:
            # Past a bound the profile would show the bound, not the data.
            spans[np.isfinite(ends[::-1]) | [self._has_run_off(side) for side in (-1, 1)]] = 0.0
        low, high = np.where(np.isfinite(ends), ends, anchor + spans)
        return self.scale.back(np.linspace(low, high, size))
