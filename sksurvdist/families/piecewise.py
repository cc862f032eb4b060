"""The piecewise exponential family: a constant hazard on each ``(b[k - 1], b[k]]``."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sksurvdist.families.base.curves import Curve, Formulas, lazy
from sksurvdist.families.base.family import Family, Sample, SubModel, Theta
from sksurvdist.families.base.hints import Hints
from sksurvdist.families.base.parameters import Parameter
from sksurvdist.families.base.threshold import positive_part
from sksurvdist.families.exponential import Exponential
from sksurvdist.numerics.autodiff import Num, minimum, value, where
from sksurvdist.numerics.special.elementary import log1mexp, softplus

#: Above this log survival the row is in the first piece, where F underflows before its log does.
_UNDERFLOWS = -1e-100
#: Log breakpoints that should be equal may differ by this much, from rounding.
_SAME_BREAK = 1e-11


@dataclass(frozen=True, kw_only=True)
class PiecewiseExponential(Family):
    #: The logs of the breakpoints; None until the data have placed ``n_pieces - 1`` of them.
    breaks: tuple[float, ...] | None = None
    n_pieces: int = 4

    roughness = "jump"

    def adapt(self, sample: Sample) -> Self:
        breaks = self.breaks
        if breaks is None:
            *inner, last = sample.failure_quantiles(np.linspace(0, 1, self.n_pieces + 1)[1:])
            breaks = tuple(sorted({float(b) for b in inner if b < last}))
        return replace(super().adapt(sample), breaks=breaks)

    @lazy
    def parameters(self) -> tuple[Parameter, ...]:
        count = self.n_pieces if self.breaks is None else len(self.breaks) + 1
        return tuple(Parameter(f"rate_{k + 1}", testable=False) for k in range(count))

    def curve(self, u: Num, *log_rates: Num) -> Curve:
        breaks, width = self.breaks or (), self.smoothing * self.spread
        log_rate = log_rates[0]
        log_sf: Num = 0.0
        reached: Num = 0.0
        for k, end in enumerate((*breaks, np.inf)):
            until = u
            if k < len(breaks):
                until = end - positive_part(end - u, width) if width else minimum(u, end)
                past = np.exp(-softplus((end - u) / width)) if width else 1.0 * (value(u) > end)
                log_rate = log_rate + (log_rates[k + 1] - log_rates[k]) * past
            before, reached = reached, np.exp(until - self.centre)
            log_sf = log_sf - (reached - before) * np.exp(log_rates[k] + self.centre)
        tiny = value(log_sf) > _UNDERFLOWS
        return Formulas(
            lambda: log_rate + u + log_sf,
            lambda: log_sf,
            lambda: where(tiny, log_rates[0] + u, log1mexp(log_sf)),
            lambda: log_rate + u,
        )

    def pieces(self, theta: Theta, delay: Num = 0.0) -> list[Num]:
        return [-np.inf, *(end + delay for end in self.breaks or ()), np.inf]

    def start(self, location: float, spread: float) -> Theta:
        return [-location - np.euler_gamma] * len(self.parameters)

    def sub_models(self) -> tuple[SubModel, ...]:
        return (SubModel(self.relative(Exponential), lambda mu: [-mu] * len(self.parameters)),)

    def overlaps(self, target: Family) -> Iterable[SubModel]:
        if isinstance(target, PiecewiseExponential):
            ends = np.append(self.breaks or (), np.inf) - _SAME_BREAK
            coarse = np.searchsorted(target.breaks or (), ends)
            yield SubModel(target, lambda *theta: [theta[k] for k in coarse])

    def log_spread(self, *theta: Num) -> Num:
        return 0.0

    def make_hints(self) -> Hints:
        return _Hints(self)


class _Hints(Hints):
    def smoothing_schedule(self, accelerated: bool) -> tuple[float, ...]:
        # Only "aft" moves rows across the jumps.
        return (0.3, 0.1, 0.03, 0.01, 1e-3) if accelerated else ()
