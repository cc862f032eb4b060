"""The estimators of the families that are built from pieces."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import pairwise
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sksurvdist.estimators.base import LifetimeEstimator, check_number
from sksurvdist.families import piecewise, royston_parmar
from sksurvdist.families.base.family import Family
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.durations import is_duration
from sksurvdist.targets import read_numbers

_MAX_PIECES = 50


def _rising(given: ArrayLike, name: str, least: int, above: float) -> Floats:
    points = read_numbers(given, name) if np.size(given) else np.empty(0)
    rises = all(a < b for a, b in pairwise([above, *points, np.inf]))
    if not (rises and least <= len(points) <= _MAX_PIECES):
        raise ValueError(
            f"{name} must be {least} to {_MAX_PIECES} strictly increasing finite numbers above "
            f"{above:g}, got {given!r}."
        )
    return points


def _log_knots(given: Any) -> Floats:
    """Return knots in log time. Numbers are on that scale already, and timedeltas are times."""
    if not is_duration(given):
        return _rising(given, "knots", 2, -np.inf)
    if np.ndim(given) and not all(map(is_duration, given)):
        raise ValueError(
            "knots mixes timedeltas, which are times, with numbers, which are log times. Give all "
            "the knots in one form."
        )
    return np.log(_rising(given, "knots", 2, 0.0))


@dataclass(repr=False, eq=False)
class _Knots:
    """Declared in a base of their own, these come before `effect` in the signature."""

    n_knots: int = 2
    knots: ArrayLike | None = None


@dataclass(kw_only=True, repr=False, eq=False)
class RoystonParmar(LifetimeEstimator, _Knots):
    """Royston and Parmar's model: a natural cubic spline in log time, kept from falling.

    The spline is the log odds of failure under "po", and otherwise the log cumulative hazard. Its
    parameters ``gamma0``, ``gamma1``, ... are flexsurv's, at the mean row. The default effect is
    "ph". `shape_features` multiply the whole spline, which makes their effects vary with time and
    keeps every row's curve falling.

    Parameters
    ----------
    n_knots : int, default=2
        The number of interior knots, which go to quantiles of the log failure times. The boundary
        knots go to the first and the last. With none, the model is Weibull or log-logistic.
    knots : array-like, optional
        All the knots in *log* time, the two boundary ones included, as flexsurv reports them.
        Timedeltas are the times themselves, in days. They override `n_knots`.
    %(parameters)s

    %(attributes)s

    Examples
    --------
    >>> from sksurvdist import RoystonParmar, datasets
    >>> model = RoystonParmar(n_knots=2).fit(*datasets.load_head_and_neck())
    >>> round(model.log_likelihood_, 2)
    -290.98
    """

    effect: str = field(default="ph", kw_only=False)

    def make_family(self) -> Family:
        check_number("n_knots", self.n_knots, 0, _MAX_PIECES - 2, Integral)
        knots = () if self.knots is None else _log_knots(self.knots).tolist()
        return royston_parmar.RoystonParmar(
            knots=tuple(knots), n_knots=int(self.n_knots), odds=self.effect == "po"
        )

    def _featureless(self) -> dict[str, str]:
        reason = (
            "moving one coefficient of the spline could make a row's survival rise. Give a list of "
            "columns, which act through gamma1 and scale the whole spline."
        )
        return {name: reason for name in self.make_family().names if name != "gamma1"}

    @property
    def knots_(self) -> Floats:
        """All the fitted model's knots, in log time."""
        family: Any = self._fitted().family
        return np.array(getattr(family, "base", family).knots)

    def _given_family(self) -> Family:
        if self.knots is None and not hasattr(self, "knots_"):
            raise ValueError("The spline has no knots yet. Give knots=[...], or fit it first.")
        knots = self.knots_ if self.knots is None else self.knots
        return RoystonParmar(knots=knots, effect=self.effect).make_family()


@dataclass(kw_only=True, repr=False, eq=False)
class PiecewiseExponential(LifetimeEstimator):
    """A hazard that is constant between breakpoints: ``rate_1``, ``rate_2``, ...

    A failure at a breakpoint belongs to the piece that ends there. The default effect is "ph".
    Under "aft" the likelihood jumps as failures cross the breakpoints, so the coefficients
    maximise a smoothed version of it and have no standard errors.

    Parameters
    ----------
    breakpoints : array-like or int, default=3
        The times at which the hazard changes; or how many to place at quantiles of the failure
        times. Ties may leave fewer.
    %(parameters)s

    %(attributes)s

    Examples
    --------
    >>> from sksurvdist import PiecewiseExponential, datasets
    >>> model = PiecewiseExponential(breakpoints=[2, 80]).fit(*datasets.load_aarset())
    >>> list(model.params_)
    ['rate_1', 'rate_2', 'rate_3']
    """

    breakpoints: Any = field(default=3, kw_only=False)
    effect: str = "ph"

    def make_family(self) -> Family:
        given = 3 if self.breakpoints is None else self.breakpoints
        if np.ndim(given) == 0:
            check_number("A count of breakpoints", given, 0, _MAX_PIECES, Integral)
            return piecewise.PiecewiseExponential(n_pieces=int(given) + 1)
        breaks = np.log(_rising(given, "breakpoints", 0, 0.0))
        return piecewise.PiecewiseExponential(breaks=tuple(breaks.tolist()))

    @property
    def breakpoints_(self) -> Floats:
        """The times at which the fitted model's hazard changes."""
        family: Any = self._fitted().family
        return np.exp(family.breaks)

    def _given_family(self) -> Family:
        if np.ndim(self.breakpoints):
            return self.make_family()
        if not hasattr(self, "breakpoints_"):
            raise ValueError("There are no breakpoints yet. Give breakpoints=[...], or fit first.")
        return self._fit.family
