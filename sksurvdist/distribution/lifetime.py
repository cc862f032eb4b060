"""The distribution of each row's lifetime."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sksurvdist.distribution import integrals
from sksurvdist.distribution.arguments import check_result_size, checked, checked_times
from sksurvdist.distribution.log_time import (
    AveragedDistribution,
    ConditionalDistribution,
    LogTimeDistribution,
    split_delay,
)
from sksurvdist.distribution.pointwise import at_times, log_quantile
from sksurvdist.distribution.spliced.floor import floored
from sksurvdist.numerics.arrays import LARGEST, Floats, Real, Rows
from sksurvdist.numerics.autodiff import Num, take, value
from sksurvdist.numerics.seeds import Seed, random_source

#: How many numbers are computed at once, so that their temporaries stay in the cache.
_BLOCK_SIZE = 1 << 16


class LifetimeDistribution:
    """The distribution of the lifetime T of each of some rows.

    Get one from an estimator's ``predict_distribution(X)`` or ``distribution(**params)``. A
    result's shape is that of the rows followed by that of the argument; without X there is no row
    axis. A moment or quantile that does not exist is ``inf``. ``d[i]`` selects rows. A time
    may be a timedelta, which counts in days.

    Examples
    --------
    >>> from sksurvdist import Weibull
    >>> d = Weibull().distribution(shape=2, scale=[10, 20])
    >>> d.sf([5, 10, 20]).round(3)
    array([[0.779, 0.368, 0.018],
           [0.939, 0.779, 0.368]])
    >>> d.given(10).median().round(2)
    array([13.01, 19.42])
    """

    def __init__(
        self,
        law: LogTimeDistribution,
        row: Sequence[Num],
        shape: tuple[int, ...],
        paired: bool = False,
    ) -> None:
        # The first argument keeps the name under which it was released.
        self._dist, self._shape, self._paired = law, shape, paired
        self._row: tuple[Any, ...] = tuple(
            np.broadcast_to(a, shape) if np.ndim(a) else np.float64(a) for a in map(value, row)
        )

    def __setstate__(self, state: dict[str, object]) -> None:
        # Pickles of format 1 have the earlier name.
        vars(self).update({"_dist" if key == "_law" else key: v for key, v in state.items()})

    @classmethod
    def average(
        cls, distributions: Sequence[LifetimeDistribution], weights: Sequence[float]
    ) -> LifetimeDistribution:
        """Return the distribution whose survival is the weighted average of the given ones'."""
        shares = checked(weights, "weights", 0.0, LARGEST)
        if shares.shape != (len(distributions),) or not shares.any():
            raise ValueError(
                f"Got the weights {shares} for {len(distributions)} distributions. Give one for "
                "each, and not all zero."
            )
        shares = shares / shares.sum()
        kept = [d for d, share in zip(distributions, shares, strict=True) if share > 0]
        return combine(partial(AveragedDistribution, weights=tuple(shares[shares > 0])), kept)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the rows: ``(n_rows,)``, or ``()`` for a single distribution."""
        return self._shape

    @property
    def paired(self) -> LifetimeDistribution:
        """This distribution, with each row taking its own element of an argument's first axis.

        ``d.paired.sf(times)`` is each row's survival at its own time.
        """
        return LifetimeDistribution(self._dist, self._row, self._shape, paired=True)

    def __len__(self) -> int:
        if not self._shape:
            raise TypeError("This distribution has no rows.")
        return self._shape[0]

    def __bool__(self) -> bool:
        return True

    def __getitem__(self, rows: Rows) -> LifetimeDistribution:
        shape = np.broadcast_to(0, self._shape)[rows].shape
        row = [take(a, rows, self._shape) for a in self._row]
        return LifetimeDistribution(self._dist, row, shape, self._paired)

    def __repr__(self) -> str:
        return f"<LifetimeDistribution: {self._dist.name}, shape {self._shape}>"

    def _map(
        self,
        function: Callable[..., Real],
        x: ArrayLike,
        finish: np.ufunc | None = None,
    ) -> Floats:
        """Return ``finish(function(x, *row))``, a few rows at a time."""
        x = np.asarray(x)
        own = x.shape[len(self._shape) :] if self._paired else x.shape
        shape = self._shape + own
        check_result_size(shape)
        if self._paired and any(m not in (1, n) for m, n in zip(x.shape, self._shape)):
            raise ValueError(
                f"Got an argument of shape {x.shape} to pair with rows of shape {self._shape}. "
                "Give one value, or one for each row."
            )
        row = [a.reshape(a.shape + (1,) * len(own)) if a.ndim else a for a in self._row]
        result = np.empty(shape)
        n_first = shape[0] if shape else 1
        step = max(_BLOCK_SIZE * n_first // max(result.size, 1), 1)
        arguments = [(a, 0 < a.ndim == len(shape) and len(a) > 1) for a in (x, *row)]
        with np.errstate(all="ignore"):
            for first in range(0, n_first if result.size else 0, step):
                part = slice(first, first + step) if shape else ...
                block = function(*(a[part] if varies else a for a, varies in arguments))
                result[part] = block if finish is None else finish(block)
        return result[()]

    def _at(self, quantity: str, t: ArrayLike, finish: np.ufunc | None = None) -> Floats:
        return self._map(partial(at_times, self._dist, quantity), checked_times(t, "t"), finish)

    def sf(self, t: ArrayLike) -> Floats:
        """Return the survival (reliability) function: the probability of surviving past `t`."""
        return self._at("log_sf", t, np.exp)

    def cdf(self, t: ArrayLike) -> Floats:
        """Return the probability of failing by `t`."""
        return self._at("log_cdf", t, np.exp)

    def pdf(self, t: ArrayLike) -> Floats:
        """Return the density at `t`."""
        return self._at("log_pdf", t, np.exp)

    def logsf(self, t: ArrayLike) -> Floats:
        """Return the log of `sf`, accurate far into the upper tail."""
        return self._at("log_sf", t)

    def logcdf(self, t: ArrayLike) -> Floats:
        """Return the log of `cdf`, accurate far into the lower tail."""
        return self._at("log_cdf", t)

    def logpdf(self, t: ArrayLike) -> Floats:
        """Return the log of `pdf`."""
        return self._at("log_pdf", t)

    def hazard(self, t: ArrayLike) -> Floats:
        """Return the hazard (failure rate), ``pdf / sf``. It is infinite once no unit is left."""
        return self._at("log_hazard", t, np.exp)

    def log_hazard(self, t: ArrayLike) -> Floats:
        """Return the log of `hazard`."""
        return self._at("log_hazard", t)

    def cumulative_hazard(self, t: ArrayLike) -> Floats:
        """Return ``-log sf``."""
        return self._at("log_sf", t, np.abs)

    def log_cumulative_hazard(self, t: ArrayLike) -> Floats:
        """Return the log of `cumulative_hazard`, accurate in both tails."""
        return self._at("log_cumulative_hazard", t)

    def reversed_hazard(self, t: ArrayLike) -> Floats:
        """Return ``pdf / cdf``: infinite until a unit can have failed."""
        return self._at("log_reversed_hazard", t, np.exp)

    def _time_at(self, log_hazard: Callable[[Floats], Floats], x: ArrayLike) -> Floats:
        return self._map(lambda x, *row: log_quantile(self._dist, log_hazard(x), *row), x, np.exp)

    def ppf(self, p: ArrayLike) -> Floats:
        """Return the quantile: the time by which a share `p` has failed. B10 is ``ppf(0.1)``."""
        return self._time_at(lambda p: np.log(-np.log1p(-p)), checked(p, "p", 0.0, 1.0))

    def isf(self, p: ArrayLike) -> Floats:
        """Return the time that a share `p` survives."""
        return self._time_at(lambda p: np.log(-np.log(p)), checked(p, "p", 0.0, 1.0))

    def inverse_cumulative_hazard(self, h: ArrayLike) -> Floats:
        """Return the time at which the cumulative hazard reaches `h`."""
        return self._time_at(np.log, checked(h, "h", 0.0))

    def median(self) -> Floats:
        """Return the median lifetime."""
        return self.ppf(0.5)

    def corners(self) -> list[Floats]:
        """Return the ends of the support, and the density's kinks and jumps between them."""
        with np.errstate(all="ignore"):
            return [np.exp(end + np.zeros(self._shape)) for end in self._dist.pieces(*self._row)]

    def support(self) -> tuple[Floats, Floats]:
        """Return the earliest and the latest time at which a unit can fail."""
        first, *_, last = self.corners()
        return first, last

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Seed = None) -> Floats:
        """Draw `size` lifetimes for each row. A unit that never fails has ``inf``.

        `random_state` is a seed, a ``Generator`` or a ``RandomState``.
        """
        shape = self._shape + (() if size is None else tuple(np.atleast_1d(size).tolist()))
        check_result_size(shape)
        return self.paired._time_at(np.log, random_source(random_state).standard_exponential(shape))

    def _split_delay(self) -> tuple[LifetimeDistribution, Real]:
        """Return one distribution and each row's log multiple of it, if only scales differ."""
        delay, row = split_delay(self._dist, self._row)
        return (self if row is self._row else LifetimeDistribution(self._dist, row, ())), delay

    def moment(self, order: ArrayLike) -> Floats:
        """Return ``E[T ** order]``, for any real order."""
        order = checked(order, "order")
        base, delay = self._split_delay()
        function = partial(integrals.log_moment, self._dist)
        if self._paired or not np.ndim(delay):
            return self._map(function, order, np.exp)
        with np.errstate(over="ignore"):
            return np.exp(base._map(function, order) + np.multiply.outer(delay, order))

    def mean(self) -> Floats:
        """Return the mean lifetime, or mean time to failure (MTTF)."""
        return self.moment(1)

    def _from_central(self, finish: Callable[..., Floats], *orders: int) -> Floats:
        """Return ``finish(log_mean, *moments)``, each moment as logs above and below the mean."""
        base, delay = self._split_delay()
        log_mean = base._map(partial(integrals.log_moment, self._dist), 1)
        moments = [
            [
                base.paired._map(
                    partial(integrals.log_central_moment, self._dist, k, side), log_mean
                )
                for side in (1, -1)
            ]
            for k in orders
        ]
        with np.errstate(all="ignore"):
            result = finish(log_mean + delay, *moments)
        return np.broadcast_to(
            np.where(moments[-1][0] < np.inf, result, np.inf), self._shape
        ).copy()[()]

    def var(self) -> Floats:
        """Return the variance."""
        return self._from_central(lambda mean, m2: np.exp(2 * mean + np.logaddexp(*m2)), 2)

    def std(self) -> Floats:
        """Return the standard deviation."""
        return self._from_central(lambda mean, m2: np.exp(mean + np.logaddexp(*m2) / 2), 2)

    def skewness(self) -> Floats:
        """Return the third standardised moment."""

        def finish(_: Floats, m2: Floats, m3: Floats) -> Floats:
            above, below = np.exp(np.array(m3) - 1.5 * np.logaddexp(*m2))
            return above - below

        return self._from_central(finish, 2, 3)

    def kurtosis(self, *, excess: bool = True) -> Floats:
        """Return the fourth standardised moment: by default less 3, as SciPy reports it."""

        def finish(_: Floats, m2: Floats, m4: Floats) -> Floats:
            return np.exp(np.logaddexp(*m4) - 2 * np.logaddexp(*m2)) - 3.0 * excess

        return self._from_central(finish, 2, 4)

    def restricted_mean(self, t: ArrayLike) -> Floats:
        """Return the restricted mean survival time (RMST): the area under `sf` up to `t`."""
        function = partial(integrals.log_restricted_mean, self._dist)
        return self._map(function, checked_times(t, "t", 0.0), np.exp)

    def mean_residual_life(self, t: ArrayLike) -> Floats:
        """Return ``E[T - t | T > t]``: zero once no unit is left."""
        function = partial(integrals.log_mean_residual_life, self._dist)
        return self._map(function, checked_times(t, "t", 0.0), np.exp)

    def given(self, age: ArrayLike) -> LifetimeDistribution:
        """Return the distribution of T given ``T > age``, on the original clock.

        `age` is one number, or one for each row.
        """
        age = checked_times(age, "age", 0.0, LARGEST)
        if age.ndim and self._shape and age.shape not in (self._shape, (1,)):
            raise ValueError(
                f"Got ages of shape {age.shape} for rows of shape {self._shape}. Give one age, or "
                "one for each row."
            )
        with np.errstate(all="ignore"):
            log_age = np.log(age)
            ended = log_age >= self._dist.pieces(*self._row)[-1]
        if np.any(ended):
            first = np.broadcast_to(age, ended.shape)[ended][0]
            raise ValueError(
                f"Under this distribution no unit survives to the age {first:g}. Give an age below "
                "the end of its support()."
            )
        shape = np.broadcast_shapes(self._shape, age.shape)
        row = (log_age, *self._row)
        return LifetimeDistribution(ConditionalDistribution(self._dist), row, shape, self._paired)

    def with_hazard_floor(self, other: LifetimeDistribution) -> LifetimeDistribution:
        """Return the distribution whose hazard is the greater of this one's and `other`'s.

        The hazards may cross any number of times, and the rows broadcast. With the general
        population's mortality as `other`, no patient's hazard falls below it.
        """
        if not isinstance(other, LifetimeDistribution):
            raise TypeError(
                f"The floor must be a LifetimeDistribution, got {type(other).__name__}. From a "
                "life table, get one with BackgroundMortality(ages, hazards).distribution(age)."
            )
        shape = common_shape((self, other))
        parts, sizes = (self._dist, other._dist), (len(self._row), len(other._row))
        dist, row = floored(parts, sizes, (*self._row, *other._row), shape)
        return LifetimeDistribution(dist, row, shape, self._paired)


def common_shape(distributions: Iterable[LifetimeDistribution | Floats]) -> tuple[int, ...]:
    """Return the shape to which the rows of some distributions broadcast."""
    shapes = [d.shape for d in distributions]
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        raise ValueError(
            f"The arguments have rows of the shapes {', '.join(map(str, shapes))}, which do not "
            "match. Give each the same rows, or a single row."
        ) from None


def combine(
    kind: Callable[..., LogTimeDistribution], distributions: Sequence[LifetimeDistribution]
) -> LifetimeDistribution:
    """Return the distribution ``kind(parts, sizes)``, where `kind` makes a `Combination`."""
    dist = kind(tuple(d._dist for d in distributions), tuple(len(d._row) for d in distributions))
    row = [a for d in distributions for a in d._row]
    return LifetimeDistribution(dist, row, common_shape(distributions))
