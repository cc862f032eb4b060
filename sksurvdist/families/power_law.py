"""Reed's power-law adjustment: ``T = T0 U``, where U has density ``lam u ** (lam - 1)``.

All follows from the base's tilted tail, ``I(t) = E[(t / T0) ** lam; T0 > t]``. The density of
log T is ``lam I``, ``F = F0 + I`` and ``S = S0 - I``.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from sksurvdist.families.base.curves import (
    Curve,
    Formulas,
    lazy,
)
from sksurvdist.families.base.family import (
    Edge,
    Family,
    Guide,
    SubModel,
    Theta,
)
from sksurvdist.families.base.mixed import Mixed
from sksurvdist.families.base.parameters import (
    CAP,
    LOG,
    LOG_CAP,
    POINT_MASS,
    Bound,
    Parameter,
    up_to_infinity,
)
from sksurvdist.families.base.wrapper import Wrapper
from sksurvdist.families.threshold import Pareto, positive_part
from sksurvdist.numerics.autodiff import Jet, Num, branch, maximum, minimum, value, where
from sksurvdist.numerics.quadrature import log_integral
from sksurvdist.numerics.special.elementary import (
    log1mexp,
    logaddexp,
    softplus,
)

#: Where log S0 is below this, the base is exponential over the reach of U, to rounding.
_FAR = -1e7


def _log_tilted(base: Family, quantity: str, u: Num, lam: Num, *theta: Num) -> Num:
    """Integrate ``exp(-lam (v - u))`` times the base's density or survival over ``v > u``."""

    # In v - u, which keeps its digits however large lam is.
    def integrand(ahead: Num, u: Num, lam: Num, *theta: Num) -> Num:
        return getattr(base.curve(u + ahead, *theta), quantity) - lam * ahead

    hazard = np.exp(base.curve(value(u), *map(value, theta)).log_hazard)
    reach = 1.0 / (value(lam) + np.where(np.isfinite(hazard), hazard, 0.0))
    ends = [maximum(end - u, 0.0) for end in base.pieces(theta)]
    spans = pairwise(ends if quantity == "log_pdf" else [0.0, *ends[1:]])
    parts = (log_integral(integrand, a, b, (u, lam, *theta), reach, u) for a, b in spans)
    return reduce(logaddexp, parts)


class _Adjusted(Curve):
    """The adjusted law at `u`, which lies `below` under the point `inside` the base's support."""

    def __init__(self, base: Family, inside: Num, below: Num, lam: Num, theta: Theta) -> None:
        self.family, self.below, self.lam = base, below, lam
        self.args = (inside, lam, *theta)
        self.base = base.curve(inside, *theta)

    @lazy
    def _far(self) -> Any:
        u, _, *theta = map(value, self.args)
        if np.all(value(self._tilted_raw) > _FAR):
            return np.False_
        return self.family.curve(u, *theta).log_sf < _FAR

    @lazy
    def _log_reach(self) -> Num:
        return -softplus(self.base.log_hazard - np.log(self.lam))

    @lazy
    def _tilted_raw(self) -> Num:
        tail = self.family.log_tilted_tail(*self.args)
        return _log_tilted(self.family, "log_pdf", *self.args) if tail is None else tail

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
            (value(share) > -1e-3) & (value(log_sf) >= _FAR) & (value(self.below) == 0),
            # S0 - I cancels here; S is also the mean of S0(t / U), which does not.
            lambda _, __, u, lam, *theta: (
                _log_tilted(self.family, "log_sf", u, lam, *theta) + np.log(lam)
            ),
            lambda log_sf, share, *_: log_sf + log1mexp(share),
            log_sf,
            share,
            *self.args,
        )
        if np.any(self._far):
            ended = value(log_sf) == -np.inf
            late = where(self._far, where(ended, -np.inf, log_sf + self._log_reach), late)
        return late

    @lazy
    def log_sf(self) -> Num:
        tiny = value(self._late) > -1e-3
        return where(tiny, log1mexp(self._early), self._late) if np.any(tiny) else self._late

    @lazy
    def log_cdf(self) -> Num:
        near_one = value(self._early) > -1e-3
        return (
            where(near_one, log1mexp(self._late), self._early) if np.any(near_one) else self._early
        )

    @lazy
    def log_hazard(self) -> Num:
        ratio = self.log_pdf - self.log_sf
        return where(self._far, self.base.log_hazard, ratio) if np.any(self._far) else ratio


def _log_laplace(v: Num, log_shape: Num, log_lam: Num, width: Num) -> Curve:
    """Return the adjusted Pareto law, `v` past its kink: two exponential tails in log time."""
    shape, lam = np.exp(log_shape), np.exp(log_lam)
    log_late, log_early = -softplus(log_shape - log_lam), -softplus(log_lam - log_shape)

    def tail(v: Num, log_mass: Num, rate: Num, log_rest: Num, other: Num) -> Num:
        return branch(
            value(v) > 0,
            lambda v, log_mass, rate, *_: log_mass - rate * v,
            lambda v, _, __, log_rest, other: log1mexp(log_rest + other * v),
            v,
            log_mass,
            rate,
            log_rest,
            other,
        )

    def log_pdf() -> Num:
        fall = shape * positive_part(v, width) + lam * positive_part(-v, width)
        return log_shape + log_late - fall

    curve: Curve = Formulas(
        log_pdf,
        lambda: tail(v, log_late, shape, log_early, lam),
        lambda: tail(-v, log_early, lam, log_late, shape),
        lambda: where(value(shape * v) > 100.0, log_shape, curve.log_pdf - curve.log_sf),
        lambda: where(value(lam * v) < -100.0, log_lam, curve.log_pdf - curve.log_cdf),
    )
    return curve


