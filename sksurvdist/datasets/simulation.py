"""Simulated life tests."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.distribution.arguments import rising_times
from sksurvdist.distribution.single import check_distribution
from sksurvdist.families.base.frailty import FRAILTIES
from sksurvdist.fitting.hazards import frailty_if_seen, untruncated_hazard
from sksurvdist.numerics.arrays import Floats, Real
from sksurvdist.numerics.checks import LEAST_POSITIVE, check_choice, check_number
from sksurvdist.numerics.durations import in_days
from sksurvdist.numerics.seeds import Seed, random_source
from sksurvdist.targets import Observations, make_target
from sksurvdist.targets.designs import listed_rows, with_designs
from sksurvdist.targets.observations import DESIGNS


@dataclass(frozen=True, kw_only=True)
class Censoring:
    """How a simulated study ends. The parts combine; with none, every unit is watched to failure.

    Parameters
    ----------
    end : float, optional
        The study stops this long after it opened (type I censoring).
    n_failures : int, optional
        The study stops at this failure (type II), unless `end` comes first.
    accrual : float, optional
        Staggered entry: units start, new, at uniform times over this first part of the study. Those
        that start late are watched for less time.
    loss : float or LifetimeDistribution, optional
        Random loss: the distribution of the age at which a unit is lost, or the mean of an
        exponential one.

    Examples
    --------
    Two years of recruitment, and three more of follow-up:

    >>> Censoring(accrual=2, end=5)
    Censoring(end=5, n_failures=None, accrual=2, loss=None)
    """

    end: float | None = None
    n_failures: int | None = None
    accrual: float | None = None
    loss: float | LifetimeDistribution | None = None

    def __post_init__(self) -> None:
        for name in ("end", "accrual", "loss"):
            object.__setattr__(self, name, in_days(getattr(self, name), name))
        if self.end is not None:
            check_number("end", self.end, LEAST_POSITIVE, np.inf)
        if self.n_failures is not None:
            check_number("n_failures", self.n_failures, 1, np.inf, Integral)
        if self.loss is not None and not isinstance(self.loss, LifetimeDistribution):
            check_number("loss", self.loss, LEAST_POSITIVE, np.inf)
        if self.accrual is not None:
            check_number("accrual", self.accrual, 0.0, self.end or np.inf)
            if self.end is None and self.n_failures is None:
                raise ValueError("accrual censors nothing by itself. Give end or n_failures too.")


def _read_censoring(censoring: object) -> Censoring:
    if isinstance(censoring, Censoring):
        return censoring
    names = [field.name for field in fields(Censoring)]
    if censoring is None or (isinstance(censoring, Mapping) and set(censoring) <= set(names)):
        return Censoring(**(censoring or {}))
    raise (ValueError if isinstance(censoring, Mapping) else TypeError)(
        f"censoring must be None, a Censoring, or a dict with keys among {names}, such as "
        f"{{'end': 100}}; got {censoring!r}."
    )


def _draw(
    dist: LifetimeDistribution, n_samples: int, rng: np.random.Generator | np.random.RandomState
) -> Floats:
    return dist.rvs(None if dist.shape else n_samples, rng)


class LifeTest:
    """A checked plan of a study, which can be run many times. See `make_lifetimes`."""

    def __init__(self, distribution: object, n_samples: int | None, censoring: object) -> None:
        distribution = check_distribution(distribution, "distribution")
        n: Any = len(distribution) if n_samples is None and distribution.shape else n_samples
        check_number("n_samples", n, 1, np.inf, Integral)
        self.distribution, self.n_samples = distribution, int(n)
        self.censoring = _read_censoring(censoring)
        for dist in (distribution, self.censoring.loss):
            if isinstance(dist, LifetimeDistribution) and dist.shape not in ((), (n,)):
                raise ValueError(
                    f"A distribution with rows of shape {dist.shape} cannot give {n} lifetimes. "
                    "Pass one distribution for all units, or one for each."
                )
        if self.censoring.n_failures is not None:
            check_number("n_failures", self.censoring.n_failures, 1, n, Integral)

    def run(self, rng: np.random.Generator | np.random.RandomState) -> Observations:
        """Return the outcomes of one study."""
        return self.observe(_draw(self.distribution, self.n_samples, rng), rng)

    def observe(
        self, lifetimes: Floats, rng: np.random.Generator | np.random.RandomState
    ) -> Observations:
        """Return what one study would see of these lifetimes."""
        n, plan = self.n_samples, self.censoring
        starts = rng.uniform(0.0, plan.accrual, n) if plan.accrual else np.zeros(n)
        if isinstance(plan.loss, LifetimeDistribution):
            lost: Real = _draw(plan.loss, n, rng)
        else:
            lost = np.inf if plan.loss is None else rng.exponential(plan.loss, n)
        dates = np.where(lifetimes <= lost, starts + lifetimes, np.inf)
        stop = plan.end or np.inf
        if plan.n_failures is not None:
            stop = min(stop, np.partition(dates, plan.n_failures - 1)[plan.n_failures - 1])
        failed = (dates <= stop) & (dates < np.inf)
        times = np.where(failed, lifetimes, np.minimum(lost, np.maximum(stop - starts, 0.0)))
        if times.max() == np.inf:
            raise ValueError(
                "Some units never fail under this distribution, so the study would never end. "
                "Give it an end, as in censoring={'end': 100}."
            )
        return Observations(times, np.where(failed, times, np.inf))


def _truncated_or_frail(
    test: LifeTest, rows: Observations, frailty: str, variance: float, rng: np.random.Generator
) -> Floats:
    """Return lifetimes given the cutoffs and the clusters of `rows`."""
    n, dist = test.n_samples, test.distribution.paired
    cutoff = np.full(n, np.inf) if rows.cutoff is None else rows.cutoff
    window = np.where(cutoff < np.inf, dist.cumulative_hazard(cutoff), np.inf)
    if not window.all():
        raise ValueError(
            f"Under this distribution no unit fails by the cutoff of {listed_rows(window == 0)}. "
            "Give a later one, in the distribution's unit of time."
        )
    frailties = np.ones(n)
    with np.errstate(all="ignore"):
        if variance:
            given = rows.clusters, np.zeros(n), window, np.ones(n)
            frailties = frailty_if_seen(FRAILTIES[frailty], variance, *given).draw(rng)[given[0]]
        hazards = untruncated_hazard(rng.standard_exponential(n), frailties * window) / frailties
    return np.minimum(dist.inverse_cumulative_hazard(hazards), cutoff)


def _split(y: NDArray[np.void], starts: Floats) -> NDArray[np.void]:
    """Return each unit's outcome as a row for every period that it reached."""
    starts = np.append(0.0, starts[1:])
    unit, period = np.nonzero((starts < y["time"][:, None]) | (starts == 0))
    y, stops = y[unit], np.append(starts[1:], np.inf)[period]
    return make_target(
        np.minimum(y["time"], stops),
        y["event"] & (y["time"] <= stops),
        entry=starts[period],
        subject=unit,
        **{name: y[name] for name in y.dtype.names or () if name in DESIGNS},
    )


