"""Reed's power-law adjustment: ``T = T0 U``, where U has density ``lam u ** (lam - 1)``.

All follows from the base's tilted tail, ``I(t) = E[(t / T0) ** lam; T0 > t]``. The density of
log T is ``lam I``, ``F = F0 + I`` and ``S = S0 - I``.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial, reduce
from itertools import pairwise
from typing import Protocol, cast, runtime_checkable

import numpy as np

from sksurvdist.families.base.curves import Curve, lazy
from sksurvdist.families.base.family import Family, SubModel, Theta
from sksurvdist.families.base.hints import Hints, LimitingPath, Pilot
from sksurvdist.families.base.mixed import Mixed
from sksurvdist.families.base.parameters import (
    LOG,
    LOG_MAX_RATIO,
    MAX_RATIO,
    POINT_MASS,
    Bound,
    Parameter,
    up_to_infinity,
)
from sksurvdist.families.base.threshold import positive_part
from sksurvdist.families.base.wrapper import Wrapper, WrapperHints
from sksurvdist.numerics.arrays import Floats, Mask, all_true, any_true
from sksurvdist.numerics.autodiff import (
    Jet,
    Num,
    are_scalar,
    branch,
    maximum,
    minimum,
    shape_of,
    value,
    where,
)
from sksurvdist.numerics.convolution import Convolution, tabulate_convolution
from sksurvdist.numerics.quadrature import log_integral
from sksurvdist.numerics.special.elementary import log1mexp, log_exprel, logaddexp, softplus
from sksurvdist.numerics.summation import substitute

#: Where log S0 is below this, the base is exponential over the reach of U, to rounding.
_FAR = -1e7
#: Above this log of a ratio, its complement loses three digits or more.
_NEAR_ONE = -1e-3
#: Stands in for an infinite lam among finite ones. U is then 1, to rounding.
_HUGE_LAM = 1e30
#: The likelihood is flat to third order at the base, which is fitted on its own. Once log U is
#: this many times narrower than the base, there is nothing left to gain.
_NEGLIGIBLE = 100.0
#: From this many points, a table costs less than the special functions or the quadrature.
_MANY = 100
#: Against a fast closed form, it takes this many times more.
_FAST = 40


def _log_tilted(base: Family, quantity: str, u: Num, rates: Sequence[Num], *theta: Num) -> Num:
    """Integrate the base's density or survival over ``v > u``, times ``exp(-lam (v - u))``.

    With a second, higher rate, the weight is the convolution of the two exponentials.
    """
    n = len(rates)

    # In v - u, which keeps its digits however large lam is.
    def integrand(ahead: Num, u: Num, lam: Num, *rest: Num) -> Num:
        term = getattr(base.curve(u + ahead, *rest[n - 1 :]), quantity) - lam * ahead
        return term if n == 1 else term + np.log(ahead) + log_exprel((lam - rest[0]) * ahead)

    hazard = np.exp(base.curve(value(u), *map(value, theta)).log_hazard)
    reach = 1.0 / (value(rates[0]) + np.where(np.isfinite(hazard), hazard, 0.0))
    ends = [maximum(end - u, 0.0) for end in base.pieces(theta)]
    spans = pairwise(ends if quantity == "log_pdf" else [0.0, *ends[1:]])
    parts = (log_integral(integrand, a, b, (u, *rates, *theta), reach, u) for a, b in spans)
    return reduce(logaddexp, parts)


class _Adjusted(Curve):
    """The adjusted curve at `u`, which lies `below` under the point `inside` the base's support."""

    def __init__(self, base: Family, inside: Num, below: Num, lam: Num, theta: Theta) -> None:
        self.family, self.below, self.lam = base, below, lam
        self.args = (inside, lam, *theta)
        self.base = base.curve(inside, *theta)

    @lazy
    def _far(self) -> Mask | np.bool_:
        u, _, *theta = map(value, self.args)
        if all_true(value(self._tilted_raw) > _FAR):
            return np.False_
        return value(self.family.curve(u, *theta).log_sf) < _FAR

    @lazy
    def _log_reach(self) -> Num:
        return -softplus(self.base.log_hazard - np.log(self.lam))

    @lazy
    def _tilted_raw(self) -> Num:
        u, lam, *theta = self.args
        tail = self.family.log_tilted_tail(u, lam, *theta)
        return _log_tilted(self.family, "log_pdf", u, [lam], *theta) if tail is None else tail

    @lazy
    def _tilted(self) -> Num:
        return self._tilted_raw - self.lam * self.below

    @lazy
    def _early(self) -> Num:
        return logaddexp(self.base.log_cdf, self._tilted)

    log_pdf = lazy(lambda self: self._tilted + np.log(self.lam))

    @lazy
    def _late(self) -> Num:
        log_sf, share = self.base.log_sf, self._tilted - self.base.log_sf
        late = branch(
            (value(share) > _NEAR_ONE) & (value(log_sf) >= _FAR) & (value(self.below) == 0),
            # S0 - I cancels here; S is also the mean of S0(t / U), which does not.
            lambda _, __, u, lam, *theta: (
                _log_tilted(self.family, "log_sf", u, [lam], *theta) + np.log(lam)
            ),
            lambda log_sf, share, *_: log_sf + log1mexp(share),
            log_sf,
            share,
            *self.args,
        )
        if any_true(self._far):
            ended = value(log_sf) == -np.inf
            late = where(self._far, where(ended, -np.inf, log_sf + self._log_reach), late)
        return late

    @lazy
    def log_sf(self) -> Num:
        tiny = value(self._late) > _NEAR_ONE
        return where(tiny, log1mexp(self._early), self._late) if any_true(tiny) else self._late

    @lazy
    def log_cdf(self) -> Num:
        near_one = value(self._early) > _NEAR_ONE
        if not any_true(near_one):
            return self._early
        return where(near_one, log1mexp(self._late), self._early)

    @lazy
    def log_hazard(self) -> Num:
        ratio = self.log_pdf - self.log_sf
        return where(self._far, self.base.log_hazard, ratio) if any_true(self._far) else ratio


