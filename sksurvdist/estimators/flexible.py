"""The estimators of the families that are built from pieces."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sksurvdist.estimators.base import LifetimeEstimator
from sksurvdist.families import piecewise, royston_parmar
from sksurvdist.families.base.family import Family
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.checks import check_number
from sksurvdist.numerics.durations import is_duration
from sksurvdist.targets import Features, column_positions, read_numbers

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
    """Royston and Parmar's model: a natural cubic spline in log time, constrained not to fall.

    Choose it, the flexible parametric model, when no simple family follows the hazard and you want
    smooth curves with hazard ratios. Compare numbers of knots by AIC.

    Under "ph" the model is ``log H(t) = s(log t) + eta``, where H is the cumulative hazard, eta is
    the linear predictor, and ``s(u) = gamma0 + gamma1 * u + gamma2 * v_1(u) + ...`` has one natural
    cubic basis function v for each interior knot.

    The spline is the log odds of failure under "po", the probit of failure under "probit", and
    otherwise the log cumulative hazard. Its parameters ``gamma0``, ``gamma1``, ... are flexsurv's,
    at the mean covariates. Only this family takes ``effect="probit"``, under which a positive
    coefficient shortens life.

    `time_varying` gives a covariate a time-varying (time-dependent) effect: a spline of its own.
    `shape_features` multiply the whole spline instead, which costs one parameter each.

    Parameters
    ----------
    n_knots : int, default=2
        The number of interior knots, which go to quantiles of the log failure times. The boundary
        knots go to the first and the last. With none, the model is Weibull, log-logistic or
        lognormal.
    knots : array-like, default=None
        All the knots in *log* time, the two boundary ones included, as flexsurv reports them.
        Timedeltas are the times themselves, in days. They override `n_knots`.
    time_varying : dict or list, default=None
        Degrees of freedom beyond the constant effect, by column name or position, such as
        ``{"treated": 2}``; a list gives each column one. One is linear in log time, and each
        further one uses an interior knot, up to ``n_knots + 1``. The terms are in `shape_coef_`,
        under the spline coefficient that each adds to, and `coef_` keeps the constant term. The
        fit keeps every training row's hazard non-negative. For "ph", "po" and "probit".
    %(parameters)s

    %(attributes)s

    References
    ----------
    Royston, P. and Parmar, M. K. B. (2002). Flexible parametric proportional-hazards and
    proportional-odds models for censored survival data. Statistics in Medicine 21, 2175-2197.

    Examples
    --------
    >>> from sksurvdist import RoystonParmar, datasets
    >>> model = RoystonParmar(n_knots=2).fit(*datasets.load_head_and_neck())
    >>> round(model.log_likelihood_, 2)
    -290.98
    """

    effect: str = field(default="ph", kw_only=False)
    time_varying: Mapping[str | int, int] | Sequence[str | int] | None = None

    def make_family(self) -> Family:
        check_number("n_knots", self.n_knots, 0, _MAX_PIECES - 2, Integral)
        knots = () if self.knots is None else _log_knots(self.knots).tolist()
        return royston_parmar.RoystonParmar(
            knots=tuple(knots),
            n_knots=int(self.n_knots),
            odds=self.effect == "po",
            probit=self.effect == "probit",
            time_varying=any(self._degrees_of_freedom().values()),
        )

    def _effects(self) -> tuple[str, ...]:
        return (*super()._effects(), "probit")

    def _degrees_of_freedom(self) -> dict[str | int, int]:
        """Return `time_varying` as a checked dict."""
        given = {} if self.time_varying is None else self.time_varying
        if isinstance(given, list | tuple | np.ndarray):
            given = dict.fromkeys(given, 1)
        if not isinstance(given, Mapping):
            raise TypeError(
                "time_varying must map columns to degrees of freedom, such as {'treated': 2}, or "
                f"be a list of columns; got {given!r}."
            )
        for column, df in given.items():
            check_number(
                f"The degrees of freedom of {column!r} in time_varying", df, 0, np.inf, Integral
            )
        return dict(given)

    def _feature_positions(self, family: Family, features: Features) -> dict[str, tuple[int, ...]]:
        shapes, degrees = super()._feature_positions(family, features), self._degrees_of_freedom()
        positions = column_positions(features, list(degrees), "time_varying")
        if not family.varies_with_time:
            return shapes
        if self.effect not in ("ph", "po", "probit"):
            raise ValueError(
                f"time_varying does not work with effect={self.effect!r}, whose linear predictor "
                "is not added to the spline. Use 'ph', 'po' or 'probit', or shape_features."
            )
        if shapes:
            raise ValueError(
                "time_varying does not work with shape_features, which is another way to let "
                "effects vary with time. Put all those columns in time_varying."
            )
        n_knots, terms = len(family.names) - 2, {}
        for position, (column, df) in zip(positions, degrees.items()):
            if df > n_knots + 1:
                raise ValueError(
                    f"time_varying gives {column!r} {df} degrees of freedom, but it uses the "
                    f"baseline's knots, which allow 0 to {n_knots + 1}. Lower it, or set "
                    f"n_knots={df - 1}."
                )
            terms[position] = royston_parmar.time_varying_terms(n_knots, df)
        acting = {
            name: tuple(position for position in sorted(terms) if j in terms[position])
            for j, name in enumerate(family.names)
        }
        return {name: columns for name, columns in acting.items() if columns}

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
    """The piecewise exponential model: ``h(t) = rate_j`` in the j-th interval of time.

    Choose it when the hazard changes at known times, or to estimate hazard ratios with few
    assumptions about the baseline. A failure at a breakpoint belongs to the interval that ends
    there.

    Under "aft" the likelihood jumps as failures cross the breakpoints, so the coefficients maximise
    a smoothed version of it and have no standard errors.

    Parameters
    ----------
    breakpoints : array-like or int, default=3
        The times at which the hazard changes; or how many to place at quantiles of the failure
        times. Ties may leave fewer.
    %(parameters)s

    %(attributes)s

    References
    ----------
    Friedman, M. (1982). Piecewise exponential models for survival data with covariates. Annals of
    Statistics 10, 101-113.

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