def make_lifetimes(
    distribution: LifetimeDistribution,
    n_samples: int | None = None,
    *,
    censoring: Censoring | Mapping[str, object] | None = None,
    cutoff: ArrayLike | None = None,
    background: ArrayLike | LifetimeDistribution | None = None,
    starts: ArrayLike | None = None,
    cluster: ArrayLike | None = None,
    frailty_variance: float = 0.0,
    frailty: str = "gamma",
    random_state: Seed = None,
) -> NDArray[np.void]:
    """Simulate the outcomes of a life test or a trial.

    Parameters
    ----------
    distribution : LifetimeDistribution
        One distribution for all units; or one for each, as from ``predict_distribution(X)``.
    n_samples : int, optional
        The number of units. It may be left out where each has its own distribution.
    censoring : Censoring or dict, optional
        Any of ``end``, ``n_failures``, ``accrual`` and ``loss``: see `Censoring`.
    cutoff : float or array-like of shape (n_samples,), optional
        Right truncation: each lifetime is drawn given that it ends by this age.
    background : float, array-like of shape (n_samples,) or LifetimeDistribution, optional
        Death from other causes, to which `distribution` adds an excess hazard. Give a constant
        hazard, or the life left as from ``BackgroundMortality.distribution(age)``.
    starts : array-like of shape (n_periods,), optional
        The times at which all units' covariates change, as given to `predict_path` for the
        `distribution`. Each unit then has a start-stop row for every period that it reaches, and
        ``np.searchsorted(starts, y["entry"])`` numbers the rows' periods.
    cluster : array-like of shape (n_samples,), optional
        Units with the same label share a frailty, which multiplies the hazard of `distribution`.
    frailty_variance : float, default=0.0
    frailty : {"gamma", "lognormal"}, default="gamma"
        The frailty's variance and distribution, as in `SharedFrailty`.
    random_state : int, Generator, RandomState or None

    Returns
    -------
    y : structured ndarray of shape (n_samples,), or longer with `starts`
        With the fields ``event`` and ``time``, and those of the design, as from `make_target`.
        Times count from each unit's own start.

    Examples
    --------
    >>> from sksurvdist import Weibull
    >>> truth = Weibull().distribution(shape=2, scale=100)
    >>> y = make_lifetimes(truth, 50, censoring={"n_failures": 20}, random_state=0)
    >>> len(y), int(y["event"].sum())
    (50, 20)
    """
    test, rng = LifeTest(distribution, n_samples, censoring), random_source(random_state)
    check_choice("frailty", frailty, FRAILTIES)
    check_number("frailty_variance", frailty_variance, 0.0, np.inf)
    if frailty_variance and cluster is None:
        raise ValueError("frailty_variance needs cluster, to say which units share a frailty.")
    n = test.n_samples
    others = background if isinstance(background, LifetimeDistribution) else None
    if others is not None:
        LifeTest(others, n, None)  # It checks the number of rows.
    rates = 0.0 if isinstance(background, LifetimeDistribution) else background
    blank = Observations(np.zeros(n), np.zeros(n))
    design = with_designs(blank, cutoff=cutoff, background=rates, cluster=cluster)

    if cutoff is None and not frailty_variance:
        lifetimes = _draw(distribution, n, rng)
    else:
        generator = np.random.default_rng(rng)
        lifetimes = _truncated_or_frail(test, design, frailty, frailty_variance, generator)
    if others is not None:
        lifetimes = np.minimum(lifetimes, _draw(others, n, rng))
    elif design.background is not None:
        with np.errstate(divide="ignore"):
            lifetimes = np.minimum(lifetimes, rng.standard_exponential(n) / design.background)
    rows = test.observe(lifetimes, rng)
    if others is not None:
        rates = others.paired.hazard(rows.lower)
    y = make_target(rows.lower, rows.event, cutoff=cutoff, background=rates, cluster=cluster)
    return y if starts is None else _split(y, rising_times(starts, "starts"))
