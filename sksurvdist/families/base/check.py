"""`check_family`: the checks that a new family's formulas should pass before anyone uses it."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations_with_replacement
from typing import Protocol, Self, runtime_checkable

import numpy as np
from scipy import linalg, special, stats

from sksurvdist.exceptions import BoundaryWarning, IdentifiabilityWarning
from sksurvdist.families.base.curves import Curve, FromHazard, FromOdds, Transformed
from sksurvdist.families.base.family import Family, Sample
from sksurvdist.numerics.arrays import Floats, Real
from sksurvdist.numerics.autodiff import Jet, Num, value
from sksurvdist.numerics.quadrature import log_integral
from sksurvdist.numerics.roots import solve_rising

#: What a likelihood is made of.
_QUANTITIES = ("log_sf", "log_cdf", "log_pdf", "log_hazard")
#: The formulas are compared at these shares of the failures, where even ``1 - F`` is accurate.
_SHARES = np.array([0.001, 0.01, 0.05, 0.15, 0.3, 0.45, 0.6, 0.75, 0.87, 0.95, 0.99, 0.999])
#: The mean and standard deviation of log T in the members that are checked. No scale is near 1,
#: where a missing log scale would not show.
_LOCATION, _SPREAD = 2.0, 0.6
#: How far from that mean a quantile is sought, in log time.
_REACH = 40.0
#: Equal probabilities and logs may differ by this: far above rounding, and far below a slip.
_TOLERANCE = 1e-6
#: The step of central differences, and their relative error with room to spare.
_STEP, _DERIVATIVE_TOLERANCE = 1e-5, 1e-4
#: Derivatives that are proportional to within this are so but for rounding.
_SINGULAR = 1e-12
#: The size of the simulated sample, and the chance that a sound family fails the test on it.
_N_ROWS, _FALSE_ALARM = 1000, 1e-6


@runtime_checkable
class _Estimator(Protocol):
    """What is used of a `LifetimeEstimator`, which this layer cannot import."""

    def make_family(self) -> Family: ...
    def get_params(self) -> dict[str, object]: ...
    def set_params(self, **params: object) -> Self: ...
    def fit(self, X: None, y: object) -> _Fitted: ...
    def _fixed(self) -> dict[str, float]: ...


class _Fitted(Protocol):
    log_likelihood_: float
    params_: dict[str, float]


def check_family(estimator: _Estimator) -> None:
    """Check a family's formulas against each other, and a fit against simulated data.

    At several values of the parameters, it checks that:

    - the density integrates to the distribution function, and the two tails sum to one;
    - the hazards follow from the density and the tails;
    - the automatic derivatives equal finite differences, and the parameters are identifiable;
    - the links invert, ``scale()`` only stretches time, and each sub-model is what it claims.

    It then fits 1,000 simulated rows, a fifth of them censored. The true parameters must lie in
    the likelihood-ratio confidence region. The checks are seeded.

    Parameters
    ----------
    estimator : LifetimeEstimator
        An instance, fitted or not, which is not modified. Its `fixed` applies.

    Raises
    ------
    AssertionError
        At the first check that fails, with the name of the formula at fault.

    Examples
    --------
    >>> from sksurvdist import Weibull
    >>> check_family(Weibull())
    """
    if isinstance(estimator, type) or not isinstance(estimator, _Estimator):
        raise TypeError(
            "check_family takes an instance of the estimator whose make_family returns the family, "
            f"such as Weibull(); got {estimator!r}."
        )
    unadapted = estimator.make_family()
    normal = special.ndtri((np.arange(200) + 0.5) / 200)
    # Above any known threshold.
    u = np.log(max(unadapted.origin, 1.0)) + _LOCATION + _SPREAD * normal
    with np.errstate(all="ignore"):
        members = list(_members(unadapted.adapt(_summarise(u)), estimator._fixed()))
        for member in members:
            member.check_formulas()
        members[-1].check_identifiable()
        members[-1].check_sub_models()
        _check_recovery(estimator, members)


def _summarise(u: Floats, failed: Floats | None = None) -> Sample:
    """Return what a family may know of rows at the log times `u`, some or all of them failures."""
    failures = u if failed is None else failed
    return Sample(
        float(u.mean()),
        float(u.std()),
        float(failures.min()),
        False,
        lambda after: float(failures[failures > after].min(initial=np.inf)),
        lambda shares: np.quantile(failures, shares),
    )


def _members(family: Family, fixed: dict[str, float]) -> Iterator[_Member]:
    """Yield the family's start, then members near it at which no coordinate is a round number."""
    start = np.array(family.start(family.centre, family.spread), dtype=float)
    if len(start) != len(family.parameters):
        raise AssertionError(
            f"{family.name}: start returns {len(start)} coordinates for the parameters "
            f"{family.names}."
        )
    units = np.array([parameter.unit for parameter in family.parameters])
    lower = np.array([p.lower.at if p.lower else -np.inf for p in family.parameters])
    upper = np.array([p.upper.at if p.upper else np.inf for p in family.parameters])
    # Each coordinate moves by 0.1 to 0.25 of its unit, one way and then the other.
    move = units * np.random.default_rng(0).uniform(0.1, 0.25, len(start))

    def member_at(step: Real) -> _Member:
        inside = (start + step >= lower) & (start + step <= upper)
        theta = np.clip(np.where(inside, start + step, start - step / 2), lower, upper)
        if fixed:
            values = dict(zip(family.names, family.values(list(theta)))) | fixed
            theta = np.array(family.coordinates([np.float64(values[n]) for n in family.names]))
        return _Member(family, theta, [name not in fixed for name in family.names])

    found = False
    for step in (0.0, -move, move):
        # A shorter step is tried where a long one gives no distribution, as when a spline falls.
        candidates = (member_at(step / 4**k) for k in range(6))
        if member := next((m for m in candidates if family.log_barrier(*m.theta) == 0), None):
            found = True
            yield member
    if not found:
        raise AssertionError(f"{family.name}: log_barrier refuses the coordinates from start.")