def _tabulate(base: Family, moving: Sequence[bool], *values: np.float64) -> Convolution | None:
    """Tabulate at the `values` of a shift, lam and the base's coordinates, some of which move."""
    numbers = [Jet.variable(x, i) if moving[i] else x for i, x in enumerate(values)]
    spread = np.exp(value(base.log_spread(*values[2:])))
    return tabulate_convolution(
        lambda x, *theta: base.curve(x + base.centre, *theta).log_pdf, spread, *numbers
    )


class _Tabulated(Curve):
    """The adjusted curve at `x` from the base's centre: by a table, but for the far tails."""

    def __init__(self, base: Family, found: Convolution, x: Num, *shapes: Num) -> None:
        self.family, self.table, self.args = base, found.table, (x, *shapes)
        self.served = (value(x) >= found.lower) & (value(x) <= found.upper)

    def _at(self, quantity: str, look_up: Callable[[Floats], Num]) -> Num:
        def inside(x: Num, *shapes: Num) -> Num:
            return substitute(look_up(value(x)), x, *shapes)

        def outside(x: Num, lam: Num, *theta: Num) -> Num:
            return getattr(
                _Adjusted(self.family, x + self.family.centre, 0.0, lam, theta), quantity
            )

        return branch(self.served, inside, outside, *self.args)

    log_pdf = lazy(lambda self: self._at("log_pdf", self.table.log_pdf))
    log_sf = lazy(lambda self: self._at("log_sf", self.table.log_sf))
    log_cdf = lazy(lambda self: self._at("log_cdf", self.table.log_cdf))

    @lazy
    def log_hazard(self) -> Num:
        return self._at("log_hazard", lambda x: self.table.log_pdf(x) - self.table.log_sf(x))


@runtime_checkable
class _JumpsAtThreshold(Protocol):
    """A base whose density jumps at an estimated threshold.

    It gives its own adjustment, whose corner is smoothed over `width`. That tends to the base only
    as the corner becomes a jump, so lam is fitted through its log, up to a bound.
    """

    def adjusted_curve(self, u: Num, theta: Theta, log_lam: Num, width: Num) -> Curve: ...


