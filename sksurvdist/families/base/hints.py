"""What a family may tell the optimiser. Hints guide the search; they never change the model."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeVar

from sksurvdist.families.base.parameters import Theta
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.autodiff import Jet, Num

if TYPE_CHECKING:
    from sksurvdist.families.base.family import Family

F_co = TypeVar("F_co", bound="Family", covariant=True)

#: The hints that restate the family's `curve`.
CLOSED_FORMS = "right_censored", "accelerated", "log_accrued_hazard"


class Pilot(NamedTuple):
    """The rough fit from which starts are chosen. Times are logs, net of the covariates.

    Attributes
    ----------
    location, spread : float
        Rough mean and standard deviation of log T.
    best : sequence of float or None
        The coordinates of the best sub-model.
    failures : callable
        Gives the sorted failure times and their cumulative share of all failures.
    failed : float
        The share of rows that failed.
    log_mean : callable
        Gives the log of the total time on test per failure.
    """

    location: float
    spread: float
    best: Theta | None
    failures: Callable[[], tuple[Floats, Floats]]
    failed: float
    log_mean: Callable[[], float]


class LimitingPath(NamedTuple):
    """A path to a limiting distribution whose density has a jump or a corner.

    In most samples the likelihood has a local maximum there, which no interior start reaches.

    Attributes
    ----------
    side : int
        -1 if the density jumps at the earliest time, 1 at the latest, 0 for a corner between.
    position : int
        The coordinate that runs to its bound.
    point : callable
        ``point(at, rate, sharpness)`` gives the coordinates of a distribution whose log density
        falls away from the log time `at` at `rate`, and whose jump or corner is
        ``1 / (rate * sharpness)`` wide. A coordinate that does not matter is None.
    shared : bool
        Whether the family's sub-models that have such a path all reach the very same limit.
    """

    side: int
    position: int
    point: Callable[[float, float, float], Theta]
    shared: bool = False


class StartGrid(NamedTuple):
    """Too many starts to run them all, such as a narrow component at each failure in turn.

    Attributes
    ----------
    points : list of sequences of float
        The coordinates of each. Runs start from those that are higher than their neighbours.
    fixed : list of int
        The coordinates that each run keeps fixed at first.
    """

    points: list[Theta]
    fixed: list[int]


class Hints(Generic[F_co]):
    """Advice to the optimiser on one family. Every member is optional.

    Return an instance of a subclass from the family's ``make_hints``.

    Parameters
    ----------
    family : Family
        Kept as ``self.family``.
    """

    #: The effects under which independent, untruncated rows have a likelihood with one maximum.
    concave_under: tuple[str, ...] = ()
    #: The paths to the family's limiting distributions that have a jump or a corner.
    limiting_paths: tuple[LimitingPath, ...] = ()
    #: Whether the starts lead to unlike maxima, as a mixture's do, so a wrapper needs them too.
    multimodal: bool = False
    #: Whether ``log_tilted_tail`` costs about as little as the survival function.
    fast_tilted_tail: bool = False
    #: Whether `curve` needs an integral for each point, unless they all have the same shapes.
    slow_by_row: bool = False

    def __init__(self, family: F_co) -> None:
        self.family = family

    def starts(self, pilot: Pilot) -> list[Theta]:
        """Return the coordinates to start from, besides those of the fitted sub-models."""
        return [] if pilot.best is not None else [self.family.start(pilot.location, pilot.spread)]

    def start_grids(self, pilot: Pilot) -> list[StartGrid]:
        """Return further starts, of which only the most promising are tried."""
        return []

    def smoothing_schedule(self, accelerated: bool) -> tuple[float, ...]:
        """Return the falling values of ``smoothing`` to use, given whether "aft" moves the rows."""
        return ()

    def degenerate(self, theta: Theta, n_failures: float) -> list[int] | None:
        """Return the coordinates that are running into a spurious maximum, if any are.

        The run is discarded unless all of them are fixed.
        """
        return None

    def right_censored(self, u: Floats, event: Floats, *theta: Num) -> Jet | None:
        """Return exact and right-censored rows' log-likelihoods by a fast closed form, or None."""
        return None

    def accelerated(self, u: Floats, event: Floats, delay: Num, *theta: Num) -> Num | None:
        """Return `right_censored` at ``u - delay``, for "aft" where no parameter is a scale."""
        return None

    def log_accrued_hazard(self, u: Floats, width: Floats, *theta: Num) -> Num | None:
        """Return ``log(H(u + width) - H(u))`` by a closed form that does not cancel, or None."""
        return None
