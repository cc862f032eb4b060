"""The number of failures to come in a fleet, with a prediction interval."""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter
from collections.abc import Hashable
from dataclasses import replace
from functools import lru_cache
from typing import cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.distribution.competing import CompetingLifetime
from sksurvdist.estimators.fitted import fitted_model
from sksurvdist.exceptions import warn
from sksurvdist.inference.bands import make_band
from sksurvdist.inference.confidence import Confidence
from sksurvdist.inference.covariance import GIVEN, read_covariance
from sksurvdist.inference.estimation import ConfidenceBand, Estimates, Prediction, member_slopes
from sksurvdist.inference.normal import quasi_uniform
from sksurvdist.inference.quantities import INCIDENCE, KINDS, Quantity, on_scale, read_kind
from sksurvdist.numerics.arrays import Floats
from sksurvdist.numerics.scales import LOG, LOG_LOG
from sksurvdist.targets import gather
from sksurvdist.targets.conditions import read_conditions
from sksurvdist.targets.outcomes import read_ages, read_fleet

#: Enough quasi-random errors of the estimates to place a tail of 2.5% within about 0.1 points.
_N_POINTS = 1 << 12
#: More distinct groups than this are represented by a sample, which moves a limit by under 1%.
_MAX_GROUPS = 4096
#: The groups evaluated at once, so that their arrays stay in the cache.
_BLOCK = 16
#: The distinct ages whose incidences are found together, for the groups that end at any of them.
_AGES = 64
#: A log hazard with this standard error could be anything, and unlike infinity it can be summed.
_MAX_SLOPE = 1e6
#: The curvature is measured over this share of an age: short, yet far above rounding.
_STEP = 0.01
#: The greatest curvature allowed for is that of the lognormal's upper tail. On the plateau of a
#: cure model it grows without end, and says nothing of the estimates.
_MAX_CURVATURE = 0.5
#: A binomial count has a chance below 1e-8 of lying this far from its mean, in units of one plus
#: its standard deviation.
_REACH = 8.0


@lru_cache(maxsize=4)
def _student_errors(n_axes: tuple[int, ...], degrees: tuple[float, ...]) -> Floats:
    """Return fixed quasi-random points of independent multivariate t distributions, as columns."""
    normal, uniform = np.split(quasi_uniform(sum(n_axes) + len(n_axes), _N_POINTS).T, [sum(n_axes)])
    spreads = [
        np.sqrt(own / special.chdtri(own, p)) if own < np.inf else np.ones(_N_POINTS)
        for own, p in zip(degrees, uniform)
    ]
    return special.ndtri(normal) * np.repeat(spreads, n_axes, axis=0)


def _errors(prediction: Prediction, slopes: list[Floats]) -> Floats:
    """Return errors along the members' axes, from a t distribution for each cause.

    Its degrees of freedom are those of a normal regression with an observation for each failure.
    """
    n_axes: Counter[Hashable] = Counter()
    degrees: dict[Hashable, float] = {}
    for cause, (fit, _), own in zip(prediction.causes, prediction.fits, slopes):
        n_axes[cause] += own.shape[1]
        failures = np.inf if fit.n_failures is None else fit.n_failures
        degrees.setdefault(cause, max(failures - fit.n_parameters + 1.0, 1.0))
    return _student_errors(tuple(n_axes.values()), tuple(degrees.values()))


def _hazard_of_incidence(until: Floats, cause: Hashable) -> Quantity:
    """Return ``-log(1 - F)``, for F each group's incidence of a cause at its own age in `until`."""
    times, place = np.unique(until, return_inverse=True)
    order = np.argsort(place)
    batches = np.split(order, np.searchsorted(place[order], range(_AGES, len(times), _AGES)))

    def hazard(d: LifetimeDistribution) -> Floats:
        incidence = np.empty(len(until))
        for own, first in zip(batches, range(0, len(times), _AGES)):
            table = cast(CompetingLifetime, d)[own].cumulative_incidence(
                times[first : first + _AGES], cause
            )
            incidence[own] = table[np.arange(len(own)), place[own] - first]
        # An incidence that is all but certain may round to just above one.
        return -np.log1p(-np.minimum(incidence, 1.0))

    return on_scale(hazard, LOG)


def _curvature(d: LifetimeDistribution, t: Floats) -> Floats:
    """Return ``-g'' / g' ** 2`` at each row's time, for g the log cumulative hazard in log time.

    In a location-scale family it is the standardised log time whose estimate is nearly normal. The
    log cumulative hazard is linear in that for the Weibull, and otherwise has this curvature.
    """
    times = np.multiply.outer(t, [1.0 - _STEP, 1.0])
    rise = np.diff(d.paired.log_hazard(times) + np.log(times))
    curvature = 1.0 - rise / np.diff(d.paired.log_cumulative_hazard(times))
    return np.clip(np.nan_to_num(curvature[:, 0]), 0.0, _MAX_CURVATURE)