class _Member:
    """One distribution of a family, and the checks of its formulas."""

    def __init__(self, family: Family, theta: Floats, free: Sequence[bool]) -> None:
        self.family, self.theta, self.free = family, theta, free
        self.ends = np.array(family.pieces(list(theta)), dtype=float)
        self.middle = family.centre if family.location is None else theta[family.location]
        self.reach = np.clip([self.middle - _REACH, self.middle + _REACH], *self.ends[[0, -1]])

    def fault(self, text: str) -> AssertionError:
        values = zip(self.family.names, self.family.values(list(self.theta)))
        listed = ", ".join(f"{name}={x:.4g}" for name, x in values)
        return AssertionError(f"{self.family.name}({listed}): {text}")

    def expect(
        self, text: str, u: Floats, found: Real, expected: Real, tolerance: Real = _TOLERANCE
    ) -> None:
        """Raise `text` unless two quantities agree at the log times `u`."""
        u, found, expected = np.broadcast_arrays(u, found, expected)
        if (wrong := ~np.isclose(found, expected, rtol=0.0, atol=tolerance)).any():
            i = np.flatnonzero(wrong)[wrong.sum() // 2]
            raise self.fault(
                f"{text} At t = {np.exp(u[i]):.4g}, it gives {found[i]:.7g} for {expected[i]:.7g}."
            )

    def curve(self, u: Real) -> Curve:
        return self.family.curve(u, *self.theta)

    def source(self, quantity: str) -> str:
        """Return the name under which the family's author wrote a quantity."""
        curve = self.curve(self.family.centre)
        if isinstance(curve, FromHazard):
            return "log_slope" if quantity == "log_pdf" else "log_cumulative_hazard"
        if isinstance(curve, FromOdds):
            return "log_rate" if quantity == "log_pdf" else "log_odds"
        if isinstance(curve, Transformed) and quantity == "log_pdf":
            return "log_jacobian, or the inner curve's density,"
        return quantity

    def solve(self, rising: Callable[[Curve], Num], targets: Floats) -> Floats:
        """Return the log times at which a rising quantity reaches the targets."""

        def excess(u: Floats, target: Floats) -> tuple[Floats, float]:
            miss = value(rising(self.curve(u))) - target
            # With no slope the search bisects, and so does not rely on a density that may be wrong.
            return np.where(np.isnan(miss), u - self.middle, miss), np.nan

        return solve_rising(excess, self.reach.mean(), self.reach[0], self.reach[1], (targets,))

    def log_quantiles(self, shares: Floats) -> Floats:
        """Return the log times by which these shares of the units that ever fail have failed."""
        late = self.solve(lambda curve: curve.log_cdf, np.log1p([-1e-9]))
        return self.solve(lambda curve: curve.log_cdf, np.log(shares) + self.curve(late).log_cdf)

    def check_formulas(self) -> None:
        for quantity in _QUANTITIES:
            self.jet(quantity, self.middle + _SHARES)
        back = self.family.coordinates(self.family.values(list(self.theta)))
        for name, before, after in zip(self.family.names, self.theta, back):
            if not abs(after - before) < _TOLERANCE:
                raise self.fault(f"the link of {name} has a to_coordinate that is not its inverse.")
        u = self.log_quantiles(_SHARES)
        if not (np.diff(self.curve(u).log_cdf + 0.0 * u) > 0).all():
            raise self.fault(
                f"{self.source('log_cdf')} must rise with time from F = 0, as the survival falls "
                "from 1, and must not be NaN. Are the tails swapped, is u taken for t, or does "
                "start give no distribution?"
            )
        self.check_density(u)
        self.check_hazards(u)
        self.check_scale(u)
        self.check_derivatives(self.away_from_corners(u))

    def away_from_corners(self, u: Floats) -> Floats:
        return u[abs(u[:, None] - self.ends).min(axis=1) > 1e3 * _STEP]

    def check_density(self, u: Floats) -> None:
        def log_pdf(v: Floats) -> Floats:
            # Far from the failures a formula may overflow, which is no fault.
            found = self.curve(v).log_pdf + 0.0 * v
            return np.where(np.isnan(found) & (v < u[0]), -np.inf, found)

        cuts = np.union1d(u, self.ends[self.ends < u[-1]])
        parts = log_integral(log_pdf, cuts[:-1], cuts[1:], scale=np.ptp(u) / 10)
        integral = np.cumsum(np.exp(parts))[np.searchsorted(cuts, u) - 1]
        curve = self.curve(u)
        cdf, sf = np.exp(curve.log_cdf), np.exp(curve.log_sf)
        # Of the density and the two tails, the one that disagrees with both others is at fault.
        if np.allclose(integral, 1.0 - sf, rtol=0.0, atol=_TOLERANCE):
            self.expect("log_cdf agrees with neither log_sf nor log_pdf.", u, cdf, 1.0 - sf)
        elif np.allclose(integral, cdf, rtol=0.0, atol=_TOLERANCE):
            self.expect("log_sf agrees with neither log_cdf nor log_pdf.", u, sf, 1.0 - cdf)
        self.expect("exp(log_sf) + exp(log_cdf) is not 1.", u, sf + cdf, 1.0)
        text = (
            f"{self.source('log_pdf')} does not agree with {self.source('log_cdf')}: the density "
            "does not integrate to the distribution function. Is a Jacobian missing? Every density "
            "and slope is in u = log t, so a log density of T needs + u."
        )
        self.expect(text, u, integral, cdf)

    def check_hazards(self, u: Floats) -> None:
        # `Formulas` turns to a formula for a hazard only where a log tail is below -100.
        both = np.append(u, self.middle + _REACH * np.array([-15.0, -1.0, 1.0, 15.0]))
        curve = self.curve(both)

        def at(quantity: str) -> Floats:
            return np.broadcast_to(getattr(curve, quantity), both.shape)[: len(u)]

        for quantity, identity, expected in [
            ("log_hazard", "log_pdf - log_sf", at("log_pdf") - at("log_sf")),
            ("log_reversed_hazard", "log_pdf - log_cdf", at("log_pdf") - at("log_cdf")),
            ("log_cumulative_hazard", "log(-log_sf)", np.log(-at("log_sf"))),
            ("log_slope", "log(h / H)", at("log_pdf") - at("log_sf") - np.log(-at("log_sf"))),
        ]:
            self.expect(f"{quantity} is not {identity}.", u, at(quantity), expected)

    def check_scale(self, u: Floats) -> None:
        if (i := self.family.location) is not None:
            stretched = self.family.curve(u + 1.0, *(self.theta + np.eye(len(self.theta))[i]))
            text = (
                f"{self.family.names[i]} is declared with scale(), but in curve it does more than "
                "stretch time. Keep the other parameters free of units, or declare it with "
                "Parameter. Multiplying both it and t by e must not change log_sf."
            )
            self.expect(text, u, value(stretched.log_sf), value(self.curve(u).log_sf))

    def jet(self, quantity: str, u: Floats, move: Real = 0.0) -> Jet:
        """Return a quantity with its derivatives in the coordinates, then in `u`."""
        *theta, step = np.append(self.theta, 0.0) + move
        *variables, v = (Jet.variable(x, i) for i, x in enumerate([*theta, u + step]))
        stage = "curve"
        try:
            curve = self.family.curve(v, *variables)
            if not isinstance(curve, Curve):
                raise TypeError("It must return a Curve, such as Formulas, FromHazard or FromOdds.")
            stage = quantity
            result = getattr(curve, quantity)
        except (TypeError, ValueError, AttributeError) as error:
            raise self.fault(f"{stage} fails on arrays that carry derivatives. {error}") from error
        return result if type(result) is Jet else Jet(result, {}, {})

    def check_derivatives(self, u: Floats) -> None:
        parameters, names = self.family.parameters, [*self.family.names, "u"]
        steps = _STEP * np.array([*(p.unit for p in parameters), 1.0])
        # A central difference needs room on both sides.
        inside = [
            all(abs(x - bound.at) > 2 * step for bound in (p.lower, p.upper) if bound)
            for p, x, step in zip(parameters, self.theta, steps)
        ]
        varied = np.flatnonzero([*inside, True]).tolist()
        for quantity in _QUANTITIES:
            here, moves = self.jet(quantity, u), np.diag(steps)
            slopes = {
                i: (self.jet(quantity, u, moves[i]) - self.jet(quantity, u, -moves[i]))
                / (2 * steps[i])
                for i in varied
            }
            pairs = [(f"derivative in {names[i]}", here.g.get(i, 0.0), slopes[i].v) for i in varied]
            pairs += [
                (f"derivative in {names[i]} and {names[j]}", here.h.get((i, j), 0.0), slope)
                for i, j in combinations_with_replacement(varied, 2)
                for slope in [slopes[i].g.get(j, 0.0)]
            ]
            for name, automatic, difference in pairs:
                text = (
                    f"the {name} of {self.source(quantity)} is not its finite difference. Use "
                    "value() only to compare numbers, since it drops their derivatives."
                )
                tolerance = _DERIVATIVE_TOLERANCE * (1.0 + abs(difference))
                self.expect(text, u, automatic, difference, tolerance)

    def check_identifiable(self) -> None:
        # Far times count too: a given knot or breakpoint may lie beyond all the failures.
        u = np.union1d(
            self.log_quantiles(_SHARES), np.linspace(self.reach[0], self.reach[1], 1000)[1:-1]
        )
        gradient, free = self.jet("log_sf", u).g, np.flatnonzero(self.free)
        table = (
            np.array([gradient.get(i, 0.0) + 0.0 * u for i in free.tolist()]).reshape(-1, len(u)).T
        )
        sizes = abs(table).max(axis=1, initial=0.0)
        usable = (sizes > 1e-100) & (sizes < np.inf)
        flat = linalg.null_space(table[usable] / sizes[usable, None], rcond=_SINGULAR)
        if flat.size:
            names = [self.family.names[i] for i in free[abs(flat).max(axis=1) > _TOLERANCE]]
            raise self.fault(
                f"no fit can recover {' and '.join(names)}: a change in "
                f"{'it' if len(names) == 1 else 'them together'} leaves curve as it is."
            )

    def check_sub_models(self) -> None:
        for sub in self.family.sub_models():
            *_, smaller = _members(sub.family, {})
            v = smaller.log_quantiles(_SHARES)
            larger = self.family.curve(v, *map(np.float64, sub.embed(*smaller.theta)))
            text = f"in sub_models, embed does not give the survival of {sub.family.name}."
            self.expect(text, v, np.exp(larger.log_sf), np.exp(smaller.curve(v).log_sf))

    def log_likelihood(self, failures: Floats, end: float, n_censored: int) -> float:
        exact = np.sum(self.curve(failures).log_pdf - failures)
        return float(exact + n_censored * value(self.curve(np.float64(end)).log_sf))


def _check_recovery(estimator: _Estimator, members: list[_Member]) -> None:
    uniform = np.random.default_rng(0).random(_N_ROWS)
    for member in reversed(members):
        end = member.log_quantiles(np.array([0.8]))[0]
        failed = np.log(uniform) < member.curve(end).log_cdf
        failures = member.solve(lambda curve: curve.log_cdf, np.log(uniform[failed]))
        u = np.append(failures, np.full(_N_ROWS - len(failures), end))
        truth = member.log_likelihood(failures, end, _N_ROWS - len(failures))
        # Knots and breakpoints move with the data, and then may fit only the start exactly.
        family = estimator.make_family().adapt(_summarise(u, failures))
        same = family.coordinates(member.family.values(list(member.theta)))
        if np.allclose(family.curve(u, *same).log_sf, member.curve(u).log_sf):
            break
    # There are no covariates for any setting to name.
    unused = {name: None for name in estimator.get_params() if name.endswith("_features")}
    y = stats.CensoredData(np.exp(failures), right=np.exp(u[len(failures) :]))
    with warnings.catch_warnings():
        # The likelihood below judges the fit, wherever it ends.
        warnings.simplefilter("ignore", BoundaryWarning)
        warnings.simplefilter("ignore", IdentifiabilityWarning)
        fitted = copy.deepcopy(estimator).set_params(**unused).fit(None, y)
    statistic = 2.0 * (fitted.log_likelihood_ - truth)
    # An estimated threshold counts as two degrees of freedom, so one is to spare.
    if not -_TOLERANCE * _N_ROWS < statistic < stats.chi2.isf(_FALSE_ALARM, sum(member.free) + 1):
        found = ", ".join(f"{name}={x:.4g}" for name, x in fitted.params_.items())
        raise member.fault(
            f"a fit to {_N_ROWS:,} simulated rows does not recover these parameters. It gives "
            f"{found}, and a log-likelihood of {fitted.log_likelihood_:.2f} against {truth:.2f} at "
            "the truth. Check start, the bounds and the hints."
        )
