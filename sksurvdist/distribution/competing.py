"""A lifetime that the first of several named causes ends."""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable, Mapping
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from sksurvdist.distribution.arguments import check_result_size, checked_times
from sksurvdist.distribution.combining import first_of
from sksurvdist.distribution.earliest import EarliestDistribution
from sksurvdist.distribution.incidence import cumulative_incidence
from sksurvdist.distribution.lifetime import LifetimeDistribution
from sksurvdist.distribution.log_time import flatten_rows
from sksurvdist.numerics.arrays import Floats, Rows


def cause_position(causes: Collection[Hashable], cause: object) -> int:
    """Return where a cause is among those of a model or of data."""
    known = list(causes)
    if not isinstance(cause, Hashable) or cause not in known:
        raise ValueError(f"Unknown cause {cause!r}. It must be one of {known}.")
    return known.index(cause)


class CompetingLifetime(LifetimeDistribution):
    """The all-cause distribution of each row's lifetime, which also knows its causes.

    Get one from ``predict_distribution`` of a `CompetingRisks`. It has every method of a
    `LifetimeDistribution`, for the time to the first failure of any cause.

    Parameters
    ----------
    by_cause : dict of LifetimeDistribution
        For each cause (failure mode), the distribution that has its cause-specific hazard.

    Attributes
    ----------
    by_cause : dict of LifetimeDistribution

    Examples
    --------
    >>> from sksurvdist import Exponential
    >>> mode = Exponential().distribution
    >>> life = CompetingLifetime({"surge": mode(scale=30), "wear": mode(scale=60)})
    >>> life.cumulative_incidence([20, np.inf]).round(3)
    array([[0.421, 0.667],
           [0.211, 0.333]])
    >>> print(f"{life.mean():.0f}, and {life.without('surge').mean():.0f} without surges")
    20, and 60 without surges
    """

    def __init__(self, by_cause: Mapping[Hashable, LifetimeDistribution]) -> None:
        if not isinstance(by_cause, Mapping):
            raise TypeError(
                "by_cause must be a dict with a LifetimeDistribution for each cause, got "
                f"{type(by_cause).__name__}."
            )
        whole = first_of(*by_cause.values())
        super().__init__(whole._dist, whole._row, whole.shape)
        self.by_cause = {
            cause: LifetimeDistribution(d._dist, d._row, whole.shape)
            for cause, d in by_cause.items()
        }

    def __getitem__(self, rows: Rows) -> CompetingLifetime:
        return CompetingLifetime({cause: d[rows] for cause, d in self.by_cause.items()})

    def __repr__(self) -> str:
        causes = ", ".join(f"{cause!r}: {d._dist.name}" for cause, d in self.by_cause.items())
        return f"<CompetingLifetime: {{{causes}}}, shape {self.shape}>"

    def given(self, age: ArrayLike) -> CompetingLifetime:
        """Return the distribution given survival from all causes to `age`, on the original clock.

        `age` is one number, or one for each row.
        """
        return CompetingLifetime({cause: d.given(age) for cause, d in self.by_cause.items()})

    def without(self, *causes: Hashable) -> CompetingLifetime:
        """Return the life with some failure modes removed.

        This assumes that the modes are independent, so that removing one leaves the hazards of the
        others as they are. The data cannot test that assumption.
        """
        for cause in causes:
            cause_position(self.by_cause, cause)
        if not (left := {cause: d for cause, d in self.by_cause.items() if cause not in causes}):
            raise ValueError("Without any cause, nothing ever fails. Leave at least one.")
        return CompetingLifetime(left)

    def cumulative_incidence(self, t: ArrayLike, cause: Hashable = None) -> Floats:
        """Return the probability of failing by `t` from each cause, or from one.

        The result's shape is that of the rows, then the causes unless one is given, and then that
        of `t`. At ``numpy.inf`` it is the share of units that the cause ever claims.
        """
        which = slice(None) if cause is None else cause_position(self.by_cause, cause)
        t, n_causes = checked_times(t, "t"), len(self.by_cause)
        check_result_size(shape := (n_causes, *self.shape, *t.shape))
        if not math.prod(shape):
            result = np.zeros(shape)
        else:
            times, places = np.unique(np.maximum(t, 0.0).ravel(), return_inverse=True)
            row = flatten_rows(self._row, self.shape)
            dist = cast(EarliestDistribution, self._dist)
            result = cumulative_incidence(dist, row, math.prod(self.shape), times)
            if not np.array_equal(times, t):
                result = result[..., places].reshape(shape)
        result = result.reshape(shape)[which]
        return result if cause is not None else np.moveaxis(result, 0, len(self.shape))