class PowerLawAdjusted(Wrapper):
    origin, fails_at_origin, has_threshold = 0.0, False, False

    @property
    def roughness(self) -> str | None:
        jumps = isinstance(self.base, Pareto) or self.base.fails_at_origin
        return "kink" if jumps else None

    @property
    def _has_own_limit(self) -> bool:
        """Whether the climb itself must reach the base, which "aft" cannot fit on its own."""
        return self.base.has_threshold and not isinstance(self.base, Pareto)

    @lazy
    def own_parameters(self) -> tuple[Parameter, ...]:
        least = math.log(CAP * self.spread)
        if isinstance(self.base, Pareto):
            cap = Bound(math.log(CAP / self.spread), "Pareto")
            return (Parameter("lam", LOG, Bound(-least, "lam=0"), cap),)
        limits = Bound(0.0, self.base.name, regular=True), Bound(LOG_CAP, "lam=0")
        return (Parameter("lam", up_to_infinity(1.0 / self.spread), *limits),)

    def inherited(self) -> Sequence[Parameter]:
        def adjust(bound: Bound | None) -> Bound | None:
            # The first failure bounds no threshold now, and U alone is a power-function law.
            if bound is None or bound.retreat is not None:
                return None
            return bound._replace(limit="PowerFunction") if bound.limit == POINT_MASS else bound

        return [
            p._replace(lower=adjust(p.lower), upper=adjust(p.upper)) for p in self.base.parameters
        ]

    def _lam(self, coordinate: Num) -> Num:
        return self.own_parameters[0].link.to_value(coordinate)

    def _with_lam(self, theta: Theta, lam: float) -> Theta:
        return (*theta, self.own_parameters[0].link.to_coordinate(lam))

    def curve(self, u: Num, *theta: Num) -> Curve:
        base = self.base.blurred(0.0) if self.blur else self.base
        inner, lam = theta[:-1], self._lam(theta[-1])
        if self._has_own_limit:
            reach = np.expm1(theta[-1]) * self.spread
            if self.blur and self.roughness:
                # The base's jump is a corner too, which a little adjustment rounds.
                lam = 1.0 / (reach + 0.1 * math.sqrt(self.blur) * self.spread)
            elif type(reach) is Jet and np.all(reach.v == 0):
                # -log U has the mean and variance of a toss between 0 and 2 / lam.
                return Mixed(0.5, base.curve(u, *inner), base.curve(u + 2.0 * reach, *inner))
        if np.any(value(lam) == np.inf):
            if np.all(value(lam) == np.inf):
                return self.base.curve(u, *inner)
            lam = minimum(lam, 1e30)
        if not base.has_threshold:
            return _Adjusted(base, u, 0.0, lam, inner)
        start = base.pieces(inner)[0]
        width = self.blur and self.blur / (lam + np.exp(-base.log_spread(*inner)))
        if isinstance(base, Pareto):
            return _log_laplace(u - start, inner[0], theta[-1], width)
        above, below = positive_part(u - start, width), positive_part(start - u, width)
        return _Adjusted(base, start + above, below, lam, inner)

    def pieces(self, theta: Theta, delay: Num = 0.0) -> list[Num]:
        ends = super().pieces(theta, delay)
        return [-np.inf, *ends] if np.any(value(ends[0]) > -np.inf) else ends

    def start(self, location: float, spread: float, share: float = 0.7) -> Theta:
        # U takes `share` of the standard deviation.
        base = self.base
        if isinstance(base, Pareto):
            base = replace(base, first=np.inf)
        inner = base.start(location + share * spread, spread * math.sqrt(1.0 - share**2))
        return self._with_lam(inner, 1.0 / (share * spread))

    def starts(self, guide: Guide) -> list[Theta]:
        return [self.start(guide.location, guide.spread, share) for share in (0.5, 0.9)]

    def sub_models(self) -> tuple[SubModel, ...]:
        lam = self.own_parameters[0]
        limit = lam.upper if isinstance(self.base, Pareto) else lam.lower
        return (self.base_at(limit.at, kind="singular"), *self.wrapped_sub_models())

    def edges(self) -> tuple[Edge, ...]:
        def narrow_base(edge: float, rate: float, sharpness: float) -> Theta:
            width = 1.0 / (rate * sharpness)
            return self._with_lam(self.start(edge, width, 1e-9)[:-1], rate)

        def narrow_factor(edge: float, rate: float, sharpness: float) -> Theta:
            return self._with_lam((math.log(rate), edge), rate * sharpness)

        edges = [Edge(1, i, narrow_base) for i, p in enumerate(self.base.parameters) if p.narrows][
            :1
        ]
        return (*edges, Edge(-1, 2, narrow_factor)) if isinstance(self.base, Pareto) else (*edges,)

    def blurs(self, accelerated: bool) -> tuple[float, ...]:
        if self.roughness and (accelerated or isinstance(self.base, Pareto)):
            return 0.5, 0.1, 0.02, 3e-3, 3e-4, 3e-5, 3e-6
        return () if self.base.has_threshold else self.base.blurs(False)

    def rejects(self, theta: Theta, n_failures: float) -> int | None:
        # The likelihood is flat to third order at the base, which is fitted on its own. Within
        # this distance of it there is nothing left to gain.
        width = self._lam(theta[-1]) * np.exp(self.log_spread(*theta))
        if width > 100.0 and not self.base.has_threshold:
            return self.size
        return super().rejects(theta, n_failures)