class PowerLawAdjusted(Wrapper):
    origin, fails_at_origin, has_threshold = 0.0, False, False
    roughness = lazy(lambda self: "kink" if self._jumps or self.base.fails_at_origin else None)
    _jumps = lazy(lambda self: isinstance(self.base, _JumpsAtThreshold))
    _sharp_base = lazy(lambda self: self.base.smoothed(0.0) if self.smoothing else self.base)
    # The failures, the censored rows and every block of a likelihood all need the same table.
    _tables = lazy(lambda self: lru_cache(1)(partial(_tabulate, self._sharp_base)))

    @lazy
    def own_parameters(self) -> tuple[Parameter, ...]:
        least = math.log(MAX_RATIO * self.spread)
        if self._jumps:
            base = Bound(math.log(MAX_RATIO / self.spread), self.base.name, smooth=False)
            return (Parameter("lam", LOG, Bound(-least, "lam=0"), base),)
        limits = Bound(0.0, self.base.name, regular=True), Bound(LOG_MAX_RATIO, "lam=0")
        return (Parameter("lam", up_to_infinity(1.0 / self.spread), *limits),)

    def inherited(self) -> Sequence[Parameter]:
        def adjust(bound: Bound | None) -> Bound | None:
            # The first failure bounds no threshold here, and U alone has a power-function density.
            if bound is None or bound.retreat is not None:
                return None
            return bound._replace(limit="PowerFunction") if bound.limit == POINT_MASS else bound

        return [
            p._replace(lower=adjust(p.lower), upper=adjust(p.upper)) for p in self.base.parameters
        ]

    def _lam(self, coordinate: Num) -> Num:
        return self.own_parameters[0].link.to_value(coordinate)

    def _with_lam(self, theta: Theta, lam: Num) -> Theta:
        return (*theta, self.own_parameters[0].link.to_coordinate(lam))

    def curve(self, u: Num, *theta: Num) -> Curve:
        base, inner, lam = self._sharp_base, theta[:-1], self._lam(theta[-1])
        if base.has_threshold and not self._jumps:
            # "aft" cannot fit this base on its own, so the curve must be smooth up to it.
            reach = np.expm1(theta[-1]) * self.spread
            if self.smoothing and self.roughness:
                # The base's jump is a corner too, which a little adjustment smooths.
                lam = 1.0 / (reach + 0.1 * math.sqrt(self.smoothing) * self.spread)
            elif type(reach) is Jet and all_true(reach.v == 0):
                # -log U has the mean and variance of a toss between 0 and 2 / lam.
                return Mixed(0.5, base.curve(u, *inner), base.curve(u + 2.0 * reach, *inner))
        if any_true(value(lam) == np.inf):
            if all_true(value(lam) == np.inf):
                return self.base.curve(u, *inner)
            lam = minimum(lam, _HUGE_LAM)
        if not base.has_threshold:
            return self._tabulated(u, lam, inner) or _Adjusted(base, u, 0.0, lam, inner)
        start = base.pieces(inner)[0]
        width = self.smoothing and self.smoothing / (lam + np.exp(-base.log_spread(*inner)))
        if self._jumps:
            return cast(_JumpsAtThreshold, base).adjusted_curve(u, inner, theta[-1], width)
        above, below = positive_part(u - start, width), positive_part(start - u, width)
        return _Adjusted(base, start + above, below, lam, inner)

    def _tabulated(self, u: Num, lam: Num, theta: Theta) -> Curve | None:
        """Return the curve from a table, if many points differ only in their location."""
        base = self._sharp_base
        many = _MANY * (_FAST if base.hints.fast_tilted_tail else 1)
        if base.roughness or math.prod(shape_of(u, *theta)) < many:
            return None
        shapes, x = list(theta), u - base.centre
        if base.location is not None:
            shapes[base.location], x = base.centre, u - theta[base.location]
        if not are_scalar(lam, *shapes):
            return None
        moving = tuple(type(a) is Jet for a in (x, lam, *shapes))
        found = self._tables(moving, *(np.float64(value(a)) for a in (0.0, lam, *shapes)))
        return found and _Tabulated(base, found, x, lam, *shapes)

    def log_tilted_tail(self, u: Num, other: Num, *theta: Num) -> Num | None:
        # A second adjustment then needs one integral, not one inside another.
        lam = self._lam(theta[-1])
        if self._jumps or any_true(value(lam) == np.inf):
            return None
        lower = value(lam) < value(other)
        rates = where(lower, lam, other), where(lower, other, lam)
        return _log_tilted(self.base, "log_pdf", u, rates, *theta[:-1]) + np.log(lam)

    def pieces(self, theta: Theta, delay: Num = 0.0) -> list[Num]:
        ends = super().pieces(theta, delay)
        return [-np.inf, *ends] if any_true(value(ends[0]) > -np.inf) else ends

    @lazy
    def _free_base(self) -> Family:
        """The base without the bound that the first failure puts on its threshold."""
        return self.relative(type(self.base)) if self._jumps else self.base

    def start(self, location: float, spread: float, share: float = 0.7) -> Theta:
        # U takes `share` of the standard deviation.
        inner = self._free_base.start(location + share * spread, spread * math.sqrt(1.0 - share**2))
        return self._with_lam(inner, 1.0 / (share * spread))

    def wrap(self, sub: SubModel) -> SubModel:
        wrapped = super().wrap(sub)
        smaller = replace(self, base=sub.family)
        if smaller._jumps == self._jumps:
            return wrapped
        # The two fit lam through different coordinates.
        return wrapped._replace(
            embed=lambda *x: self._with_lam(sub.embed(*x[:-1]), smaller._lam(x[-1]))
        )

    def sub_models(self) -> tuple[SubModel, ...]:
        lam = self.own_parameters[0]
        limit = lam.upper.at if self._jumps else lam.lower.at
        return (self.base_at(limit, kind="singular"), *self.wrapped_sub_models())

    def make_hints(self) -> Hints:
        return _Hints(self)


