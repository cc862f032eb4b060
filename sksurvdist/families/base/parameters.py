"""A family's parameters: their domains, the coordinates in which they are fitted, and bounds."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sksurvdist.numerics.autodiff import Num

#: A family's coordinates, in the order of its parameters.
Theta = Sequence[Num]

#: How near a fit goes to a density with a jump: the whole is at most this many times as wide as
#: the rise. Curvatures then span the square of this, about all that a float's digits can resolve.
MAX_RATIO = 1e7
LOG_MAX_RATIO = math.log(MAX_RATIO)
#: The exponential of this is a little short of overflow.
LOG_HUGE = 700.0
#: The bound on the log of a power of F, which leaves room to multiply by that power.
MAX_LOG_POWER = 600.0
#: A rise counts as a jump if it is this many times narrower than the spread of the log times.
SHARP = 50.0

#: The name of the limit at which a distribution has no spread left.
POINT_MASS = "PointMass"


class Link(NamedTuple):
    """How a parameter's value relates to its coordinate.

    Attributes
    ----------
    to_value, to_coordinate : callable
        The map and its inverse.
    shift : callable
        ``shift(coordinate, eta)`` is the coordinate after covariates have added `eta` to the
        parameter's log (to its logit if it is a probability, to itself if it is signed).
    domain : tuple of float
        The ends of the range of values.
    closed : tuple of bool
        Whether each end is a value that the parameter may take.
    shift_unit : float
        What a shift of one adds to a signed parameter.
    """

    to_value: Callable[[Num], Num]
    to_coordinate: Callable[[Num], Num]
    shift: Callable[[Num, Num], Num]
    domain: tuple[float, float]
    closed: tuple[bool, bool] = (False, False)
    shift_unit: float = 1.0


def _add(coordinate: Num, eta: Num) -> Num:
    return coordinate + eta


def _stretch(coordinate: Num, eta: Num) -> Num:
    return np.log1p(np.expm1(coordinate) * np.exp(eta))


LOG = Link(np.exp, np.log, _add, (0.0, np.inf))
PROBABILITY = Link(
    lambda c: -np.expm1(-c), lambda p: -np.log1p(-p), _stretch, (0.0, 1.0), (True, False)
)


def real(unit: float = 1.0) -> Link:
    """Return the link of a signed parameter whose coordinate counts in `unit`."""
    return Link(lambda c: c * unit, lambda x: x / unit, _add, (-np.inf, np.inf), shift_unit=unit)


def non_negative(unit: float = 1.0, factor: float = 1.0) -> Link:
    """Return a link that is linear near zero, which it reaches, and logarithmic far from it.

    Its unit is ``unit * factor``, which may be too large for a float.
    """
    return Link(
        lambda c: np.expm1(c) * unit * factor,
        lambda x: np.log1p(x / unit / factor),
        _stretch,
        (0.0, np.inf),
        (True, False),
    )


def up_to_infinity(unit: float = 1.0) -> Link:
    """Return the link of a positive parameter that reaches infinity, at coordinate zero."""
    return Link(
        lambda c: np.divide(unit, np.expm1(c)),
        lambda x: np.log1p(np.divide(unit, x)),
        lambda c, eta: _stretch(c, -eta),
        (0.0, np.inf),
        (False, True),
    )


class Bound(NamedTuple):
    """An end of a coordinate's range.

    Attributes
    ----------
    at : float
        The coordinate there.
    limit : str or None
        What a fit that ends there reports in ``boundary_``.
    regular : bool
        True if the distribution there is the limit itself. False if the bound stops short of a
        limit that is out of reach, which earns a warning.
    retreat : float or None
        For a threshold that the first failure bounds: where to put it instead, should the
        likelihood grow without end on the way there.
    smooth : bool
        False if, on the way to the limit, the density gets a jump or a corner or collapses on a
        point. The usual standard errors do not hold there.
    """

    at: float
    limit: str | None
    regular: bool = False
    retreat: float | None = None
    smooth: bool = True


class Parameter(NamedTuple):
    """One parameter of a family.

    Attributes
    ----------
    name : str
        Its key in ``params_``, ``fixed`` and ``distribution()``.
    link : Link
        Its domain and coordinate. By default it is positive and fitted through its log.
    lower, upper : Bound or None
        The ends of the coordinate's range.
    role : {"shape", "location", "threshold", "other"}
        ``shape_features`` act on the first "shape". The coordinate of a "location" shifts log
        time and does nothing else. A "threshold" is a time added to every life.
    unit : float
        A change of the coordinate that alters the distribution noticeably.
    testable : bool
        Whether ``summary()`` tests it against 1, or against 0 if it is signed. False where that
        hypothesis would change with the unit of time, as it does for a scale or a rate.
    """

    name: str
    link: Link = LOG
    lower: Bound | None = None
    upper: Bound | None = None
    role: str = "shape"
    unit: float = 1.0
    testable: bool = True

    @property
    def narrows(self) -> bool:
        """Whether the distribution shrinks to a point at one end of this parameter's range."""
        return any(bound and bound.limit == POINT_MASS for bound in (self.lower, self.upper))


def scale(spread: float = 1.0) -> Parameter:
    """Return the parameter ``scale``, for log times whose standard deviation is `spread`."""
    return Parameter("scale", role="location", unit=spread, testable=False)


def steepness(
    name: str, spread: float = 1.0, *, power: float = 1.0, cap: float = MAX_RATIO
) -> Parameter:
    """Return a shape parameter that grows as ``(1 / width) ** power``, with bounds."""
    narrow = Bound(power * math.log(cap / spread), POINT_MASS, smooth=False)
    wide = Bound(
        -power * math.log(MAX_RATIO * max(spread, 1.0)), f"{name}={0 if power > 0 else 'inf'}"
    )
    return Parameter(name, LOG, *((wide, narrow) if power > 0 else (narrow, wide)))
