"""What every family provides, with the defaults that most of them keep."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import numpy as np

from sksurvdist.families.base.curves import Curve, lazy
from sksurvdist.families.base.frailty import Frailty
from sksurvdist.families.base.hints import CLOSED_FORMS, Hints
from sksurvdist.families.base.parameters import Bound, Parameter, Theta
from sksurvdist.families.base.released import ReleasedNames
from sksurvdist.families.base.spread import log_quartile_spread
from sksurvdist.numerics.arrays import Floats, Real
from sksurvdist.numerics.autodiff import Num

F = TypeVar("F", bound="Family")

#: A composite family with more parameters than this is not fitted on every combination of its
#: parts' sub-models, whose number grows exponentially. Two generalized F components have nine.
MAX_SEARCHED = 9

#: Takes the baseline, as a function of log time, and log times; returns the rows' own curve.
Effect = Callable[[Callable[[Num], Curve], Num], Curve]


def no_effect(baseline: Callable[[Num], Curve], u: Num) -> Curve:
    """Leave the baseline as it is."""
    return baseline(u)


class Sample(NamedTuple):
    """What a family may know of the data before it is fitted. All times are logs.

    Attributes
    ----------
    centre, spread : float
        Mean and standard deviation of the rows' log times.
    first_failure : float
        The earliest time by which some row is known to have failed.
    has_intervals : bool
        Whether some failure time is not known exactly.
    next_failure : callable
        Gives the earliest such time after a given one, or infinity.
    failure_quantiles : callable
        Gives quantiles of the failure times (of the midpoints of intervals), with weights taken
        as repeated rows. It raises nothing for ties, so results may repeat.
    """

    centre: float
    spread: float
    first_failure: float
    has_intervals: bool
    next_failure: Callable[[float], float]
    failure_quantiles: Callable[[Floats], Floats]


class SubModel(NamedTuple):
    """A family that another contains or tends to.

    Attributes
    ----------
    family : Family
        The smaller family.
    embed : callable
        Takes its coordinates and returns those of the same distribution in the larger family.
    holds : tuple of int
        The larger family's coordinates that are constant over the smaller one.
    kind : {"interior", "boundary", "singular"}
        Where it lies: inside the larger family, on a regular boundary, or where the information
        is singular. That decides the likelihood ratio's null distribution.
    """

    family: Family
    embed: Callable[..., Theta]
    holds: tuple[int, ...] = ()
    kind: str = "interior"


@dataclass(frozen=True, kw_only=True)
class Family(ReleasedNames):
    """A parametric family of lifetime distributions.

    A subclass gives `parameters`, as a class attribute or a property, and `curve`; the rest is
    optional. Its methods take *coordinates*: by default, the logs of the parameters.

    Attributes
    ----------
    centre, spread : float
        Mean and standard deviation of the training log times, which set the coordinates' units.
    blur : float
        The value of `smoothing`, under the keyword with which it was released.

    Examples
    --------
    >>> from sksurvdist import LifetimeEstimator
    >>> from sksurvdist.families import Family, FromHazard, scale
    >>> class RayleighFamily(Family):
    ...     parameters = (scale(),)
    ...
    ...     def curve(self, u, log_scale):
    ...         return FromHazard(2 * (u - log_scale), np.log(2))
    >>> class Rayleigh(LifetimeEstimator):
    ...     def make_family(self):
    ...         return RayleighFamily()
    >>> round(Rayleigh().fit(None, [1, 7]).params_["scale"], 4)
    5.0
    """

    centre: float = 0.0
    spread: float = 1.0
    blur: float = 0.0

    #: Parameters whose value depends on more than their own coordinate.
    coupled: ClassVar[Sequence[str]] = ()
    #: Parameters on which covariates may act although `coupled` is not empty.
    shiftable: ClassVar[Sequence[str]] = ()
    #: The parameter that a power of the distribution function merely changes, if any.
    absorbs_power: ClassVar[str | None] = None
    #: The parameter that is the share who never fail, if covariate effects act only on the others.
    cured_share: ClassVar[str | None] = None
    #: The time before which nothing fails, where that is fixed and positive.
    origin: ClassVar[float] = 0.0
    #: Whether the density is positive and finite at `origin`.
    fails_at_origin: ClassVar[bool] = False
    #: Whether the support starts at a threshold that "aft" would move across the data.
    has_threshold: ClassVar[bool] = False
    #: "kink" or "jump" if the density has one, as a function of time.
    roughness: ClassVar[str | None] = None
    #: The log times at which two formulas join smoothly. Quadrature is faster if it knows them.
    joins: ClassVar[Sequence[float]] = ()
    #: Whether `shift` adds a function of time to the linear predictor. Not every such row has a
    #: distribution: see `least_slope`.
    varies_with_time: ClassVar[bool] = False
    #: The frailty that a cluster's rows share, if any. The last parameter is then its variance.
    shared_frailty: ClassVar[Frailty | None] = None

    def __getstate__(self) -> dict[str, object]:
        # What is cached holds closures, which cannot be pickled.
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def name(self) -> str:
        """The family's name, as ``boundary_`` and messages give it."""
        return type(self).__name__

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """A tuple of `Parameter`."""
        raise NotImplementedError

    def curve(self, *args: Any, **kwargs: Any) -> Curve:
        """Return the baseline distribution: ``curve(u, *theta)``, at the log times `u`."""
        raise NotImplementedError

    def start(self, location: float, spread: float) -> Theta:
        """Return a member whose log lifetime has about this mean and standard deviation.

        By default the scale is put at `location`, and every other coordinate at zero.
        """
        return [location if i == self.location else 0.0 for i in range(len(self.parameters))]

    def sub_models(self) -> tuple[SubModel, ...]:
        """Return the families that this one directly contains or tends to."""
        return ()

    def overlaps(self, target: Family) -> Iterable[SubModel]:
        """Yield further families that may lie in this one, as some knots or fixed values do.

        Fits do not use them. Tests of nesting check each on the way to the family `target`.
        """
        return ()

    def make_hints(self) -> Hints:
        """Return the advice to the optimiser: starts, limiting paths and the like."""
        return Hints(self)

    @lazy
    def hints(self) -> Hints:
        """The result of `make_hints`."""
        hints = self.make_hints()
        nearest = next(c for c in map(vars, type(self).__mro__) if {"curve", "make_hints"} & set(c))
        if "make_hints" not in nearest:
            # Inherited closed forms are those of the curve that this class has replaced.
            vars(hints).update({name: getattr(Hints(self), name) for name in CLOSED_FORMS})
        return self._overridden(hints)

    def adapt(self, sample: Sample) -> Self:
        """Return this family with the constants that the data decide."""
        return replace(self, centre=sample.centre, spread=sample.spread)

    @property
    def smoothing(self) -> float:
        """How much the likelihood's corners are smoothed during the fit. It is zero afterwards."""
        return self.blur

    def smoothed(self, blur: float) -> Self:
        """Return this family with its corners smoothed."""
        return replace(self, blur=blur)

    def values(self, theta: Theta) -> list[Num]:
        """Return the parameters' values at the coordinates `theta`."""
        return [p.link.to_value(c) for p, c in zip(self.parameters, theta)]

    def coordinates(self, values: Sequence[Num]) -> list[Num]:
        """Return the coordinates of the given parameter values."""
        return [p.link.to_coordinate(x) for p, x in zip(self.parameters, values)]

    def shift(self, theta: Theta, index: int, eta: Num) -> list[Num]:
        """Return the coordinates of rows whose covariates add `eta` to one parameter."""
        shifted = list(theta)
        shifted[index] = self.parameters[index].link.shift(theta[index], eta)
        return shifted

    def shift_at_time_one(self, index: int) -> float:
        """If `varies_with_time`, return the constant term that a `shift` of one brings with it."""
        return 0.0

    def least_slope(self, theta: Theta) -> Real:
        """If `varies_with_time`, return the linear predictor's least slope, per `spread`.

        The hazard is positive at all times exactly where this is.
        """
        return np.inf

    def curve_under(self, u: Num, theta: Theta, effect: Effect) -> Curve:
        """Return the distribution of rows under a covariate effect."""
        return effect(lambda v: self.curve(v, *theta), u)

    def pieces(self, theta: Theta, delay: Num = 0.0) -> list[Num]:
        """Return the ends of the support and the corners between, once "aft" adds `delay`."""
        return [-np.inf, np.inf]

    def log_spread(self, *theta: Num) -> Num:
        """Return the log of a width of log T: the unit of penalised "aft" coefficients."""
        return log_quartile_spread(self.curve, self.centre, theta)

    def log_tilted_tail(self, *args: Any, **kwargs: Any) -> Num | None:
        """Return ``log E[(t / T) ** lam; T > t]`` at ``(u, lam, *theta)``, if it is known."""
        return None

    def log_barrier(self, *theta: Num) -> Num:
        """Return what is added to the log-likelihood: minus infinity if `theta` is invalid."""
        return 0.0

    def mixed_names(self) -> list[str]:
        """Name the distributions that this family mixes, at any depth, each with what wraps it."""
        return [self.name]

    def limit_at(self, theta: Theta, bound: Bound | None) -> Bound | None:
        """Return the limit that a fit has reached, given the `bound` that its coordinates show.

        The two differ only where a limit depends on several coordinates.
        """
        return bound

    def index(self, name: str) -> int:
        """Return the position of the named parameter."""
        return self.names.index(name)

    @property
    def names(self) -> list[str]:
        """The parameters' names."""
        return [p.name for p in self.parameters]

    @property
    def starts_late(self) -> bool:
        """Whether nothing fails before some threshold."""
        return self.has_threshold or any(p.role == "threshold" for p in self.parameters)

    @lazy
    def location(self) -> int | None:
        """The position of the coordinate that shifts log time, if there is one."""
        return next((i for i, p in enumerate(self.parameters) if p.role == "location"), None)

    def relative(self, kind: type[F]) -> F:
        """Return another family, adapted to the same data."""
        return kind(centre=self.centre, spread=self.spread)


def unchanged(*theta: Num) -> Theta:
    """Embed a sub-model whose coordinates are those of the larger family."""
    return theta