class _Hints(WrapperHints[PowerLawAdjusted]):
    def __init__(self, family: PowerLawAdjusted) -> None:
        super().__init__(family)
        self.slow_by_row = not family.base.hints.fast_tilted_tail
        # The adjustment smooths away the jumps of the base's own limits.
        narrowing = [i for i, p in enumerate(family.base.parameters) if p.narrows]
        # Whatever the base, only U is left once it has narrowed to a point.
        self.limiting_paths = tuple(
            LimitingPath(1, i, self._narrow_base, shared=True) for i in narrowing[:1]
        )
        if family._jumps:
            self.limiting_paths += (LimitingPath(-1, family.size, self._narrow_factor),)

    def _narrow_base(self, at: float, rate: float, sharpness: float) -> Theta:
        inner = self.family._free_base.start(at, 1.0 / (rate * sharpness))
        return self.family._with_lam(inner, rate)

    def _narrow_factor(self, at: float, rate: float, sharpness: float) -> Theta:
        inner = self.family._free_base.start(at + 1.0 / rate, 1.0 / rate)
        return self.family._with_lam(inner, rate * sharpness)

    def own_starts(self, pilot: Pilot) -> list[Theta]:
        return [self.family.start(pilot.location, pilot.spread, share) for share in (0.5, 0.9)]

    def smoothing_schedule(self, accelerated: bool) -> tuple[float, ...]:
        if self.family.roughness and (accelerated or self.family._jumps):
            return 0.5, 0.1, 0.02, 3e-3, 3e-4, 3e-5, 3e-6
        return () if self.family.base.has_threshold else super().smoothing_schedule(False)

    def degenerate(self, theta: Theta, n_failures: float) -> list[int] | None:
        family = self.family
        width = family._lam(theta[-1]) * np.exp(family.log_spread(*theta))
        if width > _NEGLIGIBLE and not family.base.has_threshold:
            return [family.size]
        return super().degenerate(theta, n_failures)