def _pool(groups: Floats, counts: Floats, chances: Floats) -> tuple[Floats, Floats]:
    """Merge equal groups, and take a systematic sample of them if many are left."""
    (order,) = ((counts > 0) & (groups[:, 0] > -np.inf)).nonzero()
    order = order[np.argsort(groups[order, 0])]
    groups = groups[order]
    (first,) = np.append(True, (groups[1:] != groups[:-1]).any(axis=1))[: len(order)].nonzero()
    groups, chances = groups[first], chances[order[first]]
    counts = np.add.reduceat(counts[order], first)
    if len(groups) <= _MAX_GROUPS:
        return groups, counts
    # Half of the sample follows the units, and half their expected failures.
    shares = counts / counts.sum() + np.nan_to_num(counts * chances / (counts @ chances))
    shares *= _MAX_GROUPS / shares.sum()
    hits = np.diff(np.rint(np.cumsum(shares)), prepend=0.0)
    return groups[hits > 0], (counts * hits / shares)[hits > 0]


def _binomials(groups: Floats, counts: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """Return, for each error, the mean and the chance of a binomial with the total's variance.

    A group is its log cumulative hazard over the period, its curvature, and its slopes.
    """
    mean, squares = np.zeros((2, errors.shape[1]))
    for first in range(0, len(groups), _BLOCK):
        block, own = groups[first : first + _BLOCK], counts[first : first + _BLOCK]
        shifts = block[:, 2:] @ errors
        # Both forms are right to second order, and neither turns back on its own side of zero.
        bend = block[:, 1:2] * abs(shifts) / 2.0
        shifts *= np.where(shifts < 0, 1.0 + bend, 1.0 / np.sqrt(1.0 + 2.0 * bend))
        chances = -np.expm1(-np.exp(block[:, :1] + shifts))
        mean += own @ chances
        squares += own @ chances**2
    return mean, np.minimum(np.nan_to_num(squares / mean), 1.0)


def _quantiles(mean: Floats, chance: Floats, n_units: float, shares: list[float]) -> list[int]:
    """Return the quantiles of an equal mixture of binomials, whose sizes need not be whole."""
    size, reach = mean / chance, _REACH * (1.0 + np.sqrt(mean * (1.0 - chance)))

    def cdf(k: int) -> float:
        near = (abs(mean - k) < reach) & (k < size) & (chance > 0)
        inside = 1.0 - special.betainc(k + 1.0, size[near] - k, chance[near])
        return (inside.sum() + np.count_nonzero(~near & (np.floor(mean) <= k))) / len(mean)

    starts = np.quantile(np.maximum(mean - reach, 0.0), shares, method="lower")
    stops = np.quantile(np.minimum(mean + reach, n_units), shares, method="higher")
    ranges = (range(int(start), int(np.ceil(stop))) for start, stop in zip(starts, stops))
    return [own.start + bisect_left(own, share, key=cdf) for own, share in zip(ranges, shares)]


class _Fleet(Prediction):
    """The distributions of groups of units, given that they have reached their ages."""

    def __init__(self, model: object, X: object, ages: ArrayLike, counts: ArrayLike | None) -> None:
        model = fitted_model(model, competing=True)
        X = None if X is None else read_conditions(X, model.input_names, "X")
        new = model.predict_distribution(X)
        self.ages, self.counts = read_fleet(ages, counts, len(new) if new.shape else 1)
        self.new = self._by_group(new)
        super().__init__(model, X)

    def _by_group(self, d: LifetimeDistribution) -> LifetimeDistribution:
        if d.shape == self.ages.shape:
            return d
        return (d if d.shape else d[np.newaxis])[np.zeros(len(self.ages), np.intp)]  # type: ignore[index]

    def conditioned(self, distribution: LifetimeDistribution) -> LifetimeDistribution:
        return self._by_group(distribution).given(self.ages)

    @np.errstate(all="ignore")
    def forecast(
        self, until: Floats, cause: Hashable, tail: float, covariance: Floats | None
    ) -> list[float]:
        """Return the `Estimates` of the failures before each group reaches its age in `until`."""
        new, quantity = self.new, KINDS["cumulative_hazard"](until).paired
        if cause is not None:
            new = cast(CompetingLifetime, new).by_cause[cause]
            quantity = _hazard_of_incidence(until, cause)
        hazard, centre = quantity.value(self.distribution), quantity.scaled(self.distribution)
        by_member = member_slopes(self, quantity, centre, covariance)
        slopes = np.hstack(by_member)
        chances, slopes = -np.expm1(-hazard), slopes.clip(-_MAX_SLOPE, _MAX_SLOPE)
        expected = float(self.counts @ chances)
        se = np.hypot.reduce(
            (self.counts * np.nan_to_num(LOG_LOG.slope(centre))) @ slopes, initial=0.0
        )
        if np.isnan(se):
            return [expected, np.nan, np.nan, np.nan]
        groups = np.column_stack([centre, _curvature(new, until), slopes])
        mean, chance = _binomials(*_pool(groups, self.counts, chances), _errors(self, by_member))
        return [expected, *_quantiles(mean, chance, self.counts.sum(), [tail, 1.0 - tail]), se]

    def independence(self) -> str:
        """Return what a shared frailty leaves to be said, and warn if that can matter."""
        if not any(fit.frailty_variance() for fit, _ in self.fits):
            return ""
        if self.counts.sum() > 1:
            warn(
                "Under SharedFrailty, forecast_failures takes each unit to be in a new cluster of "
                "its own. Units that share a cluster tend to fail together, so for them the "
                "interval is too narrow. For the clusters in the training data, fit the base with "
                "the cluster as a covariate, and forecast from that.",
                UserWarning,
            )
        return ", with no two units in the same cluster"


def forecast_failures(
    model: object,
    X: object,
    ages: ArrayLike,
    horizon: ArrayLike,
    *,
    counts: ArrayLike | None = None,
    level: float = 0.95,
    side: str = "both",
    warranty: ArrayLike = np.inf,
    cause: Hashable = None,
    covariance: object = None,
) -> ConfidenceBand:
    """Forecast how many of the units in service will fail, with a prediction interval.

    A unit of age a fails within the horizon h with the chance ``1 - S(a + h) / S(a)``, and is not
    replaced. The estimate is the sum of these chances. The interval is for the number that will in
    fact fail, so it includes both chance and the uncertainty of the parameters. For the latter,
    the groups' log cumulative hazards vary together as the delta method says, with Student's t in
    place of the normal distribution. The result is the same at every call.

    Units fail independently. Under `SharedFrailty`, each is therefore taken to be in a new cluster
    of its own, with a warning: for units that share a cluster, the interval is too narrow.

    Parameters
    ----------
    model : estimator
        A fitted sksurvdist estimator, or a fitted pipeline or search that ends in one.
    X : array-like of shape (n_groups, n_features), dict, or None
        The covariates of each group of units, or one row for all, such as ``{"celsius": 40}``.
    ages : float or array-like of shape (n_groups,)
        The age that each group has survived. New units have the age 0.
    horizon : float or array-like
        How much longer the units run. Several give the failures from now up to each.
    counts : float or array-like of shape (n_groups,), optional
        The number of units in each group; by default one.
    level : float, default=0.95
    side : {"both", "lower", "upper"}, default="both"
        "upper" gives a one-sided prediction bound at `level`, as for a stock of spares.
    warranty : float, default=inf
        Count only failures up to this age.
    cause : number or str, optional
        For a `CompetingRisks`, count only the failures from this cause, by its cumulative
        incidence. By default all count.
    covariance : DataFrame or array-like, optional
        Replaces ``covariance_``, for example by the result of `robust_covariance`.

    Returns
    -------
    ConfidenceBand
        Shaped as `horizon`. The limits are whole numbers, and belong to the interval. ``se`` is
        the standard error of the expected number, from the parameters alone.

    Examples
    --------
    Five of 200 units have failed. How many of the others will in the next 50 hours?

    >>> from sksurvdist import Weibull
    >>> y = ["410", "620", "730", "890", "960", "600+", "1000+"]
    >>> model = Weibull().fit(None, y, sample_weight=[1, 1, 1, 1, 1, 120, 75])
    >>> band = forecast_failures(model, None, [600, 1000], 50, counts=[120, 75])
    >>> print(f"{band.estimate:.1f} ({band.lower:.0f} to {band.upper:.0f})")
    1.1 (0 to 7)
    """
    confidence, horizons = Confidence(level, side), np.array(read_ages(horizon, "horizon"))
    if (last_age := read_ages(warranty, "warranty")).ndim:
        raise ValueError("warranty must be one age. Forecast each kind of warranty by itself.")
    fleet = _Fleet(model, *gather(X, ages, counts))
    causes = read_kind(fleet.model, "survival" if cause is None else INCIDENCE, cause)
    given, tail = read_covariance(fleet.model, covariance), (1.0 - confidence.two_sided_level) / 2
    words = "prediction interval, from binomial failures and the estimates' t distribution"
    words += GIVEN * (given is not None) + fleet.caveats(refitted=False) + fleet.independence()
    rows = [
        fleet.forecast(np.minimum(fleet.ages + h, last_age), cause, tail, given)
        for h in horizons.flat
    ]
    found = Estimates(*np.transpose(rows).reshape(4, *horizons.shape))
    band = make_band(found, LOG, confidence, False, words)
    upper = np.minimum(band.upper, np.ceil(fleet.counts.sum()))
    labels = None if causes is None else causes.labels
    return replace(band, upper=upper, times=horizons, kind="failures", causes=labels)
